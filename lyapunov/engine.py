"""One claim to one verdict: the search proposes a certificate, and the kernel judges it from scratch."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from lyapunov.dynamics.generations import NoInfections
from lyapunov.errors import AuditError, Undecided
from lyapunov.kernel.verdicts import judge, undecided
from lyapunov.language.syntax import Audit, Claim
from lyapunov.results import ClaimResult
from lyapunov.search.claims import Search
from lyapunov.search.inequalities import OutOfTime, Prover

SEARCH_SHARE = 0.8  # of the time allowed; the rest is for the kernel and the cross-check


def decide(audit: Audit, claim: Claim, seconds: float = 60.0) -> ClaimResult:
    try:
        search = Search(audit, claim, Prover(seconds * SEARCH_SHARE))
        search.case.require_readable()
        certificate = search.certificate()
    except NoInfections as error:
        raise AuditError(str(error), audit.file, claim.line) from None
    except Undecided as error:
        return undecided(claim, str(error))
    except OutOfTime:
        return undecided(claim, f"the search ran out of time; so far, {search.why_open()}")
    notes = tuple(note for goal in search.goals for note in goal.record.notes)
    result = judge(audit, claim, json.loads(json.dumps(certificate)))
    if result.verdict != certificate["verdict"] and certificate.pop("diagnoses", None):
        result = judge(audit, claim, json.loads(json.dumps(certificate)))
    if certificate["verdict"] == "open":
        result = replace(result, reason=search.why_open(), certificate=None)
    return replace(result, notes=tuple(dict.fromkeys(result.notes + notes)))


def replay(audit: Audit, claim: Claim, certificate: dict[str, Any]) -> ClaimResult:
    """Check a saved certificate, with no search."""
    return judge(audit, claim, certificate)
