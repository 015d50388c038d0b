"""Fewer draws that stand for the same posterior."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.posterior.weights import RUNS, Weights

_LEAST_A_CHAIN = 20
_EVEN = 0.4  # the share of effective draws from which a net beats a choice by weight
_CELL_BITS = 48


def thin(z: Floats, weights: Weights, size: int) -> tuple[Floats, Weights]:
    """About `size` of the draws, with weights that still give their errors."""
    if weights.chains is not None:
        each = np.arange(z.shape[1]).reshape(weights.chains, -1)
        kept = each[:, :: max(min(z.shape[1] // size, each.shape[1] // _LEAST_A_CHAIN), 1)].ravel()
    elif weights.runs is not None and weights.effective_size > _EVEN * z.shape[1]:
        # The first part of a run is a net too, and the best is a power of two long.
        length = min(2 ** max(round(np.log2(size / weights.runs)), 0), z.shape[1] // weights.runs)
        kept = (weights.run_starts[:, None] + np.arange(length)).ravel()
    else:
        return thin_along(_cells(z, weights.plain), z, weights, size)
    return z[:, kept], Weights.equal(len(kept), weights.chains, weights.runs).tilted(weights.log[kept])


def thin_along(key: np.ndarray, z: Floats, weights: Weights, size: int) -> tuple[Floats, Weights]:
    """From each run, draws at even steps of weight in the order of a key."""
    runs = weights.runs or min(RUNS, z.shape[1])
    length, rng = max(size // runs, 1), np.random.default_rng(0)
    kept, totals = [], []
    for run in np.array_split(np.arange(z.shape[1]), runs):
        order = run[np.argsort(key[run], kind="stable")]
        cumulative = np.cumsum(weights.plain[order])
        marks = (rng.random() + np.arange(length)) / length * cumulative[-1]
        kept.append(order[np.searchsorted(cumulative, marks)])
        totals.append(cumulative[-1])
    with np.errstate(divide="ignore"):
        log_totals = np.repeat(np.log(totals), length)
    return z[:, np.concatenate(kept)], Weights.equal(runs * length, runs=runs).tilted(log_totals)


def _cells(z: Floats, weight: Floats) -> np.ndarray:
    """Each draw's place on Morton's curve through the standardised coordinates."""
    x = z[:_CELL_BITS] - (z[:_CELL_BITS] @ weight)[:, None]
    x /= np.sqrt(np.maximum(x**2 @ weight, 1e-300))[:, None]
    bits = min(_CELL_BITS // len(x), 12)
    levels = ((np.tanh(0.8 * x) + 1) / 2 * (2**bits - 1)).round().astype(np.int64)
    cells = np.zeros(x.shape[1], np.int64)
    for bit in reversed(range(bits)):
        for level in levels:
            cells = cells << 1 | level >> bit & 1
    return cells
