"""The weights and the dependence of random draws, from which their Monte Carlo errors follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from bayescens.arrays import Floats
from bayescens.support import compat

RUNS = 16
"""The number of independent runs from which an error is taken."""


@dataclass(frozen=True, eq=False)
class Weights:
    """Normalised log weights of draws.

    With `chains`, the draws are that many Markov chains, end to end. With `runs`, they are that many
    independent runs, within which they may depend on each other in any way. Runs that cannot be equally
    long are as `np.array_split` makes them.
    """

    log: Floats
    chains: int | None = None
    runs: int | None = None

    @classmethod
    def equal(cls, size: int, chains: int | None = None, runs: int | None = None) -> "Weights":
        """The same weight for each of `size` draws."""
        return cls(np.full(size, -np.log(size)), chains, runs)

    def tilted(self, log_ratio: Floats) -> "Weights":
        """These weights times exp(log_ratio), normalised."""
        log = self.log + log_ratio
        return Weights(log - log.max() - np.log(np.exp(log - log.max()).sum()), self.chains, self.runs)

    @cached_property
    def plain(self) -> Floats:
        """The weights themselves."""
        return np.exp(self.log)

    @cached_property
    def run_starts(self) -> np.ndarray:
        """The index of each run's first draw."""
        runs = np.arange(self.runs or 1)
        length, longer = divmod(len(self.log), len(runs))
        return runs * length + np.minimum(runs, longer)

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, which allows for the weights alone."""
        return float(1 / (self.plain @ self.plain))

    def error(self, deviations: Floats) -> float:
        """The standard error of a sum of weighted deviations from the mean."""
        size = np.abs(deviations).max()
        if not 0 < size < np.inf:
            return float(size)
        scaled = deviations / size
        if self.runs is not None:
            sums = np.add.reduceat(scaled, self.run_starts)
            # An error from few runs is itself rough. Widened so, two of them still cover 95%.
            widening = stdtrit(self.runs - 1, 0.975) / ndtri(0.975)
            return float(size * widening * np.sqrt(self.runs * sums.var(ddof=1)))
        inflation = 1.0
        if self.chains is not None:
            inflation = len(scaled) / compat.effective_size(scaled.reshape(self.chains, -1))
        return float(size * np.sqrt(inflation * (scaled @ scaled)))

    def errors_of_means(self, values: Floats) -> Floats:
        """The standard error of the weighted mean of each row."""
        rows = values.reshape(-1, values.shape[-1])
        errors = [self.error(self.plain * (row - self.plain @ row)) for row in rows]
        return np.array(errors).reshape(values.shape[:-1])
