"""What the author of a family writes: a name, parameters and formulas."""

from collections.abc import Callable
from typing import Any

from bayescens.arrays import Array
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


def written(family: Definition, *names: str) -> list[str]:
    """Those of these formulas that a family has. An instance withholds one by setting it to None."""
    return [name for name in names if getattr(family, name, None) is not None]
