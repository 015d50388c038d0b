"""A distribution that is known given the parameters, mixed over their posterior."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from bayescens.arrays import Floats
from bayescens.posterior.measure import Average, Measure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.smooth import SmoothMarginal
from bayescens.target import Point, Target

_ROUGH_DRAWS = 400
_AT_ONCE = 24
_SHARP = 12
_FEW_UNITS = 200


def widest_support(target: Target) -> tuple[float, float]:
    """The least and the greatest life that any allowed parameters permit."""
    ends = [0.0, np.inf]
    for parameter in target.life.parameters:
        if parameter.ends:
            name, side = parameter.name, int(parameter.ends == "upper")
            held = name in target.fixed
            ends[side] = (
                target.fixed[name] if held else target.coordinates[target.names.index(name)].range[side]
            )
    return max(ends[0], 0.0), ends[1]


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

    def _averages(self, x: Floats) -> list[Average]:
        measure, target = self._measure, self._measure.target
        kinked = isinstance(measure, GridMeasure) and any(target.parameters[n].ends for n in target.names)
        parts = np.array_split(x, len(x) if kinked else -(-len(x) // _AT_ONCE))
        return [
            measure.resolve(partial(self._given, x=part), self._kinks(part[0]) if kinked else ())
            for part in parts
        ]

    def _tails(self, scores: Floats) -> tuple[Floats, Floats]:
        x = np.minimum(self._scale.value(scores), 1e300)
        cdf, pdf = np.concatenate([found.values @ found.weight for found in self._averages(x)], axis=1)
        with np.errstate(all="ignore"):
            return np.clip(cdf, 0, 1), np.where(pdf > 0, pdf * np.exp(self._scale.log_slope(scores)), 0)

    def _cdf_error(self, x: Floats) -> Floats:
        return np.concatenate([found.error_of(found.values[0]) for found in self._averages(x)]) + 1e-13

    @cached_property
    def _rough_scores(self) -> Floats:
        scores = self._scale.free(self._draws(_ROUGH_DRAWS, np.random.default_rng(0)))
        return np.sort(np.clip(scores, -700, 700))

    @cached_property
    def _jumps(self) -> Floats:
        return self._beyond_floats()

    def _beyond_floats(self) -> Floats:
        """Lives too long or too short for a float count as atoms at the limits."""
        (low, high), scores, jumps = self._limits, self._rough_scores, []
        if low == 0 and scores[0] < -100:
            jumps.append((low, 0.0, self._tails(np.array([-690.0]))[0][0]))
        if high == np.inf and scores[-1] > 100:
            jumps.append((high, self._tails(np.array([690.0]))[0][0], 1.0))
        return np.array(jumps).reshape(-1, 3).T

    def _rough(self, p: Floats) -> Floats:
        scores, probit = self._rough_scores, ndtri(p)
        known = ndtri((np.arange(len(scores)) + 0.5) / len(scores))
        inner = np.clip(probit, -2.2, 2.2)
        at = np.interp(inner, known, scores)
        return np.clip(at + (probit - inner) * np.abs(at - scores[len(scores) // 2]) / 2, -700, 700)

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        return self._simulate(self._measure.draws(size, rng), rng)
