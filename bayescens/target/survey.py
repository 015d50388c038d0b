"""How far the data let each parameter go, from the profile of the likelihood."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.families import Parameter
from bayescens.families.parameter import PowerRate, Unit
from bayescens.life import Point
from bayescens.numerics.coordinate import Coordinate
from bayescens.numerics.optimize import (
    LogDensity,
    Peak,
    best_start,
    maximize,
    maximize_holding,
    other_axes,
    refitted,
)
from bayescens.target.density import Density
from bayescens.target.moderate import scales, unit_size

_LADDER = np.array([2, 3.2, 5, 8, 14, 28, 60, 130])  # standard deviations from the peak
_FARTHEST = 230.0  # a factor of 1e100, whose square a float still holds
_RUNAWAY = 600.0
_NARROW = 10.0
_MOST_TRIED = 7  # parameters, each in three units
_NEAR = 5.0
_AMPLE = 5  # failures for each parameter
_END = 4.2  # the fall in the mass for each factor of e in distance, past which under 1% is left
_LEVEL = 0.3  # the most that a plateau falls as the distance doubles


class Side(NamedTuple):
    """The profile log-likelihood on one side of its peak: its fall at each of some distances."""

    distances: Floats
    falls: Floats
    sd: float

    @property
    def plateau(self) -> float:
        """The fall at which the likelihood levels off, or infinity where it goes on falling."""
        return np.inf if self._level_rung is None else float(self.falls[self._level_rung])

    @property
    def end(self) -> float | None:
        """The distance at which the likelihood has all but ended. None where it levels off before that."""
        depths = self.falls - np.log(np.maximum(self.distances / self.sd, 1))
        past = np.flatnonzero(depths >= _END)
        # Far along a plateau the search loses the ridge, and the likelihood only seems to end.
        if self._level_rung is not None and not (past <= self._level_rung).any():
            return None
        if not len(past):
            return float(self.distances[-1])
        rungs = slice(max(past[0] - 1, 0), past[0] + 1)
        return float(np.exp(np.interp(_END, np.minimum(depths[rungs], 20), np.log(self.distances[rungs]))))

    @property
    @np.errstate(all="ignore")
    def _level_rung(self) -> int | None:
        level = np.diff(self.falls) < _LEVEL * np.diff(np.log2(self.distances))
        level &= np.diff(self.distances) > 0
        return int(level.argmax()) if level.any() else None


def is_log_flat(parameter: Parameter) -> bool:
    """Whether the parameter's natural scale is the log of its distance from a lower bound."""
    return parameter.domain.low > -np.inf and not is_narrow(parameter)


def is_narrow(parameter: Parameter) -> bool:
    """Whether the parameter's domain is so small, like a fraction's, that a flat prior serves."""
    return parameter.domain.high - parameter.domain.low <= _NARROW


def can_place(block: Density, names: Sequence[str]) -> bool:
    """Whether the failures are at enough distinct times to place these parameters without a prior."""
    if block.coefficients:
        # The same times tell more at each further condition.
        rows = sum(
            len(count) for each in block.samples for kind, count in each.counts.items() if kind != "survivor"
        )
        shapes = [name for name in names if block.names.index(name) not in block.coefficients]
        if rows < len(names) or len(shapes) < len(names):
            return rows >= len(names) and can_place(block, shapes)
    columns = (column for sample in block.samples for column in sample.times.items())
    bounds = [times[:20] for key, times in columns if key.startswith(("failure_l", "left", "int"))]
    return bool(block.samples) and len(np.setdiff1d(np.concatenate([[0.0], *bounds]), 0)) >= len(names)


def under_flat_priors(block: Density) -> LogDensity:
    """A log density that stands for no priors at all. The likelihood alone may have no maximum."""
    if not can_place(block, block.names):
        return block.under_defaults().log_density
    guess = block.free(block.guess)
    return lambda z: (
        block.evaluate(lambda point: _flat_density(block, block.names, point), z) - _tether(z, guess)
    )


def _flat_density(block: Density, flat: Sequence[str], point: Point) -> Array:
    """The log posterior density of the free coordinates, with priors flat in the log on some parameters."""
    total = block.log_likelihood_at(point) + point.log_jacobian
    for name in block.names:
        parameter = block.parameters[name]
        if name not in flat:
            total = total + block.log_prior_of(name, point)
        elif is_log_flat(parameter):
            total = total - point.xp.log_gap(point.values[name], float(parameter.domain.low))
    return total


def _tether(z: Floats, home: Floats) -> Floats:
    """A pull toward ordinary values that stops a search on a plateau, and hardly moves a clear peak."""
    return np.log1p(((z.T - home) / 2) ** 2).sum(axis=-1).T / 2


class Survey:
    """A block under the user's priors, and priors flat in the log on its other parameters.

    It works on the free coordinates, but for two kinds of parameter without a prior. A `PowerRate` has the
    log of its time scale instead. One of either sign has its arcsinh, in the data's own unit.
    """

    def __init__(self, block: Density) -> None:
        self.block = block
        self.home = block.free(block.guess)
        """Ordinary values for data of this size."""
        self._rates: dict[int, PowerRate] = {}
        self._units: dict[int, float] = {}
        for name in block.defaulted:
            axis, parameter = block.names.index(name), block.parameters[name]
            if isinstance(parameter, PowerRate):
                self._rates[axis] = parameter
                self.home[axis] *= -1
            is_signed = block.range_of(name) == (-np.inf, np.inf) and axis not in block.coefficients
            if is_signed and parameter.unit is not Unit.LOG_TIME:
                self._units[axis] = unit_size(parameter, scales(block.factors_of(name)))
                self.home[axis] = np.arcsinh(self.home[axis] / self._units[axis])

    @np.errstate(all="ignore")
    def value(self, name: str, y: Array) -> Array:
        """A parameter at a place on its own axis. For a `PowerRate`, its time scale."""
        axis = self.block.names.index(name)
        return self._units[axis] * np.sinh(y) if axis in self._units else self._at_summit[axis].value(y)

    @cached_property
    def _at_summit(self) -> Sequence[Coordinate]:
        block = self.block
        if self.summit is None or not any(c.is_tied for c in block.coordinates):
            return block.coordinates
        return block.coordinates_at(block.at(self._free(self.summit.point)).values)

    def drift(self, name: str, summit: Peak) -> float:
        """The factor by which plausible coefficients can raise the limit of an end of the support."""
        if (axis := self.block.names.index(name)) not in self.block.limited:
            return 1.0
        moves = 4 * np.column_stack([0 * summit.point, summit.basis, -summit.basis]).clip(-5, 5)
        moves[axis] = 0
        values = self.block.at(self._free(summit.point[:, None] + moves)).values[name]
        return float(np.nanmax(values) / values[0])

    @np.errstate(all="ignore")
    def _free(self, y: Floats) -> Floats:
        z = y.copy()
        for axis, unit in self._units.items():
            z[axis] = unit * np.sinh(y[axis])
        for axis, rate in self._rates.items():
            z[axis] = -y[axis] * self.block.power_of(rate, self.block.at(y))
        return z

    def _height(self, y: Floats) -> Floats:
        block = self.block
        return block.evaluate(lambda point: _flat_density(block, block.defaulted, point), self._free(y))

    def _tethered(self, y: Floats) -> Floats:
        axes = [self.block.names.index(name) for name in self.block.defaulted]
        return self._height(y) - _tether(y[axes], self.home[axes])

    @cached_property
    def summit(self) -> Peak | None:
        """The peak on the survey's coordinates, or None where the data do not give one."""
        if not can_place(self.block, self.block.defaulted):
            return None
        start = best_start(self._tethered, self._likeliest_home(), good=self.block.coefficients)
        if start is None:
            return None
        peak = maximize(self._tethered, start, tolerance=0.05)
        if self.block.limited:
            peak = refitted(self._tethered, peak)
        return peak if np.abs(peak.point - self.home).max() < _RUNAWAY else None

    def _likeliest_home(self) -> Floats:
        """Where a family declares no units, any parameter may be a time or a rate."""
        block = self.block
        own = np.delete(np.eye(block.size), block.coefficients, axis=1)
        if own.shape[1] > _MOST_TRIED or any(p.unit is not Unit.NONE for p in block.parameters.values()):
            return self.home
        ways = own @ np.array(list(product((0, 1, -1), repeat=own.shape[1]))).T
        homes = self.home[:, None] + np.log(scales(block.factors).typical) * ways
        return homes[:, self._height(homes).argmax()]

    def profiles(self) -> tuple[Peak, dict[str, tuple[Side, Side]]] | None:
        """The peak, and the profile below and above it for each parameter that has no prior."""
        if (summit := self.summit) is None:
            return None
        sides = self._sides(summit)
        if all(side.end is not None for pair in sides.values() for side in pair):
            return summit, sides
        # The tether can hold the search short of a peak that is very broad, which then looks like a plateau.
        broad = maximize(self._height, summit.point, summit.basis, tolerance=0.05)
        # Only a scale has such a peak. A shape that runs far has reached the rounding errors of its plateau.
        is_shape = [self.block.parameters[name].unit is Unit.NONE for name in self.block.names]
        reach = np.maximum(np.abs(broad.point - summit.point), np.linalg.norm(broad.basis, axis=1))
        if broad.converged and (reach < np.where(is_shape, _NEAR, _FARTHEST / 2)).all():
            about = self._sides(broad)
            if all(side.falls[0] > 0.5 and side.end is not None for pair in about.values() for side in pair):
                return broad, about
        return summit, sides

    def on_free_coordinates(self, summit: Peak) -> Peak:
        """A peak of the survey as one of the block."""
        point, ends = self._free(summit.point), self._free(summit.point[:, None] + 1e-3 * summit.basis)
        return summit._replace(point=point, basis=1e3 * (ends - point[:, None]))

    @np.errstate(all="ignore")
    def _sides(self, summit: Peak) -> dict[str, tuple[Side, Side]]:
        names = self.block.defaulted
        axes = np.array([self.block.names.index(name) for name in names])
        covariance = summit.basis @ summit.basis.T
        sds = np.sqrt(np.diag(covariance))[axes].clip(1e-12, _FARTHEST / 4)
        distances = np.minimum(sds[:, None] * _LADDER, _FARTHEST)
        moves = distances[:, None] * np.array([[-1], [1]])
        top = self._height(summit.point[:, None])
        falls, curved = self._straight_falls(summit.point, covariance, axes, moves)
        if curved.any():
            asked = np.repeat(axes[curved], moves[0].size), moves[curved].ravel()
            falls[curved] = top - self._profile(summit.point, covariance, *asked).reshape(moves[curved].shape)
        return {
            name: (Side(far, below, sd), Side(far, above, sd))
            for name, far, (below, above), sd in zip(names, distances, falls, sds.tolist(), strict=True)
        }

    def _straight_falls(
        self, centre: Floats, covariance: Floats, axes: np.ndarray, moves: Floats
    ) -> tuple[Floats, np.ndarray]:
        """The falls along straight ridges, and the axes on which those cannot stand for the profile.

        A profile of many coefficients costs more than their posterior, and with enough failures it is normal.
        """
        failed = sum(sample.data.n - sample.data.n_survivors for sample in self.block.samples)
        if not self.block.coefficients or failed < _AMPLE * self.block.size:
            return np.empty(moves.shape), np.ones(len(axes), bool)
        ridges = (covariance[:, axes] / covariance[axes, axes])[:, :, None, None] * moves
        falls = self._height(centre[:, None]) - self._height(centre[:, None, None, None] + ridges)
        shares = falls[:, :, :3] / (_LADDER[:3] ** 2 / 2)
        return falls, ~((shares > 0.4) & (shares < 3)).all(axis=(1, 2))

    def _profile(self, centre: Floats, covariance: Floats, axes: np.ndarray, moves: Floats) -> Floats:
        """For each axis and move, the greatest height with that coordinate held that far from the centre."""
        size, rows = len(centre), np.arange(len(axes))
        # The ridge may run straight, or bend away at once.
        ridge = covariance[:, axes] / covariance[axes, axes] * moves
        starts = centre[:, None, None] + ridge[:, :, None] * np.append(0.5 ** np.arange(7), 0)
        starts[axes, rows] = (centre[axes] + moves)[:, None]
        points = starts[:, rows, self._tethered(starts).argmax(axis=1)]
        if size == 1:
            return self._height(points)
        widths = np.abs(np.diag(np.linalg.pinv(covariance, rcond=0))) ** -0.5
        bases = widths.clip(1e-12, 1)[other_axes(size, axes)][:, :, None] * np.eye(size - 1)
        return self._height(maximize_holding(self._tethered, points.T, axes, bases, 0.2, 12).point.T)
