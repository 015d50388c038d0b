"""The distribution of a sum of binomials, by its characteristic function.

The sum lies within a few standard deviations of its mean, and on that window a few dozen frequencies
carry it. So the cost does not grow with the number of trials. Probabilities are good to about 1e-14.
`p` has a row for each binomial and a column for each case. `q` is 1 - p, for where that has lost its digits.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from bayescens.arrays import Floats

MOST_FREQUENCIES = 40
"""Of the characteristic function, in one tail probability."""
_CELLS = 2**21


def _rarer(p: Floats, q: Floats | None) -> Floats:
    """p, or -q where that is smaller. Counting the rarer outcome keeps the digits of a huge sum."""
    return np.where(p <= 0.5, np.abs(p), np.copysign(1 - p if q is None else q, -1))


def cumulants(p: Floats, trials: Floats, q: Floats) -> Floats:
    """The first four."""
    spread = p * q
    return np.array([trials @ term for term in (p, spread, spread * (q - p), spread * (1 - 6 * spread))])


def _windows(p: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """Where each case's window starts, and its length, which is odd."""
    mean, variance = trials @ p, trials @ (p * (1 - p))
    total = round(trials.sum())
    length = 2 * np.minimum(np.ceil(7.5 * np.sqrt(variance) + 10), (total + 1) // 2) + 1
    return np.maximum(np.minimum(np.round(mean - length / 2), total + 1 - length), 0), length


def _transform(
    rare: Floats, trials: Floats, angles: Floats, origin: Floats | int, slopes: Floats | None = None
) -> tuple[np.ndarray, ...]:
    """The log characteristic function of the sum less `origin`, and its derivative as p moves by `slopes`."""
    drop, sine = 2 * np.sin(angles / 2) ** 2, np.sin(angles)
    size, phase, real, imaginary = np.zeros((4, *np.broadcast_shapes(angles.shape, rare.shape[1:])))
    for k, (signed, count) in enumerate(zip(rare, trials, strict=True)):
        chance = np.abs(signed)
        loss = (-2 * chance * (1 - chance)) * drop
        size += (count / 2) * np.log1p(loss)
        phase += count * np.arctan2(signed * sine, 1 - chance * drop)
        if slopes is not None:
            rate = (count * slopes[k]) / (1 + loss)
            real += rate * (2 * (signed + np.signbit(signed)) - 1)
            imaginary += rate
    phase += angles * (trials @ np.signbit(rare) - origin)
    return size + 1j * phase, real * drop + 1j * (imaginary * sine)


def at_least(
    k: int, p: Floats, trials: Floats, slopes: Floats, q: Floats | None = None
) -> tuple[Floats, Floats]:
    """P(sum >= k), and its derivative as p moves by `slopes`."""
    start, length = _windows(p, trials)
    reach = np.clip(start + length - k, 0, length)
    tail, slope = reach / length, np.zeros(len(reach))
    open_cases = np.flatnonzero((reach > 0) & (reach < length))
    if len(open_cases):
        length, reach = length[open_cases], reach[open_cases]
        steps = np.arange(1, min(MOST_FREQUENCIES, length.max() // 2) + 1)[:, None]
        angles = 2 * np.pi * np.minimum(steps, length // 2) / length
        rare = _rarer(p, q)[:, open_cases]
        log_transform, change = _transform(rare, trials, angles, k, slopes[:, open_cases])
        dirichlet = np.sin(angles * reach / 2) / np.sin(angles / 2)
        kernel = np.where(steps <= length // 2, dirichlet, 0) * 2 / length
        terms = np.exp(log_transform - 1j * angles * (reach - 1) / 2) * kernel
        tail[open_cases] += terms.real.sum(axis=0)
        slope[open_cases] = (terms * change).real.sum(axis=0)
    return np.clip(tail, 0, 1), np.maximum(slope, 0)


def probabilities(p: Floats, trials: Floats, q: Floats | None = None) -> Iterator[tuple[np.ndarray, ...]]:
    """Blocks of: the cases, the counts in their windows, and the probability of each, a row for each case."""
    start, needed = _windows(p, trials)
    # Cases share a length, within a quarter of what they need, so that one inverse transform serves many.
    lengths = 2 * np.ceil(1.25 ** np.ceil(np.log(needed) / np.log(1.25)) / 2).astype(int) + 1
    total, rare = round(trials.sum()), _rarer(p, q)
    for length in np.unique(lengths).tolist():
        alike = np.flatnonzero(lengths == length)
        angles = 2 * np.pi * np.arange(min(MOST_FREQUENCIES * 5 // 4 + 2, length // 2) + 1)[:, None] / length
        for cases in np.array_split(alike, -(-len(alike) * length // _CELLS)):
            spectrum = np.exp(_transform(rare[:, cases], trials, angles, start[cases])[0])
            block = np.fft.irfft(spectrum.conj().T, length)
            counts = start[cases, None].astype(int) + np.arange(length)
            yield cases, np.minimum(counts, total), np.where((block > 2e-15) & (counts <= total), block, 0)


class Series:
    """Edgeworth's series for sums with these `cumulants`. Its error is of the order of sd**-3."""

    def __init__(self, cumulants: Floats) -> None:
        self._mean, variance, third, fourth = cumulants
        # Sheppard's correction: the sum is a smooth variable, rounded.
        self._sd = np.sqrt(variance - 1 / 12)
        self._skew, self._excess = third / self._sd**3, fourth / self._sd**4

    def cdf(self, k: Floats) -> Floats:
        z = np.clip((k - self._mean + 0.5) / self._sd, -12, 12)
        square, skew = z * z, self._skew
        bend = z * (skew**2 * (4 * square - 7) / 36 - self._excess * (square - 3) / 24)
        return ndtr(z - skew * (square - 1) / 6 + bend)

    def at(self, probits: Floats) -> Floats:
        """The quantiles of the smooth variable."""
        z, skew = probits, self._skew
        bend = z * (self._excess * (z * z - 3) / 24 - skew**2 * (2 * z * z - 5) / 36)
        return self._mean + self._sd * (z + skew * (z * z - 1) / 6 + bend)
