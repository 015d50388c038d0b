"""The power function family, and its shifted form the generalised uniform."""

from bayescens.arrays import Array, Namespace, log_ratio
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Domain, Parameter


class PowerFunction(Family):
    """Lifetimes on (0, scale], with distribution function (t / scale) ** shape."""

    name = "power-function"
    parameters = (Parameter("shape", POSITIVE), Parameter("scale", POSITIVE, unit=TIME, ends="upper"))

    def _power(self, xp: Namespace, shape: Array) -> Array:
        return shape

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return self._power(xp, shape) * log_ratio(xp, t, scale)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        power = self._power(xp, shape)
        return (power - 1) * xp.log(t) + (xp.log(power) - power * xp.log(scale))

    def inverse_log_cdf(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        return scale * xp.exp(log_p / self._power(xp, shape))

    def mean(self, xp: Namespace, shape: Array, scale: Array) -> Array:
        power = self._power(xp, shape)
        return scale * power / (power + 1)


class GeneralizedUniform(PowerFunction):
    """Lifetimes on (0, scale], with distribution function (t / scale) ** (shape + 1) and shape > -1."""

    name = "generalized-uniform"
    parameters = (Parameter("shape", Domain(-1.0)), Parameter("scale", POSITIVE, unit=TIME, ends="upper"))

    def _power(self, xp: Namespace, shape: Array) -> Array:
        return xp.gap(shape, -1.0)
