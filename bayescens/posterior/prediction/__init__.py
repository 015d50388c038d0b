"""Predictions for the units that were not seen to fail, and for new ones."""

from bayescens.posterior.prediction.questions import Predictions
