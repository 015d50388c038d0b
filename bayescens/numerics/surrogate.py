"""A polynomial that stands in for a costly log density near its peak, once it has been checked there."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import chdtri, ndtri, softmax

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak
from bayescens.numerics.sobol import Scrambles

_DEGREES, _MOST_TERMS = (3, 4), 1001
_POINTS_A_TERM, _CHECKS = 3, 512
_WIDTH = 1.25  # of the fitted points, in standard deviations
_OUTSIDE = 1e-4  # the mass that is left to the density itself
# Errors in the log density. The first, a root mean square, bounds the shift of any mean in sds.
_TYPICAL, _WORST = 1e-3, 0.03
_CHUNK = 2**10


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A log density that is a polynomial within an ellipsoid about its peak, and itself beyond."""

    log_density: LogDensity
    peak: Peak
    degree: int
    coefficients: Floats

    def __call__(self, z: Floats) -> Floats:
        x = np.linalg.inv(self.peak.basis).astype(float) @ (z - self.peak.point[:, None])
        heights, inside = np.empty(z.shape[1]), _is_inside(x)
        heights[~inside] = self.log_density(z[:, ~inside])
        for some in np.array_split(np.flatnonzero(inside), 1 + len(heights) // _CHUNK):
            heights[some] = self.coefficients @ _monomials(x[:, some], self.degree) + float(self.peak.value)
        return heights


def checked_surrogate(log_density: LogDensity, peak: Peak, rng: np.random.Generator) -> Surrogate | None:
    """The polynomial of least degree that matches the density at points that it was not fitted to, if any."""
    size = len(peak.point)
    scrambles = Scrambles(size, 2, rng)

    def evaluated(run: int, start: int, stop: int) -> tuple[Floats, Floats]:
        x = _WIDTH * ndtri(scrambles.points(start, stop)[:, run])
        x = x[:, _is_inside(x)]
        return x, log_density(peak.point[:, None] + peak.basis @ x) - peak.value

    checks, truth = evaluated(0, 0, _CHECKS)
    x, heights, used = np.empty((size, 0)), np.empty(0), 0
    for degree in _DEGREES:
        if (terms := math.comb(size + degree, degree)) > _MOST_TERMS:
            break
        wanted = max(_POINTS_A_TERM * terms, used + _CHECKS)
        more, used = evaluated(1, used, wanted), wanted
        x, heights = np.hstack([x, more[0]]), np.append(heights, more[1])
        if not np.isfinite(np.append(heights, truth)).all():
            break
        design = _monomials(x, degree)
        coefficients = np.linalg.solve(design @ design.T, design @ heights).astype(float)
        misses = coefficients @ _monomials(checks, degree) - truth
        weights = softmax(truth + (checks**2).sum(axis=0) / (2 * _WIDTH**2))
        if weights @ misses**2 < _TYPICAL**2 and np.abs(misses).max() < _WORST:
            return Surrogate(log_density, peak, degree, coefficients)
        if np.abs(misses).max() > 100 * _WORST:
            break
    return None


def _is_inside(x: Floats) -> np.ndarray:
    return (x * x).sum(axis=0) < chdtri(len(x), _OUTSIDE)


def _monomials(x: Floats, degree: int) -> Floats:
    """A row for each product of up to this many coordinates."""
    rows: dict[tuple[int, ...], Floats] = {(): np.ones(x.shape[1])}
    for power in range(1, degree + 1):
        for axes in combinations_with_replacement(range(len(x)), power):
            rows[axes] = rows[axes[:-1]] * x[axes[-1]]
    return np.array(list(rows.values()))
