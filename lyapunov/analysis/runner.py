"""Running an analysis in waves: derive and check in workers, and follow up the verdicts.

R0 comes first. Every other step gets a short try, and one that needs more time gets it after the rest.
"""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import lyapunov.engine  # noqa: F401  (once, before the workers are forked)
import lyapunov.numerics  # noqa: F401
from lyapunov.analysis import outline, plan, starting
from lyapunov.analysis.context import Context
from lyapunov.analysis.plan import SECTIONS, Analysis, Conjecture, Derivation, Entry, Judged, Let, Remark, Step
from lyapunov.analysis.writing import write_model
from lyapunov.audit import check_claim, unpack_audit
from lyapunov.drafts.draft import Draft
from lyapunov.errors import AuditError, Undecided
from lyapunov.executors import Executor, Failure, cores, open_executor
from lyapunov.language import parse_claim
from lyapunov.language.syntax import Audit
from lyapunov.records import ClaimRecord
from lyapunov.report.text import counted
from lyapunov.results import result_of
from lyapunov.search.inequalities.prover import OutOfTime

DEFAULT_SECONDS = 20.0
SHORT_SECONDS = 3.0
_ORDER = (
    *(plan.THRESHOLD, plan.EQUILIBRIA, plan.STABILITY, plan.SENSITIVITY, plan.BIFURCATION),
    *(plan.SOLUTIONS, plan.EXAMPLES, plan.CHARACTERISTIC),
)

Place: TypeAlias = tuple[int, ...]  # a step's position: it is shown after the step that led to it
Job: TypeAlias = Conjecture | Derivation
Outcome: TypeAlias = list[Step] | ClaimRecord | Failure


def analyze(
    model: Audit | Draft,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    *,
    total: float = math.inf,
    start: float | None = None,
    show: Callable[[Analysis], None] | None = None,
) -> Analysis:
    """All that can be derived from the model, under the guesses that it needs. Its claims play no part.

    `seconds` is for each derivation and for each claim; one that fails or overruns costs only itself. Once `total`
    seconds have passed since the monotonic time `start`, by default now, only what leads to R0 is begun.
    `show` is called with no entries at the start, and then with each new one.
    """
    draft, start = model if isinstance(model, Draft) else Draft(model), start or time.monotonic()
    if not draft.audit.equations:
        raise AuditError("there is no equation to analyze; add lines such as S' = Lambda - mu*S", draft.audit.file)
    with open_executor(jobs) as executor:
        run = _Run(starting.complete(draft, executor), executor, jobs or cores(), seconds, start + total, show)
        run.follow((), [Derivation(plan.EQUILIBRIA, "the equilibria", outline.begin, urgent=True)])
        while run.advance():
            pass
    return run.finish(total)


def _work(item: tuple[bytes, Job, float]) -> Outcome:
    data, job, seconds = item
    audit = unpack_audit(data)
    try:
        if isinstance(job, Conjecture):
            return replace(check_claim(audit, parse_claim(job.text, audit), seconds))  # a copy without the audit
        return list(job.function(Context(audit, seconds, job.threshold), *job.arguments))
    except OutOfTime:
        return Failure("", timed_out=True)
    except Undecided as error:
        return Failure(str(error))
    except AuditError as error:
        return Failure(error.cause)


def _rank(job: Job) -> float:
    """The disease-free state, R0, what R0 rests on, its values; and then section by section."""
    if job.urgent:
        return {plan.EQUILIBRIA: -2, plan.THRESHOLD: -1}.get(job.section, 0.5)
    if isinstance(job, Conjecture) and job.guess and job.assertions[0].startswith("globally_stable"):
        return len(_ORDER)  # a long shot
    return _ORDER.index(job.section)


def _identity(step: Step) -> Hashable:
    if isinstance(step, Conjecture):
        return step.given, step.assertions, step.guess and bool(step.otherwise)
    return (step.subject, step.function) if isinstance(step, Derivation) else step


class _Run:
    def __init__(
        self,
        draft: Draft,
        executor: Executor,
        workers: int,
        seconds: float,
        deadline: float,
        show: Callable[[Analysis], None] | None,
    ) -> None:
        self.draft, self.executor, self.workers = draft, executor, workers
        self.seconds, self.deadline, self.show = seconds, deadline, show
        self.model, self.lets = write_model(draft.audit, draft.guesses), ""
        self.audit = starting.read_back(self.model, draft.audit)
        self.entries: dict[Place, Entry] = {}
        self.waiting: dict[Place, Step] = {}
        self.slow: dict[Place, tuple[Job, Outcome, float]] = {}  # with what the short try gave, and its time
        self.labels: set[str] = set()
        self.seen: set[Hashable] = set()
        if show:
            show(Analysis(self.model, self.audit, (), draft.guesses))

    def follow(self, place: Place, steps: Iterable[Step]) -> None:
        """Queue the steps that are new. Names are defined at once, and shown in their turn."""
        for k, step in enumerate(steps):
            if _identity(step) not in self.seen:
                self.seen.add(_identity(step))
                self.waiting[(*place, k)] = (
                    self._labelled(step) if isinstance(step, Conjecture) else self._defined(step)
                )

    def _defined(self, step: Step) -> Step:
        model = (
            self.model + "".join(f"{line}\n" for line in step.lines)
            if isinstance(step, Remark) and step.adopted
            else self.model
        )
        lets = f"{self.lets}{step.text}\n" if isinstance(step, Let) else self.lets
        if (model, lets) != (self.model, self.lets):
            try:
                self.audit, self.model, self.lets = starting.read_back(model + lets, self.draft.audit), model, lets
            except AuditError as error:
                return Remark(step.section, f"Not derived: {getattr(step, 'name', 'an equilibrium')} ({error.cause}).")
        return step

    def _labelled(self, conjecture: Conjecture) -> Conjecture:
        label, number = conjecture.label, 1
        while label in self.labels:
            number += 1
            label = f"{conjecture.label} ({number})"
        self.labels.add(label)
        return replace(conjecture, label=label)

    def advance(self) -> bool:
        """One wave: the steps of the first rank that has any, else second tries."""
        left = self.deadline - time.monotonic()
        jobs = {
            place: step for place, step in sorted(self.waiting.items()) if isinstance(step, Conjecture | Derivation)
        }
        jobs = {place: job for place, job in jobs.items() if job.urgent or left > 1}
        if jobs:
            first = min(jobs.values(), key=_rank)
            wave = dict([pair for pair in jobs.items() if _rank(pair[1]) == _rank(first)][: 2 * self.workers])
            short = SHORT_SECONDS if self.seconds > 2 * SHORT_SECONDS else self.seconds
            self._remark()
            self._run(wave, min(self.seconds, max(left / 2, 10) if first.urgent else min(short, left)), first.urgent)
        elif self.slow and left > 2 * SHORT_SECONDS:
            places = sorted(self.slow, key=lambda own: (_ORDER.index(self.slow[own][0].section), own))
            share = max(left * self.workers / len(places), 3 * SHORT_SECONDS)
            self._run(
                {own: self.slow.pop(own)[0] for own in places[: self.workers]}, min(self.seconds, share, left - 1), True
            )
        else:
            return False
        return True

    def _remark(self) -> None:
        """Show the remarks of the sections in which nothing else is left to come before them."""
        for place, step in sorted(self.waiting.items()):
            others = (own for own in self.waiting.values() if not isinstance(own, Remark))
            if isinstance(step, Remark) and all(own.section != step.section for own in others):
                self._enter(place, step)

    def _run(self, wave: dict[Place, Job], seconds: float, final: bool) -> None:
        data = pickle.dumps(self.audit)
        outcomes = self.executor.run(_work, [(data, job, seconds) for job in wave.values()], seconds + 1)
        for (place, job), outcome in zip(wave.items(), outcomes, strict=True):
            self.waiting.pop(place, None)
            late = isinstance(outcome, Failure) and outcome.timed_out
            if isinstance(outcome, ClaimRecord) and outcome.verdict == "open" and not outcome.faulty:
                late = "out of time" in outcome.reason or outcome.seconds > seconds / 2
            if late and not final and seconds < self.seconds:
                self.slow[place] = job, outcome, seconds
            else:
                self._record(place, job, outcome, seconds)
            self.follow((*place, final), _consequences(job, outcome))

    def _record(self, place: Place, job: Job, outcome: Outcome, seconds: float) -> None:
        if isinstance(outcome, Failure):
            reason = f"ran out of time ({seconds:.3g} s)" if outcome.timed_out else outcome.reason
            if isinstance(job, Derivation):
                reason = f"no answer within {seconds:.3g} s" if outcome.timed_out else reason
                return self._add(place, Remark(job.section, f"Not derived: {job.subject} ({reason})."))
            outcome = ClaimRecord(job.label, 1, "open", statement=job.text, reason=reason, seconds=seconds)
        if isinstance(job, Conjecture) and isinstance(outcome, ClaimRecord):
            replaced = outcome.verdict == "vacuous" and job.if_vacuous
            if (outcome.verdict == "proved" or not job.guess or outcome.faulty) and not replaced:
                self._add(place, Judged(job, result_of(outcome, self.audit)))
            else:
                self.labels.discard(job.label)
        return None

    def _add(self, place: Place, entry: Entry) -> None:
        """The definitions and remarks that stand before it in its section go first."""
        for own, step in sorted(self.waiting.items()):
            if isinstance(step, Let | Remark) and step.section == entry.section and own < place:
                self._enter(own, step)
        self._enter(place, entry)

    def _enter(self, place: Place, entry: Entry) -> None:
        self.waiting.pop(place, None)
        self.entries[place] = entry
        if self.show:
            self.show(Analysis(self.model, self.audit, (entry,), self.draft.guesses))

    def finish(self, total: float) -> Analysis:
        for place, (job, outcome, seconds) in sorted(self.slow.items(), key=lambda pair: (pair[1][0].section, pair[0])):
            self._record(place, job, outcome, seconds)
        for place, step in sorted(self.waiting.items(), key=lambda pair: (pair[1].section, pair[0])):
            if isinstance(step, Let | Remark):
                self._enter(place, step)
        if self.slow or self.waiting:
            parts = [f"{counted(len(self.slow), 'step')} had only a short try"] * bool(self.slow)
            sections = ", ".join(dict.fromkeys(step.section for step in self.waiting.values()))
            parts += [f"{counted(len(self.waiting), 'step')} had none ({sections})"] * bool(self.waiting)
            text = f"The time for the whole analysis ({total:g} s) ran out: {' and '.join(parts)}. --total gives more."
            self._enter((len(self.entries) + 1,), Remark(plan.UNFINISHED, text))
        entries, claims = [self.entries[place] for place in sorted(self.entries)], []
        for entry in entries:
            if isinstance(entry, Judged):
                with suppress(AuditError):
                    claims.append(parse_claim(entry.conjecture.text, self.audit))
        entries.sort(key=lambda entry: SECTIONS.index(entry.section))
        audit = replace(self.audit, claims=tuple(claims))
        entries = [replace(own, result=own.result.within(audit)) if isinstance(own, Judged) else own for own in entries]
        return Analysis(self.model, audit, tuple(entries), self.draft.guesses)


def _consequences(job: Job, outcome: Outcome) -> Iterable[Step]:
    if isinstance(job, Derivation):
        return outcome if isinstance(outcome, list) else job.fallback
    verdict = outcome.verdict if isinstance(outcome, ClaimRecord) else "open"
    if verdict == "vacuous" and (job.if_vacuous or not job.guess):
        return job.if_vacuous
    return (job.then if verdict == "proved" else job.otherwise) + job.unless_refuted * (verdict in ("proved", "open"))
