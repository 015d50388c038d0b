"""One group of the units of a test."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayescens.covariates import coded, condition_text
from bayescens.data import LifeData, some_rows
from bayescens.errors import ModelError, refuse_unknown
from bayescens.schemes.labelled import LabelledPlan, find_label
from bayescens.schemes.samples import Pooled, sample_of


def group_of(data: LifeData, label: Any, values: Mapping[str, Any]) -> tuple[LifeData, str]:
    """The data of the sample with a label, or of the units with some covariates, and the words for them."""
    if not data.covariates:
        raise ModelError("these data have no groups. Make them with pool, or give them covariates.")
    if isinstance(label, Mapping) and all(isinstance(key, str) for key in label):
        label, values = None, {**label, **values}
    by = data.scheme.by if isinstance(data.scheme, LabelledPlan) else tuple(data.covariates)
    names = [by] if isinstance(by, str) else list(by)
    if label is not None:
        parts = list(label) if isinstance(label, tuple | list) else [label]
        if len(parts) != len(names):
            raise ModelError(
                f"say which of {', '.join(names)} is {label!r}, as in group({{{names[0]!r}: ...}})."
            )
        values = {**dict(zip(names, parts, strict=True)), **values}
    if not values:
        raise ModelError(f"group needs a label, or a value of one of {', '.join(data.covariates)}.")
    refuse_unknown("covariate", values, data.covariates)
    chosen, found = data.count > 0, {}
    for name, value in values.items():
        levels, codes = coded(data.covariates[name])
        found[name] = find_label(value, levels)
        chosen = chosen & (codes == levels.index(found[name]))
    words = condition_text(found)  # type: ignore[arg-type]
    if not chosen.any():
        raise ModelError(f"no unit ran at {words}.")
    if isinstance(data, Pooled) and set(names) <= set(found):
        sample = sample_of(data, found[by] if isinstance(by, str) else [found[name] for name in names])
        rest = {name: value for name, value in values.items() if name not in names}
        return (group_of(sample, None, rest)[0] if rest else sample), words
    return _with_stages(some_rows(data, chosen), data), words


def _with_stages(group: LifeData, whole: LifeData) -> LifeData:
    """A group with its own share of the withdrawals at each stage of the whole test."""
    times = [time for time, count in whole.withdrawals if count]
    if len(set(times)) < len(times):
        return group  # its survivors cannot be shared out between stages at one time
    left = [
        (t, count and int(group.count @ (group.is_survivor & (group.lower == t))))
        for t, count in whole.withdrawals
    ]
    return replace(group, withdrawals=tuple(left)) if np.any([count for _, count in left]) else group
