"""The steps of a program that are more than one function of the namespace.

Each keeps the branch that it does not use finite, since that would spoil a symbolic gradient.
"""

import numpy as np

from bayescens.arrays.namespace import Array, Namespace, where_used

_NEGLIGIBLE = -37.0  # the log of a number that adds nothing to 1
_ROUNDING = 1e-14


def log_size(xp: Namespace, x: Array) -> Array:
    return xp.log(xp.abs(x))


def log_size_or_least(xp: Namespace, x: Array) -> Array:
    """A factor that is just off zero gives 0 / 0 its limit, as in (a ** x - 1) / (a - 1) at a = 1."""
    return xp.log(xp.where(xp._is_zero(x), 1e-300, xp.abs(x)))


def sign(xp: Namespace, x: Array) -> Array:
    return xp.where(x < 0, -1.0, 1.0)


def sign_past_rounding(xp: Namespace, x: Array) -> Array:
    """The sign of a sum of terms near 1, or 0 where rounding decides it."""
    return xp.where(x < -_ROUNDING, -1.0, xp.where(x > _ROUNDING, 1.0, 0.0))


def if_positive(xp: Namespace, sign: Array, log: Array) -> Array:
    return xp.where((sign < 0) & (log > -np.inf), np.nan, log)


def log_add(xp: Namespace, a: Array, b: Array) -> Array:
    if not xp.symbolic:
        # Several times quicker than logaddexp. fmin drops the nan of two equal infinities.
        return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0)))
    high, low = xp.where(a > b, a, b), xp.where(a > b, b, a)
    return high + xp.log1pexp(xp.where(low > -np.inf, low - high, low))


def finite(xp: Namespace, x: Array) -> Array:
    return xp.minimum(xp.maximum(x, -1e308), 1e308)


def log_near_one(xp: Namespace, log: Array, excess: Array) -> Array:
    """log(x), from a log that is accurate only far from 0, and x - 1."""
    near = xp.abs(log) < 0.1
    return xp.where(near, xp.log1p(where_used(xp, near, excess, 0.0)), log)


def bounded_exp(xp: Namespace, x: Array) -> Array:
    """exp(x) where only small results are used."""
    return xp.exp(where_used(xp, x < 1, x, 1.0))


def positive_part(xp: Namespace, x: Array) -> Array:
    return xp.where(x > 0, x, 0.0)


def bounded_expm1(xp: Namespace, x: Array) -> Array:
    """expm1(x) / exp(positive_part(x))."""
    share = xp.expm1(xp.where(x > 0, -x, x))
    return xp.where(x > 0, -share, share)


def log_size_or(xp: Namespace, x: Array, log_leading: Array) -> Array:
    """log|x|, from the log of x's leading term where that is all of it."""
    tiny = log_leading < _NEGLIGIBLE
    return xp.where(tiny, log_leading, xp.log(xp.abs(where_used(xp, ~tiny, x, 1.0))))


def log_gamma_tail(xp: Namespace, lower: bool, a: Array, log_x: Array, x: Array = None) -> Array:
    """A log incomplete gamma function, even for an x that underflows. Give x too where it is at hand."""
    tiny = log_x < -300
    first = a * where_used(xp, tiny, log_x, -300.0) - xp.gammaln(a + 1)
    x = xp.exp(xp.minimum(where_used(xp, ~tiny, log_x, 0.0), 700.0)) if x is None else x
    rest = (xp.log_gammainc if lower else xp.log_gammaincc)(a, where_used(xp, ~tiny, x, 1.0))
    return xp.where(tiny, first if lower else xp.log1mexp(where_used(xp, tiny, first, -1.0)), rest)


def log_beta_tail(xp: Namespace, a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """The log incomplete beta function, from the logs of x and of 1 - x."""
    swap = log_rest < -9
    a, b, log_x, log_rest = (
        xp.where(swap, *pair) for pair in ((b, a), (a, b), (log_rest, log_x), (log_x, log_rest))
    )
    x, front = xp.exp(log_x), a * log_x + b * log_rest - xp.log(a) - xp.betaln(a, b)
    # Where the function underflows, its continued fraction converges in a few steps.
    remote = (log_x < -60) | ((front < -600) & (x * (a + b) < a))
    log_p = xp.log(xp.betainc(a, b, where_used(xp, ~remote, x, a / (a + b))))
    if xp.symbolic or np.any(remote):
        x, fraction = where_used(xp, remote, x, 0.0), 1.0
        for m in range(5, -1, -1):
            fraction = 1 + (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2) * fraction)
            fraction = 1 - (a + m) / (a + 2 * m) * (a + b + m) * x / ((a + 2 * m + 1) * fraction)
        log_p = xp.where(remote, front - xp.log(fraction), log_p)
    return xp.where(swap, xp.log1mexp(where_used(xp, swap, log_p, -1.0)), log_p)
