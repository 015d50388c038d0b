"""A heavy-tailed proposal for importance sampling."""

import math
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak, lower_triangular

_FREEDOM = 4
_PILOT, _ROUNDS = 1000, 6
_WIDE_SHARE, _WIDE = 0.1, 4.0  # a share of the draws is this much wider, to cover funnels and ridges


class Proposal(NamedTuple):
    """A multivariate t, mixed with a wider copy of itself."""

    centre: Floats
    basis: Floats

    def weigh(self, log_density: LogDensity, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of shape (dimensions, size), and the log ratio of the density to the proposal at each."""
        dimensions = len(self.centre)
        x = rng.standard_normal((dimensions, size)) * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, size))
        x *= np.where(rng.random(size) < _WIDE_SHARE, _WIDE, 1.0)
        radius, power = (x * x).sum(axis=0) / _FREEDOM, (_FREEDOM + dimensions) / 2
        relative = (1 - _WIDE_SHARE) * ((1 + radius / _WIDE**2) / (1 + radius)) ** power
        log_shape = np.log(relative + _WIDE_SHARE / _WIDE**dimensions) - power * np.log1p(radius / _WIDE**2)
        constant = math.lgamma(power) - math.lgamma(_FREEDOM / 2)
        constant -= dimensions / 2 * math.log(_FREEDOM * math.pi)
        z = self.centre[:, None] + self.basis @ x
        return z, log_density(z) - (log_shape + constant - np.linalg.slogdet(self.basis)[1])


def adapted_proposal(log_density: LogDensity, peak: Peak, rng: np.random.Generator) -> Proposal:
    """Start at the mode, and move to the weighted moments of pilot draws until the weights are even."""
    proposal, tried = Proposal(peak.point, peak.basis), []
    for round_ in range(_ROUNDS):
        z, log_ratios = proposal.weigh(log_density, _PILOT * len(peak.point), rng)
        weights = _normalised(log_ratios)
        efficiency = 1 / (weights @ weights) / len(weights)
        tried.append((efficiency, proposal))
        if efficiency > (0.55 if round_ == 0 else 0.25):
            break
        # Moments from a handful of heavy draws would collapse the proposal, so flatten their weights first.
        for power in 0.7 ** np.arange(1, 20):
            if 1 / (weights @ weights) > 0.03 * len(weights):
                break
            weights = _normalised(power * log_ratios)
        centre = z @ weights
        proposal = Proposal(centre, 0.85 * lower_triangular((z - centre[:, None]) * np.sqrt(weights)))
    # Among poor proposals a pilot flatters the narrow ones, which have not yet met their heavy weights.
    efficiency, best = max(tried, key=lambda pair: pair[0])
    return best if efficiency > 0.25 else proposal


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
