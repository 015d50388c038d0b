"""Families at the limits of their parameters, and the numerical methods on hard cases."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from bayescens import Family, ModelError, Parameter, families
from bayescens.arrays.edges import Edge, with_edges
from bayescens.families import TIME, Distribution, Domain


class PlainBurr(Family):
    name = "plain-burr"
    parameters = (Parameter("c"), Parameter("k"))

    def cdf(self, xp, t, c, k):
        return 1 - (1 + t**c) ** -k


class PlainWeibull(Family):
    name = "plain-weibull"
    parameters = (Parameter("shape"), Parameter("scale", unit=TIME))

    def cdf(self, xp, t, shape, scale):
        return 1 - xp.exp(-((t / scale) ** shape))


class TwoModes(Family):
    name = "two-modes"
    parameters = (Parameter("share", Domain(0, 1)), Parameter("late"))

    def survival(self, xp, t, share, late):
        return share * xp.exp(-(t**3)) + (1 - share) * xp.exp(-((t / late) ** 8))


class Piecewise(Family):
    name = "piecewise"
    parameters = (Parameter("change"),)

    def cumulative_hazard(self, xp, t, change):
        return xp.where(change > t, t, change + 3 * (t - change))


@pytest.mark.parametrize(
    ("name", "log_cdf"),
    [
        ("weibull", lambda z: 0.5 * z),
        ("log-logistic", lambda z: 0.5 * z),
        ("generalized-exponential", lambda z: 0.5 * z),
        ("power-function", lambda z: 0.5 * z),
        ("gamma", lambda z: 0.5 * z - special.gammaln(1.5)),
        ("lomax", lambda z: z + np.log(0.5)),
        ("gompertz", lambda z: z + np.log(0.5)),
        ("scaled-muth", lambda z: z + np.log(0.5)),
    ],
)
def test_a_scale_too_large_for_a_float_keeps_its_logarithm(name, log_cdf):
    scale = np.array([np.inf])
    scale = with_edges(scale, [Edge(0.0, np.array([2000.0]), True)])
    life = Distribution(families.get(name), {"shape": 0.5, "scale": scale})
    assert_allclose(life.logcdf(3.0), log_cdf(np.log(3) - 2000), rtol=1e-14)
    assert np.isfinite(life.logpdf(3.0)).all()


def test_a_failure_nearer_to_the_end_than_a_float_can_tell():
    scale = np.array([7.0])
    scale = with_edges(scale, [Edge(7.0, np.array([-900.0]), True)])
    life = Distribution(families.get("reflected-power"), {"shape": 0.25, "scale": scale, "location": 0.0})
    assert_allclose(life.logsf(7.0), 0.25 * (-900 - np.log(7)))
    assert_allclose(life.logpdf(7.0), np.log(0.25) + 0.75 * 900 - 0.25 * np.log(7))


def test_burr_tends_to_pareto_along_its_ridge():
    burr = families.get("burr-xii")(c=2e13, k=1e-13, scale=1)
    assert_allclose(burr.logpdf([1.5, 40]), stats.pareto(2).logpdf([1.5, 40]), rtol=1e-11)


@pytest.mark.parametrize("shape", [1e-12, 5e-5, 2e-4, 1e9])
def test_generalized_exponential_mean(shape):
    with mp.workdps(40):
        expected = float(mp.harmonic(shape))
    life = families.get("generalized-exponential")(shape=shape, scale=1)
    assert_allclose(life.mean(), expected, rtol=1e-11)


def test_density_at_time_zero():
    assert_allclose(
        families.get("weibull")(shape=[0.5, 1, 2], scale=4).pdf(0), [np.inf, 0.25, 0], atol=1e-200
    )
    assert_allclose(PlainWeibull()(shape=[0.5, 1, 2], scale=4).pdf(0), [np.inf, 0.25, 0], atol=1e-200)


def test_a_heavy_tail_lost_in_the_cdf_still_decides_the_mean():
    c, k = np.meshgrid([0.3, 1, 4, 20], [0.02, 0.049, 0.051, 0.25, 0.26, 1, 1.001, 5])
    c, k = np.hstack([[c.ravel(), k.ravel()], np.exp(np.random.default_rng(0).uniform(-3, 3.5, (2, 300)))])
    assert_allclose(
        PlainBurr()(c=c, k=k).mean(), families.get("burr-xii")(c=c, k=k, scale=1).mean(), rtol=1e-7
    )


def test_numerical_quantile_and_mean_over_thousands_of_values():
    rng = np.random.default_rng(1)
    shape, scale = np.exp(rng.uniform(-2.5, 6, 3000)), np.exp(rng.uniform(-20, 25, 3000))
    life, p = PlainWeibull()(shape=shape, scale=scale), rng.random((6, 3000))
    assert_allclose(life.quantile(p), scale * (-np.log1p(-p)) ** (1 / shape), rtol=1e-9)
    assert_allclose(life.mean(), scale * special.gamma(1 + 1 / shape), rtol=1e-8)


def test_numerical_mean_where_the_median_underflows():
    class PlainGamma(Family):
        name = "plain-gamma"
        parameters = (Parameter("shape"),)

        def survival(self, xp, t, shape):
            return xp.gammaincc(shape, t)

    assert_allclose(PlainGamma()(shape=[1e-4, 1e-2, 1e4]).mean(), [1e-4, 1e-2, 1e4], rtol=1e-8)


def test_a_mixture_with_distant_modes():
    life, p = TwoModes()(share=0.5, late=1000), np.array([0.01, 0.499, 0.501, 0.999])
    assert_allclose(life.mean(), (special.gamma(4 / 3) + 1000 * special.gamma(9 / 8)) / 2, rtol=1e-8)
    assert_allclose(life.cdf(life.quantile(p)), p, rtol=1e-12)
    assert "passes" in families.check(TwoModes, share=0.5, late=1000)


def test_a_hazard_with_a_jump():
    life = Piecewise()(change=0.8)
    assert_allclose(life.hazard([0.5, 1e30]), [1, 3])
    assert_allclose(life.mean(), 1 - 2 / 3 * np.exp(-0.8), rtol=1e-6)
    assert "passes" in families.check(Piecewise)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: families.get("wiebull"), "Did you mean 'weibull'"),
        (lambda: families.get(dict), "is not a family"),
        (lambda: families.get("weibull")(shape=1), "no value was given for scale"),
        (lambda: families.get("weibull")(shape=1, scal=1), "Did you mean 'scale'"),
        (lambda: families.get("weibull")(shape=[1, -1], scale=1), r"shape must lie in \(0, inf\)"),
        (lambda: families.get("weibull")(shape=[1, 2], scale=[1, 2, 3]), "do not broadcast"),
        (lambda: families.get("muth")(shape=1.5), r"\(0, 1\]"),
        (lambda: families.get("reflected-power")(shape=1, scale=1, location=2), "is empty"),
        (lambda: families.get("rayleigh")(scale=1).quantile(95), "from 0 to 1"),
        (lambda: families.get("rayleigh")(scale=1).sf("soon"), "t must be a number"),
        (lambda: families.get("rayleigh")(scale=[1, 2]).draws(3), "size must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_names_forgive_spelling():
    assert families.get("Generalised_Exponential") is families.get("generalized-exponential")


@pytest.mark.parametrize("shape", [1e12, 1e17, 1e25])
def test_the_reflected_power_tends_to_the_exponential(shape):
    life = families.get("reflected-power")(shape=shape, scale=5 * shape)
    assert life.logpdf(np.array([1.0, 20.0])) == pytest.approx(-np.log(5) - np.array([0.2, 4.0]), rel=1e-10)
