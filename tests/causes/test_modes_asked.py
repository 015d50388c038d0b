"""Questions about competing modes. Exponential modes under gamma priors have closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.families import Competing

TIMES = [1.0, 2.0, 2.5, 4.0, 5.5, 6.0, 8.0, 9.0]
EXPOSURE = 10 + sum(TIMES) + 12 * 10.0  # with the priors' rate


def posterior(causes, modes="ab", method="auto"):
    data = schemes.TypeI(20, stop=10).observe(TIMES, cause=list(causes))
    family, priors = Competing(**dict.fromkeys(modes, "exponential")), "gamma(2, rate=10)"
    return bc.Model(family, data, {f"{mode}_rate": priors for mode in modes}).posterior(method, seed=1)


def failing_within(duration, shape):
    """The mean of 1 - exp(-duration * rate)."""
    return 1 - (EXPOSURE / (EXPOSURE + duration)) ** shape


@pytest.mark.parametrize(
    ("causes", "modes", "share", "total"),
    [
        ("aaabaaba", "ab", (8, 4), 12),
        (["a", None, "a", "b", None, "a", None, "a"], "ab", (6, 3), 12),
        ("aacbaadb", "abcd", (6, 10), 16),
    ],
    ids=["known", "masked", "more than a grid"],
)
def test_a_cause_s_share_is_beta_and_the_total_rate_gamma(causes, modes, share, total):
    post, levels = posterior(causes, modes), np.array([0.05, 0.5, 0.95])
    slack = 5e-5 if len(modes) == 2 else 2e-3
    assert_allclose(stats.beta(*share).cdf(post.incidence("a").quantile(levels)), levels, atol=slack)
    assert_allclose(stats.gamma(total).cdf(EXPOSURE * post.hazard(3).quantile(levels)), levels, atol=slack)
    expected = stats.beta(*share).mean() * failing_within(5, total)
    assert post.incidence("a", 5).mean() == pytest.approx(expected, rel=slack)
    assert post.failures_within(5, cause="a").mean() == pytest.approx(12 * expected, rel=slack)
    assert post.summary(["incidence('a', 5)"])["mean"].iloc[0] == post.incidence("a", 5).mean()


def test_a_mode_alone_and_a_mode_removed():
    post = posterior("aacbaacb", "abc")
    alone, rest = post.cause("a"), post.without("a")
    assert alone["rate"].mean() == alone["a_rate"].mean() == pytest.approx(6 / EXPOSURE)
    assert list(alone.summary().index) == list(alone.draws(3)) == ["a_rate"]
    assert alone.reliability(5).mean() == pytest.approx(1 - failing_within(5, 6))
    assert alone.cause("a").incidence("a", 5).mean() == pytest.approx(failing_within(5, 6))
    assert rest.failures_within(5).mean() == pytest.approx(12 * failing_within(5, 8), rel=1e-5)
    assert rest.incidence("b").mean() == pytest.approx(0.5, rel=1e-5)
    assert post.without("b", "c").mean_life().mean() == pytest.approx(EXPOSURE / 5, rel=1e-5)
    assert alone.outlives(post.cause("b")).mean() == pytest.approx(0.4, rel=1e-5)
    assert rest.reliability(5).name == "reliability(5) with b and c alone"
    assert post.summary(["without('a').hazard(1)"])["mean"].iloc[0] == pytest.approx(8 / EXPOSURE)


def test_the_count_by_cause_has_the_law_of_a_plain_simulation():
    rng = np.random.default_rng(0)
    rates = rng.gamma([[8], [4]], 1 / EXPOSURE, (2, 100_000))
    a, b = rng.standard_exponential((2, 12, 100_000)) / rates[:, None]
    counts = ((a < b) & (a < 6)).sum(axis=0)
    found = posterior("aaabaaba").failures_within(6, cause="a").pdf(np.arange(8))
    assert_allclose(found, np.bincount(counts)[:8] / len(counts), atol=5e-3)


def test_a_mode_with_no_failures_has_its_posterior_and_a_note():
    post = posterior("aaaaaaaa")
    assert post["b_rate"].mean() == pytest.approx(2 / EXPOSURE)
    assert post.notes[0].startswith("No unit failed from b.")
    assert "Barely identified" in post.summary()["note"]["b_rate"]
    fit = bc.Model(post.family, post.data).mle()
    assert fit.without("b").hazard(1).value == pytest.approx(8 / (EXPOSURE - 10))
    with pytest.raises(bc.NoEstimateError, match="no unit failed from b"):
        fit.reliability(1)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_modes_are_not_put_in_order_where_nothing_failed(method):
    priors = dict.fromkeys(["a_rate", "b_rate"], "gamma(2, rate=2)")
    model = bc.Model("competing(a=exponential, b=exponential)", schemes.TypeI(4, stop=1).observe([]), priors)
    assert model.posterior(method, seed=1)["a_rate"].mean() == pytest.approx(1 / 3, rel=5e-3)


def test_each_mode_answers_at_a_condition_by_its_own_formula():
    times = np.array([1, 2, 3, 5, 0.5, 0.7, 1, 2])
    data = bc.LifeData(times, times, cause=list("abbbaaab"), covariates={"hot": [0] * 4 + [1] * 4})
    fit = bc.Model("competing(a=exponential, b=exponential)", data, life={"a": "hot"}).mle()
    hot = fit.at(hot=1)
    assert hot.params == pytest.approx({"a_rate": 3 / 4.2, "b_rate": 4 / 15.2})
    assert hot.incidence("a").value == pytest.approx(3 / 4.2 / (3 / 4.2 + 4 / 15.2))
    assert fit.cause("a").at(hot=0)["rate"].value == pytest.approx(1 / 11)
    assert fit.cause("b").at(hot=0).hazard(1).value == pytest.approx(4 / 15.2)
    faster = fit.cause("a").acceleration(test={"hot": 1}, use={"hot": 0})
    assert faster.value == pytest.approx(33 / 4.2) == np.exp(-fit.cause("a")["hot"].value)
    with pytest.raises(bc.ModelError, match=r"Ask cause\(name\)"):
        fit.acceleration(test={"hot": 1}, use={"hot": 0})


def test_questions_that_cannot_be_answered_say_why():
    post = posterior("aaabaaba")
    for ask, words in [
        (lambda: post.cause("c"), "unknown mode 'c'"),
        (lambda: post.without("a", "b"), "Leave at least one"),
        (lambda: post.without("a").incidence("a"), "unknown mode 'a'"),
        (lambda: post.without("a").order_statistic(9), "counts the failures from every cause"),
        (lambda: bc.Model("weibull", post.data).mle().cause("a"), "has no competing modes"),
    ]:
        with pytest.raises(bc.ModelError, match=words):
            ask()
    inspected = bc.LifeData([0, 0, 5], [5, 5, np.inf], [3, 2, 2], cause=["a", "b", None])
    post = bc.Model(post.family, inspected, post.priors).posterior()
    assert list(post.predictions().index) == ["rank 6", "rank 7"]
    with pytest.raises(bc.ModelError, match="that an inspection found"):
        post.order_statistic(2)
