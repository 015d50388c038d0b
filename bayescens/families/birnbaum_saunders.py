"""The Birnbaum-Saunders family of fatigue lives."""

import math

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.logs import LOG_ROOT_TWO_PI, capped_exp, log_quotient, mills_ratio
from bayescens.families.parameter import POSITIVE, TIME, Parameter


def _score(xp: Namespace, t: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
    """The normal score of t, and the log of its slope."""
    y = log_quotient(xp, t, scale)
    sign = xp.where(y < 0, -1.0, 1.0)
    # The larger of the two roots, over the shape, in logs. The smaller is exp(-|y|) times that.
    log_larger, shortfall = sign * y / 2 - xp.log(shape), xp.expm1(-sign * y)
    return -sign * shortfall * capped_exp(xp, log_larger), log_larger + xp.log1p(shortfall / 2) - xp.log(t)


class BirnbaumSaunders(Family):
    """Fatigue lives on t > 0, for which (sqrt(t / scale) - sqrt(scale / t)) / shape is standard normal.

    The shape and the scale, which is the median, are the alpha and beta of Birnbaum and Saunders (1969).
    """

    name = "birnbaum-saunders"
    parameters = (Parameter("shape", POSITIVE), Parameter("scale", POSITIVE, unit=TIME))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return xp.log_ndtr(-_score(xp, t, shape, scale)[0])

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return xp.log_ndtr(_score(xp, t, shape, scale)[0])

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        z, log_slope = _score(xp, t, shape, scale)
        return log_slope - z * z / 2 - LOG_ROOT_TWO_PI

    def log_hazard(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        z, log_slope = _score(xp, t, shape, scale)
        early = z < -9  # the survival function is 1 to the last bit, and Mills' ratio soon overflows
        late = xp.log(mills_ratio(xp, where_used(xp, ~early, z, 0.0)))
        return log_slope - xp.where(early, z * z / 2 + LOG_ROOT_TWO_PI, late)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        # log(t / scale) is 2 * arsinh(w) for w = shape * z / 2, which may be beyond a float.
        z = -xp.ndtri_exp(log_p)
        log_w = xp.log(shape) + xp.log(xp.maximum(xp.abs(z), 1e-300) / 2)
        log_root = xp.log1pexp(2 * log_w) / 2
        arsinh = log_root + xp.log1p(xp.exp(log_w - log_root))
        return xp.exp(xp.log(scale) + 2 * xp.where(z < 0, -arsinh, arsinh))

    def mean(self, xp: Namespace, shape: Array, scale: Array) -> Array:
        return xp.exp(xp.log(scale) + xp.log1pexp(2 * xp.log(shape) - math.log(2)))
