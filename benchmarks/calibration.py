"""The calibration tables of docs/accuracy.md. Name "engines", "runs" or "predictions" to run only one."""

import sys

from hard_posteriors import runs

import bayescens as bc
from bayescens import schemes

SHAPE, SCALE = "gamma(10, rate=8)", "gamma(8, rate=1)"
BOTH = {"shape": SHAPE, "scale": SCALE}
PAIRS = [
    ("power-function", schemes.DoublyTypeII(19, first=4, last=15), BOTH, {}),
    ("topp-leone", schemes.LeftTypeII(25, hidden=5), BOTH, {}),
    (
        "reflected-power",
        schemes.BinomialRemovals(15, failures=12),
        BOTH | {"removal_probability": "beta(2, 2)"},
        {},
    ),
    ("scaled-muth", schemes.TypeII(27, failures=23), BOTH | {"shape": "gamma(2, rate=4)"}, {}),
    (
        "pareto",
        schemes.RandomCensoring("pareto", n=20),
        {"shape": SHAPE, "censoring_shape": SHAPE},
        {"scale": 1, "censoring_scale": 1},
    ),
]
REMOVALS = [2, 0, 2, 0, 3]
PLANS = [
    (schemes.Complete(12), "new_unit()", {}),
    (schemes.TypeI(12, stop=3), "order_statistic(12)", {}),
    (schemes.TypeII(12, failures=6), "order_statistic(9)", {}),
    (schemes.LeftTypeII(12, hidden=4), "order_statistic(2)", {}),
    (schemes.DoublyTypeII(12, first=3, last=8), "order_statistic(11)", {}),
    (schemes.Progressive(REMOVALS), "order_statistic(11)", {}),
    (schemes.BinomialRemovals(12, failures=5), "order_statistic(12)", {"removal_probability": "beta(2, 2)"}),
    (schemes.UniformRemovals(12, failures=5), "order_statistic(12)", {}),
    (
        schemes.RandomCensoring("exponential", n=12),
        "order_statistic(12)",
        {"censoring_rate": "gamma(20, rate=50)"},
    ),
    (schemes.HybridTypeI(12, failures=6, stop=5), "order_statistic(9)", {}),
    (schemes.HybridTypeII(12, failures=4, stop=3), "order_statistic(12)", {}),
    (schemes.ProgressiveHybrid(REMOVALS, stop=4), "order_statistic(12)", {}),
    (schemes.AdaptiveProgressive(REMOVALS, stop=2), "order_statistic(12)", {}),
    (schemes.ProgressiveFirstFailure([1, 0, 0, 1], group_size=2), "order_statistic(12)", {}),
    (schemes.IntervalInspection(12, inspections=[3, 6], removals=[2]), "order_statistic(12)", {}),
]


def engines() -> None:
    print(
        "| Family | Scheme | Engine | Coverage of each parameter | Least p-value | Failed | Warned |\n"
        "|---|---|---|---|--:|--:|--:|"
    )
    for family, plan, priors, fixed in PAIRS:
        for seed, method in enumerate(("quadrature", "nuts", "metropolis", "importance")):
            options = {"priors": priors, "fixed": fixed, "method": method, "replicates": 300, "seed": seed}
            table = bc.calibrate(family, scheme=plan, **options).table
            coverage = ", ".join(f"{share:.3f}" for share in table["coverage"])
            figures = f"{table['p_value'].min():.3f} | {table['failed'].max()} | {table['doubtful'].max()}"
            print(f"| {family} | {plan.kind} | {method} | {coverage} | {figures} |", flush=True)


def predictions() -> None:
    print("| Scheme | Prediction | Coverage | p-value | Failed |\n|---|---|--:|--:|--:|")
    for seed, (plan, question, more) in enumerate(PLANS):
        options = {"priors": BOTH | more, "quantities": [question], "replicates": 600, "seed": seed}
        row = bc.calibrate("weibull", scheme=plan, **options).table.iloc[0]
        print(
            f"| `{plan!r}` | `{question}` | {row['coverage']:.3f} | {row['p_value']:.2f} | {row['failed']} |",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("engines", "runs", "predictions"):
        {"engines": engines, "runs": runs, "predictions": predictions}[name]()
        print()
