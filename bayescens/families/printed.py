"""A user's formulas, evaluated in a form that keeps the digits which the printed form would lose."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache

import numpy as np

from bayescens.arrays import NUMPY, Array, Namespace
from bayescens.arrays.rewriting.functions import Functions
from bayescens.arrays.rewriting.program import Compiler, Program
from bayescens.arrays.rewriting.tape import Tape, record
from bayescens.families.definition import AS_PROBABILITY, INVERSES, OF_TIME, UPPER_TAILS, Definition, written
from bayescens.families.parameter import Parameter

_LONGEST = 1500  # steps
_LOG_TAILS = {"log_survival": 1, "log_cdf": 1, "cumulative_hazard": -1}


def rewritten(
    family: Definition, name: str, wanted: str, xp: Namespace, first: Array, values: Mapping[str, Array]
) -> list[Array] | None:
    """What follows from the formula `name`, or None where the formula must run as it was written.

    `wanted` is "value" or "log". From a tail it may also be "density" or "hazard" for their logs, or "upper"
    or "lower" for the log of that tail and the share of it that has survived cancellation.
    """
    formula = getattr(family, name)
    if _is_built_in(formula):
        return None
    given = {p.name: values[p.name] for p in family.parameters}

    def run(constants: dict[str, float]) -> list[Array] | None:
        tape, inputs = record(lambda *args, **named: formula(*args, **named | constants), xp, first, given)
        program = _program(tape, tuple(family.parameters), name, wanted, xp.symbolic)
        return None if program is None else program(xp, inputs)

    found = run({})
    whole = {} if xp.symbolic else {k: float(x) for k, x in given.items() if not np.ndim(x) and x % 1 == 0}
    if found is None or not whole or not (lost := np.isnan(found[0])).any():
        return found
    # A negative base has a whole power, which its log cannot give.
    return [np.where(lost, new, old) for new, old in zip(run(whole) or found, found, strict=True)]


def fingerprint(family: Definition, xp: Namespace, quantiles: bool) -> Hashable:
    """What a family's formulas compute just now, whatever globals and attributes they read."""
    found: list[Hashable] = [tuple(family.parameters)]
    if family._parts:
        return (
            type(family).__name__,
            family.name,
            *found,
            *(fingerprint(x, xp, quantiles) for x in family._parts),
        )
    for name in written(family, *OF_TIME, *(INVERSES if quantiles else ())):
        formula = getattr(family, name)
        tape, inputs = record(formula, xp, None, dict.fromkeys(p.name for p in family.parameters))
        read = [np.asarray(x) for x in inputs[1 + len(family.parameters) :]]
        if not tape or any(x.dtype == object for x in read):
            return object()  # equal to nothing else, since nothing is known
        found.append((name, _is_built_in(formula), tape, *((x.shape, x.tobytes()) for x in read)))
    return tuple(found)


def has_branches(family: Definition) -> bool:
    """Whether the formulas choose between cases, and so can rule a time out that no declared end does."""
    if family._parts:
        return family._hides_ends or any(map(has_branches, family._parts))
    values = dict.fromkeys(p.name for p in family.parameters)
    formulas = [f for name in written(family, *OF_TIME) if not _is_built_in(f := getattr(family, name))]
    steps = (step for formula in formulas for step in record(formula, NUMPY, None, values)[0])
    return any(step[0] in ("where", "minimum", "maximum", "less", "at_most") for step in steps)


def _is_built_in(formula: Callable[..., Array]) -> bool:
    """The package's own formulas are stable as they stand."""
    return str(getattr(formula, "__module__", "")).startswith("bayescens.families.")


@lru_cache(maxsize=512)
def _program(
    tape: Tape, parameters: tuple[Parameter, ...], name: str, wanted: str, symbolic: bool
) -> Program | None:
    if not 0 < len(tape) <= _LONGEST:
        return None
    xp, compiler = _namespace(parameters, name), Compiler(sum(step[0] == "input" for step in tape))
    try:
        x = xp.read(tape)
        if wanted == "value" and name in _LOG_TAILS and x.rough and not symbolic:
            # The tail itself may show a way round a difference in its log.
            whole = xp.log(xp.exp(x * _LOG_TAILS[name])) * _LOG_TAILS[name]
            x = x if whole.rough else whole
        if wanted in ("value", "log"):
            return compiler.program(compiler.value(x) if wanted == "value" else compiler.log(x))
        upper = name in UPPER_TAILS
        own = AS_PROBABILITY[name](xp, x)
        if wanted in ("density", "hazard"):
            density = -xp.slope(own) if upper else xp.slope(own)
            return compiler.program(
                compiler.log(density if wanted == "density" else density / (own if upper else 1 - own))
            )
        tail = own if upper == (wanted == "upper") else 1 - own
        if symbolic:
            # A likelihood needs no more than this, and its graph is far smaller.
            return compiler.program(compiler.log(tail))
        return compiler.program(compiler.value(xp.log(tail)), compiler.cancellation(tail))
    except (ArithmeticError, AttributeError, RecursionError):
        return None  # a constant that no float holds, a function that xp lacks, or a very long series


def _namespace(parameters: tuple[Parameter, ...], name: str) -> Functions:
    """A namespace that knows the range of each argument."""
    xp, ends = Functions(), {p.ends: p for p in parameters if p.ends}
    earliest = min(ends["lower"].domain.low, 0.0) if "lower" in ends else 0.0
    ranges = {"t": (earliest, math.inf), "p": (0.0, 1.0), "log_p": (-math.inf, 0.0)}
    first = xp.input(0, *ranges[INVERSES.get(name, "t")])
    inputs = {p: xp.input(k, p.domain.low, p.domain.high) for k, p in enumerate(parameters, 1)}
    rising = [inputs[ends["lower"]]] if "lower" in ends else []
    rising += [] if name in INVERSES else [first]
    rising += [inputs[ends["upper"]]] if "upper" in ends else []
    xp.ordered = {(high, low) for k, high in enumerate(rising) for low in rising[:k]}
    return xp
