"""The conformance test of a scheme."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayescens import families
from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.errors import BayescensError, ModelError
from bayescens.families import Family
from bayescens.families.parameter import example_value
from bayescens.life import Life, Point
from bayescens.likelihood import Lifetimes
from bayescens.schemes.base import Bounds, Params, Scheme, checked_run, if_ended, simulated_test
from bayescens.schemes.joint import JointCensoring
from bayescens.schemes.samples import Samples
from bayescens.schemes.settings import checked_settings
from bayescens.support.arguments import generator

_RUNS, _LEAST_FAILURES = 1000, 100
_WORST_BIAS = 4.5  # standard errors: a sound scheme passes that about once in 100,000 checks
_STEP = 1e-4


def check(scheme: Scheme, family: str | Family = "exponential", /, **params: float) -> str:
    """Test a scheme on a thousand simulated runs of a family, and return a short report.

    `params` are the family's parameters, and any of the scheme's own. Choose them so that the plan's times
    matter. With none, the lives are exponential, with a mean at the size of the plan's own times.

    A ModelError lists the faults: bounds that are untrue of a life, chance that does not come from `rng`,
    an `observe` that disagrees with `run`, fields that cannot be saved, an endless life that is mishandled,
    and censoring that looks at what the test could not know, which would bias every estimate.

    For `Samples` or `JointCensoring`, each plan within is tested, and has a line of the report.

    >>> from bayescens import schemes
    >>> check(schemes.TypeI(10, stop=50), "weibull", shape=2, scale=60)
    'TypeI(10, stop=50.0) passes 1,000 runs on weibull(shape=2.0, scale=60.0).'
    """
    if not isinstance(scheme, Scheme):
        raise ModelError(f"check takes a scheme with its settings, as in TypeI(10, stop=50), not {scheme!r}.")
    if isinstance(scheme, Samples | JointCensoring):
        return _check_within(scheme, family, params)
    law, rng = families.get(family), generator(0)
    own = {p.name: params.pop(p.name, example_value(p, 0.3)) for p in scheme._parameters}
    if law.name == "exponential":
        params = {"rate": 1 / _typical_time(scheme)} | params
    life = law(**params)
    runs, lives = zip(
        *(simulated_test(scheme, Life(law), params | own, rng) for _ in range(_RUNS)), strict=True
    )
    for data in runs:
        if_ended(data, ModelError)
    if (failed := sum(data.n - data.n_survivors for data in runs)) < _LEAST_FAILURES:
        raise ModelError(f"only {failed} units failed in all the runs on {life!r}. Give shorter lives.")
    faults = [
        *_faults_of_run(scheme, lives[0], own),
        *_faults_of_observe(scheme, runs),
        *_faults_of_censoring(law, life.params, runs),
    ]
    try:
        checked_settings(scheme)
    except BayescensError as error:
        faults.append(str(error))
    if faults:
        raise ModelError("\n- ".join([f"{scheme!r} fails on {life!r}:", *faults]))
    return f"{scheme!r} passes {_RUNS:,} runs on {life!r}."


def _check_within(scheme: Samples | JointCensoring, family: str | Family, params: Params) -> str:
    """A rule never sees its units' conditions, so it is sound for several samples if it is for one."""
    plans = [scheme.plan] if isinstance(scheme, JointCensoring) else list(map(scheme._plan_of, scheme.plans))
    reports = []
    for plan in (plan for k, plan in enumerate(plans) if plan not in plans[:k]):
        others = {p.name for p in scheme._parameters} - {p.name for p in plan._parameters}
        reports.append(check(plan, family, **{n: value for n, value in params.items() if n not in others}))
    return "\n".join(reports)


def _typical_time(scheme: Scheme) -> float:
    """The greatest setting that may be a time."""
    numbers = [x for name, value in vars(scheme).items() if name != "n" for x in np.ravel(value).tolist()]
    return max((x for x in numbers if type(x) in (int, float) and 0 < x < np.inf), default=1.0)


def _faults_of_run(scheme: Scheme, lives: Floats, own: Params) -> Iterator[str]:
    first = checked_run(scheme, lives, generator(1), own)
    if not np.array_equal(first, checked_run(scheme, lives, generator(1), own)):
        yield "the same seed gave two different runs. Take all chance from rng."
    elif not _agree(scheme.censor(lives, seed=1, **own), first):
        yield "the data of a simulated test differ from the bounds that run gave. Make observe agree with it."
    try:
        checked_run(scheme, np.where(lives == lives.max(), np.inf, lives), generator(1), own)
    except (ValueError, IndexError) as error:
        yield f"run mishandles a unit that never fails: {error}"


def _faults_of_observe(scheme: Scheme, runs: Sequence[LifeData]) -> Iterator[str]:
    """Where `observe` takes only `times`, the failure times must give back the whole of the data."""
    takes_times = set(inspect.signature(scheme.observe).parameters) - {"cause"} == {"times"}
    for data in runs if takes_times and any(data.n_failures for data in runs) else ():
        times = data.failure_times
        try:
            found: Any = scheme.observe(times)
        except (BayescensError, IndexError) as error:
            found = error
        if not isinstance(found, LifeData) or not _agree(found, _units(data)):
            shown = np.array2string(times, precision=4, separator=", ", threshold=12)
            yield f"observe({shown}) disagrees with the run that saw them ({data}). It gave: {found}"
            return


def _units(data: LifeData) -> Bounds:
    return data.lower.repeat(data.count), data.upper.repeat(data.count)


def _agree(data: LifeData, bounds: Bounds) -> bool:
    """Whether the data are of units with these bounds, in any order."""
    first, second = (sorted(zip(*each, strict=True)) for each in (_units(data), bounds))
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-9, atol=0)


def _faults_of_censoring(family: Family, truth: Params, runs: Sequence[LifeData]) -> Iterator[str]:
    """Under honest censoring, the likelihood's slope at the truth has mean zero."""
    factors = [Lifetimes.of(Life(family), data) for data in runs]
    for parameter in (p for p in family.parameters if not p.ends and p.held_at is None):
        value = truth[parameter.name]
        moved = value + _STEP * (abs(value) or 1) * np.array([-1, 1])
        nearby = Point({**truth, parameter.name: moved})
        slopes = np.diff([factor.log_likelihood(nearby) for factor in factors]).ravel()
        if abs(slopes.mean()) > _WORST_BIAS * slopes.std() / np.sqrt(len(slopes)):
            yield (
                f"the censoring biases {parameter.name}. Whether a unit leaves the test may depend on what "
                "has been seen by then and on chance, never on a life that has not ended."
            )
