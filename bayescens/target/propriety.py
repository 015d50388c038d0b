"""Whether a posterior exists."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.target.target import Target

_FAR = np.array([100.0, 300.0, 1e3, 1e4])


def check_proper(target: Target) -> None:
    """Raise a ModelError where a tail of the posterior has infinite mass.

    Only an improper prior, or a density that is infinite at the end of its support, can cause that. The
    mass may rise again far from the mode, where no engine would look, so those tails are probed directly.
    """
    for block in target.blocks:
        if block.peak.value == -np.inf:
            raise ModelError(
                "the data are impossible at the fixed parameter values. Change them, or free one."
            )
        for axis, name in enumerate(block.names):
            ends = block.parameters[name].ends
            sides = [1, -1] if not block.proper else {"upper": [-1], "lower": [1], None: []}[ends]
            for side in sides:
                if _tail_diverges(block, axis, side):
                    raise improper_posterior(block, name, side)
        if not block.proper and not block.peak.converged and not block.kinks():
            raise improper_posterior(block)


def _tail_diverges(block: Target, axis: int, side: int) -> bool:
    others = block.size - 1
    offsets: Floats = np.zeros((0, 1))
    if others > 3:
        offsets = 6 * np.random.default_rng(0).standard_normal((others, 5000))
    elif others:
        scan = np.linspace(-15, 15, (61 if block.proper else 241, 31, 15)[others - 1])
        offsets = np.array(np.meshgrid(*[scan] * others)).reshape(others, -1)
    z = np.repeat(np.insert(offsets, axis, 0, axis=0)[:, None], len(_FAR), axis=1)
    z[axis] = side * _FAR[:, None]
    z += block.peak.point[:, None, None]
    # The mass for each factor of e in distance. In a tail that can be integrated, it falls.
    log_mass = np.logaddexp.reduce(block.log_density(z), axis=1) + np.log(_FAR)
    log_mass = log_mass[np.isfinite(log_mass)]
    return len(log_mass) > 1 and log_mass[-1] > log_mass[-2] - 0.2


def improper_posterior(block: Target, name: str | None = None, side: int = 0) -> ModelError:
    """The error for a posterior with infinite mass, with its cause and its cure."""
    samples, where = [sample.data for sample in block.samples], ""
    if name is not None:
        end = block.range_of(name)[side > 0]
        where = f": its mass is infinite as {name} goes to {end:g}"
        ties = sum(int(data.count[data.is_failure & (data.lower == end)].sum()) for data in samples)
        if block.names.index(name) in block.limited and block.proper:
            return ModelError(
                f"the posterior is improper: its mass is infinite as {name} nears the data, because failures "
                "are tied there and the density can be infinite at the end of its support.\nEnter rounded "
                "times as intervals, with LifeData(lower, upper)."
            )
        if ties and block.parameters[name].ends:
            return ModelError(
                f"the posterior is improper{where}, because {ties} failures are tied there and the "
                "density can be infinite at the end of its support.\nEnter rounded times as "
                "intervals, with LifeData(lower, upper)."
            )
    improper = [f"{block.priors[n]} on {n}" for n in block.names if not block.priors[n].proper]
    if not improper:
        return ModelError(
            f"the posterior cannot be integrated{where}. Use tighter priors, or check the family."
        )
    empty = samples and all(data.n_survivors == data.n for data in samples)
    cause = "With no failures, the data" if empty else "These data"
    return ModelError(
        f"the posterior is improper{where}. {cause} cannot make up for the improper prior "
        f"({', '.join(improper)}).\nUse a proper prior, such as a gamma."
    )
