"""Classical fits under covariates."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import bayescens as bc
from bayescens import schemes

RNG = np.random.default_rng(1)
CELSIUS, VOLTS = RNG.choice([85.0, 105, 125], 40), RNG.uniform(200, 300, 40)
TIMES = np.exp(12 - 0.04 * CELSIUS - 0.01 * VOLTS + 0.4 * RNG.standard_normal(40))
DATA = bc.LifeData(TIMES, TIMES, covariates={"c": CELSIUS, "v": VOLTS})


def test_a_complete_lognormal_sample_is_least_squares_on_the_logs():
    fit = bc.Model("lognormal", DATA, life="c * v", reference={"c": 0, "v": 0}).mle()
    x = np.column_stack([np.ones(40), CELSIUS, VOLTS, CELSIUS * VOLTS])
    b, (squares,) = np.linalg.lstsq(x, np.log(TIMES))[:2]
    covariance, names = squares / 40 * np.linalg.inv(x.T @ x), ["mu", "c", "v", "c:v"]
    assert [fit.params[name] for name in names] == approx(b, rel=1e-6)
    assert fit.covariance.loc[names, names].to_numpy() == approx(covariance, rel=1e-5)
    use, view = np.array([1, 40, 220, 40 * 220]), fit.at(c=40, v=220)
    assert view.params == approx({"mu": use @ b, "sigma": np.sqrt(squares / 40)})
    assert view.standard_errors["mu"] == approx(np.sqrt(use @ covariance @ use), rel=1e-5)
    assert view.distribution.quantile(0.5) == approx(np.exp(use @ b))
    half = np.sqrt(40 * covariance[1, 1] * np.expm1(stats.chi2(1).ppf(0.95) / 40))
    assert fit["c"].interval(method="profile") == approx([b[1] - half, b[1] + half], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "side"), [("power-function", 1), ("pareto", -1)])
def test_a_bounded_fit_is_a_linear_programme(family, side):
    x = np.column_stack([np.ones(40), CELSIUS, VOLTS])
    best = optimize.linprog(side * x.sum(axis=0), -side * x, -side * np.log(TIMES), bounds=(None, None)).x
    model = bc.Model(family, DATA, life="c + v", reference={"c": 100, "v": 250})
    fit, shape = model.mle(), 40 / np.abs(x @ best - np.log(TIMES)).sum()
    expected = {"shape": shape, "scale": np.exp(best @ [1, 100, 250]), "c": best[1], "v": best[2]}
    assert fit.params == approx(expected, rel=1e-6)
    assert fit.log_likelihood == approx(model.log_likelihood(**fit.params))
    assert np.isnan(fit.standard_errors["c"]) and "edge" in fit.notes[0]
    with pytest.raises(bc.NoEstimateError, match="no Wald interval"):
        fit.at(c=40, v=200).life_quantile(0.5).interval()
    assert fit["shape"].standard_error == approx(shape / np.sqrt(40), rel=1e-5)
    with pytest.raises(bc.NoEstimateError, match="no profile interval"):
        fit["c"].interval(method="profile")


@pytest.mark.parametrize(
    "family", ["weibull", "lognormal", pytest.param("power-function", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_group_with_no_failures_has_no_estimate_but_a_posterior(family, order):
    samples = [("a", schemes.Complete(8).observe(TIMES[:8])), ("b", schemes.TypeI(6, stop=300).observe([]))]
    model = bc.Model(family, bc.pool(dict(samples[::order])), life="sample")
    with pytest.raises(bc.NoEstimateError):
        model.mle()
    with pytest.warns(bc.AccuracyWarning, match="default priors"):
        assert model.posterior(seed=1).at(sample="b").life_quantile(0.5).quantile(0.05) > 200


@pytest.mark.parametrize("method", ["max_spacing", "least_squares"])
def test_groups_that_share_nothing_are_fitted_as_apart(method):
    samples = {
        "a": schemes.TypeII(14, failures=10).observe(TIMES[:10]),
        "b": schemes.Complete(9).observe(TIMES[10:19]),
    }
    fit = getattr(bc.Model("weibull", bc.pool(samples), life="sample", effects={"shape": "sample"}), method)()
    for label, data in samples.items():
        assert fit.at(sample=label).params == approx(
            getattr(bc.Model("weibull", data), method)().params, rel=1e-5
        )


def test_failures_that_are_alone_at_their_conditions():
    model = bc.Model("lognormal", DATA, life="v")
    assert model.max_spacing().params == approx(model.mle().params, rel=1e-6)
    with pytest.raises(bc.NoEstimateError, match="alone"):
        model.least_squares()


@pytest.mark.slow
def test_the_bootstrap_reruns_each_sample_under_its_own_plan():
    plan = schemes.Samples({"a": schemes.TypeII(20, failures=12), "b": schemes.Progressive([3, *[0] * 7])})
    fit = bc.Model("exponential", plan.simulate("exponential", rate=1, seed=0), life="sample").mle()
    found = fit["sample[b]"].interval(0.8, method="bootstrap", seed=0, replicates=1000)
    assert stats.f(16, 24).cdf(np.exp(np.array(found) - fit.params["sample[b]"])) == approx(
        [0.1, 0.9], abs=0.025
    )


@pytest.mark.slow
def test_a_bounded_fit_may_be_one_of_many_or_lie_against_a_held_end():
    times = np.exp([-1, 0, 0.5, 2, 1, 1.5])
    data = bc.LifeData(times, times, covariates={"x": [0, 0, 1, 1, 2, 2]})
    # The end passes through the middle level's longest life, at any slope that clears the other two.
    fit = bc.Model("power-function", data, life="x").mle()
    assert fit.params == approx({"shape": 6 / 8, "scale": np.exp(2), "x": (2 - 0.5) / 2}, rel=1e-4)
    assert "equally well" in fit.notes[1]
    held = bc.Model("power-function", data, fixed={"scale": 1.5}, life="x", reference={"x": 0}).mle()
    assert held.params["x"] == approx(2 - np.log(1.5))


@pytest.mark.parametrize("method", ["max_spacing", "least_squares"])
def test_many_small_groups_are_flagged(method):
    data = bc.LifeData(TIMES, TIMES, covariates={"x": np.arange(40) // 2})
    with pytest.warns(bc.AccuracyWarning, match="20 conditions share 40 failures"):
        assert "overstates" in getattr(bc.Model("lognormal", data, life="x"), method)().notes[0]


def test_acceleration_warns_where_effects_differ_too():
    fit = bc.Model("weibull", DATA, life="c + v", effects={"shape": "c"}).mle()
    alike = fit.acceleration(test={"c": 85, "v": 300}, use={"c": 85, "v": 200})
    assert alike.value == approx(np.exp(-100 * fit.params["v"]))
    with pytest.warns(bc.AccuracyWarning, match="no one factor"):
        fit.acceleration(test={"c": 125, "v": 300}, use={"c": 85, "v": 200})


def test_an_acceleration_with_a_held_coefficient_is_known():
    model, asked = (
        bc.Model("lognormal", DATA, fixed={"c": -0.04}, life="c"),
        {"test": {"c": 90}, "use": {"c": 40}},
    )
    assert model.mle().acceleration(**asked).interval() == approx([np.exp(2)] * 2)
    for result in (model.tierney_kadane(), model.lindley(), model.posterior("importance", seed=1)):
        assert result.acceleration(**asked).mean() == approx(np.exp(2))
