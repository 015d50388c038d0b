"""Cells as they were found, with the row and column that a user would look for."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Floats
from bayescens.covariates import Level, Steps
from bayescens.data import Mask
from bayescens.errors import DataError
from bayescens.io.reading import limits

TEXT = np.dtypes.StringDType()
BLOCK = 50_000
"""How many cells are held as Python strings at a time."""
_WIDE = re.compile("[\uff01-\uff5e]+")
Cells = NDArray[Any]
Integers = NDArray[np.int64]


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def first_few(items: Sequence[object], most: int = 20) -> str:
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")


def narrow(text: str) -> str:
    """The text with full-width digits and signs, as East Asian keyboards type them, made ordinary."""
    return text if text.isascii() else _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, Steps):  # Its repr rounds, which could move a failure into another step.
        return f"Steps({dict(zip(value.times, value.values, strict=True))})"
    return "" if value is None else narrow(str(value)).strip()


@dataclass(eq=False)
class Column:
    """Text, or floats with NaN for an empty cell. `stored` marks text that the source held as a number."""

    name: str
    position: int
    cells: Cells
    rows: Integers
    stored: Mask | None = None
    absent: Mask | None = None
    """The rows that end before this column."""
    categories: tuple[Level, ...] | None = field(default=None, kw_only=True)
    """The levels in their order, where the source states them."""
    is_single: bool = field(default=False, kw_only=True)
    """Whether the source held the numbers in single precision."""
    parsed: dict[str, Floats] = field(default_factory=dict, init=False)
    """What `numbers.lenient` has made of the cells, by decimal mark."""

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.position}"

    @property
    def key(self) -> str:
        """What a user types to choose this column."""
        return repr(self.name) if self.name else str(self.position)

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind != "f"

    @cached_property
    def levels(self) -> tuple[list[str], Integers]:
        """The distinct texts, and which of them each row has."""
        if not self.is_text:
            values, codes = np.unique(self.cells, return_inverse=True)
            return [as_text(value) for value in values.tolist()], codes
        texts = self.cells.tolist()
        index = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        return list(index), np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))

    @cached_property
    def sample(self) -> list[str]:
        """The first cells, as text."""
        return [as_text(value) for value in self.cells[:1000].tolist()]

    def taken(self, indices: Integers) -> "Column":
        """The column with only the cells at these rising indices."""
        if len(indices) == len(self.cells):
            return self  # with all that it has parsed
        return self.at(indices)

    def at(self, indices: Integers) -> "Column":
        """The cells at these indices, in any order."""
        stored, absent = (None if mask is None else mask[indices] for mask in (self.stored, self.absent))
        return replace(self, cells=self.cells[indices], rows=self.rows[indices], stored=stored, absent=absent)

    def place(self, index: int) -> str:
        return f"row {self.rows[index]}, column {quoted(self.name) if self.name else self.position}"

    def refuse(self, faulty: Mask, fault: str, cure: str) -> None:
        """Raise a DataError for the first faulty cell, if there is one."""
        if faulty.any():
            first, others = int(faulty.argmax()), int(faulty.sum()) - 1
            text = as_text(self.cells[first])
            shown = quoted(text) if text else "the cell" if faulty is self.absent else "the empty cell"
            more = f" (and {others:,} more)" if others else ""
            raise DataError(f"{self.place(first)}: {shown} {fault}{more}.\n{cure}")

    def refuse_to_guess(self, finding: str, *cures: str) -> NoReturn:
        """Raise a DataError that asks the user to give the column a use, or to ignore it."""
        as_covariate = f"If it is a condition of the test, name it in covariates=[{self.key}]."
        lines = [f"{self} {finding}.", *cures, as_covariate, f"To leave it out, give ignore={self.key}."]
        raise DataError("\n".join(lines))


Roles = dict[str, Column]
BOUNDS = frozenset({"lower", "upper"})


def spare(columns: Sequence[Column], roles: Roles) -> list[Column]:
    return [column for column in columns if column not in roles.values()]


def age_columns(roles: Roles) -> list[Column]:
    return [roles[role] for role in ("time", "lower", "upper", "entry") if role in roles]


class _EveryCell(Column):
    """A list of times that runs along the rows."""

    def __str__(self) -> str:
        return "every cell"

    def place(self, index: int) -> str:
        row = self.rows[index]
        return f"row {row}, value {index + 1 - np.searchsorted(self.rows, row)}"


@dataclass
class Table:
    columns: list[Column]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed on the way, for the echo."""
    event_first: bool = False
    """Whether the source is a record array of a boolean and a time, as scikit-survival's are."""
    is_workbook: bool = False
    merged: Sequence[tuple[int, int, int, int]] = ()
    """A sheet's merged ranges: the rows and the columns, each from and up to, counted from 0."""

    @property
    def is_list(self) -> bool:
        """Whether the cells are one list of times that runs along the rows."""
        return any(isinstance(column, _EveryCell) for column in self.columns)

    def without(self, columns: Collection[Column]) -> "Table":
        return replace(self, columns=[column for column in self.columns if column not in columns])


class Grid:
    """Rows of any length, held end to end so that one long row does not widen the rest."""

    def __init__(self, cells: Cells, widths: Integers, delimiter: str | None = None) -> None:
        self.cells, self.widths, self.delimiter = cells, widths, delimiter
        self.stored: Mask | None = None
        self.merged: Integers = np.empty((0, 4), np.int64)
        """The rows and the columns, each from and up to, that one number in a sheet spans."""
        self.ranges: Sequence[tuple[int, int, int, int]] = ()
        """All of a sheet's merged ranges, as `Table.merged` has them."""
        self.positions: Integers = np.arange(1, limits.COLUMNS + 1)
        """Each column's number as the user sees it. A sheet's wide gaps are closed up here."""
        self.starts = np.cumsum(self.widths) - self.widths
        self.filled = np.flatnonzero(self.cells != "")
        last = np.append(-1, self.filled)[np.searchsorted(self.filled, self.starts + self.widths)]
        self.extents = np.maximum(last + 1 - self.starts, 0)
        """The width of each row up to its last cell that is not empty."""

    def row(self, index: int) -> list[str]:
        start = self.starts[index]
        return self.cells[start : start + min(self.extents[index], limits.COLUMNS)].tolist()

    def column(self, name: str, index: int, rows: Integers) -> Column:
        absent = self.widths[rows] <= index
        places = np.where(absent, 0, self.starts[rows] + index)
        cells = self._at(places)
        cells[absent] = ""
        position = int(self.positions[index])
        if self.stored is None:
            return Column(name, position, cells, rows + 1, absent=absent)
        top, bottom, left, right = self.merged.T
        if (spans := (left <= index) & (index < right)).any():
            opened, closed = (np.searchsorted(np.sort(ends[spans]), rows, "right") for ends in (top, bottom))
            cells[(opened > closed) & (cells == "")] = "(merged cell)"
        return Column(name, position, cells, rows + 1, stored=self.stored[places] & ~absent)

    def used_columns(self, rows: Integers) -> set[int]:
        """The columns in which these rows hold something."""
        places, owners = self._filled_in(rows)
        return set(np.flatnonzero(np.bincount(places - self.starts[owners])).tolist())

    def _filled_in(self, rows: Integers) -> tuple[Integers, Integers]:
        """The cells of these rows that are not empty, and the row of each."""
        counts = np.diff(np.searchsorted(self.filled, self.starts), append=len(self.filled))
        is_wanted = np.zeros(len(counts), bool)
        is_wanted[rows] = True
        return self.filled[np.repeat(is_wanted, counts)], np.repeat(rows, counts[rows])

    def _at(self, places: Integers) -> Cells:
        steps = np.diff(places)
        if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
            # A slice copies text several times faster than an index does.
            return self.cells[places[0] : places[-1] + 1 : steps[0]].copy()
        return self.cells[places]

    def flattened(self, rows: Integers) -> Column:
        """Every cell of these rows, in reading order."""
        places, owners = self._filled_in(rows)
        stored = None if self.stored is None else self.stored[places]
        return _EveryCell("all", 1, self._at(places), owners + 1, stored)
