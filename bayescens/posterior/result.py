"""The one result type of every Bayesian engine."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens import limits
from bayescens.arguments import Seed, fraction, generator, whole
from bayescens.errors import NoEstimateError
from bayescens.losses import Loss
from bayescens.phrases import as_loss, ask, labelled, listed
from bayescens.posterior.evidence import log_evidence
from bayescens.posterior.joint import Joint
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.prediction import Predictions
from bayescens.posterior.tables import as_frame, summary_row
from bayescens.target.conflict import gross_conflicts
from bayescens.target.description import WithPriors, describe
from bayescens.target.quantities import Quantity, Questions
from bayescens.text import Facts, Readable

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
        self._log_evidence, self._sample_stats = log_evidence, dict(sample_stats or {})
        self._parameters: dict[str, Marginal] = {}

    @cached_property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the scheme's combinatorial constant."""
        if not self._target.proper:
            raise NoEstimateError("the evidence is undefined under an improper prior. Use proper priors.")
        return log_evidence(self._joint) if self._log_evidence is None else self._log_evidence

    def __getstate__(self) -> dict[str, Any]:
        # Cached marginals hold closures, which pickle cannot carry to another process.
        return {**vars(self), "_parameters": {}}

    def __iter__(self) -> Iterator[str]:
        return iter(self._target.parameters)

    def _answer(self, quantity: Quantity) -> Marginal:
        if quantity.parameter is None:
            return self._marginal(quantity)
        if quantity.parameter not in self._parameters:
            self._parameters[quantity.parameter] = self._marginal(quantity)
        return self._parameters[quantity.parameter]

    def _unwatched(self, joint: Joint | None = None) -> "Posterior":
        twin = Posterior(
            joint or self._joint,
            self.method,
            self.diagnostics,
            self._log_evidence,
            self.seed,
            self._sample_stats,
        )
        twin._firmer = None
        return twin

    def _marginal(self, quantity: Quantity) -> Marginal:
        marginal = self._joint.marginal(quantity)
        return self._watched(marginal, lambda rival: rival._joint.marginal(quantity), quantity.blocks)

    def summary(
        self, quantities: Any = None, *, losses: Sequence[Loss | str] = (), mass: float = 0.95
    ) -> "pd.DataFrame":
        """A row for each free parameter, or for each of `quantities`, such as ``["reliability(10)"]``.

        The columns are mean, sd, median, hpd_low, hpd_high, one for each further loss, and the numerical
        error of the mean. An estimate that does not exist is NaN, and a `note` column then says why.
        """
        chosen, mass = [as_loss(loss) for loss in listed(losses)], fraction("mass", mass)
        rows = {}
        for label, question in labelled(self._target.names if quantities is None else quantities).items():
            row = rows[label] = summary_row(ask(self, question), chosen, mass)
            if label in self._conflicts:
                row["note"] = f"Conflict: {self._conflicts[label]} {row['note']}".strip()
        return as_frame(rows, "quantity")

    def draws(self, size: int = 4000, *, seed: Seed = None) -> "pd.DataFrame":
        """Equally weighted joint draws of the free parameters."""
        import pandas as pd

        values = self._target.at(
            self._joint.draws(whole("size", size, 1, limits.DRAWS), generator(seed))
        ).values
        return pd.DataFrame({name: values[name] for name in self._target.names})

    def to_arviz(self, *, predictions: bool = False) -> Any:
        """The draws as ArviZ's InferenceData (0.23) or DataTree (1.x), with the log-likelihood of every unit.

        Quadrature and importance sampling give 4,000 equally weighted draws. With `predictions`, joint
        draws of the unfailed units are added.
        """
        from bayescens.posterior.export import to_arviz

        return to_arviz(self, predictions)

    @cached_property
    def _conflicts(self) -> dict[str, str]:
        return {
            name: f"the data contradict the prior {self._target.priors[name]} on {name}. Check its unit."
            for name in gross_conflicts(self._target)
        }

    def _facts(self) -> Facts:
        return [*describe(self._target), ("Method", self._accuracy), *self._warnings]

    @property
    def _warnings(self) -> Facts:
        return [("Warning", fault) for fault in self.diagnostics.get("warnings", ())]

    @property
    def _accuracy(self) -> str:
        found = self.diagnostics
        if "nodes" in found:
            return f"quadrature on {found['nodes']:,} nodes, relative error below {found['error']:.1g}"
        parts = [f"{found['draws']:,} draws", f"effective size {found['ess']:,.0f}"]
        for key, form in (
            ("r_hat", "R-hat {:.3f}"),
            ("divergences", "{} divergences"),
            ("pareto_k", "Pareto k {:.2f}"),
        ):
            if key in found:
                parts.append(form.format(found[key]))
        if "acceptance" in found:
            parts.append("acceptance " + " and ".join(f"{rate:.0%}" for rate in found["acceptance"].values()))
        return f"{self.method}, seed {self.seed}: {', '.join(parts)}"

    def _table(self) -> Any:
        return self.summary()
