"""What a report says of competing modes: which drives the failures, and what removing each would buy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayescens.causes import modes_in
from bayescens.data import is_known
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import quantile_if_failing
from bayescens.io.report_conditions import conditions_to_list
from bayescens.io.report_page import explained, paragraph, stacked, subheading, table_block
from bayescens.posterior import Posterior
from bayescens.target import ask, target_of

_MOST_CONDITIONS = 4
_AS_BUILT = "all modes"
_ENDLESS = " It is inf where fewer ever do."
_INDEPENDENCE = (
    "Removing a mode is taken to leave the others as they are. Such data cannot test that the modes are "
    "independent, since each unit shows only its first failure."
)


def failure_modes(posterior: Posterior, uses: Sequence[Posterior], horizon: float) -> str:
    """The section, at the conditions of use, or failing those at some of the tested ones."""
    life = target_of(posterior).life
    modes, parts = modes_in(life), [table_block(_seen(posterior))]
    if posterior.data.n_survivors and horizon:
        further = {mode: lambda p, mode=mode: p.failures_within(horizon, cause=mode) for mode in modes}
        parts.append(paragraph(f"How many of the survivors each mode fails within a further {horizon:g}."))
        parts.append(explained(posterior.summary(further).rename_axis("mode"), "mean"))
    views = uses[:_MOST_CONDITIONS] or [posterior]
    if life.formulas and not uses:
        views = [posterior.at(each) for each in conditions_to_list(posterior, _MOST_CONDITIONS)]
    parts += [_gains(view, modes) for view in views]
    if len(uses) > _MOST_CONDITIONS:
        parts.append(paragraph(f"Only the first {_MOST_CONDITIONS} conditions of use are shown."))
    return "".join([*parts, paragraph(_INDEPENDENCE)])


def _seen(posterior: Posterior) -> Any:
    import pandas as pd

    data = posterior.data
    rows = [(mode, data.count[data.cause == mode].sum()) for mode in modes_in(target_of(posterior).life)]
    if unknown := data.count[~data.is_survivor & ~is_known(data.cause)].sum():
        rows.append(("(cause not known)", unknown))
    return pd.DataFrame(rows, columns=["mode", "failures seen"])


def _gains(view: Posterior, modes: Sequence[str]) -> str:
    """Each mode's incidence, and the life without it, at one condition."""
    life, age = target_of(view).life, _telling_age(view)
    shares = view.summary({mode: lambda p, mode=mode: p.incidence(mode, age) for mode in modes})
    designs = {_AS_BUILT: view} | {f"without {mode}": view.without(mode) for mode in modes}
    questions = {"B10 life": "life_quantile(0.1)", f"reliability at {age:g}": f"reliability({age})"}
    tables = {
        label: view.summary({name: _of(design, question) for name, design in designs.items()})
        for label, question in questions.items()
    }
    is_endless = any(may_never_fail(design.family) for design in designs.values())
    where = f" at {life.condition_in_words}" if life.formulas else ""
    return "".join(
        [
            subheading(f"Which mode drives the failures{where}"),
            paragraph(f"The share of new units that each mode fails by age {age:g}. {_leader(shares)}"),
            explained(shares.rename_axis("mode"), "mean"),
            subheading(f"What removing each mode would buy{where}"),
            paragraph("The B10 life is the time by which 10% of new units fail." + _ENDLESS * is_endless),
            explained(stacked(tables, ["quantity", "design"]), "mean"),
        ]
    )


def _of(design: Posterior, question: str) -> Callable[[Posterior], Any]:
    return lambda _: ask(design, question)


def _leader(shares: Any) -> str:
    """A sentence on the mode with the largest share, which claims no more than the intervals do."""
    ranked = shares.sort_values("median", ascending=False)
    first, others = ranked.iloc[0], ranked.iloc[1:]
    rivals = others.index[others["hpd_high"] > first["hpd_low"]]
    doubt = f", but its interval overlaps that of {' and of '.join(rivals)}" * bool(len(rivals))
    return f"The leader is {ranked.index[0]}, with {100 * first['median']:.3g}%{doubt}."


def _telling_age(view: Posterior) -> float:
    """The last age in the data, or at a condition about the median life there of the units that can fail."""
    from bayescens.plots.empirical import last_ages
    from bayescens.plots.fitted import Fitted

    if not (life := target_of(view).life).formulas:
        return float(f"{last_ages(view.data).max():.4g}")
    median = np.median(quantile_if_failing(life(Fitted(view).draws), 0.5))
    return float(f"{np.clip(median, 1e-150, 1e150):.2g}")
