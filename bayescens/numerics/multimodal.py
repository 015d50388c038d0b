"""One quadrature grid over several modes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.frame import Frame, Kinks, spine_axes
from bayescens.numerics.grid import NODE_BUDGET, Grid, Plan, UnboundedError, converge
from bayescens.numerics.optimize import LogDensity, Peak, lower_triangular

_REACH, _STEP = 4.5, 0.2


def integrate_modes(
    log_density: LogDensity, modes: list[Peak], kinks: Kinks, tolerance: float, lead: tuple[int, ...] = ()
) -> Grid | None:
    """A grid that resolves every mode, or None where that takes too many nodes."""
    size = len(modes[0].point)
    box, budget = np.tile([-_REACH, _REACH], (size, 1)), NODE_BUDGET[size - 1]
    for frame, steps in sorted(_layouts(modes, lead), key=lambda layout: -layout[1].prod()):
        if np.prod(2 * _REACH / steps) > budget / 2:
            break
        try:
            grid = converge(Plan(log_density, frame, kinks, box, steps), tolerance, budget)
        except UnboundedError:
            continue
        if grid.error < 100 * tolerance and all(_has_node_at(grid, mode) for mode in modes):
            return grid
    return None


def _layouts(modes: list[Peak], lead: tuple[int, ...]) -> Iterator[tuple[Frame, Floats]]:
    """Frames that span the modes, straight or with a spine through them, and steps to suit each."""
    centre, size = np.mean([mode.point for mode in modes], axis=0), len(modes[0].point)
    spread = np.column_stack([part for mode in modes for part in (mode.basis, mode.point - centre)])
    whole = modes[0]._replace(point=centre, basis=spread / math.sqrt(len(modes)))
    frame = Frame.about(whole, lead)
    axes = frame.basis[np.argsort(frame.order)]
    sharpest = np.max([np.linalg.norm(np.linalg.solve(mode.basis, axes), axis=0) for mode in modes], axis=0)
    yield frame, np.minimum(0.6 / sharpest, _STEP)
    for first in spine_axes(size, lead):
        frame, along = Frame.about(whole, [first]), sorted(modes, key=lambda mode: mode.point[first])
        points = np.array([mode.point[list(frame.order)] for mode in along])
        bases = lower_triangular(np.array([mode.basis[list(frame.order)] for mode in along]))
        nodes = frame.along_axis(0, points[:, 0])
        steps = np.full(size, _STEP)
        steps[0] = min(0.6 * bases[:, 0, 0].min() / frame.basis[0, 0], _STEP)
        yield replace(frame, spine=[(nodes, points[:, 1:], bases[:, 1:, 1:])]), steps


def _has_node_at(grid: Grid, mode: Peak) -> bool:
    offsets = np.linalg.solve(mode.basis, grid.z.reshape(len(grid.z), -1) - mode.point[:, None])
    return bool((offsets * offsets).sum(axis=0).min() < 1)
