"""The scale on which numerical methods move through a support."""

import numpy as np
from scipy.special import expit, log_expit

from bayescens.arrays import Array


class Axis:
    """The support stretched over the whole line: y is the log time, or its log odds between two ends."""

    def __init__(self, low: Array, high: Array | None, time_scale: Array) -> None:
        self.bounded = high is not None
        self.low, self.high = low, np.inf if high is None else high
        self.first, self.last = -708.0, 37.0 if self.bounded else 709.0
        self.origin = 0.0 if self.bounded else np.nan_to_num(np.log(time_scale)).clip(-700, 700)
        """A place near the bulk of the distribution."""

    def time(self, y: Array) -> Array:
        if self.bounded:
            return np.minimum(self.low + (self.high - self.low) * expit(y), self.high)
        return self.low + np.exp(y)

    def place(self, t: Array) -> Array:
        return np.log(t - self.low) - (np.log(self.high - t) if self.bounded else 0.0)

    def log_slope(self, y: Array) -> Array:
        """The log derivative of the time in y."""
        return np.log(self.high - self.low) + log_expit(y) + log_expit(-y) if self.bounded else y
