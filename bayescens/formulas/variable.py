"""One variable of a formula: a column, or arithmetic and a few functions of columns."""

import ast
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescens.covariates import Covariates, quoted, row_count, value_text
from bayescens.errors import ModelError, unknown_name
from bayescens.formulas.tokens import Token

Place = Callable[[int], str]
"""The words for where a row of covariates came from, such as "in row 3"."""

_PER_VOLT = 11604.518  # kelvin for each electronvolt: one over Boltzmann's constant
_KELVIN = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}
_NAMES_A_SCALE = re.compile(r"kelvin|fahrenheit|[\s_(\[°][kf][)\]]?$", re.IGNORECASE)
_FUNCTIONS: dict[str, Any] = {"log": np.log, "ln": np.log, "log10": np.log10, "log2": np.log2}
_FUNCTIONS |= {"exp": np.exp, "sqrt": np.sqrt, "abs": np.abs, "I": np.positive, "arrhenius": None}
_CATEGORY = ("C", "factor")
_ARITHMETIC: dict[type, Any] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply}
_ARITHMETIC |= {ast.Div: np.divide, ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive}
_COMPARISONS: dict[type, Any] = {ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater}
_COMPARISONS |= {ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal}
_DEEPEST = 40


@dataclass(frozen=True)
class Variable:
    """A checked expression. Two are equal if they compute the same thing in the same way."""

    text: str = field(compare=False)
    """As it was written."""
    columns: tuple[str, ...]
    is_category: bool
    """Whether it was written in ``C()``."""
    key: str
    tree: ast.expr = field(compare=False)

    @property
    def column(self) -> str | None:
        """The column that it is, if it is no more than that."""
        return self.columns[0] if isinstance(self.tree, ast.Name) else None

    @np.errstate(all="ignore")
    def values(self, covariates: Covariates, place: Place) -> NDArray[Any]:
        """Its value in each row of steady covariates."""
        if self.column is not None:
            return covariates[self.column]
        found = _Evaluation(self, covariates, place).number(self.tree)
        return np.broadcast_to(found, row_count(covariates))


def variable(text: str, tokens: Sequence[Token], known: Collection[str]) -> Variable:
    """The variable that these words of a formula spell. Anything but what is listed here is refused."""
    columns = tuple(dict.fromkeys(token.value for token in tokens if token.kind == "column"))
    source = " ".join(_python(token, columns, known) for token in tokens)
    written = columns[0] if len(tokens) == 1 else text[tokens[0].start : tokens[-1].end]
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(written) from None
    is_category = _called(tree) in _CATEGORY
    if is_category:
        tree = _only_argument(written, tree)
    _check(written, tree, columns, 0)
    if not columns:
        raise ModelError(f"the term {written} names no covariate, so it never varies. Remove it.")
    return Variable(written, columns, is_category, ast.dump(tree), tree)


def _python(token: Token, columns: Sequence[str], known: Collection[str]) -> str:
    """A word as Python's parser is to see it."""
    if token.kind == "column":
        if token.value not in known:
            raise ModelError(unknown_name("covariate", token.value, known))
        return f"_{columns.index(token.value)}"
    if token.kind == "function":
        name = re.sub(r"^(np|numpy|math)\.", "", token.value)
        if name not in (*_FUNCTIONS, *_CATEGORY):
            raise ModelError(
                f"{unknown_name('function', name, [*_FUNCTIONS, 'C'])} The covariates are: "
                f"{', '.join(known)}."
            )
        return name
    if token.kind in ("text", "number"):
        return repr(token.value if token.kind == "text" else min(float(token.value), 1e308))
    return {"^": "**", "{": "(", "}": ")"}.get(token.value, token.value)


def _called(node: ast.expr) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def _only_argument(text: str, call: Any) -> ast.expr:
    if len(call.args) != 1 or call.keywords:
        hint = " To choose its first level, use reference." if call.func.id in _CATEGORY else ""
        raise ModelError(f"in {text}, {call.func.id} takes one argument and no more.{hint}")
    return call.args[0]


def _check(text: str, node: Any, columns: Sequence[str], depth: int) -> None:
    inner: list[ast.expr]
    if _called(node) == "arrhenius":
        _scale(text, node, columns)
        inner = node.args[:1]
    elif _called(node) in _FUNCTIONS:
        inner = [_only_argument(text, node)]
    elif isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in _ARITHMETIC:
        inner = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
    elif isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in _COMPARISONS:
        inner = [node.left] if _label(node) is not None else [node.left, *node.comparators]
    elif isinstance(node, ast.Name) or (isinstance(node, ast.Constant) and isinstance(node.value, float)):
        inner = []
    else:
        raise _unreadable(text)
    if depth > _DEEPEST:
        raise ModelError(
            f"{text[:40]}... is nested too deeply. Compute it first, and give it as a covariate."
        )
    for child in inner:
        _check(text, child, columns, depth + 1)


def _label(node: ast.Compare) -> str | None:
    """The label in a comparison such as ``design == "new"``."""
    right = node.comparators[0]
    is_match = isinstance(node.left, ast.Name) and isinstance(node.ops[0], ast.Eq | ast.NotEq)
    return (
        right.value if is_match and isinstance(right, ast.Constant) and isinstance(right.value, str) else None
    )


def _scale(text: str, call: ast.Call, columns: Sequence[str]) -> str:
    """The scale of temperature in a call of arrhenius."""
    given = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    scales = [str(getattr(node, "value", "")).upper() for node in given]
    if (
        not call.args
        or len(scales) > 1
        or {*scales} - {*_KELVIN}
        or {k.arg for k in call.keywords} - {"unit"}
    ):
        raise ModelError(f'cannot read {text}. Write arrhenius(celsius), or add unit="K" or unit="F".')
    if not scales and isinstance(call.args[0], ast.Name):
        name = columns[int(call.args[0].id[1:])]
        if _NAMES_A_SCALE.search(name):
            raise ModelError(
                f'{text} takes degrees Celsius, but the name {name} suggests another scale. Add unit="K", '
                'unit="F" or unit="C".'
            )
    return scales[0] if scales else "C"


def _unreadable(text: str) -> ModelError:
    return ModelError(
        f"cannot read the term {text}. It may hold covariates, numbers, arithmetic, a comparison and the "
        f"functions {', '.join(_FUNCTIONS)}, and be wrapped in C() to make it a category."
    )


@dataclass
class _Evaluation:
    variable: Variable
    covariates: Covariates
    place: Place

    def column(self, node: Any) -> tuple[str, NDArray[Any]]:
        name = self.variable.columns[int(node.id[1:])]
        return name, self.covariates[name]

    def number(self, node: Any) -> Any:
        if isinstance(node, ast.Constant):
            return np.float64(node.value)  # type: ignore[arg-type]
        if isinstance(node, ast.Name):
            name, values = self.column(node)
            self.refuse(
                values.dtype != float, f"{name} holds labels", "Give it plain numbers, without units."
            )
            return values
        found = self.operation(node)
        self.refuse(
            ~np.isfinite(found), "it is infinite or undefined", "Change the term, or check the value."
        )
        return found

    def operation(self, node: Any) -> Any:
        if isinstance(node, ast.UnaryOp):
            return _ARITHMETIC[type(node.op)](self.number(node.operand))
        if isinstance(node, ast.BinOp):
            return _ARITHMETIC[type(node.op)](self.number(node.left), self.number(node.right))
        if isinstance(node, ast.Compare):
            compare, label = _COMPARISONS[type(node.ops[0])], _label(node)
            if label is None:
                return compare(self.number(node.left), self.number(node.comparators[0])).astype(float)
            labels = np.array([value_text(x) for x in self.column(node.left)[1].tolist()], object)
            return compare(labels, label).astype(float)
        name, x = node.func.id, self.number(node.args[0])
        if name == "arrhenius":
            zero, degree = _KELVIN[_scale(self.variable.text, node, self.variable.columns)]
            cure = 'Check it, and its scale: unit="C", "K" or "F".'
            self.refuse(x <= -zero, "the temperature is at or below absolute zero", cure)
            return _PER_VOLT / ((x + zero) * degree)
        if name.startswith("l"):
            cure = "Leave the log out, or add a constant inside it."
            self.refuse(x <= 0, "it takes the log of zero or less", cure)
        return _FUNCTIONS[name](x)

    def refuse(self, faulty: Any, fault: str, cure: str) -> None:
        if np.any(faulty):
            row = int(np.argmax(faulty))
            values = ", ".join(f"{n} = {quoted(self.covariates[n].item(row))}" for n in self.variable.columns)
            raise ModelError(
                f"{self.variable.text} has no value {self.place(row)} ({values}): {fault}. {cure}"
            )
