"""Where solutions live: invariant sets, eventual bounds, and the closed set that holds their limits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from lyapunov.algebra import atoms
from lyapunov.algebra.atoms import INFINITY
from lyapunov.algebra.calculus import Substitution, substitute
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, Undefined, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign, evident_sign, sign_of
from lyapunov.dynamics.model import Model
from lyapunov.kernel import citations
from lyapunov.kernel.case import Goal, is_pointwise
from lyapunov.kernel.data import Data, require
from lyapunov.kernel.data import field as data_field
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
        model = self.model
        kinds = {name: atoms.profile if name in model.aged else atoms.state for name in model.states}
        return Substitution(
            functions={
                name: lambda at, name=name: kinds[name](name, at, self.outside)  # type: ignore[misc]
                for name in model.states
                if name not in self.positive
            }
        )

    @cached_property
    def setting(self) -> Setting:
        def history(lag: Rat) -> list[Fact]:
            return [
                f.map(lambda v: self.close(self.model.delayed(v, lag))) for f in self.facts if is_pointwise(f.value)
            ]

        return replace(self.parameters.assume(*(fact.map(self.close) for fact in self.facts)), history=history)

    def shows(self, value: Rat, sign: Sign) -> bool:
        return self.setting.shows(self.close(value), sign)

    def assume(self, *facts: Fact) -> Domain:
        return replace(self, facts=self.facts + facts)

    def floored(self, form: Rat) -> Domain:
        """The part of the domain where a linear form with positive coefficients is positive."""
        states = [atom for atom in form.atoms if atoms.moves(atom)]
        if len(states) == 1 and len(form.num) == 1:
            return replace(self, positive=self.positive | {states[0].name})
        return self.assume(Fact(form, Sign.POSITIVE))

    def is_regular(self, value: Rat) -> bool:
        """Whether the formula is locally Lipschitz on the whole domain: no divisor, radicand or logarithm gets to 0."""
        bodies = [value, *(arg for atom in nested_atoms(value) if atoms.moves(atom) for arg in atom.args)]
        singular = [own for body in bodies for own in body.denominators()]
        singular += [a.args[0] for a in nested_atoms(value) if a.kind in ("ln", "sqrt", "reciprocal", "step")]
        return all(self.shows(own, Sign.NONZERO) for own in dict.fromkeys(singular) if atoms.moves(own))


def open_domain(model: Model, parameters: Setting, facts: Iterable[Fact] = ()) -> Domain:
    return Domain(model, parameters, tuple(facts), frozenset(model.states))


def is_linear(value: Rat) -> bool:
    """Whether the formula is affine in the states, their histories and their profiles."""
    if any(atoms.moves(divisor) for divisor in value.denominators()):
        return False
    for monomial in value.collect(atoms.moves):
        if monomial and (len(monomial) > 1 or monomial[0][1] != 1):
            return False
        for atom, _ in monomial:
            inner = atom.kind == "integral" and is_linear(atom.args[0]) and not any(map(atoms.moves, atom.args[1:]))
            if not (inner or (atom.kind in ("state", "profile") and not atoms.moves(atom.args[0]))):
                return False
    return True


def half_spaces(facts: Iterable[Fact]) -> list[Fact]:
    """The same set, by conditions h > 0 and h >= 0."""
    found = []
    for fact in facts:
        require(fact.sign is not Sign.NONZERO, "a set given by != is not supported")
        sides = [side for side in (1, -1) if -side not in fact.sign.value]
        found += [
            Fact(fact.value * side, Sign.NONNEGATIVE if 0 in fact.sign.value else Sign.POSITIVE) for side in sides
        ]
    return found


def check_invariant(goal: Goal, parameters: Setting, facts: Iterable[Fact], signed: bool = True) -> None:
    """Accept only if solutions that start in the set, with nonnegative states, stay in it and stay nonnegative.

    Nagumo: on each face of a polyhedron the field may not point outwards. On a curved face it must point inwards.
    A Lipschitz field then also keeps solutions off the faces that they do not start on. Without `signed`, the set
    must be invariant among states of any sign.
    """
    model = goal.model
    model.require_autonomous()
    sides = half_spaces(facts)
    require(all(atoms.TIME not in side.value.free for side in sides), "the set depends on time")
    closed = tuple(side.closure() for side in sides)
    domain = Domain(model, parameters, closed, outside=Range.NONNEGATIVE if signed else Range.REAL)
    rough = [a.args[0] for a in nested_atoms(*model.formulas) if a.kind in ("sqrt", "ln") and atoms.moves(a)]
    require(all(domain.shows(own, Sign.NONZERO) for own in rough), "the right-hand side may not be Lipschitz")
    goal.secure(model.guards, open_domain(model, parameters, sides).setting, strictly=True)
    require(signed or all(map(_is_polynomial, model.formulas)), "the equations need their states to be positive")
    for name in model.states if signed else ():
        try:
            inflow = model.boundaries[name] if name in model.aged else _at_zero(model.rates[name], [name])
        except Undefined:
            inflow = -of_atom(atoms.symbol("_unbounded"))
        face = domain.setting if name in model.aged else _face(domain, atoms.state(name))
        require(face.shows(domain.close(inflow), Sign.NONNEGATIVE), f"it was not shown that {name} stays nonnegative")
    for side in closed:
        if atoms.moves(side.value):
            change = domain.close(model.renew(model.along(side.value)))
            sign = Sign.NONNEGATIVE if is_linear(side.value) else Sign.POSITIVE
            require(domain.is_regular(side.value), "a face of the set is not smooth")
            require(_face(domain, side.value).shows(change, sign), "the field may point out of the set on a face")
    goal.record.cite(citations.NAGUMO)


def _is_polynomial(value: Rat) -> bool:
    return all(atom.kind in ("state", "integral") for atom in nested_atoms(value) if atoms.moves(atom)) and not any(
        map(atoms.moves, value.denominators())
    )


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
        needed = {name for name in model.states if atoms.tag(name) in L.free}
        require(needed <= bounded and closure.is_regular(L) and _is_tame(L), "the limit of a bound may be unbounded")
        bounded |= bounded_by(W, domain.parameters)
    missing = [name for name in model.states if name not in bounded]
    require(not missing, f"it was not shown that {', '.join(missing)} stays bounded")


def check_attracting(goal: Goal, domain: Domain, bound: Data) -> tuple[Rat, Rat]:
    """W and L, once W' <= -k (W - L) is shown wherever W > L in the domain, for a constant k > 0."""
    read = [goal.case.evaluate(goal.case.parse(data_field(bound, key, str))) for key in ("form", "rate", "limit")]
    goal.secure([guard.map(domain.close) for _, guards in read for guard in guards], domain.setting, strictly=True)
    (W, _), (k, _), (L, _) = read
    require(all(is_functional(value) for value in (W, k, L)), "a bound depends on time or on the future")
    require(not atoms.moves(k) and domain.shows(k, Sign.POSITIVE), "the rate of a bound is not a positive constant")
    slack = k * (L - W) - goal.model.renew(goal.model.along(W, late=data_field(bound, "late", bool, False)))
    above = domain.setting.assume(Fact(domain.close(W - L), Sign.POSITIVE))
    require(above.shows(domain.close(slack), Sign.NONNEGATIVE), "a bound is not shown to attract")
    return W, L


def with_ceiling(goal: Goal, domain: Domain, bound: Data) -> Domain:
    """A solution that is bounded for all past time, and is drawn down to W <= L at a steady rate, never left it."""
    W, L = check_attracting(goal, domain, bound)
    require(not atoms.moves(L) and is_linear(W), "a ceiling must be a constant over a linear form")
    return domain.assume(Fact(L - W, Sign.NONNEGATIVE))


def check_level(goal: Goal, domain: Domain, level: Data) -> tuple[Rat, Rat]:
    """A sum of states and the positive constant to which it is drawn from above and from below."""
    W, L = check_attracting(goal, domain, level)
    check_attracting(goal, domain, level | {key: f"-({level[key]})" for key in ("form", "limit")})
    require(
        _is_population(W) and not atoms.moves(L) and domain.shows(L, Sign.POSITIVE), "a level must be that of a sum"
    )
    require(len(W.factors()[1]) == 1, "a level must be that of a sum")
    return W, L


def _is_tame(value: Rat) -> bool:
    """Whether bounded mass bounds each integral of a profile: it is linear, and its weight is bounded."""
    for atom in nested_atoms(value):
        if atom.kind == "profile" and not any(name.startswith("_s") for name in atom.free):
            return False
        if atom.kind == "integral" and any(own.kind == "profile" for own in nested_atoms(atom.args[0])):
            body = atom.args[0]
            weights = [(own, power) for own, power in next(iter(body.num)) if own.kind != "profile"]
            decays = (own.kind == "exp" and sign_of(own.args[0] * power) <= Sign.NONPOSITIVE for own, power in weights)
            if not is_linear(body) or not all(
                d or (w[0].kind == "kernel" and w[1] > 0) for w, d in zip(weights, decays, strict=True)
            ):
                return False
    return True


def is_functional(value: Rat) -> bool:
    """Whether the formula depends on the present and the past alone, and not on the clock."""
    readings = [atom for atom in nested_atoms(value) if atom.kind in ("state", "profile", "state'", "profile'")]
    past = all(
        a.kind[-1] != "'" and evident_sign(a.args[0]) <= Sign.NONNEGATIVE and not atoms.moves(a.args[0])
        for a in readings
    )
    return past and atoms.TIME not in value.free


def bounded_by(value: Rat, parameters: Setting) -> set[str]:
    """The states that an upper bound on the formula bounds, if all its terms in the states are nonnegative."""
    found: set[str] = set()
    if any(atoms.moves(divisor) for divisor in value.denominators()):
        return found
    for monomial, coefficient in value.collect(atoms.moves).items():
        if monomial:
            if any(atom.range > Range.NONNEGATIVE for atom, _ in monomial) or not parameters.shows(
                coefficient, Sign.NONNEGATIVE
            ):
                return set()
            if (
                len(monomial) == 1
                and (name := _mass_of(monomial[0][0]))
                and parameters.shows(coefficient, Sign.POSITIVE)
            ):
                found.add(name)
    return found


def _mass_of(atom: Atom) -> str | None:
    if atom.kind == "integral" and atom.args[1:] == (ZERO, INFINITY):
        inner = atom.args[0].atom
        return (
            inner.name if inner is not None and inner.kind == "profile" and inner.args[0].atom == atom.detail else None
        )
    return atom.name if atom.kind == "state" else None


def with_floors(domain: Domain) -> Domain:
    """Cut the closed domain down to where bounded solutions have their limits.

    A state, or a sum of states that divides a rate, stays away from 0 if its derivative is continuous on the domain
    and positive wherever it is 0.
    """
    model = domain.model
    sums = [d for rate in model.formulas for d in rate.denominators() if _is_population(d) and len(d.num) > 1]
    waiting = [*dict.fromkeys(sums), *(atoms.state(name) for name in model.states if name not in model.aged)]
    waiting = [form for form in waiting if form.atom is None or form.atom.name not in domain.positive]
    changes = {form: model.renew(model.along(form)) for form in waiting}
    progress = True
    while progress:
        progress = False
        for form in list(waiting):
            names = [atom.name for atom in form.atoms if atoms.moves(atom)]
            if domain.is_regular(changes[form]):
                inflow = domain.close(_at_zero(changes[form], names))
                if _may_be_positive(inflow) and _face(domain, form).shows(inflow, Sign.POSITIVE):
                    domain, progress = domain.floored(form), True
                    waiting.remove(form)
    return domain


def _may_be_positive(inflow: Rat) -> bool:
    return evident_sign(inflow) is not Sign.NONNEGATIVE or any(len(d.num) > 1 for d in inflow.denominators())


def _is_population(value: Rat) -> bool:
    parts = value.collect(atoms.moves)
    plain = is_linear(value) and is_pointwise(value) and () not in parts
    return plain and all(evident_sign(coefficient) is Sign.POSITIVE for coefficient in parts.values())
