"""Where solutions live: invariant sets, eventual bounds, and the closed set that holds their limits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from lyapunov.algebra import atoms
from lyapunov.algebra.atoms import INFINITY, moves
from lyapunov.algebra.calculus import Substitution, substitute
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, Undefined, nested_atoms
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.model import Model
from lyapunov.kernel import citations, forms
from lyapunov.kernel.case import Goal, is_pointwise
from lyapunov.kernel.data import Data, require
from lyapunov.kernel.data import field as data_field
from lyapunov.kernel.forms import is_linear as is_linear
from lyapunov.kernel.setting import Setting


@dataclass(frozen=True)
class Domain:
    """States in `outside`, but for the `positive` ones, that meet `facts` at all times.

    Formulas keep their positive states; `close` gives them the ranges of the domain when a sign is asked for.
    """

    model: Model
    parameters: Setting
    facts: tuple[Fact, ...] = ()
    positive: frozenset[str] = field(default_factory=frozenset)
    outside: Range = Range.NONNEGATIVE

    @cached_property
    def close(self) -> Substitution:
        def reading(name: str, argument: Rat) -> Rat:
            return (atoms.profile if name in self.model.aged else atoms.state)(name, argument, self.outside)

        names = [name for name in self.model.states if name not in self.positive]
        return Substitution(functions={name: partial(reading, name) for name in names})

    @cached_property
    def setting(self) -> Setting:
        def history(lag: Rat) -> list[Fact]:
            lasting = (fact for fact in self.facts if is_pointwise(fact.value))
            return [Fact(self.close(self.model.delayed(fact.value, lag)), fact.sign) for fact in lasting]

        return replace(self.parameters.assume(*(fact.map(self.close) for fact in self.facts)), history=history)

    def shows(self, value: Rat, sign: Sign) -> bool:
        return self.setting.shows(self.close(value), sign)

    def assume(self, *facts: Fact) -> Domain:
        return replace(self, facts=self.facts + facts)

    def floored(self, form: Rat) -> Domain:
        """The part of the domain where a linear form with positive coefficients is positive."""
        states = [atom for atom in form.atoms if moves(atom)]
        if len(states) == 1 and len(form.num) == 1:
            return replace(self, positive=self.positive | {states[0].name})
        return self.assume(Fact(form, Sign.POSITIVE))

    def is_regular(self, value: Rat) -> bool:
        """Whether the formula is locally Lipschitz on the whole domain: no divisor, radicand or logarithm gets to 0."""
        singular = filter(moves, forms.singularities(value))
        return not forms.applies_kernel_to_state(value) and all(self.shows(own, Sign.NONZERO) for own in singular)


def open_domain(model: Model, parameters: Setting, facts: Iterable[Fact] = ()) -> Domain:
    return Domain(model, parameters, tuple(facts), frozenset(model.states))


def require_no_states(setting: Setting) -> None:
    """A statement about solutions needs all their states: no fact, and no value, may single out some of them."""
    narrowed = any(moves(fact.value) for fact in setting.facts) or any(map(moves, setting.chart))
    require(not narrowed and setting.history is None, "a hypothesis on states cannot be used here")


def inflow(model: Model, name: str) -> Rat:
    """The right-hand side of a state's equation; for an age-structured state, its boundary value."""
    return model.renew(model.boundaries.get(name, model.rates[name]))


def emptied(names: Iterable[str]) -> Substitution:
    """Sets these states to 0, at all times and ages."""
    return Substitution(functions=dict.fromkeys(names, lambda _: ZERO))


def is_convex(facts: Iterable[Fact]) -> bool:
    return all(is_linear(side.value) for side in half_spaces(facts))


def check_convex_region(goal: Goal, parameters: Setting) -> None:
    """Accept only if the region is convex and invariant."""
    require(is_convex(goal.model.region), "the region may not be convex")
    check_invariant(goal, parameters, goal.model.region)


def half_spaces(facts: Iterable[Fact]) -> list[Fact]:
    """The same set, by conditions h > 0 and h >= 0."""
    found = []
    for fact in facts:
        require(fact.sign is not Sign.NONZERO, "a set given by != is not supported")
        sign = Sign.NONNEGATIVE if 0 in fact.sign.value else Sign.POSITIVE
        found += [Fact(fact.value * side, sign) for side in (1, -1) if -side not in fact.sign.value]
    return found


def check_invariant(goal: Goal, parameters: Setting, facts: Iterable[Fact], signed: bool = True) -> None:
    """Accept only if solutions that start in the set, with nonnegative states, stay in it and stay nonnegative.

    Nagumo: on each face of a polyhedron the field may not point outwards. On a curved face it must point inwards.
    A Lipschitz field then also keeps solutions off the faces that they do not start on. Without `signed`, the set
    must be invariant among states of any sign.
    """
    model = goal.model
    model.require_autonomous()
    require_no_states(parameters)
    sides = half_spaces(facts)
    require_plain_faces(sides)
    closed = tuple(side.closure() for side in sides)
    domain = Domain(model, parameters, closed, outside=Range.NONNEGATIVE if signed else Range.REAL)
    rough = [atom.args[0] for atom in nested_atoms(*model.formulas) if atom.kind in ("sqrt", "ln") and moves(atom)]
    lipschitz = not forms.applies_kernel_to_state(*model.formulas) and all(domain.shows(r, Sign.NONZERO) for r in rough)
    require(lipschitz, "the right-hand side may not be Lipschitz")
    goal.secure(model.guards, open_domain(model, parameters, sides).setting, strictly=True)
    if signed:
        for name in model.states:
            require(_stays_nonnegative(domain, name), f"it was not shown that {name} stays nonnegative")
    else:
        require(all(map(forms.is_polynomial, model.formulas)), "the equations need their states to be positive")
    for side in (own.value for own in closed if moves(own.value)):
        require(domain.is_regular(side), "a face of the set is not smooth")
        change = domain.close(model.renew(model.along(side)))
        sign = Sign.NONNEGATIVE if is_linear(side) else Sign.POSITIVE
        require(_face(domain, side).shows(change, sign), "the field may point out of the set on a face")
    goal.record.cite(citations.NAGUMO)


def require_plain_faces(sides: list[Fact]) -> None:
    """The equations must give the derivative of each face from the start, whatever the history."""
    require(all(atoms.TIME not in side.value.free for side in sides), "the set depends on time")
    require(all(forms.is_functional(side.value) for side in sides), "the set depends on the future or on a slope")
    require(not any(forms.has_fixed_lag(side.value) for side in sides), "a face reads the history at a fixed lag")


def _stays_nonnegative(domain: Domain, name: str) -> bool:
    model = domain.model
    if name in model.aged:  # along an age the profile keeps its sign, as it changes in proportion to itself
        return name in model.losses and domain.shows(model.boundaries[name], Sign.NONNEGATIVE)
    try:
        change = _at_zero(model.rates[name], [name])
    except Undefined:
        return _face(domain, atoms.state(name)).is_absurd()
    return _face(domain, atoms.state(name)).shows(domain.close(change), Sign.NONNEGATIVE)


def _face(domain: Domain, value: Rat) -> Setting:
    return domain.setting.assume(Fact(domain.close(value), Sign.ZERO))


def _at_zero(value: Rat, names: Iterable[str]) -> Rat:
    return substitute(value, {atoms.state(name).atoms[0]: ZERO for name in names})


def check_bounds(goal: Goal, domain: Domain, bounds: list[Data], bounded: set[str]) -> None:
    """Accept only if every state is bounded along solutions, given that those in `bounded` are.

    Each bound is a W >= 0 with W' <= -k (W - L) wherever W > L, for a constant k > 0 and an L that is continuous in
    states already bounded.
    """
    model = goal.model
    closure = replace(domain, positive=frozenset(), facts=tuple(fact.closure() for fact in domain.facts))
    for fact in closure.facts:
        bounded |= bounded_by(-fact.value, domain.parameters)
    for bound in bounds:
        W, L = check_attracting(goal, domain, bound)
        known = all(name in bounded for name in model.states if atoms.tag(name) in L.free)
        require(known and closure.is_regular(L) and forms.is_tame(L), "the limit of a bound may be unbounded")
        bounded |= bounded_by(W, domain.parameters)
    missing = [name for name in model.states if name not in bounded]
    require(not missing, f"it was not shown that {', '.join(missing)} stays bounded")


def check_attracting(goal: Goal, domain: Domain, bound: Data) -> tuple[Rat, Rat]:
    """W and L, once W' <= -k (W - L) is shown wherever W > L in the domain, for a constant k > 0."""
    read = [goal.case.evaluate(goal.case.parse(data_field(bound, key, str))) for key in ("form", "rate", "limit")]
    goal.secure([guard.map(domain.close) for _, guards in read for guard in guards], domain.setting, strictly=True)
    (W, _), (k, _), (L, _) = read
    late = data_field(bound, "late", bool, False)
    for value in (W, k, L):
        require_functional(goal.model, value, "a bound")
    require(not moves(k) and domain.shows(k, Sign.POSITIVE), "the rate of a bound is not a positive constant")
    require(domain.is_regular(W), "a bound may jump, or have no value")
    # Until the delays have passed, W' is then off by a bounded amount, which lets no solution escape to infinity.
    require(is_linear(W) or not (late or forms.has_fixed_lag(W)), "a bound that waits for the delays must be linear")
    slack = k * (L - W) - goal.model.renew(goal.model.along(W, late=late))
    above = domain.setting.assume(Fact(domain.close(W - L), Sign.POSITIVE))
    require(above.shows(domain.close(slack), Sign.NONNEGATIVE), "a bound is not shown to attract")
    return W, L


def with_ceiling(goal: Goal, domain: Domain, bound: Data) -> Domain:
    """A solution that is bounded for all past time, and is drawn down to W <= L at a steady rate, never left it."""
    W, L = check_attracting(goal, domain, bound)
    require(not moves(L) and is_linear(W), "a ceiling must be a constant over a linear form")
    return domain.assume(Fact(L - W, Sign.NONNEGATIVE))


def check_level(goal: Goal, domain: Domain, level: Data) -> tuple[Rat, Rat]:
    """A sum of states and the positive constant to which it is drawn from above and from below."""
    W, L = check_attracting(goal, domain, level)
    check_attracting(goal, domain, level | {key: f"-({level[key]})" for key in ("form", "limit")})
    total = forms.is_population(W) and len(W.factors()[1]) == 1
    require(total and not moves(L) and domain.shows(L, Sign.POSITIVE), "a level must be that of a sum")
    return W, L


def require_functional(model: Model, value: Rat, what: str) -> None:
    """The formula must have a value on the model's own histories, and must not read the clock."""
    require(forms.is_functional(value), f"{what} depends on time or on the future")
    finite = model.has_infinite_memory or not forms.has_infinite_range(value)
    require(finite, f"{what} has an infinite range, and the model has none")


def bounded_by(value: Rat, parameters: Setting) -> set[str]:
    """The states that an upper bound on the formula bounds, if all its terms in the states are nonnegative."""
    if any(map(moves, value.denominators())):
        return set()
    parts = {monomial: coefficient for monomial, coefficient in value.collect(moves).items() if monomial}
    if any(atom.range > Range.NONNEGATIVE for monomial in parts for atom, _ in monomial):
        return set()
    if not all(parameters.shows(coefficient, Sign.NONNEGATIVE) for coefficient in parts.values()):
        return set()
    masses = ((_mass_of(monomial[0][0]), coefficient) for monomial, coefficient in parts.items() if len(monomial) == 1)
    return {name for name, coefficient in masses if name and parameters.shows(coefficient, Sign.POSITIVE)}


def _mass_of(atom: Atom) -> str | None:
    """The state of which this is the present value, or the integral over all ages."""
    if atom.kind == "integral" and atom.args[1:] == (ZERO, INFINITY):
        inner = atom.args[0].atom
        if inner is not None and inner.kind == "profile" and inner.args[0].atom == atom.detail:
            return inner.name
    return atom.name if atom.kind == "state" and not atom.args[0] else None


def with_floors(domain: Domain) -> Domain:
    """Cut the closed domain down to where bounded solutions have their limits.

    A state, or a sum of states that divides a rate, stays away from 0 if its derivative is continuous on the domain
    and positive wherever it is 0.
    """
    model = domain.model
    sums = [d for rate in model.formulas for d in rate.denominators() if forms.is_population(d) and len(d.num) > 1]
    waiting = [*dict.fromkeys(sums), *(atoms.state(name) for name in model.states if name not in model.aged)]
    waiting = [form for form in waiting if form.atom is None or form.atom.name not in domain.positive]
    changes = {form: model.renew(model.along(form)) for form in waiting}
    progress = True
    while progress:
        progress = False
        for form in list(waiting):
            names = [atom.name for atom in form.atoms if moves(atom)]
            if domain.is_regular(changes[form]):
                rise = domain.close(_at_zero(changes[form], names))
                if _may_be_positive(rise) and _face(domain, form).shows(rise, Sign.POSITIVE):
                    domain, progress = domain.floored(form), True
                    waiting.remove(form)
    return domain


def _may_be_positive(rise: Rat) -> bool:
    """A cheap filter, which spares the prover the questions that are plainly hopeless."""
    return evident_sign(rise) is not Sign.NONNEGATIVE or any(len(own.num) > 1 for own in rise.denominators())
