"""Factors share parameters by name, and every question reads the target's life."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import families, priors
from bayescens.classical import Fit, criteria
from bayescens.engines.choice import run_engine
from bayescens.engines.lindley import Lindley
from bayescens.engines.tierney_kadane import TierneyKadane
from bayescens.life import Life
from bayescens.likelihood import Lifetimes
from bayescens.target.build import compose
from bayescens.target.defaults import with_default_priors

FIRST = bc.LifeData([1, 2, 4, 5], [1, 2, 4, np.inf], [1, 1, 1, 2])
SECOND = bc.LifeData([3, 7, 8], [3, 7, 8])
BOTH = bc.LifeData([1, 2, 4, 5, 3, 7, 8], [1, 2, 4, np.inf, 3, 7, 8], [1, 1, 1, 2, 1, 1, 1])
EXPONENTIAL, GAMMA = families.get("exponential"), priors.Gamma(2, rate=3)


def sample(name, life, data):
    return replace(Lifetimes.of(life, data), name=name)


def interleaved():
    """Two samples that share a rate, with one that has its own between them."""
    life, other = Life(EXPONENTIAL), Life(EXPONENTIAL, "other_")
    factors = [sample("a", life, FIRST), sample("b", other, SECOND), sample("c", life, SECOND)]
    return compose(life, FIRST, factors, {"rate": GAMMA, "other_rate": GAMMA}, {})


def test_blocks_are_the_connected_components():
    assert [[f.name for f in block.factors] for block in interleaved().blocks] == [["a", "c"], ["b"]]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["quadrature", "importance", "metropolis", "nuts"])
def test_a_shared_rate_has_the_pooled_posterior(method):
    post = run_engine(interleaved(), method, 1, {})
    for name, exact in (("rate", 8 / 38), ("other_rate", 5 / 21)):
        assert post[name].mean() == approx(exact, abs=4 * post[name].error() + 1e-9)


def test_the_classical_fit_and_the_approximations_pool_too():
    assert Fit(interleaved(), criteria.MLE).params == approx({"rate": 6 / 35, "other_rate": 3 / 18})
    # Lindley's formula for a gamma prior is the MLE times 1 + (a - b * MLE) / failures.
    assert Lindley(interleaved())["rate"].mean() == approx(6 / 35 * (1 + (2 - 3 * 6 / 35) / 6), rel=1e-5)
    assert TierneyKadane(interleaved())["rate"].mean() == approx(8 / 38, rel=0.01)


@pytest.mark.parametrize("family", ["weibull", "power-function", "pareto"])
def test_a_sample_in_two_factors_is_the_whole_sample(family):
    life = Life(families.get(family))
    split = compose(life, BOTH, [sample("a", life, FIRST), sample("b", life, SECOND)], {}, {})
    whole, post = bc.Model(family, BOTH), run_engine(with_default_priors(split), "quadrature", 1, {})
    assert post.log_evidence == approx(whole.posterior().log_evidence, rel=1e-6)
    assert Fit(split, criteria.MLE).params == approx(whole.mle().params, rel=1e-6)


def test_every_question_follows_the_life():
    post = run_engine(replace(interleaved(), life=Life(EXPONENTIAL, "other_")), "quadrature", 1, {})
    new_life = stats.lomax(5, scale=21)
    assert post.reliability(2).mean() == approx(new_life.sf(2))
    assert post.mean_life().mean() == approx(21 / 4, rel=1e-5)
    assert post.new_unit().median() == approx(new_life.median(), rel=1e-5)
    assert post.failures_within(2).mean() == approx(2 * new_life.cdf(2), rel=1e-5)


def test_one_name_for_two_things_is_refused():
    class Clashing(bc.Family):
        name = "clashing"
        parameters = (bc.Parameter("censoring_rate", unit=families.RATE),)

        def cumulative_hazard(self, xp, t, censoring_rate):
            return censoring_rate * t

    plan = bc.schemes.RandomCensoring("exponential", n=2)
    with pytest.raises(bc.ModelError, match="Rename the family's"):
        bc.Model(Clashing, plan.observe([1, 2], failed=[1, 0]))
    with pytest.raises(bc.ModelError, match="Rename the family's"):
        plan.simulate(Clashing, censoring_rate=1)
    weibull, pareto = (Life(families.get(name)) for name in ("weibull", "pareto"))
    with pytest.raises(bc.ModelError, match="declares scale with another"):
        compose(weibull, FIRST, [sample("a", weibull, FIRST), sample("b", pareto, SECOND)], {}, {})
