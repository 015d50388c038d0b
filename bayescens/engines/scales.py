"""A user's own proposal scales."""

from collections.abc import Mapping

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError, unknown_name
from bayescens.support.arguments import positive
from bayescens.target import Target


def free_scales(target: Target, scales: Mapping[str, float]) -> Floats:
    """Standard deviations on the free coordinates, NaN for a parameter that was given none."""
    if not isinstance(scales, Mapping):
        raise ModelError(f"scales must be a dict, such as {{{target.names[0]!r}: 0.5}}, not {scales!r}.")
    for name in scales:
        if name not in target.names:
            raise ModelError(unknown_name("free parameter", name, target.names))
    return np.array(
        [positive(f"the scale of {n}", scales[n]) if n in scales else np.nan for n in target.names]
    )
