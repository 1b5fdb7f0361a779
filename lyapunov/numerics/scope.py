"""The interpreter: the value of a syntax tree at a point, in a world of states."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.language.trees import NOW
from lyapunov.numerics import matrices, quadrature
from lyapunov.numerics.arithmetic import (
    Dual,
    Inconclusive,
    Value,
    new_tag,
    primal,
    rounded,
    seeded,
    slope_of,
    where,
    without,
)
from lyapunov.numerics.trees import mentions
from lyapunov.numerics.worlds import Flow, Nowhere, Replaced, World

if TYPE_CHECKING:
    from lyapunov.numerics.point import Point


@dataclass(slots=True)
class Scope:
    """Everything that a tree's value depends on.

    `symbols` overrides symbols that the model does not hold. `choice` says which equilibrium each name means.
    `depth` counts the array axes in use. `known` remembers definitions, and is shared only by scopes that differ
    in bound variables and depth.
    """

    point: Point
    world: World = field(default_factory=Nowhere)
    time: Value = 0.0
    symbols: Mapping[str, Value] = field(default_factory=dict)
    choice: Mapping[str, int] = field(default_factory=dict)
    bound: Mapping[str, Value] = field(default_factory=dict)
    depth: int = 1
    known: dict[str, Value] = field(default_factory=dict)

    def value(self, node: s.Node) -> Value:
        """The value of a tree; a matrix is a list of rows."""
        return _RULES[type(node)](self, node)

    def binding(self, bound: Mapping[str, Value]) -> Scope:
        return Scope(self.point, self.world, self.time, self.symbols, self.choice, bound, self.depth, self.known)

    def deeper(self, depth: int) -> Scope:
        return Scope(self.point, self.world, self.time, self.symbols, self.choice, self.bound, depth, self.known)

    def moved(self, world: World, time: Value = None) -> Scope:
        time = self.time if time is None else time
        return Scope(self.point, world, time, self.symbols, self.choice, self.bound, self.depth)

    def at_point(self, point: Point) -> Scope:
        return Scope(point, self.world, self.time, self.symbols, self.choice, self.bound, self.depth)

    def at_age(self, age: Value, depth: int) -> Scope:
        name = self.point.model.audit.age or ""
        return Scope(self.point, self.world, self.time, {**self.symbols, name: age}, self.choice, {name: age}, depth)

    def setting(self, target: s.Node, value: Value) -> Scope:
        """This scope with a symbol, a bound variable or a present state replaced."""
        match target:
            case s.Bound(name):
                return self.binding({**self.bound, name: value})
            case s.Symbol(name) if name in self.point.parameters:
                return self.at_point(self.point.changed(values={name: value}))
            case s.Symbol(name):
                symbols = {**self.symbols, name: value}
                return Scope(self.point, self.world, self.time, symbols, self.choice, self.bound, self.depth)
            case s.State(name, _, None):
                return self.moved(Replaced(self.world, name, self.time, value))
        raise Inconclusive("a substitution for an age profile")

    def along(self, node: s.Node) -> Value:
        """The derivative along solutions."""
        tag = new_tag()
        moving = self.moved(Flow(self, tag), seeded(tag, self.time)).value(node)
        return matrices.entrywise(lambda entry: slope_of(tag, entry), moving)

    def below(self, x: Value) -> np.ndarray:
        """Where x < 0. An integral that is looking for the kinks of its integrand hears of this one."""
        if self.point.run.switches is not None:
            self.point.run.switches.append(x)
        return self.point.arithmetic.negative(x)

    def integral(
        self, integrand: Callable[[Value, Scope], Value], low: Value, high: Value, both_ends: bool = False
    ) -> Value:
        """An integral, split at the kinks and jumps whose place is affine in the variable."""
        arithmetic, inner = self.point.arithmetic, self.deeper(self.depth + 1)
        self.point.run.check_time()
        if _infinite(low):
            if _infinite(high):
                return self.integral(integrand, 0.0, high) - self.integral(integrand, 0.0, low)
            return -self.integral(integrand, high, low)
        direction = _infinite(high)

        def function(x: Value) -> Value:
            self.point.run.work += 20 + np.size(primal(x)) / 50
            return integrand(x, inner)

        edges = [low, *self._cuts(integrand, low, high)] if self.point.run.piecewise else [low]
        total: Value = 0.0
        if direction:
            total = direction * quadrature.to_infinity(arithmetic, function, edges[-1], direction, self.depth)
        else:
            edges.append(high)
        for start, end in itertools.pairwise(edges):
            if both_ends and np.abs(rounded(end - start)).max() > 6:
                middle = (start + end) / 2
                total = total - quadrature.finite(arithmetic, function, end, middle, self.depth)
                end = middle
            total = total + quadrature.finite(arithmetic, function, start, end, self.depth)
        return total

    def _cuts(self, integrand: Callable[[Value, Scope], Value], low: Value, high: Value) -> list[Value]:
        run, tag, direction = self.point.run, new_tag(), _infinite(high)
        probe = low + 0.618 * (direction or high - low)
        outer, run.switches = run.switches, []
        try:
            integrand(seeded(tag, probe), self)
            switches = run.switches
        finally:
            run.switches = outer
        side = direction or np.where(rounded(high - low) < 0, -1.0, 1.0)
        cuts: list[Value] = []
        seen: list[np.ndarray] = []
        for switch in switches:
            gradient = slope_of(tag, switch)
            if rounded(switch).ndim > self.depth or not np.all(rounded(gradient)):
                continue
            cut = probe - without(tag, switch) / gradient
            if any(np.allclose(rounded(cut), other, rtol=1e-12, atol=1e-14) for other in seen):
                continue
            seen.append(rounded(cut))
            early = self.below((cut - low) * side)
            late = np.False_ if direction else self.below((high - cut) * side)
            if not np.all(early | late):
                cuts.append(where(early, low, cut if direction else where(late, high, cut)))
        if len(cuts) > 24:
            raise Inconclusive("an integrand has too many kinks")
        for i, j in itertools.combinations(range(len(cuts)), 2):
            swap = self.point.arithmetic.negative((cuts[j] - cuts[i]) * side)
            cuts[i], cuts[j] = where(swap, cuts[j], cuts[i]), where(swap, cuts[i], cuts[j])
        return cuts


def _infinite(x: Value) -> int:
    """1 for +inf, -1 for -inf, else 0."""
    array = rounded(x)
    return int(np.sign(array.real.flat[0])) if array.size == 1 and np.isinf(array).all() else 0


def _constant(scope: Scope, node: s.Constant) -> Value:
    if node.name == "t":
        return scope.time
    arithmetic = scope.point.arithmetic
    return arithmetic.pi() if node.name == "pi" else arithmetic.number(1j if node.name == "1j" else np.inf)


def _symbol(scope: Scope, node: s.Symbol) -> Value:
    return scope.symbols[node.name] if node.name in scope.symbols else scope.point.values[node.name]


def _state(scope: Scope, node: s.State) -> Value:
    time = scope.time if node.time is None else scope.value(node.time)
    return scope.world.value(node.name, time, None if node.age is None else scope.value(node.age), scope.depth)


def _kernel(scope: Scope, node: s.Kernel) -> Value:
    point, argument = scope.point, scope.value(node.argument)
    definition = point.kernels[node.name]
    value = scope.binding({definition.arguments[0]: argument}).value(definition.body)
    if node.name in point.values:
        value = value * point.values[node.name]
    if node.name in point.tilts:
        value = value * (1 + point.tilts[node.name] / (1 + argument * argument))
    return value


def _defined(scope: Scope, node: s.Defined) -> Value:
    definition = scope.point.model.audit.definitions[node.name]
    if node.arguments:
        scope.point.run.check_time()
        arguments = map(scope.value, node.arguments)
        return scope.binding(dict(zip(definition.arguments, arguments, strict=True))).value(definition.body)
    if node.name not in scope.known:
        value = scope.value(definition.body)
        scope.known[node.name] = value + scope.point.shifts[node.name] if node.name in scope.point.shifts else value
    return scope.known[node.name]


def _integral(scope: Scope, node: s.Integral) -> Value:
    def integrand(x: Value, inner: Scope) -> Value:
        return inner.binding({**scope.bound, node.variable: x}).value(node.body)

    return scope.integral(integrand, scope.value(node.low), scope.value(node.high))


def _at(scope: Scope, node: s.At) -> Value:
    # A later substitution acts on what the earlier ones leave, so it is the outer one.
    if not node.steps:
        return scope.value(node.body)
    step, rest = node.steps[-1], s.At(node.body, node.steps[:-1])
    if isinstance(step, str):
        return _at(scope.moved(scope.point.world_at(step, scope.choice)), rest)
    target, value = step[0], scope.value(step[1])
    if direction := _infinite(value):
        inner = scope.deeper(scope.depth + 1)
        return quadrature.limit(
            scope.point.arithmetic, lambda x: _at(inner.setting(target, x), rest), direction, scope.depth
        )
    return _at(scope.setting(target, value), rest)


def _diff(scope: Scope, body: s.Node, target: s.Node) -> Value:
    if target == NOW:
        return scope.along(body)
    if isinstance(target, s.Defined):
        return _diff_by_definition(scope, body, target)
    if isinstance(target, s.Symbol) and target.name in scope.point.inside_kernels:
        scope.point.run.doubt = f"a kernel is written in terms of {target.name}, by which the claim differentiates"
    tag = new_tag()
    moving = scope.setting(target, seeded(tag, scope.value(target))).value(body)
    return matrices.entrywise(lambda entry: slope_of(tag, entry), moving)


def _diff_by_definition(scope: Scope, body: s.Node, target: s.Defined) -> Value:
    """Vary what the definition is made of. If `body` sees only the defined value, every way gives one ratio."""
    point, tag = scope.point, new_tag()
    e = Dual(tag, 0.0, 1.0)
    used = mentions(point.model.audit, target)
    if used.kernels:
        name = min(used.kernels)
        scaled = point.changed(values={name: (1 + e) * point.values.get(name, 1.0)})
        variations = [scope.at_point(scaled), scope.at_point(point.changed(tilts={name: e}))]
    else:
        variations = [scope.setting(x, scope.value(x) + e) for x in map(s.Symbol, sorted(used.symbols))]
    ratios = [slope_of(tag, varied.value(body)) / slope_of(tag, varied.value(target)) for varied in variations]
    consistent = bool(ratios) and all(np.allclose(rounded(r), rounded(ratios[0]), 1e-7, 0) for r in ratios[1:])
    if not consistent or (used.kernels and not isinstance(point.model.audit.definitions[target.name].body, s.Integral)):
        point.run.doubt = f"the value of {target.name} may occur where its name does not"
    if consistent:
        return ratios[0]
    return slope_of(tag, scope.at_point(point.changed(shifts={target.name: e})).value(body))


def _power(scope: Scope, base: Value, exponent: Value) -> Value:
    arithmetic = scope.point.arithmetic
    if type(base) is not list:
        return arithmetic.power(base, exponent)
    count = int(rounded(exponent).item())
    factor = base if count >= 0 else matrices.inverse(arithmetic, base)
    return reduce(matrices.multiply, [factor] * abs(count), matrices.diagonal([1.0] * len(base)))


def _apply(scope: Scope, node: s.Apply) -> Value:
    name = node.function
    scope.point.run.work += len(node.arguments)
    if name == "*":
        return reduce(matrices.multiply, map(scope.value, node.arguments))
    if name == "+":
        return reduce(matrices.add, map(scope.value, node.arguments))
    if name == "'":
        return scope.along(node.arguments[0])
    if name == "diff":
        return _diff(scope, *node.arguments)
    x = [scope.value(argument) for argument in node.arguments]
    arithmetic = scope.point.arithmetic
    match name:
        case "neg":
            return matrices.entrywise(lambda entry: -entry, x[0])
        case "/":
            return matrices.entrywise(lambda entry: entry / x[1], x[0])
        case "^":
            return _power(scope, *x)
        case "abs":
            scope.below(x[0])
            return arithmetic.absolute(x[0])
        case "min":
            return reduce(lambda a, b: where(scope.below(b - a), b, a), x)
        case "max":
            return reduce(lambda a, b: where(scope.below(a - b), b, a), x)
        case "step":
            return arithmetic.number(np.where(scope.below(x[0]), 0.0, 1.0))
        case "R0":
            return scope.point.reproduction_number(scope.choice)
        case "jacobian":
            return scope.point.jacobian(scope)
        case "diag":
            return matrices.diagonal(x)
        case "det":
            return matrices.determinant(arithmetic, x[0])
        case "inverse":
            return matrices.inverse(arithmetic, x[0])
        case "trace":
            return sum(row[i] for i, row in enumerate(x[0]))
        case "transpose":
            return matrices.transpose(x[0])
        case "compound":
            return matrices.compound(x[0])
    return matrices.entrywise(lambda entry: arithmetic.apply(name, entry), x[0])


def _linear_forms(scope: Scope, node: s.Node, names: tuple[str, ...]) -> matrices.Rows:
    """Linear forms in `names` whose maximum is the tree. The bound variables are dual numbers or constants."""
    match node:
        case s.Apply("max", arguments):
            return [form for argument in arguments for form in _linear_forms(scope, argument, names)]
        case s.Apply("abs", (argument,)):
            forms = _linear_forms(scope, argument, names)
            return forms + matrices.multiply(-1.0, forms)
        case s.Apply("+", arguments):
            choices = [_linear_forms(scope, argument, names) for argument in arguments]
            if np.prod([float(len(choice)) for choice in choices]) > 4096:
                raise Inconclusive("the norm has too many facets")
            return [list(map(sum, zip(*picked, strict=True))) for picked in itertools.product(*choices)]
        case s.Apply("*" | "/" as function, arguments):
            zero = scope.binding(dict.fromkeys(names, scope.point.arithmetic.number(0.0)))
            for index, argument in enumerate(arguments):
                if not np.any(rounded(zero.value(argument))):
                    others = (*arguments[:index], s.Bound(""), *arguments[index + 1 :])
                    factor = scope.binding({"": scope.point.arithmetic.number(1.0)}).value(s.Apply(function, others))
                    return matrices.multiply(factor, _linear_forms(scope, argument, names))
        case s.Defined():
            raise Inconclusive("a norm that is built from other definitions")
    number = scope.point.arithmetic.number
    return [[scope.binding({x: number(float(x == name)) for x in names}).value(node) for name in names]]


def _measure(scope: Scope, node: s.Measure) -> Value:
    matrix, arithmetic = scope.value(node.matrix), scope.point.arithmetic
    if node.norm in ("1", "inf"):
        return matrices.row_measure(arithmetic, matrix if node.norm == "inf" else matrices.transpose(matrix))
    norm = scope.point.model.audit.definitions[node.norm]
    return matrices.polyhedral_measure(arithmetic, matrix, _linear_forms(scope, norm.body, norm.arguments))


_RULES: dict[type, Callable[[Scope, Any], Value]] = {
    s.Number: lambda scope, node: scope.point.arithmetic.number(node.value),
    s.Constant: _constant,
    s.Symbol: _symbol,
    s.Bound: lambda scope, node: scope.bound[node.name],
    s.State: _state,
    s.Kernel: _kernel,
    s.Defined: _defined,
    s.Apply: _apply,
    s.Integral: _integral,
    s.At: _at,
    s.Matrix: lambda scope, node: [[scope.value(entry) for entry in row] for row in node.rows],
    s.Entry: lambda scope, node: scope.value(node.matrix)[node.row - 1][node.column - 1],
    s.Query: lambda scope, node: scope.point.answer(node, scope),
    s.Measure: _measure,
}
