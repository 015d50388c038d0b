"""The true answer to any question about a simulated test."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.errors import NoSuchUnitError
from bayescens.families import Family
from bayescens.life import Life
from bayescens.posterior import Constant, Joint, Marginal, Posterior
from bayescens.schemes.base import Params
from bayescens.support.arguments import whole
from bayescens.target import Question, Target, ask, build_target


class Known(Posterior):
    """A test whose parameters are known, and perhaps the life of each of its units too."""

    def __init__(self, target: Target, params: Params, lives: Floats | None = None) -> None:
        held = {name: float(value) for name, value in {**target.fixed, **params}.items()}
        certain = Target(target.life, target.data, target.factors, (), {}, held, {}, {})
        super().__init__(Joint(certain, 1e-6), "known", {})
        self._true_lives = lives

    @classmethod
    def of_test(cls, family: Family, data: LifeData, truth: Params, lives: Floats) -> "Known":
        """A simulated test, with the parameters and the lives that made it."""
        return cls(build_target(Life(family), data, {}, truth), truth, lives)

    def order_statistic(self, k: int) -> Marginal:
        if self._true_lives is None:
            return super().order_statistic(k)
        rank = whole("the rank k", k, 1, len(self._true_lives))
        return Constant(f"order_statistic({k})", np.partition(self._true_lives, rank - 1)[rank - 1])

    def check(self, questions: Iterable[Question], rng: np.random.Generator) -> None:
        """Raise for a misspelt question. One that this test merely cannot answer may suit the next."""
        for question in questions:
            with suppress(NoSuchUnitError):
                self.value(question, rng)

    def value(self, question: Question, rng: np.random.Generator) -> float:
        """The true value. That of something still to happen is drawn, given the parameters and the data."""
        return float(ask(self, question).draws(1, seed=rng)[0])
