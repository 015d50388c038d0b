"""The law of a life's reciprocal."""

from bayescens.arrays import Array, Edge, Namespace, with_edges
from bayescens.errors import ModelError
from bayescens.families.composed import Given, Values, Wrapper
from bayescens.families.distribution import Distribution, invert_tails
from bayescens.families.parameter import Parameter, PowerRate, Unit

_INVERTED = {Unit.TIME: Unit.RATE, Unit.RATE: Unit.TIME}


class Inverse(Wrapper, label="inverse"):
    """The law of 1 / T, where T follows `base`: F(t) = 1 - G(1 / t).

    `base` is a family or its name, and its parameters keep their meaning for T. So its scale is a rate here,
    and its rate a scale. Raises ModelError for a base whose lives may be infinite.

    >>> round(float(Inverse("gamma")(shape=3, scale=0.25).mean()), 6)
    2.0
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base)
        if self._is_defective:
            raise ModelError(
                f"some lives of {self.base.name} are infinite, and their inverses would be 0. Put Inverse "
                "inside Limited."
            )

    def _kept(self, parameter: Parameter) -> Parameter:
        unit = Unit.NONE if isinstance(parameter, PowerRate) else _INVERTED.get(parameter.unit, Unit.NONE)
        return Parameter(parameter.name, parameter.domain, unit=unit, held_at=parameter.held_at)

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        low, high = super()._support(xp, values)
        is_bounded = any(p.ends == "lower" and not p.domain.contains(0.0) for p in self.base.parameters)
        return 0.0 if high is None else 1 / high, 1 / low if is_bounded else None

    def _at(self, xp: Namespace, t: Array, values: Values) -> tuple[Distribution, Array]:
        """The base, and the reciprocal of t."""
        if self._has_ends:
            return self._base(xp, values), 1 / t
        return self._inside(xp, values), with_edges(1 / t, [Edge(0.0, -xp.log(t), True)])

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return Distribution.logcdf(*self._at(xp, t, values))

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return Distribution.logsf(*self._at(xp, t, values))

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return Distribution.logpdf(*self._at(xp, t, values)) - 2 * xp.log(t)

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        return 1 / invert_tails(self._base(xp, values), log_survival, log_cdf)
