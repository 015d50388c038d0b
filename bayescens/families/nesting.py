"""The families inside a family, under the names that their parameters have in the whole."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayescens.families.base import Family
from bayescens.families.composed import Composed, Renamed
from bayescens.families.several import Several


class Nested(NamedTuple):
    """A family, and the name in the whole of each of its parameters."""

    family: Family
    names: Mapping[str, str]

    @property
    def renamed(self) -> Family:
        """The family with its parameters under those names."""
        return Renamed(self.family, self.names)

    @property
    def parts(self) -> list["Nested"]:
        """Those that it is made from."""
        found = []
        for part in self.family._parts if isinstance(self.family, Composed) else ():
            outer = self.family.names if isinstance(self.family, Renamed) else {}
            nested = Nested(part, {p.name: self.names[outer.get(p.name, p.name)] for p in part.parameters})
            found.append(nested.parts[0] if isinstance(part, Renamed) else nested)
        return found

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the parts of a mixture, or of competing modes."""
        return self.family._labels if isinstance(self.family, Several) else ()


def whole(family: Family) -> Nested:
    """A family as the outermost one."""
    return Nested(family, {p.name: p.name for p in family.parameters})


def families_within(family: Family) -> Iterator[Nested]:
    """The family, and all that it is made from."""
    pending = [whole(family)]
    while pending:
        yield (nested := pending.pop(0))
        pending += nested.parts


def owner_of(family: Family, name: str, is_simple: bool = False) -> Family:
    """The mode, or the part of a mixture, that has this parameter, or else the family itself.

    With `is_simple`, the family within that which has it too, and is made from no other.
    """
    found = whole(family)
    for nested in families_within(family):
        owners = [part for part in nested.parts if name in part.names.values()]
        if owners and (is_simple or nested.labels):
            found = owners[0]
    return family if found.family is family else found.renamed
