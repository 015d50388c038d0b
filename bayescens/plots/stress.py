"""Life against stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.arrays import Floats
from bayescens.covariates import Level, as_covariates, value_text
from bayescens.errors import ModelError, refuse_unknown
from bayescens.plots import marks, style
from bayescens.plots.cohorts import rows_in_view
from bayescens.plots.fitted import Fitted, band_of
from bayescens.plots.modes import as_viewed, remark_on_causes
from bayescens.plots.stress_axis import StressAxis
from bayescens.plots.stress_lines import Line, Stresses
from bayescens.posterior import Posterior, run_of
from bayescens.support.arguments import fraction
from bayescens.target import target_of

_POINTS = 60
_NEVER = 1e150  # stands for an infinite life, far above any axis
_WIDEST = 100  # how far past the medians and the data a band may stretch the axis


def life_stress(
    posterior: Posterior,
    covariate: str | None = None,
    *,
    use: Mapping[str, Any] | None = None,
    p: float = 0.5,
    mass: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The time by which a fraction `p` fails, against one covariate, with its band and the data.

    `covariate` is by default the first number that the formulas read. Its axis is spaced as its term is, so
    that an Arrhenius or a power law is straight. A category gets an interval at each level. `mass` is that
    of the pointwise band.

    `use` gives some or all covariates of a condition to mark, and is by default that of a view from `at`.
    Lines are dashed wherever they are extrapolated. Up to five tested settings of the other covariates get a
    line each. Otherwise those are held at `use` or the reference, and the fit moves the data's times there.
    A unit under steps stands at its last stress, with the time that would have aged it as much there.

    A view from `cause` shows that mode's own formula. Where fewer than `p` ever fail there is no line, and
    a band that may be infinite runs off the top.

    Returns the axes. Raises ModelError for a model with no formula, an unknown covariate or level, or a
    `use` in steps.
    """
    fitted, p, mass = Fitted(posterior), fraction("p", p), fraction("mass", mass)
    if not fitted.life.formulas:
        modes = " and ".join(fitted.life.modes)
        whose = f"the life with {modes} alone" if modes else "this model's life"
        raise ModelError(f"{whose} depends on no covariate. Give Model a formula, as in life='celsius'.")
    target, stresses = target_of(posterior), Stresses(fitted.life, run_of(posterior).joint.target.data)
    if use is None:
        is_of_group = target.group and rows_in_view(posterior).any()
        use = {} if is_of_group else target.life.stated_condition
    use = stresses.checked_use(use)
    name = _covariate(stresses, covariate)
    lines = stresses.lines(fitted, as_viewed(fitted, posterior.data), name, use)
    plot = _Plot(
        style.axes(ax, style.height_for(len(lines) + 2)), fitted, stresses, lines, name, use, p, mass
    )
    label = plot.draw()
    marks.remark_on_thinning(plot.ax, posterior.data)
    style.remark_on_modes(plot.ax, posterior)
    remark_on_causes(plot.ax, posterior, posterior.data.count > 0)
    if target.group:
        style.remark(plot.ax, f"Group: {target.group}")
    style.remark_on_defaults(plot.ax, (posterior.at(each).life_quantile(p) for each in plot.extremes()))
    return style.finish(
        plot.ax, label, "Median life" if p == 0.5 else f"Time by which {style.percent(p)} fail"
    )


def _covariate(stresses: Stresses, name: str | None) -> str:
    names = list(stresses.reached)
    if name is not None:
        refuse_unknown("covariate of this model", [str(name)], names)
        return name
    numbers = [each for each in names if not stresses.levels(each) and np.ptp(stresses.reached[each]) > 0]
    return (numbers or names)[0]


@dataclass
class _Plot:
    ax: Axes
    fitted: Fitted
    stresses: Stresses
    lines: list[Line]
    name: str
    use: dict[str, Any]
    p: float
    mass: float

    def __post_init__(self) -> None:
        self.tested = self.stresses.reached[self.name]
        self.levels = self.stresses.levels(self.name)
        in_use = [self.use[self.name]] if self.name in self.use else []
        self.values: list[Any] = list(dict.fromkeys([*self.levels, *in_use]))
        if not self.levels:
            self.values = np.union1d(self.tested, in_use).tolist()
        self.is_by_level = bool(self.levels) or len(self.values) == 1
        self.bands: list[Floats] = []

    def draw(self) -> str:
        """Draw it all, and give the label of the x axis."""
        label = self._draw_levels() if self.is_by_level else self._draw_curves()
        self._draw_data()
        for k, line in enumerate(self.lines):
            if self.name in self.use and line.held == {n: self.use.get(n, x) for n, x in line.held.items()}:
                self._draw_use(k)
        self._set_height()
        self._remark_on_never()
        self.ax.grid(alpha=0.25)
        return label

    def extremes(self) -> list[dict[str, Any]]:
        """The conditions at which the default priors could matter most."""
        ends = self.values if self.is_by_level else [self.values[0], self.values[-1]]
        return [line.held | {self.name: x} for line in self.lines[-1:] + self.lines[:-1][:1] for x in ends]

    def _band(self, line: Line, values: Any) -> Floats:
        conditions = as_covariates({**line.held, self.name: values}, len(values))
        band = band_of(self.fitted.quantiles(conditions, self.p), self.mass)
        self.bands.append(band)
        shown = np.clip(band, 1e-150, _NEVER)
        shown[1, band[1] == np.inf] = np.nan
        return shown

    def _label(self, line: Line) -> str:
        return style.condition_label(line.held) or "Posterior median"

    def _places(self, values: Any, k: int) -> Floats:
        """Where values stand on the axis. At a level, the lines stand side by side."""
        if not self.is_by_level:
            return np.array(values, float)
        return np.array([self.values.index(x) for x in values]) + 0.8 * ((k + 0.5) / len(self.lines) - 0.5)

    def _draw_levels(self) -> str:
        style.label_columns(self.ax, [value_text(level) for level in self.values])
        for k, (line, colour) in enumerate(zip(self.lines, style.COLOURS, strict=False)):
            x, (low, median, high) = self._places(self.values, k), self._band(line, self.values)
            is_tested = np.array([level in set(line.tested) for level in self.values])
            dashes: Any = np.where(is_tested, "solid", "dashed").tolist()
            self.ax.vlines(x, low, high, color=colour, linewidth=2, linestyles=dashes, zorder=4)
            self.ax.plot(x, median, "o", color=colour, markersize=5, zorder=4, label=self._label(line))
        style.key(self.ax, f"{style.percent(self.mass)} credible interval", marker="|", markersize=11, mew=2)
        if any(set(self.values) - set(line.tested) for line in self.lines):
            style.key(self.ax, "Extrapolated", linestyle="--")
        return self.name

    def _draw_curves(self) -> str:
        ax, axis = self.ax, StressAxis(self.fitted.life, self.name, self.values[0], self.values[-1])
        axis.rule(ax, np.unique(self.tested), self.use.get(self.name))
        grid, is_dashed = axis.value(np.linspace(0, 1, _POINTS)[1:-1]), False
        for line, colour in zip(self.lines, style.COLOURS, strict=False):
            ends = [line.tested.min(), line.tested.max()] if len(line.tested) else []
            x = np.union1d(grid, [self.values[0], self.values[-1], *ends])
            low, median, high = self._band(line, x)
            start, end = ends or (np.inf, np.inf)
            inside = (x >= start) & (x <= end)
            look: dict[str, Any] = {"color": colour, "linewidth": 1.8}
            ax.plot(x[inside], median[inside], label=self._label(line), **look)
            for outside in (part for part in (x <= start, x >= end) if part.sum() > 1):
                is_dashed = bool(ax.plot(x[outside], median[outside], "--", **look))
            ax.fill_between(x, low, high, color=colour, alpha=style.band_alpha(len(self.lines)), linewidth=0)
        style.band_key(ax, f"{style.percent(self.mass)} credible band", len(self.lines))
        if is_dashed:
            style.key(ax, "Extrapolated", linestyle="--")
        self._shade_untested()
        return axis.label

    def _shade_untested(self) -> None:
        (left, right), low, high = self.ax.get_xlim(), self.tested.min(), self.tested.max()
        spans = [(left, low)] * int(self.values[0] < low) + [(high, right)] * int(self.values[-1] > high)
        for start, end in spans:
            look: dict[str, Any] = {
                "facecolor": "none",
                "edgecolor": style.GREY,
                "alpha": 0.5,
                "linewidth": 0,
            }
            self.ax.axvspan(start, end, hatch="//", label="Beyond the tested range", **look)

    def _draw_data(self) -> None:
        shown = [(k, line.data, line.stress) for k, line in enumerate(self.lines) if line.data is not None]
        for k, data, stress in shown:
            x = self._places(stress, k)
            if self.is_by_level:
                x += np.random.default_rng(0).uniform(0.06, 0.35, len(x)) / len(self.lines)
            marks.draw_marks(self.ax, x, data, style.COLOURS[k] if len(self.lines) > 1 else style.ink())
            if len(shown) == 1:
                marks.draw_counts(self.ax, x, data)
        marks.draw_keys(self.ax, [data for _, data, _ in shown])
        if self.lines[0].is_moved:
            style.remark(self.ax, "Times are the fit's equivalents at the steady conditions shown")

    def _draw_use(self, k: int) -> None:
        value: Level = self.use[self.name]
        condition = self.lines[k].held | {self.name: value}
        x, (low, median, high) = self._places([value], k), self._band(self.lines[k], [value])
        label = f"Use: {style.condition_label({name: condition[name] for name in self.stresses.reached})}"
        label += " (extrapolated)" * self.stresses.is_extrapolated(condition)
        self.ax.vlines(x, low, high, color=style.COLOURS[k], linewidth=2, zorder=5)
        look: dict[str, Any] = {"markersize": 7, "markeredgecolor": style.ink(), "zorder": 6}
        self.ax.plot(x, median, "D", color=style.COLOURS[k], label=label, **look)

    def _remark_on_never(self) -> None:
        _, median, high = np.hstack(self.bands) == np.inf
        share = style.percent(self.p)
        if median.any():
            where = "No line:" if median.all() else "Where no median is drawn,"
            style.remark(self.ax, f"{where} fewer than {share} are likely ever to fail. Try a smaller p")
        elif high.any():
            style.remark(self.ax, f"Off the top: fewer than {share} may ever fail")

    def _set_height(self) -> None:
        bands = np.hstack(self.bands)
        seen = [marks.marked_times(line.data) for line in self.lines if line.data is not None]
        held = np.clip(np.concatenate([bands[1, bands[1] < np.inf], *seen]), 1e-150, _NEVER)
        held = held if len(held) else np.ones(1)
        ends = np.append(bands[bands < np.inf], held)
        low, high = np.clip([ends.min(), ends.max()], held.min() / _WIDEST, held.max() * _WIDEST)
        low, high = min(low, held.min()), max(high, held.max())
        margin = max(high**0.04 / low**0.04, 1.05)
        style.logarithmic(self.ax, "y", low / margin, high * margin)
