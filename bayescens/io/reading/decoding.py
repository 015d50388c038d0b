"""From a path or an open file to text."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayescens.errors import DataError
from bayescens.io.reading import limits
from bayescens.io.reading.table import narrow

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
_CHUNK = 2**22
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"


def content(source: Any) -> bytes | str:
    """All that a path or an open file holds."""
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                return _to_the_end(file)
        return _to_the_end(source)
    except DataError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"cannot read {str(source)[:200]!r}: {reason}. Give the path of a data file."
        ) from None


def _to_the_end(file: Any) -> bytes | str:
    """A pipe may give less than is asked for, long before its end, and may have no end."""
    size = 0
    with suppress(AttributeError, OSError, TypeError, ValueError):
        size = os.fstat(file.fileno()).st_size - file.tell()
    limits.check(size, limits.BYTES, "bytes")
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        limits.check(size, limits.BYTES, "bytes")
        chunks.append(chunk)
    if chunk is None:
        raise ValueError("it does not wait for its data")
    return chunk[:0].join(chunks)


def clean_text(raw: bytes | str, encoding: str | None) -> str:
    """The text, with plain line ends, and without invisible characters or Markdown fences."""
    text = raw if isinstance(raw, str) else _decoded(raw, encoding)
    if "\0" in text:
        raise DataError("the file is not text, or is damaged. Save it as CSV or xlsx, or give its encoding=.")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    for line_end in ("\r\r\n", "\r\n", "\r", "\u2028"):
        text = text.replace(line_end, "\n")
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    text = narrow(text)
    limits.check(text.count("\n") - 1, limits.ROWS, "rows", limits.MERGE_ROWS)
    return text


def _decoded(raw: bytes, encoding: str | None) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise DataError(f"the file is {kind}. Save the table as CSV or xlsx.")
    encoding = encoding or _evident_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise DataError(f"unknown encoding {encoding!r}. Use a name such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding is None:
            # Code pages agree on digits, signs and delimiters, so a wrong one can only garble a label.
            return raw.decode("cp1252", errors="replace")
        place = f" at byte {error.start + 1}" if isinstance(error, UnicodeDecodeError) else ""
        raise DataError(f"the file is not valid {encoding}{place}. Give its true encoding=.") from None


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:4096]
    if b"\0" not in start:
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, errors="replace")
        if 2 * len(re.findall(r"[ -~\r\n\t]", text)) > len(text):
            return encoding
    return None
