"""Tables whose rows are not yet one to a unit, or to a group of like units."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from bayescens.data import Mask
from bayescens.io.reading import names, numbers, status
from bayescens.io.reading.table import TEXT, Column, Integers, Table, as_text, quoted

_LISTS = {
    "failed": r"failures?|failed",
    "suspended": r"right censored|censored|suspensions?|suspended|survivors",
    "left censored": r"left censored",
}
_COUNT = r"(?:number|num|n|no|count|quantity) (?:of )?"


@dataclass(eq=False)
class _Stacked(Column):
    """Several columns end to end. A fault is still traced to its own cell."""

    parts: list[Column] = field(default_factory=list)

    def __str__(self) -> str:
        return " and ".join(map(str, self.parts))

    def place(self, index: int) -> str:
        for part in self.parts:
            if index < len(part.cells):
                break
            index -= len(part.cells)
        return part.place(index)


class _Headers(Column):
    def __str__(self) -> str:
        return "the headers"


def without_excluded(table: Table) -> Table:
    """The table less the rows that Stata's stset left out of the analysis."""
    columns = {column.name.casefold(): column for column in table.columns}
    if not columns.keys() >= {"_st", "_t"} or "0" not in status.codes(columns["_st"]):
        return table
    kept = np.flatnonzero(status.row_codes(columns["_st"]) != "0")
    skipped = len(columns["_st"].cells) - len(kept)
    note = f"skipped {skipped:,} {'row' if skipped == 1 else 'rows'} where {quoted('_st')} is 0"
    return replace(table, columns=[c.taken(kept) for c in table.columns], notes=[*table.notes, note])


def stacked(
    table: Table, covariates: dict[str, Column], cause: Column | None
) -> tuple[Table, dict[str, Column], Column | None]:
    """One list of times, where failures and survivors each have a column, with covariates and causes."""
    own = table.without([*covariates.values(), *filter(None, [cause])])
    if (found := _stacked_lists(own)) is None:
        return table, covariates, cause
    columns, origins = found
    for column in covariates.values():
        _refuse_shared_rows(column, origins)
    moved = {column: column.at(origins) for column in covariates.values()}
    if cause is not None:
        moved[cause] = _of_failures(cause, origins, columns[1].cells != "suspended")
    table = replace(table, columns=[*columns, *moved.values()])
    return table, {name: moved[column] for name, column in covariates.items()}, cause and moved[cause]


def _of_failures(cause: Column, origins: Integers, failed: Mask) -> Column:
    """The cause of each time. Beside a failure and a survivor, it is the failure's."""
    failures, is_filled = (
        np.bincount(origins[failed], minlength=len(cause.cells)),
        np.zeros(len(cause.cells), bool),
    )
    is_filled[_filled(cause)] = True
    cure = "Give each time a row of its own, or list them in one column, with a status."
    cause.refuse(
        is_filled & (failures > 1), "stands beside two failures, and may not be the cause of each", cure
    )
    is_listed = np.isin(np.arange(len(cause.cells)), origins)
    cause.refuse(is_filled & ~is_listed, "stands beside no time", "Give the time, or empty the cell.")
    moved = cause.at(origins)
    moved.cells[~failed & (failures[origins] > 0)] = "" if moved.is_text else np.nan
    return moved


def _refuse_shared_rows(covariate: Column, origins: Integers) -> None:
    """Lists that stand side by side need not have anything to do with each other's rows."""
    if len(covariate.levels[0]) > 1:
        covariate.refuse(
            np.bincount(origins, minlength=len(covariate.cells)) > 1,
            "stands beside several lists of times, and may not be the covariate of each",
            "Give each time a row of its own, or list them in one column, with a status.",
        )


def _stacked_lists(table: Table) -> tuple[list[Column], Integers] | None:
    """The time, the status and any count, and the row that each came from. None for another layout."""
    times: dict[str, Column] = {}
    counts: dict[str, Column] = {}
    for column in table.columns:
        name = " ".join(word for word in names.bare(column.name) if word not in ("time", "times"))
        for kind, pattern in _LISTS.items():
            if found := re.fullmatch(f"({_COUNT})?(?:{pattern})", name):
                (counts if found[1] else times)[kind] = column
    if len(times) + len(counts) < len(table.columns) or len(times) < 2 or counts.keys() - times.keys():
        return None
    if not all(map(_holds_times, times.values())):
        return None
    names.check_units(list(times.values()))
    listed = {kind: _filled(times[kind]) for kind in _LISTS if kind in times}
    for kind, column in counts.items():
        listed[kind] = np.union1d(listed[kind], _filled(column))
    time = _stack("time", [times[kind].taken(rows) for kind, rows in listed.items()])
    kinds = np.repeat(list(listed), [len(rows) for rows in listed.values()]).astype(TEXT)
    columns = [time, _Headers("status", 2, kinds, time.rows)]
    if counts:
        ones = Column("1", 0, np.ones(len(table.columns[0].cells)), table.columns[0].rows)
        columns.append(_stack("count", [counts.get(kind, ones).taken(rows) for kind, rows in listed.items()]))
    return columns, np.concatenate(list(listed.values()))


def _holds_times(column: Column) -> bool:
    """Whether a column holds ages, and not the codes of a status."""
    values = numbers.known(column)
    return not numbers.holds_words(column) and not (len(values) and np.isin(values, (-1, 0, 1, 2)).all())


def _filled(column: Column) -> Integers:
    texts, rows = column.levels
    return np.flatnonzero(np.array([text.casefold() not in numbers.MISSING for text in texts], bool)[rows])


def _stack(name: str, parts: list[Column]) -> Column:
    cells = np.array([as_text(cell) for part in parts for cell in part.cells.tolist()], TEXT)
    stored = [np.full(len(p.cells), not p.is_text) if p.stored is None else p.stored for p in parts]
    rows = np.concatenate([part.rows for part in parts])
    return _Stacked(name, 0, cells, rows, np.concatenate(stored), parts=parts)
