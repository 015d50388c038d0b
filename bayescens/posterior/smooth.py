"""Marginals whose distribution function can be computed, and is inverted for quantiles and intervals."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.arrays import Array, Floats
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimate
from bayescens.numerics.intervals import invert, shortest
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.measure import UNSTABLE
from bayescens.target import Coordinate


class SignedLog(NamedTuple):
    """A scale for values of either sign: straight up to about `unit`, and logarithmic beyond."""

    unit: float

    def value(self, z: Array) -> Array:
        return self.unit * np.sinh(z)

    def free(self, value: Array) -> Array:
        return np.arcsinh(value / self.unit)

    def log_slope(self, z: Array) -> Array:
        return np.log(self.unit / 2) + np.logaddexp(z, -z)


class Jump(NamedTuple):
    """An atom's place, and the distribution function just below it and at it."""

    place: float
    below: float
    at: float


class SmoothMarginal(Marginal):
    """A marginal defined by its scores: its values on a scale where it is well behaved."""

    _scale: Coordinate | SignedLog
    _median: float | None = None
    _solved: Floats = np.empty((3, 0))
    """The probits and the scores of the quantiles found so far, and the slope of one in the other."""

    @abstractmethod
    def _tails(self, scores: Floats) -> tuple[Floats, Floats]:
        """The distribution function and the density of the scores."""

    @abstractmethod
    def _rough(self, p: Floats) -> Floats:
        """Scores near these quantiles."""

    @cached_property
    def _width(self) -> float:
        spans = np.diff(self._rough(np.array([0.16, 0.84, 1e-6, 1 - 1e-6])))[::2]
        return next((float(span) / 2 for span in spans if 0 < span < np.inf), 1.0)

    def _start(self, p: Floats) -> Floats:
        """Rough scores, or better ones where quantiles on both sides are known."""
        known, probit = self._solved, ndtri(p)
        if known.shape[1] < 2:
            return self._rough(p)
        right = np.clip(np.searchsorted(known[0], probit), 1, known.shape[1] - 1)
        (u0, s0, d0), (u1, s1, d1) = known[:, right - 1], known[:, right]
        gap = u1 - u0
        t = (probit - u0) / gap
        cubic = s0 + t * (s1 - s0) + t * (1 - t) * ((1 - t) * (d0 * gap - s1 + s0) - t * (d1 * gap - s1 + s0))
        near = (t > -0.05) & (t < 1.05) & (gap < 1.5) & (np.abs(cubic - s0) <= 1.1 * (s1 - s0))
        return cubic if near.all() else np.where(near, cubic, self._rough(p))

    @cached_property
    def _jumps(self) -> list[Jump]:
        return []

    def _solve(self, p: Floats) -> tuple[Floats, Floats]:
        """The quantiles at p strictly between 0 and 1, and the log density at each."""
        if not self._jumps:
            return self._solve_smooth(p)
        places, below, at = np.transpose(self._jumps)
        hit = (p > below[:, None]) & (p <= at[:, None])
        values, log_density, smooth = places[hit.argmax(axis=0)], np.full(len(p), np.inf), ~hit.any(axis=0)
        if smooth.any():
            values[smooth], log_density[smooth] = self._solve_smooth(p[smooth])
        return values, log_density

    @np.errstate(all="ignore")
    def _solve_smooth(self, p: Floats) -> tuple[Floats, Floats]:
        scores, density = invert(self._tails, p, self._start(p), self._width)
        probit = ndtri(p)
        found = np.array([probit, scores, np.exp(-probit * probit / 2) / (2.5066282746310002 * density)])
        known = np.concatenate([self._solved, found], axis=1)
        self._solved = known[:, np.unique(known[0], return_index=True)[1]]
        values = np.clip(self._scale.value(scores), *self._limits)
        return values, np.log(density) - self._scale.log_slope(scores)

    def _quantile(self, p: Floats) -> Floats:
        result, inside = np.where(p < 0.5, *self._limits), (p > 0) & (p < 1)
        if inside.any():
            result[inside] = self._solve(p[inside])[0]
        return result

    def _hpd(self, mass: float) -> tuple[float, float]:
        for place, below, at in self._jumps:
            if at - below >= mass:
                return float(place), float(place)

        def solve(p: Floats) -> tuple[Floats, Floats]:
            if self._median is not None:
                return self._solve(p)
            # Tables want the median too, and one more quantile costs next to nothing here.
            values, log_density = self._solve(np.append(p, 0.5))
            self._median = float(values[-1])
            return values[:-1], log_density[:-1]

        return shortest(solve, mass, self._limits)

    def _middle(self) -> float:
        if self._median is None:
            self._median = super()._middle()
        return self._median

    @np.errstate(all="ignore")
    def _cdf_and_pdf(self, x: Floats) -> tuple[Floats, Floats]:
        low, high = self._limits
        scores = self._scale.free(x)
        inside = (x >= low) & (x < high) & np.isfinite(scores)
        cdf, pdf = np.where((x >= high) | (scores == np.inf), 1.0, 0.0), np.zeros(len(x))
        if inside.any():
            cdf[inside], density = self._tails(scores[inside])
            pdf[inside] = np.where(density > 0, density * np.exp(-self._scale.log_slope(scores[inside])), 0)
        return cdf, pdf

    def _cdf(self, x: Floats) -> Floats:
        return self._cdf_and_pdf(x)[0]

    def _pdf(self, x: Floats) -> Floats:
        return self._cdf_and_pdf(x)[1]

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        """Finely spaced probits, and the quantiles there."""
        from scipy.interpolate import PchipInterpolator

        coarse, fine = np.linspace(-6, 6, 161), np.linspace(-6, 6, 40_001)
        scores = np.maximum.accumulate(
            invert(self._tails, ndtr(coarse), self._rough(ndtr(coarse)), self._width)[0]
        )
        return fine, self._scale.value(PchipInterpolator(coarse, scores)(fine))

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        probits, values = self._atoms
        weights = np.exp(-probits * probits / 2)
        bulk = np.flatnonzero(np.abs(probits) < 5.2)[1::2]
        wide, narrow = (statistic(values[k], weights[k] / weights[k].sum()) for k in (slice(None), bulk))
        spread = np.ptp(values[np.abs(probits) < 1])
        if not abs(wide - narrow) <= 0.01 * max(spread, abs(narrow)):
            raise NoEstimateError(UNSTABLE)
        return Estimate(wide, abs(wide - narrow) + 2e-4 * spread)
