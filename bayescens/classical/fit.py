"""The result of a classical fit."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens import limits
from bayescens.arguments import Seed, generator, whole
from bayescens.arrays import Floats
from bayescens.classical.criteria import LEAST_SQUARES, MAX_SPACING, MLE, Method
from bayescens.classical.quantity import FittedQuantity, normal_quantile
from bayescens.classical.solution import solve, within_domains, without_priors
from bayescens.errors import ModelError, NoEstimateError
from bayescens.families import Distribution
from bayescens.phrases import Question, ask, labelled
from bayescens.posterior.tables import as_frame
from bayescens.progress import progress_bar
from bayescens.schemes.replicate import replicate
from bayescens.target import Point, Target
from bayescens.target.description import OfData, describe
from bayescens.target.quantities import Quantity, Questions
from bayescens.text import Facts, Readable

if TYPE_CHECKING:
    import pandas as pd


class Fit(Questions[FittedQuantity], OfData, Readable):
    """A classical fit. Whatever is asked of it is a `FittedQuantity`.

    `method` is "mle", "max-spacing" or "least-squares", and `params` holds every parameter's value.
    """

    def __init__(self, target: Target, method: Method) -> None:
        self._target, self._method, self.method = without_priors(target), method, method.name
        self._solutions = solve(self._target, method)
        values = {**self._target.fixed, **{k: v for s in self._solutions for k, v in s.values.items()}}
        self.params: dict[str, float] = {name: values[name] for name in self._target.parameters}
        self._z = np.concatenate([solution.optimum.z for solution in self._solutions])
        self._kept: tuple[int, int, dict[str, Floats]] | None = None

    @property
    def distribution(self) -> Distribution:
        """The fitted lifetime distribution."""
        return self._target.life(Point(within_domains(self._target, self.params)))

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood at the estimate, without the scheme's combinatorial constant."""
        if any(solution.failure for solution in self._solutions):
            return math.nan
        if self._method is MLE:
            return sum(solution.optimum.value for solution in self._solutions)
        return self._value_of(Quantity("log_likelihood", self._target.log_likelihood_at))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Every free parameter counts, on an edge or not."""
        return 2 * self._target.size - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units as the sample size."""
        return math.log(self.data.n) * self._target.size - 2 * self.log_likelihood

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each free parameter, from the observed information. NaN where it has none."""
        return dict(zip(self._target.names, np.sqrt(np.diag(self._covariance)).tolist(), strict=True))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, by free parameter."""
        import pandas as pd

        names = list(self._target.names)
        return pd.DataFrame(self._covariance, index=names, columns=names, copy=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """Each way in which this fit is irregular, in words. A regular fit has none."""
        notes = []
        for solution in self._solutions:
            if solution.failure:
                notes.append(solution.failure)
            if solution.unbounded:
                notes.append(f"This is an interior local maximum: {solution.unbounded}.")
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
        for label, question in labelled(self._target.names if quantities is None else quantities).items():
            low = high = math.nan
            try:
                answer = ask(self, question)
                value, error, note = answer.value, answer.standard_error, ""
                if not math.isnan(error):
                    low, high = answer.interval(mass, method="transformed")
            except NoEstimateError as refusal:
                value, error, note = math.nan, math.nan, str(refusal)
            ends = {"wald_low": value - half * error, "wald_high": value + half * error}
            rows[label] = {"estimate": value, "se": error, "low": low, "high": high, **ends, "note": note}
        return as_frame(rows, "quantity")

    def reliability(self, t: float) -> FittedQuantity:
        """The probability that a unit outlives t."""
        return _up_to(1.0, super().reliability(t))

    def hazard(self, t: float) -> FittedQuantity:
        """The failure rate at age t."""
        return _up_to(math.inf, super().hazard(t))

    def life_quantile(self, p: float) -> FittedQuantity:
        """The time by which a fraction p of all units fails. p = 0.1 gives the B10 life."""
        return _up_to(math.inf, super().life_quantile(p))

    def mean_life(self) -> FittedQuantity:
        """The mean time to failure."""
        return _up_to(math.inf, super().mean_life())

    def __iter__(self) -> Iterator[str]:
        return iter(self.params)

    def _answer(self, quantity: Quantity) -> FittedQuantity:
        for index in quantity.blocks:
            if self._solutions[index].failure and quantity.parameter not in self._target.fixed:
                raise NoEstimateError(self._solutions[index].failure)
        return FittedQuantity(self, quantity)

    def _value_of(self, quantity: Quantity) -> float:
        if quantity.parameter:
            return self.params[quantity.parameter]
        value = math.nan
        if any(solution.edges for solution in self._solutions):
            value = quantity(Point({name: np.array([v]) for name, v in self.params.items()})).item()
        # At an open end of a domain a formula may be undefined, though it has a limit.
        return quantity.on(self._target, self._z[:, None]).item() if math.isnan(value) else value

    @cached_property
    def _basis(self) -> Floats:
        """Its product with its transpose is the covariance of the free coordinates."""
        from scipy.linalg import block_diag

        return block_diag(*(solution.sharpened().basis for solution in self._solutions))

    @cached_property
    def _covariance(self) -> Floats:
        slopes = np.exp([c.log_slope(z) for c, z in zip(self._target.coordinates, self._z, strict=True)])
        known = self._basis.any(axis=1) & (self._method is not LEAST_SQUARES)
        scaled, mask = self._basis * np.where(known, slopes, 0)[:, None], np.where(known, 1, np.nan)
        return scaled @ scaled.T * mask * mask[:, None]

    def _refitted(
        self, measure: Callable[["Fit"], Any], replicates: int, seed: Seed, progress: bool | None
    ) -> list[Any]:
        """A measure of the same fit to each simulated run of the same test that has an estimate."""
        replicates, rng = whole("replicates", replicates, 20, limits.REPLICATES), generator(seed)
        if failure := next((solution.failure for solution in self._solutions if solution.failure), ""):
            raise NoEstimateError(
                f"the test cannot be simulated, because {failure}\nHold those parameters with fixed, or "
                "leave the censoring law out of the scheme."
            )
        values, found = within_domains(self._target, self.params), []
        with progress_bar("bootstrap", replicates, progress) as bar:
            for _ in range(replicates):
                again = replicate(self.data, self.family, values, rng)
                with contextlib.suppress(NoEstimateError):
                    found.append(measure(Fit(without_priors(self._target, again), self._method)))
                bar.update()
        if len(found) < replicates / 2:
            raise NoEstimateError(
                f"only {len(found)} of {replicates} simulated tests had an estimate, too few for a "
                "bootstrap. Use posterior()."
            )
        return found

    def _bootstrap(self, replicates: int, seed: Seed, progress: bool | None) -> dict[str, Floats]:
        """Each parameter's estimates from simulated tests. The last seeded run is kept for reuse."""
        if isinstance(seed, int) and self._kept and self._kept[:2] == (replicates, seed):
            return self._kept[2]
        rows = self._refitted(lambda fit: list(fit.params.values()), replicates, seed, progress)
        columns = dict(zip(self.params, np.array(rows).T, strict=True))
        self._kept = (replicates, seed, columns) if isinstance(seed, int) else None
        return columns

    def _facts(self) -> Facts:
        figures = f"log-likelihood {self.log_likelihood:.6g}, AIC {self.aic:.6g}, BIC {self.bic:.6g}"
        facts = [*describe(self._target, priors=False), ("Method", f"{self._method.title}: {figures}")]
        if self._method is not LEAST_SQUARES:
            facts.append(("Intervals", "95%: Wald on the log or logit scale, within each parameter's range"))
        return [*facts, *(("Note", note) for note in self.notes)]

    def _table(self) -> Any:
        absent = ["se", "low", "high"] if self._method is LEAST_SQUARES else []
        return self.summary().drop(columns=[*absent, "wald_low", "wald_high"], errors="ignore")


def _up_to(most: float, answer: FittedQuantity) -> FittedQuantity:
    """The answer, knowing that its range runs from 0 to `most`."""
    answer._known_range = 0.0, most
    return answer
