"""The reflected power family."""

from bayescens.arrays import Array, Namespace, where_used
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, TIME, Domain, Parameter


class ReflectedPower(Family):
    """Lifetimes on (location, scale), with survival ((scale - t) / (scale - location)) ** shape.

    The location stays at 0 unless it is given a prior or another value.
    """

    name = "reflected-power"
    parameters = (
        Parameter("shape", POSITIVE),
        Parameter("scale", POSITIVE, unit=TIME, ends="upper"),
        Parameter("location", Domain(0.0, low_closed=True), unit=TIME, ends="lower", held_at=0.0),
    )

    def _log_unspent(self, xp: Namespace, t: Array, scale: Array, location: Array) -> Array:
        """The log of the share of the support that lies beyond t, to full precision where that is near 1."""
        spent = xp.gap(t, location) / (scale - location)
        early = spent < 0.5
        late = xp.log_gap(scale, t) - xp.log(scale - location)
        return xp.where(early, xp.log1p(-where_used(xp, early, spent, 0.0)), late)

    def log_survival(self, xp: Namespace, t: Array, shape: Array, scale: Array, location: Array) -> Array:
        return shape * self._log_unspent(xp, t, scale, location)

    def log_density(self, xp: Namespace, t: Array, shape: Array, scale: Array, location: Array) -> Array:
        log_unspent = self._log_unspent(xp, t, scale, location)
        return (shape - 1) * log_unspent + (xp.log(shape) - xp.log(scale - location))

    def inverse_log_survival(
        self, xp: Namespace, log_p: Array, shape: Array, scale: Array, location: Array
    ) -> Array:
        return location - (scale - location) * xp.expm1(log_p / shape)

    def mean(self, xp: Namespace, shape: Array, scale: Array, location: Array) -> Array:
        return location + (scale - location) / (shape + 1)
