"""Checks on the plain numbers that users pass in."""

import math
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayescens.errors import BayescensError, ModelError
from bayescens.support.limits import HELD_VALUES

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
"""What a user may give to make random numbers repeatable."""


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and _fits_a_float(value)


def _fits_a_float(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def shown(value: Any) -> str:
    """A user's value for a message. Python refuses to print the longest whole numbers."""
    return "one of over 300 digits" if isinstance(value, int) and not _fits_a_float(value) else repr(value)


def finite(name: str, value: Any, error: type[BayescensError] = ModelError) -> float:
    """The value as a float, if it is a finite number."""
    if not _is_number(value):
        raise error(f"{name} must be a finite number, not {shown(value)}.")
    return float(value)


def positive(name: str, value: Any, error: type[BayescensError] = ModelError) -> float:
    """The value as a float, if it is finite and above 0."""
    if not _is_number(value) or value <= 0:
        raise error(f"{name} must be a positive number, not {shown(value)}.")
    return float(value)


def non_negative(name: str, value: Any, error: type[BayescensError] = ModelError) -> float:
    """The value as a float, if it is finite and at least 0."""
    if not _is_number(value) or value < 0:
        raise error(f"{name} must be zero or a positive number, not {shown(value)}.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """The value as a float, if it lies strictly between 0 and 1."""
    if not _is_number(value) or not 0 < value < 1:
        raise ModelError(f"{name} must lie strictly between 0 and 1 (write 95% as 0.95), not {shown(value)}.")
    return float(value)


def whole(
    name: str, value: Any, low: int, high: int | None = None, error: type[BayescensError] = ModelError
) -> int:
    """The value as an int, if it is a whole number from `low` to `high`."""
    if not _is_number(value) or value != int(value) or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise error(f"{name} must be a whole number {span}, not {shown(value)}.")
    return int(value)


def is_vast_range(values: Any) -> bool:
    """Whether these are more values than can be held, of which NumPy would first make a list."""
    return isinstance(values, range) and bool(values[HELD_VALUES:])


def floats(name: str, values: Any) -> NDArray[np.float64]:
    """The values as an array of floats, which may hold NaN."""
    if is_vast_range(values):
        raise ModelError(f"{name} has more than {HELD_VALUES:,} values. Ask for them in parts.")
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be a number or an array of numbers, not {shown(values)}.") from None


def known_floats(name: str, values: Any) -> NDArray[np.float64]:
    """The values as an array of floats, none of which is NaN."""
    array = floats(name, values)
    if np.isnan(array).any():
        raise ModelError(f"{name} must be a number or an array of numbers, not {shown(values)}.")
    return array


def generator(seed: Seed) -> np.random.Generator:
    """NumPy's generator for a user's seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(
            f"seed must be a whole number of at least 0, or a Generator, not {seed!r}."
        ) from None


def whole_seed(seed: Seed) -> int:
    """The seed as a number that can be shown and used again, drawn at random if none was given."""
    drawn = int(generator(seed).integers(2**31))
    return int(seed) if isinstance(seed, int | np.integer) else drawn
