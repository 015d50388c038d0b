"""A log posterior that knows its modes."""

from functools import cached_property

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.grid import MOST_DIMENSIONS
from bayescens.numerics.optimize import Peak, search_lattice
from bayescens.target.density import Density
from bayescens.target.modes import find_modes

_MOST_TERMS = 1000


class Target(Density):
    """A `Density` and its modes: all that an engine sees of a model."""

    @cached_property
    def peak(self) -> Peak:
        """The mode of the free coordinates, and the curvature there."""
        if len(self.blocks) > 1:
            from scipy.linalg import block_diag

            point, value, basis, converged = zip(*(block.peak for block in self.blocks), strict=True)
            return Peak(np.concatenate(point), np.sum(value), block_diag(*basis), np.all(converged))  # type: ignore[arg-type]
        return self.modes[0]

    @property
    def modes(self) -> list[Peak]:
        """A block's modes, heaviest first."""
        return self._modes[0]

    @property
    def fits_a_grid(self) -> bool:
        """Whether every block has few enough parameters for quadrature, and no wall through its mass."""
        return all(block.size <= MOST_DIMENSIONS and not block.has_overlapping_parts for block in self.blocks)

    @cached_property
    def has_overlapping_parts(self) -> bool:
        """Whether the order in which the prior holds some parts may cut through the posterior."""
        if not self.orderings:
            return False
        around = self.peak.point[:, None] + self.peak.basis @ search_lattice(self.size)
        point = self.at(around)
        with np.errstate(all="ignore"):
            is_cut = any((each.log_prior(point) == -np.inf).any() for each in self.orderings)
        return is_cut or self.has_several_modes

    @property
    def suits_a_grid(self) -> bool:
        """Whether quadrature is quick too. There may be creases, an order of parts, or too many terms."""
        return self.fits_a_grid and not any(
            (block.size > 1 and (block.is_creased or block.orderings))
            or (block.size > 2 and block._is_costly)
            for block in self.blocks
        )

    @property
    def _is_costly(self) -> bool:
        return sum(sample.size for sample in self.samples if sample.life.formulas) > _MOST_TERMS

    @property
    def is_creased(self) -> bool:
        """Whether the data bound an end of the support, free or held, at a place that coefficients move."""
        ends = [p for p in self.parameters.values() if p.ends and self.fixed.get(p.name) != 0]
        return bool(self.coefficients) and any(factor.has_limit(p) for factor in self.factors for p in ends)

    @property
    def has_several_modes(self) -> bool:
        """Whether any block has more than one mode that holds mass."""
        return any(len(block.modes) > 1 for block in self.blocks)

    @property
    def mode_without_priors(self) -> Floats:
        """Where a block's mode would be without the user's priors."""
        return self._modes[1]

    @cached_property
    def _modes(self) -> tuple[list[Peak], Floats]:
        return find_modes(self)
