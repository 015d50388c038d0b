"""The generalized gamma family."""

from bayescens.arrays import Array, Namespace, log_gamma
from bayescens.families.base import Family
from bayescens.families.parameter import LOG_TIME, POSITIVE, REAL, Parameter, Skew


class GeneralizedGamma(Family):
    """Prentice's form: with w = (log t - mu) / sigma, exp(q w) / q ** 2 is Gamma(1 / q ** 2, 1).

    It is the Weibull at q = 1, the gamma at q = sigma, the lognormal at q = 0 and the inverse Weibull at
    q = -1. The mean is finite for sigma q > -1.
    """

    name = "generalized-gamma"
    parameters = (Parameter("mu", REAL, unit=LOG_TIME), Parameter("sigma", POSITIVE), Skew("q", ordinary=1.5))

    def log_survival(self, xp: Namespace, t: Array, mu: Array, sigma: Array, q: Array) -> Array:
        return log_gamma.log_survival(xp, (xp.log(t) - mu) / sigma, q)

    def log_cdf(self, xp: Namespace, t: Array, mu: Array, sigma: Array, q: Array) -> Array:
        return log_gamma.log_survival(xp, (mu - xp.log(t)) / sigma, -q)

    def log_density(self, xp: Namespace, t: Array, mu: Array, sigma: Array, q: Array) -> Array:
        log_t = xp.log(t)
        return log_gamma.log_density(xp, (log_t - mu) / sigma, q) - log_t - xp.log(sigma)

    def log_hazard(self, xp: Namespace, t: Array, mu: Array, sigma: Array, q: Array) -> Array:
        log_t = xp.log(t)
        return log_gamma.log_hazard(xp, (log_t - mu) / sigma, q) - log_t - xp.log(sigma)

    def inverse_log_survival(self, xp: Namespace, log_p: Array, mu: Array, sigma: Array, q: Array) -> Array:
        return xp.exp(mu + sigma * log_gamma.inverse_log_survival(xp, log_p, q))

    def inverse_log_cdf(self, xp: Namespace, log_p: Array, mu: Array, sigma: Array, q: Array) -> Array:
        return xp.exp(mu - sigma * log_gamma.inverse_log_survival(xp, log_p, -q))

    def mean(self, xp: Namespace, mu: Array, sigma: Array, q: Array) -> Array:
        return xp.exp(mu + log_gamma.log_mean_exp(xp, sigma, q))
