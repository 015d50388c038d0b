"""The distribution of one quantity, alone or against its prior."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.families.parameter import POSITIVE, Coefficient, Domain
from bayescens.plots import style
from bayescens.plots.ordered import effect_of_order
from bayescens.posterior import Constant, Marginal, Posterior, run_of, silent_on_defaults
from bayescens.posterior.binned import Binned, View, counts_in_view
from bayescens.posterior.prediction.count import FailureCount
from bayescens.priors import CentredNormal, LifeQuantile, Prior
from bayescens.support.arguments import fraction
from bayescens.target import Quantity, ask, target_of

_MOST_BARS = 80


def marginal(m: Marginal, *, mass: float = 0.95, ax: Axes | None = None) -> Axes:
    """The density of a parameter, a derived quantity or a prediction, with its HPD. A count gets bars."""
    style.require(m, Marginal, 'a posterior, as in posterior["shape"] or posterior.reliability(10)')
    m, ax = _axes_with_remark(m, ax)
    hpd = m.hpd(mass)
    if isinstance(m, Constant) and np.isfinite(hpd[0]):
        ax.vlines(hpd[0], 0, 1, color=style.BLUE, linewidth=3, label=f"Known to be {hpd[0]:.6g}")
        ax.set_ylim(0, 1.05)
        return style.finish(ax, m.name, "Probability")
    if isinstance(m, FailureCount):
        _draw_counts(ax, m, hpd, mass)
        return style.finish(ax, m.name, "Probability")
    density = Binned(m)
    if density.finite < 1e-3:
        style.remark(ax, "Infinite with probability above 0.999")
        ax.set(xticks=[], yticks=[])
        return style.finish(ax, m.name, "Density")
    view = density.view(hpd)
    top = _draw_density(ax, density, view, hpd, mass)
    return _finish(ax, m.name, view, top)


def prior_posterior(posterior: Posterior, name: str, *, mass: float = 0.95, ax: Axes | None = None) -> Axes:
    """A parameter's prior against its posterior, with the HPD.

    A prior that is much flatter or taller than the posterior is rescaled, and the legend says by how much.
    A `LifeQuantile` prior is shown on the quantile on which it was put, and a default for a term within an
    interaction on that term's centred coefficient. Where alike parts of a mixture are kept in order, the
    curve is the prior under that order.

    Returns the axes. Raises ModelError for a parameter that is held, and on a view for one that its
    condition moves, since the prior holds at the reference.
    """
    style.require(posterior, Posterior, "model.posterior()")
    name = style.full_name(posterior, name)
    mass, (m, prior, domain) = fraction("mass", mass), _carrier_of_prior(posterior, name)
    m, ax = _axes_with_remark(m, ax)
    hpd, density = m.hpd(mass), Binned(m)
    own = density.view(hpd)
    support = max(domain.low, prior.support[0]), min(domain.high, prior.support[1])
    view = _with_prior(own, prior, support, hpd)
    top = _draw_density(ax, density, View(own.low, own.high, view.log), hpd, mass)
    x, y = _prior_curve(prior, support, view)
    factor, words = effect_of_order(target_of(posterior), name, x)
    y = y * factor
    label, peak = f"Prior: {prior}{words}", _height(y)
    if not prior.proper:
        y, label = y * (0.3 * top / peak), f"{label} (improper, so its height is arbitrary)"
    else:
        if support != prior.support:
            label += f", cut to ({support[0]:g}, {support[1]:g})"
        if peak > 0 and not 0.08 < peak / top < 4:
            factor = float(f"{0.4 * top / peak:.0e}")
            y, label = y * factor, f"{label}, height × {factor:g}"
    ax.plot(x, y, "--", color=style.RED, linewidth=1.6, label=label)
    if name in run_of(posterior).conflicts:
        style.remark(ax, "The data contradict this prior")
    return _finish(ax, m.name + style.where_it_holds(posterior, name), view, max(top, _height(y)))


def _axes_with_remark(m: Marginal, ax: Axes | None) -> tuple[Marginal, Axes]:
    """Axes whose legend tells of the default priors, and the marginal without its warnings about them."""
    ax = style.axes(ax)
    style.remark_on_defaults(ax, [m])
    return silent_on_defaults(m), ax


def _carrier_of_prior(posterior: Posterior, name: str) -> tuple[Marginal, Prior, Domain]:
    """The quantity on which a parameter's prior was put, that prior, and the quantity's domain."""
    m, target = posterior[name], target_of(posterior)
    if name in target.fixed:
        raise ModelError(
            f"{name} is held at {target.fixed[name]:g}, so it has no prior. Plot a free parameter."
        )
    prior, parameter = target.priors[name], target.parameters[name]
    if target.life.condition is not None and target.life.moves(parameter):
        raise ModelError(
            f"the prior of {name} holds at the reference, and not at this condition. Give this plot the "
            "result before at() or group(), or use marginal()."
        )
    if isinstance(prior, CentredNormal) and isinstance(parameter, Coefficient):
        return ask(posterior, _centred(parameter, target.life_blocks)), prior, parameter.domain
    if not isinstance(prior, LifeQuantile):
        return m, prior, parameter.domain
    life, label = target.quantile_life(name), f"life_quantile({prior.p:g}), which carries the prior of {name}"
    blocks, p = target.blocks_of(each.name for each in life.parameters), prior.p
    quantity = Quantity(label, lambda point: life(point).quantile(p), blocks)
    return ask(posterior, quantity), prior.prior, POSITIVE


def _centred(coefficient: Coefficient, blocks: tuple[int, ...]) -> Quantity:
    name = coefficient.name
    label = f"{name} amid the tested conditions, which carries its prior"
    return Quantity(label, lambda point: point.values[name] + coefficient.shift(point.values), blocks)


def _with_prior(own: View, prior: Prior, support: tuple[float, float], hpd: tuple[float, float]) -> View:
    """The posterior's view, widened toward the prior: all the way if the two do not meet."""
    ends = own.place(np.array([own.low, own.high]))
    reach = ends + 0.25 * np.ptp(ends) * np.array([-1, 1])
    left, right = np.clip(10 ** np.clip(reach, -150, 150) if own.log else reach, *support)
    near = View(left, right, own.log)
    if not prior.proper:
        return near
    low, high = _prior_range(prior, support, 0.01)
    left, right = min(own.low, low), max(own.high, high)
    if low < hpd[1] and hpd[0] < high:
        fits = np.ptp(own.place(np.array([left, right]))) < 5 * np.ptp(ends) and (left > 0 or not own.log)
        return View(left, right, own.log) if fits else near
    is_squashed = min(high - low, own.high - own.low) < 0.03 * (right - left)
    if own.log or (is_squashed and 1e-12 * right < left < right / 30):
        return View(max(left, 1e-150), right, True)
    return View(left, right)


def _prior_range(prior: Prior, support: tuple[float, float], tail: float) -> Floats:
    """The equal-tailed interval of a prior that is cut to its support."""
    below, above = prior.cdf(support)
    return np.clip(prior.quantile(below + (above - below) * np.array([tail, 1 - tail])), -1e150, 1e150)


@np.errstate(all="ignore")
def _prior_curve(prior: Prior, support: tuple[float, float], view: View) -> tuple[Floats, Floats]:
    if not prior.proper:
        x = view.curve(np.diff(view.edges))[0][1:-1]
        return x, np.exp(prior.logpdf(x)) * (x if view.log else 1)

    def curve_on(stretch: View) -> tuple[Floats, Floats]:
        masses = np.diff(prior.cdf(np.clip(stretch.edges, *support)))
        return stretch.curve(masses / np.ptp(prior.cdf(support)))

    # A narrow prior in a wide view needs bins of its own.
    low, high = np.clip(_prior_range(prior, support, 1e-4), view.low, view.high)
    x, y = curve_on(view)
    if not 0 < np.ptp(view.place(np.array([low, high]))) < 0.3 * np.ptp(view.place(view.edges)):
        return x, y
    near_x, near_y = curve_on(View(low, high, view.log))
    return np.concatenate([[view.low, low], near_x, [high, view.high]]), np.pad(near_y, 2)


def _height(density: Floats) -> float:
    """The height that a curve needs, leaving out the top of a spike at either end."""
    return float(min(density.max(), 2 * density[3:-3].max() or np.inf))


def _draw_density(ax: Axes, density: Binned, view: View, hpd: tuple[float, float], mass: float) -> float:
    x, y = density.curve(view)
    ax.plot(x, y, color=style.BLUE, linewidth=1.8, label="Posterior")
    low, high = np.clip(hpd, view.low, view.high)
    inside = np.concatenate([[low], x[(x > low) & (x < high)], [high]])
    label = f"{style.percent(mass)} HPD: {style.span(*hpd)}"
    ax.fill_between(inside, np.interp(inside, x, y), color=style.BLUE, alpha=0.25, linewidth=0, label=label)
    top, (places, masses) = _height(y) or 1.0, density.atoms
    if (shown := np.isfinite(places)).any():
        heights = top * masses[shown] / masses[shown].max()
        ax.vlines(places[shown], 0, heights, color=style.RED, linewidth=2)
        tallest = masses[shown].argmax()
        label = f"Exactly {places[shown][tallest]:.5g} with probability {masses[shown][tallest]:.3g}"
        label += ", and other values in proportion" if shown.sum() > 1 else ""
        ax.plot(places[shown], heights, "o", color=style.RED, markersize=5, label=label)
    if not shown.all():
        style.remark(ax, f"Infinite with probability {masses[~shown].sum():.3g}")
    return top


def _draw_counts(ax: Axes, m: FailureCount, hpd: tuple[float, float], mass: float) -> None:
    (low, high), (first, last) = hpd, counts_in_view(m, hpd)
    edges = np.clip([low - 1, low, high, high + 1], first, last)
    counts = np.union1d(np.round(np.linspace(first, last, 2000)), edges)
    inside = (counts >= low) & (counts <= high)
    label = f"{style.percent(mass)} HPD: {low:,.0f} to {high:,.0f}"
    chances = m.pdf(counts)
    for chosen, colour, text in ((inside, style.BLUE, label), (~inside, style.GREY, "Other counts")):
        if not chosen.any():
            continue
        if len(counts) <= _MOST_BARS:
            ax.bar(counts[chosen], chances[chosen], color=colour).patches[0].set_label(text)
        else:
            heights = np.where(chosen, chances, 0)
            ax.fill_between(counts, heights, step="mid", color=colour, linewidth=0, label=text)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _finish(ax: Axes, name: str, view: View, top: float) -> Axes:
    if view.log:
        margin = (view.high / view.low) ** 0.02
        style.logarithmic(ax, "x", view.low / margin, view.high * margin)
    else:
        margin = 0.02 * (view.high - view.low)
        ax.set_xlim(view.low - margin, view.high + margin)
        ax.ticklabel_format(axis="x", scilimits=(-3, 5))
    ax.set_ylim(0, 1.06 * top)
    return style.finish(ax, name, "Density per decade" if view.log else "Density")
