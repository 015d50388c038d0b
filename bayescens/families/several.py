"""Families made from several named parts."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from bayescens.arrays import Array, Namespace
from bayescens.errors import ModelError, unknown_name
from bayescens.families.catalogue import get
from bayescens.families.composed import Composed, Given, Renamed, Values, has_ends, life_of_part
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Parameter
from bayescens.families.spelling import OF_SEVERAL
from bayescens.support.phrases import listed


class Several(Composed):
    """Each part's parameters take its name as a prefix, but for the shared ones."""

    _parts: tuple[Renamed, ...]

    def __init_subclass__(cls, label: str = "") -> None:
        if label:
            cls._label, OF_SEVERAL[label] = label, cls

    def _assemble(self, given: Mapping[str, Given], shared: str | Iterable[str]) -> None:
        bases = {name: get(family) for name, family in given.items()}
        self.shared, self._labels = tuple(dict.fromkeys(listed(shared))), tuple(bases)
        self._parts = tuple(
            Renamed(base, {p.name: self._known_as(name, p.name) for p in base.parameters})
            for name, base in bases.items()
        )
        texts = [f"{_as_written(name)}={base.name}" for name, base in bases.items()]
        sharing = [f"shared=[{', '.join(self.shared)}]"] if self.shared else []
        self.name = f"{self._label}({', '.join(texts + sharing)})"
        self._hides_ends = any(map(has_ends, self._parts))
        # An end of one part's support need not end the whole.
        declared = (replace(p, ends=None) for part in self._parts for p in part.parameters)
        self.parameters = tuple(dict.fromkeys(declared))

    def _known_as(self, part: str, parameter: str) -> str:
        if parameter in self.shared:
            return parameter
        prefix = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in part)
        return f"{prefix if prefix.isidentifier() else 'mode_' + prefix}_{parameter}"

    def _check(self, what: str, example: str) -> None:
        """Refuse too few parts, and parameters that cannot be shared or told apart."""
        if len(self._parts) < 2:
            raise ModelError(f"{type(self).__name__} needs two or more {what}s by name, as in {example}.")
        declared = [p for part in self._parts for p in part.base.parameters]
        for name in self.shared:
            _check_shared(name, declared, what)
        names = [p.name for part in self._parts for p in part.parameters if p.name not in self.shared]
        names += [p.name for p in self.parameters if p.name not in names]
        for name in (name for name in names if names.count(name) > 1):
            raise ModelError(f"two {what}s would both have a parameter called {name}. Rename one of them.")

    def _lives(self, xp: Namespace, values: Values, inside: bool = True) -> list[Distribution]:
        """Its parts. `inside` promises that every time lies inside the support of the whole."""
        inside = inside and not self._is_defective
        return [life_of_part(part, xp, values, inside and not part._has_ends) for part in self._parts]

    def _ends(self, xp: Namespace, values: Values) -> tuple[list[Array], list[Array]]:
        """The parts' least lives, and those of their greatest lives that exist."""
        lives = self._lives(xp, values, inside=False)
        return [life._low for life in lives], [life._high for life in lives if life._high is not None]


def _check_shared(name: str, declared: list[Parameter], what: str) -> None:
    found = [p for p in declared if p.name == name]
    if not found:
        raise ModelError(unknown_name("parameter to share", name, dict.fromkeys(p.name for p in declared)))
    if len(found) == 1:
        raise ModelError(f"only one {what} has a parameter called {name}, so it cannot be shared.")
    if len(set(found)) > 1:
        raise ModelError(f"the {what}s give {name} different domains or units, so they cannot share it.")


def _as_written(name: str) -> str:
    return name if re.fullmatch(r"\w+", name) else '"{}"'.format(name.replace('"', '""'))
