"""A log posterior over free coordinates: all that an engine sees of a model."""

from bayescens.life import Point
from bayescens.numerics.coordinate import Coordinate
from bayescens.target.asking import NeedsPosteriorError, Question, ask, labelled
from bayescens.target.build import build_target, check_names, compose
from bayescens.target.defaults import with_default_priors
from bayescens.target.description import (
    OfData,
    WithPriors,
    describe,
    ignoring_defaults,
    target_of,
    whole_target,
)
from bayescens.target.prior_texts import as_prior, prior_text
from bayescens.target.propriety import check_proper, improper_posterior
from bayescens.target.quantities import Quantity, Questions
from bayescens.target.target import Target
