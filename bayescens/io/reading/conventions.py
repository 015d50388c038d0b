"""The layouts of other tools. A name from one of them counts only where the values bear it out."""

from collections.abc import Sequence

import numpy as np

from bayescens.data import Mask
from bayescens.errors import DataError
from bayescens.io.reading import names, numbers, status
from bayescens.io.reading.status import Coding, Kind
from bayescens.io.reading.table import BOUNDS, Column, Roles, Table, spare

_AGES = BOUNDS | {"time"}
_EVENT = {"1": Kind.FAILURE, "0": Kind.SURVIVOR}
_ADAM = {"0": Kind.FAILURE, "1": Kind.SURVIVOR}  # the standard for clinical tables
_R_INTERVAL = {"0": Kind.SURVIVOR, "1": Kind.EXACT, "2": Kind.LEFT, "3": Kind.INTERVAL}
_SURPYVAL = {"-1": Kind.LEFT, "0": Kind.EXACT, "1": Kind.SURVIVOR, "2": Kind.INTERVAL}


def _adopt_called(free: Sequence[Column], roles: Roles, **name_by_role: str) -> None:
    for role, name in name_by_role.items():
        if found := [column for column in spare(free, roles) if column.name.casefold() == name]:
            roles.setdefault(role, found[0])


def _hinted(free: Sequence[Column], roles: Roles, hint: str) -> Column | None:
    """The one spare column whose name gives this hint, and which holds some numbers."""
    found = [c for c in spare(free, roles) if names.hint(c.name) == hint and len(numbers.known(c))]
    return found[0] if len(found) == 1 else None


def adopt_fixed_names(table: Table, free: Sequence[Column], roles: Roles) -> None:
    """Give uses to the columns of tools whose names are always the same."""
    present = {column.name.casefold(): column for column in [*free, *roles.values()]}
    timed = [column for column in free if names.role(column.name) in _AGES]
    given = {column.name.casefold() for role, column in roles.items() if role in _AGES}
    if "_t" in present and given <= {"_t"}:
        has_late_entry = "_t0" in present and (numbers.lenient(present["_t0"]) > 0).any()
        # Stata keeps the original columns too, and may have rescaled its own.
        if set(timed) <= {present["_t"]} or has_late_entry:
            _adopt_called(free, roles, time="_t", status="_d", entry="_t0")
    ages = {"lower": "xl", "upper": "xr"} if present.keys() >= {"xl", "xr"} else {"time": "x"}
    if not timed and given <= set(ages.values()) <= present.keys() and _is_surpyval(set(present)):
        _adopt_called(free, roles, **ages, status="c", count="n", entry="tl")
    if table.event_first:
        for role, column in zip(("status", "time"), table.columns, strict=False):
            if column in spare(free, roles):
                roles.setdefault(role, column)


def _is_surpyval(present: set[str]) -> bool:
    return not present.isdisjoint({"c", "xl", "tl", "tr"}) or present == {"x", "n"}


def adopt_hints(free: Sequence[Column], roles: Roles, asked: set[str]) -> None:
    """Give uses to the columns that the usual names have left over."""
    if "status" not in roles and (found := [c for c in spare(free, roles) if _is_status(c, roles)]):
        roles["status"] = found[0]
    weights = _hinted(free, roles, "weights") or _hinted(free, roles, "weight")
    if weights and not roles.keys() & {"count", "removals"}:
        values = numbers.lenient(weights)
        # A bare "weight" may be a mass, but masses are seldom whole numbers that start at 1.
        fits = names.hint(weights.name) == "weights" or (values == 1).any()
        if fits and (values == np.floor(values)).all():
            roles["count"] = weights
    _adopt_ages(free, roles, asked)
    end = roles.get("time") or roles.get("upper") or roles.get("lower")
    entry = None if "entry" in roles else _hinted(free, roles, "entry")
    # A column of 0 and 1 may only flag the units that entered late.
    if end and entry and _mostly_below(entry, end) and set(numbers.lenient(entry)[:1000]) != {0, 1}:
        roles["entry"] = entry


def _is_status(column: Column, roles: Roles) -> bool:
    name = column.name.casefold()
    if name == "cnsr" or (name == "e" and "time" in roles and roles["time"].name.casefold() == "t"):
        return status.codes(column) <= _EVENT.keys()
    return names.hint(name) == "status" and all(map(status.is_kind, status.codes(column)))


def _mostly_below(first: Column, second: Column) -> bool:
    """A few faulty rows do not count against a column. They are refused later, by their cells."""
    low, high = numbers.lenient(first), numbers.lenient(second)
    return bool((low > high).sum() <= (low <= high).sum())


def _adopt_ages(free: Sequence[Column], roles: Roles, asked: set[str]) -> None:
    if not roles.keys() & _AGES and {"ltime", "rtime"} <= {c.name.casefold() for c in spare(free, roles)}:
        _adopt_called(free, roles, lower="ltime", upper="rtime")
    if roles.keys() >= BOUNDS:
        return
    end, last = _hinted(free, roles, "end"), _hinted(free, roles, "inspected")
    if not roles.keys() & {"time", "upper"} and end and (last or roles.keys() & {"lower", "entry"}):
        is_bound = not last and "lower" in roles and "status" not in roles
        roles["upper" if is_bound else "time"] = end
    elif not roles.keys() & _AGES and end and (start := _hinted(free, roles, "start")):
        _adopt_pair(roles, start, end)
    elif roles.keys() & _AGES == {"time"} and end and "time" not in asked and _is_time2(roles, end):
        _adopt_pair(roles, roles.pop("time"), end)
    found = roles.get("time") or roles.get("upper")
    if found and last and len(roles.keys() & _AGES) == 1 and _mostly_below(last, found):
        roles["lower"] = last


def _is_time2(roles: Roles, end: Column) -> bool:
    pair = ["".join(names.words(column.name)) for column in (roles["time"], end)]
    return pair == ["time", "time2"] and "entry" not in roles


def _adopt_pair(roles: Roles, start: Column, end: Column) -> None:
    """A start and an end are either an interval that holds the failure, or a spell of observation."""
    first, second = numbers.lenient(start), numbers.lenient(end)
    spans, column = np.isfinite(first) & np.isfinite(second) & (first < second), roles.get("status")
    # Marks of an inspection table, which calendar times with an open end for a survivor would lack.
    shared = np.isin(first[first > 0], second).sum() * 2 >= (first > 0).sum() > 0
    is_open = not np.isfinite(second).all()
    is_table = bool(np.isnan(first).any() or int(shared) + ("count" in roles) + is_open >= 2)
    if column is None:
        if "entry" in roles or is_table or (first == second).any():
            roles.update(lower=start, upper=end)
            return
    else:
        codes = status.row_codes(column)
        if _is_r_interval(column) and ((codes == "3").all() or not spans[codes != "3"].all()):
            roles.update(time=start, upper=end)
            return
        is_table = is_open and (is_table or bool((first == second).any()))
        if "entry" in roles or is_table or _shows_intervals(column, first == second):
            roles.update(lower=start, upper=end)
            return
        if (start.name.casefold(), end.name.casefold()) == ("tstart", "tstop"):
            roles.update(entry=start, time=end)
            return
    one, other = start.key, end.key
    interval = f"lower={one}, upper={other}" if column is None else f"lower={one}, time={other}"
    if column is not None and _is_r_interval(column):
        interval = f"time={one}, upper={other}"
    raise DataError(
        f"the table does not show what {start} and {end} are.\n"
        f"If each unit was watched from the one age to the other, give entry={one}, time={other}.\n"
        f"If each failure lies somewhere between the two, give {interval}.\n"
        "If they are points on a calendar or a meter, add a column with their difference as the time."
    )


def _shows_intervals(column: Column, equal: Mask) -> bool:
    """Whether the status names intervals, or no survivor has a spell, as one that was watched would."""
    if any(code.startswith(("interval", "left cens")) for code in status.codes(column)):
        return True
    survivor = np.isin(status.row_codes(column), status.survivor_codes(column))
    return bool(survivor.any() and equal[survivor].all())


def _is_r_interval(column: Column) -> bool:
    return {"3"} <= status.codes(column) <= _R_INTERVAL.keys()


def status_coding(table: Table, roles: Roles) -> Coding:
    """What the status codes mean, where the layout is that of a tool that fixes them."""
    if "status" not in roles:
        return {}
    column, used = roles["status"], {column.name.casefold() for column in roles.values()}
    name, present = column.name.casefold(), {column.name.casefold() for column in table.columns}
    if name == "c" and used & {"x", "xl"}:
        # Textbooks also write x and c, with either coding.
        return _SURPYVAL if present & {"n", "xl", "tl", "tr"} or "-1" in status.codes(column) else {}
    if "upper" in roles and _is_r_interval(column) and ("time" in roles or _only_threes_span(roles)):
        return _R_INTERVAL
    if name == "_d" or (name == "e" and "t" in used) or (table.event_first and name in ("status", "fstat")):
        return _EVENT
    return _ADAM if name == "cnsr" and status.codes(column) <= _ADAM.keys() else {}


def _only_threes_span(roles: Roles) -> bool:
    """Whether bounds bear out R's codes, which might otherwise be causes of failure."""
    lower, upper = numbers.lenient(roles["lower"]), numbers.lenient(roles["upper"])
    spans, codes = (lower < upper) & np.isfinite(upper), status.row_codes(roles["status"])
    return bool(spans[codes == "3"].all() and not (spans & (lower > 0))[codes != "3"].any())
