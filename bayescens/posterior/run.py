"""What an engine found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.posterior.joint import Joint
from bayescens.support.text import Facts
from bayescens.target.conflict import gross_conflicts


@dataclass(frozen=True, eq=False)
class Run:
    """One run of an engine: the part of a `Posterior` that the other packages read."""

    joint: Joint
    method: str
    diagnostics: dict[str, Any]
    log_evidence: float | None
    """Where the engine gives it. An improper prior's constant is taken as 1."""
    seed: int | None
    sample_stats: dict[str, np.ndarray]

    @cached_property
    def conflicts(self) -> dict[str, str]:
        """A sentence for each parameter whose prior the data plainly contradict."""
        return {
            name: f"the data contradict the prior {self.joint.target.priors[name]} on {name}. Check its unit."
            for name in gross_conflicts(self.joint.target)
        }

    @property
    def warnings(self) -> Facts:
        """The engine's warnings, as labelled lines."""
        return [("Warning", fault) for fault in self.diagnostics.get("warnings", ())]

    @property
    def accuracy(self) -> str:
        """The engine and its diagnostics in one line."""
        found = self.diagnostics
        if "nodes" in found:
            return f"quadrature on {found['nodes']:,} nodes, relative error below {found['error']:.1g}"
        runs = f" in {found['runs']} runs" if "runs" in found else ""
        parts = [f"{found['draws']:,} draws{runs}", f"effective size {found['ess']:,.0f}"]
        forms = {"r_hat": "R-hat {:.3f}", "divergences": "{} divergences", "pareto_k": "Pareto k {:.2f}"}
        parts += [form.format(found[key]) for key, form in forms.items() if key in found]
        if "surrogate_degree" in found:
            parts.append(f"density from a checked polynomial of degree {found['surrogate_degree']}")
        if "acceptance" in found:
            parts.append("acceptance " + " and ".join(f"{rate:.0%}" for rate in found["acceptance"].values()))
        steps = ", then ".join(found.get("escalation", ()))
        escalation = f". Importance sampling escalated to {steps}" if steps else ""
        return f"{self.method}, seed {self.seed}: {', '.join(parts)}{escalation}"
