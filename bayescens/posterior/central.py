"""A quantity without its far tails, for an estimate that default priors leave unstable."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.arrays import Floats
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimable, Estimate
from bayescens.losses.base import Function
from bayescens.posterior.measure import UNSTABLE, weighted_terms

TRIMMED = (
    "under the default priors it is infinite, or rests on the far tail, so this is over the central 99% of "
    "the posterior. Use the median, or give your own priors"
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PROBITS = ndtri(0.995) * _NODES


class Trimmed(Estimable):
    """The central 99% of a distribution, from its quantile function."""

    def __init__(self, name: str, quantile: Function) -> None:
        weight = _WEIGHTS * np.exp(-(_PROBITS**2) / 2)
        self.name, self._values, self._weight = name, quantile(ndtr(_PROBITS)), weight / weight.sum()

    @np.errstate(all="ignore")
    def _average(self, function: Function, log: bool) -> Estimate:
        value = weighted_terms(np.log(self._weight), self._weight, function(self._values), log).value
        if not math.isfinite(value):
            raise NoEstimateError(UNSTABLE)
        return Estimate(value, math.inf)

    def _mean_of(self, function: Function) -> Estimate:
        return self._average(function, False)

    def _log_mean_of(self, log_function: Function) -> Estimate:
        return self._average(log_function, True)

    def _is_positive(self, or_zero: bool) -> bool:
        return bool(self._values[0] >= 0 if or_zero else self._values[0] > 0)

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        return Estimate(statistic(self._values, self._weight), math.inf)
