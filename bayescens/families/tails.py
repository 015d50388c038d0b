"""The log density and both log tails, derived from whichever formulas a family has."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bayescens.arrays import NUMPY, Array, Edge, Floats, Namespace, exceeds, indexed, with_edges
from bayescens.arrays.dual import slope
from bayescens.families.axis import Axis
from bayescens.families.definition import TAILS, Definition, written
from bayescens.families.parameter import PowerRate, Unit, example_value
from bayescens.families.printed import rewritten
from bayescens.support.arguments import floats

quiet = np.errstate(all="ignore")
Life = TypeVar("Life", bound="Tails")
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(12)


class Tails:
    """The part of a `Distribution` on which quantiles and means are built: its support and log functions."""

    def __init__(self, family: Definition, params: Mapping[str, Array], xp: Namespace = NUMPY) -> None:
        self.family = family
        self.params = params
        self._xp = xp
        self._low: Array
        self._high: Array
        self._low, self._high = family._support(xp, params)

    def __repr__(self) -> str:
        return f"{self.family.name}({', '.join(f'{k}={v}' for k, v in self.params.items())})"

    @property
    def support(self) -> tuple[Array, Array]:
        """The least and the greatest possible life."""
        return self._low, np.inf if self._high is None else self._high

    @quiet
    def logpdf(self, t: Array) -> Array:
        """The log density."""
        return self._on_support(log_density, t, -np.inf, -np.inf, closed=True)

    @quiet
    def logcdf(self, t: Array) -> Array:
        """The log probability of failure by t."""
        return self._on_support(log_cdf, t, -np.inf, 0.0)

    @quiet
    def logsf(self, t: Array) -> Array:
        """The log probability of survival past t."""
        return self._on_support(log_survival, t, 0.0, -np.inf)

    def _value(self, name: str, t: Array) -> Array:
        """One of the family's own formulas."""
        found = self._rewritten(name, "value", t)
        return getattr(self.family, name)(self._xp, t, **self.params) if found is None else found[0]

    def _rewritten(self, name: str, wanted: str, t: Array) -> list[Array] | None:
        return rewritten(self.family, name, wanted, self._xp, t, self.params)

    @cached_property
    def _axis(self) -> Axis:
        return Axis(self._low, self._high, self._time_scale)

    def _log_density_on_axis(self, y: Array) -> Array:
        return self.logpdf(self._axis.time(y)) + self._axis.log_slope(y)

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
        started = t >= low if closed else exceeds(xp, t, low)
        unfinished = t < np.inf if self._high is None else (t <= high if closed else exceeds(xp, high, t))
        inside = started if self.family._is_defective and not closed else started & unfinished
        if xp.symbolic:
            return xp.where(inside, self._guarded(formula, t, inside), xp.where(started, above, below))
        value = formula(self, t)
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
            formula(self, np.clip(t, low + low * step + least, high * (1 - step)))
            for step, least in ((5e-16, 1e-300), (1e-13, 1e-200))
        )
        return np.where(np.abs(near - far) > 1e-9, (near - far) * np.inf, near)

    def _guarded(self, formula: Callable[..., Array], t: Array, inside: Array) -> Array:
        """A symbolic formula whose values outside the support cannot spoil its gradient."""
        xp, params = self._xp, dict(self.params)
        if not written(self.family, "log_density"):
            # A plain formula may underflow even at the stand-in time, so cut the way back to its parameters.
            for parameter in (p for p in self.family.parameters if not p.ends):
                value, example = params[parameter.name], example_value(parameter, 0.5)
                edges = []
                if parameter.domain.low == 0:
                    edges.append(Edge(0.0, xp.where(inside, xp.log(value), np.log(example)), True))
                params[parameter.name] = with_edges(xp.where(inside, value, example), edges)
        life = Tails(self.family, params, xp)
        return formula(life, xp.where(inside, t, typical_time(life)))


def typical_time(life: Tails) -> Array:
    """A time inside the support, on the family's own scale."""
    return life._low + (life._time_scale if life._high is None else (life._high - life._low) / 2)


def parameter_shape(life: Tails) -> tuple[int, ...]:
    """The shape to which the parameters broadcast."""
    return np.broadcast_shapes(*(np.shape(value) for value in life.params.values()))


def subset(life: Life, key: Any, shape: tuple[int, ...] | None = None) -> Life:
    """The distribution at ``value[key]`` for each array of parameters, first broadcast to any `shape`."""
    params = {name: indexed(life._xp, value, key, shape) for name, value in life.params.items()}
    return type(life)(life.family, params, life._xp)


def log_survival(life: Tails, t: Array) -> Array:
    """``life.logsf(t)`` for times that are known to lie inside the support."""
    if written(life.family, "log_survival"):
        return life._value("log_survival", t)
    name = written(life.family, "cumulative_hazard", "log_cdf", "survival", "cdf")[0]
    return -life._value(name, t) if name == "cumulative_hazard" else _log_tail(life, name, t, upper=True)


def log_cdf(life: Tails, t: Array) -> Array:
    """``life.logcdf(t)`` for times that are known to lie inside the support."""
    name = written(life.family, "log_cdf", "log_survival", "cumulative_hazard", "cdf", "survival")[0]
    return life._value(name, t) if name == "log_cdf" else _log_tail(life, name, t, upper=False)


def log_density(life: Tails, t: Array) -> Array:
    """``life.logpdf(t)`` for times that are known to lie inside the support."""
    if written(life.family, "log_density"):
        return life._value("log_density", t)
    if formula := getattr(life.family, "density", None):
        if found := life._rewritten("density", "log", t):
            return _zero_past_overflow(life, t, found[0])
        return life._xp.log(formula(life._xp, t, **life.params))
    return log_tail_slope(life, t)


def log_tail_slope(life: Tails, t: Array) -> Array:
    """The log density from the tail as it was written, so that no rounding comes between."""
    tail = written(life.family, *TAILS)[0]
    if found := life._rewritten(tail, "density", t):
        return _zero_past_overflow(life, t, found[0])
    value, rate = slope(getattr(life.family, tail), life._xp, t, **life.params)
    log_slope = life._xp.log(-rate if tail.endswith("survival") else rate)
    if tail not in ("survival", "cdf"):
        log_slope = log_slope + (-value if tail == "cumulative_hazard" else value)
    return _zero_past_overflow(life, t, log_slope)


def log_hazard(life: Tails, t: Array) -> Array:
    """The log hazard, for times that are known to lie inside the support."""
    if written(life.family, "log_hazard"):
        return life._value("log_hazard", t)
    xp, log_sf, tail = life._xp, life.logsf(t), written(life.family, *TAILS)[0]
    derived = not written(life.family, "log_density")
    if derived and (found := life._rewritten(tail, "hazard", t)):
        log_rate = found[0]
        if not xp.symbolic and np.isnan(log_rate).any():
            log_rate = np.where(np.isnan(log_rate), life.logpdf(t) - log_sf, log_rate)
        return xp.where((log_sf <= -np.inf) & ~(log_rate > -np.inf), np.inf, log_rate)
    if derived and tail == "cumulative_hazard":
        log_rate = xp.log(slope(getattr(life.family, tail), xp, t, **life.params)[1])
    else:
        log_rate = life.logpdf(t) - log_sf
    return xp.where(log_sf <= -np.inf, np.inf, log_rate)


def _zero_past_overflow(life: Tails, t: Array, log_pdf: Array) -> Array:
    """Where a tail has reached its limit, the density may read 0 * inf or round below zero. It is 0."""
    if life._xp.symbolic or np.all(log_pdf < np.inf):
        return log_pdf
    tail = written(life.family, *TAILS)[0]
    value, (low, high) = life._value(tail, t), life.support
    spent = np.minimum(np.abs(value), np.abs(1 - value)) < 1e-14 if tail in ("survival", "cdf") else False
    spent = (spent | np.isinf(value) | (value == 0)) & (t > low) & (t < high)
    return np.where(~(log_pdf < np.inf) & spent, -np.inf, log_pdf)


def _log_tail(life: Tails, name: str, t: Array, upper: bool) -> Array:
    """A log tail from a formula that is not that log tail itself."""
    xp = life._xp
    if found := life._rewritten(name, "upper" if upper else "lower", t):
        if xp.symbolic:
            return found[0]
        log_p, uncancelled = found
        if np.any(log_p > 0):
            log_p = np.where(log_p < 1e-13, np.minimum(log_p, 0), log_p)
        return _recovered(life, t, log_p, uncancelled < 1e-6, upper)
    x = getattr(life.family, name)(xp, t, **life.params)
    if name not in ("survival", "cdf"):
        return xp.log1mexp(-x if name == "cumulative_hazard" else x)
    own = upper == (name == "survival")
    if xp.symbolic:
        return xp.log(x) if own else xp.log1p(-x)
    x = np.where(np.abs(x - 0.5) < 0.5 + 1e-14, np.clip(x, 0, 1), x)
    p, log_p = (x, np.log(x)) if own else (1 - x, np.log1p(-x))
    return _recovered(life, t, log_p, 1 - (1 - p) == p, upper)


def _recovered(life: Tails, t: Floats, log_p: Floats, cancelled: Array, upper: bool) -> Floats:
    """A log tail, taken from the density where it is small and a difference has cancelled."""
    if not np.any(cancelled):
        return log_p
    lost = cancelled & (log_p < np.log(1e-6))
    if not lost.any():
        return log_p
    lost = lost & (life.logpdf(t) > -np.inf) & (t > life.support[0])
    log_p = np.array(np.broadcast_to(log_p, lost.shape))
    p = np.exp(log_p[lost])
    life, side = subset(life, lost, lost.shape), 1 if upper else -1
    y = life._axis.place(np.broadcast_to(t, lost.shape)[lost])
    height = life._log_density_on_axis(y)
    decay = (height - life._log_density_on_axis(y + side * 1e-4)) / 1e-4
    excess = life._log_density_on_axis(y + side * _NODES[:, None] / decay) - height + _NODES[:, None]
    # Where the density overflows or underflows in its turn, it goes on as it began.
    recovered = height + np.log(_WEIGHTS @ np.exp(np.where(np.isfinite(excess), excess, 0.0)) / decay)
    log_p[lost] = np.where(np.abs(np.exp(recovered) - p) < 1e-14, recovered, log_p[lost])
    return log_p
