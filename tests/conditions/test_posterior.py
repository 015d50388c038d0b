"""Posteriors and predictions under covariates, against groups whose posteriors are independent gammas."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.target import ask

SAMPLES = {
    "a": schemes.Progressive([2, 0, 0, 0, 3]).observe([3, 7, 12, 20, 31]),
    "b": schemes.TypeII(9, failures=6).observe([1, 2, 4, 5, 9, 11]),
    "c": schemes.TypeI(8, stop=25).observe([6, 10, 15, 22]),
    "d": schemes.Complete(5).observe([2, 3, 8, 13, 14]),
}
RATES = {k: stats.gamma(x.n_failures, scale=1 / (x.lower @ x.count)) for k, x in SAMPLES.items()}
LEVELS = [0.05, 0.5, 0.95]


def model_of(labels):
    """Priors flat in each group's log rate."""
    priors = {"rate": "log-flat"} | {f"lot[{label}]": "flat" for label in labels[1:]}
    return bc.Model("exponential", bc.pool({k: SAMPLES[k] for k in labels}, by="lot"), priors, life="lot")


@pytest.fixture(scope="module", params=["abc", "abcd"])
def post(request):
    return model_of(request.param).posterior(seed=1)


@pytest.fixture(scope="module")
def lives():
    """Joint draws of the survivors' ages and further lives, simulated without the package."""
    rng, ages, waits = np.random.default_rng(0), [], []
    for label, data in SAMPLES.items():
        own = np.repeat(data.lower[data.is_survivor], data.count[data.is_survivor])
        ages += own.tolist()
        waits.append(rng.exponential(size=(len(own), 400_000)) / RATES[label].rvs(400_000, rng))
    return np.array(ages)[:, None], np.vstack(waits)


def test_auto_compiles_nothing(post):
    assert post.method == ("quadrature" if len(list(post)) == 3 else "importance")


def test_questions_at_a_condition(post):
    rate, b = RATES["b"], post.at(lot="b")
    assert rate.cdf(b["rate"].quantile(LEVELS)) == approx(LEVELS, abs=0.008)
    assert b.reliability(10).mean() == approx((65 / 75) ** 6, abs=0.002)
    assert b.new_unit().cdf(10) == approx(1 - (65 / 75) ** 6, abs=0.002)
    assert b.future_order_statistic(1, size=5).sf(2) == approx((65 / 75) ** 6, abs=0.002)
    assert list(b.summary().index) == list(b.draws(5).columns) == ["rate"]


def test_acceleration_and_outlives(post):
    ratio = stats.betaprime(6, 5, scale=172 / 65)
    found = post.acceleration(test={"lot": "b"}, use={"lot": "a"}).quantile(LEVELS)
    assert ratio.cdf(found) == approx(LEVELS, abs=0.008)
    chance = post.at(lot="a").outlives(post.at(lot="b")).quantile(LEVELS)
    assert ratio.cdf(chance / (1 - chance)) == approx(LEVELS, abs=0.008)


def test_separate_posteriors_are_independent():
    a, b = (bc.Model("exponential", SAMPLES[k], {"rate": "log-flat"}).posterior() for k in "ab")
    chance = a.outlives(b).quantile(LEVELS)
    assert stats.betaprime(6, 5, scale=172 / 65).cdf(chance / (1 - chance)) == approx(LEVELS, abs=0.005)


def test_survivors_fail_at_their_own_conditions(post, lives):
    waits = lives[1]
    counts = (waits < 10).sum(axis=0)
    assert post.failures_within(10).mean() == approx(counts.mean(), abs=0.015)
    assert post.failures_within(10).cdf(4) == approx(np.mean(counts <= 4), abs=0.004)
    assert post.time_to_next_failure().cdf(1.5) == approx(np.mean(waits.min(axis=0) < 1.5), abs=0.005)
    assert post.time_to_last_failure().cdf(120) == approx(np.mean(waits.max(axis=0) < 120), abs=0.005)


def test_ranks_over_all_the_samples(post, lives):
    seen = np.broadcast_to(post.data.failure_times[:, None], (post.data.n_failures, 400_000))
    ordered, k = np.sort(np.vstack([seen, lives[0] + lives[1]]), axis=0), post.data.n - 5
    assert post.order_statistic(k).cdf(40) == approx(np.mean(ordered[k - 1] < 40), abs=0.005)
    assert post.failure_ratio(k).cdf(1.1) == approx(np.mean(ordered[k] < 1.1 * ordered[k - 1]), abs=0.006)


def test_a_group_has_its_own_ranks_and_stages(post):
    assert post.group("b").order_statistic(7).sf(13) == approx((65 / 71) ** 6, abs=0.002)
    assert post.group(lot="a").withdrawn_unit(stage=1).sf(13) == approx((172 / 192) ** 5, abs=0.002)
    assert post.group("b").failures_within(10).mean() == approx(3 * (1 - (65 / 75) ** 6), abs=0.005)


def test_the_table_of_units_names_their_conditions(post):
    table, draws = post.predictions(), post.unfailed_draws(20_000, seed=0)
    first = 11 + 65 * (2 ** (1 / 6) - 1) / 3
    assert table.loc["after 11 at lot = b: 1 of 3", "median"] == approx(first, rel=0.005)
    assert draws["after 11 at lot = b: 1 of 3"].median() == approx(first, rel=0.01)


def test_questions_as_texts(post):
    assert ask(post, "at(lot='b').rate").median() == post.at(lot="b")["rate"].median()
    assert ask(post, "group('b').order_statistic(7)").sf(13) == approx((65 / 71) ** 6, abs=0.002)
    ratio = stats.betaprime(6, 5, scale=172 / 65).median()
    assert ask(post, "acceleration(test={'lot': 'b'}, use={'lot': 'a'})").median() == approx(ratio, rel=0.01)
    assert ask(post, "at(lot=a).outlives(at(lot=b))").median() == approx(ratio / (1 + ratio), rel=0.01)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (lambda p: p.reliability(1), "needs a condition"),
        (lambda p: p.new_unit(), "needs a condition"),
        (lambda p: p.future_order_statistic(1, size=2), "needs a condition"),
        (lambda p: p.outlives(p), "needs a condition"),
        (lambda p: p.at(lots="a"), "Did you mean 'lot'"),
        (lambda p: p.at(lot="z"), "unknown level"),
        (lambda p: p.at(), "depends on lot"),
        (lambda p: p.at(lot="a").failures_within(1), "new units"),
        (lambda p: p.at(lot="a").to_arviz(), "whole test"),
        (lambda p: p.group("z"), "unknown sample"),
        (lambda p: p.withdrawn_unit(stage=1), "group"),
    ],
)
def test_ill_posed_questions(post, question, words):
    with pytest.raises(bc.ModelError, match=words):
        question(post)


def test_a_view_can_be_pickled(post):
    view = post.at(lot="b")
    assert pickle.loads(pickle.dumps(view))["rate"].median() == approx(view["rate"].median())


@pytest.mark.parametrize("method", ["metropolis", "importance", pytest.param("nuts", marks=pytest.mark.slow)])
def test_every_engine(method):
    found = model_of("abc").posterior(method, seed=1).at(lot="c")["rate"].quantile(LEVELS)
    assert RATES["c"].cdf(found) == approx(LEVELS, abs=0.03)


def test_the_approximations():
    # Lindley's expansion of a gamma mean is exact under these priors, and Laplace's errs as Stirling's does.
    assert model_of("abc").lindley().at(lot="b")["rate"].mean() == approx(6 / 65, rel=1e-6)
    laplace = 6 / 65 * (7 / 6) ** 6.5 / np.e
    assert model_of("abc").tierney_kadane().at(lot="b")["rate"].mean() == approx(laplace, rel=1e-5)


@pytest.mark.parametrize(
    "method",
    ["auto", "metropolis", *(pytest.param(m, marks=pytest.mark.slow) for m in ("quadrature", "nuts"))],
)
def test_a_bound_moves_with_the_coefficient(method):
    """Under priors flat in the log, each group's upper end is Pareto given the shape, which is gamma."""
    samples = {"a": [1.4, 5.1, 10.8, 18.5, 23.0, 37.3], "b": [0.6, 2.2, 4.9, 7.7, 13.1]}
    data = bc.pool({k: schemes.Complete(len(x)).observe(x) for k, x in samples.items()}, by="rig/room")
    priors = {"shape": "gamma(3, rate=3)", "scale": "log-flat", "rig/room[b]": "flat"}
    post = bc.Model("power-function", data, priors, life="rig/room").posterior(method, seed=1)
    rate = 3 + sum(np.log(max(x) / np.array(x)).sum() for x in samples.values())
    tolerance = 0.008 if method in ("auto", "quadrature") else 0.03
    assert stats.gamma(12, scale=1 / rate).cdf(post["shape"].quantile(LEVELS)) == approx(
        LEVELS, abs=tolerance
    )
    ends = post.at({"rig/room": "b"})["scale"].quantile(LEVELS)
    assert stats.lomax(12, scale=rate / 5).cdf(np.log(ends / 13.1)) == approx(LEVELS, abs=tolerance)
    rng = np.random.default_rng(0)
    shape = rng.gamma(12, 1 / rate, 10**6)
    end = 13.1 * np.exp(rng.exponential(size=10**6) / (5 * shape))
    chance = ((18**shape - 15**shape) / (end**shape - 15**shape))[end > 15].clip(max=1).mean()
    assert post.at({"rig/room": "b"}).new_unit(15).cdf(18) == approx(chance, abs=tolerance)


def test_a_fleet_of_many_ages_at_few_conditions_or_many():
    rng = np.random.default_rng(0)
    for x in (rng.integers(3, size=2000), rng.uniform(0, 2, 2000)):
        lives, ages = rng.weibull(2, 2000) * np.exp(0.5 * x), rng.uniform(0.1, 1, 2000)
        data = bc.LifeData(
            np.minimum(lives, ages), np.where(lives < ages, lives, np.inf), covariates={"x": x}
        )
        post = bc.Model("weibull", data, life="x", reference={"x": 0}).posterior()
        draws, left = post.draws(4000, seed=0), data.is_survivor
        scales = draws["scale"].to_numpy() * np.exp(np.outer(x[left], draws["x"]))
        then, now = (((ages[left, None] + d) / scales) ** draws["shape"].to_numpy() for d in (0.2, 0))
        counts = (rng.random(now.shape) > np.exp(now - then)).sum(axis=0)
        assert post.failures_within(0.2).quantile([0.1, 0.5, 0.9]) == approx(
            np.quantile(counts, [0.1, 0.5, 0.9]), abs=2
        )


def test_a_far_condition_is_marked():
    x, z = np.tile([10.0, 20, 30], 8), np.tile([1.0, 2, 3], 8) + np.repeat([0, 0.1], 12)
    times = np.random.default_rng(0).exponential(size=24)
    model = bc.Model("exponential", bc.LifeData(times, times, covariates={"x": x, "z": z}), life="x + z")
    for result in (model.posterior(), model.mle(), model.lindley()):
        assert "outside" not in repr(result.at(x=25, z=2.55))
        assert "x = 80 was not reached: it ran from 10 to 30" in repr(result.at(x=80, z=8))
        assert "no unit ran near this combination" in repr(result.at(x=10, z=3))
        assert "Extrapolated" in result.at(x=80, z=8).summary(["reliability(1)"])["note"].iloc[0]
