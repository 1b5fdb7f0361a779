"""Proposes points at which an assertion fails, and the reason that the kernel is to check there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.rational import ONE, Rat, rat
from lyapunov.algebra.signs import Fact, Sign, evident_sign, sign_of
from lyapunov.dynamics.evaluation import Guard
from lyapunov.errors import Undecided
from lyapunov.kernel import bifurcation, domains, queries, refutations
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import render_term
from lyapunov.language import syntax, to_text
from lyapunov.search import counterexamples, stability
from lyapunov.search.attempts import charted, first_accepted
from lyapunov.search.counterexamples import against, candidates, no_wish, wishing_for
from lyapunov.search.functionals import certificates
from lyapunov.search.instability import spectral_points
from lyapunov.search.proofs import proofs_in
from lyapunov.search.sampling import Wish
from lyapunov.search.spaces import Space

Reasons = Callable[[Setting], Iterator[Data]]
Attack = tuple[Iterator[Data], Reasons, tuple[str, ...]]  # points, the reasons to try at each, more equilibria there


def find_failure(goal: Goal, deep: bool) -> Data | None:
    try:
        for found, reasons, also in _attacks(goal, deep):
            seen = []
            for point in islice(found, 40 if deep else 8):
                if point not in seen:
                    seen.append(point)
                    if data := _explain(goal, {"point": point} | ({"also": list(also)} if also else {}), reasons):
                        return data
    except Undecided:
        pass
    return None


def _explain(goal: Goal, data: Data, reasons: Reasons) -> Data | None:
    quiet = Goal(goal.case, goal.assertion)
    try:
        at = refutations.enter(quiet, data).setting
    except Undecided:
        return None
    return first_accepted(
        quiet, (data | own for own in reasons(at)), lambda own: refutations.check_failure(quiet, at, own)
    )


def _because(**data: object) -> Reasons:
    return lambda _: iter([data])


def _opposite(goal: Goal, name: str) -> Reasons:
    def reasons(at: Setting) -> Iterator[Data]:
        other = refutations.opposite_goal(Goal(goal.case, goal.assertion), name)
        return (data | {"way": name} for data in proofs_in(other, refutations.without_states(goal, at)))

    return reasons


def _facts(guards: tuple[Guard, ...]) -> list[Fact]:
    return [
        guard.fact
        for guard in guards
        if not guard.spans and guard.fact.sign is not Sign.UNKNOWN and guard.kind != "kernel"
    ]


def _attacks(goal: Goal, deep: bool) -> Iterator[Attack]:
    assertion, case = goal.assertion, goal.case
    if isinstance(assertion, syntax.Relation):
        yield from _on_relation(goal, assertion, deep)
        return
    name, point = assertion.name, assertion.equilibrium or ""
    if name == "threshold":
        (value, guards), (R0, more) = case.evaluate(assertion.arguments[0]), case.R0
        for side in (Sign.POSITIVE, Sign.NEGATIVE):
            for other in (-side, Sign.ZERO) if deep else (-side,):
                yield (
                    against(goal, [Fact(R0 - 1, side), Fact(value - 1, other)], _facts(guards + more), deep),
                    _because(),
                    (),
                )
    elif name == "invariant":
        yield from _on_invariance(goal, assertion, deep)
    elif name in ("backward", "forward"):
        yield from _on_direction(goal, name, deep)
    elif name == "unstable":
        yield spectral_points(goal, point, False, deep), _opposite(goal, "stable"), ()
    elif name == "persistent":
        yield from _on_persistence(goal, assertion, deep)
    else:
        yield from _on_attraction(goal, assertion, deep)


def _on_persistence(goal: Goal, assertion: syntax.Predicate, deep: bool) -> Iterator[Attack]:
    """Stable equilibria at which the state is zero, or below the bound."""
    case, (state, *bounds) = goal.case, assertion.arguments

    def reasons(name: str, at: Setting) -> Iterator[Data]:
        return (data | {"equilibrium": name} for data in stability.left_proofs(goal, name, at))

    for name in dict.fromkeys(["DFE"] * bool(case.audit.infected) + [*case.audit.equilibria, "EE"]):
        limit = goal.model.equilibrium(name).values[state.name] if isinstance(state, syntax.State) else ONE
        small = [Fact(case.evaluate(bound)[0] - limit, Sign.POSITIVE) for bound in bounds if limit]
        if not limit or small:
            yield spectral_points(goal, name, False, deep, small), partial(reasons, name), (name,)


def _on_attraction(goal: Goal, assertion: syntax.Predicate, deep: bool) -> Iterator[Attack]:
    point, names = assertion.equilibrium or "", goal.case.names
    hints = list(assertion.arguments)
    if assertion.name == "lyapunov":
        dip = syntax.Apply("+", (syntax.At(hints[0], (point,)), syntax.Apply("neg", (hints[0],))))
        for way, node in (("rises", syntax.Apply("'", (hints[0],))), ("dips", dip)):
            value, guards = goal.case.evaluate(node)
            yield against(goal, [Fact(value, Sign.POSITIVE)], _facts(guards), deep), _because(way=way), ()
    else:
        yield spectral_points(goal, point, True, deep), _opposite(goal, "unstable"), ()
    if not deep:
        return
    if assertion.name != "stable":
        found = candidates(goal, (*names, "EE"), no_wish, point != "EE", each=1 if point != "EE" else 6)
        yield found, _because(way="rival"), ("EE",) * (point != "EE")
    if assertion.name != "lyapunov" and goal.model.is_ode:
        for quantity in _conserved(goal, point, hints):
            shapes = [replace(family, states="constant") for family in counterexamples.families(goal, False)]
            flat = goal.model.along(goal.case.evaluate(goal.case.parse(quantity))[0])
            found = candidates(goal, names, partial(_only_if_zero, flat), False, each=4, only=shapes)
            yield found, _because(way="conserved", quantity=quantity), ()


def _only_if_zero(value: Rat, space: Space) -> Wish | None:
    return (lambda _: np.float64(-1)) if space.setting.reduce(value) else None


def _conserved(goal: Goal, name: str, hints: list[syntax.Node]) -> Iterator[str]:
    """Quantities that may be first integrals: the hint, the total, and any functional that the search found flat."""
    yield from (to_text(hint, goal.case.audit) for hint in hints)
    yield from (" + ".join(goal.model.states), *goal.model.states[:6])
    try:
        for certificate in islice(certificates(goal, name, charted(goal)[1], ceilings=False), 1):
            if not certificate["rate"]:
                yield " + ".join(render_term(term, None) for term in certificate["value"])
    except Undecided:
        return


def _on_relation(goal: Goal, relation: syntax.Relation, deep: bool) -> Iterator[Attack]:
    names = goal.case.names
    reading = goal.case.read(relation)
    asked = queries.within(goal, (fact.value for fact in reading.facts))
    if not asked:
        for fact in reading.facts:
            if not evident_sign(fact.value) <= fact.sign:
                yield against(goal, [~fact], _facts(reading.guards), deep), _because(), ()
        return
    atom, query = next(iter(asked.items()))
    line = reading.facts[0].value.linear(atom)
    if query.function == "abscissa" and line and not line[1] and len(reading.facts) == 1:
        wanted = ~reading.facts[0].sign * evident_sign(line[0])

        def reasons(at: Setting) -> Iterator[Data]:
            yield from (
                {"queries": {atom.name: d}} for d in stability.abscissa_proofs(goal, query.equilibrium, at, wanted)
            )

        yield spectral_points(goal, query.equilibrium, 1 in wanted.value, deep), reasons, ()
    if query.function == "count" and (
        deep or sign_of(substitute(reading.facts[0].value, {atom: ONE})) <= ~reading.facts[0].sign
    ):  # values at which there is one, and so perhaps two
        found = candidates(goal, (*names, query.equilibrium), no_wish, False, each=12 if deep else 1)
        yield found, _because(), (query.equilibrium,)
    if query.function == "count" or deep or not line or line[1]:
        yield (
            candidates(goal, names, no_wish, False, each=12 if deep else 1),
            _because(),
            (),
        )
    for edge in counterexamples.edges(goal):
        yield candidates(goal, names, no_wish, False, extra=[edge], each=1 + deep), _because(), ()


def _on_invariance(goal: Goal, assertion: syntax.Predicate, deep: bool) -> Iterator[Attack]:
    model = goal.model
    sides = domains.half_spaces(fact for relation in assertion.relations for fact in goal.case.read(relation).facts)
    for index, side in enumerate(sides):
        change = Fact(model.renew(model.along(side.value)), Sign.NEGATIVE)
        others = [own.closure() if own is side else own for own in sides]
        past = [own.map(partial(model.delayed, lag=rat(lag))) for own in others for lag in (1, 40) if not model.aged]
        if side.value.atom is None:
            wanted = [change, Fact(side.value, Sign.ZERO)]
            yield against(goal, wanted, others + past, deep, region=False), _because(face=index), ()
        else:
            shapes = counterexamples.families(goal, True, [change, side])
            only = [replace(family, zero=frozenset([side.value.atom.name])) for family in shapes]
            wish = wishing_for([change])
            found = candidates(goal, goal.case.names, wish, deep, extra=others + past, region=False, only=only)
            yield found, _because(face=index), ()


def _on_direction(goal: Goal, name: str, deep: bool) -> Iterator[Attack]:
    reasons = partial(stability.direction_proofs, goal)
    try:
        setting = charted(goal)[1]
        data = next(stability.direction_proofs(goal, setting))
        a = bifurcation.coefficients_at_threshold(Goal(goal.case, goal.assertion), goal.tuned[0], setting, data).a
    except (Undecided, StopIteration):
        yield candidates(goal, goal.case.names, no_wish, deep, each=6), reasons, ()
    else:
        yield against(goal, [Fact(a, Sign.NEGATIVE if name == "backward" else Sign.POSITIVE)], [], deep), reasons, ()
