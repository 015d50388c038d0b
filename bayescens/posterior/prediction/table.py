"""One table of predictions."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import condition_in, condition_text
from bayescens.errors import ModelError, NoEstimateError
from bayescens.families.definition import may_never_fail, simple_families
from bayescens.losses import Loss, SquaredError
from bayescens.posterior.marginal import Marginal, is_moved_by_defaults
from bayescens.posterior.measure import UNSTABLE, Measure, log_prior_ratio
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.prediction.groups import Groups, by_condition, joint_lives, localized, locate
from bayescens.posterior.prediction.order_statistic import OrderStatistic
from bayescens.posterior.prediction.simulated import simulate_over
from bayescens.posterior.sampled_marginal import SampledMarginal
from bayescens.posterior.sway import SWAYED, Influence
from bayescens.posterior.tables import bulk_cells, joined, loss_cell, loss_cells
from bayescens.support.arguments import whole
from bayescens.target import Target

MOST_ROWS = 5000
FEW_UNITS = 30
"""The most unfailed units whose rows are computed exactly, and not from draws."""
_MOST_JUDGES = 12
_MOST_EXACT_POINTS = 250_000  # units times points of the posterior


def prediction_row(marginal: Marginal, losses: Sequence[Loss], mass: float) -> dict[str, Any]:
    """A life's row in `Posterior.predictions`."""
    notes: list[str] = []
    row = bulk_cells(marginal, mass, notes)
    row["mean"] = math.nan if marginal._never else loss_cell("mean", marginal, SquaredError(), notes).value
    notes += ["No mean: it may never fail."] * bool(marginal._never)
    row |= loss_cells(marginal, losses, notes)
    row |= {"never": marginal._never} if marginal._may_be_infinite else {}
    return row | {"median_error": marginal.quantile_error(), "note": joined(notes)}


def few_ranks(ranks: Any, units: int) -> list[int]:
    """The ranks, all checked before any is computed. No more is read of them than a table can hold."""
    many = hasattr(ranks, "__iter__") and not isinstance(ranks, str)
    asked = list(islice(ranks, MOST_ROWS + 1)) if many else [ranks]
    if len(asked) > MOST_ROWS:
        raise ModelError(
            f"these ranks are too many to list one by one (the limit is {MOST_ROWS:,}). "
            "Ask for fewer, or for failures_within(duration)."
        )
    return [whole("the rank k", k, 1, units) for k in asked]


def unit_labels(units: Groups, unfailed: Groups) -> list[str]:
    """Each unfailed unit by its overall rank where the data fix that, or else by its place in its group."""
    if unfailed.total > MOST_ROWS:
        raise ModelError(
            f"{unfailed.total:,} units are too many to list one by one (the limit is {MOST_ROWS:,}). "
            "Ask for some ranks, or for failures_within(duration)."
        )
    labels = []
    for k, (low, high, size) in enumerate(
        zip(unfailed.low, unfailed.high, unfailed.size.astype(int), strict=True)
    ):
        before = units.where(units.high <= low).total
        overlapping = units.where((units.high > low) & (units.low < high)).total
        if overlapping == size and locate(units, before + 1).is_within_one_group:
            labels += [f"rank {before + j + 1}" for j in range(size)]
        else:
            place = f"after {low:.10g}" if high == np.inf else f"from {low:.10g} to {high:.10g}"
            if unfailed.settings is not None:
                place += f" at {condition_text(condition_in(unfailed.settings.covariates, k))}"
            labels += [f"{place}: {j + 1} of {size}" for j in range(size)]
    return labels


def unit_rows(
    measure: Measure, unfailed: Groups, losses: Sequence[Loss], mass: float, firmer: Target | None
) -> list[dict[str, Any]]:
    """A row for each unfailed unit: exact for a few, and from joint draws for many.

    `firmer` is the measure's target under firmer default priors, if it has any.
    """
    target, bound = measure.target, 0.0 if firmer is None else measure.shift_bound(firmer)
    sizes = unfailed.size.astype(int).tolist()
    places = [(group, j) for group, size in enumerate(sizes) for j in range(1, size + 1)]
    rival = cache(lambda: measure.reweighted(firmer or target))

    def exact(group: int, j: int) -> Marginal:
        place = (float(unfailed.low[group]), float(unfailed.high[group])), j, sizes[group]
        own = unfailed.where([group])
        life = OrderStatistic("the life", localized(measure, own)[0], *place)
        life._may_be_infinite = may_never_fail(target.life.family)
        if firmer is not None:
            life._influence = Influence(
                life, lambda: OrderStatistic("", localized(rival(), own)[0], *place), bound
            )
        return life

    # On the draws of a regression or of several parts, exact means gain little and can take a minute.
    has_parts = len(simple_families(target.life.family)) > 1
    is_drawn = (bool(target.life.formulas) or has_parts) and isinstance(measure, DrawMeasure)
    most = _MOST_EXACT_POINTS // (10 if is_drawn else 1)
    if unfailed.total <= FEW_UNITS and unfailed.total * measure.weight.size <= most:
        return [prediction_row(exact(*place), losses, mass) for place in places]

    def simulate(z: Floats, rng: np.random.Generator) -> Floats:
        lives = joint_lives(target, unfailed, z, rng)
        return np.vstack([log_prior_ratio(firmer or target, target, z), lives])

    (log_ratio, *lives), weights = simulate_over(measure, simulate, unfailed.total)
    rows, rival_weights = [], weights.tilted(log_ratio[0])
    lacks_mean = _judges_by_condition(measure.coarser, unfailed)
    for (group, j), values in zip(places, lives, strict=True):
        marginal = SampledMarginal("the life", values, weights)
        marginal._may_be_infinite = may_never_fail(target.life.family)
        if firmer is not None:
            marginal._influence = Influence(
                marginal, partial(SampledMarginal, "", values, rival_weights), bound
            )
        row = prediction_row(marginal, losses, mass)
        if lacks_mean(group, j) and not math.isnan(row["mean"]):
            row |= {"mean": math.nan, "note": f"No mean: {UNSTABLE}."}
            if is_moved_by_defaults(marginal):
                row["note"] = f"Doubtful interval: {SWAYED}. {row['note']}"
        rows.append(row)
    return rows


def _judges_by_condition(measure: Measure, unfailed: Groups) -> Callable[[int, int], bool]:
    """Each condition's `_tail_judge`. Where they are many, the draws' own test of their tails must do."""
    if len(parts := by_condition(unfailed)) > _MOST_JUDGES:
        return lambda group, j: False
    judges: dict[int, Callable[[int], bool]] = {}
    for part in parts:
        judge = _tail_judge(*localized(measure, unfailed.where(part)))
        judges |= {group: partial(judge, k) for k, group in enumerate(part.tolist())}
    return lambda group, j: judges[group](j)


def _tail_judge(measure: Measure, unfailed: Groups) -> Callable[[int, int], bool]:
    """Which units have no mean. Draws cannot tell, so a few exact means do.

    A unit's tail is the heavier the fewer of its group outlive it. The largest group, at the
    greatest age, stands for all.
    """
    open_ended = np.flatnonzero(unfailed.high == np.inf)
    if not len(open_ended):
        return lambda group, j: False
    age, size = float(unfailed.low[open_ended[-1]]), int(unfailed.size[open_ended].max())

    def has_mean(outliving: int) -> bool:
        try:
            OrderStatistic("", measure, (age, np.inf), size - outliving, size)._estimated(SquaredError())
        except NoEstimateError:
            return False
        return True

    needed = 0 if has_mean(0) else bisect_left(range(size), True, lo=1, key=has_mean)
    return lambda group, j: unfailed.high[group] == np.inf and unfailed.size[group] - j < needed
