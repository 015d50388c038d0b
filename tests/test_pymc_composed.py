"""Families made from families in PyMC, against closed forms."""

import numpy as np
import pymc as pm
import pytest
from pytest import approx

import bayescens as bc
from bayescens.families import Competing, Limited

pytestmark = pytest.mark.slow

TWO = Competing(a="exponential", b="exponential")
DATA = bc.LifeData(
    [2, 1, 0, 4, 3, 1], [2, 3, 1, np.inf, 3, 1], entry=[0, 0.5, 0, 0, 0, 0], cause=[*"aba", None, None, "b"]
)


def terms(a, b):
    shares = np.choose([0, 1, 0, 2, 2, 1], [a / (a + b), b / (a + b), 1])
    ended = np.where(DATA.is_failure, a + b, -np.expm1(-(a + b) * (DATA.upper - DATA.lower)))
    return np.log(shares * ended) - (a + b) * (DATA.lower - DATA.entry)


def test_censored_reads_the_causes():
    rates = np.linspace(0.2, 0.7, 6)
    with pm.Model() as model:
        lives = bc.pymc.censored("lives", TWO, DATA, a_rate=rates, b_rate=0.3)
        with pytest.raises(bc.ModelError, match="which the model lacks"):
            bc.pymc.censored("more", Competing(a="exponential", c="exponential"), DATA, a_rate=1, c_rate=1)
    assert model.logp([lives], sum=False)[0].eval() == approx(terms(rates, 0.3), abs=1e-6)


def test_to_pymc_reads_them_too():
    exact = DATA.is_failure | DATA.is_survivor
    data = bc.LifeData(DATA.lower[exact], DATA.upper[exact], cause=DATA.cause[exact])
    model = bc.Model(TWO, data, {"a_rate": "gamma(1, rate=1)"}, {"b_rate": 0.3}).to_pymc()
    found = model.compile_logp(jacobian=False)({model.value_vars[0].name: np.log(0.5)})
    assert found == approx(terms(0.5, 0.3)[exact].sum() - 0.5, abs=1e-6)


def test_a_life_that_may_never_end():
    family, values = Limited("exponential"), {"rate": 2, "fraction": 0.3}
    with pm.Model() as model:
        life = bc.pymc.lifetime("life", family, size=2000, **values)
        seen = bc.pymc.lifetime("seen", family, observed=[1.0, np.inf], **values)
    assert np.isinf(pm.draw(life, random_seed=1)).mean() == approx(0.7, abs=0.04)
    assert model.logp([seen], sum=False)[0].eval() == approx([np.log(0.6) - 2, np.log(0.7)])
    with pytest.raises(bc.ModelError, match="a sampler cannot explore it"):
        model.initial_point()
