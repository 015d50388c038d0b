"""Markov chains that look for mass which a proposal hardly reaches. Its own draws cannot show that."""

import numpy as np
from scipy.special import logsumexp, softmax

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity
from bayescens.numerics.proposal import Draws, Proposal

_SCOUTS, _STEPS, _KEPT = 256, 64, 4
_FEW = 0.06  # of the scouts
_MOST_PULL = 7.0  # in the log density, so that they stay where there is some mass
_NEGLECTED = 3.5  # the log ratio of density to proposal at a place that draws would seldom visit


@np.errstate(invalid="ignore")
def neglected_points(
    log_density: LogDensity, proposal: Proposal, pilot: Draws, rng: np.random.Generator
) -> Floats:
    """Where chains that are drawn to heavy weights meet very heavy ones. Nowhere, if only a few do."""
    log_ratios = pilot.log_ratios.ravel()
    level = logsumexp(log_ratios) - np.log(len(log_ratios))

    def appeal(z: Floats) -> Floats:
        heights = log_density(z)
        excess = heights - proposal.log_density(z) - level
        return np.array([heights + excess.clip(0, _MOST_PULL), excess])

    z = pilot.z.reshape(len(pilot.z), -1)[
        :, rng.choice(len(log_ratios), _SCOUTS, p=softmax(1.5 * log_ratios))
    ]
    bases = np.array([part.basis for part in proposal.parts])
    here, found = appeal(z), []
    for step in range(_STEPS):
        # Each moves in the shape of the part that is nearest, so as to follow a ridge.
        nearest = np.argmax(
            [part.log_density_at(part.squared_distance(z)) for part in proposal.parts[:-1]], axis=0
        )
        noise = rng.standard_normal(z.shape) * np.exp(rng.uniform(-1.5, 1, _SCOUTS)) / np.sqrt(len(z))
        trial = z + np.einsum("sij,js->is", bases[nearest], noise)
        there = appeal(trial)
        taken = there[0] + rng.standard_exponential(_SCOUTS) > here[0]
        z, here = np.where(taken, trial, z), np.where(taken, there, here)
        if step >= _STEPS // 2 and step % (_STEPS // 2 // _KEPT) == 0:
            found.append(z[:, here[1] > _NEGLECTED])
    points = np.hstack(found)
    return points if points.shape[1] > _FEW * _KEPT * _SCOUTS else points[:, :0]
