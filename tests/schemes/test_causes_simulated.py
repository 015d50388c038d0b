"""Simulated causes, and units that never fail. Exponential modes give the closed forms."""

from dataclasses import dataclass

import numpy as np
import pytest
from examples import GracePeriod
from scipy import stats

import bayescens as bc
from bayescens import schemes as s
from bayescens.life import Life
from bayescens.schemes.replicate import replicate
from bayescens.target import target_of

MODES, RATES = bc.families.Competing(a="exponential", b="exponential"), {"a_rate": 0.3, "b_rate": 0.1}
LIMITED, HALF = bc.families.Limited("exponential"), {"rate": 1.0, "fraction": 0.5}


def agrees(data, cause, chance, among):
    """Whether a cause is as frequent among some rows as a binomial law allows."""
    found, units = int(data.count[among & (data.cause == cause)].sum()), int(data.count[among].sum())
    return units > 50 and stats.binomtest(found, units, chance).pvalue > 1e-4


@dataclass(frozen=True)
class Grace(GracePeriod):
    def observe(self, times):
        return s.TypeI(self.n, stop=min(times) + 6).observe(times)


PLANS = [
    s.TypeI(900, stop=3),
    s.DoublyTypeII(900, first=200, last=700),
    s.Progressive([1] * 500),
    s.ProgressiveFirstFailure([0] * 500, group_size=2),
    s.BinomialRemovals(900, failures=500),
    s.IntervalInspection(900, inspections=[1, 2, 5], fractions=[0.2, 0.1]),
    s.RandomCensoring("exponential", n=900),
    s.Samples({"x": s.TypeII(400, failures=300), "y": s.IntervalInspection(400, inspections=[2, 4])}),
    s.JointCensoring(s.DoublyTypeII(900, first=200, last=700), {"x": 400, "y": 500}),
    Grace(900),
]


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: type(plan).__name__)
def test_a_mode_takes_its_share_of_the_total_rate(plan):
    own = {p.name: 0.01 for p in plan._parameters}
    data = plan.simulate(MODES, seed=1, **RATES, **own)
    is_seen = data.is_failure if "Doubly" in repr(plan) else ~data.is_survivor
    assert data.n == plan.n and set(data.cause[is_seen]) == {"a", "b"} and set(data.cause[~is_seen]) <= {None}
    assert agrees(data, "a", 0.75, is_seen)
    again = replicate(data, Life(MODES), RATES | own, np.random.default_rng(2))
    assert agrees(again, "b", 0.25, again.is_failure if "Doubly" in repr(plan) else ~again.is_survivor)


def test_a_cause_goes_with_the_time_of_its_own_unit():
    family = bc.families.Competing(early="exponential", wear="weibull")
    plan = s.IntervalInspection(4000, inspections=[0.5, 1, 2], fractions=[0.3, 0.3])
    data = plan.simulate(family, seed=1, early_rate=1, wear_shape=2, wear_scale=1)
    for low, high in ((0, 0.5), (0.5, 1), (1, 2)):
        # S(t) = exp(-t - t^2), and the first mode's incidence is its integral.
        early = np.diff(stats.norm(-0.5, 0.5**0.5).cdf([low, high]))[0] * np.sqrt(np.pi) * np.exp(0.25)
        every = np.exp(-low - low**2) - np.exp(-high - high**2)
        assert agrees(data, "early", early / every, data.upper == high)


def test_each_condition_has_its_own_shares():
    plan = s.Samples({0: s.Complete(500), 1: s.Complete(500)}, by="x")
    options = {"effects": {"b_rate": "x"}, "reference": {"x": 0}}
    data = plan.simulate(MODES, seed=1, **options, **RATES, **{"b_rate:x": np.log(9)})
    again = replicate(
        data,
        target_of(bc.Model(MODES, data, **options)).life,
        RATES | {"b_rate:x": np.log(9)},
        np.random.default_rng(2),
    )
    for each in (data, again):
        assert agrees(each, "a", 0.75, each.covariates["x"] == 0)
        assert agrees(each, "a", 0.25, each.covariates["x"] == 1)


@pytest.mark.parametrize("has_plan", [True, False])
def test_a_replicate_has_as_many_unknown_causes_as_the_data(has_plan):
    times, rng = np.arange(1, 1001) / 100, np.random.default_rng(1)

    def again(cause):
        data = (
            s.Complete(1000).observe(times, cause=cause)
            if has_plan
            else bc.LifeData(times, times, cause=cause)
        )
        return replicate(data, Life(MODES), RATES, rng)

    masked = again(["a", None, "b", None, "b"] * 200)
    assert agrees(masked, None, 0.4, masked.is_failure) and agrees(masked, "a", 0.6 * 0.75, masked.is_failure)
    assert set(again(None).cause) == {None} and set(again("a").cause) == {"a", "b"}


def test_each_sample_is_masked_as_it_was():
    plans = {"opened": s.Complete(50), "sealed": s.Complete(50), "idle": s.TypeI(200, stop=9)}
    times = {"opened": np.arange(1, 51), "sealed": np.arange(1, 51), "idle": []}
    data = s.Samples(plans).observe(times, cause={"opened": "a"})
    again = replicate(data, Life(MODES), RATES, np.random.default_rng(1)).samples
    assert None not in again["opened"].cause and set(again["sealed"].cause) == {None}
    assert agrees(again["idle"], None, 0.5, again["idle"].is_failure)


def test_a_family_without_modes_gives_no_causes_and_draws_no_more():
    data = s.Complete(3).observe([1, 2, 3], cause=["a", None, "b"])
    life = Life(bc.families.get("exponential"))
    plain = replicate(s.Complete(3).observe([1, 2, 3]), life, {"rate": 1}, np.random.default_rng(1))
    assert replicate(data, life, {"rate": 1}, np.random.default_rng(1)) == plain


def test_units_that_never_fail_are_survivors():
    data = s.TypeI(2000, stop=2).simulate(LIMITED, seed=1, **HALF)
    assert stats.binomtest(data.n_failures, 2000, 0.5 * (1 - np.exp(-2))).pvalue > 1e-4
    with pytest.raises(bc.ModelError, match="would never end"):
        s.Complete(50).simulate(LIMITED, seed=1, **HALF)
    with pytest.raises(bc.ModelError, match="would never end"):
        s.check(s.TypeII(4, failures=3), LIMITED, **HALF)
    times = np.linspace(0.1, 2, 2000)
    again = replicate(bc.LifeData(times, times), Life(LIMITED), HALF, np.random.default_rng(1))
    assert again.lower.max() == 2
    assert stats.binomtest(again.n_failures, 2000, 0.5 * (1 - np.exp(-2))).pvalue > 1e-4


def test_a_study_leaves_out_the_tests_that_never_end():
    options = {"methods": ["mle"], "fixed": ["fraction"], "replicates": 40, "seed": 1, "workers": 1}
    row = bc.simulate(LIMITED, truth=HALF, scheme=s.TypeII(11, failures=6), **options).table.iloc[0]
    # By symmetry, half the tests have six or more units that can fail.
    assert stats.binomtest(row["failed"], 40, 0.5).pvalue > 1e-4 and "never ended" in row["note"]
