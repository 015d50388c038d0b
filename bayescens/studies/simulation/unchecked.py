"""What can be told of a batch that has no checksum."""

import numpy as np

from bayescens.studies.simulation.design import Batch, Design
from bayescens.studies.simulation.replicates import Totals

_ROUNDING = 1e-9
# Of the root mean squared error. Another seed moves the mean of a batch by about 0.3 of it.
_SAME_EXACT, _SAME_SAMPLED = 1e-3, 0.03
_MAY_SAMPLE = ("auto", "nuts", "metropolis", "importance")


@np.errstate(all="ignore")
def is_possible(design: Design, batch: Batch, totals: Totals) -> bool:
    """Whether these could be sums over the batch's replicates. Sums that overflowed pass."""
    sums, size = totals.sums, batch.stop - batch.start
    n, intervals = sums["estimates"], sums["intervals"]
    full = np.full_like(n, size)
    counts = [(n, full), (intervals, full), (sums["covered"], intervals), (sums["doubtful"], n)]
    faults = [(count != np.round(count)) | (count < 0) | (count > most) for count, most in counts]
    for first, second, count in (
        ("estimate_shifted", "estimate_shifted2", n),
        ("miss", "miss2", n),
        ("miss2", "miss4", n),
        ("width", "width2", intervals),
    ):
        # No variance is negative.
        faults += [sums[second] < 0, sums[first] ** 2 > count * sums[second] * (1 + _ROUNDING) + 1e-300]
    # A parameter's true value is known, and its estimates are shifted by that same value.
    truth = design.settings[batch.setting].truth
    questions = (design.questions[cell.quantity] for cell in design.cells)
    true = np.array([truth.get(q, np.nan) if isinstance(q, str) else np.nan for q in questions])
    rounding = _ROUNDING * n * np.abs(true)
    faults += [
        np.abs(sums["true"] - n * true) > rounding,
        np.abs(sums["miss"] - sums["estimate_shifted"]) > rounding + _ROUNDING * np.abs(sums["miss"]),
        np.abs(sums["miss2"] - sums["estimate_shifted2"])
        > rounding * np.abs(true) + _ROUNDING * sums["miss2"],
    ]
    return not np.any(faults)


@np.errstate(all="ignore")
def is_repeated(design: Design, saved: Totals, again: Totals) -> bool:
    """Whether a second run of a batch saw the same tests under the same priors."""
    n = again.sums["estimates"]
    share = np.array([_SAME_SAMPLED if c.method in _MAY_SAMPLE else _SAME_EXACT for c in design.cells])
    apart = np.abs(saved.sums["miss"] - again.sums["miss"]) > share * np.sqrt(n * again.sums["miss2"])
    # A later version may refuse an estimate that an earlier one gave. Such cells say nothing either way.
    comparable = saved.sums["estimates"] == n
    return bool(comparable.any() and not apart[comparable].any())
