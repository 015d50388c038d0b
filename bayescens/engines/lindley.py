"""Lindley's (1980) expansion of posterior expectations about the maximum-likelihood estimate.

The expansion is the same in any coordinates, if the prior takes the Jacobian. In free coordinates that
whiten the information, it reads E[g] = g + sum(g_ii) / 2 + sum(g_i * shift_i), where
shift_i = r_i + sum_j(L_ijj) / 2, with r the log prior and L the log-likelihood.
"""

import math
from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical import MLE, Solution, smooth_reach, solve, without_priors
from bayescens.engines.approximation import RESTS_ON_TAIL, Approximate, Approximation, Probes
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics.derivatives import Stencil
from bayescens.target import Quantity, Target

_CURE = "Use tierney_kadane() or posterior()."
_CENTRE = 4  # the place of the maximum itself among the points of a stencil
_LARGEST_SHIFT = 2.0  # standard errors; a first-order correction beyond this is not to be trusted


def _refusal(reason: str) -> NoEstimateError:
    return NoEstimateError(
        f"Lindley's approximation needs a regular interior maximum of the likelihood, but {reason}\n{_CURE}"
    )


class _Expansion:
    """The terms that do not depend on g, for one block."""

    def __init__(self, solution: Solution, posterior: Target) -> None:
        irregular = solution.failure or solution.unbounded or "; ".join(solution.edges.values())
        if irregular:
            raise _refusal(irregular.rstrip(".") + ".")
        for coordinate in posterior.coordinates:
            value, (low, high) = solution.values[coordinate.name], coordinate.range
            if not low <= value <= high:
                raise _refusal(f"the prior of {coordinate.name} excludes its estimate, {value:g}.")
        block = replace(solution.block, priors=posterior.priors)
        self.z, _, self.basis, _ = solution.sharpened()
        self.shift, self.doubt = np.empty(0), ""
        if not block.size:
            return
        stencil = Stencil(self.z, self.basis, smooth_reach(block, self.z))
        log_prior = block.evaluate(lambda at: block.log_prior_at(at) + at.log_jacobian, stencil.points)
        if not np.isfinite(log_prior).all():
            raise _refusal("that maximum is at the very edge of the prior.")
        likelihood = stencil.differences(block.log_likelihood(stencil.points))
        prior = stencil.differences(log_prior)
        self.shift = stencil.gradient(prior) + stencil.laplacian_gradient(likelihood) / 2
        if stencil.error(likelihood, 3) > 1e-2:
            self.doubt = "the maximum is too near an edge for accurate derivatives"
        values = block.at(stencil.points).values
        for name in block.names:
            _, correction, variance = _terms(stencil, self.shift, values[name])
            if correction**2 > _LARGEST_SHIFT**2 * variance:
                distance = abs(correction) / math.sqrt(variance)
                self.doubt = f"the expansion moves {name} by {distance:.1f} standard errors"


@np.errstate(all="ignore")
def _terms(stencil: Stencil, shift: Floats, values: Floats) -> tuple[float, float, float]:
    """A function's value at the maximum, Lindley's correction to it, and its first-order variance."""
    if not np.isfinite(values).all():
        raise NoEstimateError("it is infinite or undefined at the maximum of the likelihood")
    differences = stencil.differences(values)
    gradient = stencil.gradient(differences)
    correction = np.trace(stencil.hessian(differences)) / 2 + gradient @ shift
    return float(values[_CENTRE]), float(correction), float(gradient @ gradient)


class Lindley(Approximation):
    """Lindley's approximation to a posterior."""

    method, _title = "lindley", "Lindley's approximation about the maximum-likelihood estimate"

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._likelihood = without_priors(target)
        try:
            self._solutions = solve(self._likelihood, MLE)
        except NoEstimateError as error:
            raise _refusal(str(error).splitlines()[0]) from None
        self._expansions: dict[int, _Expansion] = {}
        self._expansion(0)

    def _expansion(self, block: int) -> _Expansion:
        if block not in self._expansions:
            self._expansions[block] = _Expansion(self._solutions[block], self._target.blocks[block])
        return self._expansions[block]

    def _approximate(self, quantity: Quantity, probes: Probes) -> Approximate:
        parts = [self._expansion(block) for block in quantity.blocks]
        return _Expanded(quantity, probes, self._likelihood.part(quantity.blocks), parts)


class _Expanded(Approximate):
    def __init__(self, quantity: Quantity, probes: Probes, target: Target, parts: list[_Expansion]) -> None:
        from scipy.linalg import block_diag

        super().__init__(quantity, probes)
        z = np.concatenate([part.z for part in parts])
        basis = parts[0].basis if len(parts) == 1 else block_diag(*(part.basis for part in parts))
        self._stencil = Stencil(z, basis, smooth_reach(target, z, quantity.times))
        self._values = quantity.on(target, self._stencil.points)
        self._shift = np.concatenate([part.shift for part in parts])
        self._doubt = next((part.doubt for part in parts if part.doubt), "")

    @np.errstate(all="ignore")
    def _mean_of(self, function: Function) -> Estimate:
        value, correction, variance = _terms(self._stencil, self._shift, function(self._values))
        log_size = np.log(np.hypot(function(self._probed) - value, math.sqrt(variance)))
        return self._with_doubt(value + correction, log_size)

    @np.errstate(all="ignore")
    def _log_mean_of(self, log_function: Function) -> Estimate:
        # The derivatives of exp(u) follow from those of u, which cannot overflow.
        value, correction, variance = _terms(self._stencil, self._shift, log_function(self._values))
        excess = correction + variance / 2
        if excess <= -1:
            raise NoEstimateError(
                "the approximation gives a negative mean to a positive function. Use posterior()"
            )
        return self._with_doubt(value + math.log1p(excess), log_function(self._probed))

    def _variance(self, mean: float) -> float:
        _, correction, variance = _terms(self._stencil, self._shift, self._values)
        return variance - correction**2

    def _with_doubt(self, value: float, log_size: Floats) -> Estimate:
        if self._probes.tail_dominates(log_size):
            return Estimate(value, math.inf, RESTS_ON_TAIL)
        return Estimate(value, 0.0, self._doubt)
