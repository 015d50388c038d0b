"""The posterior of one quantity."""

import math
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.losses import Estimate, Loss, SquaredError
from bayescens.losses.base import Function
from bayescens.posterior.central import TRIMMED, Trimmed
from bayescens.posterior.law import Law
from bayescens.posterior.measure import UNSTABLE
from bayescens.posterior.sway import SWAYED, Influence
from bayescens.support import limits
from bayescens.support.arguments import Seed, fraction, generator, known_floats, whole
from bayescens.support.doubts import warn_accuracy

_FAR_TAIL = 1e-3
_NOISE = 1e-8  # the grid leaves out this much
_LONGEST = 1e299
_CURVE = 10  # from this many values on, they are taken to be for a curve


class Marginal(Law):
    """The posterior of one quantity: a parameter, a function of the parameters, or a prediction.

    Medians and intervals always exist. An expectation that does not raises NoEstimateError. Under
    default priors it is taken over the central 99% instead, with an AccuracyWarning, and any answer that
    those priors move has one too.
    """

    _influence: Influence | None = None
    _may_be_infinite = False
    """Whether some units never fail."""

    def mean(self) -> float:
        """The posterior mean."""
        return self.estimate(SquaredError())

    def sd(self) -> float:
        """The posterior standard deviation."""
        found = self._answered(lambda quantity: quantity._spread(), is_spread=True)
        return self._told("standard deviation", found)

    def median(self) -> float:
        """The posterior median."""
        median = self._middle()
        self._check(median, 0.5)
        return median

    def quantile(self, p: Array) -> Any:
        """The least value at which the distribution function reaches p."""
        levels = known_floats("p", p)
        if not np.all((levels >= 0) & (levels <= 1)):
            raise ModelError(f"a quantile needs a probability from 0 to 1, not {p}.")
        result = _elementwise(self._quantile, levels)
        tail = np.minimum(levels, 1 - levels).ravel()
        far = (tail > 0) & (tail < _FAR_TAIL)
        if far.any() and not self._is_accurate_in_tail(np.ravel(result)[far], tail[far]):
            warn_accuracy(f"the quantile {p} of {self.name} lies too far in the tail to be accurate.")
        self._check(result, levels)
        return result

    def cdf(self, x: Array) -> Any:
        """The probability that the quantity is at most x."""
        return self._probability(x, above=False)

    def sf(self, x: Array) -> Any:
        """The probability that the quantity exceeds x."""
        return self._probability(x, above=True)

    def never(self) -> float:
        """The probability that a predicted failure never comes, or that a quantile or mean life is infinite.

        It is 0 unless the family is `Limited`. Where it is not 0, the quantiles beyond it are infinite and
        there is no mean.
        """
        if self._never:
            self._check(_LONGEST, 1 - self._never)
        return self._never

    @cached_property
    def _never(self) -> float:
        if not self._may_be_infinite or self._limits[1] < np.inf:
            return 0.0
        chance = float(1 - self._cdf(np.array([_LONGEST]))[0])
        return min(chance, 1.0) if chance > _NOISE else 0.0

    def _shortest(self, mass: float) -> tuple[float, float]:
        """An interval that must be endless starts as late as it can."""
        if self._never > 1 - mass:
            return float(self._quantile(np.array([1 - mass]))[0]), math.inf
        return self._hpd(mass)

    def pdf(self, x: Array) -> Any:
        """The density at x. For a count, the probability of x."""
        density = _elementwise(self._pdf, known_floats("x", x))
        self._check([], [])
        return density

    def interval(self, mass: float = 0.95) -> tuple[float, float]:
        """The equal-tailed interval."""
        tail = (1 - fraction("mass", mass)) / 2
        low, high = self.quantile([tail, 1 - tail])
        return float(low), float(high)

    def hpd(self, mass: float = 0.95) -> tuple[float, float]:
        """The highest-density interval: the shortest with this mass, on the quantity's own scale."""
        mass = fraction("mass", mass)
        ends = self._shortest(mass)
        self._check(ends, [(1 - mass) / 2, (1 + mass) / 2])
        return ends

    def draws(self, size: int = 4000, *, seed: Seed = None) -> Floats:
        """Equally weighted random values."""
        return self._draws(whole("size", size, 1, limits.DRAWS), generator(seed))

    def error(self, loss: Loss | None = None) -> float:
        """The numerical error of an estimate, by default the mean.

        It is a Monte Carlo standard error for sampled results, and a cautious bound for quadrature.
        """
        return self._answered(lambda quantity: quantity._estimated(loss or SquaredError())).error

    def quantile_error(self, p: float = 0.5) -> float:
        """The numerical error of a quantile, in the same sense as `error`."""
        p = fraction("p", p)
        step = 0.1 * min(p, 1 - p)
        low, at, high = self._quantile(np.array([p - step, p, p + step]))
        if high == np.inf and self._never:
            return 0.0 if low == np.inf else math.inf
        error = float(self._cdf_error(np.array([at]))[0])
        return 0.0 if low == high or error == 0 else error * float(high - low) / (2 * step)

    def __repr__(self) -> str:
        median, low, high = centre_and_hpd(self, 0.95)
        doubt = f". Doubtful: {SWAYED}." if is_moved_by_defaults(self) else ""
        never = f", never with probability {self._never:.3g}" if self._never else ""
        return f"{self.name}: median {median:.5g}, 95% HPD {low:.5g} to {high:.5g}{never}{doubt}"

    def _estimated(self, loss: Loss) -> Estimate:
        if isinstance(loss, SquaredError):
            self._refuse_if_tail_decides(f"{loss} estimate")
        return super()._estimated(loss)

    def _spread(self) -> Estimate:
        self._refuse_if_tail_decides("standard deviation")
        return super()._spread()

    def _refuse_if_tail_decides(self, what: str) -> None:
        if self._never:
            raise NoEstimateError(
                f"{self.name} has no {what}: it is infinite with probability {self._never:.3g}, since some "
                "units never fail."
            )
        if self._influence is not None and self._influence.decides_the_mean:
            raise NoEstimateError(f"{self.name} has no {what}: {SWAYED}.")

    def _judged(self, estimate: Callable[[Any], Estimate], is_spread: bool = False) -> Estimate:
        """An estimate, which is doubtful also where the default priors move it."""
        found = estimate(self)
        if self._influence is not None and self._influence.moves(estimate, found, is_spread):
            return found._replace(doubt=SWAYED)
        return found

    def _answered(self, estimate: Callable[[Any], Estimate], is_spread: bool = False) -> Estimate:
        """The same for a direct call. A tail that the user never chose is no reason to refuse it."""
        try:
            return self._judged(estimate, is_spread)
        except NoEstimateError:
            if self._influence is None or self._never:
                raise
            return estimate(Trimmed(self.name, self._quantile))._replace(doubt=TRIMMED)

    def _middle(self) -> float:
        """The median, with no checks."""
        return float(self._quantile(np.array([0.5]))[0])

    def _check_method(self, x: Floats) -> None:
        """Warn if the probabilities below these values are less accurate than the method should give."""

    def _check(self, x: Array, p: Array) -> None:
        """Warn of any doubt about the values x, below which lie about the probabilities p."""
        self._check_method(np.ravel(x))
        if self._influence is not None and self._influence.moves_tail(np.ravel(x), np.ravel(p)):
            warn_accuracy(f"the posterior of {self.name} is doubtful: {SWAYED}.")

    def _probability(self, x: Array, above: bool) -> Any:
        places = known_floats("x", x)
        places = np.minimum(places, _LONGEST)[...] if self._never else places
        below = _elementwise(lambda flat: np.clip(self._cdf(flat), 0, 1), places)
        found = 1 - below if above else below
        self._check(places, below)
        low, high = self._support
        small = (np.ravel(found) < _FAR_TAIL) & (places.ravel() > low) & (places.ravel() < high)
        # Along a curve, what is too small to be accurate is too small to be seen.
        if small.any() and places.size < _CURVE:
            tails, at = np.ravel(found)[small], places.ravel()[small]
            if not self._is_accurate_in_tail(at, tails):
                warn_accuracy(
                    f"the probability that {self.name} lies {'above' if above else 'below'} "
                    f"{at[tails.argmin()]:g} is too small to be accurate. Read it as next to nothing."
                )
        return found

    def _is_positive(self, or_zero: bool) -> bool:
        edge = -5e-324 if or_zero else 0.0
        return self._limits[0] > edge or self._cdf(np.array([edge]))[0] < 1e-9

    def _is_accurate_in_tail(self, x: Floats, tail: Floats) -> bool:
        """Whether the probabilities of these tails are known to within a tenth."""
        return bool(np.all(self._cdf_error(x) < 0.1 * tail) and tail.min() > _NOISE)


def centre_and_hpd(marginal: Marginal, mass: float) -> tuple[float, float, float]:
    """The median and the ends of the HPD interval, for callers that tell of the default priors themselves."""
    low, high = marginal._shortest(mass)
    found = marginal._middle(), low, high
    marginal._check_method(np.array(found))
    return found


def is_moved_by_defaults(marginal: Marginal) -> bool:
    """Whether the default priors move the median, or an end of the 95% interval."""
    return marginal._influence is not None and marginal._influence.moves_the_bulk


def silent_on_defaults(marginal: Marginal) -> Marginal:
    """The same marginal, without its warnings about the default priors."""
    twin = copy(marginal)
    twin._influence = None
    return twin


def warn_if_inexact(name: str, error: float, reason: str = "") -> None:
    """Warn if an error in a quantity's probabilities is large enough to matter."""
    if error > 5e-3:
        warn_accuracy(f"probabilities for {name} are accurate only to about {error:.1g}{reason}.")


def refuse_if_undefined(name: str, values: Floats, weight: Floats) -> None:
    """Raise ModelError if the values that are NaN hold any mass."""
    if weight[np.isnan(values)].sum() > 1e-9:
        raise ModelError(f"{name} is undefined (NaN) for some plausible parameter values. Check its formula.")


def _elementwise(function: Function, x: Floats) -> Any:
    result = function(x.ravel()).reshape(x.shape) if x.size else x
    return float(result) if x.ndim == 0 else result


class Constant(Marginal):
    """A quantity that is known."""

    def __init__(self, name: str, value: float) -> None:
        self.name, self._value = name, np.array([float(value)])

    @property
    def _limits(self) -> tuple[float, float]:
        return float(self._value[0]), float(self._value[0])

    @np.errstate(all="ignore")
    def _expect(self, function: Function, log: bool) -> Estimate:
        value = float(function(self._value)[0])
        if not math.isfinite(value):
            raise NoEstimateError(UNSTABLE)
        return Estimate(value, 0.0)

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        return Estimate(statistic(self._value, np.ones(1)), 0.0)

    def _cdf(self, x: Floats) -> Floats:
        return (x >= self._value).astype(float)

    def _cdf_error(self, x: Floats) -> Floats:
        return np.zeros(len(x))

    def _is_accurate_in_tail(self, x: Floats, tail: Floats) -> bool:
        return True

    def _pdf(self, x: Floats) -> Floats:
        return np.where(x == self._value, np.inf, 0.0)

    def _quantile(self, p: Floats) -> Floats:
        return np.full(len(p), self._value[0])

    def _hpd(self, mass: float) -> tuple[float, float]:
        return self._limits

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        return np.full(size, self._value[0])
