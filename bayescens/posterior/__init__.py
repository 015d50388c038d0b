"""Posteriors, their marginals and their predictions."""

from bayescens.posterior.joint import Joint
from bayescens.posterior.marginal import (
    Constant,
    Marginal,
    centre_and_hpd,
    is_moved_by_defaults,
    silent_on_defaults,
)
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.result import Posterior, run_of
from bayescens.posterior.reweighting import reweighted
from bayescens.posterior.tables import as_frame, joined, marked, summary_row
from bayescens.posterior.watching import pull_of_defaults
from bayescens.posterior.weights import Weights
