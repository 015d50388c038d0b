"""What keeping alike parts in order does to the prior of one parameter."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.life import Point
from bayescens.priors import LifeQuantile
from bayescens.target import Target
from bayescens.target.prior_draws import JointPrior

_DRAWS, _PLACES = 2000, 60


@np.errstate(all="ignore")
def effect_of_order(target: Target, name: str, x: Floats) -> tuple[Floats | float, str]:
    """The factor by which the order multiplies the stated prior's density at x, and words for the legend."""
    orderings = [ordering for ordering in target.orderings if name in ordering.names]
    if not orderings:
        return 1.0, ""
    order = " before ".join(orderings[-1].labels)
    read = {each for ordering in orderings for part in ordering.parts for each in part.names.values()}
    parameters = [p for p in target.parameters.values() if p.name in read]
    unordered = 1.0, f", as stated, without the order {order}"
    if any(isinstance(target.priors.get(each), LifeQuantile) for each in read):
        return unordered
    try:
        draws = JointPrior(target.life.family, parameters, target.priors, target.fixed).draws(
            _DRAWS, np.random.default_rng(0)
        )
    except ModelError:
        return unordered
    places = x[np.unique(np.linspace(1, len(x) - 2, _PLACES).astype(int))]
    point = Point({**target.fixed, **draws, name: places[:, None]})
    weights = np.exp(sum(ordering.log_prior(point) for ordering in orderings))
    return np.interp(x, places, weights.mean(axis=1)), f", with {order}"
