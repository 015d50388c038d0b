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


def accelerated(count=1):
    """Rates of r v / 2, where r is Gamma(6, 32) a posteriori if each row is one unit."""
    covariates = {"$v$ <b>": [2, 2, 2, 4, 4, 4], "note": HOSTILE}
    rows = [4, 6, 9, 1, 2, 3], [4, 6, np.inf, 1, np.inf, 3], [1, 1, count, 1, count, 1]
    formulas = {"life": "log(`$v$ <b>`)", "reference": {"$v$ <b>": 2}}
    chosen, held = {"rate": priors.Gamma(2, rate=1)}, {"log($v$ <b>)": -1}
    return bc.Model(
        "exponential", bc.LifeData(*rows, covariates=covariates), chosen, held, **formulas
    ).posterior()


@pytest.mark.slow
def test_life_at_conditions_of_use(tmp_path):
    page = written(accelerated(), tmp_path, at=[{"$v$ <b>": 0.5}, {"$v$ <b>": 3}])
    found = sections(page)
    assert list(found) == [*SECTIONS[:4], "Life by condition", *SECTIONS[4:]]
    assert "Life log(`$v$ <b>`) Reference $v$ <b> = 2" in found["Model"]
    assert f"1 still working at 9 2 {HOSTILE}" in found["Data"] and "$v$ <b> = 4 3 2 1" in found["Data"]
    far, near = found["Life by condition"].split("At $v$ <b> = ")[1:]
    assert "far outside" in far and "far outside" not in near
    assert f"mean life {4 * 32 / 5:.5g}" in far and f"mean life {2 / 3 * 32 / 5:.5g}" in near
    assert f"$v$ <b> = 4 median life {np.log(2) / 2 * 32 / 5:.5g}" in near
    assert f"at $v$ <b> = 4: 1 of 1 {2 + 16 * (2 ** (1 / 6) - 1):.5g}" in found["Predictions"]
    assert "Life against" in found["Plots"] and "Residuals against" in found["Plots"]
    assert "could not be drawn" not in page and "Total time" not in page
    assert "<script" not in page and "$v$ <b>" not in page


@pytest.mark.slow
def test_many_survivors_are_predicted_at_their_own_conditions(tmp_path):
    page = written(accelerated(count=20), tmp_path)
    found, exposure = sections(page), 1 + 10 + 20 * 9 + 2 * (4 + 20 * 2)
    each = [20 * (1 - (exposure / (exposure + 2 * pace)) ** 6) for pace in (1, 2)]
    whole, parts = found["Predictions"].split("The survivors at each condition")
    assert f"within a further 2 {sum(each):.5g}" in whole
    assert f"= 4 failures within a further 2 {each[1]:.5g}" in parts
    assert "B10 life" in found["Life by condition"] and "could not be drawn" not in page


def test_bad_conditions_are_refused_before_anything_is_written(tmp_path):
    posterior = accelerated()
    for result, at, message in [
        (posterior, "v=3", "at must be a dict"),
        (posterior, [3], "at must be a dict"),
        (posterior, {"volts": 3}, "volts"),
        (posterior.at({"$v$ <b>": 3}), None, "put any condition in at="),
        (bc.Model("exponential", DATA).posterior(), {"v": 3}, "depends on no covariate"),
    ]:
        with pytest.raises(bc.ModelError, match=message):
            report(result, tmp_path / "report.html", at=at)
    assert not list(tmp_path.iterdir())
