"""What a report says of a model with covariates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayescens.conditions import extrapolation
from bayescens.covariates import condition_text, rows_of
from bayescens.data import LifeData, some_rows
from bayescens.errors import ModelError
from bayescens.families.definition import may_never_fail
from bayescens.io.report_page import explained, paragraph, stacked, subheading, table_block, warning
from bayescens.posterior import Posterior
from bayescens.target import target_of

_MOST_LISTED = 20  # tested conditions
_LIVES = {"B10 life": "life_quantile(0.1)", "median life": "life_quantile(0.5)"}
_IN_USE = {"B1 life": "life_quantile(0.01)", **_LIVES}


def views_at(posterior: Posterior, at: Any) -> list[Posterior]:
    """The posterior at each of a user's conditions."""
    conditions = [] if at is None else [at] if isinstance(at, Mapping) else at
    if not isinstance(conditions, list | tuple) or not all(isinstance(each, Mapping) for each in conditions):
        raise ModelError(f"at must be a dict such as {{'celsius': 40}}, or a list of them, not {at!r}.")
    views = [posterior.at(condition) for condition in conditions]
    return views if target_of(posterior).life.formulas else []


def _tested(posterior: Posterior) -> list[tuple[dict[str, Any], LifeData]]:
    """Each tested condition with its units, or nothing if they are many."""
    from bayescens.plots.cohorts import few_conditions

    data = some_rows(posterior.data, posterior.data.count > 0)
    covariates = rows_of(data.covariates, slice(None), target_of(posterior).life.covariates)
    return [(each, some_rows(data, rows)) for each, rows in few_conditions(covariates, _MOST_LISTED)]


def _by_condition(tables: Mapping[str, Any]) -> str:
    return explained(stacked(tables, ["condition"]), "mean")


def conditions_to_list(posterior: Posterior, most: int = _MOST_LISTED) -> list[dict[str, Any]]:
    """The tested conditions, or if they are too many the middles of thirds of the units."""
    from bayescens.plots.cohorts import typical_conditions

    tested = [condition for condition, _ in _tested(posterior)]
    return tested if 0 < len(tested) <= most else typical_conditions(posterior)


def units_by_condition(posterior: Posterior) -> str:
    """How many units ran and failed at each condition, if those are few."""
    import pandas as pd

    rows = [
        (condition_text(condition), own.n, own.n - own.n_survivors, own.n_survivors)
        for condition, own in _tested(posterior)
    ]
    return table_block(pd.DataFrame(rows, columns=["condition", "units", "failed", "survivors"])) * bool(rows)


def on_endless_lives(posterior: Posterior) -> str:
    """How to read the tables of a family under which some units never fail."""
    text = "Some units may never fail. A time of inf stands for never."
    return paragraph(text) * may_never_fail(posterior.family)


def never_failing(posterior: Posterior) -> dict[str, Any]:
    """The question of how many units never fail, where some may not."""
    return {"share that never fails": _share_never_failing} if may_never_fail(posterior.family) else {}


def _share_never_failing(posterior: Posterior) -> Any:
    return posterior.reliability(np.finfo(float).max)


def lives(posterior: Posterior, uses: Sequence[Posterior]) -> str:
    """Life at each condition of use, and at the tested ones."""
    parts = [paragraph("The B1 and B10 lives are the times by which 1% and 10% of new units fail.")]
    parts.append(on_endless_lives(posterior))
    for use in uses:
        life = target_of(use).life
        parts.append(subheading(f"At {life.condition_in_words}"))
        parts += [warning("Extrapolation", note) for note in [extrapolation(life)] if note]
        own = {p.name: p.name for p in life.family.parameters if life.moves(p) and life.has_value(p)}
        # Under steps the mean is an integral at every point, which would take most of the report's time.
        is_steady = life.require_condition().starts.shape[1] == 1
        mean = {"mean life": "mean_life()"} if is_steady and not may_never_fail(life.family) else {}
        parts.append(explained(use.summary(_IN_USE | mean | never_failing(use) | own), "mean"))
    parts.append(subheading("At the tested conditions"))
    if not _tested(posterior):
        lead = "They are too many to list. These are the middles of thirds of the units, by fitted life."
        parts.append(paragraph(lead))
    questions, conditions = _LIVES | never_failing(posterior), conditions_to_list(posterior)
    tables = {condition_text(each): posterior.at(each).summary(questions) for each in conditions}
    return "".join([*parts, _by_condition(tables)])


def survivors_by_condition(posterior: Posterior, questions: Mapping[str, str]) -> str:
    """Predictions for the survivors at each condition, if there are several such conditions and not many."""
    conditions = [condition for condition, own in _tested(posterior) if own.n_survivors]
    if len(conditions) < 2:
        return ""
    tables = {condition_text(each): posterior.group(each).summary(questions) for each in conditions}
    return subheading("The survivors at each condition") + _by_condition(tables)
