"""Many independent scrambles of Sobol's points at once. SciPy's take a second to import."""

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Floats

_BITS = 30
# Joe and Kuo's (2008) primitive polynomials and first direction numbers, from the second coordinate on.
_SEEDS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
    (61, (1, 3, 5, 5, 31)),
    (67, (1, 3, 3, 9, 7, 49)),
    (91, (1, 1, 1, 15, 21, 21)),
    (97, (1, 3, 1, 13, 27, 49)),
    (103, (1, 1, 1, 15, 7, 5)),
)

Integers = NDArray[np.int64]


def _continued(polynomial: int, first: tuple[int, ...]) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < _BITS:
        new = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                new ^= numbers[-back] << back
        numbers.append(new)
    return numbers


_TABLE = np.array([[1] * _BITS, *(_continued(*seed) for seed in _SEEDS)], dtype=np.int64)
_PLACES = np.arange(_BITS - 1, -1, -1, dtype=np.int64)


def directions(dimensions: int, rng: np.random.Generator) -> Integers:
    """The direction numbers of each coordinate. Those beyond the table are random, and still stratify it."""
    more = rng.integers(0, 2 << np.arange(_BITS), (max(dimensions - len(_TABLE), 0), _BITS)) | 1
    return np.vstack([_TABLE[:dimensions], more]) << _PLACES


def digital_net(numbers: Integers, size: int) -> Integers:
    """The first points of the sequences with these direction numbers, along the last axis."""
    points = np.zeros((*numbers.shape[:-1], 1), np.int64)
    for digit in range((size - 1).bit_length()):
        points = np.concatenate([points, points ^ numbers[..., digit, None]], axis=-1)
    return points[..., :size]


class Scrambles:
    """Independent runs of Sobol's sequence, each with a random linear scramble and digital shift."""

    def __init__(self, dimensions: int, runs: int, rng: np.random.Generator) -> None:
        digits = directions(dimensions, rng)[:, None, :, None] >> _PLACES & 1
        # Each digit flips itself, and a random choice of the lesser ones.
        flips = 1 << _PLACES | rng.integers(0, 1 << _PLACES, (dimensions, runs, 1, _BITS))
        self._numbers = np.bitwise_xor.reduce(digits * flips, axis=-1)
        self._shift = rng.integers(0, 1 << _BITS, (dimensions, runs, 1))

    def points(self, start: int, stop: int) -> Floats:
        """Part of each run, inside the unit cube, of shape (dimensions, runs, points)."""
        return ((digital_net(self._numbers, stop)[..., start:] ^ self._shift) + 0.5) / 2**_BITS
