"""The coverage of the default priors, and the fairness of their evidence.

python benchmarks/default_priors.py [--replicates 400] [FAMILY ...]
"""

import argparse
import warnings

import numpy as np
from joblib import Parallel, delayed

import bayescens as bc
from bayescens import schemes

TRUTHS = {
    "birnbaum-saunders": {"shape": 0.5, "scale": 10},
    "burr-xii": {"c": 2, "k": 1.5, "scale": 10},
    "chen": {"shape": 0.6, "lam": 0.05},
    "exponential": {"rate": 0.1},
    "gamma": {"shape": 3, "scale": 10},
    "generalized-exponential": {"shape": 3, "scale": 10},
    "generalized-uniform": {"shape": 1, "scale": 10},
    "gompertz": {"shape": 0.05, "scale": 10},
    "half-logistic": {"scale": 10},
    "inverse-gaussian": {"mu": 10, "lam": 40},
    "inverse-weibull": {"shape": 2, "scale": 10},
    "lindley": {"theta": 0.5},
    "log-logistic": {"shape": 2, "scale": 10},
    "lognormal": {"mu": 2, "sigma": 0.5},
    "lomax": {"shape": 2, "scale": 10},
    "muth": {"shape": 0.5},
    "nadarajah-haghighi": {"shape": 0.5, "rate": 0.1},
    "pareto": {"shape": 2, "scale": 10},
    "power-function": {"shape": 2, "scale": 10},
    "rayleigh": {"scale": 10},
    "reflected-power": {"shape": 2, "scale": 10},
    "scaled-muth": {"shape": 0.5, "scale": 10},
    "topp-leone": {"shape": 2, "scale": 10},
    "weibull": {"shape": 0.7, "scale": 10},
    "weibull-rate": {"shape": 2, "rate": 0.01},
}
PLANS = [schemes.TypeII(10, failures=3), schemes.TypeII(1000, failures=4), schemes.TypeII(15, failures=10)]
CHOICES = [
    ("lognormal", {"mu": 3, "sigma": 0.05}, "weibull"),
    ("weibull", {"shape": 20, "scale": 3}, "lognormal"),
    ("weibull", {"shape": 0.5, "scale": 3}, "lognormal"),
    ("gamma", {"shape": 3, "scale": 1}, "lognormal"),
    ("lognormal", {"mu": 3, "sigma": 0.5}, "gamma"),
    ("log-logistic", {"shape": 3, "scale": 1}, "lognormal"),
    ("gompertz", {"shape": 0.01, "scale": 1}, "weibull"),
]


def ranks(family: str, plan: schemes.Scheme, seed: int) -> list[float]:
    """The posterior probability below the true B10 life, and below each true parameter."""
    warnings.simplefilter("ignore")
    truth = TRUTHS[family]
    model = bc.Model(family, plan.simulate(family, **truth, seed=seed))
    post = model.posterior(tolerance=3e-3 if len(truth) > 2 else 1e-4)
    b10 = bc.families.get(family)(**truth).quantile(0.1)
    return [post.life_quantile(0.1).cdf(b10), *(post[name].cdf(value) for name, value in truth.items())]


def wins(family: str, truth: dict[str, float], rival: str, seed: int) -> tuple[bool, bool]:
    """Whether the evidence, and AIC, prefer the true family on 40 failures."""
    warnings.simplefilter("ignore")
    data = schemes.Complete(40).simulate(family, **truth, seed=seed)
    true, other = bc.Model(family, data), bc.Model(rival, data)
    try:
        by_aic = true.mle().aic < other.mle().aic
    except bc.NoEstimateError:
        by_aic = False
    return true.posterior().log_evidence > other.posterior().log_evidence, by_aic


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(TRUTHS))
    parser.add_argument("--replicates", type=int, default=400)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    pool, seeds = Parallel(options.workers), range(options.replicates)
    print("How often the worst one-sided 95% bound misses: of a parameter / of the B10 life")
    print("| Family | Truth |", " | ".join(f"{plan.failures} of {plan.n:,}" for plan in PLANS), "|")
    for family in options.families:
        cells = []
        for plan in PLANS:
            found = np.array(pool(delayed(ranks)(family, plan, seed) for seed in seeds))
            misses = np.maximum((found < 0.05).mean(axis=0), (found > 0.95).mean(axis=0))
            cells.append(f"{misses[1:].max():.0%} / {misses[0]:.0%}")
        truth = ", ".join(f"{value:g}" for value in TRUTHS[family].values())
        print(f"| `{family}` | {truth} |", " | ".join(cells), "|", flush=True)
    print("\n| True family | Rival | The evidence is right | AIC is right |")
    for family, truth, rival in (choice for choice in CHOICES if choice[0] in options.families):
        evidence, aic = np.mean(pool(delayed(wins)(family, truth, rival, seed) for seed in seeds), axis=0)
        values = ", ".join(f"{value:g}" for value in truth.values())
        print(f"| `{family}` ({values}) | `{rival}` | {evidence:.0%} | {aic:.0%} |", flush=True)


if __name__ == "__main__":
    main()
