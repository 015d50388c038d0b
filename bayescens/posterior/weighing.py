"""Randomised quasi-Monte Carlo importance sampling, which goes on until its runs agree."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.errors import ModelError
from bayescens.numerics.adaptation import first_proposal, mixed_proposal
from bayescens.numerics.optimize import LogDensity
from bayescens.numerics.pareto import has_heavy_tail, pareto_k
from bayescens.numerics.proposal import Draws, Proposal
from bayescens.numerics.scouts import neglected_points
from bayescens.numerics.sobol import Scrambles
from bayescens.numerics.surrogate import checked_surrogate
from bayescens.posterior.exploring import starting_modes
from bayescens.posterior.precision import WANTED_SIZE, effective_draws
from bayescens.posterior.weights import RUNS, Weights
from bayescens.target import Target

_SOUND_K, _WORST_K = 0.5, 0.7
_FIRST_DRAWS, _MOST_AT_FIRST, _MOST_DRAWS = 2**14, 2**16, 2**20
# The parts of each mixture in turn, and the most draws that it gets before the next is tried.
_MIXTURES = ((4, 2**17), (12, 2**18), (24, _MOST_DRAWS))
_WELL_FITTED = 0.6  # Kish's effective size, as a share of the draws
_RICH = 12  # parts of a mixture
_COSTLY = 1000  # terms of a likelihood, from which a surrogate is tried
_MARGIN = 1.1  # for stopping on an error that happens to be small


@dataclass(eq=False)
class Weighed:
    """Runs of draws from one proposal, end to end."""

    proposal: Proposal
    draws: Draws
    lengthened: bool = False
    modes: int = 0
    """How many modes the proposal started from, where it was free to adapt to them."""
    surrogate_degree: int = 0
    """Of the polynomial that stood in for the density, if one did."""

    @property
    def steps(self) -> list[str]:
        """What was done because one t and the first draws did not serve."""
        parts = len(self.proposal.parts) - 1
        return [f"a mixture of {parts} t's"] * (parts > 1) + ["more points"] * self.lengthened

    @property
    def size(self) -> int:
        return len(self.draws.log_ratios)

    @cached_property
    def weights(self) -> Weights:
        if not np.isfinite(self.draws.log_ratios).any():
            raise ModelError(
                "the data are impossible at every importance draw. Narrow the scales, or raise draws."
            )
        return Weights.equal(self.size, runs=RUNS).tilted(self.draws.log_ratios)

    @cached_property
    def ess(self) -> float:
        """The number of independent draws that would be as accurate."""
        return effective_draws(self.draws.z, self.weights)

    @cached_property
    def pareto_k(self) -> float:
        return pareto_k(self.weights.plain)

    @property
    def is_dominated(self) -> bool:
        """Whether a few draws weigh so much that the errors mean little."""
        return has_heavy_tail(self.weights.plain, _WORST_K)

    @property
    def is_enough(self) -> bool:
        return self.ess >= _MARGIN * WANTED_SIZE and not has_heavy_tail(self.weights.plain, _SOUND_K)

    @property
    def log_evidence(self) -> float:
        best = self.draws.log_ratios.argmax()
        return float(self.draws.log_ratios[best] - self.weights.log[best]) - math.log(self.size)

    @property
    def log_evidence_error(self) -> float:
        return self.weights.error(self.weights.plain - 1 / self.size)


def weigh_exactly(
    log_density: LogDensity, proposal: Proposal, size: int, rng: np.random.Generator
) -> Weighed:
    """Just this many draws. Where the runs cannot be equal, the first ones have a draw more."""
    lengths = np.diff(Weights.equal(size, runs=RUNS).run_starts, append=size)
    uniform = _scrambles(proposal, rng).points(0, int(lengths[0]))
    return Weighed(
        proposal, proposal.weigh(log_density, uniform[:, np.arange(lengths[0]) < lengths[:, None]])
    )


def weigh_until_accurate(
    log_density: LogDensity,
    proposal: Proposal,
    rng: np.random.Generator,
    least: int = 0,
    most: int = _MOST_DRAWS,
) -> Weighed:
    """Lengthen the runs until they are accurate, or plainly will not be within `most` draws."""
    scrambles, length = _scrambles(proposal, rng), _whole_nets(max(least, _FIRST_DRAWS))
    draws = proposal.weigh(log_density, scrambles.points(0, length))
    found = Weighed(proposal, _end_to_end(draws))
    while not found.is_enough and found.size < most:
        needed = found.size * _MARGIN * WANTED_SIZE / found.ess
        # Draws that lack only a lighter tail, or lack very much, are better spent on another proposal.
        if (needed < found.size and not found.is_dominated) or (needed > 1.5 * most and most < _MOST_DRAWS):
            break
        longer = _whole_nets(min(max(0.9 * needed, found.size + 1), 4 * found.size, most))
        more = proposal.weigh(log_density, scrambles.points(length, longer))
        draws = Draws(*(np.concatenate(pair, axis=-1) for pair in zip(draws, more, strict=True)))
        length, found = longer, Weighed(proposal, _end_to_end(draws), lengthened=True)
    return found


def weigh(target: Target, rng: np.random.Generator, least: int = 0) -> Weighed:
    """At least this many draws, from ever richer proposals until they are accurate or none is left."""
    modes, surrogate = starting_modes(target, rng), None
    if len(modes) == 1 and sum(factor.quick.size for factor in target.factors) >= _COSTLY:
        surrogate = checked_surrogate(target.log_density, target.peak, rng)
    log_density = surrogate or target.log_density
    proposal = first_proposal(log_density, modes, rng)
    found = weigh_until_accurate(log_density, proposal, rng, least, _MOST_AT_FIRST)
    for parts, most in _MIXTURES:
        if found.is_enough and not _neglects_mass(log_density, found, rng):
            break
        proposal = mixed_proposal(log_density, proposal, max(parts, 2 * len(modes)), rng, found.draws)
        # A short run may look accurate only because it has not yet met the heavy weights that the last did.
        found = weigh_until_accurate(log_density, proposal, rng, max(least, most // 4), most)
    found.modes, found.surrogate_degree = len(modes), surrogate.degree if surrogate else 0
    return found


def _neglects_mass(log_density: LogDensity, found: Weighed, rng: np.random.Generator) -> bool:
    """Whether scouts find mass that every run has missed. A density that one t fits well is spared them."""
    parts = len(found.proposal.parts) - 1
    # A rich mixture has followed its scouts already, and in many dimensions they always find some corner.
    if parts > _RICH or (parts == 1 and found.weights.effective_size > _WELL_FITTED * found.size):
        return False
    return neglected_points(log_density, found.proposal, found.draws, rng).size > 0


def _end_to_end(draws: Draws) -> Draws:
    return Draws(*(part.reshape(*part.shape[:-2], -1) for part in draws))


def _scrambles(proposal: Proposal, rng: np.random.Generator) -> Scrambles:
    return Scrambles(len(proposal.parts[0].centre) + 1, RUNS, rng)


def _whole_nets(size: float) -> int:
    """The least length of a run, of two or three equal nets, that gives this many draws."""
    power = 2 ** math.ceil(math.log2(size / RUNS))
    return 3 * power // 4 if 3 * power // 4 * RUNS >= size else power
