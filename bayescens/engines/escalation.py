"""The default beyond quadrature: importance sampling, and NUTS where that falls short."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescens.engines.advice import SIMPLER_MODEL
from bayescens.engines.chains import checked_lengths
from bayescens.engines.importance import shortfalls, weighed_posterior
from bayescens.engines.nuts import nuts
from bayescens.posterior import Posterior
from bayescens.posterior.precision import WANTED_SIZE
from bayescens.posterior.weighing import Weighed, weigh
from bayescens.support.doubts import quiet_accuracy, warn_accuracy
from bayescens.target import Target

_CHAINS, _TUNE = 4, 1000
_FIRST_DRAWS, _MOST_DRAWS = 10_000, 60_000  # a chain


def escalating(target: Target, seed: int, *, draws: int | None = None) -> Posterior:
    """`draws` are those of each chain of NUTS, so importance sampling takes at least as many in all."""
    each = 0 if draws is None else checked_lengths(draws, _TUNE, _CHAINS, 0)[0]
    found = weigh(target, np.random.default_rng(seed), _CHAINS * each)
    if not shortfalls(found, SIMPLER_MODEL):
        return weighed_posterior(target, found, seed, [])
    if found.modes > 1:
        return _fallen_short(target, found, seed, "NUTS would keep to one of the modes")
    try:
        chained = _long_nuts(target, seed, max(each, _FIRST_DRAWS))
    except Exception:  # a user's formula can fail in PyTensor in any way, and there is an answer without it
        return _fallen_short(target, found, seed, "NUTS cannot run on this model")
    if not found.is_dominated and _is_no_better(chained.diagnostics, found):
        return _fallen_short(target, found, seed, "NUTS did no better")
    return _after_importance(chained, found)


def _long_nuts(target: Target, seed: int, length: int) -> Posterior:
    """Chains that are run again if they are sound but short. Their warnings are held back."""
    with quiet_accuracy():
        chained = nuts(target, seed, draws=length, tune=_TUNE, chains=_CHAINS)
        found = chained.diagnostics
        if found["ess"] >= WANTED_SIZE or found["warnings"] or length >= _MOST_DRAWS:
            return chained
        length = min(int(1.3 * length * WANTED_SIZE / found["ess"]), _MOST_DRAWS)
        return nuts(
            target, seed, draws=length, tune=_TUNE, chains=_CHAINS, target_accept=found["target_accept"]
        )


def _is_no_better(diagnostics: Mapping[str, Any], found: Weighed) -> bool:
    return bool(diagnostics["divergences"] or diagnostics["ess"] < found.ess)


def _fallen_short(target: Target, found: Weighed, seed: int, reason: str) -> Posterior:
    return weighed_posterior(target, found, seed, shortfalls(found, f"{reason}. {SIMPLER_MODEL}"))


def _after_importance(chained: Posterior, found: Weighed) -> Posterior:
    diagnostics = chained.diagnostics
    diagnostics["escalation"] = [*found.steps, "NUTS"]
    if not diagnostics["warnings"] and diagnostics["ess"] < WANTED_SIZE:
        reached = f"{diagnostics['ess']:,.0f}, not {WANTED_SIZE:,}"
        diagnostics["warnings"].append(f"NUTS reached an effective size of only {reached}. {SIMPLER_MODEL}.")
    for fault in diagnostics["warnings"]:
        warn_accuracy(fault)
    return chained
