"""A distribution that is known given the parameters, mixed over their posterior."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from bayescens.arrays import Floats
from bayescens.families.definition import may_never_fail
from bayescens.posterior.measure import Measure, Tabulated
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.smooth import Jump, SmoothMarginal
from bayescens.target import Point, Target

_ROUGH_DRAWS = 400
_AT_ONCE = 24
_SHARP = 12  # times by which the spread over the posterior may exceed that at one point of it
_FEW_UNITS = 200


def has_ends(target: Target) -> bool:
    """Whether a parameter ends the support, and so puts kinks in whatever depends on the life."""
    return any(parameter.ends for parameter in target.life.parameters)


def widest_support(target: Target, low: float = 0.0, high: float = np.inf) -> tuple[float, float]:
    """The least and the greatest life from low to high that any allowed parameters permit."""
    ranges = {c.name: c.range for c in target.coordinates} | {k: (v, v) for k, v in target.fixed.items()}
    for parameter in (p for p in target.life.parameters if not target.life.moves(p)):
        if parameter.ends == "lower":
            low = max(low, ranges[parameter.name][0])
        elif parameter.ends == "upper":
            high = min(high, ranges[parameter.name][1])
    return low, high


class Mixture(SmoothMarginal):
    """A predictive distribution. Subclasses give it for known parameters."""

    _measure: Measure

    @abstractmethod
    def _given(self, point: Point, x: Floats) -> Floats:
        """The distribution function and the density at each x, of shape (2, len(x), points)."""

    @abstractmethod
    def _kinks(self, x: float) -> list[float]:
        """The times at which `_given` has a kink as an end of the support passes."""

    @abstractmethod
    def _simulate(self, z: Floats, rng: np.random.Generator) -> Floats:
        """One random value for each column of free coordinates."""

    def _is_sharp(self, units: int) -> bool:
        """Whether the parameters all but fix the value, so that a mixture over points would be a comb."""
        if units <= _FEW_UNITS or not self._measure.target.size:
            return False
        rng = np.random.default_rng(0)
        z = self._measure.draws(_ROUGH_DRAWS // 2, rng)
        first, second = (np.log(np.clip(self._simulate(z, rng), 1e-300, 1e300)) for _ in range(2))
        return bool(_SHARP * np.median(np.abs(first - second)) < np.ptp(np.quantile(first, [0.25, 0.75])))

    def _tabulated(self, x: Floats) -> list[Tabulated]:
        measure, target = self._measure, self._measure.target
        kinked = isinstance(measure, GridMeasure) and any(target.parameters[n].ends for n in target.names)
        parts = np.array_split(x, len(x) if kinked else -(-len(x) // _AT_ONCE))
        return [
            measure.tabulate(partial(self._given, x=part), self._kinks(part[0]) if kinked else ())
            for part in parts
        ]

    def _mixed(self, x: Floats) -> Floats:
        """`_given`, averaged over the posterior."""
        return np.concatenate([found.values @ found.weight for found in self._tabulated(x)], axis=1)

    def _tails(self, scores: Floats) -> tuple[Floats, Floats]:
        cdf, pdf = self._mixed(np.minimum(self._scale.value(scores), 1e300))
        with np.errstate(all="ignore"):
            return np.clip(cdf, 0, 1), np.where(pdf > 0, pdf * np.exp(self._scale.log_slope(scores)), 0)

    def _cdf_error(self, x: Floats) -> Floats:
        return np.concatenate([found.error_of(found.values[0]) for found in self._tabulated(x)]) + 1e-13

    @cached_property
    def _rough_scores(self) -> Floats:
        scores = self._scale.free(self._draws(_ROUGH_DRAWS, np.random.default_rng(0)))
        return np.sort(np.clip(scores, -700, 700))

    @cached_property
    def _jumps(self) -> list[Jump]:
        return self._beyond_floats()

    def _beyond_floats(self) -> list[Jump]:
        """Lives too long or too short for a float count as atoms at the limits."""
        (low, high), scores, jumps = self._limits, self._rough_scores, []
        if low == 0 and scores[0] < -100:
            jumps.append(Jump(low, 0.0, self._tails(np.array([-690.0]))[0][0]))
        if high == np.inf and (scores[-1] > 100 or may_never_fail(self._measure.target.life.family)):
            jumps.append(Jump(high, self._tails(np.array([690.0]))[0][0], 1.0))
        return jumps

    def _rough(self, p: Floats) -> Floats:
        scores, probit = self._rough_scores, ndtri(p)
        known = ndtri((np.arange(len(scores)) + 0.5) / len(scores))
        inner = np.clip(probit, -2.2, 2.2)
        at = np.interp(inner, known, scores)
        return np.clip(at + (probit - inner) * np.abs(at - scores[len(scores) // 2]) / 2, -700, 700)

    def _is_positive(self, or_zero: bool) -> bool:
        return True

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        return self._simulate(self._measure.draws(size, rng), rng)
