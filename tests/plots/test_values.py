"""What the plots draw, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens import plots, priors, schemes

RATE = stats.gamma(5, scale=1 / 28)
INF = np.inf


def band_at(band, time):
    x, y = band.get_paths()[0].vertices.T
    return y[x == time].min(), y[x == time].max()


def medians(ax):
    (line,) = [line for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())]
    return line.get_xdata()


def test_survival_band_holds_the_gamma_quantiles(conjugate, ax, drawn):
    plots.survival(conjugate, mass=0.8, until=6, ax=ax)
    t, median = drawn(ax, "Posterior median").get_data()
    assert t[-1] == 6
    np.testing.assert_allclose(median, np.exp(-t * RATE.median()), atol=0.01)
    np.testing.assert_allclose(band_at(drawn(ax, "80%"), 6), np.exp(-6 * RATE.ppf([0.9, 0.1])), atol=0.015)
    x, y = drawn(ax, "Kaplan-Meier").get_data()
    np.testing.assert_allclose(np.interp([0.5, 1.5, 2.5], x, y), [1, 0.9, 0.8])
    np.testing.assert_allclose(drawn(ax, "Censored").get_xydata(), [[3, 0.7]])


def test_late_entry_starts_the_estimate_from_the_fit(ax, drawn):
    data = bc.LifeData([3, 4], [3, 4], entry=[2, 2])
    plots.survival(bc.Model("exponential", data, fixed={"rate": 0.5}).posterior(), ax=ax)
    x, y = drawn(ax, "Kaplan-Meier, from the fit at age 2").get_data()
    np.testing.assert_allclose(np.interp([2.5, 3.5], x, y), np.exp(-1) * np.array([1, 0.5]))


def test_hazard_of_an_exponential_is_its_rate(conjugate, ax, drawn):
    plots.hazard(conjugate, until=2, ax=ax)
    np.testing.assert_allclose(drawn(ax, "Posterior median").get_ydata(), RATE.median(), rtol=0.03)
    np.testing.assert_allclose(band_at(drawn(ax, "95%"), 2), RATE.interval(0.95), rtol=0.06)


@pytest.mark.parametrize(
    ("family", "scale"),
    [("weibull", lambda p: np.log(-np.log1p(-p))), ("lognormal", stats.norm.ppf), ("power-function", np.log)],
)
def test_paper_is_the_classical_one(family, scale, ax, drawn):
    data = schemes.TypeII(10, failures=4).observe([1, 2, 4, 7])
    plots.probability_paper(bc.Model(family, data).posterior(), ax=ax)
    p = np.array([0.01, 0.1, 0.3, 0.6, 0.9])
    slopes = np.diff(ax.yaxis.get_transform().transform(p)) / np.diff(scale(p))
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-3)
    np.testing.assert_allclose(drawn(ax, "Kaplan").get_data(), [[1, 2, 4, 7], [0.05, 0.15, 0.25, 0.35]])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (bc.LifeData([1, 2, 4], [1, 2, 4]), [[0, 1 / 3, 2 / 3, 1], [0, 3 / 7, 5 / 7, 1]]),
        # The survival falls to 0.5 and then to 0.25, over areas of 0.75 and 0.75.
        (bc.LifeData([0, 1, 3], [1, 3, INF], [2, 1, 1]), [[0, 2 / 3, 1], [0, 0.5, 1]]),
    ],
)
def test_total_time_on_test(data, expected, ax, drawn):
    np.testing.assert_allclose(
        drawn(plots.total_time_on_test(data, ax=ax), "Data").get_data(), expected, 1e-6
    )


def test_timeline_predicts_each_rank(ax, legend):
    data = schemes.DoublyTypeII(6, first=2, last=4).observe([1, 2, 3])
    plots.timeline(bc.Model("exponential", data, fixed={"rate": 1}).posterior(), ax=ax)
    hidden, first, last = -np.log((1 + np.exp(-1)) / 2), 3 + np.log(2) / 2, 3 - np.log(1 - 0.5**0.5)
    np.testing.assert_allclose(medians(ax), [hidden, first, last], atol=0.03)
    np.testing.assert_allclose(ax.collections[-1].get_segments()[1][:, 0], [3, 3 + np.log(20) / 2], atol=0.06)
    assert legend(ax)[:3] == ["Failed unseen in this span (1)", "Failed (3)", "Still working (2)"]


def test_timeline_tells_withdrawn_units_from_survivors(ax, drawn):
    plots.timeline(
        bc.Model("exponential", schemes.Progressive([2, 0, 1]).observe([1, 2, 3])).posterior(), ax=ax
    )
    assert drawn(ax, "Withdrawn (2)").get_xdata().tolist() == [1, 1]
    assert drawn(ax, "Still working (1)").get_xdata().tolist() == [3]


def test_timeline_of_a_million_keeps_the_failures_and_both_extremes(ax, legend):
    data = schemes.TypeI(10**6 + 2, stop=1).observe([0.3, 0.6])
    plots.timeline(bc.Model("exponential", data, fixed={"rate": 1e-6}).posterior(), ax=ax)
    assert legend(ax)[:2] == ["Failed (2)", "Still working (38 of 1,000,000 shown)"]
    expected = [1 + np.log(2), 1e6 * np.log(1e6 / np.log(2))]
    np.testing.assert_allclose(medians(ax)[[0, -1]], expected, rtol=0.02)


def test_marginal_draws_the_density_and_shades_the_hpd(conjugate, ax, drawn):
    plots.marginal(conjugate["rate"], mass=0.9, ax=ax)
    x, y = drawn(ax, "Posterior").get_xydata()[1:-1].T
    np.testing.assert_allclose(y, RATE.pdf(x), atol=0.005)
    shaded = drawn(ax, "90% HPD").get_paths()[0].vertices[:, 0]
    assert RATE.cdf(shaded.max()) - RATE.cdf(shaded.min()) == pytest.approx(0.9, abs=1e-4)
    assert RATE.pdf(shaded.max()) == pytest.approx(RATE.pdf(shaded.min()), rel=0.01)


def test_marginal_of_a_prediction_is_lomax(conjugate, ax, drawn):
    x, y = drawn(plots.marginal(conjugate.new_unit(), ax=ax), "Posterior").get_data()
    np.testing.assert_allclose(y[x > 1], stats.lomax(5, scale=28).pdf(x[x > 1]), atol=0.004)


def test_a_heavy_tail_gets_a_density_per_decade(ax, drawn):
    known = bc.Model("lognormal", bc.LifeData([1], [1]), fixed={"mu": 0, "sigma": 4}).posterior()
    x, y = drawn(plots.marginal(known.new_unit(), ax=ax), "Posterior").get_data()
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "Density per decade")
    np.testing.assert_allclose(y, stats.norm(0, 4 / np.log(10)).pdf(np.log10(x)), atol=0.01)


def test_a_count_gets_binomial_bars(conjugate, ax):
    known = bc.Model("exponential", conjugate.data, fixed={"rate": 0.5}).posterior()
    bars = plots.marginal(known.failures_within(1), ax=ax).patches
    counts = [round(bar.get_center()[0]) for bar in bars]
    assert sorted(counts) == list(range(8))
    np.testing.assert_allclose(
        [bar.get_height() for bar in bars], stats.binom(7, 1 - np.exp(-0.5)).pmf(counts)
    )


def test_atoms_are_stated(insulators, ax, legend):
    posterior = insulators.posterior()
    ended = f"with probability {posterior.reliability(60).cdf(0):.3g}"
    assert f"Exactly 0 {ended}" in legend(plots.marginal(posterior.reliability(60), ax=ax))
    assert f"Infinite {ended}" in legend(plots.marginal(posterior.hazard(60), ax=ax))
    assert "Infinite with probability above 0.999" in legend(plots.marginal(posterior.hazard(900), ax=ax))
    assert "Known to be 2.78" in legend(plots.marginal(posterior.order_statistic(5), ax=ax))


def test_a_cut_prior_is_renormalised(conjugate, ax, drawn):
    model = bc.Model("muth", conjugate.data, {"shape": priors.Gamma(2, rate=2)})
    prior = drawn(plots.prior_posterior(model.posterior(), "shape", ax=ax), "Prior")
    (x, y), gamma = prior.get_xydata()[1:-1].T, stats.gamma(2, scale=0.5)
    assert "cut to (0, 1)" in prior.get_label()
    factor = float(prior.get_label().partition("× ")[2] or 1)
    np.testing.assert_allclose(y, factor * gamma.pdf(x) / gamma.cdf(1), rtol=1e-2)


def test_a_rescaled_prior_says_by_how_much(conjugate, ax, drawn):
    posterior = bc.Model("exponential", conjugate.data, {"rate": priors.Uniform(0, 1000)}).posterior()
    prior = drawn(plots.prior_posterior(posterior, "rate", ax=ax), "Prior")
    np.testing.assert_allclose(prior.get_ydata(), float(prior.get_label().split("× ")[1]) / 1000)


def test_a_distant_prior_stays_in_view(insulators, ax, legend):
    model = bc.Model("power-function", insulators.data, {"scale": priors.Gamma(3.2, rate=1.6)})
    low, high = plots.prior_posterior(model.posterior(), "scale", ax=ax).get_xlim()
    assert low < 1 and high > 35
    assert "The data contradict this prior" in legend(ax)


def test_an_improper_prior_keeps_its_shape(conjugate, ax, drawn):
    posterior = bc.Model("exponential", conjugate.data, {"rate": priors.LogFlat()}).posterior()
    prior = drawn(plots.prior_posterior(posterior, "rate", ax=ax), "Prior")
    assert "improper" in prior.get_label()
    assert np.ptp(np.log(prior.get_xydata().prod(axis=1))) < 1e-9


def test_a_quantile_prior_is_shown_on_its_quantile(conjugate, ax, drawn):
    # An inverse gamma on the median life is the conjugate Gamma(2, 1) on the rate.
    prior = priors.LifeQuantile(0.5, priors.InverseGamma(2, scale=np.log(2)))
    plots.prior_posterior(bc.Model("exponential", conjugate.data, {"rate": prior}).posterior(), "rate", ax=ax)
    assert ax.get_xlabel().startswith("life_quantile(0.5)")
    x, y = drawn(ax, "Posterior").get_xydata()[1:-1].T
    np.testing.assert_allclose(y, stats.invgamma(5, scale=28 * np.log(2)).pdf(x), atol=1e-3)


@pytest.mark.parametrize("n", [12, 100_000], ids=["round", "ridge"])
def test_joint_regions_hold_their_mass(n, ax):
    posterior = bc.Model("weibull", schemes.TypeII(n, failures=10).observe(np.arange(1, 11))).posterior()
    plots.joint(posterior, y="shape", ax=ax)
    points = posterior.draws(3000, seed=5)[["scale", "shape"]].to_numpy()
    shares = []
    for ring in ax.collections[0].get_paths():
        outlines = [type(ring)(line) for line in ring.to_polygons()]
        shares.append(np.mean(sum(line.contains_points(points) for line in outlines) % 2))
    np.testing.assert_allclose(np.cumsum(shares[::-1]), [0.5, 0.8, 0.95], atol=0.03)
