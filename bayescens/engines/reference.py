"""A rough but direct integral of the posterior, against which an approximation's error is measured.

The next term of an expansion fails just where the first one does, so it is no such measure. A lattice
rule assumes nothing about the posterior's shape, and a few hundred points usually tell a good answer from
a poor one. Where they do not, quadrature takes over, or beyond its reach a finer lattice.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayescens.arrays import Floats
from bayescens.errors import ModelError, NoEstimateError
from bayescens.losses import Estimable, Estimate, Loss
from bayescens.losses.base import Function, bare_estimate
from bayescens.numerics.grid import MOST_DIMENSIONS, Grid
from bayescens.numerics.lattice import lattice_rule
from bayescens.numerics.optimize import lower_triangular
from bayescens.posterior.measure import log_prior_ratio
from bayescens.posterior.on_grid import TOLERANCE, GridMeasure, light_tolerance
from bayescens.target import Target

_SIZES = (31, 127, 509, 2039, 8191, 32749)
LEVELS = 3
_RIM, FAR_TAIL = 14.0, 21.0  # falls in the log density. No expectation is taken beyond the second.
_FEWEST = 15.0  # for a lattice
_MOST_OUTLYING = 0.02  # the mass where a normal law has none, beyond which a lattice may miss more
_FAR = 30.0  # in a free coordinate
_TOLERANCE, _MOST_NODES = 2e-3, 200_000  # of quadrature


class Nodes(NamedTuple):
    """Points of the posterior, and their log weights. Each row of contrasts times a sum's terms is noise."""

    z: Floats
    log_weights: Floats
    contrasts: Floats
    fewest: float = 0.0
    """The number of effective nodes below which the contrasts understate the error."""


class Rules:
    """Ever finer rules for one posterior. `blind_spot` names a part of it that they may all miss."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._rules: list[Nodes] = []
        self._grid: Grid | None = None
        self._tolerance, self.blind_spot = _TOLERANCE, ""

    def __getitem__(self, level: int) -> Nodes:
        while len(self._rules) <= level:
            self._rules.append((self._on_grid() or self._on_lattice()) if self._rules else self._first())
        return self._rules[level]

    def _first(self) -> Nodes:
        target, nodes = self._target, self._on_lattice()
        fall, name = self._least_far_fall(nodes)
        if fall < FAR_TAIL:
            # A loose grid would stop short of the plateau.
            self._tolerance = TOLERANCE if target.size < MOST_DIMENSIONS else light_tolerance(target)
        radii = (np.linalg.solve(target.peak.basis, nodes.z - target.peak.point[:, None]) ** 2).sum(axis=0)
        outlying = softmax(nodes.log_weights) @ (radii > 12 + 2.5 * target.size)
        needs_grid = target.has_several_modes or fall < FAR_TAIL or outlying > _MOST_OUTLYING
        if needs_grid and (on_grid := self._on_grid()):
            return on_grid
        if target.has_several_modes:
            self.blind_spot = "the posterior has several modes"
        elif fall < FAR_TAIL / 2:
            self.blind_spot = f"the posterior of {name} has a long, flat tail"
        return nodes

    def _least_far_fall(self, nodes: Nodes) -> tuple[float, str]:
        """The least fall in the log density far along any axis, and that axis.

        Under a vague prior, a low plateau of the likelihood can hold much mass and show no sign at the mode.
        """
        target, some = self._target, nodes.z[:, :: 1 + len(nodes.log_weights) // (16 * self._target.size)]
        z = np.tile(some[:, None, None], (1, target.size, 2, 1))
        for axis, centre in enumerate(target.peak.point):
            reach = _FAR * max(1.0, math.hypot(*target.peak.basis[axis]))
            z[axis, axis] = [[centre - reach], [centre + reach]]
        heights = target.log_density(z).max(axis=(1, 2))
        return float(target.peak.value - heights.max()), target.names[heights.argmax()]

    def _on_lattice(self) -> Nodes:
        target = self._target
        centre, basis = target.peak.point, target.peak.basis
        if self._rules:
            z, weights = self._rules[-1].z, softmax(self._rules[-1].log_weights)
            centre = z @ weights
            # A share of the mode's own width keeps a few heavy nodes from collapsing the rule.
            basis = lower_triangular(np.column_stack([(z - centre[:, None]) * np.sqrt(weights), 0.2 * basis]))
        points = _SIZES[min(target.size - 1, 3) + len(self._rules)]
        x, log_weights, contrasts = lattice_rule(target.size, points)
        z = centre[:, None] + basis @ x
        heights = target.log_density(z)
        return self._within_reach(heights, Nodes(z, heights + log_weights, contrasts, _FEWEST))

    def _on_grid(self) -> Nodes | None:
        if self._target.size > MOST_DIMENSIONS:
            return None
        try:
            if self._grid is None:
                self._grid = GridMeasure(self._target, self._tolerance).grid
            else:
                self._grid = self._grid.refined(_MOST_NODES) or self._grid
        except ModelError:
            return None
        grid = self._grid
        # A grid's contrasts are the error at twice its step, which is several times its own.
        nodes = Nodes(grid.z.reshape(len(grid.z), -1), grid.log_weight.ravel(), grid.contrasts / 6)
        return self._within_reach(grid.log_density.ravel(), nodes)

    def _within_reach(self, heights: Floats, nodes: Nodes) -> Nodes:
        fall = heights.max() - heights - 2 * max(self._target.size - 3, 0)
        # What the rim adds to a sum is in doubt too, since more may lie beyond it.
        contrasts, kept = np.vstack([nodes.contrasts, fall > _RIM]), fall <= FAR_TAIL
        return Nodes(nodes.z[:, kept], nodes.log_weights[kept], contrasts[:, kept], nodes.fewest)


class Reference(Estimable):
    """One quantity's values at the nodes of a rule. Its errors are about one standard error."""

    def __init__(self, name: str, values: Floats, nodes: Nodes) -> None:
        self.name, self._values, self._nodes = name, values, nodes
        self._weights = softmax(nodes.log_weights)

    @cached_property
    def spread(self) -> float:
        """The standard deviation of a normal law with the same mean distance, which exists more often."""
        values, weights = self._values, self._weights
        if not np.isfinite(values).all():
            order = np.argsort(values)
            low, high = values[order][np.searchsorted(np.cumsum(weights[order]), [0.16, 0.84])].tolist()
            return (high - low) / 2
        return 1.25 * float(weights @ np.abs(values - weights @ values))

    @cached_property
    def changes_sign(self) -> bool:
        return bool(1e-4 < self._weights @ (self._values < 0) < 1 - 1e-4)

    def _error(self, deviations: Floats) -> float:
        """The error of a sum of weighted deviations from the mean."""
        noise, sizes = float(np.abs(self._nodes.contrasts @ deviations).max()), np.abs(deviations)
        return max(noise, float(sizes.max())) if self._nodes.fewest * sizes.max() > sizes.sum() else noise

    @np.errstate(all="ignore")
    def _mean_of(self, function: Function) -> Estimate:
        values = function(self._values)
        mean = float(self._weights @ values)
        return Estimate(mean, self._error(self._weights * (values - mean)))

    @np.errstate(all="ignore")
    def _log_mean_of(self, log_function: Function) -> Estimate:
        logs = np.log(self._weights) + log_function(self._values)
        top = logs.max()
        terms = np.exp(logs - top)
        total = terms.sum()
        return Estimate(float(top + np.log(total)), self._error(terms / total - self._weights))

    def _variance(self, mean: float) -> float:
        return self._mean_of(lambda x: (x - mean) ** 2).value

    def _is_positive(self, or_zero: bool) -> bool:
        return True  # the approximation has judged that already

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        raise NoEstimateError("a custom loss needs the whole posterior")

    def under(self, new: Target, old: Target) -> "Reference":
        """The same nodes of the old target, weighted for one that differs only in its priors."""
        log_weights = self._nodes.log_weights + log_prior_ratio(new, old, self._nodes.z)
        return Reference(self.name, self._values, self._nodes._replace(log_weights=log_weights))

    @np.errstate(all="ignore")
    def least_risk(self, loss: Loss) -> Estimate:
        """The mean loss of the Bayes estimate. It is a minimum, so that estimate's error hardly counts."""
        best = bare_estimate(self, loss).value
        return self._mean_of(lambda x: loss(best, x))
