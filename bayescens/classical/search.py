"""The maximum of a criterion: inside the range, on its edge or at a kink; or the lack of one."""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.causes import MarkedLifetimes, has_marked_intervals
from bayescens.classical.far import Far, highest_far_from
from bayescens.classical.scan import Scan
from bayescens.classical.surface import EDGE, Criterion, Surface, centre_of, data_side
from bayescens.numerics.optimize import Peak, best_start, maximize, maximize_each, search_lattice
from bayescens.target import Target
from bayescens.target.parts import has_a_spike, scattered_starts, unlabelled_in

_QUICK_STEPS, _PATIENT_STEPS = 14, 40
_STARTS_OF_PARTS = 48
_DISTINCT = 1e-4  # a rise that rounding far out does not explain
_PLAIN = 12.0  # in a free coordinate
_SHARP = 2.0  # the largest standard error of a free coordinate at which a peak needs no scan
_INWARD = np.array([14.0, 18.0, 30.0])
_DEPTHS = np.array([[EDGE], [2 * EDGE], [1e12]])
_GLANCE = np.linspace(-3, 3, 21)


class Optimum(NamedTuple):
    """A local maximum, in all of a block's free coordinates."""

    z: Floats
    value: float
    basis: Floats
    """Whitens the coordinates that are not held: a column for each, and zero rows for the others."""
    held: tuple[int, ...]
    """The axes that lie on an edge or at a kink."""


class Search:
    """Looks for the maximum of a criterion over a block.

    `best` is the highest maximum, or None. Where the criterion grows without bound toward an edge,
    `unbounded` names that axis and side, and `best` is the highest local maximum away from it. `flat` says
    that the maximum is not unique, and `highest` is the highest point that was seen. `higher` is a far point
    above `best`, from which the criterion goes on rising. With `degenerate`, an edge counts even where the
    family is no longer a distribution, as at a censoring rate of 0.
    """

    _is_one_of_many = False

    def __init__(self, block: Target, criterion: Criterion, degenerate: bool = False) -> None:
        self._degenerate = degenerate
        self.unbounded: tuple[int, int] | None = None
        self.flat = False
        self.centre = centre_of(block)
        self.highest, self._height = self.centre, -math.inf
        self._solved: dict[frozenset[tuple[int, float]], Optimum | None] = {}
        self.higher: Far | None = None
        surface = Surface(block, criterion, self.centre)
        self.best = self._among_parts(surface) if unlabelled_in(block) else None
        if self.best is None:
            self.best = self._solve(surface)
            if self.best is None and not self.flat and self.possible and _is_rich(surface, with_ends=True):
                self.best = self._any_maximum(surface)
            self._look_far(surface)
        if self.best:
            self.flat = self._is_one_of_many

    def _among_parts(self, surface: Surface) -> Optimum | None:
        """The best interior maximum from many starts. One with a spike on a few close failures comes last."""
        block = surface.block
        starts = scattered_starts(block, _STARTS_OF_PARTS)
        bases = np.tile(0.2 * np.eye(block.size), (len(starts), 1, 1))
        found = maximize_each(surface, starts, bases, 5e-3, 2 * _PATIENT_STEPS)
        rows = [row for row in np.argsort(-found.value) if found.converged[row]]
        for row in sorted(rows, key=lambda row: has_a_spike(block, found.point[row])):
            ordered = maximize(surface, block.in_order(found.point[row]), 0.05 * np.eye(block.size), 5e-3)
            if ordered.converged and (peak := surface.sharpen(ordered.point, ordered.basis)):
                self._record_height(surface, peak.point, float(peak.value))
                return optimum_of(surface, peak)
        return None

    def _any_maximum(self, surface: Surface) -> Optimum | None:
        """A local maximum that the highest climb, which ran off, has hidden."""
        own = np.delete(np.eye(len(surface.axes)), surface.coefficients, axis=0)
        starts = surface.centre + np.vstack([0.4 * _scatter(len(own)), _scatter(len(own))[1:]]) @ own
        bases = np.tile(0.1 * np.eye(starts.shape[1]), (len(starts), 1, 1))
        found = maximize_each(surface, starts, bases, 5e-3, _PATIENT_STEPS)
        for row in (row for row in np.argsort(-found.value) if found.converged[row]):
            peak = surface.sharpen(found.point[row], found.basis[row])
            # Rounding makes peaks on a plateau too, but those are very wide, or far away.
            if peak and np.abs([*peak.basis.ravel(), *(peak.point - surface.centre)]).max() < _PLAIN:
                return optimum_of(surface, peak)
        return None

    def _look_far(self, surface: Surface) -> None:
        """Move to a higher maximum far away, or record that the criterion only rises there."""
        while self.best and not self.unbounded and not self.best.held and _is_rich(surface):
            far = highest_far_from(surface, self.best.z, self.best.value)
            if far.value <= self.best.value + _DISTINCT:
                break
            peak = surface.climb(far.point[None], _PATIENT_STEPS, thorough=False)[0]
            if peak is None or peak.value < far.value - slack(far.value):
                self.higher = far
                return
            self.best = optimum_of(surface, peak)
        if self.best and not self.unbounded and self._height > self.best.value + slack(self.best.value):
            self.best = None

    @property
    def possible(self) -> bool:
        """Whether the criterion was finite anywhere."""
        return self._height > -math.inf

    def reaches(self, value: float) -> bool:
        """Whether a value is as high as any that was seen, to within a rough climb."""
        return value > self._height - 0.01

    def _solve(self, surface: Surface) -> Optimum | None:
        key = frozenset(surface.held.items())
        if key not in self._solved:
            self._solved[key] = self._maximum(surface)
        return self._solved[key]

    def _maximum(self, surface: Surface) -> Optimum | None:
        if not surface.axes:
            value = self._record_height(surface, np.empty(0), surface(np.empty((0, 1)))[0])
            held_only = Peak(np.empty(0), np.array(value), np.empty((0, 0)), np.array(True))
            return optimum_of(surface, held_only) if value > -np.inf else None
        start = best_start(surface, surface.centre, good=surface.coefficients)
        if start is None:
            return None
        edge_prone = [k for k, axis in enumerate(surface.axes) if may_reach_edge(surface.block, axis)]
        found: list[Optimum | None] = []
        at_rim = any(abs(start[k] - surface.centre[k]) > 4 for k in edge_prone)
        if not at_rim or len(surface.axes) > 1 + len(edge_prone):
            peak = self._climb(surface, start, patient=False)
            if peak:
                found.append(optimum_of(surface, peak))
                spread = np.linalg.norm(peak.basis, axis=1)
                if not surface.kinks and all(spread[k] < _SHARP for k in edge_prone):
                    # Only an edge can rival such a peak.
                    near = [k for k in edge_prone if _edge_may_rival(surface, peak, k)]
                    return _highest(found + self._edge_maxima(surface, self._open_edges(surface, near)))
        return self._explore(surface, start, edge_prone, found)

    def _explore(
        self, surface: Surface, start: Floats, edge_prone: list[int], found: list[Optimum | None]
    ) -> Optimum | None:
        """Try every edge, and scan the profile of each coordinate that could end on one."""
        edges = self._open_edges(surface, list(range(len(surface.axes))))
        found += self._edge_maxima(surface, edges)
        scans = []
        for k in sorted({*edge_prone, *(k for k, _ in edges)}):
            scans.append(scan := Scan(surface, k, shallow=self.unbounded is not None))
            found += [optimum_of(surface, peak) for peak in scan.peaks]
            found += [self._held_maximum(surface, k, z, z + np.array([-1e-5, 1e-5])) for z in scan.corners]
        height = -math.inf
        for scan in scans:
            top = scan.profile.values.argmax()
            if scan.profile.values[top] > height:
                start = scan.profile.points[:, top]
                height = self._record_height(surface, start, scan.profile.values[top])
        best = _highest(found)
        if not self.unbounded and (best is None or height > best.value + slack(best.value)):
            peak = self._climb(surface, start, patient=True)
            best = _highest([best, peak and optimum_of(surface, peak)])
        if any(scan.is_flat_at(best.value if best else height) for scan in scans):
            self.flat = True
            return None
        return best

    def _climb(self, surface: Surface, start: Floats, patient: bool) -> Peak | None:
        """Climb from a start, and from others where one alone may strand on a plateau or a lesser peak."""
        starts = start[None]
        # The criterion has one peak along a coefficient, so only the other axes are scattered.
        own = np.delete(np.eye(len(start)), surface.coefficients, axis=0)
        if len(own) and (patient or (len(own) > 2 and not _is_costly(surface.block))):
            starts = np.vstack([start, surface.centre + _scatter(len(own)) @ own])
        steps = _PATIENT_STEPS if len(starts) > 1 or surface.coefficients else _QUICK_STEPS
        peak, point, value = surface.climb(starts, steps, patient)
        self._record_height(surface, point, value)
        return peak

    def _record_height(self, surface: Surface, point: Floats, value: float) -> float:
        if value > self._height:
            self.highest, self._height = surface.whole(point), value
        return value

    def _edge_maxima(self, surface: Surface, edges: list[tuple[int, int]]) -> list[Optimum | None]:
        return [
            self._held_maximum(surface, k, side * EDGE, surface.centre[k] + side * _INWARD)
            for k, side in edges
        ]

    def _held_maximum(self, surface: Surface, k: int, z: float, beside: Floats) -> Optimum | None:
        """The maximum with one coordinate held at z, if the values `beside` z are no better."""
        found = self._solve(surface.holding(k, z))
        if found is None:
            return None
        moved = np.repeat(found.z[surface.axes, None], len(beside), axis=1)
        moved[k] = beside
        return found if surface(moved).max() <= found.value + 0.03 * slack(found.value) else None

    @np.errstate(all="ignore")
    def _open_edges(self, surface: Surface, among: list[int]) -> list[tuple[int, int]]:
        """The edges at which the criterion has a finite limit. One where it is unbounded is recorded."""
        edges = []
        for k in among:
            coordinate = surface.block.coordinates[surface.axes[k]]
            others = search_lattice(len(surface.axes) - 1) if len(surface.axes) > 1 else np.empty((0, 1))
            others = np.column_stack([others, 3 * others])
            z = np.empty((len(surface.axes), 3, others.shape[1]))
            z[np.arange(len(z)) != k] = (np.delete(surface.centre, k)[:, None] + others)[:, None]
            for side, end in ((-1, coordinate.low), (1, coordinate.high)):
                is_limit = surface.axes[k] in surface.block.limited and side == data_side(
                    surface.block, surface.axes[k]
                )
                if end is None and not is_limit:
                    continue
                z[k] = side * _DEPTHS
                near, nearer, nearest = surface(z)
                top = near.argmax()
                if side == data_side(surface.block, surface.axes[k]) and nearest.max() > near.max() + 1e6:
                    self.unbounded = surface.axes[k], side
                elif abs(nearer[top] - near[top]) < 1e-9 and (
                    self._degenerate or _has_density(surface.block, surface.whole(z[:, 0, top : top + 1]))
                ):
                    edges.append((k, side))
        return edges


def _is_rich(surface: Surface, with_ends: bool = False) -> bool:
    """Whether a family has parameters enough to tend to another, even where some of them are held."""
    block, found = surface.block, []
    for sample in block.samples:
        modes = sample.modes if isinstance(sample, MarkedLifetimes) and not unlabelled_in(block) else [sample]
        found += [mode.life.family for mode in modes]
    sizes = (sum(p.held_at is None and (with_ends or not p.ends) for p in each.parameters) for each in found)
    return len(surface.axes) > 1 and any(size > 2 for size in sizes)


def _is_costly(block: Target) -> bool:
    """Whether the likelihood has integrals by cause."""
    return any(has_marked_intervals(sample.life, sample.data) for sample in block.samples)


def _edge_may_rival(surface: Surface, peak: Peak, k: int) -> bool:
    """False where a glance at both edges of a coordinate shows them to be well below a peak."""
    if data_side(surface.block, surface.axes[k]) or len(surface.axes) > 2:
        return True
    spread = np.linalg.norm(peak.basis, axis=1)
    z = np.repeat((peak.point[:, None] + spread[:, None] * _GLANCE)[:, None], 2, axis=1)
    z[k] = [[-EDGE], [EDGE]]
    return bool(surface(z).max() > peak.value - 0.05)


@cache
def _scatter(size: int) -> Floats:
    """Offsets of further starts: none, and each way along each axis and each pair of axes."""
    axes = np.eye(size)
    lines = [*axes, *(a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1))]
    return 2.5 * np.array([np.zeros(size), *lines, *np.negative(lines)])


def may_reach_edge(block: Target, axis: int) -> bool:
    parameter = block.parameters[block.names[axis]]
    domain = parameter.domain
    return bool(
        parameter.ends or domain.low_closed or domain.high_closed or domain.high - domain.low < math.inf
    )


@np.errstate(all="ignore")
def _has_density(block: Target, z: Floats) -> bool:
    """Whether the lifetimes still have a distribution, which has neither collapsed nor run off to an end."""
    for sample in block.samples:
        typical, life = sample.typical_data, sample.life.at_reference(block.at(z))
        recorded = [typical.lower, typical.upper[~typical.is_survivor], typical.entry]
        times = np.concatenate(recorded if sample.life.formulas else list(sample.times.values()))
        times = times[times > 0, None] * np.array([1 - 1e-9, 1 + 1e-9])
        if not np.any(np.abs(life.logpdf(times) + np.log(times)) < 100):
            return False
    return True


def optimum_of(surface: Surface, peak: Peak) -> Optimum:
    basis = np.zeros((surface.block.size, len(surface.axes)))
    basis[surface.axes] = peak.basis
    return Optimum(surface.whole(peak.point), float(peak.value), basis, tuple(sorted(surface.held)))


def _highest(found: list[Optimum | None]) -> Optimum | None:
    return max((optimum for optimum in found if optimum), key=lambda optimum: optimum.value, default=None)


def slack(value: float) -> float:
    return 1e-6 + 1e-10 * abs(value)
