"""A loss, and what it needs of a posterior, exact or approximate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from bayescens.arrays import Array, Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.support.doubts import warn_accuracy

Function = Callable[[Floats], Floats]
"""A function of a quantity, applied to each of its values."""


class Estimate(NamedTuple):
    """A number, its error, and the reason to doubt it, if there is one."""

    value: float
    error: float
    doubt: str = ""


class Loss(ABC):
    """The base of the losses. Call one as ``loss(estimate, truth)``."""

    @abstractmethod
    def __call__(self, estimate: Array, truth: Array) -> Array:
        """The loss of answering `estimate` when the quantity is `truth`."""

    @abstractmethod
    def _estimate(self, quantity: "Estimable") -> Estimate: ...

    @abstractmethod
    def _risk(self, quantity: "Estimable", estimate: float) -> float: ...


class Estimable(ABC):
    """A quantity whose posterior expectations can be taken."""

    name: str

    def estimate(self, loss: Loss) -> float:
        """The Bayes estimate under a loss. Raises NoEstimateError where it does not exist."""
        return self._told(f"{loss} estimate", self._answered(lambda quantity: quantity._estimated(loss)))

    def risk(self, loss: Loss) -> float:
        """The posterior risk: the expected loss of the Bayes estimate."""

        def risk(quantity: Estimable) -> Estimate:
            best = quantity._estimated(loss)
            with self._naming(f"{loss} risk"):
                return Estimate(quantity._risk_at(loss, best.value), 0.0, best.doubt)

        return self._told(f"{loss} risk", self._answered(risk, is_spread=True))

    def _told(self, what: str, found: Estimate) -> float:
        """An estimate's value, with a warning of any doubt about it."""
        if found.doubt:
            warn_accuracy(f"the {what} of {self.name} is doubtful: {found.doubt}.")
        return found.value

    def _risk_at(self, loss: Loss, estimate: float) -> float:
        return float(loss._risk(self, estimate))

    def _estimated(self, loss: Loss) -> Estimate:
        if isinstance(loss, type) or not hasattr(loss, "_estimate"):
            raise ModelError(
                f"{loss!r} is not a loss. Use losses.SquaredError(), losses.Entropy(q), losses.Linex(h), "
                "or losses.Custom(function)."
            )
        with self._naming(f"{loss} estimate"):
            value, error, doubt = loss._estimate(self)
        return Estimate(float(value), float(error), doubt)

    def _judged(self, estimate: Callable[[Any], Estimate], is_spread: bool = False) -> Estimate:
        """An estimate of this quantity, with any further doubt that its kind can tell."""
        return estimate(self)

    def _answered(self, estimate: Callable[[Any], Estimate], is_spread: bool = False) -> Estimate:
        """The same for a direct call, which unlike a table cannot mark a cell as empty."""
        return self._judged(estimate, is_spread)

    def _spread(self) -> Estimate:
        """The standard deviation."""
        with self._naming("standard deviation"):
            variance = self._mean_square_about(self._mean_of(lambda x: x).value)
        sd = math.sqrt(variance.value)
        return Estimate(sd, variance.error / (2 * sd) if sd else 0.0, variance.doubt)

    def _variance(self, mean: float) -> float:
        return self._told("variance", self._mean_square_about(mean))

    def _mean_square_about(self, centre: float) -> Estimate:
        return self._mean_of(lambda x: (x - centre) ** 2)

    def _outgrows_tail(self, log_function: Function) -> bool:
        """Whether E[exp(log_function(H))] is seen to be infinite, however far out that happens."""
        return False

    @contextmanager
    def _naming(self, what: str) -> Iterator[None]:
        try:
            yield
        except NoEstimateError as error:
            raise NoEstimateError(f"{self.name} has no {what}: {error}.") from None

    @abstractmethod
    def _mean_of(self, function: Function) -> Estimate:
        """E[function(H)]."""

    @abstractmethod
    def _log_mean_of(self, log_function: Function) -> Estimate:
        """log E[exp(log_function(H))]."""

    @abstractmethod
    def _is_positive(self, or_zero: bool) -> bool:
        """Whether all but a negligible part of the posterior is positive."""

    @abstractmethod
    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        """A statistic of many sorted, weighted values that stand for the posterior."""


def bare_estimate(quantity: Estimable, loss: Loss) -> Estimate:
    """The loss's own formula on a quantity, with no checks."""
    return loss._estimate(quantity)


def judged_estimate(quantity: Estimable, loss: Loss) -> Estimate:
    """The Bayes estimate with its error, and any doubt as data in place of a warning."""
    return quantity._judged(lambda each: each._estimated(loss))
