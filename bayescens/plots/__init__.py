"""Plots of data, posteriors and studies. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayescens.plots.causes import incidence
from bayescens.plots.contours import joint
from bayescens.plots.curves import hazard, survival, total_time_on_test
from bayescens.plots.densities import marginal, prior_posterior
from bayescens.plots.misfit import residuals
from bayescens.plots.paper import probability_paper
from bayescens.plots.stress import life_stress
from bayescens.plots.studies import calibration, sensitivity, study
from bayescens.plots.units import timeline

__all__ = [
    "calibration",
    "hazard",
    "incidence",
    "joint",
    "life_stress",
    "marginal",
    "prior_posterior",
    "probability_paper",
    "residuals",
    "sensitivity",
    "study",
    "survival",
    "timeline",
    "total_time_on_test",
]
