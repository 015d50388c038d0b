"""Summary tables of marginals."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayescens.errors import NoEstimateError
from bayescens.losses import Estimate, Loss, SquaredError
from bayescens.losses.base import judged_estimate
from bayescens.losses.texts import labelled_losses
from bayescens.posterior.marginal import Marginal, centre_and_hpd
from bayescens.posterior.sway import SWAYED
from bayescens.target.quantities import extrapolation_note


def marked(what: str, find: Callable[[], Estimate], notes: list[str]) -> Estimate:
    """An estimate for a table. One that does not exist is NaN, and either that or a doubt leaves a note."""
    try:
        found = find()
    except NoEstimateError as error:
        notes.append(f"No {what}: {str(error).split(': ', 1)[-1]}")
        return Estimate(math.nan, math.nan)
    if found.doubt:
        notes.append(f"Doubtful {what}: {found.doubt}.")
    return found


def joined(notes: Sequence[str]) -> str:
    """Notes in one text, with each reason given once."""
    subjects: dict[str, list[str]] = {}
    for note in notes:
        subject, _, reason = note.partition(": ")
        names = subjects.setdefault(reason, [])
        names.append(subject[0].lower() + subject[1:] if names else subject)
    return " ".join(f"{', '.join(names)}: {reason}" for reason, names in subjects.items())


def summary_row(marginal: Marginal, losses: Sequence[Loss], mass: float) -> dict[str, Any]:
    """A quantity's row in `Posterior.summary`."""
    notes: list[str] = []
    bulk = bulk_cells(marginal, mass, notes)
    mean = loss_cell("mean", marginal, SquaredError(), notes)
    sd = marked("sd", lambda: marginal._judged(lambda each: each._spread(), is_spread=True), notes)
    row = {"mean": mean.value, "sd": sd.value, **bulk, **loss_cells(marginal, losses, notes)}
    return row | {"error": mean.error, "note": joined(notes)}


def bulk_cells(marginal: Marginal, mass: float, notes: list[str]) -> dict[str, float]:
    """The median and the HPD interval."""
    notes += filter(None, [extrapolation_note(marginal)])
    median, low, high = centre_and_hpd(marginal, mass)
    tails = np.array([1 - mass, 1 + mass]) / 2
    if marginal._influence is not None and marginal._influence.moves_tail(np.array([low, high]), tails):
        notes.append(f"Doubtful interval: {SWAYED}.")
    return {"median": median, "hpd_low": low, "hpd_high": high}


def loss_cell(what: str, marginal: Marginal, loss: Loss, notes: list[str]) -> Estimate:
    return marked(what, lambda: judged_estimate(marginal, loss), notes)


def loss_cells(marginal: Marginal, losses: Sequence[Loss], notes: list[str]) -> dict[str, float]:
    """The estimate under each loss other than squared error, which is the mean."""
    return {
        label: loss_cell(f"{label} estimate", marginal, loss, notes).value
        for label, loss in labelled_losses(losses).items()
        if not isinstance(loss, SquaredError)
    }


def as_frame(rows: Mapping[Any, Mapping[str, Any]], index: str) -> Any:
    """A DataFrame of rows by label. It has a `note` column only where there is something to say."""
    import pandas as pd

    columns = list(next(iter(rows.values()), ()))
    if not any(row.get("note") for row in rows.values()):
        columns = [name for name in columns if name != "note"]
    table = {name: [row[name] for row in rows.values()] for name in columns}
    return pd.DataFrame(table, index=pd.Index(list(rows), name=index))
