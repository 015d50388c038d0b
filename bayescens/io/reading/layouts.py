"""From columns with known roles to bounds and counts, with each fault traced to its cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import Causes, Mask
from bayescens.errors import DataError
from bayescens.io.reading import bounds, conventions, limits, numbers, status
from bayescens.io.reading.causes import CauseColumn
from bayescens.io.reading.table import BOUNDS, Column, Integers, Roles, Table


@dataclass
class Rows:
    """What the file lists, in its own order."""

    roles: Roles
    lower: Floats
    upper: Floats
    count: Integers
    entry: Floats | None
    removals: Integers | None
    coding: str | None
    decimal: str
    cause: Causes | None

    @property
    def times(self) -> Column:
        return self.roles["time" if "time" in self.roles else "lower"]

    @property
    def failed(self) -> Mask:
        return self.lower == self.upper

    @property
    def survived(self) -> Mask:
        return self.upper == np.inf

    @cached_property
    def last_age(self) -> Floats:
        """The age at which each row's record ends."""
        return np.where(self.survived, self.lower, self.upper)


def listed_rows(
    table: Table,
    roles: Roles,
    decimal: str | None,
    failed: Any,
    censored: Any,
    other_numbers: Sequence[Column],
    cause: Column | None = None,
    stop: float | None = None,
) -> Rows:
    """The rows. `stop` is given under a plan that times its failures: its time limit, or infinity."""
    for column in roles.values():
        if column.absent is not None:
            cure = "Give the row all its cells, or delete it if it is not data."
            column.refuse(column.absent, "is not there, as the row ends early", cure)
    if "status" not in roles and cause is None and (failed is not None or censored is not None):
        raise DataError("failed= and censored= give values of the status column. Name it with status=.")
    numeric = {role: column for role, column in roles.items() if role != "status"}
    beyond = before = np.zeros(len(table.columns[0].cells), bool)
    if "time" in roles:
        numeric["time"], beyond, before = numbers.split_marks(roles["time"])
    mark = decimal or numbers.decimal_mark([*numeric.values(), *other_numbers], table.delimiter)
    if mark == ",":
        table.notes.append("decimal comma")
    values = {role: numbers.strict(column, mark) for role, column in numeric.items()}
    two_ages = bool(roles.keys() & BOUNDS)
    # Other tools write infinities for a unit that was watched from the start, and for one that never failed.
    if "entry" in roles:
        values["entry"] = np.where(values["entry"] == -np.inf, 0, values["entry"])
    if roles.keys() >= {"time", "lower"}:
        values["time"] = np.where(values["time"] == np.inf, np.nan, values["time"])
    for role, column in numeric.items():
        _check_values(role, column, values[role], two_ages)
    kinds, coding = None, None
    # failed= and censored= speak of the causes unless another column is the status.
    is_own = roles.get("status", cause) is cause
    causes = CauseColumn(cause, status.named_coding(failed, censored) if is_own else {}) if cause else None
    is_asked = "status" in roles or censored is not None
    if causes and is_own and (is_asked or not _tell_survivors(roles, values, beyond)):
        roles = {**roles, "status": causes.column}
        kinds, coding = causes.kinds(before | _must_have_failed(values, stop))
        kinds[before & (kinds == status.Kind.FAILURE)] = status.Kind.LEFT
    elif "status" in roles:
        customary = conventions.status_coding(table, roles)
        kinds, coding = status.kinds(roles["status"], failed, censored, customary, two_ages)
    if "time" in roles:
        kinds = bounds.with_marks(roles["time"], kinds, beyond, before)
    lower, upper = bounds.from_ages(roles, values, kinds)
    entry = values.get("entry")
    if entry is not None:
        late = np.where((lower == 0) & (upper < np.inf), upper <= entry, lower < entry)
        cure = (
            "Both are ages, counted from the same start. Add the entry to a time that runs from it. "
            "A limit on how late a failure could be recorded is right truncation, which bayescens cannot fit."
        )
        roles["entry"].refuse(late, "is after the unit's time", cure)
    count = values.get("count", np.ones(len(lower))).astype(np.int64)
    removals = values["removals"].astype(np.int64) if "removals" in values else None
    labels = None if causes is None else causes.labels(upper == np.inf, "status" in roles)
    return Rows(roles, lower, upper, count, entry, removals, coding, mark, labels)


def _tell_survivors(roles: Roles, values: dict[str, Floats], beyond: Mask) -> bool:
    """Whether these columns tell failures from survivors without a status. `beyond` marks times as in 23+."""
    is_open = "time" in roles and "lower" in roles and bool(np.isnan(values["time"]).any())
    return is_open or bool(beyond.any()) or not roles.keys().isdisjoint({"upper", "removals"})


def _must_have_failed(values: dict[str, Floats], stop: float | None) -> Mask:
    """The rows that can hold no survivor. A plan's survivors leave at its stop, or else with a failure."""
    times = values["time" if "time" in values else "lower"]
    is_empty = values.get("count", np.ones(len(times))) == 0
    if stop is None:
        return is_empty
    _, places, ties = np.unique(times, return_inverse=True, return_counts=True)
    return is_empty | ((ties[places] == 1) & ~np.isclose(times, stop, rtol=1e-6, atol=0))


def fraction_cure(column: Column) -> str:
    return (
        "A row stands for a whole number of units, and scaling weights up would overstate the evidence.\n"
        f"Give the number of units that were observed, or ignore={column.key} if the column is no weight."
    )


def _check_values(role: str, column: Column, values: Floats, two_ages: bool) -> None:
    if not (two_ages and role in ("time", "lower", "upper")):
        cure = "Fill it in, or delete the row." if role in ("time", "count") else "Write 0 for none."
        column.refuse(np.isnan(values), f"gives no {role}", cure)
    negative = (values < 0) & (np.isfinite(values) | (role != "lower"))
    column.refuse(negative, "is negative", "Times and counts start at 0.")
    if role != "upper":
        column.refuse(values == np.inf, "is infinite", "Give a survivor the age at which it was last seen.")
    if role in ("count", "removals"):
        cure = fraction_cure(column) if role == "count" else "It counts units."
        column.refuse(values != np.floor(values), "is not a whole number", cure)
        cure = f"It counts units, and the limit is {limits.COUNT:,} in one row."
        column.refuse(values > limits.COUNT, "is too large", cure)
