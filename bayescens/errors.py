"""The errors and the warning that bayescens raises."""

import difflib
from collections.abc import Collection, Iterable


class BayescensError(ValueError):
    """The base of every error that names a fault in the input, or in the machine that runs the call."""


class DataError(BayescensError):
    """The data cannot be used as they stand."""


class ModelError(BayescensError):
    """The model, or the question put to it, is ill-posed."""


class NoSuchUnitError(ModelError):
    """These data have no unit of the kind that was asked about."""


class NoEstimateError(BayescensError):
    """The estimate that was asked for does not exist."""


class WorkerError(BayescensError):
    """A process that shared the work was lost, or could not be started."""


class AccuracyWarning(UserWarning):
    """A number is less accurate than it looks."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, suggest the nearest, and list the choices."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}."


def refuse_unknown(
    what: str, names: Iterable[object], known: Collection[str], error: type[BayescensError] = ModelError
) -> None:
    """Raise `error` for the first of the names that is not known."""
    for name in names:
        if name not in known:
            raise error(unknown_name(what, name, known))
