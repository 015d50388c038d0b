"""The plots of a report. Only a report that is being written imports this, since it needs Matplotlib."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from bayescens import plots
from bayescens.causes import modes_in
from bayescens.covariates import Steps, condition_text
from bayescens.errors import BayescensError
from bayescens.families.definition import may_never_fail
from bayescens.families.nesting import whole
from bayescens.io.report_page import paragraph
from bayescens.plots.cohorts import cohorts_of
from bayescens.plots.fitted import Fitted
from bayescens.plots.style import HEIGHT, WIDTH
from bayescens.posterior import Posterior
from bayescens.target import target_of

_MOST_COVARIATES, _MOST_USES, _MOST_PRIORS, _MOST_MODES = 4, 4, 16, 6
_TALL = 5.6  # inches, for a legend that names conditions

Drawing = tuple[str, Callable[..., Any]]


def figures(posterior: Posterior, uses: Sequence[Posterior]) -> str:
    """Every plot, with those of the views at the conditions of use."""
    life = target_of(posterior).life
    usual = _TALL if life.formulas else HEIGHT
    height = float(np.clip(2.2 + 0.11 * posterior.data.n, usual, 6.0 + bool(life.formulas)))
    found = [_figure("The test, with predicted failures", partial(plots.timeline, posterior), height)]
    drawings = [*_of_stresses(posterior, uses), *_of_the_fit(posterior), *_of_uses(uses)]
    found += [_figure(*drawing, usual) for drawing in drawings]
    found += [_figure(*drawing, HEIGHT) for drawing in _of_parameters(posterior)]
    counts = (len(life.covariates), len(uses), len(posterior.priors))
    note = (
        f"Only the first {_MOST_COVARIATES} covariates, {_MOST_USES} conditions of use and {_MOST_PRIORS} "
        "parameters are plotted."
    )
    is_cut = np.greater(counts, (_MOST_COVARIATES, _MOST_USES, _MOST_PRIORS)).any()
    return f'<div class="plots">{"".join(found)}</div>' + paragraph(note) * bool(is_cut)


def figures_of_modes(posterior: Posterior, uses: Sequence[Posterior]) -> str:
    """The incidence by cause, and each mode's own fit."""
    life, caption = target_of(posterior).life, "against the estimate that assumes no family"
    modes = modes_in(life)
    drawings: list[Drawing] = [(f"Incidence by cause, {caption}", partial(plots.incidence, posterior))]
    if life.formulas:
        drawings = [
            (f"Incidence of {mode}, {caption}", partial(plots.incidence, posterior, mode))
            for mode in modes[:_MOST_MODES]
        ]
    for mode in modes[:_MOST_MODES]:
        alone = posterior.cause(mode)
        drawings.append((f"Probability paper for {mode} alone", partial(plots.probability_paper, alone)))
        drawings += [(f"{words}, for {mode} alone", draw) for words, draw in _of_stresses(alone, uses[:1])]
    found = "".join(_figure(*drawing, _TALL if life.formulas else HEIGHT) for drawing in drawings)
    note = paragraph(f"Only the first {_MOST_MODES} modes have plots of their own.")
    return f'<div class="plots">{found}</div>' + note * (len(modes) > _MOST_MODES)


def _of_stresses(posterior: Posterior, uses: Sequence[Posterior]) -> Iterator[Drawing]:
    names = target_of(posterior).life.covariates
    conditions = (target_of(use).life.stated_condition for use in uses[:_MOST_USES])
    stated = [{name: x for name, x in each.items() if name in names} for each in conditions]
    steady = [use for use in stated if not any(isinstance(value, Steps) for value in use.values())]
    for name in names[:_MOST_COVARIATES]:
        for use in steady or [{}]:
            caption = f"Life against {name}" + f", with {condition_text(use)} marked" * bool(use)
            yield (
                caption,
                partial(plots.life_stress, posterior, name, use=use, p=_share_that_fails(posterior)),
            )


def _share_that_fails(posterior: Posterior) -> float:
    """A half, or a smaller round share where so many are unlikely ever to fail at a tested condition."""
    if not may_never_fail(posterior.family):
        return 0.5
    cohorts = cohorts_of(posterior, Fitted(posterior))
    least = min(np.quantile(cohort.life.cdf(np.inf), 0.1) for cohort in cohorts)
    return next((p for p in (0.5, 0.1, 0.01) if p < least), 0.001)


def _of_the_fit(posterior: Posterior) -> Iterator[Drawing]:
    yield "Survival, against the estimate that assumes no family", partial(plots.survival, posterior)
    paper = partial(plots.probability_paper, posterior)
    yield "Probability paper: points off the line speak against the family", paper
    yield "Hazard", partial(plots.hazard, posterior)
    if not (covariates := target_of(posterior).life.covariates):
        # Over several conditions, this would show the hazard of their mixture.
        yield "Total time on test", partial(plots.total_time_on_test, posterior.data)
        return
    yield "Residuals: points off the diagonal speak against the model", partial(plots.residuals, posterior)
    for name in covariates[:_MOST_COVARIATES]:
        caption = f"Residuals against {name}: means away from 1 speak against the formula"
        yield caption, partial(plots.residuals, posterior, name)


def _of_uses(uses: Sequence[Posterior]) -> Iterator[Drawing]:
    for use in uses[:_MOST_USES]:
        yield (
            f"Survival at {target_of(use).life.condition_in_words}",
            partial(plots.survival, use),
        )


def _of_parameters(posterior: Posterior) -> Iterator[Drawing]:
    for name in list(posterior.priors)[:_MOST_PRIORS]:
        yield f"Prior and posterior of {name}", partial(plots.prior_posterior, posterior, name)
    # A mode's or a part's parameters lean on each other most.
    nested = whole(posterior.family)
    parts = zip(nested.labels[:_MOST_MODES], nested.parts, strict=False)
    free = {label: [n for n in part.names.values() if n in posterior.priors] for label, part in parts}
    pairs = {f" in {label}": names[:2] for label, names in free.items() if len(names) > 1}
    if not pairs and len(posterior.priors) > 1:
        pairs = {"": []}
    for where, names in pairs.items():
        yield f"Joint posterior{where}", partial(plots.joint, posterior, *names)


def _figure(caption: str, draw: Callable[..., Any], height: float) -> str:
    drawing = io.StringIO()
    # The browser sets the text, in any script. A fixed salt makes the same posterior give the same file.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 11}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((WIDTH, height), layout="constrained")
        try:
            draw(ax=figure.subplots())
        except BayescensError as error:
            return paragraph(f"{caption}. This could not be drawn: {error}")
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = re.sub(r"\s+", " ", drawing.getvalue()[drawing.getvalue().index("<svg") :])
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    words = escape(caption)
    return f'<figure><img src="{source}" alt="{words}"><figcaption>{words}</figcaption></figure>'
