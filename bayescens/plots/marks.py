"""Units as marks against a covariate, with failures and censored units told apart."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.data import LifeData, Mask
from bayescens.plots import style
from bayescens.plots.fitted import HUGE, TINY

_MOST_ROWS = 1500
_MOST_COUNTS = 8
_FAILED, _WORKING, _FAILED_BY, _SPAN = (
    "Failed",
    "Censored: lasted longer",
    "Failed earlier",
    "Failed in this span",
)
_LOOKS: dict[str, dict[str, Any]] = {
    _FAILED: {"marker": "x", "markersize": 4.5, "linestyle": "none"},
    _WORKING: {"marker": "^", "markersize": 5, "markerfacecolor": "none", "linestyle": "none"},
    _FAILED_BY: {"marker": "v", "markersize": 5, "linestyle": "none"},
    _SPAN: {"marker": "_", "markersize": 6, "linestyle": "-", "linewidth": 1},
}


def markable_rows(data: LifeData) -> np.ndarray:
    """The rows that have a time to show. Of very many, a random choice that is the same each time."""
    rows = np.flatnonzero((data.count > 0) & ~(data.is_survivor & (data.lower == 0)))
    return np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_ROWS])


def marked_times(data: LifeData) -> Floats:
    """Every height at which a mark stands, except where a fit has put it at an end of the support."""
    times = np.concatenate([data.lower, data.upper])
    return times[(times > TINY) & (times < HUGE)]


def _kinds(data: LifeData) -> dict[str, Mask]:
    span = ~(data.is_failure | data.is_survivor | data.is_left_censored)
    return {
        _FAILED: data.is_failure,
        _WORKING: data.is_survivor,
        _FAILED_BY: data.is_left_censored,
        _SPAN: span,
    }


def draw_marks(ax: Axes, x: Floats, data: LifeData, colour: Any) -> None:
    """A mark for each row, at its place x."""
    for kind, rows in _kinds(data).items():
        across, up = x[rows], (data.upper if kind == _FAILED_BY else data.lower)[rows]
        if kind == _SPAN:
            across = np.repeat(across, 3)
            up = np.column_stack([up, data.upper[rows], np.nan * up]).ravel()
        if rows.any():
            ax.plot(
                across, up, color=colour, alpha=0.85 if len(data) < 150 else 0.45, zorder=3, **_LOOKS[kind]
            )


def draw_counts(ax: Axes, x: Floats, data: LifeData) -> None:
    """Write how many survivors stand on one mark, where such marks are few."""
    rows = data.is_survivor
    places, index = np.unique(np.column_stack([x, data.lower])[rows], axis=0, return_inverse=True)
    counts = np.bincount(index.ravel(), data.count[rows], len(places))
    if len(places) <= _MOST_COUNTS:
        for place, count in zip(places[counts > 1], counts[counts > 1], strict=True):
            ax.annotate(f"{count:,.0f}", place, (5, 2), textcoords="offset points", fontsize="x-small")


def draw_keys(ax: Axes, shown: Iterable[LifeData]) -> None:
    """Explain the kinds of mark that were drawn."""
    kinds = [_kinds(data) for data in shown]
    for kind, look in _LOOKS.items():
        if any(each[kind].any() for each in kinds):
            style.key(ax, kind, **look)


def remark_on_thinning(ax: Axes, data: LifeData) -> None:
    if (rows := np.count_nonzero(data.count)) > _MOST_ROWS:
        style.remark(ax, f"{_MOST_ROWS:,} of {rows:,} rows are marked")
