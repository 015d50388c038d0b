"""A criterion over a block's free coordinates, some of which may be held."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.numerics.derivatives import sharpen
from bayescens.numerics.optimize import Peak, maximize_each
from bayescens.target import Point, Target

Criterion = Callable[[Point], Array]

EDGE = 300.0
"""The free coordinate that stands for a bound: the distance that is left, exp(-300), moves nothing."""


def centre_of(target: Target) -> Floats:
    """Free coordinates of a natural size, which follow the unit of time."""
    centre = target.free(target.guess)
    for axis, coordinate in enumerate(target.coordinates_at(target.guess)):
        low, high = coordinate.range
        if math.isfinite(high - low):
            centre[axis] = 0
        elif target.parameters[coordinate.name].ends == "upper" and low > 0:
            centre[axis] = math.log(low)
    return centre


def data_side(target: Target, axis: int) -> int:
    """The direction in which an end of the support nears the data, or 0 for any other parameter."""
    return {"upper": -1, "lower": 1, None: 0}[target.parameters[target.names[axis]].ends]


def smooth_reach(target: Target, z: Floats, times: Sequence[float] = ()) -> Floats:
    """How far each free coordinate can move from z before its own curvature, or a kink, matters."""
    reach = np.array([np.inf if c.low is None and c.high is None else 1.0 for c in target.coordinates])
    reach[target.coefficients] = 1.0
    for axis, kinks in target.kinks_at(times):
        reach[axis] = np.clip(np.abs(kinks - z[axis]).min() / 2, 1e-6, reach[axis])
    return reach


class Surface:
    """A function to maximise. Its points hold only the `axes` that are not `held`."""

    def __init__(
        self, block: Target, criterion: Criterion, centre: Floats, held: Mapping[int, float] | None = None
    ) -> None:
        self.block, self.criterion, self.held = block, criterion, dict(held or {})
        self.axes = [axis for axis in range(block.size) if axis not in self.held]
        self._centre, self.centre = centre, centre[self.axes]
        self.coefficients = [k for k, axis in enumerate(self.axes) if axis in block.coefficients]

    def __call__(self, z: Floats) -> Floats:
        return self.block.evaluate(self.criterion, self.whole(z))

    def whole(self, z: Floats) -> Floats:
        """Points with the held coordinates put back."""
        if not self.held:
            return z
        full = np.empty((self.block.size, *z.shape[1:]))
        full[self.axes] = z
        for axis, value in self.held.items():
            full[axis] = value
        return full

    def holding(self, k: int, value: float) -> "Surface":
        """The same function with its k-th coordinate held too."""
        return Surface(self.block, self.criterion, self._centre, {**self.held, self.axes[k]: value})

    @cached_property
    def kinks(self) -> dict[int, Floats]:
        """Where the function is not smooth along each of its coordinates."""
        # On the far side a kink may be a cusp, so steep that rounding matters. These lie on the near side.
        return {
            self.axes.index(axis): z + 1e-12 * data_side(self.block, axis)
            for axis, z in self.block.kinks().items()
            if axis in self.axes
        }

    def sharpen(self, point: Floats, basis: Floats) -> Peak | None:
        """The smooth, strict maximum next to a point, if there is one."""
        return sharpen(self, point, basis, smooth_reach(self.block, self.whole(point))[self.axes])

    def climb(self, starts: Floats, steps: int, thorough: bool) -> tuple[Peak | None, Floats, float]:
        """Climb from each row: the smooth, strict maximum if one is reached; the highest point; its value.

        A `thorough` climb also tests a top too flat for the wide steps of the climb itself to confirm.
        """
        plain = 0.3 * np.eye(starts.shape[1])
        found = maximize_each(self, starts, np.tile(plain, (len(starts), 1, 1)), 5e-3, steps)
        top = found.value.argmax()
        row = (found.value + 1e-4 * found.converged).argmax()
        peak = self.sharpen(found.point[row], found.basis[row]) if found.converged[row] else None
        if peak is None and thorough:
            peak = self.sharpen(found.point[top], plain)
        return peak, found.point[top], float(found.value[top])
