"""The rules by which one assertion is proved for all values that the hypotheses allow."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.algebra import atoms
from lyapunov.algebra.rational import Rat, of_atom, rat, total
from lyapunov.algebra.signs import Fact, Sign
from lyapunov.dynamics.evaluation import CONTINUUM, compares_count
from lyapunov.kernel import (
    bifurcation,
    counting,
    domains,
    enumeration,
    lasalle,
    measures,
    persistence,
    queries,
    spectra,
)
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import check_nonnegative, read_term, render_term, volterra_name
from lyapunov.language import syntax


def check_proof(goal: Goal, data: Data) -> None:
    """Accept only if the assertion holds wherever the hypotheses do, for every equilibrium that it names."""
    if "each" in data:
        settings, proofs = list(concrete_settings(goal)), field(data, "each", list)
        require(len(settings) == len(proofs), "an equilibrium has no proof")
        for setting, proof in zip(settings, proofs, strict=True):
            check_in(goal, setting, proof, concrete=True)
    else:
        check_in(goal, goal.setting(data), data)


def check_impossible(goal: Goal, name: str, data: Data) -> None:
    """Accept only if the hypotheses cannot hold with the goal's equilibria, or with the claim's `name`."""
    if name:
        require(name in goal.case.names, f"the claim does not name {name}")
        require(counting.check_count(goal, name, data) == (0, 0), f"{name} may exist")
    elif data.get("method") == "enumerate":
        require(not list(concrete_settings(goal)), "the hypotheses can hold")
    else:
        require(goal.setting(data).is_absurd(), "the hypotheses are not shown to conflict")


def concrete_settings(goal: Goal) -> Iterator[Setting]:
    """Where an example fixes the model: one setting for each choice of the equilibria that the goal names."""
    settings = [goal.setting({})]
    for point in map(goal.model.equilibrium, goal.names):
        settings = [own.bind(found) for own in settings for found in enumeration.equilibria(point, own)]
    for setting in settings:
        constant = [fact for fact in setting.reduced if not fact.value.free and fact.value.is_real]
        if all(map(enumeration.holds, constant)):
            yield setting


def check_in(goal: Goal, setting: Setting, data: Data, concrete: bool = False) -> None:
    assertion = goal.assertion
    if isinstance(assertion, syntax.Relation):
        _check_relation(goal, assertion, setting, data, concrete)
        return
    name, point = assertion.name, assertion.equilibrium or ""
    if name == "threshold":
        (value, guards), (R0, more) = goal.case.evaluate(assertion.arguments[0]), goal.case.R0
        goal.secure(guards + more, setting)
        for sign in (Sign.POSITIVE, Sign.NEGATIVE, Sign.ZERO):
            side = setting.assume(Fact(R0 - 1, sign))
            require(side.shows(value - 1, sign) or side.is_absurd(), "the expression is not shown to cross 1 with R0")
    elif name == "invariant":
        readings = [goal.case.read(relation) for relation in assertion.relations]
        goal.secure([guard for reading in readings for guard in reading.guards], setting, strictly=True)
        facts = [fact for reading in readings for fact in reading.facts]
        domains.check_invariant(goal, setting, facts, field(data, "signed", bool, True))
    elif name in ("stable", "unstable") and "critical" in data:
        bifurcation.check_at_threshold(goal, name, point, setting, data)
    elif name == "stable" and "blocks" in data:
        spectra.check_stable(goal, point, setting, data)
    elif name in ("stable", "globally_stable"):
        lasalle.check_global(goal, point, setting, data)
    elif name == "lyapunov":
        require(not data.get("ceilings") and not data.get("levels"), "V must fall everywhere in the region")
        V, guards = goal.case.evaluate(assertion.arguments[0])
        goal.secure(guards, domains.open_domain(goal.model, setting, goal.model.region).setting, strictly=True)
        terms = lasalle.check_global(goal, point, setting, data)
        excess = V - goal.model.equilibrium(point).at(V) - total(term.value for term in terms)
        require(setting.shows(excess, Sign.ZERO), "the terms do not add up to V")
    elif name == "unstable":
        spectra.check_unstable(goal, point, setting, data)
    elif name == "persistent":
        _check_persistent(goal, assertion, setting, data)
    else:
        bifurcation.check_direction(goal, name, setting, data)


def _check_relation(goal: Goal, relation: syntax.Relation, setting: Setting, data: Data, concrete: bool) -> None:
    if "corners" in data:
        measures.check_bound(goal, setting, field(data, "corners", dict))
        return
    reading = goal.case.read(relation)
    goal.secure(reading.guards, setting)
    values = [fact.value for fact in reading.facts]
    if concrete:
        setting = queries.measured(goal, setting, values)
    for atom, query in queries.within(goal, values).items():
        if atom not in setting.chart:
            proof = field(field(data, "queries", dict), atom.name, dict)
            setting = bound_query(goal, of_atom(atom), query, setting, proof)
    if "terms" not in data:
        require(all(setting.shows(fact.value, fact.sign) for fact in reading.facts), "the relation was not shown")
        return
    require(len(values) == 1 and reading.facts[0].sign.value != {0}, "terms prove one inequality")
    fact = reading.facts[0]
    side = -1 if 1 not in fact.sign.value else 1
    terms = [read_term(goal.case, own) for own in field(data, "terms", list)]
    for term in terms:
        check_nonnegative(term, setting)
    rest = setting.reduce(fact.value * side) - total(setting.reduce(goal.model.renew(term.value)) for term in terms)
    strict = (term.shape == "plain" and not term.spans and setting.shows(term.weight, Sign.POSITIVE) for term in terms)
    wanted = Sign.NONNEGATIVE if 0 in fact.sign.value or any(strict) else Sign.POSITIVE
    require(setting.shows(rest, wanted), "what the terms leave over is not shown to have the right sign")
    if side < 0 and setting.shows(rest, Sign.ZERO) and relation.right == syntax.Number(0):  # type: ignore[arg-type]
        g = volterra_name(goal.model)
        goal.record.decomposition = tuple(f"-{render_term(own, g)}" for own in data["terms"])


def bound_query(goal: Goal, value: Rat, query: syntax.Query, setting: Setting, data: Data) -> Setting:
    """The setting, with what the certificate establishes about the value of a query."""
    name, atom = query.equilibrium, value.atoms[0]
    if query.function == "count":
        low, high = counting.check_count(goal, name, data)
        require(high < CONTINUUM or compares_count(goal.assertion), "the count may be infinite")
        if low == high:
            return setting.bind({atom: rat(low)})
        return setting.assume(Fact(value - low, Sign.NONNEGATIVE), Fact(high - value, Sign.NONNEGATIVE))
    if query.function == "critical":
        return setting.bind({atom: queries.critical(goal, query, setting)})
    side = field(data, "side", str)
    if side == "explicit":
        return setting.bind({atom: spectra.explicit_abscissa(goal, name, setting)})
    checks = {
        "left": (spectra.check_left, Sign.NEGATIVE),
        "right": (spectra.check_right, Sign.POSITIVE),
        "not left": (spectra.check_not_left, Sign.NONNEGATIVE),
    }
    require(side in checks, f"unknown side {side!r} for the abscissa")
    checks[side][0](goal, name, setting, data)
    return setting.assume(Fact(value, checks[side][1]))


def _check_persistent(goal: Goal, assertion: syntax.Predicate, setting: Setting, data: Data) -> None:
    target, *bound = assertion.arguments
    require(isinstance(target, syntax.State), "only a state can be shown to persist")
    state = target.name  # type: ignore[union-attr]
    if "attractor" not in data:
        require(not bound, "a bound on the limit needs an equilibrium that attracts all solutions")
        persistence.check_persistent(goal, [state], setting, data)
        return
    name = field(data, "attractor", str)
    require(name in ("DFE", "EE", *goal.case.audit.equilibria), f"there is no equilibrium {name}")
    if name not in goal.names:
        require(counting.check_count(goal, name, field(data, "exists", dict))[0] > 0, f"{name} is not shown to exist")
    proof = field(data, "proof", dict)
    there = goal.setting(proof, [name])
    lasalle.check_global(goal, name, there, proof)
    limit = goal.model.equilibrium(name).values[state]
    require(there.shows(limit, Sign.POSITIVE), f"{state} may vanish at {name}")
    for node in bound:
        value, guards = goal.case.evaluate(node)
        goal.secure(guards, there)
        require(state not in goal.model.aged and not atoms.moves(value), "the bound is not a constant for one state")
        require(there.shows(limit - value, Sign.NONNEGATIVE), f"{state} at {name} is not shown to reach the bound")
