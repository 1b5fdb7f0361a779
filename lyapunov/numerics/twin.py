"""The numeric twin's opinion of a verdict."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lyapunov.errors import AuditError
from lyapunov.language import parse_claim, parse_expression
from lyapunov.language import syntax as s
from lyapunov.numerics.assertions import Tester
from lyapunov.numerics.model import Model, OutOfTime, Run
from lyapunov.numerics.samples import NO_VALUE, Reading, read_point
from lyapunov.numerics.search import AT_THRESHOLD, Search
from lyapunov.numerics.signs import Case, Finding, judge
from lyapunov.numerics.states import with_states
from lyapunov.numerics.trees import mentions
from lyapunov.results import ClaimResult, CrossCheck

_WORK = 3000  # operations for the twin's own points, at effort 1


def cross_check(
    audit: s.Audit, claim: s.Claim, result: ClaimResult, *, effort: float = 1.0, seconds: float = 5.0
) -> CrossCheck:
    """Hold a verdict against numerics that share no derivation with it. Never raises.

    `agrees` is False only for a contradiction that two precisions confirm, at a point where the hypotheses hold;
    True when the numerics saw what the verdict says, which proves nothing; otherwise None. Points are seeded, and
    their number grows with `effort`. The work stops after about `seconds`.
    """
    run = Run(deadline=time.monotonic() + seconds)
    try:
        with np.errstate(all="ignore"):
            model = Model(audit)
            if result.verdict == "refuted":
                return _check_refuted(model, run, claim, result)
            if result.verdict == "vacuous":
                return _check_vacuous(Search(model, run, claim, claim.assertions), effort)
            opinion = _check_proved(Search(model, run, claim, claim.assertions), result, effort)
            return opinion if result.verdict == "proved" else CrossCheck(None, opinion.detail)
    except OutOfTime:
        return CrossCheck(None, "the numerics ran out of time")
    except (*NO_VALUE, AuditError) as error:
        return CrossCheck(None, f"the numerics were inconclusive: {getattr(error, 'cause', error)}")
    except Exception as error:
        return CrossCheck(None, f"the numerics failed: {type(error).__name__}: {error}")


def _test(tester: Tester, case: Case, assertion: s.Assertion) -> Finding:
    try:
        return tester.test(case, assertion)
    except NO_VALUE as error:
        return Finding(None, str(error) or "a division by zero")


def _hypotheses(search: Search, case: Case) -> Finding:
    """Whether the hypotheses that hold no state are met, beyond the accuracy of floats where they are tight."""
    for relation in (*search.plain, *search.derived):
        finding = judge(case, relation, True, 20)
        if not finding.holds:
            return replace(finding, text=f"in the hypothesis {relation.text} {finding.text}")
    return Finding(True, "")


def _place(search: Search, case: Case) -> str:
    values = case.sample.describe(search.symbols)
    return f"at {values}" if values else "at the given values"


def reported_function(audit: s.Audit, result: ClaimResult) -> s.Node | None:
    try:
        return parse_expression(result.lyapunov_function, audit) if result.lyapunov_function else None
    except AuditError:
        return None


def reported_set(audit: s.Audit, result: ClaimResult) -> list[s.Relation]:
    """Where the reported function is said to fall: a note that ends in a colon and relations on the states."""
    for note in result.notes:
        head, colon, tail = note.partition(": ")
        if colon and " set " in head:
            with suppress(AuditError):
                assertions = parse_claim(f'claim "set": {tail.rstrip(".")}', audit).assertions
                return [relation for relation in assertions if isinstance(relation, s.Relation)]
    return []


def _points(search: Search, result: ClaimResult, effort: float) -> Iterator[list[Case]]:
    """The witness, then points of the twin's own until the effort is spent."""
    run, found = search.run, 0
    if result.witness:
        reading = read_point(search.model.audit, result.witness)
        if cases := search.find(0.7, 0, reading):
            yield cases
            found += 1
            if search.is_one_point:
                return
    # With no witness, the twin's own points are all the evidence there is.
    work = _WORK * effort * (1 if found else 50)
    start, edges = run.work, [AT_THRESHOLD] if "threshold" in search.uses.functions else []
    for cases in search.points(_WORK * (1 if found else 4), edges):
        if cases:
            found += 1
            yield cases
        if run.work - start > work * (1 if found else 3):
            return


def _check_proved(search: Search, result: ClaimResult, effort: float) -> CrossCheck:
    assertions, model = search.claim.assertions, search.model
    global_ = [a for a in assertions if isinstance(a, s.Predicate) and a.name == "globally_stable"]
    function = reported_function(model.audit, result) if len(global_) == 1 else None
    search.run.piecewise |= mentions(model.audit, function).piecewise
    tester = Tester(search, True, function=function, within=reported_set(model.audit, result))
    passed: dict[int, str] = {}
    unsure: dict[int, str] = {}
    suspicion, count = "", 0
    try:
        for cases in _points(search, result, effort):
            # The first point is also taken in mpmath, where that is cheap.
            tester.digits = 20 if not count and not model.has_infinite_range and len(model.states) <= 12 else 9
            for case in cases:
                for step, assertion in enumerate(assertions, 1):
                    finding = _test(tester, case, assertion)
                    if finding.holds:
                        passed.setdefault(step, finding.text)
                    elif finding.holds is None:
                        unsure.setdefault(step, finding.text)
                    elif _hypotheses(search, case).holds:
                        detail = f"step {step} fails {_place(search, case)}: {finding.text}"
                        doubt = finding.doubt or ("a value is rounded" if case.sample.rounded_off else "")
                        if not doubt:
                            return CrossCheck(False, detail)
                        suspicion = suspicion or f"{detail} (not certain: {doubt})"
            count += 1
    except OutOfTime:
        if not count and not suspicion:
            raise
    if suspicion:
        return CrossCheck(None, suspicion)
    if not count:
        why = f" ({search.obstacle})" if search.obstacle else ""
        return CrossCheck(None, f"no point was found at which the hypotheses hold{why}")
    for step in range(1, len(assertions) + 1):
        if step not in passed:
            return CrossCheck(None, f"step {step} could not be tested: {unsure.get(step, 'no point suits it')}")
    return CrossCheck(True, f"no failure at {count} point{'s' * (count > 1)}; at the first, {passed[len(assertions)]}")


def _check_vacuous(search: Search, effort: float) -> CrossCheck:
    start = search.run.work
    try:
        for cases in search.points(_WORK):
            for case in cases:
                if _admits(search, case):
                    return CrossCheck(False, f"the hypotheses hold {_place(search, case)}")
            if search.run.work - start > 4 * _WORK * effort:
                break
    except OutOfTime:
        pass
    if search.obstacle and not search.judged:
        return CrossCheck(None, f"the hypotheses could not be evaluated: {search.obstacle}")
    return CrossCheck(True, f"the hypotheses hold at none of {search.judged} points tried")


def _admits(search: Search, case: Case) -> bool:
    """Whether the hypotheses clearly hold, and the named equilibria clearly exist."""
    point = case.sample.point()
    if not all(point.equilibria(name)[index].isolated for name, index in case.choice.items()):
        return False
    try:
        if search.pointwise:
            case = with_states(search, case).pick([0])
        # Expecting the opposite makes each hypothesis pass the full test.
        findings = [judge(case, relation, False) for relation in (*search.plain, *search.derived, *search.pointwise)]
    except NO_VALUE:
        return False
    return all(finding.holds and not finding.doubt for finding in findings)


def counterexample_cases(search: Search, reading: Reading) -> list[Case]:
    """The cases at a reported point. What it leaves out is filled in so that the hypotheses hold."""
    if _is_complete(search, reading):
        sample = search.sample(search.draw(0.7), reading)
        return search.cases(sample) or search.cases(sample, thorough=True)
    return search.find(0.7, _WORK, reading)


def _is_complete(search: Search, reading: Reading) -> bool:
    kernels = {*reading.kernels, *search.claim.values.kernels}
    return set(search.free) <= set(reading.values) and search.kernels <= kernels


def _check_refuted(model: Model, run: Run, claim: s.Claim, result: ClaimResult) -> CrossCheck:
    if result.counterexample is None:
        return CrossCheck(None, "there is no counterexample to confirm")
    step = result.failed_step or 0
    assertions: Sequence[s.Assertion] = claim.assertions[step - 1 : step] if step else claim.assertions
    search = Search(model, run, claim, assertions)
    reading = read_point(model.audit, result.counterexample)
    complete = _is_complete(search, reading)
    if outside := _outside_domain(search, reading):
        return CrossCheck(False, outside)
    cases = counterexample_cases(search, reading)
    if not cases:
        return CrossCheck(None, "the equilibria that the claim names were not found at the counterexample")
    tester = Tester(search, False, reading, simulations=2)
    findings = []
    for case in cases:
        met = _hypotheses(search, case)
        if met.holds is False:
            findings.append(replace(met, holds=True, text=f"the counterexample breaks a hypothesis: {met.text}"))
            continue
        for assertion in assertions:
            finding = _test(tester, case, assertion)
            if finding.holds is False and met.holds:
                return CrossCheck(True, f"at the counterexample {finding.text}")
            text = met.text if finding.holds is False else f"at the counterexample no failure is seen: {finding.text}"
            findings.append(replace(finding, holds=finding.holds or None, text=text))
    unsure = next((finding for finding in findings if not finding.holds or finding.doubt), None)
    if unsure:
        return CrossCheck(None, unsure.text + (f" (not certain: {unsure.doubt})" if unsure.doubt else ""))
    if not complete or reading.rounded_off or len(search.cases(cases[0].sample, thorough=True)) > len(cases):
        return CrossCheck(None, f"{findings[0].text} (not certain: the point or its equilibria are not fully known)")
    return CrossCheck(False, findings[0].text)


def _outside_domain(search: Search, reading: Reading) -> str:
    for name, node in reading.values.items():
        least = {"positive": 1, "nonnegative": 0}.get(search.model.audit.symbols[name], -math.inf)
        if isinstance(node, s.Number) and (node.value > 0) - (node.value < 0) < least:
            return f"the counterexample has {name} = {node.value}, which is not {search.model.audit.symbols[name]}"
    return ""
