"""How the log-likelihood is split into observations for ArviZ and PyMC."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Floats
from bayescens.support.doubts import warn_accuracy

MOST_CELLS = 50_000_000
"""Log-likelihood values that are held at once."""


class Observations(NamedTuple):
    """What one observation is, "unit" or "row"; the row of each; and the number of units in each."""

    what: str
    rows: NDArray[np.intp]
    units: Floats


def split(counts: NDArray[np.number], most: int) -> Observations:
    """Each unit by itself, as leave-one-out needs, unless that takes more than `most` and rows take fewer."""
    rows = np.arange(len(counts))
    if counts.sum() > max(most, len(counts)):
        return Observations("row", rows, np.asarray(counts, float))
    rows = np.repeat(rows, counts.astype(int))
    return Observations("unit", rows, np.ones(len(rows)))


def warn_of_rows(found: Observations) -> None:
    """Warn where an observation is a row, and not a unit."""
    if found.what == "row":
        warn_accuracy(
            f"{found.units.sum():,.0f} units are too many for a log_likelihood entry each, so an entry is a "
            "whole row with its count. The posterior is unaffected, but ArviZ's loo and waic would leave out "
            "rows, not units. Use bayescens.compare for leave-one-out."
        )
