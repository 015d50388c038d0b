import base64
import html
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import bayescens as bc
from bayescens import priors, schemes
from bayescens.io.report import report

HOSTILE = '</title><script>document.title="run"</script><img src=x> & $\\bad{$ 寿命'
SECTIONS = [
    "Data",
    "Model",
    "Priors",
    "Estimates",
    "Predictions",
    "Plots",
    "Diagnostics",
    "Versions and seed",
]
DATA = schemes.TypeII(5, failures=3).observe([1, 2, 3.123456789])


class Own(bc.Family):
    """<script>own</script>"""

    name = HOSTILE
    parameters = (bc.Parameter("rate"),)

    def cumulative_hazard(self, xp, t, rate):
        return rate * t


def written(posterior, folder, **options):
    report(posterior, folder / "report.html", **options)
    return (folder / "report.html").read_text("utf-8")


def sections(page):
    """The words of each section, by heading."""
    found = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", page, re.S)
    return {
        html.unescape(h): " ".join(html.unescape(re.sub("<.*?>", " ", body)).split()) for h, body in found
    }


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    posterior = bc.Model(Own(), DATA, {"rate": priors.Gamma(2, rate=1)}).posterior()
    tables = {HOSTILE: pd.DataFrame({HOSTILE: [HOSTILE]}, index=["label"]), "Again": posterior}
    folder = tmp_path_factory.mktemp("report")
    report(posterior, folder / "report.html", title=HOSTILE, description=HOSTILE, tables=tables)
    return folder / "report.html"


def test_the_page_has_every_section(hostile):
    found = sections(hostile.read_text("utf-8"))
    assert list(found) == [*SECTIONS[:5], HOSTILE, "Again", *SECTIONS[5:]]
    assert "2 still working at 3.123456789" in found["Data"]
    assert found["Priors"] == "rate gamma(2, rate=1)"
    exposure = 1 + 1 + 2 + 3 * 3.123456789
    assert f"rate {5 / exposure:.5g} {5**0.5 / exposure:.5g}" in found["Estimates"]
    assert f"rank 4 {3.123456789 + exposure * (2**0.2 - 1) / 2:.5g}" in found["Predictions"]
    assert f"Log evidence {np.log(24 / exposure**5):.3f}" in found["Diagnostics"]
    assert f"numpy {np.__version__}" in found["Versions and seed"]
    assert found[HOSTILE] == f"{HOSTILE} label {HOSTILE}"


def test_the_page_needs_nothing_else_and_text_stays_text(hostile):
    page = hostile.read_text("utf-8")
    assert "<script" not in page and "url(" not in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page))
    images = [ElementTree.fromstring(base64.b64decode(code)) for code in re.findall(r'base64,(.*?)"', page)]
    assert len(images) == page.count("<img") == 6
    assert not [node for image in images for node in image.iter() if node.tag.endswith("script")]
    assert "<script>" in "".join(line.strip() for line in images[2].itertext())


@pytest.mark.slow
def test_many_units_are_summarised(tmp_path):
    data = schemes.TypeI(10**6, stop=80).observe(np.arange(1, 61))
    model = bc.Model("weibull", data, fixed={"shape": 1})
    found = sections(written(model.posterior("importance", seed=42), tmp_path))
    assert "The first 50 of 61 rows are shown" in found["Data"]
    assert "the default" in found["Priors"] and "shape held at 1" in found["Priors"]
    assert "next failure" in found["Predictions"] and "within a further 20" in found["Predictions"]
    assert "Pareto k" in found["Diagnostics"] and "Seed 42" in found["Versions and seed"]


def test_given_tables_replace_the_usual_ones_and_a_conflict_comes_first(tmp_path):
    model = bc.Model("power-function", DATA, {"scale": priors.Gamma(3, rate=30)})
    tables = {"Predictions": pd.DataFrame({"mine": [2]}), "Estimates": pd.DataFrame({"mine": [1]})}
    page = written(model.posterior(), tmp_path, tables=tables)
    found = sections(page)
    assert list(found) == SECTIONS
    assert (found["Estimates"], found["Predictions"]) == ("mine 1", "mine 2")
    assert page.index("the data contradict") < page.index("<h2>")


@pytest.mark.slow
def test_no_backend_is_touched_and_the_page_repeats(tmp_path):
    script = """
import sys, matplotlib, bayescens as bc
from bayescens.io.report import report
posterior = bc.Model("exponential", bc.LifeData([1, 2], [1, 2]), fixed={"rate": 1}).posterior()
report(posterior, "a.html")
matplotlib.rcParams["text.color"] = "white"
report(posterior, "b.html")
assert "matplotlib.pyplot" not in sys.modules and matplotlib.rcParams["text.color"] == "white"
"""
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, check=True)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page == (tmp_path / "b.html").read_text("utf-8")
    assert (
        "none is estimated" in page
        and f"life of a new unit 1 1 {np.log(2):.5g}" in sections(page)["Predictions"]
    )


def test_bad_input_leaves_an_earlier_page(tmp_path):
    model, path = bc.Model("exponential", DATA), tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(bc.ModelError, match=r"model\.posterior\(\)"):
        report(model, path)
    with pytest.raises(bc.DataError, match="'Mine' must be a DataFrame"):
        report(model.posterior(), path, tables={"Mine": [1]})
    assert [p.read_text() for p in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_chromium_shows_the_page_on_a_phone(hostile, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("chromium is not on PATH")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--hide-scrollbars"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=390,6000"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, "--dump-dom", f"--screenshot={tmp_path / 'page.png'}", hostile.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    for tag in ("title", "h1"):
        assert f"<{tag}>{html.escape(HOSTILE, quote=False)}</{tag}>" in dom
    pixels = 255 * imread(tmp_path / "page.png")[..., :3]
    is_band = np.abs(pixels - [204, 227, 240]).max(axis=-1) < 3
    assert is_band.sum() > 20_000, "the plots' credible bands are missing"
    assert pixels[:, -8:].min() > 250, "something runs off the right edge"
