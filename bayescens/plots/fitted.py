"""The fitted lives that plots show, at the same posterior draws each time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, rows_of
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import invert_tails, quantile_if_failing
from bayescens.life import Life, Point
from bayescens.plots import style
from bayescens.posterior import Posterior, run_of
from bayescens.studies.rows import lives_of
from bayescens.target import target_of

_DRAWS, _FEWEST_DRAWS = 3000, 41
_CELLS, _CELLS_AT_ONCE = 600_000, 2**18
TINY, HUGE = 1e-300, 1e300


class Fitted:
    """A posterior's lives. Where a method takes covariates, each row has its own."""

    def __init__(self, posterior: Posterior) -> None:
        style.require(posterior, Posterior, "model.posterior()")
        measure = run_of(posterior).joint.for_predictions
        self._target, self._z = measure.target, measure.draws(_DRAWS, np.random.default_rng(0))
        self.life: Life = replace(target_of(posterior).life, condition=None)
        self.system: Life = self._target.life
        """The life that the tested units had, with the modes that a view leaves out."""
        self.draws: Point = self._target.at(self._z)
        self.centre: Point = self._target.at(np.median(self._z, axis=1))

    def some_draws(self, size: int) -> Point:
        """An even choice of the draws."""
        return self._target.at(self._z[:, np.linspace(0, _DRAWS - 1, size).astype(int)])

    def quantiles(self, covariates: Covariates, p: float) -> Floats:
        """The life quantile, with a row for each condition and a column for each draw."""
        return self._lives(covariates, self.draws).quantile(p)

    def typical_lives(self, data: LifeData) -> Floats:
        """Each row's median life if it can fail, at the parameters' medians."""
        lives = quantile_if_failing(self._lives(data.covariates, self.centre), 0.5)
        return np.clip(np.broadcast_to(lives, (len(data), 1))[:, 0], TINY, HUGE)

    def residuals(self, data: LifeData) -> LifeData:
        """The data with each time replaced by its cumulative hazard, which is a unit exponential life."""
        return self._on_another_clock(data, lambda life, t, rows, point: -life.logsf(t))

    def moved(self, data: LifeData, covariates: Covariates) -> LifeData:
        """The data with each time replaced by that of the same survival under other covariates."""

        def equivalent(life: Distribution, t: Floats, rows: Any, point: Point) -> Floats:
            there = self._lives(rows_of(covariates, rows), point)
            return invert_tails(there, life.logcdf(t), life.logsf(t))

        found = self._on_another_clock(data, equivalent)
        return _endless_as_survivors(found) if may_never_fail(self.life.family) else found

    def _lives(self, covariates: Covariates, point: Point) -> Distribution:
        return lives_of(self.life, covariates)(point)

    def _on_another_clock(self, data: LifeData, clock: Callable[..., Floats]) -> LifeData:
        """Each time becomes its posterior median, as the parameters' own medians can lie off a ridge."""
        size = int(np.clip(_CELLS // len(data), _FEWEST_DRAWS, _DRAWS))
        point = self.some_draws(size)

        def read(times: Floats, wanted: Any) -> Floats:
            found, needed = times.copy(), np.flatnonzero(wanted & (times > 0) & (times < np.inf))
            for start in range(0, len(needed), step := _CELLS_AT_ONCE // size):
                rows = needed[start : start + step]
                life = self._lives(rows_of(data.covariates, rows), point)
                values = clock(life, times[rows, None], rows, point)
                found[rows] = np.clip(np.median(values, axis=1), TINY, HUGE)
            return found

        lower, entry = read(data.age_reached, True), read(data.entry, True)
        upper = np.where(data.is_failure, lower, np.maximum(read(data.upper, ~data.is_failure), lower))
        entry = np.minimum(entry, lower)
        return LifeData(lower, upper, data.count, entry, covariates=data.covariates, cause=data.cause)


def _endless_as_survivors(data: LifeData) -> LifeData:
    """A unit that would never fail at the condition to which it was moved outlasts all the others."""
    times = np.concatenate([data.lower, data.upper])
    last, ends = times[times < HUGE].max(initial=TINY), data.upper < HUGE
    columns = np.minimum(data.lower, last), np.where(ends, data.upper, np.inf), data.count
    cause = np.where(ends, data.cause, np.array(None))
    return LifeData(*columns, np.minimum(data.entry, last), covariates=data.covariates, cause=cause)


def band_of(values: Floats, mass: float) -> Floats:
    """The low end, the median and the high end of each row. Values may be infinite, so none is averaged."""
    return np.nanquantile(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=1, method="nearest")
