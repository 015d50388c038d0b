"""The maximum where an end of the support is bounded at a place that moves with the coefficients.

It often lies where several units touch the end at once, as in a linear programme. No derivative exists there,
so a population of points looks for it.
"""

from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.search import Optimum, Search, may_reach_edge, optimum_of, slack
from bayescens.classical.surface import EDGE, Surface
from bayescens.numerics.coordinate import Coordinate, Limited
from bayescens.numerics.optimize import best_start

_ROOM, _RUNAWAY = 40.0, 25.0  # in a free coordinate
_ROUNDS = 5
_TILT = 1e-5


class PinnedSearch(Search):
    """A `Search` of a block that has such an end."""

    def _maximum(self, surface: Surface) -> Optimum | None:
        block = surface.block
        if (start := best_start(surface, surface.centre, good=block.coefficients)) is None:
            return None
        peak = self._climb(surface, start, patient=True)
        smooth = peak and optimum_of(surface, peak)
        self._open_edges(surface, block.limited)
        if self.unbounded:
            return smooth or self._clear_of_the_data(surface)
        # A balanced design often has a whole face of maxima. A slight tilt each way finds its two ends.
        tilt = np.zeros(block.size)
        tilt[block.coefficients] = _TILT * np.random.default_rng(0).uniform(0.5, 1, len(block.coefficients))
        one = _evolved(surface, tilt, start if peak is None else peak.point)
        other = _evolved(surface, -tilt, one)
        z = (one + other) / 2
        value = self._record_height(surface, z, float(surface(z[:, None])[0]))
        if smooth and value < smooth.value + slack(value):
            return smooth
        if np.abs([one, other] - surface.centre)[:, block.coefficients].max() > _RUNAWAY:
            return None
        self._is_one_of_many = bool(np.abs(one - other)[block.coefficients].max() > 100 * _TILT)
        return self._on_edges(surface, z, value)

    def _clear_of_the_data(self, surface: Surface) -> Optimum | None:
        """A local maximum at which no end touches the data, from coordinates that have no crease."""
        block, axis = surface.block, surface.block.limited[0]
        untied = (
            Coordinate(c.name, c.low, c.high) if isinstance(c, Limited) else c for c in block.coordinates
        )
        plain = replace(block, coordinates=tuple(untied))
        inside = Surface(plain, surface.criterion, plain.free(block.at(surface.centre).values))
        found = self._any_maximum(inside)
        if found is None and block.parameters[block.names[axis]].ends == "lower":
            found = self._any_maximum(inside.holding(axis, -EDGE))
            found = found and _or_just_inside(inside, found, axis)
        if found is None:
            return None
        z = block.free(plain.at(found.z[:, None] + 1e-6 * np.column_stack([0 * found.z, found.basis])).values)
        z[list(found.held)] = -EDGE
        return found._replace(z=z[:, 0], basis=1e6 * (z[:, 1:] - z[:, :1]))

    def _on_edges(self, surface: Surface, z: Floats, value: float) -> Optimum | None:
        block, held = surface.block, {}
        for axis in (axis for axis in surface.axes if may_reach_edge(block, axis)):
            side = np.sign(z[axis] - surface.centre[axis])
            moved = np.where(np.arange(len(z)) == axis, side * EDGE, z)
            bounded = np.isfinite(block.coordinates_at(block.at(z).values)[axis].range[int(side > 0)])
            if bounded and surface(moved[:, None])[0] > value - slack(value):
                z, held[axis] = moved, side * EDGE
        rest = [axis for axis in surface.axes if axis not in held]
        if np.abs(z - surface.centre)[rest].max(initial=0) > _RUNAWAY:
            return None
        if not held and (peak := surface.sharpen(z, 0.1 * np.eye(len(z)))):
            return optimum_of(surface, peak)
        held |= {axis: z[axis] for axis in (*block.limited, *block.coefficients)}
        smooth = Surface(block, surface.criterion, surface.centre, held)
        if not smooth.axes:
            return Optimum(z, float(surface(z[:, None])[0]), np.empty((len(z), 0)), tuple(sorted(held)))
        peak = smooth.climb(z[None, smooth.axes], 20, thorough=True)[0]
        return peak and optimum_of(smooth, peak)


def _or_just_inside(surface: Surface, edge: Optimum, axis: int) -> Optimum | None:
    """The maximum on an edge, or the broad one beside it if the criterion rises inward."""
    nearby = np.where(np.arange(len(edge.z)) == axis, surface.centre[axis] - 6, edge.z)
    if surface(nearby[:, None])[0] <= edge.value:
        return edge
    peak = surface.climb(nearby[None], 60, thorough=True)[0]
    return peak and optimum_of(surface, peak)


def _evolved(surface: Surface, tilt: Floats, start: Floats) -> Floats:
    """The best point of a tilted surface, by differential evolution, begun afresh while that helps."""
    from scipy.optimize import differential_evolution

    rng, best, value = np.random.default_rng(0), start, -np.inf
    box = np.column_stack([surface.centre - _ROOM, surface.centre + _ROOM])
    for spread in 0.3 ** np.arange(_ROUNDS):
        cloud = best + spread * rng.standard_normal((20 + 15 * len(start), len(start)))
        cloud[0] = best
        found = differential_evolution(
            lambda z: np.minimum(-surface(z) - tilt @ z, 1e100),
            box,
            strategy="randtobest1bin",
            maxiter=3000,
            tol=1e-13,
            atol=1e-11,
            recombination=0.95,
            rng=rng,
            polish=False,
            init=cloud.clip(*box.T),
            updating="deferred",
            vectorized=True,
        )
        best, gain, value = found.x, -found.fun - value, -found.fun
        if gain < 1e-8:
            break
    return best
