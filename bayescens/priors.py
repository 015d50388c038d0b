"""Prior distributions. A rate is always given by keyword."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayescens.arrays import NUMPY, Array, Namespace
from bayescens.errors import ModelError
from bayescens.support.arguments import finite, fraction, positive

__all__ = [
    "Beta",
    "Flat",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "LifeQuantile",
    "LogFlat",
    "Lognormal",
    "Normal",
    "Prior",
    "Uniform",
]

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
BY_KIND: dict[str, type["Prior"]] = {}
"""Each class of prior, by the name that it has in texts and files."""


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """The base of the priors. One that is wider than its parameter's domain is cut and renormalised."""

    proper: ClassVar[bool] = True
    _kind: ClassVar[str]
    _signed: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls._kind = re.sub(r"\B(?=[A-Z])", "-", cls.__name__).lower()  # as in half-normal
            BY_KIND[cls._kind] = cls

    def __post_init__(self) -> None:
        for name, value in hyper_values(self).items():
            check = finite if name in self._signed else positive
            object.__setattr__(self, name, check(f"the {self._kind} prior's {name}", value))

    @property
    def support(self) -> tuple[float, float]:
        """The interval on which the density is positive."""
        return 0.0, math.inf

    @np.errstate(all="ignore")
    def logpdf(self, x: Array) -> Array:
        """The log density."""
        x, (low, high) = np.asarray(x, float), self.support
        return np.where((x < low) | (x > high), -np.inf, log_prior(self, NUMPY, x, hyper_values(self)))[()]

    @np.errstate(all="ignore")
    def cdf(self, x: Array) -> Array:
        """The distribution function."""
        return self._cdf(np.clip(np.asarray(x, float), *self.support))

    @np.errstate(all="ignore")
    def quantile(self, p: Array) -> Array:
        """The inverse of the distribution function."""
        return self._quantile(np.asarray(p, float))

    @abstractmethod
    def _log_density(self, xp: Namespace, x: Array, *args: Any, **hyper: Any) -> Array:
        """The formula behind `log_prior`."""

    def _cdf(self, x: Array) -> Array:
        raise ModelError(
            f"{self} is improper, so it has no probabilities. Use a proper prior, such as a gamma."
        )

    def _quantile(self, p: Array) -> Array:
        return self._cdf(p)

    def _text(self, number: str) -> str:
        shown = [f for f in fields(self) if f.default is MISSING or getattr(self, f.name) != f.default]
        labels = {f.name: f"{f.name}=" if f.kw_only else "" for f in shown}
        return ", ".join(f"{label}{getattr(self, name):{number}}" for name, label in labels.items())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._text('')})"

    def __str__(self) -> str:
        return f"{self._kind}({self._text('.6g')})"


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """Density proportional to (x - shift) ** (shape - 1) * exp(-rate * (x - shift)).

    >>> print(Gamma.from_moments(mean=40, sd=20))
    gamma(4, rate=0.1)
    """

    shape: float
    _: KW_ONLY
    rate: float
    shift: float = 0.0

    _signed = ("shift",)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> "Gamma":
        """The gamma prior with this mean and standard deviation."""
        mean, sd = positive("mean", mean), positive("sd", sd)
        return cls((mean / sd) ** 2, rate=mean / sd / sd)

    @classmethod
    def from_interval(cls, low: float, high: float, mass: float = 0.95) -> "Gamma":
        """The gamma prior that puts `mass` between low and high, and equal tails outside."""
        from scipy.optimize import brentq

        low, high, tail = positive("low", low), positive("high", high), (1 - fraction("mass", mass)) / 2

        def excess(log_shape: float) -> float:
            shape = math.exp(log_shape)
            return special.gammaincinv(shape, tail) / special.gammainccinv(shape, tail) - low / high

        if not excess(-5) < 0 < excess(40):
            raise ModelError(f"no gamma prior spans {low:g} to {high:g}. Give a low end below the high one.")
        shape = math.exp(brentq(excess, -5, 40, xtol=1e-14))
        return cls(shape, rate=float(special.gammainccinv(shape, tail)) / high)

    @property
    def support(self) -> tuple[float, float]:
        return self.shift, math.inf

    def _log_density(self, xp: Namespace, x: Array, shape: Array, rate: Array, shift: Array) -> Array:
        log, log_gamma = (xp.log, xp.gammaln) if xp.symbolic else (math.log, math.lgamma)
        constant = shape * log(rate) - log_gamma(shape)
        excess = x if not xp.symbolic and shift == 0 else x - shift
        return constant + _log_power(xp, shape - 1, xp.log_gap(x, shift)) - rate * excess

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, self.rate * (x - self.shift))

    def _quantile(self, p: Array) -> Array:
        return self.shift + special.gammaincinv(self.shape, p) / self.rate


@dataclass(frozen=True, repr=False)
class InverseGamma(Prior):
    """Density proportional to x ** -(shape + 1) * exp(-scale / x)."""

    shape: float
    _: KW_ONLY
    scale: float

    def _log_density(self, xp: Namespace, x: Array, shape: Array, scale: Array) -> Array:
        return shape * xp.log(scale) - xp.gammaln(shape) - (shape + 1) * xp.log(x) - scale / x

    def _cdf(self, x: Array) -> Array:
        return special.gammaincc(self.shape, self.scale / x)

    def _quantile(self, p: Array) -> Array:
        return self.scale / special.gammainccinv(self.shape, p)


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """Density proportional to x ** (a - 1) * (1 - x) ** (b - 1) on (0, 1)."""

    a: float
    b: float

    support = 0.0, 1.0

    def _log_density(self, xp: Namespace, x: Array, a: Array, b: Array) -> Array:
        constant = xp.gammaln(a + b) - xp.gammaln(a) - xp.gammaln(b)
        return constant + _log_power(xp, a - 1, xp.log(x)) + _log_power(xp, b - 1, xp.log_gap(1.0, x))

    def _cdf(self, x: Array) -> Array:
        return special.betainc(self.a, self.b, x)

    def _quantile(self, p: Array) -> Array:
        return special.betaincinv(self.a, self.b, p)


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """Constant density from low to high."""

    low: float
    high: float

    _signed = ("low", "high")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low >= self.high:
            raise ModelError(f"{self} is empty. Give a low end below the high one.")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _log_density(self, xp: Namespace, x: Array, low: Array, high: Array) -> Array:
        return xp.where(x < xp.inf, -xp.log(high - low), -xp.inf)

    def _cdf(self, x: Array) -> Array:
        return (x - self.low) / (self.high - self.low)

    def _quantile(self, p: Array) -> Array:
        return self.low + p * (self.high - self.low)


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """Normal, with mean mu and standard deviation sigma."""

    mu: float
    sigma: float

    _signed = ("mu",)
    support = -math.inf, math.inf

    def _log_density(self, xp: Namespace, x: Array, mu: Array, sigma: Array) -> Array:
        return -0.5 * ((x - mu) / sigma) ** 2 - xp.log(sigma) - _LOG_ROOT_TWO_PI

    def _cdf(self, x: Array) -> Array:
        return special.ndtr((x - self.mu) / self.sigma)

    def _quantile(self, p: Array) -> Array:
        return self.mu + self.sigma * special.ndtri(p)


@dataclass(frozen=True, repr=False)
class CentredNormal(Normal):
    """A normal prior on the coefficient that a term would have if its interactions and powers were centred.

    That is its effect amid the tested conditions, which does not depend on another covariate's origin.
    """


@dataclass(frozen=True, repr=False)
class HalfNormal(Prior):
    """The absolute value of a normal with mean 0 and standard deviation sigma."""

    sigma: float

    def _log_density(self, xp: Namespace, x: Array, sigma: Array) -> Array:
        return -0.5 * (x / sigma) ** 2 - xp.log(sigma / 2) - _LOG_ROOT_TWO_PI

    def _cdf(self, x: Array) -> Array:
        return special.erf(x / (self.sigma * math.sqrt(2)))

    def _quantile(self, p: Array) -> Array:
        return self.sigma * math.sqrt(2) * special.erfinv(p)


@dataclass(frozen=True, repr=False)
class Lognormal(Prior):
    """The logarithm is normal, with mean mu and standard deviation sigma."""

    mu: float
    sigma: float

    _signed = ("mu",)

    def _log_density(self, xp: Namespace, x: Array, mu: Array, sigma: Array) -> Array:
        log_x = xp.log(x)
        return -0.5 * ((log_x - mu) / sigma) ** 2 - log_x - xp.log(sigma) - _LOG_ROOT_TWO_PI

    def _cdf(self, x: Array) -> Array:
        return special.ndtr((np.log(x) - self.mu) / self.sigma)

    def _quantile(self, p: Array) -> Array:
        return np.exp(self.mu + self.sigma * special.ndtri(p))


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """Improper: constant density over the parameter's domain."""

    proper = False
    support = -math.inf, math.inf

    def _log_density(self, xp: Namespace, x: Array) -> Array:
        return xp.where(x > 0, 0.0, 0.0)


@dataclass(frozen=True, repr=False)
class LogFlat(Prior):
    """Improper: density 1 / x on x > 0, which is flat in log x."""

    proper = False

    def _log_density(self, xp: Namespace, x: Array) -> Array:
        return -xp.log(x)


@dataclass(frozen=True)
class LifeQuantile:
    """A prior on the time by which a fraction p fails, given in place of the scale's prior.

    That time is independent of the other parameters a priori. This puts a prior on the B10 life:

    >>> priors = {"scale": LifeQuantile(0.1, Gamma.from_interval(200, 2000))}
    """

    p: float
    prior: Prior

    def __post_init__(self) -> None:
        fraction("p", self.p)
        if not isinstance(self.prior, Prior) or self.prior.support != (0.0, math.inf):
            raise ModelError(
                f"a life quantile needs a prior on (0, inf), such as a gamma, not {self.prior!r}."
            )

    @property
    def proper(self) -> bool:
        """Whether the prior integrates to one."""
        return self.prior.proper

    def __str__(self) -> str:
        return f"life-quantile({self.p:g}, {self.prior})"


def hyper_values(prior: Prior) -> dict[str, float]:
    """A prior's numbers by name."""
    return {field.name: getattr(prior, field.name) for field in fields(prior)}


def log_prior(prior: Prior, xp: Namespace, x: Array, hyper: Mapping[str, Array]) -> Array:
    """The log density inside the support. `hyper` is passed in so that it can be symbolic."""
    return prior._log_density(xp, x, **hyper)


def log_mass(prior: Prior, low: float, high: float) -> float:
    """The log probability of an interval, or 0 where there is nothing to renormalise."""
    if not prior.proper or (low <= prior.support[0] and high >= prior.support[1]):
        return 0.0
    mass = float(prior.cdf(high) - prior.cdf(low))
    if mass <= 1e-9 * prior.cdf(high) or mass < 1e-300:
        raise ModelError(f"{prior} has almost no mass on ({low:g}, {high:g}). Move it there.")
    return math.log(mass)


def exact_text(prior: Prior) -> str:
    """The same as ``str(prior)``, with every digit."""
    return f"{prior._kind}({prior._text('')})"


def _log_power(xp: Namespace, power: Array, log_x: Array) -> Array:
    """power * log_x, where a power of 0 gives 0 even at x = 0."""
    return xp.where(log_x > -xp.inf, 0.0, 0.0) if not xp.symbolic and power == 0 else power * log_x
