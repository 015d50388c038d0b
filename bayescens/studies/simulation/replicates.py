"""Running replicates, and adding them up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import BayescensError, NoEstimateError
from bayescens.life import Life
from bayescens.losses.base import judged_estimate
from bayescens.model import model_of, with_moderate_defaults
from bayescens.posterior import Marginal
from bayescens.schemes.base import never_ends
from bayescens.studies.methods import CLASSICAL, NO_LOSS, fit_by
from bayescens.studies.simulation.design import Batch, Cell, Design
from bayescens.studies.truth import ENDLESS, Known, PlugIn
from bayescens.support.doubts import quiet_accuracy
from bayescens.target import NeedsPosteriorError, Question, ask, ignoring_defaults, target_of

SUMS = (
    *("estimates", "true", "estimate_shifted", "estimate_shifted2", "miss", "miss2", "miss4"),
    *("intervals", "width", "width2", "covered", "doubtful"),
)


@dataclass
class Totals:
    """Each of `SUMS` over some replicates, with an entry for each cell, and why some failed."""

    sums: dict[str, Floats]
    reasons: dict[int, str] = field(default_factory=dict)

    @classmethod
    def empty(cls, cells: int) -> "Totals":
        return cls({name: np.zeros(cells) for name in SUMS})

    def count(self, row: int, **terms: float) -> None:
        for name, term in terms.items():
            self.sums[name][row] += term

    @np.errstate(all="ignore")
    def add(self, other: "Totals") -> None:
        self.sums = {name: self.sums[name] + other.sums[name] for name in SUMS}
        self.reasons = other.reasons | self.reasons


class Outcome(NamedTuple):
    estimate: float = math.nan
    interval: tuple[float, float] | None = None
    doubtful: bool = False
    reason: str = ""


def typical_values(design: Design, setting: int) -> dict[str, float]:
    """A typical true value of each quantity. Sums of squares are taken about it, to keep their precision."""
    values = true_values(design, *design.trial(setting))
    return {name: value if math.isfinite(value) else 0.0 for name, value in values.items()}


def true_values(design: Design, known: Known, rng: np.random.Generator) -> dict[str, float]:
    """The true value of each quantity in one test, or NaN where it has none."""
    return {name: _true_value(known, question, rng) for name, question in design.questions.items()}


def _true_value(known: Known, question: Question, rng: np.random.Generator) -> float:
    try:
        return known.value(question, rng)
    except BayescensError:
        return math.nan


@np.errstate(all="ignore")
def run_batch(design: Design, batch: Batch) -> Totals:
    truth, scheme, life = design.settings[batch.setting]
    rows = {cell: row for row, cell in enumerate(design.cells)}
    totals, centres = Totals.empty(len(rows)), typical_values(design, batch.setting)
    for index in range(batch.start, batch.stop):
        # A replicate's numbers depend on the seed and its own place alone.
        rng = np.random.default_rng([design.seed, batch.setting, index])
        known = Known.simulated(scheme, life, truth, rng)
        if never_ends(known.data):
            totals.reasons = dict.fromkeys(rows.values(), ENDLESS) | totals.reasons
            continue
        seed = int(rng.integers(2**31))
        true = {known: true_values(design, known, rng)}
        for cell, found, labelled in _outcomes(design, life, known, design.held(truth), seed):
            if labelled not in true:
                true[labelled] = true_values(design, labelled, rng)
            row, goal = rows[cell], true[labelled][cell.quantity]
            if found.reason or not math.isfinite(goal):
                totals.reasons.setdefault(row, found.reason or "the true value is infinite or undefined.")
            if math.isfinite(found.estimate) and math.isfinite(goal):
                shifted = np.float64(found.estimate - centres[cell.quantity])
                miss = np.float64(found.estimate - goal)
                totals.count(row, estimates=1, true=goal, doubtful=found.doubtful)
                totals.count(row, estimate_shifted=shifted, estimate_shifted2=shifted**2)
                totals.count(row, miss=miss, miss2=miss**2, miss4=miss**4)
            # To leave out the lives that never end would select on the truth, and bias the coverage.
            if found.interval is not None and not math.isnan(goal):
                low, high = found.interval
                width = np.float64(high - low)
                totals.count(row, intervals=1, width=width, width2=width**2, covered=low <= goal <= high)
    return totals


def _outcomes(
    design: Design, life: Life, known: Known, fixed: dict[str, float], seed: int
) -> Iterator[tuple[Cell, Outcome, Known]]:
    """Each cell's outcome, and the truth with its parts named as that cell's model names them."""
    data, usually_held = (
        known.data,
        {p.name for p in target_of(known).parameters.values() if p.held_at is not None},
    )
    for label, priors in design.priors.items():
        model = None
        for method in design.methods:
            losses = [NO_LOSS] if method in CLASSICAL else list(design.losses)
            labelled = known
            with quiet_accuracy() as warned:
                try:
                    if method in CLASSICAL:
                        # A prior that excludes the data must not stop a method that ignores it.
                        free = dict.fromkeys(usually_held.intersection(priors), "flat")
                        result = fit_by(model_of(life, data, free, fixed), method, seed)
                    else:
                        if model is None:
                            model = model_of(life, data, priors, fixed)
                            model = with_moderate_defaults(model) if design.moderate_defaults else model
                        # What the default priors do to an estimator is what the study measures.
                        result = ignoring_defaults(fit_by(model, method, seed))
                    labelled = known.labelled_like(target_of(result))
                    found = {n: _answers(design, result, q, losses) for n, q in design.questions.items()}
                except BayescensError as error:
                    found = dict.fromkeys(design.questions, [Outcome(reason=str(error))] * len(losses))
            for name, outcomes in found.items():
                for loss, outcome in zip(losses, outcomes, strict=True):
                    doubtful = outcome.doubtful or bool(warned)
                    yield Cell(label, method, loss, name), outcome._replace(doubtful=doubtful), labelled


def _answers(design: Design, result: Any, question: Question, losses: list[str]) -> list[Outcome]:
    try:
        if losses == [NO_LOSS]:
            return [_classical(result, question, design.mass)]
        answer = ask(result, question)
        interval = answer.hpd(design.mass) if isinstance(answer, Marginal) else None
    except BayescensError as error:
        return [Outcome(reason=str(error))] * len(losses)
    outcomes = []
    for loss in losses:
        try:
            found = judged_estimate(answer, design.losses[loss])
            outcomes.append(Outcome(found.value, interval, bool(found.doubt)))
        except NoEstimateError as error:
            outcomes.append(Outcome(interval=interval, reason=str(error)))
    return outcomes


def _classical(fit: Any, question: Question, mass: float) -> Outcome:
    try:
        answer = ask(fit, question)
    except NeedsPosteriorError:
        answer = ask(PlugIn(fit), question)
    if isinstance(answer, Marginal):
        return Outcome(answer.median(), answer.interval(mass))
    if not math.isfinite(answer.value):
        return Outcome(reason="the estimate is infinite.")
    try:
        return Outcome(answer.value, answer.interval(mass))
    except NoEstimateError:
        return Outcome(answer.value)
