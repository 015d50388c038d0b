"""Draw the manual's pictures. Run it as `python docs/images/draw_plots.py`."""

from pathlib import Path

from matplotlib.figure import Figure

import bayescens as bc
from bayescens import plots, priors, schemes

HERE = Path(__file__).parent


def main() -> None:
    times = sorted(bc.datasets.load("insulators").times)
    data = schemes.DoublyTypeII(19, first=4, last=15).observe(times[3:15])
    chosen = {"shape": priors.Gamma(2, rate=2), "scale": priors.Gamma(2, rate=0.03)}
    posterior = bc.Model("power-function", data, priors=chosen).posterior()

    figure = Figure((7, 4.2), layout="constrained")
    ax = plots.timeline(posterior, ax=figure.subplots())
    ax.set_title("19 insulators, of which failures 4 to 15 were seen", fontsize="medium")
    figure.savefig(HERE / "plot-timeline.png", dpi=110)

    figure = Figure((10, 7.4), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    plots.survival(posterior, ax=panels[0]).set_title("survival")
    plots.probability_paper(posterior, ax=panels[1]).set_title("probability_paper")
    plots.prior_posterior(posterior, "scale", ax=panels[2]).set_title("prior_posterior")
    plots.joint(posterior, ax=panels[3]).set_title("joint")
    figure.savefig(HERE / "plot-posterior.png", dpi=80)


def conditions() -> None:
    plan = schemes.Samples({c: schemes.TypeI(20, stop=3000) for c in (85, 105, 125)}, by="celsius")
    formula = {"life": "arrhenius(celsius)", "reference": {"celsius": 85}}
    ovens = plan.simulate("weibull", seed=1, shape=2, scale=5000, **{"arrhenius(celsius)": 0.7}, **formula)
    posterior = bc.Model("weibull", ovens, **formula).posterior()

    figure = Figure((10, 8), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    plots.life_stress(posterior, use={"celsius": 50}, ax=panels[0]).set_title("life_stress")
    plots.probability_paper(posterior, ax=panels[1]).set_title("probability_paper")
    plots.residuals(posterior, ax=panels[2]).set_title("residuals")
    plots.residuals(posterior, "celsius", ax=panels[3]).set_title("residuals, against celsius")
    figure.savefig(HERE / "plot-conditions.png", dpi=80)


def modes() -> None:
    family, plan = bc.families.Competing(wear="weibull", surge="exponential"), schemes.TypeI(80, stop=300)
    returns = plan.simulate(family, seed=2, wear_shape=4, wear_scale=330, surge_rate=0.002)
    posterior = bc.Model(family, returns).posterior(seed=1)

    figure = Figure((10, 4.6), layout="constrained")
    panels = figure.subplots(1, 2)
    plots.incidence(posterior, ax=panels[0]).set_title("incidence")
    plots.survival(posterior.cause("wear"), ax=panels[1]).set_title('survival, of cause("wear")')
    figure.savefig(HERE / "plot-modes.png", dpi=80)


if __name__ == "__main__":
    main()
    conditions()
    modes()
