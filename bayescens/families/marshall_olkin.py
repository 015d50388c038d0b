"""The generator that multiplies the odds of survival."""

from bayescens.arrays import Array, Namespace, log_sum
from bayescens.families.composed import Given
from bayescens.families.generator import Generator, LogTails
from bayescens.families.parameter import Parameter


class MarshallOlkin(Generator, label="marshall-olkin"):
    """The odds of survival are `tilt` times those under `base` (Marshall and Olkin 1997).

    With G the base's distribution function, S = tilt (1 - G) / (1 - (1 - tilt) (1 - G)). `base` is a family
    or its name. The result has its parameters, and then `tilt`.

    >>> round(float(MarshallOlkin("log-logistic")(shape=1, scale=1, tilt=3).quantile(0.5)), 6)
    3.0
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Parameter("tilt"))

    def _forward(self, xp: Namespace, base: LogTails, *own: Array) -> LogTails:
        return _from_log_odds(xp, base[0] - base[1] - xp.log(own[0]))

    def _backward(self, xp: Namespace, tails: LogTails, *own: Array) -> LogTails:
        return _from_log_odds(xp, tails[0] - tails[1] + xp.log(own[0]))

    def _log_hazard_ratio(self, xp: Namespace, base: LogTails, *own: Array) -> Array:
        return -log_sum(xp, [base[0], xp.log(own[0]) + base[1]])


def _from_log_odds(xp: Namespace, log_odds: Array) -> LogTails:
    return -xp.log1pexp(-log_odds), -xp.log1pexp(log_odds)
