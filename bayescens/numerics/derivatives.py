"""Accurate derivatives up to the third, from one vectorised call on a few lines through a point."""

import math
from functools import cache
from itertools import combinations

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak

_STEP = 0.05  # of a standard deviation, or of the reach of an axis if that is less
_NODES = np.arange(-4.0, 5.0)
# Nine-point central differences: the first three derivatives, and the eighth difference, which is noise.
_RULES = np.array(
    [
        np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840,
        np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040,
        np.array([-7, 72, -338, 488, 0, -488, 338, -72, 7]) / 240,
        np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / math.sqrt(12870),
    ]
).T


@cache
def _layout(size: int) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Offsets along each axis, then each sum of two axes, then each difference; and those pairs."""
    first, second = np.array(list(combinations(range(size), 2)), int).reshape(-1, 2).T
    eye = np.eye(size)
    lines = np.concatenate([eye, eye[first] + eye[second], eye[first] - eye[second]])
    return (lines.T[:, :, None] * _NODES).reshape(size, -1), first, second


class Stencil:
    """Points about a centre, and derivatives along the columns of `basis` from values there.

    `reach` is, for each coordinate, the distance over which the function is sure to be smooth.
    """

    def __init__(self, centre: Floats, basis: Floats, reach: Floats) -> None:
        self.size = basis.shape[1]
        offsets, self._first, self._second = _layout(self.size)
        self.steps = _STEP / np.maximum(1, (np.abs(basis) / reach[:, None]).max(axis=0))
        self.points = centre[:, None] + (basis * self.steps) @ offsets

    def differences(self, values: Floats) -> Floats:
        """What the other methods take: four differences on each line."""
        lines = values.reshape(-1, len(_NODES))
        return (lines - lines[0, 4]) @ _RULES

    def gradient(self, differences: Floats) -> Floats:
        """The first derivatives."""
        return differences[: self.size, 0] / self.steps

    def hessian(self, differences: Floats) -> Floats:
        """The second derivatives."""
        plain, sums, gaps = self._split(differences[:, 1])
        result = np.diag(plain)
        result[self._first, self._second] = result[self._second, self._first] = (sums - gaps) / 4
        return result / self.steps / self.steps[:, None]

    def laplacian_gradient(self, differences: Floats) -> Floats:
        """For each i, the sum over j of the third derivatives f_ijj."""
        plain, sums, gaps = self._split(differences[:, 2])
        third = np.diag(plain)
        third[self._first, self._second] = (sums + gaps - 2 * plain[self._first]) / 6
        third[self._second, self._first] = (sums - gaps - 2 * plain[self._second]) / 6
        return third @ self.steps**-2 / self.steps

    def error(self, differences: Floats, order: int) -> float:
        """The rough size of the error in a derivative of this order, from rounding or a kink."""
        return 5 * float(np.abs(differences[:, 3]).max()) / float(self.steps.min()) ** order

    def _split(self, column: Floats) -> tuple[Floats, Floats, Floats]:
        middle = self.size + len(self._first)
        return column[: self.size], column[self.size : middle], column[middle:]


@np.errstate(all="ignore")
def sharpen(function: LogDensity, point: Floats, basis: Floats, reach: Floats) -> Peak | None:
    """A rough maximum to full accuracy, or None where there is no smooth, strict maximum near it."""
    for _ in range(12):
        stencil = Stencil(point, basis, reach)
        values = function(stencil.points)
        if not np.isfinite(values).all():
            return None
        differences = stencil.differences(values)
        curvature, axes = np.linalg.eigh(-stencil.hessian(differences))
        if not curvature[0] > 0:
            return None
        turn = axes / np.sqrt(curvature)
        newton = stencil.gradient(differences) @ turn
        basis = basis @ turn
        move = basis @ newton
        length = max(np.abs(newton).max(), np.abs(move / reach).max())
        if length < 1e-4 and 0.8 < curvature[0] <= curvature[-1] < 1.25:
            # On a flat ridge, rounding alone can pass for curvature.
            noise = max(stencil.error(differences, 2), 1e-16 * abs(values[4]) / stencil.steps.min() ** 2)
            if noise > 1e-3:
                return None
            return Peak(point + move, values[4] + newton @ newton / 2, basis, np.array(True))
        point = point + move / max(1, length)
        # Principal axes keep a long, flat direction from shortening the steps in the others.
        basis = basis @ np.linalg.eigh(basis.T @ basis)[1]
    return None
