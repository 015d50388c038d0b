"""Where a criterion with no maximum runs to.

The highest point that a search saw is no guide: it may be a far corner where a formula is all rounding, or
the place where a climb stalled. So the maximum is tethered to the centre, and followed as that slackens.
"""

from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.surface import Surface
from bayescens.numerics.optimize import best_start, maximize_each

_PULLS = 3.0 ** -np.arange(-1, 11)
_SLACK = 0.05  # a pull that no longer holds back a weak criterion
_AT_REST, _FAR = 0.1, 40.0  # a step, and a distance, in a free coordinate


class Escape(NamedTuple):
    """The side, 1 or -1, to which each axis runs off, or 0; and the end of the path, with its value."""

    sides: np.ndarray
    end: Floats
    value: float


@np.errstate(all="ignore")
def escape_path(surface: Surface) -> Escape:
    """The path of a surface that is finite somewhere."""
    centre, start = surface.centre, best_start(surface, surface.centre, good=surface.coefficients)
    point, basis = centre if start is None else start, 0.3 * np.eye(len(centre))
    path: list[Floats] = []
    value = -np.inf
    for pull in _PULLS:

        def tethered(z: Floats, pull: float = pull) -> Floats:
            return surface(z) - pull / 2 * ((z.T - centre) ** 2).T.sum(axis=0)

        found = maximize_each(tethered, point[None], basis[None], 0.005, 40)
        if not found.converged[0] and len(path) > 1:
            break
        point, basis, before = found.point[0], found.basis[0], value
        value = float(surface(point[:, None])[0])
        path.append(point)
        if pull < _SLACK and (value - before < 3e-3 or np.abs(point - centre).max() > _FAR):
            break
    last = path[-1] - path[-2]
    # An axis that converges takes ever shorter steps. One that runs off slowly keeps its pace.
    steady = len(path) > 2 and last / (path[-2] - path[-3]) > 0.8
    leaving = (np.abs(last) > _AT_REST) & (steady | (np.abs(last) > 0.3 * np.abs(last).max()))
    return Escape(np.where(leaving, np.sign(last), 0).astype(int), point, value)
