"""The engine to which a warning may point."""

from bayescens.priors import LifeQuantile
from bayescens.target import Target

SIMPLER_MODEL = "Use tighter priors, or hold a parameter fixed"
"""The cure where no other engine would do better."""

_MOST_COUPLED, _MOST_IN_ALL = 12, 16  # parameters, beyond which importance weights grow too uneven


def suits_importance(target: Target) -> bool:
    """Whether there are few enough parameters to try importance sampling before NUTS."""
    return target.size <= _MOST_IN_ALL and all(block.size <= _MOST_COUPLED for block in target.blocks)


def other_engine(target: Target, besides: str) -> str:
    """The best engine for the model other than this one, as it is written in a sentence."""
    if besides != "quadrature" and target.fits_a_grid:
        return "quadrature"
    if besides == "quadrature" and not target.fits_a_grid and suits_importance(target):
        return repr("importance")
    # NUTS cannot follow a quantile that is solved numerically.
    on_quantile = any(isinstance(prior, LifeQuantile) for prior in target.priors.values())
    return next(repr(name) for name in ("nuts", "metropolis", "importance")[on_quantile:] if name != besides)
