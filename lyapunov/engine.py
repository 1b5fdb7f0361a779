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

SEARCH_SHARE = 0.85  # of the time allowed; the rest is for the kernel and the cross-check


def decide(audit: Audit, claim: Claim, seconds: float = 60.0) -> ClaimResult:
    """Search for about this long at most, and return the kernel's verdict on what was found."""
    try:
        search = Search(audit, claim, Prover(seconds * SEARCH_SHARE))
        search.case.require_readable()
        certificate = json.loads(json.dumps(search.certificate()))  # the kernel sees what a replay would
    except NoInfections as error:
        raise AuditError(str(error), audit.file, claim.line) from None
    except Undecided as error:
        return undecided(claim, str(error))
    except OutOfTime:
        return undecided(claim, "the search ran out of time")
    result = judge(audit, claim, certificate)
    if result.verdict != certificate["verdict"] and certificate.pop("diagnoses", None):
        result = judge(audit, claim, certificate)
    if certificate["verdict"] == "open":
        result = replace(result, reason=search.why_open(), certificate=None)
    notes = (*result.notes, *(note for trial in search.trials for note in trial.notes))
    return replace(result, notes=tuple(dict.fromkeys(notes)))


def replay(audit: Audit, claim: Claim, certificate: dict[str, Any]) -> ClaimResult:
    """Check a saved certificate, with no search."""
    return judge(audit, claim, certificate)
