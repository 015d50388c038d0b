"""Every call into ArviZ whose form differs between its versions 0.23 and 1."""

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescens.support.doubts import silenced

Floats = NDArray[np.float64]

# Version 0.23 announces version 1 once a day, to whichever of PyMC, nutpie or this module imports it first.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)


@cache
def arviz() -> Any:
    with silenced():
        import arviz

    return arviz


def _is_modern() -> bool:
    return not arviz().__version__.startswith("0.")


def effective_size(chains: Floats, method: str = "mean") -> float:
    """The effective sample size of draws of shape (chains, draws)."""
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return float(arviz().ess(chains, method=method, **options))


def r_hat(chains: Floats) -> float:
    """The rank-normalised split R-hat of draws of shape (chains, draws)."""
    return float(arviz().rhat(chains))


def smoothed_log_weights(log_ratios: Floats) -> tuple[Floats, float]:
    """Pareto-smoothed, normalised log weights, and the Pareto k of the ratios' tail."""
    log_ratios = np.maximum(log_ratios, log_ratios.max() - 700)
    tail_size = max(5, int(min(len(log_ratios) / 5, 3 * len(log_ratios) ** 0.5)))
    if np.ptp(np.sort(log_ratios)[-tail_size:]) < 1e-9:
        return log_ratios - np.logaddexp.reduce(log_ratios), 0.0
    with silenced(), np.errstate(all="ignore"):
        if _is_modern():
            from arviz_stats.base import array_stats

            # This one takes log-likelihoods, and negates them.
            log_weights, k = array_stats.psislw(-log_ratios)
        else:
            log_weights, k = arviz().psislw(log_ratios)
    return np.asarray(log_weights), float(k)


def inference_data(groups: Mapping[str, Any]) -> Any:
    """ArviZ's container, InferenceData or DataTree, for xarray datasets by group."""
    if _is_modern():
        import xarray

        return xarray.DataTree.from_dict(dict(groups))
    return arviz().InferenceData(**groups)


def power_scaling(data: Any, component: str) -> Any:
    """ArviZ's sensitivity of each posterior variable to power-scaling the "prior" or the "likelihood"."""
    with silenced(), np.errstate(all="ignore"):
        if _is_modern():
            return arviz().psense(data, group=component)
        return arviz().psens(data, component=component)
