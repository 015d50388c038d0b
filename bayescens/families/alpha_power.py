"""The alpha power generator."""

from bayescens.arrays import Array, Namespace, log_sum, where_used
from bayescens.families.composed import Given, both_tails
from bayescens.families.generator import Generator, LogTails
from bayescens.families.parameter import Parameter


class AlphaPower(Generator, label="alpha-power"):
    """F = (alpha ** G - 1) / (alpha - 1), and G itself at alpha = 1 (Mahdavi and Kundu 2017).

    G is the distribution function of `base`, a family or its name. The result has its parameters, and then
    `alpha`.

    >>> round(float(AlphaPower("exponential")(rate=2, alpha=1).mean()), 6)
    0.5
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Parameter("alpha"))

    # The survival function is the same map of 1 - G, with 1 / alpha.
    def _forward(self, xp: Namespace, base: LogTails, *own: Array) -> LogTails:
        c = xp.log(own[0])
        return both_tails(xp, _log_tilted(xp, base[0], c), _log_tilted(xp, base[1], -c))

    def _backward(self, xp: Namespace, tails: LogTails, *own: Array) -> LogTails:
        c = xp.log(own[0])
        return both_tails(xp, _log_untilted(xp, tails, c), _log_untilted(xp, tails[::-1], -c))

    def _log_hazard_ratio(self, xp: Namespace, base: LogTails, *own: Array) -> Array:
        return -_log_exprel(xp, xp.log(own[0]) * xp.exp(base[1]))


def _log_exprel(xp: Namespace, x: Array) -> Array:
    """log((exp(x) - 1) / x), which is smooth through 0."""
    small = xp.abs(x) < 1e-2
    size = xp.abs(where_used(xp, ~small, x, 1.0))
    series = x / 2 + x**2 / 24 - x**4 / 2880
    return xp.where(small, series, xp.maximum(x, 0.0) + xp.log1mexp(-size) - xp.log(size))


def _log_tilted(xp: Namespace, log_p: Array, c: Array) -> Array:
    """log(expm1(c p) / expm1(c))."""
    return log_p + _log_exprel(xp, c * xp.exp(log_p)) - _log_exprel(xp, c)


def _log_untilted(xp: Namespace, tails: LogTails, c: Array) -> Array:
    """Its inverse, log(log1p(y) / c) with y = expm1(c) q, from the logs of q and 1 - q."""
    log_linear = tails[0] + _log_exprel(xp, c)
    y = c * xp.exp(xp.minimum(log_linear, 700.0))
    tiny, small = xp.abs(y) < 1e-8, xp.abs(y) < 0.5
    middling = where_used(xp, small & ~tiny, y, 0.1)
    near = log_linear + xp.where(tiny, -y / 2, xp.log(xp.log1p(middling) / middling))
    far = log_sum(xp, [tails[1], tails[0] + c]) / where_used(xp, ~small, c, 1.0)
    return xp.where(small, near, xp.log(where_used(xp, ~small, far, 1.0)))
