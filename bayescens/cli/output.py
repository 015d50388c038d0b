"""What a command found, for a person or for a program."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescens.errors import BayescensError
from bayescens.support.text import Facts, plain_facts, plain_table


@dataclass
class Output:
    """Blocks of text for a person, and the same findings by key for a program."""

    blocks: list[str] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    """The tables by heading, for a report."""
    unwritten: list[BayescensError] = field(default_factory=list)
    """Why files that were asked for are missing."""

    def facts(self, facts: Facts) -> None:
        self.blocks.append(plain_facts(facts))

    def table(self, heading: str, caption: str, table: Any, shown: Any = None) -> None:
        """Add a table. `shown` is a shorter form of it for a person."""
        shown = table if shown is None else shown
        self.blocks.append(f"{heading}{caption}\n{plain_table(shown)}")
        self.tables[heading] = shown
        self.record[heading.lower().replace(" ", "_")] = records(table)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Write a file. If that fails, the findings are still shown, and the fault after them."""
        try:
            yield
        except BayescensError as fault:
            self.unwritten.append(fault)

    def text(self) -> str:
        return "\n\n".join(self.blocks)

    def json(self) -> str:
        return json.dumps(_plain(self.record), indent=2, allow_nan=False)


def records(table: Any) -> list[dict[str, Any]]:
    """A table's rows, each with its label."""
    return (table.reset_index() if table.index.name else table).to_dict("records")


def _plain(value: Any) -> Any:
    """The value in JSON's own types. A number that does not exist is null, and an infinite one is a text."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
