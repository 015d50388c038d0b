"""Cox-Snell residuals, which are censored and enter late just as their units do."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from bayescens.arrays import Floats
from bayescens.classical import nonparametric
from bayescens.covariates import coded, is_stepped, levels_of, stated_orders, value_text
from bayescens.data import LifeData, some_rows
from bayescens.errors import refuse_unknown
from bayescens.families.definition import may_never_fail
from bayescens.plots import marks, style
from bayescens.plots.cohorts import require_units
from bayescens.plots.empirical import MOST_MARKS, has_times, spread_out
from bayescens.plots.fitted import HUGE, TINY, Fitted
from bayescens.plots.modes import as_viewed, remark_on_causes
from bayescens.plots.stress_axis import StressAxis
from bayescens.posterior import Posterior
from bayescens.support.arguments import fraction

_FITTED = "fitted"
_MOST_LEVELS, _BINS = 12, 6
_LEAST = 1e-12  # smaller residuals leave the plot
_NAME = "Cox-Snell residual"


def residuals(
    posterior: Posterior, against: str | None = None, *, mass: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each unit's fitted cumulative hazard at its own time and condition: its Cox-Snell residual.

    Under a true model these are unit exponential lives, censored as the units are. By default their
    nonparametric cumulative hazard is drawn, which should follow the diagonal.

    `against` plots them against any covariate of the data, in the model or not, or against the median life
    if it is "fitted". Censoring alone can tilt those marks, so judge by the means, which allow for it and
    for late entry. They should be near 1, and their intervals hold about `mass`.

    A view shows only its own units. Returns the axes. Raises ModelError for an unknown covariate, or a
    condition at which no unit ran.
    """
    fitted, mass = Fitted(posterior), fraction("mass", mass)
    rows = require_units(posterior, "residuals")
    data = as_viewed(fitted, some_rows(posterior.data, rows))
    if against is not None:
        refuse_unknown("covariate", [str(against)], [*data.covariates, _FITTED])
    found, ax = fitted.residuals(data), style.axes(ax)
    if against is None:
        labels = _NAME, _draw_hazard(ax, found)
    else:
        x, name = _places(ax, fitted, data, against)
        _draw_against(ax, x, found, mass, is_category=name is None)
        labels = name or against, _NAME
    style.remark_on_view(ax, posterior)
    remark_on_causes(ax, posterior, rows)
    return style.finish(ax, *labels)


def _draw_hazard(ax: Axes, found: LifeData) -> str:
    x, y, name = _cumulative_hazard(found)
    kept = spread_out(len(x), MOST_MARKS)
    censored = np.unique(found.lower[found.is_survivor & (found.lower > _LEAST)])
    low, high = _limits(np.concatenate([x, y]) if len(x) else np.append(censored, 1), censored)
    style.logarithmic(ax, "x", low, high)
    style.logarithmic(ax, "y", low, high)
    ax.plot([low, high], [low, high], "--", color=style.GREY, label="A true model")
    if len(x):
        ax.plot(x[kept], y[kept], "o", color=style.BLUE, markersize=3.5, label=name)
    else:
        style.remark(ax, "The data give no point to plot")
    if len(censored := censored[spread_out(len(censored), MOST_MARKS)]):
        foot = np.full(len(censored), low * (high / low) ** 0.025)
        ax.plot(censored, foot, "|", color=style.RED, markersize=8, label="Censored")
    ax.grid(alpha=0.25)
    return "Cumulative hazard"


def _limits(values: Floats, reaching: Floats) -> tuple[float, float]:
    """Limits for a log axis that holds the values, and goes as high as those `reaching`."""
    low, high = np.clip([values.min(), max(reaching.max(initial=0), values.max())], _LEAST, 1 / _LEAST)
    margin = max((high / low) ** 0.05, 1.2)
    return low / margin, high * margin


def _cumulative_hazard(found: LifeData) -> tuple[Floats, Floats, str]:
    """Nelson and Aalen's estimate, which a lone early unit cannot end as it can Kaplan-Meier's."""
    if has_times(found):
        table = nonparametric.kaplan_meier(found).query("failures > 0")
        x, at_risk, failures = table[["time", "at_risk", "failures"]].to_numpy(float).T
        # Tied failures leave one by one, and their mark stands at the middle one.
        after, middle = (special.digamma(at_risk + 1 - gone) for gone in (failures, (failures + 1) / 2))
        y, name = np.cumsum(special.digamma(at_risk + 1) - after) - (middle - after), "Nelson-Aalen"
    else:
        steps = nonparametric.empirical(found)
        kept = (steps.upper < np.inf) & (steps.survival > 0)
        x, y, name = steps.upper[kept], -np.log(steps.survival[kept]), "Turnbull"
    unwatched = _unwatched(found, x)
    return (
        x,
        y + unwatched,
        name + ", with the fit where no unit was at risk" * bool((unwatched > _LEAST).any()),
    )


def _unwatched(found: LifeData, x: Floats) -> Floats:
    """How much of the way to each x had no unit at risk, and so adds nothing to an estimate."""
    order = np.argsort(found.entry)
    entry, left = found.entry[order], np.where(found.is_survivor, found.lower, found.upper)[order]
    gaps = np.maximum(entry - np.append(0, np.maximum.accumulate(left)[:-1]), 0)
    return np.append(0, np.cumsum(gaps))[np.searchsorted(entry, x, "right")]


def _places(ax: Axes, fitted: Fitted, data: LifeData, against: str) -> tuple[Floats, str | None]:
    """Set up the x axis. Gives each row's place on it, and its label unless it is one of levels."""
    if against not in data.covariates:
        lives = fitted.typical_lives(data)
        margin = max((lives.max() / lives.min()) ** 0.06, 1.1)
        style.logarithmic(ax, "x", lives.min() / margin, lives.max() * margin)
        return lives, "Fitted median life" + " of units that can fail" * may_never_fail(fitted.life.family)
    column = data.covariates[against]
    if column.dtype == float and against not in stated_orders(data.covariates) and np.ptp(column) > 0:
        axis = StressAxis(fitted.life, against, column.min(), column.max())
        axis.rule(ax, np.unique(column))
        return column, axis.label
    values, codes = coded(column)
    levels = values if is_stepped(column) else levels_of(data.covariates, against)
    style.label_columns(ax, [value_text(level) for level in levels])
    place = {level: float(k) for k, level in enumerate(levels)}
    return np.array([place[value] for value in values])[codes], None


def _draw_against(ax: Axes, x: Floats, found: LifeData, mass: float, is_category: bool) -> None:
    rows, (places, means, lows, highs) = marks.markable_rows(found), _means(x, found, mass, is_category)
    # A unit censored at a tiny residual tells nothing, and must not squash the rest.
    ends = np.concatenate([[0.5, 2, found.lower.max()], found.upper, means, highs])
    low, high = _limits(ends[(ends > TINY) & (ends < HUGE)], marks.marked_times(found))
    style.logarithmic(ax, "y", low, high)
    if len(rows):
        shown = some_rows(found, rows)
        across = x[rows] + is_category * np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))
        marks.draw_marks(ax, across, shown, style.GREY)
        marks.draw_counts(ax, across, shown)
        marks.draw_keys(ax, [shown])
        marks.remark_on_thinning(ax, found)
    ax.axhline(1, linestyle="--", color=style.ink(), linewidth=1, label="Mean under a true model")
    dashes: Any = np.where(means < np.inf, "solid", "dotted").tolist()
    lows, highs = np.clip([lows, highs], low, high)
    ax.vlines(places, lows, highs, color=style.BLUE, linestyles=dashes, zorder=4)
    if "dotted" in dashes:
        style.key(ax, "No failure, so no mean", linestyle=":", color=style.BLUE)
    label = f"Mean, allowing for censoring, with {style.percent(mass)} interval"
    ax.plot(places, means, "o", color=style.BLUE, markersize=5, zorder=5, label=label)


@np.errstate(all="ignore")
def _means(x: Floats, found: LifeData, mass: float, is_category: bool) -> Floats:
    """At each level or bin: its place, the residual run for each failure, and its Poisson interval."""
    levels, bins = np.unique(x, return_inverse=True)
    if len(levels) > _MOST_LEVELS and not is_category:
        units = np.bincount(bins, found.count)
        of_level = np.unique(
            (_BINS * (np.cumsum(units) - units / 2) / found.n).astype(int), return_inverse=True
        )[1]
        levels = np.array([np.median(levels[of_level == k]) for k in range(of_level.max() + 1)])
        bins = of_level[bins]
    # A failure inside a span ran as far into it as a unit exponential does on average.
    width = found.upper - found.lower
    further = np.where((width > 0) & (width < np.inf), 1 - 1 / special.exprel(width), 0)
    run = np.bincount(bins, found.count * (found.lower + further - found.entry))
    failures = np.bincount(bins, found.count * ~found.is_survivor)
    most = special.gammaincinv(failures + 1, (1 + mass) / 2)
    least = np.where(failures > 0, special.gammaincinv(failures, (1 - mass) / 2), 0)
    return np.array([levels, run / failures, run / most, run / least])
