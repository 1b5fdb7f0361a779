"""Trees for SBML's operators, with numbers folded exactly so that a frozen clock leaves no dead branch."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from lyapunov.language.syntax import Apply, Node, Number
from lyapunov.language.trees import ONE, ZERO, call, product, rebuild, total

_FOLDED_BITS = 3000


def value_of(node: Node) -> Fraction | None:
    """The value of what `number` builds."""
    match node:
        case Number(value):
            return value
        case Apply("neg", (inner,)) if (value := value_of(inner)) is not None:  # type: ignore[assignment]
            return -value
        case Apply("/", (Number(top), Number(bottom))) if bottom:
            return top / bottom
    return None


def number(value: Fraction | int) -> Node:
    value = Fraction(value)
    if value < 0:
        return call("neg", number(-value))
    if pow(10, value.denominator.bit_length(), value.denominator) == 0:
        return Number(value)
    return call("/", Number(Fraction(value.numerator)), Number(Fraction(value.denominator)))


def _small(node: Node) -> Fraction | None:
    value = value_of(node)
    return (
        value
        if value is not None and max(abs(value.numerator), value.denominator).bit_length() < _FOLDED_BITS
        else None
    )


def _parts(node: Node, function: str) -> tuple[Node, ...]:
    return node.arguments if isinstance(node, Apply) and node.function == function else ()


def negative(node: Node) -> Node:
    return node if node == ZERO else next(iter(_parts(node, "neg")), None) or call("neg", node)


def add(terms: Iterable[Node]) -> Node:
    flat = [part for term in terms for part in _parts(term, "+") or (term,) if part != ZERO]
    values = [value for term in flat if (value := _small(term)) is not None]
    return number(sum(values, Fraction(0))) if len(values) == len(flat) else total(flat)


def subtract(left: Node, right: Node) -> Node:
    return add([left, negative(right)])


def multiply(factors: Iterable[Node]) -> Node:
    flat: list[Node] = []
    minus = False
    for factor in factors:
        if inner := _parts(factor, "neg"):
            minus, factor = not minus, inner[0]
        for part in _parts(factor, "*") or (factor,):
            if part == ZERO:
                return ZERO
            if len(flat) == 1 and (left := _small(flat[0])) is not None and (right := _small(part)) is not None:
                flat = [number(left * right)]
            elif part != ONE:
                flat.append(part)
    return negative(product(flat)) if minus else product(flat)


def divide(top: Node, bottom: Node) -> Node:
    left, right = _small(top), _small(bottom)
    if right == 1 or left == 0 and right != 0:
        return top
    if left is not None and right:
        return number(left / right)
    return negative(divide(inner[0], bottom)) if (inner := _parts(top, "neg")) else call("/", top, bottom)


def cancel(node: Node, factor: Node) -> Node | None:
    """The node over one of its own factors, or None if it has no such factor."""
    if node == factor:
        return ONE
    if isinstance(node, Apply) and node.function in ("*", "/", "neg"):
        for index, part in enumerate(node.arguments[: None if node.function == "*" else 1]):
            if (rest := cancel(part, factor)) is not None:
                parts = (*node.arguments[:index], rest, *node.arguments[index + 1 :])
                return (
                    multiply(parts)
                    if node.function == "*"
                    else divide(*parts)
                    if node.function == "/"
                    else negative(rest)
                )
    rests = [rest for term in _parts(node, "+") if (rest := cancel(term, factor)) is not None]
    return add(rests) if rests and len(rests) == len(_parts(node, "+")) else None


def power(base: Node, exponent: Node) -> Node:
    left, right = _small(base), value_of(exponent)
    if right is not None and left is not None and right.denominator == 1 and abs(right) <= 64 and (left or right >= 0):
        return number(left ** int(right))
    return base if right == 1 else call("^", base, exponent)


def function(name: str, argument: Node) -> Node:
    value = value_of(argument)
    if name == "abs" and value is not None:
        return number(abs(value))
    known = {("exp", 0): ONE, ("cos", 0): ONE, ("sin", 0): ZERO, ("ln", 1): ZERO, ("sqrt", 0): ZERO, ("sqrt", 1): ONE}
    return known.get((name, value)) or call(name, argument)  # type: ignore[arg-type]


def guarded(node: Node, chosen: Node, is_positive: Callable[[Node], bool]) -> Node:
    """A branch that is the same where `chosen` is 1, and has no pole or bad logarithm where it is 0."""

    def safe(part: Node) -> Node:
        return part if is_positive(part) or value_of(part) else add([multiply([chosen, part]), ONE, negative(chosen)])

    def visit(part: Node) -> Node:
        match part := rebuild(part, visit):
            case Apply("/", (top, bottom)):
                return call("/", top, safe(bottom))
            case Apply("ln" | "sqrt" as name, (inner,)):
                return call(name, safe(inner))
            case Apply("^", (base, exponent)) if not (isinstance(exponent, Number) and exponent.value.denominator == 1):
                return call("^", safe(base), exponent)
        return part

    return visit(node)
