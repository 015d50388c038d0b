"""Covariates' values and samples' labels in the types of TOML and JSON, whose keys are always texts."""

from collections.abc import Mapping
from typing import Any

from bayescens.covariates import Steps
from bayescens.errors import ModelError


def plain_value(value: Any) -> Any:
    """A value or a label as JSON can hold it, with every digit. `Steps` are a table by time."""
    if isinstance(value, tuple):
        return list(map(plain_value, value))
    return dict(zip(map(repr, value.times), value.values, strict=True)) if isinstance(value, Steps) else value


def value_from(plain: Any) -> Any:
    """The value or the label of which this is the `plain_value`."""
    if isinstance(plain, list):
        return tuple(map(value_from, plain))
    if not isinstance(plain, Mapping):
        return plain
    steps = _by_number(plain)
    if steps is None:
        raise ModelError(
            f"steps are a table by time, each time once, as in {{ 0 = 2, 250 = 3 }}, not {plain}."
        )
    return Steps(steps)


def labelled_items(what: str, given: Any) -> dict[Any, Any]:
    """A dict by label, from a table or from a list of pairs. Keys that are all numbers stand for numbers."""
    if isinstance(given, Mapping):
        return _by_number(given) or dict(given)
    if not isinstance(given, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in given):
        raise ModelError(
            f"{what} must be a table by label, or a list of [label, value] pairs, not {given!r}."
        )
    found = {value_from(label): item for label, item in given}
    if len(found) < len(given):
        raise ModelError("two samples have the same label. Give each its own.")
    return found


def _by_number(table: Mapping[str, Any]) -> dict[float, Any] | None:
    """The table under numbers, if its keys are distinct numbers."""
    items = []
    for key, item in table.items():
        # TOML reads the key 2.5 as the key 5 within a table 2.
        is_dotted = isinstance(item, Mapping) and item and all(map(str.isdecimal, item))
        items += [(f"{key}.{digits}", x) for digits, x in item.items()] if is_dotted else [(key, item)]
    try:
        found = {float(key): item for key, item in items}
    except ValueError:
        return None
    return found if len(found) == len(items) else None
