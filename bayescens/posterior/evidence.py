"""The evidence of a model whose engine does not give it."""

import numpy as np

from bayescens.posterior.joint import Joint
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.weighing import weigh
from bayescens.support.doubts import warn_accuracy

_WORST_ERROR = 0.02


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
            found = weigh(block, np.random.default_rng(0))
            total += found.log_evidence
            if found.is_dominated or found.log_evidence_error > _WORST_ERROR:
                more = " or more" if found.is_dominated else ""
                warn_accuracy(
                    f"the log evidence has a Monte Carlo error of {found.log_evidence_error:.2g}{more}."
                )
    return total
