"""Adaptive quadrature, one block of parameters at a time."""

from bayescens.engines.advice import other_engine
from bayescens.engines.borders import grid_faults
from bayescens.errors import ModelError
from bayescens.numerics.grid import MOST_DIMENSIONS
from bayescens.posterior import Joint, Posterior
from bayescens.posterior.on_grid import TOLERANCE, GridMeasure
from bayescens.support.arguments import finite
from bayescens.support.doubts import warn_accuracy
from bayescens.target import Target

_IN_THREE = 3e-5  # the cost of a digit rises steeply with the dimension
_USABLE = 3e-4  # a default run that reaches this is still far better than sampling


def quadrature(target: Target, *, tolerance: float | None = None) -> Posterior:
    """Refine until the estimated relative error is below `tolerance`."""
    acceptable = tolerance or _USABLE
    if tolerance is None:
        tolerance = _IN_THREE if any(block.size == 3 for block in target.blocks) else TOLERANCE
    if not 1e-13 <= finite("tolerance", tolerance) <= 1e-2:
        raise ModelError(f"tolerance must lie from 1e-13 to 0.01, not {tolerance}.")
    if not target.fits_a_grid and all(block.size <= MOST_DIMENSIONS for block in target.blocks):
        raise ModelError(
            "the parts of this family overlap, and quadrature cannot follow the order that they are held in. "
            "Use 'importance', or give each part priors of its own."
        )
    if not target.fits_a_grid:
        raise ModelError(
            f"quadrature takes at most {MOST_DIMENSIONS} coupled parameters. "
            f"Use {other_engine(target, 'quadrature')}, or hold some fixed."
        )
    joint = Joint(target, tolerance)
    measures = [joint.measure([k]) for k in range(len(target.blocks))]
    on_grids = [measure for measure in measures if isinstance(measure, GridMeasure)]
    grids = [measure.grid for measure in on_grids]
    error = max((grid.error for grid in grids), default=0.0)
    faults = [fault for measure in on_grids for fault in grid_faults(measure.target, measure.grid)]
    if error > acceptable:
        faults.append(
            f"quadrature reached a relative error of only {error:.1g}. "
            f"Tighten vague priors, or compare with {other_engine(target, 'quadrature')}."
        )
    for fault in faults:
        warn_accuracy(fault)
    held = sum(float(block.peak.value) for block in target.blocks if block.size == 0)
    log_evidence = held + sum(grid.log_integral for grid in grids)
    diagnostics = {"error": error, "nodes": sum(grid.weight.size for grid in grids), "warnings": faults}
    return Posterior(joint, "quadrature", diagnostics, log_evidence)
