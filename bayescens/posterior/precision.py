"""How many independent draws some runs of weighted draws are worth."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.intervals import weighted_quantile
from bayescens.posterior.weights import Weights

WANTED_SIZE = 20_000
"""The number of independent draws whose accuracy importance sampling reaches by default."""

_LEVELS = np.array([0.05, 0.5, 0.95])
_SORTED = 4096  # effective draws from which the quantiles are placed
_CHANCE = 1.8  # how far the largest of some equal variances may lie above the rest, when each is from 16 runs


def effective_draws(z: Floats, weights: Weights, quantiles: bool = True) -> float:
    """The effective size for the means and the 5%, 50% and 95% quantiles of the coordinates and contrasts.

    One variance from a few runs is rough. So those of a kind are averaged, unless one stands out from them.
    """
    weight, starts = weights.plain, weights.run_starts
    totals = np.add.reduceat(weight, starts)
    head = slice(int(_SORTED * len(weight) / weights.effective_size))
    shares = []
    for probe in _probes(z, weight):
        terms = [probe]
        if quantiles:
            order = np.argsort(probe[head])
            cumulative = np.cumsum(weight[head][order])
            terms += [
                probe <= x for x in weighted_quantile(probe[order], cumulative, _LEVELS * cumulative[-1])
            ]
        sums = np.array([np.add.reduceat(weight * term, starts) for term in terms])
        means = sums.sum(axis=1)
        variances = np.append(1.0, means[1:] * (1 - means[1:]))
        between = len(starts) * np.var(sums - means[:, None] * totals, axis=1, ddof=1)
        shares.append(between / np.maximum(variances, 1e-12))
    worst = max(np.mean(shares, axis=0).max(), np.max(shares) / _CHANCE)
    # Runs cannot show the error of a draw that outweighs all the rest.
    return float(1 / max(worst, weight.max() ** 2))


def _probes(z: Floats, weight: Floats) -> Floats:
    """The coordinates, and sums of them along the axes of their correlation, each of unit variance."""
    x = z - (z @ weight)[:, None]
    covariance = (x * weight) @ x.T
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / sd / sd[:, None])
    mixing = np.vstack([np.eye(len(z)), (axes / np.sqrt(np.maximum(variances, 1e-14))).T])
    return mixing / sd @ x
