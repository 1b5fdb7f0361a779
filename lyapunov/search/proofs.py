"""Proposes proofs of one assertion, the cheapest first."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from lyapunov.algebra.atoms import moves, tag
from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.identities import is_zero
from lyapunov.algebra.rational import STATE, ZERO, rat
from lyapunov.algebra.signs import Sign, sign_of
from lyapunov.errors import Undecided
from lyapunov.kernel import counting, proofs, queries
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax, to_text
from lyapunov.search import counts, functionals, stability
from lyapunov.search.attempts import charted, complain, first_accepted
from lyapunov.search.decomposition import Decomposer, Reader, is_nonnegative, term_data
from lyapunov.search.measure_corners import corner_proofs


def find_proof(goal: Goal) -> Data | None:
    if is_concrete(goal) and (each := _for_each_equilibrium(goal)) is not None:
        return each
    return first_accepted(goal, _general_proofs(goal), lambda data: proofs.check_proof(goal, data))


def is_likely(goal: Goal) -> bool:
    """Whether to seek a proof before a counterexample: for an example's values, a count, or a plain identity."""
    relation = goal.assertion
    try:
        if not isinstance(relation, syntax.Relation):
            return False
        if is_concrete(goal) and not goal.pointwise:
            return True
        if _asks(goal):
            return is_concrete(goal)
        return all(is_zero(charted(goal)[1].reduce(fact.value)) for fact in goal.case.read(relation).facts)
    except Undecided:
        return True


def is_concrete(goal: Goal) -> bool:
    """Whether an example leaves nothing in the model free."""
    try:
        base = goal.base({})
        timed = {STATE, goal.model.age, *map(tag, goal.model.states)}
        return bool(goal.model.states) and all(base.reduce(value).free <= timed for value in goal.model.formulas)
    except Undecided:
        return False


def _for_each_equilibrium(goal: Goal) -> Data | None:
    found = []
    try:
        for setting in proofs.concrete_settings(goal):
            candidates = iter([{}]) if _asks(goal) else proofs_in(goal, setting)
            found.append(first_accepted(goal, candidates, partial(proofs.check_in, goal, setting, concrete=True)))
            if found[-1] is None:
                return None
    except Undecided as error:
        complain(goal, str(error))
        return None
    return {"each": found}


def _asks(goal: Goal) -> bool:
    relation = goal.assertion
    return isinstance(relation, syntax.Relation) and bool(
        queries.within(goal, (f.value for f in goal.case.read(relation).facts))
    )


def _general_proofs(goal: Goal) -> Iterator[Data]:
    abstractions = (True, False) if goal.case.claim.values.kernels else (False,)
    variants: list[dict] = [{"abstract": abstract} for abstract in abstractions]
    if isinstance(goal.assertion, syntax.Relation) and goal.names and len(goal.model.states) <= 6 and not _asks(goal):
        variants.append({"unknowns_first": True})
    seen = []
    for options in variants:
        try:
            data, setting = charted(goal, **options)
            if data not in seen:
                seen.append(data)
                yield from (data | more for more in proofs_in(goal, setting))
        except Undecided as error:
            complain(goal, str(error))


def proofs_in(goal: Goal, setting: Setting) -> Iterator[Data]:
    assertion = goal.assertion
    if isinstance(assertion, syntax.Relation):
        yield from (
            _query_proofs(goal, assertion, setting) if _asks(goal) else _relation_proofs(goal, assertion, setting)
        )
        return
    point, hint = assertion.equilibrium or "", next(iter(assertion.arguments), None)
    match assertion.name:
        case "threshold":
            yield {}
        case "invariant":
            yield from ({}, {"signed": False})
        case "stable":
            try:
                yield from stability.left_proofs(goal, point, setting)
            except Undecided as error:
                complain(goal, str(error))
            yield from stability.threshold_proofs(goal, point, setting)
            yield from functionals.certificates(goal, point, setting)
        case "unstable":
            yield from stability.unstable_proofs(goal, point, setting)
            yield from stability.threshold_proofs(goal, point, setting)
        case "lyapunov":
            yield from functionals.certificates(goal, point, setting, hint, ceilings=False)
        case "globally_stable":
            if hint is not None:
                try:
                    yield from functionals.certificates(goal, point, setting, hint)
                except Undecided as error:
                    complain(goal, str(error))
                goal.record.note(f"The hint {to_text(hint, goal.case.audit)} gives no proof.")
            if len(goal.model.states) == 1 and not goal.model.is_ode:
                yield {"theorem": "3/2"}
            yield from functionals.certificates(goal, point, setting)
        case "persistent":
            yield from _persistence_proofs(goal, assertion)
        case _:
            yield from stability.direction_proofs(goal, setting)


def _persistence_proofs(goal: Goal, assertion: syntax.Predicate) -> Iterator[Data]:
    if len(assertion.arguments) == 1:
        yield from counts.persistence_proofs(goal)
    for name in dict.fromkeys(("EE", *goal.case.audit.equilibria, *goal.names)):
        exists = {} if name in goal.names else find_existence(goal, name)
        if exists is not None:
            for proof in counts.attractor_proofs(goal, name):
                yield {"attractor": name, "exists": exists, "proof": proof}


def find_existence(goal: Goal, name: str) -> Data | None:
    def check(data: Data) -> None:
        if not counting.check_count(goal, name, data)[0]:
            raise Undecided(f"{name} was not shown to exist")

    return first_accepted(goal, counts.count_proofs(goal, name, upper=False), check)


def _query_proofs(goal: Goal, relation: syntax.Relation, setting: Setting) -> Iterator[Data]:
    facts = goal.case.read(relation).facts
    asked = queries.within(goal, (fact.value for fact in facts))
    if len(asked) > 1:
        raise Undecided("a relation may hold only one count or abscissa, unless an example fixes the model")
    ((atom, query),) = asked.items()

    def allows(number: int) -> bool:
        return all(sign_of(substitute(fact.value, {atom: rat(number)})).value & fact.sign.value for fact in facts)

    if query.function == "count":
        candidates = counts.count_proofs(goal, query.equilibrium, zero=allows(0) and not allows(1))
    elif query.function == "critical":
        candidates = iter([{}])
    else:
        line = facts[0].value.linear(atom)
        wanted = facts[0].sign * sign_of(line[0]) if line and len(facts) == 1 else Sign.UNKNOWN
        candidates = stability.abscissa_proofs(goal, query.equilibrium, setting, wanted)
    yield from ({"queries": {atom.name: data}} for data in candidates)


def _relation_proofs(goal: Goal, relation: syntax.Relation, setting: Setting) -> Iterator[Data]:
    yield from corner_proofs(goal)
    facts = goal.case.read(relation).facts
    ordered = len(facts) == 1 and relation.operator in ("<", "<=", ">", ">=")
    curved = ordered and any(a.kind in ("ln", "integral") and moves(a) or a.kind == "ln" for a in facts[0].value.atoms)
    derivative = ordered and relation.right == syntax.Number(Fraction(0)) and goal.pointwise
    if not curved and not derivative:
        yield {}
    if ordered and not any(atom.kind == "max" for atom in facts[0].value.atoms):
        try:
            yield from _term_proofs(goal, relation, setting)
        except Undecided as error:
            complain(goal, str(error))
    if curved or derivative:
        yield {}


def _term_proofs(goal: Goal, relation: syntax.Relation, setting: Setting) -> Iterator[Data]:
    larger, smaller = (relation.right, relation.left) if "<" in relation.operator else (relation.left, relation.right)
    tree = syntax.Apply("+", (larger, syntax.Apply("neg", (smaller,))))
    written = [term for term in Reader(goal).terms(tree, {}) if term.weight]
    value = goal.case.evaluate(tree)[0]
    kept = [term for term in written if is_nonnegative(term, setting)]
    if kept:
        yield {"terms": [term_data(goal.model, term) for term in kept]}
    slacks = [fact.value * (1 if 1 in fact.sign.value else -1) for fact in goal.model.region if fact.value != ZERO]
    for name in sorted(goal.names, key=lambda own: (own == "DFE", own != "EE")) if moves(value) else ():
        for terms in Decomposer(goal, name, setting, slacks).decompositions(value, written):
            yield {"terms": [term_data(goal.model, term) for term in terms]}
