"""How well Lindley's and Tierney and Kadane's approximations know their own error, against quadrature.

Run ``python benchmarks/approximations.py [models]``.
"""

import sys
from collections import Counter
from functools import partial
from operator import methodcaller

import numpy as np

import bayescens as bc
from bayescens import losses, priors, schemes
from bayescens.support.doubts import quiet_accuracy

TRUTHS = {
    "exponential": {"rate": 0.1},
    "weibull": {"shape": 1.5, "scale": 10},
    "gamma": {"shape": 2, "scale": 5},
    "lognormal": {"mu": 5, "sigma": 0.8},
    "log-logistic": {"shape": 3, "scale": 4},
    "gompertz": {"shape": 0.5, "scale": 4},
    "lomax": {"shape": 3, "scale": 9},
    "pareto": {"shape": 3, "scale": 2},
    "power-function": {"shape": 0.8, "scale": 30},
    "reflected-power": {"shape": 2, "scale": 9},
    "scaled-muth": {"shape": 0.5, "scale": 3},
    "topp-leone": {"shape": 0.7, "scale": 9},
}


def attempt(call):
    """A result, or None if it is refused, and whether it came with a warning or a refusal."""
    with quiet_accuracy() as caught:
        try:
            return call(), bool(caught)
        except (bc.NoEstimateError, bc.ModelError):
            return None, True


def random_case(rng):
    """A model, and two questions for it."""
    family = str(rng.choice(list(TRUTHS)))
    truth, n = TRUTHS[family], int(rng.choice([4, 8, 15, 30, 60, 200, 1000]))
    stop, age = bc.families.get(family)(**truth).quantile(rng.uniform(0.1, 0.9, 2))
    plans = schemes.TypeI(n, stop=stop), schemes.TypeII(n, failures=max(2, int(n * rng.uniform(0.3, 1))))
    shapes = rng.choice([0.001, 0.01, 0.5, 1, 2, 5, 20], len(truth))
    given = {
        name: priors.Gamma(shape, rate=shape / value * rng.lognormal(0, 0.5))
        for (name, value), shape in zip(truth.items(), shapes, strict=True)
    }
    others = [("reliability", age), ("hazard", age), ("life_quantile", 0.1), ("mean_life",)]
    questions = (
        methodcaller("__getitem__", str(rng.choice(list(truth)))),
        methodcaller(*others[rng.integers(4)]),
    )
    return bc.Model(family, plans[rng.integers(2)].simulate(family, seed=rng, **truth), given), questions


def score(exact, answers, rng, tally, ratios):
    with quiet_accuracy():
        sd = float(np.diff(exact.interval(0.68))[0]) / 2
    if not 0 < sd < np.inf:
        return
    h = rng.choice([-1, 1]) * np.exp(rng.uniform(-3, 1.5)) / sd
    chosen = [losses.SquaredError(), losses.Entropy(rng.choice([-2, -0.5, 1, 2, 3])), losses.Linex(h)]
    calls = [*(("estimate", loss) for loss in chosen), ("sd",), ("risk", chosen[rng.integers(3)])]
    for call in calls:
        truth, unstable = attempt(partial(methodcaller(*call), exact))
        for answer in answers:
            value, warned = attempt(partial(methodcaller(*call), answer))
            if value is None:
                continue
            kind = "quadrature warns or refuses"
            if not unstable:
                share, shift = abs(value / truth - 1), abs(value - truth) / sd * (call[0] == "estimate")
                kind = "out" if share > 0.1 or shift > 0.3 else "between"
                kind = "accurate" if share < 0.03 and shift < 0.1 else kind
                if shift > 0.02:
                    ratios.append(answer.error(call[1]) / abs(value - truth))
            tally[kind, warned] += 1


def main(models):
    rng, tally, ratios = np.random.default_rng(1), Counter(), []
    for _ in range(models):
        model, questions = random_case(rng)
        posterior, doubtful = attempt(model.posterior)
        results = [attempt(method)[0] for method in (model.lindley, model.tierney_kadane)]
        for question in () if doubtful else questions:
            answers = [question(result) for result in results if result is not None]
            score(question(posterior), answers, rng, tally, ratios)
    for kind in ("out", "between", "accurate", "quadrature warns or refuses"):
        print(f"{kind}: {tally[kind, True]} of {tally[kind, True] + tally[kind, False]} warned")
    print("error() over the true error, 5% and 95%:", np.quantile(ratios, [0.05, 0.95], method="nearest"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
