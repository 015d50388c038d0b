"""Causes of failure, put on the rows that a plan has built."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Array, Floats
from bayescens.covariates import Covariates, coded, distinct_conditions, rows_of
from bayescens.data import Causes, LifeData, cause_labels, is_known, numbers
from bayescens.errors import DataError
from bayescens.likelihood import merge_by_condition


def with_causes(data: LifeData, lower: Floats, upper: Floats, count: Array, cause: Causes) -> LifeData:
    """The data, in which `count` units between each pair of bounds have a cause. Rows split where they must.

    The other failures have none. Raises DataError where the data have fewer such failures.
    """
    known = is_known(cause) & (count > 0)
    if not known.any():
        return data
    waiting: dict[tuple[float, float], Counter[str]] = defaultdict(Counter)
    given = (column[known].tolist() for column in (lower, upper, count, cause))
    for low, high, units, label in zip(*given, strict=True):
        waiting[low, high][label] += int(units)
    rows: list[int] = []
    shares = []
    own = (column.tolist() for column in (data.lower, data.upper, data.count))
    for row, (low, high, units) in enumerate(zip(*own, strict=True)):
        shares += _taken(waiting.get((low, high), Counter()), units)
        rows += [row] * (len(shares) - len(rows))
    for (low, high), left in waiting.items():
        if left.total():
            when = f"at {low:.12g}" if low == high else f"from {low:.12g} to {high:.12g}"
            raise DataError(
                f"more failures {when} are given a cause than the data have. A survivor has none: give None."
            )
    return replace(
        data,
        **{name: getattr(data, name)[rows] for name in ("lower", "upper", "entry")},
        count=np.array([units for _, units in shares]),
        cause=np.array([label for label, _ in shares], object),
        covariates=rows_of(data.covariates, rows),
    )


def _taken(waiting: Counter[str], units: int) -> list[tuple[str | None, int]]:
    """One row's units by cause, taken out of those that wait for a row."""
    shares: list[tuple[str | None, int]] = []
    for label in sorted(waiting):
        if share := min(waiting[label], units):
            shares.append((label, share))
            waiting[label] -= share
            units -= share
    return [*shares, (None, units)] if units or not shares else shares


def caused(data: LifeData, times: ArrayLike, cause: Any) -> LifeData:
    """The data of some failure times, in which each time has its cause, however the rows were sorted."""
    if cause is None:
        return data
    seen = numbers("the time", times)
    return with_causes(data, seen, seen, np.ones(len(seen)), cause_labels(cause, len(seen), "times"))


def can_be_caused(data: LifeData, times: Any) -> bool:
    """Whether a failure's time is enough to find its row."""
    try:
        seen = numbers("the time", times)
    except DataError:
        return False
    is_alike = len(distinct_conditions(data.covariates)[0]) == 1 and np.ptp(data.entry) == 0
    is_timed = data.n_failures > 0 or not len(seen)
    return is_alike and is_timed and bool(np.isin(data.lower[data.is_failure], seen).all())


def merge_by_cause(
    columns: list[Array], count: Array, covariates: Covariates, cause: Causes | None
) -> tuple[list[Array], Floats, Covariates, Causes | None]:
    """The distinct rows in rising order, with their total counts, their covariates and their causes."""
    if cause is None or not is_known(cause).any():
        return *merge_by_condition(columns, count, covariates), None
    labels, codes = coded(cause)
    (*distinct, codes), total, covariates = merge_by_condition([*columns, codes], count, covariates)
    return distinct, total, covariates, np.array(labels, object)[codes]


def some_causes(cause: Causes | None, units: Any) -> Causes | None:
    """Those of some units, where causes are kept at all."""
    return None if cause is None else cause[units]


def only_where(cause: Causes | None, is_seen: Array) -> Causes | None:
    """The same causes, with None for those that are not seen."""
    return None if cause is None else np.where(is_seen, cause, np.array(None))
