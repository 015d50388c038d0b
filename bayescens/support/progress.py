"""A progress bar that appears only once a run has proved long."""

import sys
from contextlib import AbstractContextManager
from typing import Any

_PATIENCE = 2.0  # seconds


def is_watched() -> bool:
    """Whether a person is likely to be looking: at a terminal, or in a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(label: str, total: int | None, shown: bool | None) -> Any:
    """A tqdm bar on standard error. By default it shows where someone is watching."""
    from tqdm import tqdm

    hidden = not (is_watched() if shown is None else shown)
    return tqdm(desc=label, total=total, delay=0 if shown else _PATIENCE, disable=hidden, leave=False)


def status(message: str, shown: bool | None) -> AbstractContextManager[object]:
    """Say what a long step without measurable progress is doing, and clear the line after it."""
    from tqdm import tqdm

    hidden = not (is_watched() if shown is None else shown)
    return tqdm(desc=message, bar_format="{desc} ...", disable=hidden, leave=False)
