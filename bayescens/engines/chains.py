"""What the samplers share: checks on their options, diagnostics, and how long to run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.engines.advice import other_engine
from bayescens.engines.borders import draw_faults
from bayescens.errors import ModelError, refuse_unknown
from bayescens.posterior import DrawMeasure, Joint, Posterior, Weights
from bayescens.priors import Prior
from bayescens.support import compat, limits
from bayescens.support.arguments import positive, whole
from bayescens.support.doubts import warn_accuracy
from bayescens.target import Target
from bayescens.target.parts import unlabelled_in

WANTED_ESS = 2000
"""The effective sample size that a sampler passes by default."""
LEAST_ESS = 400
_WORST_R_HAT = 1.01
_WIDE = 15.0  # a range of the log of a parameter that only a vague prior allows


def checked_lengths(draws: int, tune: int, chains: int, least_tune: int) -> tuple[int, int, int]:
    """A user's draws, tune and chains, as whole numbers that a computer can hold."""
    draws, tune = whole("draws", draws, 10, limits.DRAWS), whole("tune", tune, least_tune, limits.DRAWS)
    chains = whole("chains", chains, 2, limits.CHAINS)
    cure = f"Each of the {chains} chains takes draws and tune, so lower one of the three."
    limits.refuse_beyond(limits.DRAWS, (draws + tune) * chains, "draws in all", cure)
    return draws, tune, chains


def diagnose(target: Target, z: Floats) -> dict[str, Any]:
    """Diagnostics of draws of shape (dimensions, chains, draws). They rest on ranks, so any scale serves."""
    each = {
        name: {"ess": compat.effective_size(chains, "bulk"), "r_hat": compat.r_hat(chains)}
        if np.ptp(chains) > 0
        else {"ess": 1.0, "r_hat": math.inf}
        for name, chains in zip(target.names, z, strict=True)
    }
    return {
        "chains": z.shape[1],
        "draws": z.shape[1] * z.shape[2],
        "ess": min(found["ess"] for found in each.values()),
        "r_hat": max(found["r_hat"] for found in each.values()),
        "parameters": each,
    }


def needed_growth(diagnostics: Mapping[str, Any]) -> float:
    """The factor by which a run should grow, or 0 where it is long enough."""
    if diagnostics["ess"] > 1.05 * WANTED_ESS and diagnostics["r_hat"] <= _WORST_R_HAT:
        return 0.0
    return min(max(1.3 * WANTED_ESS / diagnostics["ess"], 1.5), 6.0)


def chain_posterior(
    target: Target,
    method: str,
    z: Floats,
    diagnostics: dict[str, Any],
    seed: int,
    stats: Mapping[str, np.ndarray],
    known_faults: Sequence[str] = (),
) -> Posterior:
    """The posterior of these chains, with a warning for each poor diagnostic."""
    faults = [*known_faults]
    if diagnostics.get("divergences"):
        cure = f"Raise target_accept, or use {other_engine(target, method)}."
        if any(block.has_overlapping_parts for block in target.blocks):
            cure = "NUTS is stopped where the parts would change their order. Use 'importance'."
        count = diagnostics["divergences"]
        faults.append(f"{count} transitions diverged, so part of the posterior may be missed. {cure}")
    if not diagnostics["r_hat"] <= _WORST_R_HAT:
        faults.append(f"the chains disagree (R-hat {diagnostics['r_hat']:.3f}). Raise draws and tune.")
    measure = DrawMeasure(target, z.reshape(len(z), -1), Weights.equal(z[0].size, z.shape[1]))
    diagnostics = with_warnings(measure, diagnostics, faults)
    return Posterior(Joint(target, measure), method, diagnostics, None, seed, stats)


def with_warnings(
    measure: DrawMeasure,
    diagnostics: Mapping[str, Any],
    faults: list[str],
    *,
    weighs_modes: bool = False,
    is_smooth: bool = False,
) -> dict[str, Any]:
    """The diagnostics with these faults, and those that any sampler may have. Each is given as a warning.

    The flags tell that the draws weigh every mode rightly, and that the density has been checked all over.
    """
    target = measure.target
    faults = ([] if is_smooth else draw_faults(target, measure.z, measure.weights.plain)) + faults
    if not diagnostics["ess"] >= LEAST_ESS:
        faults.append(f"the effective sample size is only {diagnostics['ess']:.0f}. Raise draws.")
    if not faults and _misses_a_tail(measure, diagnostics["ess"]):
        faults.append(
            "the draws miss a long tail of the posterior, as under very vague priors. Use quadrature."
        )
    if target.has_several_modes and not weighs_modes:
        cure = "Use quadrature" if target.fits_a_grid else "Check the priors against the data"
        cure = "Compare with 'importance'" if any(map(unlabelled_in, target.blocks)) else cure
        faults.append(f"the posterior has several modes, and a sampler may weigh them wrongly. {cure}.")
    for fault in faults:
        warn_accuracy(fault)
    return {**diagnostics, "warnings": faults}


def _misses_a_tail(measure: DrawMeasure, size: float) -> bool:
    """Whether quadrature finds mass beyond the draws under vague priors, which no diagnostic shows."""
    priors = (measure.target.priors[name] for name in measure.target.with_own_priors)
    piled = any(isinstance(p, Prior) and p.cdf(1e-30) - p.cdf(0.0) > 0.01 for p in priors)
    if not (piled or np.ptp(measure.z, axis=1).max() > _WIDE) or measure.exact is None:
        return False
    grid = measure.exact.grid
    beyond = (
        grid.weight[(nodes < z.min()) | (nodes > z.max())] for nodes, z in zip(grid.z, measure.z, strict=True)
    )
    return max(weight.sum() for weight in beyond) > 0.005 + 10 / size


def free_scales(target: Target, scales: Mapping[str, float]) -> Floats:
    """A user's proposal sds on the free coordinates, NaN for a parameter that was given none."""
    if not isinstance(scales, Mapping):
        raise ModelError(f"scales must be a dict, such as {{{target.names[0]!r}: 0.5}}, not {scales!r}.")
    refuse_unknown("free parameter", scales, target.names)
    return np.array(
        [positive(f"the scale of {n}", scales[n]) if n in scales else np.nan for n in target.names]
    )
