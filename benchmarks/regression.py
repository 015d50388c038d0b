"""A Weibull regression of seven parameters, against lifelines and against PyMC by hand."""

import itertools
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import Row, agree, duration, faster, in_new_process, in_turns, peer, timed

import bayescens as bc

COEFFICIENTS = {"a": 0.5, "b": -0.3, "c": 0.2, "d": -0.6, "e": 0.0}
ROUNDS = 15


def sample(units: int, seed: int) -> dict[str, Any]:
    """Three continuous covariates and two of 0 or 1. About a third of the units are censored."""
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.standard_normal((units, 3)), rng.integers(2, size=(units, 2))])
    lives = 100 * rng.weibull(1.8, units) * np.exp(x @ list(COEFFICIENTS.values()))
    limits = rng.uniform(20, 220, units)
    return {"time": np.minimum(lives, limits), "failed": lives <= limits} | dict(
        zip(COEFFICIENTS, x.T, strict=True)
    )


def model(table: dict[str, Any]) -> bc.Model:
    upper = np.where(table["failed"], table["time"], np.inf)
    data = bc.LifeData(table["time"], upper, covariates={name: table[name] for name in COEFFICIENTS})
    return bc.Model("weibull", data, life=" + ".join(COEFFICIENTS))


def summary(table: dict[str, Any]) -> Any:
    return model(table).posterior(seed=0).summary()


def by_lifelines(table: dict[str, Any]) -> Any:
    frame = peer("pandas").DataFrame(table)
    return peer("lifelines").WeibullAFTFitter().fit(frame, "time", "failed").params_["lambda_"]


def by_hand() -> tuple[float, float]:
    """The time to build and sample the model in PyMC, once that is imported, and the mean of the shape."""
    import pymc as pm

    table = sample(150, 0)
    x, failed, t = np.column_stack([table[name] for name in COEFFICIENTS]), table["failed"], table["time"]

    def fit() -> Any:
        with pm.Model():
            shape = pm.LogNormal("shape", 0, 3)
            scale = pm.math.exp(pm.Normal("log_scale", 5, 5) + x @ pm.Normal("b", 0, 5, shape=x.shape[1]))
            pm.Weibull("failures", shape, scale[failed], observed=t[failed])
            pm.Potential("survivors", -((t[~failed] / scale[~failed]) ** shape).sum())
            # The default jitter can strand a chain where the likelihood overflows.
            return pm.sample(chains=4, init="adapt_diag", random_seed=0, progressbar=False)

    seconds, trace = timed(fit)
    return seconds, float(trace.posterior["shape"].mean())


def regression() -> Iterator[Row]:
    table, work = sample(150, 0), "Weibull regression, 7 parameters and 150 units: posterior and summary"
    shape, estimates = summary(table).loc["shape", "mean"], model(table).mle().params
    agree([estimates[name] for name in "abcd"], by_lifelines(table)[list("abcd")], 1e-3)
    tables = [sample(150, seed) for seed in range(1, ROUNDS + 1)]
    first, second = iter(tables), iter(tables)
    (ours, _), (theirs, _) = in_turns(
        lambda: summary(next(first)), lambda: by_lifelines(next(second)), ROUNDS, 1
    )
    yield Row(work, duration(ours), f"lifelines' MLE, {duration(theirs)}", f"{ours / theirs:.1f}× its time")
    with tempfile.TemporaryDirectory() as cache:
        seconds, mean = in_new_process(by_hand, env={"PYTENSOR_FLAGS": f"base_compiledir={cache}"})
    agree(shape, mean, 0.02)
    yield faster("The same", ours, "PyMC by hand with a cold cache", seconds)
    times = {units: timed(lambda n=units: summary(sample(n, 0)))[0] for units in (1000, 10_000, 100_000)}
    for (few, before), (many, after) in itertools.pairwise(times.items()):
        ratio = f"{after / before:.1f}× its time"
        yield Row(f"The same with {many:,} units", duration(after), f"our {few:,}, {duration(before)}", ratio)
