"""Metropolis-Hastings within Gibbs, vectorised over chains."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.engines.chains import chain_posterior, checked_lengths, diagnose, free_scales, needed_growth
from bayescens.numerics.optimize import lower_triangular
from bayescens.posterior import Posterior
from bayescens.support import limits
from bayescens.support.arguments import whole
from bayescens.support.progress import progress_bar
from bayescens.target import Target

_ACCEPTANCE = 0.44  # the best rate for one coordinate at a time
_FIRST_DRAWS, _MOST_DRAWS = 170, 3000
_WINDOW = 10


class _Chains:
    """Chains that step along each column of `moves` in turn."""

    def __init__(
        self, target: Target, chains: int, moves: Floats, rng: np.random.Generator, bar: Any
    ) -> None:
        self.log_density, self.moves, self.rng, self.bar = target.log_density, moves, rng, bar
        peak = target.peak
        self.z = peak.point[:, None] + 1.5 * peak.basis @ rng.standard_normal((target.size, chains))
        # A start far down a cliff would spend its warm-up climbing out.
        self.z[:, self.log_density(self.z) < peak.value - 25] = peak.point[:, None]
        self.height = self.log_density(self.z)

    def run(self, kept: int, thin: int = 1) -> tuple[Floats, Floats]:
        """Draws of shape (dimensions, chains, kept), and the acceptance rate of each move."""
        size, chains = self.z.shape
        draws, accepted = np.empty((kept, size, chains)), np.zeros((size, chains))
        moves = self.moves.T[:, :, None]
        for draw in draws:
            steps = moves * self.rng.standard_normal((thin, size, 1, chains))
            for sweep, slack in zip(steps, self.rng.standard_exponential((thin, size, chains)), strict=True):
                for k in range(size):
                    trial = self.z + sweep[k]
                    height = self.log_density(trial)
                    taken = height + slack[k] > self.height
                    accepted[k] += taken
                    np.copyto(self.z, trial, where=taken)
                    np.copyto(self.height, height, where=taken)
            draw[:] = self.z
            self.bar.update(thin)
        return draws.transpose(1, 2, 0), accepted.mean(axis=1) / (kept * thin)

    def warm_up(self, sweeps: int, adaptable: np.ndarray, rotate: bool) -> None:
        """Tune the moves' lengths and, with `rotate`, set their directions halfway from the draws so far."""
        windows, history = math.ceil(sweeps / _WINDOW), []
        for window in range(windows):
            draws, rates = self.run(min(_WINDOW, sweeps - window * _WINDOW))
            history.append(draws.reshape(len(draws), -1))
            self.moves = self.moves * np.where(adaptable, np.exp(1.5 * (rates - _ACCEPTANCE)), 1)
            if rotate and window == windows // 2:
                seen = np.concatenate(history[window // 3 :], axis=1)
                if seen.shape[1] >= 500 and np.ptp(seen, axis=1).all():
                    centred = (seen - seen.mean(axis=1, keepdims=True)) / math.sqrt(seen.shape[1])
                    self.moves = 2.4 * lower_triangular(centred)


def metropolis(
    target: Target,
    seed: int,
    *,
    draws: int | None = None,
    tune: int = 100,
    chains: int = 128,
    thin: int = 4,
    scales: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Normal proposals for one coordinate at a time, which adapt during warm-up only.

    Every `thin`-th sweep is kept.
    By default the coordinates are first made uncorrelated. With `scales`, each parameter moves alone, and
    the proposals of those named keep the given standard deviation on the free coordinate.
    """
    kept, tune, chains = checked_lengths(_FIRST_DRAWS if draws is None else draws, tune, chains, least_tune=0)
    thin = whole("thin", thin, 1, limits.DRAWS // chains)
    limits.refuse_beyond(limits.STEPS, (tune + kept * thin) * chains, "steps", "Lower draws, chains or thin.")
    basis = target.peak.basis
    moves, adaptable = 2.4 * lower_triangular(basis), np.ones(target.size, bool)
    if scales is not None:
        given = free_scales(target, scales)
        adaptable = np.isnan(given)
        moves = np.diag(np.where(adaptable, 2.4 / np.linalg.norm(np.linalg.inv(basis), axis=0), given))
    with progress_bar("Metropolis-Hastings", tune + kept * thin, progress) as bar:
        walk = _Chains(target, chains, moves, np.random.default_rng(seed), bar)
        walk.warm_up(tune, adaptable, rotate=scales is None)
        z, rates = walk.run(kept, thin)
        diagnostics = diagnose(target, z)
        while draws is None and z.shape[2] < _MOST_DRAWS and (growth := needed_growth(diagnostics)):
            more = min(int((growth - 1) * z.shape[2]), _MOST_DRAWS - z.shape[2])
            bar.total += more * thin
            extra, extra_rates = walk.run(more, thin)
            rates = (rates * z.shape[2] + extra_rates * more) / (z.shape[2] + more)
            z = np.concatenate([z, extra], axis=2)
            diagnostics = diagnose(target, z)
    diagnostics["acceptance"] = dict(zip(target.names, rates.tolist(), strict=True))
    return chain_posterior(target, "metropolis", z, diagnostics, seed, {})
