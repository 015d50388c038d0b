"""Every plot stays readable on awkward data, and leaves Matplotlib as it was."""

import io
import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import bayescens as bc
from bayescens import plots, schemes

INF = np.inf
TIMES = np.array([0.6, 1.1, 1.3, 1.9, 2.4, 2.8, 3.5, 4.1])
TYPE_II = schemes.TypeII(11, failures=8)
HOSTILE = r"$\nonsense{$ _x"


class Own(bc.Family):
    name = HOSTILE
    parameters = (bc.Parameter("_theta"),)

    def cumulative_hazard(self, xp, t, _theta):
        return _theta * t


CASES = {
    "tiny times": ("weibull", schemes.Progressive([1, 0] * 4).observe(1e-6 * TIMES), "importance"),
    "huge times": ("lognormal", TYPE_II.observe(1e9 * TIMES), "metropolis"),
    "no failure": ("weibull", schemes.TypeI(4, stop=100).observe([]), "auto"),
    "intervals": ("log-logistic", bc.LifeData([0, 1, 2, 4], [2, 3, 4, INF], [2, 3, 3, 2]), "auto"),
    "all hidden": ("exponential", bc.LifeData([0], [2], [3]), "auto"),
    "late entry": ("weibull", bc.LifeData([*TIMES, 5], [*TIMES, INF], entry=[*TIMES / 2, 1]), "auto"),
    "heavy tail": ("pareto", TYPE_II.observe(np.exp(6 * TIMES)), "auto"),
    "one failure": ("exponential", bc.LifeData([2], [2]), "auto"),
    "own family": (Own(), TYPE_II.observe(TIMES), "auto"),
}


def every_plot(posterior):
    yield from (plots.timeline, plots.survival, plots.hazard, plots.probability_paper)
    yield lambda p, ax: plots.total_time_on_test(p.data, ax=ax)
    yield lambda p, ax: plots.prior_posterior(p, list(p.priors)[-1], ax=ax)
    if len(posterior.priors) > 1:
        yield plots.joint


def assert_legend_is_clear(ax):
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert box.y0 >= 0 and box.y1 <= ax.xaxis.label.get_window_extent().y0 + 1


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_awkward_data(case):
    family, data, method = CASES[case]
    posterior = bc.Model(family, data).posterior(method, seed=1)
    for plot in every_plot(posterior):
        ax = Figure().subplots()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert plot(posterior, ax=ax) is ax
            assert_legend_is_clear(ax)
        assert ax.get_xlabel() and ax.get_ylabel()
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


@pytest.mark.parametrize("family", bc.families.names())
def test_a_known_distribution_is_straight_on_its_paper(family, ax, drawn):
    data = TYPE_II.observe(TIMES / 5)
    posterior = bc.Model(family, data, fixed=bc.Model(family, data)._target.guess).posterior()
    t, p = drawn(plots.probability_paper(posterior, ax=ax), "Posterior median").get_data()
    inside = (p > 1e-6) & (p < 0.999)
    np.testing.assert_allclose(ax.yaxis.get_transform().transform(p[inside]), np.log(t[inside]), atol=1e-3)


def test_a_new_figure_leaves_the_settings_alone(conjugate):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    before = dict(mpl.rcParams)
    ax = plots.survival(conjugate)
    assert_legend_is_clear(ax)
    plt.close(ax.figure)
    assert dict(mpl.rcParams) == before


def test_names_are_not_mathematics(conjugate, ax):
    plots.marginal(conjugate.derive(lambda rate: 1 / rate, HOSTILE), ax=ax)
    drawing = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawing, format="svg")
    assert f">{HOSTILE}</text>" in drawing.getvalue()


def test_bad_input_names_the_cure(conjugate, insulators, ax):
    held = bc.Model("weibull", conjugate.data, fixed={"shape": 2}).posterior()
    for call, message in [
        (lambda: plots.survival(insulators, ax=ax), r"model\.posterior\(\)"),
        (lambda: plots.marginal(conjugate, ax=ax), "type Marginal"),
        (lambda: plots.total_time_on_test(conjugate, ax=ax), r"posterior\.data"),
        (lambda: plots.timeline(conjugate, ax=[ax]), "type Axes"),
        (lambda: plots.hazard(conjugate, mass=95, ax=ax), "0.95"),
        (lambda: plots.hazard(conjugate, until=0, ax=ax), "positive"),
        (lambda: plots.prior_posterior(conjugate, "rat", ax=ax), "Did you mean 'rate'"),
        (lambda: plots.prior_posterior(held, "shape", ax=ax), "held at 2"),
        (lambda: plots.joint(held, ax=ax), "two free parameters"),
        (lambda: plots.joint(insulators.posterior(), "shape", "shape", ax=ax), "different"),
    ]:
        with pytest.raises(bc.ModelError, match=message):
            call()


@pytest.mark.parametrize(("case", "is_moved"), [("no failure", True), ("tiny times", False)])
def test_the_legend_says_where_default_priors_move_a_plot(case, is_moved):
    family, data, _ = CASES[case]
    posterior = bc.Model(family, data).posterior()
    for plot in (
        plots.timeline,
        plots.survival,
        plots.hazard,
        plots.joint,
        lambda p, ax: plots.marginal(p["shape"], ax=ax),
    ):
        labels = [
            text.get_text() for text in plot(posterior, ax=Figure().subplots()).get_legend().get_texts()
        ]
        assert ("The default priors move this" in labels) == is_moved
