"""The inverse Gaussian family.

With h = sqrt(lam / t), z = h * (t / mu - 1) and Mills' ratio R, the distribution function is the normal
density at z times R(-z) + R(z + 2 h), and the survival function is that density times R(z) - R(z + 2 h).
"""

import math

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.logs import LOG_ROOT_TWO_PI, capped_exp, log_quotient, mills_ratio
from bayescens.families.parameter import POSITIVE, TIME, Parameter

_EARLY = -0.5  # at this z each tail holds at least 0.3, so either gives the other without loss


def _score(xp: Namespace, t: Array, mu: Array, lam: Array) -> tuple[Array, Array]:
    """z and log(h)."""
    y, log_h = log_quotient(xp, t, mu), (xp.log(lam) - xp.log(t)) / 2
    sign = xp.where(y < 0, -1.0, 1.0)
    return -sign * xp.expm1(-sign * y) * capped_exp(xp, log_h + xp.where(y < 0, 0.0, y)), log_h


def _log_far_slope(xp: Namespace, low: Array, high: Array) -> Array:
    """log((R(low) - R(high)) / (high - low)), with the difference carried through R's continued fraction."""
    below, above, slope = low, high, 1.0
    for k in () if xp.symbolic else range(7, 0, -1):
        below, above, slope = low + k / below, high + k / above, 1 - k * slope / below / above
    return xp.log(slope) - xp.log(below) - xp.log(above)


def _close_slope(xp: Namespace, middle: Array, h: Array, ratio: Array) -> Array:
    """The same slope over a short step, from Taylor's series about its middle, where R is `ratio`."""
    sizes = [ratio, 1 - middle * ratio]  # of R's derivatives, whose signs alternate
    if xp.symbolic:
        return sizes[1]
    for k in range(1, 7):
        sizes.append(k * sizes[-2] - middle * sizes[-1])
    return sizes[1] + h * h / 6 * (sizes[3] + h * h / 20 * (sizes[5] + h * h / 42 * sizes[7]))


def _log_ratio(xp: Namespace, z: Array, log_h: Array) -> Array:
    """The log of a tail over the normal density at z: the lower tail where z is early, or else the upper."""
    # The series would take minutes to compile. A graph has their first terms alone, and keeps ten digits.
    far_from, close_below = (1e3, 1e-5) if xp.symbolic else (20.0, 0.03)
    h, early, far = capped_exp(xp, log_h), z < _EARLY, z > far_from
    close = (h < close_below) & ~far  # never early, since z > -h
    place = xp.where(early, -z, xp.where(close, z + h, z))
    first, second = mills_ratio(xp, place), mills_ratio(xp, z + 2 * h)
    near = xp.where(close, _close_slope(xp, place, h, first), first + xp.where(early, second, -second))
    low = where_used(xp, far, z, far_from)
    found = xp.where(far, _log_far_slope(xp, low, low + 2 * h), xp.log(where_used(xp, ~far, near, 1.0)))
    return found + xp.where(close | far, math.log(2) + log_h, 0.0)


def _log_tail(xp: Namespace, z: Array, log_h: Array, lower: bool) -> Array:
    known = _log_ratio(xp, z, log_h) - z * z / 2 - LOG_ROOT_TWO_PI
    # Past -800 the other tail is 1 to the last bit, and the gradient of this one may overflow.
    other = xp.log1mexp(xp.maximum(known, -800.0))
    return xp.where(z < _EARLY, *((known, other) if lower else (other, known)))


class InverseGaussian(Family):
    """Inverse Gaussian lifetimes on t > 0, with mean mu and variance mu ** 3 / lam.

    The density is sqrt(lam / (2 * pi * t ** 3)) * exp(-lam * (t - mu) ** 2 / (2 * mu ** 2 * t)), as in
    Tweedie (1957), whose lambda is lam. Both parameters are times.
    """

    name = "inverse-gaussian"
    parameters = (Parameter("mu", POSITIVE, unit=TIME), Parameter("lam", POSITIVE, unit=TIME))

    def log_survival(self, xp: Namespace, t: Array, mu: Array, lam: Array) -> Array:
        return _log_tail(xp, *_score(xp, t, mu, lam), lower=False)

    def log_cdf(self, xp: Namespace, t: Array, mu: Array, lam: Array) -> Array:
        return _log_tail(xp, *_score(xp, t, mu, lam), lower=True)

    def log_density(self, xp: Namespace, t: Array, mu: Array, lam: Array) -> Array:
        z, log_h = _score(xp, t, mu, lam)
        return log_h - xp.log(t) - z * z / 2 - LOG_ROOT_TWO_PI

    def log_hazard(self, xp: Namespace, t: Array, mu: Array, lam: Array) -> Array:
        z, log_h = _score(xp, t, mu, lam)
        early = self.log_density(xp, t, mu, lam) - self.log_survival(xp, t, mu, lam)
        return xp.where(z < _EARLY, early, log_h - xp.log(t) - _log_ratio(xp, z, log_h))

    def mean(self, xp: Namespace, mu: Array, lam: Array) -> Array:
        return mu + 0 * xp.log(lam)
