"""Which rows of a status column are failures. The coding is read or asked for, never guessed."""

import re
from enum import IntEnum
from typing import Any, NoReturn

import numpy as np

from bayescens.data import Mask
from bayescens.errors import DataError
from bayescens.io.reading import names
from bayescens.io.reading.numbers import MISSING, is_number
from bayescens.io.reading.table import Cells, Column, Integers, as_text, quoted
from bayescens.support.phrases import listed


class Kind(IntEnum):
    SURVIVOR = 0
    FAILURE = 1
    """At the row's time, or between its two ages."""
    LEFT = 2
    INTERVAL = 3
    EXACT = 4


_FAILURE_WORDS = (
    "f, fail, fails, failed, failure, event, dead, death, died, broken, exact, uncensored, observed"
)
SURVIVOR_WORDS = [
    "s",
    "susp",
    "suspended",
    "suspension",
    "censored",
    "right censored",
    "survived",
    "survivor",
    "surviving",
    "alive",
    "running",
    "still running",
    "working",
    "ok",
    "pass",
    "passed",
    "removed",
    "withdrawn",
    "runout",
    "run out",
    "not failed",
    "unfailed",
    "no failure",
    "no event",
]
_WORDS = {
    **dict.fromkeys(_FAILURE_WORDS.split(", "), Kind.FAILURE),
    **dict.fromkeys(SURVIVOR_WORDS, Kind.SURVIVOR),
    "left censored": Kind.LEFT,
}
# These are understood in a status column, but do not show that a column is one.
_KIND_WORDS = {
    **dict.fromkeys(("right", "rc", "right cens", "cens", "uf", "nf", "no fail"), Kind.SURVIVOR),
    **dict.fromkeys(("left censored", "left cens", "lc"), Kind.LEFT),
    **dict.fromkeys(("interval", "interval censored", "interval failure", "ic"), Kind.INTERVAL),
    "exact failure": Kind.FAILURE,
}
# "Left" may be a unit that left the test, unless its fellows or the bounds show otherwise.
_SIDES = {"left": Kind.LEFT, "l": Kind.LEFT, "i": Kind.INTERVAL, "r": Kind.SURVIVOR}
_INEXACT = (Kind.LEFT, Kind.INTERVAL)
_TRUTH = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False),
}
_OPPOSITE = {Kind.FAILURE: Kind.SURVIVOR, Kind.SURVIVOR: Kind.FAILURE}
_YES_BY_NAME = dict.fromkeys(names.MEANS_FAILED, Kind.FAILURE)
_YES_BY_NAME |= dict.fromkeys(names.MEANS_SURVIVED, Kind.SURVIVOR)
# These values, or some of them, may as well be sides or grades.
_LOOKALIKES = ({"left", "right"}, {"f", "c"}, {"s", "l", "r", "c"}, {"ic", "rc", "lc"})
_OTHER_NUMBERS = (
    "\nReplace a code for a left-censored or interval-censored unit with those words. If the column counts "
    "units, list failures and survivors in rows of their own, with a status and a count."
)
Coding = dict[str, Kind]


def code(value: Any) -> str:
    """One spelling for each value, so that 1, "1.0" and True are the same."""
    text = as_text(value).casefold().replace("\u2212", "-")
    text = {"true": "1", "false": "0"}.get(text, text)
    if whole := re.fullmatch(r"(-?\d+)[.,]0*", text):
        return whole[1]
    return " ".join(re.sub(r"(?<=\w)[-_](?=\w)", " ", text).split())


def is_word(text: str) -> bool:
    """Whether a value says by itself what became of a unit."""
    return code(text) in _WORDS


def is_truth(text: str) -> bool:
    return code(text) in _TRUTH


def is_kind(text: str) -> bool:
    return code(text) in _WORDS.keys() | _KIND_WORDS.keys() | {"c", "left"}


def codes(column: Column) -> set[str]:
    """The column's values. A status has few, so a thousand are enough to judge it by."""
    return {code(text) for text in column.levels[0][:1000]}


def row_codes(column: Column) -> Cells:
    texts, rows = column.levels
    return np.array([code(text)[:40] for text in texts], str)[rows]


def plain_kinds(present: set[str]) -> Coding:
    """What the values say, if they can only be a status. Pass and fail may be results of another test."""
    words = {**_WORDS, **_kind_words(present, bounded=False), "c": Kind.SURVIVOR}
    if not present <= words.keys() or any(present <= other for other in _LOOKALIKES):
        return {}
    return {value: words[value] for value in present - {"ok", "pass", "passed", "removed"}}


def survivor_codes(column: Column) -> list[str]:
    """The values that mean a survivor by themselves or by their column's name."""
    present = codes(column)
    try:
        coding = _evident(column, present, _kind_words(present, bounded=False))
    except DataError:
        return []
    return [value for value in present if coding.get(value) == Kind.SURVIVOR]


def may_mean_inexact(column: Column, survivor: Mask) -> bool:
    """Whether these rows' status might say no more than that they are censored in some way."""
    texts, rows = column.levels
    return all(code(texts[k]) in {*_TRUTH, "censored", "cens", "c"} for k in np.unique(rows[survivor]))


def _kind_words(present: set[str], bounded: bool) -> Coding:
    words = dict(_KIND_WORDS)
    if bounded or present & {"right", "interval"}:
        words["left"] = Kind.LEFT
    if (bounded and present & {"l", "i"}) or present >= {"l", "r"}:
        words |= _SIDES
    return {value: words[value] for value in present & words.keys()}


def _coding(column: Column, present: set[str], named: Coding, customary: Coding, bounded: bool) -> Coding:
    agrees = all(
        value in customary and (customary[value] == Kind.SURVIVOR) == (kind == Kind.SURVIVOR)
        for value, kind in named.items()
    )
    if customary and agrees:
        return customary
    words = _kind_words(present, bounded)
    coding = _completed(named, present, words) if named else _evident(column, present, words)
    for value, kind in words.items():
        # To call a left-censored unit failed does not make its time exact.
        if kind in _INEXACT and named.get(value) != Kind.SURVIVOR:
            coding[value] = kind
    has_intervals = Kind.INTERVAL in coding.values()
    return {
        value: Kind.EXACT if kind == Kind.FAILURE and (has_intervals or value.startswith("exact")) else kind
        for value, kind in coding.items()
    }


def kinds(
    column: Column, failed: Any, censored: Any, customary: Coding, bounded: bool
) -> tuple[Integers, str]:
    """The kind of each row, and the coding in words. `customary` is that of the tool whose layout it is."""
    texts, rows = column.levels
    codes = [code(text) for text in texts]
    present = set(codes)
    coding = _coding(column, present, named_coding(failed, censored), customary, bounded)
    unknown = np.array([value not in coding for value in codes], bool)
    missing = np.array([value in MISSING for value in codes], bool)
    cure = "Fill it in. If such cells are survivors, say so, as in failed='x', censored=''."
    column.refuse((unknown & missing)[rows], "gives no status", cure)
    shown = ", ".join(quoted(text) for text in sorted(texts[:8])) + (", ..." if len(texts) > 8 else "")
    column.refuse(
        unknown[rows],
        "may mean a failure or a survivor",
        f"The column holds {shown}. Correct the cell, or give all values that mean a failure in failed= and "
        "the others in censored=." + (_OTHER_NUMBERS if all(map(is_number, present)) else ""),
    )
    failures = sorted(value or "empty" for value in present if coding[value] in (Kind.FAILURE, Kind.EXACT))
    legend = f"{', '.join(failures[:5])} = failure" if failures else "no failures"
    if inexact := sorted(value for value in present if coding[value] in _INEXACT):
        meanings = [f"{value} = {coding[value].name.lower()}-censored" for value in inexact]
        legend = ", ".join([legend, *meanings] if failures else meanings)
    return np.array([coding[value] for value in codes], np.int64)[rows], legend


def named_coding(failed: Any, censored: Any) -> Coding:
    coding: Coding = {}
    for given, kind in ((failed, Kind.FAILURE), (censored, Kind.SURVIVOR)):
        for value in [] if given is None else listed(given):
            if coding.setdefault(code(value), kind) != kind:
                raise DataError(f"{value!r} is in both failed= and censored=. Keep it in one.")
    return coding


def _completed(named: Coding, present: set[str], words: Coding) -> Coding:
    """Where only one side is named, the other is the one value left, or the words that say so."""
    sides = set(named.values())
    if len(sides) == 2:
        return dict(named)
    other, rest = _OPPOSITE[sides.pop()], present - set(named)
    known = _WORDS | words
    worded = {value: known[value] for value in rest if known.get(value) in (other, *_INEXACT)}
    if len(rest) == 1 and not worded:
        (last,) = rest
        is_pair = {last, *named} in ({"1", "0"}, {"yes", "no"}, {"y", "n"}, {"t", "f"})
        if is_pair or (present & set(named) and last not in MISSING and last not in _WORDS):
            return {**named, last: other}
    return {**named, **worded}


def _evident(column: Column, present: set[str], words: Coding) -> Coding:
    """The coding that the values and the header settle between them."""
    if legend := _legend(column.name):
        return _completed(legend, present, words)
    yes = _YES_BY_NAME.get(names.stem(column.name))
    if re.search(r"[=:]", column.name) and not re.search(r"1 ?[=:] ?(yes|true)", column.name.casefold()):
        yes = None
    truths, worded = present & _TRUTH.keys(), {value: _WORDS[value] for value in present & _WORDS.keys()}
    # F is a failure beside S, but false beside T.
    if truths - {"f"} or (present == {"f"} and yes is not None):
        if worded.keys() - {"f"}:
            return worded
        if yes is None or truths == {"f"}:
            _ask(column, present)
        return {value: yes if _TRUTH[value] else _OPPOSITE[yes] for value in truths}
    coding = worded | words
    # C is "censored" beside failures, but may be "complete" beside survivors.
    if set(coding.values()) - set(_INEXACT) == {Kind.FAILURE}:
        coding["c"] = Kind.SURVIVOR
    return coding


def _legend(name: str) -> Coding:
    """The coding in a header such as "status (1 = failed)"."""
    pairs = re.findall(r"(\w+) ?[=:] ?([^\W\d]+(?:[ -][^\W\d]+\b(?! ?[=:]))*)", name[:200])
    return {code(value): _WORDS[code(word)] for value, word in pairs if _WORDS.get(code(word)) in _OPPOSITE}


def _ask(column: Column, present: set[str]) -> NoReturn:
    values = sorted(present - MISSING)[:8]
    codes = ["1", "0"] if present <= {"0", "1"} else values[:3]
    choices = " or ".join(f"failed={value if value.isdecimal() else repr(value)}" for value in codes)
    raise DataError(
        f"the status in {column} is ambiguous: it holds {', '.join(map(quoted, values))}, and its name "
        f"does not say which value is a failure.\nGive that value, as in {choices}."
        + (_OTHER_NUMBERS if len(values) > 2 and all(map(is_number, values)) else "")
    )
