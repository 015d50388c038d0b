"""Sensitivity to raising the prior or the likelihood to a power."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens.arrays import Array
from bayescens.errors import ModelError
from bayescens.families.parameter import PowerRate
from bayescens.posterior import Posterior, run_of
from bayescens.posterior.export import chains_of
from bayescens.priors import Gamma
from bayescens.support import compat
from bayescens.target import Point, Quantity, Question, Questions, Target, ask, labelled, target_of

if TYPE_CHECKING:
    import pandas as pd

_THRESHOLD = 0.05


class _AtDraws(Questions[np.ndarray]):
    """Quantities as their values at given draws."""

    def __init__(self, target: Target, z: np.ndarray) -> None:
        self._target, self._z = target, z

    def _answer(self, quantity: Quantity) -> np.ndarray:
        return quantity.on(self._target, self._z)

    def questions(self, quantities: Any) -> dict[str, Question]:
        return labelled(self._usual_questions if quantities is None else quantities)

    def group(self, label: Any = None, /, **covariates: Any) -> "_AtDraws":
        raise ModelError("power_scaling takes no group. Ask at(...) for a condition, or use sensitivity.")


def _log_prior(target: Target, point: Point) -> Array:
    """The log prior, with a default that is flat in the log taken on that scale."""
    total = target.log_prior_at(point)
    for block in target.blocks:
        for name in block.defaulted:
            prior, parameter = block.priors[name], block.parameters[name]
            if isinstance(parameter, PowerRate):
                power = block.power_of(parameter, point)
                total = total + point.xp.log(point.values[name]) + point.xp.log(power)
            elif isinstance(prior, Gamma) and prior.shape < 1:
                total = total + point.xp.log_gap(point.values[name], prior.shift)
    return total


def power_scaling(posterior: Posterior, quantities: Any = None) -> "pd.DataFrame":
    """How far each quantity moves when the prior, or the likelihood, is raised to a power near 1.

    The measure is ArviZ's, on the draws of ``to_arviz()``. Above 0.05 counts as sensitive. A default
    prior that is flat in the log is raised to the power on that scale.

    `quantities` default to the rows of the posterior's summary, so a result from `at` is answered at its
    condition. Returns a row for each. Raises NoEstimateError for a prediction.
    """
    import pandas as pd
    import xarray as xr

    target = target_of(posterior)
    z = chains_of(run_of(posterior).joint, np.random.default_rng(posterior.seed or 0))
    draws = _AtDraws(target, z)
    questions = draws.questions(quantities)

    def group(columns: Mapping[str, np.ndarray]) -> Any:
        coords = {"chain": np.arange(z.shape[1]), "draw": np.arange(z.shape[2])}
        variables = {name: (("chain", "draw"), np.array(values)) for name, values in columns.items()}
        return xr.Dataset(variables, coords)

    values = np.array([ask(draws, question) for question in questions.values()])
    is_infinite = np.isinf(values).any(axis=(1, 2))
    data = compat.inference_data(
        {
            "posterior": group({f"q{k}": np.where(np.isinf(x), 0, x) for k, x in enumerate(values)}),
            "log_prior": group({"total": target.evaluate(partial(_log_prior, target), z)}),
            "log_likelihood": group({"total": target.log_likelihood(z)}),
        }
    )
    table = pd.DataFrame(index=pd.Index(list(questions), name="quantity"))
    for component in ("prior", "likelihood"):
        found = compat.power_scaling(data, component)
        table[component] = [float(np.nan_to_num(found[f"q{k}"].values)) for k in range(len(questions))]
    prior, likelihood = (table[component] > _THRESHOLD for component in ("prior", "likelihood"))
    readings = ["the prior and the data both pull on it", "the prior drives it"]
    table["diagnosis"] = np.select([prior & likelihood, prior], readings, "the prior hardly matters")
    table.loc[is_infinite] = np.nan, np.nan, "it can be infinite, so it has no measure. Use sensitivity"
    return table
