"""Fitted curves against time, with their bands and what the legend must say of them."""

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.covariates import Steps
from bayescens.families.distribution import quantile_if_failing
from bayescens.plots import style
from bayescens.plots.cohorts import Cohort
from bayescens.plots.empirical import last_ages
from bayescens.posterior import Posterior
from bayescens.support.arguments import positive

TIMES = 160


def ages_to_show(cohort: Cohort) -> Floats:
    """The last ages of its units, or where it has none, some quantiles of its fitted life."""
    if cohort.data is not None:
        return last_ages(cohort.data)
    quantiles = quantile_if_failing(cohort.life, np.array([[0.005], [0.5], [0.97]]))
    return np.clip(np.median(quantiles, axis=1), 1e-150, 1e150)


def times_to_show(cohorts: list[Cohort], until: float | None, size: int = TIMES) -> tuple[Floats, bool]:
    """Times for curves, and whether they need a log scale because one's data lie mostly near the start."""
    seen = [ages_to_show(cohort) for cohort in cohorts]
    end = 1.15 * max(map(np.max, seen)) if until is None else positive("until", until)
    if until is None and min(map(np.median, seen)) < 0.03 * end:
        return with_changes(np.geomspace(min(map(np.min, seen)) / 2, end, size), cohorts), True
    return with_changes(end * np.linspace(0, 1, size) ** 1.5, cohorts), False


def with_changes(times: Floats, cohorts: list[Cohort]) -> Floats:
    """The times, and both sides of each change of stress among them, where a curve turns or jumps."""
    stepped = [x for cohort in cohorts for x in cohort.condition.values() if isinstance(x, Steps)]
    changes = np.array([t for steps in stepped for t in steps.times if times[0] < t < times[-1]][:TIMES])
    return np.union1d(times, [changes, np.nextafter(changes, np.inf)])


def time_axis(ax: Axes, times: Floats, log: bool) -> None:
    if log:
        style.logarithmic(ax, "x", times[0], times[-1])
    else:
        ax.set_xlim(times[0], times[-1])


def draw_bands(ax: Axes, times: Floats, cohorts: list[Cohort], bands: list[Floats], mass: float) -> None:
    """Each cohort's median and band. Where there are several, the legend names their conditions."""
    name, is_alone = f"{style.percent(mass)} credible band", len(cohorts) == 1
    for cohort, band, colour in zip(cohorts, bands, style.COLOURS, strict=False):
        label = "Posterior median" if is_alone else style.condition_label(cohort.condition)
        ax.plot(times, band[1], color=colour, linewidth=1.8, label=label)
        alpha, label = style.band_alpha(len(cohorts)), name if is_alone else style.UNLISTED
        ax.fill_between(times, band[0], band[2], color=colour, alpha=alpha, linewidth=0, label=label)
    if not is_alone:
        style.band_key(ax, f"Median, {name}", len(cohorts))
    ax.grid(alpha=0.25)


def remark_on_curves(
    ax: Axes, posterior: Posterior, cohorts: list[Cohort], question: str, times: Floats
) -> None:
    """Say what the curves are of, and whether the default priors move the answers that they show."""
    style.remark_on_view(ax, posterior)
    curves = (getattr(posterior.at(c.condition) if c.condition else posterior, question) for c in cohorts)
    style.remark_on_defaults(ax, (curve(t) for curve in curves for t in (times[len(times) // 4], times[-1])))


def remark_on_data(ax: Axes, cohorts: list[Cohort]) -> None:
    """Say where the data are not simply those of the curve's condition."""
    if cohorts[0].data is None:
        style.remark(ax, "No unit ran at this condition")
    if cohorts[0].is_moved:
        style.remark(ax, "Data: thirds by fitted life, each moved by the fit to its middle condition")
