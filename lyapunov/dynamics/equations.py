"""A model's equations and region, as formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias

from lyapunov.algebra import atoms, calculus, functions
from lyapunov.algebra.atoms import INFINITY, TIME, KernelUse, depends_on_state
from lyapunov.algebra.calculus import Function, Substitution, integrate, substitute
from lyapunov.algebra.facts import Fact, Sign
from lyapunov.algebra.kinds import kind_of
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, Undefined, nested_atoms, of_atom, total
from lyapunov.algebra.signs import evident_sign, sign_of
from lyapunov.dynamics.classes import ODE, SIGNED_ODE, ModelClass, classify
from lyapunov.dynamics.evaluation import Evaluator, Naming
from lyapunov.dynamics.guards import Guard, Guarded, domain, joined, unevident
from lyapunov.dynamics.shapes import described, plain_facts
from lyapunov.dynamics.universals import Universal
from lyapunov.dynamics.vocabulary import Vocabulary
from lyapunov.errors import Undecided
from lyapunov.language import syntax, walk

Reading: TypeAlias = Callable[..., Evaluator]
Oracle: TypeAlias = Callable[[Fact, Sequence[Fact]], bool]


def _is_evident(fact: Fact, given: Sequence[Fact]) -> bool:
    return not unevident(domain(fact.value)) and sign_of(fact.value) <= fact.sign


class Equations(Vocabulary):
    """`rates` holds each state's right-hand side; for an age-structured state, a formula in `age`.

    `follows(fact, given)` says whether a fact is shown by what is assumed of the parameters, and the given facts.
    """

    def __init__(
        self,
        audit: syntax.Audit,
        evaluator: Reading,
        example: syntax.Example | None = None,
        follows: Oracle = _is_evident,
    ) -> None:
        super().__init__(audit, example)
        self.follows, self._evaluator, self._busy = follows, evaluator, False
        self.laws: list[Universal] = []  # what follows from the hypotheses on the unknown functions
        if self.functions:
            facts = plain_facts(self.reader(":forall"))
            for name, bare in self.functions.items():
                self.functions[name], laws = described(bare, facts)
                self.laws += laws
        if self.kernels:
            self.kernels = self._kernel_uses()
            del self.written, self.rates, self.boundaries, self.formulas

    def reader(self, owner: str = ":model") -> Evaluator:
        return self._evaluator(self, naming=Naming(owner))

    @cached_property
    def written(self) -> Guarded[tuple[dict[str, Rat], dict[str, Rat]]]:
        if self._busy:
            raise Undecided("the equations may not mention their own equilibria or derivatives")
        self._busy, reader, equations = True, self.reader(), self.audit.equations
        try:
            rates = {equation.state: reader.read_scalar(equation.rate) for equation in equations}
            inflows = {
                equation.state: reader.read_scalar(equation.boundary) for equation in equations if equation.boundary
            }
        finally:
            self._busy = False
        if any(isinstance(node, syntax.Query) for e in equations for node in walk(e.boundary or e.rate, self.audit)):
            raise Undecided("the equations may not mention their own equilibria or derivatives")
        ageing = Substitution({self.symbols[self.audit.age]: of_atom(self.age)} if self.audit.age else {})
        parts: list[Guarded[Any]] = [*(rate.moved(None, ageing) for rate in rates.values()), *inflows.values()]
        sides = {n: ageing(rate.unchecked) for n, rate in rates.items()}, {n: b.unchecked for n, b in inflows.items()}
        return joined(sides, parts)

    @cached_property
    def rates(self) -> dict[str, Rat]:
        return self.written.unchecked[0]

    @cached_property
    def boundaries(self) -> dict[str, Rat]:
        return self.written.unchecked[1]

    @cached_property
    def formulas(self) -> list[Rat]:
        return [*self.rates.values(), *self.boundaries.values()]

    @cached_property
    def guards(self) -> tuple[Guard, ...]:
        """Those of the formulas. Kernels are nonnegative wherever the model reads them, until `at` moves a range."""
        return tuple(guard for guard in self.written.guards if guard.kind != "kernel" or self.base is not self)

    @cached_property
    def memory(self) -> tuple[Guard, ...]:
        """That memory fades: each endless integral converges on bounded histories, and on profiles that survive."""

        def at_rest(name: str, argument: Rat) -> Rat:
            if name not in self.aged:  # each reading has a size of its own, so that none cancels another
                return of_atom(atoms.symbol(f"the size of {name} at {argument.key}", Range.NONNEGATIVE))
            size = of_atom(atoms.symbol(f"the size of {name}"))
            loss = total(term for term in self.losses[name].terms() if not depends_on_state(term))
            return size * substitute(
                functions.exp(-integrate(loss, self.age, ZERO, of_atom(self.age))), {self.age: argument}
            )

        resting = Substitution(functions={name: partial(at_rest, name) for name in self.states})
        endless = (guard for guard in self.written.guards if guard.kind == "convergent")
        try:
            return unevident(replace(guard.map(resting), what="the model's memory fades") for guard in endless)
        except Undefined:
            raise Undecided("the model's memory does not fade: an integral diverges at a steady state") from None

    def _kernel_uses(self) -> dict[str, KernelUse]:
        found: dict[str, set[tuple[Rat, Rat] | None]] = {name: set() for name in self.kernels}
        for value in self.formulas:
            for name, ends in _kernel_ranges(value, {self.age: (ZERO, INFINITY)}):
                found[name].add(ends)
        return {
            name: KernelUse(name, () if None in ranges else tuple(sorted(filter(None, ranges), key=repr)))
            for name, ranges in found.items()
        }

    def read_region(self, relations: Iterable[syntax.Relation]) -> Guarded[list[Fact]]:
        parts = list(map(self.reader(":region").read_relation, relations))
        whole = joined([fact for part in parts for fact in part.unchecked], parts)
        if any(guard.kind not in ("divisor", "convergent") for guard in whole.guards):
            raise Undecided("the region is not defined for all positive states")
        if any(depends_on_state(own) and sign_of(own) is not Sign.UNKNOWN for own in whole.marked("step")):
            raise Undecided("a face of the region jumps where a state is 0")
        return whole

    @cached_property
    def guarded_region(self) -> Guarded[list[Fact]]:
        region = self.read_region(self.audit.region)
        for name in sorted(region.equilibria):  # else there is a region for each choice, or none
            if not self.is_definite(name):
                cause = f"the region speaks of {name}, which is not shown to be one point that always exists"
                raise Undecided(f"{cause}; write that bound in the parameters")
        return region

    def is_definite(self, equilibrium: str) -> bool:
        return False

    @property
    def region(self) -> list[Fact]:
        return self.guarded_region.unchecked

    @cached_property
    def model_class(self) -> ModelClass:
        return classify(self.formulas, bool(self.aged), bool(self.signed))

    @property
    def is_ode(self) -> bool:
        return self.model_class in (ODE, SIGNED_ODE)

    def inflow(self, name: str) -> Rat:
        """The right-hand side of a state's equation; for an age-structured state, its boundary value."""
        return self.boundaries.get(name, self.rates[name])

    @property
    def clocks(self) -> list[Atom]:
        """The time and the age."""
        return [TIME, self.age, *([self.symbols[self.audit.age]] if self.audit.age else [])]

    def require_autonomous(self) -> None:
        """Raise unless this is a retarded system with constant delays, a continuous right side and no explicit time."""
        if not self.states:
            raise Undecided("the audit has no equations")
        if self.written.marks_states("step"):
            raise Undecided("the right-hand side jumps with the state")
        if any(TIME in value.free or not value.is_real for value in self.formulas):
            raise Undecided("the equations must be real, and must not depend on time explicitly")
        if any(not self.inflow(name).free.isdisjoint(self.clocks) for name in self.states):
            raise Undecided("the age stands outside an integral in an equation that has no age")
        for atom in nested_atoms(*self.formulas):
            if kind_of(atom).is_slope:
                raise Undecided("a derivative on the right-hand side is not supported")
            if atom.kind == "function" and atom.detail.by and depends_on_state(atom):
                raise Undecided(f"the equations hold a derivative of {atom.detail.name}, and so may not be smooth")
            lag = atom.args[0] if kind_of(atom).reads_state else ZERO
            if atoms.depends_on_state(lag) or not evident_sign(lag) <= Sign.NONNEGATIVE:
                raise Undecided("a delay must be nonnegative, and must not depend on the state")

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
    def apply_boundary_conditions(self) -> Substitution:
        """Replaces each X(t, 0) by its boundary condition."""
        inflows = {atoms.profile(name, ZERO).atoms[0]: value for name, value in self.boundaries.items()}
        once = Substitution(inflows)
        return Substitution({atom: once(value) for atom, value in inflows.items()})

    @cached_property
    def jacobian(self) -> Matrix:
        return [
            [calculus.partial(self.rates[row], self.state(column).atoms[0]) for column in self.states]
            for row in self.states
        ]

    def delayed(self, value: Rat, lag: Rat) -> Rat:
        """The value that the formula had `lag` ago."""
        if not lag:
            return value
        if any(atoms.tag(name) in value.free for name in self.aged):
            raise Undecided("past values of an age-structured state are not supported")

        def shifted(name: str) -> Function:
            return lambda own: self.state(name, own + lag)

        return Substitution({TIME: of_atom(TIME) - lag}, {name: shifted(name) for name in self.states})(value)


def require_continuous(faces: Iterable[Fact]) -> None:
    """A set has the closure and the interior that its inequalities suggest only if their sides are continuous."""
    for atom in nested_atoms(*(face.value for face in faces)):
        if atom == TIME or (atom.kind in ("step", "kernel") and depends_on_state(atom)):
            raise Undecided("the set depends on time" if atom == TIME else "a face of the set jumps with the state")


def _kernel_ranges(value: Rat, spans: dict[Atom, tuple[Rat, Rat]]) -> Iterator[tuple[str, tuple[Rat, Rat] | None]]:
    """Each use of a kernel with the range of its argument, or None where that is not plain."""
    for atom in value.atoms:
        if atom.kind == "kernel":
            variable = atom.args[0].atom
            yield atom.detail.name, None if variable is None else spans.get(variable)
        elif atom.kind == "integral":
            ends = [spans[end.atom][k] if end.atom in spans else end for k, end in enumerate(atom.args[1:])]
            plain = all(spans.keys().isdisjoint(end.free) and not atoms.depends_on_state(end) for end in ends)
            ordered = ends[1] == INFINITY or evident_sign(ends[1] - ends[0]) is Sign.POSITIVE
            low, high = (spans[end.atom][1 - k] if end.atom in spans else end for k, end in enumerate(atom.args[1:]))
            if high != INFINITY and sum(end.atom in spans for end in atom.args[1:]) == 1:  # the ends must not cross
                ordered = ordered and evident_sign(high - low) <= Sign.NONNEGATIVE
            inner = spans | {atom.detail: (ends[0], ends[1])} if plain and ordered else spans
            yield from _kernel_ranges(atom.args[0], inner)
        else:
            for argument in atom.args:
                yield from _kernel_ranges(argument, spans)


def is_pointwise(value: Rat) -> bool:
    """Whether the formula reads states at the present time only, and no age profile."""
    return all(atom.kind == "state" and not atom.args[0] for atom in nested_atoms(value) if kind_of(atom).reads_state)
