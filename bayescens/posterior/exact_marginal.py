"""The marginal of a function of the parameters, by quadrature."""

from functools import cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics.grid import Grid
from bayescens.numerics.lines import Lines
from bayescens.posterior.marginal import refuse_if_undefined, warn_if_inexact
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.smooth import Jump, SignedLog, SmoothMarginal
from bayescens.target import Coordinate, Quantity

_SLACK = 50  # probabilities may miss the grid's tolerance by this factor before it is refined
_CHECKED = np.array([0.005, 0.03, 0.1, 0.2, 0.3, 0.38, 0.47, 0.6, 0.7, 0.8, 0.9, 0.97, 0.995])
_NO_MASS = 1e-9


class ExactMarginal(SmoothMarginal):
    """A quantity's posterior, read off a quadrature grid."""

    def __init__(self, measure: GridMeasure, quantity: Quantity) -> None:
        self.name, self._measure, self._quantity = quantity.name, measure, quantity
        # An atom may begin at the kink. Naming the kink twice crowds the nodes until its cell holds no mass.
        self._grid = measure.grid_for(2 * quantity.times)
        names = measure.target.names
        axis = names.index(quantity.parameter) if quantity.parameter in names else None
        self._axis = None if axis is None or measure.target.coordinates[axis].is_tied else axis
        self._seen = (np.inf, -np.inf)
        self._shortfall = 0.0  # the error of a probability, once it is known to have missed its goal
        if self._axis is None:
            self._values = self._values_on(self._grid)

    def _expect(self, function: Function, log: bool) -> Estimate:
        return self._measure.expect(lambda point: function(self._quantity(point)), self._quantity.times, log)

    def _outgrows_tail(self, log_function: Function) -> bool:
        return self._measure.outgrown_by(lambda point: log_function(self._quantity(point)))

    @property
    def _support(self) -> tuple[float, float]:
        low, high = self._scale.range if isinstance(self._scale, Coordinate) else (-np.inf, np.inf)
        # A limit that holds an atom is a true one.
        least = max([low, *(jump.place for jump in self._jumps if jump.below == 0)])
        return least, min([high, *(jump.place for jump in self._jumps if jump.below > 0)])

    def _is_positive(self, or_zero: bool) -> bool:
        if self._axis is not None and self._limits[0] >= 0:
            return True
        values = self._values_on(self._grid)
        excluded = values < 0 if or_zero else values <= 0
        return bool(self._grid.weight[excluded].sum() < _NO_MASS)

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        return np.array(self._quantity.on(self._measure.target, self._measure.draws(size, rng)))

    def _values_on(self, grid: Grid) -> Floats:
        """The quantity at a grid's nodes. The least and the greatest value seen serve as its limits."""
        values = self._quantity.on(self._measure.target, grid.z)
        held = values[grid.weight > 0]
        self._seen = (
            float(np.fmin.reduce(held, initial=self._seen[0])),
            float(np.fmax.reduce(held, initial=self._seen[1])),
        )
        return values

    @property
    def _limits(self) -> tuple[float, float]:
        if self._axis is not None:
            return self._measure.target.coordinates[self._axis].range
        return self._seen

    @cached_property
    def _jumps(self) -> list[Jump]:
        """A bounded quantity may sit at a limit, as a reliability does at 0 beyond the end of the support."""
        lines = self._lines
        if self._axis is not None:
            return []
        (low, high), jumps = self._limits, []
        at_low, at_high = (self._grid.weight[self._values == end].sum() for end in (low, high))
        if at_low > _NO_MASS and np.count_nonzero(self._values == low) > 1:
            jumps.append(Jump(low, 0.0, lines.tails(lines.range[:1])[0][0]))
        if at_high > _NO_MASS and np.count_nonzero(self._values == high) > 1:
            jumps.append(Jump(high, lines.tails(np.nextafter(lines.range[1:], -np.inf))[0][0], 1.0))
        return jumps

    @cached_property
    def _scale(self) -> Coordinate | SignedLog:  # type: ignore[override]
        if self._axis is not None:
            return self._measure.target.coordinates[self._axis]
        values, weight = self._values, self._grid.weight

        def has_mass(where: np.ndarray) -> bool:
            return bool(weight[where].sum() > _NO_MASS)

        refuse_if_undefined(self.name, values, weight)
        underflows = has_mass((values > 0) & (values < 1e-100)) and self._limits[0] >= 0
        if has_mass(values <= 0) and not underflows:
            usable = np.isfinite(values) & (values != 0) & (weight > 1e-6 * weight.max())
            return SignedLog(3 * float(np.median(np.abs(values[usable]))) if usable.any() else 1.0)
        return Coordinate(self.name, 0.0, None if has_mass(values >= 1) or self._limits[1] > 1 else 1.0)

    @np.errstate(all="ignore")
    def _nodes(self, grid: Grid) -> tuple[Floats, Floats]:
        """The weights and the scores."""
        if self._axis == grid.plan.frame.order[0]:
            # The leading coordinate is constant across each slice, so one line holds it all.
            slices = len(grid.weight)
            return grid.weight.reshape(slices, -1).sum(axis=1), grid.z[self._axis].reshape(slices, -1)[:, 0]
        if self._axis is not None:
            return grid.weight, grid.z[self._axis]
        scores = self._scale.free(self._values if grid is self._grid else self._values_on(grid))
        usable = np.isfinite(scores)
        low, high = (scores[usable].min(), scores[usable].max()) if usable.any() else (0.0, 0.0)
        # Infinite scores stay apart from the rest, since they may be an atom.
        return grid.weight, np.nan_to_num(scores, nan=high, posinf=high + 1, neginf=low - 1)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The nodes' distinct scores in rising order, and the mass below the middle of each."""
        weight, scores = (array.ravel() for array in self._nodes(self._grid))
        order = np.argsort(scores)
        scores, below = scores[order], np.cumsum(weight[order])
        last = np.append(scores[1:] != scores[:-1], True)
        below = below[last]
        return scores[last], below - np.diff(below, prepend=0) / 2

    def _rough(self, p: Floats) -> Floats:
        scores, below = self._table
        return np.interp(p, below, scores)

    @cached_property
    def _lines(self) -> Lines:
        """Lines along the axis that the quantity crosses most squarely, on a grid fine enough for it."""
        grid: Grid | None = self._grid
        levels = self._rough(_CHECKED if self._axis is None else _CHECKED[1::5])
        attempts = []
        goal = self._measure.goal(_SLACK, self._grid)
        while grid is not None:
            weight, scores = self._nodes(grid)
            tried = []
            steepness = np.array([_steepness(weight, scores, k) for k in range(weight.ndim)])
            for axis in np.argsort(-steepness)[: 2 if np.sum(steepness > 0.2 * steepness.max()) > 1 else 1]:
                lines = Lines(weight, scores, axis)
                error = float(lines.errors(levels, smooth=self._axis is not None).max())
                if error <= goal:
                    return lines
                tried.append((error, axis, lines))
            error, axis, lines = min(tried, key=lambda attempt: attempt[0])
            attempts.append((error, lines))
            # Where the fault lies along the lines, as at a turning point, only they need more nodes.
            grid = grid.refined(axis=axis if lines.errors(levels, smooth=True).max() < error / 3 else None)
        self._shortfall, lines = min(attempts, key=lambda attempt: attempt[0])
        return lines

    def _check_method(self, x: Floats) -> None:
        warn_if_inexact(self.name, self._shortfall)

    def _cdf(self, x: Floats) -> Floats:
        cdf = super()._cdf(x)
        # An atom at infinity has a finite score, which a large x may pass.
        for place, below, _ in self._jumps:
            cdf = np.where(x < place, np.minimum(cdf, below), cdf)
        return cdf

    def _tails(self, scores: Floats) -> tuple[Floats, Floats]:
        return self._lines.tails(scores)

    @np.errstate(all="ignore")
    def _cdf_error(self, x: Floats) -> Floats:
        return self._lines.errors(np.clip(self._scale.free(x), -1e300, 1e300)) + 1e-13


def _steepness(weight: Floats, scores: Floats, axis: int) -> float:
    weight, scores = weight.swapaxes(0, axis), scores.swapaxes(0, axis)
    return float((np.minimum(weight[1:], weight[:-1]) * np.abs(scores[1:] - scores[:-1])).sum())
