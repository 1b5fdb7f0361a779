"""One case through the engine, the replay and the numeric twin, under limits on processor time."""

from __future__ import annotations

import json
import signal
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, NoReturn, TypeAlias

from campaign.cases import Case
from lyapunov import engine, numerics
from lyapunov.errors import AuditError
from lyapunov.language import parse
from lyapunov.language.syntax import Audit
from lyapunov.numerics.model import OutOfTime
from lyapunov.results import ClaimResult, CrossCheck

Record: TypeAlias = dict[str, Any]
DECIDED = ("proved", "refuted", "vacuous")
_WALL_SECONDS = 600.0  # so that only processor time ends a step, however busy the machine is


@dataclass(frozen=True)
class Limits:
    """Processor seconds for the engine and for each use of the twin, and the twin's effort."""

    engine: float = 1.0
    twin: float = 0.25
    effort: float = 20.0


class _Expired(BaseException):
    """No Exception, so that nothing in the engine catches it."""


@contextmanager
def _processor_limit(seconds: float, error: type[BaseException]) -> Iterator[None]:
    def expire(*_: object) -> NoReturn:
        raise error

    previous = signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds, 0.25)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def run_trial(case: Case, limits: Limits, flip: bool) -> Record:
    """`outcome` is the engine's own verdict, or `unusable` (refused as input), `timeout` or `crash`.

    A verdict comes with `replayed` and the twin's opinion. With `flip`, the twin is also shown a wrong verdict.
    """
    record: Record = asdict(case)
    start = time.process_time()
    try:
        audit = parse(case.text)
        with _processor_limit(limits.engine, _Expired):
            result = engine.decide(audit, audit.claims[0], _WALL_SECONDS)
        record |= {"outcome": result.verdict, "reason": result.reason}
        if result.verdict in DECIDED:
            record["replayed"] = _replayed(audit, result, limits)
            record["twin"] = asdict(_opinion(audit, result, limits))
            if flip and record["twin"]["agrees"] is not False:
                record["flips"] = {w.verdict: _opinion(audit, w, limits).agrees for w in wrong_verdicts(result)}
    except AuditError as error:
        record |= {"outcome": "unusable", "reason": error.cause}
    except _Expired:
        record["outcome"] = "timeout"
    except Exception:
        record |= {"outcome": "crash", "reason": traceback.format_exc(limit=-4)}
    return record | {"seconds": round(time.process_time() - start, 3)}


def _replayed(audit: Audit, result: ClaimResult, limits: Limits) -> str:
    try:
        with _processor_limit(2 * limits.engine, _Expired):
            return engine.replay(audit, audit.claims[0], json.loads(json.dumps(result.certificate))).verdict
    except _Expired:
        return "timeout"


def _opinion(audit: Audit, result: ClaimResult, limits: Limits) -> CrossCheck:
    # The twin's own exception lets it report on the points that it has finished.
    try:
        with _processor_limit(limits.twin, OutOfTime):
            return numerics.cross_check(audit, audit.claims[0], result, effort=limits.effort, seconds=_WALL_SECONDS)
    except OutOfTime:
        return CrossCheck(None, "the numerics ran out of time")


def wrong_verdicts(result: ClaimResult) -> list[ClaimResult]:
    """What a faulty kernel might have said. A false `proved` or `vacuous` comes with no hint of where it fails."""
    bare = ClaimResult(result.label, result.line, "proved")
    if result.verdict == "proved":
        return [replace(bare, verdict="refuted", counterexample=result.witness or {}), replace(bare, verdict="vacuous")]
    return [bare] if result.verdict == "refuted" else []


def faults(record: Record) -> list[str]:
    """What in a record needs a look."""
    twin = record.get("twin", {})
    found = {
        "crash": record["outcome"] == "crash",
        "disagreement": twin.get("agrees") is False,
        "failed replay": record.get("replayed", "timeout") not in (record["outcome"], "timeout"),
        "crash of the twin": twin.get("detail", "").startswith("the numerics failed"),
    }
    return [name for name, present in found.items() if present]
