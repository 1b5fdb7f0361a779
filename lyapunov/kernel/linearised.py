"""Local stability from a Lyapunov functional, taken to second order at the equilibrium."""

from __future__ import annotations

from functools import partial

from lyapunov.algebra import atoms
from lyapunov.algebra.calculus import Substitution, derive
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import STATE, ZERO, Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.kernel import citations, domains, forms, lasalle
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, require
from lyapunov.kernel.domains import Domain
from lyapunov.kernel.rigidity import Rigidity
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import Term, check_nonnegative


def check_linearised(goal: Goal, point: Equilibrium, setting: Setting, data: Data, frozen: list[str]) -> None:
    """Accept only if no mode exp(z t) with Re z >= 0 leaves the states in `frozen` at rest.

    To second order, V is a nonnegative quadratic form that falls along the linearised system, at the rate of the
    squares of the linearised terms of -V'. On a mode that grows or is periodic it is therefore constant, and these
    vanish; LaSalle's step for the linearised system then shows that the mode is zero.
    """
    model = goal.model
    domains.require_no_states(setting)
    values, rates = lasalle.read_functional(goal, point, setting, data, model)
    on_face = Rigidity(Domain(model, setting), point).without(frozen)
    require(not any(on_face.apply(domains.inflow(model, name)) for name in frozen), "a face leaks")
    for term in values + rates:
        require(_is_smooth(term, point, setting), f"a term is not smooth at {point.name}")
    values, rates = ([term for term in terms if on_face.apply(term.weight)] for terms in (values, rates))
    for term in values + rates:
        at_rest = term.map(point.at)
        quadratic = term.shape != "plain" and setting.shows(at_rest.gap, Sign.ZERO)
        require(quadratic, "a term is not of second order at the equilibrium")
        check_nonnegative(at_rest, setting)
    first_order = partial(_first_order, point, frozen)
    rigidity = Rigidity(Domain(model, setting, outside=Range.REAL), point, first_order).without(frozen)
    for term in rates:
        rigidity.vanishes(Term(point.at(term.weight), "square", first_order(term.gap), term.spans))
    require(rigidity.settles(model.states) and not rigidity.absurd, "a mode on the imaginary axis is not excluded")
    goal.record.cite(citations.LASALLE)
    lasalle.report(goal, data)


def _is_smooth(term: Term, point: Equilibrium, setting: Setting) -> bool:
    parts, inside = (term.weight, term.argument), setting.within(term.spans)
    if any(atom.kind in ("max", "kernel") and atoms.moves(atom) for atom in nested_atoms(*parts)):
        return False
    singular = [own for part in parts for own in forms.singularities(part) if atoms.moves(own)]
    singular += [term.argument] if term.shape == "g" else []
    return all(inside.shows(point.at(own), Sign.NONZERO) for own in singular)


def _first_order(point: Equilibrium, frozen: list[str], value: Rat) -> Rat:
    """The Taylor polynomial of degree 1 at the equilibrium, with the frozen states at rest."""

    def twin(atom: Atom) -> Rat | None:
        """A deviation from the equilibrium, under a name that evaluation at the equilibrium leaves alone."""
        if atom.kind not in forms.READINGS:
            return None
        reading = atoms.profile if atom.kind == "profile" else atoms.state
        return ZERO if atom.name in frozen else of_atom(reading(f"~{atom.name}", atom.args[0], Range.REAL).atoms[0])

    def deviation(name: str, argument: Rat) -> Rat:
        reading = (atoms.profile if name in point.model.aged else atoms.state)(name, argument)
        return reading - point.at(reading)

    untwin = Substitution(functions={f"~{name}": partial(deviation, name) for name in point.model.states})
    return untwin(point.at(value) + point.at(derive(value, twin, frozenset([STATE]))))
