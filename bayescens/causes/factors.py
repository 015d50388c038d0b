"""From a life and its data to the factors of the likelihood."""

from dataclasses import replace

import numpy as np

from bayescens.causes.marked import MarkedLifetimes, as_seen_by
from bayescens.conditions import Regression, likelihood_of
from bayescens.conditions.by_mode import LifeByMode, with_modes
from bayescens.data import LifeData, is_known, known_causes
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.families.causes import causes_of
from bayescens.life import Life
from bayescens.likelihood import Factor, Lifetimes


def likelihood_of_units(life: Life, data: LifeData) -> Lifetimes:
    """The one factor that has a term for each row, with the row's cause if the life has modes."""
    refuse_strange_causes(life.family, data)
    is_marked = causes_of(life.family) and (known_causes(data) or isinstance(life, LifeByMode))
    return MarkedLifetimes.of(life, data) if is_marked else likelihood_of(life, data)


def factors_of_data(life: Life, data: LifeData) -> list[Lifetimes]:
    """The same as a factor for each mode, where every failure has an exact time and a known cause."""
    refuse_strange_causes(life.family, data)
    is_plain = data.is_survivor | (data.is_failure & is_known(data.cause)) | (data.count == 0)
    if causes_of(life.family) and np.all(is_plain):
        return _mode_by_mode(life, data)
    return [likelihood_of_units(life, data)]


def refuse_strange_causes(family: Family, data: LifeData) -> None:
    """Raise ModelError if the family has competing modes, and the data a cause that is none of them."""
    modes = causes_of(family)
    if modes and (strange := [cause for cause in known_causes(data) if cause not in modes]):
        raise ModelError(
            f"the data have failures from the cause {' and '.join(map(repr, strange[:5]))}, which the model "
            f"lacks. Its modes are {', '.join(modes)}. Add a mode of that name, or correct the data."
        )


def regressions_in(factor: Factor) -> list[Regression]:
    """The factor if it has formulas, or for competing modes a rough factor for each that has some."""
    parts = factor.modes if isinstance(factor, MarkedLifetimes) and factor.life.formulas else [factor]
    return [part for part in parts if isinstance(part, Regression)]


def _mode_by_mode(life: Life, data: LifeData) -> list[Lifetimes]:
    """For each mode, the factor in which the failures from other causes are survivors."""
    return [
        replace(likelihood_of(with_modes(life, [cause]), as_seen_by(cause, data)), name=f"times_of_mode_{k}")
        for k, cause in enumerate(causes_of(life.family), 1)
    ]
