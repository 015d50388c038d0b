"""The parts of an xlsx archive, read as streams.

openpyxl pads each row out to its last formatted cell, and has no public way to pass over empty ones.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NoReturn
from xml.parsers import expat

from bayescens.io.reading.table import as_text

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_CHUNK = 65_536
_RANGE = re.compile(r"([A-Z]+)(\d+):([A-Z]+)(\d+)")
Attributes = dict[str, str]
_Handler = Callable[..., object]
Cell = tuple[int, int, str, bool]
"""Its row and column from 0, its text, and whether it is stored as a number."""
Range = tuple[int, int, int, int]
"""Rows and then columns, each from and up to."""


@dataclass(frozen=True)
class Sheet:
    title: str
    part: str
    is_visible: bool


@cache
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


@cache
def _column_index(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1


def _refuse_doctype(*_: Any) -> NoReturn:
    # Entities could unfold far beyond the size that was checked.
    raise ValueError("it declares a document type")


class _Texts:
    """Collects the text of cells and of shared strings, without their phonetic guides."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self._is_wanted = self._is_guide = False

    def start(self, tag: str) -> None:
        self._is_guide |= tag == "rPh"
        self._is_wanted = tag in ("t", "v", "f") and not self._is_guide

    def end(self, tag: str) -> None:
        self._is_wanted = False
        self._is_guide &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._is_wanted:
            self.pieces.append(text)

    def take(self) -> str:
        text = "".join(self.pieces)
        self.pieces.clear()
        return text


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        (main,) = (part for kind, part in self._links("").values() if kind == "officeDocument")
        links = self._links(main)
        self.sheets: list[Sheet] = []
        self._counts_from_1904 = False
        present = set(archive.namelist())
        for parent, tag, attributes in self._elements(main):
            if tag == "workbookPr" and parent == "workbook":
                self._counts_from_1904 = attributes.get("date1904") in ("1", "true")
            elif tag == "sheet" and parent == "sheets":
                key = next((value for name, value in attributes.items() if name.endswith(":id")), "")
                kind, part = links.get(key, ("chartsheet", ""))
                if kind != "chartsheet":
                    is_visible = attributes.get("state", "visible") == "visible"
                    self.sheets.append(Sheet(attributes["name"], part, is_visible))
        self.sheets = [sheet for sheet in self.sheets if sheet.part in present]
        parts = {"styles": "xl/styles.xml"} | dict(links.values())
        self._parts = {kind: part for kind, part in parts.items() if part in present}
        if not self.sheets:
            raise ValueError("it has no sheet")

    def _parse(
        self, part: str, found: list[Any], start: _Handler, end: _Handler, text: _Handler | None = None
    ) -> Iterator[Any]:
        """Feed a part to the handlers, and after each chunk hand over what they have put in `found`."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, _refuse_doctype
        with self._archive.open(part) as stream:
            while chunk := stream.read(_CHUNK):
                parser.Parse(chunk, False)
                yield from found
                found.clear()
        parser.Parse(b"", True)
        yield from found

    def _elements(self, part: str) -> Iterator[tuple[str, str, Attributes]]:
        """Each element's parent, tag and attributes."""
        path = [""]
        found: list[tuple[str, str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            found.append((path[-1], _local(tag), attributes))
            path.append(_local(tag))

        return self._parse(part, found, start, lambda tag: path.pop())

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for _, tag, link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    @cached_property
    def _shared_strings(self) -> list[str]:
        strings: list[str] = []
        texts = _Texts()

        def end(tag: str) -> None:
            texts.end(_local(tag))
            if _local(tag) == "si":
                strings.append(as_text(texts.take().replace("_x005F_", "_")))

        part = self._parts["sharedStrings"]
        return list(self._parse(part, strings, lambda tag, _: texts.start(_local(tag)), end, texts.add))

    @cached_property
    def _date_styles(self) -> dict[int, bool]:
        """The styles that show a number as a date or a clock time, and whether it is a duration."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

        formats, used = dict(BUILTIN_FORMATS), []
        elements = self._elements(self._parts["styles"]) if "styles" in self._parts else ()
        for parent, tag, attributes in elements:
            if (parent, tag) == ("numFmts", "numFmt"):
                formats[int(attributes["numFmtId"])] = attributes.get("formatCode")
            elif (parent, tag) == ("cellXfs", "xf"):
                used.append(int(attributes.get("numFmtId", 0)))
        dates = {key: is_timedelta_format(code) for key, code in formats.items() if is_date_format(code)}
        return {style: dates[key] for style, key in enumerate(used) if key in dates}

    def _value(self, written: str, attributes: Attributes) -> tuple[str, bool]:
        kind = attributes.get("t", "n")
        if kind == "s":
            if (index := int(written)) < 0:
                raise ValueError("a cell refers to no text")
            return self._shared_strings[index], False
        if kind == "b":
            return str(bool(int(written))), False
        if kind != "n":
            return as_text(written), False
        # float() alone would take "NaN", which would then pass for an empty cell.
        number = float(written) if "." in written or "e" in written.lower() else int(written)
        is_duration = self._date_styles.get(int(attributes.get("s") or 0))
        return (as_text(number), True) if is_duration is None else (self._date(number, is_duration), False)

    def _date(self, days: float, is_duration: bool) -> str:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        try:
            return str(from_excel(days, MAC_EPOCH if self._counts_from_1904 else WINDOWS_EPOCH, is_duration))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def cells(self, sheet: Sheet, merged: list[Range] | None = None) -> Iterator[Cell]:
        """The cells that hold something. The sheet's merged ranges are added to `merged`."""
        found: list[Cell] = []
        texts = _Texts()
        row = column = -1
        cell: Attributes | None = None
        formula: str | None = None

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, cell, formula
            tag = _local(tag)
            if cell is not None:
                # A cell may hold a value and a text both, and its type says which counts.
                if tag != ("v" if cell.get("t") == "inlineStr" else "t"):
                    texts.start(tag)
            elif tag == "c":
                cell, formula, place = attributes, None, attributes.get("r")
                column = _column_index(place.rstrip("0123456789")) if place else column + 1
            elif tag == "row":
                row, column = int(float(attributes["r"])) - 1 if "r" in attributes else row + 1, -1
            elif tag == "mergeCell" and merged is not None and (ends := _RANGE.fullmatch(attributes["ref"])):
                left, top, right, bottom = ends.groups()
                merged.append((int(top) - 1, int(bottom), _column_index(left), _column_index(right) + 1))

        def end(tag: str) -> None:
            nonlocal cell, formula
            if cell is None:
                return
            tag = _local(tag)
            if tag != "c":
                texts.end(tag)
                if tag == "f":
                    formula = texts.take()
                return
            if texts.pieces:
                keep(*self._value(texts.take(), cell))
            elif formula is not None and cell.get("t", "n") == "n":
                # It was never calculated. As an empty cell it would pass for a censored unit.
                keep(f"={formula}".strip(), False)
            cell = None

        def keep(text: str, is_stored: bool) -> None:
            if not (0 <= row < _LAST_ROW and column < _LAST_COLUMN):
                raise ValueError("a cell lies outside the sheet")
            if text:
                found.append((row, column, text, is_stored))

        return self._parse(sheet.part, found, start, end, texts.add)
