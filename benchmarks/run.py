"""Time bayescens and each peer in turn, and print a Markdown table. Name benchmarks to run only those."""

import os
import platform
import sys
from importlib.metadata import version

import exact
import regression
import samplers
import study
from common import MissingPeerError

_ALONE = (exact.small, exact.families, exact.large, exact.mle, exact.fleet, exact.command, exact.ages)
BENCHMARKS = {
    f.__name__: f for f in (*_ALONE, samplers.jags, samplers.nuts, regression.regression, study.study)
}


def main(names: list[str]) -> None:
    if not set(names) <= set(BENCHMARKS):
        raise SystemExit(f"Choose from: {', '.join(BENCHMARKS)}")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pymc", "nutpie"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}\n")
    print("| Work | bayescens | Peer | Ratio |\n|---|--:|---|---|")
    for name in names or BENCHMARKS:
        try:
            for row in BENCHMARKS[name]():
                print(f"| {' | '.join(row)} |", flush=True)
        except MissingPeerError as missing:
            print(f"| {name} | | missing: {missing} | |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
