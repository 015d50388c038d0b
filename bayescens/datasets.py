"""Real life-test data sets, each with its credit."""

from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import DataError, refuse_unknown

__all__ = ["Dataset", "load", "names"]


class Dataset(NamedTuple):
    """A complete sample of lifetimes in rising order. Cut it to a plan with a scheme's `censor`."""

    name: str
    times: Floats
    unit: str
    description: str
    credit: str


_SETS = {
    "insulators": (
        "0.19 0.78 0.96 1.31 2.78 3.16 4.15 4.67 4.85 6.50 7.35 8.01 8.27 12.06 "
        "31.75 32.52 33.91 36.71 72.89",
        "minutes",
        "Times to failure of 19 electrical insulators at a constant voltage.",
        "Lawless (1982), as listed by Sathyareji and Abdul-Sathar (2022)",
    ),
    "components": (
        "1.4 5.1 6.3 10.8 12.1 18.5 19.7 22.2 23.0 30.6 37.3 46.3 53.9 59.8 66.2",
        "minutes",
        "Failure times of 15 electronic components in an accelerated test.",
        "Lawless (2003), as listed by Smadi (2022)",
    ),
    "appliances": (
        "14 34 61 69 80 123 165 210 381 464 479 556 574 839 917 969 991 1064 1088 1091 1174 1270 1275 1355 "
        "1397 1477 1578 1649 1702 1893 1932 2011 2161 2292 2326 2337 2628 2785 2811 2886 2993 3122 3248 3715 "
        "3790 3857 3912 4100 4106 4116 4315 4510 4584 5267 5299 5583 6065 9701",
        "cycles",
        "Cycles to failure of electrical appliances. The source speaks of 60, but our copy of it lists "
        "these 58. Its analysis drops the last, 9701.",
        "Lawless (2003), as listed by Smadi (2022)",
    ),
    "air-conditioning": (
        "1 4 11 16 18 18 18 24 31 39 46 51 54 63 68 77 80 82 97 106 111 141 142 163 191 206 216",
        "hours",
        "27 times between failures of the air conditioning of aircraft 7913.",
        "Proschan (1963), as listed by Biçer, Öztürker and Biçer (2021)",
    ),
}


def names() -> list[str]:
    """The names of the data sets."""
    return list(_SETS)


def load(name: str) -> Dataset:
    """A data set by name.

    >>> len(load("insulators").times)
    19
    """
    refuse_unknown("data set", [name], _SETS, DataError)
    times, *facts = _SETS[name]
    return Dataset(name, np.array(times.split(), float), *facts)
