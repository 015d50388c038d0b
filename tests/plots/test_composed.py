"""Plots of families made from families, against closed forms and estimates worked by hand."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayescens as bc
from bayescens import plots
from bayescens.families import Competing, Mixture

INF = np.inf
TWO = Competing(a="exponential", b="exponential")
RATES = {"a_rate": 0.1, "b_rate": 0.3}
DATA = bc.LifeData([1, 2, 3, 4, 5], [1, 2, 3, 4, INF], cause=["a", "b", "a", "b", None])
CURED = bc.LifeData([1, 2, 4], [1, 2, INF])


def known(data, family=TWO, fixed=RATES, **options):
    return bc.Model(family, data, fixed=fixed, **options).posterior()


def estimates(ax):
    """The lines that stand for data, in the order of the modes."""
    lines = [line for line in ax.lines if len(line.get_xdata())]
    return [
        line.get_data() for line in lines if line.get_drawstyle() != "default" or line.get_marker() == "o"
    ]


def level_at(line, t):
    x, y = line.get_data()
    return y[np.flatnonzero(x == t)[-1]]


def test_the_incidence_of_known_rates_over_aalen_johansen(ax, drawn):
    plots.incidence(known(DATA), ax=ax)
    for mode, share in (("a", 0.25), ("b", 0.75)):
        t, y = drawn(ax, f"Cause: {mode}").get_data()
        np.testing.assert_allclose(y, share * -np.expm1(-0.4 * t), atol=1e-7)
    (t, a), (_, b) = estimates(ax)
    assert t.tolist() == [0, 1, 2, 3, 4, 5]
    np.testing.assert_allclose([a, b], [[0, 0.2, 0.2, 0.4, 0.4, 0.4], [0, 0, 0.2, 0.2, 0.4, 0.4]])


def test_the_band_of_an_incidence_that_has_settled_is_that_of_a_beta(ax):
    chosen = dict.fromkeys(RATES, "gamma(3, rate=2)")
    plots.incidence(bc.Model(TWO, DATA, chosen).posterior(seed=1), "a", until=200, mass=0.8, ax=ax)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.unique(y[x == 200]), stats.beta(5, 5).ppf([0.1, 0.9]), atol=0.025)


def test_unknown_causes_are_shared_out_and_the_known_ones_shown_too(ax, legend):
    data = bc.LifeData([1, 2, 3], [1, 2, INF], [2, 8, 10], cause=["a", None, None])
    (_, a), (_, b), (_, known_a), (_, known_b) = estimates(plots.incidence(known(data), ax=ax))
    np.testing.assert_allclose([a[-1], b[-1], known_a[-1], known_b[-1]], np.array([4, 6, 2, 0]) / 20)
    assert "The fit shares out the unknown causes: 8 of 10" in legend(ax)


def test_after_late_entry_the_estimate_starts_from_the_fit(ax):
    data = bc.LifeData([3, 4], [3, INF], entry=[2, 2], cause=["a", None])
    (t, a), _ = estimates(plots.incidence(known(data), ax=ax))
    start, left = 0.25 * -np.expm1(-0.8), np.exp(-0.8)
    assert t[0] == 2
    np.testing.assert_allclose(a, start + left * np.array([0, 0.5, 0.5]), rtol=1e-6)


def test_inspections_get_points_and_overlapping_ones_a_remark(ax, legend):
    shared = bc.LifeData([0, 1, 2], [1, 2, INF], [1, 3, 6], cause=["a", "b", None])
    np.testing.assert_allclose(
        estimates(plots.incidence(known(shared), "b", ax=ax))[0], [[0, 1, 2], [0, 0, 0.3]]
    )
    assert "Aalen-Johansen at inspections" in legend(ax)
    overlapping = bc.LifeData([0, 1], [2, 3], cause=["a", "b"])
    other = plots.incidence(known(overlapping), ax=Figure().subplots())
    assert not estimates(other) and any("inspections overlap" in text for text in legend(other))


@pytest.mark.parametrize("view", [lambda p: p.cause("a"), lambda p: p.without("b")])
def test_one_mode_stands_over_its_own_estimate(view, ax, drawn, legend):
    alone = view(known(DATA))
    t, y = drawn(plots.survival(alone, ax=ax), "Posterior median").get_data()
    np.testing.assert_allclose(y, np.exp(-0.1 * t))
    assert level_at(drawn(ax, "Kaplan-Meier"), 3) == pytest.approx(4 / 5 * 2 / 3)
    assert drawn(ax, "Censored").get_xdata().tolist() == [2, 4, 5]
    assert {"With a alone", "Failures from other causes count as censored"} <= set(legend(ax))
    residuals = drawn(plots.residuals(alone, ax=Figure().subplots()), "Nelson-Aalen").get_data()
    np.testing.assert_allclose(residuals, [[0.1, 0.3], [1 / 5, 1 / 5 + 1 / 3]])
    _, shares = estimates(plots.incidence(alone, ax=Figure().subplots()))[0]
    assert shares[-1] == pytest.approx(1 - 4 / 5 * 2 / 3)


def test_other_causes_found_at_inspections_do_not_bias_a_mode(ax, drawn):
    failed = -1e6 * np.diff(np.exp(-0.4 * np.array([0, 3, 6])))
    count = np.round([*0.25 * failed, *0.75 * failed, 1e6 - failed.sum()])
    data = bc.LifeData([0, 3, 0, 3, 6], [3, 6, 3, 6, INF], count, cause=["a", "a", "b", "b", None])
    boxes = drawn(plots.survival(known(data).cause("a"), ax=ax), "Failed in this span").get_paths()
    np.testing.assert_allclose([box.vertices[:, 1].min() for box in boxes], np.exp([-0.3, -0.6]), rtol=1e-4)


def test_each_mode_has_its_own_line_against_stress(ax, drawn):
    data = bc.LifeData(DATA.lower, DATA.upper, cause=DATA.cause, covariates={"x": [0.0, 0, 1, 1, 1]})
    posterior = known(data, fixed=RATES | {"a:x": -1.0}, life={"a": "x"}, reference={"x": 0})
    x, y = drawn(plots.life_stress(posterior.cause("a"), ax=ax), "Posterior median").get_data()
    np.testing.assert_allclose(y, np.log(2) / 0.1 * np.exp(-x))
    assert next(list(line.get_ydata()) for line in ax.lines if line.get_marker() == "x") == [1, 3]
    t, y = drawn(plots.incidence(posterior, "a", ax=Figure().subplots()), "x = 1").get_data()
    np.testing.assert_allclose(
        y, 0.1 * np.e / (0.1 * np.e + 0.3) * -np.expm1(-(0.1 * np.e + 0.3) * t), atol=1e-7
    )
    with pytest.raises(bc.ModelError, match="with b alone depends on no covariate"):
        plots.life_stress(posterior.cause("b"), ax=ax)


def test_the_timeline_marks_causes_and_a_view_changes_only_the_future(ax, drawn):
    data = bc.LifeData([1, 2, 3, 20], [1, 2, 13, INF], cause=["a", None, "b", None])
    plots.timeline(known(data).cause("a"), ax=ax)
    assert drawn(ax, "Failed: a (1)").get_xdata() == [1] and drawn(
        ax, "Failed, cause unknown"
    ).get_xdata() == [2]
    (medians,) = [line.get_xdata() for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())]
    np.testing.assert_allclose(medians - 20, [np.log(2) / 0.1], rtol=0.05)


def test_a_failure_that_may_never_come_is_given_its_chance(ax):
    plots.timeline(known(CURED, "limited(exponential)", {"rate": 0.25, "fraction": 0.6}), ax=ax)
    (text,) = ax.texts
    assert float(text.get_text()[:-1]) == pytest.approx(40 / (0.4 + 0.6 / np.e), abs=2)
    (median,) = [line.get_xdata() for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())]
    assert median - 4 == pytest.approx(4 * np.log(2), rel=0.08) and ax.get_xlim()[1] < 25


def test_no_line_stands_for_an_infinite_life(ax, drawn, legend):
    data = bc.LifeData(CURED.lower, CURED.upper, covariates={"x": [-1.0, 1, 1]})
    fixed = {"rate": 1, "fraction": 0.5, "fraction:x": 1}
    posterior = known(data, "limited(exponential)", fixed, effects={"fraction": "x"}, reference={"x": 0})
    x, y = drawn(plots.life_stress(posterior, ax=ax), "Posterior median").get_data()
    assert np.isnan(y[x < 0]).all() and ax.get_ylim()[1] < 20
    np.testing.assert_allclose(y[x > 0], -np.log((1 - np.exp(-x[x > 0])) / 2))
    assert any("fewer than 50%" in text for text in legend(ax))
    assert plots.survival(posterior.at(x=-0.5), ax=Figure().subplots()).get_xlim()[1] == pytest.approx(
        -1.15 * np.log(0.03)
    )


WEIBULL, NORMAL = (lambda p: np.log(-np.log1p(-p))), stats.norm.ppf


@pytest.mark.parametrize(
    ("family", "values", "paper", "scale"),
    [
        ("limited(weibull)", (2, 3, 0.01), "weibull", WEIBULL),
        ("shifted(lognormal)", (0, 1, 0.5), "lognormal", NORMAL),
        ("mixture(a=lognormal, b=limited(lognormal))", (0, 1, 2, 1, 0.5, 0.5), "lognormal", NORMAL),
        ("competing(a=lognormal, b=exponential)", (0, 1, 1), "weibull", WEIBULL),
    ],
)
def test_a_composed_family_bends_on_a_usual_paper(family, values, paper, scale, ax):
    names = [p.name for p in bc.families.get(family).parameters]
    plots.probability_paper(known(CURED, family, dict(zip(names, values, strict=True))), ax=ax)
    p = np.array([0.001, 0.1, 0.5, 0.99])
    slopes = np.diff(ax.yaxis.get_transform().transform(p)) / np.diff(scale(p))
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-3)
    assert f"on {paper} paper" in " ".join(ax.get_ylabel().split())


def test_the_prior_of_an_ordered_part_is_that_of_the_larger_of_two(ax, drawn):
    chosen = dict.fromkeys(("early_rate", "late_rate"), "gamma(3, rate=6)")
    posterior = bc.Model(Mixture(early="exponential", late="exponential"), CURED, chosen).posterior(seed=1)
    line, prior = (
        drawn(plots.prior_posterior(posterior, "early_rate", ax=ax), "Prior"),
        stats.gamma(3, scale=1 / 6),
    )
    x, y = line.get_data()
    np.testing.assert_allclose(y, 2 * prior.pdf(x) * prior.cdf(x), atol=0.06)
    assert line.get_label().endswith("with early before late")


def test_a_mode_answers_to_its_bare_names(ax):
    chosen = dict.fromkeys(("a_rate", "b_shape", "b_scale"), "gamma(3, rate=2)")
    alone = bc.Model(Competing(a="exponential", b="weibull"), DATA, chosen).posterior(seed=1).cause("b")
    assert plots.joint(alone, ax=ax).get_xlabel().startswith("b_shape")
    assert plots.prior_posterior(alone, "scale", ax=Figure().subplots()).get_xlabel().startswith("b_scale")


def test_causes_stay_text(ax):
    names = ["_low", r"$\nonsense{$"]
    family, data = Competing(**dict.fromkeys(names, "exponential")), bc.LifeData([1, 2], [1, 2], cause=names)
    plots.incidence(known(data, family, {p.name: 1 for p in family.parameters}), ax=ax)
    drawing = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawing, format="svg")
    assert all(f">Cause: {name}</text>" in drawing.getvalue() for name in names)


def test_bad_input_names_the_cure(conjugate, ax):
    with pytest.raises(bc.ModelError, match=r"no competing modes.*families\.Competing"):
        plots.incidence(conjugate, ax=ax)
    with pytest.raises(bc.ModelError, match="unknown mode 'rust'"):
        plots.incidence(known(DATA), "rust", ax=ax)
