"""Rankings and checks of families made from families, against closed forms and plain grids."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import logsumexp

import bayescens as bc
from bayescens import schemes
from bayescens.families import Competing, Limited, Mixture
from bayescens.studies import leave_one_out

TWO = Competing(a="exponential", b="exponential")
MIXTURE = Mixture(early="exponential", late="exponential")
CRITERIA = ["parameters", "log_likelihood", "aic", "bic", "log_evidence", "loo"]
# Two Gamma(1) rates are a Gamma(2) total with a flat share, so the two models are one.
SAME = {TWO.name: dict.fromkeys(["a_rate", "b_rate"], "gamma(1, rate=2)")}
SAME["exponential"] = {"rate": "gamma(2, rate=2)"}


@pytest.fixture(params=["refitted", "smoothed"])
def loo_tolerance(request, monkeypatch):
    if request.param == "smoothed":
        monkeypatch.setattr(leave_one_out, "_MOST_EXACT_ROWS", 0)
    return {"refitted": 1e-4, "smoothed": 0.1}[request.param]


def test_modes_and_fixed_shares_are_scored_alike(loo_tolerance):
    times, cause = np.array([0.5, 1, 1.5, 2, 3, 4]), [*"abaab", None]
    data = schemes.RandomCensoring().observe(times, failed=[1, 1, 1, 1, 1, 0], cause=cause)
    ranking = bc.compare([TWO, "exponential"], data, priors=SAME, seed=1)
    best = 3 * np.log(3 / 12) + 2 * np.log(2 / 12) - 5
    evidence = np.log(2 * 6 / 14**4) + np.log(2 * 2 / 14**3)
    others = [3, 2, 3, 3, 2, 14]
    loo = sum(
        np.log(k / 14) + (7 - (k < 14)) * np.log(1 - t / 14) for k, t in zip(others, times, strict=True)
    )
    for _, row in ranking.table.iterrows():
        expected = [2, best, 4 - 2 * best, 2 * np.log(6) - 2 * best, evidence]
        assert list(row[CRITERIA[:-1]]) == approx(expected, abs=1e-5)
        assert row["loo"] == approx(loo, abs=loo_tolerance)
    assert "scored on the times and the causes" in repr(ranking)
    alone = bc.compare(["exponential"], data).table
    assert (alone["parameters"][0], alone["log_likelihood"][0]) == (1, approx(5 * np.log(5 / 12) - 5))


def test_so_are_unknown_causes_inspections_and_late_entry(loo_tolerance):
    lower, upper = [0, 1, 1, 2, 2.5, 4], [1, 2, 2, 2, 2.5, np.inf]
    cause, entry = ["a", "b", None, "a", None, None], [0, 0.5, 0, 1, 0, 0]
    data = bc.LifeData(lower, upper, [3, 2, 2, 2, 1, 4], entry, cause=cause)
    first, second = bc.compare([TWO, "exponential"], data, priors=SAME, seed=1).table[CRITERIA].to_numpy()
    assert first[:-1] == approx(second[:-1], abs=1e-4)
    assert first[-1] == approx(second[-1], abs=loo_tolerance)


def test_a_held_mode_stays_held_when_a_unit_is_left_out():
    data = schemes.Complete(3).observe([1, 2, 3], cause=list("aab"))
    given = {"priors": {TWO: {"a_rate": "gamma(1, rate=2)"}}, "fixed": {TWO: {"b_rate": 0.5}}}
    loo = np.log(2 * 7**2 / 8**3 * 2 * 6**2 / 8**3 * 0.5 * (5 / 8) ** 3) - 0.5 * 6
    assert bc.compare([TWO], data, **given).table["loo"][0] == approx(loo, abs=1e-4)


@pytest.mark.parametrize("limited", [False, True])
def test_the_failure_that_bounds_a_part_is_refitted(limited, monkeypatch):
    monkeypatch.setattr(leave_one_out, "_MOST_EXACT_ROWS", 0)
    family = Competing(a="limited(pareto)" if limited else "pareto", b="exponential")
    times, own = np.array([0.5, 1.0, 3.0, 3.5, 4.0]), np.array([0, 1, 1, 0, 1], bool)
    data = schemes.Complete(5).observe(times, cause=np.where(own, "a", "b"))
    share = 0.9 if limited else 1.0
    fixed = {"a_shape": 1, "b_rate": 0.2} | ({"a_fraction": share} if limited else {})
    table = bc.compare(
        [family], data, priors={family: {"a_scale": "uniform(0, 4)"}}, fixed={family: fixed}, seed=1
    ).table
    scale, t = (np.arange(40_000) + 0.5) / 10_000, times[:, None]
    failing, surviving = share * (t > scale) * scale / t**2, 1 - share + share * np.minimum(scale / t, 1)
    terms = np.where(own[:, None], failing, 0.2 * surviving) * np.exp(-0.2 * t)
    loo = sum(np.log(terms.prod(0).sum() / np.delete(terms, k, 0).prod(0).sum()) for k in range(5))
    assert table["loo"][0] == approx(loo, abs=0.1)


def test_a_dict_of_modes_is_one_formula_and_not_two_labels():
    data = bc.LifeData(*[[1, 2, 3, 1, 1, 2]] * 2, cause=list("abbaab"), covariates={"lot": list("xxxyyy")})
    table = bc.compare([TWO], data, life={"a": "lot"}, seed=1).table
    best = np.log(1 / 6) + 2 * np.log(2 / 4) + 3 * np.log(3 / 10) - 6
    assert table[["life", "parameters", "log_likelihood"]].values.tolist() == [["a=lot", 3, approx(best)]]
    ranked = bc.compare([TWO, "exponential"], data, life=[None, {"a": "lot"}], seed=1).table
    assert set(ranked["model"]) == {f"{TWO.name}: 1", f"{TWO.name}: a=lot", "exponential: 1"}
    with pytest.raises(bc.ModelError, match="exponential has no competing modes"):
        bc.compare([TWO, "exponential"], data, life={"a": "lot"})
    with pytest.raises(bc.ModelError, match="mode in life"):
        bc.compare([TWO], data, life={"a": "lot", "c": "lot"})


def test_units_that_never_fail_are_no_misfit():
    truth = {"rate": 1.0, "fraction": 0.3}
    data = schemes.TypeI(400, stop=2).simulate(Limited("exponential"), seed=1, **truth)
    post = bc.Model(Limited("exponential"), data).posterior()
    assert 0.05 < bc.predictive_check(post, "misfit", replicates=100, seed=1).table["p_value"][0] < 0.95


def test_the_ks_distance_counts_units_that_never_fail_among_the_survivors():
    data = bc.LifeData([0, 1, 2], [1, 2, np.inf], [20, 10, 70])
    # Two parameters fit three cells exactly.
    assert bc.ks_test(bc.Model(Limited("exponential"), data).mle()).distance == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "plan", [schemes.TypeI(150, stop=2), schemes.IntervalInspection(150, inspections=[0.3, 0.8, 2])]
)
def test_causes_that_change_with_age_show(plan):
    def p_value(shape, seed):
        truth = {"a_shape": shape, "a_scale": 1.0, "b_rate": 1.0}
        data = plan.simulate(Competing(a="weibull", b="exponential"), seed=seed, **truth)
        table = bc.predictive_check(bc.Model(TWO, data).posterior(), replicates=60, seed=1).table
        return table.set_index("statistic")["p_value"]["causes"]

    assert p_value(4, 0) < 0.02
    assert np.median([p_value(1, seed) for seed in range(3)]) > 0.02


def test_the_check_of_causes_needs_modes():
    post = bc.Model("exponential", schemes.Complete(2).observe([1, 2], cause=["a", "b"])).posterior()
    with pytest.raises(bc.ModelError, match="needs competing modes"):
        bc.predictive_check(post, "causes")


def mixed(**priors):
    data = schemes.Complete(8).observe([0.1, 0.2, 0.3, 0.5, 2, 4, 6, 9])
    alike = dict.fromkeys(["early_rate", "late_rate"], "gamma(1, rate=1)")
    return bc.Model(MIXTURE, data, alike | priors, {} if priors else {"early_weight": 0.5})


def test_prior_draws_keep_parts_in_order_and_weights_in_place():
    draws = bc.prior_predictive(mixed(early_weight="beta(2, 8)"), replicates=400, seed=1).params
    assert (draws["early_rate"] >= draws["late_rate"]).all()
    assert stats.kstest(draws["late_rate"], stats.expon(scale=0.5).cdf).pvalue > 0.01
    assert stats.kstest(draws["early_weight"], stats.beta(2, 8).cdf).pvalue > 0.01


@pytest.mark.filterwarnings("ignore::bayescens.AccuracyWarning")
def test_other_priors_that_lift_the_order_are_refitted():
    result = bc.sensitivity(mixed(), {"other": {"late_rate": "gamma(1.1, rate=1)"}}, seed=1)
    early, late = np.exp(np.mgrid[-9:3:400j, -9:3:400j])
    likelihood = sum(
        np.log(early * np.exp(-early * t) + late * np.exp(-late * t)) for t in mixed().data.lower
    )
    log_weight = likelihood + np.log(early) + 1.1 * np.log(late) - early - late
    mean = (np.exp(log_weight - logsumexp(log_weight)) * late).sum()
    row = result.table.set_index("quantity").loc["late_rate"]
    assert (row["how"], row["mean"]) == ("refitted", approx(mean, abs=4 * row["error"] + 1e-4))
    assert "may mean another part" in result.verdict


def limited():
    data = schemes.TypeII(12, failures=6).observe([0.1, 0.3, 0.4, 0.8, 1.1, 2.5])
    return bc.Model(Limited("exponential"), data, {"rate": "gamma(4, rate=4)", "fraction": "beta(4, 4)"})


def test_a_quantity_that_can_be_infinite_has_no_power_scaling():
    table = bc.power_scaling(limited().posterior(), ["fraction", "life_quantile(0.5)"])
    assert table["prior"].isna().tolist() == [False, True]
    assert "can be infinite" in table["diagnosis"].iloc[1]


def test_prior_conflict_leaves_out_the_tests_that_never_end():
    check = bc.prior_conflict(limited(), replicates=60, seed=1)
    ends = stats.betabinom(12, 4, 4).sf(5)
    assert len(check.replicated) == approx(60 * ends, abs=12)
    assert np.isfinite(check.replicated).all()
    assert not check.conflict


def test_the_bootstrap_of_an_incidence_is_binomial():
    data = schemes.Complete(40).observe(np.arange(1, 41), cause=["a", "b", "b", "b"] * 10)
    found = (
        bc.Model(TWO, data).mle().interval("incidence('a')", 0.8, method="bootstrap", replicates=200, seed=1)
    )
    assert found == approx(stats.binom(40, 0.25).ppf([0.1, 0.9]) / 40, abs=1.01 / 40)


@pytest.mark.parametrize(("prior", "rate"), [("gamma(9, rate=4)", 2), ("gamma(9, rate=900)", 0.02)])
def test_the_bootstrap_names_the_parts_as_the_fit_does(prior, rate):
    data = schemes.Complete(100).simulate(MIXTURE, early_rate=2, late_rate=0.02, early_weight=0.5, seed=1)
    fit = bc.Model(MIXTURE, data, {"early_rate": prior, "late_rate": "gamma(9, rate=40)"}).mle()
    found = fit.interval("early_rate", 0.8, method="bootstrap", replicates=20, seed=1)
    assert (fit.params["early_rate"], *found) == approx([rate] * 3, rel=0.6)


def test_the_bootstrap_leaves_out_the_tests_that_never_end():
    data = schemes.TypeII(12, failures=6).observe([0.1, 0.3, 0.4, 0.8, 1.1, 2.5])
    fit = bc.Model(Limited("exponential"), data, fixed={"fraction": 0.55}).mle()
    with pytest.warns(bc.AccuracyWarning, match="of 60 simulated tests had no estimate"):
        fit.interval("rate", 0.8, method="bootstrap", replicates=60, seed=1)
