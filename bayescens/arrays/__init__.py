"""The array namespaces in which a formula, written once, is evaluated."""

from bayescens.arrays.namespace import Array, Floats, Namespace, log_ratio, where_used
from bayescens.arrays.numeric import NUMPY

__all__ = ["NUMPY", "Array", "Floats", "Namespace", "log_ratio", "where_used"]
