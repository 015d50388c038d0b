"""The posterior of a bounded family, given that a unit has reached an age."""

import numpy as np

from bayescens.errors import ModelError
from bayescens.posterior.measure import Measure
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.prediction.mixture import widest_support
from bayescens.support.doubts import warn_accuracy

_DRAWS, _FEW = 100_000, 100


def given_survival_to(measure: Measure, age: float) -> Measure:
    """The posterior of the parameters under which a unit can reach this age."""
    target = measure.target
    longest = widest_support(target)[1]
    if age >= longest:
        raise ModelError(
            f"no unit can reach the age {age:g}: under this model every life ends by {longest:g}. "
            "Ask for a lower age, or widen the prior."
        )
    for end in (p for p in target.life.parameters if p.ends == "upper" and age > 0):
        if target.life.moves(end):
            return _where_possible(measure, age)
        if end.name in target.names and age > target.range_of(end.name)[0]:
            return measure.given_end_beyond(end.name, age)
    return measure


def _where_possible(measure: Measure, age: float) -> Measure:
    """The same where the end moves with the coefficients, and so lies along no axis of a grid."""
    target = measure.target
    if np.all(target.life(target.at(measure.z[:, measure.weight > 1e-12])).support[1] > age):
        return measure
    if not isinstance(measure, DrawMeasure):
        measure = DrawMeasure.of(measure, _DRAWS)
    possible = (target.life(measure.point).support[1] > age) & (measure.weight > 0)
    if not possible.any():
        raise ModelError(f"no posterior draw lets a unit reach the age {age:g} there. Ask for a lower age.")
    weights = measure.weights.tilted(np.where(possible, 0, -np.inf))
    if weights.effective_size < _FEW:
        warn_accuracy(f"only {possible.sum()} draws let a unit reach the age {age:g}. Ask for a lower age.")
    kept = DrawMeasure(target, np.where(possible, measure.z, measure.z[:, possible][:, :1]), weights)
    # Quadrature knows nothing of this cut, and so cannot referee the draws.
    kept.exact = None
    return kept
