"""The modes that a question names."""

from typing import Any

import numpy as np

from bayescens.arrays import Array
from bayescens.data import LifeData, cause_label, is_known
from bayescens.errors import DataError, ModelError, unknown_name
from bayescens.families import Distribution
from bayescens.families.causes import causes_of
from bayescens.families.distribution import log_between
from bayescens.families.incidence import log_incidence
from bayescens.life import Life


def modes_in(life: Life) -> tuple[str, ...]:
    """The competing modes that can end this life."""
    return life.modes or causes_of(life.family)


def mode_named(life: Life, given: Any) -> str:
    """The mode that a user means. Raises ModelError if the life has no such mode."""
    if not (modes := modes_in(life)):
        raise ModelError(
            f"{life.family.name} has no competing modes, and ignores causes. Fit "
            "families.Competing(wear='weibull', ...), with a mode for each cause."
        )
    try:
        label = cause_label(given)
    except DataError:
        label = None
    if label is None or label not in modes:
        raise ModelError(unknown_name("mode", given, modes))
    return label


def log_failing_from(life: Life, mode: str, low: Array, high: Array, units: Distribution) -> Array:
    """The log probability that the `units`, which have this life, fail from one mode in (low, high]."""
    if len(modes := modes_in(life)) == 1:
        return log_between(units, low, np.minimum(high, np.finfo(float).max))
    return log_incidence(units, [float(each == mode) for each in modes], low, high)


def has_marked_intervals(life: Life, data: LifeData) -> bool:
    """Whether some failure's cause bears on where it lies between the two inspections that bound it."""
    untimed = ~(data.is_failure | data.is_survivor) & (data.count > 0)
    return bool(modes_in(life)) and bool((untimed & (is_known(data.cause) | bool(life.modes))).any())
