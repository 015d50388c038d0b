import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from bayescens import schemes

COMPONENTS = bc.datasets.load("components").times
COMPLETE = schemes.Complete(15).observe(COMPONENTS)
CENSORED = schemes.TypeII(15, failures=10).censor(COMPONENTS)
Z = stats.norm.ppf(0.975)


def roots(profile, estimate, drop=Z**2 / 2, reach=(0.02, 20)):
    cut = profile(estimate) - drop
    return [optimize.brentq(lambda x: profile(x) - cut, estimate, estimate * k, xtol=1e-13) for k in reach]


def best(function, low, high):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10}).fun


def test_observed_information_of_the_weibull():
    fit = bc.Model("weibull", CENSORED).mle()
    k, scale = fit.params["shape"], fit.params["scale"]
    logs = np.log(np.minimum(COMPONENTS, 30.6) / scale)
    powers = np.exp(k * logs)
    cross = -k / scale * powers @ logs
    information = [[10 / k**2 + powers @ logs**2, cross], [cross, 10 * k**2 / scale**2]]
    assert fit.covariance.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-7)
    assert list(fit.covariance.columns) == list(fit.standard_errors) == ["shape", "scale"]


def test_wald_intervals_and_the_delta_method():
    fit = bc.Model("exponential", CENSORED).mle()
    rate = 10 / np.minimum(COMPONENTS, 30.6).sum()
    spread = Z / math.sqrt(10) * np.array([-1, 1])
    assert fit.interval("rate") == pytest.approx(rate * (1 + spread), rel=1e-7)
    assert fit.interval("mean_life()", method="log-wald") == pytest.approx(np.exp(spread) / rate, rel=1e-7)
    assert fit.interval("reliability(20)") == pytest.approx(
        math.exp(-20 * rate) * (1 + 20 * rate * spread), rel=1e-7
    )
    assert fit.summary(["hazard(3)"]).loc["hazard(3)", "se"] == pytest.approx(rate / math.sqrt(10), rel=1e-7)


def test_profile_intervals_of_the_weibull():
    model = bc.Model("weibull", CENSORED)
    fit, t = model.mle(), np.minimum(COMPONENTS, 30.6)

    def of_shape(k):
        return model.log_likelihood(shape=k, scale=((t**k).sum() / 10) ** (1 / k))

    def of_b10(life):
        return best(lambda k: model.log_likelihood(shape=k, scale=life / (-math.log(0.9)) ** (1 / k)), 0.1, 8)

    assert fit.interval("shape", method="profile") == pytest.approx(
        roots(of_shape, fit.params["shape"]), rel=1e-6
    )
    b10 = fit.life_quantile(0.1)
    assert b10.interval(method="profile") == pytest.approx(roots(of_b10, b10.value), rel=1e-6)


def test_profile_interval_that_starts_at_an_edge():
    model = bc.Model("scaled-muth", COMPLETE)
    fit = model.mle()

    def profile(shape):
        return best(lambda scale: model.log_likelihood(shape=shape, scale=scale), 10, 100)

    low, high = fit.interval("shape", method="profile")
    assert low == 0
    assert profile(high) == pytest.approx(fit.log_likelihood - Z**2 / 2, abs=1e-6)


def test_profile_interval_without_an_upper_end():
    data = schemes.TypeI(15, stop=35).censor(COMPONENTS[:10].tolist() + [99] * 5)
    fit = bc.Model("reflected-power", data).mle()
    assert bc.Model("exponential", data).mle().log_likelihood > fit.log_likelihood - Z**2 / 2
    assert (
        fit.interval("scale", method="profile")[1] == fit.interval("shape", method="profile")[1] == math.inf
    )
    assert fit.interval("life_quantile(0.5)", method="profile")[1] < 100


def test_the_end_of_a_uniform_gets_its_exact_interval():
    fit = bc.Model("power-function", COMPLETE, fixed={"shape": 1}).mle()
    exact = np.array([66.2, 66.2 / 0.05 ** (1 / 15)])
    assert fit.interval("scale", method="profile") == pytest.approx(exact, rel=1e-7)
    assert fit.interval("mean_life()", method="profile") == pytest.approx(exact / 2, rel=1e-7)
    pivotal = 66.2 / np.array([0.9, 0.1]) ** (1 / 15)
    assert fit.interval("scale", 0.8, method="bootstrap", seed=1, replicates=500) == pytest.approx(
        pivotal, rel=0.03
    )
    for method in ("wald", "log-wald"):
        with pytest.raises(bc.NoEstimateError, match=r"no Wald interval.*edge"):
            fit.interval("scale", method=method)


def test_profile_of_a_quantity_that_is_zero_at_the_estimate():
    fit = bc.Model("power-function", COMPLETE, fixed={"shape": 1}).mle()
    assert fit.interval("reliability(70)", method="profile") == pytest.approx(
        [0, 1 - 70 / 66.2 * 0.05 ** (1 / 15)]
    )


@pytest.mark.slow
def test_bootstrap_follows_the_exact_law_under_its_scheme():
    fit = bc.Model("exponential", schemes.TypeII(15, failures=4).censor(COMPONENTS)).mle()
    mean = fit.mean_life()
    interval = mean.interval(0.8, method="bootstrap", seed=3)
    assert stats.gamma(4, scale=mean.value / 4).cdf(interval) == pytest.approx([0.1, 0.9], abs=0.03)
    again = fit.interval("rate", 0.8, method="bootstrap", seed=3)
    assert again == pytest.approx(1 / np.array(interval[::-1]), rel=0.02)


def test_bootstrap_counts_the_tests_without_an_estimate():
    fit = bc.Model("exponential", schemes.TypeI(10, stop=1).observe([0.5])).mle()
    with pytest.warns(bc.AccuracyWarning, match=r"\d+ of 100 simulated tests had no estimate"):
        fit.interval("rate", method="bootstrap", seed=0, replicates=100)


def test_least_squares_has_only_the_bootstrap():
    fit = bc.Model("weibull", COMPLETE).least_squares()
    with pytest.raises(bc.NoEstimateError, match="bootstrap"):
        fit.interval("shape")
    low, high = fit.interval("shape", method="bootstrap", seed=0, replicates=60)
    assert low < fit.params["shape"] < high


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda fit: fit.interval("shape", method="profil"), bc.ModelError, "Did you mean 'profile'"),
        (lambda fit: fit.interval("shape", 95), bc.ModelError, "0.95"),
        (lambda fit: fit.interval("shap"), bc.ModelError, "Did you mean 'shape'"),
        (lambda fit: fit.interval("order_statistic(3)"), bc.NoEstimateError, "posterior"),
        (lambda fit: fit.interval("shape", method="profile"), bc.NoEstimateError, "without bound"),
        (
            lambda fit: fit.derive(lambda shape: -shape).interval(method="log-wald"),
            bc.NoEstimateError,
            "logarithm",
        ),
    ],
)
def test_refusals(ask, error, words):
    with pytest.raises(error, match=words):
        ask(bc.Model("reflected-power", COMPLETE).mle())


def test_transformed_intervals_stay_in_range():
    fit = bc.Model("exponential", schemes.TypeII(4, failures=2).observe([1, 3])).mle()
    rate, signs = 0.2, np.array([-1, 1])
    rates, reliability = rate * np.exp(signs * Z / 2**0.5), math.exp(-rate)
    odds = reliability / (1 - reliability) * np.exp(signs * Z * rate / 2**0.5 / (1 - reliability))
    for answer, ends in (
        (fit["rate"], rates),
        (fit.hazard(1), rates),
        (fit.mean_life(), 1 / rates[::-1]),
        (fit.life_quantile(0.5), math.log(2) / rates[::-1]),
        (fit.reliability(1), odds / (1 + odds)),
        (fit.derive(lambda rate: 100 * np.exp(-rate)), 100 * odds / (1 + odds)),
        (fit.derive(lambda rate: 1e-9 * rate), 1e-9 * rates),
        (fit.derive(lambda rate: 1 - rate), 1 - rates[::-1]),
        (fit.derive(lambda rate: np.log(rate)), np.log(rates)),
    ):
        assert answer.interval(method="transformed") == pytest.approx(ends, rel=1e-6, abs=0)
    row = fit.summary("reliability(1)").iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(odds / (1 + odds), rel=1e-6)
    assert row["wald_high"] == fit.reliability(1).interval()[1] > 1
    assert "wald_high" not in repr(fit)


def test_a_transformed_interval_ends_at_the_bound_that_the_data_set():
    fit = bc.Model("power-function", CENSORED).mle()
    assert fit.interval("scale")[0] < fit.interval("scale", method="transformed")[0] == 30.6
