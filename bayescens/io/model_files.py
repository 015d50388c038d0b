"""Analyses and studies as TOML files. Every key is checked, and no text is evaluated."""

import codecs
import inspect
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayescens import datasets
from bayescens.conditions import Formulas
from bayescens.covariates import rows_of
from bayescens.data import LifeData
from bayescens.errors import BayescensError, DataError, ModelError, refuse_unknown
from bayescens.io.formula_columns import wanted_covariates
from bayescens.io.labels import labelled_items, value_from
from bayescens.io.reading import read
from bayescens.io.scheme_tables import scheme_from
from bayescens.model import Model
from bayescens.schemes import Scheme
from bayescens.schemes.joint import tested_together
from bayescens.schemes.labelled import LabelledPlan, label_text
from bayescens.schemes.samples import pool
from bayescens.support.arguments import generator
from bayescens.support.files import FilePath, check_outputs, expanded
from bayescens.support.phrases import listed

_NUMBER, _NUMBERS, _TEXTS = (int, float), (list, int, float), (list, str)
_COMMON: dict[str, Any] = {"title": str, "description": str, "methods": _TEXTS, "losses": _TEXTS}
_COMMON |= {"quantities": _TEXTS, "priors": dict, "mass": _NUMBER, "seed": int}
_COMMON |= {"life": (str, dict), "effects": dict, "reference": dict}
_SOURCE: dict[str, Any] = {"data": (str, dict), "scheme": (dict, str)}
_SAMPLE = _SOURCE | {"label": (str, int, float, dict, list)}
_ANALYSIS = _COMMON | _SOURCE | {"family": str, "fixed": dict, "samples": list, "by": _TEXTS}
_ANALYSIS |= {"at": (dict, list), "predict": (dict, bool), "sensitivity": dict}
_STUDY = _COMMON | {"family": _TEXTS, "truth": (dict, list), "scheme": (dict, list, str)}
_STUDY |= {"fixed": (dict, list), "replicates": int}
_PREDICT: dict[str, Any] = {"ranks": (list, int), "within": _NUMBERS, "ages": _NUMBERS, "unfailed": bool}
_SENSITIVITY: dict[str, Any] = {"priors": dict, "grid": dict, "quantities": _TEXTS}
_READING = [name for name in inspect.signature(read).parameters if name not in ("source", "scheme", "quiet")]
_DATA: dict[str, Any] = {"file": str, "dataset": str, "complete": bool}
_DATA |= dict.fromkeys(_READING, (str, int, float, bool, list)) | {"covariates": (str, int, list, dict)}
_KINDS = {str: "a text in quotes", dict: "a table", list: "a list", int: "a whole number", float: "a number"}
_LARGEST = 2**22


def read_analysis(path: FilePath, outputs: Iterable[FilePath] = ()) -> tuple[Model, dict[str, Any]]:
    """The model of an analysis file, and its other settings. None of `outputs` may be a file that it uses."""
    settings = _toml(expanded(path))
    if "truth" in settings:
        raise ModelError(f"{path} describes a simulation study. Run it with: bayescens study {path}")
    _check(settings, _ANALYSIS, "key", required=("family",) if "samples" in settings else ("family", "data"))
    if isinstance(settings.get("predict"), dict):
        _check(settings["predict"], _PREDICT, "key in predict")
    _check(settings.get("sensitivity", {}), _SENSITIVITY, "key in sensitivity")
    formulas = Formulas(*(settings.pop(key, None) for key in Formulas._fields))
    stretches = formulas.life.values() if isinstance(formulas.life, Mapping) else [formulas.life]
    data = _all_data(path, settings, [*stretches, *(formulas.effects or {}).values()], outputs)
    family, priors, fixed = (settings.pop(key, None) for key in ("family", "priors", "fixed"))
    settings["at"] = _conditions(settings.get("at", []))
    return Model(family, data, priors, fixed, **formulas._asdict()), settings


def read_study(path: FilePath) -> dict[str, Any]:
    """The settings of a study file, with its schemes built."""
    settings = _toml(expanded(path))
    if "data" in settings and "truth" not in settings:
        raise ModelError(f"{path} describes an analysis of data. Run it with: bayescens run {path}")
    _check(settings, _STUDY, "key", required=("family", "truth", "scheme"))
    plans = settings["scheme"] if isinstance(settings["scheme"], list) else [settings["scheme"]]
    return settings | {"scheme": [scheme_from(plan) for plan in plans]}


def _toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
    except OSError as error:
        raise DataError(f"cannot open {path}: {error.strerror}. Check the path.") from None
    if len(raw) > _LARGEST:
        raise DataError(f"{path} is too large for a model file. Keep the data in a file of their own.")
    try:
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig").replace("\u00a0", " "))
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ModelError(
            f"line {line} of {path} is not UTF-8, as TOML must be. Save the file as UTF-8."
        ) from None
    except (ValueError, RecursionError) as error:  # a number of 5,000 digits is no TOMLDecodeError
        hint = f" To fit a data file, use: bayescens fit {path} --family NAME"
        raise ModelError(
            f"{path} is not valid TOML: {error}.{'' if path.suffix == '.toml' else hint}"
        ) from None


def _check(
    table: Mapping[str, Any], kinds: Mapping[str, Any], what: str, required: tuple[str, ...] = ()
) -> None:
    for key, value in table.items():
        refuse_unknown(what, [key], kinds)
        allowed = kinds[key] if isinstance(kinds[key], tuple) else (kinds[key],)
        if type(value) not in allowed:
            wanted = " or ".join(_KINDS.get(kind, "true or false") for kind in allowed)
            raise ModelError(f"{key} must be {wanted}, not {value!r}.")
    for key in required:
        if key not in table:
            raise ModelError(f"the file gives no {key}. It needs at least: {', '.join(required)}.")


def _conditions(at: Any) -> list[dict[str, Any]]:
    conditions = at if isinstance(at, list) else [at]
    if not all(isinstance(condition, dict) for condition in conditions):
        raise ModelError(f"at must be a table such as {{ celsius = 40 }}, or a list of them, not {at!r}.")
    return [{name: value_from(value) for name, value in condition.items()} for condition in conditions]


def _all_data(
    path: FilePath, settings: dict[str, Any], formulas: list[Any], outputs: Iterable[FilePath]
) -> LifeData:
    """The one set of data that a file names, or the pool of its samples."""
    samples, by = _samples(settings), settings.get("by", "sample")
    sources = {label: _data_options(each["data"], expanded(path).parent) for label, each in samples.items()}
    check_outputs(outputs, filter(None, [path, *(options.get("file") for options in sources.values())]))
    parts = {}
    for k, (label, options) in enumerate(sources.items()):
        try:
            if "file" in options:
                labels = [] if label is None else list(map(str, listed(by)))
                options["covariates"] = wanted_covariates(options["file"], options, formulas, labels)
            parts[label] = _data(options, _plan(samples[label]), settings.get("seed", 0) + k)
        except BayescensError as error:
            if label is None:
                raise
            raise type(error)(f"in sample {label_text(label)}, {error}") from None
    return parts[None] if None in parts else pool(parts, by)


def _samples(settings: dict[str, Any]) -> dict[Any, dict[str, Any]]:
    """The table that has each sample's data and scheme, by its label. A single sample has no label."""
    if "samples" not in settings:
        if "by" in settings:
            raise ModelError("by names the covariate that holds the labels of [[samples]]. List them too.")
        return {None: settings}
    if settings.keys() & _SOURCE:
        raise ModelError("with samples, each has its own data and scheme. Move them under [[samples]].")
    for sample in settings["samples"] or [None]:
        if not isinstance(sample, dict) or not sample.keys() >= {"label", "data"}:
            raise ModelError('each of the samples needs a table, as in { label = "old", data = "old.csv" }.')
        _check(sample, _SAMPLE, "key in samples")
    return labelled_items("samples", [[sample["label"], sample] for sample in settings["samples"]])


def _plan(sample: Mapping[str, Any]) -> Scheme | None:
    scheme = scheme_from(sample["scheme"]) if "scheme" in sample else None
    if isinstance(scheme, LabelledPlan):
        raise ModelError(
            "the kinds samples and joint are for studies. Give the one rule that ran over all the units of "
            "the file, or list [[samples]], each with its own data and scheme."
        )
    return scheme


def _data_options(spec: str | dict[str, Any], folder: Path) -> dict[str, Any]:
    options: dict[str, Any] = {"file": spec} if isinstance(spec, str) else dict(spec)
    _check(options, _DATA, "key in data")
    if ("file" in options) == ("dataset" in options):
        raise ModelError('data needs either a file, as in data = "times.csv", or { dataset = "insulators" }.')
    if isinstance(options.get("covariates"), dict):
        options["covariates"] = {name: value_from(value) for name, value in options["covariates"].items()}
    return options | ({"file": folder / expanded(options["file"])} if "file" in options else {})


def _data(options: dict[str, Any], scheme: Scheme | None, seed: int) -> LifeData:
    complete = options.pop("complete", "dataset" in options) and scheme is not None
    source = datasets.load(options.pop("dataset")).times if "dataset" in options else options.pop("file")
    data = read(source, scheme=None if complete else scheme, quiet=isinstance(source, np.ndarray), **options)
    return data if scheme is None or not complete else _censored(data, scheme, seed)


def _censored(data: LifeData, scheme: Scheme, seed: int) -> LifeData:
    """What the plan would have seen of a complete sample, whose units keep their covariates and causes."""
    if data.n_failures < data.n:
        raise DataError(
            "complete = true cuts a complete sample down to the plan, but these data are censored."
        )
    order = np.argsort(data.lower, kind="stable")
    cause = data.cause[order].repeat(data.count[order])
    seen = scheme.censor(
        data.failure_times, seed=seed, cause=cause
    )  # which also checks the sample against the plan
    if not data.covariates:
        return seen
    rng = generator(seed)
    units = rng.permutation(np.repeat(np.arange(len(data)), data.count))
    return tested_together(
        scheme, rows_of(data.covariates, units), data.lower[units], rng, {}, data.cause[units]
    )
