"""The Topp-Leone family."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Parameter


class ToppLeone(Family):
    """J-shaped lifetimes on (0, scale), with distribution function (u * (2 - u)) ** shape, u = t / scale."""

    name = "topp-leone"
    parameters = (Parameter("shape", POSITIVE), Parameter("scale", POSITIVE, unit=TIME, ends="upper"))

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        rest = xp.gap(scale, t) / scale
        late = rest < 0.5
        early = xp.log(t) - xp.log(scale) + xp.log(2 - t / scale)
        return shape * xp.where(late, xp.log1p(-(where_used(xp, late, rest, 0.0) ** 2)), early)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        constant = xp.log(2 * shape) - (shape + 1) * xp.log(scale)
        return constant + xp.log_gap(scale, t) + (shape - 1) * xp.log(t * (2 - t / scale))

    def inverse_log_cdf(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        return scale * xp.exp(log_p / shape) / (1 + xp.sqrt(-xp.expm1(log_p / shape)))

    def mean(self, xp: Namespace, shape: Array, scale: Array) -> Array:
        log_rest = xp.gammaln(1.5) + xp.gammaln(shape + 1) - xp.gammaln(shape + 1.5)
        return -scale * xp.expm1(log_rest)
