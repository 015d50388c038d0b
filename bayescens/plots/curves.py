"""The fitted lifetime distribution, against what the data say without a family."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.special import expit, logit

from bayescens.arrays import Array, Floats
from bayescens.classical import Steps, nonparametric
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.plots import style
from bayescens.posterior import Marginal, Posterior, run_of
from bayescens.support.arguments import fraction, positive

_DRAWS, _TIMES = 3000, 160
_MOST_MARKS, _MOST_STEPS = 200, 2000
# The probabilities that a paper may mark, those first that it should keep where they crowd.
_RULINGS = [0.5, 0.1, 0.9, 0.01, 0.99, *(10.0**-k for k in range(3, 13)), 0.999, 0.9999]
_RULINGS += [0.05, 0.3, 0.7, 0.2, 0.8, 0.95, 0.4, 0.6, *(m * 10.0**-k for m in (2, 5) for k in range(2, 13))]


def survival(
    posterior: Posterior, *, mass: float = 0.95, until: float | None = None, ax: Axes | None = None
) -> Axes:
    """The reliability with a pointwise credible band, over Kaplan-Meier's or Turnbull's estimate.

    The curve ends a little after the data do, or at the time `until`.
    """
    life, mass = _lives(posterior), fraction("mass", mass)
    data = posterior.data
    times, log = _times(data, until)
    band = _band(life.sf(times[:, None]), mass)
    ax = style.axes(ax)
    _time_axis(ax, times, log)
    _draw_band(ax, times, band, mass)
    steps, start, name = _estimate(data, life)
    _draw_steps(ax, data, steps, start, name)
    reached = steps.survival[steps.upper <= times[-1]].min(initial=start)
    lowest = min(band[0].min(), reached)
    floor = lowest if 0.5 < lowest < 1 else 0.0
    ax.set_ylim(floor - 0.03 * (1 - floor), 1 + 0.03 * (1 - floor))
    ax.ticklabel_format(axis="y", useOffset=False)
    _remark_on_defaults(ax, posterior.reliability, times)
    return style.finish(ax, "Time", "Probability of survival")


def hazard(
    posterior: Posterior, *, mass: float = 0.95, until: float | None = None, ax: Axes | None = None
) -> Axes:
    """The failure rate with a pointwise credible band. It leaves the plot where it grows without bound."""
    life, mass = _lives(posterior), fraction("mass", mass)
    times, log = _times(posterior.data, until)
    shown = times[times > 0]
    band = _band(life.hazard(shown[:, None]), mass)
    ax = style.axes(ax)
    _time_axis(ax, times, log)
    usable = [row[(row > 0) & (row < np.inf)] for row in band[1:]]
    median, high = (row if len(row) else np.array([1 / times[-1]]) for row in usable)
    least, most = np.quantile(median, [0.03, 0.97])
    top = max(most, np.quantile(high, 0.7), min(np.quantile(high, 0.9), 10 * most))
    if log and most > 30 * least:
        style.logarithmic(ax, "y", max(least / 5, 1e-12 * top), 3 * top)
    else:
        ax.set_ylim(-0.02 * top, 1.25 * top)
    _draw_band(ax, shown, np.clip(band, 1e-15 * top, 1e6 * top), mass)
    _remark_on_defaults(ax, posterior.hazard, times)
    return style.finish(ax, "Time", "Hazard: failures per unit of time")


def probability_paper(posterior: Posterior, *, mass: float = 0.95, ax: Axes | None = None) -> Axes:
    """The fraction failed, on a scale that makes the fitted distribution straight against log time.

    For the Weibull, the lognormal and their like, this is the usual paper. Points that bend away from the
    line speak against the family.
    """
    life, mass = _lives(posterior), fraction("mass", mass)
    steps, start, name = _estimate(posterior.data, life)
    # An exact failure stands at the middle of its step, and an interval's failures at its end.
    middle = (_before(steps, start) + steps.survival) / 2
    level = 1 - np.where(steps.lower == steps.upper, middle, steps.survival)
    kept = np.flatnonzero((steps.upper < np.inf) & (level > 0) & (level < 1))
    kept = kept[_spread_out(len(kept), _MOST_MARKS)]
    seen = _last_ages(posterior.data)
    first = steps.upper[kept].min() if len(kept) else seen.min() / 10
    margin = (seen.max() / first) ** 0.06 if seen.max() > (1 + 1e-12) * first else 2.0
    times = np.geomspace(first / margin, seen.max() * margin, _TIMES)
    band = _band(life.cdf(times[:, None]), mass)
    ax = style.axes(ax)
    _time_axis(ax, times, True)
    _rule(ax, _lives(posterior, at_median=True), level[kept], band)
    _draw_band(ax, times, band, mass)
    if len(kept):
        points = steps.upper[kept], level[kept]
        ax.plot(*points, "o", color=style.ink(), markersize=3.5, clip_on=False, label=name)
    else:
        style.remark(ax, "The data give no point to plot")
    if band[1, -1] < ax.get_ylim()[0]:
        style.remark(ax, "The median lies below the plot")
    _remark_on_defaults(ax, posterior.reliability, times)
    return style.finish(ax, "Time", f"Fraction failed, on {posterior.family.name} paper")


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
        kept = _spread_out(len(share), _MOST_STEPS)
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
    ages = np.append(_first_entry(data), np.column_stack([steps.lower, steps.upper])[ended])
    levels = np.append(1.0, np.column_stack([steps.before, steps.survival])[ended])
    total = np.cumsum(np.diff(ages) * (levels[1:] + levels[:-1]) / 2)[1::2]
    failed = 1 - steps.survival[ended]
    return failed / failed[-1:], total / total[-1:]


def _remark_on_defaults(ax: Axes, curve: Callable[[float], Marginal], times: Floats) -> None:
    style.remark_on_defaults(ax, curve(times[len(times) // 4]), curve(times[-1]))


def _lives(posterior: Posterior, *, at_median: bool = False) -> Distribution:
    """The lifetime distribution at many posterior draws, the same each time, or at their median."""
    style.require(posterior, Posterior, "model.posterior()")
    measure = run_of(posterior).joint.for_predictions
    z = measure.draws(_DRAWS, np.random.default_rng(0))
    return measure.target.life(measure.target.at(np.median(z, axis=1) if at_median else z))


def _band(values: Floats, mass: float) -> Floats:
    """The low end, the median and the high end of each row. Values may be infinite, so none is averaged."""
    return np.nanquantile(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=1, method="nearest")


def _draw_band(ax: Axes, times: Floats, band: Floats, mass: float) -> None:
    ax.plot(times, band[1], color=style.BLUE, linewidth=1.8, label="Posterior median")
    label = f"{style.percent(mass)} credible band"
    ax.fill_between(times, band[0], band[2], color=style.BLUE, alpha=0.2, linewidth=0, label=label)
    ax.grid(alpha=0.25)


def _first_entry(data: LifeData) -> float:
    return data.entry[data.count > 0].min()


def _last_ages(data: LifeData) -> Floats:
    """The last time that is known of each row."""
    times = np.where(data.is_survivor, data.lower, data.upper)[data.count > 0]
    return times[times > 0] if times.any() else np.ones(1)


def _times(data: LifeData, until: float | None) -> tuple[Floats, bool]:
    """Times for a curve, and whether they need a log scale because most of the data lie near the start."""
    seen = _last_ages(data)
    end = 1.15 * seen.max() if until is None else positive("until", until)
    if until is None and np.median(seen) < 0.03 * end:
        return np.geomspace(seen.min() / 2, end, _TIMES), True
    return end * np.linspace(0, 1, _TIMES) ** 1.5, False


def _time_axis(ax: Axes, times: Floats, log: bool) -> None:
    if log:
        style.logarithmic(ax, "x", times[0], times[-1])
    else:
        ax.set_xlim(times[0], times[-1])


def _estimate(data: LifeData, life: Distribution) -> tuple[Steps, float, str]:
    """The nonparametric estimate, the level at which it starts, and its name.

    The data say nothing of ages before the first entry, so it starts from the fitted survival there.
    """
    steps, first = nonparametric.empirical(data), _first_entry(data)
    name = "Kaplan-Meier" if data.n_failures + data.n_survivors == data.n else "Turnbull"
    if first == 0:
        return steps, 1.0, name
    start = float(np.median(life.sf(first)))
    return steps._replace(survival=start * steps.survival), start, f"{name}, from the fit at age {first:.4g}"


def _before(steps: Steps, start: float) -> Floats:
    return np.append(start, steps.survival[:-1])


def _spread_out(size: int, most: int) -> np.ndarray:
    """At most about `most` indices, which keep both tails whole."""
    if size <= most:
        return np.arange(size)
    tail = np.geomspace(1, size / 2, most // 4).astype(int) - 1
    return np.unique([*tail, *np.linspace(0, size - 1, most // 2).astype(int), *(size - 1 - tail)])


def _draw_steps(ax: Axes, data: LifeData, steps: Steps, start: float, name: str) -> None:
    kept = _spread_out(len(steps.lower), _MOST_STEPS)
    lower, upper = steps.lower[kept], steps.upper[kept]
    before, after = _before(steps, start)[kept], steps.survival[kept]
    # The line breaks across an interval, inside which the data do not place it.
    drop = np.where(lower == upper, after, np.nan)
    x = np.append(_first_entry(data), np.column_stack([lower, lower, upper]))
    y = np.append(start, np.column_stack([before, drop, after]))
    ax.plot(x, y, color=style.ink(), linewidth=1.1, label=name)
    boxes = [
        [(a, top), (b, top), (b, bottom), (a, bottom)]
        for a, b, top, bottom in zip(np.maximum(lower, ax.get_xlim()[0]), upper, before, after, strict=True)
        if a < b < np.inf
    ]
    if boxes:
        look = {"facecolor": "none", "edgecolor": style.ink(), "linestyle": ":", "linewidth": 0.9}
        ax.add_collection(PolyCollection(boxes, label="Failed in this span", **look), autolim=False)
    censored = np.unique(data.lower[data.is_survivor & (data.count > 0)])
    if 0 < len(censored) <= _MOST_MARKS:
        levels = np.append(start, steps.survival)[np.searchsorted(steps.upper, censored, "right")]
        ax.plot(censored, levels, "|", color=style.RED, markersize=8, markeredgewidth=1.4, label="Censored")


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
    points = points if len(points) else np.array([band[2, -1] / 100, band[2, -1]])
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
