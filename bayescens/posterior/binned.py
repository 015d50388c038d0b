"""A marginal as something to draw: a curve on a chosen stretch of its axis, and any atoms."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayescens.arrays import Floats
from bayescens.posterior.exact_marginal import ExactMarginal
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.sampled_marginal import SampledMarginal
from bayescens.posterior.smooth import SmoothMarginal
from bayescens.posterior.weights import Weights

_BINS = 240
_LEAST_ATOM = 0.02  # below this, a repeated draw is no sign of an atom
_LIVES, _LEAST_DRAWS, _MOST_DRAWS = 2_000_000, 4000, 100_000


@dataclass(frozen=True)
class View:
    """A stretch of an axis. On a log scale, densities are per decade, so that area is still probability."""

    low: float
    high: float
    log: bool = False

    @property
    def edges(self) -> Floats:
        """Of the bins."""
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, _BINS + 1)

    def place(self, x: Floats) -> Floats:
        """Where values lie along the axis."""
        return np.log10(np.clip(x, 1e-300, 1e300)) if self.log else x

    def curve(self, masses: Floats) -> tuple[Floats, Floats]:
        """The density from each bin's probability. Unlike a density at points, it is finite at a spike."""
        places = self.place(self.edges)
        middles = (places[1:] + places[:-1]) / 2
        x = np.concatenate([[self.low], 10**middles if self.log else middles, [self.high]])
        return x, np.pad(np.maximum(masses, 0) / ((places[-1] - places[0]) / _BINS), 1, "edge")


class Binned:
    """A marginal's curve. Draws stand in where the exact one is slow, or rough near an atom."""

    @np.errstate(all="ignore")
    def __init__(self, marginal: Marginal) -> None:
        self.limits = marginal._limits
        jumps = marginal._jumps if isinstance(marginal, SmoothMarginal) else []
        exact = {jump.place: jump.at - jump.below for jump in jumps}
        if exact or not isinstance(marginal, ExactMarginal | SampledMarginal):
            size = int(np.clip(_LIVES // getattr(marginal, "_draw_cost", 1), _LEAST_DRAWS, _MOST_DRAWS))
            marginal = SampledMarginal(marginal.name, marginal.draws(size, seed=0), Weights.equal(size))
        self._marginal = marginal
        places: np.ndarray = np.empty(0)
        masses: np.ndarray = np.empty(0)
        if isinstance(marginal, SampledMarginal):
            values, cumulative = marginal._sorted
            places, index = np.unique(values, return_inverse=True)
            masses = np.bincount(index, np.diff(cumulative, prepend=0))
            is_atom = (masses > _LEAST_ATOM) | np.isin(places, [*exact, np.inf])
            places, masses = places[is_atom], masses[is_atom]
        self._ties = places, masses
        self.atoms = places, np.array([exact.get(x, p) for x, p in zip(places, masses, strict=True)])
        """The values that have a probability of their own, and those probabilities."""
        self.finite = 1 - float(masses[places == np.inf].sum())
        """The probability that the value is finite."""

    @np.errstate(all="ignore")
    def view(self, hpd: tuple[float, float]) -> View:
        """A stretch that shows the bulk and the HPD, on a log scale if a long tail would squash the bulk."""
        levels = self.finite * np.array([0.001, 0.02, 0.25, 0.75, 0.98, 0.999])
        least, low, first, third, high, most = np.clip(self._marginal._quantile(levels), -1e150, 1e150)
        if np.isfinite(hpd).all():
            low, high = np.clip(hpd, -1e150, 1e150)
        left = min(low, max(least, low - 0.6 * (high - low)))
        right = max(high, min(most, high + 0.6 * (high - low)))
        if least > 0 and third - first < 0.06 * (right - left) and right > 30 * first:
            left = max(least, first * max(first / third, 1e-4) ** 3, 1e-150)
            return View(left, max(right, min(most, 1e3 * right)), True)
        if 0 < left - self.limits[0] < 0.05 * (right - left):
            left = self.limits[0]
        if right - left <= 1e-11 * abs(right):
            half = 0.05 * abs(right) or 1.0
            return View(left - half, right + half)
        return View(left, right)

    @np.errstate(all="ignore")
    def curve(self, view: View) -> tuple[Floats, Floats]:
        """The density of all but the atoms."""
        marginal, (places, masses) = self._marginal, self._ties
        found = np.diff(marginal._cdf(view.edges) - (places <= view.edges[:, None]) @ masses)
        if isinstance(marginal, SampledMarginal):
            first, third = view.place(marginal._quantile(self.finite * np.array([0.25, 0.75])))
            size = marginal._weights.effective_size * len(marginal._values)
            size *= max(1 - masses.sum(), 1e-6)
            bins = np.nan_to_num(_BINS * (third - first) / np.ptp(view.place(view.edges)))
            found = gaussian_filter1d(found, np.clip(0.7 * bins * size**-0.2, 0.5, 12), mode="reflect")
        return view.curve(found)


def counts_in_view(count: Marginal, hpd: tuple[float, float]) -> tuple[float, float]:
    """The first and the last count of a stretch that shows the bulk and the HPD."""
    (low, high), (least, most) = hpd, count._quantile(np.array([5e-4, 1 - 5e-4]))
    reach = high - low + 3
    first, last = min(low, max(least, low - reach)), max(high, min(most, high + reach))
    return max(first - 1, 0), min(last + 1, count._limits[1])
