"""The engines by name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from bayescens.engines.advice import suits_importance
from bayescens.engines.escalation import escalating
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
        method = _automatic(target, options)
        if method == "importance" and "scales" not in options:
            return escalating(target, whole_seed(seed), **options)
    if not isinstance(method, str) or method not in ENGINES:
        raise ModelError(unknown_name("method", method, ["auto", *ENGINES]))
    engine = ENGINES[method]
    if options:
        refuse_unknown(f"{method} option", options, _options_of(engine))
    if engine is quadrature:
        return quadrature(target, **options)
    if target.size == 0:
        return quadrature(target)
    return engine(target, whole_seed(seed), **options)


def _automatic(target: Target, options: Mapping[str, Any]) -> str:
    """The engine that "auto" starts with. An option that importance sampling lacks asks for NUTS."""
    if target.suits_a_grid or (target.fits_a_grid and "tolerance" in options):
        return "quadrature"
    return (
        "importance" if suits_importance(target) and set(options) <= set(_options_of(importance)) else "nuts"
    )


def _options_of(engine: Callable[..., Posterior]) -> list[str]:
    return inspect.getfullargspec(engine).kwonlyargs
