"""The map between a bounded parameter and the whole line."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

import numpy as np

from bayescens.arrays import NUMPY, Array, Edge, Namespace, with_edges


@dataclass(frozen=True)
class Coordinate:
    """A free parameter's range. Its free coordinate is the log distance from its bound, or the log odds.

    An absent bound is None. The bounds may be symbolic. With neither, the coordinate is the distance from
    `origin` in any `unit`.
    """

    name: str
    low: Array = None
    high: Array = None
    unit: Array = None
    origin: Array = 0.0
    is_tied: ClassVar[bool] = False
    """Whether the map depends on other parameters, and so exists only once they are `given`."""

    def given(self, xp: Namespace, values: Mapping[str, Array]) -> "Coordinate":
        """The map at these values of the other parameters."""
        return self

    @classmethod
    def between(cls, name: str, low: float, high: float) -> "Coordinate":
        return cls(name, *(float(end) if math.isfinite(end) else None for end in (low, high)))

    @property
    def range(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    def place(self, xp: Namespace, z: Array) -> tuple[Array, Array]:
        """The parameter's value, which carries its exact distance from each bound, and the log Jacobian."""
        value, edges, log_slope = self._mapped(xp, z)
        return with_edges(value, edges), log_slope

    def _mapped(self, xp: Namespace, z: Array) -> tuple[Array, list[Edge], Array]:
        low, high = self.low, self.high
        if low is None and high is None:
            return (z, [], 0.0) if self.unit is None else (self.origin + self.unit * z, [], xp.log(self.unit))
        if high is None:
            return low + xp.exp(z), [Edge(low, z, True)], z
        if low is None:
            return high - xp.exp(-z), [Edge(high, -z, False)], -z
        log_width = xp.log(high - low)
        from_low, from_high = log_width - xp.log1pexp(-z), log_width - xp.log1pexp(z)
        value = xp.where(z < 0, low + xp.exp(from_low), high - xp.exp(from_high))
        edges = [Edge(low, from_low, True), Edge(high, from_high, False)]
        return value, edges, from_low + from_high - log_width

    @np.errstate(all="ignore")
    def value(self, z: Array, xp: Namespace = NUMPY) -> Array:
        """The parameter at a free coordinate, without edges. It rises with the coordinate."""
        return self._mapped(xp, z if xp.symbolic else np.asarray(z, float))[0]

    @np.errstate(all="ignore")
    def log_slope(self, z: Array, xp: Namespace = NUMPY) -> Array:
        """The log derivative of the parameter in its free coordinate."""
        return self._mapped(xp, z if xp.symbolic else np.asarray(z, float))[2]

    @np.errstate(all="ignore")
    def free(self, value: Array) -> Array:
        """The free coordinate of a value, infinite at and beyond the bounds."""
        value = np.clip(np.asarray(value, float), *self.range)
        if self.low is None and self.high is None:
            return value if self.unit is None else (value - self.origin) / self.unit
        z = 0.0 if self.low is None else np.log(value - self.low)
        return z if self.high is None else z - np.log(self.high - value)


@dataclass(frozen=True)
class _Tied(Coordinate):
    is_tied: ClassVar[bool] = True

    def _mapped(self, xp: Namespace, z: Array) -> tuple[Array, list[Edge], Array]:
        raise TypeError(f"the coordinate of {self.name} needs the other parameters.")

    def free(self, value: Array) -> Array:
        raise TypeError(f"the coordinate of {self.name} needs the other parameters.")


@dataclass(frozen=True)
class Sheared(_Tied):
    """The coordinate of an unbounded parameter plus some multiples of others."""

    _: KW_ONLY
    shear: tuple[tuple[str, Array], ...]

    def given(self, xp: Namespace, values: Mapping[str, Array]) -> Coordinate:
        return Coordinate(self.name, unit=self.unit, origin=-sum(c * values[n] for n, c in self.shear))


@dataclass(frozen=True)
class Limited(_Tied):
    """The coordinate of a parameter that must lie above, or below, a function of others too."""

    _: KW_ONLY
    limit: Callable[[Namespace, Mapping[str, Array]], Array] = field(compare=False)
    above: bool

    def given(self, xp: Namespace, values: Mapping[str, Array]) -> Coordinate:
        limit, low, high = self.limit(xp, values), self.low, self.high
        if self.above:
            return Coordinate(self.name, limit if low is None else xp.maximum(low, limit), high)
        return Coordinate(self.name, low, limit if high is None else xp.minimum(high, limit))
