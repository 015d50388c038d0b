"""Covariates, steps and pooled samples."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bayescens as bc
from bayescens import schemes


def test_covariates_are_frozen_copies_that_survive_pickling():
    volts = np.array([1.0, 2.0])
    data = bc.LifeData([1, 2], [1, 2], covariates={"volts": volts, "lot": ["b", "a"], "rig": 3})
    volts[0] = 9
    again = pickle.loads(pickle.dumps(data))
    assert again == data != bc.LifeData([1, 2], [1, 2])
    assert again.to_frame().iloc[0].tolist() == [1, 1, 1, 0, 1, "b", 3]
    with pytest.raises(ValueError, match="read-only"):
        again.covariates["volts"][0] = 0


def test_a_categorical_keeps_its_order_and_drops_unused_levels():
    frame = pd.DataFrame(
        {"g": pd.Categorical(["hi", "lo", "lo", "hi"], ["lo", "mid", "hi"])}, index=[7, 5, 3, 1]
    )
    fit = bc.Model("exponential", bc.LifeData([1, 2, 4, 2], [1, 2, 4, 2], covariates=frame), life="g").mle()
    assert fit.params == pytest.approx({"rate": 1 / 3, "g[hi]": np.log(0.5)})


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA, "", np.inf])
def test_a_missing_value_names_its_row(gap):
    with pytest.raises(bc.DataError, match="x is missing in row 2"):
        bc.LifeData([1, 2], [1, 2], covariates={"x": [1, gap]})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bc.LifeData([1, 2], [1, 2], covariates={"x": [1]}), "2 rows"),
        (lambda: bc.LifeData([1, 2], [1, 2], covariates=[1, 2]), "dict"),
        (lambda: bc.Steps({5: 1}), "from time 0"),
        (lambda: bc.Steps({0: 1, -1: 2}), "zero or a positive"),
        (lambda: bc.Steps({0: None}), "number or a label"),
        (lambda: bc.pool({"a": [1, 2]}), "must be LifeData"),
        (lambda: bc.pool({1: bc.LifeData([1], [1]), "1": bc.LifeData([1], [1])}), "same label"),
        (lambda: bc.pool({"a": bc.LifeData([1], [1], covariates={"x": 1})}, by="x"), "already"),
        (
            lambda: bc.pool({"a": bc.LifeData([1], [1], covariates={"x": 1}), "b": bc.LifeData([1], [1])}),
            "only some",
        ),
        (lambda: schemes.JointCensoring(schemes.TypeII(5, failures=2), {"a": 2, "b": 2}), "5 units"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(bc.DataError, match=words):
        make()


def test_pooled_samples_keep_their_plans_and_share_a_removal_probability():
    plan = schemes.BinomialRemovals(6, failures=3)
    first, second = plan.observe([1, 2, 3], removals=[1, 0, 2]), plan.observe([2, 4, 6], removals=[2, 1, 0])
    data = bc.pool({"old": first, "new": second}, by="design")
    assert data.samples["new"] == second
    post = bc.Model("exponential", data, {"removal_probability": "beta(1, 1)"}, life="design").posterior()
    assert list(post) == ["rate", "design[new]", "removal_probability"]
    # 4 were withdrawn and 5 were kept, over the first two stages of both.
    assert post["removal_probability"].mean() == pytest.approx(5 / 11, rel=1e-5)


def test_joint_progressive_censoring_needs_each_samples_removals():
    plan = schemes.JointCensoring(schemes.Progressive([2, 0, 1]), {"a": 3, "b": 3}, by="line")
    times = {"a": [1, 4], "b": [2]}
    data = plan.observe(times, removals={"a": [1, 0, 0], "b": [1, 0, 1]})
    fit = bc.Model("exponential", data, life="line").mle()
    assert fit.params == pytest.approx({"rate": 2 / 6, "line[b]": np.log(7 / 3)})
    with pytest.raises(bc.DataError, match="Give removals"):
        plan.observe(times)
    with pytest.raises(bc.DataError, match="sample a has 3 units"):
        plan.observe(times, removals={"a": [2, 0, 0], "b": [0, 0, 1]})
