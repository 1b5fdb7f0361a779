"""A model: its equations, and what is derived from them, such as the derivative of a functional along solutions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import Any

from lyapunov.algebra import atoms
from lyapunov.algebra.atoms import INFINITY, TIME
from lyapunov.algebra.calculus import chain_rule, derive, integrate, opened, partial, substitute
from lyapunov.algebra.facts import Sign
from lyapunov.algebra.kinds import kind_of
from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.rational import ONE, STATE, ZERO, Rat
from lyapunov.algebra.signs import evident_sign
from lyapunov.dynamics.equations import Equations
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.generations import NextGeneration
from lyapunov.dynamics.vocabulary import Changes
from lyapunov.errors import Undecided
from lyapunov.language import syntax
from lyapunov.language.trees import is_circular

_TIMED = frozenset((STATE, TIME))


class Model(Equations):
    @cached_property
    def memo(self) -> dict[object, Any]:
        """For what is derived from the model alone."""
        return {}

    @cached_property
    def _equilibria(self) -> dict[str, Equilibrium]:
        return {}

    @property
    def unknowns(self) -> dict[Atom, Equilibrium]:
        """The components of equilibria that are held as symbols."""
        return {atom: point for point in self._equilibria.values() for atom in point.unknowns}

    @cached_property
    def queries(self) -> dict[Atom, syntax.Query]:
        """The symbols that stand for the values of queries, such as `count(EE)`."""
        return {}

    def equilibrium(self, name: str) -> Equilibrium:
        if name not in self._equilibria:
            if is_circular(name, self.audit):
                raise Undecided(f"{name} is defined in terms of itself, by an `equilibrium` line or by the region")
            self._equilibria[name] = Equilibrium(self, name)
        return self._equilibria[name]

    def is_definite(self, equilibrium: str) -> bool:
        """Whether it has a formula, and exists for all the parameters."""
        point = self.equilibrium(equilibrium)
        return not point.unknowns and all(self.follows(fact, ()) for fact in point.existence)

    def counted(self, name: str) -> Equilibrium:
        """The equilibria that `count` counts. For DFE these include the poorer ones."""
        point = self.equilibrium(name)
        return self._every_disease_free_state if point.leaves_out_poorer else point

    @cached_property
    def _every_disease_free_state(self) -> Equilibrium:
        return Equilibrium(self, "DFE", every=True)

    @cached_property
    def generic_state(self) -> Equilibrium:
        """Any steady state, with an unknown for each component; for its equations."""
        return Equilibrium(self, "any steady state")

    @cached_property
    def next_generation(self) -> NextGeneration:
        return NextGeneration(self.equilibrium("DFE"))

    def _anew(self) -> Model:
        """A copy that has derived nothing yet."""
        model = copy(self)
        for name in [name for name in vars(model) if isinstance(getattr(type(self), name, None), cached_property)]:
            del vars(model)[name]
        return model

    def changed(self, changes: Changes, undo: Callable[[Rat], Rat]) -> Model:
        """The model as it is written, with other meanings for some names. `undo` puts in the values that they get."""
        model = self._anew()
        model.changes = self.changes | changes
        model.follows = lambda fact, given: self.follows(fact.map(undo), [other.map(undo) for other in given])
        return model

    def levelled(self, levels: Mapping[Rat, Rat]) -> Model:
        """The model in which divisors, such as a total population, are replaced by the values that they keep."""
        model = self._anew()
        model.levels = {
            form.factors()[1][0][0]: value * form.factors()[1][0][0] / form for form, value in levels.items()
        }
        model._equilibria, model.guarded_region = self._equilibria, self.guarded_region
        return model

    def balanced(self, name: str, point: Equilibrium) -> Rat:
        """A right-hand side less its value at the equilibrium, which is 0, so that it vanishes there as it is written.

        That value is taken from the steady inflow if there is one, and else from the loss per head.
        """
        key = ("balanced", name, point.name)
        if key not in self.memo:
            rate, own = self.rates[name], self.state(name)
            try:
                inflow = substitute(rate, {own.atoms[0]: ZERO})
            except Undecided:
                inflow = ZERO
            fed = () in inflow.collect(atoms.depends_on_state) and not any(
                map(atoms.depends_on_state, inflow.denominators())
            )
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
            if not kind_of(atom).reads_state:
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
            if not any(kind_of(own).is_slope and variable in own.free for own in change.atoms):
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
