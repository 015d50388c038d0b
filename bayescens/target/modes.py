"""The modes of a posterior. A mixture, or priors that contradict the data, can make more than one."""

from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.numerics.optimize import Peak, best_start, maximize, maximize_each, refitted
from bayescens.target.density import Density
from bayescens.target.parts import prior_centre, scattered_starts, unlabelled_in
from bayescens.target.survey import under_flat_priors

_SURPRISE = 5.0  # the fall in the log prior from its centre, beyond which another mode may lie there
_NEGLIGIBLE = 16.0  # in log mass
_STARTS, _MOST_MODES = 32, 8


def find_modes(block: Density) -> tuple[list[Peak], Floats]:
    """The modes that hold any mass, heaviest first, and where the mode would be without the priors."""
    if block.size == 0:
        value = block.log_density(np.empty((0, 1)))[0]
        return [Peak(np.empty(0), value, np.empty((0, 0)), np.array(True))], np.empty(0)
    if unlabelled_in(block) and (modes := _modes_of_parts(block)):
        return modes, _without_priors(block, modes[0])
    centre = prior_centre(block)
    start = best_start(block.log_density, block.free(block.guess), centre, good=block.coefficients)
    if start is None:
        raise ModelError(
            f"no values of {', '.join(block.names)} were found under which these data are possible. "
            "Check the fixed values, the priors and the unit of time."
        )
    peak = maximize(block.log_density, start, tolerance=0.05)
    if block.kinks() or block.limited or not peak.converged:
        peak = refitted(block.log_density, peak)
    if not block.with_own_priors:
        return [peak], peak.point
    without_priors = _without_priors(block, peak)
    log_prior = block.evaluate(
        lambda p: block.log_prior_at(p) + p.log_jacobian, np.column_stack([centre, peak.point])
    )
    if not peak.is_apart_from(without_priors) and log_prior[0] - log_prior[1] < _SURPRISE:
        return [peak], without_priors
    one_at_centre = np.where(np.eye(block.size, dtype=bool), centre, peak.point)
    return _with_rivals(block, peak, np.vstack([without_priors, centre, one_at_centre])), without_priors


def _modes_of_parts(block: Density) -> list[Peak]:
    """The modes from many starts. The order of parts is a wall that would stop a climb, so it comes last."""
    unordered, starts = replace(block, orderings=()).log_density, scattered_starts(block, _STARTS)
    bases = np.tile(0.2 * np.eye(block.size), (len(starts), 1, 1))
    found = maximize_each(unordered, starts, bases, 0.05, 40)
    if block.orderings:
        found = maximize_each(unordered, block.in_order(found.point.T).T, bases, 0.05, 40)
    points = block.in_order(found.point.T)
    peaks = [
        Peak(*x) for x in zip(points.T, block.log_density(points), found.basis, found.converged, strict=True)
    ]
    peaks = sorted((peak for peak in peaks if peak.value > -np.inf), key=lambda peak: -peak.value)
    if not peaks:
        return []
    first = peaks[0] if peaks[0].converged and not block.kinks() else refitted(block.log_density, peaks[0])
    return _distinct([first, *(peak for peak in peaks[1:] if peak.converged)])[:_MOST_MODES]


def _without_priors(block: Density, peak: Peak) -> Floats:
    if not block.with_own_priors:
        return peak.point
    return maximize(under_flat_priors(block), peak.point, peak.basis, 0.5).point


def _with_rivals(block: Density, peak: Peak, starts: Floats) -> list[Peak]:
    found = maximize_each(
        block.log_density, starts, np.tile(0.1 * np.eye(block.size), (len(starts), 1, 1)), 0.05, 40
    )
    return _distinct([peak, *(Peak(*parts) for parts in zip(*found, strict=True) if parts[-1])])


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """Those that differ from all before them and hold any mass, heaviest first."""
    modes: list[Peak] = []
    for rival in peaks:
        if all(map(rival.differs_from, modes)):
            modes.append(rival)
    log_masses = np.array([mode.log_mass for mode in modes])
    return [modes[k] for k in np.argsort(-log_masses) if log_masses[k] >= log_masses.max() - _NEGLIGIBLE]
