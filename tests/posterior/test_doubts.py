"""Answers that must come with a warning, and their neighbours that must not."""

import math
from contextlib import suppress

import examples
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import losses, schemes

MOVED = "default priors move"
NONE_FAILED = schemes.TypeI(20, stop=5).observe([])
# Exponential lives: the Lomax likelihood rises to a plateau as its shape and scale grow together.
EXPONENTIAL = schemes.TypeII(30, failures=20).censor(-np.log1p(-(np.arange(30) + 0.5) / 30))
QUESTIONS = [
    "rate",
    "reliability(50)",
    "hazard(1)",
    "life_quantile(0.1)",
    "new_unit()",
    "remaining_life(3)",
    "order_statistic(2)",
    "failures_within(100)",
    "time_to_next_failure()",
]


@pytest.mark.parametrize("method", ["quadrature", "importance", "metropolis"])
def test_with_no_failures_every_row_says_that_the_default_prior_moves_it(method):
    post = bc.Model("exponential", NONE_FAILED).posterior(method, seed=1)
    assert post.summary(QUESTIONS)["note"].str.contains(MOVED).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 60])
def test_so_does_every_predicted_unit(n):
    post = bc.Model("exponential", schemes.TypeI(n, stop=5).observe([])).posterior()
    assert post.predictions()["note"].str.contains(MOVED).all()


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.mean(),
        lambda m: m.sd(),
        lambda m: m.median(),
        lambda m: m.hpd(),
        lambda m: m.interval(),
        lambda m: m.cdf(0.5),
        lambda m: m.sf(0.5),
        lambda m: m.estimate(losses.Linex(1)),
        lambda m: m.risk(losses.Linex(1)),
    ],
)
def test_and_every_direct_call_warns(ask):
    with pytest.warns(bc.AccuracyWarning, match=MOVED):
        ask(bc.Model("exponential", NONE_FAILED).posterior().reliability(50))
    ask(bc.Model("exponential", NONE_FAILED, {"rate": "gamma(0.5, rate=1)"}).posterior().reliability(50))


def test_a_plateau_moves_the_parameters_and_not_what_the_data_settle():
    post = bc.Model("lomax", EXPONENTIAL).posterior()
    notes = post.summary(["shape", "scale", "reliability(0.5)", "life_quantile(0.1)"])["note"]
    assert notes.str.contains(MOVED).tolist() == [True, True, False, False]
    assert MOVED in repr(post["shape"])


def test_a_saved_posterior_keeps_its_priors_and_its_doubts(tmp_path):
    post = bc.Model("lomax", EXPONENTIAL).posterior()
    bc.save(post, tmp_path / "post.nc")
    loaded = bc.load(tmp_path / "post.nc")
    assert loaded.priors == post.priors
    assert MOVED in loaded.summary().loc["shape", "note"]


def test_ordinary_data_have_no_note():
    assert "note" not in bc.Model("weibull", examples.weibull().data).posterior().summary()


def test_with_three_failures_the_mean_is_moved_and_the_median_is_not():
    scale = bc.Model("weibull", schemes.TypeI(20, stop=50).observe([10, 20, 40])).posterior()["scale"]
    assert scale.interval()[0] < scale.median()
    with pytest.warns(bc.AccuracyWarning, match="default priors"):
        assert scale.median() < scale.mean() < math.inf


def test_an_unstable_mean_under_default_priors_is_trimmed_and_not_refused():
    model = bc.Model("exponential", schemes.TypeII(10, failures=1).observe([2]))
    prior = model.priors["rate"]
    life = stats.invgamma(1 + prior.shape, scale=20 + prior.rate)
    low, high = life.ppf([0.005, 0.995])
    with pytest.warns(bc.AccuracyWarning, match="central 99%"):
        assert model.posterior().mean_life().mean() == approx(life.expect(lb=low, ub=high) / 0.99, rel=1e-4)
    with pytest.raises(bc.NoEstimateError):
        bc.Model("exponential", model.data, {"rate": prior}).posterior().mean_life().sd()


def test_compare_says_where_default_priors_move_the_evidence():
    notes = bc.compare(["exponential", "weibull", "lomax"], EXPONENTIAL, seed=1).table.set_index("family")[
        "note"
    ]
    assert MOVED in notes["lomax"]
    assert "width of the default priors" in notes["weibull"]
    assert notes["exponential"] == ""
    alike = bc.compare(["weibull", "lognormal", "gamma"], EXPONENTIAL, seed=1)
    assert (alike.table["note"] == "").all()


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_linex_just_past_the_rate_of_the_prior_is_infinite(method):
    data = schemes.Complete(60).simulate("weibull", shape=3, scale=2, seed=1)
    post = bc.Model("weibull", data, {"shape": "gamma(2, rate=1)", "scale": "gamma(2, rate=0.5)"})
    scale = post.posterior(method, seed=1)["scale"]
    with pytest.warns(bc.AccuracyWarning, match="strictly it is infinite"):
        scale.estimate(losses.Linex(-0.55))
    assert scale.estimate(losses.Linex(0.55)) < scale.mean() < scale.estimate(losses.Linex(-0.45))


@pytest.mark.parametrize("method", ["metropolis", "importance"])
@pytest.mark.parametrize("shape", [0.05, 0.5])
@pytest.mark.parametrize("seed", range(4))
def test_a_sampled_mean_of_infinite_variance_is_warned_or_within_its_error(method, shape, seed, recwarn):
    data = schemes.TypeII(10, failures=1).observe([5])
    post = bc.Model("exponential", data, {"rate": f"gamma({shape}, rate=1)"}).posterior(method, seed=seed)
    mean = post.mean_life().mean()
    warned = any(issubclass(w.category, bc.AccuracyWarning) for w in recwarn)
    assert warned or abs(mean - 51 / shape) <= 2.01 * post.mean_life().error()
    assert warned or (method, shape) != ("metropolis", 0.05)


@pytest.mark.parametrize("method", ["quadrature", "metropolis"])
def test_a_tail_probability_is_right_or_warned(method, recwarn):
    rate, exact = examples.exponential().posterior(method, seed=1)["rate"], stats.gamma(5, scale=1 / 28)
    for p in 10.0 ** -np.arange(2, 30, 1.5):
        for ask, x in ((rate.cdf, exact.ppf(p)), (rate.sf, exact.isf(p))):
            recwarn.clear()
            found = ask(x)
            assert len(recwarn) or found == approx(p, rel=0.1 if method == "quadrature" else 0.8, abs=0)
            assert not len(recwarn) or p < (1e-5 if method == "quadrature" else 5e-3)


def test_a_probability_that_is_truly_zero_or_nearly_one_is_quiet():
    post = examples.insulators().posterior()
    assert post["scale"].cdf(30) == post.reliability(10).cdf(0) == post.order_statistic(18).cdf(5) == 0
    assert post.reliability(10).sf(1) == post.failures_within(5).sf(4) == 0
    assert post["shape"].cdf(50) == approx(1)


@pytest.mark.parametrize("family", ["weibull", "weibull-rate", "lognormal", "gamma"])
def test_power_scaling_finds_no_opinion_in_priors_flat_in_the_log(family):
    table = bc.power_scaling(bc.Model(family, examples.weibull().data).posterior())
    assert (table["diagnosis"] == "the prior hardly matters").all()


def test_the_approximations_and_the_table_of_methods_say_so_too():
    model = bc.Model("exponential", NONE_FAILED)
    with pytest.warns(bc.AccuracyWarning, match=MOVED):
        model.tierney_kadane()["rate"].mean()
    table = bc.compare_methods(model, ["quadrature", "importance", "tierney-kadane"], seed=1).table
    assert table["note"].str.contains(MOVED).all()


@pytest.mark.parametrize("h", [-0.5, -4.6, -100])
def test_a_linex_estimate_that_runs_off_the_grid_is_never_quiet(h, recwarn):
    data = schemes.TypeII(10, failures=3).observe([0.4, 1.1, 1.9])
    post = bc.Model("gompertz", data, dict.fromkeys(["shape", "scale"], "gamma(1, rate=0.1)")).posterior()
    for quantity in (post["scale"], post.hazard(5.4)):
        recwarn.clear()
        with suppress(bc.NoEstimateError):
            quantity.estimate(losses.Linex(h))
            assert len(recwarn)
