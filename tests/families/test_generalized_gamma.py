"""The generalized gamma through q = 0, and where its methods meet."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayescens as bc
from bayescens.families import Distribution
from bayescens.families.distribution import invert_tails
from bayescens.families.printed import fingerprint

FAMILY = bc.families.get("generalized-gamma")
METHODS = ("logpdf", "logsf", "logcdf")
SIZES = [1e-12, 1e-5, 0.02, 0.0499, 0.0501, 0.1999, 0.2001, 1.7, 30.0]
QS = [0.0, *SIZES, *(-q for q in SIZES)]


def log_density(w, q):
    if q == 0:
        return mp.log(mp.npdf(w))
    a = 1 / q**2
    return mp.log(abs(q)) + a * mp.log(a) - mp.loggamma(a) + a * (q * w - mp.exp(q * w))


def exact(w, q):
    """The log density and both log tails of w. At a huge shape, the smaller tail is an integral."""
    height = log_density(w, q)
    if abs(q) > 0.04:
        a, x = 1 / q**2, mp.exp(q * w) / q**2
        upper = (x > a) == (q > 0)
        small = mp.gammainc(a, *((x, mp.inf) if x > a else (0, x)), regularized=True)
    else:
        upper, width = w >= 0, (1 if w >= 0 else -1) / (1 + abs(mp.expm1(q * w) / q if q else w))
        nodes, weights = np.polynomial.legendre.leggauss(20)
        area = sum(
            weight * (high - low) / 2 * mp.exp(log_density(w + width * y, q) - height)
            for low, high in [(0, 4), (4, 16), (16, 50)]
            for y, weight in zip(low + (high - low) * (nodes + 1) / 2, weights, strict=True)
        )
        small = mp.exp(height) * abs(width) * area
    tails = [mp.log(small), mp.log1p(-small)]
    return np.array([height, *(tails if upper else tails[::-1])])


def places(q):
    """Values of w from the centre to far tails, and on each side of where the method changes."""
    joins = np.array([0.079, 0.081, 0.999, 1.001]) / (q or 1)
    w = np.concatenate([[-45, -6, -0.3, 0, 1.2, 8, 45], joins, -joins])
    return w[q * w < 100]


def at_time_one(w, q):
    """The distribution that has this w at t = 1, with no rounding between."""
    return FAMILY(mu=-w, sigma=1.0, q=q)


@pytest.mark.slow
@pytest.mark.parametrize("q", QS)
def test_log_functions_match_mpmath(q):
    w = places(q)
    with mp.workdps(70):
        expected = np.array([exact(mp.mpf(x), mp.mpf(q)) for x in w], float).T
    for method, values in zip(METHODS, expected, strict=True):
        found = getattr(at_time_one(w, q), method)(1.0)
        assert_allclose(found, values, rtol=1e-13, atol=1e-13)
        assert_allclose(found, values, rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize("join", [0, 0.05, -0.05, 0.08 / 6, 1 / 6, -1 / 6, 0.2, -0.2])
def test_there_is_no_step_in_q(join):
    life = FAMILY(mu=0.0, sigma=0.5, q=join + 1e-6 * np.arange(-4.5, 5))
    t, p = np.exp([[-3], [-0.4], [0], [1], [3]]), [[np.exp(-11)], [0.1], [0.5], [0.9]]
    for values in (*(getattr(life, method)(t) for method in METHODS), life.quantile(p), life.mean()):
        assert np.abs(np.diff(values, 3)).max() < 1e-12


@pytest.mark.parametrize("q", QS)
def test_quantiles_invert_the_tails(q):
    life = FAMILY(mu=0.0, sigma=0.01 / (1 + abs(q)), q=q)
    small = -np.array([0.7, 3, 9, 40, 600, 2000])
    large = np.log1p(-np.exp(small))
    assert_allclose(life.logcdf(invert_tails(life, small, large)), small, rtol=1e-9)
    assert_allclose(life.logsf(invert_tails(life, large, small)), small, rtol=1e-9)


@pytest.mark.parametrize("q", QS)
@pytest.mark.parametrize("sigma", [0.01, 0.5, 4.9])
def test_mean(q, sigma):
    with mp.workdps(70):
        if q == 0 or sigma * q <= -1:
            expected = mp.inf if q else mp.exp(sigma**2 / 2)
        else:
            a, power = mp.mpf(q) ** -2, sigma / mp.mpf(q)
            expected = mp.exp(mp.loggamma(a + power) - mp.loggamma(a) - power * mp.log(a))
    assert_allclose(FAMILY(mu=0.0, sigma=sigma, q=q).mean(), float(expected), rtol=1e-12)


@pytest.mark.parametrize(
    ("q", "name", "params"),
    [
        (0, "lognormal", {"mu": 1, "sigma": 0.25}),
        (1, "weibull", {"shape": 4, "scale": np.e}),
        (-1, "inverse-weibull", {"shape": 4, "scale": np.e}),
        (0.25, "gamma", {"shape": 16, "scale": np.e / 16}),
    ],
)
def test_special_cases(q, name, params):
    life, twin = FAMILY(mu=1, sigma=0.25, q=q), bc.families.get(name)(**params)
    t = np.geomspace(0.05, 200, 15)
    for method in METHODS:
        assert_allclose(getattr(life, method)(t), getattr(twin, method)(t), rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("q", [0.0, 1e-3, 0.3, 1.0, -0.01, -2.0])
def test_the_hazard_survives_where_density_and_tail_cancel(q):
    w = np.array([3, 11, 12, 40, 400, 500, 1e4, 1e6, 1e12])
    w = w[q * w < 50]
    with mp.workdps(70):
        expected = [mp.exp(h - tail) for h, tail, _ in (exact(mp.mpf(x), mp.mpf(q)) for x in w)]
    assert_allclose(at_time_one(w, q).hazard(1.0), np.array(expected, float), rtol=1e-9)


def test_every_method_may_serve_in_one_array():
    rng = np.random.default_rng(1)
    t, mu, q = rng.lognormal(0, 2, (4, len(QS))), rng.normal(size=(4, 1)), np.array(QS)
    for method in (*METHODS, "hazard"):
        one = np.vectorize(lambda t, mu, q, m=method: getattr(FAMILY(mu=mu, sigma=0.3, q=q), m)(t))
        with np.errstate(all="ignore"):
            assert_allclose(getattr(FAMILY(mu=mu, sigma=0.3, q=q), method)(t), one(t, mu, q), rtol=1e-12)


def test_a_family_of_your_own_can_build_on_it():
    class Pair(bc.Family):
        name, parameters = "pair", FAMILY.parameters

        def log_survival(self, xp, t, mu, sigma, q):
            return 2 * FAMILY.log_survival(xp, t, mu, sigma, q)

    values, t = {"mu": 0.2, "sigma": 0.7, "q": [0, 0.1, -1]}, [[0.5], [3]]
    life = FAMILY(**values)
    assert_allclose(Pair()(**values).pdf(t), 2 * life.pdf(t) * life.sf(t), rtol=1e-12)


@pytest.mark.slow
def test_pytensor_values_and_gradients():
    import pytensor
    import pytensor.tensor as pt

    from bayescens.symbolic.namespace import PYTENSOR

    # NUTS compiles once only for a family whose formulas can be recorded.
    assert fingerprint(FAMILY, PYTENSOR, True) == fingerprint(FAMILY, PYTENSOR, True)
    inputs = pt.dvectors(2)
    life = Distribution(FAMILY, {"mu": -inputs[0], "sigma": pt.ones(()), "q": inputs[1]}, PYTENSOR)
    values = [getattr(life, method)(pt.ones(1)) for method in METHODS]
    values.append(pt.log(life.quantile(0.1)))
    outputs = [x for value in values for x in (value, *pytensor.grad(value.sum(), inputs))]
    function = pytensor.function(inputs, outputs, mode=pytensor.compile.mode.Mode("py", None))
    for q in (0.0, 1e-12, -1e-5, 0.1999, -0.2001, 1.7, -30.0):
        w = np.array([-45, -2, 0, 0.7, 6, 45])
        w = w[q * w < 100]
        with np.errstate(all="ignore"):
            found = np.reshape(function(w, np.full(len(w), q)), (4, 3, -1))
        with mp.workdps(130):
            h, rows = mp.mpf(10) ** -25, []
            for x in map(mp.mpf, w):
                here = exact(x, mp.mpf(q))
                rows.append([here, (exact(x + h, mp.mpf(q)) - here) / h, (exact(x, q + h) - here) / h])
        assert_allclose(found[:3], np.array(rows, float).T, rtol=1e-8, atol=1e-11)

        below, at, above = (np.log(at_time_one(w, q + step).quantile(0.1)) for step in (-1e-5, 0, 1e-5))
        assert_allclose(found[3], [at, -np.ones(len(w)), (above - below) / 2e-5], rtol=1e-6)
