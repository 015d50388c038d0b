"""What each classical method maximises."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.causes import MarkedLifetimes
from bayescens.classical.nonparametric import plotting_positions
from bayescens.classical.surface import Criterion
from bayescens.conditions import Regression
from bayescens.conditions.stating import at_common_condition
from bayescens.covariates import distinct_conditions, rows_of
from bayescens.data import some_rows
from bayescens.errors import NoEstimateError
from bayescens.families import Distribution
from bayescens.likelihood import Factor, Lifetimes, merge_rows, row_terms
from bayescens.target import Point

_NEAR_TIE = 1e-5  # a spacing below this share of its tail is more accurate from the density


def likelihood(factor: Factor) -> Criterion:
    return lambda point: factor.quick.log_likelihood(point)


def spacings(factor: Lifetimes) -> Criterion:
    """The log spacings of the failures, and the likelihood of the censored rows."""
    if "failure" not in factor.counts:
        return likelihood(factor)
    if isinstance(factor, MarkedLifetimes):
        _refuse_marked(factor.life.formulas, "maximum spacing under formulas")
        # The spacings stand for the times, and the causes given the times keep their likelihood.
        times_alone = Lifetimes.of(factor.life, factor.data)
        spaced = _total([spacings(times_alone), likelihood(factor)])
        return lambda point: spaced(point) - times_alone.log_likelihood(point)
    if isinstance(factor, Regression):
        shared, rest = _by_condition(factor)
        return _total([*map(spacings, shared), *map(likelihood, rest)])
    (times,), counts = merge_rows([factor.arrays["failure_lower"]], factor.counts["failure"])
    column, tied = times[:, None], counts > 1
    columns = {name: array[:, None] for name, array in factor.arrays.items()}

    def criterion(point: Point) -> Array:
        life = factor.life(point)
        total = _log_spacings(life, column)
        if tied.any():
            total = total + (counts[tied] - 1) @ life.logpdf(column[tied])
        if "failure_entry" in columns:
            total = total - factor.counts["failure"] @ life.logsf(columns["failure_entry"])
        for kind, count in factor.counts.items():
            if kind != "failure":
                total = total + count @ row_terms(point.xp, life, kind, columns)
        return total

    return criterion


def _log_spacings(life: Distribution, times: Floats) -> Array:
    log_cdf, log_survival = life.logcdf(times), life.logsf(times)
    left = log_cdf[1:] < log_survival[:-1]
    outer = np.where(left, log_cdf[1:], log_survival[:-1])
    ratio = np.where(left, log_cdf[:-1], log_survival[1:]) - outer
    inner = outer + np.log(-np.expm1(ratio))
    close = ratio > -_NEAR_TIE
    rows = close.any(axis=1)
    if rows.any():
        low, high = times[:-1][rows], times[1:][rows]
        by_density = np.logaddexp(life.logpdf(low), life.logpdf(high)) + np.log((high - low) / 2)
        # The density must be steady across the gap too, which it need not be far out in a heavy tail.
        inner[rows] = np.where(close[rows] & (high - low < 1e-3 * low), by_density, inner[rows])
    return log_cdf[0] + inner.sum(axis=0) + log_survival[-1]


def squares(factor: Lifetimes, weight: float | None = None) -> Criterion:
    """Minus the squared distances between the distribution function and the failures' plotting positions."""
    if "failure" not in factor.counts:
        raise NoEstimateError(
            "least squares needs failures at known times, and these data have none. Use mle() or posterior()."
        )
    _refuse_marked(isinstance(factor, MarkedLifetimes), "least squares")
    if isinstance(factor, Regression):
        shared, rest = _by_condition(factor)
        if any("failure" in part.counts for part in rest):
            raise NoEstimateError(
                "least squares needs several failures at each condition, and most of these are alone at "
                "theirs. Use mle() or posterior()."
            )
        # Each condition's squares count alike, so they take one weight.
        weight = 30 / max(np.concatenate([plotting_positions(part.data)[2] for part in shared]).var(), 1e-4)
        return _total([squares(part, weight) for part in shared])
    times, counts, positions = plotting_positions(factor.data)
    # The search takes its steps from the curvature, so that must not fade where the positions span little.
    weights = counts * weight if weight else counts * 30 / max(positions.var(), factor.data.n**-2 / 4)
    start = factor.data.entry[factor.data.count > 0].min()

    def criterion(point: Point) -> Array:
        life = factor.life(point)
        log_survival = life.logsf(times[:, None]) - (life.logsf(start) if start else 0.0)
        return -weights @ (np.expm1(log_survival) + positions[:, None]) ** 2

    return criterion


def _refuse_marked(is_refused: object, what: str) -> None:
    if is_refused:
        raise NoEstimateError(
            f"{what} fits competing modes one by one, so it needs the time and the cause of every failure. "
            "Use mle() or posterior()."
        )


def _by_condition(factor: Regression) -> tuple[list[Lifetimes], list[Lifetimes]]:
    """A factor for each condition that has timed failures, and any other rows together.

    Where most failures are alone at their conditions, as under a continuous covariate, the lone ones count
    among the other rows: their spacings would favour an endless spread.
    """
    life, data = factor.life, some_rows(factor.data, factor.data.count > 0)
    places, _, apart = _failures_by_condition(factor)
    parts = [some_rows(data, places == place) for place in np.flatnonzero(apart)]
    shared = [Lifetimes.of(at_common_condition(life, part), part) for part in parts]
    return shared, [] if apart.all() else [Regression.of(life, some_rows(data, ~apart[places]))]


def _failures_by_condition(factor: Lifetimes) -> tuple[np.ndarray, Floats, np.ndarray]:
    """The condition of each row that has units, the failures at each, and whether it is fitted apart."""
    data, used = factor.data, factor.data.count > 0
    places = distinct_conditions(rows_of(data.covariates, used, factor.life.covariates))[1]
    failures = np.bincount(places, (data.count * data.is_failure)[used]).astype(float)
    return places, failures, failures > (1 if 2 * np.count_nonzero(failures == 1) > failures.sum() else 0)


def small_groups_bias(factor: Lifetimes, title: str) -> str:
    """A sentence if spacings or squares at each condition would bias a fit by over two standard errors.

    The bias in the spread is about 1.6 over the failures at a condition, however many conditions there are.
    """
    if not factor.life.formulas:
        return ""
    _, failures, apart = _failures_by_condition(factor)
    if (conditions := int(apart.sum())) < 2 or conditions**2 <= failures.sum():
        return ""
    return (
        f"{title} overstates the spread of life, because it works at each condition, and {conditions:,} "
        f"conditions share {failures[apart].sum():,.0f} failures. Use mle() or posterior()."
    )


def _total(criteria: list[Criterion]) -> Criterion:
    return lambda point: sum(criterion(point) for criterion in criteria)


class Method(NamedTuple):
    """A classical method, and the words for it."""

    name: str
    title: str
    subject: str
    criterion: Callable[[Lifetimes], Criterion]


MLE = Method("mle", "maximum likelihood", "the likelihood", likelihood)
"""Maximum likelihood."""
MAX_SPACING = Method("max-spacing", "maximum spacing", "the product of spacings", spacings)
"""The maximum product of spacings."""
LEAST_SQUARES = Method("least-squares", "least squares", "the least-squares fit", squares)
"""Least squares on the plotting positions."""
METHODS = {method.name: method for method in (MLE, MAX_SPACING, LEAST_SQUARES)}
"""The classical methods by name."""
