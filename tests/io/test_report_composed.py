"""The report on competing modes, and on lives that never end."""

import html
import re

import numpy as np
import pytest

import bayescens as bc
from bayescens.families import Competing

INF = np.inf
ODD = r"<i>$\bad{$"
MODES = Competing(**{"wear": "exponential", ODD: "exponential"})
RATES = {p.name: rate for p, rate in zip(MODES.parameters, (0.1, 0.3), strict=True)}
COLUMNS = [1, 2, 3, 5], [1, 2, 3, INF], [1, 2, 1, 10]
CAUSES = ["wear", ODD, None, None]


def section(folder, heading, posterior, **options):
    """Its text, and the cells of its tables' rows."""
    bc.report(posterior, folder / "report.html", **options)
    page = (folder / "report.html").read_text("utf-8")
    assert "<i>" not in page and "could not be drawn" not in page
    (body,) = re.findall(f"<h2>{heading}</h2>(.*?)</section>", page, re.S)
    rows = [re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr>(.*?)</tr>", body)]
    return html.unescape(body), [list(map(html.unescape, row)) for row in rows if row]


def numbers(rows, *labels):
    """The first number of each row that has these labels."""
    return [float(row[len(labels)]) for row in rows if tuple(row[: len(labels)]) == labels]


def test_the_modes_are_ranked_and_each_is_removed(tmp_path):
    posterior = bc.Model(MODES, bc.LifeData(*COLUMNS, cause=CAUSES), fixed=RATES).posterior()
    text, rows = section(tmp_path, "Failure modes", posterior, horizon=2)
    for mode, seen, share in (("wear", 1, 0.25), (ODD, 2, 0.75)):
        expected = [seen, 10 * share * -np.expm1(-0.8), share * -np.expm1(-2)]
        assert numbers(rows, mode) == pytest.approx(expected, rel=1e-4)
    assert numbers(rows, "(cause not known)") == [1]
    for design, rate in (("all modes", 0.4), ("without wear", 0.3), (f"without {ODD}", 0.1)):
        assert numbers(rows, "B10 life", design) == pytest.approx([-np.log(0.9) / rate], rel=1e-4)
        assert numbers(rows, "reliability at 5", design) == pytest.approx([np.exp(-5 * rate)], rel=1e-4)
    assert f"The leader is {ODD}, with 64.8%." in text
    assert "cannot test that the modes are independent" in text and "Incidence by cause" in text


def test_a_formula_for_one_mode_is_followed_to_the_condition_of_use(tmp_path):
    data = bc.LifeData(*COLUMNS, cause=CAUSES, covariates={"x": [0.0, 1, 1, 0]})
    model = bc.Model(MODES, data, fixed=RATES | {"wear:x": -1}, life={"wear": "x"}, reference={"x": 0})
    text, rows = section(tmp_path, "Failure modes", model.posterior(), at={"x": 0.5})
    expected = [-np.log(0.9) / (0.1 * np.exp(0.5))]
    assert numbers(rows, "B10 life", f"without {ODD}") == pytest.approx(expected, rel=1e-4)
    assert "would buy at x = 0.5" in text and "for wear alone" in text


def test_units_that_never_fail_are_said_to(tmp_path):
    data = bc.LifeData([1, 2, 5], [1, 2, INF], [1, 1, 40])
    posterior = bc.Model("limited(exponential)", data, fixed={"rate": 1, "fraction": 0.05}).posterior()
    text, rows = section(tmp_path, "Predictions", posterior)
    assert "inf stands for never" in text
    assert numbers(rows, "share that never fails") == pytest.approx([0.95])
    assert next(row for row in rows if row[0] == "life of a new unit")[3] == "inf"


def test_the_notes_on_a_model_are_shown(tmp_path):
    data = bc.LifeData([1, 2, 5], [1, 2, INF], [1, 1, 40], cause=["wear", "wear", None])
    chosen = dict.fromkeys(RATES, "gamma(20, rate=900)")
    text, _ = section(tmp_path, "Model", bc.Model(MODES, data, chosen).posterior(seed=1))
    assert re.search(f"Note</th><td[^>]*>[^<]*{re.escape(ODD)}", text)


def test_causes_found_at_inspections_leave_nothing_to_list(tmp_path):
    data = bc.LifeData([0, 1], [1, 2], cause=CAUSES[:2])
    text, rows = section(tmp_path, "Predictions", bc.Model(MODES, data, fixed=RATES).posterior())
    assert "Every unit has failed." in text
    assert numbers(rows, "life of a new unit") == pytest.approx([2.5], rel=1e-4)


def test_a_horizon_must_be_positive(tmp_path):
    posterior = bc.Model("exponential", bc.LifeData(*COLUMNS)).posterior()
    with pytest.raises(bc.ModelError, match="horizon must be"):
        bc.report(posterior, tmp_path / "report.html", horizon=0)
