"""What a report adds to a verdict: checked explanations and repairs. They never change the verdict."""

from __future__ import annotations

from collections.abc import Callable

from lyapunov.algebra.identities import is_zero
from lyapunov.kernel import conditions, measures, proofs, repairs
from lyapunov.kernel.case import Goal
from lyapunov.kernel.conditions import printed_threshold, scope_of, scoped, sentence
from lyapunov.kernel.data import Data, Rejected, field, require
from lyapunov.language import syntax


def check_threshold(goal: Goal, data: Data) -> None:
    """A formula that is not R0 crosses 1 where R0 does."""
    own = printed_threshold(scoped(goal, data))
    if own is None or not isinstance(own.assertion, syntax.Predicate):
        raise Rejected("only a formula for R0 has a threshold")
    proofs.check_proof(own, field(data, "proof", dict))
    require(not any("not checked" in text for text in own.record.relies_on), "the formula may have no value")
    value, R0 = own.case.evaluate(own.assertion.arguments[0])[0], own.case.R0[0]
    kinds = {"It is the square of R0.": value - R0**2, "Its square is R0.": value**2 - R0}
    kind = [text for text, gap in kinds.items() if is_zero(gap)]
    stated = "the printed formula has the same threshold as R0: the two are above, at and below 1 together."
    goal.record.note(" ".join([sentence(scope_of(own), stated), *kind]))


RULES: dict[str, Callable[[Goal, Data], str | None]] = {
    "eigenvalue": measures.check_eigenvalue,
    "corners": measures.check_corners,
    "direction": conditions.check_direction,
    "hurwitz": conditions.check_hurwitz,
    "threshold": check_threshold,
    "rise": repairs.check_rise,
    "repair": repairs.check_repair,
}


def check_diagnosis(goal: Goal, data: Data) -> str | None:
    """Check one diagnosis and leave its notes and tables in the goal's record. Returns a correction, if it has one."""
    kind = field(data, "kind", str)
    require(kind in RULES, "the certificate has a diagnosis of an unknown kind")
    return RULES[kind](goal, data)
