"""A posterior held by random draws."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.losses import Estimate
from bayescens.numerics.grid import MOST_DIMENSIONS
from bayescens.numerics.pareto import pareto_k, stands_out
from bayescens.posterior.measure import (
    UNDEFINED,
    UNSTABLE,
    Measure,
    OfParameters,
    Tabulated,
    log_prior_ratio,
    weighted_terms,
)
from bayescens.posterior.on_grid import GridMeasure, given_end_beyond, light_tolerance
from bayescens.posterior.precision import WANTED_SIZE, effective_draws
from bayescens.posterior.thinning import thin
from bayescens.posterior.weights import Weights
from bayescens.support.doubts import warn_accuracy
from bayescens.target import Target

_FEW = 100  # effective draws below which an error estimate cannot be trusted
_HEAVY = 0.6  # a Pareto k
_SLIGHT = 0.01  # a share of the spread that one draw may hold, whatever its tail looks like
_ENOUGH = 5000  # draws for a costly average
_SHORTER_RUNS = (2**13, 2**14, 2**15, 2**16)


class DrawMeasure(Measure):
    """Weighted draws of shape (dimensions, draws). With no free parameter, one draw of nothing.

    An average of draws is finite even where the expectation is not, so quadrature referees it. Beyond the
    reach of quadrature, the tail of the draws does.
    """

    def __init__(self, target: Target, z: Floats, weights: Weights) -> None:
        self.target, self.z, self.weights = target, z, weights
        self.point, self.weight = target.at(z), weights.plain

    @classmethod
    def certain(cls, target: Target) -> "DrawMeasure":
        return cls(target, np.empty((0, 1)), Weights.equal(1))

    @classmethod
    def of(cls, measure: Measure, size: int) -> "DrawMeasure":
        """Independent draws from a grid."""
        return cls(measure.target, measure.draws(size, np.random.default_rng(0)), Weights.equal(size))

    def restricted(self, target: Target) -> "DrawMeasure":
        """The same draws, of some of the parameters."""
        if target.size == 0:
            return DrawMeasure.certain(target)
        axes = [self.target.names.index(name) for name in target.names]
        return DrawMeasure(target, self.z[axes], self.weights)

    @cached_property
    def exact(self) -> GridMeasure | None:
        if self._viewed:
            return self._seen_from_here(self._viewed.exact)
        if not (0 < self.target.size <= MOST_DIMENSIONS and self.target.suits_a_grid):
            return None
        try:
            measure = GridMeasure(self.target, light_tolerance(self.target))
        except ModelError:
            return None
        return measure if measure.grid.error < 2e-3 else None

    @np.errstate(all="ignore")
    def expect(self, function: OfParameters, times: Sequence[float] = (), log: bool = False) -> Estimate:
        values = np.broadcast_to(function(self.point), self.z.shape[1:])
        referee = self.exact.expect(function, times, log) if self.exact else None
        return average_of_draws(self.weights, values[None], log, referee)

    @np.errstate(all="ignore")
    def tabulate(self, function: OfParameters, times: Sequence[float] = ()) -> Tabulated:
        values = np.where(self.weight > 0, function(self.point), 0)
        return Tabulated(self.point, self.weight, values, self.weights.errors_of_means)

    def points_to_simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Weights]:
        if self.target.size == 0:
            return np.empty((0, 1, size)), Weights.equal(size)
        return np.repeat(self.z[:, None], max(1, size // self.z.shape[1]), axis=1), self.weights

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        # Systematic resampling repeats no draw more often than it must.
        marks = (rng.random() + rng.permutation(size)) / size
        # Even steps through Sobol's points would keep to one part of the space.
        order = rng.permutation(len(self.weight)) if self.weights.runs else np.arange(len(self.weight))
        chosen = np.searchsorted(np.cumsum(self.weight[order]), marks)
        return self.z[:, order[np.minimum(chosen, len(order) - 1)]]

    def given_end_beyond(self, name: str, age: float) -> "DrawMeasure":
        target, axis = given_end_beyond(self.target, name, age), self.target.names.index(name)
        possible = (self.point.values[name] > age) & (self.weight > 0)
        cure = "Use quadrature" if target.size <= MOST_DIMENSIONS else "Use more draws"
        if not possible.any():
            raise ModelError(f"no posterior draw lets a unit reach the age {age:g}. {cure}, or a lower age.")
        z = np.where(possible, self.z, self.z[:, possible][:, :1])
        z[axis] = target.coordinates[axis].free(self.target.coordinates[axis].value(z[axis]))
        weights = self.weights.tilted(np.where(possible, 0, -np.inf))
        if weights.effective_size < _FEW:
            warn_accuracy(f"only {possible.sum()} draws let a unit reach the age {age:g}. {cure}.")
        return DrawMeasure(target, z, weights)

    def reweighted(self, target: Target) -> "DrawMeasure":
        return DrawMeasure(target, self.z, self.weights.tilted(log_prior_ratio(target, self.target, self.z)))

    def thinned(self, size: int) -> "DrawMeasure":
        """The same posterior on about `size` well spread draws, whose errors are still their own."""
        if self.z.shape[1] < 1.5 * size:
            return self
        return DrawMeasure(self.target, *thin(self.z, self.weights, size))

    @cached_property
    def coarser(self) -> "DrawMeasure":
        """Long chains, thinned, or as little of some runs as keeps a smooth average accurate."""
        if self._viewed:
            return self._seen_from_here(self._viewed.coarser)
        if self.weights.runs is None:
            return self if self.weights.chains is None or np.ptp(self.weights.log) else self.thinned(_ENOUGH)
        for size in _SHORTER_RUNS:
            fewer = self.thinned(size)
            if fewer is self or effective_draws(fewer.z, fewer.weights, quantiles=False) > 2 * WANTED_SIZE:
                break
        return fewer


@np.errstate(all="ignore")
def average_of_draws(
    weights: Weights, values: Floats, log: bool, referee: Estimate | None = None
) -> Estimate:
    """The mean of values of shape (repeats, draws), with its Monte Carlo error."""
    repeats, flat = len(values), values.ravel()
    log_weight = np.tile(weights.log, repeats) - math.log(repeats)
    value, deviations = weighted_terms(log_weight, np.exp(log_weight), flat, log)
    if not math.isfinite(value):
        raise NoEstimateError(UNDEFINED if math.isnan(value) else UNSTABLE)
    error, doubt = weights.error(deviations.reshape(repeats, -1).sum(axis=0)), ""
    sizes = np.abs(deviations)
    if error <= 1e-14 * abs(value):
        return Estimate(value, error)
    if referee is not None:
        doubt = referee.doubt
        if abs(value - referee.value) > 5 * error + 3 * referee.error:
            doubt = "the draws miss the tail that decides it. Use quadrature, or many more draws"
    # Few distinct values among the largest are an atom, and no tail.
    if not doubt and len(np.unique(np.partition(sizes, -min(_FEW, len(sizes)))[-_FEW:])) > _FEW // 5:
        # The terms' tail falls as a power. From a k of 1/2 their variance is infinite, from 1 their mean.
        matters = weights.runs is None or (stands_out(sizes) and sizes.max() > _SLIGHT * sizes.sum())
        k = pareto_k(sizes) if matters else 0.0
        heavy = f"a few draws decide it (Pareto k is {k:.2f})"
        if k > 1 and referee is None:
            raise NoEstimateError(UNSTABLE)
        if k > _HEAVY and referee is None:
            doubt = f"{heavy}: its error is unreliable, and it may not exist"
        elif k > _HEAVY:
            doubt = f"{heavy}, so its error is unreliable. Use quadrature"
        elif referee is not None and k > _HEAVY / 2:
            # An estimate of k is rough, and the variance may yet be infinite.
            error = max(error, abs(value - referee.value) / 2)
    if not doubt and sizes.max() > 0.15 * sizes.sum() and len(flat) > _FEW:
        cure = "Use more draws" if referee is None else "Use quadrature, or more draws"
        doubt = f"a few draws decide it, so its Monte Carlo error is unreliable. {cure}"
    return Estimate(value, error, doubt)
