"""The predictions that can be asked of a posterior."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayescens.arrays import Floats
from bayescens.causes import has_marked_intervals, mode_named
from bayescens.errors import ModelError, NoSuchUnitError
from bayescens.losses import Loss
from bayescens.losses.texts import as_loss
from bayescens.posterior.marginal import Constant, Marginal
from bayescens.posterior.measure import Measure
from bayescens.posterior.prediction.count import FailureCount
from bayescens.posterior.prediction.groups import Groups, Rank, grouped, joint_lives, localized, locate
from bayescens.posterior.prediction.mixed_rank import mixed_rank
from bayescens.posterior.prediction.order_statistic import ordered
from bayescens.posterior.prediction.ratio import successive_ratio
from bayescens.posterior.prediction.reaching import given_survival_to
from bayescens.posterior.prediction.simulated import in_parts
from bayescens.posterior.prediction.table import few_ranks, prediction_row, unit_labels, unit_rows
from bayescens.posterior.tables import as_frame
from bayescens.posterior.watching import WatchesDefaults, watching_defaults
from bayescens.schemes.samples import Pooled
from bayescens.support.arguments import Seed, fraction, generator, non_negative, whole
from bayescens.support.limits import DRAWS, HELD_VALUES, UNITS
from bayescens.support.phrases import listed
from bayescens.target.quantities import at_label

if TYPE_CHECKING:
    import pandas as pd


class Predictions(WatchesDefaults):
    """Lives that were not seen, with the uncertainty of the parameters mixed in. Ranks count from 1."""

    @watching_defaults
    def order_statistic(self, k: int) -> Marginal:
        """The k-th shortest life among all the tested units, had every one run to failure.

        A rank that was observed is its time. Where units were withdrawn earlier, it may be any of theirs.
        """
        name = f"order_statistic({k})"
        rank = locate(self._units, whole("the rank k", k, 1, self._units.total))
        self._check_rank(name, rank)
        if rank.low == rank.high:
            return Constant(name, rank.low)
        if rank.is_within_one_group:
            return self._among(name, rank.groups, rank.k)
        return mixed_rank(name, self._measure, rank)

    @watching_defaults
    def future_order_statistic(self, k: int, *, size: int) -> Marginal:
        """The k-th failure in a future test of `size` new units."""
        size = whole("size", size, 1, UNITS)
        name = at_label(f"future_order_statistic({k}, size={size})", self._target.life)
        return ordered(name, self._given_survival_to(0), (0.0, np.inf), whole("the rank k", k, 1, size), size)

    @watching_defaults
    def withdrawn_unit(self, *, stage: int, rank: int = 1) -> Marginal:
        """The life of the `rank`-th to fail of the units that were withdrawn at a stage of the plan."""
        units, stages = self._units, self._target.data.withdrawals
        if isinstance(self._target.data, Pooled):
            raise ModelError("each pooled sample has its own stages. Ask group(label).withdrawn_unit(...).")
        used = [str(k + 1) for k, (_, count) in enumerate(stages) if count]
        if not used:
            raise NoSuchUnitError(
                "these data have no stage at which units were withdrawn. Use new_unit(age)."
            )
        age, count = stages[whole("stage", stage, 1, len(stages)) - 1]
        if not count:
            raise NoSuchUnitError(f"no unit was withdrawn at stage {stage}. Choose from: {', '.join(used)}.")
        name = f"withdrawn_unit(stage={stage}, rank={rank})"
        rank = whole("rank", rank, 1, count, NoSuchUnitError)
        if units.settings is None:
            return ordered(name, self._measure, (age, np.inf), rank, count)
        left = units.where((units.low == age) & (units.high == np.inf))
        if len(left.size) == 1:
            return ordered(name, localized(self._measure, left)[0], (age, np.inf), rank, count)
        if left.total != count:
            raise ModelError(
                f"the data do not tell the conditions of the units of stage {stage}. Use new_unit(age)."
            )
        return mixed_rank(name, self._measure, Rank(age, np.inf, rank, left, left.where(slice(0))))

    @watching_defaults
    def new_unit(self, age: float = 0) -> Marginal:
        """The total life of another unit, which is working at `age`."""
        measure = self._given_survival_to(age)
        return ordered(
            at_label(f"new_unit(age={age:g})", self._target.life), measure, (float(age), np.inf), 1, 1
        )

    @watching_defaults
    def remaining_life(self, age: float) -> Marginal:
        """The further life of a unit that is working at `age`."""
        measure = self._given_survival_to(age)
        return ordered(
            at_label(f"remaining_life({age:g})", self._target.life),
            measure,
            (float(age), np.inf),
            1,
            1,
            origin=age,
        )

    @watching_defaults
    def failures_within(self, duration: float, *, cause: str | int | None = None) -> Marginal:
        """How many of the survivors fail if each runs for a further `duration`, at its own conditions.

        With `cause`, only the failures from that competing mode count, while the others go on striking.
        """
        duration, life = non_negative("duration", duration), self._target.life
        mode = None if cause is None else mode_named(life, cause)
        name = f"failures_within({duration:g}{'' if mode is None else f', cause={mode!r}'})"
        name = self._with_modes_named(name)
        if not self._survivors.total or duration == 0:
            return Constant(name, 0)
        return FailureCount(name, self._measure, self._survivors, duration, mode)

    @watching_defaults
    def time_to_next_failure(self) -> Marginal:
        """The further time until a survivor fails, if all run on. Its ``sf(t)`` is P(none within t)."""
        return self._wait("time_to_next_failure()", 1)

    @watching_defaults
    def time_to_last_failure(self) -> Marginal:
        """The further time until the last survivor fails, which would end the test."""
        return self._wait("time_to_last_failure()", self._survivors.total)

    @watching_defaults
    def failure_ratio(self, k: int) -> Marginal:
        """The time of failure k + 1 over the time of failure k."""
        k = whole("the rank k", k, 1, self._units.total - 1)
        for rank in (k, k + 1):
            self._check_rank(f"failure_ratio({k})", locate(self._units, rank))
        return successive_ratio(f"failure_ratio({k})", self._measure, self._units, k)

    def predictions(
        self, ranks: Sequence[int] | None = None, *, losses: Sequence[Loss | str] = (), mass: float = 0.95
    ) -> "pd.DataFrame":
        """A row for each unit that was not seen to fail, or for each of some overall `ranks`.

        The columns are median, hpd_low, hpd_high, mean, one for each further loss, and median_error, which
        is numerical. An estimate that does not exist is NaN, and a `note` column then says why. Where units
        may never fail, a column `never` gives that probability. Under competing modes, failures that
        inspections found get no rows if they have causes.
        """
        chosen, mass = [as_loss(loss) for loss in listed(losses)], fraction("mass", mass)
        if ranks is not None:
            asked = few_ranks(ranks, self._units.total)
            rows = {f"rank {k}": prediction_row(self.order_statistic(k), chosen, mass) for k in asked}
            return as_frame(rows, "unit")
        labels = self._labels()
        firmer = self._firmer and self._firmer.part(self._target.life_blocks)
        firmer = firmer if firmer and firmer.defaulted else None
        each = unit_rows(self._measure, self._unfailed, chosen, mass, firmer)
        return as_frame(dict(zip(labels, each, strict=True)), "unit")

    def unfailed_draws(self, size: int = 4000, *, seed: Seed = None) -> "pd.DataFrame":
        """Joint draws of the lives of all units that were not seen to fail, a column for each, in order."""
        import pandas as pd

        size, rng = whole("size", size, 1, DRAWS), generator(seed)
        self._labels(size)
        labels, lives = self._unfailed_at(self._joint.draws(size, rng), rng)
        return pd.DataFrame(lives, columns=labels)

    def _unfailed_at(self, z: Floats, rng: np.random.Generator) -> tuple[list[str], Floats]:
        labels, target = self._labels(z.shape[1]), self._target

        def simulate(z: Floats, rng: np.random.Generator) -> Floats:
            return joint_lives(target, self._unfailed, z, rng)

        # The cost is understated so that all but huge tables are made in one piece.
        return labels, in_parts(simulate, -(-len(labels) // 20), z, rng).T

    def _labels(self, draws: int = 1) -> list[str]:
        if not self._unfailed.total:
            seen = "found" if self._has_marked_intervals else "seen"
            raise ModelError(f"every unit was {seen} to fail. To predict new ones, use new_unit().")
        labels = unit_labels(self._units, self._unfailed)
        if draws * len(labels) > HELD_VALUES:
            raise ModelError(
                f"{draws:,} draws of {len(labels):,} units are too many to hold (the limit is "
                f"{HELD_VALUES:,} values). Ask for at most {HELD_VALUES // len(labels):,} draws."
            )
        return labels

    @property
    def _measure(self) -> Measure:
        return self._joint.for_predictions

    @cached_property
    def _units(self) -> Groups:
        target = self._target
        if target.life.condition is not None and not target.group:
            raise ModelError(
                "at() is about new units, and the tested ones have conditions of their own. Ask the "
                "posterior itself, or group(...) for those at one condition."
            )
        return grouped(target.data, target.life)

    @cached_property
    def _unfailed(self) -> Groups:
        return (
            self._survivors
            if self._has_marked_intervals
            else self._units.where(self._units.low < self._units.high)
        )

    @property
    def _has_marked_intervals(self) -> bool:
        return has_marked_intervals(self._target.life, self._target.data)

    def _check_rank(self, name: str, rank: Rank) -> None:
        if self._target.life.modes:
            raise ModelError(
                f"{name} counts the failures from every cause. Ask it of the posterior itself, or ask "
                "time_to_next_failure() or future_order_statistic() here."
            )
        if self._has_marked_intervals and (rank.groups.high < np.inf).any():
            raise ModelError(
                f"{name} may be a failure that an inspection found, whose time is not predicted under "
                "competing modes. Ask about the survivors, as in time_to_next_failure()."
            )

    @cached_property
    def _survivors(self) -> Groups:
        return self._units.where(self._units.high == np.inf)

    def _with_modes_named(self, name: str) -> str:
        return at_label(name, replace(self._target.life, condition=None))

    def _among(self, name: str, group: Groups, k: int, origin: float = 0.0) -> Marginal:
        """The k-th shortest life within one group."""
        bounds = float(group.low[0]), float(group.high[0])
        return ordered(name, localized(self._measure, group)[0], bounds, k, group.total, origin)

    def _wait(self, name: str, k: int) -> Marginal:
        survivors, name = self._survivors, self._with_modes_named(name)
        if not survivors.total:
            raise NoSuchUnitError("there are no survivors to wait for. To predict new units, use new_unit().")
        if len(survivors.size) == 1:
            return self._among(name, survivors, k, origin=float(survivors.low[0]))
        rank = Rank(0.0, np.inf, k, survivors, failures=survivors.where(slice(0)))
        return mixed_rank(name, self._measure, rank, is_wait=True)

    def _given_survival_to(self, age: float) -> Measure:
        if self._target.life.formulas:
            self._target.life.require_condition()
        return given_survival_to(self._measure, non_negative("age", age))
