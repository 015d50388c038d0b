"""What all families made from families share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from bayescens.arrays import Array, Namespace
from bayescens.families.base import Family
from bayescens.families.catalogue import get
from bayescens.families.distribution import Distribution, invert_tails
from bayescens.families.parameter import Parameter, PowerRate
from bayescens.families.spelling import WRAPPERS

Values = Mapping[str, Array]
Given = str | Family | type[Family]
"""A family, its class or its name."""


class Composed(Family):
    """A family whose formulas call those of its parts."""

    _parts: tuple[Family, ...]
    _label = ""

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log probability of survival past a time inside the support."""
        raise NotImplementedError

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log probability of failure by a time inside the support."""
        raise NotImplementedError

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log density at a time inside the support."""
        raise NotImplementedError

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        """The time with these log tails, or None where it must be searched for."""
        return None

    def _lives(self, xp: Namespace, values: Values, inside: bool = True) -> list[Distribution]:
        """Its parts at these values."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{self.name} with {', '.join(p.name for p in self.parameters)}"


class Wrapper(Composed):
    """A family made from one base, whose parameters come first and keep their names."""

    def __init_subclass__(cls, label: str = "") -> None:
        if label:
            cls._label, WRAPPERS[label] = label, cls

    def __init__(self, base: Given, *added: Parameter) -> None:
        self.base = get(base)
        self.name, self._parts = f"{self._label}({self.base.name})", (self.base,)
        self._is_defective, self._hides_ends = self.base._is_defective, self.base._hides_ends
        self._has_ends = has_ends(self.base)
        kept = [self._kept(parameter) for parameter in self.base.parameters]
        self._hides_ends |= any(p.ends != q.ends for p, q in zip(kept, self.base.parameters, strict=True))
        added = tuple(replace(p, name=_free_name(p.name, [q.name for q in kept])) for p in added)
        self._added, self.parameters = tuple(p.name for p in added), (*kept, *added)

    def _kept(self, parameter: Parameter) -> Parameter:
        """What one of the base's parameters is to this family."""
        return parameter

    def _own(self, values: Values) -> list[Array]:
        """The values of the parameters that it adds."""
        return [values[name] for name in self._added]

    def _of_base(self, values: Values) -> Values:
        return {p.name: values[p.name] for p in self.base.parameters}

    def _base(self, xp: Namespace, values: Values) -> Distribution:
        return Distribution(self.base, self._of_base(values), xp)

    def _lives(self, xp: Namespace, values: Values, inside: bool = True) -> list[Distribution]:
        return [self._base(xp, values)]

    def _inside(self, xp: Namespace, values: Values) -> Distribution:
        """The base, for times that are known to lie inside its support."""
        return _Inside(self.base, self._of_base(values), xp)

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        return self.base._support(xp, self._of_base(values)) if self._has_ends else (0.0, None)


class Renamed(Wrapper):
    """A family whose parameters go by other names."""

    def __init__(self, base: Family, names: Mapping[str, str]) -> None:
        self.names = dict(names)
        super().__init__(base)
        self.name = base.name

    def _kept(self, parameter: Parameter) -> Parameter:
        if isinstance(parameter, PowerRate):
            parameter = replace(parameter, power=self.names[parameter.power])
        return replace(parameter, name=self.names[parameter.name])

    def _of_base(self, values: Values) -> Values:
        return {own: values[name] for own, name in self.names.items()}

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logsf(t)

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logcdf(t)

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values).logpdf(t)

    def log_hazard(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._inside(xp, values)._log_hazard(t)

    def mean(self, xp: Namespace, /, **values: Array) -> Array:
        return self._base(xp, values).mean()

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        return invert_tails(self._base(xp, values), log_cdf, log_survival)


class _Inside(Distribution):
    """It spares the test of the support, which the family around it has made."""

    def _on_support(self, formula: Callable[..., Array], t: Array, *edges: Any, **closed: Any) -> Array:
        return formula(self, t)


def life_of_part(part: Family, xp: Namespace, values: Values, inside: bool = False) -> Distribution:
    """A part at its share of the values. `inside` promises that every time lies inside its support."""
    return (_Inside if inside else Distribution)(part, {p.name: values[p.name] for p in part.parameters}, xp)


def has_ends(family: Family) -> bool:
    """Whether its support, or that of a part, is other than all positive times."""
    return family._hides_ends or any(p.ends for p in family.parameters)


def both_tails(xp: Namespace, log_cdf: Array, log_survival: Array) -> tuple[Array, Array]:
    """Two log tails of which only the smaller is precise, with the larger taken from it."""
    left = log_cdf < log_survival
    larger = xp.log1mexp(xp.where(left, log_cdf, log_survival))
    return xp.where(left, log_cdf, larger), xp.where(left, larger, log_survival)


def _free_name(name: str, taken: Collection[str]) -> str:
    return next(n for n in (name, *(f"{name}_{k + 2}" for k in range(len(taken)))) if n not in taken)
