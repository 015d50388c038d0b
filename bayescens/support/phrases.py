"""How users name things: in lists, and in texts such as ``gamma(2, rate=2)``, which are never evaluated."""

import ast
import inspect
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from bayescens.errors import ModelError, refuse_unknown
from bayescens.support.limits import REPLICATES

_LONGEST = 500


def parse(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name, the arguments and the keywords of a phrase. An argument is a number or a phrase."""
    is_short = isinstance(text, str) and len(text) <= _LONGEST
    return parse_literally(re.sub(r"(?<=[A-Za-z])-(?=[A-Za-z])", "_", text) if is_short else text, text)


def parse_literally(text: str, shown: str | None = None) -> tuple[str, list[Any], dict[str, Any]]:
    """The same where hyphens stand as they are, as in a label. An error quotes `shown`, or the text."""
    unreadable = ModelError(
        f"cannot read {shown or text!r}. Write a name and plain numbers, as in gamma(2, rate=0.5)."
    )
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise unreadable

    def argument(node: ast.expr) -> Any:
        if isinstance(node, ast.Call | ast.Name):
            return ast.unparse(node)
        return ast.literal_eval(node)

    try:
        node = ast.parse(text.strip(), mode="eval").body
        if isinstance(node, ast.Name):
            return node.id, [], {}
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            keywords = {str(keyword.arg): argument(keyword.value) for keyword in node.keywords}
            return node.func.id, [argument(arg) for arg in node.args], keywords
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise unreadable


def call(label: str, function: Callable[..., Any], args: list[Any], keywords: Mapping[str, Any]) -> Any:
    """Call a function with a user's arguments, and say how to write them if they do not fit."""
    signature = inspect.signature(function)
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        takes = signature.parameters.values()
        form = [f"{p.name}=..." if p.kind is p.KEYWORD_ONLY else p.name for p in takes]
        raise ModelError(f"{label}: {error}. It takes ({', '.join(form)}).") from None
    return function(*args, **keywords)


def build(what: str, text: str, known: Mapping[str, Callable[..., Any]]) -> Any:
    """What a phrase names, made from its arguments."""
    name, args, keywords = parse(text)
    key = name.lower().replace("_", "-")
    refuse_unknown(what, [key], known)
    return call(text, known[key], args, keywords)


def listed(values: Any) -> list[Any]:
    """A list, where a single name or object stands for a list of one."""
    return [values] if isinstance(values, str) or not hasattr(values, "__iter__") else list(values)


def grid_axis(values: Any) -> list[Any]:
    """The values along one axis of a grid. A vast or endless range is not read to its end."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    found = listed(itertools.islice(values, REPLICATES + 1) if several else values)
    if len(found) > REPLICATES:
        raise ModelError(f"a grid may have at most {REPLICATES:,} settings. Give it fewer values.")
    return found


def free_label(name: str, taken: Collection[Any]) -> str:
    """The name, numbered if it is in use, so that it replaces no row or column."""
    numbered = (f"{name} ({k})" for k in itertools.count(2))
    return next(label for label in itertools.chain([name], numbered) if label not in taken)
