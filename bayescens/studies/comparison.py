"""Several families on one test, ranked by AIC, BIC, evidence and leave-one-out prediction."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logsumexp

from bayescens.arrays import Floats
from bayescens.classical import Fit
from bayescens.data import LifeData, require_data
from bayescens.engines.choice import run_engine
from bayescens.errors import BayescensError, ModelError, NoEstimateError, refuse_unknown
from bayescens.families import Family
from bayescens.families import get as get_family
from bayescens.likelihood import merge_rows, row_arrays, row_terms, rows_by_kind
from bayescens.model import Model
from bayescens.posterior import Posterior, pull_of_defaults, run_of
from bayescens.posterior.sway import MOST_SHIFT, SWAYED
from bayescens.schemes.base import parameters_with
from bayescens.studies.methods import reason
from bayescens.support.arguments import Seed, whole_seed
from bayescens.support.compat import smoothed_log_weights
from bayescens.support.phrases import listed
from bayescens.support.text import Facts, Readable
from bayescens.target import Target, as_prior, build_target, check_proper, describe, target_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_EXACT_ROWS = 60
_DRAWS = 10_000
_PARETO_K = 0.6
_WIDTH_COST = 5.0  # about what one default prior takes off the log evidence
_CRITERIA = {"aic": 1, "bic": 1, "log_evidence": -1, "loo": -1}  # the sign that makes lower better


class Comparison(Readable):
    """The result of `compare`.

    `table` has a row for each family, the best by LOO first. `fits` and `posteriors` hold each family's
    maximum-likelihood fit and posterior, where it has them.
    """

    def __init__(
        self, data: LifeData, table: "pd.DataFrame", fits: dict[str, Fit], posteriors: dict[str, Posterior]
    ) -> None:
        self.table, self.fits, self.posteriors, self._data = table, fits, posteriors, data

    def _facts(self) -> Facts:
        best = [
            f"{name} by {title}"
            for criterion, title in zip(_CRITERIA, ("AIC", "BIC", "evidence", "LOO"), strict=True)
            for name in self.table["family"][self.table[f"{criterion}_rank"] == 1]
        ]
        facts = [("Data", str(self._data)), ("Best", "; ".join(best) or "none could be fitted")]
        for name, posterior in self.posteriors.items():
            lines = describe(target_of(posterior))
            facts += [(label, f"{name}: {text}") for label, text in lines if label == "Priors"]
        advice = (
            "Lower is better for AIC and BIC, higher for log evidence and LOO. The evidence depends on the "
            "priors, however vague they are. A LOO difference within twice its se is weak."
        )
        return [*facts, ("Reading", advice)]

    def _table(self) -> Any:
        return self.table[["family", "parameters", *_CRITERIA, "loo_difference", "loo_difference_se", "note"]]


def compare(
    families: Sequence[str | Family | type[Family]],
    data: LifeData,
    *,
    priors: Mapping[Any, Mapping[str, Any]] | None = None,
    fixed: Mapping[Any, Mapping[str, float]] | None = None,
    seed: Seed = None,
) -> Comparison:
    """Rank families on one test. `priors` and `fixed` are by family, as in ``{"weibull": {"shape": ...}}``.

    The evidence depends on the priors, and is refused for improper ones. LOO is the sum over units of the
    log predictive density of each, given all the others. A family that cannot be fitted shows its reason.
    """
    require_data(data, "Call compare(families, data).")
    chosen = [get_family(family) for family in listed(families)]
    names = [family.name for family in chosen]
    if not names or len(set(names)) < len(names):
        raise ModelError("give at least one family, and each only once.")
    priors, fixed = _by_family("priors", priors, chosen, data), _by_family("fixed", fixed, chosen, data)
    priors = {name: {k: as_prior(prior) for k, prior in given.items()} for name, given in priors.items()}
    seed, units = whole_seed(seed), _distinct_rows(data)
    rows, fits, posteriors, scores = [], {}, {}, {}
    for name, family in zip(names, chosen, strict=True):
        row: dict[str, Any] = {"family": name}
        notes: list[str] = []
        with _noting("Not fitted", notes):
            model = Model(family, data, priors.get(name), fixed.get(name))
            row["parameters"] = target_of(model).size
            with _noting("No AIC or BIC", notes):
                fit = fits[name] = model.mle()
                row |= {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}
                if fit.notes:
                    notes.append(f"AIC and BIC assume a regular fit. {' '.join(fit.notes)}")
            with _noting("No evidence or LOO", notes):
                posterior = posteriors[name] = model.posterior(seed=seed)
                notes += [text for _, text in run_of(posterior).warnings]
                notes += target_of(posterior).cautions
                if pull_of_defaults(posterior) > 2 * MOST_SHIFT:
                    notes.append(f"Doubtful evidence and LOO: {SWAYED.replace('move it', 'move them')}.")
                with _noting("No evidence", notes):
                    row["log_evidence"] = posterior.log_evidence
                with _noting("No LOO", notes):
                    scores[name] = _leave_one_out(posterior, units, seed)
        rows.append(row | {"note": " ".join(notes)})
    _note_extra_defaults(rows, posteriors)
    return Comparison(data, _ranked(rows, scores, units.count), fits, posteriors)


def _note_extra_defaults(rows: list[dict[str, Any]], posteriors: Mapping[str, Posterior]) -> None:
    """Default priors are equally wide in every family, so their width cancels where there are as many."""
    weighed = [row for row in rows if "log_evidence" in row]
    counts = {name: len(target_of(posterior).defaulted) for name, posterior in posteriors.items()}
    best = max(weighed, key=lambda row: row["log_evidence"], default={})
    for row in weighed:
        extra = abs(counts[row["family"]] - counts[best["family"]])
        if best["log_evidence"] - row["log_evidence"] < extra * _WIDTH_COST:
            row["note"] += (
                f" Doubtful evidence: its rank against {best['family']} rests on the width of the default "
                "priors, of which the two have unequal numbers. Go by LOO, or give your own."
            )
            row["note"] = row["note"].strip()


@contextmanager
def _noting(subject: str, notes: list[str]) -> Iterator[None]:
    try:
        yield
    except BayescensError as error:
        notes.append(f"{subject}: {reason(error)}")


def _by_family(what: str, given: Any, chosen: list[Family], data: LifeData) -> dict[str, Mapping[str, Any]]:
    """The settings by family name. A slip in a name is the user's to mend, not a fault of that family."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(value, Mapping) for value in given.values()):
        raise ModelError(f"{what} must hold a dict for each family, as in {{'weibull': {{'shape': ...}}}}.")
    known = {family.name: family for family in chosen}
    found = {key if key in known else get_family(key).name: value for key, value in given.items()}
    for name, settings in found.items():
        refuse_unknown(f"family in {what}", [name], known)
        parameters = [p.name for p in parameters_with(known[name], data.scheme)]
        refuse_unknown(f"{name} parameter", settings, parameters)
    return found


def _ranked(rows: list[dict[str, Any]], scores: Mapping[str, Floats], count: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    def standard_error(values: Floats) -> float:
        return math.sqrt(count @ (values - count @ values / count.sum()) ** 2)

    best = max(scores.values(), key=lambda values: count @ values, default=None)
    for row in rows:
        if (own := scores.get(row["family"])) is not None and best is not None:
            row |= {"loo": count @ own, "loo_se": standard_error(own)}
            row |= {"loo_difference": count @ (own - best), "loo_difference_se": standard_error(own - best)}
    numbers = ["log_likelihood", *_CRITERIA, "loo_se", "loo_difference", "loo_difference_se"]
    table = pd.DataFrame(rows, columns=["family", "parameters", *numbers, "note"])
    table = table.astype(dict.fromkeys(numbers, float))
    for criterion, sign in _CRITERIA.items():
        ranks = (sign * table[criterion]).round(7).rank(method="min")
        table.insert(len(table.columns) - 1, f"{criterion}_rank", ranks)
    return table.sort_values(["loo_rank", "aic_rank"], kind="stable", ignore_index=True)


def _distinct_rows(data: LifeData) -> LifeData:
    used = data.count > 0
    columns = [data.lower[used], data.upper[used], data.entry[used]]
    (lower, upper, entry), count = merge_rows(columns, data.count[used])
    return LifeData(lower, upper, count, entry)


def _leave_one_out(posterior: Posterior, units: LifeData, seed: int) -> Floats:
    """The log predictive density of one unit of each row, given all the other units."""
    target = target_of(posterior)
    block, scores = target.part(target.life_blocks), np.full(len(units), np.nan)
    if units.n < 2:
        raise NoEstimateError("it needs at least two units.")
    if len(units) > _MOST_EXACT_ROWS or not block.fits_a_grid:
        scores = _smoothed(posterior, block, units, seed)
        # Without a unit that bounds a parameter, the posterior reaches values that no draw has.
        for parameter in (block.parameters[name] for name in block.names):
            if parameter.ends:
                times = units.age_reached if parameter.ends == "upper" else -units.upper
                scores[(times == times.max()) & (units.count == 1)] = np.nan
    if missing := np.flatnonzero(np.isnan(scores)).tolist():
        whole = _log_integral(block, units, seed)
        for row in missing:
            others = units.count - (np.arange(len(units)) == row)
            rest = LifeData(units.lower, units.upper, others, units.entry)
            try:
                scores[row] = whole - _log_integral(block, rest, seed)
            except ModelError as error:
                raise NoEstimateError(f"with one unit left out, {error}") from None
    return scores


def _log_integral(block: Target, data: LifeData, seed: int) -> float:
    """The log integral of likelihood times prior for other data. An improper prior's constant cancels."""
    priors = {name: block.priors[name] for name in block.names}
    fixed = {name: value for name, value in block.fixed.items() if name in block.parameters}
    target = build_target(block.life, data, priors, fixed)
    check_proper(target)
    method = "quadrature" if target.fits_a_grid else "importance"
    log_integral = run_of(run_engine(target, method, seed, {})).log_evidence
    assert log_integral is not None
    return log_integral


@np.errstate(all="ignore")
def _smoothed(posterior: Posterior, block: Target, units: LifeData, seed: int) -> Floats:
    """The same by Pareto-smoothed importance sampling, with NaN where that is not reliable."""
    point = block.at(run_of(posterior).joint.of_life.draws(_DRAWS, np.random.default_rng(seed)))
    life, scores = block.life(point), np.full(len(units), np.nan)
    for kind, rows in rows_by_kind(units).items():
        for row in rows:
            arrays = row_arrays(units, kind, row[None])
            terms = np.broadcast_to(row_terms(point.xp, life, kind, arrays), _DRAWS)
            if not np.isfinite(terms).all():
                continue
            # Weights this even need no smoothing.
            log_weights, k = (-terms, 0.0) if np.ptp(terms) < 2 else smoothed_log_weights(-terms)
            if k < _PARETO_K:
                scores[row] = logsumexp(log_weights + terms) - logsumexp(log_weights)
    return scores
