"""A posterior held by quadrature."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.losses import Estimate
from bayescens.numerics.grid import Grid, UnboundedError, converge, integrate
from bayescens.numerics.multimodal import integrate_modes
from bayescens.numerics.optimize import LogDensity, Peak, maximize
from bayescens.posterior.measure import (
    UNDEFINED,
    Measure,
    OfParameters,
    Tabulated,
    log_prior_ratio,
    on_plateau,
    weighted_terms,
)
from bayescens.posterior.weights import Weights
from bayescens.target import Coordinate, Target, improper_posterior

TOLERANCE = 1e-6
"""The relative error of the integral at which quadrature stops, by default."""
_SLACK = 20  # an average may miss the grid's own tolerance by this factor before it gets a grid of its own
_DOUBTFUL = 1e-2
_MOST_KINKS = 24
_REMOTE = "it exists, but rests on values that the posterior all but rules out. Prefer the median"
_BULK = 13.8  # the bulk ends where the density has fallen to 1e-6 of its peak
FAR_TAIL = 18.4
"""The fall in the log density, to 1e-8 of the peak, at which the far tail ends."""
_TABULATE_BUDGET = (20_000, 120_000, 1_500_000)


class GridMeasure(Measure):
    """Adaptive quadrature of a target with one to three free parameters."""

    def __init__(self, target: Target, tolerance: float = TOLERANCE, grid: Grid | None = None) -> None:
        self.target, self.tolerance = target, tolerance
        # The axes that may have kinks, which lead the frame.
        self._lead = tuple(k for k, name in enumerate(target.names) if target.parameters[name].ends)
        try:
            self.grid = self._finest = grid or self._first_grid()
        except UnboundedError:
            raise improper_posterior(target) from None
        self.z, self.weight = self.grid.z, self.grid.weight

    def _first_grid(self) -> Grid:
        target, options = self.target, (self._kinks(), self.tolerance, self._lead)
        if not target.has_several_modes:
            return integrate(target.log_density, target.peak, *options)
        if len(target.blocks) == 1 and (grid := integrate_modes(target.log_density, target.modes, *options)):
            return grid
        raise ModelError(
            "the posterior has several narrow modes, too far apart to integrate, because the priors "
            "contradict the data. Check their units, and widen them."
        )

    def _kinks(self, times: Sequence[float] = ()) -> dict[int, Floats]:
        """The kinks of the density and of a function. Where there are very many, refining does better."""
        found: dict[int, Floats] = {}
        for axis, z in self.target.kinks_at(times):
            if len(z) <= _MOST_KINKS:
                found[axis] = np.append(found.get(axis, []), z)
        return found

    def goal(self, slack: float, grid: Grid) -> float:
        """The error that a probability on this grid may have."""
        return max(min(slack * self.tolerance, 3e-4), 3 * self.tolerance, 3 * grid.error)

    def grid_for(self, times: Sequence[float], grid: Grid | None = None) -> Grid:
        """A grid whose nodes allow for kinks at these times."""
        grid = grid or self.grid
        if not self._lead or not len(times):
            return grid
        kinks = self._kinks(times)
        if sum(map(len, kinks.values())) == sum(map(len, grid.plan.kinks.values())):
            return grid
        return converge(replace(grid.plan, kinks=kinks), max(self.tolerance, grid.error))

    @np.errstate(all="ignore")
    def _values(self, function: OfParameters, z: Floats) -> Floats:
        flat = z.reshape(len(z), -1)
        return np.broadcast_to(function(self.target.at(flat)), flat.shape[1:])

    @np.errstate(all="ignore")
    def expect(self, function: OfParameters, times: Sequence[float] = (), log: bool = False) -> Estimate:
        grid = self.grid_for(times)
        values = self._values(function, grid.z)
        log_weight, weight = grid.log_weight.ravel(), grid.weight.ravel()
        value, deviations = weighted_terms(log_weight, weight, values, log)
        if math.isfinite(value):
            spread = float(np.abs(deviations).sum())
            error = float(np.abs(grid.contrasts @ deviations).max()) / 2 + 3 * grid.rim(np.abs(deviations))
            # The error of a log is relative already, so a huge one has no rounding to hide behind.
            rounding = 1e-15 * (min(abs(value), 1e6) if log else abs(value))
            if error <= _SLACK * max(self.tolerance, grid.error) * spread + rounding:
                return Estimate(value, error)
            try:
                return self._expect_tilted(function, times, log, grid, values)
            except UnboundedError:
                pass
        fall = grid.log_density.max() - grid.log_density.ravel()
        if np.isnan(values[fall < _BULK]).any():
            raise NoEstimateError(UNDEFINED)
        return on_plateau(log_weight, values, fall < _BULK, fall < FAR_TAIL, log)

    def _peak_of(self, tilted: LogDensity, grid: Grid, heights: Floats) -> Peak:
        heights, basis = np.where(heights < np.inf, heights, -np.inf), self.target.peak.basis
        peak = maximize(tilted, grid.z.reshape(len(grid.z), -1)[:, heights.argmax()], basis, tolerance=0.05)
        if not peak.converged and peak.value > heights.max() + 1:
            raise UnboundedError
        return peak if peak.converged else peak._replace(basis=basis)

    def _expect_tilted(
        self, function: OfParameters, times: Sequence[float], log: bool, grid: Grid, values: Floats
    ) -> Estimate:
        """An expectation on a grid of its own, which follows the integrand wherever its mass lies."""
        heavy = grid.weight.ravel() > 1e-3 * grid.weight.max()
        unit = float(np.abs(values[heavy]).mean()) or 1.0
        floor = grid.log_density.max() - 700

        def log_size(found: Floats) -> Floats:
            return found if log else np.log(np.hypot(found, unit))

        def tilted(z: Floats) -> Floats:
            plain = self.target.log_density(z)
            total = plain + log_size(self._values(function, z)).reshape(plain.shape)
            if ((total == np.inf) & (plain > floor)).any():
                raise UnboundedError
            return np.where(total < np.inf, total, -np.inf)

        if self.target.has_several_modes:
            own = converge(replace(grid.plan, log_density=tilted), 5 * self.tolerance)
        else:
            peak = self._peak_of(tilted, grid, grid.log_density.ravel() + log_size(values))
            own = integrate(tilted, peak, self._kinks(times), 5 * self.tolerance, self._lead)
        size = log_size(self._values(function, own.z)).reshape(own.weight.shape)
        # Mass that ends only where floats overflow, or lose all their digits, has not ended.
        if own.error > _DOUBTFUL or own.mass_beside(~(size < 1e10)) > 1e-9:
            raise UnboundedError
        in_far_tail = own.weight[own.log_density - size < grid.log_density.max() - FAR_TAIL].sum() > 0.5
        doubt = _REMOTE if in_far_tail else ""
        error = own.error + grid.error
        if log:
            return Estimate(own.log_integral - grid.log_integral, error, doubt or _doubt(error))
        while True:
            found = self._values(function, own.z)
            terms = np.where(own.weight.ravel() > 0, own.weight.ravel() * found / np.hypot(found, unit), 0)
            error = own.error + grid.error + float(np.abs(own.contrasts @ terms).max()) / 2
            if not (error > _SLACK * self.tolerance and (finer := own.refined())):
                break
            own = finer
        ratio = np.exp(own.log_integral - grid.log_integral)
        if not np.isfinite(ratio):
            raise UnboundedError
        return Estimate(ratio * terms.sum(), ratio * error, doubt or _doubt(error))

    @np.errstate(all="ignore")
    def tabulate(self, function: OfParameters, times: Sequence[float] = ()) -> Tabulated:
        while True:
            grid = self.grid_for(times, self._finest)
            kept = np.flatnonzero(grid.weight > 1e-14)
            point = self.target.at(grid.z.reshape(len(grid.z), -1)[:, kept])
            weight = grid.weight.ravel()[kept]
            contrasts = (grid.contrasts[:, kept] * weight).T

            def error_of(values: Floats, weight: Floats = weight, contrasts: Floats = contrasts) -> Floats:
                return np.abs((values - (values @ weight)[..., None]) @ contrasts).max(axis=-1) / 2

            values = function(point)
            resolved = error_of(values[0]).max() <= self.goal(_SLACK, grid)
            finer = None if resolved else self._finest.refined(_TABULATE_BUDGET[self.target.size - 1])
            if finer is None:
                return Tabulated(point, weight, values, error_of)
            self._finest = finer

    def points_to_simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Weights]:
        return self.draws(size, rng)[:, None], Weights.equal(size)

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        return self.grid.draws(size, rng)

    def given_end_beyond(self, name: str, age: float) -> "GridMeasure":
        return GridMeasure(given_end_beyond(self.target, name, age), self.tolerance)

    def reweighted(self, target: Target) -> "GridMeasure":
        grid = self.grid.tilted(log_prior_ratio(target, self.target, self.grid.z), target.log_density)
        return GridMeasure(target, max(self.tolerance, min(grid.error, 1e-3)), grid)

    @np.errstate(all="ignore")
    def outgrown_by(self, log_function: OfParameters) -> bool:
        """Whether the density times exp(log_function) climbs above its bulk again, far along some ray."""
        z = self.target.peak.point[:, None] + self.target.peak.basis @ _far_rays(self.target.size)
        plain = self.target.log_density(z)
        heights = plain + self._values(log_function, z)
        return bool(
            (heights[plain < plain[0] - FAR_TAIL] > heights[plain >= plain[0] - FAR_TAIL].max() + 50).any()
        )

    @cached_property
    def coarser(self) -> "GridMeasure":
        if self._viewed:
            return self._seen_from_here(self._viewed.coarser)
        tolerance = light_tolerance(self.target)
        if self.tolerance >= tolerance or self.grid.error >= tolerance:
            return self
        return GridMeasure(self.target, tolerance, self.grid.coarsened(tolerance))

    @property
    def exact(self) -> "GridMeasure":
        return self


def _far_rays(size: int) -> Floats:
    """The origin, and points in many directions from it, out to ten thousand."""
    directions = np.array([way for way in product((-1.0, -0.3, 0.0, 0.3, 1.0), repeat=size) if any(way)]).T
    return (directions[:, :, None] * np.append(0, 2.0 ** np.arange(14))).reshape(size, -1)


def light_tolerance(target: Target) -> float:
    """A tolerance that is cheap, and still beats any sampler: the true error is about its square."""
    return 1e-4 if target.size < 3 else 5e-4


def given_end_beyond(target: Target, name: str, age: float) -> Target:
    """The target with one parameter held above an age."""
    _, high = target.range_of(name)
    moved = tuple(Coordinate.between(name, age, high) if c.name == name else c for c in target.coordinates)
    return replace(target, coordinates=moved, guess={**target.guess, name: min(1.1 * age, (age + high) / 2)})


def _doubt(relative_error: float) -> str:
    return (
        f"quadrature reached a relative error of only {relative_error:.1g}" if relative_error > 2e-3 else ""
    )
