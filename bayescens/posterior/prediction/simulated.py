"""Predictions by simulation, where no formula is at hand."""

from collections.abc import Callable

import numpy as np

from bayescens.arrays import Floats
from bayescens.posterior.measure import Measure
from bayescens.posterior.sampled_marginal import Referee, SampledMarginal
from bayescens.posterior.weights import Weights

Simulator = Callable[[Floats, np.random.Generator], Floats]
"""Gives random values along its last axis, one for each column of free coordinates."""

_LEAST_DRAWS, _MOST_DRAWS = 4000, 200_000
_BUDGET, _AT_ONCE = 10_000_000, 500_000


def in_parts(simulator: Simulator, cost: int, z: Floats, rng: np.random.Generator) -> Floats:
    """A simulator's values, made a few at a time so that their lives fit in memory."""
    parts = np.array_split(z, min(z.shape[1], -(-z.shape[1] * cost // _AT_ONCE)), axis=1)
    return np.concatenate([simulator(part, rng) for part in parts], axis=-1)


def simulate_over(measure: Measure, simulator: Simulator, cost: int) -> tuple[Floats, Weights]:
    """Values of shape (..., repeats, draws). Each takes `cost` random lives, which sets how many are made."""
    rng = np.random.default_rng(0)
    z, weights = measure.points_to_simulate(int(np.clip(_BUDGET // cost, _LEAST_DRAWS, _MOST_DRAWS)), rng)
    flat = z.reshape(len(z), z.shape[1] * z.shape[2])
    values = in_parts(simulator, cost, flat, rng)
    return values.reshape(*values.shape[:-1], *z.shape[1:]), weights


def simulated(
    name: str, measure: Measure, simulator: Simulator, cost: int, referee: Referee = lambda: None
) -> SampledMarginal:
    return SampledMarginal(name, *simulate_over(measure, simulator, cost), referee)
