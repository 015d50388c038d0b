"""The column of causes of failure, which may also be what tells failures from survivors."""

import re
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from bayescens.data import Causes, Mask
from bayescens.io.reading import covariate_cells, numbers, status
from bayescens.io.reading.status import Kind
from bayescens.io.reading.table import Column, Integers, Table, first_few, quoted


class Says(Enum):
    """What a cell says by itself."""

    LABEL = auto()
    UNKNOWN = auto()
    """A failure whose cause was not found."""
    NOTHING = auto()
    SURVIVOR = auto()
    LIKELY_SURVIVOR = auto()
    """As 0 does in R's codes. But modes may be counted from 0, and a car's suspension fails."""
    EITHER = auto()
    """As S does, which stands for a suspension in one table and for a surge in the next."""


_UNKNOWN = (
    "unknown, unk, not known, n/k, ?, ??, ???, masked, undetermined, not determined, unidentified, "
    "unspecified, unclassified, unknown cause, cause unknown, tbd, fail, failed, failure"
)
_SURVIVOR = "cens, censor, censoring, right cens, no fail, in service, event free, end of test"
_WORDS = {
    **dict.fromkeys(_UNKNOWN.split(", "), Says.UNKNOWN),
    **dict.fromkeys([*numbers.MISSING, "#n/a", "#nv", "missing", "_", "--"], Says.NOTHING),
    **dict.fromkeys([*status.SURVIVOR_WORDS, *_SURVIVOR.split(", ")], Says.SURVIVOR),
    **dict.fromkeys(("0", "none", "suspension"), Says.LIKELY_SURVIVOR),
    **dict.fromkeys(("s", "c", "right", "rc", "nf", "uf", "no", "+", "-1"), Says.EITHER),
}
_OF_SURVIVAL = re.compile(r"\bcens|zensiert|suspended|surviv|running|alive|withdr|not fail|no fail|follow up")
_DOUBTFUL = (Says.LIKELY_SURVIVOR, Says.EITHER)
_WHOLE = re.compile(r"(-?\d+)[.,]0*")


def _says(text: str) -> Says:
    code = status.code(text).removesuffix(".")
    return _WORDS.get(code, Says.EITHER if _OF_SURVIVAL.search(code) and code[0] != "'" else Says.LABEL)


def _label(text: str) -> str:
    """A code is the same label whether or not a spreadsheet gave it decimals."""
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else covariate_cells.unmarked(text)


def marked_cause(label: str | None) -> str:
    """The cell that reads back as this cause."""
    if label is None:
        return ""
    if _says(label) is not Says.LABEL or _label(label) != label:
        return "'" + label
    return label if label.isdecimal() else covariate_cells.marked(label)


def marks_survivors(column: Column) -> bool:
    return any(_says(text) in (Says.SURVIVOR, Says.LIKELY_SURVIVOR) for text in column.levels[0])


class CauseColumn:
    """A column of causes. `named` has those of its values that the user gave in failed= or censored=."""

    def __init__(self, column: Column, named: status.Coding) -> None:
        self.column, self.named = column, named
        self.texts, self._rows = column.levels
        self._codes = list(map(status.code, self.texts))
        self._said = list(map(_says, self.texts))

    def _where(self, test: Callable[[str, Says], bool]) -> Mask:
        """The rows whose code, and what it says, pass a test."""
        return np.array(list(map(test, self._codes, self._said)), bool)[self._rows]

    def _saying(self, *meanings: Says) -> Mask:
        return np.array([says in meanings for says in self._said], bool)[self._rows]

    def _named_as(self, kind: Kind) -> Mask:
        return self._where(lambda code, _: self.named.get(code) is kind)

    def kinds(self, must_have_failed: Mask) -> tuple[Integers, str]:
        """The kind of each row, where nothing else tells it, and the coding in words."""
        coding = self._coding()
        open_rows = self._where(lambda code, _: code not in coding)
        if (undecided := open_rows & ~(must_have_failed & self._saying(Says.NOTHING))).any():
            self._ask(undecided)
        survived = self._where(lambda code, _: coding.get(code) is Kind.SURVIVOR)
        marks = sorted(code or "empty" for code, kind in coding.items() if kind is Kind.SURVIVOR)
        legend = f"{first_few(marks, 5)} = survivor" if marks else "no survivors"
        return np.where(survived, Kind.SURVIVOR, Kind.FAILURE), legend

    def _coding(self) -> status.Coding:
        """The kind of each value that is not in doubt."""
        said = dict(zip(self._codes, self._said, strict=True))
        named = {code: self.named[code] for code in said if code in self.named}
        left = {code: says for code, says in said.items() if code not in named}
        survivors = [code for code, kind in named.items() if kind is Kind.SURVIVOR]
        meanings = {Says.SURVIVOR: Kind.SURVIVOR, Says.UNKNOWN: Kind.FAILURE}
        # A list of the labels that are failures says that other labels may not be.
        if not any(said[code] is Says.LABEL for code in named if code not in survivors):
            meanings[Says.LABEL] = Kind.FAILURE
        marks = [code for code, says in left.items() if says in (Says.SURVIVOR, Says.LIKELY_SURVIVOR)]
        if len(marks) == 1 and not survivors:
            meanings[Says.LIKELY_SURVIVOR] = Kind.SURVIVOR
        if survivors and all(said[code] is not Says.NOTHING for code in survivors):
            meanings[Says.NOTHING] = Kind.FAILURE
        return named | {code: meanings[says] for code, says in left.items() if says in meanings}

    def _ask(self, undecided: Mask) -> None:
        level = self._rows[undecided.argmax()]
        value = repr(self.texts[level]) if len(self.texts[level]) <= 40 else quoted(self.texts[level])
        cause = "of unknown cause" if self._said[level] is Says.NOTHING else "by that cause"
        self.column.refuse(
            undecided & (self._rows == level),
            f"may mean a survivor, or a failure {cause}",
            f"For survivors, give censored={value}. For failures, give failed={value}. Each takes a list.\n"
            "If another column tells them apart, name it with status=.",
        )

    def labels(self, survived: Mask, has_status: bool) -> Causes:
        """Each row's cause. `has_status` is whether a column was read as the status."""
        self._refuse_lost(survived)
        self.column.refuse(
            survived & (self._saying(Says.LABEL) & ~self._named_as(Kind.SURVIVOR)),
            "is a cause of failure, but the row is a survivor",
            "Correct one of them. A survivor's cell is empty, or says censored.",
        )
        unnamed = ~survived & ~self._named_as(Kind.FAILURE)
        is_shared = np.isin(self._rows, self._rows[survived]) & ~self._where(lambda code, _: code == "none")
        self.column.refuse(
            unnamed & (self._saying(Says.SURVIVOR) | (is_shared & self._saying(*_DOUBTFUL))),
            "marks a survivor, but the row is a failure",
            "Correct one of them. Write unknown where the cause was not found. If it is the name of a cause, "
            "put an apostrophe before it in the failures' rows.",
        )
        if not has_status and not survived.any():
            # Equal bounds, or a row of removals, would pass a survivor off as a failure by the cause 0.
            doubtful = unnamed & self._where(lambda code, _: code in ("0", "suspension"))
            if doubtful.any():
                self._ask(doubtful)
        labels = [
            None if says in (Says.UNKNOWN, Says.NOTHING) or status.code(text) == "none" else _label(text)
            for text, says in zip(self.texts, self._said, strict=True)
        ]
        return np.where(survived, np.array(None), np.array(labels, object)[self._rows])

    def _refuse_lost(self, survived: Mask) -> None:
        """A cell that was lost would pass for an unknown cause."""
        if self.column.absent is not None:
            cure = "Give the row all its cells, with unknown where the cause was not found."
            self.column.refuse(self.column.absent & ~survived, "is missing, as the row ends early", cure)
        broken = self._where(lambda code, says: says is Says.LABEL and covariate_cells.is_error(code.upper()))
        self.column.refuse(broken, "gives no cause", "Fill it in, or write unknown.")


def refuse_unread(table: Table, column: Column) -> None:
    """Stop where a workbook's cell does not hold the cause that it shows."""
    if table.is_workbook and column.is_text:
        column.refuse(np.strings.startswith(column.cells, "="), "is a formula", numbers.UNSAVED_FORMULA)
        covered = np.zeros(column.rows.max(initial=0) + 1, bool)
        for top, bottom, left, right in table.merged:
            if left < column.position <= right and (bottom > top + 1 or left + 1 < column.position):
                covered[top + 1 : bottom + 1] = True
        cure = "Unmerge the cells, and give each row its own cause."
        column.refuse(covered[column.rows] & (column.cells == ""), "is part of a merged cell", cure)
