"""The only place where a verdict is issued: a whole certificate, checked against a claim."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from lyapunov.errors import Undecided
from lyapunov.kernel import citations, counting, diagnoses, points, proofs, refutations
from lyapunov.kernel.case import Case, Goal, Record
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.setting import Lemmas
from lyapunov.language import syntax
from lyapunov.results import ClaimResult

FORMAT = 1

# What data of the wrong shape can raise, in any rule. No rule catches these, so none can lead to a verdict.
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def undecided(claim: syntax.Claim, reason: str) -> ClaimResult:
    return ClaimResult(claim.label, claim.line, "open", claim.expected, claim.text, reason)


def judge(audit: syntax.Audit, claim: syntax.Claim, certificate: Data) -> ClaimResult:
    """Derive the claim's obligations afresh and check the certificate against them. Anything amiss gives `open`."""
    try:
        return _check(audit, claim, certificate)
    except Undecided as error:
        return undecided(claim, f"the certificate was rejected: {error}")
    except _MALFORMED as error:
        return undecided(claim, f"the certificate was rejected: it could not be read ({type(error).__name__}: {error})")


def _check(audit: syntax.Audit, claim: syntax.Claim, certificate: Data) -> ClaimResult:
    require(field(certificate, "format", int) == FORMAT, "the certificate has a format that this release does not know")
    lemmas, record = Lemmas(field(certificate, "lemmas", dict, {})), Record()
    case = Case(audit, claim, lemmas)
    rules = {"proved": _proved, "refuted": _refuted, "vacuous": _vacuous, "open": _open}
    verdict = field(certificate, "verdict", str)
    require(verdict in rules, f"the certificate is for the unknown verdict {verdict!r}")
    result = rules[verdict](case, certificate, record)
    for data in field(certificate, "diagnoses", list, []):
        own = Goal(case, pick(claim.assertions, field(data, "step", int) - 1))
        result = replace(result, correction=diagnoses.check_diagnosis(own, data) or result.correction)
        record.notes |= own.record.notes
        record.tables += own.record.tables
    if any(lemmas.used.values()):
        record.cite(citations.Z3)
    return replace(
        result,
        relies_on=tuple(record.relies_on),
        notes=tuple(record.notes),
        tables=tuple(record.tables),
        lyapunov_function=record.function,
        decomposition=record.decomposition,
        certificate=certificate | {"lemmas": {name: lemmas.proofs[name] for name in lemmas.used}},
    )


def _open(case: Case, certificate: Data, record: Record) -> ClaimResult:
    return undecided(case.claim, "the certificate holds no proof and no counterexample")


def _proved(case: Case, certificate: Data, record: Record) -> ClaimResult:
    steps = field(certificate, "steps", list)
    goals = [Goal(case, assertion, record) for assertion in case.claim.assertions]
    require(len(steps) == len(goals), "an assertion has no proof")
    for goal, step in zip(goals, steps, strict=True):
        require(isinstance(step, dict), "a step of the certificate is malformed")
        proofs.check_proof(goal, step)
    quiet = Goal(case, max(goals, key=lambda goal: goal.tuned).assertion)
    witness = points.enter(quiet, field(certificate, "witness", dict), case.names)
    for name in case.names:
        if not exists_everywhere(case, name, field(certificate, "existence", dict, {}).get(name)):
            record.note(f"The claim speaks of every {name}. That one exists is shown at the witness, not everywhere.")
    return replace(undecided(case.claim, ""), verdict="proved", witness=witness.values)


def counting_goal(case: Case, name: str) -> Goal:
    """The goal count(P) >= 1 under the claim's hypotheses."""
    return Goal(case, syntax.Relation(syntax.Query("count", name), ">=", syntax.Number(Fraction(1))))


def exists_everywhere(case: Case, name: str, proof: Data | None) -> bool:
    point = case.model.equilibrium(name)
    if not point.unknowns and not point.facts:
        return True
    return proof is not None and counting.check_count(counting_goal(case, name), name, proof)[0] > 0


def _refuted(case: Case, certificate: Data, record: Record) -> ClaimResult:
    step = field(certificate, "step", int)
    goal = Goal(case, pick(case.claim.assertions, step - 1), record)
    failure = field(certificate, "failure", dict)
    point = refutations.enter(goal, failure)
    reason = refutations.check_failure(goal, point.setting, failure)
    correction = _check_correction(goal, certificate["correction"]) if "correction" in certificate else None
    result = undecided(case.claim, reason)
    return replace(result, verdict="refuted", counterexample=point.values, failed_step=step, correction=correction)


def corrected_goal(goal: Goal, text: str) -> Goal:
    """The goal that the left side of a relation equals this formula."""
    if not isinstance(goal.assertion, syntax.Relation):
        raise Rejected("only a relation has a formula for its correction")
    return Goal(goal.case, syntax.Relation(goal.assertion.left, "=", goal.case.parse(text)))


def _check_correction(goal: Goal, data: Data) -> str:
    """A correction is proved like any other identity."""
    text = field(data, "formula", str)
    proofs.check_proof(corrected_goal(goal, text), field(data, "proof", dict))
    return text


def naming_goal(case: Case, names: Iterable[str]) -> Goal:
    """A goal that names these equilibria beside those of the hypotheses, and asserts nothing."""
    zero = syntax.Number(Fraction(0))
    return Goal(case, syntax.Relation(syntax.At(zero, tuple(names)) if names else zero, "=", zero))


def _vacuous(case: Case, certificate: Data, record: Record) -> ClaimResult:
    names, name = field(certificate, "with", list, []), field(certificate, "equilibrium", str, "")
    require(all(own in case.names for own in names), "it assumes an equilibrium that the claim does not name")
    goal = replace(naming_goal(case, names), record=record)
    proofs.check_impossible(goal, name, field(certificate, "impossible", dict))
    absent = [own for own in (name, *names) if own and own not in case.named()]
    reason = f"{' and '.join(absent)} cannot exist under the hypotheses" if absent else "the hypotheses cannot all hold"
    return replace(undecided(case.claim, reason), verdict="vacuous")
