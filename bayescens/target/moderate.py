"""Moderate priors and first guesses, from the plain sizes of the data.

The defaults build on them where the failures are too few to place the parameters. Studies in folders of
format 1 use them throughout, so their numbers must not change.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayescens import priors
from bayescens.data import COLUMNS, LifeData
from bayescens.families import Family
from bayescens.families.nesting import owner_of
from bayescens.families.parameter import Coefficient, Parameter, PowerRate, Share, Skew, Unit
from bayescens.likelihood import PROBABILITY, Factor, Lifetimes

_AT_TIME_SCALE = -math.expm1(-1)


class Scales(NamedTuple):
    """The sizes of a data set."""

    typical: float = 1.0
    """The geometric mean of the times."""
    long: float = 1.0
    """The total time on test for each failure, or the latest time if that is more."""
    tightness: float = 1.0
    """One over the variance of the log failure times, and at least 1."""


def scales(factors: Iterable[Factor]) -> Scales:
    """The sizes of the times in some factors, taken together."""
    samples = [factor.typical_data for factor in factors if isinstance(factor, Lifetimes)]
    if not samples:
        return Scales()
    data = samples[0]
    if len(samples) > 1:
        data = LifeData(*(np.concatenate([getattr(each, name) for each in samples]) for name in COLUMNS))
    failed = ~data.is_survivor & (data.count > 0)
    times = np.where(failed, data.age_reached / 2 + data.upper / 2, data.age_reached)
    timed = (times > 0) & (data.count > 0)
    if not timed.any():
        return Scales()
    exposure = float(data.count @ (times - data.entry)) / max(int(data.count[failed].sum()), 1)
    rows = failed if failed.any() else timed
    logs, weights = np.log(times[rows]), data.count[rows] / data.count[rows].sum()
    centre = float(weights @ logs)
    variance = float(weights @ (logs - centre) ** 2)
    tightness = 1 / variance if 1e-20 < variance < 1 else 1.0
    return Scales(math.exp(centre), max(exposure, float(times[timed].max())), tightness)


def unit_size(parameter: Parameter, sizes: Scales) -> float:
    """The value 1 in the data's own unit of time. For a `PowerRate`, that of its time scale."""
    unit = Unit.TIME if isinstance(parameter, PowerRate) else parameter.unit
    return {Unit.TIME: sizes.typical, Unit.RATE: 1 / sizes.typical}.get(unit, 1.0)


def quantile_family(family: Family, name: str, p: float) -> Family:
    """The family, or the one within it, whose quantile p carries the prior of this parameter."""
    # The prior on a time scale does not see what a wrapper makes of the rate's own family.
    is_rate = any(each.name == name and isinstance(each, PowerRate) for each in family.parameters)
    return owner_of(family, name, is_simple=is_rate and p == _AT_TIME_SCALE)


def on_time_scale(prior: priors.Prior) -> priors.LifeQuantile:
    """A prior for a `PowerRate`, from one on the time at which its cumulative hazard is 1."""
    return priors.LifeQuantile(_AT_TIME_SCALE, prior)


def on_coefficient(parameter: Coefficient, sizes: float) -> priors.Prior:
    """The normal prior about 0 with this standard deviation, on the coefficient of the centred term."""
    return (priors.CentredNormal if parameter.centring else priors.Normal)(0, sizes * parameter.size)


def moderate_prior(parameter: Parameter, sizes: Scales) -> priors.Prior | priors.LifeQuantile:
    """A proper prior on unremarkable values: gamma wherever the parameter has a lower bound."""
    if isinstance(parameter, Coefficient):
        return on_coefficient(parameter, parameter.moderate)
    if isinstance(parameter, PowerRate):
        return on_time_scale(_plain_prior(Parameter(parameter.name, unit=Unit.TIME), sizes))
    return _plain_prior(parameter, sizes)


def _plain_prior(parameter: Parameter, sizes: Scales) -> priors.Prior:
    domain = parameter.domain
    if domain == PROBABILITY:
        return priors.Beta(1, 1)
    if isinstance(parameter, Share):
        return priors.Beta(1, parameter.others)  # together, uniform over all ways to share the units out
    if isinstance(parameter, Skew):
        return priors.Normal(0, parameter.ordinary)
    if parameter.unit is Unit.LOG_TIME:
        return priors.Normal(math.log(sizes.typical), 10)
    shape, mean = {
        # Nearly flat in the log. A larger shape would favour long lives wherever most units survive.
        Unit.TIME: (0.1, 4 * sizes.long),
        Unit.RATE: (0.5, 20 / sizes.typical),
        Unit.NONE: (1.0, 10 * (sizes.tightness if domain.high == math.inf else 1)),
    }[parameter.unit]
    if domain.low == -math.inf:
        return priors.Normal(min(0, domain.high), mean)
    return priors.Gamma(shape, rate=shape / mean, shift=domain.low)


def first_guess(parameter: Parameter, sizes: Scales, low: float, high: float, fitted: float = 0.0) -> float:
    """A value in (low, high) from which to look for the mode. `fitted` is a coefficient's rough estimate."""
    typical = math.sqrt(sizes.typical) * math.sqrt(sizes.long)
    size = {Unit.TIME: typical, Unit.RATE: 1 / typical}.get(parameter.unit, 1.0)
    guess = math.log(typical) if parameter.unit is Unit.LOG_TIME else size + max(parameter.domain.low, -size)
    if isinstance(parameter, Coefficient):
        guess, size = fitted, parameter.size
    if low < guess < high:
        return guess
    if math.isfinite(high - low):
        return (low + high) / 2
    return low + max(size, abs(low)) / 3 if math.isfinite(low) else high - max(size, abs(high)) / 3
