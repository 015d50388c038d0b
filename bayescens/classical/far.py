"""What lies far from a local maximum. A family of three parameters often tends to another in some limit."""

from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.surface import Surface
from bayescens.numerics.optimize import maximize_holding

_STRIDES = (0.7, 0.8, 1, 1, 1.5, 1.5, 2, 2.5, 3)
_HOPELESS = 12.0  # a fall from which no profile has been seen to recover


class Far(NamedTuple):
    """The highest point of some profiles, its value, and the side to which each axis has gone."""

    point: Floats
    value: float
    sides: np.ndarray


@np.errstate(all="ignore")
def highest_far_from(surface: Surface, peak: Floats, value: float) -> Far:
    """Follow the profile of each of the family's own coordinates, outward both ways from a peak."""
    size, best = len(peak), Far(peak, value, np.zeros(len(peak), int))
    own = np.delete(np.arange(size), surface.coefficients)
    axes, sides = np.repeat(own, 2), np.tile([-1, 1], len(own))
    points, pace = np.tile(peak, (len(axes), 1)), np.zeros((len(axes), size))
    bases = np.tile(0.1 * np.eye(size - 1), (len(axes), 1, 1))
    for stride in _STRIDES:
        rows = np.arange(len(axes))
        # A ridge may run on straight, or have settled.
        trials = points[:, :, None] + stride * pace[:, :, None] * np.array([1, 0, 0.4, 0.7, 1.5, 2.5])
        trials[rows, axes] = (points[rows, axes] + sides * stride)[:, None]
        starts = trials[rows, :, surface(trials.transpose(1, 0, 2)).argmax(axis=1)]
        found = maximize_holding(surface, starts, axes, bases, 0.02, 12)
        points, pace, heights = found.point, (found.point - points) / stride, surface(found.point.T)
        bases = np.where(found.converged[:, None, None], found.basis, bases)
        if heights.max() > best.value:
            top = heights.argmax()
            leaving = np.abs(pace[top]) > 0.2 * np.abs(pace[top]).max()
            leaving[axes[top]] = True
            best = Far(points[top], float(heights[top]), np.where(leaving, np.sign(pace[top]), 0).astype(int))
        if not (alive := heights > value - _HOPELESS).any():
            break
        axes, sides, points, pace, bases = axes[alive], sides[alive], points[alive], pace[alive], bases[alive]
    return best
