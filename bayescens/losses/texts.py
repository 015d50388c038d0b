"""Losses as texts such as ``linex(2)``, and as the labels of a table."""

from collections.abc import Callable
from typing import Any

from bayescens import losses
from bayescens.errors import ModelError
from bayescens.support.phrases import build, free_label, listed

_LOSSES: dict[str, Callable[..., Any]] = {
    "squared-error": losses.SquaredError,
    "entropy": losses.Entropy,
    "linex": losses.Linex,
}
_COLUMNS = (
    *("quantity", "unit", "mean", "sd", "median", "hpd_low", "hpd_high", "error", "median_error", "note"),
    "squared-error",
)


def as_loss(loss: "str | losses.Loss") -> losses.Loss:
    """A loss from its text. A loss is returned as it is."""
    if isinstance(loss, str):
        return build("loss", loss, _LOSSES)
    if not isinstance(loss, losses.Loss):
        raise ModelError(f"{loss!r} is not a loss. Use, for example, losses.Linex(2) or 'linex(2)'.")
    return loss


def labelled_losses(given: Any) -> dict[str, losses.Loss]:
    """Each loss once, under a label that no other loss has, and no other column of a table."""
    found: dict[str, losses.Loss] = {}
    for loss in map(as_loss, listed(given)):
        if loss not in found.values():
            is_usual = isinstance(loss, losses.SquaredError)
            found[str(loss) if is_usual else free_label(str(loss), [*found, *_COLUMNS])] = loss
    return found
