"""Profile-likelihood intervals: the least and greatest value of a quantity where the likelihood is high.

The region may be curved, cut off by an edge, creased or endless. A population of points copes with all
of these, where a root search along the profile would need a case for each.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.surface import EDGE, centre_of, data_side
from bayescens.errors import NoEstimateError
from bayescens.numerics.optimize import lower_triangular
from bayescens.support.doubts import warn_accuracy
from bayescens.target import Target

_SUPPORT_REACH = 16.0  # an end of the support exp(16) times beyond the data is as good as infinite
_ROUNDS = 400
_FEW = 3  # dimensions


class Region:
    """The points about a maximum z whose log-likelihood is within `drop` of it."""

    def __init__(self, target: Target, z: Floats, basis: Floats, drop: float) -> None:
        self._target, self._z, self._drop = target, z, drop
        self._top = float(target.log_likelihood(z[:, None])[0])
        self._rng = np.random.default_rng(0)
        self._elite = 20 + 20 * target.size
        centre, spread = centre_of(target), np.linalg.norm(basis, axis=1)
        self._anchor = np.where(np.abs(z) < EDGE, z, centre)
        self._room = np.empty((2, target.size))  # how far each axis may go below, and above, the anchor
        for axis, coordinate in enumerate(target.coordinates):
            unbounded = coordinate.low is None and coordinate.high is None
            self._room[:, axis] = max(EDGE, 1e6 * spread[axis]) if unbounded else EDGE
            if target.parameters[coordinate.name].ends and coordinate.high is None:
                # Beyond this, such a family's formulas may be all rounding.
                self._room[1, axis] = min(EDGE, _SUPPORT_REACH * max(1, z[axis] - centre[axis] - 5))
        size = 40 * self._elite
        lengths = math.sqrt(2 * drop) * np.exp(self._rng.uniform(-6, 0.5, size))
        cloud = z[:, None] + basis @ self._rng.standard_normal((basis.shape[1], size)) * lengths
        for axis in np.flatnonzero(spread == 0).tolist():
            if abs(z[axis]) < EDGE:
                cloud[axis] += lengths * self._rng.standard_normal(size)
            else:
                cloud[axis] = centre[axis] + np.sign(z[axis]) * self._rng.uniform(-4, 20, size)
        self._cloud = np.column_stack([z, self._inside(cloud)])

    def _inside(self, points: Floats) -> Floats:
        fall = self._top - self._target.log_likelihood(points)
        # Nothing is higher than the maximum, so a point that seems to be has met rounding.
        return points[:, (fall <= self._drop) & (fall > -1e-4)]

    def range_of(self, function: Callable[[Floats], Floats]) -> tuple[float, float]:
        """The least and the greatest value of a function on the region."""
        return -self._greatest(lambda points: -function(points)) + 0.0, self._greatest(function)

    def meets_support_edge(self) -> bool:
        """Whether the region runs on to where an end of the support touches the data."""
        for axis in range(self._target.size):
            side = data_side(self._target, axis)
            if side and abs(self._z[axis]) < EDGE:
                point = self._evolve(lambda z, axis=axis, side=side: side * z[axis], self._room)[1]  # type: ignore[misc]
                if side * (point[axis] - self._z[axis]) > 30:
                    return True
        return False

    def _greatest(self, function: Callable[[Floats], Floats]) -> float:
        value, point = self._evolve(function, self._room)
        offset, (below, above) = point - self._anchor, self._room / 2
        if value == math.inf:
            return value
        if np.all((-below < offset) & (offset < above)):
            return self._polished(function, value, point) if len(point) > _FEW else value
        # The best point is far out. If halving the room changes the answer, the true one is a limit.
        nearer = self._evolve(function, self._room / 2)[0]
        if abs(value) > 1.5 * abs(nearer) and value > 0:
            return math.inf
        return 0.0 if abs(value) < abs(nearer) / 1.5 else value

    @np.errstate(all="ignore")
    def _polished(self, function: Callable[[Floats], Floats], value: float, point: Floats) -> float:
        """In many dimensions a population stalls a little short. Where all is smooth, gradients finish."""
        from scipy.optimize import minimize

        basis = lower_triangular(self._cloud - self._z[:, None]) * (5 / math.sqrt(self._cloud.shape[1]))
        steps = 1e-4 * np.column_stack([np.eye(len(point)), -np.eye(len(point))])

        def with_slopes(of: Callable[[Floats], Floats], x: Floats) -> tuple[float, Floats]:
            values = of(point[:, None] + basis @ np.column_stack([x, x[:, None] + steps]))
            return float(values[0]), (values[1 : 1 + len(x)] - values[1 + len(x) :]) / 2e-4

        def spare(z: Floats) -> Floats:
            return np.maximum(self._target.log_likelihood(z) - self._top + self._drop * (1 - 1e-7), -1e6)

        start = np.zeros(len(point))
        if not 0 < (unit := float(np.linalg.norm(with_slopes(function, start)[1]))) < math.inf:
            return value
        inside = {
            "type": "ineq",
            "fun": lambda x: with_slopes(spare, x)[0],
            "jac": lambda x: with_slopes(spare, x)[1],
        }
        found = minimize(
            partial(with_slopes, lambda z: (value - function(z)) / unit),
            start,
            jac=True,
            method="SLSQP",
            constraints=inside,
            options={"ftol": 1e-10},
        )
        better = self._inside((point + basis @ found.x)[:, None])
        return max([value, *function(better).tolist()]) if better.size else value

    @np.errstate(all="ignore")
    def _evolve(self, function: Callable[[Floats], Floats], room: Floats) -> tuple[float, Floats]:
        """Keep the best points, and try new ones along the differences between them."""
        rng, size = self._rng, 8 * self._elite
        low, high = (self._anchor - room[0])[:, None], (self._anchor + room[1])[:, None]
        cloud = np.clip(self._cloud, low, high)
        points = self._inside(cloud)
        values = function(points)
        if np.isnan(values).any():
            raise NoEstimateError("it is undefined for some plausible parameter values")
        for turn in range(_ROUNDS):
            best = np.argsort(-values, kind="stable")[: self._elite]
            points, values = points[:, best], values[best]
            if turn == 0:
                span = abs(values[0] - function(self._z[:, None])[0]) or math.inf
            gap, height = values[0] - values[-1], abs(values[0])
            if values[0] == math.inf or (turn > 3 and gap <= max(1e-8 * min(height, span), 1e-13 * height)):
                break
            # While the best are all alike, the whole region gives the directions.
            pool = points if gap > 0 else cloud
            first, second = rng.integers(pool.shape[1], size=(2, size))
            steps = (pool[:, first] - pool[:, second]) * np.exp(rng.normal(-0.7, 1.0, size))
            trials = self._inside(np.clip(points[:, rng.integers(len(best), size=size)] + steps, low, high))
            if trials.size:
                points, values = np.column_stack([points, trials]), np.concatenate([values, function(trials)])
        else:
            interior = np.all(np.abs(points[:, 0] - self._anchor) < room.min(axis=0) / 2)
            if interior and gap > 1e-4 * abs(values[0]):
                warn_accuracy("an end of the profile interval did not settle.")
        return float(values[0]), points[:, 0]
