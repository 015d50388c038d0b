"""What the plots draw of models with covariates, against closed forms."""

import io
import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayescens as bc
from bayescens import plots, priors, schemes
from bayescens.plots.style import COLOURS

INF = np.inf
# Three units at each voltage, of which one is censored.
VOLTS = bc.LifeData([4, 6, 9, 1, 2, 3], [4, 6, INF, 1, INF, 3], covariates={"v": [2, 2, 2, 4, 4, 4]})
STEPPED = bc.LifeData([3, 6, 8], [3, 6, INF], covariates={"v": bc.Steps({0: 2, 5: 4})})


def known(data, life="log(v)", reference=None, **more):
    """A Weibull of shape 2, whose scale is 16 / v."""
    fixed = {"shape": 2, "scale": 8, "log(v)": -1, **more}
    return bc.Model("weibull", data, fixed=fixed, life=life, reference=reference or {"v": 2}).posterior()


def lines(ax, colour=None, marker="None", style=None):
    """The points of each line with this look."""
    return [
        line.get_xydata()
        for line in ax.lines
        if len(line.get_xdata())
        and line.get_marker() == marker
        and colour in (None, line.get_color())
        and style in (None, line.get_linestyle())
    ]


@pytest.fixture(scope="module")
def gamma():
    """Rates of r v / 2, with 4 failures in a total time of 19 + 2 * 6, so that r is Gamma(6, 32)."""
    chosen, held = {"rate": priors.Gamma(2, rate=1)}, {"log(v)": -1}
    return bc.Model("exponential", VOLTS, chosen, held, life="log(v)", reference={"v": 2}).posterior()


@pytest.fixture(scope="module")
def scattered():
    """Thirty units, each at a voltage of its own."""
    v, t = np.linspace(1, 8, 30), np.random.default_rng(0).uniform(1, 5, 30)
    return bc.LifeData(t, t, covariates={"v": v, "w": np.arange(30.0) % 7})


def test_life_stress_holds_the_gamma_quantiles(gamma, ax, legend):
    plots.life_stress(gamma, use={"v": 1}, p=0.1, mass=0.8, ax=ax)
    low, median, high = -2 * np.log(0.9) / stats.gamma(6, scale=1 / 32).ppf([0.9, 0.5, 0.1])
    (solid,), (dashed,) = lines(ax, style="-"), lines(ax, style="--")
    assert solid[[0, -1], 0].tolist() == [2, 4] and dashed[[0, -1], 0].tolist() == [1, 2]
    np.testing.assert_allclose(np.vstack([solid, dashed]).prod(axis=1), median, rtol=0.02)
    band = ax.collections[0].get_paths()[0].vertices.prod(axis=1)
    np.testing.assert_allclose([band.min(), band.max()], [low, high], rtol=0.03)
    np.testing.assert_allclose(lines(ax, marker="D"), [[[1, median]]], rtol=0.02)
    assert lines(ax, marker="x")[0].tolist() == [[2, 4], [2, 6], [4, 1], [4, 3]]
    assert lines(ax, marker="^")[0].tolist() == [[2, 9], [4, 2]]
    assert "Use: v = 1 (extrapolated)" in legend(ax)


def test_a_view_is_the_use_and_one_between_the_tested_is_no_extrapolation(gamma, ax, legend):
    plots.life_stress(gamma.at(v=3), ax=ax)
    assert "Use: v = 3" in legend(ax) and "Extrapolated" not in legend(ax)


@pytest.mark.parametrize(
    ("term", "scale"), [("arrhenius(v)", lambda v: -1 / (v + 273.15)), ("log(v)", np.log), ("v", np.array)]
)
def test_the_stress_axis_is_spaced_as_the_term_and_numbered_in_its_own_unit(term, scale, ax):
    data = bc.LifeData([9, 1], [9, 1], covariates={"v": [80, 200]})
    posterior = bc.Model("exponential", data, fixed={"rate": 1, term: 0.01}, life=term).posterior()
    plots.life_stress(posterior, use={"v": 20}, ax=ax)
    v = np.array([20, 33, 80, 150, 200])
    slopes = np.diff(ax.xaxis.get_transform().transform(v)) / np.diff(scale(v))
    np.testing.assert_allclose(slopes, abs(slopes[0]), rtol=1e-4)
    assert {"20", "80", "200"} <= {text.get_text() for text in ax.get_xticklabels()}


def test_few_other_settings_get_a_line_each_and_a_category_gets_intervals(ax):
    covariates = {"v": [2, 4, 2, 4], "d": list("aabb")}
    posterior = known(
        bc.LifeData([1, 2, 3, 4], [1, 2, 3, 4], covariates=covariates), "d + log(v)", **{"d[b]": 1}
    )
    plots.life_stress(posterior, ax=ax)
    medians = 16 * np.log(2) ** 0.5 * np.exp([0, 1])
    for colour, median, times in zip(COLOURS, medians, ([1, 2], [3, 4]), strict=False):
        np.testing.assert_allclose(lines(ax, colour)[0].prod(axis=1), median)
        assert lines(ax, colour, "x")[0][:, 1].tolist() == times
    ax = plots.life_stress(posterior, "d", ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_xticklabels()] == ["a", "b"]
    np.testing.assert_allclose([each[:, 1] for each in lines(ax, marker="o")], [medians / 2, medians / 4])


@pytest.mark.parametrize(("use", "held"), [(None, 85 / 30), ({"w": 5}, 5)])
def test_many_other_settings_are_held_and_the_data_moved_there(scattered, use, held, ax):
    plots.life_stress(known(scattered, "log(v) + w", w=0.1), use=use, ax=ax)
    median = 16 * np.log(2) ** 0.5 * np.exp(0.1 * (held - 85 / 30))
    np.testing.assert_allclose(lines(ax, style="-")[0].prod(axis=1), median)
    moved = scattered.lower * np.exp(0.1 * (held - scattered.covariates["w"]))
    np.testing.assert_allclose(lines(ax, marker="x")[0][:, 1], moved)


def test_stepped_units_stand_at_their_last_stress_with_equivalent_times(ax):
    plots.life_stress(known(STEPPED), ax=ax)
    np.testing.assert_allclose(lines(ax, marker="x"), [[[2, 3], [4, 2.5 + 1]]])
    np.testing.assert_allclose(lines(ax, marker="^"), [[[4, 2.5 + 3]]])


def test_each_condition_has_its_own_curve_and_estimate(ax, legend):
    plots.survival(known(VOLTS), ax=ax)
    for colour, scale, levels in zip(
        COLOURS, (8, 4), ([1, 1, 2 / 3, 1 / 3], [2 / 3, 2 / 3, 0, 0]), strict=False
    ):
        curve, steps = lines(ax, colour)
        np.testing.assert_allclose(curve[:, 1], stats.weibull_min(2, scale=scale).sf(curve[:, 0]))
        np.testing.assert_allclose(np.interp([1.5, 2.5, 5, 7], *steps.T), levels)
    assert legend(ax)[:2] == ["v = 2", "v = 4"]


def test_paper_by_condition(ax):
    plots.probability_paper(known(VOLTS), ax=ax)
    np.testing.assert_allclose(lines(ax, marker="o"), [[[4, 1 / 6], [6, 1 / 2]], [[1, 1 / 6], [3, 2 / 3]]])
    for curve, scale in zip(lines(ax), (8, 4), strict=True):
        np.testing.assert_allclose(curve[:, 1], stats.weibull_min(2, scale=scale).cdf(curve[:, 0]))


def test_the_hazard_jumps_at_a_step(ax, drawn):
    t, rate = drawn(plots.hazard(known(STEPPED), ax=ax), "Posterior median").get_data()
    assert 5 in t
    np.testing.assert_allclose(rate, np.where(t <= 5, 2 * t / 64, 2 * 2 * (2 * t - 5) / 64))


@pytest.mark.parametrize("view", [lambda p: p.at(v=4), lambda p: p.group(4)], ids=["at", "group"])
def test_a_view_shows_only_its_own_units(view, ax, drawn, legend):
    posterior = view(known(VOLTS))
    t, median = drawn(plots.survival(posterior, ax=ax), "Posterior median").get_data()
    np.testing.assert_allclose(median, np.exp(-((t / 4) ** 2)))
    np.testing.assert_allclose(drawn(ax, "Censored").get_xydata(), [[2, 2 / 3]])
    assert "Failed (2)" in legend(plots.timeline(posterior, ax=Figure().subplots()))
    found = drawn(plots.residuals(posterior, ax=Figure().subplots()), "Nelson").get_xdata()
    np.testing.assert_allclose(found, [1 / 16, 9 / 16])


@pytest.mark.parametrize("plot", [plots.survival, plots.probability_paper])
def test_an_untested_condition_has_no_data_and_says_how_far_it_is(plot, ax, legend):
    plot(known(VOLTS).at(v=0.1), ax=ax)
    assert len([line for line in ax.lines if len(line.get_xdata())]) == 1 and ax.get_xlim()[1] > 160
    far = ["At v = 0.1", "Extrapolated far outside the tested conditions", "No unit ran at this condition"]
    assert legend(ax)[2:] == far


def test_many_conditions_are_moved_to_three(scattered, ax):
    plots.probability_paper(known(scattered), ax=ax)
    v, t = scattered.covariates["v"][::-1].reshape(3, 10), scattered.lower[::-1].reshape(3, 10)
    for k, (curve, points) in enumerate(zip(lines(ax), lines(ax, marker="o"), strict=True)):
        np.testing.assert_allclose(curve[:, 1], stats.weibull_min(2, scale=16 / v[k, 4]).cdf(curve[:, 0]))
        np.testing.assert_allclose(points.T, [np.sort(t[k] * v[k] / v[k, 4]), np.arange(0.05, 1, 0.1)])


def test_the_timeline_predicts_units_of_one_age_at_their_own_conditions(ax):
    plots.timeline(known(bc.LifeData([1, 1], [INF, INF], covariates={"v": [4, 2]})), ax=ax)
    np.testing.assert_allclose(
        lines(ax, marker="o")[0][:, 0], np.sqrt(1 + np.log(2) * np.array([64, 16])), 0.02
    )
    assert [text.get_text() for text in ax.get_yticklabels()] == ["v = 2", "v = 4"]


def test_the_timeline_knows_each_pooled_samples_own_end(ax, drawn):
    samples = {2: schemes.Progressive([1, 1]).observe([5, 9]), 4: schemes.Progressive([0, 2]).observe([1, 2])}
    plots.timeline(known(bc.pool(samples, by="v")), ax=ax)
    assert drawn(ax, "Withdrawn").get_xdata().tolist() == [5]
    assert drawn(ax, "Still working").get_xdata().tolist() == [9, 2, 2]


def test_residuals_against_their_nelson_aalen_estimate(ax, drawn):
    data = bc.LifeData(
        [1, 3, 2, 6, 9], [1, 3, INF, 6, INF], [1, 1, 1, 3, 1], covariates={"v": [4, 2, 4, 2, 2]}
    )
    plots.residuals(known(data), ax=ax)
    x, y = drawn(ax, "Nelson-Aalen").get_data()
    np.testing.assert_allclose(64 * x, [4, 9, 36])
    # The three tied failures stand where the second of them would.
    np.testing.assert_allclose(y, np.cumsum([1 / 7, 1 / 6, 1 / 4 + 1 / 3]))
    np.testing.assert_allclose(64 * drawn(ax, "Censored").get_xdata(), [16, 81])


def test_residuals_of_steps_are_those_of_the_cumulative_exposure(ax, drawn):
    found = drawn(plots.residuals(known(STEPPED), ax=ax), "Nelson-Aalen").get_data()
    np.testing.assert_allclose(found, [[9 / 64, 49 / 64], [1 / 3, 1 / 3 + 1 / 2]])


def test_residuals_of_one_sample_with_late_entry_and_a_gap(ax, drawn):
    data = bc.LifeData([4, 10, 12], [4, 10, INF], entry=[2, 6, 8])
    plots.residuals(bc.Model("exponential", data, fixed={"rate": 0.5}).posterior(), ax=ax)
    np.testing.assert_allclose(drawn(ax, "Nelson-Aalen").get_data(), [[2, 5], [1 + 1, 1 + 1 + 1 + 1 / 2]])


def test_residuals_of_intervals(ax, drawn):
    data = bc.LifeData([0, 2, 4], [2, 4, INF], [2, 1, 1])
    posterior = bc.Model("exponential", data, fixed={"rate": 0.5}).posterior()
    found = drawn(plots.residuals(posterior, ax=ax), "Turnbull").get_data()
    np.testing.assert_allclose(found, [[1, 2], np.log([2, 4])], rtol=1e-6)
    run = 2 * stats.truncexpon(1).mean() + stats.truncexpon(1, loc=1).mean() + 2
    ax = plots.residuals(posterior, "fitted", ax=Figure().subplots())
    np.testing.assert_allclose(drawn(ax, "Mean, allowing").get_xydata(), [[2 * np.log(2), run / 3]])


def test_mean_residuals_allow_for_censoring(ax, drawn):
    plots.residuals(known(VOLTS), "v", mass=0.9, ax=ax)
    run = np.array([16 + 36 + 81, 4 + 16 + 36]) / 64
    np.testing.assert_allclose(drawn(ax, "Mean, allowing").get_data(), [[2, 4], run / 2])
    bar = ax.collections[-1].get_segments()[0][:, 1]
    np.testing.assert_allclose(bar, 2 * run[0] / stats.chi2.ppf([0.95, 0.05], [6, 4]))
    np.testing.assert_allclose(lines(ax, marker="^"), [[[2, 81 / 64], [4, 16 / 64]]])


@pytest.mark.slow
def test_residuals_find_an_omitted_covariate_and_not_the_censoring(drawn):
    rng = np.random.default_rng(1)
    v, w, entry = rng.uniform(1, 8, 40_000), rng.normal(size=40_000), rng.uniform(0, 2, 40_000)
    for effect in (0, 0.3):
        t = 16 / v * np.exp(effect * w) * rng.weibull(2, len(v))
        seen, rows = t > entry, (np.minimum(t, 4), np.where(t < 4, t, INF), np.ones(len(t)), entry)
        posterior = known(bc.LifeData(*(x[seen] for x in rows), covariates={"v": v[seen], "w": w[seen]}))
        means = drawn(plots.residuals(posterior, "w" if effect else "v", ax=Figure().subplots()), "Mean, a")
        assert means.get_ydata()[-1] > 2 if effect else np.allclose(means.get_ydata(), 1, atol=0.07)


def test_a_prior_is_shown_at_the_reference(gamma, ax, drawn):
    x, y = drawn(plots.prior_posterior(gamma, "rate", ax=ax), "Posterior").get_xydata()[1:-1].T
    np.testing.assert_allclose(y, stats.gamma(6, scale=1 / 32).pdf(x), atol=0.01)
    assert ax.get_xlabel() == "rate, at the reference"


@pytest.mark.slow
def test_a_centred_prior_is_shown_on_the_slope_amid_the_conditions(ax, drawn):
    v, w = np.tile([[1.0, 1, 2, 2], [10, 12, 10, 12]], 15)
    t = np.exp(0.5 * v * w + np.random.default_rng(0).normal(0, 1, 60))
    model = bc.Model(
        "lognormal", bc.LifeData(t, t, covariates={"v": v, "w": w}), fixed={"sigma": 1}, life="v*w"
    )
    x, y = drawn(plots.prior_posterior(model.posterior(seed=1), "v", ax=ax), "Posterior").get_data()
    assert x[y.argmax()] == pytest.approx(np.log(t[v == 2] / t[v == 1]).mean(), abs=0.1)
    assert "amid the tested conditions" in ax.get_xlabel()


def test_the_joint_plot_of_a_view_is_at_its_condition(ax, drawn):
    model = bc.Model(
        "lognormal", VOLTS, {"mu": "normal(1, 0.001)", "v": "normal(0, 1)"}, {"sigma": 1}, life="v"
    )
    mu, slope = drawn(plots.joint(model.posterior().at(v=5), ax=ax), "Draws").get_data()
    np.testing.assert_allclose(mu, 1 + 2 * slope, atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "power-function", "pareto"])
def test_labels_stay_text_in_every_plot(family):
    name, labels = "$c$", ["$a$", r"_$\bad{$"]
    samples = schemes.TypeII(5, failures=3).observe([1, 2, 3]), bc.LifeData([0, 2, 4, 5], [3, 9, 4, INF])
    data = bc.pool(dict(zip(labels, samples, strict=True)), by=name)
    posterior = bc.Model(family, data, life=f"`{name}`").posterior("importance", seed=1)
    every = [plots.life_stress, plots.survival, plots.hazard, plots.probability_paper, plots.timeline]
    for plot in [*every, lambda p, ax: plots.residuals(p, name, ax=ax)]:
        ax, drawing = Figure(layout="constrained").subplots(), io.StringIO()
        with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none"}):
            warnings.simplefilter("error")
            plot(posterior, ax=ax).figure.savefig(drawing, format="svg")
        assert all(f"{label}</text>" in drawing.getvalue() for label in labels)
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_bad_input_names_the_cure(gamma, conjugate, ax):
    for call, message in [
        (lambda: plots.life_stress(conjugate, ax=ax), "Give Model a formula"),
        (lambda: plots.life_stress(gamma, "vv", ax=ax), "Did you mean 'v'"),
        (lambda: plots.life_stress(gamma, use=3, ax=ax), "use must be a dict"),
        (lambda: plots.life_stress(gamma, use={"v": 0}, ax=ax), "log of zero"),
        (lambda: plots.life_stress(gamma, use={"v": "low"}, ax=ax), "plain numbers"),
        (lambda: plots.life_stress(gamma, use={"v": bc.Steps({0: 1, 1: 2})}, ax=ax), "steady"),
        (lambda: plots.life_stress(gamma, p=50, ax=ax), "between 0 and 1"),
        (lambda: plots.residuals(gamma, "fited", ax=ax), "Did you mean 'fitted'"),
        (lambda: plots.residuals(gamma.at(v=3), ax=ax), r"none ran at v = 3.*before at\(\)"),
        (lambda: plots.timeline(gamma.at(v=3), ax=ax), r"none ran at v = 3.*before at\(\)"),
        (lambda: plots.prior_posterior(gamma.at(v=3), "rate", ax=ax), "holds at the reference"),
    ]:
        with pytest.raises(bc.ModelError, match=message):
            call()
