import pickle
import subprocess
import sys

import examples
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.support import compat


@pytest.mark.slow
@pytest.mark.parametrize("method", ["quadrature", "metropolis", "importance", "nuts"])
def test_arviz_summarises_and_plots_every_engine(method):
    import matplotlib

    matplotlib.use("agg")
    model, az = examples.insulators(), compat.arviz()
    data = model.posterior(method, seed=1).to_arviz()
    assert float(az.summary(data).loc["shape", "mean"]) == approx(0.4136, abs=0.015)
    assert az.plot_trace(data) is not None
    matplotlib.pyplot.close("all")
    pointwise = data.log_likelihood["lifetimes"].values
    assert pointwise.shape[-1] == 19
    draws = {name: data.posterior[name].values for name in ("shape", "scale")}
    assert pointwise.sum(axis=-1) == approx(model.log_likelihood(**draws))


def test_a_row_of_very_many_units_is_one_observation():
    model = bc.Model("exponential", schemes.TypeI(10**6, stop=40).observe([10, 20]))
    with pytest.warns(bc.AccuracyWarning, match="leave out rows"):
        data = model.posterior().to_arviz()
    assert data.observed_data["lifetimes_count"].values.tolist() == [1, 1, 10**6 - 2]
    total = data.log_likelihood["lifetimes"].values.sum(axis=-1)
    assert total == approx(model.log_likelihood(rate=data.posterior["rate"].values))


def test_a_result_says_what_was_fitted_and_how_well():
    text = repr(bc.Model("weibull", examples.weibull().data, {"shape": "gamma(2, rate=2)"}).posterior())
    for part in (
        "weibull",
        "10 failures, 5 survivors",
        "gamma(2, rate=2);",
        "(default)",
        "relative error",
        "hpd_low",
    ):
        assert part in text


def test_names_stay_text_in_a_notebook():
    class Odd(examples.Lindley):
        name = "<b>odd</b>"

    page = bc.Model(Odd, examples.weibull().data).posterior()._repr_html_()
    assert "&lt;b&gt;odd" in page
    assert "<b>" not in page


def test_a_gross_conflict_shows_in_the_summary():
    assert (
        "Conflict" in examples.insulators("gamma(3.2, rate=1.6)").posterior().summary().loc["scale", "note"]
    )
    assert "note" not in examples.insulators().posterior().summary()
    stubborn = bc.Model("weibull", examples.weibull().data, {"scale": "normal(3000, 1)"})
    assert "Conflict" in repr(stubborn.posterior())


@pytest.mark.parametrize("unit", [0.01, 1, 10])
@pytest.mark.parametrize(
    "prior",
    [
        "gamma(0.001, rate=0.001)",
        "gamma(0.0001, rate=0.0001)",
        "gamma(0.5, rate=1e-6)",
        "gamma(1, rate=1e-5)",
    ],
)
def test_vague_priors_conflict_with_nothing(prior, unit):
    data = schemes.TypeII(12, failures=7).observe(unit * np.array([12, 19, 27, 33, 41, 48, 55]))
    for family in ("weibull", "gamma", "weibull-rate"):
        names = [p.name for p in bc.families.get(family).parameters]
        assert not bc.Model(family, data, dict.fromkeys(names, prior)).posterior()._run.conflicts


def test_a_vague_prior_in_the_wrong_unit_is_a_conflict():
    data = schemes.TypeII(12, failures=7).observe(1000 * np.array([12, 19, 27, 33, 41, 48, 55]))
    post = bc.Model(
        "weibull", data, dict.fromkeys(["shape", "scale"], "gamma(0.001, rate=0.001)")
    ).posterior()
    assert "Conflict" in post.summary().loc["scale", "note"]


@pytest.mark.parametrize(
    ("name", "prior", "conflict"),
    [
        ("scale", "uniform(0, 3)", True),
        ("shape", "uniform(5, 10)", True),
        ("scale", "uniform(0, 1e6)", False),
    ],
)
def test_a_prior_whose_range_shuts_out_the_data_is_a_conflict(name, prior, conflict):
    post = bc.Model("weibull", examples.weibull().data, {name: prior}).posterior()
    assert list(post._run.conflicts) == [name] * conflict


def test_unknown_names_suggest_the_nearest():
    post = examples.weibull().posterior()
    for ask in (
        lambda: post["scal"],
        lambda: post.derive(lambda scal, shape: scal),
        lambda: post.derive(lambda scal: 2 * scal),
    ):
        with pytest.raises(bc.ModelError, match="Did you mean 'scale'"):
            ask()
    with pytest.raises(bc.ModelError, match="Did you mean 'reliability'"):
        post.summary(["reliabilty(3)"])
    with pytest.raises(bc.ModelError, match="undefined"):
        post.derive(lambda shape: np.log(shape - 1)).median()


def test_a_quantile_beyond_the_draws_warns():
    with pytest.warns(bc.AccuracyWarning, match="too far in the tail"):
        examples.weibull().posterior("importance", seed=1)["shape"].quantile(1e-7)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_a_posterior_can_cross_to_another_process(method):
    post = examples.insulators().posterior(method, seed=1)
    mean = post["scale"].mean()
    assert pickle.loads(pickle.dumps(post))["scale"].mean() == mean


@pytest.mark.slow
def test_a_fit_by_quadrature_loads_no_heavy_library():
    code = (
        "import sys, bayescens as bc\n"
        "bc.Model('weibull', bc.LifeData([1, 2], [1, 2])).posterior().summary()\n"
        "print(sorted({'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_a_derived_function_may_change_its_argument():
    def capped(rate):
        rate[rate > 0.3] = 0.3
        return rate

    post = bc.Model("exponential", bc.LifeData([1, 7], [1, 7]), {"rate": "gamma(1, rate=2)"}).posterior()
    exact = stats.gamma(3, scale=0.1).expect(lambda rate: min(rate, 0.3))
    assert post.derive(capped).mean() == approx(exact, rel=1e-3)
    assert post["rate"].mean() == approx(0.3)
