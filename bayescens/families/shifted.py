"""Lives that cannot end before a threshold."""

from dataclasses import replace

from bayescens.arrays import Array, Edge, Namespace, with_edges
from bayescens.families.composed import Given, Values, Wrapper
from bayescens.families.distribution import invert_tails
from bayescens.families.parameter import Domain, Parameter


class Shifted(Wrapper, label="shifted"):
    """F(t) = G(t - threshold): the three-parameter Weibull or lognormal, the two-parameter exponential.

    G is the distribution function of `base`, a family or its name. The result has its parameters, and then
    `threshold`, which is at least 0.

    >>> round(float(Shifted("exponential")(rate=2, threshold=10).mean()), 6)
    10.5
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Parameter("threshold", Domain(0.0, low_closed=True), ends="lower"))

    def _kept(self, parameter: Parameter) -> Parameter:
        return replace(parameter, ends=None)

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        (threshold,), (low, high) = self._own(values), super()._support(xp, values)
        return threshold + low if self._has_ends else threshold, None if high is None else threshold + high

    def _age(self, xp: Namespace, t: Array, values: Values) -> Array:
        """The time since the threshold, whose log stays exact however near the two are."""
        (threshold,) = self._own(values)
        age = xp.gap(t, threshold)
        return age if self._has_ends else with_edges(age, [Edge(0.0, xp.log_gap(t, threshold), True)])

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logsf(self._age(xp, t, values))

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logcdf(self._age(xp, t, values))

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logpdf(self._age(xp, t, values))

    def log_hazard(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log failure rate at a time inside the support."""
        return self._inside(xp, values)._log_hazard(self._age(xp, t, values))

    def mean(self, xp: Namespace, /, **values: Array) -> Array:
        """The mean life, which may be infinite."""
        return self._own(values)[0] + self._base(xp, values).mean()

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        return self._own(values)[0] + invert_tails(self._base(xp, values), log_cdf, log_survival)
