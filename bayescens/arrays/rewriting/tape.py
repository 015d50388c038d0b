"""A record of what a formula computes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayescens.arrays.namespace import Array, Namespace
from bayescens.arrays.proxy import Proxy, operation

Tape = tuple[tuple[Any, ...], ...]
"""Steps: ("input", place), ("number", value), or an operation and the steps that it reads."""


class _Recorded(Proxy):
    """Stands for an array while a formula is recorded."""

    def __init__(self, xp: "_Recorder", place: int) -> None:
        self.xp, self.place = xp, place

    __bool__ = Proxy.__array__
    __eq__, __ne__ = operation("equal"), operation("unequal")
    __and__, __or__, __invert__ = operation("both"), operation("either"), operation("negation")


class _Recorder:
    """Stands for a namespace while a formula is recorded."""

    pi, inf = math.pi, math.inf

    def __init__(self, symbolic: bool) -> None:
        self.symbolic = symbolic
        self.steps: list[tuple[Any, ...]] = []
        self.inputs: list[Array] = []

    def __getattr__(self, name: str) -> Any:
        return lambda *args: self.step(name, *args)

    def _append(self, *step: Any) -> _Recorded:
        self.steps.append(step)
        return _Recorded(self, len(self.steps) - 1)

    def input(self, value: Array) -> _Recorded:
        self.inputs.append(value)
        return self._append("input", len(self.inputs) - 1)

    def place_of(self, x: Array) -> int:
        if type(x) is _Recorded:
            return x.place
        if isinstance(x, int | float | np.number | np.ndarray) and not getattr(x, "ndim", 0):
            return (self._append("number", float(x)) if math.isfinite(x) else self.input(float(x))).place
        return self.input(x).place

    def step(self, name: str, *args: Array) -> _Recorded:
        return self._append(name, *[self.place_of(x) for x in args])


def record(
    formula: Callable[..., Array], xp: Namespace, first: Array, values: Mapping[str, Array]
) -> tuple[Tape, list[Array]]:
    """The steps of ``formula(xp, first, **values)``, and its inputs: the arguments, then arrays it read.

    A formula that looks at the values of its arguments, as SciPy's functions do, has no steps.
    """
    recorder = _Recorder(xp.symbolic)
    try:
        result = formula(recorder, recorder.input(first), **{k: recorder.input(x) for k, x in values.items()})
    except (TypeError, AttributeError, ValueError):
        return (), []
    recorder.step("times", result, 1)
    return tuple(recorder.steps), recorder.inputs
