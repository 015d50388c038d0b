"""Short texts such as ``gamma(2, rate=2)``, which are parsed and never evaluated."""

import ast
import inspect
import itertools
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from bayescens import losses, priors
from bayescens.errors import ModelError, NoEstimateError, unknown_name

_PRIORS: dict[str, Callable[..., Any]] = {
    **{kind._kind: kind for kind in priors.Prior.__subclasses__()},
    "gamma-from-moments": priors.Gamma.from_moments,
    "gamma-from-interval": priors.Gamma.from_interval,
    "life-quantile": priors.LifeQuantile,
}
_LOSSES: dict[str, Callable[..., Any]] = {
    "squared-error": losses.SquaredError,
    "entropy": losses.Entropy,
    "linex": losses.Linex,
}
_QUESTIONS = (
    *("reliability", "hazard", "life_quantile", "mean_life", "order_statistic", "future_order_statistic"),
    *("withdrawn_unit", "new_unit", "remaining_life", "failures_within", "time_to_next_failure"),
    *("time_to_last_failure", "failure_ratio"),
)
_COLUMNS = (
    *("quantity", "unit", "mean", "sd", "median", "hpd_low", "hpd_high", "error", "median_error", "note"),
    "squared-error",
)

Question = str | Callable[[Any], Any]
"""A parameter's name, a text such as ``reliability(10)``, or a function from a result to its answer."""


class NeedsPosteriorError(NoEstimateError):
    """A prediction was asked of a result that has only estimates."""


def parse(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name, the arguments and the keywords of a phrase. An argument is a number or a phrase."""
    unreadable = ModelError(
        f"cannot read {text!r}. Write a name and plain numbers, as in gamma(2, rate=0.5)."
    )
    if not isinstance(text, str) or len(text) > 500:
        raise unreadable

    def argument(node: ast.expr) -> Any:
        if isinstance(node, ast.Call | ast.Name):
            return ast.unparse(node)
        return ast.literal_eval(node)

    try:
        node = ast.parse(re.sub(r"(?<=[A-Za-z])-(?=[A-Za-z])", "_", text.strip()), mode="eval").body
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
        form = [
            f"{p.name}=..." if p.kind is p.KEYWORD_ONLY else p.name for p in signature.parameters.values()
        ]
        raise ModelError(f"{label}: {error}. It takes ({', '.join(form)}).") from None
    return function(*args, **keywords)


def _build(what: str, text: str, known: Mapping[str, Callable[..., Any]]) -> Any:
    name, args, keywords = parse(text)
    key = name.lower().replace("_", "-")
    if key not in known:
        raise ModelError(unknown_name(what, key, known))
    if key == "life-quantile":
        args = [as_prior(arg) for arg in args]
    return call(text, known[key], args, keywords)


def as_prior(prior: Any) -> Any:
    """A prior from its text. Anything else is returned as it is."""
    return _build("prior", prior, _PRIORS) if isinstance(prior, str) else prior


def as_loss(loss: "str | losses.Loss") -> losses.Loss:
    """A loss from its text. A loss is returned as it is."""
    if isinstance(loss, str):
        return _build("loss", loss, _LOSSES)
    if not isinstance(loss, losses.Loss):
        raise ModelError(f"{loss!r} is not a loss. Use, for example, losses.Linex(2) or 'linex(2)'.")
    return loss


def listed(values: Any) -> list[Any]:
    """A list, where a single name or object stands for a list of one."""
    return [values] if isinstance(values, str) or not hasattr(values, "__iter__") else list(values)


def labelled_losses(given: Any) -> dict[str, losses.Loss]:
    """Each loss once, under a label that no other loss has, and no other column of a table."""
    found: dict[str, losses.Loss] = {}
    for loss in map(as_loss, listed(given)):
        if loss not in found.values():
            is_usual = isinstance(loss, losses.SquaredError)
            found[str(loss) if is_usual else _free_label(str(loss), [*found, *_COLUMNS])] = loss
    return found


def labelled(questions: Any) -> dict[str, Question]:
    """Questions by label, from a mapping or from a list of texts and functions."""
    if isinstance(questions, Mapping):
        return dict(questions)
    asked = listed(questions)
    found: dict[str, Question] = {}
    for question in asked:
        if isinstance(question, str):
            found[question] = question
        elif question not in found.values():
            found[_free_label(getattr(question, "__name__", "derived"), [*found, *asked])] = question
    return found


def _free_label(name: str, taken: Collection[Any]) -> str:
    """The name, numbered if it is in use, so that it replaces no row or column."""
    numbered = (f"{name} ({k})" for k in itertools.count(2))
    return next(label for label in itertools.chain([name], numbered) if label not in taken)


def ask(result: Any, question: Question) -> Any:
    """Put a question to a posterior, an approximation or a classical fit."""
    if callable(question):
        try:
            return question(result)
        except AttributeError as error:
            if error.obj is result and error.name in _QUESTIONS:
                raise NeedsPosteriorError(
                    f"{error.name} is a prediction, which needs a full posterior."
                ) from None
            raise
    if question in result._target.parameters:
        return result[question]
    name, args, keywords = parse(question)
    if name not in _QUESTIONS:
        raise ModelError(unknown_name("quantity", name, [*result._target.parameters, *_QUESTIONS]))
    if not hasattr(result, name):
        raise NeedsPosteriorError(f"{question} is a prediction, which needs a full posterior.")
    return call(question, getattr(result, name), args, keywords)
