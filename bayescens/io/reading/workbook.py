"""From an xlsx workbook to cells."""

import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from bayescens.errors import DataError
from bayescens.io.reading import limits
from bayescens.io.reading.numbers import is_number
from bayescens.io.reading.table import BLOCK, TEXT, Cells, Grid, Integers, first_few, quoted
from bayescens.io.reading.xlsx import Cell, Range, Sheet, Workbook

SIGNATURE = b"PK\x03\x04"
_SEARCHED_ROWS = 1000
# The search for the header tells no wider gap between columns from this one.
_WIDEST_GAP = 3


def sheet_cells(raw: bytes, sheet: str | int | None) -> tuple[Grid, str]:
    """The cells of one sheet, and its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_unpacked_size(archive, len(raw))
            book = Workbook(archive)
            chosen = _with_numbers(book) if sheet is None else _named(book.sheets, sheet)
            return _grid(book, chosen), chosen.title
    except (DataError, ImportError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in any of zipfile, zlib and XML.
        raise DataError(
            f"the file is damaged, or is not an xlsx workbook ({str(error)[:100]}).\n"
            "Save the table as CSV or xlsx."
        ) from None


def _check_unpacked_size(archive: zipfile.ZipFile, packed: int) -> None:
    # zipfile never unpacks more than a member declares. Real sheets shrink about tenfold.
    unpacked, cure = sum(member.file_size for member in archive.infolist()), "Save the sheet as CSV."
    limits.check(unpacked, limits.BYTES, "bytes, unpacked", cure)
    limits.check(unpacked, max(100 * packed, 5_000_000), "bytes, unpacked, for a workbook of this size", cure)


def _listed(sheets: list[Sheet]) -> str:
    return first_few([quoted(sheet.title) for sheet in sheets], 50)


def _named(sheets: list[Sheet], asked: str | int) -> Sheet:
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == str(asked).strip().casefold()]
    numbered = [sheet for position, sheet in enumerate(sheets, 1) if str(position) == str(asked)]
    if not named + numbered:
        raise DataError(
            f"there is no sheet {asked!r}. Give its number, from 1, or one of: {_listed(sheets)}."
        )
    return (named + numbered)[0]


def _with_numbers(book: Workbook) -> Sheet:
    if len(book.sheets) == 1:
        return book.sheets[0]
    for depth in (_SEARCHED_ROWS, limits.ROWS):
        found = (sheet for sheet in book.sheets if sheet.is_visible and _has_numbers(book, sheet, depth))
        with_data = list(islice(found, 2))
        if len(with_data) > 1:
            raise DataError(
                f"several sheets hold numbers. Choose one with sheet=, from: {_listed(book.sheets)}."
            )
        if with_data:
            return with_data[0]
    return book.sheets[0]


def _has_numbers(book: Workbook, sheet: Sheet, depth: int) -> bool:
    for row, _, text, _ in book.cells(sheet):
        if row >= depth or is_number(text):
            return row < depth
    return False


def _gathered(cells: Iterator[Cell]) -> tuple[Integers, Integers, Cells, Cells]:
    """The rows, the columns, the texts, and which are stored as numbers."""
    kinds: tuple[Any, ...] = (np.int64, np.int64, TEXT, bool)
    parts = [[np.empty(0, kind)] for kind in kinds]
    length = 0
    while block := list(islice(cells, BLOCK)):
        # The archive holds a text once, however many cells show it.
        length += sum(len(text) for _, _, text, _ in block)
        limits.check(length, limits.BYTES, "characters", limits.DROP_COLUMNS)
        for part, values, kind in zip(parts, zip(*block, strict=True), kinds, strict=True):
            part.append(np.array(values, kind))
    rows, columns, texts, stored = map(np.concatenate, parts)
    return rows, columns, texts, stored


def _kept_columns(used: Integers) -> Integers:
    """The sheet's columns, with each wide run of empty ones closed up."""
    near = np.unique(used)[:, None] - np.arange(_WIDEST_GAP + 1)
    return np.unique(near[near >= 0])


def _grid(book: Workbook, sheet: Sheet) -> Grid:
    merged: list[Range] = []
    rows, columns, texts, stored = _gathered(book.cells(sheet, merged))
    kept = _kept_columns(columns)
    columns = np.searchsorted(kept, columns)
    widths = np.zeros(rows.max(initial=-1) + 1, np.int64)
    np.maximum.at(widths, rows, columns + 1)
    size = int(widths.sum())
    limits.check(size, limits.CELLS, "cells")
    places = (np.cumsum(widths) - widths)[rows] + columns
    cells = np.zeros(size, TEXT)
    cells[places] = texts
    grid = Grid(cells, widths)
    if len(grid.filled) < len(places):
        raise ValueError("a cell is given twice")
    grid.positions = kept + 1
    grid.stored = np.zeros(size, bool)
    grid.stored[places] = stored
    grid.merged, grid.ranges = _merged_numbers(grid, merged, kept), merged
    return grid


def _merged_numbers(grid: Grid, merged: list[Range], kept: Integers) -> Integers:
    """The covered cells of a merged range look empty, and an empty bound would mean a censored unit."""
    top, bottom, left, right = np.array(merged, np.int64).reshape(-1, 4).T
    is_filled = np.isin(left, kept) & (top < len(grid.widths))
    left, right = np.searchsorted(kept, [left, right])
    is_filled[is_filled] = left[is_filled] < grid.widths[top[is_filled]]
    corners = grid.cells[grid.starts[top[is_filled]] + left[is_filled]]
    ranges = np.column_stack([top, bottom, left, right])[is_filled]
    return ranges[np.array(list(map(is_number, corners.tolist())), bool)]
