"""A Monte Carlo study, from its call to its table."""

import os
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens.conditions import Formulas
from bayescens.families import Family
from bayescens.losses import Loss
from bayescens.schemes import Scheme
from bayescens.studies.methods import reason
from bayescens.studies.simulation.design import Batch, Design, make_design
from bayescens.studies.simulation.folder import Folder, how_to_resume
from bayescens.studies.simulation.replicates import Totals, run_batch, true_values, typical_values
from bayescens.studies.workers import Workers, advising
from bayescens.support.arguments import Seed, whole_seed
from bayescens.support.progress import progress_bar
from bayescens.support.text import Facts, Readable

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("truth", "scheme", "prior")


@dataclass(repr=False)
class Study(Readable):
    """The result of `simulate`: its `table`, and the `seed` that repeats it."""

    table: "pd.DataFrame"
    family: str
    replicates: int
    mass: float
    seed: int
    _formulas: Sequence[tuple[str, str]] = ()

    def _facts(self) -> Facts:
        shared = [(n.title(), self.table[n].iloc[0]) for n in _LABELS if self.table[n].nunique() == 1]
        size = f"{self.replicates:,} replicates a setting, seed {self.seed}, {100 * self.mass:g}% intervals"
        return [("Family", self.family), *self._formulas, *shared, ("Study", size)]

    def _table(self) -> Any:
        table = self.table
        shown = [name for name in _LABELS if table[name].nunique() > 1]
        shown += ["quantity", "method", "loss", "mean", "bias", "bias_error", "rmse", "rmse_error"]
        shown += ["width", "coverage", "coverage_error", "failed"]
        if table["no_interval"].between(table["failed"] + 1, self.replicates - 1).any():
            shown.append("no_interval")
        return table[[*shown, *(["doubtful"] if table["doubtful"].any() else []), "note"]]


def simulate(
    family: str | Family,
    *,
    truth: Mapping[str, Any] | Sequence[Mapping[str, float]],
    scheme: Scheme | Sequence[Scheme],
    life: str | Mapping[str, str] | None = None,
    effects: Mapping[str, str] | None = None,
    reference: Mapping[str, Any] | None = None,
    methods: Sequence[str] | None = None,
    priors: Any = None,
    fixed: Mapping[str, float] | Sequence[str] | None = None,
    losses: Sequence[Loss | str] = ("squared-error",),
    quantities: Any = None,
    mass: float = 0.95,
    replicates: int = 1000,
    seed: Seed = None,
    workers: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Study:
    """Simulate a test many times, and measure how each method, loss and quantity fares.

    `truth` and `scheme` may be lists, and `priors` a dict of labelled sets: every combination is run.
    `fixed` holds parameters at given values, or, as a list of names, at their true ones. The same seed
    gives the same table for any number of `workers`, which by default is every core. With `folder`,
    progress is saved there, and the same call resumes it. With a Dask `client`, the study runs there.

    `life`, `effects` and `reference` are those of `Model`, for a `Samples` or `JointCensoring` plan. `truth`,
    `priors` and `fixed` then name the coefficients too. Without `reference`, the first plan's serves for all.
    `quantities` default to the free parameters, and may be texts such as ``"at(volts=3).mean_life()"``.
    `methods` default to "mle" and "quadrature", or "auto" where formulas give that too many parameters, and
    for a family made from families. Where a model keeps parts in order, the true ones are put in order too.

    Returns a `Study`. Raises ModelError for a faulty design, and DataError for a folder that it cannot use.
    """
    with advising(how_to_resume(folder)):
        team, chosen_seed = Workers(workers, client), whole_seed(seed)
        tests = family, truth, scheme, Formulas(life, effects, reference)
        design = make_design(
            *tests, methods, priors, fixed, losses, quantities, mass, replicates, chosen_seed
        )
        store = None if folder is None else Folder(folder, design, any_seed=seed is None)
        return _run(design if store is None else store.design, store, team, progress)


def _run(design: Design, store: Folder | None, team: Workers, progress: bool | None) -> Study:
    import pandas as pd

    totals = [Totals.empty(len(design.cells)) for _ in design.settings]
    with (
        progress_bar("Replicates", len(totals) * design.replicates, progress) as bar,
        closing(_batches(design, store, team)) as batches,
    ):
        for batch, found in batches:
            totals[batch.setting].add(found)
            bar.update(batch.stop - batch.start)
    table = pd.concat([_rows(design, k, found) for k, found in enumerate(totals)], ignore_index=True)
    return Study(table, design.family.name, design.replicates, design.mass, design.seed, _formulas(design))


def _formulas(design: Design) -> Facts:
    facts = dict(design.trial(0)[0].formulas)
    first = design.settings[0]
    is_stated = set(first.life.covariates) <= set(first.life.reference)
    if not is_stated and any(setting.life is not first.life for setting in design.settings):
        facts["Reference"] += ", as in the first plan"
    return list(facts.items())


def _batches(
    design: Design, store: Folder | None, team: Workers
) -> Generator[tuple[Batch, Totals], None, None]:
    """Every batch in order, so that the sums are the same however the work was shared or interrupted."""
    run = partial(run_batch, design)

    def run_one(batch: Batch) -> Totals:
        (found,) = team.in_order(run, [batch], 1)
        return found

    if store is not None:
        store.try_unchecked(run_one)
    missing = bytes(store is None or store.read(batch) is None for batch in design.batches())
    with closing(team.in_order(run, compress(design.batches(), missing), sum(missing))) as fresh:
        for batch, to_run in zip(design.batches(), missing, strict=True):
            saved = None if store is None or to_run else store.read(batch)
            found = next(fresh) if to_run else saved or run_one(batch)
            if store is not None and saved is None:
                store.write(batch, found)
            yield batch, found
        # Workers that reach the end are kept for the next call.
        next(fresh, None)


@np.errstate(all="ignore")
def _rows(design: Design, setting: int, totals: Totals) -> Any:
    import pandas as pd

    (truth, scheme, _), centres = design.settings[setting], typical_values(design, setting)
    sums = totals.sums
    n, intervals = sums["estimates"], sums["intervals"]

    def mean_and_error(first: str, second: str, count: Any) -> tuple[Any, Any]:
        mean = sums[first] / count
        return mean, np.sqrt(np.maximum(sums[second] / count - mean * mean, 0) / (count - 1))

    table = pd.DataFrame(design.cells)
    table.insert(0, "scheme", repr(scheme))
    held = {p.name for p in design.family.parameters if truth[p.name] == p.held_at}
    table.insert(0, "truth", ", ".join(f"{name}={truth[name]:g}" for name in truth if name not in held))
    infinite = {q: x for q, x in true_values(design, *design.trial(setting)).items() if np.isinf(x)}
    table["true"] = np.where(n > 0, sums["true"] / n, table["quantity"].map(truth | infinite))
    shifted, mean_error = mean_and_error("estimate_shifted", "estimate_shifted2", n)
    mse, mse_error = mean_and_error("miss2", "miss4", n)
    measures = {
        "mean": (shifted + table["quantity"].map(centres), mean_error),
        "bias": mean_and_error("miss", "miss2", n),
        "mse": (mse, mse_error),
        "rmse": (np.sqrt(mse), np.where(mse == 0, 0, mse_error / (2 * np.sqrt(mse)))),
        "width": mean_and_error("width", "width2", intervals),
        "coverage": mean_and_error("covered", "covered", intervals),
    }
    for name, (value, _) in measures.items():
        table[name] = value
    table["failed"] = design.replicates - n.astype(int)
    for name, (_, error) in measures.items():
        table[f"{name}_error"] = error
    table["no_interval"] = design.replicates - intervals.astype(int)
    table["doubtful"] = sums["doubtful"].astype(int)
    table["note"] = [_note(row, totals.reasons.get(k, ""), design.replicates) for k, row in table.iterrows()]
    return table


def _note(row: Any, failure: str, replicates: int) -> str:
    notes = []
    if row["failed"]:
        notes.append(f"The figures leave out the failed replicates. In the first, {reason(failure)}")
    if row["failed"] < row["no_interval"] < replicates:
        notes.append("Width and coverage leave out the replicates that gave no interval.")
    return " ".join(notes)
