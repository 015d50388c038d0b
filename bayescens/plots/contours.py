"""The joint posterior of two parameters."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter

from bayescens.arrays import Floats
from bayescens.errors import ModelError, unknown_name
from bayescens.plots import style
from bayescens.posterior import Posterior, run_of
from bayescens.target import target_of

_DRAWS, _DOTS, _CELLS = 60_000, 400, 128
_MASSES, _SHADES = (0.95, 0.8, 0.5), (0.15, 0.35, 0.6)


def joint(
    posterior: Posterior, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The densest regions that hold 50%, 80% and 95% of the posterior of two parameters, with some draws.

    By default they are the first two free parameters, of the modes in view. On a view, the family's are
    those at its condition.

    Raises ModelError unless `x` and `y` are two free parameters or coefficients. Returns the axes.
    """
    style.require(posterior, Posterior, "model.posterior()")
    names = _pair(posterior, x, y)
    marginals, draws = [posterior[name] for name in names], _draws(posterior)
    values = [np.clip(np.array(draws[name]), -1e150, 1e150) for name in names]
    logs = [_is_skewed(column) for column in values]
    places = [np.log(np.maximum(c, 1e-150)) if log else c for c, log in zip(values, logs, strict=True)]
    mesh, density, levels = _regions(places[0], places[1], len(np.unique(places[0])))
    ax = style.axes(ax)
    for which, grid, column, log in zip("xy", mesh, places, logs, strict=True):
        held = np.append(grid[density >= levels[0]], np.quantile(column, [0.015, 0.985]))
        limits = np.array([held.min(), held.max()]) + 0.06 * np.ptp(held) * np.array([-1, 1])
        if log:
            style.logarithmic(ax, which, *np.exp(limits))
        else:
            ax.set(**{f"{which}lim": limits})
    mesh = [np.exp(grid) if log else grid for grid, log in zip(mesh, logs, strict=True)]
    colours = [to_rgba(style.BLUE, shade) for shade in _SHADES]
    ax.contourf(*mesh, density, [*levels, 2 * density.max()], colors=colours)
    for mass, colour in zip(_MASSES[::-1], colours[::-1], strict=True):
        key = Polygon(np.empty((0, 2)), facecolor=colour, label=f"{style.percent(mass)} region")
        ax.add_artist(key).set_in_layout(False)
    dots = [column[:_DOTS] for column in values]
    ax.plot(*dots, ".", color=style.ink(), markersize=2, alpha=0.4, label="Draws")
    style.remark_on_defaults(ax, marginals)
    labels = (m.name + style.where_it_holds(posterior, k) for m, k in zip(marginals, names, strict=True))
    return style.finish(ax, *labels)


def _draws(posterior: Posterior) -> dict[str, Floats]:
    target = target_of(posterior)
    point = target.at(run_of(posterior).joint.draws(_DRAWS, np.random.default_rng(0)))
    return point.values | ({} if target.life.condition is None else target.life.values_at_condition(point))


def _pair(posterior: Posterior, x: str | None, y: str | None) -> tuple[str, str]:
    free = list(posterior.priors)
    if len(free) < 2:
        raise ModelError(
            f"a joint plot needs two free parameters, but there are {len(free)}. Use marginal()."
        )
    x, y = style.full_name(posterior, x), style.full_name(posterior, y)
    if (life := target_of(posterior).life).modes:
        free.sort(key=lambda name: all(p.name != name for p in life.parameters))
    for name in (x, y):
        if name is not None and name not in free:
            raise ModelError(unknown_name("free parameter", name, free))
    x = x or next(name for name in free if name != y)
    y = y or next(name for name in free if name != x)
    if x == y:
        raise ModelError(f"x and y are both {x}. Give two different parameters, or use marginal().")
    return x, y


def _is_skewed(values: Floats) -> bool:
    low, median, high = np.quantile(values, [0.01, 0.5, 0.99])
    return bool(low > 0 and high > 5 * median)


def _regions(u: Floats, v: Floats, distinct: int) -> tuple[list[Floats], Floats, Floats]:
    """A mesh, the smoothed density of the draws on it, and the levels above which each mass of draws lies."""
    ridge = _ridge(u, v)
    # Sliding each column of the plane by the ridge keeps areas, and lets one bandwidth suit a thin ridge.
    columns = u, v - ridge(u)
    edges = [np.linspace(*_range(column), _CELLS + 1) for column in columns]
    counts = np.histogram2d(*columns, bins=edges)[0]
    widths = [
        np.clip(1.1 * _spread(column) * distinct ** (-1 / 6) / (edge[1] - edge[0]), 1, 12)
        for column, edge in zip(columns, edges, strict=True)
    ]
    density = gaussian_filter(counts, widths, mode="reflect")
    order = np.argsort(density, axis=None)[::-1]
    reached = np.searchsorted(np.cumsum(counts.ravel()[order]), np.array(_MASSES) * len(u))
    levels = density.ravel()[order[np.minimum(reached, len(order) - 1)]]
    levels *= 1 + 1e-9 * np.arange(len(_MASSES))  # Matplotlib needs them to rise strictly
    middles = [np.concatenate([e[:1], (e[1:] + e[:-1]) / 2, e[-1:]]) for e in edges]
    across, up = np.meshgrid(*middles, indexing="ij")
    return [across, np.clip(up + ridge(across), v.min(), v.max())], np.pad(density, 1, "edge"), levels


def _ridge(u: Floats, v: Floats) -> Polynomial:
    """The curve along which the draws lie, or zero where they lie along none."""
    low, high = _range(u)
    bulk = (u >= low) & (u <= high)
    if _spread(u) > 0:
        curve = Polynomial.fit(u[bulk], v[bulk], 3, full=True)[0]
        if _spread(v - curve(u)) < 0.5 * _spread(v):
            return curve
    return Polynomial([0.0])


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.16, 0.84]))) / 2


def _range(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.004, 0.996])
    margin = 0.15 * (high - low)
    low, high = max(values.min(), low - margin), min(values.max(), high + margin)
    return low, max(high, low + 1e-11 * abs(low) + 1e-300)
