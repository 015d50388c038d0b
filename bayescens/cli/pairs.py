"""The values of flags that take NAME=VALUE, where a name or a label may itself hold "=" or a comma."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from bayescens.covariates import Covariates, Steps, Value, levels_of
from bayescens.errors import ModelError, unknown_name
from bayescens.families.spelling import split_texts
from bayescens.support.phrases import parse, parse_literally

_STEPS = r"(?:Steps\()?\{.*?\}\)?"
_QUOTED = r"""'[^']*'|"[^"]*\""""


def by_parameter(flag: str, texts: list[str]) -> dict[str, str]:
    """The priors or the numbers of a flag, by parameter or coefficient."""
    return _once(flag, ((text, *_parameter_and_value(text)) for text in texts))


def by_name(flag: str, texts: list[str]) -> dict[str, str]:
    """Any texts, by names that hold no "="."""
    return _once(flag, ((text, *text.partition("=")[::2]) for text in texts))


def life_by_mode(text: str, modes: Collection[str]) -> str | dict[str, str]:
    """A formula as it is, or for competing modes those of a list such as ``wear=log(kv), surge=rh``."""
    start = re.compile(rf"""(["']?)({_any_of(modes, "[A-Za-z0-9_]+")})\1\s*=(?!=)""")
    if not modes or not start.match(text.strip()):
        return text
    found: list[list[str]] = []
    for piece in split_texts(text):
        if named := start.match(piece):
            found.append([named[2], piece[named.end() :]])
        elif found:
            found[-1][1] += f", {piece}"
    return _once("--life", ((text, mode, own) for mode, own in found)) or text


def covariate_sources(texts: list[str]) -> dict[str, Any]:
    """`covariates=` for `read`, from NAME, NAME=COLUMN, NAME=NUMBER and NAME={0: 2, 250: 3}."""
    pairs = [(text, *(text.partition("=")[::2] if "=" in text else (text, text))) for text in texts]
    sources = _once("--covariate", pairs).items()
    return {name: text if text == name else _number_or_steps(text) for name, text in sources}


def condition(flag: str, texts: list[str], covariates: Covariates) -> dict[str, Value]:
    """One value for each of some covariates, from texts such as ``celsius=40,volts=3.3``."""
    pairs = ((text, *pair) for text in texts for pair in _pairs_in(text, covariates))
    return {name: _value(flag, name, text, covariates) for name, text in _once(flag, pairs).items()}


def conditions(texts: list[str], covariates: Covariates) -> list[dict[str, Value]]:
    """Those of --at. A covariate that comes again begins another, and one that comes once holds for all."""
    found: list[dict[str, Value]] = []
    for part in (condition("--at", [text], covariates) for text in texts):
        if not found or found[-1].keys() & part:
            found.append({})
        found[-1] |= part
    uses = Counter(name for each in found for name in each)
    shared = {name: value for each in found for name, value in each.items() if uses[name] == 1}
    return [{name: (shared | each)[name] for name in uses if name in shared | each} for each in found]


def _once(flag: str, pairs: Iterable[tuple[str, str, str]]) -> dict[str, str]:
    found = {}
    for text, name, value in pairs:
        if not name.strip() or not value.strip() or name.strip() in found:
            raise ModelError(f"{flag} takes NAME=VALUE, once for each name, not {text!r}.")
        found[name.strip()] = value.strip()
    return found


def _parameter_and_value(text: str) -> tuple[str, str]:
    """The text, split at the first "=" that a prior or a number follows, or else outside brackets."""
    splits = [(text[:k], text[k + 1 :]) for k, sign in enumerate(text) if sign == "="]
    for name, value in splits:
        for read in (float, parse):
            with suppress(ValueError):
                read(value)
                return name, value
    closed = (pair for pair in splits if sum(map(pair[0].count, "([")) == sum(map(pair[0].count, ")]")))
    return next(closed, ("", ""))


def _pairs_in(text: str, covariates: Covariates) -> Iterator[tuple[str, str]]:
    """Each name and value of a list. The data's own names and labels are matched first, and whole."""
    names = _any_of(covariates, "[^=]*")
    while True:
        if not (start := re.match(rf"\s*({names})\s*=\s*", text)):
            yield text, ""
            return
        name, rest = start[1].strip(), text[start.end() :]
        values = _any_of(_labels(name, covariates), _STEPS, _QUOTED, ".*?")
        end: Any = re.match(
            rf"({values})\s*(?:$|,(?=\s*(?:{_any_of(covariates, '[^,=]+')})\s*=))", rest, re.S
        )
        yield name, end[1]
        if not (text := rest[end.end() :]).strip():
            return


def _any_of(words: Iterable[str], *forms: str) -> str:
    return "|".join([*map(re.escape, sorted(words, key=len, reverse=True)), *forms])


def _labels(name: str, covariates: Covariates) -> list[str]:
    return [x for x in levels_of(covariates, name) if isinstance(x, str)] if name in covariates else []


def _value(flag: str, name: str, text: str, covariates: Covariates) -> Value:
    if not covariates:
        raise ModelError(f'{flag} needs a formula of the covariates, as in --life "log(volts)".')
    if name not in covariates:
        raise ModelError(unknown_name(f"covariate in {flag}", name, covariates))
    labels = _labels(name, covariates)
    if text in labels or (labels and not re.fullmatch(_STEPS, text)):
        return text[1:-1] if text not in labels and re.fullmatch(_QUOTED, text) else text
    if isinstance(value := _number_or_steps(text), str):
        raise ModelError(
            f"{flag} needs one plain number for {name}, or steps such as {{0: 2, 250: 3}}, not {text!r}."
        )
    return value


def _number_or_steps(text: str) -> Value:
    """A text that is neither stays as it is. Steps are read as literals, and never run."""
    if re.fullmatch(_STEPS, text):
        try:
            (profile,) = parse_literally(f"Steps({text})" if text.startswith("{") else text)[1]
        except ValueError:
            raise ModelError(
                f"cannot read the steps {text}. Write {{0: 2, 250: 3}}, with any labels in quotes."
            ) from None
        return Steps(profile)
    with suppress(ValueError):
        return float(text)
    return text
