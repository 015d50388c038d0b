"""The front door: a family, data and priors."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from bayescens import families
from bayescens.classical import Fit, criteria
from bayescens.classical.fit import with_warnings
from bayescens.conditions import Formulas, life_under
from bayescens.data import LifeData, require_data
from bayescens.engines.approximation import Approximation
from bayescens.engines.choice import run_engine
from bayescens.engines.lindley import Lindley
from bayescens.engines.tierney_kadane import TierneyKadane
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.families.parameter import checked_values
from bayescens.formulas import respelt
from bayescens.life import Life, Point
from bayescens.posterior import Posterior
from bayescens.priors import LifeQuantile, Prior
from bayescens.support.arguments import Seed
from bayescens.support.doubts import warn_accuracy
from bayescens.support.text import html_facts, plain_facts
from bayescens.target import Target, WithPriors, build_target, check_proper, describe, with_default_priors

_CELLS = 2**20


class Model(WithPriors):
    """A lifetime family, the data of a life test, and a prior or a fixed value for each parameter.

    A parameter with neither gets a proper prior that is flat in its log wherever the data allow it to lie.

    Formulas tell how life depends on the data's covariates:

    - `life`, such as ``"arrhenius(celsius) + log(volts)"``, stretches time. A positive coefficient
      lengthens life. For competing modes, one formula stretches them all alike, and a dict such as
      ``{"wear": "log(volts)"}`` gives a mode coefficients of its own, as in ``wear:log(volts)``.
    - `effects`, such as ``{"shape": "design"}``, moves other parameters, on the log or logit scale.
    - `reference`, such as ``{"celsius": 85}``, is where the family's own parameters and their priors apply.
      By default that is the first level of a category, and the units' mean of a numeric term.

    A coefficient is named as its term is written, as in ``log(volts)``, ``design[new]`` and
    ``shape:design[new]``. Raises ModelError for a formula, a prior or a value that does not fit the data.

    >>> from bayescens import priors, schemes
    >>> data = schemes.TypeII(10, failures=3).observe([1, 2, 3])
    >>> model = Model("exponential", data, priors={"rate": priors.Gamma(2, rate=1)})
    >>> round(model.posterior()["rate"].mean(), 6)
    0.178571
    """

    def __init__(
        self,
        family: str | Family | type[Family],
        data: LifeData,
        priors: Mapping[str, Prior | LifeQuantile | str] | None = None,
        fixed: Mapping[str, float] | None = None,
        *,
        life: str | Mapping[str, str] | None = None,
        effects: Mapping[str, str] | None = None,
        reference: Mapping[str, float | str] | None = None,
    ) -> None:
        cure = "Make it with a scheme, as in schemes.Complete(n).observe(times), or with bayescens.read."
        require_data(data, cure)
        for name, given in (("priors", priors), ("fixed", fixed)):
            if not isinstance(given, Mapping | None):
                raise ModelError(f"{name} must be a dict by parameter name, not {given!r}.")
        law = life_under(
            families.get(family), data.covariates, data.count, Formulas(life, effects, reference)
        )
        self._as_stated = build_target(law, data, priors or {}, fixed or {})

    @cached_property
    def _target(self) -> Target:  # type: ignore[override]
        # Placing the default priors takes a search, which a classical fit need not pay for.
        return with_default_priors(self._as_stated)

    @np.errstate(all="ignore")
    def log_likelihood(self, **params: Any) -> Any:
        """The log-likelihood, without the scheme's combinatorial constant. Arrays broadcast."""
        target = self._as_stated
        values = checked_values(
            list(target.parameters.values()), {**target.fixed, **respelt(params, target.parameters)}
        )
        columns = np.broadcast_arrays(*values.values())
        total = np.zeros(columns[0].size)
        for factor in target.factors:
            step = max(1, _CELLS // factor.size)
            for part in (slice(start, start + step) for start in range(0, len(total), step)):
                flat = {name: column.flat[part] for name, column in zip(values, columns, strict=True)}
                total[part] += factor.log_likelihood(Point(flat))
        total = np.where(np.isnan(total), -np.inf, total)
        return total.reshape(columns[0].shape) if columns[0].ndim else float(total[0])

    def posterior(self, method: str = "auto", *, seed: Seed = None, **options: Any) -> Posterior:
        """The posterior by "quadrature", "nuts", "metropolis" or "importance".

        "auto" is quadrature for up to three coupled parameters, importance sampling for up to about ten, and
        NUTS beyond that, where importance sampling falls short, or given an option that only NUTS has. The
        options are:

        - quadrature: `tolerance`
        - nuts: `draws`, `tune`, `chains`, `target_accept`, `progress`
        - metropolis: `draws`, `tune`, `chains`, `thin`, `scales`, `progress`
        - importance: `draws`, `scales`

        Without `draws`, a sampler runs until its effective sample size passes 2,000.
        """
        return run_engine(self._proper_target, method, seed, options)

    def lindley(self) -> Approximation:
        """Lindley's approximation to the Bayes estimates. It needs a regular interior MLE."""
        return Lindley(self._proper_target)

    def tierney_kadane(self) -> Approximation:
        """Tierney and Kadane's approximation to the Bayes estimates. It needs no MLE."""
        return TierneyKadane(self._proper_target)

    def mle(self) -> Fit:
        """The maximum-likelihood fit, which ignores the priors.

        An estimate on an edge is that edge. Where the likelihood is unbounded, it is the interior local
        maximum. The fit's `notes` say so. Where a limit at infinity is higher, they say that, and so does an
        AccuracyWarning. Where there is no maximum, this raises NoEstimateError.

        >>> from bayescens import schemes
        >>> fit = Model("exponential", schemes.TypeII(10, failures=3).observe([1, 2, 3])).mle()
        >>> round(1 / fit.params["rate"], 6)
        9.0
        """
        return with_warnings(Fit(self._as_stated, criteria.MLE))

    def max_spacing(self) -> Fit:
        """The maximum-spacing fit, which often exists where the likelihood is unbounded."""
        return with_warnings(Fit(self._as_stated, criteria.MAX_SPACING))

    def least_squares(self) -> Fit:
        """The fit of the distribution function to i / (n + 1), or to Kaplan-Meier under censoring."""
        return with_warnings(Fit(self._as_stated, criteria.LEAST_SQUARES))

    def to_pymc(self) -> Any:
        """An ordinary PyMC model, on which ``pm.sample`` works as it is."""
        from bayescens.symbolic.model import pymc_model

        return pymc_model(self._proper_target)

    @cached_property
    def _proper_target(self) -> Target:
        check_proper(self._target)
        for caution in self._target.cautions:
            warn_accuracy(caution)
        return self._target

    def __repr__(self) -> str:
        return plain_facts(describe(self._target))

    def _repr_html_(self) -> str:
        return html_facts(describe(self._target))


def model_of(life: Life, data: LifeData, priors: Mapping[str, Any], fixed: Mapping[str, float]) -> Model:
    """The model of a life that is built already, and so keeps its reference and its levels on other data."""
    model = Model.__new__(Model)
    model._as_stated = build_target(life, data, priors, fixed)
    return model


def proper_target(model: Model) -> Target:
    """The model's target. Raises ModelError if its posterior does not exist."""
    return model._proper_target


def with_moderate_defaults(model: Model) -> Model:
    """The model with the moderate priors as its defaults, as in a study folder of format 1."""
    twin = copy(model)
    twin._target = model._as_stated
    return twin
