"""From the characteristic roots to the behaviour of nonnegative solutions near an equilibrium."""

from __future__ import annotations

from lyapunov.algebra import matrices
from lyapunov.algebra.signs import Sign
from lyapunov.kernel import citations, domains, forms, lasalle, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.spectra import Block


def check_stable(goal: Goal, name: str, setting: Setting, data: Data) -> None:
    """Accept only if all roots lie left of the axis, and the formulas are the equations along nearby solutions."""
    spectra.check_left(goal, name, setting, data)
    check_formulas_hold(goal, name, setting)
    _cite_linearisation(goal, setting)


def check_formulas_hold(goal: Goal, name: str, setting: Setting) -> None:
    """Where abs(X) was read as X, solutions from near the equilibrium must not turn negative."""
    if forms.needs_positive_states(goal.case.audit):
        values = goal.model.equilibrium(name).values.values()
        if not all(setting.shows(value, Sign.POSITIVE) for value in values):
            domains.check_invariant(goal, setting, goal.model.region)


def check_unstable(goal: Goal, name: str, setting: Setting, data: Data) -> None:
    """Accept only if nonnegative states of the region, arbitrarily near the equilibrium, move away from it.

    Either absent states that help one another can invade; or the growing mode lies among the states that are present,
    whose face is invariant, and the equilibrium is interior to the region.
    """
    model, point = goal.model, goal.model.equilibrium(name)
    blocks, absent = spectra.check_right(goal, name, setting, data), spectra.vanishing(point, setting)
    sides = domains.half_spaces(model.region)
    interior = all(setting.shows(point.at(side.value), Sign.POSITIVE) for side in sides)
    if all(set(block.states) <= set(absent) for block in blocks):
        require(all(block.is_cooperative for block in blocks), "the growing mode may have no nonnegative direction")
        require(interior or domains.is_convex(sides), "the region may hold no positive state near the equilibrium")
        region = [] if interior and field(data, "orthant", bool, False) else model.region
        domains.check_invariant(goal, setting, region)
        if region:
            check_not_drained(goal, setting, blocks)
    else:
        present = [own for own in model.states if own not in absent]
        require(all(set(block.states) <= set(present) for block in blocks), "the growing mode may leave the orthant")
        require(all(setting.shows(point.values[own], Sign.POSITIVE) for own in present), "a state may be zero")
        face = domains.emptied(absent)
        require(not any(face(domains.inflow(model, own)) for own in absent), "a face is not invariant")
        require(interior, "the growing mode may leave the region")
    _cite_linearisation(goal, setting)


def check_not_drained(goal: Goal, setting: Setting, blocks: list[Block]) -> None:
    """Accept only if no other state can cancel the growth of these blocks, even from outside the region.

    With w a block's left Perron vector, w.f(x, y) = w.f(0, y) + (root + o(1)) w.x. So it is enough that the block is
    irreducible and f(0, y) >= 0; or that the whole orthant is invariant, which gives the same for each part of it.
    """
    model, orthant = goal.model, domains.Domain(goal.model, setting)

    def is_fed(block: Block) -> bool:
        empty = domains.emptied(block.states)
        inflows = (empty(domains.inflow(model, name)) for name in block.states)
        return all(orthant.shows(own, Sign.NONNEGATIVE) for own in inflows) and len(matrices.blocks(block.links)) == 1

    if not all(map(is_fed, blocks)):
        domains.check_invariant(goal, setting, [])


def _cite_linearisation(goal: Goal, setting: Setting) -> None:
    for name in goal.model.aged:
        lasalle.check_mortality(goal, name, setting)
    goal.record.cite(citations.LINEARISATION)
    if goal.model.has_infinite_memory:
        goal.record.cite(citations.FADING_MEMORY)
