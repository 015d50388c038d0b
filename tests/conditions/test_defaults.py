"""Default priors on coefficients."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes

RNG = np.random.default_rng(2)
X, Z = RNG.uniform(0, 1, 30), RNG.choice([0.0, 1, 2], 30)
TIMES = np.exp(3 - 2 * X + 0.3 * X * Z + 0.5 * RNG.standard_normal(30))


def posterior(formula, x, z, times=TIMES, **options):
    data = bc.LifeData(times, times, covariates={"x": x, "z": z})
    return bc.Model("lognormal", data, life=formula, **options).posterior(seed=1)


@pytest.mark.parametrize("formula", ["x", "x * z", "x + I(x**2)", "x * C(z)"])
def test_they_depend_on_no_unit_or_origin(formula):
    plain, moved = posterior(formula, X, Z), posterior(formula, 5000 - 300 * X, 1e-4 * Z + 0.02, 60 * TIMES)
    uses = [
        {n: v for n, v in zip("xz", pair, strict=True) if n in formula} for pair in ((0.2, 1), (4940, 0.0201))
    ]
    first, second = (
        p.at(use).life_quantile(0.1).quantile([0.05, 0.95])
        for p, use in zip((plain, moved), uses, strict=True)
    )
    assert second == approx(60 * first, rel=0.01)
    assert moved.log_evidence + 30 * np.log(60) == approx(plain.log_evidence, abs=0.02)


@pytest.mark.parametrize("reference", [None, {"x": -20, "z": 0}])
@pytest.mark.parametrize("formula", ["x", "x * z"])
def test_they_are_weak(formula, reference):
    """Priors flat in the log give a lognormal's coefficients Student's t."""
    columns = np.column_stack([np.ones(30), X, Z, X * Z][: 2 if formula == "x" else 4])
    b, (squares,) = np.linalg.lstsq(columns, np.log(TIMES))[:2]
    freedom = 30 - len(b)
    slope = stats.t(freedom, b[1], np.sqrt(squares / freedom * np.linalg.inv(columns.T @ columns)[1, 1]))
    found = posterior(formula, X, Z, reference=reference)["x"].quantile([0.05, 0.5, 0.95])
    assert slope.cdf(found) == approx([0.05, 0.5, 0.95], abs=0.01)


@pytest.mark.slow
def test_bounds_in_use_are_honest_with_few_failures():
    plan = schemes.Samples({v: schemes.TypeII(8, failures=3) for v in (4, 8)}, by="v")
    b10, ranks = bc.families.get("weibull")(shape=2, scale=100 * 4**3).quantile(0.1), []
    for seed in range(100):
        options = {"life": "log(v)", "reference": {"v": 4}}
        data = plan.simulate("weibull", seed=seed, shape=2, scale=100, **{"log(v)": -3}, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.AccuracyWarning)
            draws = bc.Model("weibull", data, life="log(v)").posterior().at(v=1).draws(2000, seed=0)
        ranks.append(np.mean(draws["scale"] * (-np.log(0.9)) ** (1 / draws["shape"]) < b10))
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    assert max(np.mean(np.less(ranks, 0.05)), np.mean(np.greater(ranks, 0.95))) <= 0.1
