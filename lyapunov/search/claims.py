"""The search for a whole claim's certificate: cheap proofs and counterexamples first, then dearer ones."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from lyapunov.errors import Undecided
from lyapunov.kernel import proofs, verdicts
from lyapunov.kernel.case import Case, Goal
from lyapunov.kernel.data import Data
from lyapunov.language import syntax
from lyapunov.search import counts
from lyapunov.search.attempts import Trial, charted, first_accepted
from lyapunov.search.corrections import find_correction
from lyapunov.search.counterexamples import find_witness
from lyapunov.search.diagnoses import find_diagnoses
from lyapunov.search.inequalities import QUICK, THOROUGH, WITH_Z3, OutOfTime, Prover
from lyapunov.search.proofs import find_existence, find_proof, is_likely
from lyapunov.search.refutations import find_failure

LARGEST_FOR_EXISTENCE = 6  # states; beyond it the report just says that existence was not shown


@dataclass
class Search:
    audit: syntax.Audit
    claim: syntax.Claim
    prover: Prover
    steps: dict[int, Data] = field(default_factory=dict)
    reason: str = ""

    def __post_init__(self) -> None:
        self.case = Case(self.audit, self.claim, self.prover)
        self.goals = [Goal(self.case, assertion, Trial()) for assertion in self.claim.assertions]

    def certificate(self) -> Data:
        found = self._find() or {"verdict": "open"}
        explained = list(self._diagnoses(found))
        return {"format": verdicts.FORMAT, **found, "lemmas": self.prover.proofs} | (
            {"diagnoses": explained} if explained else {}
        )

    def _diagnoses(self, found: Data) -> Iterator[Data]:
        last = {"refuted": found.get("step"), "vacuous": 0}.get(found["verdict"], len(self.goals))
        with suppress(OutOfTime):
            for step, goal in enumerate(self.goals[:last], 1):
                failure = found["failure"] if step == found.get("step") else None
                with suppress(Undecided):
                    quiet = Goal(self.case, goal.assertion)
                    yield from (
                        own | {"step": step} for own in find_diagnoses(quiet, self.steps.get(step - 1), failure)
                    )

    def _exert(self, effort: int) -> None:
        """Settings remember what was not shown, so more effort needs new ones."""
        if effort != self.prover.effort:
            self.prover.effort = effort
            self.case.memo = {key: own for key, own in self.case.memo.items() if key[0] in ("samples", "spaces")}  # type: ignore[index]

    def _find(self) -> Data | None:
        anchor = Goal(self.case, max(self.goals, key=lambda goal: goal.tuned).assertion, Trial())
        witness = find_witness(anchor, deep=False)
        if witness is None and (vacuous := self._vacuous(QUICK, bool(self.claim.given))):
            return vacuous
        witness = witness or find_witness(anchor, deep=True)
        for effort in (QUICK, THOROUGH, WITH_Z3) if witness is None else ():
            if vacuous := self._vacuous(effort, True):
                return vacuous
        for effort in (QUICK, THOROUGH, WITH_Z3):
            self._exert(effort)
            for index, goal in enumerate(self.goals):
                if index not in self.steps and (failure := self._decide(index, goal, effort)):
                    return self._refuted(index, failure)
            if len(self.steps) == len(self.goals):
                break
        else:
            return None
        if witness is None:
            reasons = anchor.record.reasons  # type: ignore[attr-defined]
            self.reason = "it follows from the hypotheses, but no point was found at which they hold" + (
                f" ({reasons[-1]})" if reasons else ""
            )
            return None
        steps = [self.steps[index] for index in range(len(self.goals))]
        return {"verdict": "proved", "steps": steps, "witness": witness, "existence": dict(self._existence())}

    def _decide(self, index: int, goal: Goal, effort: int) -> Data | None:
        """Record a proof of the goal, or return its failure."""
        if effort == QUICK and not is_likely(goal) and (failure := find_failure(goal, deep=False)):
            return failure
        if effort == QUICK or self.unsure.get(index):
            before = self.prover.gave_up
            goal.record.reasons.clear()  # type: ignore[attr-defined]
            goal.record.notes.clear()
            if (proof := find_proof(goal)) is not None:
                self.steps[index] = proof
                return None
            self.unsure[index] = self.prover.gave_up > before
        if effort == QUICK:
            return find_failure(goal, deep=True)
        return None

    unsure: dict[int, bool] = field(default_factory=dict)  # whether more effort on inequalities might prove a goal

    def _refuted(self, index: int, failure: Data) -> Data:
        found = {"verdict": "refuted", "step": index + 1, "failure": failure}
        try:
            for effort in (QUICK, THOROUGH):  # a correction, or an earlier link, may need no more than this
                self._exert(effort)
                if "correction" not in found and (correction := find_correction(self.goals[index])):
                    found["correction"] = correction
                for earlier in set(range(index)) - self.steps.keys():
                    if (proof := find_proof(self.goals[earlier])) is not None:
                        self.steps[earlier] = proof
        except OutOfTime:
            pass
        for earlier in sorted(set(range(index)) - self.steps.keys()):
            self.goals[index].record.note(f"Step {earlier + 1}, before the one that fails, was left open.")
        return found

    def _vacuous(self, effort: int, by_count: bool) -> Data | None:
        self._exert(effort)
        case = self.case
        more = [name for name in case.names if name not in case.named()]

        def candidates() -> Iterator[Data]:
            for names in [[], *([more] if more else [])]:
                goal = verdicts.naming_goal(case, names)
                yield {"with": names, "impossible": charted(goal)[0]}
                yield {"with": names, "impossible": {"method": "enumerate"}}
                if goal.names and len(self.audit.states) <= LARGEST_FOR_EXISTENCE:
                    yield {"with": names, "impossible": charted(goal, unknowns_first=True)[0]}
            for name in more if by_count else ():
                others = [own for own in more if own != name]
                for data in counts.count_proofs(verdicts.naming_goal(case, others), name, zero=True):
                    yield {"with": others, "equilibrium": name, "impossible": data}

        def check(data: Data) -> None:
            proofs.check_impossible(
                verdicts.naming_goal(case, data["with"]), data.get("equilibrium", ""), data["impossible"]
            )

        found = first_accepted(self.goals[0], candidates(), check)
        return found and {"verdict": "vacuous", **found}

    def _existence(self) -> Iterator[tuple[str, Data]]:
        self._exert(QUICK)
        for name in self.case.names if len(self.audit.states) <= LARGEST_FOR_EXISTENCE else ():
            if not verdicts.exists_everywhere(self.case, name, None):
                try:
                    proof = find_existence(verdicts.counting_goal(self.case, name), name)
                except OutOfTime:
                    return
                if proof is not None:
                    yield name, proof

    def why_open(self) -> str:
        for index, goal in enumerate(self.goals):
            if index not in self.steps:
                reasons = list(dict.fromkeys(goal.record.reasons))  # type: ignore[attr-defined]
                step = f"step {index + 1}: " if len(self.goals) > 1 else ""
                return f"{step}no proof and no counterexample was found" + (
                    f" ({'; '.join(reasons[-3:])})" if reasons else ""
                )
        return self.reason
