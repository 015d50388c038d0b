import examples
import numpy as np
import pytest
from pytest import approx

import bayescens as bc
from bayescens import losses, schemes
from bayescens.engines import nuts

PAPERS = [
    examples.insulators,
    examples.components,
    examples.appliances,
    examples.air_conditioning,
    examples.removals,
]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("example", PAPERS)
@pytest.mark.parametrize("method", ["nuts", "metropolis", "importance"])
def test_the_papers_models_sample_cleanly(method, example):
    post, expected = example().posterior(method, seed=1), examples.REFERENCE[example]
    assert post["shape"].mean() == approx(expected[0], abs=4 * post["shape"].error())
    assert post["scale"].mean() == approx(expected[3], abs=4 * post["scale"].error())
    assert post.log_evidence == approx(expected[6], abs=4 * post.diagnostics.get("log_evidence_error", 1e-4))
    assert post.diagnostics["ess"] > 2000
    assert post.diagnostics.get("divergences", 0) == 0


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuts", "metropolis", "importance"])
def test_a_seed_repeats_a_run_and_an_unseeded_run_tells_its_seed(method):
    model = examples.insulators()
    first = model.posterior(method)
    assert model.posterior(method, seed=first.seed)["shape"].mean() == first["shape"].mean()
    assert model.posterior(method, seed=first.seed + 1)["shape"].mean() != first["shape"].mean()


@pytest.mark.slow
def test_nuts_compiles_once_for_new_data_and_hyperparameters():
    examples.insulators().posterior("nuts", seed=1)
    compiled = len(nuts._compiled)
    data = schemes.DoublyTypeII(27, first=2, last=20).censor(examples.AIR)
    model = bc.Model("power-function", data, {"shape": "gamma(3, rate=1)", "scale": "gamma(5, rate=0.02)"})
    scale = model.posterior("nuts", seed=1)["scale"]
    assert len(nuts._compiled) == compiled
    assert scale.mean() == approx(model.posterior()["scale"].mean(), abs=4 * scale.error())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("metropolis", {"draws": 20, "chains": 2}, "effective sample size|disagree"),
        ("metropolis", {"draws": 200, "scales": {"shape": 1e-3}}, "effective sample size|disagree"),
        ("importance", {"draws": 1000, "scales": {"shape": 1e-3, "scale": 1e-3}}, "Pareto k|effective"),
        ("nuts", {"draws": 500, "target_accept": 0.05}, "diverged|effective|disagree"),
    ],
)
def test_a_poor_run_warns_and_says_so_when_printed(method, options, message):
    with pytest.warns(bc.AccuracyWarning, match=f"{message}|miss part"):
        post = examples.insulators().posterior(method, seed=1, **options)
        assert "Warning" in repr(post)


def test_given_proposal_scales_are_kept():
    # A normal target takes a normal proposal of s standard deviations at the rate 2 / pi * arctan(2 / s).
    model = bc.Model("lognormal", schemes.Complete(4).observe([1, 2, 3, 4]), {"mu": "flat"}, {"sigma": 1})
    rate = model.posterior("metropolis", seed=1, scales={"mu": 0.5}).diagnostics["acceptance"]["mu"]
    assert rate == approx(2 / np.pi * np.arctan(2), abs=0.01)


def test_draws_that_miss_the_deciding_tail_warn():
    scale = examples.weibull().posterior("metropolis", seed=1)["scale"]
    with pytest.warns(bc.AccuracyWarning, match="doubtful"):
        scale.estimate(losses.Linex(5))


@pytest.mark.slow
@pytest.mark.parametrize(("options", "method"), [({}, "importance"), ({"tune": 600}, "nuts")])
def test_four_coupled_parameters_go_to_a_sampler(options, method):
    class Competing(bc.Family):
        name = "competing-weibulls"
        parameters = tuple(bc.Parameter(name) for name in ("a", "b", "c", "d"))

        def cumulative_hazard(self, xp, t, a, b, c, d):
            return (t / b) ** a + (t / d) ** c

    priors = {
        "a": "gamma(20, rate=25)",
        "b": "gamma(20, rate=0.4)",
        "c": "gamma(20, rate=7)",
        "d": "gamma(20, rate=0.4)",
    }
    model = bc.Model(Competing, examples.weibull().data, priors)
    with pytest.raises(bc.ModelError, match="at most 3"):
        model.posterior("quadrature")
    post = model.posterior(seed=1, **options)
    assert post.method == method
    draws = {
        name: prior.quantile(np.random.default_rng(k).random(200_000))
        for k, (name, prior) in enumerate(model.priors.items())
    }
    weights = np.exp(model.log_likelihood(**draws))
    assert post["b"].mean() == approx(np.average(draws["b"], weights=weights), abs=5 * post["b"].error())
    assert post.log_evidence == approx(np.log(weights.mean()), abs=0.02)


def test_unknown_methods_and_options_suggest_the_nearest():
    with pytest.raises(bc.ModelError, match="Did you mean 'metropolis'"):
        examples.weibull().posterior("metropolys")
    with pytest.raises(bc.ModelError, match="Did you mean 'draws'"):
        examples.weibull().posterior("importance", draw=10)


def test_progress_can_be_shown(capsys):
    examples.weibull().posterior("metropolis", seed=1, progress=True)
    assert "Metropolis-Hastings" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(3))
def test_remote_importance_draws_do_not_swamp_a_mean(seed):
    exact, sampled = examples.weibull().posterior(), examples.weibull().posterior("importance", seed=seed)
    for ask in (lambda p: p.order_statistic(11), lambda p: p.life_quantile(0.5)):
        assert ask(sampled).mean() == approx(ask(exact).mean(), abs=4 * ask(sampled).error())


def test_an_interval_from_draws_that_missed_a_region_warns():
    model = examples.weibull()
    with pytest.warns(bc.AccuracyWarning):
        stuck = model.posterior("importance", seed=1, draws=3000, scales={"shape": 1e-3})
    with pytest.warns(bc.AccuracyWarning, match="miss part"):
        stuck["shape"].interval()


ENGINES = ["quadrature", "importance", "metropolis", "nuts"]
FIVE = schemes.TypeII(10, failures=5).observe([2, 3, 4, 5, 6])


class Powered(bc.Family):
    name = "powered"
    parameters = (bc.Parameter("rate"),)

    def __init__(self, power):
        self.power = power

    def cumulative_hazard(self, xp, t, rate):
        return rate * t**self.power


@pytest.mark.slow
def test_nuts_compiles_again_when_a_formula_changes_and_only_then():
    def fit(family):
        rate = bc.Model(family, FIVE, {"rate": "gamma(2, rate=1)"}).posterior("nuts", seed=1)["rate"]
        exposure = (np.array([2, 3, 4, 5, 6]) ** family.power).sum() + 5 * 6**family.power
        assert rate.mean() == approx(7 / (1 + exposure), abs=4 * rate.error())
        return len(nuts._compiled)

    family = Powered(1)
    first = fit(family)
    family.power = 2
    assert fit(family) == first + 1
    assert fit(Powered(1)) == first + 1


def test_a_censoring_family_is_part_of_what_is_compiled():
    from bayescens.symbolic.model import structure

    def key(power):
        data = schemes.RandomCensoring(Powered(power)).observe([1, 2, 3], failed=[1, 0, 1])
        priors = dict.fromkeys(("rate", "censoring_rate"), "gamma(2, rate=1)")
        return structure(bc.Model("exponential", data, priors)._target)

    assert key(1) == key(1) != key(2)


@pytest.mark.slow
def test_nuts_gives_up_on_a_plateau_and_points_to_quadrature():
    model = bc.Model("exponential", bc.LifeData([60], [np.inf], [10]), {"rate": "gamma(0.001, rate=0.001)"})
    with pytest.warns(bc.AccuracyWarning):
        post = model.posterior("nuts", seed=1)
    assert "stopped early" in post.diagnostics["warnings"][0]
    assert "Use quadrature" in post.diagnostics["warnings"][0]
    assert post.diagnostics["draws"] == 8000
    assert model.posterior()["rate"].mean() == approx(0.001 / 600.001)


class Undefined(bc.Family):
    """The exponential, but for a factor that is 1 where it is defined."""

    name = "undefined"
    parameters = (bc.Parameter("rate"),)

    def cumulative_hazard(self, xp, t, rate):
        return rate * t * (1 + 1e-30 * xp.sqrt(0.25 - rate))


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
def test_mass_that_borders_on_an_undefined_density_warns(method):
    with pytest.warns(bc.AccuracyWarning) as caught:
        post = bc.Model(Undefined, FIVE, {"rate": "gamma(2, rate=1)"}).posterior(method, seed=1)
    assert "mass near rate = 0.25, where its density is undefined" in post.diagnostics["warnings"][0]
    assert post.diagnostics["warnings"][0] in [str(warning.message) for warning in caught]


@pytest.mark.parametrize("method", ENGINES[:3])
def test_mass_below_the_smallest_float_warns_where_a_formula_loses_it(method):
    class AsWritten(bc.Family):
        name = "as-written"
        parameters = (bc.Parameter("a"),)

        def cumulative_hazard(self, xp, t, a):
            # The method of an array keeps this from being rearranged, so it is 0 / 0 once a underflows.
            return xp.log1p(a * t) / a * (t > 0).astype(float)

    with pytest.warns(bc.AccuracyWarning):
        post = bc.Model(
            AsWritten, schemes.Complete(2).observe([0.5, 1]), {"a": "gamma(0.001, rate=0.001)"}
        ).posterior(method, seed=1)
    assert "part of the posterior may be missing" in post.diagnostics["warnings"][0]


@pytest.mark.parametrize("method", ["importance", "metropolis"])
def test_a_true_edge_of_the_support_does_not_warn(method):
    class Delayed(bc.Family):
        name = "delayed"
        parameters = (bc.Parameter("delay"),)

        def cumulative_hazard(self, xp, t, delay):
            return xp.where(t > delay, t - delay, 0)

    model = bc.Model(Delayed, schemes.Complete(2).observe([2, 3]), {"delay": "gamma(1, rate=2)"})
    post = model.posterior(method, seed=1)  # uniform on (0, 2)
    assert post.diagnostics["warnings"] == []
    assert post["delay"].mean() == approx(1, abs=0.05)


@pytest.mark.slow
def test_advice_names_only_an_engine_that_applies():
    class Four(bc.Family):
        name = "four"
        parameters = tuple(bc.Parameter(name) for name in "abcd")

        def cumulative_hazard(self, xp, t, a, b, c, d):
            return (t / b) ** a + (t / d) ** c

    model = bc.Model(Four, FIVE, dict.fromkeys("abcd", "gamma(9, rate=3)"))
    with pytest.warns(bc.AccuracyWarning):
        said = " ".join(model.posterior(seed=1, draws=100, target_accept=0.05).diagnostics["warnings"])
    assert "diverged" in said and "'metropolis'" in said and "quadrature" not in said


def test_draws_that_miss_a_funnel_warn():
    data, priors = bc.LifeData([25, 60], [25, np.inf], [1, 9]), "gamma(0.001, rate=0.001)"
    model = bc.Model("inverse-weibull", data, {"shape": priors, "scale": priors})
    with pytest.warns(bc.AccuracyWarning, match="miss a long tail"):
        assert model.posterior("importance", seed=1, draws=10_000).diagnostics["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [{}, {"shape": "log-flat"}])
def test_nuts_runs_on_priors_that_cannot_be_drawn_from(chosen):
    model = bc.Model("weibull-rate", examples.weibull().data, chosen)
    sampled, exact = (model.posterior(method, seed=1)["shape"] for method in ("nuts", "quadrature"))
    assert abs(sampled.mean() - exact.mean()) < 4.5 * sampled.error()
