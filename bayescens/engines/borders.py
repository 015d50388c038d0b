"""Whether posterior mass borders on points where the density cannot be computed.

Every engine takes such a point for an impossible one, and so would leave out the mass beyond it in silence.
"""

import numpy as np

from bayescens.arrays import Floats
from bayescens.families.printed import has_branches
from bayescens.likelihood import Lifetimes
from bayescens.numerics.grid import Grid
from bayescens.target import Point, Target

_ON_GRID, _IN_DRAWS = 2e-5, 1e-3  # the shares of the mass that matter
_PROBES, _HALVINGS = 256, 24
_EXTREME = 300.0  # a free coordinate near which a square is beyond the range of a float
_NUDGE, _NOISE = 1e-6, 0.02


@np.errstate(all="ignore")
def grid_faults(target: Target, grid: Grid) -> list[str]:
    """The fault of a grid whose weight lies next to nodes with no density, if it has it."""
    empty = grid.log_density == -np.inf
    if not empty.any() or grid.mass_beside(empty) < _ON_GRID:
        return []
    nodes, pairs = np.arange(empty.size).reshape(empty.shape), []
    for axis in range(empty.ndim):
        along = nodes.swapaxes(0, axis)
        for here, there in ((along[1:], along[:-1]), (along[:-1], along[1:])):
            pairs.append(np.array([here, there])[:, empty.flat[there] & ~empty.flat[here]])
    inside, outside = np.hstack(pairs)
    z = grid.z.reshape(len(grid.z), -1)
    return _cliff_faults(target, z[:, inside], z[:, outside], grid.weight.flat[inside], _ON_GRID)


@np.errstate(all="ignore")
def draw_faults(target: Target, z: Floats, weight: Floats) -> list[str]:
    """The fault of draws that lie within a step of points with no density, or where it is only noise."""
    z = z[:, np.searchsorted(np.cumsum(weight), (np.arange(_PROBES) + 0.5) / _PROBES * weight.sum())]
    spread = np.maximum(z.std(axis=1), np.linalg.norm(target.peak.basis, axis=1).clip(max=1))
    steps = 1.5 * np.hstack([np.diag(spread), -np.diag(spread)])
    inside = np.repeat(z, steps.shape[1], axis=1)
    outside = inside + np.tile(steps, _PROBES)
    empty = target.log_density(outside) == -np.inf
    shares = np.full(empty.sum(), 1 / _PROBES)
    if faults := _cliff_faults(target, inside[:, empty], outside[:, empty], shares, _IN_DRAWS):
        return faults
    nudge = _NUDGE * np.minimum(spread, 1)[:, None]
    before, here, after = target.log_density(np.stack([z - nudge, z, z + nudge], axis=1))
    noisy = ~(np.abs(before + after - 2 * here) < _NOISE) & (here > target.peak.value - 50)
    return [_fault(target, z[:, noisy.argmax()], "is lost to rounding")] if noisy.sum() > 1 else []


def _cliff_faults(target: Target, inside: Floats, outside: Floats, shares: Floats, limit: float) -> list[str]:
    """Follow each step to its last point with a density. A density that has died away by then is sound."""
    if shares.sum() < limit:
        return []
    heaviest = np.argsort(-shares)[: 4 * _PROBES]
    inside, outside, shares = inside[:, heaviest], outside[:, heaviest], shares[heaviest]
    start = height = target.log_density(inside)
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        found = target.log_density(middle)
        known = found > -np.inf
        inside, outside = np.where(known, middle, inside), np.where(known, outside, middle)
        height = np.where(known, found, height)
    lost = np.nan_to_num(shares * np.exp(np.minimum(height - start, 0))) * ~_is_impossible(target, outside)
    if lost.sum() < limit:
        return []
    return [_fault(target, inside[:, lost.argmax()], "is undefined, infinite or lost to underflow")]


def _is_impossible(target: Target, z: Floats) -> np.ndarray:
    """Whether the data are truly impossible there: past an end of the support, or by a rule of the model."""
    point: Point = target.at(z)
    ruled_out = np.zeros(z.shape[1], bool)
    for ordering in target.orderings:
        ruled_out |= ordering.log_prior(point) == -np.inf
    for factor in target.factors:
        if isinstance(factor, Lifetimes):
            ruled_out |= factor.is_empty_support(point)
            # An end that is held, and whose limit moves, is a cliff in the other parameters.
            is_cut = any(factor.has_limit(p) for p in factor.parameters)
            if is_cut or has_branches(factor.life.family):
                ruled_out |= factor.quick.log_likelihood(point) == -np.inf
    return ruled_out & (np.abs(z).max(axis=0) < _EXTREME)


def _fault(target: Target, z: Floats, what: str) -> str:
    values = target.at(z).values
    place = ", ".join(f"{name} = {float(values[name]):.3g}" for name in target.names)
    return (
        f"part of the posterior may be missing or wrong: it still has mass near {place}, where its density "
        f"{what}. Use priors that rule such values out. If the family is your own, run families.check there."
    )
