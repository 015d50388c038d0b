"""The condition that a question is about, and whether the test reached that far."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.covariates import (
    Steps,
    as_covariates,
    as_value,
    by_step,
    condition_in,
    distinct_conditions,
    rows_of,
    value_text,
)
from bayescens.data import LifeData
from bayescens.errors import DataError, ModelError, refuse_unknown
from bayescens.life import Life, Point, Settings
from bayescens.support.doubts import warn_accuracy

_FAR = 1.5  # times as far from the middle of the tested conditions as the farthest of them


def at_condition(life: Life, condition: Any) -> Life:
    """The life at a user's condition, which gives every covariate that the formulas read."""
    if not isinstance(condition, Mapping):
        raise ModelError(f"a condition is a dict such as {{'celsius': 40}}, not {condition!r}.")
    if not life.formulas:
        if condition:
            raise ModelError(
                "this model's life depends on no covariate. Give Model a formula, as in life='celsius'."
            )
        return life
    refuse_unknown("covariate of this model", condition, life.covariates)
    if missing := [name for name in life.covariates if name not in condition]:
        raise ModelError(f"life depends on {' and '.join(missing)} too. Give a value for each covariate.")
    values = {name: _value(name, value) for name, value in condition.items()}
    return replace(life, condition=life.settings(as_covariates(values, 1), lambda row: "at this condition"))


def at_common_condition(life: Life, data: LifeData) -> Life:
    """The life at the condition that all the units of some data share, if they do."""
    used = rows_of(data.covariates, data.count > 0, life.covariates)
    is_common = life.formulas and len(distinct_conditions(used)[0]) == 1
    return at_condition(life, condition_in(used, 0)) if is_common else life


def log_acceleration(
    life: Life, test: Any, use: Any
) -> tuple[list[Life], Callable[[Point], Array], list[str]]:
    """The lives at two conditions, the log of the second's stretch over the first's, and what that reads."""
    if life.stretch is None and life.stretches:
        raise ModelError("each mode has an acceleration of its own. Ask cause(name).acceleration(...).")
    if life.stretch is None or life.tested is None:
        raise ModelError(
            "acceleration needs a life formula. Give one, or compare life_quantile at the two conditions."
        )
    alone, lives = replace(life, effects={}, tested=life.tested._replace(effects={})), []
    for condition in (test, use):
        if isinstance(condition, Mapping):
            refuse_unknown("covariate of this model", condition, life.covariates)
            condition = {name: value for name, value in condition.items() if name in alone.covariates}
        lives.append(at_condition(alone, condition))
    first, second = (each.require_condition().stretch[0] for each in lives)
    if len(first) > 1 or len(second) > 1:
        raise ModelError("acceleration needs two steady conditions. Give one step's value in place of Steps.")
    for name, effect in life.effects.items():
        if any(as_value(test.get(key)) != as_value(use.get(key)) for key in effect.predictor.covariates):
            warn_accuracy(
                f"effects move {name} between these conditions, so no one factor relates their lives. This "
                "is only the life formula's part. Compare life_quantile at each."
            )
    change = second[0] - first[0]
    moving = [c.name for c, x in zip(life.stretch.coefficients, change, strict=True) if x]
    return lives, partial(life.stretch.linear, change), moving


def _value(name: str, given: Any) -> Any:
    try:
        value = as_value(given)
    except DataError as error:
        raise ModelError(str(error)) from None
    if value is None:
        raise ModelError(f"{name} must be one finite number, a label or Steps, not {given!r}.")
    return value.values[0] if isinstance(value, Steps) and len(value.values) == 1 else value


def extrapolation(life: Life) -> str:
    """A sentence if the life's condition lies far outside those tested, and otherwise nothing."""
    if life.condition is None or life.tested is None:
        return ""
    pairs = zip(_columns(life, life.tested), _columns(life, life.condition), strict=True)
    if not any(_is_far(tested, asked) for tested, asked in pairs):
        return ""
    tested, asked, beyond = by_step(life.tested.covariates)[1], by_step(life.condition.covariates)[1], []
    for name, values in asked.items():
        if values.dtype == tested[name].dtype == float:
            low, high = float(tested[name].min()), float(tested[name].max())
            outside = values[(values < low) | (values > high)].tolist()
            span = f"from {value_text(low)} to {value_text(high)}"
            beyond += [f"{name} = {value_text(x)} was not reached: it ran {span}" for x in outside[:1]]
    reason = "; ".join(beyond) or "no unit ran near this combination"
    return f"This lies far outside the tested conditions ({reason}). It rests on the formula holding there."


def _columns(life: Life, settings: Settings) -> list[Floats]:
    """Each formula's columns, with a row for each step."""
    steps = settings.stretch[np.isfinite(settings.starts)]
    stretches = [steps[:, columns] for _, columns in life.stretch_columns.values()]
    return [c for c in (*stretches, *settings.effects.values()) if c.size]


def _is_far(tested: Floats, asked: Floats) -> bool:
    """By Mahalanobis's distance, which also sees a new combination of values that were each tested."""
    centre, spans = tested.mean(axis=0), np.ptp(tested, axis=0)
    spans = np.where(spans > 0, spans, 1e-6 * np.abs(centre) + 1e-12)
    tested, asked = (tested - centre) / spans, (asked - centre) / spans
    whitening = np.linalg.inv(tested.T @ tested / len(tested) + 1e-14 * np.eye(len(centre)))
    farthest = [((rows @ whitening) * rows).sum(axis=1).max() for rows in (tested, asked)]
    return bool(farthest[1] > _FAR**2 * farthest[0] + 1e-3)
