import examples
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import losses

RATE = stats.gamma(5, scale=1 / 28)
BUILT_IN = [losses.SquaredError(), losses.Entropy(2), losses.Entropy(-1.5), losses.Linex(6), losses.Linex(-4)]


@pytest.mark.parametrize("loss", BUILT_IN)
def test_the_risk_is_the_least_expected_loss(loss):
    rate = examples.exponential().posterior()["rate"]
    estimate = rate.estimate(loss)
    risks = [RATE.expect(lambda h, d=d: loss(d, h), ub=6) for d in estimate * np.array([0.99, 1, 1.01])]
    assert rate.risk(loss) == approx(risks[1], rel=1e-6)
    assert risks[0] > risks[1] < risks[2]


@pytest.mark.parametrize("loss", BUILT_IN)
@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_a_custom_loss_reproduces_a_built_in_one(loss, method):
    rate = examples.exponential().posterior(method, seed=1)["rate"]
    assert rate.estimate(losses.Custom(loss)) == approx(rate.estimate(loss), rel=1e-4)
    assert rate.risk(losses.Custom(loss)) == approx(rate.risk(loss), rel=1e-3)


@pytest.mark.slow
def test_a_loss_with_a_corner_gives_a_quantile():
    pinball = losses.Custom(lambda d, h: 9 * (d - h) if d > h else h - d)
    rate = examples.exponential().posterior()["rate"]
    assert abs(rate.estimate(pinball) - RATE.ppf(0.1)) < rate.error(pinball) < 1e-4


def test_a_custom_loss_with_no_estimate_is_refused():
    rate = examples.exponential().posterior()["rate"]
    with pytest.raises(bc.NoEstimateError, match="no minimum"):
        rate.estimate(losses.Custom(lambda d, h: d - h))
    with pytest.raises(bc.NoEstimateError, match="infinite"):
        rate.estimate(losses.Custom(losses.Linex(-30)))


def test_bad_losses():
    for make in (losses.Entropy, losses.Linex):
        with pytest.raises(bc.ModelError, match="other than 0"):
            make(0)
    with pytest.raises(bc.ModelError, match="not a loss"):
        examples.exponential().posterior()["rate"].estimate(losses.SquaredError)


@pytest.mark.parametrize("name", ["mean", "median", "note", "error", "quantity", "unit", "squared-error"])
def test_a_loss_replaces_no_column_and_no_other_loss(name):
    post = bc.Model(
        "exponential", bc.LifeData([1, 3, 4], [1, 3, np.inf]), {"rate": "gamma(1, rate=2)"}
    ).posterior()
    low, high = (losses.Custom(lambda d, h, p=p: (h - d) * (p - (h < d)), name) for p in (0.1, 0.9))
    row = post.summary(losses=[low, high, low]).loc["rate"]
    assert (row["mean"], row["median"]) == approx((0.3, stats.gamma(3, scale=0.1).median()))
    assert row[[f"{name} (2)", f"{name} (3)"]].tolist() == approx(
        stats.gamma(3, scale=0.1).ppf([0.1, 0.9]), 1e-2
    )
    assert {f"{name} (2)", f"{name} (3)"} < set(post.predictions(losses=[low, high]))


def test_two_nameless_quantities_get_a_row_each():
    post = bc.Model("exponential", bc.LifeData([1, 7], [1, 7]), {"rate": "gamma(1, rate=2)"}).posterior()
    table = post.summary([lambda p: p["rate"], lambda p: p.mean_life()])
    assert table["mean"].tolist() == approx([3 / 10, 10 / 2])
