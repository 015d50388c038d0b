"""A posterior under other priors, without evaluating the likelihood again."""

import numpy as np

from bayescens.numerics.grid import UnboundedError
from bayescens.numerics.pareto import pareto_k, stands_out
from bayescens.posterior.joint import Joint
from bayescens.posterior.measure import log_prior_ratio
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.on_grid import FAR_TAIL, GridMeasure
from bayescens.posterior.precision import effective_draws
from bayescens.posterior.result import Posterior
from bayescens.target import Target

_WORST_K = 0.5
_LEAST_SIZE = 1000


def reweighted(posterior: Posterior, target: Target) -> Posterior | None:
    """The posterior of a target that differs only in its priors, or None where this is not accurate."""
    old = posterior._joint
    if target.coordinates != old.target.coordinates or any(map(_has_moved, target.blocks, old.target.blocks)):
        return None
    # Draws that keep parts in order say nothing of the other orders.
    if [each.names for each in target.orderings] != [each.names for each in old.target.orderings]:
        return None
    if old.sample is not None:
        return _redrawn(posterior, old.sample, target)
    assert old.tolerance is not None
    joint, grids = Joint(target, old.tolerance), []
    for k, block in enumerate(target.blocks):
        measure = old.measure([k])
        if isinstance(measure, GridMeasure):
            try:
                grid = measure.reweighted(block).grid
                if grid.error > old.tolerance or grid.fitting_box[1]:
                    return None
            except UnboundedError:
                return None
            joint._measures[k,] = GridMeasure(block, old.tolerance, grid)
            grids.append(grid)
    error = max((grid.error for grid in grids), default=0.0)
    return Posterior(joint, posterior.method, {**posterior.diagnostics, "error": error})


def _has_moved(new: Target, old: Target) -> bool:
    """Whether there is mass where the old points could not show it."""
    return new.has_several_modes or old.log_density(new.peak.point[:, None])[0] < old.peak.value - FAR_TAIL


def _redrawn(posterior: Posterior, sample: DrawMeasure, target: Target) -> Posterior | None:
    log_ratio = log_prior_ratio(target, sample.target, sample.z)
    if not np.isfinite(log_ratio).any():
        return None
    weights = sample.weights.tilted(log_ratio)
    size = posterior.diagnostics["ess"] * weights.effective_size / sample.weights.effective_size
    if weights.runs:
        size = effective_draws(sample.z, weights)
    k = pareto_k(weights.plain)
    if size < _LEAST_SIZE or (not k <= _WORST_K and (not weights.runs or stands_out(weights.plain))):
        return None
    diagnostics = {**posterior.diagnostics, "ess": size, "pareto_k": k}
    joint = Joint(target, DrawMeasure(target, sample.z, weights))
    return Posterior(joint, posterior.method, diagnostics, None, posterior.seed)
