"""The engine to which a warning may point."""

from bayescens.priors import LifeQuantile
from bayescens.target import Target


def other_engine(target: Target, besides: str) -> str:
    """The best engine for the model other than this one, as it is written in a sentence."""
    if besides != "quadrature" and target.fits_a_grid:
        return "quadrature"
    # NUTS cannot follow a quantile that is solved numerically.
    on_quantile = any(isinstance(prior, LifeQuantile) for prior in target.priors.values())
    return next(repr(name) for name in ("nuts", "metropolis", "importance")[on_quantile:] if name != besides)
