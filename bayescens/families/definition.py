"""What the author of a family writes: a name, parameters and formulas."""

from collections.abc import Callable, Mapping
from typing import Any

from bayescens.arrays import Array, Namespace
from bayescens.families.parameter import Parameter

# The probability that each tail formula's value stands for.
AS_PROBABILITY: dict[str, Callable[[Any, Array], Array]] = {
    "log_survival": lambda xp, x: xp.exp(x),
    "log_cdf": lambda xp, x: xp.exp(x),
    "cumulative_hazard": lambda xp, x: xp.exp(-x),
    "survival": lambda xp, x: x,
    "cdf": lambda xp, x: x,
}
TAILS = tuple(AS_PROBABILITY)
UPPER_TAILS = ("log_survival", "cumulative_hazard", "survival")
DENSITIES = ("log_density", "density", "log_hazard")
OF_TIME = (*TAILS, *DENSITIES)
INVERSES = {"inverse_log_survival": "log_p", "inverse_log_cdf": "log_p", "quantile": "p"}
# Every formula, with what it takes between xp and the parameters.
FORMULAS = {**dict.fromkeys(OF_TIME, "t"), **INVERSES, "mean": None}


class Definition:
    """The part of a `Family` from which the rest is derived. Either its class or the instance sets it."""

    name: str
    parameters: tuple[Parameter, ...]
    # Only a family made from families sets the rest.
    _parts: tuple["Definition", ...] = ()
    _is_defective = False
    _hides_ends = False

    def _support(self, xp: Namespace, values: Mapping[str, Array]) -> tuple[Array, Array | None]:
        """The least life, and the greatest if there is one."""
        ends = {p.ends: values[p.name] for p in self.parameters if p.ends}
        return ends.get("lower", 0.0), ends.get("upper")


def may_never_fail(family: Definition) -> bool:
    """Whether a share of the units can have an infinite life. The tails then take t = inf too."""
    return family._is_defective


def hides_ends(family: Definition) -> bool:
    """Whether its support, or that of a part, has an end that no parameter declares."""
    return family._hides_ends


def simple_families(family: Definition) -> list[Definition]:
    """The families from which it is made in the end, or itself."""
    return [simple for part in family._parts for simple in simple_families(part)] or [family]


def written(family: Definition, *names: str) -> list[str]:
    """Those of these formulas that a family has. An instance withholds one by setting it to None."""
    return [name for name in names if getattr(family, name, None) is not None]
