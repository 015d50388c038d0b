"""Parameter values that carry their exact distances from their bounds.

A value within exp(-200) of a bound rounds to it, so that distance travels with the value, and ``xp.log``,
``xp.gap`` and ``xp.log_gap`` read it. Operators give plain values. The functions here keep the edges.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy array or a PyTensor variable."""


class Edge(NamedTuple):
    """A bound of a value, the log of the value's distance from it, and whether the value lies above it."""

    bound: Array
    log_distance: Array
    above: bool

    @property
    def is_zero(self) -> bool:
        """Whether the bound is 0, so that the log distance is the value's own log."""
        return self.above and isinstance(self.bound, float) and self.bound == 0


class _Number(np.float64):
    """A number with edges."""


class _Numbers(np.ndarray):
    """A read-only array with edges. Nothing made from it inherits them, so they cannot go stale."""

    __array_priority__ = -1.0

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __reduce__(self) -> Any:
        return with_edges, (np.asarray(self), edges_of(self))

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented  # so that `scale *= 2` in a formula makes a new array

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _not_in_place


def with_edges(value: Array, edges: Iterable[Edge]) -> Array:
    """The same value, carrying these edges."""
    if not (edges := tuple(edges)):
        return value
    if isinstance(value, np.ndarray):
        value = value.view(_Numbers)
        value.setflags(write=False)
    else:
        value = _Number(value) if isinstance(value, float) else value.copy()
    value.edges = edges  # not in a variable's tag, which PyTensor copies into graphs with other inputs
    return value


def edges_of(value: Array) -> tuple[Edge, ...]:
    """The edges that a value carries, if any."""
    return getattr(value, "edges", ())


def edge_between(high: Array, low: Array) -> tuple[Edge, Array] | None:
    """An edge of either value that faces the other, and the rest of the way from its bound."""
    for edge in edges_of(high):
        if edge.above:
            return edge, edge.bound - low
    for edge in edges_of(low):
        if not edge.above:
            return edge, high - edge.bound
    return None


def shifted(value: Array, amount: Array) -> Array:
    """``value + amount`` with its edges. Each bound is rounded as ``bound + amount`` is."""
    return with_edges(value + amount, (e._replace(bound=e.bound + amount) for e in edges_of(value)))


def scaled(xp: Any, value: Array, factor: Array) -> Array:
    """``value * factor`` with its edges, for a positive factor. Each bound is rounded as the product is."""
    edges = (
        Edge(0.0 if e.is_zero else e.bound * factor, e.log_distance + xp.log(factor), e.above)
        for e in edges_of(value)
    )
    return with_edges(value * factor, edges)


def indexed(xp: Any, value: Array, key: Any, shape: Any = None) -> Array:
    """``value[key]`` with its edges, after broadcasting to any `shape`. A single number stays as it is."""
    shape = getattr(value, "shape", ()) if shape is None else shape

    def part(x: Array) -> Array:
        if not getattr(x, "ndim", 0):
            return x
        return (xp._library.broadcast_to(x, shape) if xp.symbolic or x.shape != shape else x)[key]

    return with_edges(part(value), (Edge(part(b), part(log), above) for b, log, above in edges_of(value)))
