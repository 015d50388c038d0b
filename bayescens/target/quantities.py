"""Functions of the parameters, and the ways of asking for them."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.causes import log_failing_from, mode_named, modes_in
from bayescens.conditions import at_condition, extrapolation
from bayescens.conditions.by_mode import with_modes
from bayescens.conditions.stating import log_acceleration
from bayescens.errors import ModelError, refuse_unknown, unknown_name
from bayescens.families import Distribution
from bayescens.families.nesting import whole
from bayescens.families.outliving import chance_of_outliving
from bayescens.formulas import spelt
from bayescens.life import Life, Point
from bayescens.support.arguments import fraction, non_negative
from bayescens.target.target import Target

Answer = TypeVar("Answer")

_FAR = " (far outside the tested conditions)"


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
    is_constant: bool = False
    """Whether it is known to read no free parameter."""

    @np.errstate(all="ignore")
    def __call__(self, point: Point) -> Floats:
        return np.asarray(self.function(point), float)

    def on(self, target: Target, z: Floats) -> Floats:
        """Its value at each of the free coordinates z."""
        return np.broadcast_to(self(target.at(z)), z.shape[1:])


class Questions(ABC, Generic[Answer]):
    """The quantities that can be asked of any fit."""

    _target: Target
    _viewed: Any = None
    """The whole result, of which this one is a view from `at`, `group`, `cause` or `without`."""

    @abstractmethod
    def _answer(self, quantity: Quantity) -> Answer: ...

    def __getitem__(self, name: str) -> Answer:
        """A parameter or a coefficient. At a condition, the family's parameters are those that hold there."""
        target, life = self._target, self._target.life
        name = spelt(_in_full(name, life, target.parameters), target.parameters)
        refuse_unknown("parameter", [name], list(target.parameters))
        if life.condition is not None and life.moves(target.parameters[name]):
            life.require_value(target.parameters[name])
            function = partial(_value_at, life, name)
            return self._answer(Quantity(at_label(name, life), function, target.life_blocks))
        blocks = target.blocks_of([name])
        return self._answer(Quantity(name, lambda point: point.values[name], blocks, parameter=name))

    def _knows(self, name: Any) -> bool:
        """Whether this names a parameter or a coefficient."""
        known = self._target.parameters
        return spelt(_in_full(name, self._target.life, known), known) in known

    def at(self, condition: Mapping[str, Any] | None = None, /, **covariates: Any) -> Self:
        """The same result, whose questions are about new units at one condition.

        Give every covariate that the formulas read, as in ``at(celsius=40)``, or in a dict where names have
        spaces. A value may be `Steps`. A condition far outside those tested is marked in the answers.
        Raises ModelError for an unknown or missing covariate, or an unknown level.
        """
        life = self._target.life
        if not isinstance(condition, Mapping | None):
            raise ModelError(f"at takes covariates by name, as in at(celsius=40), not {condition!r}.")
        stated = {**life.stated_condition, **(condition or {}), **covariates}
        # Only other modes may read some of them.
        idle = set(self._whole._target.life.covariates) - set(life.covariates)
        stated = {name: value for name, value in stated.items() if name not in idle}
        return self._viewing(self._whole._target.viewing(at_condition(life, stated)))

    def cause(self, name: str | int) -> Self:
        """The same result, whose questions are about one competing mode, as if the others never struck.

        Its parameters answer to their bare names too, as in ``post.cause("wear")["shape"]``. Raises
        ModelError for a mode that the model lacks.
        """
        return self._with_modes([mode_named(self._target.life, name)])

    def without(self, *names: str | int) -> Self:
        """The same result, whose questions are about units from which these competing modes are removed.

        It rests on the modes being independent, which the data cannot show. Raises ModelError for a mode
        that the model lacks, or if none would be left.
        """
        life = self._target.life
        removed = [mode_named(life, name) for name in names or [None]]
        if not (kept := [mode for mode in modes_in(life) if mode not in removed]):
            raise ModelError("without all of its modes, no unit would ever fail. Leave at least one.")
        return self._with_modes(kept)

    def incidence(self, cause: str | int, t: float | None = None) -> Answer:
        """The probability that a unit fails from this cause by age t, or ever, while all modes compete.

        Raises ModelError for a mode that the model lacks.
        """
        life = self._target.life
        mode, end = mode_named(life, cause), np.inf if t is None or t == np.inf else non_negative("t", t)
        name = f"incidence({mode!r})" if end == np.inf else f"incidence({mode!r}, {end:g})"
        failing = partial(log_failing_from, life, mode, 0.0, end)
        return self._of_life(name, lambda each: np.exp(failing(each)), *[end] * (end < np.inf), most=1.0)

    def _with_modes(self, modes: list[str]) -> Self:
        target = self._target
        return self._viewing(
            self._whole._target.viewing(with_modes(target.life, modes), target.data, target.group)
        )

    def acceleration(self, *, test: Mapping[str, Any], use: Mapping[str, Any]) -> Answer:
        """How many times as long lives are at the condition `use` as at the condition `test`.

        Each gives a steady value for every covariate of the `life` formula. Raises ModelError otherwise.
        Where `effects` differ between them too, no one factor relates the lives, and this warns.
        """
        lives, function, moving = log_acceleration(self._target.life, test, use)
        texts = (life.condition_in_words for life in lives)
        name = "acceleration from {} to {}".format(*texts) + _FAR * any(map(extrapolation, lives))
        blocks, is_constant = self._target.life_blocks, not set(moving) & set(self._target.names)
        return self._positive(Quantity(name, lambda p: np.exp(function(p)), blocks, is_constant=is_constant))

    def outlives(self, other: Self) -> Answer:
        """The probability that a unit of this result lasts longer than one of the `other`.

        Two conditions of one result share its parameters, as in ``post.at(design="new").outlives(
        post.at(design="old"))``. Two separate posteriors are independent. Of two units that never fail,
        neither outlives the other.
        """
        if not isinstance(other, Questions):
            raise ModelError(f"outlives takes another result, such as post.at(design='old'), not {other!r}.")
        first, second = (each._life_of_a_unit() for each in (self, other))
        name = "outlives()"
        if first.modes or second.modes:
            name = f"{at_label('a unit', first)} outlives {at_label('one', second)}"
        elif first.condition is not None and second.condition is not None:
            texts = (life.condition_in_words for life in (first, second))
            name = "{} outlives {}".format(*texts) + _FAR * any(map(extrapolation, (first, second)))
        if self._whole is not other._whole:
            return self._outlives_separate(name, other)

        def chance(point: Point) -> Array:
            return chance_of_outliving(first(point), second(point))

        blocks = tuple(sorted({*self._target.life_blocks, *other._target.life_blocks}))
        return self._positive(Quantity(name, chance, blocks), 1.0)

    def _outlives_separate(self, name: str, other: Any) -> Answer:
        raise ModelError(
            "outlives needs two conditions of one result, or two full posteriors. Fit both samples in one "
            "model, with pool."
        )

    @property
    def _whole(self) -> Self:
        return self if self._viewed is None else self._viewed

    def _viewing(self, target: Target) -> Self:
        """The same result, with its questions put to a view of its target."""
        view = copy(self)
        vars(view).pop("_as_stated", None)
        view._target, view._viewed = target, self._whole
        return view

    @property
    def _usual_questions(self) -> list[str]:
        """The rows of a summary: the free parameters, or at a condition those of the family there."""
        target, life = self._target, self._target.life
        if life.condition is None:
            read = {p.name for p in life.parameters}
            return [name for name in target.names if name in read or not life.modes]
        own = [
            p for p in life.family.parameters if p.name in target.names or (life.moves(p) and p.held_at != 0)
        ]
        names = [p.name for p in own if life.has_value(p)]
        return names if len(names) == len(own) and own else [*names, "life_quantile(0.5)"]

    def _life_of_a_unit(self) -> Life:
        life = self._target.life
        if life.formulas:
            life.require_condition()
        return life

    def _positive(self, quantity: Quantity, most: float = np.inf) -> Answer:
        """The answer about a quantity that is known to lie from 0 to `most`."""
        return self._answer(quantity)

    def _of_life(
        self, name: str, measure: Callable[[Distribution], Array], *times: float, most: float = np.inf
    ) -> Answer:
        life, blocks = self._life_of_a_unit(), self._target.life_blocks
        return self._positive(Quantity(at_label(name, life), lambda p: measure(life(p)), blocks, times), most)

    def reliability(self, t: float) -> Answer:
        """The probability that a unit outlives t."""
        t = non_negative("t", t)
        return self._of_life(f"reliability({t:g})", lambda life: life.sf(t), t, most=1.0)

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
        names no parameter gets them all in a dict, which is the way to a coefficient such as ``log(kv)``.
        """
        function, needed = _by_name(fn, list(self._target.parameters))
        if needed is None:
            needed = _parameters_read(function, self._target)
        blocks, life = self._target.blocks_of(needed), self._target.life
        label = name or getattr(fn, "__name__", "<lambda>").replace("<lambda>", "derived")
        guess = self._target.guess
        if life.condition is None:
            return self._answer(Quantity(label, lambda point: function({**guess, **point.values}), blocks))
        for name in needed:
            life.require_value(self._target.parameters[name])

        def at_the_condition(point: Point) -> Array:
            return function({**guess, **point.values, **life.values_at_condition(point)})

        blocks = tuple(sorted({*blocks, *self._target.life_blocks}))
        return self._answer(Quantity(at_label(label, life), at_the_condition, blocks))


def at_label(name: str, life: Life) -> str:
    """The name of an answer, with the modes and the condition that it is about."""
    if life.modes:
        name = f"{name} with {' and '.join(life.modes)} alone"
    if life.condition is None:
        return name
    return f"{name} at {life.condition_in_words}{_FAR * bool(extrapolation(life))}"


def extrapolation_note(answer: Any) -> str:
    """The note for an answer's row in a table, if it is about a condition far outside those tested."""
    return "Extrapolated: it lies far outside the tested conditions." * answer.name.endswith(_FAR)


def _in_full(name: Any, life: Life, known: Mapping[str, Any]) -> Any:
    """The model's name for what one mode alone calls by this name."""
    if len(life.modes) != 1 or not isinstance(name, str) or name in known:
        return name
    own = {bare: full for part in whole(life.family).parts for bare, full in part.names.items()}
    return own.get(name, full if (full := f"{life.modes[0]}:{name}") in known else name)


def _value_at(life: Life, name: str, point: Point) -> Array:
    return life.values_at_condition(point)[name]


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
