"""The probability that a unit of one posterior outlives a unit of another."""

import numpy as np

from bayescens.families.outliving import chance_of_outliving
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.measure import log_prior_ratio
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.sampled_marginal import SampledMarginal
from bayescens.posterior.sway import Influence
from bayescens.posterior.watching import WatchesDefaults, pull_of_defaults

_PAIRS = 100_000


def between_posteriors(name: str, first: WatchesDefaults, second: WatchesDefaults) -> Marginal:
    """From pairs of independent points. The rougher posterior lends its weights, and so its error."""
    rng, measures = np.random.default_rng(0), [each._joint.of_life for each in (first, second)]
    sizes = [
        m.weights.effective_size if isinstance(m, DrawMeasure) and m.target.size else np.inf for m in measures
    ]
    rougher = int(np.argmin(sizes))
    z, weights = measures[rougher].points_to_simulate(_PAIRS, rng)
    shape = z.shape[1:]
    points = [measures[1 - rougher].draws(shape[0] * shape[1], rng)] * 2
    points[rougher] = z.reshape(len(z), shape[0] * shape[1])
    lives = [m.target.life(m.target.at(each)) for m, each in zip(measures, points, strict=True)]
    values = np.broadcast_to(chance_of_outliving(*lives), points[0].shape[1:]).reshape(shape)
    marginal = SampledMarginal(name, values, weights)

    def rival() -> Marginal:
        log_ratio = np.zeros(values.size)
        for each, measure, own in zip((first, second), measures, points, strict=True):
            if each._firmer is not None:
                log_ratio += log_prior_ratio(each._firmer.part(each._target.life_blocks), measure.target, own)
        tiled = np.tile(weights.log, len(values)) + log_ratio
        return SampledMarginal(name, values.ravel(), weights.equal(values.size).tilted(tiled))

    if first._firmer is not None or second._firmer is not None:
        marginal._influence = Influence(marginal, rival, pull_of_defaults(first) + pull_of_defaults(second))
    return marginal
