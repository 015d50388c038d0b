"""The likelihood of rows of data, each at its own conditions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.arrays import Array, Edge, Floats, Namespace, with_edges, without_gradient
from bayescens.arrays.edges import edges_of
from bayescens.covariates import distinct_conditions, rows_of
from bayescens.data import LifeData
from bayescens.families import Distribution, Parameter
from bayescens.life import Life, Point, Settings
from bayescens.likelihood import Lifetimes, Values, merge_rows, row_arrays, rows_by_kind

# The times that bound each end of the support, by kind of row.
_BOUNDING = {
    "upper": {"failure": "failure_lower", "survivor": "survivor_lower", "interval": "interval_lower"},
    "lower": {"failure": "failure_lower", "left": "left_upper", "interval": "interval_upper"},
}
_EXTREME = {"upper": "longest", "lower": "shortest"}
_ROUNDING, _RESOLVED = 1e-13, 1e-7
_CELLS = 2**21


def likelihood_of(life: Life, data: LifeData) -> Lifetimes:
    """The factor of some data, under a life with formulas or without."""
    return (Regression if life.formulas else Lifetimes).of(life, data)


@dataclass(frozen=True, eq=False)
class Regression(Lifetimes):
    """Each time is turned into the age that a unit at the reference would have, and then read as usual.

    Beside its times, each kind of row has the columns of the formulas. The kinds "longest" and "shortest"
    have no terms: they hold the extreme time at each condition, where an end of the support moves.
    """

    @classmethod
    def of(cls, life: Life, data: LifeData) -> "Regression":
        """The factor of some data. Rows that agree in their times and their conditions are merged."""
        used = np.flatnonzero(data.count)
        covariates = rows_of(data.covariates, used, life.covariates)
        first, places = distinct_conditions(covariates)
        settings, condition = life.settings(rows_of(covariates, first)), np.zeros(len(data), int)
        condition[used] = places
        arrays: dict[str, Floats] = {}
        counts = {}
        for kind, rows in rows_by_kind(data).items():
            columns = row_arrays(data, kind, rows)
            (*times, at), counts[kind] = merge_rows([*columns.values(), condition[rows]], data.count[rows])
            arrays |= _with_columns(kind, dict(zip(columns, times, strict=True)), settings.take(at))
        for end in {p.ends for p in life.family.parameters if p.ends and life.moves(p)}:
            sign, bounds = (1, data.age_reached) if end == "upper" else (-1, data.upper)
            extreme = np.full(len(first), -np.inf)
            np.maximum.at(extreme, places, sign * bounds[used])
            if len(at := np.flatnonzero((extreme != 0) & np.isfinite(extreme))):
                kind = _EXTREME[end]
                arrays |= _with_columns(kind, {f"{kind}_time": sign * extreme[at]}, settings.take(at))
        return cls(life, data, "lifetimes", dict(sorted(arrays.items())), counts)

    @cached_property
    def times(self) -> dict[str, Floats]:
        return {key: x for kind in self.counts for key, x in self.arrays.items() if key.startswith(kind)}

    @cached_property
    def settings(self) -> Settings:
        """Of each row of the data that has any units."""
        return self.life.settings(rows_of(self.data.covariates, self.data.count > 0))

    def pointwise(self, point: Point) -> dict[str, Floats]:
        return self.terms(point, self.arrays)

    def terms(self, point: Point, arrays: Values) -> dict[str, Array]:
        terms = {}
        for kind in self.counts:
            rows = _Rows(self.life, kind, point, arrays)
            ages = {key: rows.age(key) for key in self.times if key.startswith(kind)}
            terms[kind] = self.terms_of_kind(point.xp, rows.distribution(ages), kind, ages)
            if kind == "failure" and self.life.stretch:
                terms[kind] = terms[kind] + rows.final_log_pace
            if kind == "failure" and self._may_touch_in_steps:
                # Ages that differ only by rounding would all touch the end, and make a false spike there.
                is_apart = rows.final_span("failure_lower") > _RESOLVED * ages["failure_lower"]
                terms[kind] = point.xp.where(is_apart, terms[kind], -np.inf)
        return terms

    @cached_property
    def _may_touch_in_steps(self) -> bool:
        return "steps_to_failure_lower" in self.arrays and any(
            map(self.has_limit, self.life.family.parameters)
        )

    def is_empty_support(self, point: Point) -> Array:
        empty: Array = False
        for kind in self.counts:
            low, high = _Rows(self.life, kind, point, self.arrays).distribution({}).support
            empty = empty | np.atleast_2d(low >= high).any(axis=0)
        return empty

    def bounds(self, parameter: Parameter) -> tuple[float, float]:
        return (-np.inf, np.inf) if self.life.moves(parameter) else super().bounds(parameter)

    def kinks(self, parameter: Parameter) -> Floats:
        return np.empty(0) if self.life.moves(parameter) else super().kinks(parameter)

    def has_limit(self, parameter: Parameter) -> bool:
        return self.life.moves(parameter) and f"{_EXTREME.get(parameter.ends or '')}_time" in self.arrays

    @np.errstate(all="ignore")
    def limit(self, parameter: Parameter, point: Point, arrays: Values) -> Array:
        if point.xp.symbolic:
            return self._limit(parameter, point, arrays)
        names = [c.name for formula in self.life.formulas for c in formula.coefficients]
        values = np.broadcast_arrays(*(point.values[name] for name in names))
        flat = np.reshape(values, (len(names), -1))
        rows = len(arrays[f"{_EXTREME[parameter.ends or '']}_time"])
        parts = np.array_split(flat, 1 + flat.shape[1] * rows // _CELLS, axis=1)
        found = [self._limit(parameter, Point(dict(zip(names, part, strict=True))), arrays) for part in parts]
        return np.concatenate(found).reshape(values[0].shape)[()]

    def _limit(self, parameter: Parameter, point: Point, arrays: Values) -> Array:
        kind, effect = _EXTREME[parameter.ends or ""], self.life.effects.get(parameter.name)
        rows = _Rows(self.life, kind, point, arrays)
        ends = rows.age(f"{kind}_time")
        if effect is not None:
            ends = ends * point.xp.exp(-effect.linear(rows.effects[parameter.name], rows.point))
        return ends.max(axis=0) if parameter.ends == "upper" else ends.min(axis=0)

    @cached_property
    def rough_fit(self) -> dict[str, float]:
        """The coefficients of `life` by least squares on the log times, censored or not."""
        if self.life.stretch is None or self.settings.starts.shape[1] > 1:
            return {}
        data, coefficients = self.data, self.life.stretch.coefficients
        times = np.where(data.is_survivor, data.lower, data.age_reached / 2 + data.upper / 2)[data.count > 0]
        # Survivors that left together tell of the slope no more than one of them does.
        weights = (data.count / np.where(data.is_survivor, 1 + data.count, 1))[data.count > 0] * (times > 0)
        if not weights.any():
            return {}
        sizes, shares = np.array([c.size for c in coefficients]), weights / weights.sum()
        table = np.column_stack([self.settings.stretch[:, 0] * sizes, np.log(np.where(times > 0, times, 1))])
        table = (table - shares @ table) * np.sqrt(shares)[:, None]
        table[np.abs(table) < 1e-12] = 0
        fitted = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-9)[0] * sizes
        return {c.name: value for c, value in zip(coefficients, fitted.tolist(), strict=True)}

    @cached_property
    def typical_data(self) -> LifeData:
        if not self.rough_fit:
            return self.data
        data, used = self.data, self.data.count > 0
        pace = np.exp(-np.clip(self.settings.stretch[:, 0] @ list(self.rough_fit.values()), -300, 300))
        lower, upper, entry = (times[used] * pace for times in (data.lower, data.upper, data.entry))
        return LifeData(lower, upper, data.count[used], entry)


def _with_columns(kind: str, times: dict[str, Floats], settings: Settings) -> dict[str, Floats]:
    """One kind's times, and what turns them into ages."""
    arrays = {**times, **{f"of_{kind}_effect_{name}": columns for name, columns in settings.effects.items()}}
    starts, stretch = settings.starts, -settings.stretch  # what lengthens life slows the pace of ageing
    if not stretch.size:
        return arrays
    if starts.shape[1] == 1:
        return arrays | {f"of_{kind}": stretch[:, 0]}
    ends = np.column_stack([starts[:, 1:], np.full(len(starts), np.inf)])
    for key, t in times.items():
        arrays[f"steps_to_{key}"] = np.where(t[:, None] > starts, np.minimum(t[:, None], ends) - starts, 0.0)
    # A step that a unit never reached must not overflow on its behalf.
    reached = np.max(list(times.values()), axis=0)[:, None] > starts
    arrays[f"steps_of_{kind}"] = stretch * reached[:, :, None]
    if kind == "failure":
        arrays["of_failure"] = stretch[np.arange(len(starts)), reached.sum(axis=1) - 1]
    return arrays


class _Rows:
    """One kind of row at some parameter values. In NumPy, each array has a last axis for those."""

    def __init__(self, life: Life, kind: str, point: Point, arrays: Values) -> None:
        self.life, self.kind, self.arrays, self.xp = life, kind, arrays, point.xp
        if not point.xp.symbolic:
            coefficients = (c.name for formula in life.formulas for c in formula.coefficients)
            point = point._replace(
                values=point.values | {n: np.atleast_1d(point.values[n]) for n in coefficients}
            )
        self.point = point
        self.effects = {name: arrays[f"of_{kind}_effect_{name}"] for name in life.effects}

    def _column(self, key: str) -> Array:
        return self.arrays[key] if self.xp.symbolic else self.arrays[key][..., None]

    def _log_pace(self, key: str) -> Array:
        assert self.life.stretch is not None
        return self.life.stretch.linear(self.arrays[key], self.point)

    @cached_property
    def final_log_pace(self) -> Array:
        return self._log_pace(f"of_{self.kind}")

    @cached_property
    def _paces(self) -> Array:
        return self.xp.exp(self._log_pace(f"steps_of_{self.kind}"))

    def age(self, key: str) -> Array:
        """The age at the reference of one column of times."""
        xp, t = self.xp, self._column(key)
        if self.life.stretch is None:
            return t
        if f"steps_to_{key}" in self.arrays:
            return (self._column(f"steps_to_{key}") * self._paces).sum(axis=1)
        age = t * xp.exp(self.final_log_pace)
        if any(parameter.ends for parameter in self.life.family.parameters) or xp.symbolic:
            return age
        return with_edges(age, [Edge(0.0, xp.log(t) + self.final_log_pace, True)])

    def final_span(self, key: str) -> Array:
        """The age that the pace of each row's last step would give over its whole time."""
        span = self._column(key) * self.xp.exp(self.final_log_pace)
        return without_gradient(span) if self.xp.symbolic else span

    def distribution(self, ages: Values) -> Distribution:
        """The life at the reference pace."""
        values = self.life.own_values(self.point, self.effects)
        for parameter in self.life.family.parameters:
            key = _BOUNDING[parameter.ends].get(self.kind, "") if parameter.ends else ""
            if key in ages and self.life.moves(parameter):
                values[parameter.name] = _touching(self.xp, values[parameter.name], ages[key], parameter.ends)
        return Distribution(self.life.family, values, self.xp)


def _touching(xp: Namespace, end: Array, ages: Array, side: Any) -> Array:
    """An end of the support, whose bound is made the very age that set it, whatever the rounding between."""
    edges, nearest = [], xp.maximum if side == "upper" else xp.minimum
    for edge in edges_of(end):
        if edge.above == (side == "upper") and not edge.is_zero:
            touches = xp.abs(edge.bound - ages) <= _ROUNDING * ages
            end = xp.where(touches, nearest(end, ages), end)
            edge = edge._replace(bound=xp.where(touches, ages, edge.bound))
        edges.append(edge)
    return with_edges(end, edges)
