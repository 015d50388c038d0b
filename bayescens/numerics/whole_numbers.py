"""Quantiles and shortest intervals of a count that has too many values to list."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bayescens.arrays import Floats

Cdf = Callable[[Floats], Floats]
_NEWTON_STEPS = 12


@np.errstate(all="ignore")
def quantiles(cdf: Cdf, p: Floats, least: float, most: float) -> Floats:
    """The least count whose distribution function reaches p, by Newton's method and then by halving."""
    low, high, p = np.full(len(p), least - 1), np.full(len(p), most), p * (1 - 1e-15)
    guess, step = np.full(len(p), np.nan), 0
    while len(rows := np.flatnonzero(high - low > 1)):
        a, b, step = low[rows], high[rows], step + 1
        trusted = (guess[rows] > a) & (guess[rows] <= b) & (step <= _NEWTON_STEPS)
        k = np.where(trusted, guess[rows], a + np.ceil((b - a) / 2))
        before, at = cdf(np.concatenate([k - 1, k])).reshape(2, -1)
        low[rows] = np.where(at < p[rows], k, np.where(before < p[rows], k - 1, a))
        high[rows] = np.where(at < p[rows], b, np.where(before < p[rows], k, np.maximum(k - 1, a + 1)))
        guess[rows] = k + np.ceil((ndtri(p[rows]) - ndtri(at)) / (ndtri(at) - ndtri(before)))
    return high


@np.errstate(all="ignore")
def shortest(cdf: Cdf, mass: float, least: float, most: float) -> tuple[float, float]:
    """The shortest run of counts that holds this mass."""
    starts = np.unique(quantiles(cdf, (1 - mass) * np.linspace(1e-9, 1 - 1e-9, 17), least, most))
    starts = np.union1d(starts, least)
    while True:
        goal = cdf(starts - 1) + mass
        ends = quantiles(cdf, goal, least, most)
        before, at = cdf(np.concatenate([ends - 1, ends])).reshape(2, -1)
        # Leaving out the spare share of the last count breaks the ties between whole widths.
        widths = ends - starts - np.clip(np.nan_to_num((at - goal) / (at - before)), 0, 1)
        best = int(widths.argmin())
        near = starts[max(best - 1, 0) : best + 2]
        if np.diff(near).max(initial=0) <= max(1, 1e-6 * widths[best]):
            return float(starts[best]), float(ends[best])
        starts = np.union1d(np.round(np.linspace(near[0], near[-1], 8)), starts[best])
