import examples
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import priors
from bayescens.support import compat

PAPER = {"scale": priors.Gamma(3.2, rate=1.6)}


def test_the_paper_s_prior_is_called_a_conflict_and_a_wide_one_is_not():
    choices = {"paper": PAPER, "wide": {"scale": priors.Gamma(2, rate=0.03)}}
    result = bc.sensitivity(
        examples.insulators(), choices, quantities=["shape", "scale", "order_statistic(18)"]
    )
    table = result.table.set_index(["prior", "quantity"])
    assert table.loc[("paper", "scale"), "mean"] == approx(34.44542269, rel=1e-6)
    assert table.loc[("paper", "scale"), ["hpd_low", "hpd_high"]].tolist() == approx(
        [32.39094487, 36.85608588], rel=1e-4
    )
    assert table.loc[("wide", "order_statistic(18)"), "median"] == approx(47.57980726, rel=1e-4)
    assert table.loc["paper", "conflict"].all()
    assert not table.loc["wide", "conflict"].any()
    assert "'paper' is in conflict" in result.verdict
    assert "'wide' is in conflict" not in result.verdict
    assert "drives shape" in repr(result)


@pytest.mark.parametrize("method", ["quadrature", "metropolis", "importance"])
def test_a_grid_is_reweighted_nearby_and_refitted_far_away(method):
    result = bc.sensitivity(
        examples.exponential(), grid={"rate": {"shape": [2.5, 200], "rate": [2]}}, method=method, seed=1
    )
    assert result.table["how"].tolist() == ["reweighted", "refitted"]
    for (_, row), shape in zip(result.table.iterrows(), (5.5, 203), strict=True):
        assert row["mean"] == approx(shape / 29, abs=4 * row["error"])


def test_a_steady_quantity_is_said_to_be_steady():
    result = bc.sensitivity(examples.appliances(), {"other": {"shape": "gamma(1, rate=1)"}})
    assert result.verdict == "These priors hardly move shape, scale."


def test_a_prior_that_excludes_the_data_does_not_stop_the_rest():
    result = bc.sensitivity(
        examples.insulators(), {"short": {"scale": "uniform(0, 20)"}, "long": {"scale": "uniform(0, 90)"}}
    )
    table = result.table.set_index("prior")
    assert table.loc["short", "note"].str.contains("excludes the data").all()
    assert table.loc["long", "how"].eq("refitted").all()
    assert "no posterior under 'short'" in result.verdict


def test_mistakes_are_named():
    model = examples.insulators()
    with pytest.raises(bc.ModelError, match="label"):
        bc.sensitivity(model, PAPER)
    with pytest.raises(bc.ModelError, match="Did you mean 'scale'"):
        bc.sensitivity(model, {"a": {"scal": "flat"}})
    with pytest.raises(bc.ModelError, match="Did you mean 'rate'"):
        bc.sensitivity(model, grid={"scale": {"rat": [1]}})


@pytest.mark.slow
def test_the_prior_predictive_check_on_the_insulators():
    conflict = bc.prior_conflict(examples.insulators(PAPER["scale"]), replicates=199, seed=1)
    assert conflict.p_value == 1 / 200
    assert "in conflict" in repr(conflict)
    assert bc.prior_conflict(examples.insulators(), replicates=99, seed=1).p_value > 0.1


@pytest.mark.slow
def test_the_prior_predictive_check_in_closed_form():
    # For a normal mean the divergence rises with the distance of the sample mean from the prior's.
    data = bc.schemes.Complete(4).observe(np.exp([1.0, 2, 2, 3]))
    check = bc.prior_conflict(bc.Model("lognormal", data, {"mu": "normal(0, 1)"}, {"sigma": 2}), seed=1)
    assert check.divergence == approx(0.5 * (np.log(2) + 0.5 + 1 - 1), abs=1e-4)
    assert check.p_value == approx(2 * stats.norm.sf(2 / np.sqrt(2)), abs=3.5 * check.error)


def test_prior_predictive_draws_follow_the_plan_and_the_priors():
    b10 = priors.Gamma(5, rate=1)
    model = bc.Model(
        "weibull",
        examples.weibull().data,
        {"shape": "gamma(9, rate=3)", "scale": priors.LifeQuantile(0.1, b10)},
    )
    drawn = bc.prior_predictive(model, replicates=500, seed=1)
    assert {data.scheme for data in drawn.data} == {model.data.scheme}
    lives = stats.weibull_min.ppf(0.1, drawn.params["shape"], scale=drawn.params["scale"])
    assert stats.kstest(lives, b10.cdf).pvalue > 0.001


@pytest.mark.parametrize("method", ["quadrature", "metropolis"])
def test_power_scaling_agrees_with_arviz_on_the_exported_draws(method):
    post = examples.insulators(PAPER["scale"]).posterior(method, seed=1)
    table = bc.power_scaling(post, ["shape", "scale", "reliability(10)"])
    for component in ("prior", "likelihood"):
        expected = compat.power_scaling(post.to_arviz(), component)
        assert table[component][:2].tolist() == approx(
            [float(expected[name]) for name in ("shape", "scale")], rel=1e-6
        )
    assert table.loc["scale", "diagnosis"] == "the prior and the data both pull on it"


def test_counts_and_infinite_quantities_have_a_shift_too():
    rare = bc.sensitivity(
        examples.exponential(), {"x": {"rate": "gamma(12, rate=1)"}}, quantities=["failures_within(0.02)"]
    )
    assert "drives failures_within" in rare.verdict
    heavy = bc.sensitivity(
        examples.pareto(), {"x": {"shape": "gamma(2, rate=9)"}}, quantities=["mean_life()"]
    )
    assert heavy.table["shift"][0] > 1
