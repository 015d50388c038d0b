"""The Muth family, with and without a scale."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Domain, Parameter

_SHAPE = Parameter("shape", Domain(0.0, 1.0, high_closed=True))


def _mean_hazard(xp: Namespace, z: Array, shape: Array) -> Array:
    """The cumulative hazard over z, as a sum of two positive terms."""
    x = shape * z
    small = x < 0.01
    series = x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7)))))
    large = where_used(xp, ~small, x, 1.0)
    return xp.gap(1.0, shape) + xp.where(small, series, xp.expm1(large) / large - 1)


class ScaledMuth(Family):
    """Lifetimes on t > 0 with log survival shape * z - (exp(shape * z) - 1) / shape, z = t / scale.

    The shape lies in (0, 1], and the family tends to the exponential as it goes to 0. The mean is the scale.
    """

    name = "scaled-muth"
    parameters: tuple[Parameter, ...] = (_SHAPE, Parameter("scale", POSITIVE, unit=TIME))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, scale: Array = 1.0) -> Array:
        z = t / scale
        return -z * _mean_hazard(xp, z, shape)

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, scale: Array = 1.0) -> Array:
        # Past an exponent of 50 the distribution function is 1 to the last bit, and the hazard overflows.
        z = xp.minimum(t / scale, 50 / shape)
        return xp.log1mexp_exp(xp.log(t) - xp.log(scale) + xp.log(_mean_hazard(xp, z, shape)))

    def log_hazard(self, xp: Namespace, t: Array, shape: Array, scale: Array = 1.0) -> Array:
        x = shape * (t / scale)
        return x + xp.log(xp.gap(1.0, shape) - shape * xp.expm1(-x)) - xp.log(scale)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array = 1.0) -> Array:
        return self.log_hazard(xp, t, shape, scale) + self.log_survival(xp, t, shape, scale)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, scale: Array = 1.0) -> Array:
        # Lambert's W gives this in closed form, but loses all precision as the shape goes to 0 or 1.
        # The cumulative hazard is convex, so Newton's method falls steadily from an upper bound.
        goal = xp.minimum(xp.maximum(-log_p, 1e-300), 1e300)
        z = xp.minimum(goal / xp.maximum(1 - shape, 1e-300), xp.sqrt(2 * goal / shape))
        for _ in range(2):
            z = xp.minimum(z, xp.log1p(shape * (goal + shape * z)) / shape)
        for _ in range(5):
            z = z - (z * _mean_hazard(xp, z, shape) - goal) / (xp.expm1(shape * z) + (1 - shape))
        return scale * xp.where(log_p > -xp.inf, xp.where(log_p < 0, z, 0.0), xp.inf)

    def mean(self, xp: Namespace, shape: Array, scale: Array = 1.0) -> Array:
        return scale + 0 * shape


class Muth(ScaledMuth):
    """The scaled Muth family with scale 1."""

    name = "muth"
    parameters = (_SHAPE,)
