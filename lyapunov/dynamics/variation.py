"""`at` and `diff`: moving a symbol, a state or a defined value inside an expression."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.calculus import Substitution, partial
from lyapunov.algebra.limits import limit_at_infinity
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ONE, ZERO, Rat, nested_atoms, of_atom, total
from lyapunov.algebra.signs import SIGN_OF_RANGE, Sign, evident_sign, range_of
from lyapunov.dynamics.guards import vanishing_bases
from lyapunov.dynamics.values import Scope, Value, each, entries
from lyapunov.errors import Undecided
from lyapunov.language import syntax, to_text, walk

if TYPE_CHECKING:
    from lyapunov.dynamics.evaluation import Evaluator


def evaluate_at(reader: Evaluator, node: syntax.At, scope: Scope) -> Value:
    """The body is simplified first, so at the edge of a symbol's range the result is its limit."""
    *earlier, last = node.steps
    body = syntax.At(node.body, tuple(earlier)) if earlier else node.body
    if isinstance(last, str):
        return _at_equilibrium(reader, body, last, scope)
    target, new = last[0], reader.scalar(last[1], scope)
    start = len(reader.guards)
    with _freed(reader, target, scope, new) as (atom, inner):
        value = reader.value(body, inner)
        _guard_lags(reader, value, atom)
        if atom in reader.model.parameters:
            _refuse_hidden(value, target, {*reader.model.unknowns, *reader.queries})
        if new == atoms.INFINITY:
            return _limit(reader, value, atom, start)
    if atoms.is_infinite(new) or (atom.range != Range.COMPLEX and not new.is_real):
        raise Undecided(f"{to_text(target)} is real, and is given a value that is not")
    on_edge = not evident_sign(new) <= SIGN_OF_RANGE[atom.range]
    if on_edge:
        _refuse_jumps(reader, body)
    result = _moved(reader, value, Substitution({atom: new}), start)
    if on_edge:
        sign = Sign.NONNEGATIVE if atom.range != Range.POSITIVE or _extends_to_zero(value, atom) else Sign.POSITIVE
        reader.guard(new, sign, "premise", f"{to_text(target)} is given a value that it can take")
        reader.converging(result)
    if any(atom in end.free for use in reader.model.kernels.values() for ends in use.ranges for end in ends):
        reader.guard(-ONE, Sign.POSITIVE, "kernel", "the range of a kernel stays as the model has it")
    return result


def _at_equilibrium(reader: Evaluator, body: syntax.Node, name: str, scope: Scope) -> Value:
    point, start = reader.model.equilibrium(name), len(reader.guards)
    value = reader.value(body, scope)
    result = _moved(reader, value, point.at, start)
    if any(evident_sign(component) is not Sign.POSITIVE for component in point.values.values()):
        _refuse_jumps(reader, body)
        reader.guards += [guard for entry in entries(value) for guard in vanishing_bases(entry, point.at)]
    return result


def _limit(reader: Evaluator, value: Value, atom: Atom, start: int) -> Value:
    """The guards must hold all the way out, whatever the hypotheses say of the symbol."""
    far = atoms.symbol(f"_far:{atom}", Range.POSITIVE)
    move, span = Substitution({atom: of_atom(far)}), (far, ZERO, atoms.INFINITY)
    for k, guard in enumerate(reader.guards[start:], start):
        if (moved := guard.map(move)) != guard:
            reader.guards[k] = replace(moved, spans=(span, *moved.spans))
    return each(lambda entry: limit_at_infinity(move(entry), far), value)


def _guard_lags(reader: Evaluator, value: Value, varied: Atom) -> None:
    """Past values stay as they are while a present state is varied, which is wrong for a delay of 0."""
    for atom in nested_atoms(*entries(value)) if varied.kind == "state" else ():
        lag = atom.args[0] if atom.kind == "state" and atom.name == varied.name else ZERO
        if lag and not any(name.startswith("_") for name in lag.free):
            reader.guard(lag, Sign.POSITIVE, "smooth", "a delay is not zero")


def _extends_to_zero(value: Value, atom: Atom) -> bool:
    try:
        each(Substitution({atom: ZERO}), value)
    except Undecided:
        return False
    return True


def differentiate(reader: Evaluator, body: syntax.Node, by: syntax.Node, scope: Scope) -> Value:
    """The derivative by a symbol, a bound name, a present state or a defined value. Kernels are held fixed."""
    if isinstance(by, syntax.Defined):
        value = reader.value(body, scope)
        atom, slope = _handle(reader, by, reader.scalar(by, scope), body)
        _refuse_hidden(value, by, {*reader.model.unknowns, *reader.queries})
        reader.guard_roots(value, atom.free)
        return each(lambda entry: partial(entry, atom) / slope, value)
    start = len(reader.guards)
    with _freed(reader, by, scope) as (atom, inner):
        value = reader.value(body, inner)
    _guard_lags(reader, value, atom)
    if atom in reader.model.parameters:
        _refuse_hidden(value, by, set(reader.queries))
    reader.guard_roots(value, atom.free.union(reader.model.unknowns if atom in reader.model.parameters else ()))
    result = reader.converging(each(lambda entry: _total_derivative(reader, entry, atom), value))
    if isinstance(by, syntax.Bound):
        return _moved(reader, result, Substitution({atom: entries(scope[by.name])[0]}), start)
    return result


def _total_derivative(reader: Evaluator, value: Rat, by: Atom) -> Rat:
    """Equilibria move with the parameters, by the implicit function theorem."""
    result = partial(value, by)
    moving = {point.name: point for atom, point in reader.model.unknowns.items() if atom in value.free}
    for point in moving.values() if by in reader.model.parameters else ():
        if len(point.equations) != len(point.unknowns):
            raise Undecided(f"{point.name} is not determined by as many equations as unknowns")
        others = reader.model.unknowns.keys() - set(point.unknowns)
        if any(not others.isdisjoint(equation.free) for equation in point.equations):
            raise Undecided(f"{point.name} moves with another equilibrium that has no closed form")
        slopes = [[partial(equation, unknown) for unknown in point.unknowns] for equation in point.equations]
        reader.guard(matrices.determinant(slopes), Sign.NONZERO, "premise", f"{point.name} is not degenerate")
        shifts = matrices.solve(slopes, [[-partial(equation, by)] for equation in point.equations])
        result += total(partial(value, x) * shift for x, (shift,) in zip(point.unknowns, shifts, strict=True))
    return result


def _handle(reader: Evaluator, name: syntax.Defined, value: Rat, body: syntax.Node) -> tuple[Atom, Rat]:
    """An atom that moves a defined value, and nothing else; and the rate at which it does."""
    audit = reader.model.audit
    emptied = replace(audit, definitions=audit.definitions | {name.name: syntax.Definition((), syntax.Constant("pi"))})
    roots = [body, *(part for e in audit.equations for part in (e.rate, e.boundary) if part is not None)]
    elsewhere = {node.name for root in roots for node in walk(root, emptied) if isinstance(node, syntax.Symbol)}
    integrals = [atom for atom in value.atoms if atom.kind == "integral"]
    for atom in value.atoms:
        alone = len(value.atoms) == 1 or (integrals == [atom] and len(value.num) == 1)
        if (alone or (atom.kind == "symbol" and atom.name not in elsewhere)) and (slope := partial(value, atom)):
            reader.guard(slope, Sign.NONZERO, "divisor", "a divisor is not zero")
            return atom, slope
    raise Undecided(f"the value of {name.name} cannot be told apart from its parts, which occur elsewhere too")


@contextmanager
def _freed(
    reader: Evaluator, target: syntax.Node, scope: Scope, new: Rat | None = None
) -> Iterator[tuple[Atom, Scope]]:
    """The atom that stands for a target of `at` or `diff`, and the scope in which it does."""
    if isinstance(target, syntax.Bound):
        value = entries(scope[target.name])[0] if new is None else new
        range_ = range_of(evident_sign(value)) if value.is_real else Range.COMPLEX
        with reader.variable(Range.POSITIVE if value == atoms.INFINITY else range_) as atom:
            yield atom, {**scope, target.name: of_atom(atom)}
        return
    found = reader.scalar(target, scope).atom
    if found is None or (isinstance(target, syntax.Symbol) and target.name in reader.model.fixed):
        raise Undecided(f"{to_text(target)} cannot be varied here")
    yield found, scope


def _moved(reader: Evaluator, value: Value, move: Callable[[Rat], Rat], start: int) -> Value:
    """Move a value, and the guards from `start` on, which arose with it."""
    reader.guards[start:] = [guard.map(move) for guard in reader.guards[start:]]
    return each(move, value)


def _refuse_jumps(reader: Evaluator, body: syntax.Node) -> None:
    """A step function of a positive quantity has been simplified, which is wrong where that quantity is 0."""
    if any(isinstance(node, syntax.Apply) and node.function == "step" for node in walk(body, reader.model.audit)):
        raise Undecided("a step function cannot be evaluated at the edge of its argument's range")


def _refuse_hidden(value: Value, varied: syntax.Node, hidden: set[Atom]) -> None:
    """An equilibrium or a query is held as a symbol, which hides how it depends on the parameters."""
    if any(not hidden.isdisjoint(entry.free) for entry in entries(value)):
        raise Undecided(f"{to_text(varied)} cannot be varied in a quantity that has no closed form")
