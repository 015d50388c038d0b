"""How far the counts of failures over time lie from a distribution's, for any kind of censoring.

Each unit's life is placed on the scale of probability of its own distribution, and drawn within its bounds if
it was not seen. Under the right model these places are uniform, whatever the plan of the test, so they can be
set against uniform places without running the test again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import xlogy

from bayescens.arrays import Array, Floats
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.life import Life, Point
from bayescens.schemes import IntervalInspection
from bayescens.studies.rows import cumulative_hazards, lives_of, merged

_MOST_CELLS = 60
_CROWDED = 3  # failures for each distinct bound, from which the bounds count as shared inspections


Misfit = Callable[[Point, np.random.Generator], tuple[float, float]]
"""The deviance of some data at some parameter values, and that of like data which do follow the model."""


def misfit_of(data: LifeData, life: Life) -> Misfit:
    """The misfit over time, of all the units together."""
    used = data.count > 0
    left = data.is_left_censored[used]
    # Under a shared schedule, every left-censored row would end at the first inspection.
    once = (left | data.is_survivor[used]).all() and len(np.unique(data.upper[used][left])) > 1
    return (_InspectedOnce if once and not data.entry.any() else _Completed)(data, life)


def _cells_for(failed: int) -> int:
    return max(round(2 * failed**0.4), 1)


def _deviance(observed: Array, expected: Floats) -> float:
    return float(2 * (xlogy(observed, observed) - xlogy(observed, expected)).sum())


class _InspectedOnce:
    """Each unit was looked at once, as in a destructive test. Drawn lives would drown so little data."""

    def __init__(self, data: LifeData, life: Life) -> None:
        failed = data.is_left_censored
        times = [np.where(failed, data.upper, data.lower)]
        (self._times,), self._count, covariates = merged(data, times, data.count, life.covariates)
        self._failed = merged(data, times, data.count * failed, life.covariates)[1]
        self._lives, self._cells = lives_of(life, covariates), min(_cells_for(data.n // 2), _MOST_CELLS)

    def __call__(self, point: Point, rng: np.random.Generator) -> tuple[float, float]:
        (hazard,) = cumulative_hazards(self._lives(point), self._times)
        chance, groups = -np.expm1(-hazard), self._groups(hazard)

        def tally(failed: Array, working: Array) -> Floats:
            return np.array([np.bincount(groups, count) for count in (failed, working)])

        expected = tally(self._count * chance, self._count * np.exp(-hazard))
        observed, simulated = (
            _deviance(tally(failed, self._count - failed), expected)
            for failed in (self._failed, rng.binomial(self._count.astype(np.int64), chance))
        )
        return observed, simulated

    def _groups(self, hazard: Floats) -> np.ndarray:
        """The cell of each row. Where there are many, those with like chances of failing share one."""
        groups, order = np.arange(len(hazard)), np.argsort(hazard, kind="stable")
        if len(hazard) > self._cells:
            count = self._count[order]
            groups[order] = self._cells * (count.cumsum() - count / 2) / count.sum()
        return groups


class _Completed:
    """Counts in cells of time, with the lives that were not seen drawn within their bounds."""

    def __init__(self, data: LifeData, life: Life) -> None:
        columns = [data.age_reached, data.upper, data.entry]
        (self._start, self._upper, self._entry), count, covariates = merged(
            data, columns, data.count, life.covariates
        )
        self._lives = lives_of(life, covariates)
        self._count, self._n, self._failed = count.astype(np.int64), data.n, data.n - data.n_survivors
        vague = (self._start < self._upper) & (self._upper < np.inf)
        bounds = np.union1d(self._start[vague], self._upper[vague])
        crowded = 0 < _CROWDED * len(bounds) <= self._failed
        shared: Any = bounds if crowded else ()
        shared = data.scheme.inspections if isinstance(data.scheme, IntervalInspection) else shared
        # Cells that end at the inspections lose nothing to the draws.
        is_one_scale = not (data.n_failures or data.entry.any() or life.formulas)
        self._inspections = np.array(shared if is_one_scale else ())
        self._cells = min(max(_cells_for(self._failed), 2 * len(bounds) * crowded), _MOST_CELLS)

    @np.errstate(all="ignore")
    def __call__(self, point: Point, rng: np.random.Generator) -> tuple[float, float]:
        life = self._lives(point)
        entered, *reached = cumulative_hazards(life, self._entry, self._start, self._upper)
        low, high = (-np.expm1(entered - hazard) for hazard in reached)
        edges = self._edges(life, float(np.where(self._upper < np.inf, high, low).max()))
        shares = np.diff(edges)
        observed, simulated = self._tally(low, high, edges, rng), rng.multinomial(self._n, shares)
        return _deviance(observed, self._n * shares), _deviance(simulated, self._n * shares)

    def _edges(self, life: Distribution, last: float) -> Floats:
        """Cells of probability up to the last that was watched, and one for the rest."""
        inner = np.linspace(0, last, self._cells + 1)
        if len(self._inspections):
            inner = np.append(0, life.cdf(self._inspections))
            least = max(1, self._n * last / _MOST_CELLS)  # expected units, or the cell joins the next
            inner = np.append(inner[np.unique(self._n * inner // least, return_index=True)[1]], inner[-1])
        return np.unique(np.append(inner.clip(0, 1 - 1e-15), 1))

    def _tally(self, low: Floats, high: Floats, edges: Floats, rng: np.random.Generator) -> Floats:
        """The units in each cell, with each unit at a random place between its bounds."""
        many = (self._count > 1) & (low < high)
        places = low[~many] + (high - low)[~many] * rng.random((~many).sum())
        # The last failure may lie on the last inner edge, and belongs below it.
        cells = np.searchsorted(edges[1:-1], places)
        overlaps = np.diff(edges.clip(low[many, None], high[many, None]))
        grouped = rng.multinomial(self._count[many], overlaps / overlaps.sum(axis=1, keepdims=True))
        return np.bincount(cells, self._count[~many], len(edges) - 1) + grouped.sum(axis=0)
