"""The distribution of one quantity, with no checks and no warnings."""

from abc import abstractmethod

import numpy as np

from bayescens.arrays import Floats
from bayescens.losses import Estimable, Estimate
from bayescens.losses.base import Function


class Law(Estimable):
    """What each kind of marginal computes for itself, on flat arrays."""

    @property
    def _support(self) -> tuple[float, float]:
        """The values beyond which a probability of 0 is exact, and not just unresolved."""
        return self._limits

    @property
    @abstractmethod
    def _limits(self) -> tuple[float, float]:
        """The least and the greatest possible value."""

    def _mean_of(self, function: Function) -> Estimate:
        return self._expect(function, log=False)

    def _log_mean_of(self, log_function: Function) -> Estimate:
        return self._expect(log_function, log=True)

    @abstractmethod
    def _expect(self, function: Function, log: bool) -> Estimate:
        """E[function(H)], or with `log`, log E[exp(function(H))]."""

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cdf_error(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def _hpd(self, mass: float) -> tuple[float, float]: ...

    @abstractmethod
    def _draws(self, size: int, rng: np.random.Generator) -> Floats: ...
