"""Questions as texts and functions, put to any result."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from bayescens.errors import ModelError, NoEstimateError, unknown_name
from bayescens.support.phrases import call, free_label, listed, parse, parse_literally
from bayescens.target.quantities import Quantity

_QUESTIONS = (
    *("reliability", "hazard", "life_quantile", "mean_life", "order_statistic", "future_order_statistic"),
    *("withdrawn_unit", "new_unit", "remaining_life", "failures_within", "time_to_next_failure"),
    *("time_to_last_failure", "failure_ratio", "acceleration", "outlives", "incidence"),
)


_VIEW = re.compile(r"""\s*((?:at|group|cause|without)\((?:"[^"]*"|'[^']*'|\([^()]*\)|[^()"'])*\))\.""")

Question = str | Callable[[Any], Any]
"""A parameter's name, a text such as ``at(volts=3).hazard(10)``, or a function of a result."""


class NeedsPosteriorError(NoEstimateError):
    """A prediction was asked of a result that has only estimates."""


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
            found[free_label(getattr(question, "__name__", "derived"), [*found, *asked])] = question
    return found


def ask(result: Any, question: Question | Quantity) -> Any:
    """Put a question to a posterior, an approximation or a classical fit."""
    if isinstance(question, Quantity):
        return result._answer(question)
    if callable(question):
        try:
            return question(result)
        except AttributeError as error:
            if error.obj is result and error.name in (*_QUESTIONS, "group"):
                raise NeedsPosteriorError(
                    f"{error.name} is a prediction, which needs a full posterior."
                ) from None
            raise
    if result._knows(question):
        return result[question]
    view, question = _narrowed(result, question)
    if view is not result:
        if question.startswith("outlives("):
            other, rest = _narrowed(result, question.removeprefix("outlives(").removesuffix(")") + ".")
            return view.outlives(rest or other)
        return ask(view, question)
    has_labels = isinstance(question, str) and bool(
        re.match(r"\s*(acceleration|incidence|failures_within)", question)
    )
    name, args, keywords = (parse_literally if has_labels else parse)(question)
    if name not in _QUESTIONS:
        raise ModelError(unknown_name("quantity", name, [*result._target.parameters, *_QUESTIONS]))
    if not hasattr(result, name):
        raise NeedsPosteriorError(f"{question} is a prediction, which needs a full posterior.")
    return call(question, getattr(result, name), args, keywords)


def _narrowed(result: Any, question: str) -> tuple[Any, str]:
    """The view that a text such as ``at(celsius=40).hazard(9)`` begins with, if any, and the rest."""
    if not isinstance(question, str) or not (match := _VIEW.match(question)):
        return result, question
    name, args, keywords = parse_literally(match.group(1))
    if not hasattr(result, name):
        raise NeedsPosteriorError(f"{question} is a prediction, which needs a full posterior.")
    return _narrowed(
        call(match.group(1), getattr(result, name), args, keywords), question[match.end() :].strip()
    )
