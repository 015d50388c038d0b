"""Read, fit, save, load, report and simulate once, through every dependency. `make lowest` runs it."""

import faulthandler
import math
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
from scipy.stats import CensoredData

import bayescens as bc
from bayescens.support import compat

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
ROWS = [("hours", "failed"), (4.5, 1), (6, 1), (8.5, 1), (11, 0)]
PRIORS = {"rate": "gamma(2, rate=10)"}
# The prior is conjugate: (2 + 3 failures) / (10 + 30 hours).
EXACT_MEAN = 5 / 40


def read_every_source(folder: Path) -> bc.LifeData:
    (folder / "lives.csv").write_text("\n".join(f"{hours},{failed}" for hours, failed in ROWS))
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(folder / "lives.xlsx")
    frame = pd.read_csv(folder / "lives.csv")
    stream = pyarrow.table(frame).to_reader()
    expected = bc.LifeData([4.5, 6, 8.5, 11], [4.5, 6, 8.5, math.inf])
    censored = CensoredData([4.5, 6, 8.5], right=[11])
    for source in (folder / "lives.csv", folder / "lives.xlsx", frame, stream, censored):
        assert bc.read(source, quiet=True) == expected, source
    return expected


def fit_save_and_load(data: bc.LifeData, folder: Path) -> None:
    model = bc.Model("exponential", data, PRIORS)
    exact, sampled = model.posterior(), model.posterior("nuts", seed=1)
    assert math.isclose(exact["rate"].mean(), EXACT_MEAN, rel_tol=1e-7)
    assert abs(sampled["rate"].mean() - EXACT_MEAN) < 4 * sampled["rate"].error()
    for posterior in (exact, sampled):
        path = folder / f"{posterior.method}.nc"
        bc.save(posterior, path)
        assert math.isclose(bc.load(path)["rate"].mean(), posterior["rate"].mean(), rel_tol=1e-12)
        assert "rate" in compat.arviz().from_netcdf(path).posterior
        bc.report(posterior, folder / "report.html")
        assert "<img" in (folder / "report.html").read_text()
    bc.plots.survival(exact).figure.savefig(folder / "survival.png")


def load_every_format() -> None:
    paths = sorted(FIXTURES.glob("posterior-format-*.nc"))
    assert paths
    for path in paths:
        assert np.isfinite(bc.load(path).summary()["mean"]).all(), path


def simulate_with_two_workers() -> None:
    design = {"truth": {"rate": 0.1}, "scheme": bc.schemes.TypeII(10, failures=6), "priors": PRIORS}
    alone, shared = (
        bc.simulate("exponential", **design, replicates=60, seed=1, workers=workers).table
        for workers in (1, 2)
    )
    pd.testing.assert_frame_equal(alone, shared)
    assert not alone["failed"].any()


if __name__ == "__main__":
    # An old sampler may hang where no signal reaches it.
    faulthandler.dump_traceback_later(600, exit=True)
    with tempfile.TemporaryDirectory() as name:
        fit_save_and_load(read_every_source(Path(name)), Path(name))
    load_every_format()
    simulate_with_two_workers()
    print("The whole job ran.")
