"""What a formula is given in place of an array, so that each of its operations can be followed."""

import operator
from collections.abc import Callable
from typing import Any

ARITHMETIC = {"plus": operator.add, "gap": operator.sub, "times": operator.mul, "over": operator.truediv}
TESTS = {"less": operator.lt, "at_most": operator.le, "both": operator.and_, "either": operator.or_}


def operation(name: str, reflected: bool = False) -> Callable[..., Any]:
    """An operator that hands its operands to the proxy's namespace under this name."""
    if reflected:
        return lambda self, other: self.xp.step(name, other, self)
    return lambda self, *others: self.xp.step(name, self, *others)


class Proxy:
    """Stands for an array. A subclass has a namespace `xp`, whose method `step` does each operation."""

    # This makes NumPy hand mixed arithmetic over to this class, and refuse its own functions.
    __array_ufunc__ = None

    def __array__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"a {type(self).__name__} is not a NumPy array")

    __add__, __radd__ = operation("plus"), operation("plus", True)
    __sub__, __rsub__ = operation("gap"), operation("gap", True)
    __mul__, __rmul__ = operation("times"), operation("times", True)
    __truediv__, __rtruediv__ = operation("over"), operation("over", True)
    __pow__, __rpow__ = operation("power"), operation("power", True)
    __lt__, __gt__ = operation("less"), operation("less", True)
    __le__, __ge__ = operation("at_most"), operation("at_most", True)
    __abs__ = operation("abs")

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self
