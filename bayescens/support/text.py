"""Tables as plain text and as HTML."""

import html
import math
import textwrap
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


def cell(value: Any, digits: int = 5) -> str:
    """A value as a reader wants it. A number that does not exist is marked n/e, for no estimate."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else str(value)
    if isinstance(value, Integral):
        return f"{value:,}"
    number = float(value)
    if math.isnan(number):
        return "n/e"
    return f"{number:.0f}" if 10**digits <= abs(number) < 1e7 and digits > 2 else f"{number:.{digits}g}"


def _is_number(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and not isinstance(value, bool))


def _is_value(note: Any) -> bool:
    return isinstance(note, Real) and not math.isnan(note)


def with_labels(frame: Any) -> Any:
    """The table with its index as its first columns, unless the index only numbers the rows."""
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu":
        # Gaps are what a filter leaves, where a column of texts labels the rows. Otherwise they are labels.
        has_texts = any(dtype.kind == "O" for dtype in frame.dtypes)
        if has_texts or sorted(index) == list(range(len(index))):
            return frame
    names = ["" if name is None else name for name in index.names]
    return frame.rename_axis(index=names).reset_index(allow_duplicates=True)


def cells(frame: Any) -> tuple[list[str], list[list[str]], list[bool], list[str]]:
    """A table's header, its rows, which columns are numbers, and its notes as numbered footnotes."""
    frame = with_labels(frame)
    columns, body, notes = list(frame.columns), frame.astype(object).to_numpy(), []
    if columns.count("note") == 1 and not any(map(_is_value, frame["note"])):
        notes = [note if isinstance(note, str) else "" for note in frame["note"]]
        body = np.delete(body, columns.index("note"), axis=1)
        columns.remove("note")
    digits = [
        2 if str(name).endswith(("error", "distance")) and name != "squared-error" else 5 for name in columns
    ]
    rows = [[cell(value, d) for value, d in zip(row, digits, strict=True)] for row in body]
    header, numeric = [str(name) for name in columns], [all(map(_is_number, column)) for column in body.T]
    marks = {note: f"[{k}]" for k, note in enumerate(dict.fromkeys(filter(None, notes)), 1)}
    if marks:
        rows = [[*row, marks.get(note, "")] for row, note in zip(rows, notes, strict=True)]
        header, numeric = [*header, ""], [*numeric, False]
    return header, rows, numeric, [f"{mark} {note}" for note, mark in marks.items()]


def plain_table(frame: Any) -> str:
    """A DataFrame as aligned text, with its notes below it."""
    header, rows, numeric, notes = cells(frame)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    aligned = [f"{'>' if right else '<'}{width}" for right, width in zip(numeric, widths, strict=True)]
    lines = ["  ".join(map(format, row, aligned)) for row in (header, *rows)]
    lines += [textwrap.fill(note, 110, subsequent_indent="    ") for note in notes]
    return "\n".join(line.rstrip() for line in lines)


def html_table(frame: Any) -> str:
    """A DataFrame as HTML, with its notes below it."""
    header, rows, numeric, notes = cells(frame)
    sides = ["right" if right else "left" for right in numeric]

    def line(tag: str, row: Sequence[str]) -> str:
        pairs = zip(sides, map(html.escape, row), strict=True)
        parts = (f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", row) for row in rows)
    footnotes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in notes)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{footnotes}"


Facts = Sequence[tuple[str, str]]
"""Pairs of a label and a line of text."""


def plain_facts(facts: Facts) -> str:
    """The facts as text, with their values aligned and wrapped."""
    width = max(len(label) for label, _ in facts) + 2
    return "\n".join(
        textwrap.fill(value, 110, initial_indent=label.ljust(width), subsequent_indent=" " * width)
        for label, value in facts
    )


def html_facts(facts: Facts) -> str:
    """The facts as an HTML table."""
    left = 'style="text-align:left"'
    rows = (f"<tr><th {left}>{html.escape(k)}</th><td {left}>{html.escape(v)}</td></tr>" for k, v in facts)
    return f"<table>{''.join(rows)}</table>"


class Readable:
    """A result that shows as a few facts and a table, in a terminal and in a notebook."""

    def _facts(self) -> Facts:
        raise NotImplementedError

    def _table(self) -> Any:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{plain_facts(self._facts())}\n\n{plain_table(self._table())}"

    def _repr_html_(self) -> str:
        return html_facts(self._facts()) + html_table(self._table())


def facts_of(result: Readable) -> Facts:
    """The labelled lines that a result shows first."""
    return result._facts()


def table_of(result: Readable) -> Any:
    """The table that a result shows a person, which may be shorter than its whole one."""
    return result._table()
