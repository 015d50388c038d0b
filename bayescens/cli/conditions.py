"""The part of an analysis that is about new units, whose life may need a condition."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from bayescens.cli.output import Output, records
from bayescens.conditions import at_condition, extrapolation, formulas_of
from bayescens.errors import ModelError
from bayescens.io.labels import plain_value
from bayescens.life import Life
from bayescens.posterior import Posterior
from bayescens.support.text import plain_table
from bayescens.target import Question, ask

USUAL_QUANTITIES = ("life_quantile(0.1)", "life_quantile(0.5)")
_OF_NEW_UNITS = (
    *("reliability", "hazard", "life_quantile", "mean_life", "incidence"),
    *("new_unit", "remaining_life", "future_order_statistic"),
)
_MODES = re.compile(r"""^(\s*(cause|without)\(("[^"]*"|'[^']*'|[^()"'])*\)\.)+""")


class Conditions:
    """The conditions that a user asked about. They are checked at once, before any fitting."""

    def __init__(self, life: Life, given: Sequence[Mapping[str, Any]]) -> None:
        if given and not life.formulas:
            raise ModelError("a condition needs a formula of the covariates. Give life, as in log(volts).")
        lives = (at_condition(life, condition) for condition in given)
        self.life, self.lives = life, {each.condition_in_words: each for each in lives}
        self.stated = [each.stated_condition for each in self.lives.values()]

    def needs_one(self, question: Any) -> bool:
        """Whether a question is about new units whose life depends on a condition, and names none."""
        if not self.life.formulas or question in (parameter.name for parameter in self.life.parameters):
            return False
        return _MODES.sub("", str(question)).partition("(")[0].strip().replace("-", "_") in _OF_NEW_UNITS

    def spread(self, questions: Sequence[Any]) -> dict[str, Question]:
        """The questions by label, with those that need a condition put at each."""
        found: dict[str, Question] = {str(text): text for text in questions if not self.needs_one(text)}
        for words, condition in zip(self.lives, self.stated, strict=True):
            asked = filter(self.needs_one, questions)
            found |= {f"{text} at {words}": partial(_answer_at, condition, text) for text in asked}
        return found

    def views(self, posterior: Posterior) -> list[Posterior]:
        """What can tell the life of a new unit."""
        return [posterior.at(condition) for condition in self.stated] if self.life.formulas else [posterior]

    def show(self, output: Output, best: Posterior | None, questions: Sequence[str], **options: Any) -> None:
        """Add the life at each condition, which only a posterior gives, and any note of extrapolation."""
        if not self.life.formulas:
            return
        output.record |= formulas_of(self.life)._asdict() | {"conditions": []}
        for words, life in self.lives.items():
            condition, note = life.stated_condition, extrapolation(life)
            at = {name: plain_value(value) for name, value in condition.items()}
            record: dict[str, Any] = {"at": at, "extrapolation": note or None}
            output.record["conditions"].append(record)
            if best is not None:
                moved = [p.name for p in life.family.parameters if life.moves(p) and life.has_value(p)]
                table = best.at(condition).summary([*moved, *filter(self.needs_one, questions)], **options)
                output.blocks.append(f"Life at {words}\n{plain_table(table)}")
                output.tables[f"Quantities at {words}"], record["estimates"] = table, records(table)
            if note:
                output.facts([("Note", note if best is not None else f"At {words}: {note}")])

    def hint(self, output: Output, questions: Sequence[Any]) -> None:
        """Where no condition was given, say how to give one, and what went unanswered."""
        if self.life.formulas and not self.lives:
            flag = "--at " + ",".join(f"{name}=..." for name in self.life.covariates)
            unanswered = ", ".join(dict.fromkeys(filter(self.needs_one, questions)))
            output.record["hint"] = (
                f"For the life of new units, give a condition: {flag} Left out: {unanswered}."
            )
            output.facts([("Hint", f"For the life of new units, add {flag}"), ("Left out", unanswered)])


def _answer_at(condition: Mapping[str, Any], question: str, result: Any) -> Any:
    return ask(result.at(condition), question)
