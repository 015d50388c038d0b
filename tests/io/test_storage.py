import json
import os
import stat
import sys
from pathlib import Path

import examples
import h5py
import numpy as np
import pytest
from child import printed
from pytest import approx

import bayescens as bc
from bayescens import priors, schemes
from bayescens.support import compat

FIXTURES = Path(__file__).parents[1] / "fixtures"


def inspected():
    plan = schemes.IntervalInspection(20, inspections=[10, 20, 30], fractions=[0.5, 0])
    return bc.Model(
        "weibull", plan.observe([5, 2, 1]), {"scale": priors.LifeQuantile(0.1, priors.Gamma(2, rate=1 / 3))}
    )


@pytest.mark.slow
@pytest.mark.parametrize("example", [examples.insulators, examples.removals, examples.pareto, inspected])
@pytest.mark.parametrize("method", ["quadrature", "importance", "metropolis"])
def test_a_loaded_posterior_is_the_same(example, method, tmp_path):
    post = example().posterior(method, seed=1)
    bc.save(post, tmp_path / "post.nc")
    loaded = bc.load(tmp_path / "post.nc")
    assert repr(loaded) == repr(post)
    assert (loaded.data, loaded.priors, loaded.log_evidence) == (post.data, post.priors, post.log_evidence)
    assert loaded.new_unit().median() == post.new_unit().median()
    assert loaded.failures_within(1).mean() == post.failures_within(1).mean()


@pytest.mark.slow
def test_arviz_opens_the_file(tmp_path):
    post = examples.insulators().posterior("nuts", seed=1)
    bc.save(post, tmp_path / "post.nc")
    opened = compat.arviz().from_netcdf(tmp_path / "post.nc")
    assert float(opened.posterior["shape"].mean()) == approx(post["shape"].mean())
    assert bc.load(tmp_path / "post.nc").to_arviz().sample_stats["diverging"].shape == (4, 2000)


@pytest.mark.parametrize("version", [1, 2])
def test_every_format_still_opens(version):
    post = bc.load(FIXTURES / f"posterior-format-{version}.nc")
    assert post.data == examples.removals().data
    assert post.method == "importance"
    assert post["scale"].mean() == approx(82.84019777, abs=4 * post["scale"].error())


def test_a_user_s_family_must_be_given_back(tmp_path):
    class Impostor(examples.Lindley):
        def cumulative_hazard(self, xp, t, theta):
            return theta * t

    post, path = bc.Model(examples.Lindley, examples.weibull().data).posterior(), tmp_path / "post.nc"
    bc.save(post, path)
    assert bc.load(path, family=examples.Lindley)["theta"].mean() == post["theta"].mean()
    with pytest.raises(bc.ModelError, match="not built in"):
        bc.load(path)
    with pytest.raises(bc.ModelError, match="another likelihood"):
        bc.load(path, family=Impostor)


@pytest.fixture
def saved(tmp_path):
    bc.save(examples.weibull().posterior(), tmp_path / "post.nc")
    return tmp_path / "post.nc"


@pytest.mark.parametrize("kept", [0, 0.3, 0.99])
def test_a_cut_file_is_called_damaged(saved, kept):
    saved.write_bytes(saved.read_bytes()[: int(kept * saved.stat().st_size)])
    with pytest.raises(bc.DataError, match="damaged"):
        bc.load(saved)


def test_a_changed_value_is_called_damaged(saved):
    with h5py.File(saved, "r+") as file:
        file["bayescens/count"][0] = 7
    with pytest.raises(bc.DataError, match="damaged"):
        bc.load(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        assert json.loads(file["bayescens"].attrs["description"])["family"] == "weibull"
        file["bayescens"].attrs["version"] = 5
    with pytest.raises(bc.DataError, match="Upgrade"):
        bc.load(saved)


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file(saved):
    code = """
        try:
            bc.save(bc.Model("exponential", bc.LifeData([1, 2], [1, 2])).posterior(), sys.argv[1])
        except bc.DataError as error:
            print(error)
    """
    before = saved.read_bytes()
    assert "File too large" in printed(code, saved, file_size=20 * 512)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_any_damage_to_a_sealed_file_is_found_before_hdf5_reads_it(saved, monkeypatch):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    monkeypatch.setattr(h5py, "File", None)
    for start in [2560, *rng.integers(len(whole) - 562, size=40)]:
        broken = bytearray(whole)
        broken[start : start + 512] = bytes(512) if any(whole[start : start + 512]) else b"\1" * 512
        saved.write_bytes(broken)
        with pytest.raises(bc.DataError, match="damaged"):
            bc.load(saved)


@pytest.mark.slow
def test_a_damaged_file_without_a_seal_does_not_hang(tmp_path):
    broken = bytearray((FIXTURES / "posterior-format-1.nc").read_bytes())
    broken[2560:3072] = bytes(512)
    (tmp_path / "old.nc").write_bytes(broken)
    code = """
        try:
            bc.load(sys.argv[1])
        except bc.DataError as error:
            print(error)
    """
    assert "damaged" in printed(code, tmp_path / "old.nc")


def test_a_file_that_another_program_holds_open_or_has_added_to_loads(saved):
    expected = examples.weibull().posterior()["shape"].mean()
    with h5py.File(saved, "r+") as file:
        assert bc.load(saved)["shape"].mean() == expected
        file["remarks"] = [1, 2, 3]
    assert bc.load(saved)["shape"].mean() == expected


def test_a_good_file_is_not_called_damaged_for_another_cause(saved, monkeypatch):
    def denied(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    for name, stand_in, cause in (
        ("pathlib.Path.open", denied, "Permission"),
        ("h5py.File", denied, "intact"),
    ):
        with monkeypatch.context() as patch, pytest.raises(bc.DataError, match=cause):
            patch.setattr(name, stand_in)
            bc.load(saved)
    monkeypatch.setitem(sys.modules, "h5py", None)
    for path in (saved, FIXTURES / "posterior-format-1.nc"):
        with pytest.raises(bc.DataError, match="h5py does not load"):
            bc.load(path)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_overwriting_keeps_the_mode_and_a_link(saved, mode):
    saved.chmod(mode)
    link = saved.with_name("link.nc")
    link.symlink_to(saved)
    bc.save(examples.insulators().posterior(), link)
    assert (stat.S_IMODE(saved.stat().st_mode), link.is_symlink()) == (mode, True)
    assert bc.load(saved).family.name == "power-function"


def test_a_read_only_file_is_kept(saved, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    with pytest.raises(bc.DataError, match="read-only"):
        bc.save(examples.weibull().posterior(), saved)


@pytest.mark.parametrize("rows", [250, 2000, 10_000])
def test_a_file_holds_a_few_megabytes(rows, tmp_path):
    times = np.random.default_rng(rows).weibull(2, rows)
    post = bc.Model("weibull", bc.LifeData(times, times)).posterior()
    bc.save(post, tmp_path / "post.nc")
    assert (tmp_path / "post.nc").stat().st_size < (9e6 if rows == 250 else 2e6)
    assert bc.load(tmp_path / "post.nc").data == post.data
