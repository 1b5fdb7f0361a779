"""A proof checker for stability claims in compartmental models.

The names here are the public API; docs/api.md describes them. They are imported on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lyapunov.api import Model, build, load, paper, parse
    from lyapunov.errors import AuditError, Undecided
    from lyapunov.results import AuditResult, ClaimResult

__all__ = ["AuditError", "AuditResult", "ClaimResult", "Model", "Undecided", "build", "load", "paper", "parse"]

_HOMES = {
    "AuditError": "errors",
    "Undecided": "errors",
    "AuditResult": "results",
    "ClaimResult": "results",
    "load_ipython_extension": "magic",
} | dict.fromkeys(("Model", "build", "load", "paper", "parse"), "api")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lyapunov' has no attribute {name!r}")
    return getattr(import_module(f"lyapunov.{_HOMES[name]}"), name)
