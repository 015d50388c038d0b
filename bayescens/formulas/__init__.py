"""Formulas such as ``arrhenius(celsius) * log(volts)``. Their text is interpreted, and never run."""

from bayescens.formulas.names import Spellings, respelt, spelt, variable_name
from bayescens.formulas.predictor import Predictor, in_row, predictor
