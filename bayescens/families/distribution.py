"""A family with its parameters given."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayescens.arrays import NUMPY, Array, Edge, Namespace
from bayescens.errors import ModelError
from bayescens.families import numeric
from bayescens.families.parameter import PowerRate, Unit
from bayescens.families.printed import evaluated
from bayescens.support import limits
from bayescens.support.arguments import Seed, floats, generator, shown

if TYPE_CHECKING:
    from bayescens.families.base import Family

quiet = np.errstate(all="ignore")


class Distribution:
    """A family at given parameter values, from ``family(shape=2, scale=1)``.

    Times and parameters broadcast. Every method is defined on the whole line, outside the support too.
    """

    def __init__(self, family: "Family", params: Mapping[str, Array], xp: Namespace = NUMPY) -> None:
        self.family = family
        self.params = params
        self._xp = xp
        self._low: Array = 0.0
        self._high: Array = None
        for parameter in family.parameters:
            if parameter.ends == "lower":
                self._low = params[parameter.name]
            elif parameter.ends == "upper":
                self._high = params[parameter.name]

    def __repr__(self) -> str:
        return f"{self.family.name}({', '.join(f'{k}={v}' for k, v in self.params.items())})"

    @property
    def support(self) -> tuple[Array, Array]:
        """The least and the greatest possible life."""
        return self._low, np.inf if self._high is None else self._high

    @quiet
    def logpdf(self, t: Array) -> Array:
        """The log density."""
        return self._on_support(self.family._log_density, t, -np.inf, -np.inf, closed=True)

    @quiet
    def logcdf(self, t: Array) -> Array:
        """The log probability of failure by t."""
        return self._on_support(self.family._log_cdf, t, -np.inf, 0.0)

    @quiet
    def logsf(self, t: Array) -> Array:
        """The log probability of survival past t."""
        return self._on_support(self.family._log_survival, t, 0.0, -np.inf)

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
        return self._xp.exp(self._on_support(self.family._log_hazard, t, -np.inf, np.inf, closed=True))

    @quiet
    def quantile(self, p: Array) -> Array:
        """The time by which a fraction p has failed."""
        p = floats("p", p)
        if not np.all((p >= 0) & (p <= 1)):
            raise ModelError(f"a quantile needs a probability from 0 to 1, not {p}.")
        return self._invert(np.log(p), np.log1p(-p))

    @quiet
    def mean(self) -> Array:
        """The mean life, which is infinite where the tail is too heavy."""
        if formula := self.family._formula("mean"):
            return np.asarray(formula(self._xp, **self.params))[()]
        return numeric.mean(self)[()]

    @quiet
    def draws(self, size: int | tuple[int, ...] | None = None, *, seed: Seed = None) -> Array:
        """Random lifetimes."""
        log_survival = -generator(seed).standard_exponential(self._sized(size))
        return self._invert(NUMPY.log1mexp(log_survival), log_survival)

    @property
    def _shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(np.shape(value) for value in self.params.values()))

    def _sized(self, size: int | tuple[int, ...] | None) -> tuple[int, ...]:
        try:
            shape = np.broadcast_shapes(self._shape, () if size is None else size)
        except (TypeError, ValueError, OverflowError):
            raise ModelError(
                f"size must be a whole number up to {limits.HELD_VALUES:,} or a shape that fits "
                f"{self._shape}, not {shown(size)}."
            ) from None
        limits.refuse_beyond(limits.HELD_VALUES, math.prod(shape), "lifetimes", "Draw them in parts.")
        return shape

    def _select(self, mask: Array) -> "Distribution":
        """Flat parameters, for the places where a mask of their broadcast shape is true."""
        params = {
            k: np.broadcast_to(v, mask.shape)[mask] if np.ndim(v) else v for k, v in self.params.items()
        }
        return Distribution(self.family, params)

    def _take(self, which: Array) -> "Distribution":
        """Some of a set of flat parameters."""
        return Distribution(self.family, {k: v[which] if np.ndim(v) else v for k, v in self.params.items()})

    @property
    def _time_scale(self) -> Array:
        """A span of time of about the family's own size, or 1 if its parameters do not tell."""
        for parameter in sorted(self.family.parameters, key=lambda p: p.ends is not None):
            value = self.params[parameter.name]
            if parameter.unit is Unit.LOG_TIME:
                return self._xp.exp(value)
            if isinstance(parameter, PowerRate):
                return value ** (-1 / self.params[parameter.power])
            if parameter.unit is not Unit.NONE and not parameter.domain.contains(0.0):
                return abs(value) if parameter.unit is Unit.TIME else 1 / abs(value)
        return 1.0

    def _on_support(
        self, formula: Callable[..., Array], t: Array, below: float, above: float, closed: bool = False
    ) -> Array:
        xp, (low, high) = self._xp, self.support
        if not xp.symbolic:
            t = floats("t", t)
        started = t >= low if closed else xp._exceeds(t, low)
        unfinished = t < np.inf if self._high is None else (t <= high if closed else xp._exceeds(high, t))
        inside = started & unfinished
        if xp.symbolic:
            return xp.where(inside, self._guarded(formula, t, inside), xp.where(started, above, below))
        value = formula(xp, t, self.params)
        if closed and np.isnan(value).any():
            undefined = np.isnan(value) & inside & ((t == low) | (t == high))
            value = np.where(undefined, self._limit(formula, t), value) if undefined.any() else value
        if not inside.all():
            value = np.where(inside, value, np.where(started, above, np.where(np.isnan(t), t, below)))
        elif np.broadcast(value, inside).shape != np.shape(value):
            value = value + np.zeros(inside.shape)  # a uniform density does not mention t
        return np.asarray(value)[()]

    def _limit(self, formula: Callable[..., Array], t: Array) -> Array:
        """A log formula's limit at an end of the support, where it may read 0 * inf."""
        low, high = self.support
        near, far = (
            formula(self._xp, np.clip(t, low + low * step + least, high * (1 - step)), self.params)
            for step, least in ((5e-16, 1e-300), (1e-13, 1e-200))
        )
        return np.where(np.abs(near - far) > 1e-9, (near - far) * np.inf, near)

    def _guarded(self, formula: Callable[..., Array], t: Array, inside: Array) -> Array:
        """A symbolic formula whose values outside the support cannot spoil its gradient."""
        xp, (low, high), params = self._xp, self.support, dict(self.params)
        if not hasattr(self.family, "log_density"):
            # A plain formula may underflow even at the stand-in time, so cut the way back to its parameters.
            edges = []
            for parameter in (p for p in self.family.parameters if not p.ends):
                value, example = params[parameter.name], parameter._example(0.5)
                params[parameter.name] = xp.where(inside, value, example)
                if parameter.domain.low == 0:
                    log = xp.where(inside, xp.log(value), np.log(example))
                    edges.append(Edge(params[parameter.name], 0.0, log, True))
            xp = xp._knowing([*xp._edges, *edges])
        span = Distribution(self.family, params, xp)._time_scale if self._high is None else (high - low) / 2
        return formula(xp, xp.where(inside, t, low + span), params)

    @quiet
    def _log_between(self, low: Array, high: Array) -> Array:
        """The log probability of an interval, as a difference in whichever tail is smaller."""
        xp = self._xp
        if xp.symbolic:
            # A bound whose tail is lost or negligible moves off the support, where it has no gradient.
            idle_low = xp._detached(self.logcdf(low) <= self.logcdf(high) - 50)
            idle_high = xp._detached(self.logsf(high) <= self.logsf(low) - 50)
            low, high = xp.where(idle_low, -1.0, low), xp.where(idle_high, np.inf, high)
        by_high, past_low = self.logcdf(high), self.logsf(low)
        left = by_high < past_low
        outer = xp.where(left, by_high, past_low)
        inner = xp.where(left, self.logcdf(low), self.logsf(high))
        return xp.where(outer > -np.inf, outer + xp.log1mexp(inner - outer), -np.inf)

    @quiet
    def _invert(self, log_cdf: Array, log_survival: Array) -> Array:
        """The time with these two log tails. Both are given because either may have lost its precision."""
        t = self._invert_by_formula(log_cdf, log_survival)
        if self._xp.symbolic:
            if t is None:
                raise NotImplementedError(f"{self.family.name} has no formula for its quantile.")
            return t
        if t is None:
            return self._solve(log_cdf, log_survival)[()]
        t = np.where(log_cdf == -np.inf, self._low, np.where(log_survival == -np.inf, self.support[1], t))
        lost = np.isnan(t)
        if lost.any():
            tails = (np.broadcast_to(tail, t.shape)[lost] for tail in (log_cdf, log_survival))
            t[lost] = self._select(lost)._solve(*tails)
        return np.clip(t, *self.support)[()]

    def _invert_by_formula(self, log_cdf: Array, log_survival: Array) -> Array:
        """The same from the family's own formula: None if it has none, and nan beyond the formula's reach."""
        xp = self._xp
        from_left, from_right, plain = (
            partial(evaluated, self.family, name, xp) if hasattr(self.family, name) else None
            for name in ("inverse_log_cdf", "inverse_log_survival", "quantile")
        )
        if from_left and from_right and not xp.symbolic:
            # Each inverse may be costly, so it is taken only where it is the accurate one.
            log_cdf, log_survival, *values = np.broadcast_arrays(log_cdf, log_survival, *self.params.values())
            t, left = np.empty(log_cdf.shape), log_cdf < log_survival
            for inverse, log_p, used in ((from_left, log_cdf, left), (from_right, log_survival, ~left)):
                t[used] = inverse(log_p[used], {k: v[used] for k, v in zip(self.params, values, strict=True)})
            return t
        if from_left and from_right:
            left, right = from_left(log_cdf, self.params), from_right(log_survival, self.params)
            return xp.where(log_cdf < log_survival, left, right)
        if only := from_left or from_right:
            log_p = log_cdf if from_left else log_survival
            return xp.where(log_p < -1e-300, only(log_p, self.params), np.nan)
        if plain:
            central = (log_cdf > -12) & (log_survival > -12)
            return xp.where(central, plain(xp.exp(log_cdf), self.params), np.nan)
        return None

    @quiet
    def _solve(self, log_cdf: Array, log_survival: Array) -> Array:
        return np.asarray(numeric.Axis(self).time(numeric.place_of(self, log_cdf, log_survival)))
