"""Probability paper."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from bayescens.arrays import Array, Floats
from bayescens.conditions import at_condition
from bayescens.covariates import Steps
from bayescens.families import Distribution, Limited, Shifted, get
from bayescens.families.composed import Renamed
from bayescens.families.definition import may_never_fail
from bayescens.families.nesting import Nested, whole
from bayescens.plots import bands, style
from bayescens.plots.cohorts import Cohort, cohorts_of, rows_in_view
from bayescens.plots.empirical import Estimate, estimate_of, joint_name, paper_points
from bayescens.plots.fitted import Fitted, band_of
from bayescens.plots.modes import remark_on_causes
from bayescens.posterior import Posterior
from bayescens.support.arguments import fraction

# The probabilities that a paper may mark, those first that it should keep where they crowd.
_RULINGS = [0.5, 0.1, 0.9, 0.01, 0.99, *(10.0**-k for k in range(3, 13)), 0.999, 0.9999]
_RULINGS += [0.05, 0.3, 0.7, 0.2, 0.8, 0.95, 0.4, 0.6, *(m * 10.0**-k for m in (2, 5) for k in range(2, 13))]


def probability_paper(posterior: Posterior, *, mass: float = 0.95, ax: Axes | None = None) -> Axes:
    """The fraction failed, on a scale that makes the fitted distribution straight against log time.

    For the Weibull, the lognormal and their like, this is the usual paper. Points that bend away from the
    line speak against the family. A limited or shifted family bends on the paper of its base, and a mixture
    or competing modes on that of their parts, or on the Weibull's if those differ.

    Conditions and views are shown as in `survival`, and a line bends where its stress steps. `mass` is that
    of the pointwise band. Returns the axes.
    """
    fitted, mass = Fitted(posterior), fraction("mass", mass)
    cohorts = cohorts_of(posterior, fitted)
    estimates = [estimate_of(c.data, c.life) for c in cohorts if c.data is not None]
    failed, levels = np.hstack([np.empty((2, 0)), *map(paper_points, estimates)])
    times = bands.with_changes(_times(cohorts, failed), cohorts)
    curves = [band_of(cohort.life.cdf(times[:, None]), mass) for cohort in cohorts]
    ax = style.axes(ax, style.height_for(len(cohorts)))
    bands.time_axis(ax, times, True)
    paper = _paper_for(_straight_life(fitted, cohorts))
    _rule(ax, paper, levels if estimates else curves[0][1], np.hstack(curves))
    bands.draw_bands(ax, times, cohorts, curves, mass)
    if len(failed):
        _draw_points(ax, estimates)
    elif estimates:
        style.remark(ax, "The data give no point to plot")
    if any(curve[1, -1] < ax.get_ylim()[0] for curve in curves):
        style.remark(ax, f"{'The' if len(curves) == 1 else 'A'} median lies below the plot")
    bands.remark_on_curves(ax, posterior, cohorts, "reliability", times)
    bands.remark_on_data(ax, cohorts)
    remark_on_causes(ax, posterior, rows_in_view(posterior))
    return style.finish(ax, "Time", f"Fraction failed, on {paper.family.name} paper")


def _times(cohorts: list[Cohort], failed: Floats) -> Floats:
    seen = np.concatenate([bands.ages_to_show(cohort) for cohort in cohorts])
    first = failed.min() if len(failed) else seen.min() / (1 if cohorts[0].data is None else 10)
    margin = (seen.max() / first) ** 0.06 if seen.max() > (1 + 1e-12) * first else 2.0
    return np.geomspace(first / margin, seen.max() * margin, bands.TIMES)


def _straight_life(fitted: Fitted, cohorts: list[Cohort]) -> Distribution:
    """That of a lone steady condition, and otherwise that of the reference."""
    condition = cohorts[0].condition
    if len(cohorts) > 1 or any(isinstance(value, Steps) for value in condition.values()):
        return fitted.life.at_reference(fitted.centre)
    return at_condition(fitted.life, condition)(fitted.centre)


def _paper_for(life: Distribution) -> Distribution:
    """The life that the paper makes straight. A plateau, a threshold or a second part shows as a bend."""
    nested = whole(life.family)  # type: ignore[arg-type]
    parts = [_part_of(life, part) for part in nested.parts]
    is_bent = isinstance(life.family, Limited | Shifted | Renamed) or may_never_fail(life.family)
    if not (is_bent or nested.labels):
        return life
    papers = list(map(_paper_for, parts))
    if len({paper.family.name for paper in papers}) > 1:
        return get("weibull")(shape=1.0, scale=1.0)
    return min(papers, key=lambda paper: float(paper.quantile(0.5)))


def _part_of(life: Distribution, part: Nested) -> Distribution:
    return Distribution(part.family, {own: life.params[name] for own, name in part.names.items()})


def _draw_points(ax: Axes, estimates: list[Estimate]) -> None:
    look: dict[str, Any] = {"markersize": 3.5, "clip_on": False}
    if len(estimates) == 1:
        ax.plot(*paper_points(estimates[0]), "o", color=style.ink(), label=estimates[0].name, **look)
        return
    for estimate, colour in zip(estimates, style.COLOURS, strict=False):
        # An empty line that is not clipped would upset the figure's layout.
        if len((points := paper_points(estimate))[0]):
            ax.plot(*points, "o", color=colour, **look)
    style.key(ax, joint_name(estimates), marker="o", markersize=3.5)


def _paper(life: Distribution) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """The log quantile as a function of the probability, and its inverse, both defined on the whole line."""
    odds = np.linspace(-36, 30, 1321)
    # The added slope keeps the scale rising where a bounded quantile has reached its end.
    heights = np.log(np.clip(life.quantile(expit(odds)), 1e-300, 1e300)) + 1e-9 * odds
    return (
        lambda p: np.interp(logit(np.clip(p, 0, 1)), odds, heights),
        lambda height: expit(np.interp(height, heights, odds)),
    )


def _rule(ax: Axes, life: Distribution, points: Floats, band: Floats) -> None:
    """Rule the probability axis so that it holds the points and the fitted line."""
    forward, inverse = _paper(life)
    ax.set_yscale("function", functions=(forward, inverse))
    points = points if len(points) else band[2].max() * np.array([0.01, 1])
    held = np.concatenate([points, np.clip(band[1], points.min() / 100, 1 - (1 - points.max()) / 10)])
    low, high = logit(np.clip([held.min(), held.max()], 1e-14, 1 - 1e-12))
    bottom, top = expit([low - 0.5, high + 0.5])
    ax.set_ylim(bottom, top)
    gap = (forward(top) - forward(bottom)) / 15
    ticks: list[float] = []
    for p in _RULINGS:
        if bottom <= p <= top and all(abs(forward(p) - forward(other)) > gap for other in ticks):
            ticks.append(p)
    ax.set_yticks(sorted(ticks), [style.percent(p) for p in sorted(ticks)])
