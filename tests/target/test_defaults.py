import math
import warnings
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import bayescens as bc
from bayescens import schemes

TRUTHS = {
    "birnbaum-saunders": {"shape": 0.5, "scale": 10},
    "burr-xii": {"c": 2, "k": 1.5, "scale": 10},
    "chen": {"shape": 0.6, "lam": 0.05},
    "exponential": {"rate": 0.1},
    "gamma": {"shape": 3, "scale": 10},
    "generalized-exponential": {"shape": 1.5, "scale": 10},
    "generalized-gamma": {"mu": 2, "sigma": 0.5, "q": 0.5},
    "generalized-uniform": {"shape": 1, "scale": 10},
    "gompertz": {"shape": 0.05, "scale": 10},
    "half-logistic": {"scale": 10},
    "inverse-gaussian": {"mu": 10, "lam": 40},
    "inverse-weibull": {"shape": 2, "scale": 10},
    "lindley": {"theta": 0.5},
    "log-logistic": {"shape": 2, "scale": 10},
    "lognormal": {"mu": 2, "sigma": 0.5},
    "lomax": {"shape": 2, "scale": 10},
    "muth": {"shape": 0.5},
    "nadarajah-haghighi": {"shape": 0.5, "rate": 0.1},
    "pareto": {"shape": 2, "scale": 10},
    "power-function": {"shape": 2, "scale": 10},
    "rayleigh": {"scale": 10},
    "reflected-power": {"shape": 2, "scale": 10},
    "scaled-muth": {"shape": 0.5, "scale": 10},
    "topp-leone": {"shape": 2, "scale": 10},
    "weibull": {"shape": 0.7, "scale": 10},
    "weibull-rate": {"shape": 2, "rate": 0.01},
}
EXTREMES = {
    "birnbaum-saunders": [(1e-4, 1e9), (30, 1e-9)],
    "burr-xii": [(0.2, 0.5, 1e-8), (60, 2, 1e9)],
    "chen": [(0.25, 1e-30), (8, 1e24)],
    "exponential": [(1e-12,), (1e9,)],
    "gamma": [(0.05, 1e9), (1e5, 1e-9)],
    "generalized-exponential": [(0.05, 1e9), (1e12, 1e-3)],
    "generalized-gamma": [(-40, 1e-4, -2), (60, 5, 0), (2, 0.5, 3)],
    "generalized-uniform": [(-0.95, 1e9), (500, 1e-6)],
    "gompertz": [(1e-12, 1e6), (0.7, 1e-6)],
    "half-logistic": [(1e-9,), (1e12,)],
    "inverse-gaussian": [(1e9, 2e8), (1e-9, 1e-2)],
    "inverse-weibull": [(0.1, 1e9), (800, 1e-6)],
    "lindley": [(1e-12,), (1e9,)],
    "log-logistic": [(0.1, 1e-9), (800, 1e6)],
    "lognormal": [(-40, 1e-4), (60, 15)],
    "lomax": [(0.05, 1e9), (1.5, 1e-9)],
    "muth": [(0.2,), (0.95,)],
    "nadarajah-haghighi": [(0.02, 1e9), (0.8, 1e-9)],
    "pareto": [(0.05, 1e-9), (2000, 1e9)],
    "power-function": [(0.05, 1e9), (2000, 1e-9)],
    "rayleigh": [(1e-9,), (1e12,)],
    "reflected-power": [(0.4, 1e9), (3, 1e-9)],
    "scaled-muth": [(0.2, 1e9), (0.95, 1e-9)],
    "topp-leone": [(0.05, 1e9), (500, 1e-6)],
    "weibull": [(0.08, 1e9), (800, 1e-6)],
    "weibull-rate": [(0.1, 1e3), (20, 1e-120)],
}


def weibull_test(n, failures, shape, scale=1000):
    lives = scale * (-np.log1p(-(np.arange(n) + 0.5) / n)) ** (1 / shape)
    return schemes.TypeII(n, failures=failures).censor(lives)


def quietly(ask):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.AccuracyWarning)
        return ask()


def test_every_family_has_its_cases():
    assert list(TRUTHS) == list(EXTREMES) == bc.families.names()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.AccuracyWarning")
@pytest.mark.parametrize("family", TRUTHS)
def test_one_sided_bounds_hold_with_four_failures(family):
    truth, plan, replicates = (
        TRUTHS[family],
        schemes.TypeII(10, failures=4),
        30 if family in ("burr-xii", "generalized-gamma") else 100,
    )
    b10, ranks = bc.families.get(family)(**truth).quantile(0.1), []
    for seed in range(replicates):
        post = bc.Model(family, plan.simulate(family, **truth, seed=seed)).posterior(tolerance=1e-2)
        ranks.append([post.life_quantile(0.1).cdf(b10), *(post[name].cdf(x) for name, x in truth.items())])
    misses = np.maximum((np.array(ranks) < 0.05).sum(axis=0), (np.array(ranks) > 0.95).sum(axis=0))
    assert misses.max() <= stats.binom.isf(0.002, replicates, 0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "values"), [(f, v) for f, cases in EXTREMES.items() for v in cases])
def test_large_samples_follow_the_likelihood_at_extreme_parameters(family, values):
    truth = dict(zip(TRUTHS[family], values, strict=True))
    times = bc.families.get(family)(**truth).quantile((np.arange(2000) + 0.5) / 2000)
    post = bc.Model(family, schemes.Complete(2000).observe(times)).posterior()
    for name, value in truth.items():
        # The sample has no noise, so the likelihood peaks at the truth. An edge peaks at the last failure.
        reach = 0.45 if post._target.parameters[name].ends else 0.15
        assert post[name].cdf(value) == approx(0.5, abs=reach)


@pytest.mark.parametrize(
    ("n", "failures", "shape"), [(10, 3, 2), (1000, 3, 0.7), (100_000, 100, 0.3), (9, 9, 40)]
)
@pytest.mark.parametrize("family", ["weibull", "weibull-rate"])
def test_the_weibull_shape_has_its_posterior_under_priors_flat_in_the_logs(family, n, failures, shape):
    data = weibull_test(n, failures, shape)
    logs, failed = np.log(data.lower), np.log(data.failure_times)

    def density(k):
        total = special.logsumexp(k * logs, b=data.count)
        return math.exp((failures - 2) * math.log(k) + k * failed.sum() - failures * total - top)

    top = (failures - 2) * math.log(shape) + shape * failed.sum()
    top -= failures * special.logsumexp(shape * logs, b=data.count)
    cuts = shape * np.array([1e-6, 0.3, 0.8, 1.2, 2, 20])
    parts = [integrate.quad(density, a, b)[0] for a, b in pairwise(cuts)]
    found = quietly(lambda: bc.Model(family, data).posterior()["shape"].cdf(cuts[1:-1]))
    assert found == approx(np.cumsum(parts)[:-1] / sum(parts), abs=0.025)


def test_a_lognormal_mu_has_students_posterior():
    times = np.exp([5.001, 5.004, 4.998, 5.0065])
    logs = np.log(times)
    student = stats.t(3, logs.mean(), logs.std(ddof=1) / 2)
    post = bc.Model("lognormal", schemes.Complete(4).observe(times)).posterior()
    assert post["mu"].cdf(student.ppf([0.05, 0.3, 0.95])) == approx([0.05, 0.3, 0.95], abs=0.005)


def test_a_gompertz_scale_is_found_from_late_entries():
    t = 10 * np.log(np.exp(8) - np.log1p(-(np.arange(100) + 0.5) / 100) / 3e-4)

    # Under priors flat in the logs, the shape integrates out.
    scales = np.geomspace(3, 100, 4001)
    hazards = (np.exp(t[:, None] / scales) - np.exp(80 / scales)).sum(axis=0)
    below = np.cumsum(special.softmax(t.sum() / scales - 100 * np.log(scales * hazards)))
    post = bc.Model("gompertz", bc.LifeData(t, t, entry=[80] * 100)).posterior()
    assert post["scale"].median() == approx(np.interp(0.5, below, scales), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", [name for name in TRUTHS if name not in ("chen", "lindley", "muth", "burr-xii")]
)
@pytest.mark.parametrize("failures", [0, 1, 3])
def test_few_failures_are_indifferent_to_the_unit_of_time(family, failures):
    def answer(unit):
        data = schemes.TypeI(12, stop=9 * unit).observe(unit * np.array([2.0, 4.5, 7.0][:failures]))
        return quietly(lambda: bc.Model(family, data).posterior(tolerance=1e-4).reliability(5 * unit).mean())

    assert [answer(1e-5), answer(1e7)] == approx([answer(1)] * 2, abs=2e-4)


@pytest.mark.parametrize(
    ("family", "truth", "rival"),
    [
        ("lognormal", {"mu": 3, "sigma": 0.02}, "weibull"),
        ("weibull", {"shape": 0.4, "scale": 1e6}, "lognormal"),
        ("gamma", {"shape": 50, "scale": 1}, "log-logistic"),
        ("weibull-rate", {"shape": 3, "rate": 1e-9}, "gamma"),
    ],
)
def test_the_evidence_between_two_parameter_families_follows_the_likelihood(family, truth, rival):
    for seed in range(5):
        data = schemes.Complete(40).simulate(family, **truth, seed=seed)
        one, other = bc.Model(family, data), bc.Model(rival, data)
        bayes_factor = one.posterior().log_evidence - other.posterior().log_evidence
        assert bayes_factor == approx(one.mle().log_likelihood - other.mle().log_likelihood, abs=0.5)


@pytest.mark.parametrize(
    ("n", "failures", "shape"), [(10, 10, 0.8), (15, 10, 1.5), (25, 10, 1), (30, 20, 0.5)]
)
def test_ten_failures_give_sane_means_and_no_warnings(n, failures, shape):
    post = bc.Model("weibull", weibull_test(n, failures, shape)).posterior()
    for marginal in (post["shape"], post["scale"], post.life_quantile(0.1), post.reliability(500)):
        assert marginal.mean() / marginal.median() == approx(1.15, abs=0.25)
        assert marginal.hpd()[0] < marginal.median()


def test_the_two_forms_of_the_weibull_have_the_same_default_posterior():
    data = weibull_test(20, 8, 2.5, scale=3e6)
    plain, by_rate = (bc.Model(family, data).posterior() for family in ("weibull", "weibull-rate"))
    assert by_rate.log_evidence == approx(plain.log_evidence, abs=1e-4)
    assert by_rate.life_quantile(0.1).interval() == approx(plain.life_quantile(0.1).interval(), rel=1e-4)


def test_a_gamma_prior_on_the_weibull_rate_is_conjugate():
    data = schemes.TypeII(10, failures=3).observe([1, 2, 3])
    post = bc.Model("weibull-rate", data, {"rate": "gamma(2, rate=1)"}, {"shape": 2}).posterior()
    assert post["rate"].mean() == approx(5 / 78, rel=1e-6)
    flat = bc.Model("weibull-rate", data, fixed={"shape": 2}).posterior()
    assert flat["rate"].mean() == approx(3 / 77, rel=0.03)


class Printed(bc.Family):
    name = "printed"
    parameters = (bc.Parameter("k"), bc.Parameter("lam"))

    def survival(self, xp, t, k, lam):
        return xp.exp(-lam * t**k)


def test_a_family_with_no_units_follows_the_data_in_any_unit():
    medians = [
        bc.Model(Printed, weibull_test(23, 12, 2.6, unit)).posterior()["k"].median()
        for unit in (1e-4, 1, 1e7)
    ]
    assert medians == approx(
        [bc.Model("weibull", weibull_test(23, 12, 2.6)).mle().params["shape"]] * 3, rel=0.05
    )


def test_a_family_with_no_units_warns_where_the_unit_matters():
    model = bc.Model(Printed, weibull_test(23, 1, 2.6))
    with pytest.warns(bc.AccuracyWarning, match="depends on the unit of time"):
        post = model.posterior()
    assert "unit of time" in " ".join(repr(post).split())
    bc.Model(Printed, model.data, dict.fromkeys(["k", "lam"], "gamma(2, rate=2)")).posterior()


class Shifted(bc.Family):
    name = "shifted"
    parameters = (bc.Parameter("rate", unit=bc.families.RATE), bc.Parameter("start", ends="lower"))

    def cumulative_hazard(self, xp, t, rate, start):
        return rate * xp.gap(t, start)


def test_a_threshold_is_flat_on_its_own_scale():
    times = np.array([3.0, 5, 9, 14, 22, 40])
    post = bc.Model(Shifted, schemes.Complete(6).observe(times)).posterior()
    mass = (times.sum() - 6 * np.array([0, 1.5, 3])) ** -5.0
    assert quietly(lambda: post["start"].cdf(1.5)) == approx(
        (mass[1] - mass[0]) / (mass[2] - mass[0]), abs=0.005
    )


def test_a_plateau_at_zero_does_not_swallow_the_posterior():
    class Linear(bc.Family):
        name = "linear-hazard"
        parameters = (bc.Parameter("slope"), bc.Parameter("rate", unit=bc.families.RATE))

        def cumulative_hazard(self, xp, t, slope, rate):
            return rate * t + slope * (rate * t) ** 2

    post = bc.Model(Linear, weibull_test(30, 30, 1.2)).posterior()
    assert quietly(post["slope"].median) > 0.01
    assert "default priors move it" in post.summary().loc["slope", "note"]


def test_a_gamma_fits_failures_that_agree_to_five_figures():
    times = 1000 * (1 + 1e-5 * stats.norm.ppf((np.arange(40) + 0.5) / 40))
    model = bc.Model("gamma", schemes.Complete(40).observe(times))
    assert model.mle().params["shape"] == approx(1 / np.log(times).var(), rel=1e-3)
    exact = stats.chi2(39, scale=1 / (40 * np.log(times).var()))
    assert model.posterior()["shape"].median() == approx(exact.median(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "shape"), [(1e-9, 30), (1e9, 100), (1e6, 85)])
def test_the_weibull_rate_is_followed_beyond_the_range_of_a_float(scale, shape):
    data = weibull_test(20, 15, shape, scale)
    plain, by_rate = (bc.Model(family, data).posterior()["shape"] for family in ("weibull", "weibull-rate"))
    assert by_rate.interval() == approx(plain.interval(), rel=1e-3)


@pytest.mark.parametrize(("n", "failures"), [(30_000, 3), (10**6, 3), (10**7, 5)])
def test_a_broad_peak_is_not_taken_for_a_plateau(n, failures):
    data = schemes.TypeI(n, stop=1000).observe(1000 * (np.arange(failures) + 0.5) / failures)
    exact = stats.gamma(failures - 1, scale=1 / np.log(1000 / data.failure_times).sum())
    found = quietly(lambda: bc.Model("weibull", data).posterior()["shape"].cdf(exact.ppf([0.05, 0.5, 0.95])))
    assert found == approx([0.05, 0.5, 0.95], abs=0.025)


@pytest.mark.parametrize("unit", [1e-7, 1, 1e3, 1e9])
@pytest.mark.parametrize("declared", [bc.families.TIME, bc.Parameter("plain").unit])
def test_a_parameter_of_either_sign_follows_the_data(unit, declared):
    class Normal(bc.Family):
        name = "normal"
        parameters = (bc.Parameter("mu", bc.families.REAL, unit=declared), bc.Parameter("sd", unit=declared))

        def survival(self, xp, t, mu, sd):
            return xp.ndtr((mu - t) / sd) / xp.ndtr(mu / sd)

    times = unit * stats.norm(10, 1).ppf((np.arange(30) + 0.5) / 30)
    post = bc.Model(Normal, schemes.Complete(30).observe(times)).posterior()
    assert post["mu"].interval() == approx(
        stats.t(29, times.mean(), stats.sem(times)).interval(0.95), rel=1e-3
    )


def test_a_wide_bounded_domain_is_flat_in_the_log_too():
    class Capped(bc.Family):
        name = "capped"
        parameters = (
            bc.Parameter("k", bc.families.Domain(0, 500)),
            bc.Parameter("s", bc.families.Domain(0, 1e4)),
        )

        def survival(self, xp, t, k, s):
            return xp.exp(-((t / s) ** k))

    data = weibull_test(100, 10, 40)
    expected = bc.Model("weibull", data).posterior()["shape"].interval()
    assert bc.Model(Capped, data).posterior()["k"].interval() == approx(expected, rel=0.02)


def test_the_ages_of_survivors_say_nothing_of_the_shape():
    close, apart = (bc.Model("weibull", bc.LifeData(ages, [np.inf] * 2)) for ages in ([500, 501], [5, 500]))
    assert close.priors["shape"] == apart.priors["shape"]


@pytest.mark.slow
@pytest.mark.parametrize(("n", "is_ordinary"), [(12, True), (200, False)])
def test_q_has_an_ordinary_prior_until_the_data_rule_out_its_plateaus(n, is_ordinary):
    prior = bc.Model("generalized-gamma", weibull_test(n, n, 2)).priors["q"]
    assert (prior == bc.priors.Normal(0, 1.5)) == is_ordinary
