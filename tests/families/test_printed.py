"""Formulas typed as papers print them, against the same text run by mpmath with hundreds of digits."""

from math import factorial
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayescens as bc
from bayescens import Family, Parameter, schemes
from bayescens.arrays import NUMPY
from bayescens.arrays.edges import Edge, with_edges
from bayescens.families import Distribution, Domain, tails
from bayescens.families.distribution import invert_tails

MP = SimpleNamespace(
    **{name: getattr(mp, name) for name in ("log", "sqrt", "tanh", "erf", "sin", "pi")},
    arctan=mp.atan,
    exp=lambda x: mp.exp(x) if abs(x) < 1e30 else mp.nan,  # mpmath would not return
    ndtr=mp.ncdf,
    gammainc=lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    betainc=lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    where=lambda condition, a, b: a if condition else b,
)
DOMAINS = {"p": Domain(0, 1), "r": Domain(-1, 1)}


def weibull(xp, t, k):
    return 1 - xp.exp(-(t**k))


def lindley(xp, t, a):
    return 1 - (1 + a + a * t) / (1 + a) * xp.exp(-a * t)


def tilted(g, a):
    return g / (1 - (1 - a) * (1 - g))


PRINTED = {
    "exponentiated Weibull": ("cdf", lambda xp, t, a, k, s: (1 - xp.exp(-((t / s) ** k))) ** a),
    "Kumaraswamy Weibull": ("cdf", lambda xp, t, a, b, k: 1 - (1 - weibull(xp, t, k) ** a) ** b),
    "Marshall-Olkin": ("survival", lambda xp, t, a, k: a * xp.exp(-(t**k)) / (1 - (1 - a) * xp.exp(-(t**k)))),
    "alpha power": ("cdf", lambda xp, t, a, k: (a ** weibull(xp, t, k) - 1) / (a - 1)),
    "Chen": ("cdf", lambda xp, t, a, k: 1 - xp.exp(a * (1 - xp.exp(t**k)))),
    "Burr III": ("cdf", lambda xp, t, a, k: (1 + t**-k) ** -a),
    "Burr X": ("cdf", lambda xp, t, a, s: (1 - xp.exp(-((s * t) ** 2))) ** a),
    "Burr XII": ("cdf", lambda xp, t, a, k: 1 - 1 / (1 + t**k) ** a),
    "log-logistic": ("cdf", lambda xp, t, k, s: t**k / (s**k + t**k)),
    "exponentiated Lomax": ("cdf", lambda xp, t, a, s: (1 - 1 / (1 + t / s)) ** a),
    "Lindley": ("cdf", lindley),
    "exponentiated power Lindley": ("cdf", lambda xp, t, a, b, k: lindley(xp, t**k, a) ** b),
    "inverse Lindley": ("cdf", lambda xp, t, a: (1 + a / ((1 + a) * t)) * xp.exp(-a / t)),
    "Akash": ("survival", lambda xp, t, a: (1 + a * t * (a * t + 2) / (a**2 + 2)) * xp.exp(-a * t)),
    "Nadarajah-Haghighi": ("survival", lambda xp, t, k, s: xp.exp(1 - (1 + s * t) ** k)),
    "half-logistic": ("cdf", lambda xp, t, a, s: ((1 - xp.exp(-t / s)) / (1 + xp.exp(-t / s))) ** a),
    "hyperbolic tangent": ("cdf", lambda xp, t, a, s: xp.tanh(t / s) ** a),
    "inverted Kumaraswamy": ("cdf", lambda xp, t, a, b: (1 - (1 + t) ** -a) ** b),
    "inverted exponentiated": ("cdf", lambda xp, t, a, s: 1 - (1 - xp.exp(-s / t**2)) ** a),
    "transmuted": ("cdf", lambda xp, t, r, k: (1 + r) * weibull(xp, t, k) - r * weibull(xp, t, k) ** 2),
    "mixture": ("cdf", lambda xp, t, p, a, b: 1 - p * xp.exp(-a * t) - (1 - p) * xp.exp(-b * t)),
    "Poisson": ("cdf", lambda xp, t, a, s: (xp.exp(a * xp.exp(-s * t)) - xp.exp(a)) / (1 - xp.exp(a))),
    "logarithmic": ("survival", lambda xp, t, p, s: xp.log(1 - (1 - p) * xp.exp(-s * t)) / xp.log(p)),
    "odd log-logistic": ("cdf", lambda xp, t, k, s: (g := 1 - xp.exp(-s * t)) ** k / (g**k + (1 - g) ** k)),
    "Topp-Leone Weibull": ("cdf", lambda xp, t, a, k: ((g := weibull(xp, t, k)) * (2 - g)) ** a),
    "three deep": ("cdf", lambda xp, t, a, b, c, k: 1 - (1 - tilted(weibull(xp, t, k) ** c, a)) ** b),
    "tilted alpha power": ("cdf", lambda xp, t, a, b, k: tilted((a ** weibull(xp, t, k) - 1) / (a - 1), b)),
    "power lognormal": ("cdf", lambda xp, t, a, k: 1 - (1 - xp.ndtr(k * xp.log(t))) ** a),
    "half-normal": ("cdf", lambda xp, t, a, s: xp.erf(t / s) ** a),
    "exponentiated gamma": ("cdf", lambda xp, t, a, s: xp.gammainc(2.5, t / s) ** a),
    "beta exponential": ("cdf", lambda xp, t, k, s: xp.betainc(20 * k, 3, 1 - xp.exp(-s * t))),
    "sine Weibull": ("cdf", lambda xp, t, k, s: xp.sin(xp.pi / 2 * weibull(xp, s * t, k))),
    "half-Cauchy": ("cdf", lambda xp, t, a, s: (2 / xp.pi * xp.arctan(t / s)) ** a),
    "inverted Topp-Leone": ("cdf", lambda xp, t, a: 1 - (1 + 2 * t) ** a / (1 + t) ** (2 * a)),
    "a log of a difference": ("log_cdf", lambda xp, t, a, k: a * xp.log(1 - xp.exp(-(t**k)))),
    "a log of a sum": ("log_survival", lambda xp, t, a, k: -a * xp.log(1 + t**k)),
    "Gompertz": ("cumulative_hazard", lambda xp, t, a, s: a / s * (xp.exp(s * t) - 1)),
    "Lindley's hazard": ("cumulative_hazard", lambda xp, t, a: a * t - xp.log(1 + a * t / (1 + a))),
    "in pieces": ("cdf", lambda xp, t, a: xp.where(t < 2, 1 - xp.exp(-a * t), 1 - xp.exp(-a * t * t / 2))),
}
AS_CDF = {
    "cdf": lambda x: x,
    "survival": lambda x: 1 - x,
    "log_cdf": MP.exp,
    "log_survival": lambda x: 1 - MP.exp(x),
    "cumulative_hazard": lambda x: 1 - MP.exp(-x),
}
METHODS = ("logcdf", "logsf", "logpdf")


def family_of(**formulas):
    code = next(iter(formulas.values())).__code__
    names = code.co_varnames[2 : code.co_argcount]
    parameters = tuple(Parameter(name, DOMAINS.get(name, Domain(0))) for name in names)
    methods = {name: staticmethod(formula) for name, formula in formulas.items()}
    return type("Printed", (Family,), {"name": "printed", "parameters": parameters, **methods})()


def extremes(name, count):
    """A family, seeded parameters over many decades, and times at which a tail is as small as 1e-390."""
    family, rng = family_of(**dict([PRINTED[name]])), np.random.default_rng(0)
    spans = {"k": 3, "p": 25, "r": 5}
    values = {}
    for p in family.parameters:
        z = rng.uniform(-1, 1, count) ** 3 * spans.get(p.name, 40)
        values[p.name] = np.tanh(z) if p.name == "r" else 1 / (1 + np.exp(z)) if p.name == "p" else np.exp(z)
    small, left = -rng.choice([0.7, 5, 50, 900], count), rng.random(count) < 0.5
    with np.errstate(all="ignore"):
        large = NUMPY.log1mexp(small)
    t = invert_tails(family(**values), np.where(left, small, large), np.where(left, large, small))
    t = np.where((t > 1e-100) & (t < 1e100), t, np.exp(rng.normal(0, 1, count)))
    return family, t, values


def exact(name, t, values):
    kind, formula = PRINTED[name]
    here, ahead = (AS_CDF[kind](formula(MP, x, *values)) for x in (t, t * (1 + mp.mpf(10) ** -60)))
    if not all(x > mp.mpf(10) ** -500 for x in (here, 1 - here, ahead - here)):
        return np.full(3, mp.nan)
    return np.array([mp.log(here), mp.log(1 - here), mp.log((ahead - here) / t * 10**60)])


def references(name, t, values, gradients=False):
    """The three log functions, and with `gradients` their derivatives in each parameter's log size."""
    rows = []
    for time, *row in zip(t, *values.values(), strict=True):
        with mp.workdps(680):
            time, row = mp.mpf(time), np.array([mp.mpf(x) for x in row])
            here, step = exact(name, time, row), mp.mpf(10) ** -30
            moves = np.diag(row * step) if gradients else []
            rows.append([here, *((exact(name, time, row + move) - here) / step for move in moves)])
    found = np.array(rows, float).transpose(2, 1, 0)
    return found, np.isfinite(found).all(axis=(0, 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", PRINTED)
def test_both_tails_and_the_density_at_extreme_parameters(name):
    family, t, values = extremes(name, 24)
    expected, known = references(name, t, values)
    assert known.sum() >= 12
    for method, right in zip(METHODS, expected[:, 0], strict=True):
        found = getattr(family(**values), method)(t)
        assert_allclose(
            found[known], right[known], 1e-9, 1e-9 if method == "logpdf" else 1e-300, err_msg=method
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", PRINTED)
def test_pytensor_has_the_same_values_and_their_gradients(name):
    import pytensor
    import pytensor.tensor as pt

    from bayescens.symbolic.namespace import PYTENSOR

    family, t, values = extremes(name, 8)
    params, outputs = {key: pt.dvector() for key in values}, []
    for formula in (tails.log_cdf, tails.log_survival, tails.log_density):
        y = formula(Distribution(family, params, PYTENSOR), pt.constant(t))
        outputs += [y, *(x * pytensor.grad(y.sum(), x) for x in params.values())]
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    with np.errstate(all="ignore"):
        found = np.array(pytensor.function(list(params.values()), outputs, mode=mode)(*values.values()))
    expected, known = references(name, t, values, gradients=True)
    assert known.sum() >= 3
    assert_allclose(found.reshape(expected.shape)[..., known], expected[..., known], rtol=1e-6, atol=1e-7)


def test_a_printed_density_and_quantile():
    family = family_of(
        cdf=lambda xp, t, a, k: (1 - xp.exp(-(t**k))) ** a,
        density=lambda xp, t, a, k: a * k * t ** (k - 1) * xp.exp(-(t**k)) * (1 - xp.exp(-(t**k))) ** (a - 1),
        quantile=lambda xp, p, a, k: (-xp.log(1 - p ** (1 / a))) ** (1 / k),
    )
    # With a * k = 1 and a large k, the life is uniform on (0, 1).
    life = family(a=1e-3, k=1e3)
    assert_allclose(life.logpdf([1e-5, 0.01, 0.9]), 0, atol=1e-9)
    assert_allclose(life.quantile([0.01, 0.3]), [0.01, 0.3], rtol=1e-10)


def test_a_parameter_below_the_smallest_float_keeps_its_logarithm():
    a, t = np.zeros(1), 0.7
    a = with_edges(a, [Edge(0.0, np.array([-2000.0]), True)])
    life = Distribution(family_of(**dict([PRINTED["alpha power"]])), {"a": a, "k": 2.0})
    with mp.workdps(680):
        expected = exact("alpha power", mp.mpf(t), [mp.exp(-2000), 2]).astype(float)
    assert_allclose([getattr(life, method)(t)[0] for method in METHODS], expected, rtol=1e-12, atol=1e-300)


def test_zero_over_zero_takes_its_limit():
    life = family_of(**dict([PRINTED["alpha power"]]))(a=1, k=1)
    assert_allclose([life.logsf(3), life.logpdf(3)], -3, rtol=1e-12)


def test_a_difference_from_an_end_of_the_support_is_exact():
    class Reflected(Family):
        name = "reflected"
        parameters = (Parameter("a"), Parameter("end", ends="upper"))

        def survival(self, xp, t, a, end):
            return (1 - t / end) ** a

    end = np.array([7.0])
    end = with_edges(end, [Edge(7.0, np.array([-900.0]), True)])
    life = Distribution(Reflected(), {"a": 0.25, "end": end})
    assert_allclose(life.logpdf(7.0), np.log(0.25) + 0.75 * 900 - 0.25 * np.log(7))


def test_a_formula_follows_what_it_reads():
    settings = {"power": 1, "factor": np.array([1.0, 2.0])}
    life = family_of(cumulative_hazard=lambda xp, t, a: a * settings["factor"] * t ** settings["power"])(a=1)
    assert_allclose(life.logsf(3), [-3, -6])
    settings["power"], settings["factor"][1] = 2, 5
    assert_allclose(life.logsf(3), [-9, -45])


def test_a_formula_that_looks_at_values_runs_as_it_is_written():
    life = family_of(cumulative_hazard=lambda xp, t, a: a * t + (t - 1) * (t > 1).astype(float))(a=2)
    assert_allclose(life.logpdf([0.5, 2]), [np.log(2) - 1, np.log(3) - 5])


def test_a_posterior_that_lies_where_the_printed_difference_rounds_to_zero():
    t = np.array([0.01, 0.2, 0.4, 0.6, 0.8, 0.9])
    family = family_of(cdf=lambda xp, t, a, k: (1 - xp.exp(-(t**k))) ** a)
    post = bc.Model(
        family, schemes.Complete(6).observe(t), dict.fromkeys("ak", "gamma(1, rate=0.1)")
    ).posterior()
    # Given k, the posterior of a is a gamma.
    k = np.geomspace(1e-3, 500, 3000)
    log_z = np.log(t)[:, None] * k
    log_g = log_z + np.log(special.exprel(-np.exp(log_z)))
    rate = 0.1 - log_g.sum(axis=0)
    weight = np.exp((log_z - np.exp(log_z) - log_g).sum(axis=0) - 0.1 * k) * (k / rate) ** 7
    assert_allclose([post[name].mean() for name in "ak"], np.average([7 / rate, k], 1, weight), rtol=1e-6)


@pytest.mark.parametrize(
    ("formulas", "twin"),
    [
        ({"cdf": lambda xp, t, a: xp.minimum(t / 2.5, 1) ** a}, stats.powerlaw(2, scale=2.5)),
        ({"cumulative_hazard": lambda xp, t, a: a * (t - 1.5) * (t > 1.5)}, stats.expon(1.5, 0.5)),
        ({"cumulative_hazard": lambda xp, t, a: xp.maximum(t - 1.5, 0) ** a}, stats.weibull_min(2, 1.5)),
        ({"cdf": lambda xp, t, a: 0.5 + 0.5 * xp.erf(a * xp.log(t) / 2**0.5)}, stats.lognorm(0.5)),
        (
            {
                "survival": lambda xp, t, a: sum(
                    xp.exp(-a * t) * (a * t) ** j / factorial(j) for j in range(20)
                )
            },
            stats.gamma(20, scale=0.5),
        ),
    ],
)
def test_branches_and_series_match_scipy(formulas, twin):
    life, t = family_of(**formulas)(a=2), np.array([0.01, 0.5, 1, 2, 3, 40])
    for method in METHODS:
        assert_allclose(getattr(life, method)(t), getattr(twin, method)(t), rtol=1e-8, atol=1e-14)
