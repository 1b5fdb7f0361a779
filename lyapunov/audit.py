"""Checking claims: the kernel's verdict, then the numeric twin's opinion of it.

Nothing here can make a claim proved, refuted or vacuous. It can only leave one open.
"""

from __future__ import annotations

import functools
import importlib
import pickle
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from lyapunov import certificates
from lyapunov.errors import AuditError, Undecided
from lyapunov.executors import Executor, Failure, describe_exception, open_executor
from lyapunov.language.syntax import Audit, Claim, Query
from lyapunov.language.trees import walk
from lyapunov.records import ClaimRecord
from lyapunov.results import AuditResult, ClaimResult, result_of

DEFAULT_SECONDS = 60.0
# The search watches the clock itself. A worker is killed only if it overruns by this much.
_GRACE_SECONDS = 1.0
_LOOK_SECONDS = 2.0  # for the twin, after a search that overran
_INTERNAL = "internal error, please report it"

_Judge = Callable[[Audit, Claim], ClaimResult]
_Outcome = ClaimRecord | AuditError | Failure


def check_claim(audit: Audit, claim: Claim, seconds: float = DEFAULT_SECONDS) -> ClaimResult:
    """Decide one claim in this process, and cross-check the verdict numerically.

    If the twin disagrees or doubts, or either side fails, the claim is open with the reason. Only AuditError is raised.
    Here `seconds` is a budget that the search watches; `check_audits` also enforces it.
    """
    from lyapunov import engine

    start = time.perf_counter()
    try:
        result = engine.decide(audit, claim, seconds)
        left = seconds + _GRACE_SECONDS / 2 - (time.perf_counter() - start)
        if result.verdict != "open":
            result = _cross_checked(audit, claim, result, seconds)
        elif left > 0 and not claim.doubt:
            result = _cross_checked(audit, claim, result, min(seconds, 5 * left))
    except AuditError:
        raise
    except Exception as error:
        result = _leave_open(claim, _explain(error))
    return _finish(result, audit, claim, start)


def replay_claim(
    audit: Audit, claim: Claim, folder: Path, *, twin: bool = True, seconds: float = DEFAULT_SECONDS
) -> ClaimResult:
    """Give the claim's saved certificate to the kernel, with no search, and its verdict to the twin if `twin`.

    A certificate that is missing, unreadable, of a newer format or unfitting leaves the claim open, with the reason.
    """
    from lyapunov import engine

    start = time.perf_counter()
    try:
        result = certificates.replay_saved(folder, audit, claim, engine.replay)
        if twin and result.verdict != "open":
            result = _cross_checked(audit, claim, result, seconds)
    except AuditError:
        raise
    except Exception as error:
        result = _leave_open(claim, _explain(error))
    return _finish(result, audit, claim, start)


def _cross_checked(audit: Audit, claim: Claim, result: ClaimRecord, seconds: float) -> ClaimRecord:
    """The result with the twin's opinion, for which a fifth of the claim's time is allowed, and at most 5 s."""
    from lyapunov import numerics

    opinion = numerics.cross_check(audit, claim, result, seconds=min(5.0, seconds / 5))
    said = f"the kernel said {result.verdict}, but"
    if opinion.agrees is False:
        result = _leave_open(claim, f"{said} the numeric twin disagrees: {opinion.detail}")
    elif isinstance(opinion, numerics.Doubt):
        result = _leave_open(claim, f"{said} the numeric twin doubts it: {opinion.detail}")
    elif isinstance(opinion, numerics.Crash):
        why = f" ({result.reason})" if result.verdict == "open" else ""
        result = _leave_open(claim, f"{_INTERNAL}: the kernel said {result.verdict}{why}, but {opinion.detail}")
    return replace(result, cross_check=opinion)


def _look_at(audit: Audit, claim: Claim, seconds: float) -> ClaimResult:
    """For a claim whose search was stopped: only what the twin sees."""
    return result_of(_cross_checked(audit, claim, _leave_open(claim, ""), seconds), audit)


def check_audits(
    audits: Sequence[Audit],
    *,
    only: Collection[str] | None = None,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: str | None = None,
    executor: Executor | None = None,
) -> list[AuditResult]:
    """Check every claim, or those whose label is in `only`, in worker processes. One result for each audit.

    `seconds` is for each claim, twin included, and holds to within a second even inside a native call.
    A worker that overruns, dies or runs out of memory leaves its one claim open. After an overrun the twin gets a
    fifth of that time more, and at most 2 s, to say what it sees.
    An `executor` that is already open is used in place of `jobs` and `cluster`.
    """
    if not cluster:
        _import_before_forking("lyapunov.engine", "lyapunov.numerics")
    judge = functools.partial(check_claim, seconds=seconds)
    if executor:
        return _judge_all(executor, judge, audits, only, seconds, progress, look=True)
    with open_executor(jobs, cluster) as opened:
        return _judge_all(opened, judge, audits, only, seconds, progress, look=True)


def replay_audits(
    audits: Sequence[Audit],
    folder: Path,
    *,
    only: Collection[str] | None = None,
    seconds: float = DEFAULT_SECONDS,
    jobs: int | None = None,
    progress: str | None = None,
    executor: Executor | None = None,
    twin: bool = True,
) -> list[AuditResult]:
    """As `check_audits`, but from the certificates saved in `folder`. With `twin=False` the kernel alone decides."""
    _import_before_forking("lyapunov.engine", *["lyapunov.numerics"] * twin)
    judge = functools.partial(replay_claim, folder=folder, twin=twin, seconds=seconds)
    if executor:
        return _judge_all(executor, judge, audits, only, seconds, progress)
    with open_executor(jobs) as opened:
        return _judge_all(opened, judge, audits, only, seconds, progress)


def _import_before_forking(*modules: str) -> None:
    for module in modules:
        importlib.import_module(module)


def _judge_all(
    executor: Executor,
    judge: _Judge,
    audits: Sequence[Audit],
    only: Collection[str] | None,
    seconds: float,
    progress: str | None,
    look: bool = False,
) -> list[AuditResult]:
    chosen = [[k for k, claim in enumerate(audit.claims) if only is None or claim.label in only] for audit in audits]
    packed = [pickle.dumps(audit) for audit in audits]
    items = [(judge, data, k) for data, indices in zip(packed, chosen, strict=True) for k in indices]
    later = [not _asks_for_roots(a, a.claims[k]) for a, indices in zip(audits, chosen, strict=True) for k in indices]
    order = sorted(range(len(items)), key=later.__getitem__)
    finished = executor.run(_judge_in_worker, [items[k] for k in order], seconds + _GRACE_SECONDS, progress)
    answers = [answer for _, answer in sorted(zip(order, finished, strict=True), key=lambda pair: pair[0])]
    outcomes = iter(_with_numerics(executor, items, answers, seconds) if look else answers)
    results = []
    for audit, indices in zip(audits, chosen, strict=True):
        found = [(audit.claims[k], next(outcomes)) for k in indices]
        claims = tuple(result_of(_as_record(claim, outcome, seconds), audit) for claim, outcome in found)
        errors = {str(outcome): outcome for _, outcome in found if isinstance(outcome, AuditError)}
        results.append(AuditResult(audit, claims, tuple(errors.values())))
    return results


def _asks_for_roots(audit: Audit, claim: Claim) -> bool:
    """Whether it needs sympy, for roots at an example. Such claims are put side by side, for one worker to take."""
    nodes = (node for assertion in claim.assertions if claim.values.values for node in walk(assertion, audit))
    return any(isinstance(node, Query) and node.function in ("abscissa", "critical", "frequency") for node in nodes)


def _with_numerics(
    executor: Executor, items: Sequence[tuple[_Judge, bytes, int]], outcomes: list[_Outcome], seconds: float
) -> list[_Outcome]:
    """An open claim for which no time was left gets the twin's opinion all the same."""

    def is_unseen(outcome: _Outcome) -> bool:
        if isinstance(outcome, ClaimRecord):
            return outcome.verdict == "open" and outcome.cross_check is None and outcome.seconds >= seconds
        return isinstance(outcome, Failure) and outcome.timed_out

    late, brief = [k for k, outcome in enumerate(outcomes) if is_unseen(outcome)], min(seconds, 5 * _LOOK_SECONDS)
    if not late:
        return outcomes
    look = functools.partial(_look_at, seconds=brief)
    seen = executor.run(_judge_in_worker, [(look, *items[k][1:]) for k in late], brief / 5 + _GRACE_SECONDS)
    for k, opinion in zip(late, seen, strict=True):
        if isinstance(opinion, ClaimRecord):
            record = _as_record(unpack_audit(items[k][1]).claims[items[k][2]], outcomes[k], seconds)
            outcomes[k] = replace(record, cross_check=opinion.cross_check)
    return outcomes


@functools.lru_cache(maxsize=4)
def unpack_audit(data: bytes) -> Audit:
    """The same object for all the claims of an audit, so that a worker derives its model once."""
    return pickle.loads(data)


def _judge_in_worker(item: tuple[_Judge, bytes, int]) -> ClaimRecord | AuditError:
    judge, data, index = item
    audit = unpack_audit(data)
    try:
        return replace(judge(audit, audit.claims[index]))  # a bare copy: the audit need not travel back
    except AuditError as error:
        return error


def _as_record(claim: Claim, outcome: _Outcome, seconds: float) -> ClaimRecord:
    if isinstance(outcome, ClaimRecord):
        return outcome
    if isinstance(outcome, AuditError):
        return _leave_open(claim, outcome.cause)
    if outcome.timed_out:
        return replace(_leave_open(claim, f"ran out of time ({seconds:g} s); --timeout gives more"), seconds=seconds)
    return _leave_open(claim, outcome.reason)


def _finish(result: ClaimRecord, audit: Audit, claim: Claim, start: float) -> ClaimResult:
    if not any(claim is own for own in audit.claims):
        audit = replace(audit, claims=(claim,), file="")  # the views look a claim up by its label
    timed = replace(result, statement=result.statement or claim.text, seconds=time.perf_counter() - start)
    return result_of(timed, audit)


def _leave_open(claim: Claim, reason: str) -> ClaimRecord:
    return ClaimRecord(claim.label, claim.line, "open", claim.expected, statement=claim.text, reason=reason)


def _explain(error: Exception) -> str:
    if isinstance(error, Undecided):
        return str(error)
    if isinstance(error, MemoryError):
        return describe_exception(error)
    return f"{_INTERNAL}: {describe_exception(error)}"
