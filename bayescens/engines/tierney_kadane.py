"""Tierney and Kadane's (1986) approximation: an expectation as a ratio of two Laplace integrals.

Both are taken in the free coordinates, where the posterior has an interior mode even if the likelihood
peaks on an edge.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical import smooth_reach
from bayescens.engines.approximation import BULK, Approximate, Approximation, Probes
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics.derivatives import sharpen
from bayescens.numerics.optimize import LogDensity, Peak, maximize_each
from bayescens.posterior.measure import UNSTABLE
from bayescens.target import Point, Quantity, Target

_TILTS = (-0.04, -0.02, 0.02, 0.04)  # in units of one over the standard deviation


def _mode(
    function: LogDensity, target: Target, start: Floats, basis: Floats, times: Sequence[float] = ()
) -> Peak | None:
    found = maximize_each(function, start[None], basis[None], 5e-3, 40)
    peak: Peak | None = Peak(found.point[0], found.value[0], found.basis[0], found.converged[0])
    # The second pass takes the curvature at the very mode.
    for _ in range(2):
        if peak is None or not peak.converged:
            return None
        peak = sharpen(function, peak.point, peak.basis, smooth_reach(target, peak.point, times))
    return peak


class TierneyKadane(Approximation):
    """Tierney and Kadane's approximation to a posterior."""

    method, _title = "tierney-kadane", "Tierney and Kadane's approximation about the posterior mode"

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._modes: dict[tuple[int, ...], Peak] = {}
        if target.part(target.life_blocks).size:
            self._mode(target.life_blocks)

    def _mode(self, blocks: tuple[int, ...]) -> Peak:
        if blocks not in self._modes:
            part = self._target.part(blocks)
            mode = _mode(part.log_density, part, part.peak.point, part.peak.basis)
            if mode is None:
                raise NoEstimateError(
                    "Tierney and Kadane's approximation needs a smooth mode, and this posterior has none.\n"
                    "Use posterior()."
                )
            self._modes[blocks] = mode
        return self._modes[blocks]

    def _approximate(self, quantity: Quantity, probes: Probes) -> Approximate:
        return _Ratio(quantity, probes, self._mode(quantity.blocks))


class _Ratio(Approximate):
    def __init__(self, quantity: Quantity, probes: Probes, mode: Peak) -> None:
        super().__init__(quantity, probes)
        self._mode = mode

    @np.errstate(all="ignore")
    def _log_mean_of(self, log_function: Function) -> Estimate:
        probes, target = self._probes, self._probes.target
        log_size = log_function(self._probed)
        if probes.tail_dominates(log_size):
            raise NoEstimateError(UNSTABLE)

        def tilted(point: Point) -> Floats:
            log_density = target.log_likelihood_at(point) + target.log_prior_at(point) + point.log_jacobian
            return log_density + log_function(self._quantity(point))

        start = probes.z[:, np.where(probes.fall < BULK, log_size - probes.fall, -np.inf).argmax()]
        peak = _mode(partial(target.evaluate, tilted), target, start, self._mode.basis, self._quantity.times)
        if peak is None:
            raise NoEstimateError("its product with the posterior has no smooth mode. Use posterior()")
        return Estimate(peak.log_mass - self._mode.log_mass, 0.0)

    @np.errstate(all="ignore")
    def _mean_of(self, function: Function) -> Estimate:
        if np.any(function(self._probed) < 0):
            return Estimate(self._cumulants(function)[0], 0.0)
        return Estimate(float(np.exp(self._log_mean_of(lambda x: np.log(function(x))).value)), 0.0)

    def _variance(self, mean: float) -> float:
        if np.any(self._probed < 0):
            return self._cumulants(lambda x: x)[1]
        return mean**2 * math.expm1(self._log_mean_of(lambda x: 2 * np.log(x / mean)).value)

    @np.errstate(all="ignore")
    def _cumulants(self, function: Function) -> tuple[float, float]:
        """The mean and variance of a function of either sign, from its moment generating function."""
        near = function(self._probed[self._probes.fall < 2])
        centre, spread = float(near[0]), float(near.std())
        if spread == 0:
            return centre, 0.0
        far_down, down, up, far_up = (
            self._log_mean_of(lambda x, s=tilt / spread: s * (function(x) - centre)).value  # type: ignore[misc]
            for tilt in _TILTS
        )
        step = _TILTS[2] / spread
        slope = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        return centre + slope, (16 * (up + down) - (far_up + far_down)) / (12 * step**2)
