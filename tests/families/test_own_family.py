"""Slips in writing a family, and faults in its formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from bayescens import AccuracyWarning, Family, ModelError, Parameter, families
from bayescens.families import RATE, TIME
from bayescens.families.distribution import invert_tails


def family(parameters=None, **formulas):
    parameters = parameters or (Parameter("a"),)
    methods = {name: staticmethod(formula) for name, formula in formulas.items()}
    return type("Mine", (Family,), {"name": "mine", "parameters": parameters, **methods})


def exponential(parameters=None, **formulas):
    return family(parameters, survival=lambda xp, t, a: xp.exp(-a * t), **formulas)


SLIPS = {
    r"np\.exp\(-a \* t\).*\n.*xp\.exp": family(survival=lambda xp, t, a: np.exp(-a * t)),
    r"math\.exp\(-a \* t\).*\n.*xp\.exp": family(survival=lambda xp, t, a: math.exp(-a * t)),
    r"special\.gamma\(a\).*\n.*functions of xp": family(
        survival=lambda xp, t, a: xp.exp(-special.gamma(a) * t)
    ),
    r"np\.where.*\n.*functions of xp": family(cdf=lambda xp, t, a: np.where(t < 1, t, 1)),
    r"Mine\.log_density fails": exponential(log_density=lambda xp, t, a: np.log(a) - a * t),
    r"use xp\.where": family(cdf=lambda xp, t, a: t if t < 1 else 1),
    r"with \*\*, not \^": family(cumulative_hazard=lambda xp, t, a: t ^ a),
    "xp has no function 'ln'.* log1p": family(cumulative_hazard=lambda xp, t, a: xp.ln(1 + t)),
    r"def cdf\(self, xp, t, a\)": family(cdf=lambda xp, t, alpha: t),
    r"def survival\(self, xp, t, a\)": family(survival=lambda t, a: t),
    "wrong order": family(cdf=lambda t, xp, a: t),
    r"def mean\(self, xp, a\)": exponential(mean=lambda a: 1 / a),
    "returns nothing": family(cdf=lambda xp, t, a: None),
    "needs a comma": family(Parameter("a"), cdf=lambda xp, t, a: t),
    "needs a tuple of parameters": family(("a",), cdf=lambda xp, t, a: t),
    "share a name": family((Parameter("a"), Parameter("a")), cdf=lambda xp, t, a: t),
    "needs one of these methods": family(density=lambda xp, t, a: t),
    "pdf would never be called. Name it density": exponential(pdf=lambda xp, t, a: t),
    "Give the family a log_density": family(survival=lambda xp, t, a: 1 / xp.gamma(2 + t)),
    "needs a name": type("Mine", (Family,), {}),
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_is_named_before_the_family_is_used(message):
    with pytest.raises(ModelError, match=message):
        families.get(SLIPS[message])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Parameter("lambda"), "lambda_"),
        (lambda: Parameter("t"), "Python name other than"),
        (lambda: Parameter("a", (0, 1)), "Domain"),
        (lambda: Parameter("a", unit="time"), "TIME, RATE or LOG_TIME"),
        (lambda: Parameter("a", ends="right"), "'lower' or 'upper'"),
        (lambda: Parameter("a", held_at=-1), "must lie in"),
    ],
)
def test_a_bad_parameter(make, message):
    with pytest.raises(ModelError, match=message):
        make()


FAULTS = {
    "does not integrate to one. .*its integral is 2": exponential(
        density=lambda xp, t, a: 2 * a * xp.exp(-a * t)
    ),
    "density disagrees with survival": exponential(
        density=lambda xp, t, a: 1.001 * a * xp.exp(-1.001 * a * t)
    ),
    "log_density disagrees": exponential(log_density=lambda xp, t, a: -t),
    "log_hazard disagrees": exponential(log_hazard=lambda xp, t, a: a + 0 * t),
    "survival and cdf disagree": exponential(cdf=lambda xp, t, a: 1 - xp.exp(-t / a)),
    "quantile does not invert": exponential(quantile=lambda xp, p, a: -xp.log(p) / a),
    "inverse_log_survival does not invert": exponential(inverse_log_survival=lambda xp, log_p, a: -log_p * a),
    "mean is wrong": exponential(mean=lambda xp, a: a),
    "mean is wrong.*integrates to inf": family(
        survival=lambda xp, t, a: (1 + t) ** -a, mean=lambda xp, a: 1 / (a - 1)
    ),
    "units do not scale": exponential((Parameter("a", unit=TIME),)),
    "defective: F does not reach 1": family(cumulative_hazard=lambda xp, t, a: -xp.expm1(-a * t) / a),
    "defective: F does not reach 1.*tends to 0.999": family(cdf=lambda xp, t, a: 0.999 * (1 - (1 + t) ** -a)),
    "defective: F does not start at 0": family(cdf=lambda xp, t, a: xp.exp(-xp.exp(-t / a))),
    "cdf is not monotone": family(cdf=lambda xp, t, a: xp.exp(-a * t)),
    "cumulative_hazard is not monotone": family(cumulative_hazard=lambda xp, t, a: a * t + xp.sin(t) ** 2),
    "outside 0 to 1.*ends=": family(cdf=lambda xp, t, a: t**a),
    "not a number.*ends=": family(cdf=lambda xp, t, a: 1 - (1 - t) ** a),
    "its integral is 0.8": family(
        survival=lambda xp, t, a: xp.exp(-a * t) * xp.where(t > math.log(2) / a, 0.6, 1)
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_check_finds_the_fault(message):
    with pytest.raises(ModelError, match=message):
        families.check(FAULTS[message])


def test_check_lists_every_fault_and_keeps_to_the_given_values():
    mine = exponential(mean=lambda xp, a: a, quantile=lambda xp, p, a: -xp.log1p(-p) * a)
    assert families.check(mine, a=1).startswith("mine passes at 1 setting: a 1.")
    with pytest.raises(ModelError, match=r"- quantile .* At a=2: .*\n- mean is wrong"):
        families.check(mine, a=2)


def test_check_reports_on_units():
    assert "units scale" in families.check(exponential((Parameter("a", unit=RATE),)))
    assert "default priors may not suit" in families.check(exponential())


@pytest.mark.parametrize(
    "sound",
    [
        family(survival=lambda xp, t, a: (1 + xp.log1p(t)) ** -(a + 2)),
        family(cdf=lambda xp, t, a: t**a / (1 + t**a)),
        family(cdf=lambda xp, t, a: xp.betainc(a, 2, 1 - xp.exp(-t))),
        family((Parameter("a"), Parameter("end", ends="upper", held_at=1)), cdf=lambda xp, t, a, end: t**a),
        family(
            (Parameter("a", ends="lower"), Parameter("b", ends="upper")),
            cdf=lambda xp, t, a, b: (t - a) / (b - a),
        ),
    ],
)
def test_check_passes_awkward_but_sound_families(sound):
    assert "passes at 8 settings" in families.check(sound)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("shape", [0.05, 500])
@pytest.mark.parametrize("name", ["weibull", "gamma", "pareto", "power-function", "reflected-power"])
def test_check_passes_extreme_values(name, shape, scale):
    assert "passes" in families.check(name, shape=shape, scale=scale)


def test_formulas_as_a_paper_prints_them():
    mine = exponential(
        density=lambda xp, t, a: a * xp.exp(-a * t), quantile=lambda xp, p, a: -xp.log(1 - p) / a
    )
    life = mine()(a=2)
    assert_allclose(life.logpdf(3), np.log(2) - 6)
    assert_allclose(life.quantile([1e-30, 0.5]), [5e-31, np.log(2) / 2], rtol=1e-9)
    assert_allclose(invert_tails(life, -np.exp(-100.0), -100.0), 50)


def test_check_probes_the_limits_of_each_parameter():
    printed = family(cdf=lambda xp, t, a: (1 - xp.exp(-(t**a))) ** (1 / a))
    assert "hold as each parameter goes to its limits" in families.check(exponential())
    assert "passes" in families.check(printed, a=40)
    assert "lost for shape within 1e-3" in families.check("gamma")
    with pytest.warns(AccuracyWarning, match="Digits are lost for a above"):
        families.check(family(cumulative_hazard=lambda xp, t, a: xp.sqrt(20 - a) * t))


def test_a_negative_base_takes_a_held_whole_power():
    class Bathtub(Family):
        name = "bathtub"
        parameters = (Parameter("a"), Parameter("n", held_at=3))

        def cumulative_hazard(self, xp, t, a, n):
            return a * ((t - 1) ** n + 1)

    life, t = Bathtub()(a=0.5), np.array([0.5, 2.0])
    assert life.logsf(t) == pytest.approx(-0.5 * ((t - 1) ** 3 + 1))
    assert life.hazard(t) == pytest.approx(1.5 * (t - 1) ** 2)


def test_a_difference_that_overflows_beside_a_factor_that_underflows():
    class WeightedExponential(Family):
        name = "weighted-exponential"
        parameters = (Parameter("a"), Parameter("b"))

        def cdf(self, xp, t, a, b):
            return 1 - ((a + 1) * xp.exp(-b * t) - xp.exp(-(a + 1) * b * t)) / a

    a, t = np.array([[0.5], [400.5], [3e7 + 0.5]]), np.array([0.1, 3.0, 20.0])
    survival = ((a + 1) * np.exp(-1.1 * t) - np.exp(-(a + 1) * 1.1 * t)) / a
    assert WeightedExponential()(a=a, b=1.1).logcdf(t) == pytest.approx(np.log1p(-survival), rel=1e-6)
