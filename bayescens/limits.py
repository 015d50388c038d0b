"""The most that one call may ask for. Each lies above real use, and below what a laptop cannot hold."""

UNITS = 2**53
"""In one sample. A float counts no further in ones."""
LISTED_UNITS = 10_000_000
"""That are simulated, or listed one by one."""
DRAWS = 20_000_000
"""From a posterior, over all chains."""
CHAINS = 1000
STEPS = 1_000_000_000
"""Of Markov chains, with those that are dropped in tuning and thinning."""
REPLICATES = 1_000_000
"""Of a bootstrap, a check, or one setting of a study."""
HELD_VALUES = 200_000_000
"""In one result, such as draws times units."""
WORKERS = 1024
