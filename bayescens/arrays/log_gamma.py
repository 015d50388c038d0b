"""The log-gamma law in Prentice's form: exp(q w) / q ** 2 is Gamma(1 / q ** 2, 1), and w is normal at q = 0.

Near q = 0 the usual formulas cancel, so series in q and u = q w stand in for them. Each is exact to rounding
where it hands over, which leaves no step for a finite difference to find.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from bayescens.arrays.namespace import Array, Floats, Namespace, where_used, without_gradient

_SMALL_Q = 0.2
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_TINY = -40.0  # the log of an x below which Gamma(a, 1) has the probability x ** a / Gamma(a + 1)
_REMOTE = -1e5  # a log tail past which its difference from the log density loses more than a series does

# The coefficients of power series, from the constant up.
_EXP_REMAINDER = np.array([1 / math.factorial(k + 2) for k in range(17)])  # (exp(u) - 1 - u) / u ** 2
_LOG_REMAINDER = np.array([(-1) ** k / ((k + 1) * (k + 2)) for k in range(15)])
_STIRLING = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360])
_NORMAL_TO_W = np.array([1, -1 / 6, 1 / 36, -1 / 270, 1 / 4320])  # w / z in q z, where z ** 2 / 2 is the drop


def _series_power(series: Floats, exponent: float) -> Floats:
    """A power of a series that begins with 1, by Miller's recurrence."""
    result = np.ones(len(series))
    for n in range(1, len(series)):
        k = np.arange(1, n + 1)
        result[n] = ((exponent + 1) * k - n) * series[k] @ result[n - k] / n
    return result


def _temme_coefficients(orders: int, terms: int) -> Floats:
    """The c_k of Temme's uniform expansion (DLMF 8.12), a row for each, as series in u."""
    inverse_factorials = np.array([1 / math.factorial(k + 1) for k in range(terms + 2 * orders + 1)])
    u_over_expm1 = _series_power(inverse_factorials[:-1], -1)
    rows = [(u_over_expm1 - _series_power(2 * inverse_factorials[1:], -0.5))[1:]]
    while len(rows) < orders:
        # Each is the last one's slope, less its slope at 0, over expm1(u).
        slope = np.polynomial.polynomial.polyder(rows[-1])[1:]
        rows.append(np.convolve(slope, u_over_expm1)[: len(slope)])
    return np.array([row[:terms] for row in rows])


_TEMME = _temme_coefficients(orders=9, terms=20)


def _polynomial(xp: Namespace, coefficients: Array, x: Array) -> Array:
    if xp.symbolic:  # the gradient of Horner's rule takes PyTensor minutes to simplify
        terms = x[..., None] ** np.arange(1.0, len(coefficients)) * coefficients[1:]
        return coefficients[0] + terms.sum(axis=-1)
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


def _either(
    xp: Namespace, case: Array, first: Callable[..., Array], second: Callable[..., Array], *args: Array
) -> Array:
    """``first(xp, *args)`` where the case holds, and `second` elsewhere.

    NumPy computes each only where it is used. A graph computes both everywhere, so it gives the idle one
    arguments at which its gradient is finite: 0 for `first`, and -0.5 for `second`.
    """
    if xp.symbolic:
        case = without_gradient(case)
        return xp.where(
            case,
            first(xp, *(xp.where(case, x, 0.0) for x in args)),
            second(xp, *(xp.where(case, -0.5, x) for x in args)),
        )
    if not np.any(case):
        return second(xp, *args)
    case, *arrays = np.broadcast_arrays(case, *args)
    result = np.empty(case.shape)
    for used, branch in ((case, first), (~case, second)):
        if used.any():
            result[used] = branch(xp, *(x[used] for x in arrays))
    return result


def _one_step(function: Callable[..., Array]) -> Callable[..., Array]:
    """A function that looks at its arguments' values, so a formula that is being followed takes it whole."""

    @wraps(function)
    def whole(xp: Any, *args: Array) -> Array:
        if isinstance(xp, Namespace):
            return function(xp, *args)
        return xp.step(f"log_gamma.{function.__name__}", *args)

    return whole


def _stirling_error(xp: Namespace, q: Array) -> Array:
    """What Stirling's formula leaves of log Gamma(1 / q ** 2)."""

    def series(xp: Namespace, q: Array) -> Array:
        return q * q * _polynomial(xp, _STIRLING, (q * q) ** 2)

    def difference(xp: Namespace, q: Array) -> Array:
        shape, log_shape = 1 / (q * q), -2 * xp.log(xp.abs(q))
        return xp.gammaln(shape + 1) - (shape + 0.5) * log_shape + shape - _LOG_ROOT_TWO_PI

    return _either(xp, xp.abs(q) < _SMALL_Q, series, difference, q)


@_one_step
def log_density(xp: Namespace, w: Array, q: Array) -> Array:
    """The log density of w."""

    def series(xp: Namespace, w: Array, q: Array) -> Array:
        return w * w * _polynomial(xp, _EXP_REMAINDER[:9], q * w)

    def difference(xp: Namespace, w: Array, q: Array) -> Array:
        u = xp.minimum(q * w, 1e300)
        return (xp.expm1(u) - u) / (q * q)

    near = xp.abs(q) < _SMALL_Q / 4
    if xp.symbolic or np.any(near):
        near = near & (xp.abs(q * w) < 0.08)
    return -(_stirling_error(xp, q) + _LOG_ROOT_TWO_PI) - _either(xp, near, series, difference, w, q)


@_one_step
def log_survival(xp: Namespace, w: Array, q: Array) -> Array:
    """The log probability above w. That below w is the same function of -w and -q."""
    near = (xp.abs(q) < _SMALL_Q) & (xp.abs(q * w) < 1)
    return _either(xp, near, _temme_tail, _gamma_tail, w, q)


def _temme_tail(xp: Namespace, w: Array, q: Array) -> Array:
    """The normal tail at the z with the same drop in log density, and Temme's correction to it."""
    u, orders, terms = q * w, *_TEMME.shape
    z = w * xp.sqrt(2 * _polynomial(xp, _EXP_REMAINDER, u))
    if xp.symbolic:
        c = _TEMME[:, 0] + u[..., None] ** np.arange(1.0, terms) @ _TEMME[:, 1:].T
        correction = (c * q[..., None] ** np.arange(1.0, 2 * orders, 2)).sum(axis=-1)
    else:
        correction = q * _polynomial(xp, _TEMME @ _powers(u, terms), q * q)
    side = xp.where(w < 0, -1.0, 1.0)
    ratio = xp.erfcx(side * z / math.sqrt(2)) / 2 + side * correction / math.sqrt(2 * math.pi)
    beyond = xp.log(ratio) - z * z / 2
    return xp.where(w < 0, xp.log1p(-xp.exp(beyond)), beyond)


def _powers(x: Floats, count: int) -> Floats:
    powers = np.ones((count, len(x)))
    for k in range(1, count):
        np.multiply(powers[k - 1], x, out=powers[k])
    return powers


def _gamma_tail(xp: Namespace, w: Array, q: Array) -> Array:
    """The incomplete gamma function, whose lower tail is the upper one of w where q < 0."""
    shape, log_x = 1 / (q * q), q * w - 2 * xp.log(xp.abs(q))
    tiny = log_x < _TINY
    leading = where_used(xp, tiny, shape * log_x - xp.gammaln(shape + 1), -1.0)
    # An x of 0 costs NumPy nothing. A graph needs one with a gradient.
    x = xp.exp(
        xp.where(tiny, 0.0, xp.minimum(log_x, 700.0)) if xp.symbolic else xp.where(tiny, -np.inf, log_x)
    )
    rest = xp._log_gamma_tail(shape, x, lower=q < 0)
    if not (xp.symbolic or tiny.any()):
        return rest
    return xp.where(tiny, xp.where(q < 0, leading, xp.log1mexp(leading)), rest)


@_one_step
def log_hazard(xp: Namespace, w: Array, q: Array) -> Array:
    """The log hazard of w."""
    log_tail = log_survival(xp, w, q)
    remote = log_tail < _REMOTE
    far = where_used(xp, remote, w, 1.0)
    # Far out, the hazard is g + g' / g, where g = expm1(u) / q is the rate at which the log density falls.
    u = q * far
    size = xp.maximum(xp.abs(u), 1e-100)
    log_fall = xp.log(far) + xp.log(-xp.expm1(-size) / size) + xp.maximum(u, 0.0)
    return xp.where(remote, log_fall + xp.log1pexp(u - 2 * log_fall), log_density(xp, w, q) - log_tail)


@_one_step
def inverse_log_survival(xp: Namespace, log_p: Array, q: Array) -> Array:
    """The w with this log probability above it. It is nan where only a numerical search can find it."""
    z = -xp.ndtri_exp(log_p)
    near = (xp.abs(q) < _SMALL_Q) & (xp.abs(q * z) < 0.7)

    def from_normal(xp: Namespace, log_p: Array, q: Array, z: Array) -> Array:
        w = z * _polynomial(xp, _NORMAL_TO_W, q * z) - q / 3
        for _ in range(3):
            w = _newton_step(xp, _temme_tail, w, log_p, q)
        return w

    def from_gamma(xp: Namespace, log_p: Array, q: Array, z: Array) -> Array:
        w = _gamma_quantile(xp, log_p, q)
        # gammaincinv has no gradient in its shape. A step from the root has that of the root.
        return _newton_step(xp, _gamma_tail, without_gradient(w), log_p, q) if xp.symbolic else w

    return _either(xp, near, from_normal, from_gamma, log_p, q, z)


def _newton_step(xp: Namespace, log_tail: Callable[..., Array], w: Array, log_p: Array, q: Array) -> Array:
    height = log_tail(xp, w, q)
    return w + (height - log_p) * xp.exp(height - log_density(xp, w, q))


def _gamma_quantile(xp: Namespace, log_p: Array, q: Array) -> Array:
    """The quantile through x, the gamma variable."""
    shape = 1 / (q * q)
    # The log x at which the first term of the lower tail's series has the probability. It falls short.
    leading = (xp.where(q < 0, log_p, xp.log1mexp(log_p)) + xp.gammaln(shape + 1)) / shape
    start = (leading - xp.log(shape)) / q

    def by_library(xp: Namespace, log_p: Array, q: Array, start: Array) -> Array:
        shape, p = 1 / (q * q), xp.where(log_p > -700, xp.exp(log_p), math.nan)
        x = _either(
            xp, q < 0, lambda xp, *a: xp.gammaincinv(*a), lambda xp, *a: xp.gammainccinv(*a), shape, p
        )
        return xp.log(x / shape) / q

    def by_newton(xp: Namespace, log_p: Array, q: Array, start: Array) -> Array:
        mirrored, log_below = -start, xp.log1mexp(log_p)
        for _ in range(6):
            mirrored = _newton_step(xp, _gamma_tail, mirrored, log_below, -q)
        return -mirrored

    if xp.symbolic:
        return xp.where(leading < _TINY, start, by_library(xp, log_p, q, start))
    # SciPy takes ten times as long to invert the upper tail at a small x.
    small = (q > 0) & (leading < -0.7)
    return xp.where(leading < _TINY, start, _either(xp, small, by_newton, by_library, log_p, q, start))


def log_mean_exp(xp: Namespace, sigma: Array, q: Array) -> Array:
    """The log of the mean of exp(sigma w), which is infinite where sigma q <= -1."""

    def series(xp: Namespace, v: Array) -> Array:
        return _polynomial(xp, _LOG_REMAINDER, v)

    def difference(xp: Namespace, v: Array) -> Array:
        return ((1 + v) * xp.log1p(v) - v) / (v * v)

    exists = sigma * q > -1
    v = xp.where(exists, sigma * q, 0.0)
    leading = sigma * sigma * _either(xp, xp.abs(v) < 0.1, series, difference, v)
    rest = _stirling_error(xp, q / xp.sqrt(1 + v)) - _stirling_error(xp, q) - xp.log1p(v) / 2
    return xp.where(exists, leading + rest, math.inf)
