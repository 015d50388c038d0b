"""Whether the failures fall to the competing modes as the model expects, early and late.

Given when a unit failed, the model tells the chance of each cause. So this needs no plan, and failures of
unknown cause are just left out.
"""

import numpy as np
from scipy.special import kl_div, softmax

from bayescens.arrays import Floats
from bayescens.causes.rows import cause_terms
from bayescens.covariates import rows_of
from bayescens.data import LifeData, is_known, known_causes, some_rows
from bayescens.families.causes import causes_of
from bayescens.life import Life, Point
from bayescens.likelihood import row_arrays, rows_by_kind
from bayescens.studies.misfit import Misfit
from bayescens.studies.rows import cumulative_hazards, distinct_rows, lives_of

_MOST_PERIODS, _FAILURES_A_PERIOD = 8, 10


def misfit_of_causes(data: LifeData, life: Life) -> Misfit | None:
    """The deviance of the counts by cause and period. None without competing modes and known causes."""
    return _ByCause(data, life) if causes_of(life.family) and known_causes(data) else None


class _ByCause:
    def __init__(self, data: LifeData, life: Life) -> None:
        rows = self._rows = distinct_rows(some_rows(data, is_known(data.cause)), life.covariates)
        self._modes, self._lives = causes_of(life.family), lives_of(life, rows.covariates)
        self._observed = np.transpose([rows.count * (rows.cause == mode) for mode in self._modes])
        self._kinds = [
            (kind, own, lives_of(life, rows_of(rows.covariates, own)))
            for kind, own in rows_by_kind(rows).items()
        ]

    def __call__(self, point: Point, rng: np.random.Generator) -> tuple[float, float]:
        chances, periods, count = self._chances(point), self._periods(point), self._rows.count

        def deviance(by_cause: np.ndarray) -> float:
            expected = periods @ (count[:, None] * chances)
            return float(2 * kl_div(periods @ by_cause, np.maximum(expected, 1e-300)).sum())

        return deviance(self._observed), deviance(rng.multinomial(count.astype(np.int64), chances))

    @np.errstate(all="ignore")
    def _chances(self, point: Point) -> Floats:
        """For each row, that of each cause, given its time."""
        terms = np.empty(self._observed.shape)
        for kind, own, lives in self._kinds:
            arrays = {name: column[:, None] for name, column in row_arrays(self._rows, kind, own).items()}
            life = lives(point)
            terms[own] = np.hstack([cause_terms(point.xp, life, kind, mode, arrays) for mode in self._modes])
        return softmax(np.nan_to_num(terms, nan=-1e300, neginf=-1e300, posinf=1e300), axis=1)

    def _periods(self, point: Point) -> Floats:
        """Which rows each period holds. Rows at one time share theirs, or their causes would set it."""
        rows = self._rows
        (hazard,) = cumulative_hazards(self._lives(point), rows.age_reached / 2 + rows.upper / 2)
        places = np.unique(hazard, return_inverse=True)[1]
        count, size = np.bincount(places, rows.count), np.clip(rows.n // _FAILURES_A_PERIOD, 2, _MOST_PERIODS)
        period = (size * (count.cumsum() - count / 2) / rows.n).astype(int)[places]
        return (np.arange(size)[:, None] == period).astype(float)
