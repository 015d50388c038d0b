"""What Lindley's and Tierney and Kadane's approximations share: expectations, but no distribution."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayescens.arrays import Floats
from bayescens.engines.reference import FAR_TAIL, LEVELS, Reference, Rules
from bayescens.errors import NoEstimateError
from bayescens.losses import Estimable, Estimate, Loss, SquaredError
from bayescens.losses.base import bare_estimate
from bayescens.losses.texts import labelled_losses
from bayescens.posterior import Constant, as_frame, joined, marked
from bayescens.posterior.sway import SWAYED, with_firmer_defaults
from bayescens.support.text import Facts, Readable
from bayescens.target import Quantity, Questions, Target, WithPriors, ask, describe, labelled
from bayescens.target.quantities import extrapolation_note

if TYPE_CHECKING:
    import pandas as pd

_RADII = np.concatenate([np.arange(0.5, 4, 0.5), 4 * 1.25 ** np.arange(14), [200, 1000]])
BULK = 8.0  # a fall in the log density
# An estimate is materially out beyond either of the first two shares, and an sd or a risk beyond the third.
_OF_VALUE, _OF_SD, _OF_SPREAD = 0.05, 0.2, 0.07
RESTS_ON_TAIL = "the exact expectation is infinite, or rests on the far tail of the posterior"


@cache
def _rays(size: int) -> Floats:
    """Points along many directions from the origin, near and far."""
    oblique = np.random.default_rng(0).standard_normal((size, 6 * (size - 1)))
    directions = np.column_stack([np.eye(size), oblique])
    directions = np.column_stack([directions, -directions]) / np.tile(np.linalg.norm(directions, axis=0), 2)
    return np.column_stack([np.zeros(size), (directions[:, :, None] * _RADII).reshape(size, -1)])


class Probes:
    """A few points all over a posterior, which show a quantity's range and the weight of its tails.

    `fall` is how far the log density at each lies below the highest.
    """

    def __init__(self, target: Target, watches_defaults: bool) -> None:
        self.target, self.rules = target, Rules(target)
        self.firmer = with_firmer_defaults(target) if watches_defaults and target.defaulted else None
        self.z = target.peak.point[:, None] + target.peak.basis @ _rays(target.size)
        log_density = target.log_density(self.z)
        self.fall = log_density.max() - log_density

    @np.errstate(all="ignore")
    def tail_dominates(self, log_size: Floats) -> bool:
        """Whether a function of this size at each point has its mass in the far tail, or is infinite."""
        heights = log_size - self.fall
        bulk, tail = heights[self.fall < BULK], heights[(self.fall >= BULK) & (self.fall < FAR_TAIL)]
        return not (bulk.max() < np.inf and np.all(tail <= bulk.max()))


class Approximate(Estimable):
    """One quantity under an approximation. It has estimates, risks and their errors, and no intervals.

    Each number is the published formula's. One that is materially out comes with an AccuracyWarning.
    """

    def __init__(self, quantity: Quantity, probes: Probes) -> None:
        self.name, self._quantity, self._probes = quantity.name, quantity, probes
        self._probed = quantity.on(probes.target, probes.z)
        self._references: dict[int, Reference] = {}
        if quantity.parameter:
            self._range = probes.target.range_of(quantity.parameter)
        else:
            self._range = float(np.fmin.reduce(self._probed)), float(np.fmax.reduce(self._probed))

    def mean(self) -> float:
        """The approximate posterior mean."""
        return self.estimate(SquaredError())

    def sd(self) -> float:
        """The approximate posterior standard deviation."""
        return self._told("standard deviation", self._spread())

    def risk(self, loss: Loss) -> float:
        """The approximate posterior risk. Raises NoEstimateError where that comes out negative."""
        found = self._checked(self._formula_risk(loss), lambda exact: exact.least_risk(loss), is_spread=True)
        return self._told(f"{loss} risk", found)

    def error(self, loss: Loss | None = None) -> float:
        """About how far an estimate, by default the mean, lies from the exact Bayes estimate.

        It is the distance from a rough integral of the posterior, plus that integral's own error. It is
        infinite where the exact estimate is, or where that rests on the far tail.
        """
        return self._estimated(SquaredError() if loss is None else loss).error

    def __repr__(self) -> str:
        notes: list[str] = []
        mean = marked("mean", lambda: self._estimated(SquaredError()), notes)
        if not math.isnan(mean.value):
            notes.insert(0, f"approximate mean {mean.value:.5g}, error {mean.error:.2g}")
        return f"{self.name}: {'. '.join(notes)}"

    def _estimated(self, loss: Loss) -> Estimate:
        return self._checked(self._formula(loss), lambda exact: bare_estimate(exact, loss))

    def _spread(self) -> Estimate:
        variance = self._formula_risk(SquaredError())
        sd = variance._replace(value=math.sqrt(variance.value))
        return self._checked(sd, Reference._spread, is_spread=True)

    def _formula(self, loss: Loss) -> Estimate:
        found, (low, high) = super()._estimated(loss), self._range
        slack = 1e-12 * abs(found.value)
        if not (math.isfinite(found.value) and low - slack <= found.value <= high + slack):
            raise NoEstimateError(f"{self.name} has no {loss} estimate: {_impossible(found.value)}.")
        return found

    def _formula_risk(self, loss: Loss) -> Estimate:
        estimate = self._formula(loss)
        with self._naming(f"{loss} risk"):
            risk = self._risk_at(loss, estimate.value)
            if not risk >= 0:
                raise NoEstimateError(_impossible(risk))
        return estimate._replace(value=risk)

    def _checked(
        self, found: Estimate, measure: Callable[[Reference], Estimate], is_spread: bool = False
    ) -> Estimate:
        """A formula's value with its distance from a direct integral, refined until the verdict is plain.

        The formula's own doubt only explains a distance that proves material.
        """
        if found.error == math.inf:
            return found
        for level in range(LEVELS):
            reference = self._reference(level)
            exact = measure(reference)
            if not math.isfinite(exact.value):
                return Estimate(found.value, math.inf, RESTS_ON_TAIL)
            distance, margin = abs(found.value - exact.value), 3 * exact.error
            tolerance = _OF_SPREAD * exact.value if is_spread else _estimate_tolerance(reference, exact.value)
            allowed = max(tolerance, 1e-12 * abs(found.value))
            if distance + margin <= allowed or margin <= 0.3 * max(allowed, distance):
                break
        error, faults = distance + exact.error, []
        if not error <= allowed:
            out = f"is out by about {error:.2g}" if distance > margin else f"may be out by {error:.2g}"
            faults = [f"the approximation {out}", found.doubt]
        faults.append(self._probes.rules.blind_spot)
        if (firmer := self._probes.firmer) is not None:
            rival = measure(reference.under(firmer, self._probes.target))
            if abs(rival.value - exact.value) > 2 * allowed:
                return Estimate(found.value, error, SWAYED)
        doubt = ", and ".join(filter(None, faults))
        return Estimate(found.value, error, doubt and f"{doubt}. Use posterior()")

    def _reference(self, level: int) -> Reference:
        if level not in self._references:
            nodes = self._probes.rules[level]
            values = self._quantity.on(self._probes.target, nodes.z)
            self._references[level] = Reference(self.name, values, nodes)
        return self._references[level]

    def _is_positive(self, or_zero: bool) -> bool:
        near = self._probed[self._probes.fall < FAR_TAIL]
        return bool(np.all(near >= 0 if or_zero else near > 0))

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        raise NoEstimateError("a custom loss needs the whole posterior. Use posterior()")


def _estimate_tolerance(reference: Reference, exact: float) -> float:
    # A quantity of either sign may be near 0 by chance, where a share of its value means nothing.
    size = max(abs(exact), 2 * reference.spread) if reference.changes_sign else abs(exact)
    return min(_OF_VALUE * size, _OF_SD * reference.spread)


def _impossible(value: float) -> str:
    return f"the approximation gives {value:.5g}, which is impossible. Use posterior()"


class Approximation(Questions[Estimable], WithPriors, Readable):
    """Approximate posterior expectations, from `Model.lindley` or `Model.tierney_kadane`.

    Whatever is asked of it has `estimate(loss)`, `risk(loss)`, `error(loss)`, `mean()` and `sd()`, but no
    intervals. `method` names the approximation.
    """

    method: str
    _title: str
    _watches_defaults = True

    def __init__(self, target: Target) -> None:
        self._target = target
        self._probes: dict[tuple[int, ...], Probes] = {}

    def summary(self, quantities: Any = None, *, losses: Sequence[Loss | str] = ()) -> "pd.DataFrame":
        """A row for each free parameter, or for each of `quantities`: mean, sd, and each further loss.

        `error` is that of the mean. An estimate that is refused is NaN. A `note` column says why, and marks
        each number that is materially out.
        """
        further = {label: loss for label, loss in labelled_losses(losses).items() if loss != SquaredError()}
        rows = {}
        for label, question in labelled(self._usual_questions if quantities is None else quantities).items():
            notes: list[str] = []
            rows[label] = self._row(question, further, notes) | {"note": joined(notes)}
        return as_frame(rows, "quantity")

    def _row(self, question: Any, losses: dict[str, Loss], notes: list[str]) -> dict[str, Any]:
        row = dict.fromkeys(["mean", "sd", *losses, "error"], math.nan)
        try:
            answer = ask(self, question)
        except NoEstimateError as error:
            notes.append(f"No estimate: {error}")
            return row
        notes += filter(None, [extrapolation_note(answer)])
        row["mean"], row["error"], _ = marked("mean", partial(answer._estimated, SquaredError()), notes)
        for label, loss in losses.items():
            row[label] = marked(label, partial(answer._estimated, loss), notes).value
        if not math.isnan(row["mean"]):
            row["sd"] = marked("sd", answer._spread, notes).value
        return row

    def __iter__(self) -> Iterator[str]:
        return iter(self._target.parameters)

    def _unwatched(self) -> Self:
        """The same approximation, whose answers say nothing of the default priors."""
        twin = copy(self)
        twin._watches_defaults, twin._probes = False, {}
        return twin

    def _answer(self, quantity: Quantity) -> Estimable:
        key = quantity.blocks
        if quantity.parameter and quantity.parameter in self._target.fixed:
            return Constant(quantity.name, self._target.fixed[quantity.parameter])
        if quantity.is_constant or key not in self._probes:
            part = self._target.part(key)
            if quantity.is_constant or part.size == 0:
                return Constant(quantity.name, quantity.on(part, np.zeros((part.size, 1)))[0])
            self._probes[key] = Probes(part, self._watches_defaults)
        return self._approximate(quantity, self._probes[key])

    @abstractmethod
    def _approximate(self, quantity: Quantity, probes: Probes) -> Approximate: ...

    def _facts(self) -> Facts:
        return [*describe(self._target), ("Method", self._title)]

    def _table(self) -> Any:
        return self.summary()
