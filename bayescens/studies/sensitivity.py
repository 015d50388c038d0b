"""How much the prior mattered."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from bayescens.errors import BayescensError, ModelError, NoEstimateError, refuse_unknown
from bayescens.formulas import respelt
from bayescens.losses import Loss
from bayescens.model import Model, model_of, proper_target
from bayescens.posterior import Constant, Marginal, Posterior, reweighted, run_of, summary_row
from bayescens.posterior.prediction.count import FailureCount
from bayescens.priors import Prior
from bayescens.studies.methods import named_losses, require_model
from bayescens.support.arguments import Seed, fraction, whole_seed
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.limits import HELD_VALUES, refuse_beyond
from bayescens.support.phrases import grid_axis
from bayescens.support.text import Facts, Readable
from bayescens.target import as_prior, ask, describe, labelled, target_of

if TYPE_CHECKING:
    import pandas as pd

MOST_SHIFT = 0.3
"""The move of a median, in posterior standard deviations, beyond which a prior drives a quantity."""
_STRETCH = 1.3  # the same for the ratio of the spreads
_MOST_POSTERIORS = HELD_VALUES // 10_000  # each holds about that many values
_COLUMNS = (
    *("prior", "quantity", "mean", "sd", "median", "hpd_low", "hpd_high", "error"),
    *("shift", "stretch", "how", "conflict", "note"),
)


@dataclass(repr=False)
class Sensitivity(Readable):
    """The result of `sensitivity`: its `table`, its `verdict` in words, and the `posteriors` by label."""

    table: "pd.DataFrame"
    verdict: str
    posteriors: dict[str, Posterior]
    baseline: Posterior
    """The posterior under the model's own priors, from which shifts are measured."""

    def _facts(self) -> Facts:
        return [*describe(target_of(self.baseline)), ("Verdict", self.verdict)]

    def _table(self) -> Any:
        return self.table.drop(columns=["sd", "error", "conflict"])


def sensitivity(
    model: Model,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    grid: Mapping[str, Mapping[str, Sequence[float]]] | None = None,
    quantities: Any = None,
    losses: Sequence[Loss | str] = (),
    mass: float = 0.95,
    method: str = "auto",
    seed: Seed = None,
) -> Sensitivity:
    """Compare posteriors under other priors with the one under the model's own.

    `priors` maps a label to the priors that replace the model's. `grid` varies the hyperparameters of the
    model's priors, as in ``{"scale": {"rate": [0.01, 0.03, 0.1]}}``. `quantities` are texts such as
    ``"at(volts=3).mean_life()"``, or a dict of functions of a posterior, and default to the free parameters.

    Returns a `Sensitivity`. In its table, `shift` is the move of the median in posterior standard deviations,
    and `how` says whether a posterior was reweighted or refitted. Raises ModelError for an unknown parameter,
    or if none of the priors gives a posterior.
    """
    import pandas as pd

    require_model(model, "sensitivity")
    choices = {**_labelled_sets(priors), **_grid_sets(model, grid or {})}
    if not choices:
        raise ModelError(
            "there is nothing to compare. Give priors as {label: {parameter: prior}}, or a grid."
        )
    seed, mass = whole_seed(seed), fraction("mass", mass)
    chosen, parameters = list(named_losses(losses, _COLUMNS).values()), target_of(model).parameters
    choices = {label: respelt(changed, parameters) for label, changed in choices.items()}
    refuse_unknown("parameter", (name for changed in choices.values() for name in changed), parameters)
    baseline = model.posterior(method, seed=seed)
    questions = labelled(target_of(baseline).names if quantities is None else quantities)
    anchors = {name: ask(baseline, q) for name, q in questions.items()}
    rows: list[dict[str, Any]] = []
    posteriors, refusals = {}, []
    for label, changed in choices.items():
        try:
            other = _with_priors(model, changed)
            posterior = reweighted(baseline, proper_target(other))
            how = "refitted" if posterior is None else "reweighted"
            posterior = posteriors[label] = posterior or other.posterior(method, seed=seed)
        except BayescensError as error:
            note = str(error)
            refusals.append(note)
            rows += [{"prior": label, "quantity": q, "conflict": False, "note": note} for q in questions]
            continue
        for name, question in questions.items():
            marginal = ask(posterior, question)
            row = {"prior": label, "quantity": name, **summary_row(marginal, chosen, mass)}
            row["shift"], row["stretch"] = _change(anchors[name], marginal)
            row |= {"how": how, "conflict": bool(run_of(posterior).conflicts), "note": row.pop("note")}
            rows.append(row)
    if not posteriors:
        raise ModelError(refusals[0])
    fullest = max(rows, key=len)
    table = pd.DataFrame(rows, columns=list(fullest))
    table = table.iloc[np.argsort([list(questions).index(q) for q in table["quantity"]], kind="stable")]
    verdict = _verdict(table, baseline, posteriors)
    return Sensitivity(table.reset_index(drop=True), verdict, posteriors, baseline)


def _labelled_sets(priors: Any) -> dict[str, Mapping[str, Any]]:
    priors = {} if priors is None else priors
    if not isinstance(priors, Mapping) or not all(isinstance(p, Mapping) for p in priors.values()):
        raise ModelError(
            'give each set of priors a label, as in {"vague": {"scale": priors.Gamma(1, rate=0.01)}}.'
        )
    return {str(label): {n: as_prior(p) for n, p in changed.items()} for label, changed in priors.items()}


def _grid_sets(model: Model, grid: Mapping[str, Mapping[str, Sequence[float]]]) -> dict[str, dict[str, Any]]:
    axes, size = [], 1
    for name, hyperparameters in respelt(grid, model.priors).items():
        refuse_unknown("free parameter", [name], model.priors)
        prior = model.priors[name]
        if not isinstance(prior, Prior) or not isinstance(hyperparameters, Mapping):
            raise ModelError(
                f'a grid varies the numbers of a plain prior, as in {{"{name}": {{"rate": [1, 2]}}}}.'
            )
        refuse_unknown(f"hyperparameter of {prior}", hyperparameters, [field.name for field in fields(prior)])
        values = [grid_axis(each) for each in hyperparameters.values()]
        size *= math.prod(map(len, values))
        refuse_beyond(_MOST_POSTERIORS, size, "posteriors of a grid", "Give it fewer values.")
        points = product(*values)
        axes.append([(name, replace(prior, **dict(zip(hyperparameters, p, strict=True)))) for p in points])
    sets = product(*axes) if axes else ()
    return {"; ".join(f"{name} ~ {prior}" for name, prior in pairs): dict(pairs) for pairs in sets}


def _with_priors(model: Model, changed: Mapping[str, Any]) -> Model:
    own = {name: p for name, p in model.priors.items() if name not in target_of(model).defaulted}
    fixed = {name: value for name, value in model.fixed.items() if name not in changed}
    return model_of(target_of(model).life, model.data, {**own, **changed}, fixed)


def _ordered(holder: Posterior) -> set[str]:
    """The parameters of the parts that its prior holds in order."""
    return {name for ordering in target_of(holder).orderings for name in ordering.names}


def _change(old: Marginal, new: Marginal) -> tuple[float, float]:
    """The move of the centre in standard deviations, and the ratio of the spreads."""
    before, after = (m.quantile([0.1587, 0.5, 0.8413]) for m in (old, new))
    if not np.isfinite([before, after]).all():
        # What moves is the chance that the quantity is infinite.
        finite = ndtri(np.clip([m.cdf(1e300) for m in (old, new)], 1e-9, 1 - 1e-9))
        return float(finite[0] - finite[1]), 1.0
    spread = (before[2] - before[0]) / 2
    if isinstance(old, FailureCount) or (spread == 0 and not isinstance(old, Constant)):
        # Quantiles that sit on an atom do not show a change.
        with suppress(NoEstimateError), quiet_accuracy():
            return (new.mean() - old.mean()) / (old.sd() or 1.0), new.sd() / old.sd() if old.sd() else 1.0
    return (after[1] - before[1]) / (spread or 1.0), (after[2] - after[0]) / (2 * spread) if spread else 1.0


def _verdict(table: Any, baseline: Posterior, posteriors: Mapping[str, Posterior]) -> str:
    def findings(rows: Any) -> tuple[list[str], list[str]]:
        driven, steady = [], []
        for name, group in rows.groupby("quantity", sort=False):
            worst = group.loc[group["shift"].abs().idxmax()]
            widest = group.loc[np.log(group["stretch"].clip(1e-9)).abs().idxmax()]
            if abs(worst["shift"]) > MOST_SHIFT:
                driven.append(f"{name} (it moves {abs(worst['shift']):.2g} sd under {worst['prior']!r})")
            elif not 1 / _STRETCH < widest["stretch"] < _STRETCH:
                change = f"its spread is {widest['stretch']:.2g} times as wide under {widest['prior']!r}"
                driven.append(f"{name} ({change})")
            else:
                steady.append(name)
        return driven, steady

    solved = table[table["prior"].isin(list(posteriors))]
    driven, steady = findings(solved)
    sentences = [f"The prior drives {', '.join(driven)}."] if driven else []
    if steady:
        sentences.append(f"These priors hardly move {', '.join(steady)}.")
    titled = [(f"The prior {label!r}", posterior) for label, posterior in posteriors.items()]
    for title, posterior in [("The model's own prior", baseline), *titled]:
        for name in run_of(posterior).conflicts:
            sentences.append(f"{title} is in conflict with the data: {name} ~ {posterior.priors[name]}.")
    if relabelled := [repr(x) for x, each in posteriors.items() if _ordered(each) != _ordered(baseline)]:
        sentences.append(
            f"Parts are kept in order only while they have the same priors, so under {', '.join(relabelled)} "
            "a part's name may mean another part. Compare reliabilities or quantiles there."
        )
    agreeing = solved[~solved["conflict"]]
    if driven and 0 < len(agreeing) < len(solved):
        left = findings(agreeing)[0]
        finding = f"it drives {', '.join(left)}" if left else "nothing moves much"
        sentences.append(f"Among the other priors, {finding}.")
    refused = (label for label in table["prior"].unique() if label not in posteriors)
    sentences += [f"There is no posterior under {label!r}." for label in refused]
    return " ".join(sentences)
