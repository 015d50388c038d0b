import math

import examples
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

import bayescens as bc
from bayescens import losses, priors, schemes


@pytest.mark.parametrize("example", examples.REFERENCE)
def test_the_papers_models_match_independent_values(example):
    post, expected = example().posterior(), examples.REFERENCE[example]
    for name, (mean, *hpd) in (("shape", expected[:3]), ("scale", expected[3:6])):
        assert post[name].mean() == approx(mean, rel=1e-6)
        assert post[name].hpd() == approx(hpd, rel=1e-4, abs=1e-4 * mean)
    assert post.log_evidence == approx(expected[6], abs=1e-5)
    assert post.method == "quadrature"


def test_an_hpd_starts_exactly_at_the_edge():
    assert examples.components().posterior()["scale"].hpd()[0] == 66.2


def test_a_conjugate_posterior_in_full():
    rate, exact = examples.exponential().posterior()["rate"], stats.gamma(5, scale=1 / 28)
    p = np.array([0.001, 0.025, 0.5, 0.9, 0.999])
    assert rate.quantile(p) == approx(exact.ppf(p), rel=1e-5)
    assert rate.cdf(exact.ppf(p)) == approx(p, abs=1e-6)
    assert rate.pdf(exact.ppf(p)) == approx(exact.pdf(exact.ppf(p)), rel=1e-3)
    assert (rate.mean(), rate.sd()) == approx((exact.mean(), exact.std()), rel=1e-9)
    low, high = rate.hpd(0.9)
    assert exact.cdf(high) - exact.cdf(low) == approx(0.9, abs=1e-6)
    assert exact.pdf(low) == approx(exact.pdf(high), rel=1e-4)
    assert abs(rate.mean() - exact.mean()) <= rate.error() < 1e-6
    assert stats.kstest(rate.draws(50_000, seed=1), exact.cdf).pvalue > 0.001
    assert rate.cdf([-1, np.inf]).tolist() == [0, 1]


@pytest.mark.parametrize("q", [-3, 1, 4])
def test_entropy_estimates(q):
    exact = math.exp(-(special.gammaln(5 - q) - special.gammaln(5)) / q) / 28
    assert examples.exponential().posterior()["rate"].estimate(losses.Entropy(q)) == approx(exact, rel=1e-7)


@pytest.mark.parametrize("h", [-20, -5, 1e-9, 2, 1e3])
def test_linex_estimates(h):
    estimate = examples.exponential().posterior()["rate"].estimate(losses.Linex(h))
    assert estimate == approx(5 * math.log1p(h / 28) / h, rel=1e-7)


@pytest.mark.parametrize("method", ["quadrature", "metropolis", "importance"])
@pytest.mark.parametrize("loss", [losses.Entropy(5), losses.Entropy(6), losses.Linex(-28), losses.Linex(-30)])
def test_an_infinite_expectation_is_refused_by_every_engine(method, loss):
    with pytest.raises(bc.NoEstimateError, match="infinite"):
        examples.exponential().posterior(method, seed=1)["rate"].estimate(loss)


@pytest.mark.parametrize(
    ("loss", "exact"),
    [
        (losses.Linex(-27.9), 5 * math.log1p(-27.9 / 28) / -27.9),
        (losses.Linex(1e8), 5 * math.log1p(1e8 / 28) / 1e8),
        (losses.Entropy(4.9), (math.gamma(0.1) / 24) ** (-1 / 4.9) / 28),
    ],
)
def test_an_expectation_in_the_far_tail_is_exact_and_warns(loss, exact):
    with pytest.warns(bc.AccuracyWarning, match="all but rules out"):
        assert examples.exponential().posterior()["rate"].estimate(loss) == approx(exact, rel=1e-7)


def test_a_table_marks_what_does_not_exist():
    table = examples.pareto().posterior().summary(["shape", "mean_life()"])
    assert np.isnan(table.loc["mean_life()", "mean"])
    assert "No mean" in table.loc["mean_life()", "note"]
    assert table.loc["shape", "note"] == ""
    shape = stats.gamma(9, scale=1 / (1 + np.log(examples.pareto().data.lower).sum()))
    assert table.loc["mean_life()", "median"] == approx(shape.median() / (shape.median() - 1), rel=1e-5)


def test_entropy_loss_needs_a_positive_quantity():
    model = bc.Model("generalized-uniform", examples.components().data)
    with pytest.raises(bc.NoEstimateError, match="positive"):
        model.posterior()["shape"].estimate(losses.Entropy(2))


def test_derived_quantities_against_closed_forms():
    post, rate = examples.exponential().posterior(), stats.gamma(5, scale=1 / 28)
    assert post.reliability(10).mean() == approx((28 / 38) ** 5, rel=1e-8)
    assert post.reliability(10).interval() == approx(np.exp(-10 * rate.ppf([0.975, 0.025])), rel=1e-5)
    assert post.hazard(3).median() == approx(rate.median(), rel=1e-6)
    assert post.mean_life().mean() == approx(7, rel=1e-8)
    assert post.life_quantile(0.1).mean() == approx(-7 * math.log(0.9), rel=1e-8)
    for function in (lambda rate: math.log(rate), lambda p: np.log(p["rate"]), lambda **p: np.log(p["rate"])):
        assert post.derive(function).mean() == approx(special.digamma(5) - math.log(28), rel=1e-7)
    assert post.derive(lambda rate: rate > 0.2).mean() == approx(rate.sf(0.2), abs=1e-3)
    distance = post.derive(lambda rate: (rate - 0.15) ** 2)
    assert distance.cdf(0.05**2) == approx(rate.cdf(0.2) - rate.cdf(0.1), abs=1e-4)


def test_a_function_of_two_parameters_has_the_right_distribution():
    # With flat priors on mu and log sigma, (mu - mean) * sqrt(n) / sigma is standard normal.
    logs = np.log(examples.COMPONENTS)
    data = schemes.Complete(15).observe(examples.COMPONENTS)
    post = bc.Model("lognormal", data, {"mu": priors.Flat(), "sigma": priors.LogFlat()}).posterior()
    pivot = post.derive(lambda mu, sigma: (mu - logs.mean()) * math.sqrt(15) / sigma)
    assert pivot.hpd() == approx(stats.norm.interval(0.95), abs=1e-4)
    assert post["mu"].hpd() == approx(stats.t.interval(0.95, 14, logs.mean(), stats.sem(logs)), rel=1e-5)
    with pytest.raises(bc.NoEstimateError, match="improper"):
        post.log_evidence  # noqa: B018


def test_a_function_across_independent_blocks():
    model = examples.pareto()
    total = model.posterior().derive(lambda shape, censoring_shape: shape + censoring_shape)
    exact = stats.gamma(14, scale=1 / (1 + np.log(model.data.lower).sum()))
    assert total.interval() == approx(exact.interval(0.95), rel=1e-5)
    assert examples.removals().posterior()["removal_probability"].interval(0.9) == approx(
        [0.10990637, 0.41912023]
    )


def _uniform_model(data):
    return bc.Model("power-function", data, {"scale": priors.Gamma(2, rate=0.1)}, {"shape": 1})


def test_reliability_past_the_bound_has_an_atom_at_zero():
    post = _uniform_model(schemes.Complete(3).observe([2, 5, 9])).posterior()

    def integral(function, start):
        return integrate.quad(lambda s: function(s) * s**-2 * math.exp(-0.1 * s), start, np.inf)[0]

    total, reliability = integral(lambda s: 1, 9), post.reliability(15)
    assert reliability.mean() == approx(integral(lambda s: 1 - 15 / s, 15) / total, rel=1e-6)
    assert reliability.cdf(0) == approx(1 - integral(lambda s: 1, 15) / total, abs=1e-6)
    assert reliability.median() == 0
    assert post.hazard(15).quantile(0.9) == np.inf


def test_interval_data_put_a_kink_in_the_likelihood():
    post = _uniform_model(bc.LifeData([2, 6], [2, 10], [1, 3])).posterior()

    def moment(k):
        def density(s):
            return s**k * ((min(s, 10) - 6) / s) ** 3 * math.exp(-0.1 * s)

        return integrate.quad(density, 6, 10)[0] + integrate.quad(density, 10, np.inf)[0]

    assert post["scale"].mean() == approx(moment(1) / moment(0), rel=1e-6)


def test_a_spike_nearer_to_the_edge_than_a_float_can_tell():
    shape, data = 0.02, schemes.Complete(1).observe([1.0])
    post = bc.Model("reflected-power", data, {"scale": priors.Uniform(0, 2)}, {"shape": shape}).posterior()
    evidence = integrate.quad(lambda s: shape * s**-shape / 2, 1, 2, weight="alg", wvar=(shape - 1, 0))[0]
    assert post.log_evidence == approx(math.log(evidence), abs=1e-6)


def test_three_coupled_parameters():
    model = bc.Model(
        "reflected-power",
        schemes.TypeII(15, failures=10).censor(examples.COMPONENTS),
        {"shape": "gamma(4, rate=2)", "scale": "gamma(8, rate=0.1)", "location": "uniform(0, 5)"},
    )
    nodes, weights = np.polynomial.legendre.leggauss(60)
    ranges = {"shape": (0, 10), "scale": (30.6, 300), "location": (0, 1.4)}
    axes = np.meshgrid(*[a + (b - a) * (nodes + 1) / 2 for a, b in ranges.values()], indexing="ij")
    k, s, loc = axes
    log_density = stats.gamma.logpdf(k, 4, scale=0.5) + stats.gamma.logpdf(s, 8, scale=10)
    log_density += sum(stats.beta.logpdf(t, 1, k, loc, s - loc) for t in examples.COMPONENTS[:10])
    mass = np.exp(log_density) * ((s - 30.6) / (s - loc)) ** (5 * k) * np.einsum("i,j,k", *[weights] * 3)
    post = model.posterior()
    for name, values in zip(ranges, axes, strict=True):
        assert post[name].mean() == approx((mass * values).sum() / mass.sum(), rel=1e-5)


def test_a_curved_ridge_from_a_million_survivors():
    times, n = np.array([10.0, 20, 30]), 10**6
    data = schemes.TypeI(n + 3, stop=40).observe(times)
    post = bc.Model("weibull", data, {"shape": "gamma(20, rate=10)", "scale": "log-flat"}).posterior()

    def density(k):
        # Under a log-flat prior the scale integrates out.
        return (
            stats.gamma.pdf(k, 20, scale=0.1)
            * k**2
            * np.prod((times / 40) ** k)
            / (1 + ((times / 40) ** k).sum() / n) ** 3
        )

    mean = integrate.quad(lambda k: k * density(k), 0, 20)[0] / integrate.quad(density, 0, 20)[0]
    assert post["shape"].mean() == approx(mean, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", [x for x in bc.families.names() if x not in ("chen", "lindley", "muth")])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_default_priors_do_not_depend_on_the_unit_of_time(family, unit):
    plan = schemes.TypeII(15, failures=12)
    plain, scaled = (bc.Model(family, plan.censor(examples.COMPONENTS * k)).posterior() for k in (1, unit))
    assert scaled.reliability(20 * unit).mean() == approx(plain.reliability(20).mean(), rel=1e-5)


def test_no_failures_is_ordinary():
    post = bc.Model(
        "exponential", schemes.TypeI(20, stop=500).observe([]), {"rate": "gamma(1, rate=1000)"}
    ).posterior()
    assert post.reliability(1000).mean() == approx(11 / 12, rel=1e-7)
    assert post["rate"].hpd() == approx((0, math.log(20) / 11_000), rel=1e-5)


def test_a_tighter_tolerance_is_met():
    post = examples.weibull().posterior(tolerance=1e-11)
    assert post.diagnostics["error"] <= 1e-11
    assert post["shape"].mean() == approx(1.139002559, abs=1e-9)


def test_a_jump_that_cannot_be_resolved_gives_a_warning():
    class Broken(examples.Lindley):
        def log_density(self, xp, t, theta):
            return xp.log(theta) - theta * t + xp.sin(1e6 * theta)

    with pytest.warns(bc.AccuracyWarning, match="quadrature reached"):
        bc.Model(Broken, schemes.Complete(3).observe([1, 2, 3]), {"theta": "gamma(1, rate=0.1)"}).posterior()


@pytest.mark.parametrize(
    ("n", "spread", "prior"), [(10, 0.01, (8.03, 0.5)), (40, 0.1, (8.19, 0.3)), (30, 0.01, (6.4, 0.2))]
)
def test_a_prior_in_conflict_can_make_a_second_mode(n, spread, prior):
    logs = 3 + spread * stats.norm.ppf((np.arange(n) + 0.5) / n)
    mu, sigma = np.linspace(2, 12, 20_001), np.geomspace(0.002, 60, 200)[:, None]
    squares = ((logs - 3) ** 2).sum() + n * (mu - 3) ** 2
    log_density = special.logsumexp((1 - n) * np.log(sigma) - squares / (2 * sigma**2) - sigma / 10, axis=0)
    weights = special.softmax(log_density + stats.norm.logpdf(mu, *prior))
    chosen = {"mu": priors.Normal(*prior), "sigma": priors.Gamma(1, rate=0.1)}
    model = bc.Model("lognormal", schemes.Complete(n).observe(np.exp(logs)), chosen)
    found = model.posterior()["mu"]
    assert found.mean() == approx(weights @ mu, rel=1e-5)
    assert found.cdf(4.00025) == approx(weights[mu < 4.00025].sum(), abs=1e-4)
    if weights[mu > 4].sum() < 1e-8:
        assert model.posterior("importance", seed=1)["mu"].mean() == approx(weights @ mu, rel=1e-4)
    else:
        with pytest.warns(bc.AccuracyWarning) as caught:
            model.posterior("importance", seed=1, draws=2000)
        assert any("several modes" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(("shape", "mass"), [(1.3, 0.8), (1.45, 0.9), (1.55, 0.95), (1.1, 0.95), (2, 0.99)])
def test_an_hpd_that_starts_just_off_the_edge(shape, mass):
    model = bc.Model("exponential", bc.LifeData([1], [np.inf]), {"rate": priors.Gamma(shape, rate=1)})
    exact = stats.gamma(shape, scale=0.5)

    def ends(log_below):
        return exact.ppf(math.exp(log_below) + np.array([0, mass]))

    best = ends(
        optimize.brentq(lambda x: np.subtract(*exact.logpdf(ends(x))), -200, math.log(1 - mass) - 1e-3)
    )
    assert model.posterior()["rate"].hpd(mass) == approx(best, abs=2e-5 * best[1])


def test_awkward_derived_quantities():
    post = examples.weibull().posterior()
    valley, shape = post.derive(lambda shape: (shape - 1.5) ** 2), post["shape"]
    radius = math.sqrt(valley.quantile(0.05))
    assert shape.cdf(1.5 + radius) - shape.cdf(1.5 - radius) == approx(0.05, abs=1e-3)
    post, rate = examples.exponential().posterior(), stats.gamma(5, scale=1 / 28)
    assert post.derive(lambda rate: rate > 0.2).cdf(0.5) == approx(rate.cdf(0.2), abs=2e-4)
    assert np.log(post.reliability(1000).interval()) == approx(-1000 * rate.ppf([0.975, 0.025]), rel=1e-5)
