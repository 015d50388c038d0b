"""The modes at which importance sampling starts. It would never find one that lies far from them all."""

import numpy as np

from bayescens.numerics.optimize import Peak, maximize_each
from bayescens.target import Target
from bayescens.target.parts import unlabelled_in

_STARTS, _STEPS = 32, 40
_SIMPLE = 3  # free parameters of a family. With more it may be a mixture, whose parts can change places.
_NEGLIGIBLE = 12.0  # in log mass
_MOST_MODES = 8


def starting_modes(target: Target, rng: np.random.Generator) -> list[Peak]:
    """The peak, and the same with one block at a time moved to each of its other modes."""
    peak, start = target.peak, 0
    modes = [peak]
    for block in target.blocks:
        axes, start = slice(start, start + block.size), start + block.size
        for rival in _modes_of(block, rng)[1:]:
            point, basis = peak.point.copy(), peak.basis.copy()
            point[axes], basis[axes, axes] = rival.point, rival.basis
            modes.append(Peak(point, peak.value + rival.value - block.peak.value, basis, rival.converged))
    return modes


def _modes_of(block: Target, rng: np.random.Generator) -> list[Peak]:
    """A block's known modes, and for a rich family those that a climb from scattered starts finds."""
    modes, peak = list(block.modes), block.peak
    families = [[p.name for p in sample.life.family.parameters] for sample in block.samples]
    own = np.isin(block.names, [name for names in families for name in names])
    if own.sum() <= _SIMPLE or unlabelled_in(block):  # whose modes come from many starts already
        return modes
    # A family's own coordinates are logs or log odds, but a coefficient's may be of any width.
    sd = np.linalg.norm(peak.basis, axis=1)
    spread = np.where(own, np.maximum(sd, 1), 2 * sd)
    centres = np.where(
        np.arange(_STARTS)[:, None] % 2, peak.point, np.where(own, block.free(block.guess), peak.point)
    )
    starts = centres + spread * rng.standard_normal(centres.shape)
    with np.errstate(all="ignore"):
        found = maximize_each(
            block.log_density, starts, np.tile(np.diag(0.2 * spread), (_STARTS, 1, 1)), 0.05, _STEPS
        )
    rivals = sorted(
        (Peak(*parts) for parts in zip(*found, strict=True) if parts[-1]), key=lambda p: -p.log_mass
    )
    least = max(mode.log_mass for mode in modes + rivals) - _NEGLIGIBLE
    for rival in rivals:
        if rival.log_mass > least and all(map(rival.differs_from, modes)):
            modes.append(rival)
    return modes[:_MOST_MODES]
