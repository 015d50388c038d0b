"""Schemes from plain tables and texts, for model files and saved results."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from bayescens import schemes
from bayescens.errors import ModelError, unknown_name
from bayescens.schemes import Scheme
from bayescens.support.phrases import call, parse


def scheme_from(spec: Any) -> Scheme:
    """A scheme from a table with its `kind`, or from a text such as ``type-ii(15, failures=10)``."""
    if isinstance(spec, str):
        kind, args, keywords = parse(spec)
    elif isinstance(spec, Mapping) and "kind" in spec:
        kind, args, keywords = spec["kind"], [], {key: value for key, value in spec.items() if key != "kind"}
    else:
        raise ModelError('a scheme needs its kind, as in { kind = "type-ii", n = 15, failures = 10 }.')
    kind = str(kind).lower().replace("_", "-")
    if kind not in schemes.BY_KIND:
        raise ModelError(unknown_name("scheme", kind, schemes.BY_KIND))
    plan = schemes.BY_KIND[kind]
    names = [field.name for field in fields(plan)]
    for key in keywords:
        if key not in names:
            raise ModelError(unknown_name(f"key of the {kind} scheme", key, names))
    return call(f"the {kind} scheme", plan, args, keywords)
