"""The data as they bear on some of the competing modes."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.causes import has_marked_intervals, modes_in
from bayescens.covariates import distinct_conditions, rows_of
from bayescens.data import LifeData, Mask, is_known, some_rows
from bayescens.families import Distribution
from bayescens.families.causes import log_cause_densities, modes_of
from bayescens.families.incidence import log_incidence
from bayescens.plots import style
from bayescens.plots.fitted import Fitted
from bayescens.posterior import Posterior
from bayescens.studies.rows import lives_of
from bayescens.target import target_of

_CELLS, _MOST_DRAWS = 20_000, 200


def as_viewed(fitted: Fitted, data: LifeData) -> LifeData:
    """The data of a view from `cause` or `without`, to which a failure from another cause is a survivor."""
    return with_causes(fitted, data) if fitted.life.modes else data


def with_causes(fitted: Fitted, data: LifeData) -> LifeData:
    """The same, with a cause for every failure even where all modes are in view."""
    modes = np.array(modes_in(fitted.system), object)
    if (unknown := has_no_cause(data)).any():
        data, rows = _divided(fitted, data, unknown, _shares_of_causes)
        data = _changed(data, rows, cause=np.repeat(modes, unknown.sum()))
    is_kept = np.isin(modes, modes_in(fitted.life))

    def is_other(data: LifeData) -> Mask:
        return np.isin(data.cause.astype(str), modes[~is_kept].astype(str)) & is_known(data.cause)

    if (hidden := is_other(data) & ~data.is_failure).any():
        data, rows = _divided(fitted, data, hidden, partial(_shares_of_ends, is_kept))
        late = rows[len(rows) // 2 :]
        data = _changed(data, late, lower=data.upper[late])
    rows = np.flatnonzero(is_other(data))
    data = _changed(data, rows, lower=data.age_reached[rows], upper=np.inf, cause=None)
    return some_rows(data, data.count > 0)


def remark_on_causes(ax: Axes, posterior: Posterior, rows: Mask, is_by_cause: bool = False) -> None:
    """Say what was made of those failures in these rows whose causes are not in view, or are not known."""
    modes = target_of(posterior).life.modes
    if not rows.any() or not (modes or is_by_cause):
        return
    data = some_rows(posterior.data, rows)
    if modes and set(data.cause[is_known(data.cause)]) - set(modes):
        style.remark(ax, "Failures from other causes count as censored")
    if unknown := data.count[has_no_cause(data)].sum():
        style.remark(
            ax, f"The fit shares out the unknown causes: {unknown:,} of {data.n - data.n_survivors:,}"
        )


def predicts_hidden_failures(posterior: Posterior) -> bool:
    """Whether failures found at inspections are placed in their spans, which their causes would change."""
    return not has_marked_intervals(target_of(posterior).life, posterior.data)


def has_no_cause(data: LifeData) -> Mask:
    """For each row, whether it holds failures of unknown cause."""
    return ~data.is_survivor & ~is_known(data.cause) & (data.count > 0)


def _shares_of_causes(life: Distribution, low: Floats, high: Floats) -> Floats:
    """For each mode, the probability that it caused a failure between these bounds."""
    logs = np.array(log_cause_densities(life, high))
    if (low < high).any():
        within = [log_incidence(life, list(marks), low, high) for marks in np.eye(len(logs))]
        logs = np.where(low < high, within, logs)
    return np.exp(logs - np.logaddexp.reduce(logs))


def _shares_of_ends(is_kept: Mask, life: Distribution, low: Floats, high: Floats) -> Floats:
    """The shares of a span's failures from other causes to censor at its start, and at its end.

    They make the kept modes' failures, over the units at risk, average those modes' chance in the span. With
    short spans they are the actuary's halves. To censor all at the start would overstate that chance.
    """
    own, other = (
        log_incidence(life, list(1.0 * x), low, high) - life.logsf(low) for x in (is_kept, ~is_kept)
    )
    kept = [mode for mode, is_in in zip(modes_of(life), is_kept, strict=True) if is_in]
    alone = -np.expm1(sum(mode.logsf(high) - mode.logsf(low) for mode in kept))
    early = np.clip(np.nan_to_num((1 - np.exp(own) / alone) / np.exp(other), nan=0.5), 0, 1)
    return np.array([early, 1 - early])


@np.errstate(all="ignore")
def _divided(
    fitted: Fitted, data: LifeData, chosen: Mask, shares_of: Callable[..., Floats]
) -> tuple[LifeData, np.ndarray]:
    """The data with copies of some rows at the end, which divide their units by shares, and those copies."""
    rows = np.flatnonzero(chosen)
    covariates = rows_of(data.covariates, rows, fitted.system.covariates)
    conditions = distinct_conditions(covariates)[1] if covariates else 0 * rows
    rows = rows[np.lexsort((data.upper[rows], conditions))]
    point = fitted.some_draws(int(np.clip(_CELLS // len(rows), 1, _MOST_DRAWS)))
    life = lives_of(fitted.system, rows_of(data.covariates, rows))(point)
    shares = np.nan_to_num(shares_of(life, data.age_reached[rows, None], data.upper[rows, None])).mean(axis=2)
    counts = _whole_units(data.count[rows], shares + 1e-12)
    rest = np.flatnonzero(~chosen)
    copies = len(rest) + np.arange(counts.size)
    return _changed(data, copies, np.append(rest, np.tile(rows, len(counts))), count=counts.ravel()), copies


def _whole_units(count: np.ndarray, shares: Floats) -> np.ndarray:
    """A row of counts for each row of shares. Running totals are rounded, so that errors do not add up."""
    found, left = [], count
    for share, remaining in zip(shares[:-1], np.cumsum(shares[::-1], axis=0)[::-1], strict=False):
        totals = np.floor(np.cumsum(left * (share / remaining)) + 0.5).astype(np.int64)
        found.append(np.minimum(np.diff(totals, prepend=0), left))
        left = left - found[-1]
    return np.array([*found, left])


def _changed(data: LifeData, rows: np.ndarray, order: np.ndarray | None = None, **new: object) -> LifeData:
    """The data, taken in some order, with new values in some rows."""
    order = np.arange(len(data)) if order is None else order
    columns = {name: getattr(data, name)[order] for name in ("lower", "upper", "count", "entry", "cause")}
    for name, values in new.items():
        columns[name][rows] = values
    return LifeData(**columns, covariates=rows_of(data.covariates, order))
