"""Quadrature, maximum likelihood, prediction and the command line."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    SURVIVORS,
    TIMES,
    Row,
    agree,
    duration,
    faster,
    in_new_process,
    in_turns,
    peak_megabytes,
    peer,
    small_model,
    timed,
)

import bayescens as bc

_SMALL = np.append(TIMES, [TIMES[-1]] * SURVIVORS), np.arange(len(TIMES) + SURVIVORS) >= len(TIMES)


def _surpyval(times: np.ndarray, censored: np.ndarray) -> Any:
    """Its fit and summary, and the medians of the shape and the scale."""
    surpyval = peer("surpyval")
    priors = {"beta": surpyval.Gamma.from_params([2, 2]), "alpha": surpyval.Gamma.from_params([2, 0.05])}
    fit = surpyval.Weibull.fit_bayes(times, censored.astype(int), priors=priors)
    fit.summary()
    return fit.params[::-1]


def small() -> Iterator[Row]:
    (ours, table), (theirs, medians) = in_turns(
        lambda: small_model().posterior().summary(), lambda: _surpyval(*_SMALL), 9, 11
    )
    agree(table["median"], medians, 1e-4)
    yield faster("Exact posterior and summary with HPDs, small case", ours, "SurPyval", theirs)
    more = ["shape", "scale", "life_quantile(0.1)", "mean_life()"]
    ours = timed(lambda: small_model().posterior().summary(more), 21)[0]
    yield faster(
        "The same with the B10 and mean lives, which SurPyval's summary includes", ours, "SurPyval", theirs
    )


class _OwnWeibull(bc.Family):
    name = "a user's Weibull, from its cdf alone"
    parameters = (bc.Parameter("shape"), bc.Parameter("scale", unit=bc.families.TIME))

    def cdf(self, xp: Any, t: Any, shape: Any, scale: Any) -> Any:
        return 1 - xp.exp(-((t / scale) ** shape))


def families() -> Iterator[Row]:
    def seconds(family: Any) -> float:
        law = bc.families.get(family)
        rates = {
            p.name: 0.05 if p.unit is bc.families.TIME else 2 for p in law.parameters if p.held_at is None
        }
        priors = {
            p.name: bc.priors.Gamma(2, rate=rates[p.name])
            for p in law.parameters
            if p.name in rates and p.domain.low == 0
        }
        data = small_model(TIMES / (30 if law.name == "muth" else 1)).data
        return timed(lambda: bc.Model(law, data, priors).posterior().summary(), 11)[0]

    times = {name: seconds(name) for name in bc.families.names() if name != "generalized-gamma"}
    reference, three = times["weibull"], times.pop("burr-xii")
    slowest = max(times, key=times.__getitem__)
    for work, ours in (
        (f"The small case with the slowest family of up to two parameters, {slowest}", times[slowest]),
        (f"The small case with {_OwnWeibull.name}", seconds(_OwnWeibull)),
        ("The small case with three parameters, burr-xii", three),
    ):
        yield Row(
            work, duration(ours), f"our Weibull, {duration(reference)}", f"{ours / reference:.1f}× its time"
        )


def _field_data(units: int) -> tuple[np.ndarray, np.ndarray]:
    """Every time is distinct, and a third of the units are censored."""
    rng = np.random.default_rng(0)
    lives, limits = 30 * rng.weibull(1.2, units), rng.uniform(0, 80, units)
    return np.minimum(lives, limits), lives > limits


def large_alone(units: int) -> tuple[float, float, list[float]]:
    times, censored = _field_data(units)
    priors = small_model().priors

    def work() -> Any:
        return (
            bc.Model("weibull", bc.LifeData(times, np.where(censored, np.inf, times)), priors)
            .posterior()
            .summary()
        )

    seconds, table = timed(work, 5)
    return seconds, peak_megabytes(), table["median"].tolist()


def large() -> Iterator[Row]:
    (ours, memory, medians), (million, most, _) = (in_new_process(large_alone, n) for n in (10**5, 10**6))
    yield Row(
        f"1,000,000 units, in {most:.0f} MB",
        duration(million),
        f"our 100,000, {duration(ours)}",
        f"{million / ours:.1f}× its time",
    )
    theirs, expected = timed(lambda: _surpyval(*_field_data(10**5)))
    agree(medians, expected, 1e-5)
    yield faster(f"100,000 units, in {memory:.0f} MB", ours, "SurPyval", theirs)


def mle() -> Iterator[Row]:
    surpyval = peer("surpyval")

    def with_errors() -> Any:
        fit = small_model().mle()
        return list(fit.params.values()), fit.standard_errors

    (ours, found), (theirs, fit) = in_turns(
        with_errors, lambda: surpyval.Weibull.fit(_SMALL[0], _SMALL[1].astype(int)), 31, 7
    )
    agree(found[0], fit.params[::-1], 1e-4)
    yield faster("Maximum likelihood with standard errors, small case", ours, "SurPyval", theirs)


def fleet() -> Iterator[Row]:
    def seconds(size: int) -> float:
        ages, failures = 100.0 * np.arange(1, 21), [230, 334, 423, 990, 1009, 1510]
        data = bc.LifeData(
            [*ages, *failures], [np.inf] * 20 + failures, [size // 20] * 20 + [size // 1700] * 6
        )

        def work() -> Any:
            count = bc.Model("weibull", data).posterior().failures_within(300)
            return count.mean(), count.median(), count.hpd()

        return timed(work, 5)[0]

    small, big = seconds(1700), seconds(17_000)
    yield Row("Posterior and failure count, 1,700 survivors of 20 ages", duration(small), "none", "")
    yield Row(
        "The same for 17,000 survivors",
        duration(big),
        f"our 1,700, {duration(small)}",
        f"{big / small:.1f}× its time",
    )


def ages() -> Iterator[Row]:
    def seconds(size: int, folder: str) -> float:
        times, censored = _field_data(size)
        path = Path(folder, "ages.csv")
        # Survivors are last seen at ages that all differ.
        ages = np.where(censored, times * np.random.default_rng(0).uniform(0.5, 1, size), times)
        np.savetxt(path, np.c_[ages, censored], "%.12g", ",", header="time,censored", comments="")
        fit = [sys.executable, "-m", "bayescens", "fit", str(path), "--family", "weibull"]
        return timed(lambda: subprocess.run(fit, check=True, capture_output=True))[0]

    with tempfile.TemporaryDirectory() as folder:
        few = seconds(100, folder)
        for size in (10**5, 10**6):
            many = seconds(size, folder)
            work = f"`bayescens fit` with predictions, {size:,} distinct ages"
            yield Row(work, duration(many), f"our 100, {duration(few)}", f"{many / few:.1f}× its time")


def command() -> Iterator[Row]:
    def seconds(*arguments: str) -> float:
        return timed(
            lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 5
        )[0]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "small.csv")
        path.write_text("time,censored\n" + "".join(f"{t},{int(c)}\n" for t, c in zip(*_SMALL, strict=True)))
        ours = seconds("-m", "bayescens", "fit", str(path), "--family", "weibull")
    yield faster(
        "`bayescens fit` with predictions, as a whole process",
        ours,
        "`import pymc`",
        seconds("-c", "import pymc"),
    )
