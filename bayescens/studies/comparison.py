"""Several families and formulas on one test, ranked by AIC, BIC, evidence and leave-one-out prediction."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical import Fit
from bayescens.data import LifeData, known_causes, require_data
from bayescens.errors import BayescensError
from bayescens.families import Family
from bayescens.families.causes import causes_of
from bayescens.families.parameter import Coefficient
from bayescens.model import model_of
from bayescens.posterior import Posterior, pull_of_defaults, run_of
from bayescens.posterior.sway import MOST_SHIFT, SWAYED
from bayescens.studies.candidates import Candidate, candidates
from bayescens.studies.cause_shares import NOTE, CauseShares
from bayescens.studies.leave_one_out import leave_one_out
from bayescens.studies.methods import reason
from bayescens.studies.rows import distinct_rows
from bayescens.support.arguments import Seed, whole_seed
from bayescens.support.text import Facts, Readable
from bayescens.target import describe, target_of

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("model", "family", "life", "effects")
_WIDTH_COST = 5.0  # about what one default prior takes off the log evidence
_CRITERIA = {"aic": 1, "bic": 1, "log_evidence": -1, "loo": -1}  # the sign that makes lower better


class Comparison(Readable):
    """The result of `compare`.

    `table` has a row for each model, the best by LOO first. `fits` and `posteriors` hold each one's
    maximum-likelihood fit and posterior, where it has them. Their keys are the families' names, or, where
    formulas are ranked too, the table's column `model`.
    """

    def __init__(
        self,
        data: LifeData,
        table: "pd.DataFrame",
        fits: dict[str, Fit],
        posteriors: dict[str, Posterior],
        _notes: Sequence[str] = (),
    ) -> None:
        self.table, self.fits, self.posteriors, self._data = table, fits, posteriors, data
        self._notes = _notes

    def _facts(self) -> Facts:
        best = [
            f"{name} by {title}"
            for criterion, title in zip(_CRITERIA, ("AIC", "BIC", "evidence", "LOO"), strict=True)
            for name in self.table.iloc[:, 0][self.table[f"{criterion}_rank"] == 1]
        ]
        facts = [("Data", str(self._data)), ("Best", "; ".join(best) or "none could be fitted")]
        for name, posterior in self.posteriors.items():
            lines = describe(target_of(posterior))
            facts += [(label, f"{name}: {text}") for label, text in lines if label in ("Reference", "Priors")]
        advice = (
            "Lower is better for AIC and BIC, higher for log evidence and LOO. The evidence depends on the "
            "priors, however vague they are. A LOO difference within twice its se is weak."
        )
        return [*facts, *(("Note", note) for note in self._notes), ("Reading", advice)]

    def _table(self) -> Any:
        labels = ["model"] if "model" in self.table else [name for name in _LABELS if name in self.table]
        return self.table[[*labels, "parameters", *_CRITERIA, "loo_difference", "loo_difference_se", "note"]]


def compare(
    families: Sequence[str | Family | type[Family]],
    data: LifeData,
    *,
    life: str | Sequence[Any] | Mapping[str, Any] | None = None,
    effects: Mapping[Any, Any] | Sequence[Mapping[Any, Any] | None] | None = None,
    reference: Mapping[str, Any] | None = None,
    priors: Mapping[Any, Mapping[str, Any]] | None = None,
    fixed: Mapping[Any, Mapping[str, float]] | None = None,
    seed: Seed = None,
) -> Comparison:
    """Rank families, and formulas for their covariates, on one test.

    - `life` is one formula, a list, or a dict of them by label. None or "1" stands for no covariates. A dict
      whose keys are competing modes is one formula, as in `Model`, for the families that have those modes.
    - `effects` is as in `Model`, and each family takes the parameters that it has. It may also hold a dict
      for each family. A list of such choices, with None for no effects, is ranked too.
    - `reference` is as in `Model`.
    - `priors` and `fixed` are by family, as in ``{"weibull": {"shape": ..., "log(volts)": ...}}``. Each
      model takes those of the coefficients that it has.

    Every family is crossed with every formula. The evidence depends on the priors, and is refused for
    improper ones. LOO is the sum over units of the log predictive density of each, given all the others.

    Where competing modes read the data's causes, every model is scored on times and causes. A family without
    modes then gives each cause a fixed share of the failures, and its row counts those shares as parameters.

    Returns a `Comparison`, in which a model that cannot be fitted shows its reason. Raises ModelError for a
    faulty formula, or a name that no model has.
    """
    require_data(data, "Call compare(families, data).")
    models, seed = candidates(families, data, life, effects, reference, priors, fixed), whole_seed(seed)
    # Every model scores the same rows, so that their differences pair up.
    units = distinct_rows(data, dict.fromkeys(n for each in models.values() for n in each.life.covariates))
    rows, fits, posteriors, scores = {}, {}, {}, {}
    for name, candidate in models.items():
        row: dict[str, Any] = dict(candidate.labels)
        notes: list[str] = []
        with _noting("Not fitted", notes):
            model = model_of(candidate.life, data, candidate.priors, candidate.fixed)
            row["parameters"] = target_of(model).size
            with _noting("No AIC or BIC", notes):
                fit = fits[name] = model.mle()
                row |= {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}
                if fit.notes:
                    notes.append(f"AIC and BIC assume a regular fit. {' '.join(fit.notes)}")
            with _noting("No evidence or LOO", notes):
                posterior = posteriors[name] = model.posterior(seed=seed)
                notes += [text for _, text in run_of(posterior).warnings]
                notes += [*target_of(posterior).cautions, *posterior.notes]
                if pull_of_defaults(posterior) > 2 * MOST_SHIFT:
                    notes.append(f"Doubtful evidence and LOO: {SWAYED.replace('move it', 'move them')}.")
                with _noting("No evidence", notes):
                    row["log_evidence"] = posterior.log_evidence
                with _noting("No LOO", notes):
                    scores[name] = leave_one_out(posterior, units, seed)
        rows[name] = row | {"note": " ".join(notes)}
    blind = _blind_to_causes(models, data)
    for name in blind:
        _add_causes(CauseShares(units), rows[name], scores.get(name))
    _note_extra_defaults(rows, posteriors)
    return Comparison(data, _ranked(rows, scores, units.count), fits, posteriors, [NOTE] * bool(blind))


def _blind_to_causes(models: Mapping[str, Candidate], data: LifeData) -> list[str]:
    """The models that ignore the causes, if another explains them."""
    blind = [name for name, each in models.items() if not causes_of(each.life.family)]
    return blind if known_causes(data) and len(blind) < len(models) else []


def _add_causes(shares: CauseShares, row: dict[str, Any], scores: Floats | None) -> None:
    row |= {column: row[column] + term for column, term in shares.criteria.items() if column in row}
    row["note"] = f"With a fixed share for each cause. {row['note']}".strip()
    if scores is not None:
        scores += shares.scores


def _note_extra_defaults(rows: Mapping[str, dict[str, Any]], posteriors: Mapping[str, Posterior]) -> None:
    """Default priors of one kind are equally wide, so their width cancels where there are as many."""
    evidence = {name: row["log_evidence"] for name, row in rows.items() if "log_evidence" in row}
    best = max(evidence, key=evidence.__getitem__, default="")
    for name in evidence:
        extra = np.abs(_count_defaults(posteriors[name]) - _count_defaults(posteriors[best])).sum()
        if evidence[best] - evidence[name] < extra * _WIDTH_COST:
            rows[name]["note"] = (
                f"{rows[name]['note']} Doubtful evidence: its rank against {best} rests on the width of the "
                "default priors, of which the two have unequal numbers. Go by LOO, or give your own."
            ).strip()


def _count_defaults(posterior: Posterior) -> np.ndarray:
    """How many parameters have default priors, and how many coefficients."""
    target = target_of(posterior)
    kinds = [isinstance(target.parameters[name], Coefficient) for name in target.defaulted]
    return np.array([kinds.count(False), kinds.count(True)])


@contextmanager
def _noting(subject: str, notes: list[str]) -> Iterator[None]:
    try:
        yield
    except BayescensError as error:
        notes.append(f"{subject}: {reason(error)}")


def _ranked(
    rows: Mapping[str, dict[str, Any]], scores: Mapping[str, Floats], count: np.ndarray
) -> "pd.DataFrame":
    import pandas as pd

    def standard_error(values: Floats) -> float:
        return math.sqrt(count @ (values - count @ values / count.sum()) ** 2)

    best = max(scores.values(), key=lambda values: count @ values, default=None)
    for name, row in rows.items():
        if (own := scores.get(name)) is not None and best is not None:
            row |= {"loo": count @ own, "loo_se": standard_error(own)}
            row |= {"loo_difference": count @ (own - best), "loo_difference_se": standard_error(own - best)}
    numbers = ["log_likelihood", *_CRITERIA, "loo_se", "loo_difference", "loo_difference_se"]
    labels = [label for label in _LABELS if any(label in row for row in rows.values())]
    table = pd.DataFrame(list(rows.values()), columns=[*labels, "parameters", *numbers, "note"])
    table = table.astype(dict.fromkeys(numbers, float))
    for criterion, sign in _CRITERIA.items():
        ranks = (sign * table[criterion]).round(7).rank(method="min")
        table.insert(len(table.columns) - 1, f"{criterion}_rank", ranks)
    return table.sort_values(["loo_rank", "aic_rank"], kind="stable", ignore_index=True)
