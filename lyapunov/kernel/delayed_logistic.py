"""Wright's 3/2 theorem for the delayed logistic equation."""

from __future__ import annotations

from fractions import Fraction

from lyapunov.algebra import atoms
from lyapunov.algebra.rational import rat
from lyapunov.algebra.signs import Sign
from lyapunov.kernel import citations
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Rejected, require
from lyapunov.kernel.setting import Setting

LONGEST = rat(Fraction(3, 2))  # growth rate times delay


def check_three_halves(goal: Goal, name: str, setting: Setting) -> None:
    """Accept only x' = x (a - b x(t - tau)) with a, b > 0 and a tau <= 3/2, at its positive equilibrium.

    With y = b x / a - 1 and time in units of tau this is y' = -a tau y(t - 1) (1 + y), whose solutions with y > -1 tend
    to 0 (Wright 1955). As a tau < pi/2, the equilibrium is stable too. With tau = 0 it is the logistic equation.
    """
    model = goal.model
    model.require_autonomous()
    require(len(model.states) == 1 and not model.aged, "the 3/2 theorem is for one state")
    (state,) = model.states
    per_head = setting.reduce(model.rates[state] / atoms.state(state))
    readings = [atom for atom in per_head.atoms if atoms.moves(atom)]
    line = per_head.linear(readings[0]) if len(readings) == 1 and readings[0].kind == "state" else None
    if line is None or any(map(atoms.moves, line)):
        raise Rejected("the equation is not of the form x' = x*(a - b*x(t - tau))")
    a, b, tau = line[1], -line[0], readings[0].args[0]
    goal.secure(model.guards, setting, strictly=True)
    require(setting.shows(a, Sign.POSITIVE) and setting.shows(b, Sign.POSITIVE), "a rate is not shown to be positive")
    require(setting.shows(model.equilibrium(name).values[state], Sign.POSITIVE), f"{name} may not be positive")
    require(setting.shows(LONGEST - a * tau, Sign.NONNEGATIVE), "the growth rate times the delay may exceed 3/2")
    goal.record.cite(citations.THREE_HALVES)
