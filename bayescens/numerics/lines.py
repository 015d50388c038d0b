"""The distribution of a function, from its values on a quadrature grid.

Along each line of the grid, local polynomials give the point where the function crosses a level and
the mass up to that point. The sum over lines is smooth, so it keeps the grid's accuracy.
"""

import math
from functools import cache, cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.grid import line_errors

_ORDER = 10
_CROSSINGS = 2_000_000  # comparisons made at once


@cache
def _to_polynomial(order: int) -> Floats:
    """Turns values about a cell into the coefficients of a polynomial in the offset from its centre."""
    return np.linalg.inv(np.vander(np.arange(order) - (order - 1) / 2, increasing=True)).T


def _powers(x: Floats, count: int) -> Floats:
    powers = np.empty((count, len(x)))
    powers[0] = 1
    for k in range(1, count):
        np.multiply(powers[k - 1], x, out=powers[k])
    return powers


class Lines:
    """Grid weights and a function's values, read along one axis."""

    def __init__(self, weight: Floats, values: Floats, axis: int, order: int = _ORDER) -> None:
        self._inputs, self._order = (weight, values, axis), order
        weight, values = weight.swapaxes(axis, -1), values.swapaxes(axis, -1)
        self._across, length = weight.shape[:-1], weight.shape[-1]
        weight, values = weight.reshape(-1, length), values.reshape(-1, length)
        totals = weight.sum(axis=1)
        self._kept = np.flatnonzero(totals > 1e-11 / len(totals) ** 0.5)
        self._totals, self._values = totals[self._kept], values[self._kept]
        self.range = np.array([self._values.min(), self._values.max()])
        margin = order // 2 - 1
        padded = np.zeros((2, len(self._kept), length + 2 * margin))
        padded[0, :, margin:-margin], padded[1, :, margin:-margin] = weight[self._kept], self._values
        padded[1, :, :margin], padded[1, :, -margin:] = self._values[:, :1], self._values[:, -1:]
        self._padded, self._window = padded.reshape(2, -1), np.arange(order)[:, None]
        self._degrees = degrees = np.arange(1.0, order + 1)
        self._half_cell = -((-0.5) ** degrees) / degrees
        cell = _to_polynomial(order) @ (0.5**degrees / degrees + self._half_cell)
        masses = np.convolve(padded[0].ravel(), cell[::-1])[order - 1 :]
        masses = masses.reshape(padded[0].shape)[:, : length - 1]
        self._before = np.cumsum(masses, axis=1) - masses

    def tails(self, levels: Floats) -> tuple[Floats, Floats]:
        """The probability that the function is at most each level, and its density there."""
        chunk = max(1, _CROSSINGS // self._values.size)
        if len(levels) > chunk:
            parts = [self.tails(levels[start : start + chunk]) for start in range(0, len(levels), chunk)]
            return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
        ends_below, level, _, mass, density, _ = self._crossings(levels)
        total = ends_below @ self._totals + np.bincount(level, mass, len(levels))
        return total, np.bincount(level, density, len(levels)).astype(float)

    def errors(self, levels: Floats, smooth: bool = False) -> Floats:
        """The error of each probability: from the spacing of the lines, and from the polynomials.

        For a `smooth` function the polynomials are as good as the grid, and are not tested.
        """
        ends_below, level, line, mass, _, guessed = self._crossings(levels)
        by_line = ends_below * self._totals
        np.add.at(by_line, (level, line), mass)
        errors = np.zeros(len(levels))
        if not smooth:
            errors += np.bincount(level, guessed, len(levels)) + self._mass_at_turns
            errors += np.abs(by_line.sum(axis=1) - self._lower_order.tails(levels)[0])
        if self._across:
            full = np.zeros(self._across)
            for k, row in enumerate(by_line):
                full.flat[self._kept] = row
                errors[k] += line_errors(full).max()
        return errors

    @cached_property
    def _mass_at_turns(self) -> float:
        """The most mass that a level could miss by passing between a line's turning point and its nodes."""
        rises = np.diff(self._values, axis=1)
        line, cell = np.nonzero(rises[:, :-1] * rises[:, 1:] < 0)
        if not len(line):
            return 0.0
        before, after = rises[line, cell], rises[line, cell + 1]
        at = self._values[line, cell + 1]
        vertex = at - (before + after) ** 2 / (8 * (after - before))
        # Sweep the levels, adding each turn's weight while the level lies within it.
        weight = self._padded[0].reshape(len(rises), -1)[line, cell + self._order // 2]
        order = np.argsort(np.concatenate([np.minimum(at, vertex), np.maximum(at, vertex)]), kind="stable")
        return float(np.cumsum(np.concatenate([weight, -weight])[order]).max())

    @cached_property
    def _lower_order(self) -> "Lines":
        return Lines(*self._inputs, order=self._order - 2)

    @np.errstate(all="ignore")
    def _crossings(self, levels: Floats) -> tuple[np.ndarray, ...]:
        """Which lines end below each level; and each crossing's level, line, mass, density and doubt."""
        below = self._values <= levels[:, None, None]
        changes = below[:, :, 1:] != below[:, :, :-1]
        _, lines, cells = changes.shape
        row, cell = np.divmod(np.flatnonzero(changes), cells)
        level, line = np.divmod(row, lines)
        order, to_polynomial = self._order, _to_polynomial(self._order).T
        weights, values = self._padded.take(line * (cells + order - 1) + cell + self._window, axis=1)
        values -= levels[level]
        start, rise = values[order // 2 - 1], values[order // 2] - values[order // 2 - 1]
        heights, shape = to_polynomial @ weights, to_polynomial @ values
        slopes = shape[1:] * self._degrees[:-1, None]
        x = straight = -start / rise - 0.5
        for _ in range(3):
            powers = _powers(x, order)
            slope = np.einsum("ij,ij->j", slopes, powers[:-1])
            move = np.einsum("ij,ij->j", shape, powers) / slope
            x = x - move
            if not np.abs(move).max(initial=0) > 1e-3:
                break
        # Where the function is too rough for a polynomial, fall back on a straight line.
        smooth = (np.abs(move) < 1e-2) & (np.abs(x) < 0.501) & (slope * rise > 0)
        x, slope = np.where(smooth, x, straight), np.where(smooth, slope, rise)
        terms = heights * _powers(x, order)
        mass = self._before[line, cell] + self._half_cell @ heights + x * ((1 / self._degrees) @ terms)
        density = np.maximum(terms.sum(axis=0), 0) / np.abs(slope)
        jumpy = np.abs(shape[-1]) * math.factorial(order - 1) > 4 * np.abs(rise)
        guessed = np.where(smooth & ~jumpy, 0, np.abs(heights[0]) / 2)
        return below[:, :, -1], level, line, np.where(rise > 0, mass, -mass), density, guessed
