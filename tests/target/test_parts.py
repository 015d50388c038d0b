"""Parts and parameters that the data can barely tell apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayescens as bc
from bayescens import families, priors, schemes

TWO = "mixture(a=exponential, b=exponential)"
SAME = dict.fromkeys(["a_rate", "b_rate"], "gamma(1, rate=2)")
TIMES = np.array([0.05, 0.1, 0.3, 0.4, 0.9, 1.5, 2.2, 3.0, 4.4, 6.1, 8.0, 12.5])
DATA = schemes.TypeI(14, stop=15).observe(TIMES)


def weighted_quantiles(x, weight):
    order = np.argsort(x)
    return np.interp([0.1, 0.5, 0.9], np.cumsum(weight[order]) / weight.sum(), x[order])


@pytest.mark.parametrize("weights", [(1, 1), (2, 6)])
@pytest.mark.parametrize("method", ["auto", pytest.param("metropolis", marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore:the posterior has several modes")
def test_parts_that_are_alike_stand_in_order_of_their_medians(method, weights):
    rng = np.random.default_rng(0)
    (b, a), w = np.sort(rng.gamma(1, 0.5, (2, 400_000)), axis=0), rng.beta(*weights, 400_000)
    likelihood = (w * np.exp(-15 * a) + (1 - w) * np.exp(-15 * b)) ** 2
    for t in TIMES:
        likelihood *= w * a * np.exp(-a * t) + (1 - w) * b * np.exp(-b * t)
    post = bc.Model(TWO, DATA, SAME | {"a_weight": priors.Beta(*weights)}).posterior(method, seed=1)
    for name, x in (("a_rate", a), ("b_rate", b), ("a_weight", w)):
        assert_allclose(post[name].cdf(weighted_quantiles(x, likelihood)), [0.1, 0.5, 0.9], atol=0.015)
    assert post.log_evidence == pytest.approx(np.log(likelihood.mean()), abs=0.02)
    assert "kept in order of their medians, a first" in post.notes[0]


def test_quadrature_takes_parts_only_where_they_do_not_overlap():
    with pytest.raises(bc.ModelError, match="the parts of this family overlap"):
        bc.Model(TWO, DATA, SAME).posterior("quadrature")
    # So far apart that each failure's part is known.
    times = np.concatenate([np.linspace(1, 2, 40) * 1e-6, np.linspace(1, 2, 60)])
    wide = dict.fromkeys(SAME, "gamma(1, rate=1e-6)")
    post = bc.Model(TWO, bc.LifeData(times, times), wide).posterior("quadrature")
    assert post["a_weight"].mean() == pytest.approx(41 / 102, rel=1e-4)
    assert post["b_rate"].mean() == pytest.approx(61 / 90, rel=1e-4)


def test_different_priors_name_the_parts():
    model = bc.Model(TWO, DATA, {"a_rate": "gamma(20, rate=200)", "b_rate": "gamma(20, rate=10)"})
    post, fit = model.posterior(), model.mle()
    assert post["a_rate"].mean() < 0.2 < 1 < post["b_rate"].mean()
    assert fit.params["a_rate"] < fit.params["b_rate"]
    assert "Only your priors" in post.notes[0]


def test_three_parts_sort_with_their_shares():
    three = bc.Model("mixture(a=exponential, b=exponential, c=exponential)", DATA)
    target = bc.target.target_of(three)
    values = {"a_rate": 0.1, "b_rate": 5.0, "c_rate": 1.0, "a_weight": 0.5, "b_weight": 0.4}
    ordered = target.at(target.in_order(target.free(values))).values
    expected = {"a_rate": 5.0, "b_rate": 1.0, "c_rate": 0.1, "a_weight": 0.2, "b_weight": 0.3 / 0.8}
    assert {name: float(x) for name, x in ordered.items()} == pytest.approx(expected)
    assert three.priors["a_weight"] == priors.Beta(1, 2)


def test_a_mixture_s_estimate_is_its_best_interior_maximum():
    rng = np.random.default_rng(4)
    x = np.exp(np.concatenate([rng.normal(0, 0.5, 30), rng.normal(2, 0.4, 50), [1.0, 1.00001]]))

    def loss(p):
        parts = [stats.lognorm(np.exp(s), scale=np.exp(m)).pdf(x) for m, s in (p[:2], p[2:4])]
        return -np.log(p[4] * parts[0] + (1 - p[4]) * parts[1]).sum()

    best = optimize.minimize(
        loss, [0, -0.7, 2, -0.9, 0.4], bounds=[(None, None)] * 4 + [(0.1, 0.9)], tol=1e-12
    )
    fit = bc.Model("mixture(a=lognormal, b=lognormal)", bc.LifeData(x, x)).mle()
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert [fit.params[name] for name in ("a_mu", "b_mu")] == pytest.approx(best.x[[0, 2]], abs=1e-4)
    assert "narrows to a spike" in fit.notes[0]


def test_a_generator_that_only_rescales_time():
    # The odds are (t / scale) ** 2 / tilt, so only scale ** 2 * tilt is seen: here log-normal, of variance 2.
    given = {"scale": "lognormal(0, 0.5)", "tilt": "lognormal(0, 1)"}
    model = bc.Model("marshall-olkin(log-logistic)", DATA, given, {"shape": 2})
    plain = bc.Model("log-logistic", DATA, {"scale": priors.Lognormal(0, 0.5**0.5)}, {"shape": 2}).posterior()
    post = model.posterior()
    assert post.reliability(2).mean() == pytest.approx(plain.reliability(2).mean(), rel=1e-5)
    assert post.log_evidence == pytest.approx(plain.log_evidence, abs=1e-5)
    assert post.notes[0].startswith("No data can tell scale and tilt apart")
    with pytest.raises(bc.NoEstimateError, match="no data can tell scale and tilt apart"):
        model.mle()


@pytest.mark.parametrize(
    ("family", "fixed", "tied"),
    [
        ("exponentiated(inverse-weibull)", {}, "scale and power"),
        ("kumaraswamy(weibull)", {"a": 1}, "scale and b"),
        ("exponentiated(generalized-exponential)", {}, "shape and power"),
        ("kumaraswamy(weibull)", {}, ""),
        ("alpha-power(lognormal)", {}, ""),
        ("limited(power-function)", {}, ""),
        ("mixture(a=weibull, b=lognormal, c=gamma)", {}, ""),
    ],
)
def test_only_parameters_that_no_data_could_part_are_called_so(family, fixed, tied):
    from bayescens.target.identification import redundancies

    notes = redundancies(bc.Model(family, DATA, fixed=fixed)._as_stated)
    assert " and ".join(name for note in notes for name in note.names) == tied


def test_a_limit_above_the_local_maximum_is_told():
    x = np.round(stats.burr12(3, 1, scale=10).rvs(12, random_state=45), 2)
    pareto = stats.pareto(len(x) / np.log(x / x.min()).sum(), scale=x.min()).logpdf(x).sum()
    with pytest.warns(bc.AccuracyWarning, match="the limit where c goes to infinity and k goes to 0"):
        fit = bc.Model("burr-xii", bc.LifeData(x, x)).mle()
    assert fit.notes[0].startswith("This is only a local maximum")
    assert f"by {pareto - fit.log_likelihood:.2g} or more" in fit.notes[0]


def test_a_local_maximum_is_found_behind_a_climb_that_runs_off():
    x = [
        9.34,
        10.67,
        15.72,
        27.64,
        46.62,
        46.9,
        54.19,
        59.92,
        61.17,
        64.78,
        74.77,
        79.2,
        80.03,
        113.67,
        123.98,
    ]
    with pytest.warns(bc.AccuracyWarning, match="shape goes to infinity and power goes to 0"):
        fit = bc.Model("exponentiated(weibull)", bc.LifeData(x, x)).mle()
    power, shape, _, scale = stats.exponweib.fit(x, 0.37, 3.5, floc=0, scale=94)
    assert fit.params == pytest.approx({"shape": shape, "scale": scale, "power": power}, rel=1e-3)


def test_a_threshold_under_a_formula_may_be_best_at_zero():
    v = np.repeat([0, 1, 2.0], 10)
    t = ((20 + 50 * np.random.default_rng(3).weibull(2, 30)) * np.exp(-0.5 * v)).round(2)
    fit = bc.Model("shifted(lognormal)", bc.LifeData(t, t, covariates={"v": v}), life="v").mle()
    assert fit.params["threshold"] == 0
    assert fit.params["v"] == pytest.approx(stats.linregress(v, np.log(t)).slope)


@pytest.mark.parametrize("seed", [1, 4], ids=["plain", "two conditions nearly tie for the least age"])
def test_a_threshold_under_a_formula_has_its_interior_maximum(seed):
    v = np.repeat([0, 1, 2.0], 30)
    t = ((20 + 50 * np.random.default_rng(seed).weibull(2, 90)) * np.exp(-0.5 * v)).round(2)

    def loss(p):
        return -(stats.weibull_min(p[0], p[2], p[1]).logpdf(t * np.exp(-p[3] * v)) - p[3] * v).sum()

    best = optimize.minimize(
        loss, [2, 50, 20, -0.5], method="Nelder-Mead", tol=1e-10, options={"maxiter": 5000}
    )
    data = bc.LifeData(t, t, covariates={"v": v})
    fit = bc.Model("shifted(weibull)", data, life="v", reference={"v": 0}).mle()
    assert_allclose(list(fit.params.values()), best.x, rtol=1e-4)
    assert "interior local maximum" in fit.notes[0]


def test_ages_that_round_together_make_no_spike_at_a_threshold():
    t = np.linspace(41, 70, 20)
    data = bc.LifeData(t, t, covariates={"v": bc.Steps({0: 0, 30: 1})})
    model = bc.Model("shifted(weibull)", data, {"v": "normal(0, 1)"}, life="v", reference={"v": 0})
    target = model._as_stated
    # The shape is 0.2, the threshold within exp(-100) of the least age, and the second step all but still.
    spike = np.array([[np.log(0.2)], [3.0], [100.0], [35 / target.parameters["v"].size]])
    assert target.log_likelihood(spike) < -100


def test_a_mode_with_a_threshold_and_no_causes_is_fitted_or_refused():
    rng = np.random.default_rng(4)
    x = np.minimum(30 + 40 * rng.weibull(2, 40), rng.exponential(100, 40)).round(1) + 0.1
    try:
        fit = bc.Model("competing(a=shifted(weibull), b=exponential)", bc.LifeData(x, x)).mle()
    except bc.NoEstimateError as error:
        assert "posterior()" in str(error)
    else:
        assert fit.log_likelihood > stats.expon(scale=x.mean()).logpdf(x).sum()


B10 = {"scale": priors.LifeQuantile(0.1, priors.Gamma(4, rate=2))}


def test_a_prior_on_a_quantile_is_about_the_whole_family_or_one_mode():
    unseen = schemes.TypeI(1, stop=1e-9).observe([])
    post = bc.Model("exponentiated(weibull)", unseen, B10, {"shape": 2, "power": 3}).posterior()
    assert post["scale"].mean() * (-np.log(1 - 0.1 ** (1 / 3))) ** 0.5 == pytest.approx(2, rel=1e-6)
    modes = families.Competing(a="weibull", b="exponential")
    post = bc.Model(modes, unseen, {"a_scale": B10["scale"]}, {"a_shape": 2, "b_rate": 1}).posterior()
    assert post["a_scale"].mean() * (-np.log(0.9)) ** 0.5 == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    "family", ["limited(weibull)", "shifted(weibull)", "exponentiated(limited(weibull))"]
)
def test_a_quantile_that_does_not_follow_the_scale_takes_no_prior(family):
    with pytest.raises(bc.ModelError, match="prior on a life quantile"):
        bc.Model(family, DATA, B10)
