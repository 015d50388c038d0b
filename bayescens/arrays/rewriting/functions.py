"""The functions of a namespace, and derivatives, on terms."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bayescens.arrays.dual import partial_derivative
from bayescens.arrays.namespace import ELEMENTARY, SPECIAL
from bayescens.arrays.proxy import ARITHMETIC, TESTS
from bayescens.arrays.rewriting.algebra import Algebra
from bayescens.arrays.rewriting.tape import Tape
from bayescens.arrays.rewriting.terms import Atom, Term

_OPAQUE = ELEMENTARY | SPECIAL | {"betaln", "ndtri_exp"}
_ROOT_TWO, _RIGHT_ANGLE = math.sqrt(2), math.pi / 2

# The algebra finds its own way to evaluate these, so their definitions serve.
_DEFINITIONS: dict[str, Callable[..., Term]] = {
    "negation": lambda xp, a: xp.equal(a, xp.term(0)),
    "unequal": lambda xp, a, b: xp.negation(xp.equal(a, b)),
    "minimum": lambda xp, a, b: xp.where(xp.less(a, b), a, b),
    "maximum": lambda xp, a, b: xp.where(xp.less(b, a), a, b),
    "sqrt": lambda xp, x: x**0.5,
    "expm1": lambda xp, x: xp.exp(x) - 1,
    "log1p": lambda xp, x: xp.log(1 + x),
    "log_gap": lambda xp, a, b: xp.log(a - b),
    "log1pexp": lambda xp, x: xp.log(1 + xp.exp(x)),
    "log1mexp": lambda xp, x: xp.log(1 - xp.exp(x)),
    "log1mexp_exp": lambda xp, x: xp.log1mexp(-xp.exp(x)),
    "sin": lambda xp, x: xp._sine_or_cosine("sin", x),
    "cos": lambda xp, x: xp._sine_or_cosine("cos", x),
    "sinh": lambda xp, x: xp.exp(x) * (1 - xp.exp(-2 * x)) / 2,
    "cosh": lambda xp, x: (xp.exp(x) + xp.exp(-x)) / 2,
    "tanh": lambda xp, x: xp.sinh(x) / xp.cosh(x),
    "erf": lambda xp, x: 2 * xp.ndtr(_ROOT_TWO * x) - 1,
    "erfc": lambda xp, x: 2 * xp.ndtr(-_ROOT_TWO * x),
    "gammaincc": lambda xp, a, x: 1 - xp.gammainc(a, x),
    "log_ndtr": lambda xp, x: xp.log(xp.ndtr(x)),
    "log_gammainc": lambda xp, a, x: xp.log(xp.gammainc(a, x)),
    "log_gammaincc": lambda xp, a, x: xp.log(xp.gammaincc(a, x)),
}


class Functions(Algebra):
    """A namespace whose arrays are terms."""

    def __init__(self) -> None:
        super().__init__()
        self._slopes: dict[Atom, list[Term]] = {}

    def __getattr__(self, name: str) -> Any:
        if name in ARITHMETIC:
            return ARITHMETIC[name]
        if name in _DEFINITIONS:
            return lambda *args: _DEFINITIONS[name](self, *map(self.term, args))
        if name in TESTS or name == "equal":
            return lambda a, b: self.atom("test", name, a, b)
        if name in _OPAQUE:
            return lambda *args: self.atom("call", name, *args, signed=True)
        raise AttributeError(name)

    def read(self, tape: Tape) -> Term:
        """The term that a tape computes."""
        found = self.written
        for name, *args in tape:
            if name in ("input", "number"):
                found.append(self.input(*args) if name == "input" else self.term(*args))
            else:
                found.append(getattr(self, name)(*(found[k] for k in args)))
        return found[-1]

    def abs(self, x: Term) -> Term:
        return x * x.sign if x.sign else self.atom("abs", x, rough=x.rough)

    def gamma(self, x: Term) -> Term:
        if x.sign < 1 or x.timed:
            return self.atom("call", "gamma", x, signed=True)
        return self.exp(self.gammaln(1 + x)) / x  # which holds for an x below the smallest float too

    def ndtr(self, x: Term) -> Term:
        size = x.with_number(abs(x.number))
        lower, upper = self._tails(("ndtr", size), ("ndtr", -size))
        erf = self.atom("erf", size / _ROOT_TWO, signs=x.signs, parts=(2 * lower, -self.one))
        self.complements |= {2 * lower: -erf, 2 * upper: erf}
        return lower if x.number >= 0 else upper

    def arctan(self, x: Term) -> Term:
        if x.sign < 1 or not x.number:
            return self.atom("call", "arctan", x, signed=True)
        pair = (x, 1 / x) if x.powers and x.powers[0][1] > 0 else (1 / x, x)
        return _RIGHT_ANGLE * self._tails(*(("angle", each) for each in pair))[pair.index(x)]

    def _sine_or_cosine(self, name: str, x: Term) -> Term:
        """The sine and cosine of a share of a right angle, as in sin(pi / 2 * G), keep both their tails."""
        share = x / _RIGHT_ANGLE
        rest = 1 - share
        if min(share.sign, rest.sign) < 1:
            return self.atom("call", name, x, signed=True)
        share, rest = (share, rest) if name == "sin" else (rest, share)
        sine, other = self.atom("sine", share, size=-1), 2 * self.atom("sine", rest / 2, size=-1) ** 2
        self.complements |= {sine: other, other: sine}
        return sine

    def gammainc(self, a: Term, x: Term) -> Term:
        if not a.powers and a.number in range(1, 8) and x.sign > 0:
            return self.erlang(int(a.number), x)
        return self._tails(("gammainc", a, x), ("gammaincc", a, x))[0]

    def betainc(self, a: Term, b: Term, x: Term) -> Term:
        rest = 1 - x
        return self._tails(("betainc", a, b, x, rest), ("betainc", b, a, rest, x))[0]

    def _tails(self, lower: tuple[Any, ...], upper: tuple[Any, ...]) -> tuple[Term, Term]:
        """Two atoms that add up to 1."""
        first = self.atom(*lower, size=-1)
        second = self.atom(*upper, size=-1, parts=(self.one, -first))
        self.complements |= {first: second, second: first}
        return first, second

    def slope(self, x: Term) -> Term:
        """The derivative in the first input."""
        return self.add(self._slope_parts(x))

    def _slope_parts(self, x: Term) -> list[Term]:
        moving = ((atom, Fraction(power)) for atom, power in x.powers if atom.timed)
        return [
            x / self.factor(atom) * part * power for atom, power in moving for part in self._slope_of(atom)
        ]

    def _slope_of(self, atom: Atom) -> list[Term]:
        """An atom's derivative, left in parts where those may yet cancel against others."""
        if atom not in self._slopes:
            parts = [each for part in atom.parts for each in self._slope_parts(part)]
            whole = self.add(parts) if atom.parts else self._derived(atom)
            self._slopes[atom] = parts if whole.rough and 0 < len(parts) < 5 else [whole]
        return self._slopes[atom]

    def _derived(self, atom: Atom) -> Term:
        kind, args, y = atom.kind, atom.args, self.factor(atom)
        if kind in ("input", "test"):
            return self.term(int(kind == "input"))
        if kind == "exp":
            return y * self.slope(args[0])
        if kind == "log":
            return self.slope(args[0]) / args[0] * args[2]
        if kind == "sine":
            return _RIGHT_ANGLE * self.atom("sine", 1 - args[0], size=-1) * self.slope(args[0])
        if kind == "angle":
            return self.slope(args[0]) / (1 + args[0] ** 2) / _RIGHT_ANGLE
        if kind == "where":
            return self.where(args[0], self.slope(args[1]), self.slope(args[2]))
        if kind == "abs":
            return self.where(self.less(args[0], self.term(0)), -self.one, self.one) * self.slope(args[0])
        name, args = (args[0], args[1:]) if kind == "call" else (kind, args[:3])
        moving = ((k, x) for k, x in enumerate(args) if x.timed)
        return self.add([partial_derivative(self, name, k, y, args) * self.slope(x) for k, x in moving])
