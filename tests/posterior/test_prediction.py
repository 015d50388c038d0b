import math

import examples
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import bayescens as bc
from bayescens import losses, schemes


@pytest.mark.parametrize(
    ("example", "question", "median", "hpd", "mean"),
    [
        (
            examples.insulators,
            lambda p: p.order_statistic(16),
            35.47283063,
            (31.75, 45.77758946),
            37.71582783,
        ),
        (
            examples.insulators,
            lambda p: p.order_statistic(18),
            47.57980726,
            (33.1715684, 71.107638),
            51.61489477,
        ),
        (examples.insulators, lambda p: p.order_statistic(2), 0.2353377254, (0, 0.7796971507), 0.3229790399),
        (
            examples.insulators,
            lambda p: p.future_order_statistic(10, size=19),
            11.30291862,
            (0.541018, 24.146364),
            12.84774836,
        ),
        (
            examples.air_conditioning,
            lambda p: p.order_statistic(27),
            233.4831674,
            (159.153615, 337.529523),
            248.4420351,
        ),
        (
            examples.air_conditioning,
            lambda p: p.new_unit(age=50),
            103.4915059,
            (50, 202.7012362),
            120.1152692,
        ),
        (
            examples.progressive,
            lambda p: p.withdrawn_unit(stage=3, rank=2),
            7.867252479,
            (1.070128, 21.951616),
            None,
        ),
    ],
)
def test_independent_values(example, question, median, hpd, mean):
    prediction = question(example().posterior())
    assert prediction.median() == approx(median, rel=1e-4)
    assert prediction.hpd(0.9) == approx(hpd, abs=1e-3 * median)
    assert mean is None or prediction.mean() == approx(mean, rel=1e-4)


def test_exponential_predictions_in_closed_form():
    post = examples.exponential().posterior()
    wait, following = stats.lomax(5, scale=4), post.order_statistic(4)
    x = np.array([0.01, 1, 20])
    assert following.cdf(3 + x) == approx(wait.cdf(x), abs=1e-7)
    assert following.pdf(3 + x) == approx(wait.pdf(x), rel=1e-6)
    assert following.sd() == approx(wait.std(), rel=1e-5)
    assert following.hpd() == approx((3, 3 + wait.ppf(0.95)), rel=1e-6)
    assert following.estimate(losses.Linex(2)) == approx(
        3 - math.log(wait.expect(lambda w: np.exp(-2 * w))) / 2
    )
    assert stats.kstest(following.draws(20_000, seed=1) - 3, wait.cdf).pvalue > 0.001
    assert post.time_to_next_failure().sf(2) == approx(wait.sf(2))
    assert post.time_to_last_failure().mean() == approx(7 * sum(1 / k for k in range(1, 8)))
    assert post.remaining_life(100).median() == approx(stats.lomax.median(5, scale=28))
    assert post.failure_ratio(3).median() == approx(1 + wait.median() / 3)
    assert post.failure_ratio(1).median() == 2
    assert post.order_statistic(2).hpd() == (2, 2)
    with pytest.raises(bc.NoEstimateError):
        following.estimate(losses.Linex(-1))


def test_a_count_in_closed_form():
    count = examples.exponential().posterior().failures_within(2)
    rate = stats.gamma(5, scale=1 / 28)
    pmf = np.array([rate.expect(lambda r, k=k: stats.binom.pmf(k, 7, -np.expm1(-2 * r))) for k in range(8)])
    exact = stats.rv_discrete(values=(range(8), pmf / pmf.sum()))
    assert count.pdf(np.arange(8)) == approx(pmf, abs=1e-7)
    assert (count.mean(), count.sd()) == approx((exact.mean(), exact.std()), rel=1e-6)
    assert count.interval(0.9) == exact.interval(0.9)
    assert count.estimate(losses.Linex(-9)) == approx(math.log(pmf @ np.exp(9 * np.arange(8))) / 9, rel=1e-6)
    low, high = count.hpd(0.9)
    assert (
        pmf[int(low) : int(high) + 1].sum() >= 0.9 > np.convolve(pmf, np.ones(int(high - low)), "valid").max()
    )
    with pytest.raises(bc.NoEstimateError, match="zero"):
        count.estimate(losses.Entropy(1))


@pytest.mark.parametrize("ages", [np.arange(1.0, 21) * 100, np.linspace(10, 2000, 5000)])
def test_a_fleet_of_mixed_ages_with_known_parameters(ages):
    sizes = np.full(len(ages), max(1700 // len(ages), 1))
    fleet = bc.LifeData(ages, np.full(len(ages), np.inf), sizes)
    count = bc.Model("weibull", fleet, fixed={"shape": 2, "scale": 11_792}).posterior().failures_within(300)
    p = -np.expm1((ages**2 - (ages + 300) ** 2) / 11_792**2)
    assert count.mean() == approx(sizes @ p, rel=1e-9)
    assert count.sd() == approx(math.sqrt(sizes @ (p * (1 - p))), rel=1e-8)
    assert count.cdf(0) == approx(np.prod((1 - p) ** sizes), rel=1e-6)


def test_a_million_survivors():
    data = schemes.TypeI(1_000_003, stop=40).observe([10, 20, 30])
    post = bc.Model("exponential", data, {"rate": "gamma(2, rate=1)"}).posterior()
    poisson_limit = stats.nbinom(5, 40_000_061 / (40_000_061 + 4e8))
    assert post.failures_within(400).cdf([20, 50, 90]) == approx(poisson_limit.cdf([20, 50, 90]), abs=1e-4)
    assert post.order_statistic(4).median() == approx(40 + stats.lomax.median(5, scale=40.000061), rel=1e-6)
    with pytest.raises(bc.ModelError, match="too many"):
        post.predictions()


def by_brute_force(post, size=200_000):
    """Every unit's life, sorted, from SciPy's Weibull."""
    rng, data, draws = np.random.default_rng(5), post.data, post.draws(size, seed=2)
    law = stats.weibull_min(draws["shape"].to_numpy(), scale=draws["scale"].to_numpy())
    rows = [(a, b) for a, b, n in zip(data.lower, data.upper, data.count, strict=True) for _ in range(n)]
    lives = [np.full(size, a) if a == b else law.isf(rng.uniform(law.sf(b), law.sf(a))) for a, b in rows]
    return np.array(lives), np.array(rows)


MIXED = bc.LifeData([0, 1, 2, 3, 4, 5], [3, np.inf, 2, 6, 4, np.inf], [2, 3, 1, 2, 1, 2])
TIGHT = {"shape": "gamma(30, rate=20)", "scale": "gamma(10, rate=2)"}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["quadrature", "importance"])
@pytest.mark.parametrize("data", [examples.progressive().data, MIXED])
def test_ranks_and_waits_among_mixed_ages(data, method):
    model = bc.Model("weibull", data, TIGHT)
    post, (lives, rows) = model.posterior(method, seed=1), by_brute_force(model.posterior())
    ordered, waits = np.sort(lives, axis=0), (lives - rows[:, :1])[rows[:, 1] == np.inf]
    pairs = [(post.order_statistic(k), ordered[k - 1]) for k in (4, 6, 9, data.n)]
    pairs += [
        (post.time_to_next_failure(), waits.min(axis=0)),
        (post.time_to_last_failure(), waits.max(axis=0)),
    ]
    pairs += [(post.failure_ratio(k), ordered[k] / ordered[k - 1]) for k in (5, data.n - 1)]
    pairs += [(post.failures_within(2), (waits <= 2).sum(axis=0))]
    for marginal, sample in pairs:
        x = np.quantile(sample, [0.1, 0.5, 0.9], method="lower")
        assert marginal.cdf(x) == approx((sample[:, None] <= x).mean(axis=0), abs=0.012)
        assert marginal.mean() == approx(sample.mean(), abs=4 * (marginal.error() + stats.sem(sample)) + 1e-9)
        low, high = marginal.hpd(0.8)
        assert np.mean((sample >= low) & (sample <= high)) > 0.79
        shortest = np.min(np.sort(sample)[160_000:] - np.sort(sample)[:40_000])
        assert high - low <= shortest + 0.05 * sample.std()


def test_a_rank_among_a_large_fleet_is_simulated_with_its_error():
    ages = np.arange(1.0, 41)
    data = bc.LifeData(ages, np.full(40, np.inf), np.full(40, 10_000))
    rank = bc.Model("exponential", data, fixed={"rate": 0.01}).posterior().order_statistic(200_000)
    # Half have failed, to within a binomial error, when the mean survival is a half.
    assert rank.median() == approx(100 * math.log(2 * np.exp(ages / 100).mean()), abs=0.02)
    assert 0 < rank.quantile_error() < 0.01


def test_the_ratio_of_two_unseen_failures():
    # Successive Pareto order statistics have a ratio that is Pareto too.
    data = schemes.TypeII(6, failures=2).observe([2, 3])
    ratio = bc.Model("pareto", data, fixed={"shape": 3, "scale": 1}).posterior().failure_ratio(4)
    assert ratio.median() == approx(stats.pareto.median(6), abs=4 * ratio.quantile_error())


@pytest.mark.parametrize("method", ["quadrature", "metropolis"])
def test_an_age_past_the_data_conditions_on_being_possible(method):
    model = bc.Model(
        "power-function", schemes.Complete(3).observe([2, 5, 9]), {"scale": "uniform(0, 30)"}, {"shape": 1}
    )
    post = model.posterior(method, seed=1)
    scale = integrate.quad(lambda s: s**-2, 12, 30)[0] / integrate.quad(lambda s: s**-3, 12, 30)[0]
    life = post.new_unit(age=12)
    assert life.mean() == approx((12 + scale) / 2, abs=4 * life.error() + 1e-9)
    assert life.quantile([0, 1]).tolist() == [12, 30]
    with pytest.raises(bc.ModelError, match="no unit can reach"):
        post.new_unit(age=30)


@pytest.mark.slow
def test_the_table_leads_with_the_median_and_marks_a_missing_mean():
    table = examples.pareto().posterior().predictions()
    assert table.columns[0] == "median"
    assert len(table) == 3
    assert table["mean"].isna().all()
    assert table["note"].str.contains("No mean").all()
    assert list(examples.insulators().posterior().predictions().index) == [
        f"rank {k}" for k in (1, 2, 3, 16, 17, 18, 19)
    ]


@pytest.mark.slow
def test_a_long_table_is_simulated_and_still_knows_which_means_exist():
    data = schemes.TypeII(63, failures=3).observe([1.1, 1.2, 1.3])
    table = bc.Model("pareto", data, fixed={"shape": 0.45, "scale": 1}).posterior().predictions()
    assert table["mean"].isna().tolist()[-2:] == [True, True]
    assert table["mean"].iloc[:50].notna().all()
    exact = 1.3 * special.betaincinv(60 - np.arange(60), np.arange(1, 61), 0.5) ** (-1 / 0.45)
    assert (np.abs(table["median"] - exact) < 4.5 * table["median_error"]).all()


def test_joint_draws_keep_their_order_and_their_bounds():
    post = examples.insulators().posterior()
    draws = post.unfailed_draws(20_000, seed=1).to_numpy()
    assert (np.diff(draws) >= 0).all()
    assert draws[:, :3].max() <= 1.31 < 31.75 <= draws[:, 3:].min()
    assert np.median(draws[:, 5]) == approx(47.5798, rel=0.01)
    assert post.to_arviz(predictions=True).predictions["life"].shape == (4, 1000, 7)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.order_statistic(0), "from 1 to 19"),
        (lambda p: p.order_statistic(20), "from 1 to 19"),
        (lambda p: p.order_statistic(2.5), "whole number"),
        (lambda p: p.future_order_statistic(5, size=4), "from 1 to 4"),
        (lambda p: p.withdrawn_unit(stage=1, rank=1), "Choose from: 3, 5, 8"),
        (lambda p: p.withdrawn_unit(stage=3, rank=4), "from 1 to 3"),
        (lambda p: p.new_unit(age=-1), "age"),
        (lambda p: p.failures_within(-1), "duration"),
        (lambda p: p.new_unit().hpd(95), "0.95"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(bc.ModelError, match=message):
        ask(examples.progressive().posterior())


def test_entropy_loss_for_a_wait():
    moment = stats.lomax(5, scale=28).expect(lambda wait: wait**-0.5)
    wait = examples.exponential().posterior().remaining_life(3)
    assert wait.estimate(losses.Entropy(0.5)) == approx(moment**-2, rel=1e-6)


def test_a_life_too_long_for_a_float_is_infinite():
    life = (
        bc.Model("pareto", bc.LifeData([2], [np.inf]), fixed={"shape": 1e-3, "scale": 1})
        .posterior()
        .new_unit()
    )
    assert life.quantile([0.1, 0.9]).tolist() == approx([0.9**-1000, np.inf], rel=1e-5)
