"""The range of a quantity, and Wald intervals that stay inside it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtri

from bayescens.arrays import Floats
from bayescens.support.arguments import fraction

Range = tuple[float, float]

_RADII = np.concatenate([[0.0], np.geomspace(0.01, 40, 24), [60, 80]])
_NEAR = 25  # of these radii


def normal_quantile(mass: float) -> float:
    """The half-width, in standard deviations, of a normal interval."""
    return float(ndtri((1 + fraction("mass", mass)) / 2))


@np.errstate(all="ignore")
def transformed_wald(value: float, width: float, ends: Range) -> Range:
    """An interval of first-order half-width `width`, on the scale that takes the finite ends to infinity."""
    low, high = ends
    below, above, signs = value - low, high - value, np.array([-1.0, 1.0])
    if min(below, above) <= 0 or min(below, above) == math.inf:
        found = value + signs * width
    elif above == math.inf:
        found = low + below * np.exp(signs * width / below)
    elif below == math.inf:
        found = high - above * np.exp(-signs * width / above)
    else:
        found = low + (high - low) * expit(np.log(below / above) + signs * (width / below + width / above))
    least, most = found.clip(low, high).tolist()
    return least, most


@np.errstate(all="ignore")
def probed_range(function: Callable[[Floats], Floats], z: Floats, spread: Floats) -> Range:
    """The range of a function of the free coordinates, from its values along rays that run far from z."""
    size = len(z)
    rays = np.column_stack([np.eye(size), np.random.default_rng(0).uniform(-1, 1, (size, 20 * (size - 1)))])
    rays = np.column_stack([rays, -rays]) * np.maximum(spread, 1)[:, None]
    values = function((z[:, None, None] + rays[:, :, None] * _RADII).reshape(size, -1))
    values = values.reshape(-1, len(_RADII))
    return _lower_limit(values), -_lower_limit(-values)


def _lower_limit(values: Floats) -> float:
    """The lower limit of values along rays: where they level off, or else 0 if they keep their sign."""
    near, far = (float(np.fmin.reduce(part, axis=None)) for part in (values[:, :_NEAR], values))
    room = values[0, 0] - near
    if near - far <= 1e-6 * room < math.inf and abs(far) > 1e-6 * room:
        return far
    return 0.0 if far >= -1e-6 * room > -math.inf else -math.inf
