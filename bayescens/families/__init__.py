"""Lifetime families: built in, made from other families, or written by you from these parts."""

from typing import Any

import numpy as np

from bayescens.families.alpha_power import AlphaPower
from bayescens.families.base import Family
from bayescens.families.catalogue import *  # noqa: F403 (each built-in class can be imported from here)
from bayescens.families.catalogue import get, names
from bayescens.families.checker import check_family
from bayescens.families.competing import Competing
from bayescens.families.distribution import Distribution
from bayescens.families.exponentiated import Exponentiated, Kumaraswamy
from bayescens.families.inverse import Inverse
from bayescens.families.limited import Limited
from bayescens.families.marshall_olkin import MarshallOlkin
from bayescens.families.mixture import Mixture
from bayescens.families.parameter import LOG_TIME, POSITIVE, RATE, REAL, TIME, Domain, Parameter
from bayescens.families.shifted import Shifted

__all__ = [
    "LOG_TIME",
    "POSITIVE",
    "RATE",
    "REAL",
    "TIME",
    "AlphaPower",
    "Competing",
    "Distribution",
    "Domain",
    "Exponentiated",
    "Family",
    "Inverse",
    "Kumaraswamy",
    "Limited",
    "MarshallOlkin",
    "Mixture",
    "Parameter",
    "Shifted",
    "check",
    "get",
    "names",
]


def check(family: str | Family | type[Family], /, **params: Any) -> str:
    """Test a family's formulas against each other, and return a short report.

    A ModelError lists the faults: a tail that is not monotone or does not run from 0 to 1, a density that
    does not integrate to one or disagrees with the tail, a wrong hazard, quantile or mean, and units that
    do not scale. A parameter that is not given is tried at a spread of values.

    >>> print(check("weibull", shape=2, scale=10).splitlines()[0])
    weibull passes at 1 setting: shape 2, scale 10.
    """
    with np.errstate(all="ignore"):  # as a decorator, it would take the blame for a warning
        return check_family(get(family), params)
