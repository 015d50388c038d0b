"""The timeline of a test: a row for each unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.covariates import condition_in, distinct_conditions, rows_of
from bayescens.data import LifeData, Mask, known_causes, some_rows
from bayescens.families.definition import may_never_fail
from bayescens.numerics.intervals import chen_shao
from bayescens.plots import style
from bayescens.plots.cohorts import few_conditions, require_units, rows_in_view
from bayescens.plots.modes import predicts_hidden_failures
from bayescens.posterior import Posterior, run_of
from bayescens.posterior.prediction.order_statistic import OrderStatistic
from bayescens.schemes.samples import Pooled
from bayescens.support.arguments import fraction
from bayescens.target import target_of

_MOST_ROWS = 40
_DRAWS = 10_000
_FARTHEST = 1e6  # the axis ends by this multiple of the last time in the data
_KINDS = ("Failed", "Failed unseen in this span", "Withdrawn", "Still working")
_FAILED, _HIDDEN, _WITHDRAWN, _WORKING = range(4)
_CAUSE_MARKERS = "+*d^pP"  # a cross stays for a failure of unknown cause
_FEWEST_LIVES = 50  # finite draws, from which an interval is still worth showing
_RARE = 0.005  # a smaller chance of never failing is not written


@dataclass
class _Rows:
    """The units that are shown. Each is the `place`-th of `size` units with the same bounds and condition."""

    number: np.ndarray
    kind: np.ndarray
    entry: Floats
    low: Floats
    high: Floats
    place: np.ndarray
    size: np.ndarray
    totals: list[int]
    """How many units of each kind the data hold."""
    source: np.ndarray
    """Each one's row in the data."""
    block: np.ndarray
    """Each one's place among the `conditions`, which are listed only where they are few."""
    conditions: list[str]


def timeline(posterior: Posterior, *, mass: float = 0.95, ax: Axes | None = None) -> Axes:
    """What was seen of each unit, with the predicted median and HPD of each failure that was not seen.

    Units with the same history take their group's first, second and later failures in turn. Of more than
    40 units, an evenly spaced choice of each kind is shown. Each unit is predicted at its own condition.
    A view shows only its own units, and raises ModelError if none ran there. On one from `cause` or
    `without`, the survivors face only its modes from now on.

    Up to six causes have a mark each. A unit that may never fail has that chance beside its row, and its
    prediction is of when it fails if it does. Under competing modes, failures whose causes were found at
    inspections have only their spans. Returns the axes.
    """
    style.require(posterior, Posterior, "model.posterior()")
    mass, rows = fraction("mass", mass), _rows(posterior)
    y, has_hidden = np.arange(len(rows.kind)), predicts_hidden_failures(posterior)
    unseen = (rows.kind != _FAILED) & ((rows.kind != _HIDDEN) | has_hidden)
    predicted = np.array([_predicted(posterior, rows, row, mass) for row in y[unseen]]).reshape(-1, 4)
    predicted, never = predicted[:, :3], predicted[:, 3]
    ax = style.axes(ax, max(3.0, 2.0 + 0.11 * len(y)))
    left, right = _time_axis(ax, rows, predicted[~np.isnan(predicted[:, 1])])
    size = 5 if len(y) <= 25 else 4

    def label(kind: int) -> str:
        return _counted(_KINDS[kind], rows.kind == kind, rows.totals[kind])

    ax.hlines(y, np.maximum(rows.entry, left), np.maximum(rows.low, left), color=style.GREY, linewidth=1)
    if (hidden := rows.kind == _HIDDEN).any():
        ends = np.maximum(rows.low[hidden], left), rows.high[hidden]
        ax.hlines(y[hidden], *ends, color=style.ORANGE, alpha=0.45, linewidth=size + 2, label=label(_HIDDEN))
    _draw_failures(ax, posterior, rows, left, size)
    looks = {_WITHDRAWN: ("s", style.RED), _WORKING: (">", style.GREEN)}
    for kind, (marker, colour) in looks.items():
        if (of_kind := rows.kind == kind).any():
            times = np.maximum(rows.low[of_kind], left)
            ax.plot(times, y[of_kind], marker, color=colour, markersize=size, zorder=4, label=label(kind))
    if unseen.any():
        low, median, high = predicted.T
        ends = np.clip(low, left, right), np.clip(high, left, right)
        ax.hlines(y[unseen], *ends, color=style.BLUE, linewidth=1.6, zorder=3)
        text = f"Predicted{', if it fails' * bool(never.any())}: median, {style.percent(mass)} HPD"
        ax.plot(median, y[unseen], "o", color=style.BLUE, markersize=size - 0.5, zorder=5)
        ax.plot([], [], "o-", color=style.BLUE, markersize=size - 0.5, label=text)
        if (beyond := y[unseen][high > right]).size:
            edge, text = [right] * len(beyond), "Runs past the axis"
            ax.plot(edge, beyond, "4", color=style.BLUE, markersize=9, clip_on=False, label=text)
    _write_chances(ax, y[unseen], never)
    if (rows.size[unseen] > 1).any() and (never.any() or len(set(rows.low[rows.high == np.inf])) > 1):
        style.remark(ax, "Units of one age are in order of failure")
    if unseen.any():
        oldest = (max(y[unseen & (rows.block == k)], key=rows.low.item) for k in set(rows.block[unseen]))
        style.remark_on_defaults(
            ax, (_at_its_condition(posterior, rows, k).new_unit(rows.low[k]) for k in oldest)
        )
    style.remark_on_view(ax, posterior)
    ax.grid(axis="x", alpha=0.25)
    return style.finish(ax, "Time", _label_units(ax, rows))


def _counted(name: str, is_shown: Mask, total: int) -> str:
    shown = np.count_nonzero(is_shown)
    return f"{name} ({total:,})" if shown == total else f"{name} ({shown} of {total:,} shown)"


def _draw_failures(ax: Axes, posterior: Posterior, rows: _Rows, left: float, size: float) -> None:
    """Those with exact times, marked by their causes if those are few."""
    data = some_rows(posterior.data, rows_in_view(posterior))
    causes = known_causes(data) if len(known_causes(data)) <= len(_CAUSE_MARKERS) else []
    cause, is_left, total = posterior.data.cause[rows.source], rows.kind == _FAILED, rows.totals[_FAILED]
    marked = []
    for name, marker in zip(sorted(causes), _CAUSE_MARKERS, strict=False):
        own, count = is_left & (cause == name), data.count[data.is_failure & (data.cause == name)].sum()
        marked.append((_counted(f"Failed: {name}", own, count), own, count, marker, size + 2))
        is_left, total = is_left & ~own, total - count
    rest = _counted(_KINDS[_FAILED] + ", cause unknown" * bool(causes), is_left, total)
    for label, own, count, marker, width in [*marked, (rest, is_left, total, "x", size)]:
        if count:
            x, y = np.maximum(rows.low[own], left), np.flatnonzero(own)
            ax.plot(x, y, marker, color=style.ink(), markersize=width, zorder=4, label=label)


def _write_chances(ax: Axes, y: np.ndarray, never: Floats) -> None:
    """Beside each row, the chance that its unit never fails."""
    if not (written := never >= _RARE).any():
        return
    for row, chance in zip(y[written], never[written], strict=True):
        text = f"{chance:.0%}" if chance < 1 - _RARE else ">99%"
        look: dict[str, Any] = {"va": "center", "fontsize": "x-small", "color": style.BLUE}
        ax.annotate(text, (1, row), (8, 0), ("axes fraction", "data"), "offset points", **look)
    style.remark(ax, "Right: the chance of never failing")


def _rows(posterior: Posterior) -> _Rows:
    data, life = posterior.data, target_of(posterior).life
    used = np.flatnonzero(require_units(posterior, "timeline"))
    covariates = rows_of(data.covariates, used, life.covariates)
    condition, blocks, block = distinct_conditions(covariates)[1], few_conditions(covariates), 0 * used
    for k, (_, own) in enumerate(blocks):
        block[own] = k
    order = np.lexsort((data.entry[used], condition, data.upper[used], data.age_reached[used], block))
    source, condition, block = used[order], condition[order], block[order]
    low, high, count = data.age_reached[source], data.upper[source], data.count[source]
    early = _left_early(data)[source]
    kinds = np.select([low == high, high < np.inf, early], [_FAILED, _HIDDEN, _WITHDRAWN], _WORKING)
    totals = [int(count[kinds == kind].sum()) for kind in range(len(_KINDS))]
    through, number = np.cumsum(count), _thinned(count, block * len(_KINDS) + kinds)
    row = np.searchsorted(through, number)
    differs = (low[1:] != low[:-1]) | (high[1:] != high[:-1]) | (condition[1:] != condition[:-1])
    group_ends = np.append(0, through[np.append(differs, True)])
    group = np.searchsorted(group_ends, number)
    place, size = number - group_ends[group - 1], np.diff(group_ends)[group - 1]
    names = [style.condition_label(each) for each, _ in blocks]
    bounds = data.entry[source[row]], low[row], high[row]
    return _Rows(number, kinds[row], *bounds, place, size, totals, source[row], block[row], names)


def _left_early(data: LifeData) -> Mask:
    """For each row, whether its units would have been withdrawn before the end of their own test."""
    if isinstance(data, Pooled):
        return np.concatenate([_left_early(sample) for sample in data.samples.values()])
    times = np.where(data.is_survivor, data.age_reached, data.upper)
    return (data.age_reached < times[data.count > 0].max()) & bool(data.withdrawals)


def _thinned(count: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The numbers of the units to show: of each cell, an even choice with its first and last."""
    through, numbers = np.cumsum(count), []
    members = [np.flatnonzero(cells == cell) for cell in np.unique(cells)]
    for own, shown in zip(members, _shares([int(count[own].sum()) for own in members]), strict=True):
        among = np.cumsum(count[own])
        wanted = np.linspace(1, among[-1], shown).round().astype(np.int64)
        row = np.searchsorted(among, wanted)
        numbers.append(through[own[row]] - (among[row] - wanted))
    return np.sort(np.concatenate(numbers))


def _label_units(ax: Axes, rows: _Rows) -> str:
    """Number the rows, or name their conditions, and give the label of that axis."""
    y = np.arange(len(rows.kind))
    ax.set_ylim(len(y) - 0.2, -0.8)
    if len(rows.conditions) < 2:
        ticks = y[:: 1 + (len(y) - 1) // 20]
        ax.set_yticks(ticks, [f"{number:,}" for number in rows.number[ticks]], fontsize="small")
        return "Unit, in order of time"
    blocks = [y[rows.block == k] for k in range(len(rows.conditions))]
    style.label_ticks(ax.yaxis, [own.mean() for own in blocks], rows.conditions, 18, fontsize="small")
    ax.tick_params(axis="y", length=0)
    for own in blocks[1::2]:
        ax.axhspan(own[0] - 0.5, own[-1] + 0.5, color=style.GREY, alpha=0.12, linewidth=0)
    return "Units, by condition and time"


def _at_its_condition(posterior: Posterior, rows: _Rows, row: int) -> Posterior:
    """The posterior for the unit of one row."""
    names = target_of(posterior).life.covariates
    own = rows_of(posterior.data.covariates, [rows.source[row]], names)
    return posterior.at(condition_in(own, 0)) if names else posterior


def _shares(totals: list[int]) -> list[int]:
    """Rows for each cell: alike, except that a small one leaves its spare rows to the others."""
    most = max(k for k in range(_MOST_ROWS + 1) if sum(min(k, total) for total in totals) <= _MOST_ROWS)
    return [min(most, total) for total in totals]


@np.errstate(all="ignore")
def _predicted(posterior: Posterior, rows: _Rows, row: int, mass: float) -> tuple[float, ...]:
    """The HPD's ends about the median of a failure that comes, and the chance that none does.

    Draws are far quicker than quadrature, and fine enough for the eye.
    """
    bounds, place, size = (rows.low[row], rows.high[row]), int(rows.place[row]), int(rows.size[row])
    measure = run_of(posterior).joint.for_predictions
    life_there = target_of(_at_its_condition(posterior, rows, row)).life
    if life_there.formulas or life_there.modes:
        measure = measure.viewing(measure.target.viewing(life_there))
    life = OrderStatistic("the life", measure, bounds, place, size)
    lives = np.sort(life.draws(_DRAWS, seed=0))
    lives = np.minimum(lives[lives < np.inf] if may_never_fail(life_there.family) else lives, 1e300)
    never = 1 - len(lives) / _DRAWS
    if len(lives) < _FEWEST_LIVES:
        return np.nan, np.nan, np.nan, never
    low, high = chen_shao(lives, np.arange(1, len(lives) + 1) / len(lives), mass)
    return low, lives[len(lives) // 2], high, never


def _time_axis(ax: Axes, rows: _Rows, predicted: Floats) -> tuple[float, float]:
    """Set the scale and the limits. The scale is logarithmic where many units would crowd at the start."""
    seen = np.concatenate([rows.low, rows.high])
    seen = seen[(seen > 0) & (seen < np.inf)]
    last = seen.max() if len(seen) else min(predicted[:, 1].max(initial=0) or 1.0, 1e200)
    right = min(max(last, predicted.max(initial=0)), _FARTHEST * last)
    marks = np.concatenate([rows.low[rows.low > 0], predicted[:, 1]])
    if not len(marks) or np.quantile(marks, 0.25) > 0.04 * right:
        ax.set_xlim(0, 1.03 * right)
        return 0.0, 1.03 * right
    left = max(marks.min(), seen.min(initial=last) / _FARTHEST)
    margin = (right / left) ** 0.04
    style.logarithmic(ax, "x", left / margin, right * margin)
    return left / margin, right * margin
