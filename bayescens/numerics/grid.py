"""Adaptive trapezoid quadrature in up to three dimensions.

On a smooth integrand that dies away, the trapezoid rule converges exponentially, and its error is the
integrand's Fourier transform at the sampling frequency. The transform near half that frequency can be
read off the nodes. It is the error of a rule with twice the step, and a quarter of it bounds this
rule's error even where a kink slows convergence to second order.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.frame import Frame, Kinks, axis_nodes, spine_axes
from bayescens.numerics.optimize import LogDensity, Peak

MOST_DIMENSIONS = 3
"""Of one grid."""
NODE_BUDGET = (20_000, 400_000, 3_000_000)
_STRAIGHT_BUDGET = (20_000, 15_000, 500_000)  # past this, following the ridge is cheaper than refining
_NEGLIGIBLE = 1e-13  # the mass of a slice that may be left out
_FARTHEST = 70.0  # 1e15 standard deviations
_PROBE_REACH = 10.0


class UnboundedError(ArithmeticError):
    """The integrand's mass does not end."""


@lru_cache(maxsize=512)
def waves(length: int) -> Floats:
    """A cosine and a sine just below the highest frequency, so that their joint size ignores phase."""
    angle = 0.94 * np.pi * np.arange(length)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def line_errors(terms: Floats) -> Floats:
    """For each axis, the error of the sums along it, added up over the lines without cancellation."""
    errors = []
    for axis, length in enumerate(terms.shape):
        parts = terms.swapaxes(axis, -1) @ waves(length)
        errors.append(np.hypot(parts[..., 0], parts[..., 1]).sum() / 4)
    return np.array(errors)


@dataclass(frozen=True, eq=False)
class Plan:
    """Where to put nodes."""

    log_density: LogDensity
    frame: Frame
    kinks: Kinks
    box: Floats
    steps: Floats

    @cached_property
    def axes(self) -> list[tuple[Floats, Floats]]:
        axes = []
        for k, ((low, high), step) in enumerate(zip(self.box.tolist(), self.steps.tolist(), strict=True)):
            kinks = self.kinks.get(self.frame.order[k])
            places = [] if kinks is None else self.frame.along_axis(k, kinks).tolist()
            axes.append(axis_nodes(low, high, step, places))
        return axes

    @property
    def size(self) -> int:
        return math.prod(len(nodes) for nodes, _ in self.axes)


class Grid:
    """A density's values at the nodes of a plan."""

    @np.errstate(all="ignore")
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.z, log_volume = plan.frame.place(plan.log_density, plan.axes)
        log_density = plan.log_density(self.z)
        self._weigh(log_density, log_density + log_volume)

    def _weigh(self, log_density: Floats, log_terms: Floats) -> None:
        self.log_density, top = log_density, log_terms.max()
        if not np.isfinite(top):
            raise UnboundedError
        terms = np.exp(log_terms - top)
        total = terms.sum()
        self.log_integral = float(top + math.log(total))
        self.log_weight: Floats = log_terms - self.log_integral
        self.weight: Floats = terms / total

    @cached_property
    def errors(self) -> Floats:
        """The relative error due to each axis's step."""
        errors = line_errors(self.weight)
        if self.plan.frame.spine:
            # A slice that has lost the ridge leaves a cliff, which a fine step alone would pass as harmless.
            slices = self.weight.reshape(len(self.weight), -1).sum(axis=1)
            high, low = np.maximum(slices[1:], slices[:-1]), np.minimum(slices[1:], slices[:-1])
            errors[0] += high[low < 1e-100 * high].sum() / self.plan.steps[0]
        return errors

    @property
    def error(self) -> float:
        """The relative error of the integral."""
        return float(self.errors.max())

    @cached_property
    def contrasts(self) -> Floats:
        """Rows of signs and waves. Their products with the flat terms of a sum show that sum's error."""
        shape = self.weight.shape
        flat, signs = [np.ones(n) for n in shape], [(-1.0) ** np.arange(n) for n in shape]
        patterns = list(product(*zip(flat, signs, strict=True)))[1:]
        patterns += [(*flat[:k], wave, *flat[k + 1 :]) for k, n in enumerate(shape) for wave in waves(n).T]
        rows = np.empty((len(patterns), *shape))
        for row, factors in zip(rows, patterns, strict=True):
            row[...] = math.prod(f.reshape(-1, *[1] * (len(shape) - 1 - k)) for k, f in enumerate(factors))
        return rows.reshape(len(patterns), -1)

    def rim(self, terms: Floats) -> float:
        """The sum of non-negative flat terms on the grid's faces, for each unit of distance."""
        box = terms.reshape(self.weight.shape)
        faces = [box.swapaxes(0, k)[[0, -1]].sum() / step for k, step in enumerate(self.plan.steps)]
        return float(sum(faces))

    def mass_beside(self, marked: np.ndarray) -> float:
        """The weight of the marked nodes and their neighbours."""
        near = marked.copy()
        for axis in range(marked.ndim):
            grown, along = near.swapaxes(0, axis), marked.swapaxes(0, axis)
            grown[1:] |= along[:-1]
            grown[:-1] |= along[1:]
        return float(self.weight[near].sum())

    def tilted(self, log_ratio: Floats, log_density: LogDensity) -> "Grid":
        """The grid of another density on the same nodes, from the log ratio of the two."""
        twin = object.__new__(Grid)
        twin.plan, twin.z = replace(self.plan, log_density=log_density), self.z
        log_ratio = np.where(log_ratio < np.inf, log_ratio, -np.inf)
        twin._weigh(self.log_density + log_ratio, self.log_weight + self.log_integral + log_ratio)
        return twin

    @cached_property
    def fitting_box(self) -> tuple[Floats, bool]:
        """The box that holds the mass, and whether it reaches beyond this grid."""
        box, grown = np.empty_like(self.plan.box), False
        for k, (nodes, widths) in enumerate(self.plan.axes):
            others = tuple(j for j in range(self.weight.ndim) if j != k)
            profile = self.weight.sum(axis=others) / np.maximum(widths, 1e-300)
            heavy = np.flatnonzero(profile > _NEGLIGIBLE)
            for side, inner, outward in ((0, heavy[0], -1), (1, heavy[-1], 1)):
                outer = inner + outward
                if 0 <= outer < len(nodes):
                    fall = math.log(profile[inner] / max(profile[outer], 1e-3 * _NEGLIGIBLE))
                    share = min(1.0, math.log(profile[inner] / _NEGLIGIBLE) / fall + 0.1)
                    box[k, side] = nodes[inner] + share * (nodes[outer] - nodes[inner])
                elif profile[inner] < 100 * _NEGLIGIBLE:
                    box[k, side] = nodes[inner]
                elif abs(nodes[inner]) > _FARTHEST:
                    raise UnboundedError
                else:
                    box[k, side], grown = nodes[inner] + outward * max(2.0, 0.6 * abs(nodes[inner])), True
        return box, grown

    def refined(self, budget: int | None = None, axis: int | None = None) -> "Grid | None":
        """The grid with half the step, or a quarter on one axis. None where that would pass the budget."""
        size = len(self.plan.steps)
        division = 2 if axis is None else np.where(np.arange(size) == axis, 4, 1)
        plan = replace(self.plan, steps=self.plan.steps / division)
        return Grid(plan) if plan.size <= (budget or NODE_BUDGET[size - 1]) else None

    def coarsened(self, tolerance: float) -> "Grid":
        """The grid with steps as long as a looser tolerance allows."""
        stretch = np.log(np.clip(4 * self.errors, 1e-12, 0.1)) / math.log(tolerance)
        plan = replace(self.plan, box=self.fitting_box[0], steps=self.plan.steps * np.clip(stretch, 1, 1.8))
        coarse = converge(plan, tolerance, self.weight.size)
        return coarse if coarse.error <= tolerance else self

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Independent random points: a cell by its weight, and a place inside it."""
        masses = self._cell_masses()
        chosen = rng.choice(masses.size, size, p=masses.ravel() / masses.sum())
        return self._within_cells(chosen, rng.random((masses.ndim, size)))

    def points_at(self, levels: Floats) -> Floats:
        """The points at these probabilities along each axis, given the axes before. Even levels stay even."""
        masses, chosen, shares = self._cell_masses(), np.zeros(levels.shape[1], int), []
        below = np.append(0, np.cumsum(masses))
        for axis, level in enumerate(levels):
            ends, length = below[:: math.prod(masses.shape[axis + 1 :])], masses.shape[axis]
            first, last = chosen * length, (chosen + 1) * length
            goal = ends[first] + level * (ends[last] - ends[first])
            chosen = np.clip(np.searchsorted(ends, goal, "right") - 1, first, last - 1)
            shares.append((goal - ends[chosen]) / np.maximum(ends[chosen + 1] - ends[chosen], 1e-300))
        return self._within_cells(chosen, np.clip(shares, 0, 1))

    def _cell_masses(self) -> Floats:
        weight = self.weight.copy()
        for k in range(weight.ndim):
            # Spreading a node over its cell adds variance, which this takes out beforehand.
            weight -= np.diff(self.weight, 2, axis=k, prepend=0, append=0) / 24
        return np.maximum(weight, 0)

    def _within_cells(self, chosen: np.ndarray, shares: Floats) -> Floats:
        """The points at these shares of the way across the cells with these flat indices."""
        shape = self.weight.shape
        cell = np.clip(np.unravel_index(chosen, shape), 1, np.array(shape)[:, None] - 2)
        centre = self.z[:, *cell]
        z = centre.copy()
        for unit, move in zip(np.eye(len(shape), dtype=int)[:, :, None], shares - 0.5, strict=True):
            ahead, behind = self.z[:, *(cell + unit)], self.z[:, *(cell - unit)]
            z += move * (ahead - behind) / 2 + move**2 * (ahead + behind - 2 * centre) / 2
        return z


def integrate(
    log_density: LogDensity, peak: Peak, kinks: Kinks, tolerance: float, lead: tuple[int, ...] = ()
) -> Grid:
    """The best grid found within the budget. Check its `error`, which may miss the tolerance.

    `lead` names the coordinates that have kinks, or may be given some later.
    """
    size = len(peak.point)
    frame = Frame.about(peak, lead)
    grid = converge(_probe(log_density, frame, kinks, tolerance), tolerance, _STRAIGHT_BUDGET[size - 1])
    if grid.error <= tolerance or size == 1:
        return grid
    best = grid
    for first in spine_axes(size, lead):
        if first == frame.order[0]:
            straight = grid
        else:
            straight = Grid(_probe(log_density, Frame.about(peak, [first]), kinks, 1))
        try:
            plan = _probe(log_density, _bend(straight), kinks, tolerance)
            bent = converge(plan, tolerance, NODE_BUDGET[size - 1] // 3)
        except UnboundedError:
            continue
        if bent.error <= tolerance:
            return bent
        best = min(best, bent, key=lambda g: g.error)
    finest = converge(grid.plan, tolerance, grid=grid)
    return min(best, finest, key=lambda g: g.error)


def _bend(grid: Grid) -> Frame:
    slices = len(grid.weight)
    highest = grid.log_density.reshape(slices, -1).argmax(axis=1)
    modes = grid.z.reshape(len(grid.z), slices, -1)[:, np.arange(slices), highest]
    return grid.plan.frame.bent(grid.plan.axes[0][0], modes)


def _probe(log_density: LogDensity, frame: Frame, kinks: Kinks, tolerance: float) -> Plan:
    """A first plan, whose box comes from a coarse look."""
    size = len(frame.order)
    plan = Plan(log_density, frame, {}, np.tile([-_PROBE_REACH, _PROBE_REACH], (size, 1)), np.ones(size))
    while True:
        box, grown = Grid(plan).fitting_box
        if not grown:
            step = min(1.0, 2.6 / -math.log(min(tolerance, 0.5)))
            return Plan(log_density, frame, kinks, box, np.full(size, step))
        reach = np.abs(box).max(axis=1)
        plan = replace(plan, box=_union(plan.box, box), steps=np.maximum(1, reach / 40))


def _union(a: Floats, b: Floats) -> Floats:
    return np.column_stack([np.minimum(a[:, 0], b[:, 0]), np.maximum(a[:, 1], b[:, 1])])


def converge(plan: Plan, tolerance: float, budget: int | None = None, grid: Grid | None = None) -> Grid:
    """Widen and refine a plan, or a `grid` made from it, until it meets the tolerance or the budget."""
    budget = budget or NODE_BUDGET[len(plan.steps) - 1]
    while True:
        if grid is None and (excess := plan.size / budget) > 1:
            plan = replace(plan, steps=plan.steps * excess ** (1 / len(plan.steps)))
        grid = grid or Grid(plan)
        box, grown = grid.fitting_box
        if grown:
            plan, grid = replace(plan, box=_union(plan.box, box)), None
            continue
        if grid.error <= tolerance or plan.size > 0.8 * budget:
            return grid
        # The log error is about proportional to one over the step.
        shrink = np.clip(np.log(np.clip(4 * grid.errors, 1e-300, 0.5)) / math.log(tolerance), 0.4, 0.8)
        steps = plan.steps * np.where(grid.errors > tolerance / 2, shrink, 1)
        plan, grid = replace(plan, steps=steps), None
