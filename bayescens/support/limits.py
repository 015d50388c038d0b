"""The most that one call may ask for. Each lies above real use, and below what a laptop cannot hold."""

from bayescens.errors import BayescensError, ModelError

UNITS = 9 * 10**15
"""In one sample. A float counts little further in ones."""
LISTED_UNITS = 10_000_000
"""That are simulated, or listed one by one."""
DRAWS = 50_000_000
"""From a posterior, over all chains and with those of tuning."""
CHAINS = 10_000
STEPS = 1_000_000_000
"""Of Markov chains, with those that thinning drops."""
REPLICATES = 1_000_000
"""Of a bootstrap, a check, or one setting of a study."""
HELD_VALUES = 200_000_000
"""In one result, such as draws times units."""
COEFFICIENTS = 200
"""Of one formula."""
WORKERS = 1024
"""Processes that share one piece of work."""


def refuse_beyond(
    limit: int, asked: int, what: str, cure: str, error: type[BayescensError] = ModelError
) -> None:
    """Raise `error` if more of `what` is asked for than the limit allows."""
    if asked > limit:
        raise error(f"{asked:,} {what} are too many: the limit is {limit:,}. {cure}")
