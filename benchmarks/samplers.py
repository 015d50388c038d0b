"""The samplers, against hand-written PyMC and JAGS. ArviZ measures every chain's effective sample size."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    SURVIVORS,
    TIMES,
    MissingPeerError,
    Row,
    agree,
    duration,
    in_new_process,
    small_model,
    timed,
)

from bayescens.support.compat import effective_size

_JAGS = """
suppressMessages(library(rjags))
model <- "model {
  shape ~ dgamma(2, 2)
  scale ~ dgamma(2, 0.05)
  for (i in 1:length(t)) { t[i] ~ dweib(shape, pow(scale, -shape)) }
  none ~ dpois(survivors * pow(t[length(t)] / scale, shape))
}"
data <- list(t = c(%s), survivors = %d, none = 0)
inits <- lapply(1:4, function(k) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = k))
seconds <- system.time({
  fit <- jags.model(textConnection(model), data, inits, n.chains = 4, n.adapt = 500, quiet = TRUE)
  draws <- jags.samples(fit, c("shape", "scale"), 10000, progress.bar = "none")
})[["elapsed"]]
cat(seconds, draws$shape, draws$scale, sep = "\\n")
"""


def _rate(seconds: float, draws: Any) -> float:
    return min(effective_size(np.asarray(chains), "bulk") for chains in draws) / seconds


def _ours(method: str, repeats: int) -> tuple[float, list[float]]:
    """Effective draws a second, diagnostics included, and the means."""
    seeds = iter(range(repeats))
    seconds, post = timed(lambda: small_model().posterior(method, seed=next(seeds)), repeats)
    return post.diagnostics["ess"] / seconds, [post[name].mean() for name in ("shape", "scale")]


def _rates(work: str, ours: float, name: str, theirs: float) -> Row:
    return Row(
        f"{work}, effective draws a second",
        f"{ours:,.0f}",
        f"{name}, {theirs:,.0f}",
        f"{ours / theirs:.1f}× as many",
    )


def _jags() -> tuple[float, Any]:
    """Effective draws a second, without R's start-up or any diagnostics, and the means."""
    if not shutil.which("Rscript"):
        raise MissingPeerError("R, JAGS and rjags are not installed")
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "small.R")
        script.write_text(_JAGS % (", ".join(map(str, TIMES)), SURVIVORS))
        done = subprocess.run(["Rscript", script], capture_output=True, text=True)
    if done.returncode:
        raise MissingPeerError(f"rjags did not run: {' '.join(done.stderr.split())[:80]}")
    seconds, *values = np.array(done.stdout.split(), float)
    draws = np.reshape(values, (2, 4, -1))
    return _rate(seconds, draws), draws.mean(axis=(1, 2))


def jags() -> Iterator[Row]:
    rounds = [(_jags(), _ours("metropolis", 3), _ours("importance", 9)) for _ in range(9)]
    theirs, *ours = np.median([[rate for rate, _ in sides] for sides in rounds], axis=0)
    for k, work in enumerate(("Metropolis-Hastings", "Importance sampling")):
        agree(rounds[0][k + 1][1], rounds[0][0][1], 0.03)
        yield _rates(work, ours[k], "JAGS", theirs)


def by_hand() -> dict[str, Any]:
    """The model as a PyMC user writes it, sampled with PyMC's defaults, first and then on new data."""
    import pymc as pm

    def first() -> Any:
        with pm.Model() as model:
            t = pm.Data("t", TIMES)
            shape, scale = pm.Gamma("shape", 2, 2), pm.Gamma("scale", 2, 0.05)
            pm.Weibull("failures", shape, scale, observed=t)
            pm.Potential("survivors", -SURVIVORS * (t[-1] / scale) ** shape)
            pm.sample(chains=4, random_seed=1, progressbar=False)
        return model

    cold, model = timed(first)
    with model:
        pm.set_data({"t": 1.1 * TIMES})
        seconds, data = timed(lambda: pm.sample(chains=4, random_seed=2, progressbar=False), 3)
    draws = [data.posterior[name].values for name in ("shape", "scale")]
    return {"first": cold, "rate": _rate(seconds, draws), "means": np.mean(draws, axis=(1, 2)).tolist()}


def by_bayescens() -> dict[str, Any]:
    import pymc  # noqa: F401  (neither side's time includes this import)

    cold = timed(lambda: small_model().posterior("nuts", seed=1))[0]
    seconds, post = timed(lambda: small_model(1.1 * TIMES).posterior("nuts", seed=2), 7)
    means = [post[name].mean() for name in ("shape", "scale")]
    return {"first": cold, "rate": post.diagnostics["ess"] / seconds, "means": means}


def nuts() -> Iterator[Row]:
    found = []
    for side in (by_bayescens, by_hand):
        with tempfile.TemporaryDirectory() as cache:
            found.append(
                in_new_process(
                    side, env={"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
                )
            )
    ours, theirs = found
    agree(ours["means"], theirs["means"], 0.04)
    ratio = f"{ours['first'] / theirs['first']:.2f}× its time"
    yield Row(
        "NUTS, first fit with a cold cache",
        duration(ours["first"]),
        f"PyMC by hand, {duration(theirs['first'])}",
        ratio,
    )
    yield _rates("NUTS, next fit on new data", ours["rate"], "`pm.sample` again", theirs["rate"])
