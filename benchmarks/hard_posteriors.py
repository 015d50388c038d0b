"""Importance sampling on hard posteriors: its stated errors against its spread over seeds."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import bayescens as bc
from bayescens.support.doubts import quiet_accuracy

_SEEDS = 16
_LEVELS = np.array([0.05, 0.5, 0.95])


class _Mixture(bc.Family):
    name = "two-weibulls"
    parameters = (*(bc.Parameter(name) for name in "abcd"), bc.Parameter("w", bc.families.Domain(0.0, 1.0)))

    def survival(self, xp: Any, t: Any, a: Any, b: Any, c: Any, d: Any, w: Any) -> Any:
        return w * xp.exp(-((t / b) ** a)) + (1 - w) * xp.exp(-((t / d) ** c))


class _Exponentiated(bc.Family):
    name = "exponentiated-weibull"
    parameters = tuple(bc.Parameter(name) for name in ("shape", "scale", "power"))

    def log_cdf(self, xp: Any, t: Any, shape: Any, scale: Any, power: Any) -> Any:
        return power * xp.log1mexp_exp(shape * (xp.log(t) - xp.log(scale)))


def _regression(
    family: Any, units: int, failures: int, terms: int, priors: Any = None, idle: bool = False
) -> bc.Model:
    """Weibull lives, stopped at a failure. With `idle`, the first term marks a group that outlives it."""
    rng = np.random.default_rng(0)
    x, effects = rng.standard_normal((terms, units)), rng.normal(0, 0.3, terms)
    if idle:
        x[0], effects[0] = np.arange(units) % 3 == 0, 8
    lives = 10 * rng.weibull(1.5, units) * np.exp(effects @ x)
    stop, columns = np.sort(lives)[failures - 1], {f"x{k}": row for k, row in enumerate(x)}
    data = bc.LifeData(np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf), covariates=columns)
    return bc.Model(family, data, priors, life=" + ".join(columns))


def _models() -> Iterator[tuple[str, bc.Model]]:
    yield "Weibull, 110 failures of 150", _regression("weibull", 150, 110, 5)
    yield "Weibull, 140 failures of 200", _regression("weibull", 200, 140, 10)
    yield "Weibull, 15 failures of 60", _regression("weibull", 60, 15, 8)
    yield "Weibull, a group with no failures", _regression("weibull", 60, 25, 3, idle=True)
    yield "Generalised gamma", _regression("generalized-gamma", 60, 45, 2)
    yield "Power function, whose bound moves", _regression("power-function", 40, 30, 2)
    vague = dict.fromkeys(("shape", "scale", "power"), "lognormal(0, 2)")
    yield "Exponentiated Weibull, a ridge", _regression(_Exponentiated, 60, 45, 2, vague)
    rng = np.random.default_rng(1)
    data = bc.schemes.Complete(60).observe(np.append(3 * rng.weibull(2, 20), 8 * rng.weibull(3, 40)))
    priors = dict.fromkeys("ac", "gamma(2, rate=0.7)") | dict.fromkeys("bd", "lognormal(2, 1.5)")
    yield "Mixture of two Weibulls", bc.Model(_Mixture, data, priors | {"w": "beta(2, 2)"})


def _row(model: bc.Model) -> str:
    found, errors, seconds, draws, warned, marks = [], [], [], [], 0, {}
    for seed in range(_SEEDS):
        start = time.process_time()
        post = model.posterior("importance", seed=seed)
        seconds.append(time.process_time() - start)
        draws.append(post.diagnostics["draws"])
        warned += bool(post.diagnostics["warnings"])
        marks = marks or {name: post[name].quantile(_LEVELS) for name in model.priors}
        found.append([post[name].cdf(x) for name, x in marks.items()])
        errors.append([post[name]._cdf_error(x) for name, x in marks.items()])
    variances = np.var(found, axis=0, ddof=1)
    size = (_LEVELS * (1 - _LEVELS) / variances.mean(axis=0)).min()
    ratio = np.sqrt(np.mean(variances / np.mean(np.square(errors), axis=0)))
    cost = f"{len(marks)} | {np.median(draws):,.0f} | {np.median(seconds):.2f}"
    return f"{cost} | {round(size, -3):,.0f} | {ratio:.2f} | {warned}"


def runs() -> None:
    print("| Model | Parameters | Draws | Seconds | True effective size | True / stated error | Warned |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with quiet_accuracy():
        for name, model in _models():
            print(f"| {name} | {_row(model)} |", flush=True)
