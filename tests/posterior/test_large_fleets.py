"""Predictions among very many units, or very many ages."""

import json

import numpy as np
import pytest
from child import printed
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens.arrays import NUMPY
from bayescens.posterior.prediction.groups import log_lasting
from bayescens.target import Coordinate

# Exponential lives with a gamma prior on the rate, so that the posterior is gamma(5, rate=exposure).
FLEET = """
import json
def fleet(units, ages):
    times, sizes = [1.0, 2.0, 3.0], [units // len(ages)] * len(ages)
    data = bc.LifeData(times + ages, times + [np.inf] * len(ages), [1, 1, 1] + sizes)
    return bc.Model("exponential", data, {"rate": "gamma(2, rate=1)"}).posterior()
def told(m):
    x, hpd, draws = m.quantile([0.1, 0.5, 0.9]), m.hpd(), m.draws(seed=1)
    found = dict(x=list(x), cdf=list(m.cdf(x)), pdf=list(m.pdf(x)), hpd=hpd, drawn=np.mean(draws <= x[1]))
    return found | dict(mean=m.mean(), sd=m.sd(), error=m.quantile_error())
"""
LEVELS = [0.1, 0.5, 0.9]


def asked(units, ages, *questions):
    answers = ", ".join(f"told(post.{question})" for question in questions)
    return json.loads(printed(f"{FLEET}\npost = fleet({units}, {ages})\nprint(json.dumps([{answers}]))"))


def check(found, law, tolerance):
    assert law.cdf(found["x"]) == approx(found["cdf"], abs=tolerance)
    assert found["drawn"] == approx(found["cdf"][1], abs=0.03)
    assert (found["mean"], found["sd"]) == approx((law.mean(), law.std()), rel=2e-3)
    if hasattr(law, "pmf"):
        assert found["x"] == approx(law.ppf(LEVELS), rel=tolerance)
        assert found["pdf"] == approx(law.pmf(found["x"]), rel=2e-3)
    else:
        assert found["cdf"] == approx(LEVELS, abs=tolerance)
        assert found["pdf"] == approx(law.pdf(found["x"]), rel=2e-3)
    least = np.min(law.ppf(np.linspace(0.95, 1, 2001)) - law.ppf(np.linspace(1e-12, 0.05, 2001)))
    low, high = found["hpd"]
    assert high - low == approx(least, rel=1e-3)
    assert law.cdf(high) - law.cdf(low - hasattr(law, "pmf")) > 0.95 - tolerance


@pytest.mark.slow
@pytest.mark.parametrize(("units", "ages"), [(10**12, [4.0]), (10**15, [4.0, 5.0])])
def test_a_huge_fleet_in_closed_form(units, ages):
    exposure, durations = 7 + units * np.mean(ages), (10, 1000, 10**5)
    *counts, all_but_some, first, last, middle = asked(
        units,
        ages,
        *(f"failures_within({duration})" for duration in durations),
        f"failures_within({units})",
        "time_to_next_failure()",
        "time_to_last_failure()",
        f"future_order_statistic({units // 2}, size={units})",
    )
    for found, duration in zip(counts, durations, strict=True):
        check(found, stats.nbinom(5, exposure / (exposure + units * duration)), 2e-5)
    rate = stats.gamma(5, scale=1 / exposure)
    assert all_but_some["x"] == approx(-units * np.expm1(-units * rate.ppf(LEVELS)), rel=1e-5)
    check(first, stats.lomax(5, scale=exposure / units), 2e-5)
    check(middle, stats.invgamma(5, scale=exposure * np.log(2)), 2e-5)
    below = [
        rate.expect(lambda r, x=x: np.exp(-units * np.exp(-r * x)), ub=rate.isf(1e-12)) for x in last["x"]
    ]
    assert below == approx(LEVELS, abs=2e-5)


@pytest.mark.slow
def test_a_rank_and_a_ratio_among_a_huge_fleet_of_two_ages():
    units = 10**9
    middle, ratio = asked(units, [4.0, 4.0 + 1e-9], f"order_statistic({units // 2})", "failure_ratio(3)")
    median = stats.invgamma(5, scale=4 * units * np.log(2)).median()
    assert middle["x"][1] == approx(median, abs=4 * middle["error"])
    assert ratio["x"][1] == approx((4 + stats.lomax(5, scale=4).median()) / 3, abs=4 * ratio["error"])


def test_a_huge_fleet_with_known_parameters():
    code = """
        data = bc.LifeData([4.0], [np.inf], [10**15])
        post = bc.Model("exponential", data, fixed={"rate": 1}).posterior()
        half, most = post.failures_within(np.log(2)), post.failures_within(np.log(10**15 / 3))
        brief = post.time_to_next_failure()
        print(*half.hpd(), half.sd(), half.pdf(5e14), *most.pdf(10**15 - np.arange(3)), brief.median())
    """
    low, high, sd, peak, *last, wait = map(float, printed(code).split())
    assert sd == approx(10**7.5 / 2)
    assert (np.array([low, high]) - 5e14) / sd == approx([-1.959964, 1.959964], abs=1e-4)
    assert peak * sd == approx(stats.norm.pdf(0), rel=1e-5)
    assert last == approx(stats.poisson(3).pmf(range(3)), rel=1e-8)
    assert wait * 1e15 == approx(np.log(2))


@pytest.mark.slow
def test_jobs_that_are_too_large_are_refused():
    code = """
        import itertools
        data = bc.LifeData([1.0, 4.0], [1.0, np.inf], [3, 4000])
        post = bc.Model("exponential", data).posterior()
        for ask in (
            lambda: post.predictions(range(4, 10**6)),
            lambda: post.predictions(range(10**12)),
            lambda: post.predictions(itertools.repeat(5)),
            lambda: post.unfailed_draws(10**6),
            lambda: post.unfailed_draws(10**10),
            lambda: post.future_order_statistic(1, size=10**20),
        ):
            try:
                ask()
            except bc.ModelError:
                print("refused")
    """
    assert printed(code).split() == ["refused"] * 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "fixed", "life"),
    [
        ("weibull", {"shape": 1.8, "scale": 100}, stats.weibull_min(1.8, scale=100)),
        ("lognormal", {"mu": 4, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(4))),
    ],
)
def test_many_ages_against_the_full_sum(family, fixed, life):
    ages = np.append(0, np.random.default_rng(0).uniform(0, 100, 3000))
    post = bc.Model(family, bc.LifeData(ages, np.full(len(ages), np.inf)), fixed=fixed).posterior()

    def lasting(wait):
        return life.logsf(ages + wait) - life.logsf(ages)

    first, last = post.time_to_next_failure().quantile(LEVELS), post.time_to_last_failure().quantile(LEVELS)
    assert [-np.expm1(lasting(x).sum()) for x in first] == approx(LEVELS, abs=2e-6)
    assert [np.prod(-np.expm1(lasting(x))) for x in last] == approx(LEVELS, abs=2e-6)

    def at_most(k, chances):
        pmf = np.append(1.0, np.zeros(k))
        for p in chances:
            pmf = pmf * (1 - p) + np.append(0, pmf[:-1]) * p
        return pmf.sum()

    count = post.failures_within(10)
    k = int(count.median())
    assert count.cdf(k) == approx(at_most(k, -np.expm1(lasting(10))), abs=2e-6)
    for k in (3, 500):
        rank = post.order_statistic(k)
        chances = -np.expm1(np.minimum(life.logsf(rank.median()) - life.logsf(ages), 0))
        assert at_most(k - 1, chances) == approx(0.5, abs=0.02)


@pytest.mark.slow
def test_a_rank_among_many_ages_and_seen_failures():
    rng = np.random.default_rng(1)
    ages, seen = rng.uniform(0, 2, 1500), rng.uniform(0, 2, 300)
    data = bc.LifeData(np.append(ages, seen), np.append(np.full(1500, np.inf), seen))
    post = bc.Model("exponential", data, fixed={"rate": 1}).posterior()
    lives = np.hstack([ages + rng.standard_exponential((4000, 1500)), np.tile(seen, (4000, 1))])
    lives.sort(axis=1)
    for k in (2, 400, 1700):
        x = np.quantile(lives[:, k - 1], LEVELS, method="lower")
        assert post.order_statistic(k).cdf(x) == approx(
            np.mean(lives[:, k - 1, None] <= x, axis=0), abs=0.035
        )


def test_a_count_that_is_all_but_never_zero_has_an_entropy_estimate():
    data = bc.LifeData([1, 10], [1, np.inf], count=[5, 3000])
    count = bc.Model("exponential", data, {"rate": "gamma(1, rate=1)"}).posterior().failures_within(15_003)
    rng = np.random.default_rng(0)
    drawn = rng.binomial(3000, -np.expm1(-15_003 * rng.gamma(6, 1 / 30_006, 400_000)))
    assert count.estimate(bc.losses.Entropy(1)) == approx(1 / np.mean(1 / drawn), rel=2e-3)


def test_the_last_failure_of_the_largest_fleet():
    ages, rng = np.linspace(5, 10, 300), np.random.default_rng(0)
    each = 8 * 10**15 // 300
    data = bc.LifeData([1, *ages], [1, *[np.inf] * 300], count=[30, *[each] * 300])
    post = bc.Model("exponential", data, {"rate": "gamma(1, rate=1)"}).posterior()
    rates = rng.gamma(31, 1 / (31 + each * ages.sum()), 10**5)
    waits = -np.log(-np.expm1(np.log(rng.random(10**5)) / (300 * each))) / rates
    assert post.time_to_last_failure().median() == approx(np.median(waits), rel=5e-3)


def test_a_brief_wait_keeps_a_scale_that_is_too_small_for_a_float():
    weibull = bc.families.get("weibull")
    scale = Coordinate("scale", 0.0).place(NUMPY, np.array([-2000.0, 0.0]))[0]
    life = bc.families.Distribution(weibull, {"shape": np.array([1e-3, 1.0]), "scale": scale})
    hazards = np.array([1e-3 / 50 * np.exp(1e-3 * (np.log(50) + 2000)), 1.0])
    assert log_lasting(life, 50.0, 1e-9) == approx(-1e-9 * hazards, rel=1e-6, abs=0)
