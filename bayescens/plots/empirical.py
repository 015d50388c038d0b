"""What the data say without a family, as the plots draw it."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from bayescens.arrays import Floats
from bayescens.classical import Steps, nonparametric
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.plots import style

MOST_MARKS, MOST_STEPS = 200, 2000


class Estimate(NamedTuple):
    """A nonparametric estimate, the level at which it starts, and its name."""

    steps: Steps
    start: float
    name: str

    @property
    def before(self) -> Floats:
        return np.append(self.start, self.steps.survival[:-1])


def estimate_of(data: LifeData, life: Distribution) -> Estimate:
    """The data say nothing of ages before the first entry, so it starts from the fitted survival there."""
    steps, first = nonparametric.empirical(data), first_entry(data)
    name = "Kaplan-Meier" if has_times(data) else "Turnbull"
    if first == 0:
        return Estimate(steps, 1.0, name)
    start = float(np.median(life.sf(first)))
    steps = steps._replace(survival=start * steps.survival)
    return Estimate(steps, start, f"{name}, from the fit at age {first:.4g}")


def joint_name(estimates: list[Estimate]) -> str:
    """One name for the estimates at several conditions."""
    names = " or ".join(sorted({each.name.partition(",")[0] for each in estimates}))
    return names + ", from the fit at first entry" * any("," in each.name for each in estimates)


def has_times(data: LifeData) -> bool:
    """Whether every failure has a known time."""
    return data.n_failures + data.n_survivors == data.n


def first_entry(data: LifeData) -> float:
    return data.entry[data.count > 0].min()


def last_ages(data: LifeData) -> Floats:
    """The last time that is known of each row."""
    times = np.where(data.is_survivor, data.lower, data.upper)[data.count > 0]
    return times[times > 0] if times.any() else np.ones(1)


def spread_out(size: int, most: int) -> np.ndarray:
    """At most about `most` indices, which keep both tails whole."""
    if size <= most:
        return np.arange(size)
    tail = np.geomspace(1, size / 2, most // 4).astype(int) - 1
    return np.unique([*tail, *np.linspace(0, size - 1, most // 2).astype(int), *(size - 1 - tail)])


def paper_points(estimate: Estimate) -> tuple[Floats, Floats]:
    """An exact failure stands at the middle of its step, and an interval's failures at its end."""
    steps = estimate.steps
    level = 1 - np.where(steps.lower == steps.upper, (estimate.before + steps.survival) / 2, steps.survival)
    kept = np.flatnonzero((steps.upper < np.inf) & (level > 0) & (level < 1))
    kept = kept[spread_out(len(kept), MOST_MARKS)]
    return steps.upper[kept], level[kept]


def draw_steps(ax: Axes, data: LifeData, estimate: Estimate, colour: str | None = None) -> list[str]:
    """Draw an estimate, and tell which other marks it needed. One in a colour stays out of the legend."""
    (steps, start, name), ink, marks = estimate, colour or style.ink(), []

    def label(text: str) -> str:
        marks.append(text)
        return style.UNLISTED if colour else text

    kept = spread_out(len(steps.lower), MOST_STEPS)
    lower, upper = steps.lower[kept], steps.upper[kept]
    before, after = estimate.before[kept], steps.survival[kept]
    # The line breaks across an interval, inside which the data do not place it.
    drop = np.where(lower == upper, after, np.nan)
    x = np.append(first_entry(data), np.column_stack([lower, lower, upper]))
    y = np.append(start, np.column_stack([before, drop, after]))
    ax.plot(x, y, color=ink, linewidth=0.9 if colour else 1.1, label=label(name))
    boxes = [
        [(a, top), (b, top), (b, bottom), (a, bottom)]
        for a, b, top, bottom in zip(np.maximum(lower, ax.get_xlim()[0]), upper, before, after, strict=True)
        if a < b < np.inf
    ]
    if boxes:
        look: dict[str, Any] = {"facecolor": "none", "edgecolor": ink, "linestyle": ":", "linewidth": 0.9}
        ax.add_collection(PolyCollection(boxes, label=label("Failed in this span"), **look), autolim=False)
    censored = np.unique(data.lower[data.is_survivor & (data.count > 0)])
    if 0 < len(censored) <= MOST_MARKS:
        levels = np.append(start, steps.survival)[np.searchsorted(steps.upper, censored, "right")]
        tick: dict[str, Any] = {"markersize": 8, "markeredgewidth": 0.7 if colour else 1.4}
        ax.plot(censored, levels, "|", color=colour or style.RED, label=label("Censored"), **tick)
    return marks[1:]
