"""The predictive density of each unit, given all the others."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from bayescens.arrays import Floats
from bayescens.causes.marked import as_seen_by
from bayescens.causes.rows import cause_terms, rows_by_cause
from bayescens.conditions.by_mode import with_modes
from bayescens.covariates import rows_of
from bayescens.data import LifeData
from bayescens.engines.choice import run_engine
from bayescens.errors import ModelError, NoEstimateError
from bayescens.families import Distribution
from bayescens.families.causes import causes_of
from bayescens.families.definition import hides_ends
from bayescens.life import Life, Point
from bayescens.likelihood import row_arrays
from bayescens.posterior import Posterior, run_of
from bayescens.studies.rows import lives_of
from bayescens.support.compat import smoothed_log_weights
from bayescens.target import Target, build_target, check_proper, target_of

_MOST_EXACT_ROWS = 60
_DRAWS, _FEWEST_DRAWS = 10_000, 2000
_TERMS = 20_000_000  # over all rows and draws, beyond which there are fewer draws
_ROWS_AT_ONCE = 16
_PARETO_K = 0.6
_RARELY = 1e-3  # the share of the draws in which a unit may bound the support, and not matter

Nearness = Callable[[Distribution, LifeData, np.ndarray], Floats]
"""How near each of some rows lies to an end of its support, in each draw. -inf is for one that cannot."""


def leave_one_out(posterior: Posterior, units: LifeData, seed: int) -> Floats:
    """The log predictive density of one unit of each row, at its own conditions, given all the others.

    Under competing modes, it is that of the unit's time and of its cause.
    """
    target = target_of(posterior)
    block, scores = target.part(target.life_blocks), np.full(len(units), np.nan)
    if units.n < 2:
        raise NoEstimateError("it needs at least two units.")
    # A grid with an axis for a coefficient is too slow to lay again for every row.
    is_quick = block.suits_a_grid and (block.size < 3 or not block.life.formulas)
    if len(units) > _MOST_EXACT_ROWS or not is_quick:
        size = min(max(_TERMS // len(units), _FEWEST_DRAWS), _DRAWS)
        point = block.at(run_of(posterior).joint.of_life.draws(size, np.random.default_rng(seed)))
        scores = _smoothed(block.life, units, point, size)
        # Without a unit that bounds a parameter, the posterior reaches values that no draw has.
        for life, rows in _by_mode(block.life, units):
            for nearness in _bounded_ends(block, life):
                is_nearest = _share_nearest(nearness, life, rows, point, size) > _RARELY
                scores[is_nearest & (units.count == 1)] = np.nan
    if missing := np.flatnonzero(np.isnan(scores)).tolist():
        whole = _log_integral(block, units, seed)
        for row in missing:
            rest = replace(units, count=units.count - (np.arange(len(units)) == row))
            try:
                scores[row] = whole - _log_integral(block, rest, seed)
            except ModelError as error:
                raise NoEstimateError(f"with one unit left out, {error}") from None
    return scores


def _log_integral(block: Target, data: LifeData, seed: int) -> float:
    """The log integral of likelihood times prior for other data. An improper prior's constant cancels."""
    priors = {name: block.priors[name] for name in block.names}
    fixed = {p.name: block.fixed[p.name] for p in block.life.parameters if p.name in block.fixed}
    target = build_target(block.life, data, priors, fixed)
    check_proper(target)
    method = "quadrature" if target.suits_a_grid else "importance"
    log_integral = run_of(run_engine(target, method, seed, {})).log_evidence
    assert log_integral is not None
    return log_integral


def _in_parts(
    life: Life, units: LifeData, rows: np.ndarray, point: Point
) -> Iterator[tuple[np.ndarray, Distribution]]:
    """A few of the rows at a time, and their lives."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        yield part, lives_of(life, rows_of(units.covariates, part))(point)


@np.errstate(all="ignore")
def _smoothed(life: Life, units: LifeData, point: Point, size: int) -> Floats:
    """The scores by Pareto-smoothed importance sampling, with NaN where that is not reliable."""
    scores = np.full(len(units), np.nan)
    for kind, cause, rows in rows_by_cause(life.family, units):
        for part, lives in _in_parts(life, units, rows, point):
            arrays = {name: column[:, None] for name, column in row_arrays(units, kind, part).items()}
            terms = np.broadcast_to(cause_terms(point.xp, lives, kind, cause, arrays), (len(part), size))
            scores[part] = [_score(each) for each in terms]
    return scores


def _score(terms: Floats) -> float:
    low, high = terms.min(), terms.max()
    if not np.isfinite(high - low):
        return np.nan
    if high - low < 2:  # weights this even need no smoothing
        return float(low - np.log(np.exp(low - terms).mean()))
    log_weights, k = smoothed_log_weights(-terms)
    return float(logsumexp(log_weights + terms) - logsumexp(log_weights)) if k < _PARETO_K else np.nan


def _by_mode(life: Life, units: LifeData) -> list[tuple[Life, LifeData]]:
    """The life with its rows, and the same for each competing mode alone."""
    return [(life, units), *((with_modes(life, [m]), as_seen_by(m, units)) for m in causes_of(life.family))]


def _bounded_ends(block: Target, life: Life) -> list[Nearness]:
    """For each end of the support that differs from draw to draw, how near a row lies to it."""
    if hides_ends(life.family):
        # The end of a part is none of the whole, so the extreme lives stand for the nearest.
        return [
            lambda lives, units, rows: np.where(
                units.is_survivor[rows, None], -np.inf, -lives.logcdf(units.upper[rows, None])
            ),
            lambda lives, units, rows: np.where(
                units.is_survivor[rows, None], -np.inf, -lives.logsf(units.age_reached[rows, None])
            ),
            lambda lives, units, rows: -lives.logsf(units.age_reached[rows, None]),
        ]
    nearness: dict[str, Nearness] = {
        "upper": lambda lives, units, rows: units.age_reached[rows, None] / lives.support[1],
        "lower": lambda lives, units, rows: lives.support[0] / units.upper[rows, None],
    }
    varied = (p for p in life.parameters if p.name in block.names or (life.moves(p) and block.fixed[p.name]))
    return [nearness[end] for end in {parameter.ends for parameter in varied if parameter.ends}]


@np.errstate(all="ignore")
def _share_nearest(nearness: Nearness, life: Life, units: LifeData, point: Point, size: int) -> Floats:
    """For each row, the share of the draws in which it lies nearest to an end of its own support."""
    nearest, best = np.zeros(size, int), np.full(size, -np.inf)
    for part, lives in _in_parts(life, units, np.arange(len(units)), point):
        ratios = np.broadcast_to(nearness(lives, units, part), (len(part), size))
        nearest = np.where(ratios.max(axis=0) > best, part[ratios.argmax(axis=0)], nearest)
        best = np.fmax(best, ratios.max(axis=0))
    return np.bincount(nearest, minlength=len(units)) / size
