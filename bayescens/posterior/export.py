"""A posterior in ArviZ's containers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.causes import likelihood_of_units
from bayescens.formulas import variable_name
from bayescens.likelihood import Lifetimes
from bayescens.posterior.joint import Joint
from bayescens.posterior.run import Run
from bayescens.target import Point, Target
from bayescens.target.pointwise import MOST_CELLS, split, warn_of_rows

_CHAINS, _DRAWS = 4, 1000
_MOST_SAVED_UNITS = 250  # 8 MB of log-likelihood at the usual number of draws
_SAMPLE = ("chain", "draw")


def chains_of(joint: Joint, rng: np.random.Generator) -> Floats:
    """Equally weighted draws of shape (dimensions, chains, draws). Markov chains are kept as they ran."""
    sample = joint.sample
    if sample is not None and sample.weights.chains and not np.ptp(sample.weights.log):
        return sample.z.reshape(len(sample.z), sample.weights.chains, -1)
    return joint.draws(_CHAINS * _DRAWS, rng).reshape(joint.target.size, _CHAINS, _DRAWS)


def groups_of(
    run: Run, predict: Callable[..., tuple[list[str], Floats]] | None = None, for_file: bool = True
) -> dict[str, Any]:
    """ArviZ's groups, as xarray datasets. Those for a file are kept small. `predict` draws unfailed units."""
    import xarray as xr

    target, rng = run.joint.target, np.random.default_rng(run.seed or 0)
    z = chains_of(run.joint, rng)
    shape, flat = z.shape[1:], z.reshape(target.size, z.shape[1] * z.shape[2])
    point = target.at(flat)

    def dataset(variables: dict[str, Any], **coords: Any) -> Any:
        indices = {name: np.arange(size) for name, size in zip(_SAMPLE, shape, strict=True)}
        attributes = {"inference_library": "bayescens", "method": run.method}
        return xr.Dataset(variables, indices | coords, attributes)

    def sampled(columns: dict[str, Any]) -> Any:
        return dataset(
            {variable_name(name): (_SAMPLE, np.reshape(values, shape)) for name, values in columns.items()}
        )

    with np.errstate(all="ignore"):
        log_priors = {name: target.log_prior_of(name, point) for name in target.names}
        likelihood, observed = _pointwise(target, point, shape, for_file)
    stats = run.sample_stats or {"lp": target.log_density(flat)}
    groups = {
        "posterior": sampled({name: np.array(point.values[name]) for name in target.names}),
        "sample_stats": sampled(stats),
        "log_prior": sampled(log_priors),
        "observed_data": xr.Dataset(observed),
    }
    if likelihood:
        groups["log_likelihood"] = dataset(likelihood)
    if predict:
        labels, lives = predict(flat, rng)
        lives = lives.reshape(*shape, -1)
        groups["predictions"] = dataset({"life": ((*_SAMPLE, "unit"), lives)}, unit=labels)
    return groups


def _pointwise(
    target: Target, point: Point, shape: tuple[int, ...], for_file: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The log-likelihood of each observation, unless that is too large to hold, and the observations."""
    draws = shape[0] * shape[1]
    most = min(MOST_CELLS // draws, _MOST_SAVED_UNITS) if for_file else MOST_CELLS // draws
    factors = target.factors
    if any(sample.life.modes for sample in target.samples):
        # A unit has a term for each mode, and leave-one-out must leave them out together.
        others = [f for f in factors if not (isinstance(f, Lifetimes) and f.life.modes)]
        factors = (likelihood_of_units(target.life, target.data), *others)
    splits = [split(np.concatenate(list(factor.counts.values())), most) for factor in factors]
    # Whoever opens a file gets no warning, so it holds an entry for each unit or none.
    held = all(len(found.rows) <= most and (found.what == "unit" or not for_file) for found in splits)
    likelihood, observed = {}, {}
    for factor, found in zip(factors, splits, strict=True):
        dimension = f"{factor.name}_{found.what}"
        kinds = np.repeat(list(factor.counts), [len(count) for count in factor.counts.values()])
        observed[factor.name] = (dimension, factor.recorded[found.rows])
        observed[f"{factor.name}_kind"] = (dimension, kinds[found.rows])
        observed[f"{factor.name}_count"] = (dimension, found.units)
        if held:
            warn_of_rows(found)
            terms = np.concatenate(list(factor.pointwise(point).values()))
            terms = np.broadcast_to(terms, (len(kinds), draws)).T.take(found.rows, axis=1)
            terms *= found.units
            likelihood[factor.name] = ((*_SAMPLE, dimension), terms.reshape(*shape, -1))
    return likelihood, observed
