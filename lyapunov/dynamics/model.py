"""A model's equations as formulas, and the derivative of any functional along its solutions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Any

from lyapunov.algebra import atoms
from lyapunov.algebra.atoms import INFINITY, TIME, KernelUse
from lyapunov.algebra.calculus import Function, Substitution, chain_rule, derive, integrate, opened, partial, substitute
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.printing import Printer
from lyapunov.algebra.rational import ONE, STATE, ZERO, Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.evaluation import Evaluator
from lyapunov.dynamics.generations import NextGeneration
from lyapunov.dynamics.guards import Guard
from lyapunov.errors import Undecided
from lyapunov.language import syntax, walk

_TIMED = frozenset((STATE, TIME))


class Model:
    """`fixed` gives some symbols their values from the start. Kernels always stay abstract here.

    `rates` holds each state's right-hand side; for an age-structured state, a formula in `age`.
    """

    def __init__(self, audit: syntax.Audit, fixed: Mapping[str, syntax.Node] | None = None) -> None:
        self.audit, self.fixed, self.states = audit, fixed or {}, audit.states
        self.symbols = {name: atoms.declared(name, Range[domain.upper()]) for name, domain in audit.symbols.items()}
        self.age = atoms.symbol("_age", Range.NONNEGATIVE)  # not the symbol that a claim may put conditions on
        if audit.age:
            self.symbols[audit.age] = atoms.declared(audit.age, Range.NONNEGATIVE)
        self.aged = tuple(equation.state for equation in audit.equations if equation.boundary is not None)
        self.memo: dict[object, Any] = {}  # for what others derive from the model alone
        self.levels: dict[Rat, Rat] = {}
        self.unknowns: dict[Atom, Equilibrium] = {}  # the components of equilibria that are held as symbols
        self.parameters: frozenset[str] = frozenset()  # what equilibria and queries may depend on
        self.kernels = {name: KernelUse(name) for name in audit.kernels}
        self._equilibria: dict[str, Equilibrium] = {}
        self._read()
        if audit.kernels:
            self.kernels = self._kernel_uses()
            self._read()
        self.parameters = frozenset().union(*(value.free for value in self.formulas)) - {self.age}
        stated = [node for components in audit.equilibria.values() for node in components.values()]
        nodes = [node for part in (*audit.region, *stated) for node in walk(part, audit)]
        self.parameters |= {self.symbols[node.name] for node in nodes if isinstance(node, syntax.Symbol)}

    def _read(self) -> None:
        reader = Evaluator(self)
        ageing = Substitution({self.symbols[self.audit.age]: of_atom(self.age)} if self.audit.age else {})
        self.rates = {equation.state: ageing(reader.scalar(equation.rate)) for equation in self.audit.equations}
        self.boundaries = {e.state: reader.scalar(e.boundary) for e in self.audit.equations if e.boundary is not None}
        self.formulas = [*self.rates.values(), *self.boundaries.values()]
        self.guards: list[Guard] = [
            guard.map(ageing) for guard in dict.fromkeys(reader.guards) if guard.kind != "kernel"
        ]
        self.jumps = reader.jumps
        circular = any(not self.unknowns.keys().isdisjoint(value.free) for value in self.formulas)
        if reader.queries or (circular and not self.levels):
            raise Undecided("the equations may not mention their own equilibria")

    def _kernel_uses(self) -> dict[str, KernelUse]:
        found: dict[str, set[tuple[Rat, Rat] | None]] = {name: set() for name in self.kernels}
        for value in self.formulas:
            for name, ends in _kernel_ranges(value, {self.age: (ZERO, INFINITY)}):
                found[name].add(ends)
        return {
            name: KernelUse(name, () if None in ranges else tuple(sorted(filter(None, ranges), key=repr)))
            for name, ranges in found.items()
        }

    @cached_property
    def printer(self) -> Printer:
        audit = self.audit
        return Printer({*audit.symbols, *audit.kernels, *audit.definitions, *self.states}, age=audit.age or "a")

    @cached_property
    def region(self) -> list[Fact]:
        reader = Evaluator(self)
        facts = [fact for relation in self.audit.region for fact in reader.facts(relation)]
        if any(guard.kind in ("domain", "premise") for guard in reader.guards):
            raise Undecided("the region is not defined for all positive states")
        return facts

    @cached_property
    def is_ode(self) -> bool:
        readings = [atom for atom in nested_atoms(*self.formulas) if atom.kind in ("state", "profile")]
        return not self.aged and not any(atom.args[0] for atom in readings)

    @cached_property
    def has_infinite_memory(self) -> bool:
        integrals = [atom for atom in nested_atoms(*self.formulas) if atom.kind == "integral" and atoms.moves(atom)]
        return bool(self.aged) or any(atom.args[2] == INFINITY for atom in integrals)

    def require_autonomous(self) -> None:
        """Raise unless this is a retarded system with constant delays, a continuous right side and no explicit time."""
        if not self.states:
            raise Undecided("the audit has no equations")
        if self.jumps or any(atom.kind == "step" and atoms.moves(atom) for atom in nested_atoms(*self.formulas)):
            raise Undecided("the right-hand side jumps with the state")
        if any(TIME in value.free or not value.is_real for value in self.formulas):
            raise Undecided("the equations must be real, and must not depend on time explicitly")
        for atom in nested_atoms(*self.formulas):
            if atom.kind in ("state'", "profile'"):
                raise Undecided("a derivative on the right-hand side is not supported")
            lag = atom.args[0] if atom.kind in ("state", "profile") else ZERO
            if atoms.moves(lag) or not evident_sign(lag) <= Sign.NONNEGATIVE:
                raise Undecided("a delay must be nonnegative, and must not depend on the state")

    def present(self, name: str) -> Rat:
        """X(t), or X(t, a)."""
        return atoms.profile(name, of_atom(self.age)) if name in self.aged else atoms.state(name)

    @cached_property
    def losses(self) -> dict[str, Rat]:
        """For each age-structured state, the rate per head at which it is left."""
        found = {}
        for name in self.aged:
            found[name] = -self.rates[name] / self.present(name)
            if any(atom.kind == "profile" and self.age in atom.free for atom in nested_atoms(found[name])):
                raise Undecided(f"the transport equation of {name} is not of the form -(rate)*{name}(t, a)")
        return found

    @cached_property
    def renew(self) -> Substitution:
        """Replaces each X(t, 0) by its boundary condition."""
        inflows = {atoms.profile(name, ZERO).atoms[0]: value for name, value in self.boundaries.items()}
        once = Substitution(inflows)
        return Substitution({atom: once(value) for atom, value in inflows.items()})

    @cached_property
    def jacobian(self) -> Matrix:
        return [
            [partial(self.rates[row], atoms.state(column).atoms[0]) for column in self.states] for row in self.states
        ]

    def levelled(self, levels: Mapping[Rat, Rat]) -> Model:
        """The model in which divisors, such as a total population, are replaced by the values that they keep."""
        limit = copy(self)
        limit.levels = {
            form.factors()[1][0][0]: value * form.factors()[1][0][0] / form for form, value in levels.items()
        }
        limit.memo = {}
        limit._read()
        for name in ("losses", "renew", "jacobian"):
            vars(limit).pop(name, None)
        return limit

    def equilibrium(self, name: str) -> Equilibrium:
        if name not in self._equilibria:
            point = self._equilibria[name] = Equilibrium(self, name)
            self.unknowns |= dict.fromkeys(point.unknowns, point)
        return self._equilibria[name]

    @cached_property
    def generic_state(self) -> Equilibrium:
        """Any steady state, with an unknown for each component; for its equations."""
        return Equilibrium(self, "any steady state")

    @cached_property
    def next_generation(self) -> NextGeneration:
        return NextGeneration(self)

    def delayed(self, value: Rat, lag: Rat) -> Rat:
        """The value that the formula had `lag` ago."""
        if not lag:
            return value
        if any(atoms.tag(name) in value.free for name in self.aged):
            raise Undecided("past values of an age-structured state are not supported")

        def shifted(name: str) -> Function:
            return lambda own: atoms.state(name, own + lag)

        return Substitution({TIME: of_atom(TIME) - lag}, {name: shifted(name) for name in self.states})(value)

    def balanced(self, name: str, point: Equilibrium) -> Rat:
        """A right-hand side less its value at the equilibrium, which is 0, so that it vanishes there as it is written.

        That value is taken from the steady inflow if there is one, and else from the loss per head.
        """
        key = ("balanced", name, point.name)
        if key not in self.memo:
            rate, own = self.rates[name], atoms.state(name)
            try:
                inflow = substitute(rate, {own.atoms[0]: ZERO})
            except Undecided:
                inflow = ZERO
            fed = () in inflow.collect(atoms.moves) and not any(map(atoms.moves, inflow.denominators()))
            scale = own / point.values[name] if not fed and evident_sign(point.values[name]) is Sign.POSITIVE else ONE
            self.memo[key] = rate - point.at(rate) * scale
        return self.memo[key]

    def along(self, value: Rat, rest: Equilibrium | None = None, late: bool = False) -> Rat:
        """The time derivative along solutions. With `rest`, the equations are first `balanced` there.

        A history under an integral is moved by parts, so it need not be smooth. With `late`, the equations are
        applied to it instead, which is valid once the delays have passed.
        """

        def rate(name: str) -> Rat:
            return self.balanced(name, rest) if rest and name not in self.aged else self.rates[name]

        def derivative(inner: Rat) -> Rat:
            return derive(inner, rule, _TIMED)

        def rule(atom: Atom) -> Rat | None:
            if atom == TIME:
                return ONE
            if atom.kind == "integral":
                return transported(atom)
            if atom.kind not in ("state", "profile"):
                return None
            argument = atom.args[0]
            if atom.kind == "profile":
                ageing = atoms.slope(atom, argument) * (derivative(argument) - 1)
                return ageing + substitute(rate(atom.name), {self.age: argument})
            if not (speed := 1 - derivative(argument)):
                return ZERO
            if any(name.startswith("_") for name in argument.free) and not late:
                return -atoms.slope(atom, argument) * speed
            return self.delayed(rate(atom.name), argument) * speed

        def transported(atom: Atom) -> Rat:
            """Adds the integral of dh/ds and takes away h at the ends. That is 0, and cancels the slopes."""
            body, variable, low, high = opened(atom)
            change = derivative(body)
            if not any(own.kind in ("state'", "profile'") and variable in own.free for own in change.atoms):
                return chain_rule(atom, derivative)
            try:
                change += partial(body, variable)
            except Undecided:
                return chain_rule(atom, derivative)
            result = integrate(change, variable, low, high) + substitute(body, {variable: low}) * (1 - derivative(low))
            if high != INFINITY:  # at infinity the integrand is 0, by the language's convention
                result -= substitute(body, {variable: high}) * (1 - derivative(high))
            return result

        return derivative(value)


def _kernel_ranges(value: Rat, spans: dict[Atom, tuple[Rat, Rat]]) -> Iterator[tuple[str, tuple[Rat, Rat] | None]]:
    """Each use of a kernel with the range of its argument, or None where that is not plain."""
    for atom in value.atoms:
        if atom.kind == "kernel":
            variable = atom.args[0].atom
            yield atom.detail.name, None if variable is None else spans.get(variable)
        elif atom.kind == "integral":
            ends = [spans[end.atom][k] if end.atom in spans else end for k, end in enumerate(atom.args[1:])]
            plain = all(spans.keys().isdisjoint(end.free) and not atoms.moves(end) for end in ends)
            ordered = ends[1] == INFINITY or evident_sign(ends[1] - ends[0]) is Sign.POSITIVE
            inner = spans | {atom.detail: (ends[0], ends[1])} if plain and ordered else spans
            yield from _kernel_ranges(atom.args[0], inner)
        else:
            for argument in atom.args:
                yield from _kernel_ranges(argument, spans)
