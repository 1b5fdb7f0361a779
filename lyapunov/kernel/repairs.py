"""Where a proposed Lyapunov function goes wrong, and a function that works in its place."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from lyapunov.algebra.atoms import moves
from lyapunov.algebra.identities import is_zero
from lyapunov.algebra.rational import Rat, total
from lyapunov.algebra.signs import Sign
from lyapunov.kernel import lasalle, points
from lyapunov.kernel.case import Goal
from lyapunov.kernel.conditions import render_point, render_value, unfolded
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.terms import check_nonnegative, read_term, render_term, volterra_name
from lyapunov.language import syntax
from lyapunov.results import Table

NOUGHT = syntax.Number(Fraction(0))


def proposed_function(goal: Goal) -> syntax.Node | None:
    """The V of `V' <= 0`, `V' < 0`, `lyapunov(V, P)` or `globally_stable(P, V)`."""
    assertion = goal.assertion
    if isinstance(assertion, syntax.Predicate):
        return next(iter(assertion.arguments), None) if assertion.name in ("lyapunov", "globally_stable") else None
    low, high = (assertion.left, assertion.right) if "<" in assertion.operator else (assertion.right, assertion.left)
    low = unfolded(low, goal.case.audit)
    if assertion.operator[0] in "<>" and high == NOUGHT and isinstance(low, syntax.Apply) and low.function == "'":
        return low.arguments[0]
    return None


def _function(goal: Goal) -> syntax.Node:
    if (V := proposed_function(goal)) is None:
        raise Rejected("the assertion proposes no Lyapunov function")
    return V


def _equilibrium(goal: Goal, data: Data) -> str:
    name = field(data, "equilibrium", str)
    require(name in ("DFE", "EE", *goal.case.audit.equilibria), f"there is no equilibrium {name}")
    return name


def falling_goal(goal: Goal) -> Goal:
    """The goal V' <= 0."""
    return Goal(goal.case, syntax.Relation(syntax.Apply("'", (_function(goal),)), "<=", NOUGHT))


def attracting_goal(goal: Goal, name: str) -> Goal:
    """The goal that the equilibrium is globally stable, with the assertion's V for a hint."""
    return Goal(goal.case, syntax.Predicate("globally_stable", name, (_function(goal),)))


def vanishes(value: Rat, setting: Setting) -> bool:
    value = setting.reduce(value)
    return is_zero(value) or setting.shows(value, Sign.ZERO)


def check_rise(goal: Goal, data: Data) -> None:
    """Accept only a point at which V' > 0, and terms, if any are given, that add up to V'. Their signs are reported."""
    own, model = falling_goal(goal), goal.model
    change, guards = goal.case.evaluate(syntax.Apply("'", (_function(goal),)))
    also = [_equilibrium(goal, data)] if "equilibrium" in data else []
    point = points.enter(own, field(data, "point", dict), [*goal.case.names, *also])
    at = point.setting
    points.refuse_slopes([change])
    points.secure_at(own, guards, at)
    require(not at.reduce(change).free and at.shows(change, Sign.POSITIVE), "V does not rise at the point")
    texts, rows = field(data, "terms", list, []), []
    terms, g = [read_term(goal.case, text) for text in texts], volterra_name(model)
    setting = own.setting(data, [*goal.names, *also])
    require(
        not terms or vanishes(change - total(model.renew(term.value) for term in terms), setting),
        "the terms do not add up to V'",
    )
    wrong = []
    for term, text in zip(terms, texts, strict=True):
        points.secure_at(own, term.guards, at)
        value, shown = at.reduce(model.renew(term.value)), render_term(text, g)
        require(not value.free, "a term has no value at the point")
        if field(text, "falls", bool, False):
            check_nonnegative(replace(term, weight=-term.weight), setting)
        elif at.shows(value, Sign.POSITIVE):
            wrong.append(shown)
        sign = "never positive" if text.get("falls") else "positive at the point" if shown in wrong else ""
        rows.append((shown, render_value(goal, value), sign))
    slope = render_value(goal, at.reduce(change))
    note = f"The function rises at {render_point(point.values)}, where its derivative is {slope}."
    if wrong:
        note += f" The term{'s' * (len(wrong) > 1)} with the wrong sign there: {'; '.join(wrong)}."
        goal.record.tables.append(Table("The derivative, term by term", ("term", "at the point", "sign"), tuple(rows)))
    goal.record.note(note)


def check_repair(goal: Goal, data: Data) -> str:
    """Accept only a function that falls in the whole region and meets LaSalle's conditions. Returns it.

    `written` are terms that add up to the assertion's V, each with the factor that it has in the new function;
    `added` are the places, in the proof, of the terms that the new function has besides.
    """
    name, proof, case = _equilibrium(goal, data), field(data, "proof", dict), goal.case
    own = attracting_goal(goal, name)
    setting = own.setting(proof)
    require(not proof.get("ceilings") and not proof.get("levels"), "the function must fall everywhere in the region")
    values = lasalle.check_global(own, name, setting, proof)
    written, g = field(data, "written", list, []), volterra_name(goal.model)
    how = "Another function works"
    if written:
        V, terms = case.evaluate(_function(goal))[0], [read_term(case, text) for text in written]
        excess = V - goal.model.equilibrium(name).at(V) - total(term.value for term in terms)
        require(vanishes(excess, setting), "the terms do not add up to the function as written")
        factors = [case.evaluate(case.parse(field(text, "factor", str)))[0] for text in written]
        require(not any(map(moves, factors)), "a factor is not constant")
        added = field(data, "added", list, [])
        require(added or any(factor != 1 for factor in factors), "the function is the one that was written")
        new = [t.value * f for t, f in zip(terms, factors, strict=True)] + [pick(values, k).value for k in added]
        require(vanishes(total(new) - total(t.value for t in values), setting), "the factors give another function")
        rows = [(render_term(text, g), text["factor"]) for text in written]
        rows += [(render_term(proof["value"][k], g), "a new term") for k in added]
        goal.record.tables.append(Table("The weights that work", ("term", "multiply by"), tuple(rows)))
        how = "More terms repair the function" if added else "Other weights repair the function"
    unchecked = "".join(f" It rests on a {text}." for text in own.record.relies_on if "not checked" in text)
    where = f"Wherever {name} exists, the" if name not in goal.names else "The"
    goal.record.note(
        f"{how}. {where} corrected function never rises, and shows by LaSalle's principle that {name} is globally "
        f"stable.{unchecked}"
    )
    return own.record.function or "0"
