"""Each unit has its own censoring time."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens import families
from bayescens.arrays import Floats
from bayescens.covariates import Covariates, distinct_conditions
from bayescens.data import Causes, LifeData, cause_labels, numbers, refuse
from bayescens.errors import DataError, ModelError
from bayescens.families import Family, Parameter
from bayescens.life import Life
from bayescens.likelihood import Factor, Lifetimes
from bayescens.schemes.base import END_OF_TIME, Bounds, Params, Scheme, drawn_lives, positive_times
from bayescens.schemes.causes import only_where
from bayescens.schemes.timed import failure_times, stopped
from bayescens.support.arguments import Seed

_PREFIX = "censoring_"
_LEAST_STRATUM = 4


@dataclass(frozen=True, repr=False)
class RandomCensoring(Scheme):
    """Each unit is seen until it fails or until its own, independent censoring time.

    Given a `family`, the censoring times are modelled too, and its parameters take the prefix
    ``censoring_``. `n` is needed only to simulate.

    >>> RandomCensoring().observe([3, 5, 8], failed=[1, 0, 1]).n_failures
    2
    """

    family: str | Family | None = None
    _: KW_ONLY
    n: int | None = None

    kind = "random"

    def __post_init__(self) -> None:
        if self.family is not None:
            self._set("family", families.get(self.family))
        if self.n is not None:
            self._set_whole("n", 1)

    def observe(self, times: ArrayLike, *, failed: ArrayLike, cause: Any = None) -> LifeData:
        """Each unit's time, and whether it failed then (1 or True) or was still working (0 or False).

        `cause` has a label for each unit, with None for a survivor or an unknown cause.
        """
        seen, status = failure_times(times, ordered=False), numbers("failed", failed)
        refuse((status != 0) & (status != 1), "failed is not 0 or 1", "Use 1 for a failure.", status)
        if len(status) != len(seen):
            raise DataError(f"{len(seen)} times were given, but failed has {len(status)}. Give one for each.")
        if self.n not in (None, len(seen)):
            raise DataError(f"the plan tests {self.n} units, but {len(seen)} times were given. Leave n out.")
        return LifeData(
            seen, np.where(status == 1, seen, np.inf), cause=cause, scheme=replace(self, n=len(seen))
        )

    def censor(
        self,
        lifetimes: ArrayLike,
        *,
        seed: Seed = None,
        censoring_times: ArrayLike | None = None,
        cause: Any = None,
        **params: float,
    ) -> LifeData:
        """Censor a complete sample at the given `censoring_times`, or at times drawn from the family."""
        if censoring_times is None:
            return super().censor(lifetimes, seed=seed, cause=cause, **params)
        lives, limits = positive_times(lifetimes), numbers("censoring_times", censoring_times)
        if len(lives) != len(limits):
            raise DataError(f"there are {len(lives)} lifetimes and {len(limits)} censoring times. Pair them.")
        failed = lives <= limits
        seen = None if cause is None else only_where(cause_labels(cause, len(lives), "lifetimes"), failed)
        return self.observe(np.minimum(lives, limits), failed=failed, cause=seen)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        if self.family is None:
            raise ModelError(
                "this plan has no law for the censoring times. Give it one, as in "
                "RandomCensoring('exponential', n=30), or pass censoring_times to censor()."
            )
        law, params = families.get(self.family), {k.removeprefix(_PREFIX): x for k, x in params.items()}
        limits = drawn_lives(law, params, len(lives), rng)
        return stopped(lives, limits, lives <= limits)

    def _data_of_run(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None
    ) -> LifeData:
        lower, upper = self.run(lives, rng, **params)
        failed = lower == upper
        return self.observe(np.minimum(lower, END_OF_TIME), failed=failed, cause=only_where(cause, failed))

    @property
    def _censoring(self) -> Life:
        assert isinstance(self.family, Family)
        return Life(self.family, _PREFIX)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return () if self.family is None else self._censoring.parameters

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        if self.family is None:
            return ()
        swapped = LifeData(data.lower, np.where(data.is_failure, np.inf, data.lower), data.count)
        return (Lifetimes.of(self._censoring, swapped),)


def censored_alike(
    data: LifeData,
    lives: Floats,
    covariates: Covariates | None,
    rng: np.random.Generator,
    cause: Causes | None,
    latest: float,
) -> LifeData:
    """New lives of the same units, censored as the old ones were, and by the time `latest`.

    `covariates` and `cause` have a row for each unit.
    """
    times, failed = np.repeat(data.lower, data.count), np.repeat(data.is_failure, data.count)
    strata, limits = np.zeros(len(lives), int), np.empty(len(lives))
    if covariates is not None:
        # Each stress has its own stopping times. A few units cannot tell them, and so are pooled.
        places = distinct_conditions(covariates)[1]
        strata = np.where(np.bincount(places)[places] >= _LEAST_STRATUM, places, -1)
    order = np.argsort(strata, kind="stable")
    for units in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        limits[units] = _resampled_limits(times[units], failed[units], rng)
    plan = data.scheme or RandomCensoring()
    again = plan.censor(lives, censoring_times=limits.clip(1e-300, latest), cause=cause)
    return again if covariates is None else replace(again, covariates=covariates)


def _resampled_limits(times: Floats, failed: np.ndarray, rng: np.random.Generator) -> Floats:
    """A censoring time for each unit, by the conditional bootstrap.

    A survivor keeps its own. A failure draws one, beyond its time, from the Kaplan-Meier estimate of
    the censoring law.
    """
    limits, censored = np.unique(times[~failed], return_counts=True)
    later = len(times) - np.searchsorted(np.sort(times), limits, side="right")
    uncensored = np.concatenate([[1.0], np.cumprod(later / (later + censored))])
    level = uncensored[np.searchsorted(limits, times)] * (1 - rng.random(len(times)))
    drawn = np.append(limits, np.inf)[np.searchsorted(-uncensored[1:], -level, side="right")]
    return np.where(failed, drawn, times)
