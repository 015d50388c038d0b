"""A user's family that has the name of a built-in one stays the user's."""

import json

import examples
import pytest
from pytest import approx

import bayescens as bc
from bayescens import families, schemes
from bayescens.target import target_of

TIMES, FAILED = [0.4, 0.9, 1.3, 2.2, 3.5, 5.0], [1, 0, 1, 1, 0, 1]
DATA = schemes.RandomCensoring().observe(TIMES, failed=FAILED)
STUDY = {"methods": "mle", "replicates": 2, "seed": 1, "workers": 1}


class Namesake(bc.Family):
    """An exponential life with Lindley's names, so that a swap would change the answers."""

    name = "lindley"
    parameters = (bc.Parameter("theta"),)

    def cumulative_hazard(self, xp, t, theta):
        return theta * t


def test_each_fits_by_its_own_formula():
    assert bc.Model(Namesake, DATA).mle().params["theta"] == approx(4 / sum(TIMES))
    mean = sum(TIMES) / 6
    root = (1 - mean + ((mean - 1) ** 2 + 8 * mean) ** 0.5) / (2 * mean)
    assert bc.Model("lindley", schemes.Complete(6).observe(TIMES)).mle().params["theta"] == approx(root)
    with pytest.raises(bc.ModelError, match="each only once"):
        bc.compare([Namesake, "lindley"], DATA)


@pytest.mark.parametrize("life", ["lindley", Namesake])
@pytest.mark.parametrize("censoring", ["lindley", Namesake])
def test_a_saved_posterior_gets_each_family_back_in_its_place(life, censoring, tmp_path):
    post = bc.Model(life, schemes.RandomCensoring(censoring).observe(TIMES, failed=FAILED)).posterior()
    bc.save(post, tmp_path / "post.nc")
    again = bc.load(tmp_path / "post.nc", family=Namesake)
    assert (again.family, again.data.scheme.family) == (families.get(life), families.get(censoring))
    if Namesake in (life, censoring):
        with pytest.raises(bc.ModelError, match="not built in, though another of that name is"):
            bc.load(tmp_path / "post.nc")
        with pytest.raises(bc.ModelError, match="another likelihood"):
            bc.load(tmp_path / "post.nc", family=families.get("lindley"))


@pytest.mark.parametrize(("first", "second"), [(examples.Lindley, "lindley"), ("lindley", examples.Lindley)])
@pytest.mark.parametrize("part", ["life", "censoring", "samples"])
def test_a_study_folder_is_not_resumed_with_the_other(first, second, part, tmp_path):
    def run(law):
        if part == "life":
            return bc.simulate(law, truth={"theta": 1}, scheme=schemes.Complete(5), **STUDY, folder=tmp_path)
        plan = schemes.RandomCensoring(law, n=9)
        plan = schemes.Samples({"a": plan, "b": plan}) if part == "samples" else plan
        return bc.simulate(
            "exponential", truth={"rate": 1, "censoring_theta": 1}, scheme=plan, **STUDY, folder=tmp_path
        )

    assert run(first).table.equals(run(first).table)
    with pytest.raises(bc.DataError, match="differs in built_in_families"):
        run(second)


def test_a_folder_that_does_not_say_holds_the_user_s_family(tmp_path):
    options = {"truth": {"theta": 1}, "scheme": schemes.Complete(5), "folder": tmp_path, **STUDY}
    table = bc.simulate(examples.Lindley, **options).table
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["checksum"], manifest["design"]["built_in_families"]
    (tmp_path / "study.json").write_text(json.dumps(manifest | {"version": 2}))
    assert bc.simulate(examples.Lindley, **options).table.equals(table)
    with pytest.raises(bc.DataError, match="different study"):
        bc.simulate("lindley", **options)


@pytest.mark.slow
def test_nuts_compiles_each_once_and_apart():
    from bayescens.symbolic.model import structure

    def key(family):
        return structure(target_of(bc.Model(family, DATA)))

    assert key(Namesake) != key("lindley") != key(examples.Lindley)
    assert all(
        key(name) == key(name) for name in ("lindley", "chen", "birnbaum-saunders", "inverse-gaussian")
    )
