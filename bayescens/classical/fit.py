"""The result of a classical fit."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from bayescens.classical.criteria import LEAST_SQUARES, MAX_SPACING, MLE, small_groups_bias
from bayescens.classical.estimates import Estimates
from bayescens.classical.quantity import FittedQuantity, table_interval
from bayescens.classical.ranges import normal_quantile
from bayescens.classical.solution import within_domains
from bayescens.errors import ModelError, NoEstimateError
from bayescens.families import Distribution
from bayescens.formulas import Spellings
from bayescens.posterior import as_frame
from bayescens.support.arguments import Seed
from bayescens.support.doubts import warn_accuracy
from bayescens.support.text import Facts, Readable
from bayescens.target import (
    Point,
    Quantity,
    Question,
    Questions,
    Target,
    ask,
    describe,
    labelled,
    whole_target,
)
from bayescens.target.quantities import extrapolation_note

if TYPE_CHECKING:
    import pandas as pd


class Fit(Questions[FittedQuantity], Estimates, Readable):
    """A classical fit. Whatever is asked of it is a `FittedQuantity`.

    `method` is "mle", "max-spacing" or "least-squares", and `params` holds every parameter's value. At a
    condition, it holds those of the family there.
    """

    @property
    def distribution(self) -> Distribution:
        """The fitted lifetime distribution."""
        return self._target.life(Point(within_domains(self._target, self._whole.params)))

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood at the estimate, without the scheme's combinatorial constant."""
        if any(solution.failure for solution in self._solutions):
            return math.nan
        if self._method is MLE:
            return sum(solution.optimum.value for solution in self._solutions)
        blocks = tuple(range(len(self._solutions)))
        return self._whole._value_of(Quantity("log_likelihood", self._target.log_likelihood_at, blocks))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Every free parameter counts, on an edge or not."""
        return 2 * self._target.size - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units as the sample size."""
        return math.log(self.data.n) * self._target.size - 2 * self.log_likelihood

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, by free parameter."""
        import pandas as pd

        names = list(whole_target(self, "covariance").names)
        return pd.DataFrame(self._covariance, index=names, columns=names, copy=True)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each free parameter, from the observed information. NaN where it has none."""
        if not self._target.is_view:
            return super().standard_errors
        return {name: self[name].standard_error for name in self._usual_questions if name in self.params}

    @property
    def notes(self) -> tuple[str, ...]:
        """Each way in which this fit is irregular, in words. A regular fit has none."""
        notes = [bias[0].upper() + bias[1:] for bias in [_bias(self)] if bias]
        for solution in self._solutions:
            if solution.failure:
                notes.append(solution.failure)
            if solution.unbounded:
                notes.append(f"This is an interior local maximum: {solution.unbounded}.")
            if solution.surpassed:
                notes.append(f"This is only a local maximum: {solution.surpassed}.")
            others = " Other standard errors take it as known." if solution.optimum.basis.size else ""
            cost = "." if self._method is LEAST_SQUARES else f", so it has no Wald interval.{others}"
            notes += [words + cost for words in solution.edges.values()]
            if self._method is MAX_SPACING:
                notes += [
                    f"{name} ends the support, so its Wald interval may be poor. Prefer the bootstrap."
                    for name in solution.values
                    if self._target.parameters[name].ends
                    and name not in solution.edges
                    and not solution.failure
                ]
        return tuple(notes)

    def interval(
        self,
        quantity: Question,
        mass: float = 0.95,
        *,
        method: str = "wald",
        seed: Seed = None,
        replicates: int = 1000,
        progress: bool | None = None,
    ) -> tuple[float, float]:
        """A confidence interval for a parameter, or for a text such as ``"reliability(10)"``.

        See `FittedQuantity.interval` for the methods.
        """
        answer = ask(self, quantity)
        if not isinstance(answer, FittedQuantity):
            raise ModelError("for a function of the parameters, use fit.derive(function).interval().")
        return answer.interval(mass, method=method, seed=seed, replicates=replicates, progress=progress)

    def summary(self, quantities: Any = None, *, mass: float = 0.95) -> "pd.DataFrame":
        """A row for each free parameter, or each of `quantities`: estimate, se, and two intervals.

        `low` and `high` are the "transformed" interval, which stays in the quantity's range. `wald_low` and
        `wald_high` are the plain Wald interval, which may not.
        """
        half = normal_quantile(mass)
        rows = {}
        for label, question in labelled(self._usual_questions if quantities is None else quantities).items():
            try:
                answer = ask(self, question)
                value, error, note = answer.value, answer.standard_error, extrapolation_note(answer)
                low, high = table_interval(answer, mass)
            except NoEstimateError as refusal:
                value = error = low = high = math.nan
                note = str(refusal)
            ends = {"wald_low": value - half * error, "wald_high": value + half * error}
            rows[label] = {"estimate": value, "se": error, "low": low, "high": high, **ends, "note": note}
        return as_frame(rows, "quantity")

    def _positive(self, quantity: Quantity, most: float = math.inf) -> FittedQuantity:
        answer = self._answer(quantity)
        answer._known_range = 0.0, most
        return answer

    def _viewing(self, target: Target) -> Self:
        view, whole = super()._viewing(target), self._whole
        view.params = whole.params
        if target.life.modes:
            view.params = Spellings({p.name: whole.params[p.name] for p in target.life.parameters})
        if target.life.condition is not None:
            values = target.life.values_at_condition(Point(within_domains(target, whole.params)))
            view.params = Spellings({name: float(value) for name, value in values.items()})
        return view

    def __iter__(self) -> Iterator[str]:
        return iter(self.params)

    def _answer(self, quantity: Quantity) -> FittedQuantity:
        for index in quantity.blocks:
            if self._solutions[index].failure and quantity.parameter not in self._target.fixed:
                raise NoEstimateError(self._solutions[index].failure)
        return FittedQuantity(self._whole, quantity)

    def _facts(self) -> Facts:
        figures = f"log-likelihood {self.log_likelihood:.6g}, AIC {self.aic:.6g}, BIC {self.bic:.6g}"
        facts = [*describe(self._target, priors=False), ("Method", f"{self._method.title}: {figures}")]
        if self._method is not LEAST_SQUARES:
            facts.append(("Intervals", "95%: Wald on the log or logit scale, within each parameter's range"))
        return [*facts, *(("Note", note) for note in self.notes)]

    def _table(self) -> Any:
        absent = ["se", "low", "high"] if self._method is LEAST_SQUARES else []
        return self.summary().drop(columns=[*absent, "wald_low", "wald_high"], errors="ignore")


def with_warnings(fit: Fit) -> Fit:
    """The fit, after a warning if its method is badly biased on these data, or a limit fits better."""
    if bias := _bias(fit):
        warn_accuracy(bias)
    for solution in (each for each in fit._solutions if each.surpassed):
        warn_accuracy(f"this fit is only a local maximum: {solution.surpassed}. Try a simpler family.")
    return fit


def _bias(fit: Fit) -> str:
    return "" if fit._method is MLE else small_groups_bias(fit._target.samples[0], fit._method.title)
