"""What every plan of a life test can do."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from bayescens import families
from bayescens.arrays import Floats
from bayescens.covariates import Covariates, as_covariates
from bayescens.data import Causes, LifeData, Mask, cause_labels, is_known, numbers, refuse
from bayescens.errors import DataError, ModelError
from bayescens.families import Family, Parameter
from bayescens.families.causes import causes_of, draw_causes
from bayescens.families.parameter import checked_values
from bayescens.formulas import respelt
from bayescens.life import Life, Point
from bayescens.likelihood import Factor, merge_rows
from bayescens.schemes.causes import can_be_caused, caused, merge_by_cause, only_where
from bayescens.support import limits
from bayescens.support.arguments import Seed, generator, positive, whole

Params = Mapping[str, Any]
"""Parameter values by name."""
Bounds = tuple[Floats, Floats]
"""For each unit, the least and the greatest life that agree with what was seen of it."""

END_OF_TIME = 1e300
"""Where a replicate ends if its plan waits for a failure that never comes."""


@dataclass(frozen=True, repr=False)
class Scheme(ABC):
    """The plan of a life test.

    A plan of your own is a frozen dataclass with a field `n`, the number of units, and two methods: `run`
    and `observe`. It can then `censor` a complete sample, `simulate` a test on a family, and go wherever a
    built-in plan goes. `schemes.check` tests it. If `observe` takes the failure times first, it takes `cause`
    too, without being written for it.
    """

    kind: ClassVar[str]
    """A built-in scheme's name in a model file."""

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
        if not fields(cls) and (args or keywords):
            raise ModelError(
                f"{cls.__name__} has no fields, so its settings could not be saved or compared. Put "
                "@dataclass(frozen=True) above the class, and declare each setting, as in: n: int"
            )
        return super().__new__(cls)

    def __init_subclass__(cls) -> None:
        if (observe := vars(cls).get("observe")) is None:
            return

        # Data without their plan, or with one that it borrowed, would be bootstrapped under the wrong test.
        @functools.wraps(observe)
        def under_this_plan(self: Scheme, *args: Any, **keywords: Any) -> LifeData:
            data = _observed(observe, self, args, keywords)
            return data if type(data.scheme) is type(self) else self._adopted(data)

        cls.observe = under_this_plan  # type: ignore[method-assign]

    @abstractmethod
    def observe(self, *args: Any, **kwargs: Any) -> LifeData:
        """Check what was seen against the plan, and return it as data, which then carry the plan.

        The keyword `cause` has a label for each time, in the same order, or one for all. None is unknown.
        """

    @abstractmethod
    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        """Run the test on units with these true lives, and return `lower` and `upper` for each, in order.

        The bounds are equal for a failure that was seen. A unit that left the test working has that time as
        `lower`, and ``upper=inf``. A life may be infinite. Any chance comes from `rng`, and `params` are
        the scheme's own parameters, where it has any.
        """

    def censor(
        self, lifetimes: ArrayLike, *, seed: Seed = None, cause: Any = None, **params: float
    ) -> LifeData:
        """What this plan would have seen of a complete sample. `params` are the scheme's own parameters.

        `cause` has a label for each lifetime, which a unit keeps if it is seen to fail.
        """
        lives = positive_times(lifetimes)
        if getattr(self, "n", None) not in (None, len(lives)):
            raise DataError(f"the plan tests {units_of(self)} units, but {len(lives)} lifetimes were given.")
        labels = None if cause is None else cause_labels(cause, len(lives), "lifetimes")
        data = self._tested(lives, generator(seed), checked_values(self._parameters, params), labels)
        return if_ended(data, DataError)

    def simulate(self, family: str | Family, *, seed: Seed = None, **params: float) -> LifeData:
        """Run the test once on a family. `params` are the family's parameters and the scheme's own.

        Under competing modes, each failure that is seen has its cause. Raises ModelError if the test waits
        for a failure that never comes.
        """
        return if_ended(
            simulated_test(self, Life(families.get(family)), params, generator(seed))[0], ModelError
        )

    def _tested(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None = None
    ) -> LifeData:
        """The data of one run. Units that it would wait on for ever are survivors at the end of time."""
        # A built-in plan's shortcuts hold for its own rule, but not for a subclass's.
        is_built_in = type(self).run.__module__.startswith("bayescens.")
        cause = only_where(cause, lives < END_OF_TIME)
        data = (type(self) if is_built_in else Scheme)._data_of_run(self, lives, rng, params, cause)
        endless = (data.upper >= END_OF_TIME) & ~data.is_survivor
        return replace(data, upper=np.where(endless, np.inf, data.upper)) if endless.any() else data

    def _data_of_run(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None
    ) -> LifeData:
        lower, upper = checked_run(self, lives, rng, params)
        return self._adopted(self._rows_of_units(lower, upper, as_covariates(None, len(lives)), cause))

    def _rows_of_units(
        self, lower: Floats, upper: Floats, covariates: Covariates, cause: Causes | None
    ) -> LifeData:
        """The bounds of each unit in one run, with equal units merged."""
        bounds = [np.minimum(lower, END_OF_TIME), np.where(upper < END_OF_TIME, upper, np.inf)]
        seen = only_where(cause, self._shows_cause(*bounds))
        (lower, upper), count, covariates, seen = merge_by_cause(
            bounds, np.ones(len(lower)), covariates, seen
        )
        return LifeData(lower, upper, count, covariates=covariates, cause=seen)

    def _shows_cause(self, lower: Floats, upper: Floats) -> Mask:
        """For units with these bounds, whether the test can tell what they failed of."""
        return upper < np.inf

    def _adopted(self, data: LifeData) -> LifeData:
        """The same rows under this plan. Unless they have stages, there is one wherever survivors left."""
        survived = data.is_survivor & (data.count > 0)
        (ages,), counts = merge_rows([data.lower[survived]], data.count[survived])
        return replace(
            data, scheme=self, withdrawals=data.withdrawals or tuple(zip(ages, counts, strict=True))
        )

    @property
    def _covariates(self) -> Covariates | None:
        """A row for each unit, where the plan sets their conditions."""
        return None

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return ()

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        return ()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _set_whole(self, name: str, low: int, high: int = limits.UNITS) -> None:
        self._set(name, whole(name, getattr(self, name), low, high, DataError))

    def _set_time(self, name: str) -> None:
        self._set(name, positive(name, getattr(self, name), DataError))

    def __repr__(self) -> str:
        shown = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is MISSING or value != field.default:
                value = value.name if isinstance(value, Family) else value
                text = repr(list(value) if isinstance(value, tuple) else value)
                shown.append(f"{field.name}={text}" if field.kw_only else text)
        return f"{type(self).__name__}({', '.join(shown)})"


@functools.lru_cache
def _arguments(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _observed(observe: Callable[..., Any], plan: Scheme, args: Any, keywords: dict[str, Any]) -> LifeData:
    """What a scheme's own `observe` gives. One that was not written for causes has them put on its rows."""
    name, taken = f"{type(plan).__name__}.observe", _arguments(observe)
    is_given, cause = "cause" in keywords, keywords.pop("cause", None)
    may_take = "cause" in taken or (
        cause is not None and any(p.kind is p.VAR_KEYWORD for p in taken.values())
    )
    data = observe(plan, *args, **keywords, **({"cause": cause} if may_take and is_given else {}))
    if not isinstance(data, LifeData):
        raise ModelError(f"{name} must return LifeData, not {type(data).__name__}.")
    if cause is None or "cause" in taken or (may_take and is_known(data.cause).any()):
        return data
    times: Any = args[0] if args else keywords.get([*taken, ""][1])
    if not can_be_caused(data, times):
        raise ModelError(
            f"{name} does not take the failure times first, or changes them, so the causes cannot be matched "
            "to its rows. Give it an argument cause, and pass that on to LifeData."
        )
    return caused(data, times, cause)


def parameters_with(life: Life, scheme: Scheme | None) -> tuple[Parameter, ...]:
    """A life's parameters, and then those that a scheme adds. They may not have a name in common."""
    own = () if scheme is None else scheme._parameters
    for name in {p.name for p in life.parameters} & {p.name for p in own}:
        if name not in (p.name for p in life.family.parameters):
            raise ModelError(f"{scheme!r} has a parameter called {name} too. Write the term as I({name}).")
        raise ModelError(
            f"both the family {life.family.name} and {scheme!r} have a parameter called {name}, but they are "
            "two different things. Rename the family's."
        )
    return (*life.parameters, *own)


def own_factors(data: LifeData) -> tuple[Factor, ...]:
    """The factors that the data's scheme adds to the likelihood of the lives."""
    return () if data.scheme is None else data.scheme._factors(data)


def units_of(scheme: Scheme) -> int:
    """The number of units that a scheme puts on test."""
    if (units := getattr(scheme, "n", None)) is None:
        raise ModelError(f"{scheme!r} does not say how many units to test. Give it n.")
    return whole("n", units, 1)


def simulated_test(
    scheme: Scheme, life: Life, params: Params, rng: np.random.Generator
) -> tuple[LifeData, Floats]:
    """One simulated test, and the true life of each unit."""
    lives, cause, own = lives_and_settings(scheme, life, params, units_of(scheme), scheme._covariates, rng)
    return scheme._tested(lives, rng, own, cause), lives


def lives_and_settings(
    scheme: Scheme,
    life: Life,
    params: Params,
    units: int,
    covariates: Covariates | None,
    rng: np.random.Generator,
) -> tuple[Floats, Causes | None, Params]:
    """Each unit's true life at its own conditions, any mode that ends it, and the scheme's parameters."""
    parameters = parameters_with(life, scheme)
    values = checked_values(parameters, respelt(params, [p.name for p in parameters]))
    if any(np.ndim(value) for value in values.values()):
        raise ModelError("a simulation takes one number for each parameter, not an array.")
    own = {p.name: values.pop(p.name) for p in scheme._parameters}
    has_modes = bool(causes_of(life.family))
    if not life.formulas:
        lives = drawn_lives(life.family, values, units, rng)
        return lives, draw_causes(life.family(**values), lives, rng) if has_modes else None, own
    assert covariates is not None
    life.family(**life.own_values(Point(values)))  # refuses an empty support
    law = life.of_units(life.settings(covariates), Point(values))
    lives = np.maximum(law.draws((units, 1), seed=rng), 1e-300)
    return lives[:, 0], draw_causes(law, lives, rng)[:, 0] if has_modes else None, own


def drawn_lives(family: Family, params: Params, units: int, rng: np.random.Generator) -> Floats:
    """The true life of each unit of a simulated test."""
    limits.refuse_beyond(limits.LISTED_UNITS, units, "units to simulate", "Simulate a smaller test.")
    # A life too short for a float would read as no time at all.
    return np.maximum(family(**params).draws(units, seed=rng), 1e-300)


def checked_run(scheme: Scheme, lives: Floats, rng: np.random.Generator, params: Params) -> Bounds:
    """What a scheme's `run` returns, if it is true of the lives."""
    run, bounds = f"{type(scheme).__name__}.run", scheme.run(lives.copy(), rng, **params)
    try:
        lower, upper = (np.broadcast_to(np.asarray(bound, float), lives.shape) for bound in bounds)
    except (TypeError, ValueError):
        raise ModelError(f"{run} must return lower and upper, each with a value for every unit.") from None
    if (untrue := ~((lower <= lives) & (lives <= upper))).any():
        unit = int(untrue.argmax())
        raise ModelError(
            f"{run} puts a life of {lives[unit]:g} between {lower[unit]:g} and {upper[unit]:g}. Return the "
            "bounds in the order of the lives, with upper=inf for a unit that left the test working."
        )
    return lower, upper


def never_ends(data: LifeData) -> bool:
    """Whether a simulated test waits for a failure that never comes."""
    return bool((data.lower >= END_OF_TIME).any())


def if_ended(data: LifeData, error: type[DataError | ModelError]) -> LifeData:
    """The data, unless their test would wait for ever."""
    if never_ends(data):
        raise error(
            f"{data.scheme!r} would never end: it waits for a failure, and the units that are left never "
            "fail. Use a plan with a time limit."
        )
    return data


def positive_times(times: ArrayLike) -> Floats:
    """The times, checked. They may be infinite."""
    array = numbers("the time", times)
    refuse(array == 0, "the time is 0", "Enter a unit that failed at once as left-censored, with LifeData.")
    return array
