"""The search for a whole claim's certificate: cheap proofs and counterexamples first, then dearer ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile

from lyapunov.dynamics.guards import Guard
from lyapunov.errors import Undecided
from lyapunov.kernel.instances import (
    assumed_by,
    check_impossible,
    check_witness,
    counting_goal,
    exists_everywhere,
    goal_in,
)
from lyapunov.kernel.logic.data import Data
from lyapunov.kernel.logic.rule import Goal, question_of
from lyapunov.kernel.logic.statement import Scope, Statement
from lyapunov.kernel.verdicts import FORMAT, require_rules
from lyapunov.language import syntax, walk
from lyapunov.language.assertions import is_connective
from lyapunov.search.attempts import Trial, first_accepted, passes
from lyapunov.search.diagnoses.absence import find_absence, is_absent_somewhere
from lyapunov.search.diagnoses.corrections import find_correction
from lyapunov.search.diagnoses.finders import find_diagnoses
from lyapunov.search.diagnoses.hypotheses import missing_hypothesis
from lyapunov.search.inequalities.prover import QUICK, THOROUGH, WITH_Z3, Prover
from lyapunov.search.points.counterexamples import find_witness
from lyapunov.search.proofs import find_proof, is_likely
from lyapunov.search.reasons import why_undecided
from lyapunov.search.refutations import find_failure
from lyapunov.search.tactics.cases import SMALL, impossibilities
from lyapunov.search.tactics.counting import find_existence, first_count

EXTRAS_SECONDS = 5.0  # for a correction, or for showing that an equilibrium exists everywhere
_LASTING = ("samples", "spaces", "witnesses", "settled")  # points and finished subclaims, which no effort changes


class Search:
    """Each stage gets only a share of the time that is left, so that one that drags on cannot starve the next."""

    def __init__(self, audit: syntax.Audit, claim: syntax.Claim, prover: Prover) -> None:
        self.prover, self.statement = prover, Statement(audit, claim, prover)
        self.trials = [Trial() for _ in claim.assertions]
        self.goals = [Goal(self.statement, *pair) for pair in zip(claim.assertions, self.trials, strict=True)]
        self.steps: dict[int, Data] = {}
        self._hopeless: set[int] = set()  # goals that more effort on inequalities would not prove
        self._witnessing = Trial()
        self._late = False

    def certificate(self) -> Data:
        """Raises if the hypotheses or R0 have no formulas, or if no rule knows an assertion."""
        require_rules(self.statement)
        for relation in self.statement.premises:
            self.statement.read(relation)
        if any(syntax.Apply("R0") in walk(goal.assertion, self.statement.audit) for goal in self.goals):
            self.statement.evaluate(syntax.Apply("R0"))
        if (found := self._find()) is None:
            _ = self.statement.model.region  # if it cannot be read, that is the reason
            found = {"verdict": "open"}
        self._late = self.prover.cut_short  # diagnoses have a limit of their own, which says nothing of the verdict
        if explained := list(self._diagnoses(found)):
            found["diagnoses"] = explained
        return {"format": FORMAT, **found, "lemmas": list(self.prover)}

    def _find(self) -> Data | None:
        scopes = self.statement.scopes
        witnesses = [self._witness(scope, deep=False) for scope in scopes]
        if not any(witnesses) and self.statement.claim.given and (vacuous := self._vacuous(QUICK)):
            return vacuous
        witnesses = [found or self._witness(scope, deep=True) for found, scope in zip(witnesses, scopes, strict=True)]
        self.statement.memo["witnesses",] = list(filter(None, witnesses))
        for effort in (QUICK, THOROUGH, WITH_Z3) if not any(witnesses) else ():
            if vacuous := self._vacuous(effort):
                return vacuous
        for effort in (QUICK, THOROUGH, WITH_Z3):
            for index in range(len(self.goals)):
                if index not in self.steps and (failure := self._decide(index, effort)):
                    if question_of(self.goals[index].assertion) == "exists":
                        failure["witness"] = witnesses[
                            [own.tuned for own in scopes].index(self.goals[index].scope.tuned)
                        ]
                    return self._refuted(index, failure) if all(failure.values()) else None
        if len(self.steps) < len(self.goals) or not all(witnesses):
            return None
        witnesses = [self._meeting_guards(scope, found or {}) for scope, found in zip(scopes, witnesses, strict=True)]
        steps = [self.steps[index] for index in range(len(self.goals))]
        if not all(witnesses):
            return None
        existence = self._existence()
        small = len(self.statement.audit.states) <= SMALL
        absence = find_absence(self.statement, self.prover, existence) if small else None
        proof = {"verdict": "proved", "steps": steps, "witnesses": witnesses, "existence": existence}
        return proof | {"absence": absence} if absence else proof

    def _exert(self, effort: int) -> None:
        """Hypotheses remember what was not shown, so more effort needs new ones."""
        if effort != self.prover.effort:
            self.prover.effort, memo = effort, self.statement.memo
            self.statement.memo = {k: memo[k] for k in memo if isinstance(k, tuple) and k[0] in _LASTING}

    def _witness(self, scope: Scope, deep: bool, assumed: Sequence[Guard] = ()) -> Data | None:
        with self.prover.within(share=0.5):
            return find_witness(replace(goal_in(self.statement, scope), derivation=self._witnessing), deep, assumed)
        return None

    def _meeting_guards(self, scope: Scope, witness: Data) -> Data | None:
        """A witness at which the side conditions of the proofs hold too."""
        assumed = assumed_by(self.goals, scope)
        if not assumed or passes(check_witness, self.statement, scope, witness, assumed):
            return witness
        return self._witness(scope, False, assumed) or self._witness(scope, True, assumed)

    def _decide(self, index: int, effort: int) -> Data | None:
        """Record a proof of the goal, or return its failure."""
        self._exert(effort)
        goal = self.goals[index]
        with self.prover.within(share=0.25):
            if effort == QUICK and not is_likely(goal) and (failure := find_failure(goal, deep=False)):
                return failure
        self._prove(index, share=0.8 if is_connective(goal.assertion) else 0.6 if effort == QUICK else 0.9)
        with self.prover.within(share=0.6):
            fresh = effort == QUICK or is_connective(goal.assertion)  # its failure may rest on a proof
            return find_failure(goal, deep=True) if fresh and index not in self.steps else None
        return None

    def _prove(self, index: int, share: float, most: float = float("inf")) -> None:
        if index not in self._hopeless:
            before = self.prover.gave_up
            with self.prover.within(share, most):
                self.trials[index].reasons.clear()
                self.trials[index].notes.clear()
                if (proof := find_proof(self.goals[index])) is not None:
                    self.steps[index] = proof
                elif self.prover.gave_up == before:
                    self._hopeless.add(index)

    def _refuted(self, index: int, failure: Data) -> Data:
        found = {"verdict": "refuted", "step": index + 1, "failure": failure}
        for effort in (QUICK, THOROUGH):
            self._exert(effort)
            with self.prover.within(0.3, EXTRAS_SECONDS):
                if "correction" not in found and (correction := find_correction(self.goals[index], failure)):
                    found["correction"] = correction
            for earlier in set(range(index)) - self.steps.keys() if effort > QUICK else ():
                self._prove(earlier, 0.3, EXTRAS_SECONDS)
        with self.prover.within(0.3, EXTRAS_SECONDS), suppress(Undecided):
            if self.statement.model.functions and "point" in failure:
                self.trials[index].notes.append(missing_hypothesis(self.goals[index], failure))
        for earlier in sorted(set(range(index)) - self.steps.keys()):
            self.trials[index].notes.append(f"Step {earlier + 1}, before the one that fails, was left open.")
        return found

    def _vacuous(self, effort: int) -> Data | None:
        self._exert(effort)
        proofs = list(takewhile(bool, map(self._impossible, self.statement.scopes)))
        return {"verdict": "vacuous", "impossible": proofs} if len(proofs) == len(self.statement.scopes) else None

    def _impossible(self, scope: Scope) -> Data | None:
        check = partial(check_impossible, self.statement, scope)
        for candidates in impossibilities(self.statement, scope):
            with self.prover.within(share=0.5):
                if found := first_accepted(goal_in(self.statement, scope), candidates, check):
                    return found
        return None

    def _existence(self) -> Data:
        self._exert(QUICK)
        statement, found = self.statement, {}
        counted = [proof for step in self.steps.values() for proof in step.get("known", {}).values()]
        with self.prover.within(0.3, EXTRAS_SECONDS), suppress(Undecided):
            for name in statement.names:
                if not exists_everywhere(statement, name, None):
                    goal = counting_goal(statement, name, statement.scopes[0].tuned)
                    found[name] = first_count(goal, name, counted)
                    if not found[name] and len(statement.audit.states) <= SMALL + 2 and self._may_exist(name):
                        found[name] = find_existence(goal, name)
        return {name: proof for name, proof in found.items() if proof and len(statement.scopes) == 1}

    def _may_exist(self, name: str) -> bool:
        """A claim with no hypothesis seldom makes sure of an equilibrium, and a failed proof of that is dear."""
        statement = self.statement
        if statement.claim.given or statement.values or statement.tuned or len(statement.audit.states) > SMALL:
            return True
        return not is_absent_somewhere(statement, self.prover, name)

    def _diagnoses(self, found: Data) -> Iterator[Data]:
        last = {"refuted": found.get("step"), "vacuous": 0}.get(found["verdict"], len(self.goals))
        for step, goal in enumerate(self.goals[:last], 1):
            if is_connective(goal.assertion):
                continue
            failure = found["failure"] if step == found.get("step") else None
            with suppress(Undecided):
                for data in find_diagnoses(Goal(self.statement, goal.assertion), self.steps.get(step - 1), failure):
                    yield data | {"step": step}

    def why_open(self) -> str:
        index = next((k for k in range(len(self.goals)) if k not in self.steps), None)
        if index is None:
            return (
                "it follows from the hypotheses, but no point was found at which they hold and it has a value; "
                "check that they can hold together, or give such values in an `example`"
            )
        step = f"step {index + 1}: " if len(self.goals) > 1 else ""
        return step + why_undecided(self.goals[index], self.trials[index].reasons, self._late)
