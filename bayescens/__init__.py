"""Bayesian analysis of censored life tests."""

import importlib
from typing import Any

from bayescens import datasets, families, losses, priors, schemes
from bayescens.classical import Fit, aalen_johansen, kaplan_meier, total_time_on_test, turnbull
from bayescens.covariates import Steps
from bayescens.data import LifeData
from bayescens.errors import AccuracyWarning, DataError, ModelError, NoEstimateError
from bayescens.families import Family, Parameter
from bayescens.io.export import export
from bayescens.io.reading import read
from bayescens.io.report import report
from bayescens.io.storage import load, save
from bayescens.model import Model
from bayescens.posterior import Marginal, Posterior
from bayescens.schemes.samples import pool
from bayescens.studies.calibration import calibrate
from bayescens.studies.checks import ks_test, predictive_check
from bayescens.studies.comparison import compare
from bayescens.studies.methods import compare_methods
from bayescens.studies.power_scaling import power_scaling
from bayescens.studies.prior_checks import prior_conflict, prior_predictive
from bayescens.studies.sensitivity import sensitivity
from bayescens.studies.simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "DataError",
    "Family",
    "Fit",
    "LifeData",
    "Marginal",
    "Model",
    "ModelError",
    "NoEstimateError",
    "Parameter",
    "Posterior",
    "Steps",
    "aalen_johansen",
    "calibrate",
    "compare",
    "compare_methods",
    "datasets",
    "export",
    "families",
    "kaplan_meier",
    "ks_test",
    "load",
    "losses",
    "pool",
    "power_scaling",
    "predictive_check",
    "prior_conflict",
    "prior_predictive",
    "priors",
    "read",
    "report",
    "save",
    "schemes",
    "sensitivity",
    "simulate",
    "total_time_on_test",
    "turnbull",
]


def __getattr__(name: str) -> Any:
    # These two load Matplotlib and PyMC, which take seconds.
    if name in ("plots", "pymc"):
        return importlib.import_module(f"bayescens.{name}")
    raise AttributeError(f"module 'bayescens' has no attribute {name!r}")
