"""The gamma family."""

import math

from bayescens.arrays import Array, Namespace, where_used
from bayescens.arrays.rewriting.kernels import log_gamma_tail
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Parameter


def _probability(xp: Namespace, log_p: Array) -> Array:
    # Past the range of a float, nan hands the quantile over to the numerical search.
    return xp.where(log_p > -700, xp.exp(log_p), math.nan)


class Gamma(Family):
    """Gamma lifetimes on t > 0, with density proportional to t ** (shape - 1) * exp(-t / scale)."""

    name = "gamma"
    parameters = (Parameter("shape", POSITIVE), Parameter("scale", POSITIVE, unit=TIME))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return log_gamma_tail(xp, False, shape, xp.log(t) - xp.log(scale), t / scale)

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return log_gamma_tail(xp, True, shape, xp.log(t) - xp.log(scale), t / scale)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        plain = (shape - 1) * xp.log(t) - t / scale - (shape * xp.log(scale) + xp.gammaln(shape))
        # For a huge shape those terms cancel, so the density is taken about its mean, by Stirling's series.
        huge = shape > 1e4
        size = where_used(xp, huge, shape, 1e4)
        u = where_used(xp, huge, xp.log(t) - (xp.log(size) + xp.log(scale)), 0.0)
        constant = xp.log(size / (2 * math.pi)) / 2 - 1 / (12 * size)
        return xp.where(huge, size * (u - xp.expm1(u)) + constant - xp.log(t), plain)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        return scale * xp.gammainccinv(shape, _probability(xp, log_p))

    def inverse_log_cdf(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        return scale * xp.gammaincinv(shape, _probability(xp, log_p))

    def mean(self, xp: Namespace, shape: Array, scale: Array) -> Array:
        return shape * scale
