"""Refusing a study that is too large, before any of it is built."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from bayescens.errors import ModelError
from bayescens.support.limits import HELD_VALUES, LISTED_UNITS, REPLICATES
from bayescens.support.phrases import listed


def axis(values: Any) -> list[Any]:
    """The values along one axis of a grid. A vast or endless range is not read to its end."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    found = listed(islice(values, REPLICATES + 1) if several else values)
    check_grid(len(found))
    return found


def check_grid(settings: int) -> None:
    if settings > REPLICATES:
        raise ModelError(f"a grid may have at most {REPLICATES:,} settings. Give it fewer values.")


def check_units(units: int, cure: str = "Use a smaller test.") -> None:
    if units > LISTED_UNITS:
        raise ModelError(f"a simulated test may have at most {LISTED_UNITS:,} units. {cure}")


def check_held(values: int, what: str, cure: str) -> None:
    if values > HELD_VALUES:
        raise ModelError(f"{what} may come to at most {HELD_VALUES:,} values. {cure}")
