"""Terms that the data cannot tell apart."""

from collections.abc import Collection

import numpy as np

from bayescens.arrays import Floats
from bayescens.conditions.regression import Regression
from bayescens.families.parameter import Unit

_ALIKE = 1e-7  # what may be left of a term, as a share of its spread, once the others are taken out


def confounding(factor: Regression, unknown: Collection[str]) -> str:
    """Why the data cannot determine the coefficients with these names, or nothing if they can."""
    life, data, settings = factor.life, factor.data, factor.settings
    last_seen = np.where(data.is_survivor, data.lower, data.upper)
    rows, steps = np.nonzero(settings.starts < last_seen[data.count > 0, None])
    blocks = {name: (each, settings.effects[name][rows]) for name, each in life.effects.items()}
    groups = [[block] for block in blocks.values()]
    if life.stretch:
        stretch = [(life.stretch, settings.stretch[rows, steps])]
        timed = [p.name for p in life.family.parameters if p.unit is not Unit.NONE and p.held_at != 0]
        # To move the one parameter that sets the time scale is to stretch time.
        is_twice = len(timed) == 1 and timed[0] in blocks and life.rescales
        groups.append([*stretch, blocks[timed[0]]] if is_twice else stretch)
    for group in groups if len(rows) else ():
        columns = {c.name: x for each, xs in group for c, x in zip(each.coefficients, xs.T, strict=True)}
        if fault := _dependence({name: x for name, x in columns.items() if name in unknown}):
            return fault
    return ""


def _dependence(columns: dict[str, Floats]) -> str:
    names = list(columns)
    earlier: list[Floats] = []
    for name, column in columns.items():
        if np.ptp(column) <= 1e-13 * np.abs(column).max():
            return f"{name} never varies among the tested units"
        centred = (column - column.mean()) / np.ptp(column)
        if earlier:
            others = np.transpose(earlier)
            multiples = np.linalg.lstsq(others, centred)[0]
            if np.abs(centred - others @ multiples).max() < _ALIKE:
                alike = " and ".join(names[k] for k in np.flatnonzero(np.abs(multiples) > 10 * _ALIKE))
                return f"the data cannot tell {name} from {alike}, because they vary together"
        earlier.append(centred)
    return ""
