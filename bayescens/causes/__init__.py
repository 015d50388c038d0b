"""Competing modes: the likelihood of failures with causes, and what is asked of one mode."""

from bayescens.causes.asking import has_marked_intervals, log_failing_from, mode_named, modes_in
from bayescens.causes.factors import (
    factors_of_data,
    likelihood_of_units,
    refuse_strange_causes,
    regressions_in,
)
from bayescens.causes.marked import MarkedLifetimes
