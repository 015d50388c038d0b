"""Tables as CSV, Markdown and LaTeX, in which text stays text."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bayescens.covariates import Steps
from bayescens.data import LifeData, is_known
from bayescens.errors import DataError, refuse_unknown
from bayescens.io.reading.causes import marked_cause
from bayescens.io.reading.covariate_cells import marked
from bayescens.io.reading.table import as_text
from bayescens.support.files import FilePath, write_text
from bayescens.support.text import Readable, cells, table_of, with_labels

_SUFFIXES = {".csv": "csv", ".md": "markdown", ".markdown": "markdown", ".tex": "latex"}
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}


def export(table: Any, path: FilePath | None = None, *, format: str | None = None) -> str:
    """A table as "csv", "markdown" or "latex" text, written to `path` if one is given.

    `table` is a DataFrame, a result that has one, or `LifeData`, whose rows, causes and covariates `read`
    takes back from CSV. The format follows the path's suffix: .csv, .md or .tex. CSV keeps every digit, and
    the others round for reading. LaTeX uses the booktabs package. Raises DataError for any other table or
    format, and for a path that cannot be written.
    """
    if isinstance(table, LifeData):
        table = _as_cells(table) if format_of(path, format) == "csv" else table.to_frame()
    frame = table if hasattr(table, "columns") else getattr(table, "table", None)
    if frame is None and isinstance(table, Readable):
        frame = table_of(table)
    if frame is None:
        raise DataError(
            f"cannot export a {type(table).__name__}. Give a DataFrame, LifeData, or a result with a table."
        )
    text = _WRITERS[format_of(path, format)](frame)
    if path is not None:
        write_text(path, text)
    return text


def format_of(path: FilePath | None, format: str | None = None) -> str:
    """The format that is named, or else that of the path's suffix. With neither, it is Markdown."""
    if format is None:
        suffix = Path(path or "table.md").suffix.lower()
        refuse_unknown("table suffix", [suffix], _SUFFIXES, DataError)
        return _SUFFIXES[suffix]
    refuse_unknown("table format", [format], _WRITERS, DataError)
    return format


def _as_cells(data: LifeData) -> Any:
    """The rows, with each label and each profile of steps as a text that reads back as the same."""

    def cell(value: Any) -> Any:
        return as_text(value) if isinstance(value, Steps) else marked(value)

    frame = data.to_frame()
    if is_known(data.cause).any():
        frame["cause"] = list(map(marked_cause, data.cause))
    for name, column in zip(
        frame.columns[frame.shape[1] - len(data.covariates) :], data.covariates.values(), strict=True
    ):
        frame[name] = list(map(cell, column)) if column.dtype == object else column
    return frame


def _csv(frame: Any) -> str:
    def field(value: Any) -> Any:
        if isinstance(value, str):
            # A spreadsheet would run such a text as a formula.
            return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
        return "" if isinstance(value, float) and math.isnan(value) else value

    frame, text = with_labels(frame), io.StringIO()
    rows = [frame.columns, *frame.astype(object).to_numpy()]
    csv.writer(text).writerows([field(value) for value in row] for row in rows)
    return text.getvalue()


def _markdown(frame: Any) -> str:
    def plain(text: str) -> str:
        # An underscore inside a word has no meaning in Markdown.
        return re.sub(r"([\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))

    header, rows, numeric, notes = cells(frame)
    lines = [f"| {' | '.join(map(plain, row))} |" for row in (header, *rows)]
    lines.insert(1, f"|{'|'.join('--:' if right else ':--' for right in numeric)}|")
    return "\n".join(lines) + "\n" + "".join(f"\n{plain(note)}\n" for note in notes)


def _latex(frame: Any) -> str:
    def plain(text: str) -> str:
        return " ".join(text.split()).translate(str.maketrans(_LATEX))

    def line(row: list[str]) -> str:
        return " & ".join(re.sub(r"^-(?=[\d.]|inf$)", "$-$", plain(text)) for text in row) + r" \\"

    header, rows, numeric, notes = cells(frame)
    lines = [rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}", r"\toprule"]
    lines += [line(header), r"\midrule", *map(line, rows), r"\bottomrule", r"\end{tabular}"]
    return "\n".join([*lines, *(rf"\par{{\footnotesize {plain(note)}}}" for note in notes)]) + "\n"


_WRITERS: dict[str, Callable[[Any], str]] = {"csv": _csv, "markdown": _markdown, "latex": _latex}
