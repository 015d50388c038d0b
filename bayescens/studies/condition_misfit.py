"""Whether units at some conditions fail otherwise than the model expects.

On the scale of its own cumulative hazard, every unit fails at the rate 1, whatever the plan of the test. So
the failures of any group, early or late, are nearly a Poisson count whose mean is the group's exposure there.
Every covariate of the data forms groups, so one that the formulas leave out shows too.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import kl_div

from bayescens.arrays import Array, Floats
from bayescens.covariates import Covariates, coded, distinct_conditions
from bayescens.data import LifeData
from bayescens.life import Life, Point
from bayescens.studies.misfit import Misfit
from bayescens.studies.rows import cumulative_hazards, distinct_rows, lives_of

_BINS = 5  # of a covariate with many values
_FEWEST_GROUPS, _MOST_GROUPS = 8, 40  # the limit on the groups lies between these
_FAILURES_A_GROUP = 4
_MOST_HAZARD = 1e9

Deviance = Callable[[Floats, Floats], float]
"""Of failures from exposures. Each has a row for early, one for late, and a column for each group."""


def misfit_between_conditions(data: LifeData, life: Life) -> Misfit | None:
    """The deviance of each group's failures from its exposure. None if there is only one condition."""
    return _ByCondition.of(data, life, _of_totals)


def spread_between_conditions(data: LifeData, life: Life) -> Misfit | None:
    """The same for how the groups differ in their shares of early and late failures."""
    return _ByCondition.of(data, life, _of_shares)


def _of_totals(failed: Floats, exposure: Floats) -> float:
    return float(2 * kl_div(failed.sum(axis=0), exposure.sum(axis=0)).sum())


def _of_shares(failed: Floats, exposure: Floats) -> float:
    """What is left once each group, and each period, has a rate of its own."""
    expected = exposure
    for axis in (1, 0) * 8:
        totals = expected.sum(axis, keepdims=True)
        expected = expected / np.where(totals > 0, totals, 1) * failed.sum(axis, keepdims=True)
    return float(2 * kl_div(failed, expected).sum())


class _ByCondition:
    def __init__(self, rows: LifeData, life: Life, deviance: Deviance) -> None:
        self._rows, self._lives, self._deviance = rows, lives_of(life, rows.covariates), deviance
        self._failed = rows.count * ~rows.is_survivor
        most = np.clip(self._failed.sum() // _FAILURES_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS)
        self._groupings = _groupings(rows.covariates, rows.count, int(most))

    @classmethod
    def of(cls, data: LifeData, life: Life, deviance: Deviance) -> "_ByCondition | None":
        rows = distinct_rows(data, data.covariates)
        return cls(rows, life, deviance) if len(distinct_conditions(rows.covariates)[0]) > 1 else None

    def __call__(self, point: Point, rng: np.random.Generator) -> tuple[float, float]:
        failed, exposure = self._early_and_late(point, rng)

        def deviance(count: Array) -> float:
            return sum(
                self._deviance(_tally(count, each), _tally(exposure, each)) for each in self._groupings
            )

        return deviance(failed), deviance(rng.poisson(np.minimum(exposure, 1e15)))

    @np.errstate(all="ignore")
    def _early_and_late(self, point: Point, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each row's failures and exposure, before and after about half of all the failures."""
        rows, failed = self._rows, self._failed
        hazards = cumulative_hazards(self._lives(point), rows.entry, rows.age_reached, rows.upper)
        entry, low, high = np.minimum(hazards, _MOST_HAZARD)
        middles = low + _mean_wait(high - low)
        order = np.argsort(middles)
        split = middles[order[np.searchsorted(failed[order].cumsum(), failed.sum() / 2)]]
        chance = np.where(
            low < high, np.expm1(low - split.clip(low, high)) / np.expm1(low - high), low <= split
        )
        early = rng.binomial(failed, chance.clip(0, 1))
        late, working = failed - early, rows.count - failed
        start = np.maximum(entry, split)
        before = (
            _total_hazard(low, split.clip(low, high), early, rng)
            + late * start
            + working * np.minimum(low, start)
        )
        after = _total_hazard(np.maximum(low, split), np.maximum(high, split), late, rng) - late * start
        exposure = [before - rows.count * entry, after + working * np.maximum(low - start, 0)]
        return np.array([early, late]), np.maximum(exposure, 1e-200)


def _mean_wait(width: Floats) -> Floats:
    """The mean of a standard exponential that is known to lie below `width`."""
    return np.where(width > 1e-6, 1 - width / np.expm1(width), width / 2)


def _total_hazard(low: Floats, high: Floats, count: np.ndarray, rng: np.random.Generator) -> Floats:
    """The hazard met by `count` units that failed between two: one draw, scaled to the sum's variance."""
    mean, drawn = _mean_wait(high - low), -np.log1p(rng.random(len(low)) * np.expm1(low - high))
    return count * (low + mean) + np.sqrt(count) * (drawn - mean)


def _tally(values: Floats, groups: np.ndarray) -> Floats:
    return np.array([np.bincount(groups, period) for period in values])


def _groupings(covariates: Covariates, count: np.ndarray, most: int) -> list[np.ndarray]:
    """Each row's group: its condition if there are few, or else its level or bin of each covariate."""
    first, conditions = distinct_conditions(covariates)
    if len(first) <= most:
        return [conditions]
    found = []
    for levels, codes in map(coded, covariates.values()):
        units = np.bincount(codes, count)
        bins = (_BINS * (units.cumsum() - units / 2) / units.sum()).astype(int)
        if len(levels) > 1:
            found.append(codes if len(levels) <= most else bins[codes])
    return found
