"""A family with its parameters given."""

import math

import numpy as np

from bayescens.arrays import NUMPY, Array, without_gradient
from bayescens.errors import ModelError
from bayescens.families import numeric
from bayescens.families.definition import INVERSES, written
from bayescens.families.tails import Tails, log_hazard, parameter_shape, quiet, subset
from bayescens.support import limits
from bayescens.support.arguments import Seed, floats, generator, shown

Size = int | tuple[int, ...] | None


class Distribution(Tails):
    """A family at given parameter values, from ``family(shape=2, scale=1)``.

    Times and parameters broadcast. Every method is defined on the whole line, outside the support too.
    """

    @quiet
    def pdf(self, t: Array) -> Array:
        """The density."""
        return self._xp.exp(self.logpdf(t))

    @quiet
    def cdf(self, t: Array) -> Array:
        """The probability of failure by t."""
        return self._xp.exp(self.logcdf(t))

    @quiet
    def sf(self, t: Array) -> Array:
        """The probability of survival past t: the reliability."""
        return self._xp.exp(self.logsf(t))

    @quiet
    def hazard(self, t: Array) -> Array:
        """The failure rate at t. It is infinite from the end of the support on."""
        return self._xp.exp(self._log_hazard(t))

    def _log_hazard(self, t: Array) -> Array:
        last = -np.inf if self.family._is_defective else np.inf
        return self._on_support(log_hazard, t, -np.inf, last, closed=True)

    @quiet
    def quantile(self, p: Array) -> Array:
        """The time by which a fraction p has failed. It is infinite if so many never fail."""
        p = floats("p", p)
        if not np.all((p >= 0) & (p <= 1)):
            raise ModelError(f"a quantile needs a probability from 0 to 1, not {p}.")
        return invert_tails(self, np.log(p), np.log1p(-p))

    @quiet
    def mean(self) -> Array:
        """The mean life, which is infinite where the tail is too heavy."""
        if formula := getattr(self.family, "mean", None):
            return np.asarray(formula(self._xp, **self.params))[()]
        return numeric.mean(self)[()]

    @quiet
    def draws(self, size: Size = None, *, seed: Seed = None) -> Array:
        """Random lifetimes."""
        return draws_of_survivors(self, 0.0, size, seed)

    def _inverted(self, log_cdf: Array, log_survival: Array) -> Array:
        t = _invert_by_formula(self, log_cdf, log_survival)
        if self._xp.symbolic:
            if t is None:
                raise NotImplementedError(f"{self.family.name} has no formula for its quantile.")
            return t
        if t is None:
            return numeric.time_of(self, log_cdf, log_survival)[()]
        t = np.where(log_cdf == -np.inf, self._low, np.where(log_survival == -np.inf, self.support[1], t))
        lost = np.isnan(t)
        if lost.any():
            tails = (np.broadcast_to(tail, t.shape)[lost] for tail in (log_cdf, log_survival))
            t[lost] = numeric.time_of(subset(self, lost, t.shape), *tails)
        return np.clip(t, *self.support)[()]


@quiet
def draws_of_survivors(life: Distribution, log_reached: Array, size: Size, seed: Seed) -> Array:
    """Random lifetimes of units that have reached the age with this log survival."""
    rng, shape = generator(seed), parameter_shape(life)
    try:
        shape = np.broadcast_shapes(shape, () if size is None else size)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            f"size must be a whole number up to {limits.HELD_VALUES:,} or a shape that fits "
            f"{shape}, not {shown(size)}."
        ) from None
    limits.refuse_beyond(limits.HELD_VALUES, math.prod(shape), "lifetimes", "Draw them in parts.")
    log_survival = log_reached - rng.standard_exponential(shape)
    return invert_tails(life, NUMPY.log1mexp(log_survival), log_survival)


@quiet
def log_between(life: Distribution, low: Array, high: Array) -> Array:
    """The log probability of an interval, as a difference in whichever tail is smaller.

    An interval without end holds the lives that never end too.
    """
    xp = life._xp
    if xp.symbolic:
        # A bound whose tail is lost or negligible moves off the support, where it has no gradient.
        idle_low = without_gradient(life.logcdf(low) <= life.logcdf(high) - 50)
        idle_high = without_gradient(life.logsf(high) <= life.logsf(low) - 50)
        low, high = xp.where(idle_low, -1.0, low), xp.where(idle_high, np.inf, high)
    by_high, past_low = life.logcdf(high), life.logsf(low)
    if life.family._is_defective:
        by_high = xp.where(high < np.inf, by_high, 0.0)
    left = by_high < past_low
    outer = xp.where(left, by_high, past_low)
    inner = xp.where(left, life.logcdf(low), _log_past(life, high))
    return xp.where(outer > -np.inf, outer + xp.log1mexp(inner - outer), -np.inf)


def _log_past(life: Distribution, high: Array) -> Array:
    """The log probability of a life beyond an interval's upper end."""
    log_sf = life.logsf(high)
    return life._xp.where(high < np.inf, log_sf, -np.inf) if life.family._is_defective else log_sf


@quiet
def invert_tails(life: Distribution, log_cdf: Array, log_survival: Array) -> Array:
    """The time with these two log tails. Both are given because either may have lost its precision."""
    return life._inverted(log_cdf, log_survival)


@quiet
def quantile_if_failing(life: Distribution, p: Array) -> Array:
    """The life quantile of the units that can fail, which is finite."""
    if not life.family._is_defective:
        return life.quantile(p)
    log_share = life.logcdf(np.inf) + np.log(p)
    return invert_tails(life, log_share, np.log1p(-np.exp(log_share)))


@quiet
def life_at_share(life: Distribution, low: Array, high: Array, log_by: Array, log_after: Array) -> Array:
    """The time that has these log shares of an interval's probability below it and above it."""
    if np.all(high == np.inf):
        log_survival = life.logsf(low) + log_after
        log_cdf = NUMPY.log1mexp(log_survival)
    else:
        whole = log_between(life, low, high)
        log_cdf = np.logaddexp(life.logcdf(low), log_by + whole)
        log_survival = np.logaddexp(_log_past(life, high), log_after + whole)
        left, other = log_cdf < log_survival, NUMPY.log1mexp(np.minimum(log_cdf, log_survival))
        log_cdf, log_survival = np.where(left, log_cdf, other), np.where(left, other, log_survival)
    return np.clip(invert_tails(life, log_cdf, log_survival), low, high)


def _invert_by_formula(life: Distribution, log_cdf: Array, log_survival: Array) -> Array:
    """The same from the family's own formula: None if it has none, and nan beyond the formula's reach."""
    xp, names = life._xp, written(life.family, *INVERSES)
    if life.family._parts:
        return life.family._invert(xp, life.params, log_cdf, log_survival)  # type: ignore[attr-defined]
    tails = {"inverse_log_cdf": log_cdf, "inverse_log_survival": log_survival}
    if all(name in names for name in tails):
        left = log_cdf < log_survival
        if xp.symbolic:
            return xp.where(left, *(life._value(name, log_p) for name, log_p in tails.items()))
        # Each inverse may be costly, so it is taken only where it is the accurate one.
        t = np.empty(np.broadcast_shapes(np.shape(left), parameter_shape(life)))
        left = np.broadcast_to(left, t.shape)
        for (name, log_p), used in zip(tails.items(), (left, ~left), strict=True):
            t[used] = subset(life, used, t.shape)._value(name, np.broadcast_to(log_p, t.shape)[used])
        return t
    if names == ["quantile"]:
        central = (log_cdf > -12) & (log_survival > -12)
        return xp.where(central, life._value("quantile", xp.exp(log_cdf)), np.nan)
    if names:
        log_p = tails[names[0]]
        return xp.where(log_p < -1e-300, life._value(names[0], log_p), np.nan)
    return None
