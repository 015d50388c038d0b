"""From a user's `life`, `effects` and `reference` to a `Life`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.conditions.by_mode import LifeByMode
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
from bayescens.data import cause_label
from bayescens.errors import ModelError, refuse_unknown
from bayescens.families import Family
from bayescens.families.causes import causes_of
from bayescens.families.parameter import Coefficient, Unit
from bayescens.formulas import Predictor, in_row, predictor
from bayescens.formulas.terms import terms_of
from bayescens.life import Life, Regressors, stepped_effect

# Moderate priors, as the standard deviation of a change in the predictor across the tested conditions.
_OF_LIFE, _OF_SHAPE = 5.0, 1.5
_NEGLIGIBLE = 1e-9


class Formulas(NamedTuple):
    """The arguments of `Model` that tell how life depends on the covariates."""

    life: str | Mapping[str, str] | None = None
    effects: Mapping[str, str] | None = None
    reference: Mapping[str, Any] | None = None


def formulas_of(life: Life) -> Formulas:
    """What builds this life again on the same covariates."""
    effects = {name: each.predictor.text for name, each in life.effects.items()}
    texts = {mode: each.predictor.text for mode, each in life.stretches.items()}
    return Formulas(texts if isinstance(life, LifeByMode) else texts.get(""), effects, dict(life.reference))


def life_under(family: Family, covariates: Covariates, counts: Any, formulas: Formulas) -> Life:
    """The life of a family under formulas, for units with these covariates and counts."""
    stretches, effects = _life_texts(family, formulas.life), _effect_texts(family, formulas.effects)
    for text in (*stretches.values(), *effects.values()):
        _check_text(text, covariates)
    reference, used = _reference(covariates, formulas.reference), np.flatnonzero(counts)
    shapes = {p.name for p in family.parameters if p.unit is Unit.NONE}

    def built(texts: dict[str, str], are_effects: bool) -> Iterator[tuple[str, Regressors]]:
        for key, text in texts.items():
            names = dict.fromkeys(n for term in terms_of(text, covariates) for v in term for n in v.columns)
            if are_effects and (stepped := [name for name in names if is_stepped(covariates[name])]):
                raise stepped_effect(stepped[0])
            if names:
                own = {name: value for name, value in reference.items() if name in names}
                moderate = _OF_SHAPE if are_effects and key in shapes else _OF_LIFE
                yield key, _regressors(key, moderate, text, rows_of(covariates, used, names), counts, own)

    by_mode, moved = dict(built(stretches, False)), dict(built(effects, True))
    if not by_mode and not moved:
        return Life(family)
    life = (LifeByMode if by_mode.keys() - {""} else Life)(family).with_formulas(by_mode, moved)
    _check_names(life)
    tested = rows_of(covariates, used, life.covariates)
    reference = {name: value for name, value in reference.items() if name in tested}
    return replace(
        life, reference=reference, tested=life.settings(rows_of(tested, distinct_conditions(tested)[0]))
    )


def _life_texts(family: Family, given: Any) -> dict[str, str]:
    """Each `life` formula by its mode, which is "" for that of the whole unit."""
    if not isinstance(given, Mapping):
        return {} if given is None else {"": given}
    if not (modes := causes_of(family)):
        raise ModelError(
            f"life is a dict by mode, but {family.name} has no competing modes. Give one formula, or use "
            "families.Competing. A dict by parameter belongs in effects."
        )
    texts = {cause_label(mode): text for mode, text in given.items()}
    refuse_unknown("mode in life", texts, modes)
    return {mode: texts[mode] for mode in modes if mode in texts}


def _effect_texts(family: Family, given: Any) -> dict[str, str]:
    """Each formula of `effects` by its parameter."""
    if not isinstance(given, Mapping | None):
        raise ModelError(f"effects must be a dict such as {{'shape': 'design'}}, not {given!r}.")
    effects, parameters = given or {}, {p.name: p for p in family.parameters}
    refuse_unknown("parameter in effects", effects, parameters)
    for name in effects:
        domain = parameters[name].domain
        if parameters[name].ends and (domain.low, domain.high) != (0, np.inf):
            raise ModelError(f"{name} ends the support within {domain}, so effects cannot move it. Use life.")
    return {name: effects[name] for name in parameters if name in effects}


def _check_text(text: Any, covariates: Covariates) -> None:
    if not isinstance(text, str):
        raise ModelError(f"a formula is a text such as 'arrhenius(celsius) + log(volts)', not {text!r}.")
    if not covariates and text.strip("~ ") != "1":
        raise ModelError(
            f"the formula {text!r} needs covariates, and these data have none. Name their columns, as in "
            "read(file, covariates=['celsius'])."
        )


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
