"""Failures that may never come. Long after the last failure, the fraction's posterior is a beta."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescens as bc
from bayescens import schemes

TIMES = [0.2, 0.5, 0.9, 1.1, 1.6, 2.4]
FRACTION = stats.beta(7, 5)


def posterior(stop=200.0, method="auto", n=10):
    data = schemes.TypeI(n, stop=stop).observe(TIMES)
    return bc.Model("limited(exponential)", data, {"rate": "gamma(10, rate=10)"}).posterior(method, seed=1)


@pytest.mark.parametrize(("method", "slack"), [("quadrature", 1e-3), ("importance", 4e-3)])
def test_the_probability_of_never(method, slack):
    post = posterior(method=method)
    life = post.new_unit()
    assert life.never() == life.sf(np.inf) == pytest.approx(1 - FRACTION.mean(), abs=slack)
    assert life.quantile(0.5) < 10 and life.quantile(0.6) == life.hpd()[1] == np.inf
    assert "never with probability 0.41" in repr(life)
    assert post.future_order_statistic(3, size=3).never() == pytest.approx(1 - FRACTION.moment(3), abs=slack)
    assert post.life_quantile(0.5).never() == pytest.approx(FRACTION.cdf(0.5), abs=slack)
    assert post.mean_life().never() == post.time_to_next_failure().never() == 1
    assert post["rate"].never() == post.reliability(1).never() == 0
    with pytest.raises(bc.NoEstimateError, match=r"infinite with probability 0\.41"):
        life.mean()


def test_default_priors_do_not_trim_an_infinite_mean_to_a_finite_one():
    first = bc.Model("limited(exponential)", posterior().data).posterior().future_order_statistic(1, size=12)
    assert 0 < first.never() < 0.005
    with pytest.raises(bc.NoEstimateError, match="infinite with probability"):
        first.mean()


def test_survivors_against_a_plain_simulation():
    post, rng = posterior(stop=2.5), np.random.default_rng(0)
    rate, fraction = rng.gamma(10, 0.1, 400_000), rng.random(400_000)
    lasting = 1 - fraction + fraction * np.exp(-2.5 * rate)
    weight = (fraction * rate) ** 6 * np.exp(-rate * sum(TIMES)) * lasting**4
    can_fail = rng.binomial(4, 1 - (1 - fraction) / lasting)
    table = post.predictions()
    assert_allclose(
        table["never"], [np.average(can_fail < k, weights=weight) for k in range(1, 5)], atol=5e-3
    )
    assert table["mean"].isna().all() and (table["hpd_high"] == np.inf).all()
    assert post.failures_within(1e6).mean() == pytest.approx(np.average(can_fail, weights=weight), abs=0.01)
    draws = post.unfailed_draws(4000, seed=1).to_numpy()
    assert_allclose(np.isinf(draws).mean(axis=0), table["never"], atol=0.03)
    assert draws[np.isfinite(draws)].max() < 100


def test_a_fraction_that_a_longer_life_could_explain_gets_a_note():
    early = schemes.TypeI(60, stop=2.5).observe(TIMES[1:])
    (note,) = bc.Model("limited(weibull)", early, fixed={"shape": 1}).posterior().notes
    assert "cannot tell a smaller fraction from a longer life" in note
    assert posterior(n=60).notes == ()


def test_two_units_that_never_fail_do_not_outlive_each_other():
    data = bc.LifeData([1, 1], [1, 1], covariates={"lot": [0, 1]})
    held = {"rate": 1, "fraction": 0.25, "fraction:lot": np.log(9)}
    fit = bc.Model(
        "limited(exponential)", data, fixed=held, effects={"fraction": "lot"}, reference={"lot": 0}
    )
    few, many = map(fit.mle().at, [{"lot": 0}, {"lot": 1}])
    both_fail = 0.25 * 0.75 / 2
    assert few.outlives(many).value == pytest.approx(0.75 * 0.75 + both_fail)
    assert many.outlives(few).value == pytest.approx(0.25 * 0.25 + both_fail)


def test_a_ratio_of_failures_that_may_never_come():
    post = posterior(stop=2.5)
    assert post.failure_ratio(6).never() == pytest.approx(post.order_statistic(7).never())
    with pytest.raises(bc.ModelError, match="undefined where failure 7 never comes"):
        post.failure_ratio(7)
