"""A count's distribution where the parameters all but fix it, from the posterior of its expected share."""

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.arrays import NUMPY, Floats
from bayescens.numerics.beta import log_odds_rule
from bayescens.posterior.marginal import Marginal

_PROBITS = np.linspace(-6, 6, 121)
_AT_ONCE = 4000


@np.errstate(all="ignore")
def exposure(chances: Floats, sizes: Floats) -> Floats:
    """Minus the log of the share of the survivors that is expected to last."""
    share, rest = sizes @ chances / sizes.sum()
    return np.where(share < 0.5, -np.log1p(-share), -np.log(rest))


class CountByMean:
    """At most k of n alike units fail when their chance lies below a Beta(k + 1, n - k) variable.

    So the count's distribution function is that of the chance, a little blurred. Units of different ages
    vary less than alike ones, and the blur shrinks to match. `marginal` is the posterior of the `exposure`,
    and the chances at some points of the posterior give the shrinking.
    """

    @np.errstate(all="ignore")
    def __init__(self, marginal: Marginal, sizes: Floats, fails: Floats, lasts: Floats) -> None:
        from scipy.interpolate import PchipInterpolator

        self._marginal, self._total = marginal, round(sizes.sum())
        # Beyond these ends none fails or all do. Quantiles follow the mass, and even steps find any atom.
        ends = np.log([1e-12 / self._total, np.log(self._total) + 28])
        scores = np.log(marginal._quantile(ndtr(_PROBITS)))
        scores = np.unique(scores[(scores > ends[0]) & (scores < ends[1])])
        even = np.linspace(ends[0], ends[1], 400)
        gaps = np.diff(np.r_[-np.inf, scores, np.inf])[np.searchsorted(scores, even)]
        self._scores = np.union1d(scores, even[gaps > 1])
        below = np.maximum.accumulate(np.clip(marginal._cdf(np.exp(self._scores)), 1e-15, 1 - 1e-15))
        self._probit = PchipInterpolator(self._scores, ndtri(below))
        share, rest = sizes @ fails, sizes @ lasts
        ratio = self._total * (sizes @ (fails * lasts)) / (share * rest)
        known = np.flatnonzero(np.isfinite(ratio))
        known = known[np.argsort((share / rest)[known])]
        runs = np.array_split(known, min(20, len(known))) if len(known) else []
        rows = [(np.log(share / rest)[run].mean(), ratio[run].mean()) for run in runs]
        self._shrinking = np.array(rows or [(0.0, 1.0)]).T

    def _blurred(self, k: Floats, shrink: bool = True) -> Floats:
        """The distribution function at counts from -1/2 to just below the total, whole or not."""
        nodes, weights = log_odds_rule(k + 1, self._total - k)
        centre = np.log((k + 0.5) / (self._total - k - 0.5))[:, None]
        ratio = np.interp(centre, *self._shrinking) if shrink else 1.0
        mean = (nodes * weights).sum(axis=1, keepdims=True)
        log_odds = centre + ratio * (mean - centre) + np.sqrt(ratio) * (nodes - mean)
        with np.errstate(divide="ignore"):
            scores = np.clip(np.log(NUMPY.log1pexp(log_odds)), *self._scores[[0, -1]])
        return (weights * ndtr(self._probit(scores))).sum(axis=1)

    def cdf(self, k: Floats) -> Floats:
        found, inside = (k >= 0).astype(float), np.flatnonzero((k >= 0) & (k < self._total))
        for part in np.array_split(inside, 1 + len(inside) // _AT_ONCE):
            found[part] = self._blurred(k[part])
        return found

    def pmf(self, k: Floats) -> Floats:
        # Far from the ends one count's step would be lost in rounding, and its neighbours' are the same.
        reach = np.floor(0.02 * np.sqrt(np.minimum(k, self._total - k)))
        return np.maximum(self.cdf(k + reach) - self.cdf(k - reach - 1), 0) / (2 * reach + 1)

    def error(self, k: Floats) -> Floats:
        inner = np.clip(k, 0, self._total - 1)
        at = NUMPY.log1pexp(np.log((inner + 0.5) / (self._total - inner - 0.5)))
        p = self._blurred(inner)
        # The shrinking is approximate, so all that it does counts as error.
        error = np.abs(p - self._blurred(inner, shrink=False)) + self._marginal._cdf_error(at)
        return np.where(k == inner, error + 1e-4 * np.sqrt(p * (1 - p)), 0)
