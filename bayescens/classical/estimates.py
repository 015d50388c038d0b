"""The estimates of a classical method, their covariance and their bootstrap."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.criteria import LEAST_SQUARES, Method
from bayescens.classical.solution import solve, within_domains, without_priors
from bayescens.data import LifeData
from bayescens.errors import NoEstimateError
from bayescens.families import Distribution
from bayescens.formulas import Spellings
from bayescens.schemes.base import never_ends
from bayescens.schemes.replicate import replicate
from bayescens.support import limits
from bayescens.support.arguments import Seed, generator, whole
from bayescens.support.progress import progress_bar
from bayescens.target import OfData, Point, Quantity, Target, build_target


class Estimates(OfData):
    """The numbers of a fit, which each of its quantities reads."""

    def __init__(self, target: Target, method: Method) -> None:
        self._target, self._method, self.method = without_priors(target), method, method.name
        self._solutions = solve(self._target, method)
        values = {**self._target.fixed, **{k: v for s in self._solutions for k, v in s.values.items()}}
        self.params: dict[str, float] = Spellings({name: values[name] for name in self._target.parameters})
        self._z = np.concatenate([solution.optimum.z for solution in self._solutions])
        self._last_bootstrap: dict[tuple[int, int], dict[str, Floats]] = {}

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each free parameter, from the observed information. NaN where it has none."""
        return Spellings(zip(self._target.names, np.sqrt(np.diag(self._covariance)).tolist(), strict=True))

    def _value_of(self, quantity: Quantity) -> float:
        if quantity.parameter:
            return self.params[quantity.parameter]
        value = math.nan
        if any(solution.edges for solution in self._solutions):
            value = quantity(Point({name: np.array([v]) for name, v in self.params.items()})).item()
        # At an open end of a domain a formula may be undefined, though it has a limit.
        return quantity.on(self._target, self._z[:, None]).item() if math.isnan(value) else value

    @cached_property
    def _basis(self) -> Floats:
        """Its product with its transpose is the covariance of the free coordinates."""
        from scipy.linalg import block_diag

        return block_diag(*(solution.sharpened().basis for solution in self._solutions))

    @cached_property
    def _covariance(self) -> Floats:
        target = self._target
        maps = target.coordinates_at(target.at(self._z).values)
        slopes = np.exp([c.log_slope(z) for c, z in zip(maps, self._z, strict=True)])
        known = np.asarray(self._basis.any(axis=1)) & (self._method is not LEAST_SQUARES)
        scaled, mask = self._basis * np.where(known, slopes, 0)[:, None], np.where(known, 1, np.nan)
        for axis in (axis for axis, c in enumerate(target.coordinates) if c.is_tied and known[axis]):
            up, down = (
                target.at(self._z[:, None] + h * self._basis).values[target.names[axis]]
                for h in (1e-4, -1e-4)
            )
            scaled[axis] = (up - down) / 2e-4
        return scaled @ scaled.T * mask * mask[:, None]

    def _bootstrap(self, replicates: int, seed: Seed, progress: bool | None) -> dict[str, Floats]:
        """Each parameter's estimates from simulated tests. The last seeded run is kept for reuse."""
        replicates = whole("replicates", replicates, 20, limits.REPLICATES)
        if isinstance(seed, int) and (replicates, seed) in self._last_bootstrap:
            return self._last_bootstrap[replicates, seed]
        rows = refitted(self, lambda fit: list(fit.params.values()), replicates, seed, progress)
        columns = dict(zip(self.params, np.array(rows).T, strict=True))
        self._last_bootstrap = {(replicates, seed): columns} if isinstance(seed, int) else {}
        return columns


def exact_distribution(fit: Estimates) -> Distribution:
    """The fitted distribution, with its exact distance from any edge that it lies on."""
    return fit._target.life(fit._target.at(fit._z))


def _on_other_data(target: Target, data: LifeData) -> Target:
    """The same model, whose parts keep their order, so that each name means the same part."""
    other = build_target(target.life, data, target.defaults, target.fixed)
    if not target.orderings:
        return other
    return replace(without_priors(other).under_defaults(), orderings=target.orderings)


def refitted(
    fit: Estimates, measure: Callable[[Any], Any], replicates: int, seed: Seed, progress: bool | None
) -> list[Any]:
    """A measure of the same fit to each simulated run of the same test that has an estimate."""
    rng = generator(seed)
    if failure := next((solution.failure for solution in fit._solutions if solution.failure), ""):
        raise NoEstimateError(
            f"the test cannot be simulated, because {failure}\nHold those parameters with fixed, or "
            "leave the censoring law out of the scheme."
        )
    values, found = within_domains(fit._target, fit.params), []
    with progress_bar("bootstrap", replicates, progress) as bar:
        for _ in range(replicates):
            again = replicate(fit.data, fit._target.life, values, rng)
            with contextlib.suppress(NoEstimateError):
                # A test that waits for a unit that never fails would not have been analysed.
                if not never_ends(again):
                    found.append(measure(type(fit)(_on_other_data(fit._target, again), fit._method)))
            bar.update()
    if len(found) < replicates / 2:
        raise NoEstimateError(
            f"only {len(found)} of {replicates} simulated tests had an estimate, too few for a "
            "bootstrap. Use posterior()."
        )
    return found
