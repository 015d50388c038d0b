"""The joint posterior of all blocks of parameters."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from bayescens.arrays import Floats
from bayescens.families.definition import may_never_fail
from bayescens.numerics.grid import MOST_DIMENSIONS
from bayescens.numerics.sobol import Scrambles
from bayescens.posterior.exact_marginal import ExactMarginal
from bayescens.posterior.marginal import Constant, Marginal
from bayescens.posterior.measure import Measure
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.sampled_marginal import SampledMarginal
from bayescens.posterior.weights import Weights
from bayescens.target import Quantity, Target

_RUNS, _RUN_LENGTH = 16, 2**11
_LARGE_GRID = 12_000  # nodes, beyond which predictions use a coarser grid


class Joint:
    """Either draws of every free parameter, or a quadrature of each block at a tolerance."""

    def __init__(self, target: Target, source: DrawMeasure | float) -> None:
        self.target = target
        self.sample = source if isinstance(source, DrawMeasure) else None
        self.tolerance = None if isinstance(source, DrawMeasure) else source
        self._measures: dict[tuple[int, ...], Measure] = {}
        self._viewed: Joint | None = None

    def viewing(self, target: Target) -> "Joint":
        """The same points, for a view of the target."""
        view = copy(self)
        view.target, view._measures, view._viewed = target, {}, self
        return view

    def measure(self, blocks: Sequence[int]) -> Measure:
        """The posterior of some blocks."""
        key = tuple(blocks)
        if key not in self._measures:
            self._measures[key] = self._build(key)
        return self._measures[key]

    @property
    def of_life(self) -> Measure:
        """The posterior of the parameters that the life distribution reads."""
        return self.measure(self.target.life_blocks)

    @property
    def for_predictions(self) -> Measure:
        """The same on few enough points for a prediction, which is costly at each."""
        measure = self.of_life
        small = isinstance(measure, GridMeasure) and measure.weight.size <= _LARGE_GRID
        return measure if small else measure.coarser

    def _build(self, blocks: tuple[int, ...]) -> Measure:
        target = self.target.part(blocks)
        if self._viewed is not None:
            return self._viewed.measure(blocks).viewing(target)
        if self.sample is not None:
            return self.sample.restricted(target)
        if target.size == 0:
            return DrawMeasure.certain(target)
        if target.size <= MOST_DIMENSIONS:
            assert self.tolerance is not None
            return GridMeasure(target, self.tolerance)
        return _evenly_drawn(target, [self.measure([k]) for k in blocks])

    def reweighted(self, target: Target) -> "Joint":
        """The same points, weighted for a target that differs only in its priors."""
        if self.sample is not None:
            return Joint(target, self.sample.reweighted(target))
        assert self.tolerance is not None
        joint = Joint(target, self.tolerance)
        joint._measures = {(k,): self.measure([k]).reweighted(block) for k, block in enumerate(target.blocks)}
        return joint

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Equally weighted draws of all free coordinates."""
        if self.sample is not None:
            return self.sample.draws(size, rng)
        return np.concatenate([self.measure([k]).draws(size, rng) for k in range(len(self.target.blocks))])

    def marginal(self, quantity: Quantity) -> Marginal:
        """The posterior of a quantity, with no word on the default priors."""
        if quantity.parameter and quantity.parameter in self.target.fixed:
            return Constant(quantity.name, self.target.fixed[quantity.parameter])
        return _marginal(self.measure(quantity.blocks), quantity)


def _evenly_drawn(target: Target, blocks: Sequence[Measure]) -> DrawMeasure:
    """Draws from independent grids, spread by Sobol's points. They do the work of far more random ones."""
    grids = [block.grid for block in blocks if isinstance(block, GridMeasure)]
    levels = Scrambles(target.size, _RUNS, np.random.default_rng(0)).points(0, _RUN_LENGTH)
    parts = np.split(levels.reshape(target.size, -1), np.cumsum([len(grid.z) for grid in grids])[:-1])
    z = np.concatenate([grid.points_at(part) for grid, part in zip(grids, parts, strict=True)])
    return DrawMeasure(target, z, Weights.equal(z.shape[1], runs=_RUNS))


def _marginal(measure: Measure, quantity: Quantity) -> Marginal:
    if isinstance(measure, GridMeasure) and _breaks_off(measure, quantity):
        drawn = _evenly_drawn(measure.target, [measure])
        return SampledMarginal(quantity.name, quantity.on(drawn.target, drawn.z), drawn.weights)
    if isinstance(measure, GridMeasure):
        marginal = ExactMarginal(measure, quantity)
        low, high = marginal._limits
        known = low == high or high - low <= 1e-14 * abs(low) < np.inf
        return Constant(quantity.name, low) if known else marginal
    assert isinstance(measure, DrawMeasure)
    values = quantity.on(measure.target, measure.z)
    if measure.target.size == 0 or quantity.is_constant:
        return Constant(quantity.name, values[0])

    def referee() -> Marginal | None:
        return _marginal(measure.exact, quantity) if measure.exact else None

    return SampledMarginal(quantity.name, values, measure.weights, referee)


def _breaks_off(measure: GridMeasure, quantity: Quantity) -> bool:
    """Whether a quantity turns infinite amid the posterior, at a place that a grid would round to a node."""
    if quantity.parameter or not may_never_fail(measure.target.life.family):
        return False
    return bool(1e-4 < measure.weight[quantity.on(measure.target, measure.z) == np.inf].sum() < 1 - 1e-4)
