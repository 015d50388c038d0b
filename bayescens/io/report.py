"""A posterior as one HTML page that needs nothing else."""

import base64
import io
import platform
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from html import escape
from importlib import metadata
from typing import Any

import numpy as np

from bayescens.data import COLUMNS, LifeData
from bayescens.errors import AccuracyWarning, BayescensError, DataError, ModelError, NoEstimateError
from bayescens.posterior import Posterior, run_of
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.files import FilePath, check_writable, write_text
from bayescens.support.text import Readable, facts_of, html_facts, html_table, table_of
from bayescens.target import target_of

_MOST_DATA_ROWS = 50
_MOST_UNITS = 30  # unfailed units that are predicted one by one
_PACKAGES = ("bayescens", "numpy", "scipy", "pandas", "matplotlib", "arviz", "pymc", "pytensor", "nutpie")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 66rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.2; }
h2 { font-size: 1.25rem; margin-top: 2rem; border-bottom: 2px solid #0072B2; break-after: avoid; }
a { color: #0072B2; }
nav { display: flex; flex-wrap: wrap; gap: 0.2rem 1rem; }
.description { white-space: pre-line; }
.warning { background: #fff3df; border-left: 4px solid #D55E00; padding: 0.5rem 0.8rem; }
.table { overflow-x: auto; margin: 0.8rem 0; }
table { border-collapse: collapse; font-size: 0.92rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 1.1rem 0.2rem 0; vertical-align: top; }
.table th, .table td { white-space: nowrap; border-bottom: 1px solid #ddd; }
.facts th { overflow-wrap: normal; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr));
  gap: 1.5rem; }
figure { margin: 0; max-width: 40rem; break-inside: avoid; }
img { width: 100%; }
figcaption, small { font-size: 0.85rem; color: #4a4a4a; }
@media print { nav { display: none; } .table td { white-space: normal; } }
"""


def report(
    posterior: Posterior,
    path: FilePath,
    *,
    title: str | None = None,
    description: str | None = None,
    tables: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
) -> None:
    """Write one self-contained page: data, model, priors, estimates, predictions, plots and diagnostics.

    `tables` maps headings to DataFrames, or to results such as that of `sensitivity`. "Estimates" and
    "Predictions" replace the usual tables, and any others become further sections.
    """
    if not isinstance(posterior, Posterior):
        raise ModelError(
            f"a report needs a Posterior, not {type(posterior).__name__}. Use model.posterior()."
        )
    if not isinstance(tables, Mapping | None):
        raise DataError(f"tables must be a dict of headings and tables, not {type(tables).__name__}.")
    check_writable(path)
    given = {str(heading): _given(heading, table) for heading, table in (tables or {}).items()}
    with quiet_accuracy() as caught:
        sections = [
            ("Data", _data(posterior.data)),
            ("Model", _model(posterior)),
            ("Priors", _priors(posterior)),
            ("Estimates", given.pop("Estimates", "") or _estimates(posterior)),
            ("Predictions", given.pop("Predictions", "") or _predictions(posterior)),
            *given.items(),
            ("Plots", f'<div class="plots">{"".join(_plots(posterior))}</div>'),
            ("Diagnostics", _diagnostics(posterior)),
            ("Versions and seed", _versions(posterior)),
        ]
    doubts = [*posterior.diagnostics.get("warnings", ()), *run_of(posterior).conflicts.values()]
    doubts += [str(found.message) for found in caught if found.category is AccuracyWarning]
    title = f"Life test: {posterior.family.name} model" if title is None else str(title)
    write_text(path, _page(title, description, list(dict.fromkeys(doubts)), sections))
    for found in caught:
        warnings.warn(found.message, stacklevel=2)


def _page(title: str, description: str | None, doubts: list[str], sections: list[tuple[str, str]]) -> str:
    numbered = [(f"section-{k}", escape(heading), body) for k, (heading, body) in enumerate(sections, 1)]
    links = " ".join(f'<a href="#{key}">{heading}</a>' for key, heading, _ in numbered)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">\n<style>{_STYLE}</style>\n</head>',
        f"<body>\n<h1>{escape(title)}</h1>",
        f'<p class="description">{escape(str(description))}</p>' if description else "",
        *(f'<p class="warning"><b>Warning:</b> {escape(doubt)}</p>' for doubt in doubts),
        f"<nav>{links}</nav>",
        *(f'<section id="{key}">\n<h2>{heading}</h2>\n{body}\n</section>' for key, heading, body in numbered),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _table(frame: Any) -> str:
    return f'<div class="table">{html_table(frame)}</div>'


def _facts(facts: Any) -> str:
    return f'<div class="facts">{html_facts(facts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _given(heading: Any, table: Any) -> str:
    import pandas as pd

    if isinstance(table, Readable):
        return _facts(facts_of(table)) + _table(table_of(table))
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"the table {heading!r} must be a DataFrame or a result, not {type(table).__name__}.")
    return _table(table)


def _data(data: LifeData) -> str:
    import pandas as pd

    lower, upper, count, entry = (getattr(data, name)[:_MOST_DATA_ROWS] for name in COLUMNS)
    rows = pd.DataFrame({"units": count, "what was seen": list(map(_history, lower, upper, entry))})
    cut = f" The first {len(rows)} of {len(data):,} rows are shown." if len(data) > len(rows) else ""
    return _paragraph(f"{data}.{cut}") + _table(rows)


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
    if definition := type(family).__doc__:
        facts.append(("Definition", " ".join(definition.strip().split("\n\n")[0].split())))
    facts.append(("Scheme", "none was given" if scheme is None else repr(scheme)))
    return _facts([*facts, ("Method", posterior.method)])


def _priors(posterior: Posterior) -> str:
    defaulted = target_of(posterior).defaulted
    facts = [
        (name, f"{prior}{', the default, scaled from the data' if name in defaulted else ''}")
        for name, prior in posterior.priors.items()
    ]
    return _facts(facts + [(name, f"held at {value:.12g}") for name, value in posterior.fixed.items()])


def _explained(table: Any, centre: str) -> str:
    key = f"hpd_low and hpd_high bound the 95% HPD interval. error is the {centre}'s numerical error."
    return f"{_table(table)}<p><small>{key}</small></p>"


def _estimates(posterior: Posterior) -> str:
    if not posterior.priors:
        return _paragraph("Every parameter is held, so none is estimated.")
    return _explained(posterior.summary(), "mean")


def _predictions(posterior: Posterior) -> str:
    data = posterior.data
    unfailed = data.n - data.n_failures
    if 0 < unfailed <= _MOST_UNITS:
        lead = "The life of each unit that was not seen to fail."
        return _paragraph(lead) + _explained(posterior.predictions(), "median")
    questions = {"life of a new unit": "new_unit()"}
    if data.n_survivors:
        span = float(f"{data.lower[data.is_survivor & (data.count > 0)].max() / 4:.1g}")
        questions["further time to the next failure"] = "time_to_next_failure()"
        if span:
            questions[f"failures within a further {span:g}"] = f"failures_within({span})"
    lead = f"{unfailed:,} units were not seen to fail, which is too many to list."
    lead = lead if unfailed else "Every unit was seen to fail."
    return _paragraph(lead) + _explained(posterior.summary(questions), "mean")


def _plots(posterior: Posterior) -> Iterator[str]:
    from bayescens import plots
    from bayescens.plots.style import HEIGHT

    height = float(np.clip(2.2 + 0.11 * posterior.data.n, HEIGHT, 6.0))
    yield _figure("The test, with predicted failures", partial(plots.timeline, posterior), height)
    paper = partial(plots.probability_paper, posterior)
    drawings = {
        "Survival, against the estimate that assumes no family": partial(plots.survival, posterior),
        "Probability paper: points off the line speak against the family": paper,
        "Hazard": partial(plots.hazard, posterior),
        "Total time on test": partial(plots.total_time_on_test, posterior.data),
    }
    for name in posterior.priors:
        drawings[f"Prior and posterior of {name}"] = partial(plots.prior_posterior, posterior, name)
    if len(posterior.priors) > 1:
        drawings["Joint posterior"] = partial(plots.joint, posterior)
    for caption, draw in drawings.items():
        yield _figure(caption, draw, HEIGHT)


def _figure(caption: str, draw: Callable[..., Any], height: float) -> str:
    import matplotlib.style
    from matplotlib.figure import Figure

    from bayescens.plots.style import WIDTH

    drawing = io.StringIO()
    # The browser sets the text, in any script. A fixed salt makes the same posterior give the same file.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 11}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((WIDTH, height), layout="constrained")
        try:
            draw(ax=figure.subplots())
        except BayescensError as error:
            return _paragraph(f"{caption}. This could not be drawn: {error}")
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = re.sub(r"\s+", " ", drawing.getvalue()[drawing.getvalue().index("<svg") :])
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    words = escape(caption)
    return f'<figure><img src="{source}" alt="{words}"><figcaption>{words}</figcaption></figure>'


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
        return _facts(facts)
    return _facts(facts) + _table(pd.DataFrame.from_dict(each, orient="index").rename_axis("parameter"))


def _versions(posterior: Posterior) -> str:
    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "not installed"

    seed = "none: this method needs no random numbers" if posterior.seed is None else str(posterior.seed)
    versions = [(package, version(package)) for package in _PACKAGES]
    return _facts([("Seed", seed), ("Python", platform.python_version()), *versions])
