"""Lifetime families: built in, made from other families, or written by you from these parts."""

from typing import Any

import numpy as np

from bayescens.errors import ModelError, unknown_name
from bayescens.families.alpha_power import AlphaPower
from bayescens.families.base import Family
from bayescens.families.birnbaum_saunders import BirnbaumSaunders
from bayescens.families.burr import BurrXII, Lomax
from bayescens.families.checker import check_family
from bayescens.families.chen import Chen
from bayescens.families.competing import Competing
from bayescens.families.distribution import Distribution
from bayescens.families.exponential import Exponential
from bayescens.families.exponentiated import Exponentiated, Kumaraswamy
from bayescens.families.gamma import Gamma
from bayescens.families.generalized_exponential import GeneralizedExponential
from bayescens.families.generalized_gamma import GeneralizedGamma
from bayescens.families.gompertz import Gompertz
from bayescens.families.half_logistic import HalfLogistic
from bayescens.families.inverse import Inverse
from bayescens.families.inverse_gaussian import InverseGaussian
from bayescens.families.inverse_weibull import InverseWeibull
from bayescens.families.limited import Limited
from bayescens.families.lindley import Lindley
from bayescens.families.log_logistic import LogLogistic
from bayescens.families.lognormal import Lognormal
from bayescens.families.marshall_olkin import MarshallOlkin
from bayescens.families.mixture import Mixture
from bayescens.families.muth import Muth, ScaledMuth
from bayescens.families.nadarajah_haghighi import NadarajahHaghighi
from bayescens.families.parameter import LOG_TIME, POSITIVE, RATE, REAL, TIME, Domain, Parameter
from bayescens.families.pareto import Pareto
from bayescens.families.power_function import GeneralizedUniform, PowerFunction
from bayescens.families.rayleigh import Rayleigh
from bayescens.families.reflected_power import ReflectedPower
from bayescens.families.shifted import Shifted
from bayescens.families.spelling import key_of, spelt_family
from bayescens.families.topp_leone import ToppLeone
from bayescens.families.validation import validate
from bayescens.families.weibull import Weibull
from bayescens.families.weibull_rate import WeibullRate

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

# The built-in families are the classes imported above that have a name of their own.
_BUILT_IN: dict[str, Family] = {
    vars(x)["name"]: x() for x in list(globals().values()) if isinstance(x, type) and "name" in vars(x)
}


def names() -> list[str]:
    """The names of the built-in families."""
    return sorted(_BUILT_IN)


def get(family: str | Family | type[Family]) -> Family:
    """The family with this name, or with a text such as ``limited(weibull)``.

    A family of your own, or its class, is checked and returned.
    """
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if isinstance(family, Family):
        validate(family)
        return family
    if isinstance(family, type):
        raise ModelError(
            f"{family.__name__} is not a family. Write: class {family.__name__}(bayescens.Family)"
        )
    return spelt_family(family, _built_in) if isinstance(family, str) else _built_in(family)


def _built_in(name: object) -> Family:
    if key_of(name) not in _BUILT_IN:
        raise ModelError(unknown_name("family", name, names()))
    return _BUILT_IN[key_of(name)]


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
