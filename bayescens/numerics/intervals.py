"""Quantiles and shortest intervals, from a distribution function and its density."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtri

from bayescens.arrays import Floats

Tails = Callable[[Floats], tuple[Floats, Floats]]
"""The distribution function and the density."""


def invert(tails: Tails, p: Floats, start: Floats, spread: float) -> tuple[Floats, Floats]:
    """The least x with cdf(x) >= p, and the density there, by Newton's method inside a bracket."""
    return invert_each(lambda rows, x: tails(x), p, start, spread)


@np.errstate(all="ignore")
def invert_each(
    tails: Callable[[np.ndarray, Floats], tuple[Floats, Floats]], p: Floats, start: Floats, spread: float
) -> tuple[Floats, Floats]:
    """The same where each p has a distribution of its own. `tails` is told which are still open."""
    x, density = start.astype(float), np.zeros(len(p))
    low, high = np.full(len(p), -np.inf), np.full(len(p), np.inf)
    goal, slack = ndtri(p), 1e-5 * np.minimum(p, 1 - p) + 1e-13
    stride, last_move = np.full(len(p), spread), np.full(len(p), np.inf)
    rows = np.arange(len(p))
    for _ in range(200):
        here = x[rows]
        cdf, slope = tails(rows, here)
        density[rows] = slope
        under = cdf < p[rows]
        a = low[rows] = np.where(under, here, low[rows])
        b = high[rows] = np.where(under, high[rows], here)
        # On the probit scale the distribution function is nearly straight.
        probit = ndtri(cdf)
        move = (goal[rows] - probit) * np.exp(-probit * probit / 2) / (2.5066282746310002 * slope)
        close = (np.abs(cdf - p[rows]) < slack[rows]) & (np.abs(move) < 1e-3 * spread)
        if close.all():
            x[rows] = here + move
            break
        bracketed = b - a < np.inf
        limit = np.where(bracketed, last_move[rows] / 2, stride[rows])
        trusted = close | ((here + move > a) & (here + move < b) & (np.abs(move) <= limit))
        fallback = np.where(bracketed, (a + b) / 2 - here, np.where(under, 1, -1) * stride[rows])
        move = np.where(trusted, move, fallback)
        stride[rows] *= np.where(trusted, 1, 2.5)
        last_move[rows] = np.where(trusted & bracketed, np.abs(move), np.inf)
        pinched = ~close & bracketed & (b - a < 1e-10 * spread + 4e-16 * np.abs(here))
        x[rows] = np.where(pinched, b, here + move)
        rows = rows[~(close | pinched | (np.abs(here) > 1e300))]
        if not len(rows):
            break
    return x, density


Solver = Callable[[Floats], tuple[Floats, Floats]]
"""The quantiles at some probabilities, and the log density at each."""

# Log odds of the share of the excluded mass that lies below the interval.
_SHARES = np.array([-9, -5, -3, -1.8, -0.9, 0, 0.9, 2.2, 5, 9])
_FAR_SHARES = np.array([5.0, 7, 9, 11, 14, 17])


@np.errstate(all="ignore")
def shortest(solve: Solver, mass: float, limits: tuple[float, float]) -> tuple[float, float]:
    """The shortest interval with this mass. `limits` are the ends of the support."""
    shares, far = _SHARES, False
    for zoom in range(8):
        p = (1 - mass) * expit(shares)
        x, log_density = solve(np.concatenate([p, p + mass]))
        (a, b), (at_a, at_b) = x.reshape(2, -1), log_density.reshape(2, -1)
        # The tilt is 0 where the density is the same at both ends, as it is for the shortest.
        width, tilt = np.fmin(b - a, np.inf), at_a - at_b
        best, last = int(width.argmin()), len(shares) - 1
        if zoom == 0 or far:
            for end, side, falling in ((0, 0, tilt[0] >= 0), (last, 1, tilt[last] <= 0)):
                is_shortest = width[end] <= width[best] * (1 + 1e-7) and (falling or best == end)
                if is_shortest and abs(shares[end]) >= 9:
                    if far or abs((a, b)[side][end] - limits[side]) <= 1e-5 * width[end]:
                        return _at_limit(solve, mass, limits, side, (a[end], b[end]))
                    shares, best = (_FAR_SHARES if side else -_FAR_SHARES[::-1]), -1
                    break
            far = best < 0
            if far:
                continue
        k = best - 1 if tilt[best] > 0 else best
        crossing = 0 <= k < last and tilt[k] <= 0 <= tilt[k + 1]
        if crossing and shares[k + 1] - shares[k] < 0.5 and (found := _interpolate(tilt, a, b, k)):
            return found
        low, high = (k, k + 1) if crossing else (max(best - 1, 0), min(best + 1, last))
        shares = np.linspace(shares[low], shares[high], 7)
    return float(a[best]), float(b[best])


def _at_limit(
    solve: Solver, mass: float, limits: tuple[float, float], side: int, nearly: tuple[float, float]
) -> tuple[float, float]:
    other = float(solve(np.array([1 - mass if side else mass]))[0][0])
    end = limits[side] if abs(limits[side] - nearly[side]) <= 1e-3 * (nearly[1] - nearly[0]) else nearly[side]
    return (other, float(end)) if side else (float(end), other)


def _interpolate(tilt: Floats, a: Floats, b: Floats, k: int) -> tuple[float, float] | None:
    """The ends at which the tilt is 0, where it is smooth enough about k to say."""
    first = min(max(k - 1, 0), len(tilt) - 4)
    t = tilt[first : first + 4].tolist()
    rises = np.diff(t)
    if not (rises.min() > 0 and rises.max() < 1.6 * rises.min()):
        return None
    weights = np.array([math.prod(t[j] / (t[j] - t[i]) for j in range(4) if j != i) for i in range(4)])
    return float(weights @ a[first : first + 4]), float(weights @ b[first : first + 4])


def weighted_quantile(ordered: Floats, cumulative: Floats, p: Floats) -> Floats:
    """The least value whose cumulative weight reaches p."""
    return ordered[np.minimum(np.searchsorted(cumulative, p * (1 - 1e-12)), len(ordered) - 1)]


def chen_shao(ordered: Floats, cumulative: Floats, mass: float) -> tuple[float, float]:
    """The shortest interval of sorted, weighted values that holds this mass (Chen and Shao, 1999)."""
    before = np.concatenate([[0.0], cumulative[:-1]])
    ends = np.searchsorted(cumulative, before + mass * (1 - 1e-12))
    starts = np.flatnonzero(ends < len(ordered))
    with np.errstate(invalid="ignore"):
        widths = np.nan_to_num(ordered[ends[starts]] - ordered[starts], nan=0.0, posinf=np.inf)
    ties = starts[widths == widths.min()]
    best = ties[(cumulative[ends[ties]] - before[ties]).argmax()]
    return float(ordered[best]), float(ordered[ends[best]])
