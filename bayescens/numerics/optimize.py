"""Newton's method for many small maximisations at once, with a few vectorised calls a step."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Floats

LogDensity = Callable[[Floats], Floats]
"""Maps points of shape (dimensions, ...) to values of shape (...). Impossible points give -inf."""

_STEP = 0.02  # of a standard deviation: small against the skew, large against the rounding
_LENGTHS = np.array([1, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5, 2, 4, 10, 40])
_LONGEST_AXIS = 1e30
_APART = 3.0  # standard deviations between two modes


class Peak(NamedTuple):
    """A maximum. `basis` whitens it: basis @ basis.T is the inverse of the negative Hessian."""

    point: Floats
    value: Floats
    basis: Floats
    converged: NDArray[np.bool_]

    @property
    def log_mass(self) -> float:
        """Laplace's approximation to the log integral about one peak, less its constant."""
        return float(self.value + np.linalg.slogdet(self.basis)[1])

    def is_apart_from(self, point: Floats) -> bool:
        """Whether a point lies too many standard deviations away to belong to this peak."""
        return bool(np.linalg.norm(np.linalg.solve(self.basis, point - self.point)) > _APART)

    def differs_from(self, other: "Peak") -> bool:
        """Whether either of two peaks lies apart from the other."""
        return other.is_apart_from(self.point) or self.is_apart_from(other.point)


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Offsets, and the weights that turn values there into a gradient and a Hessian."""
    eye = np.eye(size)
    offsets = [np.zeros(size), *(k * axis for axis in eye for k in (1, -1, 2, -2))]
    pairs = list(combinations(range(size), 2))
    offsets += [a * eye[i] + b * eye[j] for i, j in pairs for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    gradient, hessian = np.zeros((len(offsets), size)), np.zeros((len(offsets), size, size))
    for i in range(size):
        gradient[1 + 4 * i : 5 + 4 * i, i] = np.array([8, -8, -1, 1]) / 12
        hessian[1 + 4 * i : 5 + 4 * i, i, i] = np.array([16, 16, -1, -1]) / 12
    for k, (i, j) in enumerate(pairs):
        rows = slice(1 + 4 * (size + k), 5 + 4 * (size + k))
        hessian[rows, i, j] = hessian[rows, j, i] = np.array([1, 1, -1, -1]) / 4
    return _STEP * np.array(offsets).T, gradient / _STEP, hessian.reshape(len(offsets), -1) / _STEP**2


@np.errstate(all="ignore")
def maximize_each(
    function: LogDensity, start: Floats, basis: Floats, tolerance: float = 1e-6, steps: int = 100
) -> Peak:
    """Climb from each row of `start`. The function is called with shape (dimensions, rows, trials).

    `tolerance` is the length, in standard deviations, of a step that counts as converged.
    """
    point, (rows, size) = start.copy(), start.shape
    offsets, to_gradient, to_hessian = _stencil(size)
    each, stuck = np.arange(rows), np.zeros(rows, int)
    for _ in range(steps):
        values = function((point[:, :, None] + basis @ offsets).transpose(1, 0, 2))
        value = values[:, 0]
        rise = values - value[:, None]
        usable = np.asarray((np.abs(rise) < 1e300).all(axis=1))  # whose differences cannot overflow
        rise[~usable] = 0
        curvature, axes = _principal_axes(-(rise @ to_hessian).reshape(rows, size, size))
        # Rescale the axes by a bounded factor, so that one poor stencil cannot throw the search off.
        stretch = np.where(usable[:, None], np.clip(np.abs(curvature), 1e-2, 1e6) ** -0.5, 0.1)
        too_long = np.abs(basis).max(axis=(1, 2))[:, None] > _LONGEST_AXIS
        stretch = np.where(too_long, np.minimum(stretch, 1), stretch)
        turn = axes * stretch[:, None, :]
        basis = basis @ turn
        newton = ((rise @ to_gradient)[:, None, :] @ turn)[:, 0]
        length = np.sqrt((newton * newton).sum(axis=1))
        noise = 1e-13 * np.abs(value)
        settled = usable & (curvature[:, 0] > 0.1) & (curvature[:, -1] < 10)
        converged = settled & (length < tolerance + 10 * noise)
        move = (basis @ newton[:, :, None])[:, :, 0]
        if (converged | (stuck > 5)).all():
            return Peak(point + move * converged[:, None], value, basis, converged)
        if (settled & (length < 0.05) & (stuck == 0)).all():
            point += move
            stuck += length < 1e-3 * tolerance
            continue
        move *= np.minimum(1, 10 / np.maximum(length, 1e-300))[:, None]
        trials = function((point[:, :, None] + move[:, :, None] * _LENGTHS).transpose(1, 0, 2))
        trials[:, 0] += noise
        best = trials.argmax(axis=1)
        better = trials[each, best] > value
        point += np.where(better[:, None], move * _LENGTHS[best][:, None], 0)
        stuck = np.where(better & (trials[each, best] > value + 2 * noise), 0, stuck + 1)
    return Peak(point, value, basis, converged)


def other_axes(size: int, axes: np.ndarray) -> np.ndarray:
    """For each of these axes, a row of all the others."""
    return np.array([np.delete(np.arange(size), axis) for axis in range(size)])[axes]


def maximize_holding(
    function: LogDensity, starts: Floats, axes: np.ndarray, basis: Floats, tolerance: float, steps: int
) -> Peak:
    """Climb from each row with its own axis held. The points are whole, and the bases are of the others."""
    rows, others = np.arange(len(axes)), other_axes(starts.shape[1], axes)

    def whole(rest: Floats) -> Floats:
        z = np.repeat(starts.T[:, :, None], rest.shape[-1], axis=2)
        z[others.T, rows] = rest
        return z

    found = maximize_each(
        lambda rest: function(whole(rest)), starts[rows[:, None], others], basis, tolerance, steps
    )
    return found._replace(point=whole(found.point.T[:, :, None])[:, :, 0].T)


def _principal_axes(hessians: Floats) -> tuple[Floats, Floats]:
    try:
        return np.linalg.eigh(hessians)
    except np.linalg.LinAlgError:  # LAPACK may fail where the entries span hundreds of decades
        return np.linalg.eigh(hessians.clip(-1e12, 1e12))


def maximize(
    function: LogDensity, start: Floats, basis: Floats | None = None, tolerance: float = 1e-6
) -> Peak:
    """Climb from one point."""
    basis = 0.3 * np.eye(len(start)) if basis is None else basis
    found = maximize_each(function, start[None], basis[None], tolerance)
    return Peak(*(part[0] for part in found))


def refitted(function: LogDensity, peak: Peak) -> Peak:
    """The peak with each axis as long as the function takes to fall. At a kink the curvature misleads."""
    lengths = 1.5 ** np.arange(-12, 45)
    steps = peak.basis[:, :, None, None] * (np.array([[1], [-1]]) * lengths)
    near = function(peak.point[:, None, None, None] + steps) > peak.value - 2
    reach = np.where(near, lengths, lengths[0]).max(axis=-1).mean(axis=-1)
    return peak._replace(basis=peak.basis * reach / 1.7)


def lower_triangular(basis: Floats) -> Floats:
    """The lower triangular basis with the same covariance, found without squaring the condition number."""
    upper: Any = np.linalg.qr(np.swapaxes(basis, -1, -2), mode="r")
    lower = np.swapaxes(upper, -1, -2)
    return lower * np.where(np.diagonal(lower, axis1=-2, axis2=-1) < 0, -1.0, 1.0)[..., None, :]


@cache
def search_lattice(size: int) -> Floats:
    """Offsets at which to look for a start: a lattice, or in many dimensions a random cloud."""
    if size > 4:
        return 2 * np.random.default_rng(0).standard_normal((size, 4000))
    axis = np.array([0, -0.6, 0.6, -1.3, 1.3, -2.5, 2.5, -5, 5])
    return np.array(np.meshgrid(*[axis] * size)).reshape(size, -1)


def best_start(
    function: LogDensity, guess: Floats, *others: Floats, good: Sequence[int] = ()
) -> Floats | None:
    """The best of a lattice of points about a guess, or None where the function is nowhere finite.

    The guess is known to be `good` on some axes, which are searched only if the others give nothing.
    """
    lattices = [spread * search_lattice(len(guess)) for spread in (1, 8, 60)]
    if good:
        rest = np.delete(np.eye(len(guess)), good, axis=1)
        lattices.insert(0, rest @ search_lattice(rest.shape[1]) if rest.size else 0 * guess[:, None])
    for lattice in lattices:
        points = np.column_stack([guess[:, None] + lattice, *others])
        values = function(points)
        if values.max() > -np.inf:
            return points[:, values.argmax()]
    return None
