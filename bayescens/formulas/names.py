"""Coefficients' names, which users may type with other spaces, backticks or quotes."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from bayescens.errors import ModelError

Item = TypeVar("Item")


def _bare(name: str) -> str:
    return re.sub(r"[\s`]|(?<=\[)T\.|\bnp\.", "", name).replace('"', "'")


def spelt(name: Any, names: Collection[str]) -> Any:
    """The one of these names that is meant, or else what was given."""
    if not isinstance(name, str) or name in names:
        return name
    meant = [known for known in names if _bare(known) == _bare(name)]
    return meant[0] if len(meant) == 1 else name


def respelt(given: Mapping[str, Item], names: Collection[str]) -> dict[str, Item]:
    """A user's dict, under the names that are meant."""
    found = {spelt(name, names): item for name, item in given.items()}
    if len(found) < len(given):
        raise ModelError(f"{', '.join(given)} name one coefficient twice. Keep one spelling.")
    return found


def variable_name(name: str) -> str:
    """A name as ArviZ and netCDF can hold it. They take a slash for a path, so it becomes a division sign."""
    return name.replace("/", "÷")


class Spellings(dict[str, float]):
    """Values by name, which any spelling of the name finds."""

    def __missing__(self, name: str) -> float:
        if (meant := spelt(name, self)) not in self:
            raise KeyError(name)
        return self[meant]
