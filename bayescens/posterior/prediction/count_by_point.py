"""A count's distribution, as a weighted sum of its distributions at points of the posterior."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.polynomial import hermite_e

from bayescens.arrays import Floats
from bayescens.losses.base import Function
from bayescens.numerics import binomial_sum
from bayescens.posterior.measure import Tabulated

_BROAD = 30  # a standard deviation from which Edgeworth's series is right to 1e-7
_MOST_LISTED = 2_000_000
_CELLS = 2**18
_PROBITS, _WEIGHTS = hermite_e.hermegauss(15)


class CountByPoint:
    """Each point's counts are listed where they are few, and follow Edgeworth's series where they are many.

    The `values` of `chances` are those of failing and of lasting: a row for each age.
    """

    def __init__(self, chances: Tabulated, sizes: Floats) -> None:
        self._tabulated, self._sizes, self._total = chances, sizes, round(sizes.sum())
        self._p, self._q = chances.values
        cumulants = binomial_sum.cumulants(self._p, sizes, self._q)
        sd = np.sqrt(cumulants[1])
        self._broad = (sd > _BROAD) & (15 * sd.sum() > _MOST_LISTED)
        self._series = binomial_sum.Series(cumulants[:, self._broad])

    @property
    def is_listed(self) -> bool:
        return not self._broad.any()

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, Floats]]:
        narrow = np.flatnonzero(~self._broad)
        p, q = self._p[:, narrow], self._q[:, narrow]
        for cases, counts, block in binomial_sum.probabilities(p, self._sizes, q):
            yield narrow[cases], counts, block

    @cached_property
    def listed(self) -> tuple[Floats, Floats]:
        """The counts of the listed points, in rising order, and their probabilities."""
        counts, chances = np.zeros(1, int), np.zeros(1)
        for cases, more, block in self._blocks():
            weighted = block * self._tabulated.weight[cases, None]
            counts, chances = _pooled(np.append(counts, more), np.append(chances, weighted))
        return counts.astype(float), chances / (chances.sum() + self._tabulated.weight[self._broad].sum())

    @cached_property
    def _below(self) -> Floats:
        return np.append(0.0, np.cumsum(self.listed[1]))

    def cdf(self, k: Floats) -> Floats:
        found = self._below[np.searchsorted(self.listed[0], k, side="right")]
        return np.where(k < self._total, np.minimum(found + self._broad_cdf(k), 1), 1.0)

    def _broad_cdf(self, k: Floats) -> Floats:
        weight = self._tabulated.weight[self._broad]
        parts = np.array_split(k, 1 + len(k) * len(weight) // _CELLS)
        return np.concatenate([self._series.cdf(part[:, None]) @ weight for part in parts])

    def pmf(self, k: Floats) -> Floats:
        counts, chances = self.listed
        place = np.minimum(np.searchsorted(counts, k), len(counts) - 1)
        broad = np.maximum(self._broad_cdf(k) - self._broad_cdf(k - 1), 0)
        return np.where(counts[place] == k, chances[place], 0) + broad

    def error(self, k: Floats) -> Floats:
        narrow, given = ~self._broad, np.empty(len(self._broad))
        p, q, errors = self._p[:, narrow], self._q[:, narrow], []
        for count in k:
            given[narrow] = 1 - binomial_sum.at_least(int(count) + 1, p, self._sizes, p, q)[0]
            given[self._broad] = self._series.cdf(count)
            errors.append(self._tabulated.error_of(given))
        return np.array(errors) + (1e-14 if self.is_listed else 1e-7)

    @np.errstate(all="ignore")
    def given(self, function: Function) -> Floats:
        """The expectation of a function of the count at each point."""
        given = np.empty(len(self._broad))
        for cases, counts, block in self._blocks():
            given[cases] = np.where(block > 1e-13, block * function(counts.astype(float)), 0).sum(axis=1)
        if not self.is_listed:
            given[self._broad] = _WEIGHTS @ function(self._series.at(_PROBITS[:, None])) / _WEIGHTS.sum()
        return given


def _pooled(counts: np.ndarray, chances: Floats) -> tuple[np.ndarray, Floats]:
    """The distinct counts and their total chances."""
    if counts.max() < len(counts):
        return np.arange(counts.max() + 1), np.bincount(counts, chances).astype(float)
    distinct, place = np.unique(counts, return_inverse=True)
    return distinct, np.bincount(place, chances).astype(float)
