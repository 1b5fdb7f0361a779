"""Trusted: what follows from the equations of a model."""
