"""The built-in families, and finding a family by its name."""
# ruff: noqa: F401

from bayescens.errors import ModelError, unknown_name
from bayescens.families.base import Family
from bayescens.families.birnbaum_saunders import BirnbaumSaunders
from bayescens.families.burr import BurrXII, Lomax
from bayescens.families.chen import Chen
from bayescens.families.exponential import Exponential
from bayescens.families.gamma import Gamma
from bayescens.families.generalized_exponential import GeneralizedExponential
from bayescens.families.generalized_gamma import GeneralizedGamma
from bayescens.families.gompertz import Gompertz
from bayescens.families.half_logistic import HalfLogistic
from bayescens.families.inverse_gaussian import InverseGaussian
from bayescens.families.inverse_weibull import InverseWeibull
from bayescens.families.lindley import Lindley
from bayescens.families.log_logistic import LogLogistic
from bayescens.families.lognormal import Lognormal
from bayescens.families.muth import Muth, ScaledMuth
from bayescens.families.nadarajah_haghighi import NadarajahHaghighi
from bayescens.families.pareto import Pareto
from bayescens.families.power_function import GeneralizedUniform, PowerFunction
from bayescens.families.rayleigh import Rayleigh
from bayescens.families.reflected_power import ReflectedPower
from bayescens.families.spelling import key_of, spelt_family
from bayescens.families.topp_leone import ToppLeone
from bayescens.families.validation import validate
from bayescens.families.weibull import Weibull
from bayescens.families.weibull_rate import WeibullRate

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
