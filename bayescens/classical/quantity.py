"""One quantity of a classical fit, with its standard error and its confidence intervals."""

import math
from functools import cached_property, partial

import numpy as np

from bayescens.classical.criteria import LEAST_SQUARES, MLE
from bayescens.classical.estimates import Estimates
from bayescens.classical.profile import Region
from bayescens.classical.ranges import Range, normal_quantile, probed_range, transformed_wald
from bayescens.classical.solution import within_domains
from bayescens.classical.surface import EDGE, centre_of, data_side, smooth_reach
from bayescens.errors import ModelError, NoEstimateError, refuse_unknown
from bayescens.numerics.derivatives import Stencil
from bayescens.support.arguments import Seed
from bayescens.support.doubts import warn_accuracy
from bayescens.target import Point, Quantity

_METHODS = ("transformed", "wald", "log-wald", "profile", "bootstrap")


class FittedQuantity:
    """A parameter, or a function of the parameters, at a classical estimate. `value` is that estimate."""

    def __init__(self, fit: Estimates, quantity: Quantity) -> None:
        self._fit, self._quantity, self.name = fit, quantity, quantity.name
        self.value = fit._value_of(quantity)
        if math.isnan(self.value):
            raise NoEstimateError(f"{self.name} is undefined at the estimate. Check its formula.")
        whole, blocks = fit._target, quantity.blocks
        self._target = whole.part(blocks)
        self._axes = [whole.names.index(name) for name in self._target.names]
        self._values_at = partial(quantity.on, self._target)
        self._solutions = [fit._solutions[k] for k in blocks]
        self._z = fit._z[self._axes]
        self._known_range: Range | None = None

    @cached_property
    def standard_error(self) -> float:
        """By the delta method, from the observed information. NaN where there is none."""
        if self._is_known:
            return 0.0
        if self._fit._method is LEAST_SQUARES or not self._basis.size:
            return math.nan
        if self._reads_a_pinned_coefficient:
            return math.nan
        if self._quantity.parameter:
            return self._fit.standard_errors[self._quantity.parameter]
        stencil = Stencil(self._z, self._basis, smooth_reach(self._target, self._z, self._quantity.times))
        with np.errstate(all="ignore"):
            differences = stencil.differences(self._values_at(stencil.points))
            error = math.hypot(*stencil.gradient(differences))
        return error if 1e-13 * abs(self.value) < error < math.inf else math.nan

    def interval(
        self,
        mass: float = 0.95,
        *,
        method: str = "wald",
        seed: Seed = None,
        replicates: int = 1000,
        progress: bool | None = None,
    ) -> tuple[float, float]:
        """A confidence interval. The methods are:

        - "transformed": Wald's on the log of a positive quantity, or on the logit of one with two bounds,
          such as a probability. It stays in the quantity's range, and is the one that tables show.
        - "wald": the estimate plus and minus a multiple of its standard error, which may leave that range
        - "log-wald": the same on the log scale, which keeps a positive quantity positive
        - "profile": every value that a likelihood-ratio test accepts
        - "bootstrap": percentiles of the estimates from `replicates` simulated runs of the same test
        """
        half = normal_quantile(mass)
        refuse_unknown("interval method", [method], _METHODS)
        if self._is_known:
            return self.value, self.value
        if method == "profile":
            return self._profile(mass)
        if method == "bootstrap":
            return self._bootstrap(mass, replicates, seed, progress)
        if math.isnan(self.standard_error):
            raise NoEstimateError(f"{self.name} has no Wald interval: {self._why_no_error()}")
        width = half * self.standard_error
        if method == "transformed":
            return self._transformed(width)
        if method == "wald":
            return self.value - width, self.value + width
        if self.value <= 0:
            raise NoEstimateError(
                f"{self.name} is {self.value:g}, which has no logarithm. Use method='wald'."
            )
        with np.errstate(over="ignore"):
            factor = float(np.exp(width / self.value))
        return self.value / factor, self.value * factor

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if math.isnan(self.standard_error):
            return f"{self.name}: {self.value:.5g}, no standard error"
        return f"{self.name}: {self.value:.5g}, standard error {self.standard_error:.5g}"

    @property
    def _is_known(self) -> bool:
        return not self._axes or self._quantity.is_constant or self._quantity.parameter in self._target.fixed

    @cached_property
    def _basis(self) -> np.ndarray:
        basis = self._fit._basis[self._axes]
        return basis[:, basis.any(axis=0)]

    @property
    def _reads_a_pinned_coefficient(self) -> bool:
        """Such a coefficient has no standard error. To take it as known would hide most of the doubt."""
        pinned = [axis for axis in self._target.coefficients if not self._basis[axis].any()]
        if not pinned:
            return False
        moves = np.eye(self._target.size)[:, pinned]
        values = self._values_at(self._z[:, None] + np.hstack([0 * self._z[:, None], moves, -moves]))
        return not np.allclose(values, values[0], rtol=1e-12, atol=0)

    @cached_property
    def _is_support_edge(self) -> bool:
        """Whether it depends on nothing but an end of the support that lies at the data's own bound."""
        target, moving = self._target, []
        for axis in (axis for axis in range(target.size) if axis not in target.coefficients):
            z = np.repeat(self._z[:, None], 4, axis=1)
            z[axis, 1:] = centre_of(target)[axis] + np.array([-3, 0.1, 3])
            values = self._values_at(z)
            if not np.allclose(values, values[0], rtol=1e-12, atol=0):
                moving.append(self._z[axis] * data_side(target, axis) == EDGE)
        return moving == [True]

    def _transformed(self, width: float) -> Range:
        if self._quantity.parameter is None:
            spread = np.linalg.norm(self._basis, axis=1)
            ends = self._known_range or probed_range(self._values_at, self._z, spread)
            return transformed_wald(self.value, width, ends)
        domain = self._target.parameters[self.name].domain
        # The data may bound it too. The estimate can reach such a bound, so that only cuts the interval.
        return self._within_bounds(*transformed_wald(self.value, width, (domain.low, domain.high)))

    def _within_bounds(self, low: float, high: float) -> Range:
        """A parameter's interval, cut to the range that its domain and the data allow."""
        least, most = self._target.range_of(self.name)
        return min(max(low, least), most), min(max(high, least), most)

    def _why_no_error(self) -> str:
        if self._fit._method is LEAST_SQUARES:
            return "least squares has no information matrix. Use method='bootstrap'."
        edges = [words for solution in self._solutions for words in solution.edges.values()]
        has_profile = self._fit._method is MLE and not self._target.is_creased
        cause = "; ".join(edges) or "it is flat or infinite at the estimate"
        return f"{cause}. Use method='{'profile' if has_profile else 'bootstrap'}'."

    def _profile(self, mass: float) -> Range:
        if self._fit._method is not MLE:
            raise ModelError(
                "a profile interval needs the likelihood's own maximum. Use mle(), or method='bootstrap'."
            )
        if self._target.is_creased:
            raise NoEstimateError(
                f"{self.name} has no profile interval: the data bound the support at a place that moves with "
                "the coefficients, so the likelihood ratio has no known law. Use posterior(), or the "
                "bootstrap."
            )
        # At a jump in the density, twice the log likelihood ratio has two degrees of freedom, not one.
        drop = -math.log1p(-mass) if self._is_support_edge else normal_quantile(mass) ** 2 / 2
        region = Region(self._target, self._z, self._basis, drop)
        unbounded = "; ".join(solution.unbounded for solution in self._solutions if solution.unbounded)
        try:
            if unbounded and region.meets_support_edge():
                raise NoEstimateError(
                    f"{unbounded}, and never falls far enough on the way. Use posterior(), or the bootstrap "
                    "of max_spacing()"
                )
            low, high = region.range_of(self._values_at)
        except NoEstimateError as error:
            raise NoEstimateError(f"{self.name} has no profile interval: {error}.") from None
        return min(low, self.value), max(high, self.value)

    def _bootstrap(self, mass: float, replicates: int, seed: Seed, progress: bool | None) -> Range:
        columns = self._fit._bootstrap(replicates, seed, progress)
        point = Point(columns if self._quantity.parameter else within_domains(self._fit._target, columns))
        values = self._quantity(point)
        values = values[~np.isnan(values)]
        tail, lost = (1 - mass) / 2, replicates - len(values)
        if len(values) < replicates / 2:
            raise NoEstimateError(f"{self.name} is undefined in most simulated tests. Use posterior().")
        if lost > tail * replicates:
            warn_accuracy(
                f"{lost} of {replicates} simulated tests had no estimate of {self.name}, and the bootstrap "
                "interval leaves them out."
            )
        if tail * (replicates + 1) < 1 - 1e-9:
            warn_accuracy(f"{replicates} replicates are too few for an interval of mass {mass:g}.")
        low, high = np.quantile(values, [tail, 1 - tail], method="inverted_cdf").tolist()
        if self._is_support_edge:
            # Every simulated estimate errs to the same side, so its error is turned round.
            positive = min(low, self.value) > 0
            low, high = (
                self.value * (self.value / x) if positive else 2 * self.value - x for x in (high, low)
            )
        return self._within_bounds(low, high) if self._quantity.parameter else (low, high)


def table_interval(answer: FittedQuantity, mass: float) -> Range:
    """The interval that tables show, or NaN where there is no standard error."""
    if math.isnan(answer.standard_error):
        return math.nan, math.nan
    return answer.interval(mass, method="transformed")
