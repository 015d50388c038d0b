"""The share of all units that each competing mode has failed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.causes import log_failing_from, mode_named, modes_in
from bayescens.classical import aalen_johansen
from bayescens.data import LifeData, some_rows
from bayescens.errors import DataError
from bayescens.families import Distribution
from bayescens.families.tails import parameter_shape, subset
from bayescens.life import Life
from bayescens.plots import bands, style
from bayescens.plots.cohorts import Cohort, cohorts_of, rows_in_view
from bayescens.plots.empirical import MOST_STEPS, first_entry, has_times, spread_out
from bayescens.plots.fitted import Fitted, band_of
from bayescens.plots.modes import has_no_cause, remark_on_causes, with_causes
from bayescens.posterior import Posterior
from bayescens.support.arguments import fraction
from bayescens.target import target_of

_TIMES, _DRAWS = 60, 1000  # fewer than other curves have, since each value is an integral
_DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)))

Curve = tuple[Floats, Floats]


def incidence(
    posterior: Posterior,
    cause: str | int | None = None,
    *,
    mass: float = 0.95,
    until: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of all units that each competing mode has failed, over Aalen and Johansen's estimate.

    `cause` picks one mode, which still competes with the others. `mass` is that of the pointwise bands.
    `until`, conditions and views are as in `survival`. For the estimate, the fit shares out any failures of
    unknown cause. Inspections that overlap leave no estimate, and the legend says so.

    Returns the axes. Raises ModelError for a model with no competing modes, or a mode that it lacks.
    """
    fitted, mass = Fitted(posterior), fraction("mass", mass)
    life, modes = fitted.life, modes_in(fitted.life)
    shown = list(modes) if modes and cause is None else [mode_named(life, cause)]
    cohorts = cohorts_of(posterior, fitted, with_causes)
    times, log = bands.times_to_show(cohorts, until, _TIMES)
    ax = style.axes(ax, style.height_for(len(cohorts) + len(shown)))
    bands.time_axis(ax, times, log)
    looks, tops = _looks(ax, cohorts, modes, shown), []
    for k, cohort in enumerate(cohorts):
        for mode in shown:
            low, median, high = band_of(_fitted_shares(life, cohort.life, mode, times), mass)
            alpha = style.band_alpha(len(cohorts) * len(shown))
            ax.plot(times, median, linewidth=1.8, **looks[k, mode])
            ax.fill_between(times, low, high, color=looks[k, mode]["color"], alpha=alpha, linewidth=0)
            tops.append(high.max())
    style.band_key(ax, f"Median, {style.percent(mass)} credible band", 2)
    tops += _draw_estimates(ax, life, cohorts, looks, times[-1])
    if len(cohorts) == 1 and not life.modes and not cohorts[0].is_moved:
        _draw_known_causes(ax, posterior, cohorts[0], looks)
    top = max(tops) or 1.0
    ax.set_ylim(-0.02 * top, 1.05 * top)
    ax.grid(alpha=0.25)
    style.remark_on_view(ax, posterior)
    # The incidences follow from the modes' own reliabilities, which are far quicker to judge.
    views = (posterior.at(c.condition) if c.condition else posterior for c in cohorts)
    alone = (view.cause(mode) if modes[1:] else view for view in views for mode in modes)
    style.remark_on_defaults(ax, (view.reliability(times[-1]) for view in alone))
    remark_on_causes(ax, posterior, rows_in_view(posterior), is_by_cause=True)
    if _can_be_compared(life, cohorts[0]):
        bands.remark_on_data(ax, cohorts)
    return style.finish(ax, "Time", f"Share failed by {'each cause' if shown[1:] else shown[0]}")


def _looks(
    ax: Axes, cohorts: list[Cohort], modes: tuple[str, ...], shown: list[str]
) -> dict[tuple[int, str], dict[str, Any]]:
    """The look of each cohort's curve of each mode. Colours are for the modes, or for several cohorts."""
    looks, is_alone = {}, len(cohorts) == 1
    for k, cohort in enumerate(cohorts):
        for place, mode in enumerate(shown):
            turn, colour = divmod(modes.index(mode) if is_alone else k, len(style.COLOURS))
            label = f"Cause: {mode}" if is_alone else style.condition_label(cohort.condition)
            dashes = _DASHES[(turn if is_alone else place) % len(_DASHES)]
            looks[k, mode] = {"color": style.COLOURS[colour], "linestyle": dashes}
            looks[k, mode]["label"] = label if is_alone or not place else style.UNLISTED
    for mode in shown if shown[1:] and not is_alone else ():
        style.key(ax, f"Cause: {mode}", linestyle=looks[0, mode]["linestyle"], linewidth=1.8)
    return looks


def _fitted_shares(life: Life, units: Distribution, mode: str, times: Floats) -> Floats:
    """The incidence, with a row for each time and a column for each draw."""
    if (size := np.prod(parameter_shape(units), dtype=int)) > _DRAWS:
        units = subset(units, np.linspace(0, size - 1, _DRAWS).astype(int))
    starts = np.append(0.0, times[:-1])
    with np.errstate(all="ignore"):
        gains = np.exp(log_failing_from(life, mode, starts[:, None], times[:, None], units))
    return np.cumsum(np.where((starts < times)[:, None], gains, 0.0), axis=0)


def _can_be_compared(life: Life, cohort: Cohort) -> bool:
    """A time can be moved to another condition with its cause only if all modes stretch alike."""
    return not cohort.is_moved or len(modes_in(life)) == 1 or (life.stretch is not None and not life.effects)


def _estimate(life: Life, units: Distribution, data: LifeData, modes: list[str]) -> list[Curve]:
    """The data say nothing of ages before the first entry, so the estimate starts from the fit there."""
    table, first, found = aalen_johansen(data), first_entry(data), []
    ages = np.where(data.is_survivor, data.lower, data.upper)[data.count > 0]
    times = np.unique(table["time"] if len(table) else ages)
    kept = spread_out(len(times), MOST_STEPS)
    for mode in modes:
        own = table["incidence"].to_numpy()[table["cause"].to_numpy() == mode]
        shares = np.append(0, own[kept] if len(own) else 0.0 * kept)
        if first:
            before = np.median(_fitted_shares(life, units, mode, np.array([first])))
            shares = before + np.median(units.sf(first)) * shares
        found.append((np.append(first, times[kept]), shares))
    return found


def _marks(data: LifeData) -> dict[str, Any]:
    """Between inspections the data do not place the estimate."""
    if has_times(data):
        return {"drawstyle": "steps-post", "linewidth": 0.9}
    return {"marker": "o", "markersize": 4, "linestyle": "none"}


def _draw_estimates(
    ax: Axes, life: Life, cohorts: list[Cohort], looks: dict[tuple[int, str], dict[str, Any]], end: float
) -> list[float]:
    """Draw each cohort's own estimates, and give the height that each reaches by the end."""
    modes, tops = list(dict.fromkeys(mode for _, mode in looks)), []
    keys: dict[str, dict[str, Any]] = {}
    for k, cohort in enumerate(cohorts):
        if cohort.data is None:
            continue
        if not _can_be_compared(life, cohort):
            keys["No estimate: too many conditions, which move the modes differently"] = {}
            continue
        try:
            curves, marks = _estimate(life, cohort.life, cohort.data, modes), _marks(cohort.data)
        except DataError:
            keys["No Aalen-Johansen estimate where inspections overlap"] = {}
            continue
        name = "Aalen-Johansen" + " at inspections" * ("marker" in marks)
        name += ", from the fit at first entry" * bool(first_entry(cohort.data))
        keys[name] = {"linestyle": "-"} | marks
        for mode, (x, y) in zip(modes, curves, strict=True):
            look: dict[str, Any] = looks[k, mode] | marks | {"label": style.UNLISTED}
            ax.plot(x, y, **look)
            tops.append(y[x <= end].max(initial=0))
    for name, marks in keys.items():
        style.key(ax, name, **marks)
    return tops


def _draw_known_causes(
    ax: Axes, posterior: Posterior, cohort: Cohort, looks: dict[tuple[int, str], dict[str, Any]]
) -> None:
    """Where some causes are unknown, the least that each estimate could be."""
    if cohort.data is None or not has_no_cause(posterior.data)[rows := rows_in_view(posterior)].any():
        return
    data = some_rows(posterior.data, rows)
    modes = [mode for _, mode in looks]
    try:
        curves = _estimate(target_of(posterior).life, cohort.life, data, modes)
    except DataError:
        return
    marks = _marks(data)
    marks.update({"linestyle": ":"} if has_times(data) else {"markerfacecolor": "none"})
    for mode, (x, y) in zip(modes, curves, strict=True):
        ax.plot(x, y, color=looks[0, mode]["color"], **marks)
    style.key(ax, "The same from known causes only", **marks)
