"""What a report adds to a verdict: checked explanations and repairs. They never change the verdict."""

from __future__ import annotations

from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, Rejected


def check_diagnosis(goal: Goal, data: Data) -> str | None:
    """Check one diagnosis and leave its notes and tables in the goal's record. Returns a correction, if it has one."""
    raise Rejected("the certificate has a diagnosis of an unknown kind")
