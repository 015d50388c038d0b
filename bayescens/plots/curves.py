"""The fitted lifetime distribution, against what the data say without a family."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.classical import nonparametric
from bayescens.data import LifeData
from bayescens.plots import bands, style
from bayescens.plots.cohorts import Cohort, cohorts_of, rows_in_view
from bayescens.plots.empirical import MOST_STEPS, draw_steps, estimate_of, first_entry, joint_name, spread_out
from bayescens.plots.fitted import Fitted, band_of
from bayescens.plots.modes import remark_on_causes
from bayescens.posterior import Posterior
from bayescens.support.arguments import fraction

_KEYS: dict[str, Any] = {
    "Censored": {"marker": "|", "markersize": 8},
    "Failed in this span": {"linestyle": ":"},
}


def survival(
    posterior: Posterior, *, mass: float = 0.95, until: float | None = None, ax: Axes | None = None
) -> Axes:
    """The reliability with a pointwise credible band, over Kaplan-Meier's or Turnbull's estimate.

    The curve ends a little after the data do, or at the time `until`. With covariates, each tested condition
    has its own curve and estimate. Of more than nine, three stand in, and the fit moves the units' times to
    them. A view from `at` or `group` shows only its own curves and units. On one from `cause` or
    `without`, failures from the other causes count as censored. Returns the axes.
    """
    cohorts, mass = cohorts_of(posterior, Fitted(posterior)), fraction("mass", mass)
    times, log = bands.times_to_show(cohorts, until)
    curves = [band_of(cohort.life.sf(times[:, None]), mass) for cohort in cohorts]
    ax = style.axes(ax, style.height_for(len(cohorts)))
    bands.time_axis(ax, times, log)
    bands.draw_bands(ax, times, cohorts, curves, mass)
    lowest = min(_draw_estimates(ax, cohorts, times[-1]), *(curve[0].min() for curve in curves))
    floor = lowest if 0.5 < lowest < 1 else 0.0
    ax.set_ylim(floor - 0.03 * (1 - floor), 1 + 0.03 * (1 - floor))
    ax.ticklabel_format(axis="y", useOffset=False)
    bands.remark_on_curves(ax, posterior, cohorts, "reliability", times)
    bands.remark_on_data(ax, cohorts)
    remark_on_causes(ax, posterior, rows_in_view(posterior))
    return style.finish(ax, "Time", "Probability of survival")


def hazard(
    posterior: Posterior, *, mass: float = 0.95, until: float | None = None, ax: Axes | None = None
) -> Axes:
    """The failure rate with a pointwise credible band. It leaves the plot where it grows without bound.

    `until`, conditions and views are as in `survival`. Returns the axes.
    """
    cohorts, mass = cohorts_of(posterior, Fitted(posterior)), fraction("mass", mass)
    times, log = bands.times_to_show(cohorts, until)
    shown = times[times > 0]
    curves = [band_of(cohort.life.hazard(shown[:, None]), mass) for cohort in cohorts]
    ax = style.axes(ax, style.height_for(len(cohorts)))
    bands.time_axis(ax, times, log)
    least, most, tops = np.transpose([_extent(curve, times[-1]) for curve in curves])
    top = tops.max()
    if (log and most.max() > 30 * least.min()) or most.max() > 30 * most.min():
        floor = least.min() / 5 if log else max(least.min() / 5, most.min() / 1000)
        style.logarithmic(ax, "y", max(floor, 1e-12 * top), 3 * top)
    else:
        ax.set_ylim(-0.02 * top, 1.25 * top)
    bands.draw_bands(ax, shown, cohorts, [np.clip(curve, 1e-15 * top, 1e6 * top) for curve in curves], mass)
    if len(curves) > 1 and any(curve[1].max() < ax.get_ylim()[0] for curve in curves):
        style.remark(ax, "A median lies below the plot")
    bands.remark_on_curves(ax, posterior, cohorts, "hazard", times)
    if cohorts[0].is_moved:
        style.remark(ax, "The middle conditions of thirds of the units, by fitted life")
    return style.finish(ax, "Time", "Hazard: failures per unit of time")


def total_time_on_test(data: LifeData, *, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: above the diagonal where the hazard rises, and below where it falls.

    Where failures are known only to intervals, it comes from Turnbull's estimate, spread evenly in each.
    """
    style.require(data, LifeData, "a scheme's observe(), bayescens.read() or posterior.data")
    if data.n_failures + data.n_survivors < data.n:
        share, total = _time_under_estimate(data)
        name = "Data, by Turnbull's estimate"
    elif data.n_failures:
        table = nonparametric.total_time_on_test(data)
        share, total, name = table["fraction"].to_numpy(), table["scaled"].to_numpy(), "Data"
    else:
        share, total, name = np.empty(0), np.empty(0), ""
    ax = style.axes(ax)
    if len(share):
        kept = spread_out(len(share), MOST_STEPS)
        look = "o-" if len(kept) <= 60 else "-"
        ax.plot([0, *share[kept]], [0, *total[kept]], look, color=style.BLUE, markersize=3.5, label=name)
    else:
        style.remark(ax, "No unit failed, so there is no curve")
    ax.plot([0, 1], [0, 1], "--", color=style.GREY, zorder=1, label="Constant hazard")
    ax.text(0.03, 0.97, "Rising hazard", color=style.GREY, va="top", transform=ax.transAxes)
    ax.text(0.97, 0.04, "Falling hazard", color=style.GREY, ha="right", transform=ax.transAxes)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.1))
    return style.finish(ax, "Share of the failures", "Share of the total time on test")


def _time_under_estimate(data: LifeData) -> tuple[Floats, Floats]:
    steps = nonparametric.empirical(data)
    ended = steps.upper < np.inf
    ages = np.append(first_entry(data), np.column_stack([steps.lower, steps.upper])[ended])
    levels = np.append(1.0, np.column_stack([steps.before, steps.survival])[ended])
    total = np.cumsum(np.diff(ages) * (levels[1:] + levels[:-1]) / 2)[1::2]
    failed = 1 - steps.survival[ended]
    return failed / failed[-1:], total / total[-1:]


def _extent(band: Floats, end: float) -> tuple[float, float, float]:
    """The low and the high values of a hazard's median, and the height that its band needs."""
    usable = [row[(row > 0) & (row < np.inf)] for row in band[1:]]
    median, high = (row if len(row) else np.array([1 / end]) for row in usable)
    least, most = np.quantile(median, [0.03, 0.97])
    return least, most, max(most, np.quantile(high, 0.7), min(np.quantile(high, 0.9), 10 * most))


def _draw_estimates(ax: Axes, cohorts: list[Cohort], end: float) -> float:
    """Draw each cohort's own estimate, and give the lowest level that any reaches by the end."""
    estimates, marks = [], set()
    for cohort, colour in zip(cohorts, style.COLOURS, strict=False):
        if cohort.data is not None:
            estimates.append(estimate_of(cohort.data, cohort.life))
            marks.update(draw_steps(ax, cohort.data, estimates[-1], colour if len(cohorts) > 1 else None))
    if len(cohorts) > 1:
        style.key(ax, joint_name(estimates), linestyle="-", linewidth=0.9)
        for mark in sorted(marks):
            style.key(ax, mark, **_KEYS[mark])
    reached = (steps.survival[steps.upper <= end].min(initial=start) for steps, start, _ in estimates)
    return min(reached, default=1.0)
