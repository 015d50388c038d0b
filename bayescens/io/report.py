"""A posterior as one HTML page that needs nothing else."""

import platform
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np

from bayescens.causes import modes_in
from bayescens.covariates import value_text
from bayescens.data import COLUMNS, known_causes
from bayescens.errors import AccuracyWarning, DataError, ModelError, NoEstimateError
from bayescens.families.nesting import families_within
from bayescens.families.parameter import Share
from bayescens.io import report_conditions
from bayescens.io.report_modes import failure_modes
from bayescens.io.report_page import explained, facts_block, paragraph, table_block, whole_page
from bayescens.posterior import Posterior, run_of
from bayescens.support.arguments import positive
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.files import FilePath, check_writable, write_text
from bayescens.support.phrases import free_label
from bayescens.support.text import Readable, facts_of, table_of
from bayescens.target import describe, target_of

_MOST_DATA_ROWS = 50
_MOST_UNITS = 30  # unfailed units that are predicted one by one
_MOST_WAITING_ROWS = 100  # with covariates, the next failure needs a simulated life for each row
_TOLD_ELSEWHERE = ("Family", "Data", "Priors", "Fixed")
_PACKAGES = ("bayescens", "numpy", "scipy", "pandas", "matplotlib", "arviz", "pymc", "pytensor", "nutpie")


def report(
    posterior: Posterior,
    path: FilePath,
    *,
    title: str | None = None,
    description: str | None = None,
    tables: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    horizon: float | None = None,
) -> None:
    """Write one self-contained page: data, model, priors, estimates, predictions, plots and diagnostics.

    `tables` maps headings to DataFrames, or to results such as that of `sensitivity`. "Estimates" and
    "Predictions" replace the usual tables, and any others become further sections.

    With covariates, the page gives the formulas and life at the tested conditions. `at` adds conditions of
    use: a dict such as ``{"celsius": 40}``, or a list of them. With competing modes, it tells which
    drives the failures, and what removing each would buy.

    `horizon` is the further time within which the survivors' failures are counted, by default about a quarter
    of the time run so far. Raises ModelError unless it is positive, for a condition that `at` would refuse,
    or for a view in place of the whole posterior.
    """
    if not isinstance(posterior, Posterior):
        raise ModelError(
            f"a report needs a Posterior, not {type(posterior).__name__}. Use model.posterior()."
        )
    if not isinstance(tables, Mapping | None):
        raise DataError(f"tables must be a dict of headings and tables, not {type(tables).__name__}.")
    if target_of(posterior).is_view:
        raise ModelError(
            "a report is about the whole test. Give it the result before at() or group(), cause() or "
            "without(), and put any condition in at=, as in at={'celsius': 40}."
        )
    from bayescens.io.report_figures import figures, figures_of_modes

    uses, has_formulas = report_conditions.views_at(posterior, at), target_of(posterior).life.formulas
    span = _usual_horizon(posterior) if horizon is None else positive("horizon", horizon)
    check_writable(path)
    given = {str(heading): _given(heading, table) for heading, table in (tables or {}).items()}
    with quiet_accuracy() as caught:
        modes = ""
        if modes_in(target_of(posterior).life):
            modes = failure_modes(posterior, uses, span) + figures_of_modes(posterior, uses)
        sections = [
            ("Data", _data(posterior)),
            ("Model", _model(posterior)),
            ("Priors", _priors(posterior)),
            ("Estimates", given.pop("Estimates", "") or _estimates(posterior)),
            *([("Life by condition", report_conditions.lives(posterior, uses))] if has_formulas else []),
            *([("Failure modes", modes)] if modes else []),
            ("Predictions", given.pop("Predictions", "") or _predictions(posterior, span, bool(horizon))),
            *given.items(),
            ("Plots", figures(posterior, uses)),
            ("Diagnostics", _diagnostics(posterior)),
            ("Versions and seed", _versions(posterior)),
        ]
    doubts = [*posterior.diagnostics.get("warnings", ()), *run_of(posterior).conflicts.values()]
    doubts += [str(found.message) for found in caught if found.category is AccuracyWarning]
    title = f"Life test: {posterior.family.name} model" if title is None else str(title)
    write_text(path, whole_page(title, description, list(dict.fromkeys(doubts)), sections))
    for found in caught:
        warnings.warn(found.message, stacklevel=2)


def _given(heading: Any, table: Any) -> str:
    import pandas as pd

    if isinstance(table, Readable):
        return facts_block(facts_of(table)) + table_block(table_of(table))
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"the table {heading!r} must be a DataFrame or a result, not {type(table).__name__}.")
    return table_block(table)


def _data(posterior: Posterior) -> str:
    import pandas as pd

    data = posterior.data
    lower, upper, count, entry = (getattr(data, name)[:_MOST_DATA_ROWS] for name in COLUMNS)
    rows = pd.DataFrame({"units": count, "what was seen": list(map(_history, lower, upper, entry))})
    if known_causes(data):
        causes = zip(data.cause[:_MOST_DATA_ROWS], upper, strict=True)
        rows["cause"] = [cause or "(not known)" * bool(end < np.inf) for cause, end in causes]
    for name, column in data.covariates.items():
        # A table takes a column called note for its footnotes.
        rows[free_label(name, [*rows, "note"])] = list(map(value_text, column[:_MOST_DATA_ROWS].tolist()))
    counts = report_conditions.units_by_condition(posterior) if target_of(posterior).life.formulas else ""
    cut = f" The first {len(rows)} of {len(data):,} rows are shown." if len(data) > len(rows) else ""
    return paragraph(f"{data}.{cut}") + counts + table_block(rows)


def _history(low: float, high: float, entry: float) -> str:
    watched = f", watched from {entry:.12g}" if entry else ""
    if low == high:
        return f"failed at {low:.12g}{watched}"
    if high == np.inf:
        return f"still working at {low:.12g}{watched}"
    return (f"failed between {low:.12g} and {high:.12g}" if low else f"failed by {high:.12g}") + watched


def _model(posterior: Posterior) -> str:
    family, scheme = posterior.family, posterior.data.scheme
    facts = [("Family", repr(family))]
    within = {type(each.family): each.family for each in families_within(family)}
    for kind, each in within.items():
        if kind.__doc__:
            label = "Definition" if each is family else f"Within it, {each.name.partition('(')[0]}"
            facts.append((label, " ".join(kind.__doc__.strip().split("\n\n")[0].split())))
    facts += [fact for fact in describe(target_of(posterior)) if fact[0] not in _TOLD_ELSEWHERE]
    facts.append(("Scheme", "none was given" if scheme is None else repr(scheme)))
    return facts_block([*facts, ("Method", posterior.method)])


def _priors(posterior: Posterior) -> str:
    target = target_of(posterior)
    marks = {
        name: ", the default" + ", scaled from the data" * (not isinstance(target.parameters[name], Share))
        for name in target.defaulted
    }
    facts = [(name, f"{prior}{marks.get(name, '')}") for name, prior in posterior.priors.items()]
    return facts_block(facts + [(name, f"held at {value:.12g}") for name, value in posterior.fixed.items()])


def _estimates(posterior: Posterior) -> str:
    if not posterior.priors:
        return paragraph("Every parameter is held, so none is estimated.")
    life = target_of(posterior).life
    lead = "The family's parameters are those at the reference condition."
    lead += " Each coefficient of life is the change in log life for a unit of its term." * bool(
        life.stretches
    )
    lead += " Those of effects move a parameter's log, its logit or itself, as it is bounded." * bool(
        life.effects
    )
    return paragraph(lead) * bool(life.formulas) + explained(posterior.summary(), "mean")


def _usual_horizon(posterior: Posterior) -> float:
    data = posterior.data
    return float(f"{data.lower[data.is_survivor & (data.count > 0)].max(initial=0) / 4:.1g}")


def _predictions(posterior: Posterior, span: float, is_asked: bool) -> str:
    """`is_asked` says that the user chose the span, and so wants its count however few the units are."""
    count = {f"failures within a further {span:g}": f"failures_within({span})"} if span else {}
    return report_conditions.on_endless_lives(posterior) + _unfailed(posterior, count, is_asked)


def _unfailed(posterior: Posterior, count: dict[str, str], is_asked: bool) -> str:
    from bayescens.plots.modes import predicts_hidden_failures

    data, has_formulas = posterior.data, bool(target_of(posterior).life.formulas)
    own = ", at its own condition" * has_formulas
    has_hidden = predicts_hidden_failures(posterior)
    unfailed = data.n - data.n_failures if has_hidden else data.n_survivors
    if 0 < unfailed <= _MOST_UNITS:
        lead = f"The life of each {'unit that was not seen to fail' if has_hidden else 'survivor'}{own}."
        within = explained(posterior.summary(count), "mean") if is_asked and data.n_survivors else ""
        return paragraph(lead) + explained(posterior.predictions(), "median") + within
    questions = (
        {}
        if has_formulas
        else {"life of a new unit": "new_unit()"} | report_conditions.never_failing(posterior)
    )
    if data.n_survivors:
        if not has_formulas or np.count_nonzero(data.is_survivor) <= _MOST_WAITING_ROWS:
            questions["further time to the next failure"] = "time_to_next_failure()"
        questions |= count
    lead = f"{unfailed:,} units were not seen to fail, which is too many to list."
    lead = lead if unfailed else "Every unit was seen to fail." if has_hidden else "Every unit has failed."
    if not questions:
        return paragraph(lead)
    lead += f" Each survivor runs on{own}." * has_formulas
    each = report_conditions.survivors_by_condition(posterior, questions) if has_formulas else ""
    return paragraph(lead) + explained(posterior.summary(questions), "mean") + each


def _diagnostics(posterior: Posterior) -> str:
    import pandas as pd

    try:
        evidence = f"{posterior.log_evidence:.3f}, under these priors"
    except NoEstimateError as error:
        evidence = str(error)
    run = run_of(posterior)
    facts = [("Accuracy", run.accuracy), *run.warnings, ("Log evidence", evidence)]
    each = posterior.diagnostics.get("parameters")
    if not each:
        return facts_block(facts)
    return facts_block(facts) + table_block(
        pd.DataFrame.from_dict(each, orient="index").rename_axis("parameter")
    )


def _versions(posterior: Posterior) -> str:
    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "not installed"

    seed = "none: this method needs no random numbers" if posterior.seed is None else str(posterior.seed)
    versions = [(package, version(package)) for package in _PACKAGES]
    return facts_block([("Seed", seed), ("Python", platform.python_version()), *versions])
