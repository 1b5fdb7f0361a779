"""From syntax trees to formulas, with the side conditions under which the formulas mean what was written."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Literal, TypeAlias

from lyapunov.algebra import atoms, functions, matrices
from lyapunov.algebra.calculus import Substitution, integrate, limit_at_infinity, partial, variable_range
from lyapunov.algebra.identities import real_and_imaginary
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ONE, ZERO, Rat, of_atom, product, rat, total
from lyapunov.algebra.signs import SIGN_OF_RANGE, Fact, Sign, evident_sign, range_of
from lyapunov.dynamics import norms
from lyapunov.errors import Undecided
from lyapunov.language import syntax, to_text, walk

if TYPE_CHECKING:
    from lyapunov.dynamics.model import Model

Value: TypeAlias = Rat | Matrix
Scope: TypeAlias = Mapping[str, Value]
Span: TypeAlias = tuple[Atom, Rat, Rat]  # a variable of integration and its limits

GuardKind: TypeAlias = Literal["divisor", "domain", "premise", "kernel"]

CONTINUUM = 10**30
RELATIONS = {
    "=": Sign.ZERO,
    "!=": Sign.NONZERO,
    "<": Sign.NEGATIVE,
    "<=": Sign.NONPOSITIVE,
    ">": Sign.POSITIVE,
    ">=": Sign.NONNEGATIVE,
}


@dataclass(frozen=True)
class Guard:
    """A side condition, wanted for all values of the variables in `spans`.

    A `divisor` that may vanish leaves a formula right wherever it has a value. Outside a `domain` what was
    written has no value, and if a `premise` or the range of a `kernel` fails it has another.
    """

    fact: Fact
    kind: GuardKind
    what: str
    spans: tuple[Span, ...] = ()

    def map(self, function: Callable[[Rat], Rat]) -> Guard:
        spans = tuple((variable, function(low), function(high)) for variable, low, high in self.spans)
        return replace(self, fact=self.fact.map(function), spans=spans)


class Evaluator:
    """Evaluates trees in one model, and gathers their guards and their queries, such as `count(EE)`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.guards: list[Guard] = []
        self.queries: dict[Atom, syntax.Query] = {}
        self.jumps = False  # whether a step function of a state was met
        self._spans: list[Span] = []
        self._depth = 0
        self._done: dict[str, tuple[Value, list[Guard]]] = {}

    def scalar(self, node: syntax.Node, scope: Scope | None = None) -> Rat:
        value = self.value(node, scope or {})
        if isinstance(value, list):
            if len(value) != 1 or len(value[0]) != 1:
                raise Undecided("a matrix stands where a number is needed")
            return value[0][0]
        return value

    def facts(self, relation: syntax.Relation) -> list[Fact]:
        """The relation as a conjunction; `!=` between matrices is not one."""
        left, right = self.value(relation.left, {}), self.value(relation.right, {})
        if compares_count(relation):
            left, right = (rat(CONTINUUM) if side == atoms.INFINITY else side for side in (left, right))
        gaps = entries(_combine(lambda a, b: a - b, left, right))
        if any(atoms.is_infinite(gap) for gap in gaps):
            raise Undecided("a comparison with infinity is supported only as count(P) = inf")
        if relation.operator == "~":
            tolerance = rat(relation.tolerance or 0)
            parts = [part for gap in gaps for part in real_and_imaginary(gap) if part]
            return [Fact(tolerance + part * side, Sign.NONNEGATIVE) for part in parts for side in (1, -1)]
        if relation.operator == "!=" and len(gaps) > 1:
            gaps = [total(part**2 for gap in gaps for part in real_and_imaginary(gap))]
        if relation.operator not in ("=", "!=") and not all(gap.is_real for gap in gaps):
            split = [real_and_imaginary(gap) for gap in gaps]
            if any(imaginary for _, imaginary in split):
                raise Undecided("complex values cannot be ordered")
            gaps = [real for real, _ in split]
        return [Fact(gap, RELATIONS[relation.operator]) for gap in gaps]

    def value(self, node: syntax.Node, scope: Scope) -> Value:
        model = self.model
        match node:
            case syntax.Number(number):
                return rat(number)
            case syntax.Symbol(name):
                return self.value(model.fixed[name], {}) if name in model.fixed else of_atom(model.symbols[name])
            case syntax.Bound(name):
                return scope[name]
            case syntax.Constant(name):
                constants = {"pi": atoms.PI, "inf": atoms.INFINITY, "1j": of_atom(atoms.IMAGINARY)}
                return constants.get(name, of_atom(atoms.TIME))
            case syntax.State():
                return self._state(node, scope)
            case syntax.Kernel(name, argument):
                return self._kernel(name, self.scalar(argument, scope))
            case syntax.Defined():
                return self._defined(node, scope)
            case syntax.Integral(body, variable, low, high):
                with self.under(self.scalar(low, scope), self.scalar(high, scope)) as span:
                    inside = self.value(body, {**scope, variable: of_atom(span[0])})
                return _each(lambda entry: integrate(entry, *span), inside)
            case syntax.Matrix(rows):
                return [[self.scalar(entry, scope) for entry in row] for row in rows]
            case syntax.Entry(matrix, row, column):
                return _as_matrix(self.value(matrix, scope))[row - 1][column - 1]
            case syntax.At():
                return self._at(node, scope)
            case syntax.Query("characteristic", name, argument) if argument is not None:
                return self._characteristic(name, self.scalar(argument, scope))
            case syntax.Query():
                atom = atoms.symbol(to_text(node), Range.REAL)
                self.queries[atom] = node
                return of_atom(atom)
            case syntax.Measure(matrix, norm):
                value = _as_matrix(self.value(matrix, scope))
                return norms.measure(value, norm if norm in ("1", "inf") else self.norm(norm))
        return self._apply(node, scope)

    def norm(self, name: str) -> norms.Norm:
        definition = self.model.audit.definitions[name]
        variables = [atoms.symbol(f"_n{k}", Range.REAL) for k in range(len(definition.arguments))]
        scope = dict(zip(definition.arguments, map(of_atom, variables), strict=True))
        return norms.read_norm(self.scalar(definition.body, scope), variables)

    @contextmanager
    def under(self, low: Rat, high: Rat) -> Iterator[Span]:
        """A new variable of integration, for the guards that arise within."""
        self._depth += 1
        self._spans.append((atoms.symbol(f"_d{self._depth}", variable_range(low, high)), low, high))
        try:
            yield self._spans[-1]
        finally:
            self._spans.pop()
            self._depth -= 1

    def guard(self, value: Rat, sign: Sign, kind: GuardKind, what: str) -> None:
        if not evident_sign(value) <= sign:
            self.guards.append(Guard(Fact(value, sign), kind, what, tuple(self._spans)))

    def _state(self, node: syntax.State, scope: Scope) -> Rat:
        lag = ZERO if node.time is None else of_atom(atoms.TIME) - self.scalar(node.time, scope)
        if node.name not in self.model.aged:
            return atoms.state(node.name, lag)
        if lag or node.age is None:
            raise Undecided("an age-structured state is supported only as X(t, age)")
        return atoms.profile(node.name, self.scalar(node.age, scope))

    def _kernel(self, name: str, argument: Rat) -> Rat:
        use = self.model.kernels[name]
        rooms = [[argument - low] + [high - argument] * (high != atoms.INFINITY) for low, high in use.ranges]
        if len(rooms) > 1:
            rooms = [[functions.maximum(map(functions.minimum, rooms))]]
        for room in rooms[0] if rooms else ():
            self.guard(room, Sign.NONNEGATIVE, "kernel", f"{name} is read where the model uses it")
        return use(argument)

    def _defined(self, node: syntax.Defined, scope: Scope) -> Value:
        definition = self.model.audit.definitions[node.name]
        if node.arguments:
            values = [self.value(argument, scope) for argument in node.arguments]
            return self.value(definition.body, dict(zip(definition.arguments, values, strict=True)))
        if node.name not in self._done:
            outer, self.guards, self._spans = (self.guards, self._spans), [], []
            try:
                self._done[node.name] = self.value(definition.body, {}), list(dict.fromkeys(self.guards))
            finally:
                self.guards, self._spans = outer
        self.guards += self._done[node.name][1]
        return self._done[node.name][0]

    def _characteristic(self, name: str, argument: Rat) -> Rat:
        linear = self.model.equilibrium(name).linearisation
        return matrices.determinant(linear.matrix_at(argument))

    def _apply(self, node: syntax.Apply, scope: Scope) -> Value:
        function = node.function
        if function == "R0":
            generation = self.model.next_generation
            self.guards += generation.guards
            return generation.R0
        if function == "jacobian":
            return self.model.jacobian
        if function == "diff":
            return self._diff(node.arguments[0], node.arguments[1], scope)
        values = [self.value(argument, scope) for argument in node.arguments]
        first = values[0]
        match function:
            case "+":
                if all(isinstance(value, Rat) for value in values):
                    return total(values)  # type: ignore[arg-type]
                return reduce(lambda a, b: _combine(Rat.__add__, a, b), values)
            case "*":
                return reduce(_multiply, values)
            case "neg":
                return _each(Rat.__neg__, first)
            case "/":
                return _multiply(first, self._inverse(node.arguments[1], values[1], scope))
            case "^":
                return self._power(first, entries(values[1])[0])
            case "'":
                return self._along(first)
            case "min" | "max":
                return (functions.minimum if function == "min" else functions.maximum)(entries(v)[0] for v in values)
            case "diag":
                return matrices.diagonal([entry for value in values for entry in entries(value)])
            case "det":
                return matrices.determinant(_as_matrix(first))
            case "trace":
                return total(row[k] for k, row in enumerate(_as_matrix(first)))
            case "inverse":
                self.guard(matrices.determinant(_as_matrix(first)), Sign.NONZERO, "divisor", "a matrix is regular")
                return matrices.inverse(_as_matrix(first))
            case "transpose" | "compound":
                return getattr(matrices, function)(_as_matrix(first))
        safe = function == "sqrt" and self._is_sum_of_squares(node.arguments[0], scope)
        return _each(functions.sqrt if safe else lambda entry: self._elementary(function, entry), first)

    def _is_sum_of_squares(self, node: syntax.Node, scope: Scope) -> bool:
        """Whether the tree is nonnegative as it is written, which expanding it would hide."""
        match node:
            case syntax.Apply("+" | "*" | "/", parts) if all(self._is_sum_of_squares(part, scope) for part in parts):
                return True
            case syntax.Apply("^", (base, syntax.Number(power))) if power % 2 == 0:
                return isinstance(inner := self.value(base, scope), Rat) and inner.is_real
            case syntax.Defined(name, ()):
                return self._is_sum_of_squares(self.model.audit.definitions[name].body, {})
        value = self.value(node, scope)
        return isinstance(value, Rat) and evident_sign(value) <= Sign.NONNEGATIVE

    def _inverse(self, node: syntax.Node, value: Value, scope: Scope) -> Rat:
        divisor = entries(value)[0]
        for factor, power in divisor.factors()[1] if self.model.levels and divisor else ():
            divisor *= (self.model.levels.get(factor, factor) / factor) ** power
        self.guard(divisor, Sign.NONZERO, "divisor", "a divisor is not zero")
        if len(divisor.num) > 60 and isinstance(node, syntax.Apply) and node.function == "*":
            return product(self.scalar(factor, scope).inverse() for factor in node.arguments)
        return divisor.inverse()

    def _along(self, value: Value) -> Value:
        self.guards += self.model.guards
        if self.model.has_infinite_memory or any(atoms.INFINITY in a.args for v in entries(value) for a in v.atoms):
            finite = (Fact(entry, Sign.UNKNOWN) for entry in entries(value))
            self.guards += [Guard(fact, "divisor", "a functional is finite", tuple(self._spans)) for fact in finite]
        return _each(self.model.along, value)

    def _elementary(self, function: str, value: Rat) -> Rat:
        if atoms.is_infinite(value):
            raise Undecided(f"{function} of infinity is not supported")
        if function in ("re", "im"):
            return real_and_imaginary(value)[function == "im"]
        if function == "abs":
            parts = real_and_imaginary(value)
            return functions.sqrt(parts[0] ** 2 + parts[1] ** 2) if parts[1] else functions.absolute(parts[0])
        if function in ("ln", "sqrt"):
            sign = Sign.POSITIVE if function == "ln" else Sign.NONNEGATIVE
            self.guard(value, sign, "domain", f"the argument of {function} is in its domain")
        self.jumps |= function == "step" and atoms.moves(value)
        return getattr(functions, function)(value)

    def _power(self, base: Value, exponent: Rat) -> Value:
        number = exponent.number
        whole = number is not None and number.q == 1
        if isinstance(base, list):
            if number is None or not whole:
                raise Undecided("a matrix can be raised only to an integer power")
            factor = base if number >= 0 else matrices.inverse(base)
            return reduce(matrices.multiply, [factor] * abs(int(number.p)), matrices.diagonal([ONE] * len(base)))
        if not whole:
            closed = number is not None and number > 0 and (number.q == 2 or not base)
            self.guard(base, Sign.NONNEGATIVE if closed else Sign.POSITIVE, "domain", "the base of a power is positive")
        elif number is not None and number < 0:
            self.guard(base, Sign.NONZERO, "divisor", "a divisor is not zero")
        return functions.power(base, exponent)

    @contextmanager
    def _freed(self, target: syntax.Node, scope: Scope, like: Value | None = None) -> Iterator[tuple[Atom, Scope]]:
        """The atom that stands for a target of `at` or `diff`, and the scope in which it does."""
        if isinstance(target, syntax.Bound):
            self._depth += 1
            value = entries(scope[target.name] if like is None else like)[0]
            range_ = range_of(evident_sign(value)) if value.is_real else Range.COMPLEX
            atom = atoms.symbol(f"_d{self._depth}", Range.POSITIVE if value == atoms.INFINITY else range_)
            try:
                yield atom, {**scope, target.name: of_atom(atom)}
            finally:
                self._depth -= 1
        else:
            found = self.scalar(target, scope).atom
            if found is None:
                raise Undecided(f"{to_text(target)} cannot be varied here")
            yield found, scope

    def _at(self, node: syntax.At, scope: Scope) -> Value:
        *earlier, last = node.steps
        body = syntax.At(node.body, tuple(earlier)) if earlier else node.body
        start = len(self.guards)
        if isinstance(last, str):
            point = self.model.equilibrium(last)
            self._refuse_jumps(body, any(not value for value in point.values.values()))
            return self._moved(self.value(body, scope), point.at, start)
        new = self.scalar(last[1], scope)
        start = len(self.guards)
        with self._freed(last[0], scope, new) as (atom, inner):
            value = self.value(body, inner)
        self._refuse_implicit(value, atom, self.model.unknowns)
        if new == atoms.INFINITY:
            return _each(lambda entry: limit_at_infinity(entry, atom), value)
        self._refuse_jumps(body, not evident_sign(new) <= SIGN_OF_RANGE[atom.range])
        result = self._moved(value, Substitution({atom: new}), start)
        if atom.range <= Range.NONNEGATIVE:
            self.guard(new, Sign.NONNEGATIVE, "premise", f"{to_text(last[0])} is given a value that it can take")
        if atom.range != Range.COMPLEX and not new.is_real:
            raise Undecided(f"{to_text(last[0])} is real, and is given a complex value")
        if any(atom in end.free for use in self.model.kernels.values() for ends in use.ranges for end in ends):
            self.guard(-ONE, Sign.POSITIVE, "kernel", "the range of a kernel stays as the model has it")
        return result

    def _moved(self, value: Value, function: Callable[[Rat], Rat], start: int) -> Value:
        self.guards[start:] = [guard.map(function) for guard in self.guards[start:]]
        return _each(function, value)

    def _refuse_jumps(self, body: syntax.Node, on_boundary: bool) -> None:
        """A step function of a positive quantity has been simplified, which is wrong where that quantity is 0."""
        nodes = walk(body, self.model.audit) if on_boundary else ()
        if any(isinstance(node, syntax.Apply) and node.function == "step" for node in nodes):
            raise Undecided("a step function cannot be evaluated at the edge of its argument's range")

    def _refuse_implicit(self, value: Value, varied: Atom, unknowns: Mapping[Atom, object]) -> None:
        """An equilibrium or a query is held as a symbol, which hides how it depends on the parameters."""
        hidden = {*unknowns, *self.queries}
        if varied in self.model.parameters and any(not hidden.isdisjoint(entry.free) for entry in entries(value)):
            raise Undecided(f"{varied.name} cannot be varied in a quantity that has no closed form")

    def _diff(self, body: syntax.Node, by: syntax.Node, scope: Scope) -> Value:
        if by == syntax.Constant("t"):
            return self._along(self.value(body, scope))
        if isinstance(by, syntax.Defined):
            value, held = self.value(body, scope), self.scalar(by, scope)
            atom, slope = self._handle(by, held, body)
            if any(not self.model.unknowns.keys().isdisjoint(entry.free) for entry in entries(value)):
                raise Undecided(f"{by.name} cannot be varied in a quantity that has no closed form")
            return _each(lambda entry: partial(entry, atom) / slope, value)
        start = len(self.guards)
        with self._freed(by, scope) as (atom, inner):
            value = self.value(body, inner)
        self._refuse_implicit(value, atom, {})
        result = _each(lambda entry: self._total_derivative(entry, atom), value)
        if isinstance(by, syntax.Bound):
            return self._moved(result, Substitution({atom: entries(scope[by.name])[0]}), start)
        return result

    def _total_derivative(self, value: Rat, by: Atom) -> Rat:
        """Equilibria move with the parameters, by the implicit function theorem."""
        result = partial(value, by)
        moving = {point.name: point for atom, point in self.model.unknowns.items() if atom in value.free}
        for point in moving.values() if by in self.model.parameters else ():
            if len(point.equations) != len(point.unknowns):
                raise Undecided(f"{point.name} is not determined by as many equations as unknowns")
            slopes = [[partial(equation, unknown) for unknown in point.unknowns] for equation in point.equations]
            self.guard(matrices.determinant(slopes), Sign.NONZERO, "premise", f"{point.name} is not degenerate")
            shifts = matrices.solve(slopes, [[-partial(equation, by)] for equation in point.equations])
            result += total(partial(value, x) * shift for x, (shift,) in zip(point.unknowns, shifts, strict=True))
        return result

    def _handle(self, name: syntax.Defined, value: Rat, body: syntax.Node) -> tuple[Atom, Rat]:
        """An atom that moves a defined value, and nothing else; and the rate at which it does."""
        audit = self.model.audit
        emptied = replace(
            audit, definitions=audit.definitions | {name.name: syntax.Definition((), syntax.Constant("pi"))}
        )
        roots = [body, *(part for e in audit.equations for part in (e.rate, e.boundary) if part is not None)]
        elsewhere = {node.name for root in roots for node in walk(root, emptied) if isinstance(node, syntax.Symbol)}
        integrals = [atom for atom in value.atoms if atom.kind == "integral"]
        for atom in value.atoms:
            alone = len(value.atoms) == 1 or (integrals == [atom] and len(value.num) == 1)
            if (alone or (atom.kind == "symbol" and atom.name not in elsewhere)) and (slope := partial(value, atom)):
                self.guard(slope, Sign.NONZERO, "divisor", "a divisor is not zero")
                return atom, slope
        raise Undecided(f"the value of {name.name} cannot be told apart from its parts, which occur elsewhere too")


def compares_count(relation: syntax.Assertion) -> bool:
    """Whether this compares a count with `inf` or a modest number. Only then may CONTINUUM stand for infinity."""
    if not isinstance(relation, syntax.Relation):
        return False
    return any(
        isinstance(a, syntax.Query)
        and a.function == "count"
        and (b == syntax.Constant("inf") or (isinstance(b, syntax.Number) and b.value < CONTINUUM // 2))
        for a, b in ((relation.left, relation.right), (relation.right, relation.left))
    )


def entries(value: Value) -> list[Rat]:
    return [entry for row in value for entry in row] if isinstance(value, list) else [value]


def _as_matrix(value: Value) -> Matrix:
    return value if isinstance(value, list) else [[value]]


def _each(function: Callable[[Rat], Rat], value: Value) -> Value:
    return matrices.entrywise(function, value) if isinstance(value, list) else function(value)


def _combine(function: Callable[[Rat, Rat], Rat], a: Value, b: Value) -> Value:
    if isinstance(a, Rat):
        return _each(lambda entry: function(a, entry), b)
    if isinstance(b, Rat):
        return _each(lambda entry: function(entry, b), a)
    return matrices.entrywise(function, a, b)


def _multiply(a: Value, b: Value) -> Value:
    if isinstance(a, list) and isinstance(b, list):
        return matrices.multiply(a, b)
    return _combine(Rat.__mul__, a, b)
