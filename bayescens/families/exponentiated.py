"""The generators that raise a tail to a power."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.composed import Given
from bayescens.families.generator import Generator, LogTails, unless_rounded_away
from bayescens.families.parameter import Parameter

_TINY = -37.0  # the log of a probability q below which -log(1 - q) is q to the last bit


class Exponentiated(Generator, label="exponentiated"):
    """F = G ** power, where G is the distribution function of `base` (Gupta, Gupta and Gupta 1998).

    `base` is a family or its name. The result has its parameters, and then `power`.

    >>> round(float(Exponentiated("exponential")(rate=1, power=2).mean()), 6)
    1.5
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Parameter("power"))

    def _forward(self, xp: Namespace, base: LogTails, *own: Array) -> LogTails:
        return _raised(xp, base, xp.log(own[0]))

    def _backward(self, xp: Namespace, tails: LogTails, *own: Array) -> LogTails:
        return _raised(xp, tails, -xp.log(own[0]))

    def _log_hazard_ratio(self, xp: Namespace, base: LogTails, *own: Array) -> Array:
        return _log_hazard_ratio(xp, base, xp.log(own[0]))


class Kumaraswamy(Generator, label="kumaraswamy"):
    """S = (1 - G ** a) ** b, where G is the distribution function of `base` (Cordeiro and de Castro 2011).

    `base` is a family or its name. The result has its parameters, and then `a` and `b`.

    >>> round(float(Kumaraswamy("exponential")(rate=1, a=1, b=4).mean()), 6)
    0.25
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Parameter("a"), Parameter("b"))

    def _forward(self, xp: Namespace, base: LogTails, *own: Array) -> LogTails:
        return _raised(xp, _raised(xp, base, xp.log(own[0]))[::-1], xp.log(own[1]))[::-1]

    def _backward(self, xp: Namespace, tails: LogTails, *own: Array) -> LogTails:
        return _raised(xp, _raised(xp, tails[::-1], -xp.log(own[1]))[::-1], -xp.log(own[0]))

    def _log_hazard_ratio(self, xp: Namespace, base: LogTails, *own: Array) -> Array:
        return _log_hazard_ratio(xp, base, xp.log(own[0])) + xp.log(own[1])


def _log_depth(xp: Namespace, tails: LogTails) -> Array:
    """log(-log p), from the logs of p and 1 - p."""
    near_one = tails[1] < _TINY
    return xp.where(near_one, tails[1], xp.log(-where_used(xp, ~near_one, tails[0], -1.0)))


def _raised(xp: Namespace, tails: LogTails, log_power: Array) -> LogTails:
    """The logs of p ** power and of its complement."""
    depth = _log_depth(xp, tails) + log_power
    return -xp.exp(depth), xp.log1mexp_exp(depth)


def _log_hazard_ratio(xp: Namespace, base: LogTails, log_power: Array) -> Array:
    """The log of power * G ** (power - 1) * (1 - G) / (1 - G ** power), which tends to 0."""
    log_cdf, log_survival = _raised(xp, base, log_power)
    ratio = log_power + log_cdf - base[0] + base[1] - log_survival
    ratio = unless_rounded_away(xp, ratio, base[0], log_cdf)
    return xp.where((base[1] < _TINY) & (log_survival < _TINY), 0.0, ratio)
