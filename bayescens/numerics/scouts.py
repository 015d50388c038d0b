"""Markov chains that look for mass which a proposal hardly reaches. Its own draws cannot show that."""

import numpy as np
from scipy.special import logsumexp, softmax

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity
from bayescens.numerics.proposal import Draws, Proposal

_SCOUTS, _LEGS, _STEPS, _KEPT = 256, 10, 8, 4
_BREEDING = 0.4
_FEW = 0.06  # of the scouts
_MOST_PULL = 7.0  # in the log density, so that they stay where there is some mass
_NEGLECTED = 3.5  # the log ratio of density to proposal at a place that draws would seldom visit


@np.errstate(invalid="ignore", over="ignore")  # a log density may lie near the least float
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
    here, found = appeal(z), []
    for _ in range(_LEGS):
        for _ in range(_STEPS):
            trial = z + _moves(proposal, z, rng)
            there = appeal(trial)
            taken = there[0] + rng.standard_exponential(_SCOUTS) > here[0]
            z, here = np.where(taken, trial, z), np.where(taken, there, here)
        found.append(z[:, here[1] > _NEGLECTED])
        # Those that have found something multiply, so that one is enough to open up an arm.
        chosen = rng.choice(_SCOUTS, _SCOUTS, p=softmax(_BREEDING * here[1].clip(0, _MOST_PULL)))
        z, here = z[:, chosen], here[:, chosen]
    points = np.hstack(found[-_KEPT:])
    return points if points.shape[1] > _FEW * _KEPT * _SCOUTS else points[:, :0]


def _moves(proposal: Proposal, z: Floats, rng: np.random.Generator) -> Floats:
    """Steps of many lengths that follow a ridge: in the shape of the nearest part, or from scout to scout."""
    parts = proposal.parts[:-1]
    nearest = np.argmax([part.log_density_at(part.squared_distance(z)) for part in parts], axis=0)
    bases = np.array([part.basis for part in parts])[nearest]
    shaped = 2 * np.einsum("sij,js->is", bases, rng.standard_normal(z.shape))
    between = 2 * (z[:, rng.permutation(_SCOUTS)] - z)
    lengths = np.exp(rng.uniform(-2.5, 0, _SCOUTS)) * rng.choice([-1, 1], _SCOUTS) / np.sqrt(len(z))
    return lengths * np.where(rng.random(_SCOUTS) < 0.5, shaped, between)
