"""The package as a whole: its layers, its public names and its wheel."""

import importlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pytest import approx

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bayescens"
PUBLIC = ["", ".datasets", ".families", ".losses", ".plots", ".priors", ".pymc", ".schemes"]


@pytest.mark.parametrize("suffix", PUBLIC)
def test_every_public_name_has_a_docstring(suffix):
    module, bare = importlib.import_module(f"bayescens{suffix}"), []
    for name in module.__all__:
        value = getattr(module, name)
        members = inspect.getmembers(value) if inspect.isclass(value) else []
        for label, member in [
            (name, value),
            *((f"{name}.{k}", v) for k, v in members if not k.startswith("_")),
        ]:
            documentable = callable(member) or isinstance(member, property) or inspect.ismodule(member)
            if documentable and not inspect.getdoc(member):
                bare.append(label)
    assert bare == []


@pytest.mark.slow
def test_the_wheel_runs_the_job_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site" / "bayescens" / "py.typed").exists()
    shutil.copy(ROOT / "models" / "air-conditioning.toml", tmp_path)
    code = "import bayescens.cli as c; assert 'site' in c.__file__; "
    code += "c.main(['run', 'air-conditioning.toml', '--json'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["estimates"][0]["mean"] == approx(0.2580399628)
