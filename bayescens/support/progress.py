"""A progress bar that appears only once a run has proved long."""

import sys
from typing import Any

_PATIENCE = 2.0  # seconds


def is_watched() -> bool:
    """Whether a person is likely to be looking: at a terminal, or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(label: str, total: int | None, shown: bool | None) -> Any:
    """A tqdm bar on standard error. By default it shows where someone is watching.

    A step that has no measurable progress has no `total`, and shows only its label.
    """
    from tqdm import tqdm

    hidden = not (is_watched() if shown is None else shown)
    if total is None:
        return tqdm(desc=label, bar_format="{desc} ...", disable=hidden, leave=False)
    return tqdm(desc=label, total=total, delay=0 if shown else _PATIENCE, disable=hidden, leave=False)
