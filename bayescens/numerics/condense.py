"""A few weighted times that stand for very many, in any smooth sum over them."""

import numpy as np

from bayescens.arrays import Floats

_KEPT = 12  # at each end, where a support may stop, times stay as they are


def condense(times: Floats, counts: Floats, fineness: int = 1) -> tuple[Floats, Floats]:
    """Gauss nodes and weights of the empirical distribution of distinct, rising, positive times.

    Panels double in length from each end, and none is wide on the log scale. Within each, every polynomial
    in log time of degree below 12 has the same sum over the nodes as over the times.
    """
    if len(times) <= 20 * _KEPT * fineness:
        return times, counts
    logs, half = np.log(times), len(times) // 2
    ends = _KEPT * (1 + 1 / fineness) ** np.arange(60 * fineness)
    ends = ends[ends < half].astype(int)
    quartiles = logs[[half // 2, len(logs) - 1 - half // 2]]
    width = min(max(np.ptp(quartiles) / 2, np.ptp(logs) / 60), 0.75) / fineness
    even = np.searchsorted(logs, np.arange(logs[_KEPT], logs[-_KEPT], width))
    cuts = np.unique(np.concatenate([[0, len(logs)], ends, len(logs) - ends, even]))
    nodes, weights = [], []
    for panel in map(slice, cuts[:-1], cuts[1:]):
        if panel.stop - panel.start <= _KEPT:
            nodes.append(times[panel])
            weights.append(counts[panel])
        else:
            x, w = _gauss(logs[panel], counts[panel], 6)
            nodes.append(np.exp(x))
            weights.append(w)
    return np.concatenate(nodes), np.concatenate(weights)


def gauss_rule(times: Floats, counts: Floats, size: int) -> tuple[Floats, Floats]:
    """One panel of `size` nodes for all of some positive times."""
    order = np.argsort(times)
    nodes, weights = _gauss(np.log(times[order]), counts[order], size)
    return np.exp(nodes), weights


def binned(times: Floats, counts: Floats, bins: int) -> tuple[Floats, Floats]:
    """Distinct, rising times, pooled at their means in up to 3 * `bins` runs. Counts stay whole."""
    if len(times) <= bins:
        return times, counts
    before = np.cumsum(counts) - counts
    ends = np.geomspace(1, len(times) - 1, bins // 2).astype(int)
    by_count = np.searchsorted(before, np.linspace(0, before[-1], bins))
    by_time = np.searchsorted(times, np.geomspace(times[1], times[-1], bins))
    starts = np.unique(np.concatenate([[0], ends, len(times) - ends, by_count, by_time]))
    sizes = np.add.reduceat(counts, starts)
    offsets = times - np.repeat(times[starts], np.diff(starts, append=len(times)))
    return times[starts] + np.add.reduceat(counts * offsets, starts) / sizes, sizes


def _gauss(x: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """The Gauss rule of a discrete measure, from the eigenvalues of its Lanczos recurrence."""
    centre, radius, total = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2 or 1.0, weights.sum()
    x = (x - centre) / radius
    current, previous, link = np.sqrt(weights / total), 0.0, 0.0
    diagonal, links = [], []
    for _ in range(size):
        following = x * current
        diagonal.append(following @ current)
        following -= diagonal[-1] * current + link * previous
        link = float(np.sqrt(following @ following))
        if link < 1e-7:
            break
        links.append(link)
        previous, current = current, following / link
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(links[: len(diagonal) - 1], -1))
    return centre + radius * values, total * vectors[0] ** 2
