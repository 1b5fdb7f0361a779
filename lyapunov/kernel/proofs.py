"""The rules by which one assertion is proved for all values that the hypotheses allow."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from lyapunov.algebra import atoms
from lyapunov.algebra.rational import Rat, of_atom, rat, total
from lyapunov.algebra.signs import Fact, Sign
from lyapunov.dynamics.evaluation import CONTINUUM, compares_count
from lyapunov.dynamics.guards import complex_rates, decay_rates
from lyapunov.errors import Undecided
from lyapunov.kernel import (
    bifurcation,
    counting,
    delayed_logistic,
    domains,
    enumeration,
    forms,
    lasalle,
    local_stability,
    measures,
    persistence,
    queries,
    spectra,
)
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, Rejected, field, require
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import check_nonnegative, read_term, render_term, volterra_name
from lyapunov.language import syntax


def check_proof(goal: Goal, data: Data) -> None:
    """Accept only if the assertion holds wherever the hypotheses do, for every equilibrium that it names."""
    if "each" in data:
        settings, proofs = list(concrete_settings(goal)), field(data, "each", list)
        require(len(settings) == len(proofs), "an equilibrium has no proof")
        for setting, proof in zip(settings, proofs, strict=True):
            require(isinstance(proof, dict), "the proof for an equilibrium is malformed")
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
    met = {fact for point in map(goal.model.equilibrium, goal.names) for fact in point.facts}
    for setting in settings:
        if not any(_is_false(fact.map(setting.reduce)) for fact in setting.facts if fact not in met):
            yield setting


def _is_false(fact: Fact) -> bool:
    """Whether this is about constants, and is shown to fail. In doubt the setting is kept, and needs its proof."""
    try:
        return not fact.value.free and fact.value.is_real and not enumeration.holds(fact)
    except Undecided:
        return False


def check_in(goal: Goal, setting: Setting, data: Data, concrete: bool = False) -> None:
    """Accept only if the assertion holds throughout the setting. If that is `concrete`, queries are computed."""
    assertion = goal.assertion
    if isinstance(assertion, syntax.Relation):
        _check_relation(goal, assertion, setting, data, concrete)
        return
    name, point = assertion.name, assertion.equilibrium or ""
    if name == "threshold":
        _check_threshold(goal, assertion, setting)
    elif name == "invariant":
        _check_invariant(goal, assertion, setting, data)
    elif name in ("stable", "unstable") and "critical" in data:
        bifurcation.check_at_threshold(goal, name, point, setting, data)
    elif name == "stable" and "blocks" in data:
        local_stability.check_stable(goal, point, setting, data)
    elif name in ("stable", "globally_stable") and "theorem" in data:
        require(data["theorem"] == "3/2", "the certificate cites an unknown theorem")
        delayed_logistic.check_three_halves(goal, point, setting)
    elif name in ("stable", "globally_stable"):
        lasalle.check_global(goal, point, setting, data)
    elif name == "lyapunov":
        _check_lyapunov(goal, assertion, setting, data)
    elif name == "unstable":
        local_stability.check_unstable(goal, point, setting, data)
    elif name == "persistent":
        _check_persistent(goal, assertion, setting, data)
    else:
        bifurcation.check_direction(goal, name, setting, data)


def _check_threshold(goal: Goal, assertion: syntax.Predicate, setting: Setting) -> None:
    (value, guards), (R0, more) = goal.case.evaluate(assertion.arguments[0]), goal.case.R0
    goal.secure(guards + more, setting)
    for sign in (Sign.POSITIVE, Sign.NEGATIVE, Sign.ZERO):
        side = setting.assume(Fact(R0 - 1, sign))
        require(side.shows(value - 1, sign) or side.is_absurd(), "the expression is not shown to cross 1 with R0")


def _check_invariant(goal: Goal, assertion: syntax.Predicate, setting: Setting, data: Data) -> None:
    readings, signed = [goal.case.read(relation) for relation in assertion.relations], field(data, "signed", bool, True)
    goal.secure([guard for reading in readings for guard in reading.guards], setting, strictly=True)
    faithful = signed or not forms.needs_positive_states(goal.case.audit, assertion.relations)
    require(faithful, "the formulas need their states to be positive")
    domains.check_invariant(goal, setting, [fact for reading in readings for fact in reading.facts], signed)


def _check_lyapunov(goal: Goal, assertion: syntax.Predicate, setting: Setting, data: Data) -> None:
    name = assertion.equilibrium or ""
    lasalle.require_no_limit_set(data)
    V, guards = goal.case.evaluate(assertion.arguments[0])
    goal.secure(guards, domains.open_domain(goal.model, setting, goal.model.region).setting, strictly=True)
    terms = lasalle.check_global(goal, name, setting, data)
    excess = V - goal.model.equilibrium(name).at(V) - total(term.value for term in terms)
    require(setting.shows(excess, Sign.ZERO), "the terms do not add up to V")


def _check_relation(goal: Goal, relation: syntax.Relation, setting: Setting, data: Data, concrete: bool) -> None:
    if "corners" in data:
        measures.check_bound(goal, setting, field(data, "corners", dict))
        return
    reading = goal.case.read(relation)
    goal.secure(reading.guards, setting)
    values = [fact.value for fact in reading.facts]
    for value in values if setting.functions else ():  # a given kernel does not converge by convention
        converges = all(setting.shows(rate, Sign.POSITIVE) for rate in decay_rates(setting.reduce(value)))
        require(converges, "an integral of the example's kernel is not shown to converge")
    for rate in (rate for value in values for rate in complex_rates(value)):
        require(not setting.shows(rate, Sign.NONPOSITIVE), "an integral diverges under the hypotheses")
    if concrete:
        setting = queries.measured(goal, setting, values)
    for atom, query in queries.within(goal, values).items():
        if atom not in setting.chart:
            proof = field(field(data, "queries", dict), atom.name, dict)
            setting = bound_query(goal, of_atom(atom), query, setting, proof)
    if "terms" in data:
        require(len(values) == 1 and reading.facts[0].sign is not Sign.ZERO, "terms prove one inequality")
        _check_by_terms(goal, relation, reading.facts[0], setting, data)
    else:
        require(all(setting.shows(fact.value, fact.sign) for fact in reading.facts), "the relation was not shown")


def _check_by_terms(goal: Goal, relation: syntax.Relation, fact: Fact, setting: Setting, data: Data) -> None:
    """The larger side less the smaller is a sum of nonnegative terms, and a rest of the right sign."""
    side = 1 if Sign.POSITIVE <= fact.sign else -1
    terms = [read_term(goal.case, own) for own in field(data, "terms", list)]
    for term in terms:
        check_nonnegative(term, setting)
    rest = setting.reduce(fact.value * side) - total(setting.reduce(goal.model.renew(term.value)) for term in terms)
    strict = (term.shape == "plain" and not term.spans and setting.shows(term.weight, Sign.POSITIVE) for term in terms)
    wanted = Sign.NONNEGATIVE if 0 in fact.sign.value or any(strict) else Sign.POSITIVE
    require(setting.shows(rest, wanted), "what the terms leave over is not shown to have the right sign")
    if side < 0 and setting.shows(rest, Sign.ZERO) and relation.right == syntax.Number(Fraction(0)):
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
    if not isinstance(target, syntax.State):
        raise Rejected("only a state can be shown to persist")
    state = target.name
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
