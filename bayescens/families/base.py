"""The base class of lifetime families."""

from typing import Any

import numpy as np

from bayescens.errors import ModelError
from bayescens.families.definition import Definition
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import checked_values
from bayescens.families.validation import validate


class Family(Definition):
    """A lifetime family, written once for NumPy and PyTensor.

    A subclass sets `name` and `parameters`, and defines at least one of `log_survival`, `log_cdf`,
    `cumulative_hazard`, `survival` and `cdf`, each as ``(self, xp, t, **parameters)``. Their values count
    only inside the support. Everything else is derived, and may be defined for speed or precision:

    - ``log_density(self, xp, t, **parameters)``, and ``density`` and ``log_hazard`` the same way
    - ``inverse_log_survival(self, xp, log_p, **parameters)`` or ``inverse_log_cdf`` the same way, or
      ``quantile(self, xp, p, **parameters)``
    - ``mean(self, xp, **parameters)``, infinite where there is none

    Where they depend on arguments, such as another family, set `name` and `parameters` in ``__init__``.
    Call a family with its parameters to get a `Distribution`:

    >>> from bayescens import Parameter
    >>> class Akash(Family):
    ...     name = "akash"
    ...     parameters = (Parameter("theta"),)
    ...
    ...     def cumulative_hazard(self, xp, t, theta):
    ...         return theta * t - xp.log1p(theta * t * (theta * t + 2) / (theta**2 + 2))
    >>> round(float(Akash()(theta=2).mean()), 6)
    0.833333
    """

    def __call__(self, **values: Any) -> Distribution:
        """The distribution with these parameter values. Arrays broadcast."""
        validate(self)
        life = Distribution(self, checked_values(self.parameters, values))
        if not np.all(life.support[0] < life.support[1]):
            raise ModelError(f"the support of {life!r} is empty. Its upper end must lie above its lower end.")
        return life

    def __eq__(self, other: object) -> bool:
        try:
            return type(other) is type(self) and vars(other) == vars(self)
        except ValueError:  # they hold arrays, which are not the same ones
            return False

    def __hash__(self) -> int:
        return hash((type(self), self.name, *self.parameters))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(p.name for p in self.parameters)})"
