"""Analyses and studies as TOML files. Every key is checked, and no text is evaluated."""

import codecs
import inspect
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from bayescens import datasets
from bayescens.data import LifeData
from bayescens.errors import DataError, ModelError, refuse_unknown
from bayescens.io.reading import read
from bayescens.model import Model
from bayescens.schemes import BY_KIND, Scheme
from bayescens.support.files import FilePath, check_outputs, expanded
from bayescens.support.phrases import call, parse

_NUMBER, _NUMBERS, _TEXTS = (int, float), (list, int, float), (list, str)
_COMMON: dict[str, Any] = {"title": str, "description": str, "methods": _TEXTS, "losses": _TEXTS}
_COMMON |= {"quantities": _TEXTS, "priors": dict, "mass": _NUMBER, "seed": int}
_ANALYSIS = _COMMON | {"family": str, "data": (str, dict), "scheme": (dict, str), "fixed": dict}
_ANALYSIS |= {"predict": (dict, bool), "sensitivity": dict}
_STUDY = _COMMON | {"family": _TEXTS, "truth": (dict, list), "scheme": (dict, list, str)}
_STUDY |= {"fixed": (dict, list), "replicates": int}
_PREDICT: dict[str, Any] = {"ranks": (list, int), "within": _NUMBERS, "ages": _NUMBERS, "unfailed": bool}
_SENSITIVITY: dict[str, Any] = {"priors": dict, "grid": dict, "quantities": _TEXTS}
_READING = [name for name in inspect.signature(read).parameters if name not in ("source", "scheme", "quiet")]
_DATA: dict[str, Any] = {"file": str, "dataset": str, "complete": bool}
_DATA |= dict.fromkeys(_READING, (str, int, float, bool, list))
_KINDS = {str: "a text in quotes", dict: "a table", list: "a list", int: "a whole number", float: "a number"}
_LARGEST = 2**22


def read_analysis(path: FilePath, outputs: Iterable[FilePath] = ()) -> tuple[Model, dict[str, Any]]:
    """The model of an analysis file, and its other settings. None of `outputs` may be a file that it uses."""
    settings = _toml(expanded(path))
    if "truth" in settings:
        raise ModelError(f"{path} describes a simulation study. Run it with: bayescens study {path}")
    _check(settings, _ANALYSIS, "key", required=("family", "data"))
    if isinstance(settings.get("predict"), dict):
        _check(settings["predict"], _PREDICT, "key in predict")
    _check(settings.get("sensitivity", {}), _SENSITIVITY, "key in sensitivity")
    scheme = scheme_from(settings.pop("scheme")) if "scheme" in settings else None
    options = _data_options(settings.pop("data"), expanded(path).parent)
    check_outputs(outputs, filter(None, [path, options.get("file")]))
    data = _data(options, scheme, settings.get("seed", 0))
    model = Model(settings.pop("family"), data, settings.pop("priors", None), settings.pop("fixed", None))
    return model, settings


def read_study(path: FilePath) -> dict[str, Any]:
    """The settings of a study file, with its schemes built."""
    settings = _toml(expanded(path))
    if "data" in settings and "truth" not in settings:
        raise ModelError(f"{path} describes an analysis of data. Run it with: bayescens run {path}")
    _check(settings, _STUDY, "key", required=("family", "truth", "scheme"))
    plans = settings["scheme"] if isinstance(settings["scheme"], list) else [settings["scheme"]]
    return settings | {"scheme": [scheme_from(plan) for plan in plans]}


def scheme_from(spec: Any) -> Scheme:
    """A scheme from a table with its `kind`, or from a text such as ``type-ii(15, failures=10)``."""
    if isinstance(spec, str):
        kind, args, keywords = parse(spec)
    elif isinstance(spec, Mapping) and "kind" in spec:
        kind, args, keywords = spec["kind"], [], {key: value for key, value in spec.items() if key != "kind"}
    else:
        raise ModelError('a scheme needs its kind, as in { kind = "type-ii", n = 15, failures = 10 }.')
    kind = str(kind).lower().replace("_", "-")
    refuse_unknown("scheme", [kind], BY_KIND)
    plan = BY_KIND[kind]
    refuse_unknown(f"key of the {kind} scheme", keywords, [field.name for field in fields(plan)])
    return call(f"the {kind} scheme", plan, args, keywords)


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


def _data_options(spec: str | dict[str, Any], folder: Path) -> dict[str, Any]:
    options = {"file": spec} if isinstance(spec, str) else dict(spec)
    _check(options, _DATA, "key in data")
    if ("file" in options) == ("dataset" in options):
        raise ModelError('data needs either a file, as in data = "times.csv", or { dataset = "insulators" }.')
    return options | ({"file": folder / expanded(options["file"])} if "file" in options else {})


def _data(options: dict[str, Any], scheme: Scheme | None, seed: int) -> LifeData:
    complete = options.pop("complete", "dataset" in options) and scheme is not None
    source = datasets.load(options.pop("dataset")).times if "dataset" in options else options.pop("file")
    data = read(source, scheme=None if complete else scheme, quiet=isinstance(source, np.ndarray), **options)
    if scheme is None or not complete:
        return data
    if data.n_failures < data.n:
        raise DataError(
            "complete = true cuts a complete sample down to the plan, but these data are censored."
        )
    return scheme.censor(data.failure_times, seed=seed)
