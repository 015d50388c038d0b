"""Tanh-sinh quadrature over a probability, reaching far into both tails."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bayescens.arrays import Floats

_REACH = 5.25  # tail probabilities of exp(-299)


@dataclass(frozen=True)
class UnitRule:
    """Nodes p in (0, 1), held as log p and log(1 - p), with log weights that sum to one."""

    log_p: Floats
    log_q: Floats
    log_weight: Floats

    def log_sum(self, log_terms: Floats) -> tuple[Floats, Floats]:
        """The log of a sum over the first axis, infinite where it diverges, and its relative error."""
        top = log_terms.max(axis=0)
        terms = np.exp(log_terms - np.where(np.isfinite(top), top, 0))
        total = terms.sum(axis=0)
        coarse = np.nan_to_num(np.abs(2 * terms[::2].sum(axis=0) / total - 1))
        unfinished = np.maximum(terms[0], terms[-1]) > 1e-5 * total
        # Halving the step of this rule about squares its error.
        error = np.where(unfinished, 0.0, coarse**1.5)
        return np.where(unfinished | (top == np.inf), np.inf, top + np.log(total)), error

    def sum(self, terms: Floats) -> tuple[Floats, Floats]:
        """The same for a sum of signed terms."""
        total, size = terms.sum(axis=0), np.abs(terms).sum(axis=0)
        coarse = np.nan_to_num(np.abs(2 * terms[::2].sum(axis=0) - total) / size)
        unfinished = np.maximum(np.abs(terms[0]), np.abs(terms[-1])) > 1e-5 * size
        return np.where(unfinished, np.inf, total), np.where(unfinished, 0.0, coarse**1.5)


@cache
def unit_rule(step: float) -> UnitRule:
    """The rule with this step."""
    u = np.arange(-_REACH, _REACH + step / 2, step)
    log_odds = np.pi * np.sinh(u)
    log_p, log_q = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    log_weight = log_p + log_q + np.log(np.cosh(u))
    return UnitRule(log_p, log_q, log_weight - np.logaddexp.reduce(log_weight))
