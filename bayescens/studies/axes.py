"""Reading the axes of a grid, which may be too large to build."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from bayescens.errors import ModelError
from bayescens.support.limits import REPLICATES
from bayescens.support.phrases import listed


def axis(values: Any) -> list[Any]:
    """The values along one axis of a grid. A vast or endless range is not read to its end."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    found = listed(islice(values, REPLICATES + 1) if several else values)
    if len(found) > REPLICATES:
        raise ModelError(f"a grid may have at most {REPLICATES:,} settings. Give it fewer values.")
    return found
