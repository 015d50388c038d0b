"""From a family, data, priors and fixed values to a target."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from bayescens.arrays import NUMPY
from bayescens.causes import factors_of_data, regressions_in
from bayescens.conditions.confounding import confounding
from bayescens.data import LifeData
from bayescens.errors import ModelError, refuse_unknown
from bayescens.families import Parameter
from bayescens.families.definition import may_never_fail
from bayescens.families.parameter import Unit, checked_value
from bayescens.formulas import respelt
from bayescens.life import Life, Point
from bayescens.likelihood import Factor, Lifetimes, factors_reading, joint_bounds
from bayescens.numerics.coordinate import Limited
from bayescens.priors import LifeQuantile, Prior
from bayescens.schemes.base import own_factors, parameters_with
from bayescens.support.arguments import finite
from bayescens.target.condensing import with_quick_factors
from bayescens.target.density import connected, coordinate_of
from bayescens.target.moderate import first_guess, moderate_prior, scales
from bayescens.target.ordering import alike_parts
from bayescens.target.prior_texts import as_prior
from bayescens.target.target import Target

Priors = Mapping[str, Prior | LifeQuantile]

_FARTHEST = 200.0  # in the log of a life


def build_target(life: Life, data: LifeData, priors: Mapping[str, Any], fixed: Mapping[str, float]) -> Target:
    """The target of a model. Until `with_default_priors`, moderate priors stand in for the defaults."""
    names = [p.name for p in parameters_with(life, data.scheme)]
    stated = {name: as_prior(prior) for name, prior in respelt(priors, names).items()}
    factors = factors_of_data(life, data)
    target = compose(life, data, (*factors, *own_factors(data)), stated, respelt(fixed, names))
    _check_effects(target)
    for factor in (each for whole in factors for each in regressions_in(whole)):
        _check_reference(factor.life, target)
        if fault := confounding(factor, [name for name in target.names if name not in stated]):
            raise ModelError(f"{fault}. Remove the term, or give it a prior or a fixed value.")
    return target


def _check_effects(target: Target) -> None:
    for name in target.life.effects:
        domain, value = target.parameters[name].domain, target.fixed.get(name)
        if value in (domain.low, domain.high):
            raise ModelError(
                f"{name} is held at {value:g}, the end of its domain, from which no effect can move it. Give "
                "it a prior or another value."
            )


def _check_reference(life: Life, target: Target) -> None:
    values = Point({**target.guess, **target.fixed})
    if life.stretch and life.tested and life.reference:
        stretch = float(np.abs(life.stretch.linear(life.tested.stretch[:, 0], values)).min())
        if stretch > _FARTHEST:
            raise ModelError(
                "at the reference, lives would differ from those tested by a factor of "
                f"1e{stretch / 2.3:.0f}, which is too far to compute. Choose a reference nearer to the "
                "tested conditions."
            )


def compose(
    life: Life, data: LifeData, factors: Sequence[Factor], priors: Priors, fixed: Mapping[str, float]
) -> Target:
    """The target of any factors. Those that read a parameter of the same name share it."""
    check_names(_declared(factors), priors, fixed)
    held = {
        p.name: _held_value(p, fixed.get(p.name, p.held_at), joint_bounds(factors, p))
        for p in _declared(factors)
        if p.name in fixed or (p.held_at is not None and p.name not in priors)
    }
    factors = [factor for block in connected(factors, held) for factor in block]
    defaults, used, guess, coordinates = {}, {}, {}, []
    sizes_of = cache(scales)
    fitted = {name: b for f in factors for each in regressions_in(f) for name, b in each.rough_fit.items()}
    for parameter in (p for p in _declared(factors) if p.name not in held):
        name, sizes = parameter.name, sizes_of(tuple(factors_reading(factors, parameter.name)))
        defaults[name] = moderate_prior(parameter, sizes)
        used[name] = priors.get(name, defaults[name])
        low, high = _free_range(parameter, used[name], joint_bounds(factors, parameter))
        coordinates.append(coordinate_of(parameter, low, high, factors))
        guess[name] = first_guess(parameter, sizes, low, high, fitted.get(name, 0.0))
    for limited in (c for c in coordinates if isinstance(c, Limited)):
        name, within = limited.name, limited.given(NUMPY, {**held, **guess}).range
        parameter = next(p for p in _declared(factors) if p.name == name)
        if within[0] < within[1]:
            guess[name] = first_guess(parameter, sizes_of(tuple(factors_reading(factors, name))), *within)
    stated = {**{name: p for name, p in priors.items() if p != defaults[name]}, **held}
    orderings = alike_parts(life, data, stated)
    target = Target(life, data, tuple(factors), tuple(coordinates), used, held, guess, defaults, orderings)
    _check_quantile_priors(target)
    return with_quick_factors(target)


def _declared(factors: Sequence[Factor]) -> list[Parameter]:
    """Each parameter of the factors once."""
    found: dict[str, Parameter] = {}
    for factor in factors:
        for parameter in factor.parameters:
            if found.setdefault(parameter.name, parameter) != parameter:
                raise ModelError(
                    f"{factor.name} declares {parameter.name} with another domain or unit than the rest of "
                    "the model. To share it, declare it alike. Otherwise rename one."
                )
    if len({factor.name for factor in factors}) < len(factors):
        raise ModelError("two parts of the likelihood have the same name. Rename one.")
    return list(found.values())


def check_names(parameters: Sequence[Parameter], priors: Priors, fixed: Mapping[str, object]) -> None:
    """Refuse priors and fixed values for parameters that do not exist, and both for the same one."""
    refuse_unknown("parameter", (*priors, *fixed), [p.name for p in parameters])
    for name, prior in priors.items():
        if name in fixed:
            raise ModelError(f"{name} has both a prior and a fixed value. Remove one.")
        if not isinstance(prior, Prior | LifeQuantile):
            raise ModelError(
                f"the prior of {name} must come from bayescens.priors, such as priors.Gamma(2, rate=1), "
                f"not {prior!r}. To hold it at a value, use fixed."
            )


def _held_value(parameter: Parameter, value: float | None, bounds: tuple[float, float]) -> float:
    value = checked_value(parameter, finite(parameter.name, value))
    low, high = bounds
    if not low <= value <= high:
        raise ModelError(
            f"{parameter.name} is fixed at {value:g}, but {_demand(parameter, low, high)}. "
            "Change the value, or give it a prior."
        )
    return value


def _free_range(
    parameter: Parameter, prior: Prior | LifeQuantile, bounds: tuple[float, float]
) -> tuple[float, float]:
    domain = parameter.domain
    low, high = prior.support if isinstance(prior, Prior) else (domain.low, domain.high)
    low, high = max(low, domain.low), min(high, domain.high)
    if low >= high:
        raise ModelError(
            f"the prior {prior} lies outside the domain {domain} of {parameter.name}. Move it there."
        )
    least, most = bounds
    if least >= high or most <= low:
        raise ModelError(
            f"the prior {prior} on {parameter.name} excludes the data: {_demand(parameter, least, most)}. "
            "Widen the prior."
        )
    return max(low, least), min(high, most)


def _demand(parameter: Parameter, low: float, high: float) -> str:
    if parameter.ends == "upper":
        return f"{parameter.name} is the longest possible life, and a unit reached {low:g}"
    return f"{parameter.name} is the shortest possible life, and a unit had failed by {high:g}"


def _check_quantile_priors(target: Target) -> None:
    for name, prior in target.priors.items():
        if isinstance(prior, LifeQuantile):
            readers = [f for f in target.factors_of(name) if isinstance(f, Lifetimes)]
            own = target.quantile_life(name).parameters if readers else ()
            if readers and may_never_fail(target.quantile_life(name).family):
                raise ModelError(
                    f"{name} cannot take a prior on a life quantile, which is infinite wherever too few "
                    "units can fail. Give it a plain prior."
                )
            timed = [p.name for p in own if p.unit is not Unit.NONE and target.fixed.get(p.name) != 0]
            if timed != [name]:
                raise ModelError(
                    "a prior on a life quantile is for the one parameter that sets the time scale, "
                    f"which {name} is not. Those with a unit are: {', '.join(timed) or 'none'}."
                )
