"""A formula's columns, measured from the reference condition."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import (
    Covariates,
    Level,
    as_covariates,
    coded,
    levels_of,
    row_count,
    stated_orders,
    value_text,
)
from bayescens.errors import ModelError, unknown_name
from bayescens.formulas.terms import Term, terms_of
from bayescens.formulas.variable import Place, Variable
from bayescens.support import limits

Levels = Mapping[Variable, Sequence[Level]]

_FEWER = "Use fewer levels, or give numbers as numbers."


def in_row(row: int) -> str:
    """The `Place` of the data's own rows."""
    return f"in row {row + 1}"


class Column(NamedTuple):
    """A product of numeric variables, whose level is None, and of indicators of levels."""

    parts: tuple[tuple[Variable, Level | None], ...]

    @property
    def name(self) -> str:
        return ":".join(
            v.text if level is None else f"{v.text}[{value_text(level)}]" for v, level in self.parts
        )

    @property
    def covariates(self) -> set[str]:
        return {name for variable, _ in self.parts for name in variable.columns}

    @property
    def is_numeric(self) -> bool:
        return any(level is None for _, level in self.parts)


@dataclass(frozen=True, eq=False)
class Predictor:
    """The map from covariates to the columns that multiply a formula's coefficients."""

    text: str
    columns: tuple[Column, ...]
    levels: Levels
    """Of each variable that is a category, with the reference level first."""
    origin: Floats
    """The columns at the reference condition."""

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """Each variable once."""
        return tuple(dict.fromkeys(variable for column in self.columns for variable, _ in column.parts))

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        """The names of those that it reads."""
        return tuple(dict.fromkeys(name for variable in self.variables for name in variable.columns))

    def __call__(self, covariates: Covariates, place: Place) -> Floats:
        """A row for each row of steady covariates, and a column for each coefficient."""
        values = {variable: self._values(variable, covariates, place) for variable in self.variables}
        return self._products(values, row_count(covariates)) - self.origin

    def _values(self, variable: Variable, covariates: Covariates, place: Place) -> Any:
        """A number for each row, or the index of its level."""
        values = variable.values(covariates, place)
        if variable in self.levels:
            return _level_indices(variable, values, self.levels[variable])
        if values.dtype != float:
            raise ModelError(f"{variable.text} must be a number {place(0)}, not {values[0]!r}.")
        return values

    @np.errstate(all="ignore")
    def _products(self, values: Mapping[Variable, Any], rows: int) -> Floats:
        found = np.ones((rows, len(self.columns)))
        for k, column in enumerate(self.columns):
            for variable, level in column.parts:
                own = values[variable]
                found[:, k] *= own if level is None else own == self.levels[variable].index(level)
            if not (np.abs(found[:, k]) < 1e150).all():
                raise ModelError(f"{column.name} passes 1e150, which is too large to fit. Use a larger unit.")
        return found


def predictor(
    text: str, covariates: Covariates, units: Floats, reference: Mapping[str, Level], place: Place
) -> Predictor:
    """The predictor of a formula, from steady covariates and the number of units in each of their rows.

    A covariate with no `reference` stands at its first level, or as the units have it on average.
    """
    terms = terms_of(text, covariates)
    at_reference = as_covariates({**covariates, **reference}, len(units))
    levels = {}
    for variable in dict.fromkeys(variable for term in terms for variable in term):
        if (found := _levels(variable, covariates, place)) is not None:
            if set(variable.columns) <= set(reference):
                given = variable.values(at_reference, _at_reference)[:1]
                found.insert(0, found.pop(_level_indices(variable, given, found)[0]))
            levels[variable] = found
    columns = []
    for column in _columns(terms, levels):
        columns.append(column)
        limits.refuse_beyond(limits.COEFFICIENTS, len(columns), f"coefficients of {text}", _FEWER)
    limits.refuse_beyond(limits.HELD_VALUES, len(units) * len(columns), "values of terms", "Use fewer.")
    raw = Predictor(text, tuple(columns), levels, np.zeros(len(columns)))
    raw(covariates, place)  # a fault in the data is told as theirs, and not as the reference's
    values = {v: 0 if v in levels else raw._values(v, at_reference, _at_reference) for v in raw.variables}
    rows = raw._products(values, len(units))
    # Measuring from one row keeps a column that is constant exactly so.
    return replace(raw, origin=rows[0] + units @ (rows - rows[0]) / units.sum())


def _at_reference(row: int) -> str:
    return "at the reference"


def _levels(variable: Variable, covariates: Covariates, place: Place) -> list[Level] | None:
    values, column = variable.values(covariates, place), variable.column
    if not (variable.is_category or values.dtype != float or column in stated_orders(covariates)):
        return None
    levels = coded(values)[0] if column is None else levels_of(covariates, column)
    if len(levels) < 2:
        raise ModelError(
            f"{variable.text} never varies: it is {value_text(levels[0])} for every unit. Remove it."
        )
    return levels


def _level_indices(variable: Variable, values: Any, levels: Sequence[Level]) -> Any:
    names, (distinct, codes) = [value_text(level) for level in levels], coded(values)
    for value in distinct:
        if value_text(value) not in names:
            raise ModelError(unknown_name(f"level of {variable.text}", value_text(value), names))
    return np.array([names.index(value_text(value)) for value in distinct])[codes]


def _columns(terms: Sequence[Term], levels: Levels) -> Iterator[Column]:
    """Each term adds what the earlier ones do not span, so a category drops its first level where it can."""
    spanned: set[frozenset[Variable]] = {frozenset()}
    for term in terms:
        numbers, categories = frozenset(term) - set(levels), [v for v in term if v in levels]
        cells, name = math.prod(len(levels[v]) for v in categories), ":".join(v.text for v in term)
        limits.refuse_beyond(limits.COEFFICIENTS, cells - 1, f"coefficients of {name}", _FEWER)
        subsets = (c for size in range(len(categories) + 1) for c in combinations(categories, size))
        new = [subset for subset in subsets if numbers.union(subset) not in spanned]
        spanned.update(numbers.union(subset) for subset in new)
        for first in _merged([dict.fromkeys(subset, 1) for subset in new]):
            used = [variable for variable in term if variable in numbers or variable in first]
            choices = ([None] if v in numbers else levels[v][first[v] :] for v in used)
            yield from (Column(tuple(zip(used, cell, strict=True))) for cell in product(*choices))


def _merged(parts: list[dict[Variable, int]]) -> list[dict[Variable, int]]:
    """Parts by the first level that each category uses. One that adds contrasts to another absorbs it."""
    for short, long in combinations(parts, 2):
        extra = long.items() - short.items()
        if len(long) == len(short) + 1 and len(extra) == 1 and (added := extra.pop())[1]:
            return _merged(
                [{**part, added[0]: 0} if part is long else part for part in parts if part is not short]
            )
    return parts
