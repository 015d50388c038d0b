"""The factors of a likelihood. Those that name the same parameter share it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Array, Floats, Namespace, where_used, without_gradient
from bayescens.covariates import Covariates, distinct_conditions, rows_of
from bayescens.data import LifeData
from bayescens.families import Distribution, Domain, Parameter, tails
from bayescens.families.definition import hides_ends
from bayescens.families.distribution import log_between
from bayescens.life import Life, Point

Values = Mapping[str, Array]
"""Arrays by name, which may be symbolic."""

_FORMULAS = {"failure": tails.log_density, "survivor": tails.log_survival, "left": tails.log_cdf}
_NARROW = 1e-5  # the width of an interval, as a share of its time, below which rounding matters
_SLIVER = math.log(1e-2)  # the share of its tail below which an interval is more accurate from the density


class Factor(ABC):
    """A product of terms, each raised to a count."""

    name: str
    arrays: dict[str, Floats]
    """The data that the terms read. They are passed back in, so that they can be symbolic."""
    counts: dict[str, Floats]
    """The count of each term, by kind of term."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """Those that the terms read."""

    @abstractmethod
    def terms(self, point: Point, arrays: Values) -> dict[str, Array]:
        """The log of each term for one unit, by kind of term."""

    @property
    def size(self) -> int:
        """The number of terms."""
        return sum(len(count) for count in self.counts.values())

    @property
    def recorded(self) -> Floats:
        """One number that stands for each term's observation."""
        return next(iter(self.arrays.values()))

    def pointwise(self, point: Point) -> dict[str, Floats]:
        """The log terms at many parameter values: a row for each term, a column for each value."""
        return self.terms(point, {name: array[:, None] for name, array in self.arrays.items()})

    def log_likelihood(self, point: Point) -> Array:
        """The log-likelihood at each of a flat array of parameter values."""
        return sum([self.counts[kind] @ terms for kind, terms in self.pointwise(point).items()], 0.0)

    @property
    def quick(self) -> "Factor":
        """A factor with the same log-likelihood near its peak, in as few terms as are known to serve."""
        return self

    def bounds(self, parameter: Parameter) -> tuple[float, float]:
        """The limits that the data put on a parameter."""
        return -math.inf, math.inf

    def kinks(self, parameter: Parameter) -> Floats:
        """The values of a parameter at which the likelihood is not smooth."""
        return np.empty(0)

    def has_limit(self, parameter: Parameter) -> bool:
        """Whether the data bound a parameter at a place that moves with other parameters."""
        return False

    def limit(self, parameter: Parameter, point: Point, arrays: Values) -> Array:
        """That place."""
        raise NotImplementedError


def factors_reading(factors: Iterable[Factor], name: str) -> list[Factor]:
    """The factors that read a parameter."""
    return [factor for factor in factors if any(p.name == name for p in factor.parameters)]


def joint_bounds(factors: Iterable[Factor], parameter: Parameter) -> tuple[float, float]:
    """The limits that the data of all the factors put on a parameter."""
    bounds = [factor.bounds(parameter) for factor in factors_reading(factors, parameter.name)]
    return max(low for low, _ in bounds), min(high for _, high in bounds)


def joint_limit(
    factors: Iterable[tuple[Factor, Values]], parameter: Parameter, xp: Namespace, values: Values
) -> Array:
    """The tightest `limit` of some factors, each with its arrays, on an end of the support."""
    found = [factor.limit(parameter, Point(dict(values), xp), arrays) for factor, arrays in factors]
    return reduce(xp.maximum if parameter.ends == "upper" else xp.minimum, found)


def row_terms(xp: Namespace, life: Distribution, kind: str, arrays: Values) -> Array:
    """The log-likelihood of one unit in each row of one kind."""
    if kind != "interval":
        log_term = {"failure": life.logpdf, "survivor": life.logsf, "left": life.logcdf}[kind]
        terms = log_term(arrays[time_column(kind)])
    elif "interval_middle" in arrays:
        terms = _log_narrow(xp, life, *(arrays[f"interval_{name}"] for name in ("lower", "middle", "upper")))
    else:
        terms = log_between(life, arrays["interval_lower"], arrays["interval_upper"])
    if f"{kind}_entry" in arrays:
        terms = xp.where(terms > -np.inf, terms - life.logsf(arrays[f"{kind}_entry"]), -np.inf)
    return terms


@np.errstate(all="ignore")
def _log_narrow(xp: Namespace, life: Distribution, low: Array, middle: Array, high: Array) -> Array:
    """The log probability of intervals, by Simpson's rule where a difference of tails would cancel."""
    log_width = xp.log(high - low)
    sliver = high - low < _NARROW * high
    for end, log_tail in ((low, life.logsf), (high, life.logcdf)):
        log_density = life.logpdf(end)
        sliver = sliver & (log_density > -np.inf) & (log_density + log_width < log_tail(end) + _SLIVER)
    if xp.symbolic:
        sliver = without_gradient(sliver)
    # Each formula gets harmless times in the other's rows, which would spoil its gradient.
    first, centre, last = (
        where_used(xp, sliver, life.logpdf(where_used(xp, sliver, t, -1.0)), 0.0) for t in (low, middle, high)
    )
    simpson = log_width + centre + xp.log((xp.exp(first - centre) + 4 + xp.exp(last - centre)) / 6)
    return xp.where(sliver, simpson, log_between(life, low, where_used(xp, ~sliver, high, np.inf)))


def _with_middles(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """The columns, with the middles of the intervals if any is narrow. Other data are spared that work."""
    if "interval_lower" not in arrays:
        return arrays
    low, high = arrays["interval_lower"], arrays["interval_upper"]
    return {**arrays, "interval_middle": (low + high) / 2} if np.any(high - low < _NARROW * high) else arrays


def _for_each(term: Array, t: Array) -> Array:
    """The term with a row for each time, even if its formula, like a uniform density, does not mention t."""
    return term if getattr(term, "ndim", 0) == t.ndim else term + 0 * t


def rows_by_kind(data: LifeData) -> dict[str, NDArray[np.intp]]:
    """The indices of the rows of each kind that occurs. Rows of no units are left out."""
    left = data.is_left_censored & (data.entry == 0)
    interval = ~(data.is_failure | data.is_survivor | left)
    masks = {"failure": data.is_failure, "survivor": data.is_survivor, "left": left, "interval": interval}
    found = {kind: np.flatnonzero(mask & (data.count > 0)) for kind, mask in masks.items()}
    return {kind: rows for kind, rows in found.items() if len(rows)}


def time_column(kind: str) -> str:
    """The name of the column that stands for the time of a row of this kind."""
    return "left_upper" if kind == "left" else f"{kind}_lower"


def row_arrays(data: LifeData, kind: str, rows: NDArray[np.intp]) -> dict[str, Floats]:
    """The columns that `row_terms` reads for these rows."""
    arrays = {}
    if kind != "left":
        arrays[f"{kind}_lower"] = data.age_reached[rows]
    if kind in ("left", "interval"):
        arrays[f"{kind}_upper"] = data.upper[rows]
    if data.entry[rows].any():
        arrays[f"{kind}_entry"] = data.entry[rows]
    return _with_middles(arrays)


@dataclass(frozen=True, eq=False)
class Lifetimes(Factor):
    """The likelihood of rows of data under a life distribution."""

    life: Life
    data: LifeData
    name: str
    arrays: dict[str, Floats]
    counts: dict[str, Floats]
    within_ends: bool = False
    """Whether the ends of the support are known to stay clear of every time."""
    condensed: "Lifetimes | None" = None
    """A quicker form of the same factor."""

    @classmethod
    def of(cls, life: Life, data: LifeData) -> "Lifetimes":
        """The factor of some data. Equal rows are merged."""
        arrays: dict[str, Floats] = {}
        counts: dict[str, Floats] = {}
        for kind, rows in rows_by_kind(data).items():
            columns = row_arrays(data, kind, rows)
            merged, counts[kind] = merge_rows(list(columns.values()), data.count[rows])
            arrays.update(zip(columns, merged, strict=True))
        return cls(life, data, f"{life.prefix}times" if life.prefix else "lifetimes", arrays, counts)

    def with_terms(self, arrays: dict[str, Floats], counts: dict[str, Floats]) -> "Lifetimes":
        """The same factor from other terms."""
        return replace(self, arrays=_with_middles(arrays), counts=counts)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.life.parameters

    @property
    def quick(self) -> "Lifetimes":
        return self.condensed or self

    @property
    def times(self) -> dict[str, Floats]:
        """Those of the `arrays` that are times."""
        return self.arrays

    @property
    def typical_data(self) -> LifeData:
        """The data with times of about the size that the family's own parameters describe."""
        return self.data

    @cached_property
    def is_plain(self) -> bool:
        """Whether each term is one formula of the family, at a time that needs no test of the support."""
        inside = self.within_ends or not any(p.ends for p in self.parameters)
        inside = inside and not hides_ends(self.life.family)
        return (
            inside and len(self.times) == len(self.counts) and all(t.min() > 0 for t in self.times.values())
        )

    @property
    def recorded(self) -> Floats:
        return np.concatenate([self.arrays[time_column(kind)] for kind in self.counts])

    def terms(self, point: Point, arrays: Values) -> dict[str, Array]:
        xp, life = point.xp, self.life(point)
        return {kind: self.terms_of_kind(xp, life, kind, arrays) for kind in self.counts}

    def terms_of_kind(self, xp: Namespace, life: Distribution, kind: str, times: Values) -> Array:
        """The log of each term of one kind."""
        if self.is_plain:
            # The hot path of every engine.
            t = times[time_column(kind)]
            return _for_each(_FORMULAS[kind](life, t), t)
        terms = row_terms(xp, life, kind, times)
        if kind == "failure" or sum(p.ends is not None for p in self.parameters) < 2:
            return terms
        # With no failure time between them, nothing else keeps the two ends of the support in order.
        low, high = life.support
        return xp.where(low < high, terms, -np.inf)

    def is_empty_support(self, point: Point) -> Array:
        """Whether the ends of the support are out of order, at each of a flat array of parameter values."""
        low, high = self.life(point).support
        return low >= high

    def bounds(self, parameter: Parameter) -> tuple[float, float]:
        if parameter.ends == "upper":
            return float(self.data.age_reached[self.data.count > 0].max()), math.inf
        if parameter.ends == "lower":
            return -math.inf, float(self.data.upper[self.data.count > 0].min())
        return super().bounds(parameter)

    def kinks(self, parameter: Parameter) -> Floats:
        if parameter.ends is None:
            return super().kinks(parameter)
        low, high = self.bounds(parameter)
        times = np.concatenate([t for name, t in self.times.items() if name != "interval_middle"])
        return np.unique(times[(times > max(low, 0)) & (times < high)])


class Trials(Factor):
    """The factor p ** successes * (1 - p) ** failures."""

    def __init__(self, name: str, probability: Parameter, successes: int, failures: int) -> None:
        self.name, self.probability, self.counts = name, probability, {"trials": np.ones(1)}
        self.arrays = {"successes": np.array([float(successes)]), "failures": np.array([float(failures)])}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (self.probability,)

    def terms(self, point: Point, arrays: Values) -> dict[str, Array]:
        xp, p = point.xp, point.values[self.probability.name]
        outcomes = (arrays["successes"], xp.log(p)), (arrays["failures"], xp.log_gap(1.0, p))
        return {"trials": sum(xp.where(count > 0, count * log_p, 0.0) for count, log_p in outcomes)}


PROBABILITY = Domain(0.0, 1.0, low_closed=True, high_closed=True)
"""The domain of a probability."""


def merge_rows(columns: list[Array], count: Array) -> tuple[list[Array], Floats]:
    """The distinct rows in rising order, and their total counts."""
    order = np.argsort(columns[0]) if len(columns) == 1 else np.lexsort(columns[::-1])
    columns = [column[order] for column in columns]
    first = np.zeros(len(order), bool)
    first[:1] = True
    for column in columns:
        first[1:] |= column[1:] != column[:-1]
    starts = np.flatnonzero(first)
    return [column[starts] for column in columns], np.add.reduceat(count[order].astype(float), starts)


def merge_by_condition(
    columns: list[Array], count: Array, covariates: Covariates
) -> tuple[list[Array], Floats, Covariates]:
    """The same where covariates must agree too, and those of the merged rows."""
    first, places = distinct_conditions(covariates)
    (*distinct, at), total = merge_rows([*columns, places], count)
    return distinct, total, rows_of(covariates, first[at])
