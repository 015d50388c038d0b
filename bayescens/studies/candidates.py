"""The models that `compare` ranks: each family under each choice of formulas."""

from collections.abc import Collection, Mapping
from itertools import product
from typing import Any, NamedTuple

from bayescens.conditions import Formulas, life_under
from bayescens.data import LifeData, cause_label
from bayescens.errors import ModelError, refuse_unknown
from bayescens.families import Family
from bayescens.families import get as get_family
from bayescens.families.causes import causes_of
from bayescens.formulas import respelt, spelt
from bayescens.life import Life
from bayescens.schemes.base import parameters_with
from bayescens.support.phrases import listed
from bayescens.target import as_prior

_NO_COVARIATES = "1"


class Candidate(NamedTuple):
    """One model, and the `labels` of its row in the table."""

    labels: dict[str, str]
    life: Life
    priors: dict[str, Any]
    fixed: dict[str, float]


def candidates(
    families: Any, data: LifeData, life: Any, effects: Any, reference: Any, priors: Any, fixed: Any
) -> dict[str, Candidate]:
    """The models by name, from the arguments of `compare`. A slip in those is raised, and not ranked."""
    chosen = [get_family(family) for family in listed(families)]
    laws = {family.name: family for family in chosen}
    if not laws or len(laws) < len(chosen):
        raise ModelError("give at least one family, and each only once.")
    is_one = isinstance(life, str | None) or _is_by_mode(life, chosen)
    formulas, choices = _labelled_formulas([life] if is_one else life), _effects_by_family(effects, laws)
    priors, fixed = _by_family("priors", priors, laws), _by_family("fixed", fixed, laws)
    ranks_life, ranks_effects = not is_one, isinstance(effects, list | tuple)
    found = {}
    for name, family in laws.items():
        pairs = product(_suited(family, formulas, chosen).items(), choices[name].items())
        lives = {
            (label, words): life_under(family, data.covariates, data.count, Formulas(text, moved, reference))
            for (label, text), (words, moved) in pairs
        }
        names = {key: [p.name for p in parameters_with(each, data.scheme)] for key, each in lives.items()}
        own_priors, own_fixed = (_shared_out(name, given.get(name, {}), names) for given in (priors, fixed))
        for key, each in lives.items():
            labels = {"family": name}
            labels |= {} if life is None else {"life": key[0]}
            labels |= {} if effects is None else {"effects": key[1]}
            title = name + f": {key[0]}" * ranks_life + f"; {key[1]}" * (ranks_effects and bool(key[1]))
            labels |= {"model": title} if ranks_life or ranks_effects else {}
            parsed = {parameter: as_prior(prior) for parameter, prior in own_priors[key].items()}
            found[title] = Candidate(labels, each, parsed, own_fixed[key])
    return found


def _is_by_mode(life: Any, laws: Collection[Family]) -> bool:
    """Whether a dict's keys are competing modes, and not the labels of formulas to rank."""
    modes = {mode for family in laws for mode in causes_of(family)}
    return isinstance(life, Mapping) and any(str(key).strip() in modes for key in life)


def _in_words(formula: Any) -> str:
    if isinstance(formula, Mapping):
        return ", ".join(f"{mode}={text}" for mode, text in formula.items()) or _NO_COVARIATES
    return _NO_COVARIATES if formula is None else str(formula)


def _suited(family: Family, formulas: dict[str, Any], laws: Collection[Family]) -> dict[str, Any]:
    """Its formulas, without those for the modes of other families. What suits none is left to be refused."""

    def suits(law: Family, formula: Any) -> bool:
        return not isinstance(formula, Mapping) or set(map(cause_label, formula)) <= set(causes_of(law))

    own = {k: x for k, x in formulas.items() if suits(family, x) or not any(suits(law, x) for law in laws)}
    return own or formulas


def _labelled_formulas(life: Any) -> dict[str, Any]:
    if isinstance(life, Mapping):
        pairs = [(str(label), text) for label, text in life.items()]
    else:
        pairs = [(_in_words(text), text) for text in listed(life)]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ModelError("give life at least one formula, and each only once. None stands for no covariates.")
    return dict(pairs)


def _effects_by_family(effects: Any, laws: Mapping[str, Family]) -> dict[str, dict[str, Mapping[str, Any]]]:
    """For each family, its distinct choices of effects, by their words."""
    choices = effects if isinstance(effects, list | tuple) else [effects]
    if not choices or not all(isinstance(choice, Mapping | None) for choice in choices):
        raise ModelError(f"effects must be a dict such as {{'shape': 'design'}}, or a list, not {effects!r}.")
    found: dict[str, dict[str, Mapping[str, Any]]] = {name: {} for name in laws}
    own = {name: [p.name for p in family.parameters] for name, family in laws.items()}
    for choice in (choice or {} for choice in choices):
        if any(isinstance(value, Mapping) for value in choice.values()):
            shares = _by_family("effects", choice, laws)
        else:
            refuse_unknown("parameter in effects", choice, dict.fromkeys(n for x in own.values() for n in x))
            shares = {name: {n: text for n, text in choice.items() if n in own[name]} for name in laws}
        for name in laws:
            share = shares.get(name, {})
            found[name]["; ".join(f"{parameter}: {text}" for parameter, text in share.items())] = share
    return found


def _by_family(what: str, given: Any, laws: Collection[str]) -> dict[str, Mapping[str, Any]]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(value, Mapping) for value in given.values()):
        raise ModelError(f"{what} must hold a dict for each family, as in {{'weibull': {{'shape': ...}}}}.")
    found = {key if key in laws else get_family(key).name: value for key, value in given.items()}
    refuse_unknown(f"family in {what}", found, laws)
    return found


def _shared_out(family: str, given: Mapping[str, Any], names: Mapping[Any, list[str]]) -> dict[Any, Any]:
    """For each model of a family, the settings of the parameters that it has. Each must suit some model."""
    unused = [name for name in given if not any(spelt(name, own) in own for own in names.values())]
    refuse_unknown(f"{family} parameter", unused, dict.fromkeys(n for own in names.values() for n in own))
    return {
        key: {name: value for name, value in respelt(given, own).items() if name in own}
        for key, own in names.items()
    }
