"""Sums, logs and powers of terms, arranged so that nothing cancels in floating point.

A sum whose terms differ in sign is multiplied out over a common denominator, where whatever cancels does so
exactly. Two terms that remain become ``a * -expm1(log(b / a))``. More are written in Bernstein's basis: in
powers of x and of 1 - x, for each x that lies between 0 and 1. A sum that none of this helps stays as it was
written, and is marked as rough.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from bayescens.arrays.rewriting.terms import Atom, Power, Term, collected, exact, merged, of_one_sign

_MOST_TERMS, _HIGHEST_DEGREE, _MOST_VARIABLES = 48, 8, 4
_EFFORT = 1500  # rearrangements tried for one formula, after which its sums stay as they are


class Algebra:
    """The atoms of one formula, and the rules that combine them."""

    def __init__(self) -> None:
        self.one = Term(self, Fraction(1))
        self.ranges: dict[Term, tuple[float, float]] = {}
        """The limits of each input."""
        self.ordered: set[tuple[Term, Term]] = set()
        """Pairs of inputs of which the first is the greater."""
        self.complements: dict[Term, Term] = {}
        """1 - x for the special functions that have one."""
        self.written: list[Term] = []
        """The steps of the formula so far, among which may be a distribution function that it builds on."""
        self._atoms: dict[tuple[Any, ...], Atom] = {}
        self._sums: dict[tuple[Term, ...], Term] = {}
        self._excesses: dict[Term, Term | None] = {}
        self._effort = _EFFORT

    def term(self, x: Any) -> Term:
        return x if isinstance(x, Term) else Term(self, x if isinstance(x, Fraction) else exact(x))

    def atom(self, kind: str, *args: Any, signed: bool = False, **facts: Any) -> Term:
        """The atom as a term. `signed` says that nothing is known of its sign."""
        if (kind, args) not in self._atoms:
            facts.setdefault("timed", any(x.timed for x in args if isinstance(x, Term)))
            made = self._atoms[kind, args] = Atom(len(self._atoms), kind, args, **facts)
            if signed:
                made.signs = frozenset([made])
        return self.factor(self._atoms[kind, args])

    def factor(self, atom: Atom, power: Power = 1) -> Term:
        return Term(self, Fraction(1), merged([(atom, power)]))

    def input(self, place: int, low: float = -math.inf, high: float = math.inf) -> Term:
        size = -1 if low >= 0 and high <= 1 else 1 if low >= 1 else 0
        x = self.atom("input", place, signed=low < 0, size=size, timed=place == 0)
        self.ranges.setdefault(x, (low, high))
        return x

    def where(self, condition: Term, a: Term, b: Term) -> Term:
        if a == b:
            return a
        return self.atom("where", condition, a, b, signed=min(a.sign, b.sign) < 1, rough=a.rough or b.rough)

    def power(self, x: Term, y: Term) -> Term:
        if not y.powers and y.number.denominator == 1 and (abs(y.number) <= 64 or x.number == 1):
            return x.raised(int(y.number))
        if not y.powers and x.splits:
            if x.number != 1:
                x = x.with_number(1) * self.atom("number", x.number, size=1 if x.number > 1 else -1)
            return x.raised(y.number)
        return self._exp_atom(y * self.log(x))

    def exp(self, x: Term) -> Term:
        if log := x.only("log"):
            return self.power(log.args[0], self.term(x.number * log.args[2]))
        if (total := x.only("sum")) and total.rough and any(part.only("log") for part in total.parts):
            return math.prod((self.exp(part * x.number) for part in total.parts), start=self.one)
        return self._exp_atom(x)

    def _exp_atom(self, x: Term) -> Term:
        if not x.number:
            return self.one
        return self.atom("exp", x.with_number(1), size=0 if x.signs else 1).raised(x.number)

    def log(self, x: Term) -> Term:
        if not x.number:
            raise ArithmeticError("the log of 0")
        if x.number == 1 and (choice := x.only("where")) and all(arg.number for arg in choice.args):
            return self.where(choice.args[0], *map(self.log, choice.args[1:]))
        if not x.splits:
            return self._log_atom(x, self._excess(x))
        logs = collected(self._logs(x))
        if not of_one_sign(logs) and (excess := self._excess(x)):
            return self._log_atom(x, excess)
        return self.add(logs)

    def _logs(self, x: Term) -> Iterator[Term]:
        """The log of each factor."""
        if x.number != 1:
            yield self._log_atom(self.term(x.number), self.term(x.number - 1))
        for atom, power in x.powers:
            base = self.factor(atom)
            if atom.kind == "exp":
                yield atom.args[0] * Fraction(power)
            elif atom.kind == "number":
                yield self.log(self.term(atom.args[0])) * Fraction(power)
            elif atom.kind == "input":
                flip = atom.size or 1
                yield self.atom("log", base, None, flip, signed=not atom.size) * Fraction(power * flip)
            else:
                yield self._log_atom(base, self._excess(base)) * Fraction(power)

    def _log_atom(self, x: Term, excess: Term | None) -> Term:
        """log(x), which has the sign of x - 1, and near 0 its size too."""
        if excess is None:
            return self.atom("log", x, None, 1, signed=True, rough=True)
        flip = 1 if excess.number > 0 else -1
        return self.atom("log", x, excess, flip, signs=excess.signs, rough=excess.rough) * flip

    def _excess(self, x: Term) -> Term | None:
        """x - 1 in a form that does not cancel, if one is found without taking the log of x."""
        if x not in self._excesses:
            self._excesses[x], total = None, x.only("sum")
            if total and total.parts[0] * x.number == self.one:
                found: Term | None = self.add([part * x.number for part in total.parts[1:]])
            else:
                found = self._multiplied_out(collected([x, -self.one]))
            self._excesses[x] = found if found and found.number else None
        return self._excesses[x]

    def add(self, terms: list[Term]) -> Term:
        terms = collected(terms)
        if of_one_sign(terms):
            return self._sum(terms)
        key = tuple(terms)
        if key not in self._sums:
            common, terms = self._factored(terms, _shared)
            self._sums[key] = common * (self._rearranged(terms) or self._sum(terms))
        return self._sums[key]

    def _factored(
        self, terms: list[Term], pick: Callable[[Atom, list[Power]], Power]
    ) -> tuple[Term, list[Term]]:
        atoms = {atom for term in terms for atom, _ in term.powers}
        powers = merged((atom, pick(atom, [term.power_of(atom) for term in terms])) for atom in atoms)
        common = Term(self, Fraction(1), powers)
        return common, collected(term / common for term in terms)

    def _sum(self, terms: list[Term]) -> Term:
        """The sum as it stands."""
        if len(terms) < 2:
            return terms[0] if terms else self.term(0)
        mixed = not of_one_sign(terms)
        common, terms = self._factored(terms, _shared if mixed else _largest_exponential)
        if not mixed:
            inner = ((term, term.only("sum")) for term in terms)
            terms = collected(
                x for term, s in inner for x in (self._opened(term, s) if s and not s.signs else [term])
            )
        lead = Fraction(1 if terms[0].number > 0 else -1) if mixed else terms[0].number
        parts = tuple(term / lead for term in terms)
        rough = mixed or any(part.rough for part in parts)
        made = self.atom("sum", *parts, signed=mixed, signs=parts[0].signs, rough=rough, parts=parts)
        return common * made * lead

    def _rearranged(self, terms: list[Term]) -> Term | None:
        if len(terms) == 2 and not terms[0].powers and (choice := terms[1].only("where")):
            return self.where(choice.args[0], *(terms[0] + x * terms[1].number for x in choice.args[1:]))
        if any(not -2 <= power <= 2 for term in terms for _, power in term.powers) and (
            found := self._pair(terms)
        ):
            return found
        ways = (self._multiplied_out, self._pair, self._one_log, self._in_powers_of_a_step)
        return _best(way(terms) for way in ways)

    def _one_log(self, terms: list[Term]) -> Term | None:
        """A difference of logs as the log of a ratio."""
        ratio, unit = self.one, min(abs(term.number) for term in terms)
        for term in terms:
            log = term.only("log")
            if log is None or abs(term.number / unit) not in range(_HIGHEST_DEGREE):
                return None
            ratio *= log.args[0].raised(int(term.number / unit) * log.args[2])
        excess = self._excess(ratio) if ratio.sign > 0 else None
        return None if excess is None else self._log_atom(ratio, excess) * unit

    def _multiplied_out(self, terms: list[Term]) -> Term | None:
        """The sum with its atoms opened, the outermost first, if that leaves it in a better form."""
        outside, harmless = self.one, True
        while len(terms) <= _MOST_TERMS and self._effort > 0:
            self._effort -= 1
            common, terms = self._factored(terms, lambda atom, powers: min(powers))
            outside *= common
            if of_one_sign(terms):
                return outside * self._sum(terms)
            closed = [
                a for term in terms for a, p in term.powers if a.parts and p in range(_HIGHEST_DEGREE + 1)
            ]
            if not closed:
                found = self._pair(terms) or self._one_log(terms) or self._in_bernstein_basis(terms)
                plain = not any(atom.kind == "log" for term in terms for atom, _ in term.powers)
                return outside * found if found and (not found.rough or (harmless and plain)) else None
            atom = max(closed, key=lambda each: each.index)
            harmless &= not (atom.kind == "rest" and atom.signs and atom.timed)
            terms = collected(part for term in terms for part in self._opened(term, atom))
        return None

    def _opened(self, term: Term, atom: Atom) -> list[Term]:
        power = term.power_of(atom)
        if power not in range(_HIGHEST_DEGREE + 1):
            return [term]
        parts = [term / self.factor(atom, power)]
        for _ in range(int(power)):
            parts = collected(a * b for a in parts for b in atom.parts)
        return parts

    def _pair(self, terms: list[Term]) -> Term | None:
        """A difference of two terms as a product."""
        if len(terms) != 2:
            return None
        if found := self._gap(*terms) or self._gap(*terms[::-1]):
            return found
        a, b = sorted(terms, key=lambda term: (term.timed, len(term.powers)))
        ratio = -b / a
        if ratio in self.complements:
            return a * self.complements[ratio]
        if not ratio.splits:
            return None
        log = self.add(list(self._logs(ratio)))
        exponential = ratio.number == 1 and all(atom.kind == "exp" for atom, _ in ratio.powers)
        if not log.number or (log.rough and not exponential):
            return None
        if log.sign > 0:
            a, ratio, log = b, 1 / ratio, -log
        flip = 1 if log.number < 0 else -1
        parts = (self.one * flip, -ratio * flip)
        rest = self.atom(
            "rest",
            log,
            flip,
            signs=log.signs,
            size=-abs(log.sign),
            rough=log.rough and len(ratio.powers) > 1,
            parts=parts,
        )
        return a * rest * flip

    def _gap(self, a: Term, b: Term) -> Term | None:
        """a + b as the distance of an input from a number or another input that is known to lie beyond it."""
        if not a.only("input") or (b.powers and not b.only("input")):
            return None
        x, y = a / a.number, -b / a.number
        low, high = self.ranges[x]
        if (x, y) in self.ordered or (not y.powers and y.number <= low):
            return self.atom("gap", x, y, parts=(x, -y)) * a.number
        if not y.powers and y.number >= high:
            return self.atom("gap", y, x, parts=(y, -x)) * -a.number
        return None

    def _in_bernstein_basis(self, terms: list[Term]) -> Term | None:
        atoms = {atom for term in terms for atom, _ in term.powers if atom.size and atom.kind != "number"}
        ranked = sorted(atoms, key=lambda each: (not each.timed, -each.index))
        return _best(self._in_powers_of_an_atom(atom, terms) for atom in ranked[:_MOST_VARIABLES])

    def _in_powers_of_an_atom(self, atom: Atom, terms: list[Term]) -> Term | None:
        powers = [Fraction(term.power_of(atom)) for term in terms]
        step = Fraction(math.gcd(*(p.numerator for p in powers)), math.lcm(*(p.denominator for p in powers)))
        x = self.factor(atom, -atom.size * step)
        return self._in_powers_of(x, self._pair([self.one, -x]), terms)

    def _in_powers_of_a_step(self, terms: list[Term]) -> Term | None:
        """The sum as a polynomial in a probability that the formula has already worked out."""
        atoms = {atom for term in terms for atom, _ in term.powers if atom.timed}
        fitting = [x for x in self.written if x.sign > 0 and atoms == {a for a, _ in x.powers if a.timed}]
        excesses = ((x, self._excess(x)) for x in fitting[-2 * _MOST_VARIABLES :] if atoms)
        return _best(
            self._in_powers_of(x, -e, terms) for x, e in excesses if e and e.sign < 0 and not e.rough
        )

    def _in_powers_of(self, x: Term, rest: Term | None, terms: list[Term]) -> Term | None:
        """The sum in powers of x, which lies between 0 and 1, and of `rest`, which is 1 - x."""
        atom, power = max(x.powers, key=lambda pair: pair[0].timed)
        exponents = [Fraction(term.power_of(atom)) / power for term in terms]
        least, degree = min(exponents), int(max(exponents) - min(exponents))
        if rest is None or not 0 < degree <= _HIGHEST_DEGREE or any(k.denominator > 1 for k in exponents):
            return None
        bare = [(int(k - least), term / x.raised(k)) for k, term in zip(exponents, terms, strict=True)]
        if any(term.power_of(each) for _, term in bare for each, _ in x.powers if each.timed):
            return None
        weights = [
            self.add([term * math.comb(degree - k, j - k) for k, term in bare if k <= j])
            for j in range(degree + 1)
        ]
        if any(each.rough and each.timed for weight in weights for each, _ in weight.powers):
            return None
        parts = collected(w * x.raised(j) * rest.raised(degree - j) for j, w in enumerate(weights))
        if degree == 1 and x == self.factor(atom, power) and atom.kind == "exp" and not of_one_sign(parts):
            parts = self._past_the_series(x, *weights) or parts
        return x.raised(least) * self._sum(parts)

    def _past_the_series(self, x: Term, of_rest: Term, of_x: Term) -> list[Term] | None:
        """``of_rest * (1 - x) + of_x * x``, for x = exp(-u), where the first powers of u cancel.

        That is so in Lindley's distribution, and in every other mixture of gammas with whole shapes.
        """
        u = -self.log(x)
        for order in range(1, _HIGHEST_DEGREE if of_rest.sign else 0):
            of_x = of_x + of_rest * u.raised(order) / Fraction(math.factorial(order))
            if of_one_sign(collected([of_rest, of_x * x])):
                return collected([of_rest * self.erlang(order + 1, u), of_x * x])
        return None

    def erlang(self, shape: int, u: Term) -> Term:
        """The incomplete gamma function of a whole shape."""
        series = (-self.exp(-u) * u.raised(k) / Fraction(math.factorial(k)) for k in range(shape))
        return self.atom("gammainc", self.term(shape), u, parts=(self.one, *series))


def _best(forms: Iterable[Term | None]) -> Term | None:
    """The first form that is not rough, or else the first."""
    first = None
    for form in forms:
        if form and not form.rough:
            return form
        first = first or form
    return first


def _shared(atom: Atom, powers: list[Power]) -> Power:
    return max(min(powers), 0) or min(max(powers), 0)


def _largest_exponential(atom: Atom, powers: list[Power]) -> Power:
    """Outside the sum, an exponential that may be vast can cancel exactly against another."""
    return max(powers) if atom.kind == "exp" and atom.size else _shared(atom, powers)
