"""Predictions among so many units that the parameters all but fix them."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import hermite_e

from bayescens.arrays import Floats
from bayescens.posterior.exact_marginal import ExactMarginal
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction.mixture import Mixture
from bayescens.target import Point, Quantity

_PROBITS, _WEIGHTS = hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Sharp(Mixture):
    """A mixture that is too narrow at each point of the posterior for a sum over points to be smooth.

    Each quantile given the parameters is a function of them, so it mixes a few such functions instead.
    """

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
    def _mixed(self, x: Floats) -> Floats:
        cdfs = [part._cdf(x - self._limits[0]) for part in self._parts]
        pdfs = [part._pdf(x - self._limits[0]) for part in self._parts]
        return np.array([_WEIGHTS @ cdfs, _WEIGHTS @ pdfs])

    def _cdf_error(self, x: Floats) -> Floats:
        return _WEIGHTS @ np.array([part._cdf_error(x - self._limits[0]) for part in self._parts])

    def _check_method(self, x: Floats) -> None:
        self._parts[len(_PROBITS) // 2]._check_method(x)
