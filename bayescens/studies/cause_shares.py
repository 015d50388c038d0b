"""Causes for a family that has none, so that it explains the same data as one with competing modes.

Each failure's cause is drawn with fixed shares, whatever its time and its conditions. The shares have a flat
Dirichlet prior and are independent of the family's parameters, so each criterion gains a term in closed form.
"""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from bayescens.arrays import Floats
from bayescens.data import LifeData, known_causes

NOTE = (
    "Every model is scored on the times and the causes. One without competing modes gives each cause a fixed "
    "share of the failures, and counts those shares as parameters."
)


class CauseShares:
    """The term that the known causes of some rows add."""

    def __init__(self, units: LifeData) -> None:
        self._units = units
        self._rows = np.array([units.cause == cause for cause in known_causes(units)])
        self._counts = (self._rows @ units.count).astype(float)

    @property
    def criteria(self) -> dict[str, float]:
        """What each column of the table of `compare` gains."""
        counts, free = self._counts, len(self._counts) - 1
        best = float(xlogy(counts, counts / counts.sum()).sum())
        evidence = gammaln(free + 1) + gammaln(counts + 1).sum() - gammaln(counts.sum() + free + 1)
        penalties = {"aic": 2 * free - 2 * best, "bic": math.log(self._units.n) * free - 2 * best}
        return {"parameters": free, "log_likelihood": best, **penalties, "log_evidence": float(evidence)}

    @property
    def scores(self) -> Floats:
        """For each row, the log probability of one unit's cause, given those of all the others."""
        return np.log(self._counts / (self._counts.sum() - 1 + len(self._counts))) @ self._rows
