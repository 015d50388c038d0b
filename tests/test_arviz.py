"""What ArviZ is given, and what it is allowed to say."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens.support import compat
from bayescens.support.doubts import quiet_accuracy


def fleet(survivors):
    data = bc.LifeData([100, 250, 400, 500], [100, 250, 400, np.inf], [1, 2, 3, survivors])
    return bc.Model("exponential", data, {"rate": "gamma(2, rate=1000)"})


@pytest.mark.slow
def test_loo_leaves_out_units_in_a_fleet():
    model = fleet(1995)
    times, counts = model.data.lower, model.data.count
    rest = 1000 + counts @ times - times
    terms = [*stats.lomax(7, scale=rest[:3]).logpdf(times[:3]), stats.lomax(8, scale=rest[3]).logsf(500)]
    loo = compat.arviz().loo(model.posterior().to_arviz())
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == approx(counts @ terms, abs=0.3)
    assert len(model.to_pymc().coords["lifetimes_unit"]) == 2001


def test_rows_in_place_of_units_are_never_silent():
    import pymc as pm

    model = fleet(10**6)
    with pytest.warns(bc.AccuracyWarning, match="leave out rows"):
        model.posterior().to_arviz()
    with pytest.warns(bc.AccuracyWarning, match="leave out rows"):
        model.to_pymc()
    with pytest.warns(bc.AccuracyWarning, match="leave out rows"), pm.Model():
        bc.pymc.censored("lives", "exponential", model.data, rate=pm.Exponential("rate", 1))


@pytest.mark.parametrize("survivors", [1995, 10**6])
def test_a_file_of_a_fleet_holds_no_rows_that_pass_for_units(tmp_path, survivors):
    bc.save(fleet(survivors).posterior(), tmp_path / "fleet.nc")
    with xr.open_datatree(tmp_path / "fleet.nc", engine="h5netcdf") as saved:
        assert "log_likelihood" not in saved.children
    assert (tmp_path / "fleet.nc").stat().st_size < 500_000


@pytest.mark.slow
def test_the_first_import_of_the_day_is_quiet(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", "import bayescens, nutpie, arviz"],
        env={**os.environ, "XDG_CACHE_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "refactor" not in done.stderr


def test_notices_of_other_libraries_are_not_collected():
    with quiet_accuracy() as caught:
        warnings.warn("soon to change", FutureWarning, stacklevel=1)
        warnings.warn_explicit("no BLAS", UserWarning, "link.py", 1, module="pytensor.link")
        warnings.warn("doubtful", bc.AccuracyWarning, stacklevel=1)
    assert [str(found.message) for found in caught] == ["doubtful"]
