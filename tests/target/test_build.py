import examples
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayescens as bc
from bayescens import priors, schemes

DATA = examples.components().data


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("wiebull", {}, "Did you mean 'weibull'"),
        ("weibull", {"priors": {"shap": "gamma(2, rate=1)"}}, "Did you mean 'shape'"),
        ("weibull", {"priors": {"shape": 2}}, "use fixed"),
        ("weibull", {"priors": {"shape": "gamma(2, rate=1)"}, "fixed": {"shape": 1}}, "both"),
        ("weibull", {"fixed": {"shape": -1}}, "must lie in"),
        ("weibull", {"priors": {"shape": "uniform(-2, -1)"}}, "outside the domain"),
        ("weibull", {"priors": {"shape": "life-quantile(0.1, gamma(2, rate=1))"}}, "time scale"),
        ("power-function", {"priors": {"scale": "uniform(0, 50)"}}, "excludes the data.*66.2"),
        ("power-function", {"fixed": {"scale": 50}}, "66.2"),
        ("pareto", {"priors": {"scale": "uniform(20, 50)"}}, "excludes the data"),
    ],
)
def test_an_ill_posed_model_names_its_cause(family, options, message):
    with pytest.raises(bc.ModelError, match=message):
        bc.Model(family, DATA, **options)


LOG_FLAT = {"shape": "log-flat", "scale": "log-flat"}


@pytest.mark.parametrize(
    ("family", "data", "chosen", "message"),
    [
        ("exponential", schemes.TypeI(5, stop=3).observe([]), {"rate": "log-flat"}, "no failures"),
        ("weibull", schemes.TypeI(5, stop=3).observe([1]), LOG_FLAT, "proper prior"),
        ("weibull", schemes.Complete(3).observe([2, 2, 2]), LOG_FLAT, "shape goes to inf"),
        ("weibull", DATA, {"scale": "flat"}, "scale goes to inf"),
        (
            "lognormal",
            schemes.Complete(1).observe([2]),
            {"mu": "flat", "sigma": "log-flat"},
            "sigma goes to 0",
        ),
        ("reflected-power", schemes.Complete(4).observe([1, 2, 5, 5]), {}, "(?s)tied.*intervals"),
        ("reflected-power", schemes.TypeII(9, failures=4).observe([1, 2, 5, 5]), {}, "tied"),
    ],
)
@pytest.mark.parametrize("method", ["quadrature", "metropolis", "nuts"])
def test_an_improper_posterior_is_refused(family, data, chosen, message, method):
    with pytest.raises(bc.ModelError, match=message):
        bc.Model(family, data, chosen).posterior(method)


def test_the_cures_for_an_improper_posterior_work():
    rounded = bc.LifeData([0.5, 1.5, 4.5], [1.5, 2.5, 5.5], [1, 1, 2])
    with pytest.warns(bc.AccuracyWarning, match="default priors move"):
        assert bc.Model("reflected-power", rounded).posterior()["scale"].median() > 4.5
    tied = schemes.Complete(4).observe([1, 2, 5, 5])
    assert bc.Model("reflected-power", tied, {"shape": "uniform(0.6, 3)"}).posterior()["scale"].median() > 5
    flat = bc.Model("exponential", schemes.TypeI(5, stop=3).observe([]), {"rate": "flat"})
    assert flat.posterior()["rate"].mean() == approx(1 / 15)


def test_a_prior_is_renormalised_to_the_domain():
    model = bc.Model("muth", schemes.Complete(3).observe([0.4, 1, 1.3]), {"shape": "gamma(2, rate=1)"})
    evidence = integrate.quad(lambda a: np.exp(model.log_likelihood(shape=a)) * stats.gamma.pdf(a, 2), 0, 1)[
        0
    ]
    assert model.posterior().log_evidence == approx(np.log(evidence / stats.gamma.cdf(1, 2)), abs=1e-7)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential", "gamma"])
def test_a_prior_on_a_life_quantile_is_that_quantile_s_marginal(family):
    nothing_seen = bc.LifeData([1e-200], [np.inf])
    prior = priors.Gamma.from_interval(200, 2000)
    name = {"lognormal": "mu", "exponential": "rate"}.get(family, "scale")
    others = {p.name: "gamma(30, rate=20)" for p in bc.families.get(family).parameters if p.name != name}
    post = bc.Model(family, nothing_seen, {name: priors.LifeQuantile(0.1, prior), **others}).posterior()
    assert post.life_quantile(0.1).interval() == approx([200, 2000], rel=1e-4)
    assert post.log_evidence == approx(0, abs=1e-6)


def test_every_parameter_may_be_fixed():
    post = bc.Model("weibull", DATA, fixed={"shape": 2, "scale": 30}).posterior()
    assert post["shape"].hpd() == (2, 2)
    assert post.reliability(30).mean() == approx(np.exp(-1))
    assert post.new_unit().mean() == approx(stats.weibull_min.mean(2, scale=30))
    assert "Fixed" in repr(post)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "power-function", "pareto"])
def test_a_large_sample_is_condensed_without_loss(family):
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 5, 6000)
    lives, limits = entry + 30 * rng.weibull(1.5, 6000), entry + rng.uniform(0, 90, 6000)
    data = bc.LifeData(np.minimum(lives, limits), np.where(lives < limits, lives, np.inf), entry=entry)
    model = bc.Model(family, data)
    target = model._target
    assert target.samples[0].quick.size < 2500
    z = target.peak.point[:, None] + target.peak.basis @ rng.normal(0, 2, (2, 10))
    values = {name: target.at(z).values[name] for name in target.names}
    assert target.log_likelihood(z) == approx(model.log_likelihood(**values), abs=1e-6, rel=0)


def test_a_million_units_have_the_conjugate_posterior():
    times = np.random.default_rng(1).exponential(3, 10**6)
    rate = bc.Model("exponential", bc.LifeData(times, times), {"rate": "gamma(2, rate=1)"}).posterior()[
        "rate"
    ]
    exact = stats.gamma(10**6 + 2, scale=1 / (1 + times.sum()))
    assert rate.interval() == approx(exact.interval(0.95), abs=1e-4 * exact.std())


def test_a_prior_with_little_mass_in_the_domain_is_still_cut_to_it():
    post = bc.Model("muth", bc.LifeData([1e-200], [np.inf]), {"shape": "gamma(20, rate=2)"}).posterior()
    assert post["shape"].mean() == approx(10 * stats.gamma.cdf(2, 21) / stats.gamma.cdf(2, 20))
