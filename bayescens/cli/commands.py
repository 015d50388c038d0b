"""The commands."""

import inspect
from argparse import Namespace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from bayescens import families as family_list
from bayescens.cli import pairs
from bayescens.cli.analysis import analyse, data_record
from bayescens.cli.conditions import USUAL_QUANTITIES
from bayescens.cli.output import Output
from bayescens.cli.reading import data_of
from bayescens.data import LifeData
from bayescens.errors import ModelError
from bayescens.families.causes import causes_of
from bayescens.families.recipes import makers
from bayescens.families.spelling import OF_SEVERAL, split_texts
from bayescens.io.export import export, format_of
from bayescens.io.model_files import read_analysis, read_study
from bayescens.io.scheme_tables import KINDS
from bayescens.model import Model
from bayescens.studies.comparison import compare as compare_families
from bayescens.studies.simulation import simulate
from bayescens.support.arguments import whole_seed
from bayescens.support.files import check_outputs, files_in
from bayescens.support.phrases import listed
from bayescens.support.text import facts_of, table_of

_USUAL_FAMILIES = ("weibull", "lognormal", "gamma", "exponential", "log-logistic")


def run(arguments: Namespace) -> Output:
    model, settings = read_analysis(arguments.file, filter(None, [arguments.report, arguments.save]))
    if arguments.seed is not None:
        settings["seed"] = arguments.seed
    if arguments.at:
        settings["at"] = pairs.conditions(arguments.at, model.data.covariates)
    return analyse(model, settings, arguments.report, arguments.save)


def fit(arguments: Namespace) -> Output:
    check_outputs(filter(None, [arguments.report, arguments.save]), [arguments.data])
    family = family_list.get(arguments.family)
    priors, held = pairs.by_parameter("--prior", arguments.prior), pairs.by_parameter("--fix", arguments.fix)
    try:
        fixed = {name: float(value) for name, value in held.items()}
    except ValueError:
        raise ModelError(f"--fix takes NAME=NUMBER, not {' '.join(arguments.fix)}.") from None
    life = _one_life(arguments.life, causes_of(family))
    data, formulas = _formulas(arguments, [life])
    model = Model(family, data, priors, fixed, life=life, **formulas)
    predict = {"ranks": arguments.rank, "within": arguments.within, "ages": arguments.age}
    settings = {
        "title": Path(arguments.data).name,
        "methods": arguments.method,
        "losses": arguments.loss,
        "quantities": [*USUAL_QUANTITIES, *arguments.quantity],
        "at": pairs.conditions(arguments.at, data.covariates),
        "predict": {"usual": True, **predict},
        "mass": arguments.mass,
        "seed": arguments.seed,
    }
    return analyse(model, settings, arguments.report, arguments.save)


def _one_life(texts: list[str], modes: tuple[str, ...]) -> str | dict[str, str] | None:
    if len(texts) > 1 and any(isinstance(pairs.life_by_mode(text, modes), str) for text in texts):
        by_mode = f" For each mode's own, write --life {modes[0]}=FORMULA." if modes else ""
        raise ModelError(
            f"fit takes one --life. Join its terms with +, or rank several formulas with compare.{by_mode}"
        )
    return pairs.life_by_mode(", ".join(texts), modes) if texts else None


def compare(arguments: Namespace) -> Output:
    names = [name for given in arguments.family or _USUAL_FAMILIES for name in split_texts(given)]
    laws, seed = [family_list.get(name) for name in names], whole_seed(arguments.seed)
    modes = [mode for law in laws for mode in causes_of(law)]
    lives = [pairs.life_by_mode(text, modes) for text in arguments.life]
    data, formulas = _formulas(arguments, lives)
    if lives:
        formulas["life"] = lives if len(lives) > 1 else lives[0]
    result = compare_families(laws, data, seed=seed, **formulas)
    output = Output(record={"data": data_record(data), "seed": seed})
    output.facts(facts_of(result))
    output.table("Families", "", result.table, table_of(result))
    return output


def study(arguments: Namespace) -> Output:
    import pandas as pd

    progress = [arguments.folder, *files_in(arguments.folder, "*.json")] if arguments.folder else []
    check_outputs(filter(None, [arguments.output]), [arguments.file, *progress])
    format_of(arguments.output)
    settings = read_study(arguments.file)
    output = Output(record={key: settings.pop(key) for key in ("title", "description") if key in settings})
    output.blocks += [text.strip() for text in output.record.values()]
    overrides = {"replicates": arguments.replicates, "seed": arguments.seed}
    settings |= {key: value for key, value in overrides.items() if value is not None}
    laws, tables = [family_list.get(name) for name in listed(settings.pop("family"))], []
    for law in laws:
        # The name of a mode may hold a slash, or a sign that Windows refuses.
        own = quote(law.name, safe="()[]=, ")
        folder = Path(arguments.folder, own) if arguments.folder and len(laws) > 1 else arguments.folder
        result = simulate(law, **settings, workers=arguments.workers, folder=folder)
        settings["seed"] = result.seed
        output.blocks.append(repr(result))
        tables.append(result.table.assign(family=law.name)[["family", *result.table]])
    if not tables:
        raise ModelError("family is an empty list. Name at least one.")
    table = pd.concat(tables, ignore_index=True)
    output.record |= {"replicates": result.replicates, "seed": result.seed, "table": table.to_dict("records")}
    if arguments.output:
        with output.writing():
            export(table, arguments.output)
    return output


def families(arguments: Namespace) -> Output:
    laws = map(family_list.get, family_list.names())
    simple = _listing("families", [(law.name, [p.name for p in law.parameters], type(law)) for law in laws])
    parts = ["NAME=FAMILY", "NAME=FAMILY", "...", "shared=[PARAMETER]"]
    made = _listing("makers", [(x, parts if x in OF_SEVERAL else ["FAMILY"], k) for x, k in makers().items()])
    heading = "These make a family from others, as in competing(wear=weibull, surge=limited(exponential)):"
    return Output([*simple.blocks, heading, *made.blocks], simple.record | made.record)


def schemes(arguments: Namespace) -> Output:
    kinds = KINDS.items()
    return _listing("schemes", [(kind, [*inspect.signature(plan).parameters], plan) for kind, plan in kinds])


def _listing(key: str, entries: list[tuple[str, list[str], type]]) -> Output:
    """Each name with its parameters, and the first paragraph of its class's docstring."""
    rows = []
    for name, parameters, kind in entries:
        words = (inspect.getdoc(kind) or "").split("\n\n")[0].replace("`", "").split()
        rows.append({"name": name, "parameters": ", ".join(parameters), "description": " ".join(words)})
    text = "\n".join("{name}({parameters})\n    {description}".format_map(row) for row in rows)
    return Output([text], {key: rows})


def _formulas(arguments: Namespace, lives: list[Any]) -> tuple[LifeData, dict[str, Any]]:
    """The data with the covariates that the formulas name, and the `effects` and the `reference`."""
    effects = pairs.by_name("--effect", arguments.effect)
    texts = [text for life in lives for text in (life.values() if isinstance(life, dict) else [life]) if text]
    data = data_of(arguments, [*texts, *effects.values()])
    reference = pairs.condition("--reference", arguments.reference, data.covariates)
    return data, {key: value for key, value in (("effects", effects), ("reference", reference)) if value}
