"""Whether a fitted model could have produced its data."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical import METHODS, Fit, empirical, exact_distribution, refitted, within_domains
from bayescens.data import LifeData
from bayescens.errors import BayescensError, ModelError, unknown_name
from bayescens.families import get as get_family
from bayescens.life import Life
from bayescens.posterior import Posterior
from bayescens.schemes.base import never_ends
from bayescens.schemes.replicate import can_replicate, replicate
from bayescens.studies.cause_misfit import misfit_of_causes
from bayescens.studies.condition_misfit import misfit_between_conditions, spread_between_conditions
from bayescens.studies.methods import reason
from bayescens.studies.misfit import Misfit, misfit_of
from bayescens.studies.rows import cumulative_hazards, distinct_rows, lives_of
from bayescens.support.arguments import Seed, fraction, generator, whole, whole_seed
from bayescens.support.limits import HELD_VALUES, LISTED_UNITS, REPLICATES, refuse_beyond
from bayescens.support.phrases import listed
from bayescens.support.progress import progress_bar
from bayescens.support.text import Facts, Readable
from bayescens.target import Point, Target, describe, target_of, whole_target

if TYPE_CHECKING:
    import pandas as pd

Statistic = Callable[[LifeData], float]


class KSTest(Readable):
    """The result of `ks_test`: the `distance`, its `textbook_p_value` and its `bootstrap_p_value`.

    `table` labels the two, and `seed` repeats the bootstrap.
    """

    def __init__(self, fit: Fit, replicates: int, seed: int, progress: bool | None) -> None:
        import pandas as pd
        from scipy.stats import kstwo

        self._fit, self.seed, self.distance = fit, seed, _distance(fit)
        self.textbook_p_value = float(kstwo.sf(self.distance, fit.data.n))
        self.bootstrap_p_value, error, note = math.nan, math.nan, ""
        try:
            distances = np.array(refitted(fit, _distance, replicates, seed, progress))
        except BayescensError as refusal:
            note = reason(refusal)
        else:
            p = float((1 + (distances >= self.distance - 1e-9).sum()) / (1 + len(distances)))
            self.bootstrap_p_value, error = p, math.sqrt(p * (1 - p) / len(distances))
            if lost := replicates - len(distances):
                note = f"{lost} of {replicates} simulated tests had no estimate, and are left out."
        assumption = "assumes a complete sample, and parameters known in advance"
        rows = [
            ("textbook", self.textbook_p_value, 0.0, assumption, ""),
            ("bootstrap", self.bootstrap_p_value, error, "allows for the fitting and the censoring", note),
        ]
        self.table: pd.DataFrame = pd.DataFrame(rows, columns=["kind", "p_value", "error", "meaning", "note"])

    def _facts(self) -> Facts:
        method = METHODS[self._fit.method].title
        test = f"Kolmogorov-Smirnov distance {self.distance:.4g} from the {method} fit"
        return [*describe(target_of(self._fit), priors=False), ("Test", test), ("Seed", str(self.seed))]

    def _table(self) -> Any:
        return self.table


def ks_test(fit: Fit, *, replicates: int = 1000, seed: Seed = None, progress: bool | None = None) -> KSTest:
    """The Kolmogorov-Smirnov distance between a classical fit and its data, with two p-values.

    The textbook one assumes a complete sample and known parameters, so it flatters a fitted model. The
    bootstrap one simulates the same test `replicates` times and refits each. Go by that.

    Under formulas, each time is first turned into its unit's own cumulative hazard, which is a standard
    exponential at any condition. Returns a `KSTest`. Raises ModelError for a posterior, or a fit from `at`.
    """
    if not isinstance(fit, Fit):
        raise ModelError(
            f"ks_test needs a classical fit, such as model.mle(), not {type(fit).__name__}. For a posterior, "
            "use predictive_check."
        )
    whole_target(fit, "ks_test")
    return KSTest(fit, whole("replicates", replicates, 20, REPLICATES), whole_seed(seed), progress)


@np.errstate(all="ignore")
def _distance(fit: Fit) -> float:
    """The largest gap between the two survival curves, wherever the data determine the empirical one."""
    if target_of(fit).life.formulas:
        data, life = _residuals(fit), get_family("exponential")(rate=1.0)
    else:
        data, life = fit.data, exact_distribution(fit)
    steps = empirical(data)
    start = life.logsf(data.entry[data.count > 0].min())
    times = np.array([steps.lower, steps.upper])
    # The last interval holds the units that never fail too.
    fitted = np.where(times < np.inf, np.exp(np.minimum(life.logsf(times) - start, 0)), 0)
    return float(np.abs(fitted - [steps.before, steps.survival]).max())


def _residuals(fit: Fit) -> LifeData:
    """The data, with each time as the cumulative hazard that its own unit had then."""
    target = target_of(fit)
    rows = distinct_rows(fit.data, target.life.covariates)
    lives = lives_of(target.life, rows.covariates)(Point(within_domains(target, fit.params)))
    times = np.array([rows.age_reached, rows.upper, rows.entry])
    # A time on an end of the support must not turn into another kind of row.
    hazards = np.clip(cumulative_hazards(lives, *times), 1e-300, 1e300)
    lower, upper, entry = np.where((times > 0) & (times < np.inf), hazards, times)
    return LifeData(lower, upper, rows.count, np.where(entry < upper, entry, np.nextafter(upper, 0) / 2))


def _of_failures(function: Callable[[Floats], Any], least: int = 1) -> Statistic:
    def statistic(data: LifeData) -> float:
        return float(function(data.failure_times)) if data.n_failures >= least else math.nan

    return statistic


_STATISTICS: dict[str, Statistic] = {
    "failures": lambda data: data.n_failures,
    "survivors": lambda data: data.n_survivors,
    "first_failure": _of_failures(np.min),
    "median_failure": _of_failures(np.median),
    "last_failure": _of_failures(np.max),
    "log_spread": _of_failures(lambda times: np.log(times).std(), least=2),
    "total_time": lambda data: math.inf if never_ends(data) else float(data.count @ data.lower),
}
_MISFIT = "misfit"
# These depend on the parameters too, so their observed values differ from draw to draw.
_MISFITS: dict[str, Callable[[LifeData, Life], Misfit | None]] = {
    _MISFIT: misfit_of,
    "life_by_condition": misfit_between_conditions,
    "spread_by_condition": spread_between_conditions,
    "causes": misfit_of_causes,
}
_NEEDS = {"causes": "competing modes, and failures of known cause"}


class PredictiveCheck(Readable):
    """The result of `predictive_check`.

    `table` has a row for each statistic, `replicates` its value in each simulated test, and `seed`
    repeats the run.
    """

    def __init__(
        self,
        posterior: Posterior,
        observed: Mapping[str, float | Floats],
        replicates: "pd.DataFrame",
        mass: float,
        seed: int,
    ) -> None:
        import pandas as pd

        self._posterior, self._mass, self.replicates, self.seed = posterior, mass, replicates, seed
        rows = []
        for name, seen in observed.items():
            rows.append(row := _check_row(name, seen, replicates[name].to_numpy(), mass))
            if name == _MISFIT and np.ndim(seen) and row["p_value"] < 0.05:
                row["note"] = _on_ties(posterior.data)
        columns = ["statistic", "observed", "median", "low", "high", "p_value", "error", "note"]
        self.table: pd.DataFrame = pd.DataFrame(rows, columns=columns)

    def _facts(self) -> Facts:
        reading = (
            f"low and high hold {100 * self._mass:g}% of the simulated values. p_value is the share above "
            "the observed one, with ties counted half. Near 0 or 1, the model misses that feature."
        )
        runs = f"{len(self.replicates):,} simulated tests, seed {self.seed}"
        if not can_replicate(self._posterior.data):
            runs += ". Intervals or late entry without a plan allow only the misfit."
        return [*describe(target_of(self._posterior)), ("Check", runs), ("Reading", reading)]

    def _table(self) -> Any:
        return self.table


def _on_ties(data: LifeData) -> str:
    if data.n_failures <= 2 * len(np.unique(data.lower[data.is_failure])):
        return ""
    return "Most failures are tied, which is misfit too. If the times were rounded, enter them as intervals."


def _check_row(name: str, seen: float | Floats, simulated: Floats, mass: float) -> dict[str, Any]:
    kept, observed = ~np.isnan(simulated), float(np.median(seen))
    values, paired = simulated[kept], np.broadcast_to(seen, kept.shape)[kept]
    lost = len(simulated) - len(values)
    note = f"Undefined in {lost} of {len(simulated)} simulated tests, which are left out." if lost else ""
    row = {"statistic": name, "observed": observed, "note": note}
    if math.isnan(observed):
        return row | {"note": "Undefined for the observed data."}
    if len(values):
        levels = np.quantile(values, [0.5, (1 - mass) / 2, (1 + mass) / 2], method="inverted_cdf")
        above = np.where(np.isclose(values, paired, rtol=1e-12, atol=0), 0.5, values > paired)
        row |= dict(zip(("median", "low", "high"), levels, strict=True))
        row |= {"p_value": above.mean(), "error": above.std() / math.sqrt(len(values))}
    return row


def predictive_check(
    posterior: Posterior,
    statistics: Any = None,
    *,
    replicates: int = 1000,
    mass: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
) -> PredictiveCheck:
    """Run the whole test again under its scheme, once for each of many posterior draws, and compare.

    `statistics` is a list of names, or a dict of functions of `LifeData` by label. The names are failures,
    survivors, first_failure, median_failure, last_failure, log_spread, total_time, misfit,
    life_by_condition, spread_by_condition and causes. The default is all that tell something of these data.

    misfit is the deviance of the counts of failures over time from those that each draw expects. It sees
    every kind of censored row, and needs no plan. Nor do the next two, which see a wrong formula: they tell
    whether the length of life, or its spread, differs between conditions in a way that the model lacks. Nor
    does causes, the deviance of how the failures of each period fall to the competing modes.

    Returns a `PredictiveCheck`. Raises ModelError for an unknown statistic, or a result from `at` or `group`.
    """
    import pandas as pd

    if not isinstance(posterior, Posterior):
        raise ModelError(
            f"predictive_check needs the result of model.posterior(), not {type(posterior).__name__}."
        )
    chosen, mass, seed = _statistics_by_label(statistics), fraction("mass", mass), whole_seed(seed)
    replicates = whole("replicates", replicates, 20, REPLICATES)
    rng, target, data = generator(seed), whole_target(posterior, "predictive_check"), posterior.data
    misfits = _misfits(chosen, target, are_asked_for=statistics is not None)
    of_data = {label: statistic for label, statistic in chosen.items() if callable(statistic)}
    if statistics is None and not can_replicate(data):
        of_data = {}
    refuse_beyond(HELD_VALUES, replicates * len(chosen), "values", "Ask for fewer replicates or statistics.")
    if of_data:
        cure = f"Ask for the statistic {_MISFIT!r} alone, which simulates none."
        refuse_beyond(LISTED_UNITS, data.n, "units to simulate", cure)
    observed: dict[str, Any] = _measure(of_data, data)
    draws, rows, pairs = posterior.draws(replicates, seed=rng), [], []
    # Each has its own random numbers, so that it is the same whatever else is asked for.
    chances = {x: np.random.default_rng([seed, 1 + list(_MISFITS).index(str(chosen[x]))]) for x in misfits}
    with progress_bar("predictive check", replicates, progress) as bar:
        for draw in draws.to_dict("records") if target.size else [{}] * replicates:
            values = within_domains(target, {**target.fixed, **draw})
            if of_data:
                rows.append(_measure(of_data, replicate(data, target.life, values, rng)))
            pairs.append({label: misfit(Point(values), chances[label]) for label, misfit in misfits.items()})
            bar.update()
    simulated = pd.DataFrame(rows)
    for label in misfits:
        observed[label], simulated[label] = np.transpose([pair[label] for pair in pairs])
    shown = [label for label in chosen if label in observed]
    shown = [s for s in shown if statistics is not None or _is_informative(s, observed[s], simulated, data)]
    return PredictiveCheck(posterior, {name: observed[name] for name in shown}, simulated[shown], mass, seed)


def _misfits(chosen: Mapping[str, Statistic | str], target: Target, are_asked_for: bool) -> dict[str, Misfit]:
    """Those of the chosen statistics that read the parameters, and that these data allow."""
    found = {}
    for label, name in chosen.items():
        if isinstance(name, str):
            if (misfit := _MISFITS[name](target.data, target.life)) is not None:
                found[label] = misfit
            elif are_asked_for:
                needs = _NEEDS.get(name, "groups of units at two or more conditions")
                raise ModelError(f"{name} needs {needs}. Use {_MISFIT!r}.")
    return found


def _is_informative(name: str, observed: Any, simulated: "pd.DataFrame", data: LifeData) -> bool:
    """Whether a built-in statistic is defined, is left free by the plan, and repeats no other."""
    if name == "survivors" and data.n_failures + data.n_survivors == data.n:
        return False
    if name in ("failures", "survivors"):
        return bool((simulated[name] != observed).any())
    return not np.isnan(observed).all()


def _statistics_by_label(statistics: Any) -> dict[str, Statistic | str]:
    """The function of the data for each label, or the name of a misfit."""
    known: dict[str, Statistic | str] = {**_STATISTICS, **{name: name for name in _MISFITS}}
    if statistics is None:
        return known
    if not isinstance(statistics, Mapping):
        statistics = {
            getattr(each, "__name__", str(each)).replace("<lambda>", f"statistic_{k + 1}"): each
            for k, each in enumerate(listed(statistics))
        }
    if not statistics:
        raise ModelError("statistics is empty. Leave it out for the usual ones.")
    for each in statistics.values():
        if not callable(each) and str(each) not in known:
            raise ModelError(unknown_name("statistic", each, known))
    return {label: each if callable(each) else known[each] for label, each in statistics.items()}


def _measure(statistics: Mapping[str, Statistic], data: LifeData) -> dict[str, float]:
    found = {label: statistic(data) for label, statistic in statistics.items()}
    for label, value in found.items():
        if not isinstance(value, Real | np.bool_):
            raise ModelError(f"the statistic {label} must give one number for a test, not {value!r}.")
    return {label: float(value) for label, value in found.items()}
