"""Finding the table among the cells: its title, its header and its rows."""

import re
from collections.abc import Sequence

import numpy as np

from bayescens.errors import DataError
from bayescens.io.reading import limits, names
from bayescens.io.reading.delimited import GAP, SPACE
from bayescens.io.reading.numbers import MISSING, is_number
from bayescens.io.reading.table import Grid, Integers, Table, quoted

_SEARCHED_ROWS = 300
_MISTYPED = re.compile(r"[-+<>~]?[\d.,]+ ?\S{0,5}|#[A-Z/0]+[!?]?")
Row = list[str]


def find_table(grid: Grid, asked: Sequence[object]) -> Table:
    """The table in a file. `asked` holds what the user called the time or its bounds."""
    rows = np.flatnonzero(grid.extents)
    if not len(rows):
        raise DataError("the file is empty. Give at least one time.")
    top = [grid.row(index) for index in rows[:_SEARCHED_ROWS]]
    at, first, key = _locate(top, asked)
    header = [] if at is None else top[at]
    title = first if at is None else at
    _refuse_data_in_title(top[:title], rows, key)
    notes = [f"skipped {_rows(rows[:title])} above the table"] if title else []
    if at is not None and first > at + 1:
        notes.append(f"skipped {_rows(rows[at + 1 : first])} below the header")
    body, comments = _without_comments(grid, rows[first:], key)
    if len(comments):
        notes.append(f"skipped comments in {_rows(comments)}")
    if len(body) and len(gaps := np.flatnonzero(grid.extents[body[0] : body[-1]] == 0)):
        notes.append(f"skipped {_rows(gaps + body[0])} with no content")
    if _is_list(grid, body, header, asked):
        if header:
            notes.append(f"skipped {_rows(rows[title : title + 1])} as a title")
        limits.check_list(grid.extents[body].sum(), "values")
        return Table([grid.flattened(body)], grid.delimiter, notes)
    width = max(len(header), int(grid.extents[body].max(initial=0)))
    limits.check_shape(0, width)
    if grid.delimiter is not None and len(body):
        _check_widths(grid, body, body[0] if at is None else rows[at])
    labels = [" ".join(cell.removeprefix("# ").split()) for cell in header] + [""] * (width - len(header))
    for row in [] if at is None else top[at + 1 : first]:
        labels = [_with_unit(label, _cell(row, index)) for index, label in enumerate(labels)]
    used = set() if all(labels) else grid.used_columns(body)
    kept = [index for index, label in enumerate(labels) if label or index in used]
    limits.check_shape(len(body), len(kept))
    return Table([grid.column(labels[index], index, body) for index in kept], grid.delimiter, notes)


def _with_unit(label: str, unit: str) -> str:
    """The name with the unit from the row below it, where that shows the column to be no count."""
    joined = f"{label} ({unit.strip('()[] ')})"
    could_count = names.role(label) == "count" or names.hint(label) in names.WEIGHT_HINTS
    return joined if could_count and names.has_unit(joined) else label


def _rows(indices: Integers) -> str:
    return f"row {indices[0] + 1}" if len(indices) == 1 else f"{len(indices):,} rows"


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _locate(top: list[Row], asked: Sequence[object]) -> tuple[int | None, int, int]:
    """Which row is the header, which is the first of data, and which column holds times."""
    fallback = None
    for at, row in enumerate(top):
        keys = [index for index, cell in enumerate(row) if _names_times(cell, asked)]
        if not keys:
            continue
        first = at + 1
        while first < len(top) and _is_subheader(top[first], keys[0]):
            first += 1
        below = top[first] if first < len(top) else []
        if any(is_number(_cell(below, key)) for key in keys) and not _is_setting(row, keys[0]):
            return at, first, keys[0]
        if not any(map(is_number, row)) and not any(all(map(is_number, seen)) for seen in top[:at]):
            fallback = at, first, keys[0]
    if fallback is not None:
        return fallback
    first = next((at for at, row in enumerate(top) if _is_data(row)), len(top))
    if first == len(top):
        raise DataError(
            f"no numbers were found. The file begins with {quoted(' '.join(top[0]))}.\n"
            "Give a table with one row for each time, or say how it is split with delimiter=."
        )
    key = next((index for index, cell in enumerate(top[first]) if is_number(cell)), 0)
    if first > 1 and "end" in map(names.hint, top[first - 2]) and _is_subheader(top[first - 1], key):
        return first - 2, first, key
    return (first - 1 if first else None), first, key


def _names_times(cell: str, asked: Sequence[object]) -> bool:
    if is_number(cell):
        return False
    return names.role(cell) in ("time", "lower", "upper") or any(names.same(cell, name) for name in asked)


def _is_setting(row: Row, key: int) -> bool:
    """Whether a row is like "Duration, 500", which describes the test."""
    return is_number(_cell(row, key + 1)) and sum(map(bool, row)) == 2


def _is_subheader(row: Row, key: int) -> bool:
    """Whether a row under the header holds units, or only draws a line."""
    rest = [cell for cell in row if not re.fullmatch(r"[-–=:+ ()\[\]]*", cell)]
    if names.is_unit(_cell(row, key)):
        return not any(map(is_number, row))
    # A lone dash is a missing time, and so is one beside the status S.
    return len("".join(row)) > 1 and all(names.is_unit(cell) and cell != "S" for cell in rest)


def _is_data(row: Row) -> bool:
    """Whether a row is data. A missing or mistyped value is, so that it never passes for a header."""
    if row[0].startswith("# "):
        return False
    if any(map(is_number, row)):
        return True
    text = "".join(row)
    return text.casefold() in MISSING or _MISTYPED.fullmatch(text) is not None


def _refuse_data_in_title(title: list[Row], rows: Integers, key: int) -> None:
    for row, index in zip(title, rows, strict=False):
        if is_number(_cell(row, key)) and is_number(next(cell for cell in row if cell)):
            raise DataError(
                f"row {index + 1} looks like data, but lies above the header.\n"
                "Move it below the header, or delete it."
            )


def _without_comments(grid: Grid, rows: Integers, key: int) -> tuple[Integers, Integers]:
    marked = rows[np.strings.startswith(grid.cells, "#")[grid.starts[rows]]]
    comments = np.array([index for index in marked if _is_comment(grid, index, key)], np.int64)
    return rows[~np.isin(rows, comments)], comments


def _is_comment(grid: Grid, index: int, key: int) -> bool:
    """A label such as #12 and a spreadsheet's #N/A also begin with the sign."""
    row = grid.row(index)
    return not re.fullmatch(r"#+[A-Z/\d]+[!?]?|# \d+|##+", row[0]) and not is_number(_cell(row, key))


def _is_list(grid: Grid, body: Integers, header: Row, asked: Sequence[object]) -> bool:
    """Whether the cells are one list of times that runs along the lines, as papers print them."""
    if asked or not len(body):
        return "all" in asked and "all" not in header
    width = grid.extents[body].max()
    has_names = len(header) == width or (len(header) > 1 and grid.delimiter != SPACE)
    if has_names or width < 3 or not all(map(is_number, grid.row(body[0]))):
        return False
    if len(body) == 1:
        return True
    if width < 4:
        return False
    try:
        times = np.strings.rstrip(grid.flattened(body[:_SEARCHED_ROWS]).cells, "+").astype(float)
    except ValueError:
        return False
    return bool((times[1:] >= times[:-1]).all())


def _check_widths(grid: Grid, body: Integers, model: int) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    width = grid.widths[model]
    if grid.delimiter in (SPACE, GAP):
        faulty, cure = body[grid.widths[body] != width], "Fill every cell, with NA for none."
    else:
        faulty, cure = body[grid.extents[body] > width], "Look for a stray delimiter or a decimal comma."
    if len(faulty):
        raise DataError(
            f"row {faulty[0] + 1} has {grid.widths[faulty[0]]} cells, but row {model + 1} has {width}.\n"
            f"{cure} If every cell is a time, give time='all'."
        )
