"""Rows of data, each under its own life distribution."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, rows_of
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.life import Life, Point
from bayescens.likelihood import merge_by_condition
from bayescens.schemes.causes import merge_by_cause

Lives = Callable[[Point], Distribution]
"""The lives of some rows. They take a column of times, and answer with a column for each flat point."""


def lives_of(life: Life, covariates: Covariates) -> Lives:
    """The lives of rows with these covariates."""
    return partial(life.of_units, life.settings(covariates)) if life.formulas else life


def merged(
    data: LifeData, columns: list[Floats], count: np.ndarray, names: Iterable[str]
) -> tuple[list[Floats], Floats, Covariates]:
    """Columns and counts of the rows that have units, merged where the named covariates agree too."""
    used = data.count > 0
    return merge_by_condition([x[used] for x in columns], count[used], rows_of(data.covariates, used, names))


def distinct_rows(data: LifeData, names: Iterable[str]) -> LifeData:
    """The data with equal rows merged, and with only the named covariates. Different causes stay apart."""
    used = data.count > 0
    columns, covariates = (
        [x[used] for x in (data.lower, data.upper, data.entry)],
        rows_of(data.covariates, used, names),
    )
    (lower, upper, entry), count, covariates, cause = merge_by_cause(
        columns, data.count[used], covariates, data.cause[used]
    )
    return LifeData(lower, upper, count, entry, covariates=covariates, cause=cause)


@np.errstate(all="ignore")
def cumulative_hazards(lives: Distribution, *times: Floats) -> list[Floats]:
    """Each row's cumulative hazard at each of its times, under one set of parameters."""
    # A survivor's upper bound holds the units that never fail too.
    return [np.where(t < np.inf, np.maximum(-lives.logsf(t[:, None])[:, 0], 0.0), np.inf) for t in times]
