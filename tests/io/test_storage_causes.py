"""Saved posteriors keep the causes of failure."""

from pathlib import Path

from pytest import approx

import bayescens as bc
from bayescens import schemes

FIXTURE = Path(__file__).parents[1] / "fixtures" / "posterior-format-4.nc"


def format_4():
    """The fixture's model. With a total time of 16 + 4, its rate has the posterior Gamma(2 + 5, rate=26)."""
    samples = {
        "old": schemes.Progressive([1, 0, 2]).observe([4, 1, 2], cause=["摩耗", None, 1]),
        "new": schemes.Complete(2).observe([2, 2], cause=["null", "摩耗"]),
    }
    return bc.Model("exponential", bc.pool(samples), {"rate": "gamma(2, rate=6)"})


def test_causes_come_back_with_each_sample(tmp_path):
    bc.save(format_4().posterior(), tmp_path / "post.nc")
    assert bc.load(tmp_path / "post.nc").data == format_4().data


def test_format_4_still_opens():
    post = bc.load(FIXTURE)
    assert post.data.cause.tolist() == [None, None, "1", "摩耗", None, "null", "摩耗"]
    assert post.data == format_4().data
    assert post["rate"].mean() == approx(7 / 26, abs=4 * post["rate"].error())
