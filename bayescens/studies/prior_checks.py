"""What the priors expect of the data, and whether the data agree."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.engines.choice import run_engine
from bayescens.errors import BayescensError, ModelError
from bayescens.model import Model, model_of, proper_target
from bayescens.posterior import run_of
from bayescens.posterior.on_grid import GridMeasure
from bayescens.schemes.base import never_ends
from bayescens.schemes.replicate import replicate
from bayescens.studies.methods import require_model
from bayescens.studies.truth import drawn_in_order
from bayescens.support.arguments import Seed, generator, whole
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.limits import HELD_VALUES, REPLICATES, refuse_beyond
from bayescens.support.progress import progress_bar
from bayescens.support.text import Facts, html_facts, plain_facts
from bayescens.target import describe, target_of
from bayescens.target.prior_draws import JointPrior

if TYPE_CHECKING:
    import pandas as pd

_CONFLICT, _TENSION = 0.01, 0.05
_FEWEST_REPLICATES = 19
_ENOUGH_TESTS = 10  # to tell how large the rest will be


@dataclass(repr=False)
class PriorPredictive:
    """Draws of the `params` from the priors, and the `data` that each would give under the plan."""

    params: "pd.DataFrame"
    data: Sequence[LifeData]

    def __repr__(self) -> str:
        return f"PriorPredictive: {len(self.data):,} tests, with draws of {', '.join(self.params)}"


def prior_predictive(model: Model, *, replicates: int = 1000, seed: Seed = None) -> PriorPredictive:
    """Draw parameters from the priors, and run the model's test with each draw.

    Each unit keeps its conditions. Raises ModelError for an improper prior, or a test that cannot be rerun.
    """
    require_model(model, "prior_predictive")
    size, rng = whole("replicates", replicates, 1, REPLICATES), generator(seed)
    what, cure = "rows of simulated tests", "Ask for fewer replicates."
    refuse_beyond(HELD_VALUES, size * len(model.data), what, cure)
    draws, tests, rows = _prior_draws(model, size, rng), [], 0
    for test in _tests(model, draws, rng):
        tests.append(test)
        # Ties or heavy censoring leave the data with far fewer rows than a simulated test has.
        rows += len(test)
        expected = rows * size // len(tests) if len(tests) >= _ENOUGH_TESTS else rows
        refuse_beyond(HELD_VALUES, expected, what, cure)
    return PriorPredictive(draws, tests)


def _prior_draws(model: Model, size: int, rng: np.random.Generator) -> "pd.DataFrame":
    import pandas as pd

    prior = JointPrior(model.family, list(target_of(model).parameters.values()), model.priors, model.fixed)
    draws = prior.draws(size, rng)
    ordered = drawn_in_order(model.fixed | draws, target_of(model).orderings)
    return pd.DataFrame({name: ordered[name] for name in draws})


def _tests(model: Model, draws: "pd.DataFrame", rng: np.random.Generator) -> Iterator[LifeData]:
    return (
        replicate(model.data, target_of(model).life, row | model.fixed, rng)
        for row in draws.to_dict("records")
    )


@dataclass(repr=False)
class PriorConflict:
    """The result of `prior_conflict`."""

    p_value: float
    error: float
    """The Monte Carlo error of the p-value."""
    divergence: float
    """The Kullback-Leibler divergence of the posterior from the prior."""
    replicated: Floats
    """The divergence for each replicate. One with no posterior is infinite, which raises the p-value."""
    _model: Facts

    @property
    def conflict(self) -> bool:
        """Whether the p-value is at most 0.01."""
        return self.p_value <= _CONFLICT

    @property
    def verdict(self) -> str:
        """The finding in words."""
        if self.conflict:
            return "The priors are in conflict with the data."
        if self.p_value <= _TENSION:
            return "The data are a little surprising under the priors."
        return "The data agree with the priors."

    def _facts(self) -> Facts:
        runs = f"{len(self.replicated):,} replicates"
        if unsolved := np.isinf(self.replicated).sum():
            runs += f", {unsolved} with no posterior"
        check = f"prior predictive tail probability {self.p_value:.2g} ± {self.error:.1g}, from {runs}"
        return [*self._model, ("Check", check), ("Verdict", self.verdict)]

    def __repr__(self) -> str:
        return plain_facts(self._facts())

    def _repr_html_(self) -> str:
        return html_facts(self._facts())


def prior_conflict(
    model: Model, *, replicates: int = 499, seed: Seed = None, progress: bool | None = None
) -> PriorConflict:
    """The prior predictive probability that data move the prior at least as far as these did.

    The distance is the Kullback-Leibler divergence, so the check does
    not depend on the unit of time or on how the family is parameterised.
    """
    require_model(model, "prior_conflict")
    size, rng = whole("replicates", replicates, _FEWEST_REPLICATES, REPLICATES), generator(seed)
    observed, replicated = _divergence(model, rng), []
    draws = _prior_draws(model, size, rng)
    # One test is held at a time. The fits take the random numbers that follow those of the last test.
    tests = _tests(model, draws, deepcopy(rng))
    for _ in _tests(model, draws, rng):
        pass
    with progress_bar("Prior predictive check", size, progress) as bar, quiet_accuracy():
        for data in tests:
            # The real test ended, so it is set against those that do.
            if not never_ends(data):
                replicated.append(_replicate_divergence(model, data, rng))
            bar.update()
    if (size := len(replicated)) < _FEWEST_REPLICATES:
        raise ModelError(
            f"under these priors, only {size} of {replicates} simulated tests ended. The rest waited for "
            "units that never fail. Ask for more replicates, or give priors under which more units fail."
        )
    p = (1 + sum(value >= observed for value in replicated)) / (size + 1)
    error = math.sqrt(p * (1 - p) / size)
    return PriorConflict(p, error, observed, np.array(replicated), describe(target_of(model)))


def _replicate_divergence(model: Model, data: LifeData, rng: np.random.Generator) -> float:
    try:
        return _divergence(model_of(target_of(model).life, data, model.priors, model.fixed), rng)
    except BayescensError:
        return math.inf


def _divergence(model: Model, rng: np.random.Generator) -> float:
    """E[log likelihood] - log evidence."""
    target = proper_target(model)
    if target.size == 0:
        raise ModelError("every parameter is fixed, so there is no prior to check.")
    if not target.suits_a_grid:
        posterior = run_engine(target, "importance", rng, {"draws": 4000})
        sample = run_of(posterior).joint.sample
        assert sample is not None
        weights, log_likelihood = sample.weights.plain, target.log_likelihood(sample.z).ravel()
        return float(weights[weights > 0] @ log_likelihood[weights > 0]) - posterior.log_evidence
    total = 0.0
    for block in (block for block in target.blocks if block.size):
        grid = GridMeasure(block, 1e-3).grid
        heavy = grid.weight > 1e-9
        total += float(grid.weight[heavy] @ block.log_likelihood(grid.z[:, heavy])) - grid.log_integral
    return total
