"""The usual slips in writing a family, found before it is used."""

import inspect
import re
import traceback
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from bayescens.arrays import NUMPY
from bayescens.arrays.dual import slope
from bayescens.errors import ModelError
from bayescens.families.definition import FORMULAS, OF_TIME, TAILS, Definition, written
from bayescens.families.parameter import Parameter, example_value

# Under these names a formula would be passed over in silence.
_OTHER_NAMES = {
    "pdf": "density",
    "logpdf": "log_density",
    "log_pdf": "log_density",
    "sf": "survival",
    "reliability": "survival",
    "logsf": "log_survival",
    "logcdf": "log_cdf",
    "ppf": "quantile",
    "hazard": "log_hazard, and return its logarithm",
}
# By identity, since a family that is a dataclass may have no hash.
_VALID: WeakValueDictionary[int, object] = WeakValueDictionary()


def validate(family: Definition) -> None:
    """Raise a ModelError for a family that cannot be evaluated in both NumPy and PyTensor."""
    if family._parts:
        return  # each part was validated as it came in
    owner = family if vars(family) else type(family)  # instances with nothing of their own are all alike
    if id(owner) in _VALID:
        return
    title = type(family).__name__
    _validate_declarations(family, title)
    for name, wanted in _OTHER_NAMES.items():
        if callable(getattr(family, name, None)):
            raise ModelError(
                f"{title}.{name} would never be called. Name it {wanted}. If it is a helper, name it _{name}."
            )
    if not written(family, *TAILS):
        raise ModelError(f"{title} needs one of these methods: {', '.join(TAILS)}.")
    for name in written(family, *FORMULAS):
        _validate_signature(family, name)
        _try_formula(family, name)
    _VALID[id(owner)] = owner


def _validate_declarations(family: Definition, title: str) -> None:
    declared = getattr(family, "parameters", None)
    if not isinstance(getattr(family, "name", None), str):
        raise ModelError(f'{title} needs a name. Add the line: name = "{title.lower()}"')
    if isinstance(declared, Parameter):
        raise ModelError(
            f"the parameters of {title} are not a tuple. A tuple of one needs a comma: "
            f'parameters = (Parameter("{declared.name}"),)'
        )
    if not isinstance(declared, tuple | list) or not all(isinstance(p, Parameter) for p in declared):
        raise ModelError(f'{title} needs a tuple of parameters, such as parameters = (Parameter("shape"),)')
    ends = [p.ends for p in declared if p.ends]
    if len({p.name for p in declared}) < len(declared) or len(set(ends)) < len(ends):
        raise ModelError(f"two parameters of {title} share a name or an end of the support.")


def _validate_signature(family: Definition, name: str) -> None:
    leading, names = ["xp", *filter(None, [FORMULAS[name]])], [p.name for p in family.parameters]
    try:
        bound = inspect.signature(getattr(family, name)).bind(*leading, **dict.fromkeys(names))
        swapped = any(bound.arguments.get(word, word) != word for word in leading)
        fault = "they are in the wrong order" if swapped else None
    except TypeError as error:
        fault = str(error)
    if fault:
        raise ModelError(
            f"the arguments of {type(family).__name__}.{name} do not fit its parameters ({fault}).\n"
            f"Write: def {name}({', '.join(('self', *leading, *names))})"
        )


@np.errstate(all="ignore")
def _try_formula(family: Definition, name: str) -> None:
    formula, label = getattr(family, name), f"{type(family).__name__}.{name}"
    values = {p.name: np.array([example_value(p, 0.4), example_value(p, 0.6)]) for p in family.parameters}
    half = np.full(2, 0.5)
    try:
        if name in OF_TIME:
            # Duals accept only arithmetic and the functions of xp, even where no derivative is taken.
            differentiated = name in TAILS and not written(family, "log_density")
            result = slope(formula, NUMPY, half, 1.0 if differentiated else None, **values)[0]
        else:
            result = formula(
                NUMPY, *{"p": [half], "log_p": [np.log(half)], None: []}[FORMULAS[name]], **values
            )
    except Exception as error:
        raise ModelError(_explained(label, formula, error)) from error
    if result is None:
        raise ModelError(f"{label} returns nothing. Put return before its formula.")


def _explained(label: str, formula: Callable[..., Any], error: Exception) -> str:
    source = getattr(getattr(formula, "__code__", None), "co_filename", None)
    lines = [frame.line for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    line, text = (lines[-1] if lines else None) or "", str(error)
    if "truth value" in text:
        cure = "It is given arrays, so use xp.where, xp.minimum or xp.maximum in place of if, min or max."
    elif "for ^" in text or "bitwise_xor" in text:
        cure = "Write a power with **, not ^."
    elif re.search(r"Dual(?!Namespace)|Python scalars", text):
        cure = (
            "Apply only arithmetic and the functions of xp to t and the parameters, as in xp.exp(-t). "
            "Those of NumPy (np.exp), math (math.exp) and SciPy cannot be differentiated or run in PyMC."
        )
    else:
        cure = text if isinstance(error, ModelError | AttributeError) else f"{type(error).__name__}: {text}"
    return f"{label} fails{f' at: {line}' if line else '.'}\n{cure}"
