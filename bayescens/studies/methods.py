"""Every estimator of one model side by side: the table of methods by losses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayescens.classical import Fit, criteria, table_interval
from bayescens.engines.choice import ENGINES
from bayescens.errors import BayescensError, ModelError, NoEstimateError, unknown_name
from bayescens.losses import Estimate, Loss
from bayescens.losses.base import judged_estimate
from bayescens.losses.texts import as_loss
from bayescens.model import Model
from bayescens.posterior import Marginal, Posterior, centre_and_hpd, run_of
from bayescens.support.arguments import Seed, fraction, whole_seed
from bayescens.support.phrases import listed
from bayescens.support.text import Facts, Readable
from bayescens.target import Question, ask, describe, labelled, target_of
from bayescens.target.quantities import extrapolation_note

if TYPE_CHECKING:
    import pandas as pd

CLASSICAL = tuple(criteria.METHODS)
_APPROXIMATE = ("lindley", "tierney-kadane")
METHODS = ("auto", *ENGINES, *_APPROXIMATE, *CLASSICAL)
DEFAULT_METHODS = tuple(method for method in METHODS if method not in ("auto", "nuts"))
NO_LOSS = "none"
"""What a table gives as the loss of a classical method."""
_NUMBERS = ("estimate", "error", "distance", "low", "high")


def method_name(method: str) -> str:
    """A method's name in its one spelling."""
    name = str(method).strip().lower().replace("_", "-")
    if name not in METHODS:
        raise ModelError(unknown_name("method", method, METHODS))
    return name


def named_losses(given: Any, reserved: Sequence[str] = (NO_LOSS,)) -> dict[str, Loss]:
    """Each loss once, by its name, which a table must be able to tell from any other."""
    found: dict[str, Loss] = {}
    for loss in dict.fromkeys(map(as_loss, listed(given))):
        if (name := str(loss)) in (*reserved, *found):
            raise ModelError(f"each loss needs a name of its own, not {name!r}. Give one to losses.Custom.")
        found[name] = loss
    return found


def require_model(model: Any, what: str) -> None:
    """Raise ModelError for anything else, such as a result."""
    if not isinstance(model, Model):
        raise ModelError(f"{what} needs a Model, not {type(model).__name__}.")


def fit_by(model: Model, method: str, seed: Seed = None) -> Any:
    """The result of any method by name: a posterior, an approximation or a classical fit."""
    name = method_name(method)
    if name in (*_APPROXIMATE, *CLASSICAL):
        return getattr(model, name.replace("-", "_"))()
    return model.posterior(name, seed=seed)


class MethodComparison(Readable):
    """The result of `compare_methods`.

    `table` has a row for each quantity, method and loss. `results` holds the result of each method that
    ran, and `seed` repeats the samplers' runs.
    """

    def __init__(
        self, model: Model, table: "pd.DataFrame", results: dict[str, Any], mass: float, seed: int
    ) -> None:
        self.table, self.results, self.seed = table, results, seed
        self._model, self._mass = model, mass

    def _facts(self) -> Facts:
        intervals = f"{100 * self._mass:g}%: HPD for posteriors, log or logit Wald for classical fits"
        legend = [("Intervals", intervals)]
        if set(self.results) & set(_APPROXIMATE):
            legend.append(("Error", "an approximation's own estimate of its largest error over the losses"))
        if self.table["distance"].notna().any():
            legend.append(("Distance", "the largest difference from quadrature over the losses"))
        sampled = [r for r in self.results.values() if isinstance(r, Posterior) and r.seed is not None]
        legend += [("Seed", str(self.seed))] if sampled else []
        legend += [(label, f"{r.method}: {text}") for r in sampled for label, text in run_of(r).warnings]
        return [*describe(target_of(self._model)), *legend]

    def _table(self) -> Any:
        """For each quantity, methods by losses. A cell that a method never has is blank."""
        import pandas as pd

        headings = _headings([loss for loss in dict.fromkeys(self.table["loss"]) if loss != NO_LOSS])
        lines = []
        for (quantity, method), rows in self.table.groupby(["quantity", "method"], sort=False):
            by_loss = dict(zip(rows["loss"], rows["estimate"], strict=True))
            extras = {
                "low": rows["low"].iloc[0],
                "high": rows["high"].iloc[0],
                "error": rows["error"].max() if method in _APPROXIMATE else math.nan,
                "distance": rows["distance"].abs().max(),
            }
            line = {"quantity": quantity, "method": method}
            line |= {heading: by_loss.get(loss) for loss, heading in headings.items()}
            line |= {name: None if math.isnan(value) else value for name, value in extras.items()}
            lines.append(line | {"note": " ".join(dict.fromkeys(note for note in rows["note"] if note))})
        used = [name for name in lines[0] if any(line[name] is not None for line in lines)]
        return pd.DataFrame(lines, columns=used, dtype=object)


def _headings(losses: list[str]) -> dict[str, str]:
    """A column for each loss, apart from the table's own, and a last one for classical estimates."""
    taken, headings = {"quantity", "method", *_NUMBERS, "note"}, {}
    for loss in losses:
        heading = loss
        while heading in taken:
            heading += " (loss)"
        headings[loss] = heading
        taken.add(heading)
    return headings | {NO_LOSS: "estimate"}


def compare_methods(
    model: Model,
    methods: Sequence[str] = DEFAULT_METHODS,
    *,
    losses: Sequence[Loss | str] = ("squared-error",),
    quantities: Any = None,
    mass: float = 0.95,
    seed: Seed = None,
) -> MethodComparison:
    """Estimate each free parameter, or each of `quantities`, by every method and under every loss.

    The methods are "quadrature", "nuts", "metropolis", "importance", "auto", "lindley", "tierney-kadane",
    "mle", "max-spacing" and "least-squares". The default leaves out "nuts", which takes time to compile.
    A method that does not apply leaves its reason in the table, and does not stop the rest.
    """
    import pandas as pd

    require_model(model, "compare_methods")
    names = list(dict.fromkeys(map(method_name, listed(methods))))
    chosen, target = named_losses(losses).values(), target_of(model)
    questions = labelled(target.names if quantities is None else quantities)
    for what, given in (("method", names), ("loss", chosen), ("quantity", questions)):
        if not given:
            raise ModelError(f"there is nothing to compare. Give at least one {what}.")
    mass, seed = fraction("mass", mass), whole_seed(seed)

    outcomes = {name: _outcome(model, name, seed) for name in names}
    exact = outcomes.get("quadrature", "")
    if "quadrature" not in outcomes and target.fits_a_grid and set(names) - set(CLASSICAL):
        exact = _outcome(model, "quadrature", seed)
    rows = []
    for label, question in questions.items():
        answers = {name: _answer(outcome, question) for name, outcome in outcomes.items()}
        reference = answers["quadrature"] if "quadrature" in answers else _answer(exact, question)
        truth = {loss: _estimate(reference, loss).value for loss in chosen}
        for name, answer in answers.items():
            labels = {"quantity": label, "method": name}
            if name in CLASSICAL:
                found = [_classical_row(outcomes[name], answer, mass)]
            else:
                found = list(_bayes_rows(answer, truth, mass))
            far = "" if isinstance(answer, str) else extrapolation_note(answer)
            rows += [labels | row | {"note": f"{row['note']} {far}".strip()} for row in found]
    table = pd.DataFrame(rows, columns=["quantity", "method", "loss", *_NUMBERS, "note"])
    results = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    return MethodComparison(model, table.astype(dict.fromkeys(_NUMBERS, float)), results, mass, seed)


def reason(error: Exception | str) -> str:
    """An error's message as a note for a table."""
    return " ".join(str(error).split())


def _outcome(model: Model, method: str, seed: int) -> Any:
    """A method's result, or the reason that it has none."""
    try:
        return fit_by(model, method, seed)
    except BayescensError as error:
        return reason(error)


def _answer(outcome: Any, question: Question) -> Any:
    """A result's answer, or the reason that it has none."""
    if isinstance(outcome, str):
        return outcome
    try:
        return ask(outcome, question)
    except NoEstimateError as error:
        return reason(error)


def _estimate(answer: Any, loss: Loss) -> Estimate:
    if isinstance(answer, str):
        return Estimate(math.nan, math.nan, answer)
    try:
        value, error, doubt = judged_estimate(answer, loss)
    except NoEstimateError as refusal:
        return Estimate(math.nan, math.nan, f"No {loss} estimate: {reason(refusal).split(': ', 1)[-1]}")
    return Estimate(value, error, doubt and f"Doubtful {loss} estimate: {doubt}.")


def _bayes_rows(answer: Any, truth: Mapping[Loss, float], mass: float) -> Iterator[dict[str, Any]]:
    # Where default priors move the interval they move the estimates, whose notes say so.
    low, high = centre_and_hpd(answer, mass)[1:] if isinstance(answer, Marginal) else (math.nan, math.nan)
    for loss, exact in truth.items():
        value, error, note = _estimate(answer, loss)
        numbers = {"estimate": value, "error": error, "distance": value - exact, "low": low, "high": high}
        yield {"loss": str(loss), **numbers, "note": note}


def _classical_row(fit: Fit, answer: Any, mass: float) -> dict[str, Any]:
    if isinstance(answer, str):
        return {"loss": NO_LOSS, "note": answer}
    low, high = table_interval(answer, mass)
    return {"loss": NO_LOSS, "estimate": answer.value, "low": low, "high": high, "note": " ".join(fit.notes)}
