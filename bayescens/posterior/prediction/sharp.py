"""Predictions among so many units that the parameters all but fix them."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import hermite_e

from bayescens.arrays import Floats
from bayescens.posterior.exact_marginal import ExactMarginal
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction.mixture import Mixture
from bayescens.target import Point
from bayescens.target.quantities import Quantity

_PROBITS, _WEIGHTS = hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Sharp(Mixture):
    """Each quantile given the parameters is a function of them. The mixture is over a few such functions."""

    @abstractmethod
    def _quantile_given(self, probit: float, point: Point) -> Floats: ...

    @cached_property
    def _parts(self) -> list[ExactMarginal]:
        measure, least = self._measure, self._limits[0]
        assert isinstance(measure, GridMeasure)

        def excess(probit: float, point: Point) -> Floats:
            return self._quantile_given(probit, point) - least

        blocks = measure.target.life_blocks
        return [ExactMarginal(measure, Quantity(self.name, partial(excess, p), blocks)) for p in _PROBITS]

    @np.errstate(all="ignore")
    def _tails(self, scores: Floats) -> tuple[Floats, Floats]:
        x = np.minimum(self._scale.value(scores), 1e300) - self._limits[0]
        cdf = _WEIGHTS @ np.array([part._cdf(x) for part in self._parts])
        pdf = _WEIGHTS @ np.array([part._pdf(x) for part in self._parts])
        return np.clip(cdf, 0, 1), np.where(pdf > 0, pdf * np.exp(self._scale.log_slope(scores)), 0)

    def _cdf_error(self, x: Floats) -> Floats:
        return _WEIGHTS @ np.array([part._cdf_error(x - self._limits[0]) for part in self._parts])

    def _check_method(self, x: Floats) -> None:
        self._parts[len(_PROBITS) // 2]._check_method(x)
