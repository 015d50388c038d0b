"""Causes of failure, as each plan is told them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from examples import GracePeriod

import bayescens as bc
from bayescens import DataError, ModelError
from bayescens import schemes as s
from bayescens.studies.rows import distinct_rows

TIMES, CAUSES = [7, 2, 4, 4], ["wear", 1, None, "leak"]
EXPECTED = {(7, "wear"): 1, (2, "1"): 1, (4, None): 1, (4, "leak"): 1}


@dataclass(frozen=True)
class Grace(GracePeriod):
    def observe(self, times):
        ages, counts = np.unique(times, return_counts=True)
        lower, upper = [*ages, min(times) + 6], [*ages, np.inf]
        return bc.LifeData(lower, upper, [*counts, self.n - len(times)])


@dataclass(frozen=True)
class InMinutes(Grace):
    def observe(self, times):
        return super().observe(np.multiply(times, 60))


@dataclass(frozen=True)
class Forgetful(Grace):
    def observe(self, times, **options):
        return super().observe(times)


PLANS = [
    s.Complete(4),
    s.TypeI(9, stop=8),
    s.TypeII(9, failures=4),
    s.LeftTypeII(6, hidden=2),
    s.DoublyTypeII(9, first=3, last=6),
    s.HybridTypeI(9, failures=5, stop=8),
    s.HybridTypeII(9, failures=3, stop=8),
    s.Progressive([1, 0, 2, 2]),
    s.ProgressiveHybrid([1, 0, 2, 0, 1], stop=8),
    s.AdaptiveProgressive([1, 0, 2, 2], stop=3),
    s.ProgressiveFirstFailure([1, 0, 0, 1], group_size=2),
    s.BinomialRemovals(9, failures=4),
    s.UniformRemovals(9, failures=4),
    Grace(9),
    Forgetful(9),
]


def tally(data, rows, *columns):
    found = Counter()
    for *key, count in zip(*(x[rows] for x in (*columns, data.cause, data.count)), strict=True):
        found[tuple(key)] += count
    return found


@pytest.mark.parametrize("plan", PLANS, ids=repr)
def test_a_cause_stays_with_its_time(plan):
    options = {"removals": [1, 0, 2, 2]} if "Removals" in type(plan).__name__ else {}
    data, plain = plan.observe(TIMES, cause=CAUSES, **options), plan.observe(TIMES, **options)
    assert tally(data, data.is_failure, data.lower) == EXPECTED
    assert set(data.cause[~data.is_failure]) <= {None}
    assert (data.scheme, data.n, data.withdrawals) == (plan, plain.n, plain.withdrawals)
    assert plan.observe(TIMES, cause=None, **options) == plain
    alike = plan.observe(TIMES, cause="wear", **options)
    assert alike.count[alike.cause == "wear"].sum() == 4
    with pytest.raises(DataError, match="4 times, but cause has 3"):
        plan.observe(TIMES, cause=CAUSES[:3], **options)


@pytest.mark.parametrize("plan", [*PLANS, s.RandomCensoring("exponential", n=9)], ids=repr)
def test_a_censored_sample_keeps_the_causes_of_the_failures_that_are_seen(plan):
    lives = np.random.default_rng(1).permutation(plan.n) + 1.0
    own = {p.name: 0.2 for p in plan._parameters}
    data = plan.censor(lives, cause=lives, seed=1, **own)
    assert data.cause.tolist() == [
        f"{a:g}" if a == b else None for a, b in zip(data.lower, data.upper, strict=True)
    ]
    assert data.lower.tolist() == plan.censor(lives, seed=1, **own).lower.tolist()


def test_a_plan_that_changes_the_times_must_take_the_causes_itself():
    with pytest.raises(ModelError, match="Give it an argument cause"):
        InMinutes(9).observe([1, 60], cause=[None, "wear"])


def test_random_censoring_has_a_cause_for_each_unit():
    plan = s.RandomCensoring()
    assert plan.observe([5, 3, 8], failed=[1, 0, 1], cause=["a", None, "b"]).cause.tolist() == [
        "a",
        None,
        "b",
    ]
    assert plan.censor([5, 3], censoring_times=[4, 4], cause=["a", "b"]).cause.tolist() == [None, "b"]
    with pytest.raises(DataError, match="a survivor has the cause 'b' in row 2"):
        plan.observe([5, 3], failed=[1, 0], cause=["a", "b"])


INSPECTED = s.IntervalInspection(20, inspections=[10, 20, 30], removals=[2, 0])


def test_inspections_count_by_cause():
    data = INSPECTED.observe([5, 0, 3], cause={"leak": [3, 0, 0], 2: [1, 0, 3]})
    found = tally(data, ~data.is_survivor, data.lower, data.upper)
    assert found == {(0, 10, "leak"): 3, (0, 10, "2"): 1, (0, 10, None): 1, (20, 30, "2"): 3}
    assert data.withdrawals == ((10, 2), (20, 0), (30, 10))
    assert data == INSPECTED.observe({"leak": [3, 0, 0], "2": [1, 0, 3], None: [1, 0, 0]})
    assert INSPECTED.observe([5, 0, 3], cause="leak").cause.tolist() == ["leak", None, "leak", None]


@pytest.mark.parametrize(
    ("counts", "cause", "message"),
    [
        ([5, 0, 3], {"leak": [3, 1, 0]}, "at 20 found 0 new failures"),
        ([5, 0, 3], {"leak": [3, 0]}, "the cause 'leak' has 2 values"),
        ([5, 0, 3], ["leak", None, "crack"], "a dict with each label's count"),
        ({"leak": [3, 0, 0]}, "leak", "by cause already"),
        ({}, None, "a dict with each label's count"),
    ],
)
def test_counts_by_cause_are_checked(counts, cause, message):
    with pytest.raises(DataError, match=message):
        INSPECTED.observe(counts, cause=cause)


@pytest.mark.parametrize(
    "plan",
    [
        s.Samples({"old": s.TypeII(5, failures=3), "new": s.TypeII(4, failures=1)}),
        s.JointCensoring(s.TypeII(9, failures=4), {"old": 5, "new": 4}),
    ],
    ids=["samples", "joint"],
)
def test_samples_give_their_causes_by_label(plan):
    times = {"new": [4], "old": [7, 2, 4]}
    data = plan.observe(times, cause={"old": ["wear", None, "leak"], "new": ["wear"]})
    found = tally(data, data.is_failure, data.lower, data.covariates["sample"])
    assert set(found) == {(7, "old", "wear"), (2, "old", None), (4, "old", "leak"), (4, "new", "wear")}
    assert plan.observe(times, cause={"new": "wear"}).cause.tolist().count("wear") == 1
    with pytest.raises(DataError, match="in sample old, there are 3 times, but cause has 1"):
        plan.observe(times, cause={"old": ["wear"]})
    with pytest.raises(DataError, match="'odl'"):
        plan.observe(times, cause={"odl": "wear"})
    cut = plan.censor(np.arange(1, 10), cause=np.arange(1, 10))
    assert cut.cause[cut.is_failure].tolist() == [f"{time:g}" for time in cut.lower[cut.is_failure]]


def test_rows_of_different_causes_are_not_merged():
    data = distinct_rows(bc.LifeData([3] * 4, [3] * 4, [1, 2, 4, 8], cause=["a", "b", "a", None]), [])
    assert dict(zip(data.cause, data.count, strict=True)) == {"a": 5, "b": 2, None: 8}
