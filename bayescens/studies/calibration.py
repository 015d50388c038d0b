"""Simulation-based calibration: with parameters drawn from the prior, every posterior statement must hold."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens import families
from bayescens.arrays import Floats
from bayescens.conditions import Formulas
from bayescens.data import LifeData
from bayescens.engines.choice import ENGINES
from bayescens.errors import BayescensError, ModelError, refuse_unknown
from bayescens.families import Family
from bayescens.families.causes import causes_of
from bayescens.formulas import respelt
from bayescens.life import Life
from bayescens.model import model_of
from bayescens.posterior import Marginal
from bayescens.schemes import Scheme
from bayescens.schemes.base import never_ends, parameters_with
from bayescens.schemes.planned import planned_life
from bayescens.studies.methods import reason
from bayescens.studies.simulation.design import BATCH
from bayescens.studies.truth import ENDLESS, Known, drawn_in_order
from bayescens.studies.workers import Workers, advising
from bayescens.support.arguments import Seed, fraction, whole, whole_seed
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.limits import HELD_VALUES, REPLICATES, refuse_beyond
from bayescens.support.progress import progress_bar
from bayescens.support.text import Facts, Readable
from bayescens.target import Question, as_prior, ask, check_names, labelled, target_of
from bayescens.target.ordering import Ordering, alike_parts
from bayescens.target.prior_draws import JointPrior

if TYPE_CHECKING:
    import pandas as pd

TEST_LEVEL = 0.01
"""The chance that a sound model is called not calibrated."""
_COLUMNS = ("quantity", "coverage", "error", "p_value", "failed", "doubtful", "note")


@dataclass(repr=False)
class Calibration(Readable):
    """The result of `calibrate`. `ranks` holds the posterior probability below each true value."""

    table: "pd.DataFrame"
    ranks: "pd.DataFrame"
    seed: int
    _design: Facts

    @property
    def calibrated(self) -> bool:
        """Whether the ranks of all quantities together pass as uniform, at the 1% level."""
        return bool((self.table["p_value"] > TEST_LEVEL / len(self.table)).all())

    def _facts(self) -> Facts:
        return [*self._design, ("Verdict", "Calibrated." if self.calibrated else "Not calibrated.")]

    def _table(self) -> Any:
        return self.table


@dataclass(frozen=True)
class _Experiment:
    prior: JointPrior
    scheme: Scheme
    life: Life
    method: str
    questions: dict[str, Question]
    mass: float
    seed: int

    @cached_property
    def orderings(self) -> list[Ordering]:
        """Those that hold whatever the data. Competing modes are in order only where no cause is seen."""
        stated = {**self.prior.priors, **{name: float(x) for name, x in self.prior.fixed.items()}}
        found, family = alike_parts(self.life, LifeData([1.0], [1.0]), stated), self.life.family
        return [each for each in found if not (each.whole.family is family and causes_of(family))]

    def test(self, rng: np.random.Generator) -> Known:
        truth = {name: float(v[0]) for name, v in self.prior.draws(1, rng).items()} | dict(self.prior.fixed)
        return Known.simulated(self.scheme, self.life, drawn_in_order(truth, self.orderings), rng)

    def __call__(self, indices: range) -> tuple[Floats, str]:
        """The rank, the cover and any warning, by replicate and quantity, and why the first failed."""
        found, failure = np.full((len(indices), len(self.questions), 3), np.nan), ""
        for row, index in zip(found, indices, strict=True):
            rng = np.random.default_rng([self.seed, index])
            known = self.test(rng)
            if never_ends(known.data):
                failure = failure or ENDLESS
                continue
            with quiet_accuracy() as warned:
                try:
                    model = model_of(self.life, known.data, self.prior.priors, self.prior.fixed)
                    posterior = model.posterior(self.method, seed=int(rng.integers(2**31)))
                    known = known.labelled_like(target_of(model))
                except BayescensError as error:
                    failure = failure or reason(error)
                    continue
                for cell, question in zip(row, self.questions.values(), strict=True):
                    try:
                        marginal, true = ask(posterior, question), known.value(question, rng)
                        low, high = marginal.hpd(self.mass)
                        # A uniform draw across an atom keeps the rank of a count uniform.
                        below, at = _around(marginal, true)
                        cell[:] = below + rng.random() * (at - below), low <= true <= high, bool(warned)
                    except BayescensError as error:
                        failure = failure or reason(error)
        return found, failure


def _around(marginal: Marginal, value: float) -> tuple[float, float]:
    """The probability below a value, and that up to it."""
    if value == math.inf:
        return 1 - marginal.never(), 1.0
    return tuple(marginal.cdf([value - 1e-12 * abs(value) - 1e-300, value]))


def calibrate(
    family: str | Family,
    *,
    scheme: Scheme,
    priors: Mapping[str, Any],
    fixed: Mapping[str, float] | None = None,
    life: str | Mapping[str, str] | None = None,
    effects: Mapping[str, str] | None = None,
    reference: Mapping[str, Any] | None = None,
    method: str = "auto",
    quantities: Any = None,
    mass: float = 0.9,
    replicates: int = 500,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Calibration:
    """Check a family, a scheme and an engine together, by simulation-based calibration.

    Each replicate draws parameters from the priors, runs the test and fits it. The posterior probability
    below each true value must be uniform, and HPD intervals must cover at their `mass`. The table has that
    coverage and the Kolmogorov-Smirnov p-value of uniformity.

    `life`, `effects` and `reference` are those of `Model`, for a `Samples` or `JointCensoring` plan. Each
    coefficient then needs a prior or a fixed value too. `quantities` default to the parameters with priors.

    Returns a `Calibration`. Raises ModelError for a missing or improper prior, or a faulty question.
    """
    import pandas as pd
    from scipy.stats import kstest

    refuse_unknown("engine", [method], ["auto", *ENGINES])
    if not isinstance(scheme, Scheme):
        raise ModelError(f"scheme must be a plan from bayescens.schemes, not {scheme!r}.")
    law, size = families.get(family), whole("replicates", replicates, 10, REPLICATES)
    team = Workers(workers)
    planned = planned_life(law, scheme, Formulas(life, effects, reference))
    prior = _joint_prior(planned, scheme, priors, fixed or {})
    chosen = prior.priors
    questions = labelled(list(chosen) if quantities is None else quantities)
    refuse_beyond(HELD_VALUES, size * len(questions), "ranks", "Ask for fewer replicates or quantities.")
    experiment = _Experiment(
        prior, scheme, planned, method, questions, fraction("mass", mass), whole_seed(seed)
    )
    rng = np.random.default_rng(0)
    trial = experiment.test(rng)
    trial.check(questions.values(), rng)
    parts, failure = [], ""
    batches = [range(k, min(k + BATCH, size)) for k in range(0, size, BATCH)]
    with (
        advising(f"A calibration keeps no progress. Run it again with seed {experiment.seed} to repeat it."),
        progress_bar("Calibration", size, progress) as bar,
        closing(team.in_order(experiment, batches, len(batches))) as results,
    ):
        for part, why in results:
            parts.append(part)
            failure = failure or why
            bar.update(len(part))
    ranks, covered, warned = np.concatenate(parts).transpose(2, 1, 0)
    rows = []
    for name, rank, cover, doubt in zip(questions, ranks, covered, warned, strict=True):
        kept = ~np.isnan(rank)
        share = float(cover[kept].mean()) if kept.any() else math.nan
        error = math.sqrt(share * (1 - share) / max(kept.sum(), 1))
        p_value = kstest(rank[kept], "uniform").pvalue if kept.any() else math.nan
        note = "" if kept.all() else f"In the first failure, {failure}"
        rows.append((name, share, error, p_value, int((~kept).sum()), int(doubt[kept].sum()), note))
    facts = [
        ("Family", f"{law.name}, under {scheme!r}"),
        *trial.formulas,
        ("Priors", "; ".join(f"{name} ~ {p}" for name, p in chosen.items())),
        ("Check", f"{method}, {size:,} replicates, seed {experiment.seed}, {100 * mass:g}% HPD intervals"),
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return Calibration(table, pd.DataFrame(ranks.T, columns=list(questions)), experiment.seed, facts)


def _joint_prior(
    life: Life, scheme: Scheme, priors: Mapping[str, Any], fixed: Mapping[str, float]
) -> JointPrior:
    parameters = parameters_with(life, scheme)
    names = [p.name for p in parameters]
    chosen = {name: as_prior(prior) for name, prior in respelt(priors, names).items()}
    held = {p.name: p.held_at for p in parameters if p.held_at is not None and p.name not in chosen}
    held |= respelt(fixed, names)
    check_names(parameters, chosen, held)
    return JointPrior(life.family, parameters, chosen, held)
