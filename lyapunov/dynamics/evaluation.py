"""From syntax trees to formulas, with the side conditions under which the formulas mean what was written."""

from __future__ import annotations

from collections.abc import Iterator, Set
from contextlib import contextmanager
from functools import reduce
from typing import TYPE_CHECKING

from lyapunov.algebra import atoms, functions, matrices
from lyapunov.algebra.calculus import integrate, stays_positive, variable_range
from lyapunov.algebra.identities import real_and_imaginary
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ONE, STATE, ZERO, Rat, nested_atoms, of_atom, product, rat, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics import norms
from lyapunov.dynamics.guards import Guard, GuardKind, Span, decay_rates, least, may_telescope, without_poles
from lyapunov.dynamics.values import Scope, Value, as_matrix, combine, each, entries, multiply
from lyapunov.dynamics.variation import differentiate, evaluate_at
from lyapunov.errors import Undecided
from lyapunov.language import syntax, to_text

if TYPE_CHECKING:
    from lyapunov.dynamics.model import Model

CONTINUUM = 10**30
_INFINITE = "inf is supported only as a limit of an integral, in at(e, x = inf), and in count(P) = inf"
RELATIONS = {
    "=": Sign.ZERO,
    "!=": Sign.NONZERO,
    "<": Sign.NEGATIVE,
    "<=": Sign.NONPOSITIVE,
    ">": Sign.POSITIVE,
    ">=": Sign.NONNEGATIVE,
}


class Evaluator:
    """Evaluates trees in one model, and gathers their guards and their queries, such as `count(EE)`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.guards: list[Guard] = []
        self.queries: dict[Atom, syntax.Query] = {}
        self.jumps = False  # whether a step function of a state was met
        self._spans: list[Span] = []
        self._owner, self._depth = "", 0  # the definition being read, and the number of its variables in scope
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
        if _any_infinite(left, right):
            raise Undecided("a comparison with infinity is supported only as count(P) = inf")
        gaps = entries(combine(Rat.__sub__, left, right))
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
                return self._kernel(name, self._finite(argument, scope))
            case syntax.Defined():
                return self._defined(node, scope)
            case syntax.Integral():
                return self._integral(node, scope)
            case syntax.Matrix(rows):
                return [[self.scalar(entry, scope) for entry in row] for row in rows]
            case syntax.Entry(matrix, row, column):
                return as_matrix(self.value(matrix, scope))[row - 1][column - 1]
            case syntax.At():
                return evaluate_at(self, node, scope)
            case syntax.Query("characteristic", name, argument) if argument is not None:
                return self._characteristic(name, self._finite(argument, scope))
            case syntax.Query():
                atom = atoms.symbol(to_text(node), Range.REAL)
                self.queries[atom] = node
                return of_atom(atom)
            case syntax.Measure(matrix, norm):
                value = as_matrix(self.value(matrix, scope))
                return norms.measure(value, norm if norm in ("1", "inf") else self.norm(norm))
        return self._apply(node, scope)

    def norm(self, name: str) -> norms.Norm:
        definition = self.model.audit.definitions[name]
        variables = [atoms.symbol(f"_n{k}", Range.REAL) for k in range(len(definition.arguments))]
        scope = dict(zip(definition.arguments, map(of_atom, variables), strict=True))
        return norms.read_norm(self.scalar(definition.body, scope), variables)

    @contextmanager
    def variable(self, range_: Range) -> Iterator[Atom]:
        """A variable that is not in scope. Its name depends on its place alone, so certificates can be replayed."""
        self._depth += 1
        try:
            yield atoms.symbol(f"_d{self._depth}{self._owner}", range_)
        finally:
            self._depth -= 1

    @contextmanager
    def under(self, low: Rat, high: Rat) -> Iterator[Span]:
        """A new variable of integration, for the guards that arise within."""
        if not all(end.is_real or end in (atoms.INFINITY, -atoms.INFINITY) for end in (low, high)):
            raise Undecided("the limits of an integral must be real")
        with self.variable(Range.POSITIVE if stays_positive(low, high) else variable_range(low, high)) as variable:
            self._spans.append((variable, low, high))
            try:
                yield self._spans[-1]
            finally:
                self._spans.pop()

    def guard(self, value: Rat, sign: Sign, kind: GuardKind, what: str) -> None:
        if not evident_sign(value) <= sign:
            self.guards.append(Guard(Fact(value, sign), kind, what, tuple(self._spans)))

    def _finite(self, node: syntax.Node, scope: Scope) -> Rat:
        value = self.scalar(node, scope)
        if atoms.is_infinite(value):
            raise Undecided(_INFINITE)
        return value

    def _integral(self, node: syntax.Integral, scope: Scope) -> Value:
        with self.under(self.scalar(node.low, scope), self.scalar(node.high, scope)) as span:
            start = len(self.guards)
            inside = self.value(node.body, {**scope, node.variable: of_atom(span[0])})
            if _any_infinite(inside):
                raise Undecided(_INFINITE)
            if _any_infinite(*span[1:]) and any(may_telescope(entry, span[0]) for entry in entries(inside)):
                raise Undecided("an integral to infinity of a difference of shifted values is not supported")
            self.guards[start:] = [own for guard in self.guards[start:] for own in without_poles(guard, span)]
        return self.converging(each(lambda entry: integrate(entry, *span), inside))

    def converging(self, value: Value) -> Value:
        """The value, with guards under which its integrals to infinity converge."""
        for rate in (rate for entry in entries(value) for rate in decay_rates(entry)):
            with self.under(ZERO, ONE):  # these are not necessary, and a hypothesis implies no guard that has a span
                self.guard(rate, Sign.POSITIVE, "divisor", "an integral converges")
        return value

    def _state(self, node: syntax.State, scope: Scope) -> Rat:
        lag = ZERO if node.time is None else of_atom(atoms.TIME) - self._finite(node.time, scope)
        if node.name not in self.model.aged:
            self._guard_argument(lag, f"{node.name} is read in the past")
            return atoms.state(node.name, lag)
        if lag or node.age is None:
            raise Undecided("an age-structured state is supported only as X(t, age)")
        age = self._finite(node.age, scope)
        self._guard_argument(age, f"{node.name} is read at an age that is not negative")
        return atoms.profile(node.name, age)

    def _guard_argument(self, value: Rat, what: str) -> None:
        if value and not evident_sign(least(value, self._spans)) <= Sign.NONNEGATIVE:
            self.guard(value, Sign.NONNEGATIVE, "domain", what)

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
            outer = self.guards, self._spans, self._owner, self._depth
            self.guards, self._spans, self._owner, self._depth = [], [], f":{node.name}", 0
            try:
                self._done[node.name] = self.value(definition.body, {}), list(dict.fromkeys(self.guards))
            finally:
                self.guards, self._spans, self._owner, self._depth = outer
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
            self.guards += self.model.guards
            return self.model.jacobian
        if function == "diff":
            body, by = node.arguments
            if by != syntax.Constant("t"):
                return differentiate(self, body, by, scope)
            return self._apply(syntax.Apply("'", (body,)), scope)
        values = [self.value(argument, scope) for argument in node.arguments]
        if function != "neg" and _any_infinite(*values):
            raise Undecided(_INFINITE)
        first = values[0]
        match function:
            case "+":
                if len(scalars := [value for value in values if isinstance(value, Rat)]) == len(values):
                    return total(scalars)
                return reduce(lambda a, b: combine(Rat.__add__, a, b), values)
            case "*":
                return reduce(multiply, values)
            case "neg":
                return each(Rat.__neg__, first)
            case "/":
                return multiply(first, self._inverse(node.arguments[1], values[1], scope))
            case "^":
                return self._power(first, entries(values[1])[0])
            case "'":
                return self._along(first)
            case "min" | "max":
                return (functions.minimum if function == "min" else functions.maximum)(entries(v)[0] for v in values)
            case "diag":
                return matrices.diagonal([entry for value in values for entry in entries(value)])
            case "det":
                return matrices.determinant(as_matrix(first))
            case "trace":
                return total(row[k] for k, row in enumerate(as_matrix(first)))
            case "inverse":
                return self._invert(as_matrix(first))
            case "transpose" | "compound":
                return getattr(matrices, function)(as_matrix(first))
        safe = function == "sqrt" and self._is_sum_of_squares(node.arguments[0], scope)
        return each(functions.sqrt if safe else lambda entry: self._elementary(function, entry), first)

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

    def _invert(self, matrix: matrices.Matrix) -> matrices.Matrix:
        self.guard(matrices.determinant(matrix), Sign.NONZERO, "divisor", "a matrix is regular")
        return matrices.inverse(matrix)

    def _along(self, value: Value) -> Value:
        self.guards += self.model.guards
        if self.model.has_infinite_memory or any(atoms.INFINITY in a.args for v in entries(value) for a in v.atoms):
            finite = (Fact(entry, Sign.UNKNOWN) for entry in entries(value))
            self.guards += [Guard(fact, "divisor", "a functional is finite", tuple(self._spans)) for fact in finite]
        self.guard_roots(value, {STATE, atoms.TIME})
        return each(self.model.along, value)

    def guard_roots(self, value: Value, varied: Set[str]) -> None:
        """The derivative of a square root divides by it."""
        for atom in nested_atoms(*entries(value)):
            if atom.kind == "sqrt" and atom.range != Range.POSITIVE and not varied.isdisjoint(atom.free):
                self.guard(atom.args[0], Sign.POSITIVE, "smooth", "a square root is differentiable")

    def _elementary(self, function: str, value: Rat) -> Rat:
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
            factor = base if number >= 0 else self._invert(base)
            return reduce(matrices.multiply, [factor] * abs(int(number.p)), matrices.diagonal([ONE] * len(base)))
        if number is not None and number.q == 2:
            self.guard(base, Sign.NONNEGATIVE, "domain", "the base of a power is not negative")
        elif not whole and (base or evident_sign(exponent) is not Sign.POSITIVE):
            # 0^p and (-1)^p may have values too, but not that of exp(p*ln|base|).
            self.guard(base, Sign.POSITIVE, "premise", "the base of a power is positive")
        if not evident_sign(exponent) <= Sign.NONNEGATIVE and (number is not None or self._spans):
            self.guard(base, Sign.NONZERO, "divisor", "a divisor is not zero")
        return functions.power(base, exponent)


def _any_infinite(*values: Value) -> bool:
    return any(atoms.is_infinite(entry) for value in values for entry in entries(value))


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
