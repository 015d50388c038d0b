"""Chen's family, whose hazard can have the shape of a bathtub."""

from bayescens.arrays import Array, Namespace
from bayescens.families.base import Family
from bayescens.families.logs import capped_exp, log_expm1_exp, log_log1pexp
from bayescens.families.parameter import POSITIVE, Parameter


class Chen(Family):
    """Chen lifetimes on t > 0, with survival exp(-lam * (exp(t ** shape) - 1)).

    The shape and lam are the beta and lambda of Chen (2000). Neither is a scale, so the same lives in another
    unit of time make another model.
    """

    name = "chen"
    parameters = (Parameter("shape", POSITIVE), Parameter("lam", POSITIVE))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, lam: Array) -> Array:
        return -xp.exp(xp.log(lam) + log_expm1_exp(xp, shape * xp.log(t)))

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, lam: Array) -> Array:
        return xp.log1mexp_exp(xp.log(lam) + log_expm1_exp(xp, shape * xp.log(t)))

    def log_hazard(self, xp: Namespace, t: Array, shape: Array, lam: Array) -> Array:
        return xp.log(lam) + xp.log(shape) + (shape - 1) * xp.log(t) + capped_exp(xp, shape * xp.log(t))

    def log_density(self, xp: Namespace, t: Array, shape: Array, lam: Array) -> Array:
        return self.log_hazard(xp, t, shape, lam) + self.log_survival(xp, t, shape, lam)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, lam: Array) -> Array:
        return xp.exp(log_log1pexp(xp, xp.log(-log_p) - xp.log(lam)) / shape)
