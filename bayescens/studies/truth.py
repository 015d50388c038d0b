"""The true answer to any question about a simulated test."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.classical import Fit
from bayescens.covariates import Covariates, distinct_conditions, joined
from bayescens.data import LifeData
from bayescens.errors import ModelError, NoSuchUnitError
from bayescens.life import Life
from bayescens.posterior import Constant, Joint, Marginal, Posterior
from bayescens.schemes.base import Params, Scheme, simulated_test
from bayescens.schemes.planned import planned_conditions
from bayescens.support.arguments import whole
from bayescens.support.text import Facts
from bayescens.target import Quantity, Question, Target, ask, build_target, describe, target_of
from bayescens.target.ordering import Ordering

ENDLESS = "the test never ended, as it waited for a unit that never fails. Use a plan with a time limit."
"""Why a simulated test has no estimates."""


class Known(Posterior):
    """A test whose parameters are known, and perhaps the life of each of its units too."""

    def __init__(self, target: Target, params: Params) -> None:
        held = {name: float(value) for name, value in {**target.fixed, **params}.items()}
        certain = Target(target.life, target.data, target.factors, (), {}, held, {}, {})
        super().__init__(Joint(certain, 1e-6), "known", {})
        self._true_lives: Floats | None = None
        self._conditions: Covariates | None = None
        """A row for each of the true lives."""

    @classmethod
    def simulated(cls, scheme: Scheme, life: Life, truth: Params, rng: np.random.Generator) -> "Known":
        """One run of a plan, with the parameters and the lives that made it."""
        data, lives = simulated_test(scheme, life, truth, rng)
        known = cls(build_target(life, data, {}, truth), truth)
        known._true_lives, known._conditions = lives, planned_conditions(scheme)
        return known

    def labelled_like(self, target: Target) -> "Known":
        """The same test, with its true parts in the order in which a model of it holds them."""
        stated = truth = self._target.fixed
        for ordering in target.orderings:
            truth = {name: float(value) for name, value in ordering.sorted(truth).items()}
        if not (moved := [name for name in truth if not np.isclose(truth[name], stated[name], 1e-9, 0)]):
            return self
        if held := [name for name in moved if name in target.fixed]:
            raise ModelError(
                f"{held[0]} is held, but the true parts are not in the order of their medians, in which the "
                "model keeps them. Give the shortest-lived part first."
            )
        twin = Known(self._target, truth)
        twin._true_lives, twin._conditions = self._true_lives, self._conditions
        return twin

    def order_statistic(self, k: int) -> Marginal:
        target, lives = self._target, self._true_lives
        if lives is None or (target.is_view and not target.group):
            return super().order_statistic(k)
        if target.group and self._conditions:
            lives = lives[_belong_to(target.data, self._conditions)]
        rank = whole("the rank k", k, 1, len(lives))
        return Constant(f"order_statistic({k})", np.partition(lives, rank - 1)[rank - 1])

    @property
    def formulas(self) -> Facts:
        """The lines that tell its formulas and its reference, if it has any."""
        return [fact for fact in describe(self._target) if fact[0] in ("Life", "Effects", "Reference")]

    def check(self, questions: Iterable[Question], rng: np.random.Generator) -> None:
        """Raise for a misspelt question. One that this test merely cannot answer may suit the next."""
        for question in questions:
            with suppress(NoSuchUnitError):
                self.value(question, rng)

    def value(self, question: Question, rng: np.random.Generator) -> float:
        """The true value. That of something still to happen is drawn, given the parameters and the data."""
        return float(ask(self, question).draws(1, seed=rng)[0])


class PlugIn(Known):
    """A classical fit that predicts as if its estimates were true, and answers all else as itself."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(target_of(fit), fit.params)
        self._fit = fit

    def _answer(self, quantity: Quantity) -> Any:
        return ask(self._fit, quantity)


def drawn_in_order(draws: Mapping[str, Array], orderings: Iterable[Ordering]) -> dict[str, Array]:
    """Draws from priors that hold parts in order. A weight's prior is about a place, so the weights stay."""
    found = dict(draws)
    for ordering in orderings:
        moved = ordering.sorted(found)
        found |= {name: moved[name] for name in ordering.names}
    return found


def _belong_to(group: LifeData, units: Covariates) -> np.ndarray:
    """Which units are in a group. It holds every unit at each of its conditions."""
    places = distinct_conditions(joined([group.covariates, units]))[1]
    return np.isin(places[len(group) :], places[: len(group)])
