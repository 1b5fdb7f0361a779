"""SBML models, through python-libsbml. What is not supported is named, and never silently dropped."""

from lyapunov.language.sbml.model import import_model

__all__ = ["import_model"]
