"""Which column is used as what."""

import difflib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bayescens.errors import DataError
from bayescens.io.reading import conventions, life_tables, names, namesakes, status, unused
from bayescens.io.reading.table import BOUNDS, Column, Roles, Table, age_columns, first_few, spare
from bayescens.support.phrases import listed

ROLES = ("time", "lower", "upper", "status", "count", "removals", "entry")


def assign(
    table: Table,
    asked: Mapping[str, Any],
    ignore: Any,
    covariates: Sequence[Column],
    stand_in: Column | None = None,
) -> tuple[Roles, list[Column]]:
    """The column for each role, and the columns left over. The user's choices come before the names.

    `stand_in` is a column that tells the survivors if no other is the status.
    """
    columns = table.columns
    if not columns:
        raise DataError("the table is empty. Give at least one time.")
    roles = {role: find(columns, name, role) for role, name in asked.items()}
    ignored = [find(columns, name, "ignore") for name in listed(ignore)]
    taken = [*roles.values(), *set(ignored), *covariates]
    for column in taken:
        may_be_both = column in (roles.get("lower"), roles.get("upper")) and column not in covariates
        if taken.count(column) > 1 and not may_be_both:
            raise DataError(f"{column} is given two uses. Give each column one.")
    free = [column for column in columns if column not in taken]
    unused.refuse_right_truncation(free)
    free = [column for column in free if not names.is_right_truncation(column.name)]
    conventions.adopt_fixed_names(table, free, roles)
    displaced = BOUNDS if "time" in roles else {"time"} if roles.keys() & BOUNDS else set()
    for role in ROLES:
        if role not in roles.keys() | displaced and (named := _by_name(spare(free, roles), role, roles)):
            roles[role] = named
    if "time" not in roles and len(roles.keys() & BOUNDS) == 1:
        _complete_bound(roles, spare(free, roles))
    conventions.adopt_hints(free, roles, set(asked))
    _settle_times(roles, spare(free, roles), columns, set(asked))
    free = spare(free, roles)
    namesakes.check(roles, set(asked), columns)
    for column in life_tables.without_tallies(free, roles):
        unused.check_names(column, {"status": stand_in} | roles if stand_in else roles)
    for column in spare(columns, roles):
        _refuse_summary_row(column, is_covariate=column in covariates)
    names.check_units(age_columns(roles))
    return {role: roles[role] for role in ROLES if role in roles}, free


def find(columns: Sequence[Column], name: Any, option: str) -> Column:
    found = (
        [column for column in columns if column.name == str(name)]
        or [column for column in columns if names.same(column.name, name)]
        or [column for column in columns if str(column.position) == str(name)]
    )
    if len(found) == 1:
        return found[0]
    hint = "" if all(c.name.isascii() for c in columns) else " If names are garbled, give encoding=."
    raise DataError(
        f"{option}={name!r} matches {len(found) or 'no'} columns. The table has {first_few(columns)}.\n"
        f"{'' if found else _suggestion(columns, name)}Give a column's name, or its number from 1.{hint}"
    )


def _suggestion(columns: Sequence[Column], name: Any) -> str:
    spellings = {spelt(c.name): c for spelt in (names.bare_phrase, names.phrase) for c in columns if c.name}
    nearest = difflib.get_close_matches(names.phrase(str(name)), spellings, n=1)
    return f"Did you mean {spellings[nearest[0]]}? " if nearest else ""


def _by_name(free: Sequence[Column], role: str, roles: Roles) -> Column | None:
    found = [column for column in free if names.role(column.name) == role]
    if role == "upper" and "lower" in roles and not found:
        found = [column for column in free if names.words(column.name) in (["r"], ["u"])]
    if role == "time":
        found = [column for column in found if names.says_time(column.name)] or found
    if role == "count":
        found = [column for column in found if names.words(column.name) != ["n"] or not _is_steady(column)]
    if len(found) > 1:
        raise DataError(
            f"several columns could be the {role}: {first_few(found)}.\n"
            f"Choose one by its name or number, as in {role}={found[0].key}."
        )
    return found[0] if found else None


def _is_steady(column: Column) -> bool:
    """Whether whole numbers rise, fall or stay throughout, as row numbers, risk sets and sizes do."""
    texts = column.sample
    is_whole = all(text.isdecimal() and len(text) < 20 for text in texts)
    if len(texts) < 3 or not is_whole or set(texts) == {"1"}:
        return False
    return len({np.sign(int(after) - int(before)) for before, after in pairwise(texts)}) == 1


def _complete_bound(roles: Roles, free: Sequence[Column]) -> None:
    """A lone bound pairs with the other bound, or else with the time."""
    for role in ("upper" if "lower" in roles else "lower", "time"):
        if named := _by_name(free, role, roles):
            roles[role] = named
            return


def _settle_times(roles: Roles, free: list[Column], columns: Sequence[Column], asked: set[str]) -> None:
    bounds = [roles[role] for role in ("lower", "upper") if role in roles]
    if "time" in roles and len(bounds) == 2:
        if names.says_time(roles["time"].name):
            raise DataError(
                f"the table has both a time, {roles['time']}, and bounds, {first_few(bounds)}.\n"
                f"If failures lie between the bounds, give lower={bounds[0].key}, upper={bounds[1].key}.\n"
                f"If the times are exact, give time={roles['time'].key}."
            )
        del roles["time"]
    if len(bounds) == 1 and "time" not in roles:
        raise DataError(
            f"{bounds[0]} is one bound, but the other is missing. Give lower= and upper=, or time=."
        )
    if len(bounds) == 1 and names.role(bounds[0].name) in BOUNDS and not asked & BOUNDS:
        # Beside a time, "from" may be an entry age, and "L" or "upper" no age at all.
        refuse = unused.refuse_earlier if "lower" in roles else unused.refuse_later
        refuse(bounds[0], {role: column for role, column in roles.items() if column is not bounds[0]})
    if "time" in roles or bounds:
        return
    if len(free) == 2 and "status" not in roles and all(map(status.is_word, free[1].sample)):
        roles["status"] = free.pop()
    if len(free) == 1 and (len(columns) == 1 or not names.is_covariate(free[0].name)):
        roles["time"] = free[0]
    elif any(column.name for column in columns):
        raise DataError(
            f"no column is named as the time. The table has {first_few(columns)}.\n"
            "Give time=, or lower= and upper=."
        )
    else:
        raise DataError(
            f"the table has {len(columns)} columns and no header.\nNumber them, as in time=1, status=2. "
            "If every cell is a time, give time='all'. If a comma marks decimals, give decimal=','."
        )


def _refuse_summary_row(column: Column, *, is_covariate: bool) -> None:
    """A total under the table would otherwise be read as one more unit."""
    if column.is_text and not (is_covariate and column.categories):
        faulty = np.zeros(len(column.cells), bool)
        for index in range(max(len(faulty) - 5, 1), len(faulty)):
            text = column.cells[index]
            faulty[index] = names.is_summary(text) and (column.cells == text).sum() == 1
        cure = "Delete the row." + " If it is a label, put an apostrophe before it." * is_covariate
        column.refuse(faulty, "marks a summary, not a unit", cure)
