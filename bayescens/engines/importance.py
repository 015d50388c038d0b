"""Self-normalised importance sampling."""

import math
from collections.abc import Mapping

import numpy as np

from bayescens.engines.advice import other_engine
from bayescens.engines.chains import WANTED_ESS, free_scales, with_warnings
from bayescens.numerics.proposal import Proposal, adapted_proposal
from bayescens.posterior import DrawMeasure, Joint, Posterior, Weights
from bayescens.posterior.on_grid import FAR_TAIL
from bayescens.support import compat, limits
from bayescens.support.arguments import whole
from bayescens.target import Target

_FIRST_DRAWS, _MOST_DRAWS = 10_000, 640_000
_WORST_K = 0.7


def importance(
    target: Target, seed: int, *, draws: int | None = None, scales: Mapping[str, float] | None = None
) -> Posterior:
    """Draw from a multivariate t that is fitted on the free coordinates.

    With `scales`, it stays at the mode, and the parameters named take the given scale.
    """
    size = _FIRST_DRAWS if draws is None else whole("draws", draws, 100, limits.DRAWS)
    rng, peak = np.random.default_rng(seed), target.peak
    if scales is None:
        proposal = adapted_proposal(target.log_density, peak, rng)
    else:
        stretch = np.nan_to_num(free_scales(target, scales) / np.linalg.norm(peak.basis, axis=1), nan=1.0)
        proposal = Proposal(peak.point, peak.basis * stretch[:, None])
    z, log_ratios = proposal.weigh(target.log_density, size, rng)
    while True:
        weights = Weights.equal(size).tilted(log_ratios)
        pareto_k = compat.smoothed_log_weights(log_ratios)[1]
        enough = weights.effective_size > 1.05 * WANTED_ESS and pareto_k <= _WORST_K
        if draws is not None or enough or size >= _MOST_DRAWS:
            break
        more_z, more_ratios = proposal.weigh(target.log_density, size, rng)
        z, log_ratios, size = np.hstack([z, more_z]), np.append(log_ratios, more_ratios), 2 * size
    faults = []
    if pareto_k > _WORST_K:
        faults.append(
            f"a few importance weights dominate (Pareto k {pareto_k:.2f}). "
            f"Widen the scales, or use {other_engine(target, 'importance')}."
        )
    best = int(log_ratios.argmax())
    diagnostics = {
        "draws": size,
        "ess": weights.effective_size,
        "pareto_k": pareto_k,
        "log_evidence_error": math.sqrt(max(1 / weights.effective_size - 1 / size, 0)),
    }
    log_evidence = float(log_ratios[best] - weights.log[best]) - math.log(size)
    # The proposal's wide tails reach where no expectation is taken, and one such draw could swamp a mean.
    heights = target.log_density(z)
    remote = heights < heights.max() - FAR_TAIL - 2 * max(target.size - 3, 0)
    weights = weights.tilted(np.where(remote, -np.inf, 0))
    z[:, remote] = z[:, heights.argmax(), None]
    measure = DrawMeasure(target, z, weights)
    diagnostics = with_warnings(measure, diagnostics, faults)
    return Posterior(Joint(target, measure), "importance", diagnostics, log_evidence, seed)
