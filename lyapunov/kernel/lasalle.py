"""Global stability from a Lyapunov functional.

The certificate writes V and -V' as sums of nonnegative terms. With that the kernel checks that solutions stay
positive and bounded, that every formula is continuous on the set that holds their limits, and that the equilibrium
is the only bounded solution, defined for all past time, on which -V' vanishes. Then each limit set is the
equilibrium. It is stable too: excursions that start ever closer to it would converge to another such solution.
"""

from __future__ import annotations

from dataclasses import replace

from lyapunov.algebra.atoms import INFINITY, moves
from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.printing import join_terms
from lyapunov.algebra.rational import ZERO, Rat, nested_atoms, of_atom, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.model import Model
from lyapunov.kernel import citations, domains, forms
from lyapunov.kernel.case import Goal, is_pointwise
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.domains import Domain
from lyapunov.kernel.rigidity import Rigidity
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import Term, check_nonnegative, read_term, render_term, volterra_name


def living_space(goal: Goal, setting: Setting, data: Data) -> Domain:
    """The positive states, within the region if the certificate uses it, once shown to be invariant."""
    model = goal.model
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
    for term in values + rates:
        steady = not any(moves(end) for _, low, high in term.spans for end in (low, high))
        require(steady, "the limits of integration of a term depend on a state")
        for part in (term.weight, term.argument, term.value):
            domains.require_functional(model, part, "a term")
    for term in values:
        require(_waits_harmlessly(term.value), "a term of V mixes a fixed lag with other times")
        require(setting.shows(point.at(term.value), Sign.ZERO), f"a term of V does not vanish at {point.name}")
    for name, rate in model.rates.items() if model.levels else ():
        require(name in model.aged or setting.shows(point.at(rate), Sign.ZERO), f"{point.name} is not on the levels")
    changes = (model.along(term.value, point) for term in values)
    residue = model.renew(total([*changes, *(term.value for term in rates)]))
    require(setting.shows(residue, Sign.ZERO), "the terms do not add up to -V'")
    return values, rates


def _waits_harmlessly(value: Rat) -> bool:
    """Until a fixed lag has passed, V' is not its formula. The error must be bounded, or solutions could escape."""
    readings = [atom for atom in nested_atoms(value) if atom.kind in forms.READINGS]
    past = all(forms.has_fixed_lag(of_atom(atom)) for atom in readings)
    return past or forms.is_linear(value) or not forms.has_fixed_lag(value)


def limit_sets(goal: Goal, space: Domain, data: Data) -> Domain:
    """A closed set that holds the limit of every solution, with no help from V; and the model that holds there.

    `ceilings` are bounds that solutions approach. `levels` are approached from both sides, so they may replace a
    divisor. With `persistent`, all states keep away from 0.
    """
    from lyapunov.kernel.persistence import check_persistent  # which rests on this module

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


def require_no_limit_set(data: Data) -> None:
    require(not data.get("ceilings") and not data.get("levels"), "V must fall everywhere in the region")


def check_global(goal: Goal, name: str, setting: Setting, data: Data) -> list[Term]:
    """Accept only if the equilibrium is stable and attracts every positive solution in the region. Returns V's terms.

    With `ceilings` or `levels`, V need fall only on `limit_sets`. A solution in a limit set then comes from the
    equilibrium, where V is least; so V is constant on it.
    """
    point, space = goal.model.equilibrium(name), living_space(goal, setting, data)
    limits = [
        f"{field(own, 'form', str)} {relation} {field(own, 'limit', str)}"
        for key, relation in (("ceilings", "<="), ("levels", "="))
        for own in field(data, key, list, [])
    ]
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
    require(_forces(closed, point, rates), f"LaSalle's step: V' = 0 is not shown to force {name}")
    goal.record.cite(citations.LASALLE)
    if goal.model.has_infinite_memory:
        goal.record.cite(citations.INFINITE_MEMORY)
    report(goal, data)
    return values


def _forces(closed: Domain, point: Equilibrium, rates: list[Term]) -> bool:
    """Whether the equilibrium is the only bounded solution in the set on which all these terms vanish."""
    rigidity = Rigidity(closed, point)
    rigidity.entire = True
    rigidity.equations += [fact.value for fact in closed.facts if Fact(-fact.value, fact.sign) in closed.facts]
    for term in rates:
        rigidity.vanishes(term)
    return rigidity.settles(closed.model.states) and not rigidity.absurd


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
        name = _floored_profile(term, parameters)
        return replace(domain, positive=domain.positive | {name}) if name else domain
    if term.shape == "plain":
        bounded |= domains.bounded_by(term.weight, parameters)
    elif not moves(term.weight) and is_pointwise(term.argument) and parameters.shows(term.weight, Sign.POSITIVE):
        bounded |= domains.bounded_by(term.argument, parameters) | domains.bounded_by(-term.argument, parameters)
        if term.shape == "g" and forms.is_linear(term.argument) and evident_sign(term.argument) is Sign.POSITIVE:
            return domain.floored(term.argument) if moves(term.argument) else domain
    return domain


def _floored_profile(term: Term, parameters: Setting) -> str | None:
    """The profile that this term, the integral of w(a) g(X(t, a)/x(a)) over all ages, is infinite without.

    That V is finite on limit sets is cited.
    """
    (variable, low, high), *inner = term.spans
    readings = [atom for atom in term.argument.atoms if moves(atom)]
    if inner or (low, high) != (ZERO, INFINITY) or term.shape != "g" or moves(term.weight) or len(readings) != 1:
        return None
    (profile,) = readings
    if profile.kind != "profile" or profile.args[0].atom != variable or moves(term.argument / of_atom(profile)):
        return None
    at_birth = parameters.shows(substitute(term.weight, {variable: ZERO}), Sign.POSITIVE)
    return profile.name if at_birth or parameters.shows(term.integrated(term.weight), Sign.POSITIVE) else None
