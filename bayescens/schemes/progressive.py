"""Plans that withdraw survivors at each failure."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import filterfalse, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.data import Causes, LifeData, whole_numbers
from bayescens.errors import DataError
from bayescens.families import Parameter
from bayescens.likelihood import PROBABILITY, Factor, Trials
from bayescens.schemes.base import END_OF_TIME, Bounds, Params
from bayescens.schemes.causes import caused, some_causes
from bayescens.schemes.timed import TimedFailures, failure_times, stopped, were_given
from bayescens.support import limits

_REMOVAL_PROBABILITY = Parameter("removal_probability", PROBABILITY)


def progressive_run(
    lives: Floats, removals: Sequence[int], rng: np.random.Generator, until: float = np.inf
) -> Bounds:
    """A run in which survivors are withdrawn at random after each failure up to the time `until`."""
    # One random queue serves every stage, because the units still running stay in random order within it.
    order, queue = np.argsort(lives, kind="stable"), iter(rng.permutation(len(lives)).tolist())
    ordered, gone, rank = lives[order], bytearray(len(lives)), 0
    left_at = np.full(len(lives), -1)  # for each rank, the rank of the failure at which it left
    for removed in (*removals[:-1], 0):
        rank = gone.index(False, rank)
        gone[rank], left_at[rank] = True, rank
        if removed and ordered[rank] <= until:
            for unit in islice(filterfalse(gone.__getitem__, queue), removed):
                gone[unit], left_at[unit] = True, rank
    ranks = np.argsort(order)
    left_at = np.where(left_at < 0, rank, left_at)[ranks]
    return stopped(lives, ordered[left_at], left_at == ranks)


def staged(times: ArrayLike, removals: Sequence[int]) -> tuple[Floats, list[tuple[float, int]]]:
    """The failures in rising order, and each paired with its removals."""
    seen = failure_times(times)
    if len(seen) != len(removals):
        raise DataError(
            f"the plan has {len(removals)} stages, but {were_given(len(seen))}.\n"
            "Give one removal count for each failure, with 0 where no unit was withdrawn."
        )
    return seen, list(zip(seen.tolist(), removals, strict=True))


@dataclass(frozen=True, repr=False)
class _PlannedRemovals(TimedFailures):
    """A progressive test whose removals are set beforehand."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        self._set("removals", tuple(whole_numbers("removals", self.removals).tolist()))
        if not self.removals:
            raise DataError("removals is empty. Give one count for each planned failure.")

    @property
    def n(self) -> int:
        """The number of units on test."""
        return len(self.removals) + sum(self.removals)


@dataclass(frozen=True, repr=False)
class Progressive(_PlannedRemovals):
    """Progressive Type-II: ``removals[i]`` survivors are withdrawn at the i-th failure in rising order.

    >>> Progressive([2, 0, 3]).n
    8
    """

    kind = "progressive"

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times, in any order, and the `cause` of each."""
        return caused(self._data(*staged(times, self.removals)), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return progressive_run(lives, self.removals, rng)


@dataclass(frozen=True, repr=False)
class ProgressiveFirstFailure(_PlannedRemovals):
    """Units run in groups of `group_size`, and a group leaves the test at its first failure.

    At the i-th failure, ``removals[i]`` other groups leave too: the plan of Wu and Kuş (2009). The data
    and `n` count units, not groups, so the family describes one unit. `censor` forms groups at random.

    >>> ProgressiveFirstFailure([1, 0], group_size=3).observe([4, 9]).withdrawals
    ((4.0, 5), (9.0, 2))
    """

    _: KW_ONLY
    group_size: int

    kind = "progressive-first-failure"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_whole("group_size", 1, limits.UNITS // super().n)

    @property
    def n(self) -> int:
        """The number of units on test, in all groups together."""
        return super().n * self.group_size

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The first failure of each group that had one, in any order, and the `cause` of each."""
        units = [self.group_size * (groups + 1) - 1 for groups in self.removals]
        return caused(self._data(*staged(times, units)), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        groups = rng.permutation(len(lives)).reshape(-1, self.group_size)
        firsts = groups[np.arange(len(groups)), lives[groups].argmin(axis=1)]
        lower, upper = progressive_run(lives[firsts], self.removals, rng)
        ends, failed = np.empty(len(lives)), np.zeros(len(lives), bool)
        ends[groups], failed[firsts] = lower[:, None], lower == upper
        return stopped(lives, ends, failed)


@dataclass(frozen=True, repr=False)
class _PlannedFailures(TimedFailures):
    """A test of n units that counts its way to a set number of failures."""

    n: int
    _: KW_ONLY
    failures: int

    def __post_init__(self) -> None:
        self._set_whole("n", 1)
        self._set_whole("failures", 1, self.n)


class _RandomRemovals(_PlannedFailures):
    """A progressive test whose removals are drawn as it goes. The last stage takes the rest."""

    def observe(self, times: ArrayLike, *, removals: ArrayLike, cause: Any = None) -> LifeData:
        """The failure times with the `cause` of each, and the removals at each failure in rising order."""
        removed = whole_numbers("removals", removals).tolist()
        if len(removed) != self.failures:
            raise DataError(
                f"the plan stops at failure {self.failures}, but {len(removed)} removal counts were given.\n"
                "Give one for each failure, the last included."
            )
        if sum(removed) != self.n - self.failures:
            raise DataError(
                f"the plan withdraws {self.n - self.failures} of {self.n} units, but the removals add up to "
                f"{sum(removed)}.\nThe last removal takes every unit that is left."
            )
        return caused(self._data(*staged(times, removed)), times, cause)

    @abstractmethod
    def _removal(self, spare: int, rng: np.random.Generator, params: Params) -> int:
        """How many of the units that can still be spared are withdrawn at one stage."""

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return progressive_run(lives, self._removals(rng, params), rng)

    def _data_of_run(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None
    ) -> LifeData:
        # Where failures are tied, the bounds do not tell which of them a withdrawal followed.
        removals = self._removals(rng, params)
        lower, upper = progressive_run(np.minimum(lives, END_OF_TIME), removals, rng)
        return self.observe(
            lower[lower == upper], removals=removals, cause=some_causes(cause, lower == upper)
        )

    def _removals(self, rng: np.random.Generator, params: Params) -> list[int]:
        spare, removals = self.n - self.failures, []
        for _ in range(self.failures - 1):
            removals.append(self._removal(spare, rng, params))
            spare -= removals[-1]
        return [*removals, spare]


@dataclass(frozen=True, repr=False)
class BinomialRemovals(_RandomRemovals):
    """At each failure, each unit that can be spared is withdrawn with probability `removal_probability`.

    That probability is a parameter of the model, and is estimated with the rest.
    """

    kind = "binomial-removals"

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return (_REMOVAL_PROBABILITY,)

    def _removal(self, spare: int, rng: np.random.Generator, params: Params) -> int:
        return int(rng.binomial(spare, params["removal_probability"]))

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        if len(data.withdrawals) != self.failures:
            raise DataError(f"these data lack the stages of {self!r}. Make them with its observe().")
        removed = np.array([count for _, count in data.withdrawals[:-1]], np.int64)
        kept = self.n - self.failures - np.cumsum(removed)
        return (Trials("removals", _REMOVAL_PROBABILITY, int(removed.sum()), int(kept.sum())),)


@dataclass(frozen=True, repr=False)
class UniformRemovals(_RandomRemovals):
    """At each failure, any number from none to all of the units that can be spared is equally likely to go.

    The removals have no parameter, so the likelihood is that of `Progressive`. Smadi, Zghoul and Alrefaei
    (2021) censor their example by uniform removals.
    """

    kind = "uniform-removals"

    def _removal(self, spare: int, rng: np.random.Generator, params: Params) -> int:
        return int(rng.integers(spare + 1))
