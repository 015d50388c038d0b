"""The likelihood under covariates, against each unit's term written out."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayescens as bc
from bayescens.families.parameter import example_value

STEPS = bc.Steps({0: 1.0, 0.4: 2.0, 0.9: 0.5})


class Printed(bc.Family):
    """A user's family that declares no unit."""

    name = "printed"
    parameters = (bc.Parameter("theta"),)

    def cdf(self, xp, t, theta):
        return 1 - (1 + theta * t / (1 + theta)) * xp.exp(-theta * t)


FAMILIES = [*bc.families.names(), Printed()]


def truth_of(family):
    return {p.name: example_value(p, 0.7) for p in bc.families.get(family).parameters if p.held_at is None}


def age(t, steps, b):
    """Nelson's cumulative exposure, with 1 as the reference."""
    ends = [*steps.times[1:], np.inf]
    spans = zip(steps.times, ends, steps.values, strict=True)
    return sum(max(min(t, end) - start, 0) * np.exp(-b * (x - 1)) for start, end, x in spans)


def written_out(laws, data, profiles, b):
    total = 0.0
    for law, steps, low, high, count, entry in zip(
        laws, profiles, data.lower, data.upper, data.count, data.entry, strict=True
    ):
        if low == high:
            x = steps.values[np.searchsorted(steps.times, low) - 1]
            term = law.pdf(age(low, steps, b)) * np.exp(-b * (x - 1))
        else:
            term = law.sf(age(max(low, entry), steps, b)) - law.sf(age(high, steps, b))
        total += count * np.log(term / law.sf(age(entry, steps, b)))
    return total


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize("stepped", [False, True])
def test_every_kind_of_row_under_every_family(family, stepped):
    law, b = bc.families.get(family)(**truth_of(family)), 0.1
    t = law.quantile([0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    lower, upper = (
        [t[2], t[2], t[3], t[4], 0, t[1], t[2], 0],
        [t[2], t[2], t[3], np.inf, t[3], t[4], np.inf, t[5]],
    )
    x = [0.5, 1.5, 1.0, 2.0, 0.5, 1.5, 2.0, 0.5]
    profiles = [bc.Steps({0: v, t[0]: 2 * v, t[2]: v / 2} if stepped and v < 2 else {0: v}) for v in x]
    entry = [0, 0, t[1], 0, 0, 0, t[0], t[1]]
    data = bc.LifeData(
        lower, upper, [1, 2, 1, 3, 1, 2, 1, 1], entry, covariates={"x": profiles if stepped else x}
    )
    model = bc.Model(family, data, life="x", reference={"x": 1})
    expected = written_out([law] * 8, data, profiles, b)
    assert model.log_likelihood(**truth_of(family), x=b) == approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("family", "name", "moved"),
    [
        ("weibull", "shape", lambda v, e: v * np.exp(e)),
        ("lognormal", "mu", lambda v, e: v + e),
        ("scaled-muth", "shape", lambda v, e: 1 / (1 + (1 / v - 1) * np.exp(-e))),
        ("generalized-uniform", "shape", lambda v, e: (v + 1) * np.exp(e) - 1),
        ("power-function", "scale", lambda v, e: v * np.exp(e)),
    ],
)
def test_an_effect_acts_on_the_log_the_logit_or_the_parameter(family, name, moved):
    truth, z = truth_of(family), np.array([0.0, 1.0, 2.0, 0.0])
    data = bc.LifeData(
        [0.5, 0.9, 1.1, 0.7], [0.5, 0.9, np.inf, 1.2], covariates={"z": z, "x": [1, 1.2, 0.8, 1.5]}
    )
    model = bc.Model(family, data, life="x", effects={name: "z"}, reference={"x": 1, "z": 0})
    laws = [bc.families.get(family)(**truth | {name: moved(truth[name], 0.3 * each)}) for each in z]
    expected = written_out(laws, data, [bc.Steps({0: x}) for x in data.covariates["x"]], -0.2)
    assert model.log_likelihood(**truth, x=-0.2, **{f"{name}:z": 0.3}) == approx(expected, rel=1e-10)


def known(family, b):
    """A result in which every parameter is held."""
    t = bc.families.get(family)(**truth_of(family)).quantile(0.5)
    data = bc.LifeData([t], [t], covariates={"x": 1})
    return bc.Model(
        family, data, fixed={**truth_of(family), "x": b}, life="x", reference={"x": 1}
    ).posterior()


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize("steps", [bc.Steps({0: 3.0}), STEPS], ids=["steady", "stepped"])
def test_the_life_at_a_condition(family, steps):
    law, use = bc.families.get(family)(**truth_of(family)), known(family, -0.6).at(x=steps)
    t = use.life_quantile(0.8).median()
    assert law.cdf(age(t, steps, -0.6)) == approx(0.8)
    assert use.reliability(0.9 * t).median() == approx(law.sf(age(0.9 * t, steps, -0.6)))
    slope = np.diff([-law.logsf(age(t * k, steps, -0.6)) for k in (1 - 1e-6, 1 + 1e-6)])[0] / (2e-6 * t)
    assert use.hazard(t).median() == approx(slope, rel=1e-5)
    ends = [use.life_quantile(p).median() for p in (1e-12, 0.99, 1 - 1e-4, 1 - 1e-7, 1 - 1e-10, 1 - 1e-13)]
    pieces = itertools.pairwise(sorted([0, 0.4, 0.9, t, *ends]))
    parts = (integrate.quad(lambda s: law.sf(age(s, steps, -0.6)), a, b)[0] for a, b in pieces)
    assert use.mean_life().median() == approx(sum(parts), rel=1e-5)


def test_parameters_at_a_condition_are_those_that_hold_there():
    factor = np.exp(-0.6 * 2)
    assert known("weibull", -0.6).at(x=3)["scale"].median() == approx(2.09 * factor)
    assert known("lognormal", -0.6).at(x=3)["mu"].median() == approx(0.8 - 1.2)
    assert known("weibull-rate", -0.6).at(x=3)["rate"].median() == approx(2.09 * factor**-2.09)
    assert known("exponential", -0.6).at(x=3).derive(lambda rate: 1 / rate).median() == approx(factor / 2.09)
    for view, name in (
        (known(Printed(), -0.6).at(x=3), "theta"),
        (known("weibull", -0.6).at(x=STEPS), "scale"),
    ):
        with pytest.raises(bc.ModelError, match="no one value"):
            view[name]


@pytest.mark.parametrize(
    ("first", "second", "x", "y"),
    [
        ("weibull", "lognormal", stats.weibull_min(2.09, scale=2.09), stats.lognorm(2.09, scale=np.exp(0.8))),
        ("lognormal", "weibull", stats.lognorm(2.09, scale=np.exp(0.8)), stats.weibull_min(2.09, scale=2.09)),
        ("power-function", "gamma", stats.powerlaw(2.09, scale=2.09), stats.gamma(2.09, scale=2.09)),
        ("gamma", "pareto", stats.gamma(2.09, scale=2.09), stats.pareto(2.09, scale=2.09)),
        ("pareto", "power-function", stats.pareto(2.09, scale=2.09), stats.powerlaw(2.09, scale=2.09)),
    ],
)
def test_outlives_between_families(first, second, x, y):
    expected = sum(
        integrate.quad(lambda t: x.sf(t) * y.pdf(t), *ends)[0] for ends in ((0, 2.09), (2.09, np.inf))
    )
    assert known(first, 0).at(x=1).outlives(known(second, 0).at(x=1)).median() == approx(expected, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "power-function"])
def test_pymc_has_the_same_density(family):
    covariates = {"a/b": [bc.Steps({0: 1, 0.6: 2})] * 3 + [1, 2, 3], "z": [0, 1, 3, 2, 0, 1]}
    data = bc.LifeData([0.5, 0.9, 1.1, 0.7, 0.4, 0], [0.5, 0.9, np.inf, 1.2, 0.4, 0.3], covariates=covariates)
    priors = {"shape": "gamma(2, rate=1)", "scale": "gamma(2, rate=1)"}
    priors |= dict.fromkeys(["a/b", "z", "a/b:z", "shape:z"], "normal(0, 1)")
    model = bc.Model(family, data, priors, life="a/b * z", effects={"shape": "z"})
    built = model.to_pymc()
    point = {name: value + 0.1 for name, value in built.initial_point().items()}
    names = ["shape", "scale", "a÷b", "z", "a÷b:z", "shape:z"]
    outputs = built.replace_rvs_by_values([built[name] for name in names])
    values = built.compile_fn([*outputs, built.observedlogp], inputs=built.value_vars, mode="FAST_COMPILE")(
        point
    )
    assert values[-1] == approx(model.log_likelihood(**dict(zip(priors, values, strict=False))), rel=1e-9)
