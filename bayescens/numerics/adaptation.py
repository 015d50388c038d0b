"""Fitting a proposal to weighted draws, by tempering and the EM algorithm."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from bayescens.arrays import Floats
from bayescens.numerics.optimize import LogDensity, Peak, lower_triangular
from bayescens.numerics.proposal import Draws, Proposal, StudentT
from bayescens.numerics.scouts import neglected_points
from bayescens.numerics.sobol import Scrambles

_FIRST_FREEDOM, _MIXED_FREEDOM = 8, 8
_FREEDOMS = (4, 6, 10, 20)
_PILOT, _MIXED_PILOT = 2**11, 2**14
_ROUNDS, _MIXED_ROUNDS, _STEPS = 5, 6, 8
_HOT_SHARE, _HEAT, _DEEPEST = 0.3, 0.7, 15.0
_SCOUT_WEIGHT, _MOST_PARTS = 3e-4, 16
_FITTED = 2**13  # draws that a mixture is fitted to


def efficiency(log_ratios: Floats) -> float:
    """Kish's effective size, as a share of the draws."""
    weights = softmax(log_ratios.ravel())
    return float(1 / (weights @ weights) / len(weights))


def first_proposal(log_density: LogDensity, modes: Sequence[Peak], rng: np.random.Generator) -> Proposal:
    """A t at each mode, moved to the weighted moments of pilot draws until the weights are even."""
    proposal, size = Proposal.at_modes(modes, _FIRST_FREEDOM), len(modes[0].point)
    if len(modes) > 1:
        return mixed_proposal(log_density, proposal, len(modes), rng)
    for _ in range(_ROUNDS):
        pilot = _pilot(log_density, proposal, _PILOT, rng)
        if np.isfinite(pilot.log_ratios).sum() < 10 * size:
            proposal = Proposal(tuple(part._replace(basis=part.basis / 2) for part in proposal.parts))
            continue
        proposal = _one_t(pilot, _tempered(pilot.log_ratios, 20 * size))
        if efficiency(pilot.log_ratios) > 0.25:
            break
    return proposal


def mixed_proposal(
    log_density: LogDensity,
    proposal: Proposal,
    parts: int,
    rng: np.random.Generator,
    pilot: Draws | None = None,
) -> Proposal:
    """A mixture of about this many t's, refitted while that evens the weights or some mass is neglected.

    `pilot` are draws from the proposal, if there are any already.
    """
    last, size = 0.0, len(proposal.parts[0].centre)
    for _ in range(_MIXED_ROUNDS):
        if pilot is None:
            pilot = _pilot(log_density, proposal, _MIXED_PILOT * (1 + (parts > 8)), rng)
        log_ratios, needed = pilot.log_ratios.ravel(), 10 * size * parts
        if np.isfinite(log_ratios).sum() < needed:
            break
        neglected = neglected_points(log_density, proposal, pilot, rng)
        weights = np.append(_reaching_out(pilot, needed), np.full(neglected.shape[1], _SCOUT_WEIGHT))
        z, now = np.hstack([pilot.z.reshape(size, -1), neglected]), efficiency(log_ratios)
        if neglected.size and now > 0.25:  # the bulk is served, so more parts can go to the outskirts
            parts = max(parts, min(2 * parts, _MOST_PARTS))
        proposal = _mixture(z, weights / weights.sum(), proposal.parts[:-1], parts, rng)
        if not neglected.size and (now > 0.5 or 0.05 < now < 1.15 * last):
            break
        last, pilot = now, None
    return proposal


def _pilot(log_density: LogDensity, proposal: Proposal, size: int, rng: np.random.Generator) -> Draws:
    uniform = Scrambles(len(proposal.parts[0].centre) + 1, 1, rng).points(0, size)
    return proposal.weigh(log_density, uniform[:, 0])


def _tempered(log_ratios: Floats, needed: int) -> Floats:
    """Weights for a density part of the way to the target. A few heavy draws would collapse a fit."""
    for power in 0.8 ** np.arange(100):
        weights = softmax(power * log_ratios)
        if 1 / (weights @ weights) > needed:
            break
    return weights


def _reaching_out(pilot: Draws, needed: int) -> Floats:
    """Weights for the target mixed with a hotter copy, which draws a mixture on to the ends of a ridge."""
    log_ratios, heights = pilot.log_ratios.ravel(), pilot.heights.ravel()
    fall = np.minimum(heights.max() - heights, _DEEPEST + len(pilot.z))
    hot = _tempered(log_ratios + _HEAT * fall, needed // 4)
    return (1 - _HOT_SHARE) * _tempered(log_ratios, needed) + _HOT_SHARE * hot


def _moments(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    centre = z @ weights
    return centre, lower_triangular((z - centre[:, None]) * np.sqrt(weights))


def _one_t(pilot: Draws, weights: Floats) -> Proposal:
    """The t of these moments whose tails give the most even weights."""
    centre, basis = _moments(pilot.z, weights)
    choices = [
        Proposal.guarded([StudentT(1.0, centre, basis * math.sqrt(1 - 1 / freedom), freedom)])
        for freedom in _FREEDOMS
    ]
    # The mean square of a proposal's weights is the posterior mean of the weights.
    heights = pilot.heights - pilot.heights.max()
    with np.errstate(divide="ignore"):
        terms = np.log(weights) + heights
    return min(choices, key=lambda choice: np.logaddexp.reduce(terms - choice.log_density(pilot.z)))


def _mixture(
    z: Floats, weights: Floats, start: Sequence[StudentT], count: int, rng: np.random.Generator
) -> Proposal:
    """The mixture that fits weighted draws. The start's heaviest parts are split to make up the count."""
    # Light draws are dropped by lot, and those that stay carry their weight.
    kept = rng.random(len(weights)) < weights * _FITTED
    z, weights = z[:, kept], np.maximum(weights[kept], 1 / _FITTED)
    weights, parts = weights / weights.sum(), [part._replace(freedom=_MIXED_FREEDOM) for part in start]
    for step in range(_STEPS + math.ceil(math.log2(max(count / len(parts), 1)))):
        if step:
            parts.sort(key=lambda part: -part.share)
            split = max(min(count - len(parts), len(parts)), 0) if step < _STEPS else 0
            parts = [half for part in parts[:split] for half in _halves(part, z, weights, parts)] + parts[
                split:
            ]
        parts = _refitted(parts, z, weights)
    return Proposal.guarded(parts)


def _memberships(parts: Sequence[StudentT], distances: Sequence[Floats]) -> Floats:
    return softmax([part.log_density_at(d) for part, d in zip(parts, distances, strict=True)], axis=0)


def _halves(part: StudentT, z: Floats, weights: Floats, parts: Sequence[StudentT]) -> list[StudentT]:
    """Two parts in place of one, set apart in the direction in which its draws are most skewed."""
    shares = _memberships(parts, [each.squared_distance(z) for each in parts])
    own = weights * shares[[each is part for each in parts].index(True)]
    x = np.linalg.solve(part.basis, z - part.centre[:, None]).clip(-4, 4)
    x -= (x @ own / own.sum())[:, None]
    skews = np.array([(x * (own * row)) @ x.T for row in x]).reshape(len(x), -1)
    step = 0.6 * part.basis @ np.linalg.svd(skews, full_matrices=False)[0][:, 0]
    return [part._replace(share=part.share / 2, centre=part.centre + side * step) for side in (1, -1)]


def _refitted(parts: Sequence[StudentT], z: Floats, weights: Floats) -> list[StudentT]:
    """One step of the EM algorithm. A part with few draws keeps most of its shape."""
    distances = [part.squared_distance(z) for part in parts]
    found, size = [], len(z)
    for part, distance, membership in zip(parts, distances, _memberships(parts, distances), strict=True):
        own = weights * membership
        if (share := own.sum()) < 1e-6:
            continue
        own /= share
        pull = own * (part.freedom + size) / (part.freedom + distance)
        centre = z @ pull / pull.sum()
        x = np.linalg.inv(part.basis) @ (z - centre[:, None])
        trust = 1 / (1 + (size + 2) * (own @ own))
        spread = trust * (x * pull) @ x.T + (1 - trust) * np.eye(size)
        found.append(
            StudentT(share + 0.02 / len(parts), centre, part.basis @ np.linalg.cholesky(spread), part.freedom)
        )
    return found
