"""The columns of a data file that formulas name, so that a user need not list them again."""

from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any

from bayescens.errors import DataError, ModelError, unknown_name
from bayescens.formulas.terms import terms_of
from bayescens.formulas.tokens import Token, tokens_of
from bayescens.io.reading import names
from bayescens.io.reading.reader import _file_table
from bayescens.support.files import FilePath, expanded
from bayescens.support.phrases import listed


def wanted_covariates(
    path: FilePath, options: Mapping[str, Any], formulas: Iterable[Any], labels: Collection[str] = ()
) -> Any:
    """The `covariates` for `read`: those among its `options`, and whatever else the formulas name.

    `labels` are covariates that do not come from the file. Raises ModelError for a formula that cannot be
    read or that names no column of the file, and DataError for one that names the units' times or status.
    """
    given, texts = options.get("covariates"), [text for text in formulas if isinstance(text, str)]
    if not texts and given is None:
        return None
    header = _header(path, options)
    if not isinstance(given, Mapping):
        keys = [] if given is None else listed(given)
        if not all(type(key) in (str, int) for key in keys):
            return given  # for `read` to refuse
        given = {str(key): str(key) for key in keys}
    found = {_own_name(name, header) if name == key else name: key for name, key in given.items()}
    stated = set(found)
    for text in texts:
        known = list(dict.fromkeys([*found, *labels, *header.values()]))
        for word in _words(text, known):
            if word.value not in (*found, *labels):
                _check_column(text, word, list(header.values()), known)
                found[word.value] = word.value
    _refuse_outcomes([name for name in found if name not in stated], found, header, options)
    return found or None


def _header(path: FilePath, options: Mapping[str, Any]) -> dict[str, str]:
    """The columns' names, by their numbers. A pipe has none, since it can be read only once."""
    if not expanded(path).is_file() or options.get("decimal") not in (None, ".", ","):
        return {}
    times = [options[role] for role in ("time", "lower", "upper") if role in options]
    table = _file_table(path, times, *map(options.get, ("sheet", "delimiter", "decimal", "encoding")))
    return {str(column.position): column.name for column in table.columns if column.name}


def _own_name(key: str, header: Mapping[str, str]) -> str:
    """The name of a column that may be given by its number."""
    return key.strip() if key in header.values() else header.get(key, key.strip())


def _words(text: str, known: list[str]) -> list[Token]:
    """The covariates of a formula, in which the known names may stand with their spaces and brackets."""
    words = [token for token in tokens_of(text, known) if token.kind == "column"]
    terms_of(text, dict.fromkeys([*known, *(word.value for word in words)]))
    return words


def _refuse_outcomes(
    inferred: list[str], found: Mapping[str, Any], header: Mapping[str, str], options: Mapping[str, Any]
) -> None:
    """A covariate has no other use, so taking the only status as one would turn survivors into failures."""
    taken = [key for key in found.values() if isinstance(key, str)]
    left = {names.role(c) for c in header.values() if not any(names.same(c, key) for key in taken)}
    for name, column in product(inferred, header.values()):
        role = names.role(column)
        if names.same(column, name) and role and role not in left and role not in options:
            raise DataError(
                f"a formula names {name!r}, which looks like the {role} of the units. If it is a condition, "
                f"say so with covariates={name!r}."
            )


def _check_column(text: str, word: Token, header: list[str], known: list[str]) -> None:
    if not header or word.value in header:
        return
    meant = [column for column in header if names.same(column, word.value)]
    if not meant:
        raise ModelError(f"in the formula {text!r}: {unknown_name('column', word.value, known)}")
    if "`" not in meant[0]:
        # The full name may show what the short one hides, as Temp (K) does in arrhenius(temp).
        _words(f"{text[: word.start]}`{meant[0]}`{text[word.end :]}", known)
