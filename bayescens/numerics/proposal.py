"""A heavy-tailed proposal for importance sampling: a mixture of multivariate t's."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak, lower_triangular

_WIDE_SHARE, _WIDE, _WIDE_FREEDOM = 0.06, 2.0, 3
_PROBITS = np.linspace(-6.5, 6.5, 4097)
_CHUNK = 2**13  # points at once: few enough to stay in the cache


class StudentT(NamedTuple):
    """One part of a mixture, and its share of the draws."""

    share: float
    centre: Floats
    basis: Floats
    freedom: int

    def squared_distance(self, z: Floats) -> Floats:
        """From the centre, in units of the basis."""
        x = np.linalg.inv(self.basis) @ (z - self.centre[:, None])
        return np.einsum("ij,ij->j", x, x)

    def log_density_at(self, squared_distance: Floats) -> Floats:
        """The log of the share times the density."""
        size, freedom = len(self.centre), self.freedom
        power = (freedom + size) / 2
        constant = math.lgamma(power) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
        constant += math.log(self.share) - np.linalg.slogdet(self.basis)[1]
        return constant - power * np.log1p(squared_distance / freedom)

    def placed(self, uniform: Floats) -> Floats:
        """The draws at points of the unit cube, whose first coordinate sets the spread."""
        place = (ndtri(uniform[0]).clip(-6.4, 6.4) - _PROBITS[0]) / (_PROBITS[1] - _PROBITS[0])
        table, node = _log_spreads(self.freedom), place.astype(int)
        spread = np.exp(table[node] + (place - node) * (table[node + 1] - table[node]))
        return self.centre[:, None] + self.basis @ (ndtri(uniform[1:]) * spread)


@cache
def _log_spreads(freedom: int) -> Floats:
    """A table of the quantiles of what multiplies a normal to make a t. Each would be slow to solve for."""
    return -np.log(2 * gammaincinv(freedom / 2, ndtr(_PROBITS)) / freedom) / 2


class Draws(NamedTuple):
    """Points along the last axes, the log density at each, and its log ratio to the proposal."""

    z: Floats
    heights: Floats
    log_ratios: Floats


class Proposal(NamedTuple):
    """A mixture whose shares sum to 1."""

    parts: tuple[StudentT, ...]

    @classmethod
    def guarded(cls, parts: Sequence[StudentT]) -> "Proposal":
        """These parts, and a wide one over them all to cover funnels and ridges."""
        shares = np.array([part.share for part in parts]) / sum(part.share for part in parts)
        centre = shares @ np.array([part.centre for part in parts])
        spreads = [np.column_stack([part.basis, part.centre - centre]) for part in parts]
        basis = lower_triangular(np.hstack([math.sqrt(s) * b for s, b in zip(shares, spreads, strict=True)]))
        narrow = (part._replace(share=(1 - _WIDE_SHARE) * s) for s, part in zip(shares, parts, strict=True))
        return cls((*narrow, StudentT(_WIDE_SHARE, centre, _WIDE * basis, _WIDE_FREEDOM)))

    @classmethod
    def at_modes(cls, modes: Sequence[Peak], freedom: int) -> "Proposal":
        """A t at each mode. A light one gets more than its share, since curvature may understate its mass."""
        log_masses = np.array([mode.log_mass for mode in modes])
        shares = np.exp(log_masses - log_masses.max()) + 0.1
        pairs = zip(shares, modes, strict=True)
        return cls.guarded([StudentT(s, m.point, lower_triangular(m.basis), freedom) for s, m in pairs])

    def log_density(self, z: Floats) -> Floats:
        """At points of shape (dimensions, draws)."""
        result = np.empty(z.shape[1])
        for start in range(0, len(result), _CHUNK):
            some = z[:, start : start + _CHUNK]
            terms = np.array([part.log_density_at(part.squared_distance(some)) for part in self.parts])
            top = terms.max(axis=0)
            result[start : start + _CHUNK] = top + np.log(np.exp(terms - top).sum(axis=0))
        return result

    def weigh(self, log_density: LogDensity, uniform: Floats) -> Draws:
        """The draws at points of a unit cube with one more dimension, which chooses the part."""
        flat = uniform.reshape(len(uniform), -1)
        z, start = np.empty((len(flat) - 1, flat.shape[1])), 0.0
        for part in self.parts:
            chosen = np.flatnonzero((flat[0] >= start) & (flat[0] < start + part.share))
            own = flat.take(chosen, axis=1)
            own[0] = ((own[0] - start) / part.share).clip(0, 1)
            z[:, chosen], start = part.placed(own), start + part.share
        heights, shape = log_density(z), uniform.shape[1:]
        log_ratios = heights - self.log_density(z)
        return Draws(z.reshape(-1, *shape), heights.reshape(shape), log_ratios.reshape(shape))
