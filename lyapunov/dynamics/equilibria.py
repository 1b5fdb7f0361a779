"""Equilibria as unknowns with equations. Only the disease-free state is solved for, and only where that is linear."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from lyapunov.algebra import atoms, functions
from lyapunov.algebra.calculus import Function, Substitution, integrate, substitute
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, nested_atoms, of_atom, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign, sign_of
from lyapunov.dynamics.evaluation import Evaluator
from lyapunov.dynamics.guards import premises, vanishing_bases
from lyapunov.dynamics.linearisation import Linearisation
from lyapunov.errors import Undecided

if TYPE_CHECKING:
    from lyapunov.dynamics.model import Model


class Equilibrium:
    """All the equilibria of one name: `values`, for any `unknowns` that meet `equations` and `conditions`.

    The value of an age-structured state is its boundary value, and its profile is that times its `survival`.
    """

    def __init__(self, model: Model, name: str) -> None:
        model.require_autonomous()
        self.model, self.name = model, name
        reader = Evaluator(model)
        stated = {state: reader.scalar(node) for state, node in model.audit.equilibria.get(name, {}).items()}
        if any(map(atoms.moves, stated.values())):
            raise Undecided(f"the components that name {name} may not depend on states")
        if name == "DFE":
            stated = dict.fromkeys(model.audit.infected, ZERO) | stated
        stated = {state: inflow for state, inflow in model.boundaries.items() if not atoms.moves(inflow)} | stated
        range_ = Range.NONNEGATIVE if name == "DFE" else Range.POSITIVE
        self._open = {state: atoms.symbol(self.spell(state), range_) for state in model.states if state not in stated}
        self._settle({state: stated.get(state, ZERO) for state in model.states} | self._opened())
        if name == "DFE":
            self._solve_linear()
            if name in model.audit.equilibria and self._open:
                positive = {state: atoms.symbol(atom.name) for state, atom in self._open.items()}
                self._move({self._open[state]: of_atom(atom) for state, atom in positive.items()})
                self._open = positive
                self._solve_linear()
        self.unknowns = list(self._open.values())
        self._guards = reader.guards + model.guards
        self._require_faithful()

    def _require_faithful(self) -> None:
        """Raise unless the formulas of the rates are right at every point that the unknowns can describe."""
        doubts = [guard.map(self.at) for guard in premises(self.model.guards) if atoms.moves(guard.fact.value)]
        if any(evident_sign(value) is not Sign.POSITIVE for value in self.values.values()):
            doubts += [guard for rate in self.model.formulas for guard in vanishing_bases(rate, self.at)]
        for guard in doubts:
            if not sign_of(guard.fact.value) <= guard.fact.sign:
                raise Undecided(f"it was not shown that {guard.what} at {self.name}")

    def spell(self, state: str) -> str:
        """The component in the audit language."""
        audit, aged = self.model.audit, state in self.model.aged
        short = f"{state}_star"
        if self.name == "EE" and short not in {*audit.symbols, *audit.definitions, *audit.states, *audit.kernels}:
            return f"{short}(0)" if aged else short
        return f"at({state}{'(t, 0)' if aged else ''}, {self.name})"

    def _opened(self) -> dict[str, Rat]:
        return {state: of_atom(atom) for state, atom in self._open.items()}

    def _settle(self, values: dict[str, Rat]) -> None:
        model = self.model
        self.values = values
        self.survival: dict[str, Rat] = {}
        entered: set[str] = set()

        def profile(state: str, age: Rat) -> Rat:
            if not values[state]:
                return ZERO
            return values[state] * substitute(survival(state), {model.age: age})

        def survival(state: str) -> Rat:
            if state not in self.survival:
                if state in entered:
                    raise Undecided(f"the profile of {state} depends on itself, and has no closed form")
                entered.add(state)
                loss = Substitution(functions=constant)(model.losses[state])
                self.survival[state] = functions.exp(-integrate(loss, model.age, ZERO, of_atom(model.age)))
            return self.survival[state]

        def at_rest(state: str) -> Function:
            return lambda argument: profile(state, argument) if state in model.aged else values[state]

        constant = {state: at_rest(state) for state in values}
        for state in model.aged:
            survival(state)
        self.at = Substitution(functions=constant)
        self.residuals = {
            state: self.at(model.boundaries[state]) - value if state in model.aged else self.at(model.rates[state])
            for state, value in values.items()
        }
        self.equations = [residual for residual in self.residuals.values() if residual]

    def _move(self, images: dict[Atom, Rat]) -> None:
        self._settle({state: substitute(value, images) for state, value in self.values.items()})

    def _solve_linear(self) -> None:
        while True:
            steps = map(self._linear_step, sorted(self.equations, key=lambda equation: len(equation.num)))
            if (found := next(filter(None, steps), None)) is None:
                return
            self._move({self._open.pop(found[0]): found[1]})

    def _linear_step(self, equation: Rat) -> tuple[str, Rat] | None:
        if len(equation.num) > 1:
            for factor, power in equation.factors()[1]:
                if evident_sign(factor) is Sign.POSITIVE:
                    equation = equation / factor**power
        for state, atom in self._open.items():
            line = equation.numerator.linear(atom)
            if line and atom not in line[0].free | line[1].free and sign_of(line[0]) <= Sign.NONZERO:
                value = -line[1] / line[0]
                if atom.range != Range.POSITIVE or sign_of(value) is Sign.POSITIVE:
                    return state, value
        return None

    @cached_property
    def conditions(self) -> list[Fact]:
        """The point has the right signs, lies in the closed region, and the right-hand sides have values there."""
        model, named = self.model, self.model.audit.equilibria.get(self.name, {})
        facts = [
            Fact(value, Sign.NONNEGATIVE if self.name == "DFE" or state in named else Sign.POSITIVE)
            for state, value in self.values.items()
        ]
        facts += [fact.closure().map(self.at) for fact in model.region if fact.sign is not Sign.NONZERO]
        facts += [Fact(self.at(d), Sign.NONZERO) for rate in model.formulas for d in rate.denominators()]
        domains = [guard.fact for guard in self._guards if guard.kind == "domain" and not guard.spans]
        facts += [fact.map(self.at) for fact in domains if model.age not in fact.value.free]
        return [fact for fact in dict.fromkeys(facts) if not evident_sign(fact.value) <= fact.sign]

    @cached_property
    def balances(self) -> list[Rat]:
        """Sums of the equations over each population that divides a rate: transfers within it cancel."""
        model = self.model
        sums = {d for rate in model.formulas for d in rate.denominators() if len(d.num) > 1 and () not in d.num}
        groups = {tuple(state for state in model.states if atoms.tag(state) in d.free) for d in sums}
        found = (total(self.residuals[state] for state in group) for group in sorted(groups) if len(group) > 1)
        return [balance for balance in found if balance]

    @property
    def facts(self) -> list[Fact]:
        return [Fact(equation, Sign.ZERO) for equation in self.balances + self.equations] + self.conditions

    @cached_property
    def identities(self) -> list[Fact]:
        """Everyone who enters an age class leaves it, if the rate of leaving has a positive part that is constant."""
        model, found = self.model, []
        for state in model.aged:
            loss = self.at(model.losses[state])
            steady = loss.collect(lambda atom: model.age in atom.free).get((), ZERO)
            constant = model.age not in steady.free and evident_sign(steady) is Sign.POSITIVE
            if constant and evident_sign(loss - steady) <= Sign.NONNEGATIVE:
                leaving = integrate(loss * self.survival[state], model.age, ZERO, atoms.INFINITY)
                found += [Fact(leaving - 1, Sign.ZERO)] if leaving != 1 else []
        return found

    def profile(self, state: str) -> Rat:
        """The state's value at the equilibrium, as a formula in the age if it has one."""
        return self.values[state] * self.survival[state] if state in self.survival else self.values[state]

    @cached_property
    def linearisation(self) -> Linearisation:
        for atom in nested_atoms(*self.model.formulas):
            if atom.kind in ("sqrt", "ln") and atoms.moves(atom) and not sign_of(self.at(atom.args[0])) <= Sign.NONZERO:
                raise Undecided(f"the right-hand side may not be differentiable at {self.name}")
        return Linearisation(self)
