"""Terms as a list of steps for any namespace."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from bayescens.arrays.namespace import Array, Namespace
from bayescens.arrays.proxy import TESTS
from bayescens.arrays.rewriting import kernels
from bayescens.arrays.rewriting.terms import Atom, Term

Step = tuple[Callable[..., Array], tuple[int, ...]]
_SLOPES_AT_ZERO = {"erf": 2 / math.sqrt(math.pi), "sine": math.pi / 2, "angle": 2 / math.pi}
_IN_LOGS = frozenset({"ndtr", "gammainc", "gammaincc", "betainc"})


class Program:
    """Steps that each fill a slot from earlier ones. The first slots hold the namespace and the inputs."""

    def __init__(self, slots: list[Any], steps: dict[int, Step], results: Sequence[int]) -> None:
        self._slots, self._results = slots, results
        self._steps: list[tuple[int, Callable[..., Array], tuple[int, ...], set[int]]] = []
        needed = set(results)
        for slot, (function, args) in reversed(steps.items()):
            if slot in needed:
                self._steps.append((slot, function, args, set(args) - needed))
                needed.update(args)
        self._steps.reverse()

    def __call__(self, xp: Namespace, inputs: Sequence[Array]) -> list[Array]:
        slots = [xp, *inputs, *self._slots[1 + len(inputs) :]]
        for slot, function, args, spent in self._steps:
            slots[slot] = function(*[slots[k] for k in args])
            for k in spent:
                slots[k] = None  # memory that is used again stays in the cache
        return [slots[k] for k in self._results]


def _call(xp: Namespace, name: str, *args: Array) -> Array:
    return getattr(xp, name)(*args)


class Compiler:
    """Finds the slot of a term's value, of the log of its size, or of its sign."""

    def __init__(self, inputs: int) -> None:
        self._slots: list[Any] = [None] * (1 + inputs)
        # What each slot depends on: 1 for the first input, 2 for the others, and 3 for both.
        self._reach = [0, 1] + [2] * (inputs - 1)
        self._steps: dict[int, Step] = {}
        self._known: dict[Any, int] = {}

    def program(self, *results: int) -> Program:
        return Program(self._slots, self._steps, results)

    def _slot(self, key: Any, content: Any = None, reach: int = 0) -> int:
        if key not in self._known:
            self._known[key] = len(self._slots)
            self._slots.append(content)
            self._reach.append(reach)
        return self._known[key]

    def _constant(self, value: Any) -> int:
        value = value if isinstance(value, str | bool) else float(value)
        return self._slot((type(value), value), value)

    def _step(self, function: Callable[..., Array], *args: int) -> int:
        slot = self._slot((function, args), reach=reduce(operator.or_, (self._reach[k] for k in args)))
        self._steps.setdefault(slot, (function, args))
        return slot

    def _apply(self, function: str | Callable[..., Array], *args: int) -> int:
        if isinstance(function, str):
            return self._step(_call, 0, self._constant(function), *args)
        return self._step(function, 0, *args)

    def _fold(self, function: Callable[..., Array], slots: Sequence[int]) -> int:
        """Combine slots, the smallest arrays first."""
        return reduce(lambda a, b: self._step(function, a, b), sorted(slots, key=self._reach.__getitem__))

    def _scaled(self, slot: int, number: Any) -> int:
        return slot if number == 1 else self._step(operator.mul, slot, self._constant(number))

    def _weighted(self, pairs: list[tuple[int, Any]]) -> int:
        """The sum of slots times numbers."""
        (first, number), *others = sorted(pairs, key=lambda pair: self._reach[pair[0]])
        total = self._scaled(first, number)
        for slot, number in others:
            total = self._step(
                operator.add if number > 0 else operator.sub, total, self._scaled(slot, abs(number))
            )
        return total

    def _addend(self, x: Term) -> tuple[int, Any]:
        apart = _is_direct(x) or abs(x.number) == 1
        return (self.value(x.with_number(1)), x.number) if apart else (self.value(x), 1)

    def _once(self, method: Callable[[Atom], int], atom: Atom) -> int:
        if (method, atom) not in self._known:
            self._known[method, atom] = method(atom)
        return self._known[method, atom]

    def value(self, x: Term, small: bool = False) -> int:
        """With `small`, the value is used only where it is below 1."""
        if not x.powers:
            return self._constant(x.number)
        # Factors that pass through zero have no log there.
        direct = x if _is_direct(x, small) else Term(x.algebra, Fraction(1), _passing_zero(x))
        rest = x / direct
        split = self._shared_out if rest.powers else lambda atom: (None, self._once(self._value_of, atom))
        pairs = [split(atom) for atom, _ in direct.powers]
        slots = [share for _, share in pairs]
        if rest.powers:
            log = self._fold(
                operator.add, [self.log_size(rest), *(top for top, _ in pairs if top is not None)]
            )
            slots.append(self._apply(kernels.bounded_exp if small and not slots else "exp", log))
            slots += self._signs(rest)
        return self._scaled(
            self._fold(operator.mul, slots), math.copysign(1, rest.number) if rest.powers else x.number
        )

    def _shared_out(self, atom: Atom) -> tuple[int | None, int]:
        """A factor as exp(top) times a share, so that it cannot overflow where the others underflow."""
        if atom.kind == "sum" and not _is_plain_sum(atom):
            return self._shares(atom)
        if atom.kind == "rest":
            exponent = self.value(atom.args[0])
            share = self._scaled(self._apply(kernels.bounded_expm1, exponent), -atom.args[1])
            return self._apply(kernels.positive_part, exponent), share
        return None, self._once(self._value_of, atom)

    def log_size(self, x: Term) -> int:
        if not x.number:
            return self._constant(-math.inf)
        log_number = math.log(abs(x.number.numerator)) - math.log(x.number.denominator)
        pairs = [(self._once(self._log_size_of, atom), p) for atom, p in x.powers if atom.kind != "exp"]
        pairs += [self._addend(exponent) for exponent in _exponents(x)]
        return self._weighted(pairs + [(self._constant(log_number), 1)] * bool(log_number or not pairs))

    def sign(self, x: Term) -> int:
        if x.sign:
            return self._constant(x.sign)
        return self._scaled(self._fold(operator.mul, self._signs(x)), math.copysign(1, x.number))

    def _signs(self, x: Term) -> list[int]:
        return [self._once(self._sign_of, atom) for atom in sorted(x.signs, key=lambda atom: atom.index)]

    def log(self, x: Term) -> int:
        """The log, with an error that is small beside 1 but perhaps not beside itself."""
        if x.sign > 0:
            return self.log_size(x)
        return self._apply(kernels.if_positive, self.sign(x), self.log_size(x))

    def cancellation(self, x: Term) -> int:
        """The least ratio of a sum that depends on the first input to its largest term, or else 1."""
        shares = [self._apply("abs", self._shares(atom)[1]) for atom in dict.fromkeys(_differences(x))]
        return reduce(lambda a, b: self._apply("minimum", a, b), shares, self._constant(1))

    def _test(self, x: Term) -> int:
        if test := x.only("test"):
            return self._outcome(*test.args)
        return self._step(operator.invert, self._apply("_is_zero", self.value(x)))

    def _outcome(self, name: str, a: Term, b: Term) -> int:
        if name == "equal":
            return self._apply("_is_zero", self._step(operator.sub, self._compared(a), self._compared(b)))
        side = self._test if name in ("both", "either") else self._compared
        return self._step(TESTS[name], side(a), side(b))

    def _compared(self, x: Term) -> int:
        """A value by plain arithmetic where that serves, so that a tie stays a tie."""
        if not x.powers or any(atom.kind != "input" or abs(power) != 1 for atom, power in x.powers):
            return self.value(x)
        if x.only("input") and (x.number.denominator == 1 or x.number.denominator > 10**6):
            return self.value(x)
        above, below = (
            self._fold(operator.mul, [self._constant(n), *(1 + a.args[0] for a, p in x.powers if p == side)])
            for side, n in ((1, x.number.numerator), (-1, x.number.denominator))
        )
        return self._step(operator.truediv, above, below)

    def _value_of(self, atom: Atom) -> int:
        kind, args = atom.kind, atom.args
        if kind == "input":
            return 1 + args[0]
        if kind == "number":
            return self._constant(args[0])
        if kind == "sum":
            return self._weighted([self._addend(part) for part in args])
        if kind == "rest":
            return self._scaled(self._apply("expm1", self.value(args[0])), -args[1])
        if kind == "log":
            x, excess, flip = args
            log = self.log(x)
            if excess is not None and not _has_exact_log(x):
                log = self._apply(kernels.log_near_one, log, self.value(excess, small=True))
            return self._scaled(log, flip)
        if kind == "where":
            return self._apply("where", self._test(args[0]), *map(self.value, args[1:]))
        if kind == "test":
            return self._apply("where", self._outcome(*args), self._constant(1), self._constant(0))
        if kind == "sine":
            return self._apply("sin", self._scaled(self.value(args[0]), math.pi / 2))
        if kind == "angle":
            return self._scaled(self._apply("arctan", self.value(args[0])), 2 / math.pi)
        if kind in _IN_LOGS:
            return self._apply("exp", self._once(self._log_size_of, atom))
        name, args = (args[0], args[1:]) if kind == "call" else (kind, args)
        return self._apply(name, *map(self.value, args))

    def _log_size_of(self, atom: Atom) -> int:
        kind, args = atom.kind, atom.args
        if kind == "abs":
            return self.log_size(args[0])
        if kind == "gap":
            return self._apply("log_gap", *map(self.value, args))
        if kind == "where":
            return self._apply("where", self._test(args[0]), *map(self.log_size, args[1:]))
        if kind == "rest":
            log = self._apply("log1mexp_exp", self.log_size(args[0]))
            if args[0].sign:
                return log
            return self._step(
                operator.add, log, self._apply("maximum", self.value(args[0]), self._constant(0))
            )
        if kind == "ndtr":
            return self._apply("log_ndtr", self.value(args[0]))
        if kind in ("gammainc", "gammaincc"):
            lower = self._constant(kind == "gammainc")
            return self._apply(kernels.log_gamma_tail, lower, self.value(args[0]), self.log(args[1]))
        if kind == "betainc":
            return self._apply(kernels.log_beta_tail, *map(self.value, args[:2]), *map(self.log, args[2:]))
        if kind == "sum" and atom not in atom.signs:
            return self._log_of_sum(args)
        if kind == "sum" and not _is_plain_sum(atom):
            top, share = self._shares(atom)
            return self._step(operator.add, top, self._apply(kernels.log_size, share))
        value = self._once(self._value_of, atom)
        if kind == "log" and args[1] is not None:
            return self._apply(kernels.log_size_or, value, self.log_size(args[1]))
        if kind in _SLOPES_AT_ZERO:
            return self._apply(kernels.log_size_or, value, self.log_size(args[0] * _SLOPES_AT_ZERO[kind]))
        if kind == "call" and args[0] in ("sin", "tan", "arcsin", "arctan"):
            return self._apply(kernels.log_size_or, value, self.log_size(args[1]))
        if not atom.signs:
            return self._apply("log", value)
        kernel = kernels.log_size if atom.timed or kind == "call" else kernels.log_size_or_least
        return self._apply(kernel, value)

    def _log_of_sum(self, parts: Sequence[Term]) -> int:
        leads_with_one = not parts[0].powers
        logs = sorted(map(self.log_size, parts[leads_with_one:]), key=self._reach.__getitem__)
        total = reduce(lambda a, b: self._apply(kernels.log_add, a, b), logs)
        return self._apply("log1pexp", total) if leads_with_one else total

    def _shares(self, atom: Atom) -> tuple[int, int]:
        """The log size of a sum's largest term, and the sum as a share of that."""
        logs = [self.log_size(part) for part in atom.parts]
        top = self._apply(kernels.finite, reduce(lambda a, b: self._apply("maximum", a, b), logs))
        sizes = (self._apply("exp", self._step(operator.sub, log, top)) for log in logs)
        shares = [
            self._step(operator.mul, size, self.sign(part))
            for size, part in zip(sizes, atom.parts, strict=True)
        ]
        return top, self._fold(operator.add, shares)

    def _sign_of(self, atom: Atom) -> int:
        if atom.kind == "sum" and not _is_plain_sum(atom):
            kernel = kernels.sign_past_rounding if atom.timed else kernels.sign
            return self._apply(kernel, self._shares(atom)[1])
        if atom.kind == "where":
            return self._apply("where", self._test(atom.args[0]), *map(self.sign, atom.args[1:]))
        return self._apply(kernels.sign, self._once(self._value_of, atom))


def _exponents(x: Term) -> list[Term]:
    """The logs of a term's exponentials. Two that may be vast and nearly cancel are joined."""
    found: list[Term] = []
    for exponent in (atom.args[0] * Fraction(power) for atom, power in x.powers if atom.kind == "exp"):
        for other in found:
            related = any(other.power_of(atom) for atom, _ in exponent.powers)
            if related and other.sign * exponent.sign < 1 and not (joined := other + exponent).rough:
                found[found.index(other)] = joined
                break
        else:
            found.append(exponent)
    return found


def _is_direct(x: Term, small: bool = False) -> bool:
    """Whether plain multiplication gives the term: it has one factor, or one input times logs."""
    if any(power != 1 for _, power in x.powers):
        return False
    others = [atom for atom, _ in x.powers if not _is_log(atom)]
    if len(x.powers) == 1 and not small:
        return True
    return len(others) < 2 and all(atom.kind in ("input", "gap") for atom in others)


def _is_log(atom: Atom) -> bool:
    return atom.kind == "log" or (atom.kind == "sum" and all(part.only("log") for part in atom.parts))


def _is_plain_sum(atom: Atom) -> bool:
    """Whether a sum is safe to take without logs."""
    if not atom.timed and all(part.only("input") and part.sign for part in atom.parts):
        return False  # they may all lie below the smallest float
    return all(not part.powers or part.only("input", "log") for part in atom.parts)


def _passing_zero(x: Term) -> tuple[tuple[Atom, Any], ...]:
    signed = [(atom, power) for atom, power in x.powers if atom.signs]
    return tuple(signed) if all(power == 1 and atom in atom.signs for atom, power in signed) else ()


def _has_exact_log(x: Term) -> bool:
    """Whether the log size of a term keeps its own digits near 0."""
    atom = x.only("rest", "sum", "ndtr", "gammainc", "gammaincc")
    if atom is None or x.number != 1 or atom.signs:
        return False
    return atom.kind != "sum" or not atom.parts[0].powers


def _differences(x: Term) -> Iterator[Atom]:
    for atom, _ in x.powers:
        if atom.rough and atom.timed:
            if atom.kind == "sum" and atom in atom.signs:
                yield atom
            for arg in atom.args:
                if isinstance(arg, Term):
                    yield from _differences(arg)
