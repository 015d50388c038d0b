"""A posterior in a netCDF file.

Format 4 has ArviZ's groups, and a group `bayescens` from which the posterior is rebuilt. Its attribute
`description` is JSON, and its variables are the arrays of `saved_data.py` and, for a sampler, the free
coordinates and log weights of the draws. `checksum` covers both, and the seal of `sealed.py` ends the file.

Format 3 has no causes of failure. Format 2 has one sample, and no covariates, formulas or runs. Format 1 is
that without the seal.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescens import families
from bayescens.conditions import formulas_of
from bayescens.engines.quadrature import quadrature
from bayescens.errors import DataError, ModelError
from bayescens.families import Family
from bayescens.families.recipes import from_recipe, own_families_in, recipe_of
from bayescens.io.hdf5 import ATTRIBUTE
from bayescens.io.saved_data import one_sample, packed, unpacked
from bayescens.io.scheme_tables import scheme_from
from bayescens.io.sealed import read_sealed, write_sealed
from bayescens.model import Model
from bayescens.posterior import DrawMeasure, Joint, Posterior, Weights, run_of
from bayescens.posterior.export import groups_of
from bayescens.schemes import Scheme
from bayescens.schemes.settings import with_settings
from bayescens.support.doubts import quiet_accuracy
from bayescens.support.files import FilePath, check_writable
from bayescens.support.phrases import listed
from bayescens.target import Target, as_prior, prior_text, target_of, whole_target

_GROUP, _VERSION = "bayescens", 4


def save(posterior: Posterior, path: FilePath) -> None:
    """Write a posterior with its data, schemes, formulas, priors and weights, in a file that ArviZ opens too.

    `path` names a netCDF file, which is replaced whole or not at all. Raises ModelError for a result of `at`,
    `group`, `cause` or `without` and for a scheme whose fields are not plain, and DataError if the file
    cannot be written.
    """
    import xarray as xr

    if not isinstance(posterior, Posterior):
        raise DataError(f"save takes a Posterior first and a path second, not a {type(posterior).__name__}.")
    target, run = whole_target(posterior, "save"), run_of(posterior)
    check_writable(path)
    (data, variables), sample = packed(posterior.data), run.joint.sample
    if sample is not None:
        variables["free"] = (("parameter", "sample"), sample.z)
        variables["log_weight"] = ("sample", sample.weights.log)
        variables |= {f"stat_{name}": ("sample", stat.ravel()) for name, stat in run.sample_stats.items()}
    probe = target.peak.point[:, None] + target.peak.basis @ np.outer(np.ones(target.size), [0, 0.5])
    description = {
        "family": posterior.family.name,
        # A name cannot tell a built-in family from a user's own of the same name.
        "recipe": recipe_of(posterior.family),
        "recipes_of_schemes": {
            s.life.family.name: recipe_of(s.life.family) for s in target.samples if s.life.prefix
        },
        "data": data,
        "formulas": formulas_of(target.life)._asdict(),
        "priors": {name: prior_text(prior) for name, prior in posterior.priors.items()},
        "defaults": target.defaulted,
        "fixed": posterior.fixed,
        "method": posterior.method,
        "seed": posterior.seed,
        "diagnostics": posterior.diagnostics,
        "log_evidence": run.log_evidence,
        "tolerance": run.joint.tolerance,
        "chains": sample and sample.weights.chains,
        "runs": sample and sample.weights.runs,
        "probe": [probe.tolist(), target.log_likelihood(probe).tolist()],
    }
    own = xr.Dataset(variables, attrs={"version": _VERSION, "description": json.dumps(description)})
    own.attrs["checksum"] = _checksum(own.attrs["description"], own)
    write_sealed(path, {**groups_of(run), _GROUP: own})


def load(
    path: FilePath,
    *,
    family: Family | Sequence[Family] | None = None,
    scheme: type[Scheme] | Scheme | Sequence[type[Scheme] | Scheme] | None = None,
) -> Posterior:
    """The posterior that `save` wrote to `path`, in this release or an earlier one.

    A file holds no code, so pass any `family` or `scheme` class of your own, or a list of them. For a family
    made from yours, pass yours or the whole. The file's formulas are checked as any others are. Raises
    DataError for a file that is damaged or of a newer format, and ModelError where a family or a scheme is
    missing or is not the one that was saved.
    """
    description, saved = _opened(path)
    given = [families.get(each) for each in ([] if family is None else listed(family))]
    recipe, recipes = _recipes(description)
    law = _saved_family(path, recipe, given)
    of_schemes = {each.name: each for each in given}
    of_schemes |= {name: _saved_family(path, each, given) for name, each in recipes.items()}
    own = [plan if isinstance(plan, type) else type(plan) for plan in listed(scheme)]
    tree = description.get("data") or one_sample(description["scheme"])
    data = unpacked(tree, saved, partial(_saved_scheme, path, own, of_schemes))
    # The model is built as it first was, to start from the same values, and then takes its saved defaults.
    priors = {name: as_prior(text) for name, text in description["priors"].items()}
    defaults = {name: priors.pop(name) for name in description["defaults"]}
    target = target_of(Model(law, data, priors, description["fixed"], **description.get("formulas", {})))
    target = replace(target, priors={**target.priors, **defaults}, defaults={**target.defaults, **defaults})
    _check_same_likelihood(path, target, *description["probe"])
    if "free" not in saved:
        with quiet_accuracy():
            posterior = quadrature(target, tolerance=description["tolerance"])
        posterior.diagnostics["warnings"] = description["diagnostics"]["warnings"]
        return posterior
    chains = description["chains"]
    sample = DrawMeasure(target, saved["free"], Weights(saved["log_weight"], chains, description.get("runs")))
    stats = {
        name.removeprefix("stat_"): values.reshape(chains, -1)
        for name, values in saved.items()
        if name.startswith("stat_")
    }
    method, diagnostics, seed = description["method"], description["diagnostics"], description["seed"]
    return Posterior(Joint(target, sample), method, diagnostics, description["log_evidence"], seed, stats)


def _saved_scheme(path: FilePath, own: list[type], laws: Mapping[str, Family], table: Any) -> Scheme | None:
    def with_laws(settings: dict[str, Any]) -> dict[str, Any]:
        return settings | ({"family": laws[settings["family"]]} if settings.get("family") in laws else {})

    if table is None or "own" not in table:
        return table and scheme_from(with_laws(table), partial(_saved_scheme, path, own, laws))
    plans = {plan for plan in own if plan.__name__ == table["own"] and issubclass(plan, Scheme)}
    if len(plans) != 1:
        raise ModelError(
            f"{path} uses the scheme {table['own']}, which is not built in. Pass its class as "
            f"load(path, scheme={table['own']}), or in a list of classes with distinct names."
        )
    return with_settings(plans.pop(), with_laws(table["settings"]))


def _recipes(description: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """That of the lives, and those of the schemes' families by name. Older files have only the names."""
    if "recipe" in description:
        return description["recipe"], description["recipes_of_schemes"]
    name, built_in = description["family"], description.get("built_in", [])
    own = {each: {"own": each} for each in description["own_families"]}
    recipe = name if ["", name] in built_in else own.get(name, name)
    return recipe, own | {each: each for prefix, each in built_in if prefix}


def _saved_family(path: FilePath, recipe: Any, given: list[Family]) -> Family:
    known = {law.name: law for law in given}
    known |= {law.name: law for each in given for law in own_families_in(each)}

    def own(name: str) -> Family:
        if name not in known:
            namesake = ", though another of that name is" if name in families.names() else ""
            raise ModelError(
                f"{path} uses the family {name!r}, which is not built in{namesake}. Pass it as "
                "load(path, family=...)."
            )
        return known[name]

    # Only the whole tells apart two of the user's parts that have one name.
    return next((law for law in given[::-1] if recipe_of(law) == recipe), None) or from_recipe(recipe, own)


def _checksum(description: str, variables: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(description.encode())
    for name in sorted(variables):
        digest.update(name.encode() + np.asarray(variables[name], "<f8").tobytes())
    return digest.hexdigest()


def _opened(path: FilePath) -> tuple[dict[str, Any], dict[str, Any]]:
    """The description and the variables of a file."""
    found = read_sealed(path, _GROUP) or {}
    version, text, checksum = (found.get(ATTRIBUTE + key) for key in ("version", "description", "checksum"))
    if isinstance(version, int) and version > _VERSION:
        raise DataError(f"{path} is in format {version}. Upgrade bayescens to open it.")
    variables = {name: values for name, values in found.items() if not name.startswith(ATTRIBUTE)}
    with suppress(ValueError, TypeError):
        if isinstance(text, str) and checksum == _checksum(text, variables):
            return json.loads(text), variables
    raise DataError(
        f"{path} is damaged, or was not written by bayescens.save. Restore it from a copy, or fit again."
    )


def _check_same_likelihood(path: Any, target: Target, z: Any, expected: Sequence[float]) -> None:
    points = np.array(z, float).reshape(-1, 2)
    if len(points) != target.size or not np.allclose(
        target.log_likelihood(points), expected, rtol=1e-7, atol=1e-7
    ):
        raise ModelError(
            f"this family gives another likelihood than the one saved in {path}. Pass the original."
        )
