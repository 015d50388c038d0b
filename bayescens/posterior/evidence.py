"""The evidence of a model whose engine does not give it."""

import numpy as np

from bayescens.numerics.proposal import adapted_proposal
from bayescens.posterior.joint import Joint
from bayescens.posterior.on_grid import GridMeasure
from bayescens.support.doubts import warn_accuracy

_DRAWS = 100_000


def log_evidence(joint: Joint) -> float:
    """By quadrature for each block that allows it, and by importance sampling for the others."""
    total = 0.0
    for k, block in enumerate(joint.target.blocks):
        exact = joint.measure([k]).exact
        if block.size == 0:
            total += float(block.peak.value)
        elif isinstance(exact, GridMeasure):
            total += exact.grid.log_integral
        else:
            rng = np.random.default_rng(0)
            proposal = adapted_proposal(block.log_density, block.peak, rng)
            _, log_ratios = proposal.weigh(block.log_density, _DRAWS, rng)
            ratios = np.exp(log_ratios - log_ratios.max())
            total += float(log_ratios.max() + np.log(ratios.mean()))
            error = ratios.std() / ratios.mean() / np.sqrt(_DRAWS)
            if error > 0.02:
                warn_accuracy(f"the log evidence has a Monte Carlo error of {error:.2g}.")
    return total
