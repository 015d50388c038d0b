"""Whether the default priors move an answer: it is compared with the answer under firmer ones."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bayescens.arrays import Floats
from bayescens.errors import BayescensError, ModelError
from bayescens.families.parameter import Skew
from bayescens.losses import Estimate
from bayescens.posterior.law import Law
from bayescens.priors import Gamma, LifeQuantile, Normal, Prior
from bayescens.target import Target

SWAYED = "the data say too little, so the default priors move it. Give your own"
"""The doubt about an answer that the default priors move."""
MOST_SHIFT = 0.15
"""How far the firmer priors may move an answer: in standard deviations, or in probits."""

_LEVELS = np.array([0.025, 0.5, 0.975])
_MOST_DRIFT = 0.25  # of an expectation, as a share of the quantity's spread
_NO_SHIFT = 0.003  # in standard deviations
_SPAN = 1e3  # from the median to the 97.5% quantile


def with_firmer_defaults(target: Target) -> Target:
    """The target with each default prior as it might as well have been, but nearer to where the data end."""
    point = target.at(target.peak.point)
    firmer: dict[str, Prior | LifeQuantile] = {}
    for block in target.blocks:
        for name in block.defaulted:
            prior, (low, high) = target.priors[name], target.range_of(name)
            if isinstance(prior, LifeQuantile):
                inner = _firmer(
                    prior.prior, float(block.quantile_life(name)(point).quantile(prior.p)), math.inf
                )
                firmer[name] = replace(prior, prior=inner)
            elif isinstance(block.parameters[name], Skew) and isinstance(prior, Normal):
                # This default is not flat, so it gets twice the precision, as a gamma gets twice the shape.
                firmer[name] = replace(prior, sigma=prior.sigma / math.sqrt(2))
            else:
                firmer[name] = _firmer(prior, float(point.values[name]), high - low)
    return replace(target, priors={**target.priors, **firmer}, defaults={**target.defaults, **firmer})


def _firmer(prior: Prior, mode: float, width: float) -> Prior:
    if isinstance(prior, Normal):
        return replace(prior, sigma=prior.sigma / 2)
    if not isinstance(prior, Gamma):
        return Gamma(1, rate=0.7 / width)
    if prior.shape == 1 and prior.rate * width <= 1:
        return replace(prior, rate=prior.rate + 0.7 / width)
    # A cut that lies many decades out comes in by a share of them.
    decades = min(1 / (prior.rate * max(mode - prior.shift, 1e-300)), 1e200)
    return replace(prior, shape=2 * prior.shape, rate=prior.rate * max(3.0, decades**0.15))


class Influence:
    """How far the default priors move one quantity. `rival` gives it under firmer ones.

    No mean moves by more standard deviations than `shift_bound`, so where that is small the rival is never
    computed.
    """

    def __init__(self, own: Law, rival: Callable[[], Law], shift_bound: float) -> None:
        self._own, self._find_rival, self._shift_bound = own, rival, shift_bound

    @cached_property
    def _rival(self) -> Law:
        return self._find_rival()

    @cached_property
    def _quantiles(self) -> Floats:
        try:
            return self._own._quantile(_LEVELS)
        except ModelError:  # it is undefined somewhere, which whoever asks for a quantile will be told
            return np.full(len(_LEVELS), np.nan)

    @cached_property
    def moves_the_bulk(self) -> bool:
        """Whether the median, or an end of the 95% interval, moves."""
        return (
            self._could_move(_LEVELS) and not np.isnan(self._quantiles[0]) and self._moves_at(self._quantiles)
        )

    @cached_property
    def decides_the_mean(self) -> bool:
        """Whether the upper tail spans so many decades that a mean would only show where the priors end."""
        if self._shift_bound < _NO_SHIFT:
            return False
        _, median, high = self._quantiles
        return 0 < _SPAN * median < high and self._own._support[1] == math.inf

    def moves_tail(self, x: Floats, p: Floats) -> bool:
        """Whether the bulk moves, or the far ones among the probabilities p at x."""
        far = (np.minimum(p, 1 - p) < _LEVELS[0] / 2) & (np.minimum(p, 1 - p) > 1e-8)
        return self.moves_the_bulk or (self._could_move(p[far]) and self._moves_at(x[far]))

    def moves(self, estimate: Callable[[Law], Estimate], found: Estimate, is_spread: bool) -> bool:
        """Whether an estimate moves. It can rest on a tail that holds next to no probability."""
        if self._shift_bound < _NO_SHIFT:
            return False
        if self.moves_the_bulk:
            return True
        try:
            other = estimate(self._rival)
        except BayescensError:
            return False
        drift = abs(other.value - found.value) - 3 * min(found.error + other.error, 0.02 * abs(found.value))
        if drift < 1e-3 * abs(found.value):
            return False
        spread = found.value if is_spread else float(np.ptp(self._quantiles)) / 4
        return 0 < _MOST_DRIFT * spread < drift

    def _could_move(self, p: Floats) -> bool:
        density = np.exp(-(ndtri(p) ** 2) / 2) / math.sqrt(2 * math.pi)
        return bool((self._shift_bound * np.sqrt(p * (1 - p)) > MOST_SHIFT * density).any())

    def _moves_at(self, x: Floats) -> bool:
        # Just below a value too, since it may hold an atom.
        x = np.concatenate([x, np.nextafter(x * (1 - 1e-12 * np.sign(x)), -np.inf)])
        own, rival = (np.clip(marginal._cdf(x), 1e-9, 1 - 1e-9) for marginal in (self._own, self._rival))
        moved = (np.abs(ndtri(own) - ndtri(rival)) > MOST_SHIFT) & (np.abs(own - rival) > 1e-6)
        return bool(moved.any() and (np.abs(own - rival)[moved] > 2 * self._own._cdf_error(x[moved])).any())
