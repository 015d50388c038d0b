"""The PyTensor namespace, in which formulas become differentiable graphs."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescens.arrays import Namespace


class _InDoublePrecision:
    """PyTensor's functions. Left alone, they would take log(2) in single precision."""

    def __getattr__(self, name: str) -> Any:
        function = getattr(pt, name)
        return lambda *args: function(*(np.float64(x) if type(x) in (int, float) else x for x in args))


class PytensorNamespace(Namespace, elementary=_InDoublePrecision(), special=_InDoublePrecision()):
    """Formulas as PyTensor graphs."""

    symbolic = True


PYTENSOR = PytensorNamespace()
"""The namespace in which formulas become graphs."""
