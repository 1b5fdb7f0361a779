"""Trusted: text, LaTeX and SBML to an `Audit`."""
