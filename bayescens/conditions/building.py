"""From a user's `life`, `effects` and `reference` to a `Life`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import (
    Covariates,
    Level,
    Steps,
    as_value,
    by_step,
    distinct_conditions,
    is_stepped,
    rows_of,
    units_by_step,
)
from bayescens.errors import ModelError, refuse_unknown
from bayescens.families import Family
from bayescens.families.parameter import Coefficient, Unit
from bayescens.formulas import Predictor, in_row, predictor
from bayescens.formulas.terms import terms_of
from bayescens.life import Life, Regressors, stepped_effect

# Moderate priors, as the standard deviation of a change in the predictor across the tested conditions.
_OF_LIFE, _OF_SHAPE = 5.0, 1.5
_NEGLIGIBLE = 1e-9


class Formulas(NamedTuple):
    """The arguments of `Model` that tell how life depends on the covariates."""

    life: str | None = None
    effects: Mapping[str, str] | None = None
    reference: Mapping[str, Any] | None = None


def formulas_of(life: Life) -> Formulas:
    """What builds this life again on the same covariates."""
    effects = {name: each.predictor.text for name, each in life.effects.items()}
    return Formulas(life.stretch.predictor.text if life.stretch else None, effects, dict(life.reference))


def life_under(family: Family, covariates: Covariates, counts: Any, formulas: Formulas) -> Life:
    """The life of a family under formulas, for units with these covariates and counts."""
    texts, reference = _texts(family, covariates, formulas), _reference(covariates, formulas.reference)
    used = np.flatnonzero(counts)
    built = {}
    for parameter, text in texts.items():
        names = dict.fromkeys(n for term in terms_of(text, covariates) for v in term for n in v.columns)
        if parameter and (stepped := [name for name in names if is_stepped(covariates[name])]):
            raise stepped_effect(stepped[0])
        if names:
            own = {name: value for name, value in reference.items() if name in names}
            is_shape = any(p.name == parameter and p.unit is Unit.NONE for p in family.parameters)
            built[parameter] = _regressors(
                parameter,
                _OF_SHAPE if is_shape else _OF_LIFE,
                text,
                rows_of(covariates, used, names),
                counts,
                own,
            )
    if not built:
        return Life(family)
    life = Life(family, "", built.pop("", None), built)
    _check_names(life)
    tested = rows_of(covariates, used, life.covariates)
    reference = {name: value for name, value in reference.items() if name in tested}
    return replace(
        life, reference=reference, tested=life.settings(rows_of(tested, distinct_conditions(tested)[0]))
    )


def _texts(family: Family, covariates: Covariates, formulas: Formulas) -> dict[str, str]:
    """Each formula by its parameter, which is "" for that of life."""
    if not isinstance(formulas.effects, Mapping | None):
        raise ModelError(f"effects must be a dict such as {{'shape': 'design'}}, not {formulas.effects!r}.")
    effects, parameters = formulas.effects or {}, {p.name: p for p in family.parameters}
    refuse_unknown("parameter in effects", effects, parameters)
    for name in effects:
        domain = parameters[name].domain
        if parameters[name].ends and (domain.low, domain.high) != (0, np.inf):
            raise ModelError(f"{name} ends the support within {domain}, so effects cannot move it. Use life.")
    texts = {} if formulas.life is None else {"": formulas.life}
    texts |= {name: effects[name] for name in parameters if name in effects}
    for text in texts.values():
        if not isinstance(text, str):
            raise ModelError(f"a formula is a text such as 'arrhenius(celsius) + log(volts)', not {text!r}.")
        if not covariates and text.strip("~ ") != "1":
            raise ModelError(
                f"the formula {text!r} needs covariates, and these data have none. Name their columns, as in "
                "read(file, covariates=['celsius'])."
            )
    return texts


def _reference(covariates: Covariates, given: Any) -> dict[str, Level]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f"reference must be a dict such as {{'celsius': 85}}, not {given!r}.")
    refuse_unknown("covariate in reference", given or (), covariates)
    reference = {}
    for name, value in (given or {}).items():
        level = None if isinstance(value, Mapping) else as_value(value)
        if level is None or isinstance(level, Steps):
            raise ModelError(f"the reference of {name} must be one number or label, not {value!r}.")
        reference[name] = level
    return reference


def _regressors(
    parameter: str,
    moderate: float,
    text: str,
    covariates: Covariates,
    counts: Any,
    reference: Mapping[str, Level],
) -> Regressors:
    rows, (starts, steady) = np.flatnonzero(counts), by_step(covariates)
    units = units_by_step(starts, np.asarray(counts)[rows])

    def place(row: int) -> str:
        return in_row(rows[row // starts.shape[1]])

    found = predictor(text, steady, units, reference, place)
    names = [f"{parameter}:{column.name}" if parameter else column.name for column in found.columns]
    sizes, centring = _centred(found, found(steady, place), units / units.sum())
    coefficients = (
        Coefficient(
            name,
            size=size,
            moderate=moderate,
            centring=tuple((names[later], c) for later, c in enumerate(multiples) if c),
        )
        for name, size, multiples in zip(names, sizes, centring.tolist(), strict=True)
    )
    return Regressors(found, tuple(coefficients))


def _centred(found: Predictor, columns: Floats, shares: Floats) -> tuple[list[float], Floats]:
    """Each coefficient's size, and the multiples of the later ones that centre it.

    An interaction or a power is taken less its projection on the terms within it. What is left depends on
    no covariate's origin, and is nearly uncorrelated with those terms.
    """
    rests, root = columns - shares @ columns, np.sqrt(shares)[:, None]
    sizes, centring, varied = [], np.zeros((len(found.columns),) * 2), np.ptp(columns, axis=0) > 0
    for k, column in enumerate(found.columns):
        within = [j for j in np.flatnonzero(varied[:k]) if found.columns[j].covariates <= column.covariates]
        if within and column.is_numeric and varied[k]:
            spans = np.ptp(rests[:, within], axis=0)
            multiples = np.linalg.lstsq(root * rests[:, within] / spans, root[:, 0] * rests[:, k])[0] / spans
            rest = rests[:, k] - rests[:, within] @ multiples
            if np.ptp(rest) > _NEGLIGIBLE * np.ptp(rests[:, k]):
                rests[:, k] = rest
                centring[within, k] = multiples * (np.abs(multiples) * spans > _NEGLIGIBLE * np.ptp(rest))
        sizes.append(1 / max(float(np.ptp(rests[:, k]) or abs(columns[0, k]) or 1.0), 1e-150))
    return sizes, centring


def _check_names(life: Life) -> None:
    names = [parameter.name for parameter in life.parameters]
    for name in (name for name in names if names.count(name) > 1):
        raise ModelError(
            f"the coefficient {name} would have the name of another parameter. Write the term as I({name}), "
            "or rename the covariate."
        )
