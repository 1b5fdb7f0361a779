"""Proposes explanations and repairs for an assertion that has been judged."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data


def find_diagnoses(goal: Goal, proof: Data | None, failure: Data | None) -> Iterator[Data]:
    """Diagnoses that the kernel accepts. `proof` or `failure` is what decided the assertion, if anything did."""
    yield from ()
