"""Numerics that share nothing with the symbolic side but the syntax trees: the cross-check, simulation and sweeps."""

from lyapunov.numerics.twin import cross_check

__all__ = ["cross_check"]
