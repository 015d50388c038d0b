"""The words of a formula."""

import re
from collections.abc import Collection
from typing import NamedTuple

from bayescens.errors import ModelError

_LONGEST = 2000
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_KINDS = {
    "column": r"`[^`]+`",
    "text": r"'[^']*'|\"[^\"]*\"",
    "number": _NUMBER,
    "function": r"[^\W\d][\w.]*(?=\s*\()",
    "keyword": r"[^\W\d]\w*(?=\s*=(?!=))",
    "name": r"[^\W\d][\w.]*",
    "sign": r"\*\*|[<>=!]=|\S",
}


class Token(NamedTuple):
    """A word of a formula. `start` and `end` are its place in the text."""

    kind: str
    value: str
    start: int
    end: int


def tokens_of(text: str, columns: Collection[str]) -> list[Token]:
    """The words. A column's name is one word, spaces and brackets included, with or without backticks."""
    if len(text) > _LONGEST:
        raise ModelError(f"a formula may have at most {_LONGEST:,} characters. Use fewer terms.")
    awkward = [c for c in columns if not c.isidentifier() and not re.fullmatch(rf"{_NUMBER}|\W+", c)]
    bare = "|".join(re.escape(name) for name in sorted(awkward, key=len, reverse=True))
    kinds = {"bare": rf"(?:{bare})(?!\w)", **_KINDS} if bare else _KINDS
    tokens = []
    for match in re.finditer("|".join(f"(?P<{kind}>{form})" for kind, form in kinds.items()), text):
        kind, value = str(match.lastgroup), match.group()
        value = value[1:-1] if kind in ("column", "text") else value
        tokens.append(Token("column" if kind in ("bare", "name") else kind, value, *match.span()))
    return tokens
