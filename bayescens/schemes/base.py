"""What every plan of a life test can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayescens import families, limits
from bayescens.arguments import Seed, generator, positive, whole
from bayescens.arrays import Array, Floats
from bayescens.data import ROUNDING, LifeData, numbers, refuse
from bayescens.errors import DataError, ModelError
from bayescens.families import Family, Parameter
from bayescens.families.base import checked_values
from bayescens.likelihood import Factor

Params = Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Scheme(ABC):
    """The plan of a life test.

    `observe` checks what was seen against the plan and returns `LifeData`. `censor` applies the plan to a
    complete sample, and `simulate` runs the test on a family.
    """

    kind: ClassVar[str]
    """The scheme's name in a model file."""

    @abstractmethod
    def observe(self, *args: Any, **kwargs: Any) -> LifeData:
        """Check what was seen against the plan, and return it as data."""

    def censor(self, lifetimes: ArrayLike, *, seed: Seed = None, **params: float) -> LifeData:
        """What this plan would have seen of a complete sample. `params` are the scheme's own parameters."""
        lives = failure_times(lifetimes, ordered=False)
        if self._units not in (None, len(lives)):
            raise DataError(f"the plan tests {self._units} units, but {len(lives)} lifetimes were given.")
        return self._censor(lives, generator(seed), checked_values(self._parameters, params))

    def simulate(self, family: str | Family, *, seed: Seed = None, **params: float) -> LifeData:
        """Run the test once on a family. `params` are the family's parameters and the scheme's own."""
        return self._run(families.get(family), params, generator(seed))[0]

    def _run(self, family: Family, params: Params, rng: np.random.Generator) -> tuple[LifeData, Floats]:
        """One simulated test, and the true life of each unit."""
        if self._units is None:
            raise ModelError(f"{self!r} does not say how many units to test. Give it n.")
        values = checked_values((*family.parameters, *self._parameters), params)
        if any(np.ndim(value) for value in values.values()):
            raise ModelError("a simulation takes one number for each parameter, not an array.")
        own = {p.name: values.pop(p.name) for p in self._parameters}
        lives = drawn_lives(family, values, self._units, rng)
        return self._censor(lives, rng, own), lives

    def _rerun(self, data: LifeData, family: Family, params: Params, rng: np.random.Generator) -> LifeData:
        """A replicate of the test that gave these data."""
        return self._run(family, params, rng)[0]

    @abstractmethod
    def _censor(self, lives: Floats, rng: np.random.Generator, params: Params) -> LifeData:
        """Apply the plan to the units' lives, which come in no order."""

    @property
    def _units(self) -> int | None:
        """The number of units on test."""
        return getattr(self, "n", None)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        """The parameters that the scheme adds to the family's."""
        return ()

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        """The likelihood of the scheme's own parameters."""
        return ()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _set_whole(self, name: str, low: int, high: int = limits.UNITS) -> None:
        self._set(name, whole(name, getattr(self, name), low, high, DataError))

    def _set_time(self, name: str) -> None:
        self._set(name, positive(name, getattr(self, name), DataError))

    def _data(
        self,
        failures: Floats,
        withdrawals: Sequence[tuple[float, int]] = (),
        hidden: int = 0,
    ) -> LifeData:
        """Rows for sorted failures, the survivors withdrawn at each stage, and units that failed unseen."""
        groups: list[tuple[Array, ...]] = [(0.0, failures[0], hidden)] if hidden else []
        groups += [(time, np.inf, count) for time, count in withdrawals if count]
        censored = np.array(groups, float).reshape(-1, 3).T
        seen = (failures, failures, np.ones(len(failures)))
        lower, upper, count = (np.concatenate(pair) for pair in zip(seen, censored, strict=True))
        order = np.lexsort((upper, lower))
        return self._claim(LifeData(lower[order], upper[order], count[order]), withdrawals)

    def _claim(self, data: LifeData, withdrawals: Sequence[tuple[float, int]] = ()) -> LifeData:
        data.scheme = self
        data.withdrawals = tuple((float(time), int(count)) for time, count in withdrawals)
        return data

    def __repr__(self) -> str:
        shown = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.default is MISSING or value != field.default:
                value = value.name if isinstance(value, Family) else value
                text = repr(list(value) if isinstance(value, tuple) else value)
                shown.append(f"{field.name}={text}" if field.kw_only else text)
        return f"{type(self).__name__}({', '.join(shown)})"


def drawn_lives(family: Family, params: Params, units: int, rng: np.random.Generator) -> Floats:
    """The true life of each unit of a simulated test."""
    limits.refuse_beyond(limits.LISTED_UNITS, units, "units to simulate", "Simulate a smaller test.")
    # A life too short or too long for a float would read as no time at all.
    return np.clip(family(**params).draws(units, seed=rng), 1e-300, 1e300)


def failure_times(times: ArrayLike, ordered: bool = True) -> Floats:
    """The times, checked, and in rising order unless their order matters."""
    array = numbers("the time", times)
    refuse(np.isinf(array), "the time is infinite", "Give only the times that were seen.")
    refuse(array == 0, "the time is 0", "Enter a unit that failed at once as left-censored, with LifeData.")
    return np.sort(array) if ordered else array


def refuse_late(seen: Floats, end: float) -> None:
    """Raise a DataError if the last of these sorted failures came after the test had ended."""
    if len(seen) and seen[-1] > end * (1 + ROUNDING):
        raise DataError(
            f"the plan stops at {end:.12g}, but a failure at {seen[-1]:.12g} was given.\n"
            "Give only the failures seen by then. To cut a complete sample, use censor()."
        )


def were_given(count: int) -> str:
    return "1 time was given" if count == 1 else f"{count} times were given"
