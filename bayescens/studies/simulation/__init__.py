"""Monte Carlo studies of estimators."""

from bayescens.studies.simulation.study import Study, simulate
