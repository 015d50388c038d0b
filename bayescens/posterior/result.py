"""The one result type of every Bayesian engine."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayescens.conditions.by_mode import with_modes
from bayescens.conditions.stating import at_common_condition
from bayescens.errors import NoEstimateError
from bayescens.losses import Loss
from bayescens.losses.texts import as_loss
from bayescens.posterior.evidence import log_evidence
from bayescens.posterior.export import groups_of
from bayescens.posterior.joint import Joint
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.outliving import between_posteriors
from bayescens.posterior.prediction import Predictions
from bayescens.posterior.run import Run
from bayescens.posterior.tables import as_frame, summary_row
from bayescens.schemes.grouping import group_of
from bayescens.support import compat, limits
from bayescens.support.arguments import Seed, fraction, generator, whole
from bayescens.support.phrases import listed
from bayescens.support.text import Facts, Readable
from bayescens.target import Quantity, Questions, Target, WithPriors, ask, describe, labelled, whole_target
from bayescens.target.identification import notes_on

if TYPE_CHECKING:
    import pandas as pd


class Posterior(Questions[Marginal], Predictions, WithPriors, Readable):
    """A posterior from any engine. Whatever is asked of it is a `Marginal`.

    `method` names the engine, `seed` repeats the run, and `diagnostics` is a dict of its accuracy.
    """

    def __init__(
        self,
        joint: Joint,
        method: str,
        diagnostics: Mapping[str, Any],
        log_evidence: float | None = None,
        seed: int | None = None,
        sample_stats: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self._joint, self._target = joint, joint.target
        self.method, self.diagnostics, self.seed = method, dict(diagnostics), seed
        self._run = Run(joint, method, self.diagnostics, log_evidence, seed, dict(sample_stats or {}))
        self._parameters: dict[str, Marginal] = {}

    @cached_property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the scheme's combinatorial constant."""
        if not self._target.proper:
            raise NoEstimateError("the evidence is undefined under an improper prior. Use proper priors.")
        return log_evidence(self._joint) if self._run.log_evidence is None else self._run.log_evidence

    @property
    def notes(self) -> tuple[str, ...]:
        """What the data cannot settle in a family made from families, in words. Most posteriors have none."""
        return tuple(note.text for note in notes_on(self._whole._target))

    def __getstate__(self) -> dict[str, Any]:
        # Cached marginals hold closures, which pickle cannot carry, and which a copy must not share.
        return {**vars(self), "_parameters": {}}

    def __iter__(self) -> Iterator[str]:
        return iter(self._target.parameters)

    def _answer(self, quantity: Quantity) -> Marginal:
        if quantity.parameter is None:
            return self._marginal(quantity)
        if quantity.parameter not in self._parameters:
            self._parameters[quantity.parameter] = self._marginal(quantity)
        return self._parameters[quantity.parameter]

    def _marginal(self, quantity: Quantity) -> Marginal:
        return self._watched(lambda each: each._joint.marginal(quantity), quantity.blocks)

    def group(self, label: Any = None, /, **covariates: Any) -> Self:
        """The same posterior, whose predictions are about the unfailed units of one sample.

        Give the sample's label in `pool`, or values of covariates, as in ``group(celsius=85)``. Ranks and
        stages then count within the group. Where its units share a condition, questions about new units are
        answered there. Raises ModelError if no unit belongs to it.
        """
        target = self._target if self._target.group else self._whole._target
        data, words = group_of(target.data, label, covariates)
        life = at_common_condition(self._whole._target.life, data)
        life = with_modes(life, list(modes)) if (modes := self._target.life.modes) else life
        return self._viewing(target.viewing(life, data, ", ".join(filter(None, [target.group, words]))))

    def _viewing(self, target: Target) -> Self:
        view = super()._viewing(target)
        view._joint = self._whole._joint.viewing(target)
        for name in ("_rival", "_units", "_unfailed", "_survivors", *["_firmer"] * bool(self._firmer)):
            vars(view).pop(name, None)
        return view

    def _outlives_separate(self, name: str, other: Any) -> Marginal:
        if not isinstance(other, Posterior):
            return super()._outlives_separate(name, other)
        return between_posteriors(name, self, other)

    def summary(
        self, quantities: Any = None, *, losses: Sequence[Loss | str] = (), mass: float = 0.95
    ) -> "pd.DataFrame":
        """A row for each free parameter, or for each of `quantities`, such as ``["reliability(10)"]``.

        The columns are mean, sd, median, hpd_low, hpd_high, one for each further loss, and the numerical
        error of the mean. An estimate that does not exist is NaN, and a `note` column then says why.
        """
        chosen, mass = [as_loss(loss) for loss in listed(losses)], fraction("mass", mass)
        rows = {}
        for label, question in labelled(self._usual_questions if quantities is None else quantities).items():
            row = rows[label] = summary_row(ask(self, question), chosen, mass)
            if any(label in note.names for note in notes_on(self._whole._target)):
                row["note"] = f"Barely identified: see the posterior's notes. {row['note']}".strip()
            if label in self._run.conflicts:
                row["note"] = f"Conflict: {self._run.conflicts[label]} {row['note']}".strip()
        return as_frame(rows, "quantity")

    def draws(self, size: int = 4000, *, seed: Seed = None) -> "pd.DataFrame":
        """Equally weighted joint draws of the free parameters, or at a condition of the family's there."""
        import pandas as pd

        z = self._joint.draws(whole("size", size, 1, limits.DRAWS), generator(seed))
        point, life, names = self._target.at(z), self._target.life, self._usual_questions
        values = point.values
        if life.condition is not None:
            for parameter in life.family.parameters:
                life.require_value(parameter)
            values = life.values_at_condition(point)
            names = [name for name in values if np.ndim(values[name])]
        return pd.DataFrame({name: np.array(values[name]) for name in names})

    def to_arviz(self, *, predictions: bool = False) -> Any:
        """The draws as ArviZ's InferenceData (0.23) or DataTree (1.x), with the log-likelihood of every unit.

        Quadrature and importance sampling give 4,000 equally weighted draws. With `predictions`, joint
        draws of the unfailed units are added.
        """
        whole_target(self, "to_arviz")
        groups = groups_of(self._run, self._unfailed_at if predictions else None, for_file=False)
        return compat.inference_data(groups)

    def _facts(self) -> Facts:
        return [*describe(self._target), ("Method", self._run.accuracy), *self._run.warnings]

    def _table(self) -> Any:
        return self.summary()


def run_of(posterior: Posterior) -> Run:
    """The engine's run behind a posterior."""
    return posterior._run
