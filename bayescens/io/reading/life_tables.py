"""The columns of a life table, which tell of units that have no row of their own."""

import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.io.reading import names, numbers, resemblance
from bayescens.io.reading.layouts import Rows
from bayescens.io.reading.table import Column, Roles

_NUMBER_OF = r"(?:(?:n|no|nr|num|number|total|count|qty|of|units|items|patients|subjects|still) ?)*"
_KINDS = {
    "at risk": r"(?:at ?)?risk|risk ?set(?: size)?|entering|exposed|(?:on|under|in) test|in service",
    "remaining": r"remaining|surviving",
    "lost": r"lost(?: to (?:follow ?up|fu))?|losses|ltfu?|drop ?outs?|dropped(?: out)?|pulled|retired"
    r"|taken (?:off|out)|cens(?:or|ored|orings?)?|suspended|suspensions?|survivors|survived|run ?outs",
    "failed": r"events?|deaths?|died|dead|fail(?:s|ed|ures?)?",
}
_PATTERNS = {
    kind: re.compile(rf"{_NUMBER_OF}(?:{text})(?: (?:n|count|units))?") for kind, text in _KINDS.items()
}
_AS_ROWS = (
    "List each time's failures and its survivors in rows of their own, with a status and a count. "
    "Include the units still working at the end."
)


def _kind(column: Column) -> str | None:
    """What a column of whole numbers counts, if its name is one from a life table."""
    name = names.bare_phrase(column.name)
    kind = next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)
    # A bare "risk" is a score.
    if kind is None or names.has_unit(column.name) or (name == "risk" and "#" not in column.name):
        return None
    if kind == "remaining" and names.speaks_of_age(column.name):
        return None
    values = numbers.known(column)
    # Actuarial tables count a withdrawn unit as half at risk.
    if not len(values) or not resemblance.is_whole(2 * values if kind == "at risk" else values):
        return None
    is_flag = values.max() <= 1 and (kind != "lost" or names.role(column.name) == "status")
    return None if is_flag else kind


def without_tallies(columns: Sequence[Column], roles: Roles) -> list[Column]:
    """The columns less those that `check` judges, lest one be offered as the count or the status."""
    kinds = {column: _kind(column) for column in columns}
    if {"at risk", "remaining"}.isdisjoint(kinds.values()):
        return [c for c in columns if kinds[c] != "lost" or _may_be_status(c, roles)]
    return [column for column in columns if kinds[column] is None]


def _may_be_status(column: Column, roles: Roles) -> bool:
    return "status" not in roles and bool(numbers.known(column).max() <= 1)


def check(columns: Sequence[Column], rows: Rows, data: LifeData) -> None:
    """Stop unless such columns only repeat what the rows and the plan have said."""
    if not len(rows.lower):
        return
    kinds = {column: _kind(column) for column in columns}
    for column, kind in kinds.items():
        if kind in ("at risk", "remaining") or (kind is None and _falls_like_risk_set(column, rows)):
            _check_risk_set(column, rows, data, after=kind == "remaining")
    for column, kind in kinds.items():
        if kind == "lost":
            _check_lost(column, rows, data)
        elif kind == "failed" or _is_deaths(column, rows):
            _check_failed(column, rows)


def _refuse(column: Column, counted: str, *cures: str) -> NoReturn:
    finding = f"looks like a life table's number of {counted}, and disagrees with the rows as read"
    column.refuse_to_guess(finding, *cures, _AS_ROWS)


def _falls_like_risk_set(column: Column, rows: Rows) -> bool:
    """Whether whole numbers fall with age, often by just a row's units, as a stress would not."""
    if len(rows.lower) < 4 or names.is_covariate(column.name) or names.is_measurement(column.name):
        return False
    first = np.arange(min(len(rows.lower), 1000))
    values = numbers.lenient(column.taken(first), rows.decimal)
    if names.has_unit(column.name) or not resemblance.is_whole(values):
        return False
    order = np.lexsort((-values, rows.last_age[first]))
    drops, units = -np.diff(values[order]), rows.count[first][order][:-1]
    # A fall of 1 throughout is a numbering.
    if (drops < units).any() or (drops <= 1).all():
        return False
    return bool(3 * (drops == units).sum() >= len(drops))


def _units_from(ages: Floats, count: Floats, limits: Floats, *, inclusive: bool) -> Floats:
    """How many units have an age beyond each limit."""
    order = np.argsort(ages)
    before = np.append(0, np.cumsum(count[order]))
    return before[-1] - before[np.searchsorted(ages[order], limits, "left" if inclusive else "right")]


def _check_risk_set(column: Column, rows: Rows, data: LifeData, *, after: bool) -> None:
    values, count = numbers.lenient(column, rows.decimal), data.count.astype(float)
    ends = np.where(data.upper == np.inf, data.lower, data.upper)
    # Tied rows may share one risk set or count down through it, and so may failures and withdrawals.
    most = _units_from(ends, count, rows.last_age, inclusive=True) - after * rows.count * ~rows.survived
    least = _units_from(ends, count, rows.last_age, inclusive=False)
    if data.entry is not None:
        least -= _units_from(data.entry, count, rows.last_age, inclusive=True)
    if ((values > most) | (values < least)).any():
        cure = "Its fall from one row to the next, less the failures, is survivors."
        _refuse(column, "units at risk", cure)


def _check_lost(column: Column, rows: Rows, data: LifeData) -> None:
    values = np.nan_to_num(numbers.lenient(column, rows.decimal))
    unlisted = np.maximum(values - rows.count * rows.survived, 0).sum()
    # Removals, or the plan, may have added just these units.
    if unlisted in (0, data.count.sum() - rows.count.sum()):
        return
    cure = f"If each row is one failure, or an inspection of the scheme, give removals={column.key}."
    may_be_removals = rows.removals is None and not rows.survived.any()
    _refuse(column, "survivors or withdrawn units", *([cure] if may_be_removals else []))


def _is_deaths(column: Column, rows: Rows) -> bool:
    """Whether the table is the textbooks' t, n, d, in which d of n units fail."""
    if names.phrase(column.name) not in ("d", "di", "d i") or rows.survived.any():
        return False
    values = numbers.lenient(column, rows.decimal)
    return "count" in rows.roles and resemblance.is_whole(values) and bool((values <= rows.count).all())


def _check_failed(column: Column, rows: Rows) -> None:
    values, failures = numbers.lenient(column, rows.decimal), rows.count * ~rows.survived
    is_running_total = np.array_equal(values, np.cumsum(failures))
    if not (is_running_total or np.array_equal(np.nan_to_num(values), failures)):
        cure = f"If it is the number of units in each row, give count={column.key}."
        _refuse(column, "failures", *([] if "count" in rows.roles or rows.survived.any() else [cure]))
