"""The papers' models, and values for them that were computed by SciPy's quadrature without bayescens."""

from dataclasses import dataclass

import numpy as np

import bayescens as bc
from bayescens import datasets, schemes

INSULATORS, COMPONENTS, APPLIANCES, AIR = (datasets.load(name).times for name in datasets.names())


def _model(family, data, scale, shape="gamma(2, rate=2)", **more):
    return bc.Model(family, data, {"shape": shape, "scale": scale, **more})


def insulators(scale="gamma(2, rate=0.03)"):
    return _model("power-function", schemes.DoublyTypeII(19, first=4, last=15).censor(INSULATORS), scale)


def components():
    return _model(
        "power-function", schemes.LeftTypeII(15, hidden=3).censor(COMPONENTS), "gamma(2, rate=0.03)"
    )


def appliances():
    return _model(
        "topp-leone", schemes.LeftTypeII(57, hidden=10).censor(APPLIANCES[:57]), "gamma(2, rate=0.0003)"
    )


def air_conditioning():
    data = schemes.TypeII(27, failures=23).censor(AIR)
    return _model("scaled-muth", data, "gamma(2, rate=0.02)", "gamma(2, rate=4)")


def removals():
    times = [1.4, 6.3, 10.8, 12.1, 18.5, 19.7, 22.2, 23.0, 30.6, 37.3, 59.8, 66.2]
    data = schemes.BinomialRemovals(15, failures=12).observe(
        times, removals=[1, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0]
    )
    return _model("reflected-power", data, "gamma(2, rate=0.03)", removal_probability="beta(2, 2)")


def weibull():
    return _model("weibull", schemes.TypeII(15, failures=10).censor(COMPONENTS), "gamma(2, rate=0.05)")


def progressive():
    data = schemes.Progressive([0, 0, 3, 0, 3, 0, 0, 5]).observe(
        [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
    )
    return _model("weibull", data, "gamma(2, rate=0.2)")


def pareto():
    """Conjugate: the shapes are Gamma(9, rate b) and Gamma(5, rate b), with b = 1 + the sum of log times."""
    times = [1.08, 1.12, 1.21, 1.25, 1.33, 1.47, 1.52, 1.9, 2.35, 3.1]
    data = schemes.RandomCensoring("pareto").observe(times, failed=[1, 0, 1, 1, 0, 1, 1, 0, 1, 1])
    priors = dict.fromkeys(["shape", "censoring_shape"], "gamma(2, rate=1)")
    return bc.Model("pareto", data, priors, {"scale": 1, "censoring_scale": 1})


def exponential():
    """Conjugate: the rate is Gamma(5, rate 28)."""
    return bc.Model(
        "exponential", schemes.TypeII(10, failures=3).observe([1, 2, 3]), {"rate": "gamma(2, rate=1)"}
    )


# For the shape and then the scale: the mean and the 95% HPD. Last, the log evidence.
REFERENCE = {
    insulators: (
        0.4136422357,
        0.2147653541,
        0.6314366597,
        68.36193277,
        35.75320189,
        117.0910544,
        -56.43440592,
    ),
    components: (0.7409766076, 0.3663452334, 1.149051343, 72.99779488, 66.2, 87.97920515, -59.40288522),
    appliances: (0.886606788, 0.6267563273, 1.158191512, 6915.794239, 6106.851784, 7933.336771, -432.1259334),
    air_conditioning: (
        0.2580399628,
        0.01897266646,
        0.5200864168,
        81.78022471,
        56.33827376,
        110.5636111,
        -126.0135116,
    ),
    removals: (1.597423959, 0.6026516094, 2.809482364, 82.84019777, 66.2, 116.4805317, -63.7457954),
    weibull: (1.139002559, 0.5699667497, 1.75684499, 33.58543667, 16.66019129, 55.60906828, -45.94321216),
    progressive: (
        0.9295568105,
        0.4685870322,
        1.43361927,
        10.78834342,
        4.427477188,
        19.48958997,
        -27.44898932,
    ),
}


class Lindley(bc.Family):
    """A user's family, from its cumulative hazard alone."""

    name = "lindley"
    parameters = (bc.Parameter("theta"),)

    def cumulative_hazard(self, xp, t, theta):
        return theta * t - xp.log1p(theta * t / (1 + theta))


@dataclass(frozen=True)
class GracePeriod(schemes.Scheme):
    """A user's plan, but for its `observe`: the test ends 6 after the first failure."""

    n: int

    def run(self, lives, rng):
        end = lives.min() + 6
        return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)
