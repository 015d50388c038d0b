"""Families and censored likelihoods for use inside your own ``pm.Model``.

Parameters are given by name and may be PyMC variables, so ``shape=`` is the family's shape. Use ``size=``
or ``dims=`` for the shape of an array.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from bayescens import families
from bayescens.arrays import NUMPY, Array
from bayescens.causes import refuse_strange_causes
from bayescens.causes.rows import cause_terms, rows_by_cause
from bayescens.data import LifeData, require_data
from bayescens.errors import ModelError
from bayescens.families import Distribution, Family
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import draws_of_survivors
from bayescens.families.parameter import checked_value, complete_values
from bayescens.families.tails import typical_time
from bayescens.likelihood import row_arrays
from bayescens.symbolic.model import add_observations
from bayescens.symbolic.namespace import PYTENSOR

__all__ = ["censored", "lifetime"]


def lifetime(
    name: str,
    family: str | Family,
    /,
    *,
    observed: Any = None,
    size: Any = None,
    dims: Any = None,
    **params: Any,
) -> Any:
    """A PyMC variable with a family's density, distribution function and random draws.

    Where units may never fail, a draw or an observed value can be infinite. No sampler reaches infinity, so
    sampling the posterior of such a variable, unobserved, raises ModelError.

    >>> with pm.Model():
    ...     t = lifetime("t", "weibull", shape=2, scale=pm.Gamma("scale", 2, 0.1), size=3)
    """
    law = families.get(family)
    values = _tensors(law, params)

    def log_probability(method: str, value: Array, *parameters: Array, **_: Any) -> Array:
        life = _at(law, parameters)
        if method == "logpdf" and may_never_fail(law):
            never = pt.isinf(value) & (value > 0)
            found = pt.where(
                never,
                life.logsf(pt.constant(np.inf, dtype="float64")),
                life.logpdf(pt.where(never, -1.0, value)),
            )
            return _in_domain(law, parameters, found)
        return _in_domain(law, parameters, getattr(life, method)(value))

    def random(*parameters: Array, rng: np.random.Generator, size: Any) -> Array:
        return _at(law, parameters, symbolic=False).draws(size, seed=rng)

    def support_point(rv: Array, size: Any, *parameters: Array) -> Array:
        if may_never_fail(law):
            # Its finite lives alone would count as evidence that every unit fails.
            raise ModelError(
                f"{name} can be infinite under {law.name}, so a sampler cannot explore it. Add it after "
                "sampling, and draw it with pm.sample_posterior_predictive."
            )
        return pt.full_like(rv, typical_time(_at(law, parameters)))

    def bounds(*inputs: Array) -> tuple[Array, Array]:
        low, high = _at(law, inputs[-len(values) :]).support
        return low, None if isinstance(high, float) and high == np.inf else high

    return pm.CustomDist(
        name,
        *values.values(),
        logp=partial(log_probability, "logpdf"),
        logcdf=partial(log_probability, "logcdf"),
        random=random,
        support_point=support_point,
        default_transform=Interval(bounds_fn=bounds),
        observed=observed,
        size=size,
        dims=dims,
    )


def censored(name: str, family: str | Family, data: LifeData, /, **params: Any) -> Any:
    """An observed PyMC variable with the censored likelihood of `data`.

    Each parameter is one value, or one value for each row of the data in their order. The log_likelihood
    group gets an entry for each unit. Beyond 12,500 units an entry is a row with its count, and an
    AccuracyWarning says so. Posterior predictive draws are the uncensored lives of new units that have the
    same parameters and entry ages. Competing modes read the data's causes, and raise ModelError for one
    that they lack.

    >>> data = LifeData([3, 5], [3, np.inf], count=[1, 4])
    >>> with pm.Model():
    ...     scale = pt.exp(pm.Normal("b0") + pm.Normal("b1") * np.array([0.0, 1.0]))
    ...     lives = censored("lives", "weibull", data, shape=pm.Gamma("shape", 2, 1), scale=scale)
    """
    require_data(data, "Make it with LifeData or read.")
    law = families.get(family)
    refuse_strange_causes(law, data)
    kinds = list(rows_by_cause(law, data))
    values = [_by_row(key, value, len(data)) for key, value in _tensors(law, params).items()]
    used = np.flatnonzero(data.count)
    dimension, rows, units = add_observations(name, data.count[used])
    rows = used[rows]
    first_entry = np.searchsorted(rows, np.arange(len(data)))
    place_of_row = np.empty(len(data), int)
    place_of_row[np.concatenate([chosen for *_, chosen in kinds])] = np.arange(len(used))

    def logp(value: Array, *parameters: Array) -> Array:
        terms = []
        for kind, cause, chosen in kinds:
            own = [p if all(p.type.broadcastable) else p[first_entry[chosen]] for p in parameters]
            arrays = {key: pt.as_tensor(column) for key, column in row_arrays(data, kind, chosen).items()}
            terms.append(cause_terms(PYTENSOR, _at(law, own), kind, cause, arrays))
        return _in_domain(law, parameters, pt.concatenate(terms)[place_of_row[rows]] * units)

    def random(*parameters: Array, rng: np.random.Generator, size: Any) -> Array:
        life = _at(law, parameters, symbolic=False)
        return draws_of_survivors(life, life.logsf(data.entry[rows]), size, rng)

    recorded = np.where(data.is_left_censored, data.upper, data.lower)[rows]
    parents = [value[rows] if value.ndim else value for value in values]
    return pm.CustomDist(name, *parents, logp=logp, random=random, observed=recorded, dims=dimension)


def _tensors(family: Family, params: Mapping[str, Any]) -> dict[str, Array]:
    values = complete_values(family.parameters, params)
    numbers = [p for p in family.parameters if not hasattr(values[p.name], "owner")]
    values |= {p.name: checked_value(p, values[p.name]) for p in numbers}
    return {name: pt.as_tensor(value, dtype="float64") for name, value in values.items()}


def _by_row(name: str, value: Array, rows: int) -> Array:
    if all(value.type.broadcastable):
        return value.reshape(())
    if value.ndim > 1 or value.type.shape[0] not in (None, rows):
        raise ModelError(
            f"{name} has the shape {value.type.shape}, but the data have {rows} rows. Give one value, or one "
            "for each row. A row with a count is one row."
        )
    return pt.specify_shape(value, rows)


def _at(family: Family, parameters: Any, symbolic: bool = True) -> Distribution:
    values = {p.name: value for p, value in zip(family.parameters, parameters, strict=True)}
    return Distribution(family, values, PYTENSOR if symbolic else NUMPY)


def _in_domain(family: Family, parameters: Any, log_probability: Array) -> Array:
    for parameter, value in zip(family.parameters, parameters, strict=True):
        log_probability = pt.where(parameter.domain.contains(value), log_probability, -np.inf)
    return log_probability
