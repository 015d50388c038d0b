"""A scheme's fields as plain data, for model files and saved results."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.schemes.base import Scheme


def settings_of(scheme: Scheme) -> dict[str, Any]:
    """The scheme's fields in JSON's types. A family stands as its name."""

    def plain(value: Any) -> Any:
        if isinstance(value, Family):
            return value.name
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        raise ModelError(
            f"{type(scheme).__name__} cannot be saved, because a field holds a {type(value).__name__}. Keep "
            "its fields to numbers, texts and tuples of them."
        )

    given = {field.name: getattr(scheme, field.name) for field in fields(scheme) if field.init}
    return json.loads(json.dumps(given, default=plain))


def with_settings(plan: type[Scheme], settings: Mapping[str, Any]) -> Scheme:
    """The scheme of this class whose `settings_of` these are."""
    try:
        return plan(**{name: _frozen(value) for name, value in settings.items()})
    except TypeError as error:
        raise ModelError(f"{plan.__name__} does not take the settings {dict(settings)}: {error}.") from None


def checked_settings(scheme: Scheme) -> dict[str, Any]:
    """The settings of a user's scheme, if they give back the very same scheme."""
    settings = settings_of(scheme)
    twin = with_settings(type(scheme), settings)
    for name, value in vars(scheme).items():
        one, other = _frozen(value), _frozen(getattr(twin, name, None))
        arrays = [isinstance(each, np.ndarray) for each in (one, other)]
        if not (all(arrays) and np.array_equal(one, other) if any(arrays) else one == other):
            raise ModelError(
                f"{type(scheme).__name__} cannot be saved, because {name} would come back changed. Make each "
                "setting a field, and keep the fields to numbers, texts and tuples of them."
            )
    return settings


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value
