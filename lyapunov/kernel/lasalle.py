"""Global stability from a Lyapunov functional.

The certificate writes V and -V' as sums of nonnegative terms. With that the kernel checks that solutions stay
positive and bounded, that every formula is continuous on the set that holds their limits, and that the equilibrium
is the only bounded solution, defined for all past time, on which -V' vanishes. Then each limit set is the
equilibrium. It is stable too: excursions that start ever closer to it would converge to another such solution.
"""

from __future__ import annotations

from dataclasses import replace

from lyapunov.algebra import atoms
from lyapunov.algebra.atoms import INFINITY, moves
from lyapunov.algebra.calculus import Substitution, derive
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.printing import join_terms
from lyapunov.algebra.rational import STATE, ZERO, Rat, of_atom, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.model import Model
from lyapunov.kernel import citations, domains
from lyapunov.kernel.case import Goal, is_pointwise
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.domains import Domain
from lyapunov.kernel.rigidity import Rigidity
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import Term, check_nonnegative, read_term, render_term, volterra_name


def living_space(goal: Goal, setting: Setting, data: Data) -> Domain:
    """The positive states, within the region if the certificate uses it, once shown to be invariant."""
    model = goal.model
    require(not any(moves(fact.value) for fact in setting.facts), "a hypothesis on states cannot be used here")
    region = model.region if field(data, "region", bool, False) else []
    domains.check_invariant(goal, setting, region)
    for name in model.aged:
        check_mortality(goal, name, setting)
    return domains.open_domain(model, setting, domains.half_spaces(region))


def check_mortality(goal: Goal, name: str, setting: Setting) -> None:
    """The rate of loss is at least a positive constant, so the initial profile fades exponentially."""
    model = goal.model
    loss = model.losses[name]
    steady = loss.collect(lambda atom: model.age in atom.free or moves(atom)).get((), ZERO)
    enough = not moves(steady) and model.age not in steady.free and setting.shows(steady, Sign.POSITIVE)
    require(enough and setting.shows(loss - steady, Sign.NONNEGATIVE), f"{name} may not decay with age")


def read_functional(
    goal: Goal, point: Equilibrium, setting: Setting, data: Data, model: Model
) -> tuple[list[Term], list[Term]]:
    """The terms of V and of -V', once the identity between them holds and V vanishes at the equilibrium."""
    values, rates = ([read_term(goal.case, own) for own in field(data, key, list)] for key in ("value", "rate"))
    for term in values:
        require(domains.is_functional(term.value), "V depends on time or on the future")
        require(setting.shows(point.at(term.value), Sign.ZERO), f"a term of V does not vanish at {point.name}")
    require(not model.levels or all(setting.shows(point.at(rate), Sign.ZERO) for name, rate in model.rates.items()
            if name not in model.aged), f"{point.name} is not on the levels")  # fmt: skip
    changes = (model.along(term.value, point) for term in values)
    residue = model.renew(total([*changes, *(term.value for term in rates)]))
    require(setting.shows(residue, Sign.ZERO), "the terms do not add up to -V'")
    return values, rates


def limit_sets(goal: Goal, space: Domain, data: Data) -> Domain:
    """A closed set that holds the limit of every solution, with no help from V; and the model that holds there.

    `ceilings` are bounds that solutions approach. `levels` are approached from both sides, so they may replace a
    divisor. With `persistent`, all states keep away from 0.
    """
    from lyapunov.kernel.persistence import check_persistent

    model, closed = goal.model, confined(space, [])[0]
    if field(data, "persistent", bool, False):
        check_persistent(goal, model.states, space.parameters, data)
        closed = replace(closed, positive=frozenset(model.states))
    else:
        domains.check_bounds(goal, space, field(data, "bounds", list, []), set())
    closed = domains.with_floors(closed)
    for ceiling in field(data, "ceilings", list, []):
        closed = domains.with_ceiling(goal, closed, ceiling)
    levels = dict(domains.check_level(goal, closed, level) for level in field(data, "levels", list, []))
    if not levels:
        return closed
    facts = [Fact(side * (form - level), Sign.NONNEGATIVE) for form, level in levels.items() for side in (1, -1)]
    return replace(closed.assume(*facts), model=model.levelled(levels))


def check_global(goal: Goal, name: str, setting: Setting, data: Data) -> list[Term]:
    """Accept only if the equilibrium is stable and attracts every positive solution in the region. Returns V's terms.

    With `ceilings` or `levels`, V need fall only on `limit_sets`. A solution in a limit set then comes from the
    equilibrium, where V is least; so V is constant on it.
    """
    point, space = goal.model.equilibrium(name), living_space(goal, setting, data)
    limits = [f"{own['form']} {sign} {own['limit']}" for key, sign in (("ceilings", "<="), ("levels", "="))
              for own in field(data, key, list, []) if field(own, "form", str) and field(own, "limit", str)]  # fmt: skip
    if limits:
        closed = limit_sets(goal, space, data)
        values, rates = read_functional(goal, point, setting, data, closed.model)
        goal.record.note(f"V falls on the set that all solutions approach: {', '.join(limits)}.")
    else:
        values, rates = read_functional(goal, point, setting, data, goal.model)
        closed, bounded = confined(space, values)
        domains.check_bounds(goal, space, field(data, "bounds", list, []), bounded)
        closed = domains.with_floors(closed)
    for term in values + rates:
        check_nonnegative(term.map(closed.close), closed.setting)
        regular = closed.is_regular(term.weight) and closed.is_regular(term.argument)
        require(regular, "a term may be singular where solutions have their limits")
    require(all(map(closed.is_regular, goal.model.formulas)), "the equations may be singular in the limit")
    rigidity = Rigidity(closed, point)
    rigidity.entire = True
    rigidity.equations += [fact.value for fact in closed.facts if Fact(-fact.value, fact.sign) in closed.facts]
    for term in rates:
        rigidity.vanishes(term)
    require(rigidity.settles(goal.model.states), f"LaSalle's step: V' = 0 is not shown to force {name}")
    goal.record.cite(citations.LASALLE, *([citations.INFINITE_MEMORY] if _has_infinite_range(values, goal) else []))
    report(goal, data)
    return values


def _has_infinite_range(values: list[Term], goal: Goal) -> bool:
    return goal.model.has_infinite_memory or any(
        atoms.is_infinite(end) for t in values for span in t.spans for end in span[1:]
    )


def report(goal: Goal, data: Data) -> None:
    g = volterra_name(goal.model)
    goal.record.function = join_terms([render_term(own, g) for own in data["value"]])
    goal.record.decomposition = tuple(f"-{render_term(own, g)}" for own in data["rate"])


def confined(space: Domain, values: list[Term]) -> tuple[Domain, set[str]]:
    """The closed set in which a solution stays while these terms of V stay bounded, and the states that they bound."""
    closed, bounded = Domain(space.model, space.parameters, tuple(fact.closure() for fact in space.facts)), set[str]()
    for term in values:
        closed = _confine(term, closed, bounded)
    return closed, bounded


def _confine(term: Term, domain: Domain, bounded: set[str]) -> Domain:
    """What V(t) <= V(0) says through one term of V: which states are bounded, and which keep away from 0."""
    parameters = domain.parameters
    if term.spans:
        variable, low, high = term.spans[0]
        profiles = [atom for atom in term.argument.atoms if moves(atom)]
        whole = len(term.spans) == 1 and (low, high) == (ZERO, INFINITY) and not moves(term.weight)
        if whole and term.shape == "g" and len(profiles) == 1 and profiles[0].kind == "profile":
            return replace(domain, positive=domain.positive | {profiles[0].name})  # cited: V is finite on limit sets
        return domain
    if term.shape == "plain":
        bounded |= domains.bounded_by(term.weight, parameters)
    elif not moves(term.weight) and is_pointwise(term.argument) and parameters.shows(term.weight, Sign.POSITIVE):
        bounded |= domains.bounded_by(term.argument, parameters) | domains.bounded_by(-term.argument, parameters)
        if term.shape == "g" and domains.is_linear(term.argument) and evident_sign(term.argument) is Sign.POSITIVE:
            return domain.floored(term.argument) if moves(term.argument) else domain
    return domain


def check_linearised(goal: Goal, point: Equilibrium, setting: Setting, data: Data, frozen: list[str]) -> None:
    """Accept only if no mode exp(z t) with Re z >= 0 leaves the states in `frozen` at rest.

    To second order, V is a nonnegative quadratic form that falls along the linearised system, at the rate of the
    squares of the linearised terms of -V'. On a mode that grows or is periodic it is therefore constant, and these
    vanish; LaSalle's step for the linearised system then shows that the mode is zero.
    """
    model = goal.model
    values, rates = read_functional(goal, point, setting, data, model)
    on_face = Rigidity(Domain(model, setting), point)
    for name in frozen:
        on_face.fix(name, ZERO)
    require(
        not any(on_face.apply(model.renew(model.boundaries.get(n, model.rates[n]))) for n in frozen), "a face leaks"
    )

    def first_order(value: Rat) -> Rat:
        def rule(atom: Atom) -> Rat | None:
            if atom.kind in ("state", "profile"):
                return of_atom(_twin(atom)) if atom.name not in frozen else ZERO
            return None

        return _untwin(point.at(value) + point.at(derive(value, rule, frozenset([STATE]))), point)

    rigidity = Rigidity(Domain(model, setting, outside=Range.REAL), point, first_order)
    for name in frozen:
        rigidity.fix(name, ZERO)
    for term, falling in [(term, False) for term in values] + [(term, True) for term in rates]:
        if not on_face.apply(term.weight):
            continue
        require(term.shape != "plain", "a term is not of second order at the equilibrium")
        at_rest = term.map(point.at)
        check_nonnegative(at_rest, setting)
        require(setting.shows(at_rest.gap, Sign.ZERO), "a term is not of second order at the equilibrium")
        if falling:
            rigidity.vanishes(Term(at_rest.weight, "square", first_order(term.gap), term.spans))
    require(rigidity.settles(model.states), "a mode on the imaginary axis is not excluded")
    goal.record.cite(citations.LASALLE)
    report(goal, data)


def _twin(atom: Atom) -> Atom:
    """A deviation from the equilibrium, under a name that evaluation at the equilibrium leaves alone."""
    return getattr(atoms, atom.kind)(f"~{atom.name}", atom.args[0], Range.REAL).atoms[0]


def _untwin(value: Rat, point: Equilibrium) -> Rat:
    def deviation(name: str, argument: Rat) -> Rat:
        reading = (atoms.profile if name in point.model.aged else atoms.state)(name, argument)
        return reading - point.at(reading)

    return Substitution(functions={f"~{n}": lambda at, n=n: deviation(n, at) for n in point.model.states})(value)  # type: ignore[misc]
