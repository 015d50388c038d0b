"""Families whose name and parameters belong to the instance."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import families
from bayescens.arrays import NUMPY
from bayescens.families.printed import fingerprint

TIMES = np.array([0.4, 0.9, 1.3, 1.8, 2.2, 3.1, 4.5])
DATA = bc.schemes.Complete(len(TIMES)).observe(TIMES)
# Each base, its values, and its twin in SciPy.
BASES = {
    "exponential": ({"rate": 0.5}, stats.expon(scale=2)),
    "weibull": ({"shape": 1.5, "scale": 2}, stats.weibull_min(1.5, scale=2)),
    "gamma": ({"shape": 1.5, "scale": 2}, stats.gamma(1.5, scale=2)),
    "power-function": ({"shape": 1.5, "scale": 5}, stats.powerlaw(1.5, scale=5)),
}


class Exponentiated(bc.Family):
    def __init__(self, base):
        self.base = families.get(base)
        self.name = f"exponentiated-{self.base.name}"
        self.parameters = (*self.base.parameters, bc.Parameter("power"))

    def log_cdf(self, xp, t, power, **others):
        return power * self.base.log_cdf(xp, t, **others)


@pytest.mark.parametrize("base", BASES)
def test_each_instance_is_its_own_law(base):
    (values, twin), family = BASES[base], Exponentiated(base)
    life = family(power=2.5, **values)
    assert life.sf(TIMES) == approx(1 - twin.cdf(TIMES) ** 2.5, rel=1e-12)
    assert life.pdf(TIMES) == approx(2.5 * twin.cdf(TIMES) ** 1.5 * twin.pdf(TIMES), rel=1e-12)
    assert life.quantile(0.3) == approx(twin.ppf(0.3**0.4), rel=1e-10)
    assert families.check(family, power=2.5, **values).startswith(f"exponentiated-{base} passes")


@pytest.mark.parametrize("base", BASES)
def test_the_power_has_a_gamma_posterior(base):
    values, twin = BASES[base]
    exposure = -twin.logcdf(TIMES).sum()
    model = bc.Model(Exponentiated(base), DATA, {"power": "gamma(2, rate=1)"}, values)
    exact = stats.gamma(2 + len(TIMES), scale=1 / (1 + exposure))
    assert model.posterior()["power"].interval(0.9) == approx(exact.interval(0.9), rel=1e-6)
    assert model.mle().params["power"] == approx(len(TIMES) / exposure, rel=1e-7)


def test_a_wrapper_fits_as_its_built_in_twin_does():
    mine = bc.Model(Exponentiated("exponential"), DATA).mle().params
    twin = bc.Model("generalized-exponential", DATA).mle().params
    assert [mine["power"], 1 / mine["rate"]] == approx([twin["shape"], twin["scale"]], rel=1e-6)


def test_each_instance_is_validated():
    families.get(Exponentiated("weibull"))
    with pytest.raises(bc.ModelError, match="share a name"):
        families.get(Exponentiated(Exponentiated("weibull")))
    with pytest.raises(bc.ModelError, match="has no attribute 'log_cdf'"):
        families.get(Exponentiated("pareto"))


def test_instances_are_equal_when_they_hold_the_same():
    family, other = Exponentiated("weibull"), Exponentiated("gamma")
    twins = [Exponentiated("weibull"), copy.deepcopy(family), pickle.loads(pickle.dumps(family))]
    assert len({family, *twins}) == 1 and family != other and hash(family) != hash(other)
    # The two have the same parameters, so only their formulas keep their compiled models apart.
    assert len({fingerprint(each, NUMPY, True) for each in (family, other, *twins)}) == 2
    family.table, twins[0].table = np.ones(3), np.zeros(3)
    assert family == family and family != twins[0]


def test_a_dataclass_that_withholds_a_formula():
    @dataclass
    class Stretched(type(families.get("exponential"))):
        factor: float
        log_cdf = log_density = log_hazard = inverse_log_survival = mean = None

        def log_survival(self, xp, t, rate):
            return -rate * t / self.factor

    lives = [Stretched(factor)(rate=1) for factor in (2, 3)]
    assert [life.mean() for life in lives] == approx([2, 3])
    assert [life.pdf(1) for life in lives] == approx(stats.expon.pdf(1, scale=[2, 3]))
