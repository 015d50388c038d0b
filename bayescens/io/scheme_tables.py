"""Schemes as tables, in model files and in saved results."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from bayescens.errors import ModelError, refuse_unknown
from bayescens.io.labels import labelled_items, plain_value
from bayescens.schemes import BY_KIND, JointCensoring, Samples, Scheme
from bayescens.schemes.settings import checked_settings, settings_of
from bayescens.support.phrases import call, parse

KINDS: dict[str, type[Scheme]] = {**BY_KIND, "samples": Samples, "joint": JointCensoring}
"""Every scheme that a file can name."""


def scheme_from(spec: Any, inner: Callable[[Any], Scheme | None] | None = None) -> Scheme:
    """A scheme from a table with its `kind`, or from a text such as ``type-ii(15, failures=10)``.

    `inner` builds the plans within one of several samples, if this function is not to.
    """
    if isinstance(spec, str):
        kind, args, keywords = parse(spec)
    elif isinstance(spec, Mapping) and "kind" in spec:
        kind, args, keywords = spec["kind"], [], {key: value for key, value in spec.items() if key != "kind"}
    else:
        raise ModelError('a scheme needs its kind, as in { kind = "type-ii", n = 15, failures = 10 }.')
    kind = str(kind).lower().replace("_", "-")
    refuse_unknown("scheme", [kind], KINDS)
    plan = KINDS[kind]
    refuse_unknown(f"key of the {kind} scheme", keywords, [field.name for field in fields(plan)])
    if plan in (Samples, JointCensoring):
        if isinstance(spec, str):
            raise ModelError(
                f"a {kind} scheme is a table in a study file. For data, give the one rule that ran over all "
                "the units, or list samples in a model file."
            )
        keywords = {key: _part(key, value, inner or scheme_from) for key, value in keywords.items()}
    return call(f"the {kind} scheme", plan, args, keywords)


def _part(key: str, value: Any, inner: Callable[[Any], Scheme | None]) -> Any:
    """An argument of `Samples` or `JointCensoring`."""
    if key == "plans":
        return {label: inner(plan) for label, plan in labelled_items(key, value).items()}
    return labelled_items(key, value) if key == "sizes" else inner(value) if key == "plan" else value


def scheme_table(scheme: Scheme | None) -> dict[str, Any] | None:
    """A scheme in JSON's types. A user's own stands as its class's name and its settings."""
    if scheme is None:
        return None
    if type(scheme) is Samples:
        plans = [[plain_value(label), scheme_table(plan)] for label, plan in scheme.plans.items()]
        return {"kind": "samples", "plans": plans, "by": scheme.by}
    if type(scheme) is JointCensoring:
        sizes = [[plain_value(label), size] for label, size in scheme.sizes.items()]
        return {"kind": "joint", "plan": scheme_table(scheme.plan), "sizes": sizes, "by": scheme.by}
    if type(scheme) in BY_KIND.values():
        return {"kind": scheme.kind} | settings_of(scheme)
    return {"own": type(scheme).__name__, "settings": checked_settings(scheme)}
