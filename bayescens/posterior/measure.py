"""A joint posterior as weighted points, over which anything can be averaged."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimate
from bayescens.posterior.weights import Weights
from bayescens.target import Point, Target

OfParameters = Callable[[Point], Floats]

UNSTABLE = (
    "the expectation is infinite, or rests on the far tail of the posterior. Use the median and an interval"
)
"""Why an expectation is refused."""
UNDEFINED = "it is undefined for some plausible parameter values"
# How far the far tail may move an expectation, as a share of the spread of what is averaged.
_STABLE, _UNSTABLE = 0.02, 0.1


class Tabulated(NamedTuple):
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
    z: Floats
    """The points, of shape (dimensions, ...)."""
    weight: Floats
    _viewed: Any = None

    @abstractmethod
    def expect(self, function: OfParameters, times: Sequence[float] = (), log: bool = False) -> Estimate:
        """E[function], or with `log`, log E[exp(function)]. Raises NoEstimateError where it is unstable."""

    @abstractmethod
    def tabulate(self, function: OfParameters, times: Sequence[float] = ()) -> Tabulated:
        """A function at enough points to average it, as judged on the probabilities in its first row."""

    @abstractmethod
    def points_to_simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Weights]:
        """About `size` points to simulate from, of shape (dimensions, repeats, draws), and their weights."""

    @abstractmethod
    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Equally weighted points."""

    @abstractmethod
    def given_end_beyond(self, name: str, age: float) -> "Measure":
        """The posterior, given that the parameter which ends the support exceeds `age`."""

    @abstractmethod
    def reweighted(self, target: Target) -> "Measure":
        """The same points, weighted for a target that differs only in its priors."""

    def viewing(self, target: Target) -> Self:
        """The same points, for a view of the target."""
        view = copy(self)
        view.target, view._viewed = target, self._viewed or self
        for name in ("coarser", "exact"):
            vars(view).pop(name, None)
        return view

    def _seen_from_here(self, measure: Any) -> Any:
        """One of the viewed measure's relatives, which is then computed once for all views."""
        return measure and measure.viewing(self.target)

    @np.errstate(all="ignore")
    def shift_bound(self, target: Target) -> float:
        """The most standard deviations by which such a target can move a mean.

        That is the coefficient of variation of the ratio of the priors.
        """
        held = self.weight > 1e-14
        weight, log_ratio = self.weight[held], log_prior_ratio(target, self.target, self.z)[held]
        ratio = np.exp(log_ratio - log_ratio.max())
        return math.sqrt(weight @ (ratio / (weight @ ratio) - 1) ** 2)

    @property
    @abstractmethod
    def coarser(self) -> "Measure":
        """The same posterior on fewer points, for functions that are costly."""

    @property
    @abstractmethod
    def exact(self) -> "Measure | None":
        """The same posterior by quadrature, where that is possible."""


def log_prior_ratio(new: Target, old: Target, z: Floats) -> Floats:
    """The log ratio of two targets that differ only in their priors."""
    return new.evaluate(lambda point: new.log_prior_at(point) - old.log_prior_at(point), z, reads_data=False)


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

    def over(kept: np.ndarray) -> Terms:
        log_share = log_weight[kept] - np.logaddexp.reduce(log_weight[kept])
        return weighted_terms(log_share, np.exp(log_share), values[kept], log)

    narrow, wide = over(bulk), over(wider)
    moved = abs(wide.value - narrow.value)
    spread = np.abs(narrow.deviations).sum() + 1e-12 * abs(narrow.value)
    if not moved <= _UNSTABLE * spread < np.inf:
        raise NoEstimateError(UNSTABLE)
    doubt = "the far tail of the posterior moves it. Prefer the median" if moved > _STABLE * spread else ""
    return Estimate(wide.value, moved, doubt)
