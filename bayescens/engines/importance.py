"""Self-normalised importance sampling, on independent scrambles of Sobol's points."""

from collections.abc import Mapping

import numpy as np

from bayescens.engines.advice import SIMPLER_MODEL, other_engine
from bayescens.engines.chains import LEAST_ESS, free_scales, with_warnings
from bayescens.numerics.adaptation import first_proposal, mixed_proposal
from bayescens.numerics.proposal import Proposal
from bayescens.posterior import DrawMeasure, Joint, Posterior
from bayescens.posterior.exploring import starting_modes
from bayescens.posterior.on_grid import FAR_TAIL
from bayescens.posterior.precision import WANTED_SIZE
from bayescens.posterior.weighing import Weighed, weigh, weigh_exactly, weigh_until_accurate
from bayescens.support import limits
from bayescens.support.arguments import whole
from bayescens.target import Target

_STATED_FREEDOM = 4
_WORTH_A_MIXTURE, _PARTS = 50_000, 8  # draws that a user asked for, and the parts that they get
_REMOTE_SHARE = 1e-4


def importance(
    target: Target, seed: int, *, draws: int | None = None, scales: Mapping[str, float] | None = None
) -> Posterior:
    """Draw from a multivariate t, or a mixture of them, that is fitted on the free coordinates.

    Without `draws`, it goes on until it is as accurate as 20,000 independent draws, or warns. With `scales`,
    the t stays at the mode, and the parameters named take the given scale.
    """
    size = None if draws is None else whole("draws", draws, 100, limits.DRAWS)
    rng, stated = np.random.default_rng(seed), None if scales is None else _stated_proposal(target, scales)
    if size is not None:
        found = weigh_exactly(target.log_density, stated or _fitted_proposal(target, size, rng), size, rng)
    else:
        found = weigh_until_accurate(target.log_density, stated, rng) if stated else weigh(target, rng)
    cure = f"Use {other_engine(target, 'importance')}"
    if stated:
        cure = f"Widen the scales, or use {other_engine(target, 'importance')}"
    elif found.modes > 1 and not target.fits_a_grid:
        cure = SIMPLER_MODEL
    return weighed_posterior(target, found, seed, shortfalls(found, cure, WANTED_SIZE if size is None else 0))


def shortfalls(found: Weighed, cure: str, wanted: int = WANTED_SIZE) -> list[str]:
    """The warning of draws that are unreliable, or less accurate than this many independent ones."""
    if found.is_dominated:
        return [f"a few importance weights dominate (Pareto k {found.pareto_k:.2f}). {cure}."]
    if LEAST_ESS <= found.ess < wanted:
        return [
            f"importance sampling reached an effective size of only {found.ess:,.0f}, not {wanted:,}. {cure}."
        ]
    return []


def weighed_posterior(target: Target, found: Weighed, seed: int, faults: list[str]) -> Posterior:
    """The posterior of these draws, with a warning for each fault."""
    diagnostics = {
        "draws": found.size,
        "runs": found.weights.runs,
        "ess": found.ess,
        "pareto_k": found.pareto_k,
        "log_evidence_error": found.log_evidence_error,
        "escalation": found.steps,
    }
    if found.surrogate_degree:
        diagnostics["surrogate_degree"] = found.surrogate_degree
    measure = _without_remote_draws(target, found)
    known = {"weighs_modes": found.modes > 1 and found.is_enough, "is_smooth": found.surrogate_degree > 0}
    diagnostics = with_warnings(measure, diagnostics, faults, **known)
    return Posterior(Joint(target, measure), "importance", diagnostics, found.log_evidence, seed)


def _fitted_proposal(target: Target, size: int, rng: np.random.Generator) -> Proposal:
    proposal = first_proposal(target.log_density, starting_modes(target, rng), rng)
    return proposal if size < _WORTH_A_MIXTURE else mixed_proposal(target.log_density, proposal, _PARTS, rng)


def _stated_proposal(target: Target, scales: Mapping[str, float]) -> Proposal:
    peak = target.peak
    stretch = np.nan_to_num(free_scales(target, scales) / np.linalg.norm(peak.basis, axis=1), nan=1.0)
    return Proposal.at_modes([peak._replace(basis=peak.basis * stretch[:, None])], _STATED_FREEDOM)


def _without_remote_draws(target: Target, found: Weighed) -> DrawMeasure:
    """The proposal's wide tails reach where no expectation is taken, and one such draw could swamp a mean."""
    z, heights, _ = found.draws
    remote = heights < heights.max() - FAR_TAIL - 2 * max(target.size - 3, 0)
    if found.weights.plain[remote].sum() > _REMOTE_SHARE:  # a plateau, low but vast
        remote &= found.weights.plain < _REMOTE_SHARE / found.size
    weights = found.weights.tilted(np.where(remote, -np.inf, 0))
    return DrawMeasure(target, np.where(remote, z[:, heights.argmax(), None], z), weights)
