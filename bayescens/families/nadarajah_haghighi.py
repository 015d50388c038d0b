"""The Nadarajah-Haghighi family."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.logs import capped_exp, log_expm1_exp, log_log1pexp
from bayescens.families.parameter import POSITIVE, RATE, Parameter


def _log_exponent(xp: Namespace, t: Array, shape: Array, rate: Array) -> Array:
    """log(shape * log(1 + rate * t)), which holds on the ridge of a huge shape and a tiny rate."""
    return xp.log(shape) + log_log1pexp(xp, xp.log(rate) + xp.log(t))


class NadarajahHaghighi(Family):
    """Nadarajah-Haghighi lifetimes on t > 0, with survival exp(1 - (1 + rate * t) ** shape).

    The shape and the rate are the alpha and lambda of Nadarajah and Haghighi (2011).
    """

    name = "nadarajah-haghighi"
    parameters = (Parameter("shape", POSITIVE), Parameter("rate", POSITIVE, unit=RATE))

    def log_survival(self, xp: Namespace, t: Array, shape: Array, rate: Array) -> Array:
        exponent = capped_exp(xp, _log_exponent(xp, t, shape, rate))
        spent = exponent > 709  # the cumulative hazard overflows, and would spoil a gradient
        return xp.where(spent, -xp.inf, -xp.expm1(where_used(xp, ~spent, exponent, 1.0)))

    def log_cdf(self, xp: Namespace, t: Array, shape: Array, rate: Array) -> Array:
        return xp.log1mexp_exp(log_expm1_exp(xp, _log_exponent(xp, t, shape, rate)))

    def log_hazard(self, xp: Namespace, t: Array, shape: Array, rate: Array) -> Array:
        exponent = capped_exp(xp, _log_exponent(xp, t, shape, rate))
        return xp.log(shape) + xp.log(rate) + (exponent - xp.log1pexp(xp.log(rate) + xp.log(t)))

    def log_density(self, xp: Namespace, t: Array, shape: Array, rate: Array) -> Array:
        return self.log_hazard(xp, t, shape, rate) + self.log_survival(xp, t, shape, rate)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, shape: Array, rate: Array) -> Array:
        return xp.exp(log_expm1_exp(xp, xp.log(xp.log1p(-log_p)) - xp.log(shape)) - xp.log(rate))

    def mean(self, xp: Namespace, shape: Array, rate: Array) -> Array:
        # It is e * Gamma(1 / shape, 1) / (shape * rate). Past 1e17, that integral has reached its limit.
        a = 1 / xp.minimum(xp.maximum(shape, 1e-300), 1e17)
        log_integral = xp.gammaln(a) + xp.log_gammaincc(a, 1.0)
        return xp.exp(1 + log_integral - xp.log(shape) - xp.log(rate))
