"""The steps from a source to LifeData, and the line that says what was read."""

import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from bayescens.data import LifeData, counts_by_cause
from bayescens.errors import DataError
from bayescens.io.reading import (
    causes,
    columns,
    decoding,
    delimited,
    life_tables,
    reshaping,
    unused,
    workbook,
)
from bayescens.io.reading.covariates import Taken, columns_in, find_covariates
from bayescens.io.reading.header import find_table
from bayescens.io.reading.layouts import Rows, listed_rows
from bayescens.io.reading.objects import object_table
from bayescens.io.reading.plans import life_data
from bayescens.io.reading.table import Column, Table, quoted, spare
from bayescens.schemes import IntervalInspection, Scheme
from bayescens.schemes.timed import TimedFailures

Key: TypeAlias = str | int
Value: TypeAlias = str | float | bool


def read(
    source: Any,
    *,
    scheme: Scheme | None = None,
    time: Key | None = None,
    status: Key | None = None,
    count: Key | None = None,
    removals: Key | None = None,
    lower: Key | None = None,
    upper: Key | None = None,
    entry: Key | None = None,
    cause: Key | None = None,
    covariates: Key | Iterable[Key] | Mapping[str, Any] | None = None,
    ignore: Key | Iterable[Key] | None = None,
    failed: Value | Iterable[Value] | None = None,
    censored: Value | Iterable[Value] | None = None,
    sheet: Key | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> LifeData:
    """Read life data from a file or a table, and say on standard error what was read.

    Whatever is ambiguous or broken raises a DataError that names the cell and the cure. So does input
    beyond the limits, which docs/files.md lists.

    Parameters
    ----------
    source
        A path or an open file (CSV, TSV, plain text or xlsx), a data frame (pandas, Polars, Arrow), a
        record array, a dict of columns, a Series, a list of times, or a ``scipy.stats.CensoredData``.
    scheme
        The plan of the test. Censored units that the file lists must agree with it. With no scheme and no
        removals, the rows keep their order.
    time, status, count, removals, lower, upper, entry
        The column with that use, by name or by number from 1, where the header does not tell.
        ``time="all"`` takes every cell as a time. Beside `time`, `lower` is the last age at which a failed
        unit was seen to work, or `upper` is the age by which it had failed.
    cause
        The column with each failure's cause. An empty cell, NA, "unknown" or "?" is an unknown cause. Where
        nothing else tells the survivors, this column does, by 0, "none" or a word such as "censored", and
        `failed` and `censored` settle any value that could mean either.
    covariates
        The column or columns with the units' conditions. Each becomes numbers or labels, under the name as
        it is given here. A dict gives each name a column, as a text, or one value for all rows: a number,
        `Steps`, or a dict of steps. With `scheme`, one plan ran over all the units, and the file must list
        every unit unless all had the same conditions.
    ignore
        Columns to leave out, though they look like a status, a count, a weight, a bound or a truncation.
    failed, censored
        The value or values of the status column that mean a failure, and those that mean a survivor.
    sheet
        A workbook's sheet, by name or by number from 1.
    delimiter, decimal, encoding
        How a text file is written, where the file itself does not settle it.
    quiet
        Print nothing.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("hours;state\\n12,5;F\\n40;S"), quiet=True)
    LifeData: 2 units: 1 failure, 1 survivor
    >>> read({"hours": [90, 12], "Oven": [85, 125]}, covariates={"celsius": "Oven"}, quiet=True).covariates
    {'celsius': array([ 85., 125.])}
    >>> read({"hours": [90, 12, 55], "mode": [0, 2, 1]}, cause="mode", quiet=True).cause.tolist()
    [None, '2', '1']
    """
    if scheme is not None and not isinstance(scheme, Scheme):
        raise DataError(f"scheme must be a plan such as schemes.TypeII(20, failures=12), not {scheme!r}.")
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    keys = (time, lower, upper, status, count, removals, entry)
    asked = {role: key for role, key in zip(columns.ROLES, keys, strict=True) if key is not None}
    time_keys = [key for key in (time, lower, upper) if key is not None]
    for role, key in {**asked, "cause": cause}.items():
        if isinstance(key, bool) or (isinstance(key, Iterable) and not isinstance(key, str)):
            raise DataError(f"{role}= takes one column's name or number, not its values.")
    table = object_table(source) or _file_table(source, time_keys, sheet, delimiter, decimal, encoding)
    table = reshaping.without_excluded(table)
    sources, modes = find_covariates(table, covariates), _cause_column(table, cause)
    if not asked and failed is None and censored is None and ignore is None:
        table, moved, modes = reshaping.stacked(table, columns_in(sources), modes)
        sources |= moved
    aside = list(columns_in(sources).values())
    if modes is not None and (status is None or columns.find(table.columns, status, "status") is not modes):
        aside.append(modes)
    stand_in = modes if modes and (censored is not None or causes.marks_survivors(modes)) else None
    roles, left_over = columns.assign(table, asked, () if ignore is None else ignore, aside, stand_in)
    table, taken = table.without(aside), Taken(sources, table)
    stop = getattr(scheme, "stop", math.inf) if isinstance(scheme, TimedFailures) else None
    rows = listed_rows(table, roles, decimal, failed, censored, taken.digits, modes, stop)
    others = life_tables.without_tallies(left_over, roles)
    unused.check_values(others, rows, isinstance(scheme, IntervalInspection))
    data = life_data(rows, scheme, taken.values(rows.decimal, len(rows.lower)))
    life_tables.check(left_over, rows, data)
    if not quiet:
        print(_echo(data, rows, table, taken, modes), file=sys.stderr)
    return data


def _cause_column(table: Table, key: Key | None) -> Column | None:
    if key is None:
        return None
    if table.is_list:
        raise DataError(
            "every cell is read as a time, so no column can be the cause.\nGive each unit a row of its own."
        )
    column = columns.find(table.columns, key, "cause")
    causes.refuse_unread(table, column)
    return column


def _file_table(
    source: Any,
    time_keys: Sequence[Key],
    sheet: Key | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Table:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise DataError(
            f"cannot read a {type(source).__name__}. Give a path, an open file, a data frame, a record "
            "array, a dict of columns, a list of times or a CensoredData."
        )
    raw = decoding.content(source)
    if isinstance(raw, bytes) and raw.startswith(workbook.SIGNATURE):
        grid, title = workbook.sheet_cells(raw, sheet)
        table = find_table(grid, time_keys)
        table.notes.insert(0, f"sheet {quoted(title)}")
        table.is_workbook, table.merged = True, grid.ranges
        return table
    if sheet is not None:
        raise DataError("sheet= is for xlsx workbooks, but this file is text. Leave it out.")
    text = decoding.clean_text(raw, encoding)
    del raw  # Each is as large as the file.
    grid = delimited.split(text, delimiter, decimal)
    del text
    return find_table(grid, time_keys)


def _echo(data: LifeData, rows: Rows, table: Table, taken: Taken, cause: Column | None) -> str:
    units = str(data).partition(", under ")[0].partition("; causes: ")[0].partition("; covariates ")[0]
    plan = "" if data.scheme is None else f", under {type(data.scheme).__name__}"
    used = [
        f"{column} as {role}" + (f" ({rows.coding})" if role == "status" else "")
        for role, column in rows.roles.items()
    ]
    used += [] if cause is None else [f"{cause} as cause ({counts_by_cause(data) or 'none known'})"]
    others = [str(column) for column in spare(table.columns, rows.roles)]
    if len(others) > 20:
        others[20:] = [f"{len(others) - 20:,} more"]
    lists = {"Used": used, "covariates": taken.described(data.covariates), "ignored": others}
    parts = [f"{verb} {', '.join(items)}" for verb, items in lists.items() if items]
    hint = " To keep an ignored column, name it in covariates=." if others else ""
    return f"Read {units}{plan}. {'; '.join([*parts, *table.notes])}.{hint}"
