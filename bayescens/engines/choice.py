"""The engines by name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from bayescens.engines.importance import importance
from bayescens.engines.metropolis import metropolis
from bayescens.engines.nuts import nuts
from bayescens.engines.quadrature import quadrature
from bayescens.errors import ModelError, refuse_unknown, unknown_name
from bayescens.posterior import Posterior
from bayescens.support.arguments import Seed, whole_seed
from bayescens.target import Target

ENGINES: dict[str, Callable[..., Posterior]] = {
    "quadrature": quadrature,
    "nuts": nuts,
    "metropolis": metropolis,
    "importance": importance,
}
"""The engines that give a whole posterior."""


def run_engine(target: Target, method: str, seed: Seed, options: Mapping[str, Any]) -> Posterior:
    """The posterior by the engine of this name, with a user's seed and options."""
    if method == "auto":
        method = "quadrature" if target.fits_a_grid else "nuts"
    if not isinstance(method, str) or method not in ENGINES:
        raise ModelError(unknown_name("method", method, ["auto", *ENGINES]))
    engine = ENGINES[method]
    if options:
        refuse_unknown(f"{method} option", options, inspect.getfullargspec(engine).kwonlyargs)
    if engine is quadrature:
        return quadrature(target, **options)
    if target.size == 0:
        return quadrature(target)
    return engine(target, whole_seed(seed), **options)
