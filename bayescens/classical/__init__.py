"""Estimates that use no prior: maximum likelihood, maximum spacing, least squares, and empirical curves."""

from bayescens.classical.criteria import METHODS, MLE
from bayescens.classical.estimates import exact_distribution, refitted
from bayescens.classical.fit import Fit
from bayescens.classical.nonparametric import (
    Steps,
    aalen_johansen,
    empirical,
    kaplan_meier,
    total_time_on_test,
    turnbull,
)
from bayescens.classical.quantity import FittedQuantity, table_interval
from bayescens.classical.solution import Solution, solve, within_domains, without_priors
from bayescens.classical.surface import smooth_reach
