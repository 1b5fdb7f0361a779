"""Walking over trees, and building them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from lyapunov.language.syntax import (
    Apply,
    Assertion,
    At,
    Audit,
    Bound,
    Constant,
    Defined,
    Entry,
    Forall,
    Function,
    Integral,
    Kernel,
    Matrix,
    Measure,
    Node,
    Number,
    Predicate,
    Query,
    Relation,
    State,
    Symbol,
)

NOW = Constant("t")
ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
_LEAVES = frozenset({Bound, Constant, Number, Symbol})


def children(node: Node | Assertion | Forall) -> tuple[Node | Assertion, ...]:
    """The direct parts of a node."""
    if isinstance(node, (Apply, Defined, Function)):
        return node.arguments
    if type(node) in _LEAVES:
        return ()
    match node:
        case State():
            return tuple(part for part in (node.time, node.age) if part is not None)
        case Kernel() | Query():
            return () if node.argument is None else (node.argument,)
        case Integral():
            return node.body, node.low, node.high
        case At():
            return node.body, *(part for step in node.steps if not isinstance(step, str) for part in step)
        case Matrix():
            return tuple(entry for row in node.rows for entry in row)
        case Entry() | Measure():
            return (node.matrix,)
        case Relation():
            return node.left, node.right
        case Predicate():
            return *node.arguments, *node.parts, *node.relations
        case Forall():
            return (node.relation,)
    return ()


def walk(node: Node | Assertion | Forall, audit: Audit | None = None) -> Iterator[Node]:
    """Every node in an expression or assertion, parents first; an assertion itself is no node.

    With an audit, the body of each definition that is used, a norm included, is entered once.
    """
    return walk_new(node, audit, set())


def walk_new(node: Node | Assertion | Forall, audit: Audit | None, entered: set[str]) -> Iterator[Node]:
    """Like `walk`, but stays out of the definitions in `entered`, to which it adds."""
    stack: list[Node | Assertion | Forall] = [node]
    while stack:
        part = stack.pop()
        if isinstance(part, Apply):  # most nodes are these, or symbols
            yield part
            stack += part.arguments[::-1]
            continue
        if isinstance(part, Symbol):
            yield part
            continue
        if not isinstance(part, (Relation, Predicate, Forall)):
            yield part
        if audit is not None and isinstance(part, (Defined, Measure)):
            name = part.name if isinstance(part, Defined) else part.norm
            if name not in entered and name in audit.definitions:
                entered.add(name)
                stack.append(audit.definitions[name].body)
        stack.extend(reversed(children(part)))


def rebuild(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node with `change` applied to each direct part, other than the targets of `at`."""
    match node:
        case Apply() | Defined() | Function():
            return replace(node, arguments=tuple(map(change, node.arguments)))
        case State():
            return State(node.name, node.time and change(node.time), node.age and change(node.age))
        case Kernel() | Query() if node.argument is not None:
            return replace(node, argument=change(node.argument))
        case Integral():
            return Integral(change(node.body), node.variable, change(node.low), change(node.high))
        case At():
            steps = (step if isinstance(step, str) else (step[0], change(step[1])) for step in node.steps)
            return At(change(node.body), tuple(steps))
        case Matrix():
            return Matrix(tuple(tuple(map(change, row)) for row in node.rows))
        case Entry() | Measure():
            return replace(node, matrix=change(node.matrix))
    return node


def call(function: str, *arguments: Node) -> Apply:
    return Apply(function, arguments)


def total(terms: Sequence[Node]) -> Node:
    return Apply("+", tuple(terms)) if len(terms) > 1 else terms[0] if terms else ZERO


def product(factors: Sequence[Node]) -> Node:
    return Apply("*", tuple(factors)) if len(factors) > 1 else factors[0] if factors else ONE


def is_call(node: Node | Assertion | None, *functions: str) -> bool:
    return isinstance(node, Apply) and node.function in functions


def is_derived(node: Node) -> bool:
    """Whether the node stands for something that is worked out from the equations."""
    if isinstance(node, At):
        return any(isinstance(step, str) for step in node.steps)
    return isinstance(node, Query) or is_call(node, "R0", "jacobian")


def signed_terms(node: Node, sign: int = 1) -> list[tuple[int, Node]]:
    """The terms of a sum with their signs, through brackets."""
    if isinstance(node, Apply) and node.function in ("+", "neg"):
        sign = -sign if node.function == "neg" else sign
        return [term for part in node.arguments for term in signed_terms(part, sign)]
    return [(sign, node)]


def unfolded(node: Node, audit: Audit) -> Node:
    """What a defined name stands for."""
    while isinstance(node, Defined) and not node.arguments:
        node = audit.definitions[node.name].body
    return node


def is_circular(equilibrium: str, audit: Audit) -> bool:
    """Whether its `equilibrium` line, or a query in the region, needs the equilibrium itself."""

    def needed_by(name: str) -> set[str]:
        stated = (node for value in audit.equilibria.get(name, {}).values() for node in walk(value, audit))
        counts = (node for face in audit.region for node in walk(face, audit) if isinstance(node, Query))
        nodes = [*stated, *(node for node in counts if node.function == "count")]
        found = {step for node in nodes if isinstance(node, At) for step in node.steps if isinstance(step, str)}
        found |= {node.equilibrium for node in nodes if isinstance(node, Query)}
        return found | {"DFE" for node in nodes if is_call(node, "R0")}

    reached = needed_by(equilibrium)
    while more := set().union(*map(needed_by, reached)) - reached:
        reached |= more
    return equilibrium in reached
