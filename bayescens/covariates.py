"""The conditions under which units ran: numbers, labels, and steps from one to another."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Floats
from bayescens.errors import DataError
from bayescens.support import limits
from bayescens.support.arguments import is_vast_range, non_negative, shown

Level: TypeAlias = float | str
"""One value of a covariate: a number or a label."""
Rows: TypeAlias = NDArray[np.intp]
"""Indices of rows."""


@dataclass(frozen=True, init=False, repr=False)
class Steps:
    """A covariate that changes during the test, as in a step-stress test.

    `profile` maps the time at which each step begins to its value, a number or a label. The first step
    begins at 0, and the last one never ends. A failure at the instant of a change belongs to the earlier
    step. Raises DataError for any other profile.

    >>> Steps({0: 2, 250: 3})
    Steps({0: 2, 250: 3})
    """

    times: tuple[float, ...]
    """When each step begins, in rising order."""
    values: tuple[Level, ...]
    """The covariate during each step."""

    def __init__(self, profile: Mapping[float, Any]) -> None:
        if not isinstance(profile, Mapping) or not profile:
            raise DataError(
                f"Steps takes the value from each time on, as in Steps({{0: 2, 250: 3}}), not {profile!r}."
            )
        steps = {non_negative("the time of a step", time, DataError): x for time, x in profile.items()}
        if min(steps) > 0:
            raise DataError(f"the first step begins at {min(steps):g}. Give the value from time 0 too.")
        times = sorted(steps)
        values = [_level(steps[time]) for time in times]
        for time, value in zip(times, values, strict=True):
            if not isinstance(value, float | str):
                raise DataError(f"the step at {time:g} needs a number or a label, not {shown(steps[time])}.")
        object.__setattr__(self, "times", tuple(times))
        object.__setattr__(self, "values", tuple(values))

    def __repr__(self) -> str:
        steps = zip(self.times, self.values, strict=True)
        return f"Steps({{{', '.join(f'{value_text(t)}: {quoted(x)}' for t, x in steps)}}})"


Value: TypeAlias = Level | Steps
"""A covariate of one unit."""


def value_text(value: Value) -> str:
    """A value as it stands in a name or a table: 10, and not 10.0."""
    return f"{value + 0.0:.15g}" if isinstance(value, float) else str(value)


def quoted(value: Value) -> str:
    """A value as it would be typed."""
    return repr(value) if isinstance(value, str) else value_text(value)


def condition_text(condition: Mapping[str, Value]) -> str:
    """A condition in words, such as ``celsius = 40, design = new``."""
    return ", ".join(f"{name} = {value_text(value)}" for name, value in condition.items())


def as_value(value: Any) -> Value | None:
    """What a user gave as one unit's covariate. None where it is missing, or can be no such thing."""
    return (
        Steps(value) if isinstance(value, Mapping) else value if isinstance(value, Steps) else _level(value)
    )


def _level(value: Any) -> Any:
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if not isinstance(value, Real | np.bool_) and type(value).__name__ != "Decimal":
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


class Covariates(Mapping[str, NDArray[Any]]):
    """A read-only array for each covariate, with a value for each row: floats, or labels, or `Steps`."""

    def __init__(
        self, columns: Mapping[str, NDArray[Any]], rows: int, orders: Mapping[str, Sequence[Level]]
    ) -> None:
        orders = {name: tuple(order) for name, order in orders.items() if name in columns}
        self.__setstate__({"_columns": dict(columns), "_rows": rows, "_orders": orders})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._columns: dict[str, NDArray[Any]] = state["_columns"]
        self._rows: int = state["_rows"]
        self._orders: dict[str, tuple[Level, ...]] = state["_orders"]
        for column in self._columns.values():
            column.flags.writeable = False

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        same = set(self) == set(other) and all(np.array_equal(self[name], other[name]) for name in self)
        return same and self._orders == getattr(other, "_orders", {})

    def __repr__(self) -> str:
        return repr(self._columns)

    def _taken(self, rows: Any, names: Iterable[str] | None = None) -> Self:
        columns = {name: self[name][rows] for name in (self if names is None else names)}
        return type(self)(columns, len(np.empty(self._rows, bool)[rows]), self._orders)


def as_covariates(given: Any, rows: int, orders: Mapping[str, Sequence[Level]] | None = None) -> Covariates:
    """Checked copies of a dict's or a data frame's columns. `orders` makes categories of some."""
    if isinstance(given, Covariates) and (given._rows == rows or not given) and not orders:
        return given if given else Covariates({}, rows, {})
    given = {} if given is None else given
    if not isinstance(given, Mapping) and not hasattr(given, "columns"):
        kind = type(given).__name__
        raise DataError(f"covariates must be a dict such as {{'celsius': [...]}} or a DataFrame, not {kind}.")
    names = list(given if isinstance(given, Mapping) else given.columns)
    columns, found = {}, stated_orders(given) if isinstance(given, Covariates) else {}
    for name in names:
        if not isinstance(name, str) or not name.strip() or names.count(name) > 1:
            raise DataError(f"each covariate needs a text of its own as its name, unlike {name!r}.")
        columns[name] = _column(name, given[name], rows)
        if (categories := getattr(getattr(given[name], "dtype", None), "categories", None)) is not None:
            levels = [_level(category) for category in categories]
            is_numeric = columns[name].dtype == float
            found[name] = tuple(x if is_numeric else value_text(x) for x in levels if x is not None)
    return Covariates(columns, rows, {**found, **(orders or {})})


def _column(name: str, given: Any, rows: int) -> NDArray[Any]:
    if is_vast_range(given):
        raise DataError(f"{name} has more than {limits.HELD_VALUES:,} values. Give one for each row.")
    if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0:
        one = _values(name, [given[()] if isinstance(given, np.ndarray) else given])
        return np.repeat(one, rows)
    if len(given) != rows or getattr(given, "ndim", 1) != 1 or isinstance(given, set | frozenset):
        raise DataError(
            f"the data have {rows:,} rows, but the covariate {name} has {len(given):,}. Give a flat list "
            "with a value for each row, or one value for all. A row with a count is one row."
        )
    if getattr(getattr(given, "dtype", None), "kind", "O") in "fiub" and not np.ma.isMaskedArray(given):
        array = np.asarray(given)
        if array.dtype.kind in "fiub" and np.isfinite(array).all():
            # Single precision holds 0.1 as 0.100000001, which no user would type as a level.
            return (array.astype(str) if array.dtype == np.float32 else array).astype(float)
    return _values(name, list(given))


def _values(name: str, given: list[Any]) -> NDArray[Any]:
    values = [as_value(value) for value in given]
    for row, value in enumerate(values):
        if value is None:
            raise DataError(
                f"the covariate {name} is missing in row {row + 1} ({shown(given[row])}). Give it a finite "
                "number or a label, or leave the row out."
            )
    kinds = set(map(type, values))
    if kinds <= {float}:
        return np.array(values, float)
    column = np.empty(len(values), object)
    if Steps in kinds:
        column[:] = [value if isinstance(value, Steps) else Steps({0: value}) for value in values]
    else:
        column[:] = [value_text(value) for value in values]  # type: ignore[arg-type]
    return column


def rows_of(covariates: Covariates, rows: Any, names: Iterable[str] | None = None) -> Covariates:
    """Some rows, by a mask, a slice or indices, of all the covariates or of those named."""
    return covariates._taken(rows, names)


def row_count(covariates: Covariates) -> int:
    """The number of rows, which is known even where there is no covariate."""
    return covariates._rows


def stated_orders(covariates: Covariates) -> dict[str, tuple[Level, ...]]:
    """The order of the levels, for each covariate that was given as a category."""
    return dict(covariates._orders)


def condition_in(covariates: Covariates, row: int) -> dict[str, Value]:
    """The covariates of one row."""
    return {name: column.item(row) for name, column in covariates.items()}


def joined(parts: Sequence[Covariates]) -> Covariates:
    """The rows of several sets of the same covariates, end to end."""
    columns, orders = {}, {}
    for name in parts[0]:
        arrays = [part[name] for part in parts]
        is_numeric = all(array.dtype == float for array in arrays)
        columns[name] = np.concatenate(arrays) if is_numeric else _values(name, [*np.concatenate(arrays)])
        if all(name in part._orders for part in parts):
            orders[name] = list(dict.fromkeys(level for part in parts for level in part._orders[name]))
    return Covariates(columns, sum(part._rows for part in parts), orders)


def with_columns(first: Covariates, second: Covariates) -> Covariates:
    """Two sets of covariates of the same rows, side by side."""
    return Covariates({**first, **second}, first._rows, {**first._orders, **second._orders})


def is_stepped(column: NDArray[Any]) -> bool:
    """Whether a column holds `Steps`."""
    return isinstance(column[0], Steps)


def coded(column: NDArray[Any]) -> tuple[list[Any], Rows]:
    """A column's distinct values, and the place of each row among them."""
    if column.dtype == float:
        values, codes = np.unique(column, return_inverse=True)
        return values.tolist(), codes
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in column], np.intp)
    return list(places), codes


def levels_of(covariates: Covariates, name: str) -> list[Level]:
    """The values that a covariate takes, in their stated order, or else sorted."""
    values = coded(covariates[name])[0]
    found = {x for steps in values for x in steps.values} if is_stepped(covariates[name]) else set(values)
    stated = [level for level in covariates._orders.get(name, ()) if level in found]
    return stated + sorted(found.difference(stated), key=lambda x: (isinstance(x, str), x))


def distinct_conditions(covariates: Covariates) -> tuple[Rows, Rows]:
    """The first row at each condition, in the order of the rows, and each row's place among those."""
    key = np.zeros(covariates._rows, np.intp)
    for column in covariates.values():
        values, codes = coded(column)
        key = np.unique(key * len(values) + codes, return_inverse=True)[1]
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[place]


def by_step(covariates: Covariates) -> tuple[Floats, Covariates]:
    """When each row's steps begin, of shape (rows, steps), and its steady covariates during each, flat.

    A step begins wherever any covariate changes. Rows with fewer steps end in steps that begin at infinity.
    """
    stepped = [name for name, column in covariates.items() if is_stepped(column)]
    if not stepped:
        return np.zeros((covariates._rows, 1)), covariates
    first, place = distinct_conditions(covariates._taken(slice(None), stepped))
    changes = [sorted({time for name in stepped for time in covariates[name][row].times}) for row in first]
    steps = max(map(len, changes))
    cure = "Use fewer steps, or merge equal rows."
    limits.refuse_beyond(limits.HELD_VALUES // 10, covariates._rows * steps, "steps over all rows", cure)
    starts = np.array([times + [math.inf] * (steps - len(times)) for times in changes])
    columns = {name: np.repeat(column, steps) for name, column in covariates.items()}
    for name in stepped:
        profiles = zip(covariates[name][first], starts, strict=True)
        values = [
            each.values[k - 1]
            for each, times in profiles
            for k in np.searchsorted(each.times, times, "right")
        ]
        columns[name] = _values(name, values).reshape(starts.shape)[place].ravel()
    return starts[place], Covariates(columns, covariates._rows * steps, covariates._orders)


def units_by_step(starts: Floats, counts: Any) -> Floats:
    """Each row's units, shared among its steps as `by_step` lists them.

    The steps count equally, so that a mean over them follows from the plan and not from its outcome.
    """
    planned = np.isfinite(starts)
    return (planned * (counts / planned.sum(axis=1))[:, None]).ravel()
