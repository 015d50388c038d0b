"""Ranking and checking models with covariates."""

import math

import numpy as np
import pytest
from scipy import special, stats

import bayescens as bc
from bayescens import priors, schemes

RATE = {"rate": priors.Gamma(2, rate=3)}
SLOPES = np.linspace(-8, 8, 3201)


def exponential_lives(rows):
    rng = np.random.default_rng(0)
    x, failed, count = rng.integers(0, 3, rows), rng.random(rows) < 0.7, rng.integers(1, 3, rows)
    # Rounding ties rows of different conditions.
    times = rng.exponential(np.exp(0.8 * x)).round(1) + 0.1
    return bc.LifeData(times, np.where(failed, times, np.inf), count, covariates={"x": x})


def log_evidence(data, count, slopes):
    """Of exponential lives for each slope, with the rate integrated out in closed form."""
    x, failures = data.covariates["x"], count @ data.is_failure
    exposure = np.exp(-np.outer(slopes, x)) @ (count * data.lower)
    kernel = special.gammaln(2 + failures) - (2 + failures) * np.log(3 + exposure) + 2 * math.log(3)
    return kernel - slopes * (count @ (x * data.is_failure))


def under_normal_slope(data, count):
    terms = log_evidence(data, count, SLOPES) + stats.norm.logpdf(SLOPES)
    return special.logsumexp(terms) + math.log(SLOPES[1] - SLOPES[0])


def without_slope(data, count):
    return log_evidence(data, count, np.zeros(1))[0]


@pytest.mark.parametrize(("rows", "tolerance"), [(12, 1e-4), pytest.param(150, 0.06, marks=pytest.mark.slow)])
def test_formulas_are_ranked_with_each_unit_at_its_own_condition(rows, tolerance):
    data = exponential_lives(rows)
    result = bc.compare(
        "exponential",
        data,
        life={"flat": None, "sloped": "x"},
        reference={"x": 0},
        priors={"exponential": RATE | {"x": "normal(0, 1)"}},
        seed=1,
    )
    table = result.table.set_index("life")
    assert set(result.posteriors) == set(table["model"]) == {"exponential: flat", "exponential: sloped"}
    for label, evidence in (("flat", without_slope), ("sloped", under_normal_slope)):
        whole = evidence(data, data.count)
        scores = [whole - evidence(data, data.count - one) for one in np.eye(rows)]
        assert table["log_evidence"][label] == pytest.approx(whole, abs=1e-4)
        assert table["loo"][label] == pytest.approx(data.count @ scores, abs=tolerance)


def test_a_level_for_each_group_has_the_criteria_of_separate_fits():
    data = exponential_lives(12)
    row = bc.compare("exponential", data, life="C(x)", seed=1).table.iloc[0]
    failures, exposure = (
        np.bincount(data.covariates["x"].astype(int), data.count * each)
        for each in (data.is_failure, data.lower)
    )
    deviance = -2 * (special.xlogy(failures, failures / exposure) - failures).sum()
    assert (row["family"], row["life"], row["parameters"]) == ("exponential", "C(x)", 3)
    assert [row["aic"], row["bic"]] == pytest.approx([deviance + 6, deviance + 3 * math.log(data.n)])


@pytest.mark.slow
def test_loo_refits_the_unit_that_is_oldest_for_its_condition():
    n, x = 70, np.arange(70) % 2
    ages = np.sort(np.random.default_rng(1).random(n))
    ages[-1] *= 1.3
    data = bc.LifeData(ages * np.exp(-x), ages * np.exp(-x), covariates={"x": x})
    row = bc.compare(
        "power-function",
        data,
        life="x",
        reference={"x": 0},
        fixed={"power-function": {"shape": 1, "x": -1}},
        priors={"power-function": {"scale": priors.LogFlat()}},
        seed=1,
    ).table.iloc[0]
    exact = n * math.log((n - 1) / n / ages[-1]) + (n - 1) * math.log(ages[-2] / ages[-1]) + x.sum()
    assert row["loo"] == pytest.approx(exact, abs=0.05)


@pytest.mark.slow
def test_effects_are_ranked_for_the_families_that_have_the_parameter():
    plan = schemes.Samples({"a": schemes.Complete(40), "b": schemes.Complete(40)}, by="line")
    data = plan.simulate(
        "weibull", effects={"shape": "line"}, seed=1, shape=1, scale=1, **{"shape:line[b]": 1}
    )
    table = bc.compare(["exponential", "weibull"], data, effects=[None, {"shape": "line"}], seed=1).table
    assert table["model"][0] == "weibull; shape: line"
    assert sorted(table["model"][1:]) == ["exponential", "weibull"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"life": ["x", "y"]}, "'y'"),
        ({"life": [None, "1"]}, "only once"),
        ({"life": []}, "at least one formula"),
        ({"effects": {"shape": "x"}}, "parameter in effects"),
        ({"effects": "x"}, "must be a dict"),
        ({"life": [None, "x"], "priors": {"exponential": {"log(x)": "flat"}}}, "exponential parameter"),
    ],
)
def test_slips_in_formulas_are_errors(options, words):
    with pytest.raises(bc.ModelError, match=words):
        bc.compare("exponential", exponential_lives(6), **options)


def test_sensitivity_keeps_the_formula_and_its_reference():
    data = exponential_lives(12)
    model = bc.Model("exponential", data, RATE, life="I(1*x)", reference={"x": 0})
    table = bc.sensitivity(model, {"unit": {"I(1 * x)": "normal(0, 1)"}}).table
    weights = special.softmax(log_evidence(data, data.count, SLOPES) + stats.norm.logpdf(SLOPES))
    assert table["mean"][1] == pytest.approx(weights @ SLOPES, abs=1e-5)


def test_the_prior_predictive_keeps_each_unit_at_its_condition():
    data = schemes.Samples({0: schemes.Complete(1), 1: schemes.Complete(1)}, by="x").observe({0: [1], 1: [2]})
    model = bc.Model("exponential", data, {"x": "normal(1, 2)"}, {"rate": 1}, life="x", reference={"x": 0})
    found = bc.prior_predictive(model, replicates=200, seed=1)
    lives = np.array([test.samples[1].lower[0] for test in found.data])
    assert stats.kstest(lives / np.exp(found.params["x"]), "expon").pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "conflict"), [(0.8, False), (-1, True)])
def test_a_prior_on_a_coefficient_can_conflict(slope, conflict):
    model = bc.Model("exponential", exponential_lives(40), RATE | {"x": priors.Normal(slope, 0.2)}, life="x")
    assert bc.prior_conflict(model, replicates=99, seed=1).conflict == conflict


@pytest.mark.slow
def test_power_scaling_answers_at_a_condition():
    posterior = bc.Model("exponential", exponential_lives(12), RATE, life="x").posterior()
    by_text = bc.power_scaling(posterior, ["at(x=5).hazard(1)"])
    assert bc.power_scaling(posterior.at(x=5)).loc["rate", "prior"] == pytest.approx(by_text["prior"].iloc[0])


def test_the_ks_distance_is_that_of_each_units_own_probability():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30)
    times = np.exp(x) * rng.weibull(2, 30)
    fit = bc.Model(
        "weibull", bc.LifeData(times, times, covariates={"x": x}), life="x", reference={"x": 0}
    ).mle()
    places = stats.weibull_min.cdf(
        times, fit["shape"].value, scale=fit["scale"].value * np.exp(fit["x"].value * x)
    )
    test, exact = bc.ks_test(fit, replicates=20, seed=1), stats.kstest(places, "uniform")
    assert [test.distance, test.textbook_p_value] == pytest.approx([exact.statistic, exact.pvalue])
    assert 0 < test.bootstrap_p_value <= 1


def test_the_ks_distance_allows_for_censoring():
    data = exponential_lives(30)
    fit = bc.Model("exponential", data, life="x", reference={"x": 0}).mle()
    hazards = (data.lower * fit["rate"].value * np.exp(-fit["x"].value * data.covariates["x"])).repeat(
        data.count
    )
    curve = stats.ecdf(stats.CensoredData.right_censored(hazards, data.is_survivor.repeat(data.count))).sf
    gaps = [curve.evaluate(hazards * side) - np.exp(-hazards) for side in (1 - 1e-12, 1)]
    assert bc.ks_test(fit, replicates=20, seed=1).distance == pytest.approx(np.abs(gaps).max())


def curved(seen, continuous=False, shape_effect=0.0):
    """Weibull lives whose log is quadratic in x."""
    rng = np.random.default_rng(2)
    x = rng.uniform(-1.5, 1.5, 300) if continuous else np.arange(300) % 3 - 1.0
    t = np.exp(0.5 * x + 0.7 * (x * x - 0.7)) * rng.weibull(2 * np.exp(shape_effect * x))
    look, grid = rng.uniform(0.2, 2, 300), np.floor(t / 0.4) * 0.4
    rows = {
        "timed": (np.minimum(t, 2), np.where(t < 2, t, np.inf)),
        "inspected": (grid, grid + 0.4),
        "once": (np.where(t < look, 0, look), np.where(t < look, look, np.inf)),
    }
    return bc.LifeData(*rows[seen], covariates={"x": x})


def p_values(data, **formulas):
    posterior = bc.Model("weibull", data, **formulas).posterior(seed=1)
    return bc.predictive_check(posterior, replicates=100, seed=1).table.set_index("statistic")["p_value"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seen", "continuous"), [("timed", False), ("timed", True), ("inspected", False), ("once", False)]
)
def test_a_predictive_check_sees_a_wrong_formula_and_passes_the_right_one(seen, continuous):
    data = curved(seen, continuous)
    assert p_values(data, life="x")["life_by_condition"] < 0.02
    assert p_values(data)["life_by_condition"] < 0.02
    right = p_values(data, life="x + I(x**2)")
    assert (right[["misfit", "life_by_condition", "spread_by_condition"]] > 0.05).all()


@pytest.mark.slow
def test_a_predictive_check_sees_a_shape_that_differs():
    data = curved("timed", shape_effect=0.6)
    assert p_values(data, life="C(x)")["spread_by_condition"] < 0.02
    assert p_values(data, life="C(x)", effects={"shape": "x"})["spread_by_condition"] > 0.05


def test_checks_of_the_whole_test_refuse_a_view():
    model = bc.Model("exponential", exponential_lives(12), life="x")
    posterior = model.posterior()
    for check, view in [
        (bc.predictive_check, posterior.at(x=1)),
        (bc.predictive_check, posterior.group(1)),
        (bc.ks_test, model.mle().at(x=1)),
    ]:
        with pytest.raises(bc.ModelError, match="whole test"):
            check(view)
    for check in (bc.sensitivity, bc.prior_predictive, bc.prior_conflict, bc.compare_methods):
        with pytest.raises(bc.ModelError, match="needs a Model"):
            check(posterior.at(x=1))


def test_one_condition_has_nothing_to_compare():
    posterior = bc.Model("exponential", schemes.Complete(3).observe([1, 2, 3])).posterior()
    with pytest.raises(bc.ModelError, match="two or more conditions"):
        bc.predictive_check(posterior, ["life_by_condition"])
