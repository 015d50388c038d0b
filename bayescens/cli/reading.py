"""The options of `read` as flags, in the arguments and in the reader's messages."""

import io
import re
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import redirect_stderr
from typing import Any

from bayescens.cli.pairs import covariate_sources
from bayescens.data import LifeData
from bayescens.io.formula_columns import wanted_covariates
from bayescens.io.reading import read
from bayescens.io.scheme_tables import scheme_from

READING = {
    "time": "the column of times, by name or by number from 1",
    "status": "the column that tells failures from survivors",
    "failed": "the status value that means a failure",
    "censored": "the status value that means a survivor",
    "count": "the column with the number of units in each row",
    "removals": "the column of units withdrawn at each failure",
    "lower": "the column of lower bounds, or of the last inspections before --time",
    "upper": "the column of upper bounds",
    "entry": "the column of ages at which observation began",
    "cause": "the column with each failure's cause, for competing modes",
    "ignore": "a column to leave out",
    "sheet": "a workbook's sheet",
    "delimiter": "the character between cells",
    "decimal": "the decimal mark, . or ,",
    "encoding": "the text encoding, such as cp1252",
}


def data_of(arguments: Namespace, formulas: Iterable[str]) -> LifeData:
    """The data file's contents, with the covariates that the flags and the formulas name."""

    def keyed(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [keyed(name, item) for item in value]
        return int(value) if name not in ("failed", "censored") and value.isdecimal() else value

    options = {name: keyed(name, value) for name in READING if (value := getattr(arguments, name))}
    scheme = scheme_from(arguments.scheme) if arguments.scheme else None
    options["covariates"] = covariate_sources(arguments.covariate) or None
    options["covariates"] = wanted_covariates(arguments.data, options, formulas)
    with redirect_stderr(io.StringIO()) as echo:
        data = read(arguments.data, scheme=scheme, **options)
    sys.stderr.write(echo.getvalue().replace("name it in covariates=.", "name it in a formula."))
    return data


def with_flags(message: str) -> str:
    """The reader's cures, which are written as Python keywords, as they are typed at the command line."""

    def flag(found: re.Match[str]) -> str:
        if not found["option"]:
            return found[0]
        value = f" {found['value']}" if found["value"] else ""
        return f"--{found['option']}{value}{' ' if found['comma'] and value else found['comma'] or ''}"

    message = re.sub(r"covariates=\{'(\w+)': ([^{},]+)\}", r"--covariate \1=\2", message)
    message = re.sub(r"\bcovariates=(?=\W*['\"])", "--covariate ", message).replace(
        "covariates=", "--covariate"
    )
    option, text = "|".join(READING), r"""'[^'\n]*'|"[^"\n]*\""""
    keyword = rf"\b(?P<option>{option})=(?P<value>{text}|-?\d+)?(?P<comma>, (?=(?:{option})=))?"
    # Quoted names and cells are passed over.
    return re.sub(rf"{keyword}|(?<!\w)(?:{text})", flag, message)
