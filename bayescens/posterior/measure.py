"""A joint posterior as weighted points, over which anything can be averaged."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import NoEstimateError
from bayescens.losses.base import Estimate
from bayescens.posterior.weights import Weights
from bayescens.target import Point, Target

OfParameters = Callable[[Point], Floats]

UNSTABLE = (
    "the expectation is infinite, or rests on the far tail of the posterior. Use the median and an interval"
)
# How far the far tail may move an expectation, as a share of the spread of what is averaged.
_STABLE, _UNSTABLE = 0.02, 0.1


class Average(NamedTuple):
    """Values of a function at weighted points, along the last axis."""

    point: Point
    weight: Floats
    values: Floats
    error_of: Callable[[Floats], Floats]
    """The error of the weighted mean of any such values."""


class Measure(ABC):
    """The posterior of a target's free coordinates.

    `times` are the times at which the function has a kink as an end of the support passes them.
    """

    target: Target
    points: int

    @abstractmethod
    def expect(self, function: OfParameters, times: Sequence[float] = (), log: bool = False) -> Estimate:
        """E[function], or with `log`, log E[exp(function)]. Raises NoEstimateError where it is unstable."""

    @abstractmethod
    def resolve(self, function: OfParameters, times: Sequence[float] = ()) -> Average:
        """Points enough to average a function. Its first row holds probabilities, which judge that."""

    @abstractmethod
    def scatter(self, size: int, rng: np.random.Generator) -> tuple[Floats, Weights]:
        """About `size` points to simulate from, of shape (dimensions, repeats, draws), and their weights."""

    @abstractmethod
    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Equally weighted points."""

    @abstractmethod
    def given_end_beyond(self, name: str, age: float) -> "Measure":
        """The posterior, given that the parameter which ends the support exceeds `age`."""

    @abstractmethod
    def under(self, target: Target) -> "Measure":
        """The same points, weighted for a target that differs only in its priors."""

    @abstractmethod
    def pull(self, target: Target) -> float:
        """The standard deviation of those weights, relative to their mean."""

    @abstractmethod
    def coarser(self) -> "Measure":
        """The same posterior on fewer points, for functions that are costly."""

    @property
    @abstractmethod
    def exact(self) -> "Measure | None":
        """The same posterior by quadrature, where that is possible."""


def log_prior_ratio(new: Target, old: Target, z: Floats) -> Floats:
    """The log ratio of two targets that differ only in their priors."""
    return new.evaluate(lambda point: new.log_prior_at(point) - old.log_prior_at(point), z)


@np.errstate(all="ignore")
def spread_of(weight: Floats, log_ratio: Floats) -> float:
    """The coefficient of variation of a ratio."""
    held = weight > 1e-14
    ratio = np.exp(log_ratio[held] - log_ratio[held].max())
    return math.sqrt(weight[held] @ (ratio / (weight[held] @ ratio) - 1) ** 2)


class Terms(NamedTuple):
    """A weighted mean, and each point's share in its deviation, on a scale where errors add."""

    value: float
    deviations: Floats


@np.errstate(all="ignore")
def weighted_terms(log_weight: Floats, weight: Floats, values: Floats, log: bool) -> Terms:
    """The mean of values, or the log mean of their exponentials. Points too light to hold are left out."""
    if not log:
        values = np.where(weight > 0, values, 0)
        mean = float(weight @ values)
        return Terms(mean, weight * (values - mean))
    log_terms = np.where((weight > 0) | (values < np.inf), log_weight + values, -np.inf)
    top = log_terms.max()
    if not np.isfinite(top):
        return Terms(float(top), weight * np.nan)
    rough = float(top + math.log(np.exp(log_terms - top).sum()))
    # Working with expm1 keeps the result precise where the values hardly vary.
    near = values - rough < 1
    deviations = np.where(near, weight * np.expm1(values - rough), np.exp(log_terms - rough) - weight)
    excess = deviations.sum()
    if not abs(excess) < 0.5:  # the values are too large for their differences to mean anything
        return Terms(math.copysign(math.inf, rough), deviations)
    return Terms(rough + math.log1p(excess), deviations - excess * weight)


def on_plateau(
    log_weight: Floats, values: Floats, bulk: np.ndarray, wider: np.ndarray, log: bool
) -> Estimate:
    """An expectation over the `wider` points, if leaving out all but the `bulk` hardly moves it."""
    found = []
    for kept in (bulk, wider):
        log_share = log_weight[kept] - np.logaddexp.reduce(log_weight[kept])
        found.append(weighted_terms(log_share, np.exp(log_share), values[kept], log))
    moved = abs(found[1].value - found[0].value)
    spread = np.abs(found[0].deviations).sum() + 1e-12 * abs(found[0].value)
    if not moved <= _UNSTABLE * spread < np.inf:
        raise NoEstimateError(UNSTABLE)
    doubt = "the far tail of the posterior moves it. Prefer the median" if moved > _STABLE * spread else ""
    return Estimate(found[1].value, moved, doubt)
