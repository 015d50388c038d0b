"""The lines of a life-stress plot: where each holds the other covariates, and which units go with it."""

import ast
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescens.conditions import at_condition, extrapolation
from bayescens.covariates import (
    Covariates,
    Level,
    Steps,
    as_covariates,
    as_value,
    by_step,
    is_stepped,
    levels_of,
    rows_of,
    units_by_step,
    value_text,
)
from bayescens.data import LifeData, some_rows
from bayescens.errors import ModelError, refuse_unknown
from bayescens.life import Life
from bayescens.plots.cohorts import few_conditions, rows_at
from bayescens.plots.empirical import spread_out
from bayescens.plots.fitted import Fitted
from bayescens.plots.marks import markable_rows
from bayescens.plots.stress_axis import StressAxis

_MOST_LINES = 5
_MOST_PROBES = 40


class Line(NamedTuple):
    """Life against one covariate, with the others held."""

    held: dict[str, Any]
    tested: NDArray[Any]
    """The values of the covariate at which the test bears it out."""
    data: LifeData | None = None
    stress: NDArray[Any] | None = None
    """The covariate in each row of the data."""
    is_moved: bool = False
    """Whether the fit has moved the data's times to these conditions."""


class Stresses:
    """The steady conditions that a test reached, under the life that was fitted to it."""

    def __init__(self, life: Life, data: LifeData) -> None:
        data = some_rows(data, data.count > 0)
        self._life, self._data = life, data
        self._levels: dict[str, list[Level]] = {}
        starts, steady = by_step(rows_of(data.covariates, slice(None), life.covariates))
        self.reached: Covariates = rows_of(steady, _is_reached(starts, data).ravel())

    def levels(self, name: str) -> list[Level]:
        """A category's levels, and none for a number."""
        found = [variable for each in self._life.formulas for variable in each.predictor.levels]
        has_levels = any(name in v.columns and not isinstance(v.tree, ast.Compare) for v in found)
        if name not in self._levels and (has_levels or self.reached[name].dtype != float):
            self._levels[name] = levels_of(self.reached, name)
        return self._levels.get(name, [])

    def checked_use(self, use: Any) -> dict[str, Any]:
        """A user's condition, which may leave covariates out."""
        if not isinstance(use, Mapping):
            raise ModelError(f"use must be a dict such as {{'celsius': 40}}, not {use!r}.")
        refuse_unknown("covariate of this model", use, self._life.covariates)
        if any(isinstance(value, Steps | Mapping) for value in use.values()):
            raise ModelError(
                "life_stress needs a steady condition of use. For Steps, plot survival(at(...))."
            )
        at_condition(self._life, {**{name: x.item(0) for name, x in self.reached.items()}, **use})
        found: dict[str, Any] = {name: as_value(value) for name, value in use.items()}
        for name, value in found.items():
            found[name] = next((x for x in self.levels(name) if value_text(x) == value_text(value)), value)
        return found

    def reference(self, name: str) -> Level:
        """The value of one covariate at the reference: as stated, or the first level, or its term's mean."""
        if name in self._life.reference:
            return self._life.reference[name]
        if levels := self.levels(name):
            return levels[0]
        starts, steady = by_step(rows_of(self._data.covariates, slice(None), [name]))
        values = steady[name]
        if np.ptp(values) == 0:
            return values.item(0)
        axis = StressAxis(self._life, name, values.min(), values.max())
        units = units_by_step(starts, self._data.count)
        return float(axis.value(np.average(axis.place(values), weights=units)))

    def is_extrapolated(self, condition: Mapping[str, Any]) -> bool:
        """Whether any value lies beyond the tested ones, or no unit ran near their combination."""
        numbers = [(self.reached[name], x) for name, x in condition.items() if not self.levels(name)]
        is_outside = any(not tested.min() <= x <= tested.max() for tested, x in numbers)
        return is_outside or bool(extrapolation(at_condition(self._life, condition)))

    def lines(self, fitted: Fitted, data: LifeData, name: str, use: dict[str, Any]) -> list[Line]:
        """One for each setting of the other covariates where those are few, and one for use."""
        others = [other for other in self._life.covariates if other != name]
        stated = {other: use[other] for other in others if other in use}
        marked = some_rows(data, rows if len(rows := markable_rows(data)) else data.count > 0)
        last = _last_conditions(marked, self._life.covariates)
        settings = few_conditions(
            rows_of(Stresses(self._life, data).reached, slice(None), others), _MOST_LINES
        )
        if not settings:
            held = {other: stated[other] if other in stated else self.reference(other) for other in others}
            moved = fitted.moved(marked, as_covariates({**held, name: last[name]}, len(marked)))
            return [Line(held, self._borne_out(name, held), moved, last[name], True)]
        has_steps = any(is_stepped(marked.covariates[each]) for each in self._life.covariates)
        marked, lines = fitted.moved(marked, last) if has_steps else marked, []
        for held, _ in settings:
            own = rows_at(last, held, marked.count > 0)
            tested = self.reached[name][rows_at(self.reached, held, np.ones(len(self.reached[name]), bool))]
            shown = some_rows(marked, own) if own.any() else None
            lines.append(Line(held, tested, shown, last[name][own], has_steps))
        for held, _ in settings:
            if all(line.held != held | stated for line in lines):
                lines.append(Line(held | stated, self._borne_out(name, held | stated)))
        return lines

    def _borne_out(self, name: str, held: dict[str, Any]) -> NDArray[Any]:
        """Tested values of a covariate that are no extrapolation while the others are held so."""
        values = np.unique(self.reached[name])
        values = values if self.levels(name) else values[spread_out(len(values), _MOST_PROBES)]
        return values[[not self.is_extrapolated(held | {name: x}) for x in values.tolist()]]


def _is_reached(starts: NDArray[Any], data: LifeData) -> NDArray[Any]:
    """For each row and step, whether its units may have lived to begin it."""
    return (starts == 0) | (starts < np.where(data.is_survivor, data.lower, data.upper)[:, None])


def _last_conditions(data: LifeData, names: tuple[str, ...]) -> Covariates:
    """The steady condition of the step in which each row was last seen."""
    starts, steady = by_step(rows_of(data.covariates, slice(None), names))
    return rows_of(steady, np.arange(len(data)) * starts.shape[1] + _is_reached(starts, data).sum(axis=1) - 1)
