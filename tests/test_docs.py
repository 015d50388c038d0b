"""The examples in the README and the manual run, and say what they print."""

import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from bayescens.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text(blocks(PAGES[0], "csv")[0])
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_examples_run(page):
    scope = {"__name__": "example"}
    for number, code in enumerate(blocks(page, "python"), 1):
        exec(compile(code, f"{page.name}, example {number}", "exec"), scope)
    assert any(getattr(value, "__name__", "").startswith("bayescens") for value in scope.values())


def test_the_readme_shows_its_real_output(capsys):
    def without_errors(text):
        # The last digits of an error estimate depend on the processor.
        return re.sub(r"\d(\.\d)?e-\d+", "tiny", text).split()

    exec(blocks(PAGES[0], "python")[0], {})
    assert without_errors(capsys.readouterr().out) == without_errors(blocks(PAGES[0], "text")[0])


@pytest.mark.slow
def test_the_readme_s_command_gives_predictions_and_plots(capsys):
    assert main(blocks(PAGES[0], "sh")[1].split()[1:]) == 0
    printed = capsys.readouterr().out
    assert "failures_within(300)" in printed
    assert "after 950: 1 of 1" in printed
    assert "<img" in Path("lives.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`]*`", "", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
