"""The marginal of anything, from weighted draws of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.losses.base import Estimate, Function
from bayescens.numerics.intervals import chen_shao, weighted_quantile
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.on_draws import average_of_draws
from bayescens.posterior.weights import Weights
from bayescens.support.doubts import warn_accuracy

_BATCHES = 16
_GROSS = 0.005  # in probability


class SampledMarginal(Marginal):
    """Values of shape (repeats, draws). `referee` gives the same marginal by quadrature, if it can."""

    def __init__(
        self,
        name: str,
        values: Floats,
        weights: Weights,
        referee: Callable[[], Marginal | None] = lambda: None,
    ) -> None:
        self.name, self._weights, self._find_referee = name, weights, referee
        self._values = np.atleast_2d(values)
        self._flat_weight = np.tile(weights.plain, len(self._values)) / len(self._values)
        if self._flat_weight[np.isnan(self._values.ravel())].sum() > 1e-9:
            raise ModelError(
                f"{name} is undefined (NaN) for some plausible parameter values. Check its formula."
            )

    @cached_property
    def _referee(self) -> Marginal | None:
        return self._find_referee()

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats]:
        """The values in rising order, and their cumulative weights."""
        flat = self._values.ravel()
        kept = np.flatnonzero((self._flat_weight > 0) & ~np.isnan(flat))
        order = kept[np.argsort(flat[kept])]
        cumulative = np.cumsum(self._flat_weight[order])
        return flat[order], cumulative / cumulative[-1]

    @property
    def _limits(self) -> tuple[float, float]:
        return float(self._sorted[0][0]), float(self._sorted[0][-1])

    @property
    def _support(self) -> tuple[float, float]:
        low, high = self._limits
        if self._referee or low == high:
            return self._referee._support if self._referee else (low, high)
        return 0.0 if low >= 0 else -np.inf, 1.0 if 0 <= low <= high <= 1 else np.inf

    @np.errstate(all="ignore")
    def _mean_of(self, function: Function) -> Estimate:
        verdict = self._referee._mean_of(function) if self._referee else None
        return average_of_draws(self._weights, function(self._values), False, verdict)

    @np.errstate(all="ignore")
    def _log_mean_of(self, log_function: Function) -> Estimate:
        verdict = self._referee._log_mean_of(log_function) if self._referee else None
        return average_of_draws(self._weights, log_function(self._values), True, verdict)

    def _is_positive(self, or_zero: bool) -> bool:
        return self._referee._is_positive(or_zero) if self._referee else super()._is_positive(or_zero)

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        if self._referee:
            self._referee._from_atoms(statistic)

        def of(draws: np.ndarray) -> float:
            values = self._values[:, draws].ravel()
            weights = np.tile(self._weights.plain[draws], len(self._values))
            order = np.argsort(values)
            order = order[weights[order] > 0]
            return statistic(values[order], weights[order] / weights.sum())

        every = np.arange(self._values.shape[1])
        batches = [of(batch) for batch in np.array_split(every, _BATCHES)]
        return Estimate(of(every), float(np.std(batches, ddof=1) / np.sqrt(_BATCHES)))

    def _outgrows_tail(self, log_function: Function) -> bool:
        return self._referee is not None and self._referee._outgrows_tail(log_function)

    def _check_method(self, x: Floats) -> None:
        x = x[:: max(1, len(x) // 8)]
        if self._referee and len(x):
            miss = np.abs(self._referee._cdf(x) - self._cdf(x))
            if miss.max() > _GROSS and (miss > _GROSS + 5 * self._cdf_error(x)).any():
                warn_accuracy(f"the draws miss part of the posterior of {self.name}. Use quadrature.")

    def _cdf(self, x: Floats) -> Floats:
        ordered, cumulative = self._sorted
        return np.append(0.0, cumulative)[np.searchsorted(ordered, x, side="right")]

    def _cdf_error(self, x: Floats) -> Floats:
        return self._weights.errors_of_means((self._values <= x[:, None, None]).mean(axis=1))

    def _reaches(self, x: Floats, tail: Floats) -> bool:
        return bool(tail.min() * self._weights.effective_size * len(self._values) >= 10)

    def _pdf(self, x: Floats) -> Floats:
        # The slope of the quantile function over a window of ranks needs no bandwidth in the quantity's
        # own unit, so it suits edges and long tails alike.
        p = self._cdf(x)
        half = 0.5 * self._weights.effective_size**-0.2 * np.clip(4 * p * (1 - p), 0.02, 1) ** 0.7
        low, high = np.maximum(p - half, 0), np.minimum(p + half, 1)
        with np.errstate(all="ignore"):
            density = (high - low) / (self._quantile(high) - self._quantile(low))
        return np.where((x < self._limits[0]) | (x > self._limits[1]), 0.0, density)

    def _quantile(self, p: Floats) -> Floats:
        return weighted_quantile(*self._sorted, p)

    def _hpd(self, mass: float) -> tuple[float, float]:
        return chen_shao(*self._sorted, mass)

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        return self._quantile(rng.random(size))
