"""Lives that depend on covariates: their formulas, their likelihood and the conditions asked about."""

from bayescens.conditions.building import Formulas, formulas_of, life_under
from bayescens.conditions.regression import Regression, likelihood_of
from bayescens.conditions.stating import at_condition, extrapolation
