"""The units that a plot shows, divided by the conditions at which they ran."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bayescens.conditions import at_condition
from bayescens.covariates import (
    Covariates,
    Steps,
    Value,
    coded,
    condition_in,
    distinct_conditions,
    is_stepped,
    levels_of,
    rows_of,
    value_text,
)
from bayescens.data import LifeData, Mask, some_rows
from bayescens.errors import ModelError
from bayescens.families import Distribution
from bayescens.plots.fitted import Fitted
from bayescens.plots.modes import as_viewed
from bayescens.posterior import Posterior
from bayescens.target import target_of

MOST_CONDITIONS = 9
"""More conditions than this are not shown one by one."""
_STAND_INS = 3


class Cohort(NamedTuple):
    """One condition's fitted life, and the data that can be held against it."""

    condition: dict[str, Value]
    life: Distribution
    data: LifeData | None
    """None where no unit ran."""
    is_moved: bool = False
    """Whether the data are of other conditions, with their times moved to this one."""


def cohorts_of(
    posterior: Posterior, fitted: Fitted, seen: Callable[[Fitted, LifeData], LifeData] = as_viewed
) -> list[Cohort]:
    """One for each condition. Where those are many, a few stand in for the rest.

    `seen` makes of the units' data what can be held against the modes in view.
    """
    life, rows = target_of(posterior).life, rows_in_view(posterior)
    if not life.formulas:
        return [Cohort({}, life(fitted.draws), seen(fitted, posterior.data))]
    if life.condition is not None:
        own = seen(fitted, some_rows(posterior.data, rows)) if rows.any() else None
        return [Cohort(life.stated_condition, life(fitted.draws), own)]
    data = seen(fitted, some_rows(posterior.data, rows))
    conditions = few_conditions(rows_of(data.covariates, slice(None), life.covariates))
    if not conditions:
        return _stand_ins(data, fitted)
    return [
        Cohort(condition, at_condition(life, condition)(fitted.draws), some_rows(data, own))
        for condition, own in conditions
    ]


def typical_conditions(posterior: Posterior) -> list[dict[str, Value]]:
    """The conditions that stand in for many."""
    data = some_rows(posterior.data, posterior.data.count > 0)
    return [_steady_if_so(condition_in(there, 0)) for _, there in _thirds(data, Fitted(posterior))]


def _thirds(data: LifeData, fitted: Fitted) -> Iterator[tuple[LifeData, Covariates]]:
    """Thirds of the units by their fitted lives, and for each row the covariates of its middle unit."""
    order = np.argsort(fitted.typical_lives(data), kind="stable")
    share = (np.cumsum(data.count[order]) - data.count[order] / 2) / data.n
    third = (share * _STAND_INS).astype(int)
    for k in np.unique(third):
        own = some_rows(data, order[third == k])
        middle = np.searchsorted(np.cumsum(own.count), own.n / 2)
        yield own, rows_of(own.covariates, np.full(len(own), middle), fitted.life.covariates)


def _stand_ins(data: LifeData, fitted: Fitted) -> list[Cohort]:
    """Each third of the units, moved to the condition of its middle unit.

    The raw times of a third would be a mixture, whose estimate matches the fit at no one condition.
    """
    found = []
    for own, there in _thirds(data, fitted):
        condition = _steady_if_so(condition_in(there, 0))
        life = at_condition(fitted.life, condition)(fitted.draws)
        found.append(Cohort(condition, life, fitted.moved(own, there), is_moved=True))
    return found


def few_conditions(
    covariates: Covariates, most: int = MOST_CONDITIONS
) -> list[tuple[dict[str, Value], Mask]]:
    """Each distinct condition and its rows, in the order of the levels. Empty if there are too many."""
    first, places = distinct_conditions(covariates)
    if len(first) > most:
        return []
    levels = {name: levels_of(covariates, name) for name in covariates}

    def rank(place: int) -> list[int]:
        values = condition_in(covariates, first[place]).items()
        return [levels[name].index(x.values[0] if isinstance(x, Steps) else x) for name, x in values]

    return [
        (_steady_if_so(condition_in(covariates, first[place])), places == place)
        for place in sorted(range(len(first)), key=rank)
    ]


def _steady_if_so(condition: dict[str, Value]) -> dict[str, Value]:
    return {name: _plain(value) for name, value in condition.items()}


def _plain(value: Value) -> Value:
    return value.values[0] if isinstance(value, Steps) and len(set(value.values)) == 1 else value


def rows_at(covariates: Covariates, condition: dict[str, Value], rows: Mask) -> Mask:
    """Those of some rows that ran at a condition."""
    for name, value in condition.items():
        values, codes = coded(covariates[name])
        values = list(map(_plain, values)) if is_stepped(covariates[name]) else values
        rows = rows & np.array([value_text(x) == value_text(_plain(value)) for x in values])[codes]
    return rows


def rows_in_view(posterior: Posterior) -> Mask:
    """The rows that have units, and on a view from `at` only those that ran there."""
    data = posterior.data
    return rows_at(data.covariates, target_of(posterior).life.stated_condition, data.count > 0)


def require_units(posterior: Posterior, plot: str) -> Mask:
    """The same, for a plot that is nothing without them."""
    if not (rows := rows_in_view(posterior)).any():
        raise ModelError(
            f"{plot} shows tested units, and none ran at "
            f"{target_of(posterior).life.condition_in_words}. Give it the result before at()."
        )
    return rows
