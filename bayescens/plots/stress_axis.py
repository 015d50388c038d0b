"""An axis that is spaced as a formula has a covariate, and numbered in the covariate's own unit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayescens.arrays import Array, Floats
from bayescens.covariates import as_covariates
from bayescens.errors import ModelError
from bayescens.life import Life

_NODES = 1000
_MOST_TESTED_TICKS = 12


class StressAxis:
    """From `low` to `high`, in the first term of the covariate alone that only rises or only falls."""

    def __init__(self, life: Life, name: str, low: float, high: float) -> None:
        even = np.linspace(low, high, _NODES)
        nodes = np.union1d(even, np.geomspace(low, high, _NODES)[1:-1]) if low > 0 else even
        self._nodes = nodes[np.append(True, np.diff(nodes) > 1e-9 * np.abs(nodes[1:]))]
        self._nodes = self._nodes if len(self._nodes) > 2 else np.array([low, high])
        self._places, self.label = (self._nodes - low) / (high - low), name
        for variable in (v for each in life.formulas for v in each.predictor.variables):
            if variable.columns != (name,) or variable.is_category:
                continue
            try:
                values = variable.values(as_covariates({name: self._nodes}, len(self._nodes)), str)
            except ModelError:
                continue  # it has no value somewhere between, as 1 / x has none at 0
            if (np.diff(values) > 0).all() or (np.diff(values) < 0).all():
                self._places = (values - values[0]) / (values[-1] - values[0])
                self.label = name if variable.column else f"{name}, on the scale of {variable.text}"
                break

    def place(self, x: Array) -> Array:
        """From 0 at the low end to 1 at the high end."""
        return _extended(x, self._nodes, self._places)

    def value(self, place: Array) -> Array:
        return _extended(place, self._places, self._nodes)

    def rule(self, ax: Axes, tested: Floats, use: float | None = None) -> None:
        """Scale the x axis. Its ticks are `use`, the tested values if few, and round ones between."""
        ax.set_xscale("function", functions=(self.place, self.value))
        ax.set_xlim(*self.value(np.array([-0.05, 1.06])))
        low, high = self._nodes[[0, -1]]
        rounds = [*MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)]
        if low > 0 and high > 10 * low and self.place(low / 2 + high / 2) > 0.6:
            powers = range(int(np.log10(low)) - 1, int(np.log10(high)) + 1)
            rounds = [m * 10.0**k for m in (1, 2, 5) for k in powers]
        marked = [] if use is None else [use]
        marked += tested.tolist() if len(tested) <= _MOST_TESTED_TICKS else []
        ticks: list[float] = []
        for x, gap in [*((x, 0.06) for x in marked), *((x, 0.1) for x in rounds if low <= x <= high)]:
            if all(abs(self.place(x) - self.place(other)) > gap for other in ticks):
                ticks.append(x)
        digits = 4 + max(0, int(np.log10(max(-low, high) / (high - low))))
        ax.set_xticks(sorted(ticks), [f"{float(f'{x:.{digits}g}'):.12g}" for x in sorted(ticks)])


def _extended(x: Array, xs: Floats, ys: Floats) -> Array:
    """Interpolation that goes straight on past both ends, as Matplotlib needs of a scale."""
    below = np.minimum(x - xs[0], 0) * (ys[1] - ys[0]) / (xs[1] - xs[0])
    above = np.maximum(x - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return np.interp(x, xs, ys) + below + above
