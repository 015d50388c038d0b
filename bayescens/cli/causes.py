"""The part of an analysis that is about competing modes."""

import math
from typing import Any

import numpy as np

from bayescens.cli.output import Output
from bayescens.data import known_causes
from bayescens.families.causes import causes_of
from bayescens.model import Model
from bayescens.posterior import Posterior, as_frame
from bayescens.posterior.tables import bulk_cells, joined


def incidences(model: Model) -> dict[str, str]:
    """For each mode, the question of the share of all units that it ends by the greatest age tested."""
    return {mode: f"incidence({mode!r}, {_greatest_age(model):g})" for mode in causes_of(model.family)}


def show_causes(output: Output, model: Model, posterior: Posterior | None, mass: float) -> None:
    """Add each mode's failures, and its incidence if there is a posterior that needs no condition."""
    data, age, rows = model.data, _greatest_age(model), {}
    is_told = bool(known_causes(data)) or data.n_survivors == data.n
    for mode in causes_of(model.family):
        row: dict[str, Any] = {"failures": int(data.count[data.cause == mode].sum()) if is_told else math.nan}
        notes: list[str] = []
        if posterior is not None:
            cells = bulk_cells(posterior.incidence(mode, age), mass, notes)
            row |= {"age": age, "incidence": cells.pop("median"), **cells}
        rows[mode] = row | {"note": joined(notes)}
    if rows:
        caption = f", with the median share of units that each ends by the age, and its {100 * mass:g}% HPD"
        output.table("Causes", caption * (posterior is not None), as_frame(rows, "cause"))
    if rows and not is_told:
        output.facts(
            [("Hint", "No cause was read. Name their column with --cause, or in a file's data.cause.")]
        )


def _greatest_age(model: Model) -> float:
    data = model.data
    return float(f"{np.where(data.is_survivor, data.lower, data.upper)[data.count > 0].max():g}")
