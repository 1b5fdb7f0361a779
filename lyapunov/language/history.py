"""Definitions as functions of time: with `N = S + I`, `N(t - tau)` is `S(t - tau) + I(t - tau)`."""

from __future__ import annotations

from lyapunov.language.printer import to_text
from lyapunov.language.scope import Scope
from lyapunov.language.syntax import Apply, At, Audit, Bound, Constant, Defined, Integral, Node, Query, State, Symbol
from lyapunov.language.tokens import Token
from lyapunov.language.trees import NOW, children, is_call, rebuild, signed_terms, walk

_SHORT_CHAIN = 20


def is_moving(node: Node, scope: Scope) -> bool:
    """Whether the value depends on the present or past state, rather than on an equilibrium alone."""
    stack: list = [node]
    while stack:
        part = stack.pop()
        if isinstance(part, State) or is_call(part, "jacobian"):
            return True
        if isinstance(part, Defined):
            if part.name not in scope.moving:
                scope.moving[part.name] = is_moving(scope.definitions[part.name].body, scope)
            if scope.moving[part.name]:
                return True
        if isinstance(part, At) and any(isinstance(step, str) for step in part.steps):
            last = max(index for index, step in enumerate(part.steps) if isinstance(step, str))
            stack += [step[1] for step in part.steps[last + 1 :]]
        elif not isinstance(part, Query):
            stack += children(part)
    return False


def shows_time(node: Node, scope: Scope) -> bool:
    """Whether `t` occurs other than in the argument of a state or in an integral."""
    stack: list = [node]
    while stack:
        part = stack.pop()
        if isinstance(part, Defined) and part.name not in scope.timed:
            scope.timed[part.name] = shows_time(scope.definitions[part.name].body, scope)
        if part == NOW or isinstance(part, Defined) and scope.timed[part.name]:
            return True
        if not isinstance(part, (State, Integral)) and not is_call(part, "diff"):
            stack += children(part)
    return False


def mentions_time(name: str, scope: Scope) -> bool:
    """Whether `t` occurs anywhere in a definition, as in the limit of an integral."""
    return NOW in walk(Defined(name), Audit(definitions=scope.definitions))


def counts_from_start(name: str, scope: Scope) -> bool:
    """Whether a definition holds an integral between a fixed time and one that moves, as from 0 to t."""
    audit = Audit(definitions=scope.definitions)
    ends = ((own.low, own.high) for own in walk(Defined(name), audit) if isinstance(own, Integral))
    finite = (pair for pair in ends if not any(Constant("inf") in walk(end) for end in pair))
    return any((NOW in walk(low, audit)) != (NOW in walk(high, audit)) for low, high in finite)


def require_pace(time: Node, scope: Scope, token: Token) -> None:
    """`X'(time)` is held as the derivative of `X(time)` by t. The two agree only if the time is t less a constant."""
    terms = signed_terms(time)
    moving = [term for term in terms if is_moving(term[1], scope) or shows_time(term[1], scope)]
    if moving != [(1, NOW)]:
        advice = "integrate over the lag, as in `int(S'(t - s), s, 0, tau)`"
        scope.doubt(token.start, f"a derivative is read only at a time `t - delay`, with a constant delay; {advice}")


def note_definition(name: str, scope: Scope) -> None:
    """Work out now, while all that the definition uses is known, what would otherwise need a deep stack."""
    if len(scope.definitions) > _SHORT_CHAIN:
        is_moving(Defined(name), scope)
        shows_time(Defined(name), scope)
        scope.mentions(name)


def shifted(use: Node, time: Node, scope: Scope, token: Token, whole: bool = False) -> Node:
    """The value at another time, written out. Unless it moves as a `whole`, a definition keeps its arguments."""
    taken = {node.name for part in (use, time) for node in walk(part) if isinstance(node, (Bound, Symbol, State))}

    def move(node: Node, values: dict[str, Node]) -> Node:
        scope.spend(4, token.start)
        if node == NOW:
            return time
        if isinstance(node, Bound):
            return values.get(node.name, node)
        if isinstance(node, State):
            return State(node.name, move(node.time or NOW, values), node.age and move(node.age, values))
        if isinstance(node, Integral):
            names = (node.variable, *(f"{node.variable}{index}" for index in range(1, len(taken) + 2)))
            name = next(name for name in names if name not in taken)
            taken.add(name)
            body = move(node.body, {**values, node.variable: Bound(name)})
            return Integral(body, name, move(node.low, values), move(node.high, values))
        if isinstance(node, Defined) and (is_moving(Defined(node.name), scope) or mentions_time(node.name, scope)):
            definition = scope.definitions[node.name]
            arguments = (move(argument, values) for argument in node.arguments)
            return move(definition.body, dict(zip(definition.arguments, arguments, strict=True)))
        if isinstance(node, At) and not is_moving(node, scope) and isinstance(node.body, State):
            return At(State(node.body.name, age=node.body.age and move(node.body.age, values)), node.steps)
        if isinstance(node, At) or isinstance(node, Apply) and node.function in ("diff", "jacobian"):
            raise scope.error(token, f"`{to_text(use)}` uses `at`, `diff` or `jacobian`; write its past value out")
        if is_call(node, "'"):
            require_pace(time, scope, token)
        return rebuild(node, lambda part: move(part, values))

    if not whole and isinstance(use, Defined):
        definition = scope.definitions[use.name]
        return move(definition.body, dict(zip(definition.arguments, use.arguments, strict=True)))
    return move(use, {})
