"""The Lindley family."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, Parameter


def _bend(xp: Namespace, u: Array) -> Array:
    """(u - log(1 + u)) / u ** 2. For a small u it comes from the series of 2 * artanh(u / (2 + u))."""
    small = u < 0.1
    w, large = u / (2 + u), where_used(xp, ~small, u, 1.0)
    v = w * w
    series = 1 / 3 + v * (1 / 5 + v * (1 / 7 + v * (1 / 9 + v / 11)))
    return xp.where(small, (1 - w * (1 - w) * series) / (2 + u), (1 - xp.log1p(large) / large) / large)


def _log_cumulative_hazard(xp: Namespace, t: Array, theta: Array) -> Array:
    # With u = theta * t / (1 + theta) it is theta * u + (u - log(1 + u)), and neither term is negative.
    log_theta = xp.log(theta)
    log_u = xp.log(t) - xp.log1pexp(-log_theta)
    return log_theta + log_u + xp.log1p(xp.exp(log_u - log_theta) * _bend(xp, xp.exp(log_u)))


class Lindley(Family):
    """Lindley lifetimes on t > 0, with survival (1 + theta * t / (1 + theta)) * exp(-theta * t).

    The form is that of Lindley (1958). Its theta sets both the size and the shape, so the same lives in
    another unit of time make another model.
    """

    name = "lindley"
    parameters = (Parameter("theta", POSITIVE),)

    def log_survival(self, xp: Namespace, t: Array, theta: Array) -> Array:
        return -xp.exp(_log_cumulative_hazard(xp, t, theta))

    def log_cdf(self, xp: Namespace, t: Array, theta: Array) -> Array:
        return xp.log1mexp_exp(_log_cumulative_hazard(xp, t, theta))

    def log_hazard(self, xp: Namespace, t: Array, theta: Array) -> Array:
        return xp.log(theta) - xp.log1pexp(-xp.log(theta) - xp.log1p(t))

    def log_density(self, xp: Namespace, t: Array, theta: Array) -> Array:
        return xp.log(theta) - xp.log1pexp(-xp.log(theta)) + xp.log1p(t) - theta * t

    def inverse_log_survival(self, xp: Namespace, log_p: Array, theta: Array) -> Array:
        # Lambert's W gives this in closed form, but loses the lower tail. The cumulative hazard is convex
        # in x = theta * t, so Newton's method falls steadily from an upper bound.
        goal = xp.minimum(xp.maximum(-log_p, 1e-300), 1e300)
        rest, share = 1 / (1 + theta), 1 / (1 + 1 / xp.maximum(theta, 1e-300))
        x = xp.minimum(goal / share, goal + xp.sqrt(goal) * xp.sqrt(goal + 2))
        for _ in range(5):
            u = rest * x
            x = x - (share * x + u * (u * _bend(xp, u)) - goal) / (share + rest * u / (1 + u))
        return x / theta

    def mean(self, xp: Namespace, theta: Array) -> Array:
        return (1 + 1 / (1 + theta)) / theta
