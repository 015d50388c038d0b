"""The probability of failing in an interval from some of the competing causes.

The interval is cut into cells. The probability of a failure in a cell is exact, and each mode gets the share
that it has of the cell's cumulative hazard. So no density is needed, the causes always add up to the whole,
and the error falls with the square of the cells' width, which Romberg's method then removes.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bayescens.arrays import Array, Floats, Namespace, where_used
from bayescens.families.causes import modes_of
from bayescens.families.distribution import Distribution, invert_tails
from bayescens.families.exposure import later_starts
from bayescens.families.tails import parameter_shape, quiet, subset

_CELLS, _SYMBOLIC_CELLS = 16, 64
_PIECES = 4  # into which an interval is cut where its sum has not settled
_CHUNK = 2**11
_TOLERANCE = 1e-7  # of the estimate before the last, whose error is far larger than that of the last
_LAST = 1e300


@quiet
def log_incidence(life: Distribution, marks: Sequence[Array], low: Array, high: Array) -> Array:
    """The log probability of a failure in (low, high] from a mode whose mark is 1. All arrays broadcast."""
    if life._xp.symbolic:
        return _fixed(life, marks, low, high)
    shape = np.broadcast_shapes(parameter_shape(life), *map(np.shape, (*marks, low, high)))
    flat, found = subset(life, np.ones(shape or 1, bool), shape or (1,)), np.empty(shape).ravel()
    low, high, *marks = (np.broadcast_to(np.asarray(x, float), shape).ravel() for x in (low, high, *marks))
    for part in (slice(start, start + _CHUNK) for start in range(0, len(found), _CHUNK)):
        found[part] = _refined(subset(flat, part), np.array([x[part] for x in marks]), low[part], high[part])
    return found.reshape(shape)[()]


def _fixed(life: Distribution, marks: Sequence[Array], low: Array, high: Array) -> Array:
    """The same on cells that a graph can hold, for flat arrays."""
    xp, starts = life._xp, max(map(later_starts, modes_of(life)), key=len)
    cuts = [low, *(xp.minimum(xp.maximum(start, low), high) for start in starts), high]
    found, reached = 0.0, -life.logsf(low)
    for first, last in pairwise(cuts):
        total, marked = _hazards(life, marks, _nodes(xp, first, last, _SYMBOLIC_CELLS, 1.5))
        sums = [_cells(xp, total[::step], marked[::step], reached).sum(axis=0) for step in (4, 2, 1)]
        found = found + xp.maximum(_romberg(sums)[0], sums[-1] / 2)
    return xp.log(found) - reached


def _smooth_pieces(life: Distribution, low: Floats, high: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The intervals cut at each step and each end of a mode's support: whose a piece is, and its bounds."""
    breaks = [x for mode in modes_of(life) for x in (*later_starts(mode), *mode.support)]
    cuts = np.sort([low, *(np.clip(x, low, high) for x in breaks), high], axis=0)
    piece, owner = np.nonzero(cuts[1:] > cuts[:-1])
    return owner, cuts[piece, owner], cuts[piece + 1, owner]


def _refined(life: Distribution, marks: Floats, low: Floats, high: Floats) -> Floats:
    """The same for flat arrays, with each interval cut again and again until its sum settles."""
    size, reached = len(low), np.minimum(-life.logsf(low), _LAST)
    if (endless := high == np.inf).any():
        high = np.where(endless, np.minimum(invert_tails(life, 0.0, -reached - 40), _LAST), high)
    (owner, low, high), settled = _smooth_pieces(life, low, high), np.zeros(size)
    for depth in range(40):
        # Far below the upper end, a life may lie many orders of magnitude away.
        times = _nodes(life._xp, low, high, _CELLS, min(1.5 * 2**depth, 50))
        total, marked = _hazards(subset(life, owner), marks[:, owner], times)
        sums = [_cells(life._xp, total[::k], marked[::k], reached[owner]).sum(axis=0) for k in (8, 4, 2, 1)]
        best, before = _romberg(sums)
        # In a cell where most of the survivors fail, every estimate may be wrong alike.
        steep = np.diff(total, axis=0) > 2
        hidden = np.where(steep, np.exp(reached[owner] - total[:-1]) * np.diff(marked, axis=0).clip(0, 1), 0)
        doubt = np.abs(best - before) + np.abs(best - _romberg(sums[:-1])[0]) / 100 + hidden.sum(axis=0)
        best = np.where(doubt < best, best, sums[-1])
        whole = settled + np.bincount(owner, best, size)
        rough = doubt > (_TOLERANCE / (1 + depth) + 1e-14 * reached[owner]) * whole[owner]
        rough &= high > low * (1 + 1e-13)
        if not rough.any() or rough.sum() > 100 * size + 1000:
            break
        settled += np.bincount(owner[~rough], best[~rough], size)
        cuts = times[:: _CELLS // _PIECES, rough]
        owner, low, high = np.tile(owner[rough], _PIECES), cuts[:-1].ravel(), cuts[1:].ravel()
    return np.log(whole) - reached


def _nodes(xp: Namespace, low: Array, high: Array, cells: int, reach: float) -> Array:
    """The ends of the cells: about even in the log, and from time 0 on down to exp(-reach * cells)."""
    share = np.linspace(0, 1, cells + 1)[:, None]
    span = xp.log(high) - xp.log(where_used(xp, low > 0, low, high / 2))
    inverse_span = xp.where(low > 0, 1 / span, 0.0)
    inner = high * xp.exp((share - 1) / (inverse_span + np.maximum(share, 1e-9) / reach))
    return xp.where(share > 0, xp.where(high > low, xp.maximum(inner, low), low), low)


def _hazards(life: Distribution, marks: Sequence[Array] | Floats, times: Array) -> tuple[Array, Array]:
    """The cumulative hazard of all modes, and of the marked ones."""
    each = [life._xp.minimum(-mode.logsf(times), _LAST) for mode in modes_of(life)]
    return sum(each[1:], each[0]), sum(mark * hazard for mark, hazard in zip(marks, each, strict=True))


def _cells(xp: Namespace, total: Array, marked: Array, reached: Array) -> Array:
    """The marked modes' probability in each cell, for a unit that has reached that cumulative hazard."""
    rise = xp.maximum(total[1:] - total[:-1], 1e-100)
    return (
        xp.exp(reached - total[:-1]) * xp.maximum(marked[1:] - marked[:-1], 0.0) * (xp.expm1(-rise) / -rise)
    )


def _romberg(sums: list[Array]) -> tuple[Array, Array]:
    """From sums over ever twice as many cells: their limit, and the estimate of one order less."""
    before = sums[-1]
    for order in range(1, len(sums)):
        before = sums[-1]
        sums = [fine + (fine - coarse) / (4**order - 1) for coarse, fine in pairwise(sums)]
    return sums[0], before
