"""Functions of the parameters, and the ways of asking for them."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.errors import ModelError, refuse_unknown, unknown_name
from bayescens.families import Distribution
from bayescens.likelihood import Point
from bayescens.support.arguments import fraction, non_negative
from bayescens.target.target import Target

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Quantity:
    """A named function of the parameters."""

    name: str
    function: Callable[[Point], Array]
    blocks: tuple[int, ...]
    """The blocks whose parameters it reads."""
    times: tuple[float, ...] = ()
    """It has a kink where an end of the support passes one of these."""
    parameter: str | None = None
    """The parameter that it is, if it is one."""

    @np.errstate(all="ignore")
    def __call__(self, point: Point) -> Floats:
        return np.asarray(self.function(point), float)

    def on(self, target: Target, z: Floats) -> Floats:
        """Its value at each of the free coordinates z."""
        return np.broadcast_to(self(target.at(z)), z.shape[1:])


class Questions(ABC, Generic[Answer]):
    """The quantities that can be asked of any fit."""

    _target: Target

    @abstractmethod
    def _answer(self, quantity: Quantity) -> Answer: ...

    def __getitem__(self, name: str) -> Answer:
        """A parameter."""
        refuse_unknown("parameter", [name], list(self._target.parameters))
        blocks = self._target.blocks_of([name])
        return self._answer(Quantity(name, lambda point: point.values[name], blocks, parameter=name))

    def _of_life(self, name: str, measure: Callable[[Distribution], Array], *times: float) -> Answer:
        life, blocks = self._target.life, self._target.life_blocks
        return self._answer(Quantity(name, lambda point: measure(life(point)), blocks, times))

    def reliability(self, t: float) -> Answer:
        """The probability that a unit outlives t."""
        t = non_negative("t", t)
        return self._of_life(f"reliability({t:g})", lambda life: life.sf(t), t)

    def hazard(self, t: float) -> Answer:
        """The failure rate at age t."""
        t = non_negative("t", t)
        return self._of_life(f"hazard({t:g})", lambda life: life.hazard(t), t)

    def life_quantile(self, p: float) -> Answer:
        """The time by which a fraction p of all units fails. p = 0.1 gives the B10 life."""
        p = fraction("p", p)
        return self._of_life(f"life_quantile({p:g})", lambda life: life.quantile(p))

    def mean_life(self) -> Answer:
        """The mean time to failure."""
        return self._of_life("mean_life()", lambda life: life.mean())

    def derive(self, fn: Callable[..., Any], name: str | None = None) -> Answer:
        """Any function of the parameters, such as ``lambda shape, scale: scale / shape``.

        Its arguments name the parameters that it needs, and get arrays. A function of one argument that
        names no parameter gets them all in a dict.
        """
        function, needed = _by_name(fn, list(self._target.parameters))
        if needed is None:
            needed = _parameters_read(function, self._target)
        blocks = self._target.blocks_of(needed)
        label = name or getattr(fn, "__name__", "<lambda>").replace("<lambda>", "derived")
        guess = self._target.guess
        return self._answer(Quantity(label, lambda point: function({**guess, **point.values}), blocks))


def _by_name(
    fn: Callable[..., Any], names: list[str]
) -> tuple[Callable[[dict[str, Array]], Array], set[str] | None]:
    """fn as a vectorised function of a dict, and the names that it is known to read."""
    try:
        arguments = list(inspect.signature(fn).parameters.values())
    except (TypeError, ValueError):
        raise ModelError(
            f"derive needs a function such as lambda {names[0]}: 1 / {names[0]}, not {fn!r}."
        ) from None
    takes_all = any(a.kind is a.VAR_KEYWORD for a in arguments)
    wanted = names if takes_all else [a.name for a in arguments if a.name in names]
    required = [a.name for a in arguments if a.default is a.empty and a.kind is not a.VAR_KEYWORD]
    unknown = [name for name in required if name not in names]
    as_dict = len(unknown) == 1 and not wanted
    if unknown and not as_dict:
        raise ModelError(unknown_name("parameter", unknown[0], names))

    def call(*values: Array) -> Array:
        named = dict(zip(names, values, strict=True))
        return fn(named) if as_dict else fn(**{name: named[name] for name in wanted})

    def function(values: dict[str, Array]) -> Array:
        columns = np.broadcast_arrays(*(np.array(values[name], float) for name in names))
        try:
            result = np.asarray(call(*columns), float)
            if result.shape == columns[0].shape:
                return result
        except KeyError as error:
            raise ModelError(unknown_name("parameter", error.args[0], names)) from None
        except (TypeError, ValueError, AttributeError):
            pass
        try:
            return np.vectorize(partial(_or_nan, call), otypes=[float])(*columns)
        except (TypeError, ValueError, AttributeError) as error:
            hint = f" Its argument is an {unknown_name('parameter', unknown[0], names)}" if as_dict else ""
            raise ModelError(
                f"the function must give one number for each set of parameters ({error}).{hint}"
            ) from None

    return function, None if takes_all or as_dict else set(wanted)


def _or_nan(call: Callable[..., Array], *values: float) -> Array:
    try:
        return call(*values)
    except OverflowError:
        return np.inf
    except (ZeroDivisionError, ValueError):
        return np.nan


@np.errstate(all="ignore")
def _parameters_read(function: Callable[[dict[str, Array]], Array], target: Target) -> set[str]:
    """The free parameters on which a function depends, found by shuffling each in turn."""
    scatter = target.peak.basis @ np.random.default_rng(0).normal(0, 3, (target.size, 200))
    values = target.at(target.peak.point[:, None] + scatter).values
    plain = function(values)
    shuffled = {name: function({**values, name: values[name][::-1]}) for name in target.names}
    return {name for name, result in shuffled.items() if not np.array_equal(result, plain, equal_nan=True)}
