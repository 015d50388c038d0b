"""Numbers as people write them: decimal commas, digit groups, and marks such as 23+."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import Mask
from bayescens.errors import DataError
from bayescens.io.reading.table import BLOCK, Cells, Column, quoted

MISSING = frozenset({"", "na", "n/a", "nan", "<na>", "null", "none", ".", "-", "–", "—", "*"})
UNSAVED_FORMULA = "The formula has no saved result. Open the workbook in a spreadsheet program, and save it."
_SPACERS = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(
    rf"[<>]? ?[-+\u2212]?(?:(?:\d{{1,3}}(?:[{_SPACERS}.,]\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eE][-+]?\d+)? ?\+?"
)


def is_number(text: str) -> bool:
    """Whether the text is a number under some convention."""
    return len(text) < 100 and _NUMBER.fullmatch(text) is not None


def split_marks(column: Column) -> tuple[Column, Mask, Mask]:
    """The times without their marks, the survivors (23+ or >23), and the left-censored (<23)."""
    if not column.is_text:
        return column, np.zeros(len(column.cells), bool), np.zeros(len(column.cells), bool)
    cells = column.cells
    beyond = np.strings.endswith(cells, "+") | np.strings.startswith(cells, ">")
    before = np.strings.startswith(cells, "<") & (cells != "<NA>")
    cure = "Write 23+ for a survivor, or <23 for an earlier failure."
    column.refuse(beyond & before, "is not a time", cure)
    if beyond.any() or before.any():
        cells = np.strings.strip(np.strings.lstrip(np.strings.rstrip(cells, "+"), "<>"))
        column = replace(column, cells=cells)
    return column, beyond, before


def _written(column: Column) -> Cells:
    """The cells whose reading depends on the decimal mark. The rest are blanked."""
    return column.cells if column.stored is None else np.where(column.stored, "", column.cells)


def _evidence(cells: Cells) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """For each mark: the cells that prove it to be the decimal mark, and those like 1,234 that cannot."""
    length = np.strings.str_len(cells)
    last = {mark: np.strings.rfind(cells, mark) for mark in _OTHER}
    proof, doubt = {mark: np.zeros(len(cells), bool) for mark in _OTHER}, {}
    for mark, other in _OTHER.items():
        closing = (last[mark] > last[other]) & (length > 1)
        doubt[mark] = closing & (last[other] < 0) & (length - last[mark] == 4)
        if not closing.any():
            continue
        repeated = np.strings.find(cells, mark) < last[mark]
        doubt[mark] &= ~repeated & (last[mark] >= 1) & (last[mark] <= 3) & ~np.strings.startswith(cells, "0")
        proof[mark] |= closing & ~repeated & ~doubt[mark]
        proof[other] |= closing & repeated
    return proof, doubt


def decimal_mark(columns: Sequence[Column], delimiter: str | None) -> str:
    """The decimal mark that the numbers themselves show."""
    proven: dict[str, str] = {}
    doubted: dict[str, str] = {}
    for column in (column for column in columns if column.is_text):
        cells = _written(column)
        proof, doubt = _evidence(cells)
        if delimiter == "," or (delimiter != ";" and not _points_may_group(cells, doubt["."])):
            del doubt["."]
        for found, masks in ((proven, proof), (doubted, doubt)):
            for mark, mask in masks.items():
                _note_first(found, mark, column, mask)
    if len(proven) == 2:
        raise DataError(
            f"{proven['.']} has a decimal point, but {proven[',']} has a decimal comma.\n"
            "Write all numbers the same way."
        )
    if doubted and not proven:
        mark, cell = doubted.popitem()
        raise DataError(
            f"{cell} is ambiguous: {mark!r} may mark decimals or thousands.\n"
            f"Give decimal={mark!r} for decimals, or decimal={_OTHER[mark]!r} for thousands."
        )
    return next(iter(proven), ".")


def _note_first(found: dict[str, str], mark: str, column: Column, mask: Mask) -> None:
    """Keep the first number that the mask selects. Cells that are not numbers are refused later."""
    for index in np.flatnonzero(mask)[:100].tolist():
        if mark not in found and is_number(column.cells[index]):
            found[mark] = f"{column.place(index)}: {quoted(column.cells[index])}"


def _points_may_group(cells: Cells, doubtful: Mask) -> bool:
    """Whether the column is like 850, 990, 1.020, where decimals would be the odd reading."""
    if not doubtful.any():
        return False
    whole = cells[np.strings.isdecimal(cells)].astype(float)
    if not len(whole) or not 100 <= whole.max() < 1000:
        return False
    return bool(_floats(cells[doubtful])[0].max() < whole.max())


def _floats(cells: Cells) -> tuple[Floats, Mask]:
    """The values, with NaN for a missing one, and the cells that are not numbers."""
    faulty = np.strings.find(cells, "_") >= 0
    try:
        return cells.astype(float), faulty
    except ValueError:
        values = np.full(len(cells), np.nan)
    for index, text in enumerate(cells.tolist()):
        if text.casefold() not in MISSING:
            try:
                values[index] = float(text.replace("\u2212", "-").replace("∞", "inf"))
            except ValueError:
                faulty[index] = True
    return values, faulty


def _plain(cells: Cells, decimal: str) -> tuple[Cells, Mask]:
    """The cells as Python writes numbers, and those whose digits are wrongly grouped."""
    separators = _SPACERS + _OTHER[decimal]
    faulty = np.zeros(len(cells), bool)
    used: set[str] = set()
    for start in range(0, len(cells), BLOCK):
        characters = "".join(cells[start : start + BLOCK].tolist())
        used.update(separator for separator in separators if separator in characters)
    if used:
        grouped = re.compile(rf"[1-9]\d{{0,2}}([{separators}])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d*)?")
        places = np.flatnonzero(np.any([np.strings.find(cells, mark) >= 0 for mark in used], axis=0))
        texts = cells[places].tolist()
        faulty[places] = [text not in MISSING and not grouped.fullmatch(text) for text in texts]
    for separator in used:
        cells = np.strings.replace(cells, separator, "")
    return (cells if decimal == "." else np.strings.replace(cells, ",", ".")), faulty


def _parsed(column: Column, decimal: str) -> tuple[Floats, Mask]:
    """The values, with NaN for a missing one, and the cells that are not numbers."""
    cells, faulty = _plain(_written(column), decimal)
    if column.stored is not None:
        cells = np.where(column.stored, column.cells, cells)
    present, found = (cells != "") & ~faulty, np.full(len(cells), np.nan)
    found[present], faulty[present] = _floats(cells if present.all() else cells[present])
    return found, faulty


def strict(column: Column, decimal: str) -> Floats:
    """The numbers of a column that is used, with NaN where one is missing. Other text is refused."""
    if not column.is_text:
        return column.cells
    found, faulty = _parsed(column, decimal)
    if faulty.any():
        column.refuse(faulty, "is not a number", _cure(column.cells[faulty.argmax()], decimal))
    return found


def lenient(column: Column, decimal: str = ".") -> Floats:
    """The numbers of a column that may have no use, with NaN for stray text, and throughout for words."""
    if not column.is_text:
        return column.cells
    if decimal not in column.parsed:
        found = np.full(len(column.cells), np.nan) if holds_words(column) else _unmarked(column, decimal)
        found.flags.writeable = False
        column.parsed[decimal] = found
    return column.parsed[decimal]


def _unmarked(column: Column, decimal: str) -> Floats:
    """The numbers without marks such as 23+, under any decimal mark that they prove."""
    column = replace(column, cells=np.strings.lstrip(np.strings.rstrip(column.cells, "+"), "<> "))
    proof, _ = _evidence(_written(column))
    return _parsed(column, next((mark for mark in proof if proof[mark].any()), decimal))[0]


def known(column: Column, decimal: str = ".") -> Floats:
    """As `lenient`, without the NaNs."""
    found = lenient(column, decimal)
    return found[~np.isnan(found)]


def holds_words(column: Column) -> bool:
    """Whether most of the first cells that are filled are not numbers."""
    texts = column.sample if column.is_text else []
    filled = [text for text in texts if text.casefold() not in MISSING and "inf" not in text.lower()]
    return 2 * sum(map(is_number, filled)) < len(filled)


def _cure(text: str, decimal: str) -> str:
    if text.startswith("="):
        return UNSAVED_FORMULA
    if re.search(r"\d[-/.]\w+[-/.]\d|\d:\d", text):
        return "Give ages as plain numbers in one unit, not as dates or clock times."
    if is_number(text) and _OTHER[decimal] in text:
        return f"The decimal mark is taken to be {decimal!r}. Correct the cell, or give decimal=."
    return "Correct the cell, or delete the row if it is not data. Units belong in the header."
