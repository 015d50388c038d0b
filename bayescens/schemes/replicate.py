"""Run again the test that gave a set of data."""

import numpy as np

from bayescens.covariates import rows_of
from bayescens.data import LifeData
from bayescens.errors import ModelError
from bayescens.life import Life
from bayescens.schemes.base import Params, lives_and_settings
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

    Failures and survivors without a plan count as randomly censored.
    """
    if not can_replicate(data):
        raise ModelError(
            "these data have intervals or late entry but no plan, so the test cannot be simulated again. "
            "Build them with a scheme's observe()."
        )
    if isinstance(data, Pooled):
        again = {label: replicate(sample_of(data, label), life, params, rng) for label in data.samples}
        return pool({x: without_labels(again[x], like) for x, like in data.samples.items()}, data.scheme.by)
    plan, covariates = data.scheme or RandomCensoring(), None
    units = data.n if data.covariates else getattr(plan, "n", None) or data.n
    if data.covariates:
        limits.refuse_beyond(limits.LISTED_UNITS, units, "units to simulate", "Simulate a smaller test.")
        covariates = rows_of(data.covariates, np.repeat(np.arange(len(data)), data.count))
    known = {p.name: params[p.name] for p in (*life.parameters, *plan._parameters) if p.name in params}
    lives, own = lives_and_settings(plan, life, known, units, covariates, rng)
    if isinstance(plan, RandomCensoring) and plan.family is None:
        return censored_alike(data, lives, covariates, rng, None)
    return (
        plan._tested(lives, rng, own)
        if covariates is None
        else tested_together(plan, covariates, lives, rng, own)
    )
