"""The marginal of anything, from weighted draws of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics.intervals import chen_shao, weighted_quantile
from bayescens.posterior.marginal import Marginal, refuse_if_undefined
from bayescens.posterior.on_draws import average_of_draws
from bayescens.posterior.weights import RUNS, Weights
from bayescens.support.doubts import warn_accuracy

Referee = Callable[[], Marginal | None]
"""Gives the same marginal by quadrature, if it can."""

_GROSS = 0.005  # in probability


class SampledMarginal(Marginal):
    """Values of shape (repeats, draws), checked against quadrature where that is possible."""

    def __init__(self, name: str, values: Floats, weights: Weights, referee: Referee = lambda: None) -> None:
        self.name, self._weights, self._find_referee = name, weights, referee
        self._values = np.atleast_2d(values)
        self._flat_weight = np.tile(weights.plain, len(self._values)) / len(self._values)
        refuse_if_undefined(name, self._values.ravel(), self._flat_weight)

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
        if self._referee:
            return self._referee._support
        low, high = self._limits
        if low == high:
            return low, high
        return 0.0 if low >= 0 else -np.inf, 1.0 if 0 <= low <= high <= 1 else np.inf

    @np.errstate(all="ignore")
    def _expect(self, function: Function, log: bool) -> Estimate:
        verdict = self._referee._expect(function, log) if self._referee else None
        return average_of_draws(self._weights, function(self._values), log, verdict)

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
        batches = [of(batch) for batch in np.array_split(every, self._weights.runs or RUNS)]
        return Estimate(of(every), float(np.std(batches, ddof=1) / np.sqrt(len(batches))))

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

    def _is_accurate_in_tail(self, x: Floats, tail: Floats) -> bool:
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
