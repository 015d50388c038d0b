"""The array namespaces in which a formula, written once, is evaluated."""

from bayescens.arrays.edges import Edge, indexed, with_edges
from bayescens.arrays.namespace import (
    Array,
    Floats,
    Namespace,
    exceeds,
    log_ratio,
    log_sum,
    where_used,
    without_gradient,
)
from bayescens.arrays.numeric import NUMPY
