"""Run again the test that gave a set of data."""

import numpy as np

from bayescens.data import LifeData
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.schemes.base import Params
from bayescens.schemes.random_censoring import RandomCensoring


def can_replicate(data: LifeData) -> bool:
    """Whether the data tell enough of their test to run it again."""
    plain = not data.entry.any() and bool((data.is_failure | data.is_survivor).all())
    return plain or data.scheme is not None


def replicate(data: LifeData, family: Family, params: Params, rng: np.random.Generator) -> LifeData:
    """New data from the same plan. Failures and survivors without a plan count as randomly censored."""
    if data.scheme is not None:
        return data.scheme._rerun(data, family, params, rng)
    if not can_replicate(data):
        raise ModelError(
            "these data have intervals or late entry but no plan, so the test cannot be simulated again. "
            "Build them with a scheme's observe()."
        )
    return RandomCensoring()._rerun(data, family, params, rng)
