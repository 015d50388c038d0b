"""What every scheme must do."""

import dataclasses
import json
import pickle
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescens as bc
from bayescens import DataError, ModelError, families, priors
from bayescens import schemes as s
from bayescens.life import Life
from bayescens.schemes.base import simulated_test
from bayescens.schemes.replicate import replicate

LAW = stats.weibull_min(1.7, scale=6)
TRUTH = {"shape": 1.7, "scale": 6.0}
f, F, S = LAW.pdf, LAW.cdf, LAW.sf
OWN = {"binomial-removals": {"removal_probability": 0.3}, "random": {"censoring_rate": 0.2}}
LIVES = [8, 2, 5, 1, 13, 3, 9, 7]


class Seen(NamedTuple):
    scheme: s.Scheme
    times: list
    likelihood: float
    """Written out by hand."""
    withdrawals: list
    extra: dict | None = None
    of_lives: bool = False
    """Whether this is what the plan sees of LIVES."""


def ff(*times):
    return np.prod(f(times))


def inspected(**plan):
    return s.IntervalInspection(8, inspections=[2, 6, 8.5], **plan)


G = stats.expon(scale=5)
SEEN = [
    Seen(s.Complete(8), LIVES, ff(*LIVES), [], of_lives=True),
    Seen(s.TypeI(8, stop=4), [2, 1, 3], ff(1, 2, 3) * S(4) ** 5, [(4, 5)], of_lives=True),
    Seen(s.TypeI(8, stop=3), [2, 1, 3], ff(1, 2, 3) * S(3) ** 5, [(3, 5)], of_lives=True),
    Seen(s.TypeI(8, stop=0.5), [], S(0.5) ** 8, [(0.5, 8)], of_lives=True),
    Seen(s.TypeII(8, failures=2), [2, 1], ff(1, 2) * S(2) ** 6, [(2, 6)], of_lives=True),
    Seen(s.TypeII(8, failures=3), [2, 2, 2], f(2) ** 3 * S(2) ** 5, [(2, 5)]),
    Seen(s.LeftTypeII(8, hidden=5), [9, 8, 13], F(8) ** 5 * ff(8, 9, 13), [], of_lives=True),
    Seen(
        s.DoublyTypeII(8, first=3, last=5),
        [7, 3, 5],
        F(3) ** 2 * ff(3, 5, 7) * S(7) ** 3,
        [(7, 3)],
        of_lives=True,
    ),
    Seen(s.Progressive([2, 0, 3]), [5, 1, 2], ff(1, 2, 5) * S(1) ** 2 * S(5) ** 3, [(1, 2), (2, 0), (5, 3)]),
    Seen(s.Progressive([0, 6]), [1, 2], ff(1, 2) * S(2) ** 6, [(1, 0), (2, 6)], of_lives=True),
    Seen(
        s.BinomialRemovals(8, failures=3),
        [5, 1, 2],
        ff(1, 2, 5) * S(1) ** 2 * S(2) * S(5) ** 2 * (0.3**2 * 0.7**3) * (0.3 * 0.7**2),
        [(1, 2), (2, 1), (5, 2)],
        {"removals": [2, 1, 2]},
    ),
    Seen(
        s.UniformRemovals(8, failures=2),
        [5, 1],
        ff(1, 5) * S(1) ** 4 * S(5) ** 2,
        [(1, 4), (5, 2)],
        {"removals": [4, 2]},
    ),
    Seen(s.RandomCensoring(), [4, 1, 6], ff(1, 6) * S(4), [], {"failed": [False, True, True]}),
    Seen(s.RandomCensoring("exponential"), [4, 1], S(4) * G.pdf(4) * f(1) * G.sf(1), [], {"failed": [0, 1]}),
    Seen(s.HybridTypeI(8, failures=2, stop=4), [2, 1], ff(1, 2) * S(2) ** 6, [(2, 6)], of_lives=True),
    Seen(s.HybridTypeI(8, failures=5, stop=4), [2, 1, 3], ff(1, 2, 3) * S(4) ** 5, [(4, 5)], of_lives=True),
    Seen(s.HybridTypeI(8, failures=5, stop=0.5), [], S(0.5) ** 8, [(0.5, 8)], of_lives=True),
    Seen(s.HybridTypeII(8, failures=2, stop=4), [2, 1, 3], ff(1, 2, 3) * S(4) ** 5, [(4, 5)], of_lives=True),
    Seen(s.HybridTypeII(8, failures=3, stop=4), [2, 1, 3], ff(1, 2, 3) * S(4) ** 5, [(4, 5)], of_lives=True),
    Seen(
        s.HybridTypeII(8, failures=4, stop=4),
        [2, 1, 3, 5],
        ff(1, 2, 3, 5) * S(5) ** 4,
        [(5, 4)],
        of_lives=True,
    ),
    Seen(s.HybridTypeII(8, failures=4, stop=20), LIVES, ff(*LIVES), [(20, 0)], of_lives=True),
    Seen(s.ProgressiveHybrid([2, 4], stop=4), [3, 1], ff(1, 3) * S(1) ** 2 * S(3) ** 4, [(1, 2), (3, 4)]),
    Seen(
        s.ProgressiveHybrid([2, 4], stop=1.5),
        [1],
        f(1) * S(1) ** 2 * S(1.5) ** 5,
        [(1, 2), (1.5, 5)],
        of_lives=True,
    ),
    Seen(s.ProgressiveHybrid([2, 4], stop=0.5), [], S(0.5) ** 8, [(0.5, 8)], of_lives=True),
    Seen(
        s.AdaptiveProgressive([2, 2, 1], stop=2),
        [1, 3, 5],
        ff(1, 3, 5) * S(1) ** 2 * S(5) ** 3,
        [(1, 2), (3, 0), (5, 3)],
    ),
    Seen(s.AdaptiveProgressive([2, 4], stop=9), [1, 3], ff(1, 3) * S(1) ** 2 * S(3) ** 4, [(1, 2), (3, 4)]),
    Seen(
        s.AdaptiveProgressive([2, 4], stop=0.5), [1, 2], ff(1, 2) * S(2) ** 6, [(1, 0), (2, 6)], of_lives=True
    ),
    Seen(
        s.ProgressiveFirstFailure([1, 0], group_size=3),
        [4, 1],
        ff(1, 4) * S(1) ** 5 * S(4) ** 2,
        [(1, 5), (4, 2)],
    ),
    Seen(s.ProgressiveFirstFailure([3], group_size=2), [1], f(1) * S(1) ** 7, [(1, 7)], of_lives=True),
    Seen(
        inspected(),
        [2, 2, 2],
        (F(2) * (F(6) - F(2)) * (F(8.5) - F(6)) * S(8.5)) ** 2,
        [(2, 0), (6, 0), (8.5, 2)],
        of_lives=True,
    ),
    Seen(
        inspected(removals=[7, 1]),
        [2, 0, 0],
        F(2) ** 2 * S(2) ** 6,
        [(2, 6), (6, 0), (8.5, 0)],
        of_lives=True,
    ),
    Seen(
        inspected(fractions=[0.5, 0.5]),
        [1, 2, 0],
        F(2) * S(2) ** 3 * (F(6) - F(2)) ** 2 * S(6) * S(8.5),
        [(2, 3), (6, 1), (8.5, 1)],
    ),
    Seen(
        inspected(),
        [0, 0, 1],
        S(2) ** 7 * (F(8.5) - F(6)),
        [(2, 7), (6, 0), (8.5, 0)],
        {"removals": [7, 0, 0]},
    ),
]

LARGE = {
    scheme.kind: scheme
    for scheme in (
        s.Complete(400),
        s.TypeI(400, stop=5),
        s.TypeII(400, failures=200),
        s.LeftTypeII(400, hidden=200),
        s.DoublyTypeII(400, first=30, last=200),
        s.Progressive([1] * 200),
        s.BinomialRemovals(400, failures=200),
        s.UniformRemovals(400, failures=200),
        s.RandomCensoring("exponential", n=400),
        s.HybridTypeI(400, failures=200, stop=4.8),
        s.HybridTypeII(400, failures=200, stop=4.8),
        s.ProgressiveHybrid([1] * 200, stop=6),
        s.AdaptiveProgressive([1] * 200, stop=3),
        s.ProgressiveFirstFailure([1, 0] * 100, group_size=3),
        s.IntervalInspection(400, inspections=[2, 4, 6, 8], fractions=[0.2] * 3),
    )
}
SMALL = {
    scheme.kind: scheme
    for scheme in (
        s.TypeI(8, stop=4),
        s.Progressive([4, 1, 0]),
        s.HybridTypeI(8, failures=4, stop=3),
        s.HybridTypeII(8, failures=4, stop=3),
        s.ProgressiveHybrid([3, 2, 0], stop=3),
        s.AdaptiveProgressive([3, 2, 0], stop=1),
        s.ProgressiveFirstFailure([2, 0, 1], group_size=3),
        inspected(fractions=[0.5, 0.3]),
    )
}
every_scheme = pytest.mark.parametrize("kind", s.BY_KIND)


def observed(case):
    return case.scheme.observe(case.times, **(case.extra or {}))


def own_values(scheme):
    return OWN.get(scheme.kind, {}) if scheme._parameters else {}


def test_every_scheme_has_a_likelihood_written_by_hand():
    assert {case.scheme.kind for case in SEEN} == set(s.BY_KIND)


@pytest.mark.parametrize("case", SEEN, ids=lambda case: repr(case.scheme))
def test_likelihood_and_stages(case):
    data = observed(case)
    value = bc.Model("weibull", data).log_likelihood(**TRUTH, **own_values(case.scheme))
    assert value == pytest.approx(np.log(case.likelihood), rel=1e-12)
    assert list(data.withdrawals) == case.withdrawals
    assert data.n == data.scheme.n


@pytest.mark.parametrize("case", [case for case in SEEN if case.of_lives], ids=lambda case: repr(case.scheme))
def test_censor_sees_what_observe_is_told(case):
    assert case.scheme.censor(LIVES, seed=1) == observed(case)


@every_scheme
def test_simulated_rows_are_true_of_the_lives_behind_them(kind):
    scheme = LARGE[kind]
    for seed in range(3):
        params = {**TRUTH, **own_values(scheme)}
        data, lives = simulated_test(
            scheme, Life(families.get("weibull")), params, np.random.default_rng(seed)
        )
        assert data.n == len(lives) == scheme.n
        assert data == scheme.simulate("weibull", seed=seed, **params)
        # Each life in turn takes the open row that closes first.
        lower, upper = (np.repeat(bound, data.count) for bound in (data.lower, data.upper))
        for life in np.sort(lives):
            row = np.where((lower <= life) & (life <= upper), np.minimum(upper, 1e300), np.inf).argmin()
            assert lower[row] <= life <= upper[row]
            lower[row] = np.inf
        if kind != "random":
            assert sum(count for _, count in data.withdrawals) == data.n_survivors


@every_scheme
def test_estimates_recover_the_truth_and_miss_it_when_censoring_is_ignored(kind):
    scheme = LARGE[kind]
    truth = {**TRUTH, **own_values(scheme)}
    if kind == "binomial-removals":
        truth["removal_probability"] = 0.006
    data = scheme.simulate("weibull", seed=3, **truth)
    if kind == "uniform-removals":
        # One long test spends its removals on the first few failures, and is then as good as complete.
        runs = [s.UniformRemovals(12, failures=3).simulate("weibull", seed=k, **truth) for k in range(80)]
        data = bc.LifeData(*np.hstack([[run.lower, run.upper, run.count] for run in runs]))
    posterior = bc.Model("weibull", data).posterior()
    for name, value in truth.items():
        assert abs(posterior[name].mean() - value) < 3 * posterior[name].sd(), name
    assert posterior["scale"].sd() < 0.1 * TRUTH["scale"]
    if kind != "complete":
        times = (
            data.failure_times
            if data.n_failures
            else np.repeat(data.upper, data.count * (data.upper < np.inf))
        )
        naive = bc.Model("weibull", s.Complete(len(times)).observe(times)).posterior()["scale"]
        assert abs(naive.mean() - TRUTH["scale"]) > 4 * naive.sd()


@pytest.mark.slow
@every_scheme
def test_the_score_has_mean_zero_over_replicates(kind):
    """A sharper test that the simulation and the likelihood describe the same experiment."""
    case = next(case for case in reversed(SEEN) if case.scheme.kind == kind)
    scheme = SMALL.get(kind, observed(case).scheme)
    own, rng = own_values(scheme), np.random.default_rng(5)
    rows = [scheme.simulate("exponential", seed=rng, rate=0.2, **own) for _ in range(300)]
    scores = []
    for data in rows:
        model = bc.Model("exponential", data, priors={"rate": priors.Gamma(1, rate=1)})
        scores.append(np.diff(model.log_likelihood(rate=[0.1999, 0.2001], **own))[0])
    assert abs(np.mean(scores)) < 3.5 * stats.sem(scores)


@pytest.mark.slow
@every_scheme
def test_the_published_check_passes(kind):
    case = next(case for case in reversed(SEEN) if case.scheme.kind == kind)
    scheme = SMALL.get(kind, observed(case).scheme)
    assert "passes" in s.check(scheme, "weibull", **TRUTH, **own_values(scheme))


@every_scheme
def test_a_life_that_never_ends_is_never_a_failure(kind):
    scheme, rng = LARGE[kind], np.random.default_rng(0)
    lives = np.where(np.arange(scheme.n) < 5, rng.exponential(2, scheme.n), np.inf)
    if kind in ("type-i", "hybrid-type-i", "progressive-hybrid", "interval-inspection", "random"):
        data = scheme.censor(lives, seed=1, **own_values(scheme))
        assert data.n_survivors >= scheme.n - 5 and data.lower.max() < 100
    else:
        with pytest.raises(DataError, match="would never end"):
            scheme.censor(lives, seed=1, **own_values(scheme))


def test_a_replicate_that_would_never_end_leaves_survivors():
    data = s.Complete(2000).observe(np.arange(1, 2001))
    again = replicate(
        data, Life(families.get("pareto")), {"shape": 1e-3, "scale": 1}, np.random.default_rng(0)
    )
    assert again.n_survivors == pytest.approx(2000 * 1e300**-1e-3, abs=80)
    assert again.failure_times.max() < 1e300


@every_scheme
def test_a_plan_is_plain_data(kind):
    scheme = LARGE[kind]
    fields = {field.name: getattr(scheme, field.name) for field in dataclasses.fields(scheme)}
    saved = json.dumps(fields, default=lambda family: family.name)
    for twin in (
        s.BY_KIND[kind](**json.loads(saved)),
        eval(repr(scheme), vars(s)),
        pickle.loads(pickle.dumps(scheme)),
    ):
        assert twin == scheme and hash(twin) == hash(scheme)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(scheme, next(iter(fields)), 1)


@every_scheme
def test_a_replicate_follows_the_same_plan(kind):
    params = {**TRUTH, **own_values(LARGE[kind])}
    data = LARGE[kind].simulate("weibull", seed=1, **params)
    again = replicate(data, Life(families.get("weibull")), params, np.random.default_rng(2))
    assert (again.scheme, again.n) == (data.scheme, data.n) and again != data


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "soon", None])
@every_scheme
def test_a_bad_time_is_refused(kind, bad):
    case = next(case for case in SEEN if case.scheme.kind == kind)
    with pytest.raises(DataError):
        observed(case._replace(times=[bad, *case.times[1:]]))


@every_scheme
def test_censor_needs_one_life_for_each_unit(kind):
    with pytest.raises(DataError, match="but 8 lifetimes were given"):
        LARGE[kind].censor(LIVES, **own_values(LARGE[kind]))


REFUSALS: dict[str, Callable] = {
    r"stops at failure 2 of 8, but 3 times.*\n.*TypeII\(8, failures=3\)": lambda: s.TypeII(
        8, failures=2
    ).observe([1, 2, 3]),
    r"use censor\(\)": lambda: s.DoublyTypeII(8, first=2, last=4).observe(LIVES),
    r"LeftTypeII\(8, hidden=7\)": lambda: s.LeftTypeII(8, hidden=2).observe([1]),
    "sees all 8 units fail": lambda: s.Complete(8).observe([]),
    "the time is 0": lambda: s.Complete(1).observe([0]),
    "n must be a whole number": lambda: s.Complete(2.5),
    "failures must be a whole number from 1 to 8": lambda: s.HybridTypeI(8, failures=9, stop=1),
    "last must be a whole number from 5 to 8": lambda: s.DoublyTypeII(8, first=5, last=4),
    "stop must be a positive number": lambda: s.ProgressiveHybrid([1], stop=0),
    "Raise n": lambda: s.TypeI(2, stop=9).observe([1, 2, 3]),
    "stops at 4, but a failure at 5": lambda: s.TypeI(8, stop=4).observe([5]),
    "stops at 3, but a failure at 5": lambda: s.HybridTypeI(8, failures=2, stop=3).observe([1, 5]),
    "stops by failure 2": lambda: s.HybridTypeI(8, failures=2, stop=9).observe([1, 2, 3]),
    "sees from 2 to 8 failures, but 1 time was": lambda: s.HybridTypeII(8, failures=2, stop=9).observe([1]),
    "stops at 6, but a failure at 7": lambda: s.HybridTypeII(8, failures=2, stop=4).observe([1, 6, 7]),
    "stops at 2, but a failure at 3": lambda: s.ProgressiveHybrid([1, 1], stop=2).observe([3]),
    "stops by failure 1": lambda: s.ProgressiveHybrid([1], stop=9).observe([1, 2]),
    "has 2 stages, but 1 time was": lambda: s.AdaptiveProgressive([1, 1], stop=2).observe([1]),
    "removals is empty": lambda: s.Progressive([]),
    "removals is negative": lambda: s.Progressive([1, -1]),
    "removals is not a whole number": lambda: s.Progressive([0.5]),
    "group_size must be a whole number": lambda: s.ProgressiveFirstFailure([1], group_size=0),
    "add up to 2": lambda: s.UniformRemovals(8, failures=2).observe([1, 2], removals=[1, 1]),
    "the last included": lambda: s.BinomialRemovals(8, failures=2).observe([1, 2], removals=[6]),
    "failed is not 0 or 1": lambda: s.RandomCensoring().observe([1, 2], failed=[1, 2]),
    "but failed has 1": lambda: s.RandomCensoring().observe([1, 2], failed=[1]),
    "does not rise in row 2": lambda: s.IntervalInspection(8, inspections=[2, 2]),
    "inspections is empty": lambda: s.IntervalInspection(8, inspections=[]),
    "removals needs 2 values": lambda: inspected(removals=[1, 1, 1]),
    "tests only 8": lambda: inspected(removals=[5, 5]),
    "both removals and fractions": lambda: inspected(removals=[1, 1], fractions=[0, 0]),
    "Write 25% as 0.25": lambda: inspected(fractions=[25, 0]),
    "counts has 2 values": lambda: inspected().observe([1, 1]),
    "not the total so far": lambda: inspected().observe([3, 4, 7]),
    "3 failures and 3 removals": lambda: inspected().observe([1, 1, 1], removals=[1, 1, 1]),
    r"withdraws \[1, 1, 3\]": lambda: inspected(removals=[1, 1]).observe([1, 1, 1], removals=[2, 0, 3]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_input_that_contradicts_the_plan(message):
    with pytest.raises(DataError, match=message):
        REFUSALS[message]()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.RandomCensoring("exponential").simulate("weibull", **TRUTH), "Give it n"),
        (lambda: s.RandomCensoring(n=5).simulate("weibull", **TRUTH), "no law for the censoring times"),
        (
            lambda: s.BinomialRemovals(8, failures=2).censor(LIVES),
            "no value was given for removal_probability",
        ),
        (lambda: s.Complete(3).simulate("weibull", shape=[1, 2, 3], scale=1), "one number"),
        (lambda: replicate(bc.LifeData([1], [2]), None, {}, None), "no plan"),
    ],
)
def test_a_simulation_that_is_not_defined(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_every_choice_of_survivors_is_equally_likely_to_be_withdrawn():
    expected = dict.fromkeys(combinations(range(2, 7), 2), 0.0)
    for first in combinations(range(2, 7), 4):
        for second in combinations(first[1:], 2):
            expected[first[0], second[0]] += 1 / 15
    rng, scheme = np.random.default_rng(1), s.Progressive([1, 1, 1])
    seen = [tuple(scheme.censor(range(1, 7), seed=rng).failure_times[1:]) for _ in range(1500)]
    possible = [pair for pair, chance in expected.items() if chance]
    counts = [seen.count(pair) for pair in possible]
    assert stats.chisquare(counts, [1500 * expected[pair] for pair in possible]).pvalue > 0.01


def test_a_large_progressive_test_has_exponential_spacings():
    stages = 30_000
    times = s.Progressive([2] * stages).simulate("exponential", rate=1, seed=1).failure_times
    assert stats.kstest(np.diff(times, prepend=0) * 3 * np.arange(stages, 0, -1), "expon").pvalue > 0.01


def test_a_sorted_sample_is_grouped_and_withdrawn_at_random():
    lives = (np.arange(3000) + 0.5) / 3000
    firsts = s.ProgressiveFirstFailure([0] * 1000, group_size=3).censor(lives, seed=1).failure_times
    assert stats.kstest(firsts, stats.beta(1, 3).cdf).pvalue > 0.01
    data = s.IntervalInspection(3000, inspections=[1e-9, 0.5], removals=[2000]).censor(lives, seed=1)
    assert data.withdrawals[1][1] == pytest.approx(500, abs=50)


@pytest.mark.parametrize(
    ("scheme", "law"),
    [
        (s.UniformRemovals(6, failures=2), stats.randint(0, 5)),
        (s.BinomialRemovals(6, failures=2), stats.binom(4, 0.3)),
    ],
)
def test_random_removals_follow_their_law(scheme, law):
    rng = np.random.default_rng(1)
    first = [scheme.censor(LIVES[:6], seed=rng, **own_values(scheme)).withdrawals[0][1] for _ in range(700)]
    assert stats.chisquare(np.bincount(first, minlength=5), 700 * law.pmf(range(5))).pvalue > 0.01


def test_a_fraction_is_not_rounded_down_by_a_float():
    assert s.IntervalInspection(100, inspections=[1, 2], fractions=[0.29]).observe([0, 0]).withdrawals[0] == (
        1,
        29,
    )


def test_a_replicate_without_a_plan_draws_censoring_times_by_kaplan_meier():
    data = bc.LifeData([0, 1, 2, 3, 4], [np.inf, 1, np.inf, 3, np.inf], count=[1, 3000, 1000, 1000, 1000])
    again = replicate(data, Life(families.get("exponential")), {"rate": 1e-12}, np.random.default_rng(1))
    # A third of those at risk at time 2 were censored there.
    assert_allclose([np.sum(again.lower == 2), np.sum(again.lower == 4)], [2000, 4000], atol=80)
