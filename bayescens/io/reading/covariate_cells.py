"""Whether a covariate's column holds numbers or labels. A mixture is refused by its row."""

import ast
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import Steps
from bayescens.data import Mask
from bayescens.io.reading import names, numbers
from bayescens.io.reading.table import TEXT, Cells, Column

_SIGNS = "+-\u2212"
_WITH_UNIT = re.compile(r"(.*?\d)(\s*)((?:[^\W\d_]|[°℃℉%‰])(?:[^\W\d_]|[°%/^·.]|\s|(?<=[m^])[23]){0,15})")
_UNIT = re.compile(
    r"[CFKNVWcghmsv‰℃℉]|[°º%].*|.+/.+|o[CF]|[kmM][NWΩ]|[µμu][Am]|dB|Ω"
    r"|(?i:deg.*|[km]?ohms?|kelvin|celsius|volt|v ?[ad]c|m?bar|hpa|ppm|grms)"
)
_NO_VALUE = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV|###+|\(merged cell\)")
_STEPS = re.compile(r"Steps\((\{.{1,20000}\})\)|(\{.{1,20000}\})")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_MAY_BE_MISREAD = re.compile(r"\s*(?:[=+\-@\d.,#'{\u2212]|Steps\()")
_AS_LABELS = "If the column holds labels, put an apostrophe before each number, or give a pandas Categorical."


@dataclass
class Quantities:
    """A column of numbers, less their signs and their unit."""

    digits: Column
    is_negative: Mask | bool = False
    unit: str = ""

    def values(self, decimal: str) -> Floats:
        found = numbers.strict(self.digits, decimal)
        self.digits.refuse(np.isinf(found), "is infinite", "A covariate is a finite number or a label.")
        # Single precision holds 0.1 as 0.100000001, which no user would type as a level.
        found = found.astype(np.float32).astype(str).astype(float) if self.digits.is_single else found
        return np.where(self.is_negative, -found, found)


@dataclass
class Labels:
    """A column of labels, or of `Steps`."""

    cells: Cells

    def values(self, decimal: str) -> Cells:
        return self.cells


def marked(label: str) -> str:
    """The label, behind an apostrophe if `read` or a spreadsheet might take it for something else."""
    is_word = label.casefold() in numbers.MISSING or names.is_summary(label) or label.startswith("(merged")
    return "'" + label if _may_be_marked(label) and (is_word or _MAY_BE_MISREAD.match(label)) else label


def _may_be_marked(label: str) -> bool:
    """A text between two apostrophes is quoted, not marked, unless it would be a formula."""
    return not label.endswith("'") or _FORMULA.match(label) is not None


def unmarked(text: str) -> str:
    return text[1:].strip() if text.startswith("'") and text != "'" and _may_be_marked(text[1:]) else text


def classified(column: Column, is_workbook: bool) -> Quantities | Labels:
    if not column.is_text:
        _refuse_missing(column, np.isnan(column.cells))
        return Quantities(column)
    if column.categories is not None:
        _refuse_missing(column, column.cells == "")
        is_numeric = all(isinstance(level, float) for level in column.categories)
        return _quantities(column) if is_numeric else Labels(column.cells.astype(object))
    if _is_plain(column.cells):
        return _quantities(column)
    texts, rows = column.levels
    _refuse_missing(column, np.array(_missing(texts), bool)[rows])
    if is_workbook:
        column.refuse(np.strings.startswith(column.cells, "="), "is a formula", numbers.UNSAVED_FORMULA)
    if any(text.startswith(("Steps(", "{0:", "{0.0:")) for text in texts):
        return _profiles(column)
    return _numbers(column) or Labels(np.array(list(map(unmarked, texts)), object)[rows])


def _refuse_missing(column: Column, missing: Mask) -> None:
    column.refuse(missing, "gives no value of the covariate", "Fill it in, or delete the row.")


def _missing(texts: list[str]) -> list[bool]:
    # A treatment may be "none", and the levels of a factorial design are + and -.
    words = numbers.MISSING - {"none"} - ({"-", "–"} if "+" in texts else set())
    return [text.casefold() in words or is_error(text) for text in texts]


def is_error(text: str) -> bool:
    """Whether a spreadsheet wrote this in place of a value."""
    return _NO_VALUE.fullmatch(text) is not None


def _is_plain(cells: Cells) -> bool:
    """Whether NumPy reads every cell as a number, which spares a look at each."""
    try:
        return bool(np.isfinite(cells.astype(float)).all() and (np.strings.find(cells, "_") < 0).all())
    except ValueError:
        return False


def _quantities(column: Column, unit: str = "") -> Quantities:
    is_negative = np.strings.startswith(column.cells, "-") | np.strings.startswith(column.cells, "\u2212")
    return Quantities(replace(column, cells=np.strings.lstrip(column.cells, _SIGNS)), is_negative, unit)


def _is_number(text: str) -> bool:
    """Bands such as <50 and 60+ are labels."""
    return numbers.is_number(text) and text[0] not in "<>" and text[-1] != "+"


def _split(text: str) -> tuple[str, str | None, bool]:
    """The number, what follows it (None if there is no number), and whether a space parts the two."""
    if _is_number(text):
        return text, "", False
    found = _WITH_UNIT.fullmatch(text) if len(text) < 100 else None
    return (found[1], found[3], bool(found[2])) if found and _is_number(found[1]) else (text, None, False)


def _is_unit(text: str | None) -> bool:
    return text is not None and (bool(_UNIT.fullmatch(text)) or names.is_any_unit(text))


def _numbers(column: Column) -> Quantities | None:
    """The numbers, if all have one unit or none. "304L" and "316L" are labels, but "3 L" is a volume."""
    texts, rows = column.levels
    digits, units, spaced = zip(*map(_split, texts), strict=True)
    if len(set(units)) == 1 and (units[0] == "" or any(spaced) or _is_unit(units[0])):
        return _quantities(replace(column, cells=np.array(digits, TEXT)[rows]), units[0])
    known = {unit for unit in set(units) if unit == "" or _is_unit(unit)}
    is_numeric = np.array([unit in known or gap for unit, gap in zip(units, spaced, strict=True)])
    share = max(is_numeric.mean(), is_numeric[rows].mean())
    if known and (share > 0.5 or (share == 0.5 and "" in known)):
        usual = Counter(units[k] for k in rows.tolist() if units[k] in known).most_common(1)[0][0]
        column.refuse(
            np.array([unit != usual for unit in units])[rows],
            f"is not a {f'number in {usual}' if usual else 'plain number'}, unlike others in its column",
            f"Correct the cell. Give all numbers in one unit, which belongs in the header.\n{_AS_LABELS}",
        )
    return None


def _profiles(column: Column) -> Labels:
    texts, rows = column.levels
    profiles = np.array(list(map(_profile, texts)), object)
    cure = "Write each unit's profile from time 0, as in Steps({0: 2, 250: 3}) or Steps({0: 2})."
    column.refuse(np.array([steps is None for steps in profiles])[rows], "is not a profile of steps", cure)
    return Labels(profiles[rows])


def _profile(text: str) -> Steps | None:
    """The steps that a text spells out. It is read as literals, and never run."""
    found = _STEPS.fullmatch(text)
    try:
        return Steps(ast.literal_eval(found[1] or found[2])) if found else None
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None
