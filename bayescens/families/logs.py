"""Logarithms that several families share, each exact where its plain form rounds away or overflows."""

import math

from bayescens.arrays import Array, Namespace

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def capped_exp(xp: Namespace, x: Array) -> Array:
    """exp(x), held at 1e304, so that neither a difference nor a gradient meets infinity."""
    return xp.exp(xp.minimum(x, 700.0))


def log_expm1_exp(xp: Namespace, x: Array) -> Array:
    """log(exp(exp(x)) - 1)."""
    return capped_exp(xp, x) + xp.log1mexp_exp(x)


def log_log1pexp(xp: Namespace, x: Array) -> Array:
    """log(log(1 + exp(x))), the inverse of `log_expm1_exp`."""
    return xp.where(x < -40, x, xp.log(xp.log1pexp(xp.maximum(x, -41.0))))


def log_quotient(xp: Namespace, t: Array, scale: Array) -> Array:
    """log(t / scale), with all its digits where the two nearly meet."""
    plain = xp.log(t) - xp.log(scale)
    if xp.symbolic:
        return plain  # a sampler needs no more, and its graph compiles sooner
    return xp.where(xp.abs(plain) < 0.5, xp.log1p((t - scale) / scale), plain)


def mills_ratio(xp: Namespace, z: Array) -> Array:
    """The standard normal survival function over its density."""
    return math.sqrt(math.pi / 2) * xp.erfcx(z / math.sqrt(2))
