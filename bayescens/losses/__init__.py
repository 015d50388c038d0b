"""Loss functions. Each turns a posterior into a Bayes estimate, and has a posterior risk."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.losses.base import Estimable, Estimate, Loss
from bayescens.support.arguments import finite

__all__ = ["Custom", "Entropy", "Linex", "Loss", "SquaredError"]


@dataclass(frozen=True)
class SquaredError(Loss):
    """SELF: (estimate - truth) ** 2. The estimate is the posterior mean."""

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2

    def _estimate(self, quantity: Estimable) -> Estimate:
        return quantity._mean_of(lambda x: x)

    def _risk(self, quantity: Estimable, estimate: float) -> float:
        return quantity._variance(estimate)

    def __str__(self) -> str:
        return "squared-error"


@dataclass(frozen=True)
class Entropy(Loss):
    """ELF: r ** q - q log r - 1, with r = estimate / truth. The estimate is E[H ** -q] ** (-1 / q).

    The quantity must be positive. With q > 0, too high costs more than too low.
    """

    q: float

    def __post_init__(self) -> None:
        if finite("q", self.q) == 0:
            raise ModelError("entropy loss needs a q other than 0. Entropy(1) is the usual choice.")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return _linex(self.q * np.log(estimate / truth))

    def _estimate(self, quantity: Estimable) -> Estimate:
        if not quantity._is_positive(or_zero=self.q < 0):
            raise NoEstimateError("it can be zero or negative, and entropy loss needs a positive quantity")
        moment = quantity._log_mean_of(lambda x: -self.q * np.log(x))
        value = math.exp(min(-moment.value / self.q, 709))
        return Estimate(value, value * moment.error / abs(self.q), moment.doubt)

    def _risk(self, quantity: Estimable, estimate: float) -> float:
        return self.q * quantity._mean_of(lambda x: np.log(x / estimate)).value

    def __str__(self) -> str:
        return f"entropy({self.q:g})"


@dataclass(frozen=True)
class Linex(Loss):
    """LINEX: exp(d) - d - 1, with d = h * (estimate - truth). The estimate is -log E[exp(-h H)] / h.

    h has the unit 1 / H. With h > 0, too high costs more than too low.
    """

    h: float

    def __post_init__(self) -> None:
        if finite("h", self.h) == 0:
            raise ModelError("LINEX loss needs an h other than 0. Its limit there is SquaredError().")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return _linex(self.h * (estimate - truth))

    def _estimate(self, quantity: Estimable) -> Estimate:
        moment = quantity._log_mean_of(lambda x: -self.h * x)
        doubt = moment.doubt
        if not doubt and quantity._outgrows_tail(lambda x: -self.h * x):
            doubt = (
                "strictly it is infinite, because the loss outgrows the posterior's tail, and this value "
                "leaves the far tail out. Use an h nearer to 0"
            )
        return Estimate(-moment.value / self.h, moment.error / abs(self.h), doubt)

    def _risk(self, quantity: Estimable, estimate: float) -> float:
        return self.h * (quantity._mean_of(lambda x: x).value - estimate)

    def __str__(self) -> str:
        return f"linex({self.h:g})"


@dataclass(frozen=True)
class Custom(Loss):
    """Your own loss, ``function(estimate, truth)``, whose posterior mean is minimised numerically.

    `truth` is an array. It need not be smooth:

    >>> late_costs_nine_times_more = Custom(lambda d, h: np.where(d > h, 9 * (d - h), h - d), "cautious")
    """

    function: Callable[[float, Floats], Array]
    name: str = "custom"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ModelError(f"a custom loss needs a function of (estimate, truth), not {self.function!r}.")

    def __call__(self, estimate: Array, truth: Array) -> Array:
        try:
            return np.asarray(self.function(estimate, truth), float)
        except (TypeError, ValueError):
            return np.vectorize(self.function, otypes=[float])(estimate, truth)

    def _estimate(self, quantity: Estimable) -> Estimate:
        return quantity._from_atoms(lambda values, weights: self._minimum(values, weights)[0])

    def _risk(self, quantity: Estimable, estimate: float) -> float:
        return quantity._from_atoms(lambda values, weights: self._minimum(values, weights)[1]).value

    @np.errstate(all="ignore")
    def _minimum(self, ordered: Floats, weights: Floats) -> tuple[float, float]:
        from scipy.optimize import minimize_scalar

        def risk(estimate: float) -> float:
            return float(np.nan_to_num(weights @ self(estimate, ordered), nan=np.inf, posinf=np.inf))

        # A scan comes first, because the risk may have several minima, or one outside the posterior's range.
        inner = np.interp(np.linspace(0, 1, 41), np.cumsum(weights), ordered)
        span = (inner[-2] - inner[1]) or abs(inner[0]) or 1.0
        outer = span * 4.0 ** np.arange(-2, 10)
        trials = np.unique(np.concatenate([inner[0] - outer, inner, inner[-1] + outer]))
        risks = np.array([risk(trial) for trial in trials])
        best = int(risks.argmin())
        if not np.isfinite(risks[best]) or best in (0, len(trials) - 1):
            raise NoEstimateError("the posterior mean of this loss has no minimum")
        bounds = trials[best - 1], trials[best + 1]
        found = minimize_scalar(risk, bounds=bounds, method="bounded", options={"xatol": 1e-9 * span})
        return (float(found.x), found.fun) if found.fun < risks[best] else (float(trials[best]), risks[best])

    def __str__(self) -> str:
        return self.name


def _linex(x: Array) -> Array:
    return np.expm1(x) - x
