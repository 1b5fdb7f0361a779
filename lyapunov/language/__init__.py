"""Trusted: text, LaTeX and SBML to an `Audit`. Reading runs no code, and raises only AuditError."""

from lyapunov.language.loading import load, parse, parse_claim, parse_expression
from lyapunov.language.printer import to_text
from lyapunov.language.symbolic import build
from lyapunov.language.trees import walk
from lyapunov.language.typeset import to_latex

__all__ = ["build", "load", "parse", "parse_claim", "parse_expression", "to_latex", "to_text", "walk"]
