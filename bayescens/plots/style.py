"""The look that all plots share."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, islice
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bayescens.conditions import extrapolation
from bayescens.covariates import Value, condition_text
from bayescens.errors import ModelError
from bayescens.formulas import spelt
from bayescens.posterior import Marginal, Posterior, is_moved_by_defaults, run_of
from bayescens.target import target_of
from bayescens.target.quantities import at_label

# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#888888"
# One for each condition. The last four are Paul Tol's.
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, "#882255", "#999933", "#332288", "#44AA99")
UNLISTED = "_nolegend_"
WIDTH, HEIGHT = 6.4, 4.2
"""Of a new figure, in inches."""
_BELOW = 36  # points from the axes to the legend, which clears the ticks and the label
_TEXT: dict[str, Any] = {"parse_math": True, "usetex": False}


def ink() -> Any:
    """The colour of data, which follows the text so that dark styles work."""
    return mpl.rcParams["text.color"]


def series_styles(count: int) -> list[tuple[str, str]]:
    """Pairs of a colour and a marker. No pair comes twice in the first 42."""
    return list(islice(zip(cycle((BLUE, RED, GREEN, ORANGE, PURPLE, SKY)), cycle("osD^vPX")), count))


def require(value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise ModelError(
            f"this plot needs the type {kind.__name__}, not {type(value).__name__}. Get one from {source}."
        )


def axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    """The axes to draw on. Only a new figure needs pyplot."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(WIDTH, height), layout="constrained")[1]
    require(ax, Axes, "matplotlib.pyplot.subplots()")
    return ax


def height_for(curves: int) -> float:
    """The height of a figure whose legend names this many conditions."""
    return HEIGHT + 0.12 * curves * (curves > 1)


def band_alpha(bands: int) -> float:
    return 0.2 if bands == 1 else 0.14 if bands < 5 else 0.08


def condition_label(condition: Mapping[str, Value]) -> str:
    """A condition in words, with numbers cut to the six digits that a legend has room for."""
    return condition_text({k: float(f"{x:.6g}") if isinstance(x, float) else x for k, x in condition.items()})


def plain(text: Any, width: int = 70, lines: int = 3) -> str:
    """A text that Matplotlib shows as it is, in a few lines."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return textwrap.fill(printable, width, max_lines=lines, placeholder=" ...").replace("$", r"\$")


def percent(fraction: float) -> str:
    return f"{100 * fraction:g}%"


def span(low: float, high: float) -> str:
    """An interval, with enough digits to tell its ends apart."""
    size, width = max(abs(low), abs(high)), high - low
    digits = 4 + max(0, int(math.log10(size / width)) - 1) if 0 < width < math.inf else 4
    return " to ".join(
        f"{end:,.0f}" if 1e4 <= abs(end) < 1e7 < 1e5 * width else f"{end:.{digits}g}" for end in (low, high)
    )


def logarithmic(ax: Axes, which: str, low: float, high: float) -> None:
    """Give the axis "x" or "y" a log scale between these limits, with plain numbers where they are short."""
    ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high)})
    axis: Axis = getattr(ax, f"{which}axis")
    if high / low < 100 or (low > 1e-5 and high < 1e6):
        digits = ".12g" if high / low < 1.001 else "g"
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:{digits}}"))
    if high / low < 5:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high / low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_minor_formatter(NullFormatter())


def label_ticks(axis: Axis, places: Any, labels: Iterable[Any], width: int, **look: Any) -> None:
    """Put users' texts on an axis, as they are."""
    axis.set_ticks(places, [plain(label, width) for label in labels], **look, **_TEXT)


def label_rows(ax: Axes, labels: Sequence[Any]) -> None:
    """Name the rows 0, 1, 2 and so on, from the top down."""
    label_ticks(ax.yaxis, np.arange(len(labels)), labels, 34, fontsize="small")
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    for row in range(1, len(labels), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.08, linewidth=0)


def label_columns(ax: Axes, labels: Sequence[Any]) -> None:
    """Name the places 0, 1, 2 and so on, from left to right."""
    kept = range(0, len(labels), 1 + (len(labels) - 1) // 25)
    width, look = (60 // len(labels), {}) if len(labels) <= 6 else (20, {"rotation": 90, "fontsize": "small"})
    label_ticks(ax.xaxis, kept, [labels[k] for k in kept], width, **look)
    ax.set_xlim(-0.5, len(labels) - 0.5)


def key(ax: Axes, text: str, **look: Any) -> None:
    """A line of the legend, for marks that are drawn in several colours."""
    ax.add_line(Line2D([], [], **{"linestyle": "none", "color": ink(), **look}, label=text))


def band_key(ax: Axes, text: str, bands: int) -> None:
    """The same for bands."""
    patch = Polygon(np.empty((0, 2)), facecolor=BLUE if bands == 1 else GREY, alpha=0.25, label=text)
    ax.add_artist(patch).set_in_layout(False)


def remark(ax: Axes, text: str) -> None:
    """A line of the legend that has no symbol."""
    ax.add_line(Line2D([], [], linestyle="none", label=text))


def remark_on_view(ax: Axes, posterior: Posterior) -> None:
    """Name the modes, the group and the condition of a view, and say if the test did not reach that far."""
    target = target_of(posterior)
    remark_on_modes(ax, posterior)
    if target.group:
        remark(ax, f"Group: {target.group}")
    if (condition := target.life.stated_condition) and condition_text(condition) != target.group:
        remark(ax, f"At {condition_label(condition)}")
    if extrapolation(target.life):
        remark(ax, "Extrapolated far outside the tested conditions")


def remark_on_modes(ax: Axes, posterior: Posterior) -> None:
    if modes := target_of(posterior).life.modes:
        remark(ax, f"With {' and '.join(modes)} alone")


def where_it_holds(posterior: Posterior, name: str) -> str:
    """Words to follow the name of a parameter whose value is only that of the reference condition."""
    target = target_of(posterior)
    parameter, system = target.parameters[name], run_of(posterior).joint.target.life
    is_here = target.life.condition is not None and target.life.moves(parameter)
    return ", at the reference" * (system.moves(parameter) and not is_here)


def full_name(posterior: Posterior, name: Any) -> Any:
    """A parameter's name as the model spells it. One mode alone answers to its bare names too."""
    target = target_of(posterior)
    name = spelt(name, target.parameters)
    if name is None or not target.life.modes:
        return name
    label = posterior[name].name
    return next(known for known in target.parameters if label in (known, at_label(known, target.life)))


def remark_on_defaults(ax: Axes, shown: Iterable[Marginal]) -> None:
    """Say so in the legend if the default priors move any of these quantities."""
    if any(is_moved_by_defaults(marginal) for marginal in shown):
        remark(ax, "The default priors move this")


def finish(ax: Axes, x: str, y: str) -> Axes:
    """Label the axes, and put the legend below them, where it hides nothing."""
    for which, text in (("x", x), ("y", y)):
        scale = " (log scale)" if getattr(ax, f"get_{which}scale")() == "log" else ""
        getattr(ax, f"set_{which}label")(plain(text + scale, 70 if which == "x" else 34), **_TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    # Matplotlib's own search would drop a user's label that starts with an underscore.
    entries = [a for a in ax.get_children() if a.get_label() and not str(a.get_label()).startswith("_child")]
    entries = [a for a in entries if a.get_label() != UNLISTED and not isinstance(a, Axis)]
    if entries:
        _legend(ax, entries)
    return ax


def _overhang(ax: Axes) -> float:
    """The points that the x axis's labels need beyond one line each."""
    ticks = ax.get_xticklabels() if isinstance(ax.xaxis.get_major_locator(), FixedLocator) else []
    figure: Any = ax.figure
    height = max((text.get_window_extent().height for text in ticks), default=0) * 72 / figure.dpi
    line = 1.2 * mpl.rcParams["font.size"]
    return max(height - line, 0) + line * ax.get_xlabel().count("\n")


def _legend(ax: Axes, entries: Sequence[Any]) -> None:
    figure: Any = ax.figure
    is_first, box = ax.get_legend() is None, ax.get_position()
    size = 0.833 * mpl.rcParams["font.size"]
    room = 72 * ax.bbox.width / figure.dpi / (0.53 * size)  # in letters
    # Many entries need two columns, which one long entry must not prevent.
    width = max(30, int(room) - 6) if len(entries) < 7 else max(24, int(room) // 2 - 5)
    labels = [plain(entry.get_label(), width, 4) for entry in entries]
    longest = max(len(line) for label in labels for line in label.splitlines())
    columns = int(np.clip(room // (longest + 5), 1, min(4, len(labels))))
    legend = ax.legend(
        entries,
        ["label"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=(_BELOW * mpl.rcParams["font.size"] / 10 + _overhang(ax)) / size,
        ncols=columns,
        fontsize=size,
        frameon=False,
        columnspacing=1.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **_TEXT)
    if is_first and figure.figure.get_layout_engine() is None:
        # Nothing else will make room, so the axes give some up, as they do for a colour bar.
        share = min(0.5, (legend.get_window_extent().height + figure.dpi / 8) / ax.bbox.height)
        ax.set_position((box.x0, box.y0 + share * box.height, box.width, (1 - share) * box.height))
        ax.set_in_layout(True)
