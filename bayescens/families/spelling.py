"""Families as texts, such as ``competing(wear=weibull, surge=limited(exponential))``."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from bayescens.errors import ModelError, unknown_name
from bayescens.families.base import Family

WRAPPERS: dict[str, Any] = {}
"""What makes a family from one other, by name. Each class enters itself."""
OF_SEVERAL: dict[str, Any] = {}
"""The same for several named parts."""
_TOKEN = re.compile(r"""\s*("(?:[^"]|"")*"|'[^']*'|[][(),=]|[^][(),='"]+|.)""", re.DOTALL)
_DEEPEST = 12


def key_of(name: object) -> str:
    """A family's name as it is listed, from any usual spelling."""
    return str(name).strip().lower().replace("_", "-").replace(" ", "-").replace("ised", "ized")


def spelt_family(text: str, simple: Callable[[str], Family]) -> Family:
    """The family that a text spells, which is never evaluated. `simple` finds a family by its name."""
    if "(" not in text:
        return _simple(text, simple)
    reader = _Reader(text, simple)
    family = reader.family(0)
    reader.take("")
    return family


def split_texts(text: str) -> list[str]:
    """The families in a list whose commas may stand inside brackets too."""
    texts, depth = [""], 0
    for match in _TOKEN.finditer(text):
        depth += (match[1] in ("(", "[")) - (match[1] in (")", "]"))
        if match[1] == "," and not depth:
            texts.append("")
        else:
            texts[-1] += match[0]
    return [each.strip() for each in texts if each.strip()]


def _simple(name: str, simple: Callable[[str], Family]) -> Family:
    if (key := key_of(name)) in WRAPPERS or key in OF_SEVERAL:
        parts = "weibull" if key in WRAPPERS else "first=weibull, second=exponential"
        raise ModelError(f"{key} makes a family from others. Name them, as in {key}({parts}).")
    return simple(name)


def _maker(name: str, makers: Mapping[str, Any]) -> Any:
    return next(
        (x for key, x in makers.items() if key.replace("-", "") == key_of(name).replace("-", "")), None
    )


class _Reader:
    def __init__(self, text: str, simple: Callable[[str], Family]) -> None:
        self.simple, self.tokens = simple, [token.strip() for token in _TOKEN.findall(text.strip())][::-1]
        self.unreadable = ModelError(
            f"cannot read the family {text[:200]!r}. Write it like limited(weibull) or "
            "competing(wear=weibull, surge=weibull, shared=[shape])."
        )

    def skip(self, token: str) -> bool:
        """Pass over this token if it comes next. The empty one stands for the end."""
        found = self.tokens[-1:] == [token] if token else not self.tokens
        if found and token:
            self.tokens.pop()
        return found

    def take(self, token: str) -> None:
        if not self.skip(token):
            raise self.unreadable

    def word(self) -> str:
        if not self.tokens or (token := self.tokens.pop()) in tuple("[](),='\""):
            raise self.unreadable
        return {"'": token[1:-1], '"': token[1:-1].replace('""', '"')}.get(token[:1], token)

    def family(self, depth: int) -> Family:
        name = self.word()
        if not self.skip("("):
            return _simple(name, self.simple)
        if depth > _DEEPEST:
            raise self.unreadable
        if wrapper := _maker(name, WRAPPERS):
            family = wrapper(self.family(depth + 1))
        elif several := _maker(name, OF_SEVERAL):
            family = several(**self.parts(depth + 1))
        else:
            raise ModelError(unknown_name("maker of families", name, sorted([*WRAPPERS, *OF_SEVERAL])))
        self.take(")")
        return family

    def parts(self, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while not found or self.skip(","):
            if (name := self.word()) in found:
                raise ModelError(f"{name} stands twice in the family. Give each part a name of its own.")
            self.take("=")
            found[name] = self.names() if name == "shared" else self.family(depth)
        return found

    def names(self) -> list[str]:
        if not self.skip("["):
            return [self.word()]
        found = []
        while not self.skip("]"):
            found.append(self.word())
            self.skip(",")
        return found
