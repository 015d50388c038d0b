"""Local maxima along one coordinate, from its profile: the best value over all the others."""

from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.surface import Surface
from bayescens.numerics.optimize import Peak, maximize_each, search_lattice

_FAR_NODES = np.array([36, 28, 22, 17, 13.5, 11, 9, 7.5])
_CLOSING_IN = 0.4 ** np.arange(13)
_MOST_KINKS = 40
_ZOOMS = 3


class Profile(NamedTuple):
    """The best point, a column for each node, its value, and the curvature across the profile there."""

    nodes: Floats
    points: Floats
    values: Floats
    bases: Floats
    converged: np.ndarray


class Scan:
    """The profile of a surface along its k-th coordinate, and the local maxima that it shows.

    `peaks` are smooth maxima, and `corners` are kinks that may be maxima. With `shallow`, the scan also
    looks closely wherever the profile flattens, since a slight bump may hide between two nodes.
    """

    def __init__(self, surface: Surface, k: int, shallow: bool) -> None:
        self._surface, self._k, self._shallow = surface, k, shallow
        self._kinks = surface.kinks.get(k, np.empty(0))
        self.peaks: list[Peak] = []
        self.corners: set[float] = set()
        coordinate = surface.block.coordinates[surface.axes[k]]
        # Toward an infinite end the formulas lose their precision sooner than toward a bound.
        below, above = (
            _FAR_NODES[-2:] if end is None else _FAR_NODES for end in (coordinate.low, coordinate.high)
        )
        offsets = np.concatenate([-below, np.arange(-6.0, 6.1), above[::-1]])
        self.profile = self._profile(surface.centre[k] + offsets, None)
        self._inspect(self.profile, _ZOOMS)

    def is_flat_at(self, value: float) -> bool:
        """Whether a whole stretch of the profile has this value."""
        middle = np.abs(self.profile.nodes - self._surface.centre[self._k]) < 4.5
        return bool((np.abs(self.profile.values[middle] - value) < _noise(value)).sum() > 1)

    def _profile(self, nodes: Floats, coarse: Profile | None) -> Profile:
        surface, k = self._surface, self._k
        kinks = self._kinks[(self._kinks > nodes[0]) & (self._kinks < nodes[-1])]
        if len(kinks):
            kinks = kinks[:: -(-len(kinks) // _MOST_KINKS)]
            nodes = np.union1d(nodes[np.abs(nodes[:, None] - kinks).min(axis=1) > 1e-9], kinks)
        others = [j for j in range(len(surface.axes)) if j != k]

        def across(z: Floats) -> Floats:
            full = np.empty((len(others) + 1, len(nodes), z.shape[2]))
            full[others], full[k] = z, nodes[:, None]
            return surface(full)

        if not others:
            values = surface(nodes[None])
            return Profile(nodes, nodes[None], values, np.empty((len(nodes), 0, 0)), np.isfinite(values))
        if coarse is None:
            lattice = surface.centre[others, None] + 1.5 * search_lattice(len(others))[:, :750]
            start = lattice.T[across(lattice[:, None]).argmax(axis=1)]
            basis = np.tile(0.3 * np.eye(len(others)), (len(nodes), 1, 1))
        else:
            start = np.column_stack([np.interp(nodes, coarse.nodes, coarse.points[j]) for j in others])
            basis = coarse.bases[np.abs(nodes[:, None] - coarse.nodes).argmin(axis=1)]
        found = maximize_each(across, start, basis, 2e-3, 20)
        points = np.insert(found.point.T, k, nodes, axis=0)
        return Profile(nodes, points, surface(points), found.basis, found.converged)

    @np.errstate(all="ignore")
    def _inspect(self, profile: Profile, zooms: int) -> None:
        nodes, values = profile.nodes, profile.values
        rises = np.diff(values)
        tops = (rises[:-1] >= 0) & (rises[1:] <= 0) & (rises[:-1] - rises[1:] > _noise(values[1:-1]))
        spans = [
            (i - 1, i + 1)
            for i in (np.flatnonzero(tops & profile.converged[1:-1]) + 1).tolist()
            if not self._settle(profile, i)
        ]
        if self._shallow:
            slopes = np.where(profile.converged[1:] & profile.converged[:-1], rises / np.diff(nodes), np.nan)
            before, at, after = slopes[:-2] / slopes[1:-1], np.abs(rises[1:-1]), slopes[2:] / slopes[1:-1]
            flattens = (before > 1) & (after > 1) & (before + after > 4) & (at > _noise(values[1:-2]))
            spans += [(i, i + 3) for i in np.flatnonzero(flattens).tolist()]
        for first, last in spans if zooms else ():
            self._inspect(self._profile(np.linspace(nodes[first], nodes[last], 13), profile), zooms - 1)

    def _settle(self, profile: Profile, i: int) -> bool:
        """Record the maximum near the i-th node, and say whether that is sure to be all there is."""
        k, (low, node, high) = self._k, profile.nodes[i - 1 : i + 2]
        if node in self._kinks:
            if node not in self.corners:
                # A smooth maximum may lie a hair's breadth from the kink.
                self.corners.add(float(node))
                beside = np.concatenate(
                    [node + (low - node) * _CLOSING_IN, node + (high - node) * _CLOSING_IN[::-1]]
                )
                self._inspect(self._profile(beside, profile), _ZOOMS)
            return True
        # The basis follows the profile, which may be a narrow ridge.
        along = 0.3 * (profile.points[:, i + 1] - profile.points[:, i - 1]) / (high - low)
        basis = np.column_stack([along, np.insert(profile.bases[i], k, 0, axis=0)])
        peak = self._surface.sharpen(profile.points[:, i], basis)
        if peak is None or not low < peak.point[k] < high:
            return False
        self.peaks.append(peak)
        return not ((self._kinks > low) & (self._kinks < high)).any()


def _noise(value: Floats | float) -> Floats:
    return 1e-10 + 1e-13 * np.abs(value)
