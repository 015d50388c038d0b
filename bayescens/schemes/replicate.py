"""Run again the test that gave a set of data."""

import numpy as np

from bayescens.covariates import rows_of
from bayescens.data import LifeData, is_known
from bayescens.errors import ModelError
from bayescens.families.definition import may_never_fail
from bayescens.life import Life
from bayescens.schemes.base import END_OF_TIME, Params, lives_and_settings
from bayescens.schemes.causes import only_where
from bayescens.schemes.joint import tested_together
from bayescens.schemes.random_censoring import RandomCensoring, censored_alike
from bayescens.schemes.samples import Pooled, pool, sample_of, without_labels
from bayescens.support import limits


def can_replicate(data: LifeData) -> bool:
    """Whether the data tell enough of their test to run it again."""
    if isinstance(data, Pooled):
        return all(map(can_replicate, data.samples.values()))
    plain = not data.entry.any() and bool((data.is_failure | data.is_survivor).all())
    return plain or data.scheme is not None


def replicate(data: LifeData, life: Life, params: Params, rng: np.random.Generator) -> LifeData:
    """New data from the same plan, with each unit at its own conditions.

    Failures and survivors without a plan count as randomly censored. Under competing modes, causes go
    unknown at random, as often as they are in the data.
    """
    if not can_replicate(data):
        raise ModelError(
            "these data have intervals or late entry but no plan, so the test cannot be simulated again. "
            "Build them with a scheme's observe()."
        )
    return _replicate(data, life, params, rng, 0.0)


def _known_share(data: LifeData, otherwise: float) -> float:
    """The share of known causes, among the failures whose cause the plan can tell."""
    if isinstance(data, Pooled) or data.scheme is None:
        could_be = ~data.is_survivor
    else:
        could_be = data.scheme._shows_cause(data.lower, data.upper)
    failures = data.count[could_be].sum()
    return float(data.count[could_be & is_known(data.cause)].sum() / failures) if failures else otherwise


def _replicate(
    data: LifeData, life: Life, params: Params, rng: np.random.Generator, share: float
) -> LifeData:
    # Each sample has its own share of known causes. One with no failure has that of the whole test.
    share = _known_share(data, share)
    if isinstance(data, Pooled):
        again = {
            label: _replicate(sample_of(data, label), life, params, rng, share) for label in data.samples
        }
        return pool({x: without_labels(again[x], like) for x, like in data.samples.items()}, data.scheme.by)
    plan, covariates = data.scheme or RandomCensoring(), None
    units = data.n if data.covariates else getattr(plan, "n", None) or data.n
    if data.covariates:
        limits.refuse_beyond(limits.LISTED_UNITS, units, "units to simulate", "Simulate a smaller test.")
        covariates = rows_of(data.covariates, np.repeat(np.arange(len(data)), data.count))
    known = {p.name: params[p.name] for p in (*life.parameters, *plan._parameters) if p.name in params}
    lives, cause, own = lives_and_settings(plan, life, known, units, covariates, rng)
    if cause is not None:
        cause = only_where(cause, rng.random(units) < share)
    if isinstance(plan, RandomCensoring) and plan.family is None:
        # No record can show that a unit never fails, so the new one then ends when the real one did.
        latest = data.lower.max() if may_never_fail(life.family) else END_OF_TIME
        return censored_alike(data, lives, covariates, rng, cause, latest)
    return (
        plan._tested(lives, rng, own, cause)
        if covariates is None
        else tested_together(plan, covariates, lives, rng, own, cause)
    )
