"""Which covariates the user asked for, and their values in each row."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from bayescens.covariates import (
    Covariates,
    Level,
    Value,
    as_covariates,
    as_value,
    is_stepped,
    levels_of,
    value_text,
)
from bayescens.errors import DataError
from bayescens.io.reading import columns, names
from bayescens.io.reading.covariate_cells import Labels, Quantities, classified
from bayescens.io.reading.table import Column, Table, first_few, quoted
from bayescens.support.arguments import shown

_FORMS = "Give names of columns, as in ['celsius'], or a dict such as {'celsius': 'Temp', 'volts': 5}."

Sources = dict[str, Column | Value]
"""For each covariate, its column, or its one value for all rows."""


def find_covariates(table: Table, asked: Any) -> Sources:
    """What `covariates=` stands for in this table."""
    if asked is None:
        return {}
    if isinstance(asked, Mapping):
        return {_checked_name(name): _source(table, name, given) for name, given in asked.items()}
    keys: Any = [asked] if isinstance(asked, str | Integral) else asked
    if not hasattr(keys, "__iter__") or getattr(keys, "ndim", 1) != 1 or isinstance(keys, bytes):
        raise DataError(f"covariates cannot be a {type(asked).__name__}. {_FORMS}")
    sources: Sources = {}
    for key in keys:
        if isinstance(key, bool) or not isinstance(key, str | Integral):
            raise DataError(f"covariates= takes columns' names or numbers, not {shown(key)}. {_FORMS}")
        column = _column(table, key)
        name = _name(column, key)
        if name in sources:
            raise DataError(f"covariates= gives {quoted(name)} twice. Give each covariate its own name.")
        sources[name] = column
    return sources


def columns_in(sources: Sources) -> dict[str, Column]:
    return {name: source for name, source in sources.items() if isinstance(source, Column)}


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise DataError(f"each covariate needs a text as its name, unlike {shown(name)}. {_FORMS}")
    return name


def _source(table: Table, name: str, given: Any) -> Column | Value:
    if isinstance(given, str):
        return _column(table, given)
    if (value := as_value(given)) is None:
        raise DataError(
            f"the covariate {quoted(name)} must be a column's name, a finite number or Steps, not "
            f"{shown(given)}.\nIf it has a value for each row, make it a column of the table."
        )
    return value


def _column(table: Table, key: Any) -> Column:
    if table.is_list:
        raise DataError(
            "every cell is read as a time, so no column can be a covariate.\nGive each unit a row, under a "
            "header, or give one value for all, as in covariates={'celsius': 85}."
        )
    return columns.find(table.columns, key, "covariates")


def _name(column: Column, key: Any) -> str:
    """The user's own spelling, which is the one that their formula has."""
    if not column.name:
        raise DataError(f"{column} has no name. Give it one, as in covariates={{'celsius': '{key}'}}.")
    return str(key).strip() if names.same(column.name, key) else column.name


def _lookalikes(labels: Sequence[Level]) -> str:
    """A remark on two labels that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for label in map(str, labels):
        first = seen.setdefault("".join(label.casefold().split()).rstrip("."), label)
        if first != label:
            return f"; {quoted(first)} and {quoted(label)} count as different"
    return ""


class Taken:
    """The covariates of a table, whose numbers wait for the decimal mark that they help to show."""

    def __init__(self, sources: Sources, table: Table) -> None:
        self.sources, self.columns = sources, columns_in(sources)
        self.cells = {name: classified(column, table.is_workbook) for name, column in self.columns.items()}

    @property
    def digits(self) -> list[Column]:
        return [cells.digits for cells in self.cells.values() if isinstance(cells, Quantities)]

    def values(self, decimal: str, rows: int) -> Covariates:
        """The covariates of each row. A test with no failure may have no row, and gets those of one."""
        if not rows and self.columns:
            raise DataError(
                f"the table has no rows, so {first_few(list(self.columns.values()))} has no value.\n"
                "List the units, or give one value for all, as in covariates={'celsius': 85}."
            )
        read = {name: cells.values(decimal) for name, cells in self.cells.items()}
        orders = {name: c.categories for name, c in self.columns.items() if c.categories is not None}
        return as_covariates(self.sources | read, max(rows, 1), orders)

    def described(self, covariates: Covariates) -> list[str]:
        """Each covariate and its kind, for the line that says what was read."""
        return [self._described(name, covariates) for name in self.sources]

    def _described(self, name: str, covariates: Covariates) -> str:
        if name not in self.columns:
            return f"{quoted(name)} ({value_text(covariates[name].item(0))} in every row)"
        cells, levels, column = self.cells[name], levels_of(covariates, name), self.columns[name]
        if is_stepped(covariates[name]):
            kind = "steps"
        elif isinstance(cells, Labels):
            kind = f"labels {first_few([quoted(str(level)) for level in levels], 6)}{_lookalikes(levels)}"
        else:
            span = " to ".join(map(value_text, sorted({min(levels), max(levels)})))
            kind = f"numbers, {span} {cells.unit}".strip()
        origin = "" if column.name == name else f" from {column}"
        return f"{quoted(name)}{origin} ({kind})"
