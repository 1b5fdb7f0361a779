"""The search for a whole claim's certificate: cheap proofs and counterexamples first, then dearer ones."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from lyapunov.errors import Undecided
from lyapunov.kernel import proofs, verdicts
from lyapunov.kernel.case import Case, Goal
from lyapunov.kernel.data import Data
from lyapunov.language import syntax, walk
from lyapunov.search import counts
from lyapunov.search.attempts import Trial, charted, first_accepted
from lyapunov.search.corrections import find_correction
from lyapunov.search.counterexamples import find_witness
from lyapunov.search.diagnoses import find_diagnoses
from lyapunov.search.inequalities import QUICK, THOROUGH, WITH_Z3, Prover
from lyapunov.search.proofs import find_existence, find_proof, is_likely
from lyapunov.search.refutations import find_failure

SMALL = 6  # states; in larger models, what is not needed for the verdict is not tried
EXTRAS_SECONDS = 5.0  # for a correction, or for showing that an equilibrium exists everywhere


class Search:
    """Each stage gets only a share of the time that is left, so that one that drags on cannot starve the next."""

    def __init__(self, audit: syntax.Audit, claim: syntax.Claim, prover: Prover) -> None:
        self.prover, self.case = prover, Case(audit, claim, prover)
        self.trials = [Trial() for _ in claim.assertions]
        self.goals = [Goal(self.case, *pair) for pair in zip(claim.assertions, self.trials, strict=True)]
        self.steps: dict[int, Data] = {}
        self._hopeless: set[int] = set()  # goals that more effort on inequalities would not prove
        self._witnessing = Trial()

    def certificate(self) -> Data:
        found = self._find() or {"verdict": "open"}
        if explained := list(self._diagnoses(found)):
            found["diagnoses"] = explained
        return {"format": verdicts.FORMAT, **found, "lemmas": self.prover.proofs}

    def _find(self) -> Data | None:
        witness = self._witness(deep=False)
        if witness is None and self.case.claim.given and (vacuous := self._vacuous(QUICK)):
            return vacuous
        witness = witness or self._witness(deep=True)
        for effort in (QUICK, THOROUGH, WITH_Z3) if witness is None else ():
            if vacuous := self._vacuous(effort):
                return vacuous
        for effort in (QUICK, THOROUGH, WITH_Z3):
            for index in range(len(self.goals)):
                if index not in self.steps and (failure := self._decide(index, effort)):
                    return self._refuted(index, failure)
        if witness is None or len(self.steps) < len(self.goals):
            return None
        steps = [self.steps[index] for index in range(len(self.goals))]
        return {"verdict": "proved", "steps": steps, "witness": witness, "existence": self._existence()}

    def _exert(self, effort: int) -> None:
        """Settings remember what was not shown, so more effort needs new ones."""
        if effort != self.prover.effort:
            self.prover.effort, memo = effort, self.case.memo
            self.case.memo = {k: memo[k] for k in memo if isinstance(k, tuple) and k[0] in ("samples", "spaces")}

    def _witness(self, deep: bool) -> Data | None:
        anchor = max(self.goals, key=lambda goal: goal.tuned)
        with self.prover.within(share=0.5):
            return find_witness(Goal(self.case, anchor.assertion, self._witnessing), deep)
        return None

    def _decide(self, index: int, effort: int) -> Data | None:
        """Record a proof of the goal, or return its failure."""
        self._exert(effort)
        goal = self.goals[index]
        with self.prover.within(share=0.25):
            if effort == QUICK and not is_likely(goal) and (failure := find_failure(goal, deep=False)):
                return failure
        self._prove(index, share=0.6 if effort == QUICK else 0.9)
        with self.prover.within(share=0.6):
            return find_failure(goal, deep=True) if effort == QUICK and index not in self.steps else None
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
                if "correction" not in found and (correction := find_correction(self.goals[index])):
                    found["correction"] = correction
            for earlier in set(range(index)) - self.steps.keys() if effort > QUICK else ():
                self._prove(earlier, 0.3, EXTRAS_SECONDS)
        for earlier in sorted(set(range(index)) - self.steps.keys()):
            self.trials[index].note(f"Step {earlier + 1}, before the one that fails, was left open.")
        return found

    def _vacuous(self, effort: int) -> Data | None:
        self._exert(effort)
        case = self.case
        more = [name for name in case.names if name not in case.named()]

        def conflicts(names: list[str]) -> Iterator[Data]:
            goal = verdicts.naming_goal(case, names)
            yield {"with": names, "impossible": charted(goal)[0]}
            yield {"with": names, "impossible": {"method": "enumerate"}}
            if goal.names and len(case.audit.states) <= SMALL:
                yield {"with": names, "impossible": charted(goal, unknowns_first=True)[0]}

        def absences() -> Iterator[Data]:
            for name in more:
                others = [own for own in more if own != name]
                for data in counts.count_proofs(verdicts.naming_goal(case, others), name, zero=True):
                    yield {"with": others, "equilibrium": name, "impossible": data}

        def check(data: Data) -> None:
            goal = verdicts.naming_goal(case, data["with"])
            proofs.check_impossible(goal, data.get("equilibrium", ""), data["impossible"])

        later = [conflicts(more), absences()] if more else []
        for candidates in [conflicts([]), *(later if len(case.audit.states) <= SMALL - 2 else later[::-1])]:
            with self.prover.within(share=0.5):
                if found := first_accepted(Goal(case, self.goals[0].assertion), candidates, check):
                    return {"verdict": "vacuous", **found}
        return None

    def _existence(self) -> Data:
        self._exert(QUICK)
        found = {}
        with self.prover.within(0.3, EXTRAS_SECONDS):
            for name in self.case.names if len(self.case.audit.states) <= SMALL else ():
                plain = verdicts.exists_everywhere(self.case, name, None)
                if not plain and (proof := find_existence(verdicts.counting_goal(self.case, name), name)) is not None:
                    found[name] = proof
        return found

    def _diagnoses(self, found: Data) -> Iterator[Data]:
        last = {"refuted": found.get("step"), "vacuous": 0}.get(found["verdict"], len(self.goals))
        for step, goal in enumerate(self.goals[:last], 1):
            failure = found["failure"] if step == found.get("step") else None
            with suppress(Undecided):
                for data in find_diagnoses(Goal(self.case, goal.assertion), self.steps.get(step - 1), failure):
                    yield data | {"step": step}

    def why_open(self) -> str:
        late = "the search ran out of time, and " if self.prover.cut_short else ""
        index = next((k for k in range(len(self.goals)) if k not in self.steps), None)
        if index is None:
            text, reasons = (
                "it follows from the hypotheses, but no point was found at which they hold",
                self._witnessing.reasons,
            )
        else:
            step = f"step {index + 1}: " if len(self.goals) > 1 else ""
            text, reasons = f"{step}{late}no proof and no counterexample was found", self.trials[index].reasons
            for node in walk(self.goals[index].assertion, self.case.audit):
                if isinstance(node, syntax.Query) and node.function == "count" and node.equilibrium in self.case.names:
                    reasons = [
                        *reasons,
                        f"the claim assumes {node.equilibrium}: to refute its existence, count it on its own",
                    ]
        return f"{text} ({'; '.join(list(dict.fromkeys(reasons))[-3:])})" if reasons else text
