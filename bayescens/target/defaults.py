"""Default priors: flat in the log wherever the likelihood is, and cut off where the data end."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Array
from bayescens.families import Family, Parameter
from bayescens.families.checker import carries_the_unit
from bayescens.families.chen import Chen
from bayescens.families.parameter import Coefficient, PowerRate, Skew, Unit
from bayescens.priors import Gamma, LifeQuantile, Normal, Prior
from bayescens.target.moderate import moderate_prior, on_coefficient, on_time_scale, scales, unit_size
from bayescens.target.parts import unlabelled_in
from bayescens.target.survey import Side, Survey, is_log_flat, is_narrow
from bayescens.target.target import Target

# A gamma prior with a small shape has about that density in the log.
_TIME_HEIGHT = 0.01
_SHAPE_HEIGHT = 0.04  # over the standard deviation of the log that one failure would leave
_MOST_TILT = 0.1  # of the log prior, from the peak to where the likelihood ends
_DEEP = 10.0  # a plateau this far below the peak holds no mass, even under a prior flat in the log
_ON_PLATEAU = 30.0  # how far past the peak the prior is cut off, where the likelihood does not end
_ORDINARY_SHAPE = 3.0  # the prior mean of a pure number that the data cannot place
_ENOUGH_FOR_CHEN = 10  # failures


class _Extent(NamedTuple):
    """Where the data put one parameter, on the survey's coordinate."""

    peak: float
    home: float
    below: Side
    above: Side
    value: Callable[[Array], Array]
    drift: float
    """The factor by which the other parameters can raise its value, at one place on its own axis."""

    @property
    def reach(self) -> float:
        """The distance from the peak to the farther end of the likelihood."""
        return max(side.end or math.log(_ON_PLATEAU) for side in (self.below, self.above))

    @property
    def is_open_below(self) -> bool:
        return self.below.plateau < _DEEP

    @property
    def is_closed(self) -> bool:
        """Whether the likelihood falls so far on both sides that no plateau can hold mass."""
        return all(side.end is not None and side.plateau >= _DEEP for side in (self.below, self.above))

    @property
    def is_open(self) -> bool:
        """Whether the likelihood leaves it to the prior to end the posterior."""
        return self.is_open_below or self.above.end is None


def with_default_priors(target: Target) -> Target:
    """The target with a default prior for each parameter that has none."""
    placed: dict[str, Prior | LifeQuantile] = {}
    cautions, guess = [], dict(target.guess)
    for block in target.blocks:
        found, loose, start = _placed(block)
        placed, guess = placed | found, guess | start
        loose = [name for name in loose if not isinstance(block.parameters[name], Coefficient)]
        for life in dict.fromkeys(map(block.life_of, loose)):
            if not carries_the_unit(life.family):
                cautions.append(_unit_caution(life.family, [n for n in loose if block.life_of(n) == life]))
        cautions += _chen_cautions(block, set(found) - set(loose))
    if not placed and not cautions:
        return target
    priors, defaults = {**target.priors, **placed}, {**target.defaults, **placed}
    return replace(target, priors=priors, defaults=defaults, guess=guess, cautions=tuple(cautions))


class _Placed(NamedTuple):
    """What a survey makes of one block."""

    priors: dict[str, Prior | LifeQuantile]
    loose: list[str]
    """The parameters whose priors rest on ordinary values, and not on the data."""
    start: dict[str, float]
    """Values near the posterior's mode."""


def _placed(block: Target) -> _Placed:
    wanted = [name for name in block.defaulted if not is_narrow(block.parameters[name])]
    if unlabelled_in(block):
        # A part can fade away, and then its parameters are free. Priors flat in the log would favour that.
        return _Placed({}, wanted, {})
    if not wanted or (profiles := (survey := Survey(block)).profiles()) is None:
        # So few times say nothing of the spread.
        sizes = scales(block.factors)._replace(tightness=_ORDINARY_SHAPE / 10)
        return _Placed({name: moderate_prior(block.parameters[name], sizes) for name in wanted}, wanted, {})
    (summit, sides), sizes = profiles, scales(block.factors)
    failed = sum(sample.data.n - sample.data.n_survivors for sample in block.samples)
    found, loose, skews = {}, [], {}
    for name in wanted:
        axis, parameter = block.names.index(name), block.parameters[name]
        value, drift = partial(survey.value, name), survey.drift(name, summit)
        extent = _Extent(summit.point[axis], survey.home[axis], *sides[name], value, drift)
        found[name] = _default(parameter, extent, unit_size(parameter, sizes), failed)
        loose += [name] * extent.is_open
        if isinstance(parameter, Skew) and not extent.is_closed:
            skews[name] = moderate_prior(parameter, sizes)
    # A skew's plateaus would hold all the mass of a wide prior, and they open the spread's likelihood too.
    shapes = skews or {name: found[name] for name in loose if block.parameters[name].unit is Unit.NONE}
    found |= skews
    if shapes and len(shapes) < len(found):
        # A scale runs along a shape's plateau, so it ends where that shape's prior does.
        rest = _placed(replace(block, priors={**block.priors, **shapes}))
        return _Placed(found | rest.priors, [*shapes, *rest.loose], rest.start)
    values = block.at(survey.on_free_coordinates(summit).point).values
    is_held = np.isfinite(block.free(values)).all()
    return _Placed(found, loose, {name: float(values[name]) for name in block.names} if is_held else {})


def _default(parameter: Parameter, extent: _Extent, unit: float, failed: int) -> Prior | LifeQuantile:
    if isinstance(parameter, Coefficient):
        return on_coefficient(parameter, _rounded(_coefficient_sd(parameter, extent, failed)))
    if not is_log_flat(parameter):
        return _normal(parameter, extent, unit)
    cut = _rounded(min(_cutoff(parameter, extent) * extent.drift, 1e200 * unit), unit)
    prior = Gamma(_gamma_shape(parameter, extent, failed), rate=1 / cut, shift=parameter.domain.low)
    return on_time_scale(prior) if isinstance(parameter, PowerRate) else prior


def _cutoff(parameter: Parameter, extent: _Extent) -> float:
    """The distance from the parameter's lower bound at which its gamma prior has fallen by a factor of e."""

    def excess(place: float) -> float:
        return float(extent.value(place)) - parameter.domain.low

    if parameter.ends == "lower":
        return 1000 * excess(np.inf)
    above = extent.above
    if (end := above.end) is None:
        return _ON_PLATEAU * excess(max(extent.peak, extent.home))
    # Only a slow tail needs a near cut, to keep the mean sane.
    is_steep = np.interp(end + math.log(10), above.distances, np.minimum(above.falls, 1e6)) > 30
    return (100 if is_steep else 10) * excess(extent.peak + end)


def _gamma_shape(parameter: Parameter, extent: _Extent, failed: int) -> float:
    """The shape of the gamma prior."""
    if parameter.ends == "lower" and (parameter.domain.low_closed or extent.below.plateau < np.inf):
        return 1.0
    if extent.is_open_below:
        # Flat in the log, the prior would put all the mass at the bound.
        return 0.5
    # A family whose shape moves the spread of log time only slowly gets a lower prior, for a fair evidence.
    is_shape = parameter.unit is Unit.NONE
    height = _SHAPE_HEIGHT / (extent.above.sd * math.sqrt(failed)) if is_shape else _TIME_HEIGHT
    return _rounded(min(height, 0.1, _MOST_TILT * (3 if is_shape else 1) / extent.reach))


def _normal(parameter: Parameter, extent: _Extent, unit: float) -> Normal:
    if parameter.unit is Unit.LOG_TIME:
        sd = max(1 / (_TIME_HEIGHT * math.sqrt(2 * math.pi)), 4 * extent.reach)
        return Normal(float(extent.value(extent.home + round(extent.peak - extent.home, 1))), _rounded(sd))
    ends = extent.value(extent.peak + extent.reach * np.array([-1, 1]))
    centre = min(0.0, parameter.domain.high)
    return Normal(centre, _rounded(5 * float(np.abs(ends - centre).max()), unit))


def _coefficient_sd(parameter: Coefficient, extent: _Extent, failed: int) -> float:
    """In the coefficient's own sizes, in which the survey measures it."""
    sides = zip((-1, 1), (extent.below, extent.above), strict=True)
    ends = [abs(extent.peak + sign * side.end) for sign, side in sides if side.end is not None]
    if extent.is_open:
        # The prior alone ends the posterior, as for a group with no failures, so it must be believable.
        return max(parameter.moderate, 2 * max(ends, default=0.0))
    # At least as wide as what one failure tells, so that the evidence charges for a term as BIC does.
    return max(5 * max(ends), extent.above.sd * math.sqrt(failed))


def _rounded(value: float, unit: float = 1.0) -> float:
    """Two digits in the data's own unit, which keeps the search's last digits out of the prior."""
    return unit * float(f"{value / unit:.2g}")


def _chen_cautions(block: Target, placed: set[str]) -> list[str]:
    """Flat in log(lam) is not flat in log time: the two differ by a factor of about the shape."""
    failed: Counter[str] = Counter()
    for sample in (each for each in block.samples if isinstance(each.life.family, Chen)):
        failed[sample.life.prefix] += sample.data.n - sample.data.n_survivors
    return [
        f"below {_ENOUGH_FOR_CHEN} failures, the default priors of chen favour a large {prefix}shape: "
        "with 3 or 4, its lower 95% bound is too high in about 15% of tests. Give your own priors."
        for prefix, count in failed.items()
        if count < _ENOUGH_FOR_CHEN and {f"{prefix}shape", f"{prefix}lam"} <= placed
    ]


def _unit_caution(family: Family, names: list[str]) -> str:
    return (
        f"the default prior of {' and '.join(names)} depends on the unit of time, because no parameter of "
        f"{family.name} is declared to carry it, and these data do not overrule the prior. "
        "Give your own priors, or write the formula in t / scale, with Parameter('scale', unit=TIME)."
    )
