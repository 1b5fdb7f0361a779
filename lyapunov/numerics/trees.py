"""What a syntax tree mentions, and its terms as written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from lyapunov.language import syntax as s
from lyapunov.language.trees import NOW, is_call


def number(value: float | Fraction) -> s.Number:
    return s.Number(Fraction(value))


R0 = s.Apply("R0")


@dataclass
class Mentions:
    """The names in some trees, through their definitions.

    `free_states` are those outside any substitution of an equilibrium; `equilibria` those named outside `count`.
    """

    symbols: set[str] = field(default_factory=set)
    kernels: set[str] = field(default_factory=set)
    free_states: set[str] = field(default_factory=set)
    equilibria: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    digits: float = 0  # of the longest numeral or power of ten

    @property
    def derived(self) -> bool:
        """Whether the value depends on the model's equations."""
        return bool(self.equilibria or self.functions & {"'", "jacobian", "count"})

    @property
    def pointwise(self) -> bool:
        """Whether the value depends on the state."""
        return bool(self.free_states)

    @property
    def piecewise(self) -> bool:
        return bool(self.functions & {"step", "abs", "min", "max"})


def mentions(audit: s.Audit, *roots: s.Node | s.Assertion | None) -> Mentions:
    """Besides built-in names, `functions` may hold `int`, `inf` (an infinite range) and `past` (a past value)."""
    found = Mentions()
    entered: set[tuple[str, bool]] = set()
    stack: list[tuple[object, bool]] = [(root, True) for root in roots]
    while stack:
        node, free = stack.pop()
        below: Iterable[object] = ()
        match node:
            case s.Symbol(name):
                found.symbols.add(name)
            case s.Number(value):
                found.digits = max(found.digits, 0.3 * max(abs(value.numerator), value.denominator).bit_length())
            case s.Apply(function, arguments):
                below = arguments
                found.functions.add("'" if function == "diff" and arguments[1] == NOW else function)
                if function == "^" and isinstance(arguments[0], s.Number):
                    exponent = arguments[1].arguments[0] if is_call(arguments[1], "neg") else arguments[1]  # type: ignore[union-attr]
                    found.digits = max(
                        found.digits, abs(float(exponent.value)) if isinstance(exponent, s.Number) else 0
                    )
                if function == "R0":
                    found.equilibria.add("DFE")
                elif function == "jacobian" and free:
                    found.free_states.update(audit.states)
            case s.State(name, time, age):
                below = (time, age)
                if free:
                    found.free_states.add(name)
                if time is not None and time != NOW:
                    found.functions.add("past")
            case s.Kernel(name, argument):
                found.kernels.add(name)
                below = (argument,)
            case s.Defined(name, arguments):
                below = arguments
                if (name, free) not in entered:
                    entered.add((name, free))
                    stack.append((audit.definitions[name].body, free))
            case s.Integral(body, _, low, high):
                found.functions.add("int")
                below = (body, low, high)
            case s.Constant("inf"):
                found.functions.add("inf")
            case s.At(body, steps):
                for step in reversed(steps):
                    if isinstance(step, str):
                        found.equilibria.add(step)
                        free = False
                    else:
                        stack.append((step[1], free))
                below = (body,)
            case s.Matrix(rows):
                below = [entry for row in rows for entry in row]
            case s.Entry(matrix):
                below = (matrix,)
            case s.Measure(matrix, norm):
                below = (matrix, s.Defined(norm) if norm in audit.definitions else None)
            case s.Query(function, equilibrium, argument):
                found.functions.add(function)
                if function != "count":
                    found.equilibria.add(equilibrium)
                below = (argument,)
            case s.Relation(left, _, right):
                below = (left, right)
            case s.Predicate(name, equilibrium, arguments, relations):
                found.functions.update((name, "'"))
                if equilibrium is not None or name in ("threshold", "backward", "forward"):
                    found.equilibria.add(equilibrium or "DFE")
                below = () if name == "globally_stable" else (*arguments, *relations)
        stack.extend((child, free) for child in below if child is not None)
    return found


def terms(audit: s.Audit, node: s.Node, positive: bool = True) -> Iterator[tuple[bool, s.Node]]:
    """The terms of a sum with their written signs.

    A factor is multiplied out if it alone holds a state, or if it is a gain less a loss, as in I*(beta*S - gamma).
    """
    match node:
        case s.Apply("+", arguments):
            for argument in arguments:
                yield from terms(audit, argument, positive)
            return
        case s.Apply("neg", (argument,)):
            yield from terms(audit, argument, not positive)
            return
        case s.Number(value) if value < 0:
            yield not positive, s.Number(-value)
            return
        case s.Defined(name, ()) if mentions(audit, node).pointwise:
            yield from terms(audit, audit.definitions[name].body, positive)
            return
        case s.Integral(body, variable, low, high) if mentions(audit, body).pointwise:
            for sign, term in terms(audit, body, positive):
                yield sign, s.Integral(term, variable, low, high)
            return
        case s.Apply("*" | "/" as function, arguments):
            factors = list(arguments)
            for index, factor in enumerate(factors):
                while isinstance(factor, s.Apply) and factor.function == "neg":
                    positive, factor = not positive, factor.arguments[0]
                if isinstance(factor, s.Number) and factor.value < 0:
                    positive, factor = not positive, s.Number(-factor.value)
                factors[index] = factor
            varying = [index for index, factor in enumerate(factors) if mentions(audit, factor).pointwise]
            for index in varying if function == "*" else [0]:
                inner = list(terms(audit, factors[index]))
                if varying != [index] and len(inner) == 1:
                    positive, factors[index] = positive == inner[0][0], inner[0][1]
                elif varying == [index] or _is_gain_less_loss(audit, inner):
                    for sign, term in inner:
                        product = s.Apply(function, (*factors[:index], term, *factors[index + 1 :]))
                        if varying == [index]:
                            yield sign == positive, product
                        else:
                            yield from terms(audit, product, sign == positive)
                    return
            node = s.Apply(function, tuple(factors))
    yield positive, node


def _is_gain_less_loss(audit: s.Audit, signed: list[tuple[bool, s.Node]]) -> bool:
    gains = [term for positive, term in signed if positive]
    return len(gains) < len(signed) and mentions(audit, *gains).pointwise
