"""The Pareto family."""

from bayescens.arrays import Array, Namespace, log_ratio
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Parameter


class Pareto(Family):
    """Pareto lifetimes on t >= scale, with survival (t / scale) ** -shape."""

    name = "pareto"
    parameters = (Parameter("shape", POSITIVE), Parameter("scale", POSITIVE, unit=TIME, ends="lower"))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return shape * log_ratio(xp, scale, t)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array) -> Array:
        return xp.log(shape) - xp.log(t) + shape * (xp.log(scale) - xp.log(t))

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, scale: Array) -> Array:
        return scale * xp.exp(-log_p / shape)

    def mean(self, xp: Namespace, shape: Array, scale: Array) -> Array:
        return xp.where(shape > 1, scale * shape / (shape - 1), xp.inf)
