"""From text to cells: which delimiter a file uses, and the splitting."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from bayescens.errors import DataError
from bayescens.io.reading import limits, names
from bayescens.io.reading.numbers import is_number
from bayescens.io.reading.table import BLOCK, TEXT, Cells, Grid

SPACE, GAP, WHOLE_LINE = " ", "  ", "\n"
_CANDIDATES = ("\t", ";", "|", ",", SPACE, GAP, WHOLE_LINE)
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t\n]+(?: [(\[][^)\]]{0,80}[)\]]| \+(?!\S))?)')
_NOT_PLAIN = re.compile(r'["(\[+#]|[^\x00-\x7f]')
_LONG_CELL_CURE = "Look for an unclosed quotation mark, or say how the file is split with delimiter=."


def split(text: str, delimiter: str | None, decimal: str | None) -> Grid:
    delimiter = _checked(delimiter) if delimiter is not None else _detected(text[:200_000], decimal)
    raw = text.encode(errors="replace")
    _check_size(raw, delimiter)
    # StringIO would hold four bytes for each character.
    records = _records(io.TextIOWrapper(io.BytesIO(raw), "utf-8", newline="\n"), delimiter)
    return _grid(_without_open_quotes(records, delimiter) if '"' in text else records, delimiter)


def _check_size(raw: bytes, delimiter: str) -> None:
    """Count the cells before they are split, as a line is split whole and each cell then takes 60 bytes."""
    if len(raw) > limits.CELLS:
        limits.check(_cell_count(raw, delimiter, 0, len(raw)), limits.CELLS, "cells")
    # A line with too many cells has at least as many bytes, and so holds one of these places.
    end = 0
    for place in range(0, len(raw), limits.ROWS):
        if place >= end:
            start, end = raw.rfind(b"\n", 0, place) + 1, raw.find(b"\n", place) + 1 or len(raw)
            limits.check_list(_cell_count(raw, delimiter, start, end), "values on one line")


def _cell_count(raw: bytes, delimiter: str, start: int, end: int) -> int:
    """The cells in a stretch of lines. Quotation marks are not heeded."""
    if delimiter not in (SPACE, GAP):
        marks = {delimiter.encode(errors="replace"), b"\n"}
        return 1 + sum(raw.count(mark, start, end - 1) for mark in marks)
    codes = np.frombuffer(raw, np.uint8)[start:end]
    blanks = (codes[at : at + BLOCK + 1] <= ord(" ") for at in range(0, len(codes), BLOCK))
    return int(codes[0] > ord(" ")) + sum(int(np.count_nonzero(blank[:-1] > blank[1:])) for blank in blanks)


def _grid(records: Iterable[list[str]], delimiter: str) -> Grid:
    widths: list[int] = []

    def measured() -> Iterator[list[str]]:
        for record in records:
            widths.append(len(record))
            yield record

    cells = map(str.strip, chain.from_iterable(measured()))
    parts: list[Cells] = [np.empty(0, TEXT)]
    while block := list(islice(cells, BLOCK)):
        limits.check(max(map(len, block)), limits.CELL_LENGTH, "characters in a cell", _LONG_CELL_CURE)
        limits.check((len(parts) - 1) * BLOCK + len(block), limits.CELLS, "cells")
        parts.append(np.array(block, TEXT))
    return Grid(np.concatenate(parts), np.array(widths, np.int64), delimiter)


def _checked(delimiter: str) -> str:
    if delimiter in ("tab", "\\t"):
        return "\t"
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r':
        raise DataError(f"delimiter must be one character, such as ',' or ';' or ' ', not {delimiter!r}.")
    return delimiter


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == SPACE:
        yield from map(_split_at_spaces, lines)
    elif delimiter == GAP:
        yield from (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    elif delimiter == WHOLE_LINE:
        yield from ([line.strip().strip('"')] for line in lines)
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise DataError(
                f"row {reader.line_num} cannot be split into cells: {error}.\n{_LONG_CELL_CURE}"
            ) from None


def _split_at_spaces(line: str) -> list[str]:
    if not _NOT_PLAIN.search(line):
        return line.split()
    cells = [found[1] or found[2] or "" for found in _SPACED_CELL.finditer(line)]
    # A comment sign is no column: NumPy writes its header as "# time status".
    return [f"# {cells[1]}", *cells[2:]] if len(cells) > 1 and cells[0] == "#" else cells


def _without_open_quotes(records: Iterator[list[str]], delimiter: str) -> Iterator[list[str]]:
    """Refuse a cell that has swallowed the rows below it."""
    for row, record in enumerate(records, 1):
        if "\n" in "".join(record):
            for position, cell in enumerate(record, 1):
                swallowed = [line.split(delimiter) for line in cell.split("\n")[1:]]
                if any(len(cells) >= len(record) and _has_number(cells) for cells in swallowed):
                    raise DataError(
                        f"row {row}, column {position}: a quotation mark is not closed, and hides the next "
                        "rows.\nClose it or delete it."
                    )
        yield record


def _has_number(cells: Iterable[str]) -> bool:
    return any(is_number(cell.strip()) for cell in cells)


def _detected(start: str, decimal: str | None) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', start, re.IGNORECASE):
        return _checked(declared[1])
    lines = list(islice((line[:5000] for line in start.split("\n") if line.strip()), 300))
    trials = {delimiter: _trial(lines, delimiter) for delimiter in _CANDIDATES}
    scores = {delimiter: rows + 1.5 * fits if rows else 0 for delimiter, (rows, fits) in trials.items()}
    if all(trials["\t"]):
        scores[SPACE] = scores[GAP] = 0
    numeric = [line for line in lines if is_number(line.strip())]
    above = lines[: lines.index(numeric[0])][-1:] if numeric else []
    if any("," in line for line in numeric):
        # A header with one name makes the comma part of the number. "Time, h" is one name.
        header = next(csv.reader(above), [])
        if len(header) > 1 and not names.is_unit(header[-1]):
            scores[WHOLE_LINE] = 0
        elif decimal is not None or (len(header) > 1 and names.role(header[-1]) != "time"):
            scores[","] = 0
    # In "1,5 2,5" the spaces divide the numbers, and the commas do not.
    spaced = [cells for cells in map(str.split, lines) if _has_number(cells)]
    are_apart = all(len(cells) > 1 and all(map(_is_whole_cell, cells)) for cells in spaced)
    if are_apart and len(spaced) >= scores[","]:
        scores[","] = 0
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        return next((mark for mark in "\t;," if lines and mark in lines[-1]), WHOLE_LINE)
    if best == WHOLE_LINE and decimal is None:
        _refuse_hidden_columns([line.strip() for line in numeric])
    return best


def _is_whole_cell(text: str) -> bool:
    return is_number(text) and not text.endswith(",")


def _trial(lines: list[str], delimiter: str) -> tuple[int, bool]:
    """How many lines this delimiter turns into rows of data, and whether a header fits them."""
    score, fits = 0, False
    above: list[str] = []
    for line in lines:
        cells = [cell.strip() for cell in next(_records([line], delimiter), [])]
        if not _has_number(cells):
            above = above if names.is_unit(line) else cells
            continue
        if delimiter in (SPACE, GAP) and re.search(r"\d[,;] ", line):
            continue
        score += len(cells) > 1 or delimiter == WHOLE_LINE
        if delimiter in (SPACE, GAP):
            fits |= len(above) == len(cells) > 1
        else:
            fits |= not any(cells[len(above) :]) and (len(above) > 1 or delimiter == WHOLE_LINE)
    return score, fits


def _refuse_hidden_columns(lines: list[str]) -> None:
    """Refuse lines that are single numbers under one reading and several under another."""
    with_comma = [line for line in lines if "," in line]
    if len(with_comma) > 1 and all(re.fullmatch(r"\d+,[01]", line) for line in with_comma):
        raise DataError(
            f"{with_comma[0]!r} is ambiguous: it may be one number, or a time and a status.\n"
            "Give decimal=',' for one number, or write a header that names both columns."
        )
    if lines and all(" " in line for line in lines[:-1] or lines):
        raise DataError(
            f"{lines[0]!r} is ambiguous: it may be one number or several.\n"
            "Give decimal= for one number, or delimiter=' ' for several."
        )
