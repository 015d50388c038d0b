"""Plans of life tests. Each checks what was seen, builds its likelihood and simulates itself."""

from bayescens.schemes.base import Scheme
from bayescens.schemes.checker import check
from bayescens.schemes.hybrid import AdaptiveProgressive, HybridTypeI, HybridTypeII, ProgressiveHybrid
from bayescens.schemes.inspection import IntervalInspection
from bayescens.schemes.joint import JointCensoring
from bayescens.schemes.progressive import (
    BinomialRemovals,
    Progressive,
    ProgressiveFirstFailure,
    UniformRemovals,
)
from bayescens.schemes.random_censoring import RandomCensoring
from bayescens.schemes.samples import Samples
from bayescens.schemes.single_stage import Complete, DoublyTypeII, LeftTypeII, TypeI, TypeII

__all__ = [
    "AdaptiveProgressive",
    "BinomialRemovals",
    "Complete",
    "DoublyTypeII",
    "HybridTypeI",
    "HybridTypeII",
    "IntervalInspection",
    "JointCensoring",
    "LeftTypeII",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "RandomCensoring",
    "Samples",
    "Scheme",
    "TypeI",
    "TypeII",
    "UniformRemovals",
    "check",
]

BY_KIND: dict[str, type[Scheme]] = {
    plan.kind: plan for plan in map(globals().__getitem__, __all__) if hasattr(plan, "kind")
}
"""The built-in schemes, by their names in model files."""
