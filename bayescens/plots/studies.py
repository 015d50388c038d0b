"""The results of sensitivity analyses, simulation studies and calibrations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.errors import ModelError, refuse_unknown, unknown_name
from bayescens.plots import style
from bayescens.studies.calibration import TEST_LEVEL, Calibration
from bayescens.studies.sensitivity import MOST_SHIFT, Sensitivity
from bayescens.studies.simulation.design import NO_LOSS
from bayescens.studies.simulation.study import Study

_MEASURES = {
    "mean": "Mean estimate",
    "bias": "Bias",
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "width": "Mean interval width",
    "coverage": "Interval coverage",
}
_DASHES = ("-", "--", "-.", ":")


def sensitivity(result: Sensitivity, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """How far each prior moves the median of each quantity, in posterior standard deviations.

    With `quantity`, its median and HPD under each prior, in its own unit.
    """
    style.require(result, Sensitivity, "bayescens.sensitivity()")
    table = result.table
    priors, quantities = list(table["prior"].unique()), list(table["quantity"].unique())
    if quantity is not None and quantity not in quantities:
        raise ModelError(unknown_name("quantity", quantity, quantities))
    conflicts = set(table["prior"][table["conflict"]])
    labels = [
        f"{p}{' (conflict)' if p in conflicts else '' if p in result.posteriors else ' (no posterior)'}"
        for p in priors
    ]
    ax = _axes_with_rows(ax, labels, len(quantities) if quantity is None else 1)
    table = table.assign(row=table["prior"].map(priors.index))
    if quantity is not None:
        rows = table[table["quantity"] == quantity].dropna(subset="median")
        ax.hlines(rows["row"], rows["hpd_low"], rows["hpd_high"], color=style.BLUE, label="HPD interval")
        ax.plot(rows["median"], rows["row"], "o", color=style.BLUE, label="Median")
        _log_if_wide(ax, rows["median"].to_numpy(), rows[["hpd_low", "hpd_high"]].to_numpy())
        return style.finish(ax, quantity, "Prior")
    _draw_series(ax, [(name, table[table["quantity"] == name]) for name in quantities], "shift")
    ax.axvline(0, color=style.GREY, linewidth=1)
    ax.axvspan(-MOST_SHIFT, MOST_SHIFT, color=style.SKY, alpha=0.2, linewidth=0, label="Hardly moved")
    reach = max(1.0, table["shift"].abs().replace(np.inf, 0).max())
    if reach > 10:
        ax.set_xscale("symlog", linthresh=1)
    ax.set_xlim(np.array([-1, 1]) * reach * (2 if reach > 10 else 1.1))
    return style.finish(ax, "Shift of the median from the model's own, in posterior sd", "Prior")


def study(
    result: Study, measure: str = "rmse", quantity: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """One measure of a simulation study for each setting and method, with two Monte Carlo errors each way.

    `measure` is mean, bias, mse, rmse, width or coverage. `quantity` is by default the study's first.
    """
    style.require(result, Study, "bayescens.simulate()")
    quantities = list(result.table["quantity"].unique())
    quantity = quantities[0] if quantity is None else quantity
    for what, name, known in (("measure", measure, list(_MEASURES)), ("quantity", quantity, quantities)):
        refuse_unknown(what, [name], known)
    table = result.table[result.table["quantity"] == quantity]
    of_intervals = measure in ("width", "coverage")
    # An interval is the same under every loss.
    losses = [] if of_intervals or table["loss"][table["loss"] != NO_LOSS].nunique() < 2 else ["loss"]
    settings = [name for name in ("truth", "scheme", "prior") if table[name].nunique() > 1]
    table = table.assign(
        setting=_joined(table, settings or ["method", *losses]),
        series=_joined(table, ["method", *losses]) if settings else _MEASURES[measure],
        partial=table["no_interval" if of_intervals else "failed"] > 0,
    ).drop_duplicates(["setting", "series"])
    labels = list(table["setting"].unique())
    table = table.assign(row=table["setting"].map(labels.index))
    series = list(table.groupby("series", sort=False))
    ax = _axes_with_rows(ax, labels, len(series))
    _draw_series(ax, series, measure)
    ax.plot([], [], color=style.GREY, linewidth=1.2, label="± 2 Monte Carlo errors")
    if (table["partial"] & table[measure].notna()).any():
        ax.plot([], [], "o", color=style.GREY, fillstyle="none", label="Leaves out failed replicates")
    if measure == "mean":
        truths = table.groupby("row")["true"].mean()
        ax.vlines(truths, truths.index - 0.5, truths.index + 0.5, color=style.ink(), label="True value")
    elif measure in ("bias", "coverage"):
        goal, text = (0, "No bias") if measure == "bias" else (result.mass, f"Nominal {result.mass:g}")
        ax.axvline(goal, color=style.GREY, linestyle="--", label=text)
    elif not _log_if_wide(ax, table[measure].to_numpy(), table[measure].to_numpy()):
        ax.set_xlim(left=0)
    return style.finish(ax, f"{_MEASURES[measure]} for {quantity}", "Setting" if settings else "Method")


def calibration(result: Calibration, *, ax: Axes | None = None) -> Axes:
    """The distribution of the ranks, less the uniform one. A calibrated curve stays in the band."""
    from scipy.stats import kstwo

    style.require(result, Calibration, "bayescens.calibrate()")
    ax, table = style.axes(ax), result.ranks
    for k, (name, (colour, _)) in enumerate(zip(table, style.series_styles(table.shape[1]), strict=True)):
        ranks = np.sort(table[name].dropna().to_numpy())
        if not len(ranks):
            style.remark(ax, f"{name} (no result)")
            continue
        x = np.repeat([0, *ranks, 1], 2)[1:-1]
        excess = np.repeat(np.linspace(0, 1, len(ranks) + 1), 2) - x
        ax.plot(x, excess, color=colour, linestyle=_DASHES[k % len(_DASHES)], linewidth=1.3, label=name)
    limit = kstwo.isf(TEST_LEVEL / table.shape[1], max(table.count().max(), 1))
    label = f"{style.percent(1 - TEST_LEVEL)} band for all curves"
    ax.axhspan(-limit, limit, color=style.GREY, alpha=0.18, linewidth=0, label=label)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.set_xlim(0, 1)
    return style.finish(
        ax, "Posterior probability below the true value", "Share of replicates, less its ideal"
    )


def _joined(table: Any, columns: Sequence[str]) -> list[str]:
    return [", ".join(text for text in row if text != NO_LOSS) for row in table[list(columns)].to_numpy()]


def _axes_with_rows(ax: Axes | None, labels: Sequence[str], series: int) -> Axes:
    """Axes with a row for each label, tall enough for that many series in each."""
    lines = max(style.plain(label, 34).count("\n") + 1 for label in labels)
    ax = style.axes(ax, min(1.7 + 0.1 * series + len(labels) * max(0.12 + 0.17 * lines, 0.11 * series), 40))
    style.label_rows(ax, labels)
    ax.grid(axis="x", alpha=0.25)
    return ax


def _draw_series(ax: Axes, series: Sequence[tuple[str, Any]], column: str) -> None:
    """A marker in its row for each value, with its error. A value from only part of a study is hollow."""
    offsets = (np.arange(len(series)) - (len(series) - 1) / 2) * 0.8 / len(series)
    looks = style.series_styles(len(series))
    for (name, rows), offset, (colour, marker) in zip(series, offsets, looks, strict=True):
        x, y = rows[column].to_numpy(float), rows["row"].to_numpy() + offset
        if f"{column}_error" in rows:
            error = 2 * rows[f"{column}_error"].to_numpy(float)
            ends = np.clip([x - error, x + error], *((0, 1) if column == "coverage" else (-np.inf, np.inf)))
            ax.hlines(y, *ends, color=colour, linewidth=1.2)
        label = name if np.isfinite(x).any() else f"{name} (no result)"
        ax.plot(x, y, marker, color=colour, markersize=5, label=label)
        if "partial" in rows:
            hollow, face = rows["partial"].to_numpy(), ax.get_facecolor()
            ax.plot(x[hollow], y[hollow], marker, color=colour, markerfacecolor=face, markersize=5)


def _log_if_wide(ax: Axes, centres: np.ndarray, ends: np.ndarray) -> bool:
    """Use a log scale where the largest value would hide the differences among the rest."""
    centres, ends = centres[np.isfinite(centres)], ends[np.isfinite(ends)]
    if not len(centres) or not 0 < 30 * centres.min() < ends.max():
        return False
    low = max(ends.min(), centres.min() / 100)
    style.logarithmic(ax, "x", low / 1.5, min(ends.max(), 1e150) * 1.5)
    return True
