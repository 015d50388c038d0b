"""The probability that one life is longer than another."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import Distribution, life_at_share, log_between
from bayescens.families.tails import parameter_shape, quiet, subset
from bayescens.numerics.unit_rule import unit_rule

_STEPS = (1 / 8, 1 / 32, 1 / 128)
_CELLS = 2**16
_SETTLED = 1e-5  # the change from a rule of twice the step, whose own error is about the square of that


@quiet
def chance_of_outliving(first: Distribution, second: Distribution) -> Floats:
    """P(X > Y) for independent lives, at each of their parameter values, which broadcast."""
    shape = np.broadcast_shapes(parameter_shape(first), parameter_shape(second))
    x, y = (subset(life, np.ones(shape or 1, bool), shape or (1,)) for life in (first, second))
    chance = np.empty(shape or 1).ravel()
    error, untied = np.full(len(chance), np.inf), 1 - x.sf(np.inf) * y.sf(np.inf) + np.zeros(len(chance))
    for step in _STEPS:
        # The rule needs few nodes over whichever life is the less spread, so each is tried.
        for swapped in (False, True):
            pending = np.flatnonzero(~(error < _SETTLED))
            for part in (
                np.array_split(pending, 1 + int(len(pending) * 6 / step) // _CELLS) if len(pending) else ()
            ):
                one, other = (y, x) if swapped else (x, y)
                found, doubt = _over_second(subset(one, part), subset(other, part), step)
                better = ~(error[part] <= doubt)
                chance[part] = np.where(better, untied[part] - found if swapped else found, chance[part])
                error[part] = np.where(better, doubt, error[part])
    return np.clip(chance, 0, 1).reshape(shape)


def _over_second(x: Distribution, y: Distribution, step: float) -> tuple[Floats, Floats]:
    """The mean over Y of the survival function of X, which is 1 before its support and 0 after it."""
    rule, (low, high) = unit_rule(step), x.support
    if may_never_fail(y.family):
        high = np.minimum(high, 1e300)  # nothing outlives a life that never ends
    kept = np.flatnonzero(rule.log_weight > -45)
    lives = life_at_share(y, low, high, rule.log_p[kept, None], rule.log_q[kept, None])
    log_inside = log_between(y, low, high)
    terms = np.where(
        log_inside > -np.inf, np.exp(rule.log_weight[kept, None] + x.logsf(lives) + log_inside), 0
    )
    total = terms.sum(axis=0)
    return y.cdf(low) + total, np.abs(2 * terms[::2].sum(axis=0) - total)
