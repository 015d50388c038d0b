"""Priors as texts such as ``gamma(2, rate=2)``."""

from collections.abc import Callable
from typing import Any

from bayescens import priors
from bayescens.priors import LifeQuantile, Prior, exact_text
from bayescens.support.phrases import build

_PRIORS: dict[str, Callable[..., Any]] = {
    **priors.BY_KIND,
    "gamma-from-moments": priors.Gamma.from_moments,
    "gamma-from-interval": priors.Gamma.from_interval,
    "life-quantile": lambda p, prior: LifeQuantile(p, as_prior(prior)),
}


def as_prior(prior: Any) -> Any:
    """A prior from its text. Anything else is returned as it is."""
    return build("prior", prior, _PRIORS) if isinstance(prior, str) else prior


def prior_text(prior: Prior | LifeQuantile) -> str:
    """The prior's text with every digit, which `as_prior` reads back."""
    if isinstance(prior, LifeQuantile):
        return f"life-quantile({float(prior.p)!r}, {prior_text(prior.prior)})"
    return exact_text(prior)
