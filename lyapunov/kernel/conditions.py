"""The conditions on the parameters under which an assertion holds, as text that can stand in a `given`."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from lyapunov.algebra.printing import decimal
from lyapunov.algebra.rational import Rat, nested_atoms
from lyapunov.algebra.signs import Fact, Sign
from lyapunov.kernel import bifurcation, spectra
from lyapunov.kernel.case import BIFURCATIONS, Goal
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.polynomial_roots import hurwitz_conditions
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax


def unfolded(node: syntax.Node, audit: syntax.Audit) -> syntax.Node:
    """What a defined name stands for."""
    while isinstance(node, syntax.Defined) and not node.arguments:
        node = audit.definitions[node.name].body
    return node


def weakened(goal: Goal, given: Sequence[syntax.Relation]) -> Goal:
    """The same assertion under only these of the claim's hypotheses. `assume`, `region` and examples stay."""
    case, key = goal.case, ("weakened", *given)
    if tuple(given) == case.claim.given:
        return Goal(case, goal.assertion)
    if key not in case.memo:
        own = case.memo[key] = copy(case)  # shares the model and what has been read
        own.claim, own.memo = replace(case.claim, given=tuple(given)), {}
        own.premises = (*case.audit.assumptions, *given)
    return Goal(case.memo[key], goal.assertion)


def scoped(goal: Goal, data: Data) -> Goal:
    """The goal without the claim's `given`, unless the diagnosis says that it uses it."""
    return weakened(goal, goal.case.claim.given if field(data, "given", bool, False) else ())


def scope_of(goal: Goal) -> str:
    """The words that must open a statement made under this goal's hypotheses."""
    claim = goal.case.claim
    if claim.given:
        return "Under the hypotheses, "
    return "With the example's values, " if claim.values.values or claim.values.kernels else ""


def sentence(scope: str, text: str) -> str:
    return scope + text if scope else text[0].upper() + text[1:]


def read_inequality(goal: Goal, value: Rat, setting: Setting, data: Data) -> tuple[str, str]:
    """The certificate's two sides, once their difference is shown to be a positive multiple of the value."""
    texts = field(data, "larger", str), field(data, "smaller", str)
    (larger, guards), (smaller, more) = (goal.case.evaluate(goal.case.parse(text)) for text in texts)
    goal.secure(guards + more, setting, strictly=True)
    gap = setting.reduce(larger - smaller)
    require(gap, "the two sides of a condition are the same")
    ratio = setting.reduce(value) / gap
    finite = all(setting.shows(divisor, Sign.NONZERO) for divisor in ratio.denominators())
    require(finite and setting.shows(ratio, Sign.POSITIVE), "a condition is not the one that was derived")
    return texts


def render_value(goal: Goal, value: Rat) -> str:
    """Exactly if the value is short or holds a symbol, and else to six digits."""
    plain = value.free or all(atom.kind not in ("root", "numeric", "radius") for atom in nested_atoms(value))
    text = goal.model.printer(value) if plain else ""
    return text if value.free or 0 < len(text) <= 16 else f"about {decimal(value, 6)}"


def render_point(values: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _as_correction(goal: Goal, setting: Setting, values: list[Rat], text: str) -> str | None:
    """Conditions are offered in place of the hypotheses only if they rest on none, and are not seen to conflict."""
    usable = not goal.case.claim.given and not setting.assume(*(Fact(v, Sign.POSITIVE) for v in values)).is_absurd()
    return text if usable else None


def check_direction(goal: Goal, data: Data) -> str | None:
    """The coefficient a of a bifurcation, and the inequality that decides its sign."""
    assertion = goal.assertion
    if not isinstance(assertion, syntax.Predicate) or assertion.name not in BIFURCATIONS:
        raise Rejected("only a bifurcation has a direction")
    own = scoped(goal, data)
    setting = own.setting(data)
    a = bifurcation.coefficients_at_threshold(own, own.tuned[0], setting, data).a
    scope = scope_of(own)
    stated = (
        f"the coefficient a of Castillo-Chavez and Song at R0 = 1 is, up to a positive factor, {render_value(own, a)}."
    )
    if "larger" not in data:
        sign = setting.sign(a)
        direction = {
            Sign.POSITIVE: "positive: the bifurcation is backward",
            Sign.NEGATIVE: "negative: the bifurcation is forward",
        }
        require(sign in direction, "the coefficient a is not shown to have one sign")
        goal.record.note(sentence(scope, f"{stated} It is {direction[sign]}."))
        return None
    larger, smaller = read_inequality(own, a, setting, data)
    texts = {"backward": f"{larger} > {smaller}", "forward": f"{larger} < {smaller}"}
    ways = f"The bifurcation is backward if {texts['backward']}, and forward if the inequality is reversed."
    goal.record.note(sentence(scope, f"{stated} {ways}"))
    if not field(data, "correct", bool, False):
        return None
    return _as_correction(own, setting, [a if assertion.name == "backward" else -a], texts[assertion.name])


def _equilibrium(goal: Goal) -> str:
    assertion = goal.assertion
    if not isinstance(assertion, syntax.Predicate) or assertion.name != "stable" or not goal.model.is_ode:
        raise Rejected("Routh-Hurwitz conditions are for the local stability of an ODE")
    return assertion.equilibrium or ""


def stability_conditions(goal: Goal, setting: Setting) -> list[Rat]:
    """Quantities that are all positive exactly if the Jacobian at the goal's equilibrium is Hurwitz."""
    found = []
    for block in spectra.blocks_at(goal, _equilibrium(goal), setting):
        conditions = hurwitz_conditions(block.determinant, setting)
        if conditions is None:
            raise Rejected("the characteristic function is not a polynomial")
        found += conditions
    return list(dict.fromkeys(found))


def check_hurwitz(goal: Goal, data: Data) -> str | None:
    """Each condition of Routh and Hurwitz is either listed, or follows from those that are."""
    own = scoped(goal, data)
    setting = own.setting(data)
    values, rows = stability_conditions(own, setting), field(data, "conditions", list)
    require(rows, "no condition is listed")
    listed = [pick(values, field(row, "index", int)) for row in rows]
    texts = [" > ".join(read_inequality(own, value, setting, row)) for value, row in zip(listed, rows, strict=True)]
    within = setting.assume(*(Fact(value, Sign.POSITIVE) for value in listed))
    require(all(v in listed or within.shows(v, Sign.POSITIVE) for v in values), "a condition of stability is missing")
    require(not own.record.relies_on, "the linearisation rests on a side condition")
    name = _equilibrium(own)
    stated = (
        f"where {name} exists, all its characteristic roots have negative real parts exactly if {' and '.join(texts)}."
    )
    goal.record.note(sentence(scope_of(own), stated))
    return _as_correction(own, setting, listed, ", ".join(texts))


def printed_threshold(goal: Goal) -> Goal | None:
    """For the assertion R0 = e, the goal threshold(e)."""
    relation = goal.assertion
    if isinstance(relation, syntax.Relation) and relation.operator == "=":
        for derived, printed in ((relation.left, relation.right), (relation.right, relation.left)):
            if unfolded(derived, goal.case.audit) == syntax.Apply("R0"):
                return Goal(goal.case, syntax.Predicate("threshold", arguments=(printed,)))
    return None
