"""A formula's terms, in the notation of Wilkinson and Rogers (1973) that R and Formulaic use."""

from collections.abc import Collection, Iterable
from itertools import product

from bayescens.errors import ModelError
from bayescens.formulas.tokens import Token, tokens_of
from bayescens.formulas.variable import Variable, variable
from bayescens.support import limits

Term = tuple[Variable, ...]
"""A product of variables. The empty one is the intercept."""

_OPENING = {"(": 1, "{": 1, ")": -1, "}": -1}
_DEEPEST = 20


def terms_of(text: str, covariates: Collection[str]) -> list[Term]:
    """The terms other than the intercept, main effects first."""
    reader = _Reader(text, covariates)
    reader.takes("~")
    terms = reader.sum(0)
    if reader.tokens:
        raise reader.unexpected()
    return sorted(filter(None, terms), key=len)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[Variable], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
        limits.refuse_beyond(limits.COEFFICIENTS, len(found), "terms of a formula", "Use fewer interactions.")
    return list(found.values())


def _crossed(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct(tuple(dict.fromkeys(a + b)) for a, b in product(left, right))


class _Reader:
    """A method for each level of precedence, which takes its words off the front."""

    def __init__(self, text: str, covariates: Collection[str]) -> None:
        self.text, self.covariates, self.tokens = text, covariates, tokens_of(text, covariates)

    def takes(self, *signs: str) -> str | None:
        if self.tokens and self.tokens[0].kind == "sign" and self.tokens[0].value in signs:
            return self.tokens.pop(0).value
        return None

    def sum(self, depth: int) -> list[Term]:
        terms = self.crossing(depth)
        while sign := self.takes("+", "-"):
            more = self.crossing(depth)
            terms = _distinct(terms + more) if sign == "+" else self.without(terms, more)
        return terms

    def without(self, terms: list[Term], removed: list[Term]) -> list[Term]:
        if () in removed:
            raise self.no_intercept()
        gone = set(map(frozenset, removed))
        if not gone <= set(map(frozenset, terms)):
            raise self.error("it takes away a term that it does not have. For a difference, write I(a - b)")
        return [term for term in terms if frozenset(term) not in gone]

    def crossing(self, depth: int) -> list[Term]:
        terms = self.interaction(depth)
        while self.takes("*"):
            more = self.interaction(depth)
            self.refuse_square(terms, more)
            terms = _distinct(terms + more + _crossed(terms, more))
        return terms

    def interaction(self, depth: int) -> list[Term]:
        terms = self.power(depth)
        while self.takes(":"):
            more = self.power(depth)
            self.refuse_square(terms, more)
            terms = _crossed(terms, more)
        return terms

    def power(self, depth: int) -> list[Term]:
        terms = base = self.atom(depth)
        if self.takes("**", "^"):
            self.refuse_square(base, base)
            if not self.tokens or self.tokens[0].value not in list("123456789"):
                raise self.error("the order of interactions, as in (a + b + c)**2, runs from 1 to 9")
            for _ in range(int(self.tokens.pop(0).value) - 1):
                terms = _distinct(terms + _crossed(terms, base))
        return terms

    def refuse_square(self, left: list[Term], right: list[Term]) -> None:
        # The notation would read it as the variable itself, which nobody means.
        if left == right and len(left) == 1:
            raise self.error("a power of a covariate goes in I(), as in I(x**2)")

    def atom(self, depth: int) -> list[Term]:
        if not self.tokens or depth > _DEEPEST:
            raise self.unexpected()
        if self.takes("("):
            terms = self.sum(depth + 1)
            if not self.takes(")"):
                raise self.unexpected()
            return terms
        first = self.tokens[0]
        if first.kind == "number" and float(first.value) == 0:
            raise self.no_intercept()
        if first.kind == "number" and float(first.value) == 1:
            del self.tokens[0]
            return [()]
        if first.kind not in ("column", "function") and first.value != "{":
            raise self.unexpected()
        return [(variable(self.text, self.one_variable(), self.covariates),)]

    def one_variable(self) -> list[Token]:
        taken, depth = [], 0
        while self.tokens:
            taken.append(token := self.tokens.pop(0))
            depth += _OPENING.get(token.value, 0) if token.kind == "sign" else 0
            if depth == 0 and token.kind != "function":
                return taken
        raise self.unexpected()

    def unexpected(self) -> ModelError:
        if not self.tokens:
            return self.error("it ends too soon. Check its brackets, and write 1 for no covariates")
        if self.tokens[0].value == "~":
            return self.error("it needs only the part after the ~")
        return self.error(
            f"it cannot go on with {self.text[self.tokens[0].start :][:20]!r}. Join terms with +, * or :, "
            "and put arithmetic in I(), as in I(1 / kelvin)"
        )

    def no_intercept(self) -> ModelError:
        return self.error("the family's own parameters are the intercept. To hold one, use fixed")

    def error(self, reason: str) -> ModelError:
        return ModelError(f"cannot read the formula {self.text!r}: {reason}.")
