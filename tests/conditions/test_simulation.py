"""Simulated tests of several samples."""

import numpy as np
import pytest
from pytest import approx

import bayescens as bc
from bayescens import schemes
from bayescens.schemes.replicate import replicate
from bayescens.target import target_of

TRUTH = {"life": "line", "rate": 1, "line[b]": np.log(3)}


def test_joint_censoring_lets_the_weaker_sample_fail_first():
    plan, rng = (
        schemes.JointCensoring(schemes.TypeII(5, failures=1), {"a": 2, "b": 3}, by="line"),
        np.random.default_rng(0),
    )
    runs = [plan.simulate("exponential", seed=rng, **TRUTH) for _ in range(600)]
    assert np.mean([x.covariates["line"][x.is_failure][0] == "a" for x in runs]) == approx(2 / 3, abs=0.05)
    assert np.mean([x.lower[0] for x in runs]) == approx(1 / 3, abs=0.04)


def test_step_stress_follows_cumulative_exposure():
    plan = schemes.Samples({bc.Steps({0: "use", 1: "hot"}): schemes.TypeI(40_000, stop=1.5)}, by="rig")
    truth = {"life": "rig", "reference": {"rig": "use"}, "shape": 2, "scale": 2, "rig[hot]": -np.log(4)}
    times = plan.simulate("weibull", seed=0, **truth).failure_times
    assert np.searchsorted(times, [1, 1.25, 1.5]) / 40_000 == approx(
        1 - np.exp(-((np.array([1, 2, 3]) / 2) ** 2)), abs=0.007
    )


PLANS = [
    schemes.Progressive([2, 0, 1, 3]),
    schemes.BinomialRemovals(10, failures=4),
    schemes.DoublyTypeII(10, first=3, last=7),
    schemes.IntervalInspection(10, inspections=[0.5, 1, 2]),
    schemes.RandomCensoring("exponential", n=10),
    schemes.ProgressiveFirstFailure([1, 0, 1], group_size=2),
]


@pytest.mark.parametrize("plan", PLANS, ids=repr)
@pytest.mark.parametrize("jointly", [False, True])
def test_the_likelihood_has_no_slope_at_the_truth(plan, jointly):
    """That holds only if every unit keeps its own conditions through the run."""
    own = {p.name: 0.4 for p in plan._parameters}
    whole = (
        schemes.JointCensoring(plan, {"a": 4, "b": 6}, by="line")
        if jointly
        else schemes.Samples(dict.fromkeys("ab", plan), by="line")
    )
    data, rng = whole.simulate("exponential", seed=0, **TRUTH, **own), np.random.default_rng(0)
    truth, slopes = {"rate": 1, "line[b]": np.log(3), **own}, []
    life = target_of(bc.Model("exponential", data, fixed=truth, life="line")).life
    for _ in range(150):
        again = replicate(data, life, truth, rng)
        assert again.scheme == data.scheme and again.n == data.n
        nearby = truth | {"line[b]": np.log(3) + np.array([-1e-4, 1e-4])}
        slopes.append(
            np.diff(bc.Model("exponential", again, fixed=truth, life="line").log_likelihood(**nearby))[0]
        )
    assert abs(np.mean(slopes)) < 3.5 * np.std(slopes) / np.sqrt(150)


def test_without_a_plan_each_condition_keeps_its_own_stopping_time():
    data = bc.LifeData([5, 9, 1, 2], [5, np.inf, 1, np.inf], [1, 9, 3, 7], covariates={"x": [0, 0, 1, 1]})
    life = target_of(bc.Model("exponential", data, life="x")).life
    again = replicate(data, life, {"rate": 1e-9, "x": 0}, np.random.default_rng(0))
    assert again.lower.tolist() == [9 if x == 0 else 2 for x in again.covariates["x"]]
