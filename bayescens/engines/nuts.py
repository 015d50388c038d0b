"""The No-U-Turn sampler, run by nutpie on the PyMC model."""

import dataclasses
import threading
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.engines.chains import LEAST_ESS, chain_posterior, checked_lengths, diagnose, needed_growth
from bayescens.formulas import variable_name
from bayescens.posterior import Posterior
from bayescens.support import limits
from bayescens.support.arguments import fraction
from bayescens.support.progress import is_watched, progress_bar
from bayescens.target import Target

_FIRST_DRAWS, _MOST_DRAWS = 2000, 30_000
# A density that is infinite at the end of its support makes a funnel, which needs small steps.
_ACCEPTANCES = (0.95, 0.99, 0.998)
_STATS = {"diverging": "diverging", "energy": "energy", "depth": "tree_depth", "step_size": "step_size"}
_STATS |= {"logp": "lp", "n_steps": "n_steps", "mean_tree_accept": "acceptance_rate"}
_HELD_STATS = 40  # about as many numbers as nutpie keeps beside each draw
_LONG_RUN = 2_000_000  # likelihood terms times draws, from which a progress bar is worth showing
_MOST_STEPS = 6_000_000  # leapfrog steps, past which a run is not redone. More draws cure no divergence.
_DEPTH, _DEPTH_ON_PLATEAU = 10, 7
_PLATEAU = 200.0  # in the log of a parameter
_MOST_COMPILED = 64

_compiled: dict[Hashable, tuple[Any, list[str]]] = {}
_compiling = threading.Lock()  # PyTensor's flags belong to the whole process


def nuts(
    target: Target,
    seed: int,
    *,
    draws: int | None = None,
    tune: int = 600,
    chains: int = 4,
    target_accept: float | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Without `target_accept`, a run that diverges is redone with smaller steps, within a limit of work."""
    length, tune, chains = checked_lengths(_FIRST_DRAWS if draws is None else draws, tune, chains, 10)
    held = (length + tune) * chains * (target.size + _HELD_STATS)
    limits.refuse_beyond(limits.HELD_VALUES, held, "values of a trace", "Lower draws, tune or chains.")
    rates = list(_ACCEPTANCES if target_accept is None else [fraction("target_accept", target_accept)])
    with _compiling:
        compiled, columns = _compiled_for(target, progress)
    flat, spent = _on_plateau(target), 0
    most_draws = _MOST_DRAWS if draws is None else draws
    options = {"tune": tune, "chains": chains, "maxdepth": _DEPTH_ON_PLATEAU if flat else _DEPTH}
    while True:
        long = length * chains * sum(factor.quick.size for factor in target.factors) > _LONG_RUN
        shown = long and is_watched() if progress is None else progress
        z, stats = _sample(
            compiled, columns, seed, length, target_accept=rates[0], progress_bar=shown, **options
        )
        divergences = int(stats["diverging"].sum())
        diagnostics = diagnose(target, z) | {"divergences": divergences, "target_accept": rates[0]}
        steps = chains * float(stats["n_steps"].mean())
        spent += int(steps * (tune + length))
        affordable = min(int((_MOST_STEPS - spent) / max(steps, 1)) - tune, most_draws)
        diverged, growth = divergences > 0, needed_growth(diagnostics)
        if flat and (diverged or diagnostics["ess"] < LEAST_ESS):
            faults = [_plateau_fault(target, flat)]
            return chain_posterior(target, "nuts", z, diagnostics, seed, stats, faults)
        if diverged and len(rates) > 1 and affordable >= length:
            rates.pop(0)
        elif growth and affordable > 1.2 * length and not (diverged and spent > _MOST_STEPS / 6):
            length = min(int(growth * length), affordable)
        else:
            return chain_posterior(target, "nuts", z, diagnostics, seed, stats)


def _on_plateau(target: Target) -> list[str]:
    """The parameters whose posterior is nearly level far from its peak, and so vast beside it."""
    peak, steps = target.peak, _PLATEAU * np.eye(target.size)
    near, far = (
        target.log_density(peak.point[:, None, None] + np.stack([share * steps, -share * steps], axis=1))
        for share in (0.5, 1)
    )
    level = np.asarray(((far > near - 2) & (far > peak.value - 15)).any(axis=0))
    bounded = (c.low is not None or c.high is not None for c in target.coordinates)
    return [name for name, *tests in zip(target.names, level, bounded, strict=True) if all(tests)]


def _plateau_fault(target: Target, names: list[str]) -> str:
    cure = "Use quadrature, or tighter priors" if target.fits_a_grid else "Use tighter priors"
    return (
        f"NUTS stopped early: the posterior of {' and '.join(names)} spreads over hundreds of decades, as a "
        f"very vague prior does where the data say little. {cure}."
    )


def _compiled_for(target: Target, progress: bool | None) -> tuple[Any, list[str]]:
    """The compiled model of the target's structure, with its numbers and starting points put in."""
    import nutpie
    import pytensor

    from bayescens.symbolic.model import inputs, pymc_model, structure

    peak = target.peak
    target = dataclasses.replace(target, factors=tuple(factor.quick for factor in target.factors))
    key = structure(target)
    if key not in _compiled:
        if len(_compiled) >= _MOST_COMPILED:
            del _compiled[next(iter(_compiled))]
        with (
            progress_bar("Compiling the model for NUTS, once for each structure", None, progress),
            warnings.catch_warnings(),
        ):
            # PyTensor's remarks on BLAS and on fusing loops are nothing that a user can act on.
            warnings.filterwarnings("ignore", message=".*BLAS|Loop fusion failed")
            model = pymc_model(target, pointwise=False)
            # Numba compiles the density. What else nutpie builds runs once at most, and needs no C compiler.
            with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
                compiled = nutpie.compile_pymc_model(model, var_names=[])
            _compiled[key] = compiled, [variable.name for variable in model.value_vars]
    compiled, columns = _compiled[key]
    functions = compiled.logp_func, compiled.expand_func
    used = {shared.name for function in functions for shared in function.get_shared()}
    numbers = {variable_name(name): value for name, value in inputs(target).items()}
    compiled = compiled.with_data(**{name: value for name, value in numbers.items() if name in used})

    def start(seed: int) -> Floats:
        offset = peak.basis @ np.random.default_rng(seed).uniform(-1.5, 1.5, target.size)
        # A chain that starts far down a cliff never leaves it.
        z = peak.point[:, None] + offset[:, None] * [1, 0.3, 0.03, 0]
        return z[:, np.argmax(target.log_density(z) > peak.value - 100)].copy()

    return dataclasses.replace(compiled, initial_point_func=start), columns


def _sample(
    compiled: Any, columns: list[str], seed: int, length: int, **options: Any
) -> tuple[Floats, dict[str, Any]]:
    import nutpie

    options |= {"draws": length, "seed": seed % 2**63}
    sampler = nutpie.sample(compiled, return_raw_trace=True, blocking=False, **options)
    try:
        # A blocking run would swallow Ctrl-C and hand back a stump of the chains.
        draws, stats = sampler.wait().get_arrow_trace()
    except BaseException:
        sampler.cancel()
        raise

    def column(batches: Any, name: str) -> Any:
        return np.array([np.asarray(batch.column(name))[-length:] for batch in batches])

    z = np.array([column(draws, name) for name in columns])
    return z, {new: column(stats, old) for old, new in _STATS.items()}
