"""How a family declares its parameters."""

import enum
import keyword
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from bayescens.arrays import Array
from bayescens.errors import ModelError, refuse_unknown


@dataclass(frozen=True)
class Domain:
    """The interval in which a parameter lies. An end belongs to it only where marked closed."""

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    low_closed: bool = False
    high_closed: bool = False

    def contains(self, value: Array) -> Array:
        """Whether each value lies in the domain."""
        above = value >= self.low if self.low_closed else value > self.low
        return above & (value <= self.high if self.high_closed else value < self.high)

    def __str__(self) -> str:
        opening, closing = "[" if self.low_closed else "(", "]" if self.high_closed else ")"
        return f"{opening}{self.low:g}, {self.high:g}{closing}"


class Unit(enum.Enum):
    """How a parameter changes with the unit of time. Default priors and starting values follow it."""

    NONE = "none"
    TIME = "time"
    RATE = "rate"
    LOG_TIME = "log time"


POSITIVE = Domain(0.0)
"""The numbers above 0."""
REAL = Domain()
TIME, RATE, LOG_TIME = Unit.TIME, Unit.RATE, Unit.LOG_TIME
_TAKEN = ("self", "xp", "t", "seed", "family")


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family.

    `ends` is "upper" or "lower" where the parameter is that end of the support, which makes its unit TIME.
    `held_at` is the value at which it stays unless it is given a prior or another value.
    """

    name: str
    domain: Domain = POSITIVE
    _: KW_ONLY
    unit: Unit = Unit.NONE
    ends: Literal["lower", "upper"] | None = None
    held_at: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.isidentifier() or self.name in _TAKEN:
            raise ModelError(
                f"a parameter needs a Python name other than {', '.join(_TAKEN)}, not {self.name!r}."
            )
        if keyword.iskeyword(self.name):
            raise ModelError(
                f"Python keeps the word {self.name} for itself. Name the parameter {self.name}_."
            )
        if not isinstance(self.domain, Domain) or not self.domain.low < self.domain.high:
            raise ModelError(f"the domain of {self.name} must be POSITIVE, REAL or a Domain(low, high).")
        if not isinstance(self.unit, Unit):
            raise ModelError(f"the unit of {self.name} must be TIME, RATE or LOG_TIME, not {self.unit!r}.")
        if self.ends not in (None, "lower", "upper"):
            raise ModelError(f"ends must be 'lower' or 'upper', not {self.ends!r}.")
        if self.ends and self.unit is Unit.NONE:
            object.__setattr__(self, "unit", Unit.TIME)
        if self.held_at is not None:
            checked_value(self, self.held_at)

    def _rescaled(self, values: Mapping[str, Array], factor: float) -> Array:
        """Its value once every time is multiplied by `factor`."""
        if self.unit is Unit.LOG_TIME:
            return values[self.name] + math.log(factor)
        return values[self.name] * {Unit.TIME: factor, Unit.RATE: 1 / factor}.get(self.unit, 1)


@dataclass(frozen=True)
class PowerRate(Parameter):
    """The rate of a cumulative hazard ``rate * t ** power``, whose unit depends on the parameter `power`."""

    _: KW_ONLY
    power: str
    unit: Unit = Unit.RATE

    def _rescaled(self, values: Mapping[str, Array], factor: float) -> Array:
        return values[self.name] * factor ** -values[self.power]


@dataclass(frozen=True)
class Coefficient(Parameter):
    """The multiplier of one column of a formula, whose name need not be one of Python's."""

    domain: Domain = REAL
    _: KW_ONLY
    size: float = field(compare=False)
    """The value that moves its predictor by 1 across the tested conditions."""
    moderate: float
    """The standard deviation of a moderate prior, in such sizes."""
    centring: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    """Plus these multiples of others, it is the coefficient that its term has when they are centred."""

    def __post_init__(self) -> None:
        pass

    def shift(self, values: Mapping[str, Array]) -> Array:
        """What `centring` adds to it."""
        return sum(multiple * values[name] for name, multiple in self.centring)


@dataclass(frozen=True)
class Skew(Parameter):
    """A pure number of either sign in which the likelihood levels off both ways, as it does in Prentice's q.

    `ordinary` is the standard deviation of its default prior where the data do not rule the plateaus out.
    """

    domain: Domain = REAL
    _: KW_ONLY
    ordinary: float


@dataclass(frozen=True)
class Share(Parameter):
    """The share of some units that goes to one group, while the rest goes to `others` more."""

    domain: Domain = Domain(0.0, 1.0)
    _: KW_ONLY
    others: int = 1


def example_value(parameter: Parameter, level: float) -> float:
    """An unremarkable value, which moves across the domain as the level goes from 0 to 1."""
    low, high = parameter.domain.low, parameter.domain.high
    if math.isfinite(high - low):
        return low + round(level, 2) * (high - low)
    if low == -math.inf and high == math.inf:
        return round(4 * level - 2, 2)
    distance = round(0.3 * 16**level, 2)
    return low + distance if math.isfinite(low) else high - distance


def checked_value(parameter: Parameter, value: Any) -> Array:
    """A user's value as floats. It must lie in the parameter's domain."""
    try:
        number = np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{parameter.name} must be a number, not {value!r}.") from None
    if not np.all(parameter.domain.contains(number)):
        raise ModelError(f"{parameter.name} must lie in {parameter.domain}, but {value} was given.")
    return number[()]


def complete_values(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """One value for each parameter, in their order, with held ones filled in."""
    names = [p.name for p in parameters]
    refuse_unknown("parameter", values, names)
    missing = [p.name for p in parameters if p.name not in values and p.held_at is None]
    if missing:
        raise ModelError(f"no value was given for {', '.join(missing)}. Give each parameter by name.")
    return {p.name: values.get(p.name, p.held_at) for p in parameters}


def checked_values(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> dict[str, Array]:
    """The `complete_values` as floats, which must lie in their domains and broadcast together."""
    values = complete_values(parameters, values)
    checked = {p.name: checked_value(p, values[p.name]) for p in parameters}
    shapes = [np.shape(value) for value in checked.values()]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise ModelError(f"the shapes of {', '.join(values)} do not broadcast together: {shapes}.") from None
    return checked
