"""One analysis from end to end, for `run` and `fit`."""

import textwrap
from collections.abc import Mapping
from typing import Any

from bayescens.cli.causes import incidences, show_causes
from bayescens.cli.conditions import USUAL_QUANTITIES, Conditions
from bayescens.cli.output import Output
from bayescens.data import LifeData
from bayescens.engines.choice import ENGINES
from bayescens.errors import ModelError
from bayescens.families.causes import causes_of
from bayescens.io.report import report as write_report
from bayescens.io.storage import save as save_posterior
from bayescens.losses.texts import as_loss
from bayescens.model import Model, proper_target
from bayescens.posterior import Posterior, as_frame, run_of
from bayescens.posterior.prediction.table import FEW_UNITS, prediction_row
from bayescens.studies.methods import compare_methods
from bayescens.studies.sensitivity import sensitivity
from bayescens.support.arguments import fraction, whole_seed
from bayescens.support.phrases import listed
from bayescens.support.text import table_of
from bayescens.target import describe, target_of


def data_record(data: LifeData) -> dict[str, Any]:
    scheme = None if data.scheme is None else repr(data.scheme)
    record = {"units": data.n, "failures": data.n_failures, "survivors": data.n_survivors, "scheme": scheme}
    return record | ({"covariates": list(data.covariates)} if data.covariates else {})


def analyse(model: Model, settings: Mapping[str, Any], report: str | None, save: str | None) -> Output:
    methods = listed(settings.get("methods") or "auto")
    losses = [as_loss(loss) for loss in listed(settings.get("losses") or "squared-error")]
    asked = listed(settings.get("quantities", []))
    if not all(isinstance(text, str) for text in (*methods, *asked)):
        raise ModelError("methods and quantities must be texts in quotes.")
    at = Conditions(target_of(model).life, settings.get("at", []))
    if at.life.formulas and not any(map(at.needs_one, asked)):
        asked += USUAL_QUANTITIES
    asked += incidences(model).values() if at.stated else []
    quantities = list(dict.fromkeys([*model.priors, *asked]))
    mass, seed = fraction("mass", settings.get("mass", 0.95)), whole_seed(settings.get("seed"))
    caption, output = f", with {100 * mass:g}% HPD intervals", _opening(model, settings, seed)

    options: dict[str, Any] = {"losses": losses, "mass": mass}
    posteriors, comparison = _fitted(model, methods, seed, quantities=at.spread(quantities), **options)
    if not posteriors and (report or save or settings.get("predict") or "sensitivity" in settings):
        posteriors = [model.posterior(seed=seed)]
    accuracies = [("Method", run_of(posterior).accuracy) for posterior in posteriors]
    output.facts([*describe(target_of(model)), *accuracies])
    output.record["diagnostics"] = {posterior.method: posterior.diagnostics for posterior in posteriors}
    best = min(posteriors, key=lambda posterior: posterior.method != "quadrature", default=None)
    if best is not None:
        estimates = best.summary([text for text in quantities if not at.needs_one(text)], **options)
        output.table("Estimates", f" by {best.method}{caption}", estimates)
        output.record["notes"] = list(best.notes)
    show_causes(output, model, None if at.life.formulas else best, mass)
    at.show(output, best, quantities, **options)
    if comparison is not None:
        output.table("Methods", " side by side", comparison.table, table_of(comparison))
    if best is not None and (rows := _predictions(best, at, settings.get("predict", False), **options)):
        output.table("Predictions", f" by {best.method}{caption}", as_frame(rows, "unit"))
    varied = {"quantities": quantities, **settings.get("sensitivity", {})}
    if best is not None and "sensitivity" in settings:
        _vary_priors(model, output, at, varied, mass=mass, method=best.method, seed=seed)
    at.hint(output, [*quantities, *listed(varied["quantities"]), *_remaining_lives(settings.get("predict"))])
    if best is not None:
        _write(best, output, at, report, save)
    return output


def _opening(model: Model, settings: Mapping[str, Any], seed: int) -> Output:
    output = Output(record={key: settings[key] for key in ("title", "description") if key in settings})
    output.blocks += [textwrap.fill(" ".join(text.split()), 110) for text in output.record.values()]
    output.record |= {"family": model.family.name, "data": data_record(model.data), "fixed": model.fixed}
    output.record |= {"priors": {name: str(prior) for name, prior in model.priors.items()}, "seed": seed}
    return output


def _fitted(model: Model, methods: list[str], seed: int, **options: Any) -> tuple[list[Posterior], Any]:
    """The posteriors, and the methods side by side unless there is just one engine."""
    engines = [method for method in methods if method in ("auto", *ENGINES)]
    if engines:
        proper_target(model)  # a posterior that does not exist is an error, not a footnote
    if len(methods) == 1 and engines:
        return [model.posterior(methods[0], seed=seed)], None
    comparison = compare_methods(model, methods, seed=seed, **options)
    return [result for result in comparison.results.values() if isinstance(result, Posterior)], comparison


def _vary_priors(
    model: Model, output: Output, at: Conditions, varied: dict[str, Any], **options: Any
) -> None:
    options |= varied | {"quantities": at.spread(listed(varied["quantities"])) or None}
    study = sensitivity(model, **options)
    output.table("Sensitivity", " to the priors", study.table, table_of(study))
    output.facts([("Verdict", study.verdict)])
    output.record["verdict"], output.tables["Sensitivity"] = study.verdict, study


def _remaining_lives(predict: Any) -> list[str]:
    ages = listed(predict.get("ages", [])) if isinstance(predict, Mapping) else []
    return [f"remaining_life({age})" for age in ages]


def _predictions(
    posterior: Posterior, at: Conditions, wanted: bool | Mapping[str, Any], losses: list[Any], mass: float
) -> dict[str, Any]:
    """Rows by label. `True`, or the key "usual", stands for what most users want of these data."""
    marginals, unfailed = [], posterior.data.n - posterior.data.n_failures
    options: dict[str, Any] = {"usual": wanted} if isinstance(wanted, bool) else dict(wanted)
    if options.get("usual"):
        options["unfailed"] = 0 < unfailed <= FEW_UNITS
        if unfailed > FEW_UNITS and posterior.data.n_survivors:
            marginals += [posterior.time_to_next_failure(), posterior.time_to_last_failure()]
        marginals += [view.new_unit() for view in at.views(posterior)]
    rows: dict[str, Any] = {}
    ages = listed(options.get("ages", []))
    tables = [None] if options.get("unfailed") else []
    for ranks in [*tables, *filter(None, [listed(options.get("ranks", []))])]:
        table = posterior.predictions(ranks, losses=losses, mass=mass)
        rows |= {label: {**row, "note": row.get("note", "")} for label, row in table.to_dict("index").items()}
    for duration in listed(options.get("within", [])):
        marginals += [
            posterior.failures_within(duration, cause=m) for m in (None, *causes_of(posterior.family))
        ]
    marginals += [view.remaining_life(age) for view in at.views(posterior) for age in ages]
    return rows | {marginal.name: prediction_row(marginal, losses, mass) for marginal in marginals}


def _write(
    posterior: Posterior, output: Output, at: Conditions, report: str | None, save: str | None
) -> None:
    if save:
        with output.writing():
            save_posterior(posterior, save)
            output.blocks.append(f"Saved the posterior to {save}")
    if report:
        words = {key: output.record.get(key) for key in ("title", "description")}
        words |= {"at": at.stated} if at.stated else {}
        with output.writing():
            write_report(posterior, report, **words, tables=output.tables)
            output.blocks.append(f"Wrote the report to {report}")
