"""Columns that bear the name of a count or an entry age, but may hold something else."""

import re
from collections.abc import Sequence

import numpy as np

from bayescens.arrays import Floats
from bayescens.io.reading import names, numbers, resemblance
from bayescens.io.reading.table import BOUNDS, Column, Roles

_OF_FATIGUE = re.compile(r"cycle|\b(stress|strain|amplitude|load|nf|mpa|ksi|run ?out|vibration)\b")
_OF_SCALED = re.compile(r"%|‰|\b(percent|pct|rel|relative|cum|cumulative|thousands?|millions?|k|x?1?000s?)\b")
_MEANINGS = {"count": "the number of units in each row", "entry": "the age at which observation began"}


def check(roles: Roles, asked: set[str], columns: Sequence[Column]) -> None:
    """Stop where only its name gave a column a use, and its values or its fellows speak against that."""
    for role in [role for role in _MEANINGS if role in roles.keys() - asked]:
        column = roles[role]
        if instead := _instead_of_count(roles, columns) if role == "count" else _instead_of_entry(column):
            cure = f"If it is {_MEANINGS[role]}, give {role}={column.key}."
            column.refuse_to_guess(f"is named like the {role} column, but may hold {instead}", cure)


def _instead_of_count(roles: Roles, columns: Sequence[Column]) -> str | None:
    column = roles["count"]
    values, name = numbers.lenient(column), names.bare_phrase(column.name)
    # Faulty cells are refused later, each by its row.
    if not len(values) or not resemblance.is_whole(values):
        return None
    if _OF_SCALED.search(names.bracketed(column.name)):
        return "shares, running totals or thousands"
    if _numbers_rows(values):
        return "row numbers or a running total"
    if "time" not in roles or (values == 1).mean() >= 0.5:
        return None
    if name in ("freq", "frequency") and not roles.keys() & BOUNDS:
        is_fatigue = any(_OF_FATIGUE.search(names.phrase(other.name)) for other in columns)
        is_setting = len(values) >= 4 and values.min() >= 5 and 2 * len(np.unique(values)) <= len(values)
        if is_fatigue or is_setting or names.bracketed(column.name):
            return "the frequency of loading"
    # In an S-N table, N is the life.
    if name == "n" and names.role(roles["time"].name) != "time" and np.median(values) >= 1000:
        return "cycles to failure, which need time="
    return None


def _numbers_rows(values: Floats) -> bool:
    """Whether there are too many consecutive numbers for counts to be so by chance."""
    in_order = bool((np.diff(values) == 1).all())
    return resemblance.is_numbering(values) and len(values) >= (4 if in_order else 6)


def _instead_of_entry(column: Column) -> str | None:
    values = numbers.lenient(column)
    if names.speaks_of_age(column.name) or not len(values) or not resemblance.is_whole(values):
        return None
    if "#" in column.name or resemblance.is_numbering(values):
        return "row numbers"
    if names.bare_phrase(column.name) not in ("entry", "entered", "enter"):
        return None
    if resemblance.labels_rows(values):
        return "row numbers"
    return "calendar years" if values.min() >= 1950 and values.max() <= 2050 else None
