import math

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens import priors, schemes
from bayescens.studies.checks import ks_test, predictive_check

COMPONENTS = bc.datasets.load("components").times


@pytest.mark.slow
def test_both_p_values_against_scipy():
    result = ks_test(bc.Model("exponential", schemes.Complete(15).observe(COMPONENTS)).mle(), seed=1)
    textbook = stats.kstest(COMPONENTS, stats.expon(scale=COMPONENTS.mean()).cdf)
    lilliefors = stats.goodness_of_fit(
        stats.expon, COMPONENTS, known_params={"loc": 0}, statistic="ks", rng=1
    )
    assert [result.distance, result.textbook_p_value] == pytest.approx([textbook.statistic, textbook.pvalue])
    assert result.bootstrap_p_value == pytest.approx(lilliefors.pvalue, abs=0.05)
    assert result.bootstrap_p_value < result.textbook_p_value - 0.1
    assert result.table["kind"].tolist() == ["textbook", "bootstrap"]


@pytest.mark.parametrize(
    ("data", "distance"),
    [
        (schemes.TypeI(4, stop=0.9).observe([0.2]), 0.9 - 1 / 4),
        (schemes.DoublyTypeII(10, first=6, last=7).observe([0.55, 0.6]), 0.1),
        (schemes.LeftTypeII(4, hidden=2).observe([0.9, 0.95]), 0.9 - 2 / 4),
    ],
)
def test_distance_is_taken_only_where_the_test_was_watched(data, distance):
    fit = bc.Model("power-function", data, fixed={"shape": 1, "scale": 1}).mle()
    assert ks_test(fit, replicates=20, seed=0).distance == pytest.approx(distance)


def test_data_without_a_plan_have_no_bootstrap():
    data = bc.LifeData([0, 1, 2], [1, 2, math.inf], count=[5, 1, 4])
    result = ks_test(bc.Model("exponential", data, fixed={"rate": 1}).mle())
    assert result.distance == pytest.approx(0.4 - math.exp(-2), abs=1e-7)
    assert math.isnan(result.bootstrap_p_value) and "no plan" in repr(result)


@pytest.mark.slow
def test_predictive_p_value_in_closed_form():
    data = schemes.TypeII(15, failures=10).censor(COMPONENTS)
    posterior = bc.Model("exponential", data, {"rate": priors.Gamma(2, rate=30)}).posterior()
    table = predictive_check(posterior, replicates=1500, seed=1).table.set_index("statistic")
    total = np.minimum(COMPONENTS, 30.6).sum()
    assert "failures" not in table.index
    for name, exact in (
        ("first_failure", (1 + 15 * 1.4 / (30 + total)) ** -12),
        ("total_time", stats.betaprime(10, 12).sf(total / (30 + total))),
    ):
        assert abs(table.loc[name, "p_value"] - exact) < 4 * table.loc[name, "error"]


def test_a_wrong_family_is_caught():
    data = schemes.TypeI(40, stop=11).simulate("weibull", shape=5, scale=10, seed=1)
    result = predictive_check(bc.Model("exponential", data).posterior(), replicates=200, seed=1)
    assert result.table.set_index("statistic").loc["log_spread", "p_value"] > 0.99
    assert result.replicates["last_failure"].max() <= 11


def test_own_statistics_see_the_schemes_parameters():
    data = schemes.BinomialRemovals(9, failures=3).observe([1, 2, 3], removals=[6, 0, 0])
    posterior = bc.Model("exponential", data).posterior()
    result = predictive_check(
        posterior, {"first removal": lambda d: d.withdrawals[0][1]}, replicates=400, seed=1
    )
    assert result.replicates["first removal"].mean() == pytest.approx(6 * 7 / 8, abs=0.2)
    with pytest.raises(bc.ModelError, match="one number"):
        predictive_check(posterior, [lambda d: d.lower])
    with pytest.raises(bc.ModelError, match="classical fit"):
        ks_test(posterior)


def inspected(lives, grid):
    edges = np.concatenate([[0], grid, [math.inf]])
    cells = np.searchsorted(edges, lives)
    return bc.LifeData(edges[cells - 1], edges[cells])


def inspected_at_random(lives, rng):
    start = lives - rng.uniform(0, 5, len(lives))
    return bc.LifeData(start.clip(0), start + 5)


def inspected_once(lives, rng):
    times = rng.choice([8, 22, 28, 42, 55], len(lives))
    return bc.LifeData(np.where(lives < times, 0, times), np.where(lives < times, times, math.inf))


def entered_late(lives, rng):
    entry = rng.uniform(0, 20, len(lives))
    return bc.LifeData(lives[lives > entry], lives[lives > entry], entry=entry[lives > entry])


PLAN = schemes.IntervalInspection(400, inspections=[10, 20, 30, 40, 50], fractions=[0.1, 0, 0.2, 0])
WAYS = {
    "plan": lambda lives, rng: PLAN.censor(lives, seed=rng),
    "no plan": lambda lives, rng: inspected(lives, PLAN.inspections),
    "rounded": lambda lives, rng: inspected(lives, np.arange(1, 90)),
    "own times": inspected_at_random,
    "once": inspected_once,
    "detection limit": lambda lives, rng: bc.LifeData(np.where(lives < 18, 0, lives), lives.clip(18)),
    "hidden": lambda lives, rng: schemes.LeftTypeII(400, hidden=150).censor(lives),
    "late entry": entered_late,
}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_the_misfit_tells_a_wrong_model_from_the_right_one(way):
    rng = np.random.default_rng(1)

    def p_value(lives):
        given = {"shape": "gamma(1, rate=0.2)", "scale": "gamma(1, rate=0.02)"}
        posterior = bc.Model("weibull", WAYS[way](lives, rng), given).posterior()
        table = predictive_check(posterior, replicates=100, seed=1).table
        return table.set_index("statistic").loc["misfit", "p_value"]

    assert 0.02 < p_value(30 * rng.weibull(2, 400)) < 0.98
    assert p_value(rng.choice([15, 35, 70], 400, p=[0.5, 0.3, 0.2]) + rng.uniform(-4, 4, 400)) < 0.01


def test_the_misfit_of_inspections_is_the_multinomial_deviance():
    data = schemes.IntervalInspection(100, inspections=[1, 2]).observe([50, 30])
    posterior = bc.Model("exponential", data, fixed={"rate": 0.6}).posterior()
    row = predictive_check(posterior, "misfit", seed=1).table.iloc[0]
    expected = 100 * np.diff(stats.expon(scale=1 / 0.6).cdf([0, 1, 2, math.inf]))
    exact = stats.power_divergence([50, 30, 20], expected, lambda_="log-likelihood")
    assert row["observed"] == pytest.approx(exact.statistic)
    assert abs(row["p_value"] - exact.pvalue) < 4 * row["error"]
