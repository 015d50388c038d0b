import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import priors
from bayescens.target.prior_texts import as_prior, prior_text

TWINS = [
    (priors.Gamma(2.5, rate=3), stats.gamma(2.5, scale=1 / 3)),
    (priors.Gamma(1, rate=2, shift=-1), stats.gamma(1, loc=-1, scale=0.5)),
    (priors.InverseGamma(3, scale=2), stats.invgamma(3, scale=2)),
    (priors.Beta(0.5, 3), stats.beta(0.5, 3)),
    (priors.Uniform(-1, 4), stats.uniform(-1, 5)),
    (priors.Normal(-2, 3), stats.norm(-2, 3)),
    (priors.HalfNormal(3), stats.halfnorm(scale=3)),
    (priors.Lognormal(1, 0.4), stats.lognorm(0.4, scale=np.e)),
]


@pytest.mark.parametrize(("prior", "twin"), TWINS)
def test_against_scipy(prior, twin):
    p = np.array([1e-6, 0.1, 0.5, 0.99])
    x = twin.ppf(p)
    assert prior.quantile(p) == approx(x)
    assert prior.cdf(x) == approx(p)
    assert prior.logpdf([*x, -50]) == approx(twin.logpdf([*x, -50]))
    assert as_prior(prior_text(prior)) == prior


@pytest.mark.slow
@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(1e-6, 1e9), st.floats(1.01, 1e4), st.floats(0.5, 0.99))
def test_a_gamma_from_an_interval_has_that_interval(low, ratio, mass):
    prior = priors.Gamma.from_interval(low, low * ratio, mass)
    assert stats.gamma.interval(mass, prior.shape, scale=1 / prior.rate) == approx(
        (low, low * ratio), rel=1e-8
    )


def test_a_gamma_from_moments_has_those_moments():
    prior = priors.Gamma.from_moments(40, 15)
    assert stats.gamma.stats(prior.shape, scale=1 / prior.rate) == approx((40, 225))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma(2, 3)", "rate="),
        ("gama(2, rate=3)", "Did you mean 'gamma'"),
        ("gamma(-2, rate=3)", "positive"),
        ("gamma(2, rate=1/3)", "plain numbers"),
        ("uniform(3, 1)", "empty"),
        ("gamma-from-interval(5, 2)", "low end"),
        ("gamma(print(1), rate=2)", "positive number"),
        ("().__class__", "cannot read"),
    ],
)
def test_a_bad_prior_says_how_to_write_it(text, message, capsys):
    with pytest.raises(bc.ModelError, match=message):
        as_prior(text)
    assert capsys.readouterr().out == ""
