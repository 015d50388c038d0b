"""Quasi-Monte Carlo importance sampling, and what "auto" does beyond quadrature."""

import subprocess
import sys

import examples
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import bayescens as bc
from bayescens import schemes
from bayescens.engines import escalation
from bayescens.numerics import sobol
from bayescens.numerics.optimize import maximize
from bayescens.numerics.pareto import pareto_k
from bayescens.numerics.surrogate import checked_surrogate
from bayescens.posterior import DrawMeasure, Weights, run_of, weighing
from bayescens.support import compat

LEVELS = np.array([0.05, 0.5, 0.95])
ERRORS = np.sqrt(LEVELS * (1 - LEVELS) / 20_000)
"""Of the probabilities below those quantiles, from 20,000 independent draws."""
TIMES = np.array([0.2, 0.5, 0.7, 1.1, 1.3, 1.6, 1.9, 2.2, 2.5, 2.6, 3.4, 4.1])
# The failures in each unit of time, and the time on test there, make the posterior a product of gammas.
SHAPES = 2 + np.bincount(TIMES.astype(int).clip(max=3))
RATES = 1 + np.array([*((TIMES - k).clip(0, 1).sum() for k in range(3)), (TIMES - 3).clip(0).sum()])
EVIDENCE = (special.gammaln(SHAPES) - SHAPES * np.log(RATES)).sum()


class Piecewise(bc.Family):
    name = "piecewise"
    parameters = tuple(bc.Parameter(name) for name in "abcd")

    def cumulative_hazard(self, xp, t, a, b, c, d):
        past = [xp.where(t > k, t - k, 0) for k in (1, 2, 3)]
        return a * (t - past[0]) + b * (past[0] - past[1]) + c * (past[1] - past[2]) + d * past[2]


class Mixture(bc.Family):
    name = "two-weibulls"
    parameters = (*(bc.Parameter(name) for name in "abcd"), bc.Parameter("w", bc.families.Domain(0.0, 1.0)))

    def survival(self, xp, t, a, b, c, d, w):
        return w * xp.exp(-((t / b) ** a)) + (1 - w) * xp.exp(-((t / d) ** c))


class Exponentiated(bc.Family):
    name = "exponentiated"
    parameters = tuple(bc.Parameter(name) for name in ("shape", "scale", "power"))

    def log_cdf(self, xp, t, shape, scale, power):
        return power * xp.log1mexp_exp(shape * (xp.log(t) - xp.log(scale)))


def piecewise():
    return bc.Model(Piecewise, schemes.Complete(12).observe(TIMES), dict.fromkeys("abcd", "gamma(2, rate=1)"))


def regression(units):
    """A lognormal regression with a known sigma, and the normal posterior of its first coefficient."""
    rng = np.random.default_rng(0)
    x, names = rng.normal(size=(3, units)), ["u", "v", "w"]
    logs = 2 + [0.3, -0.2, 0.1] @ x + 0.5 * rng.normal(size=units)
    data = bc.LifeData(np.exp(logs), np.exp(logs), covariates=dict(zip(names, x, strict=True)))
    priors = dict.fromkeys(["mu", *names], "normal(0, 100)")
    design = np.vstack([x, np.ones(units)])
    covariance = 0.25 * np.linalg.inv(design @ design.T)
    exact = stats.norm((covariance @ design @ logs / 0.25)[0], covariance[0, 0] ** 0.5)
    return bc.Model("lognormal", data, priors, {"sigma": 0.5}, life="u + v + w"), exact


@pytest.fixture(scope="module")
def post():
    return piecewise().posterior(seed=1)


@pytest.fixture
def few_draws(monkeypatch):
    """Leave importance sampling too few draws to be accurate."""
    for name, value in {"_FIRST_DRAWS": 2048, "_MOST_AT_FIRST": 2048, "_MIXTURES": ((2, 2048),)}.items():
        monkeypatch.setattr(weighing, name, value)


def test_the_unscrambled_points_are_sobol_s():
    points = sobol.digital_net(sobol.directions(17, np.random.default_rng(0)), 4096) / 2**30
    assert set(map(tuple, points.T)) == set(map(tuple, stats.qmc.Sobol(17, scramble=False).random(4096)))


def test_each_scramble_stratifies_every_coordinate():
    points = sobol.Scrambles(25, 3, np.random.default_rng(0)).points(256, 512)
    assert (np.sort((256 * points).astype(int)) == np.arange(256)).all()
    assert len(np.unique(points[0])) == 3 * 256


@pytest.mark.slow
@pytest.mark.parametrize("k", [-0.3, 0.2, 0.7, 1.3])
def test_pareto_k_is_that_of_arviz(k):
    sizes = stats.genpareto(k).rvs(5000, random_state=1)
    assert pareto_k(sizes) == approx(compat.smoothed_log_weights(np.log(sizes))[1], abs=0.01)


def test_an_error_from_runs_is_a_t_interval_of_their_means():
    values = np.random.default_rng(0).normal(size=(16, 50))
    half = stats.t.ppf(0.975, 15) * stats.sem(values.mean(axis=1))
    weights = Weights.equal(800, runs=16).tilted(np.zeros(800))
    assert 1.959964 * weights.errors_of_means(values.ravel()) == approx(half)


def test_four_parameters_are_as_accurate_as_20_000_draws(post):
    assert post.method == "importance"
    assert post.diagnostics["ess"] >= 20_000
    assert "draws in 16 runs" in repr(post)
    for name, exact in zip("abcd", map(stats.gamma, SHAPES, [0] * 4, 1 / RATES), strict=True):
        assert post[name].mean() == approx(exact.mean(), abs=4 * exact.std() / 20_000**0.5)
        assert (np.abs(exact.cdf(post[name].quantile(LEVELS)) - LEVELS) < 4 * ERRORS).all()
    assert post.log_evidence == approx(EVIDENCE, abs=4 * post.diagnostics["log_evidence_error"])


@pytest.mark.slow
def test_errors_from_runs_match_the_true_ones():
    model, scores = piecewise(), []
    ratio = stats.betaprime(SHAPES[0], SHAPES[3], scale=RATES[3] / RATES[0])
    for seed in range(40):
        post = model.posterior(seed=seed)
        derived = post.derive(lambda a, d: a / d)
        misses = (
            post["b"].mean() - SHAPES[1] / RATES[1],
            derived.quantile(0.05) - ratio.ppf(0.05),
            post.log_evidence - EVIDENCE,
        )
        errors = post["b"].error(), derived.quantile_error(0.05), post.diagnostics["log_evidence_error"]
        scores.append(np.divide(misses, errors))
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == approx([1, 1, 1], abs=0.37)


@pytest.mark.parametrize("draws", [3000, 3001])
def test_the_draws_are_as_many_as_were_asked_for(draws):
    post = examples.weibull().posterior("importance", seed=1, draws=draws)
    assert post.diagnostics["draws"] == run_of(post).joint.sample.z.shape[1] == draws
    exact = examples.weibull().posterior()["shape"].mean()
    assert post["shape"].mean() == approx(exact, abs=4 * post["shape"].error())


def test_auto_takes_as_many_draws_as_four_chains_would():
    assert piecewise().posterior(seed=1, draws=30_000).diagnostics["draws"] >= 120_000
    assert piecewise().posterior(seed=1, draws=20).diagnostics["ess"] >= 20_000


@pytest.mark.slow
@pytest.mark.parametrize("apart", [2.5, 10])
def test_both_orders_of_a_mixture_get_half_the_mass(apart):
    rng = np.random.default_rng(1)
    times = np.append(3 * rng.weibull(2, 35), 3 * apart * rng.weibull(3, 65))
    priors = dict.fromkeys("ac", "gamma(2, rate=0.7)") | dict.fromkeys("bd", "lognormal(2, 1.5)")
    post = bc.Model(Mixture, schemes.Complete(100).observe(times), priors | {"w": "beta(2, 2)"}).posterior(
        seed=1
    )
    assert post.derive(lambda b, d: b / d).cdf(1) == approx(0.5, abs=4 * ERRORS[1])
    assert "escalated to a mixture" in repr(post)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [13, 96])
def test_the_thin_end_of_a_ridge_is_found(seed):
    data = schemes.TypeII(1000, failures=20).simulate("weibull", shape=1.5, scale=0.5, seed=seed)
    model = bc.Model(Exponentiated, data, dict.fromkeys(("shape", "scale", "power"), "gamma(0.1, rate=0.1)"))
    exact, post = model.posterior(), model.posterior("importance", seed=seed)
    for name in model.priors:
        assert (np.abs(post[name].cdf(exact[name].quantile(LEVELS)) - LEVELS) < 3 * ERRORS).all()
    assert post.log_evidence == approx(exact.log_evidence, abs=4 * post.diagnostics["log_evidence_error"])


def test_importance_that_falls_short_warns(few_draws):
    with pytest.warns(bc.AccuracyWarning, match="not 20,000. Use 'nuts'"):
        assert piecewise().posterior("importance", seed=1).method == "importance"


@pytest.mark.slow
def test_auto_that_falls_short_ends_in_nuts(few_draws):
    model, exact = regression(30)
    post = model.posterior(seed=1)
    assert (post.method, post.diagnostics["escalation"][-1]) == ("nuts", "NUTS")
    assert post.diagnostics["ess"] >= 20_000
    assert "then NUTS" in repr(post)
    assert post["u"].mean() == approx(exact.mean(), abs=4 * post["u"].error())


def test_auto_warns_where_nuts_cannot_run(few_draws, monkeypatch):
    def refuse(*args, **options):
        raise TypeError("not for PyTensor")

    monkeypatch.setattr(escalation, "nuts", refuse)
    with pytest.warns(bc.AccuracyWarning, match="NUTS cannot run"):
        assert piecewise().posterior(seed=1).method == "importance"


@pytest.mark.parametrize("kind", ["runs", "uneven runs", "independent", "chains"])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_thinned_draws_keep_the_posterior_and_an_honest_error(post, kind):
    sample, shape = run_of(post).joint.sample, SHAPES[0]
    if kind == "uneven runs":
        sample, shape = (
            DrawMeasure(sample.target, sample.z, sample.weights.tilted(4 * sample.z[0])),
            shape + 4,
        )
    elif kind != "runs":
        z = np.log(np.random.default_rng(0).gamma(SHAPES, 1 / RATES, (8000, 4))).T
        sample = DrawMeasure(sample.target, z, Weights.equal(8000, 4 if kind == "chains" else None))
    fewer = sample.thinned(1000)
    mean, error, _ = fewer.expect(lambda point: point.values["a"])
    assert 700 < fewer.z.shape[1] < 1400
    assert abs(mean - shape / RATES[0]) < 4 * error < 4 * 1.3 * (shape / 1000) ** 0.5 / RATES[0]


def test_a_surrogate_is_taken_only_where_it_matches():
    def surrogate(shape):
        def log_density(z):
            return (shape * (z - np.exp(z))).sum(axis=0)

        peak = maximize(log_density, np.zeros(5))
        return log_density, checked_surrogate(log_density, peak, np.random.default_rng(0))

    assert surrogate(10)[1] is None
    exact, found = surrogate(3000)
    z = np.random.default_rng(1).standard_t(4, (5, 1000)) / 3000**0.5
    assert found(z) == approx(exact(z), abs=0.01)


@pytest.mark.slow
def test_many_units_under_conditions_match_the_closed_form():
    model, exact = regression(3000)
    post = model.posterior(seed=1)
    assert "surrogate_degree" in post.diagnostics
    assert (np.abs(exact.cdf(post["u"].quantile(LEVELS)) - LEVELS) < 4 * ERRORS).all()


@pytest.mark.slow
def test_nothing_heavy_is_imported():
    script = """
import sys, bayescens as bc
class Four(bc.Family):
    name, parameters = "four", tuple(map(bc.Parameter, "abcd"))
    def cumulative_hazard(self, xp, t, a, b, c, d):
        return (t / b) ** a + (t / d) ** c
data = bc.schemes.Complete(5).observe([2, 3, 4, 5, 6])
post = bc.Model(Four, data, dict.fromkeys("abcd", "gamma(9, rate=3)")).posterior(seed=1)
repr(post), post.log_evidence, post.new_unit().median()
print(*{"arviz", "pymc", "pytensor", "scipy.stats"}.intersection(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
