"""The half-logistic family."""

import math

from bayescens.arrays import Array, Namespace
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Parameter


class HalfLogistic(Family):
    """Half-logistic lifetimes on t > 0, with survival 2 / (1 + exp(t / scale)).

    The scale is the sigma of Balakrishnan (1985).
    """

    name = "half-logistic"
    parameters = (Parameter("scale", POSITIVE, unit=TIME),)

    def log_survival(self, xp: Namespace, t: Array, scale: Array) -> Array:
        z = t / scale
        return -z - xp.log1p(xp.expm1(-z) / 2)

    def log_cdf(self, xp: Namespace, t: Array, scale: Array) -> Array:
        return xp.log1mexp_exp(xp.log(t) - xp.log(scale)) - xp.log1p(xp.exp(-t / scale))

    def log_hazard(self, xp: Namespace, t: Array, scale: Array) -> Array:
        return -xp.log(scale) - xp.log1p(xp.exp(-t / scale))

    def log_density(self, xp: Namespace, t: Array, scale: Array) -> Array:
        z = t / scale
        return math.log(2) - xp.log(scale) - z - 2 * xp.log1p(xp.exp(-z))

    def inverse_log_survival(self, xp: Namespace, log_p: Array, scale: Array) -> Array:
        return scale * (xp.log1p(-xp.expm1(log_p)) - log_p)

    def mean(self, xp: Namespace, scale: Array) -> Array:
        return scale * math.log(4)
