"""The lives of the units that plans put on test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescens.conditions import Formulas, life_under
from bayescens.covariates import Covariates, as_covariates, row_count
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.life import Life, Regressors
from bayescens.schemes.base import Scheme


def planned_life(family: Family, scheme: Scheme, formulas: Formulas) -> Life:
    """The life of a family under formulas, for the units that a plan puts on test."""
    covariates = scheme._covariates
    if covariates is None and (formulas.life or formulas.effects):
        raise ModelError(
            f"{scheme!r} sets no conditions for the formulas to read. Use schemes.Samples or JointCensoring."
        )
    covariates = covariates or as_covariates(None, 1)
    return life_under(family, covariates, np.ones(row_count(covariates)), formulas)


def planned_lives(family: Family, plans: Sequence[Scheme], formulas: Formulas) -> list[Life]:
    """A life for each plan. All have the first one's reference, so that a true value means one thing."""
    lives = [planned_life(family, plan, formulas) for plan in plans]
    for plan, life in zip(plans, lives, strict=True):
        if odd := {p.name for p in life.parameters} ^ {p.name for p in lives[0].parameters}:
            raise ModelError(
                f"only one of {plans[0]!r} and {plan!r} has the coefficient {min(odd)}, so one truth cannot "
                "serve both. Give the plans the same levels, and name the first of them in reference."
            )
    return [_measured_like(life, lives[0]) for life in lives]


def _measured_like(life: Life, first: Life) -> Life:
    if life.tested is None or life is first:
        return life
    origins = {
        coefficient.name: origin
        for formula in first.formulas
        for coefficient, origin in zip(formula.coefficients, formula.predictor.origin, strict=True)
    }

    def moved(formula: Regressors) -> Regressors:
        origin = np.array([origins[coefficient.name] for coefficient in formula.coefficients])
        return formula._replace(predictor=replace(formula.predictor, origin=origin))

    effects = {name: moved(formula) for name, formula in life.effects.items()}
    shifted = life.with_formulas({mode: moved(formula) for mode, formula in life.stretches.items()}, effects)
    return replace(shifted, tested=shifted.settings(life.tested.covariates))


def planned_conditions(plan: Scheme) -> Covariates | None:
    """The covariates of each unit, in the order of a simulated test's lives, if the plan sets any."""
    return plan._covariates
