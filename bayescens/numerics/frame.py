"""Maps from an even lattice to the region where a density has its mass."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak, lower_triangular, maximize_each

Kinks = Mapping[int, Floats]

STRETCH = 2.0
"""The distance, in standard deviations, beyond which the nodes spread out exponentially."""
_SPENT = 40.0  # a fall in the log density beyond which no mass is left
_MOST_ROUNDS = 20
_FLAT = 0.6  # the width over which nodes crowd toward a kink


def _unflatten(v: float, centre: float) -> float:
    """Solve u - _FLAT * tanh((u - centre) / _FLAT) = v."""
    goal = abs(v - centre) / _FLAT
    y = (3 * goal) ** (1 / 3) if goal < 1 else goal + 1
    for _ in range(6 if goal > 1e-12 else 0):
        y -= (y - math.tanh(y) - goal) / math.tanh(y) ** 2
    return centre + math.copysign(y * _FLAT, v - centre)


def axis_nodes(low: float, high: float, step: float, kinks: Sequence[float]) -> tuple[Floats, Floats]:
    """Nodes from low to high, and their weights.

    The spacing shrinks to nothing at each kink, which makes the integrand smooth enough there for the
    trapezoid rule to keep a high order.
    """
    centres: list[float] = []
    for kink in kinks:
        if low < kink < high:
            for centre in centres:
                kink = _unflatten(kink, centre)
            centres.append(kink)
    for centre in centres:
        low, high = _unflatten(low, centre), _unflatten(high, centre)
    nodes: Floats = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=float)
    weights = np.full(len(nodes), step)
    for centre in reversed(centres):
        bend = np.tanh((nodes - centre) / _FLAT)
        nodes, weights = nodes - _FLAT * bend, weights * bend * bend
    return nodes, weights


def spine_axes(size: int, lead: Sequence[int]) -> Sequence[int]:
    """The coordinates along which a spine may run. A coordinate with kinks must be the one."""
    return () if size == 1 or len(lead) > 1 else lead or range(size)


@np.errstate(all="ignore")
def _follow_ridge(found: Peak, places: Floats, climb: Callable[[np.ndarray, Floats, Floats], Peak]) -> None:
    """Mend, in place, the slices whose search began too far from a narrow ridge to find it.

    Each starts again from the line through the two nearest slices that did, as far as those hold any mass.
    """
    for _ in range(_MOST_ROUNDS):
        good, lost = np.flatnonzero(found.converged), np.flatnonzero(~found.converged)
        if len(good) < 2 or not len(lost):
            return
        after = np.searchsorted(good, lost).clip(1, len(good) - 1)
        left, right = good[after - 1], good[after]
        nearest = np.where(lost - left < right - lost, left, right)
        beside = found.value[nearest]
        wanted = (beside > found.value.max() - _SPENT) & (found.value[lost] < beside - _SPENT)
        if not wanted.any():
            return
        lost, left, right, nearest = (rows[wanted] for rows in (lost, left, right, nearest))
        share = np.nan_to_num((places[lost] - places[left]) / (places[right] - places[left]))[:, None]
        start = found.point[left] + share * (found.point[right] - found.point[left])
        again = climb(lost, start, found.basis[nearest])
        if not (better := again.converged & (again.value > found.value[lost])).any():
            return
        for old, new in zip(found, again, strict=True):
            old[lost[better]] = new[better]


@dataclass(frozen=True, eq=False)
class Frame:
    """Whitened axes about a mode, each stretched by sinh.

    Lattice axis k moves coordinate order[k] and the later ones only, so a kink in the first coordinate
    lies square to the first axis. A frame with a spine follows a curved ridge or a funnel: each slice
    across the first axis is centred and whitened by itself.
    """

    centre: Floats
    basis: Floats
    order: tuple[int, ...]
    spine: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)
    """The latest slices: their places on the first axis, their modes and their bases."""

    @classmethod
    def about(cls, peak: Peak, first: Sequence[int]) -> "Frame":
        """The frame that leads with these coordinates, which are not sheared."""
        order = (*first, *(k for k in range(len(peak.point)) if k not in first))
        basis = lower_triangular(peak.basis[list(order)])
        for k in range(1, len(first)):
            basis[k, k], basis[k, :k] = np.linalg.norm(basis[k]), 0
        return cls(peak.point[list(order)], basis, order)

    def along_axis(self, k: int, z: Floats) -> Floats:
        """The places on lattice axis k of some values of its coordinate, which must not be sheared."""
        return STRETCH * np.arcsinh((z - self.centre[k]) / self.basis[k, k] / STRETCH)

    def bent(self, nodes: Floats, modes: Floats) -> "Frame":
        """This frame with a spine, which starts from rough modes of the slices at these nodes."""
        bases = np.repeat(self.basis[None, 1:, 1:], len(nodes), axis=0)
        return replace(self, spine=[(nodes, modes[list(self.order[1:])].T, bases)])

    def place(self, log_density: LogDensity, axes: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """The lattice's points, of shape (dimensions, *lattice), and the log volume of each one's cell."""
        size = len(axes)
        shapes = [(-1, *[1] * (size - 1 - k)) for k in range(size)]
        x, cells = [], []
        for (nodes, widths), shape in zip(axes, shapes, strict=True):
            x.append((STRETCH * np.sinh(nodes / STRETCH)).reshape(shape))
            cells.append(np.log(widths * np.cosh(nodes / STRETCH)).reshape(shape))
        z = np.empty((size, *(len(v) for v, _ in axes)))
        z[self.order[0]] = first = self.centre[0] + self.basis[0, 0] * x[0]
        if self.spine:
            modes, bases = self._slices(log_density, axes[0][0], first.ravel())
        else:
            modes, bases = self.centre[1:] + x[0].reshape(-1, 1) * self.basis[1:, 0], self.basis[None, 1:, 1:]
        log_volume = cells[0] + math.log(self.basis[0, 0])
        for k in range(1, size):
            moves = sum(bases[:, k - 1, j - 1].reshape(shapes[0]) * x[j] for j in range(1, k + 1))
            z[self.order[k]] = modes[:, k - 1].reshape(shapes[0]) + moves
            log_volume = log_volume + np.log(bases[:, k - 1, k - 1]).reshape(shapes[0]) + cells[k]
        return z, log_volume

    def _slices(self, log_density: LogDensity, nodes: Floats, first: Floats) -> tuple[Floats, Floats]:
        known, modes, bases = self.spine[0]
        start = np.column_stack([np.interp(nodes, known, column) for column in modes.T])
        guess = bases[np.minimum(np.searchsorted(known, nodes), len(known) - 1)]
        back = np.argsort(self.order)

        def climb(rows: np.ndarray, start: Floats, basis: Floats) -> Peak:
            def across(rest: Floats) -> Floats:
                lead = np.broadcast_to(first[rows, None], (1, *rest.shape[1:]))
                return log_density(np.concatenate([lead, rest])[back])

            return maximize_each(across, start, basis, tolerance=1e-5, steps=30)

        found = climb(np.arange(len(nodes)), start, guess)
        _follow_ridge(found, first, climb)
        bases = np.where(found.converged[:, None, None], lower_triangular(found.basis), guess)
        self.spine[0] = (nodes, found.point, bases)
        return found.point, bases
