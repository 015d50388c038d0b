"""A life whose clock runs at a pace that changes in steps: Nelson's (1980) cumulative exposure."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayescens.arrays import NUMPY, Array, Floats, Namespace
from bayescens.families.definition import Definition
from bayescens.families.distribution import Distribution, invert_tails, life_at_share, log_between
from bayescens.families.tails import parameter_shape, quiet, subset
from bayescens.numerics.unit_rule import unit_rule
from bayescens.support.arguments import floats

_RULE = unit_rule(1 / 6)
_CHUNK = 512


def clock(xp: Namespace, starts: Sequence[Array], log_paces: Sequence[Array]) -> dict[str, Array]:
    """The numbers of a clock, under names that no parameter can have."""
    bounded = (xp.minimum(xp.maximum(log_pace, -700.0), 700.0) for log_pace in log_paces)
    named = {f"start {k}": start for k, start in enumerate(starts)}
    return named | {f"log pace {k}": log_pace for k, log_pace in enumerate(bounded)}


def exposed(base: Distribution, clock: Mapping[str, Array]) -> Distribution:
    """The life of a unit that ages by exp(log_pace) for each unit of time, from each start to the next."""
    return _Exposed(base.family, {**base.params, **clock}, base._xp)


def on_the_same_clock(life: Distribution, other: Distribution) -> Distribution:
    """Another life, which ages as this one does."""
    if not isinstance(life, _Exposed):
        return other
    return exposed(other, {key: x for key, x in life.params.items() if key not in life._base.params})


def later_starts(life: Distribution) -> list[Array]:
    """The times at which its pace changes."""
    return life._starts[1:] if isinstance(life, _Exposed) else []


class _Exposed(Distribution):
    """The clock is among the parameters, so that whatever picks out some of their values picks it too."""

    @quiet
    def __init__(self, family: Definition, params: Mapping[str, Array], xp: Namespace = NUMPY) -> None:
        super().__init__(family, params, xp)
        self._base = Distribution(family, {p.name: params[p.name] for p in family.parameters}, xp)
        steps = range((len(params) - len(family.parameters)) // 2)
        self._starts = [params[f"start {k}"] for k in steps]
        self._log_paces = [params[f"log pace {k}"] for k in steps]
        self._paces = [xp.exp(log_pace) for log_pace in self._log_paces]
        self._ages: list[Array] = [0.0]
        """At the start of each step."""
        for start, end, pace in zip(self._starts, self._starts[1:], self._paces, strict=False):
            self._ages.append(xp.where(end < np.inf, self._ages[-1] + (end - start) * pace, np.inf))
        self._low = self._time_at(self._low)
        self._high = None if self._high is None else self._time_at(self._high)

    def __repr__(self) -> str:
        return f"{self._base!r}, ageing at the pace {', then '.join(str(pace) for pace in self._paces)}"

    def _age_at(self, t: Array) -> Array:
        t = t if self._xp.symbolic else floats("t", t)
        age = t * self._paces[0]
        for start, reached, pace in zip(self._starts[1:], self._ages[1:], self._paces[1:], strict=True):
            age = self._xp.where(t > start, reached + (t - start) * pace, age)
        return age

    def _time_at(self, age: Array) -> Array:
        t = age / self._paces[0]
        for start, reached, pace in zip(self._starts[1:], self._ages[1:], self._paces[1:], strict=True):
            t = self._xp.where(age > reached, start + (age - reached) / pace, t)
        return t if self._xp.symbolic else t[()]

    def _log_pace_at(self, t: Array) -> Array:
        found, t = self._log_paces[0], t if self._xp.symbolic else np.asarray(t)
        for start, log_pace in zip(self._starts[1:], self._log_paces[1:], strict=True):
            found = self._xp.where(t > start, log_pace, found)
        return found

    @quiet
    def logpdf(self, t: Array) -> Array:
        return self._base.logpdf(self._age_at(t)) + self._log_pace_at(t)

    @quiet
    def logcdf(self, t: Array) -> Array:
        return self._base.logcdf(self._age_at(t))

    @quiet
    def logsf(self, t: Array) -> Array:
        return self._base.logsf(self._age_at(t))

    def _log_hazard(self, t: Array) -> Array:
        return self._base._log_hazard(self._age_at(t)) + self._log_pace_at(t)

    def _inverted(self, log_cdf: Array, log_survival: Array) -> Array:
        return self._time_at(invert_tails(self._base, log_cdf, log_survival))

    @quiet
    def mean(self) -> Array:
        """Each step's mean gain in age, over its pace."""
        whole, ends = self._base.mean(), [*self._ages[1:], np.inf]
        if len(ends) == 1:
            return whole / self._paces[0]
        shape, total, gained = parameter_shape(self), np.zeros(()), np.zeros(())
        for low, high, pace in zip(self._ages, ends, self._paces, strict=True):
            # For the last step, the family's own mean knows a heavy tail best, unless little of it is left.
            gain = np.array(np.broadcast_to(np.where(low < np.inf, whole - gained, 0.0), shape))
            ruled = np.broadcast_to((low < np.inf) & ((high < np.inf) | (whole <= 1.001 * gained)), shape)
            bounds = (np.broadcast_to(age, shape)[ruled] for age in (low, high))
            gain[ruled] = _mean_gain(subset(self._base, ruled, shape), *bounds)
            total, gained = total + gain / pace, gained + gain
        return np.asarray(total)[()]


def _mean_gain(life: Distribution, low: Floats, high: Floats) -> Floats:
    """The integral of the survival function between flat arrays of ages."""
    gain, kept = np.empty(len(low)), _RULE.log_weight > -35
    for start in range(0, len(low), _CHUNK):
        part = slice(start, start + _CHUNK)
        own, first, last = subset(life, part), low[part], high[part]
        shares = np.exp(log_between(own, first, last) + _RULE.log_weight[kept, None])
        ages = life_at_share(own, first, last, _RULE.log_p[kept, None], _RULE.log_q[kept, None])
        outlasting = np.where(last < np.inf, own.sf(last) * (last - first), 0.0)
        gain[part] = outlasting + np.where(shares > 0, shares * (ages - first), 0.0).sum(axis=0)
    return gain
