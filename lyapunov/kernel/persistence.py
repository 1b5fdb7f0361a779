"""Uniform persistence when R0 > 1."""

from __future__ import annotations

from collections.abc import Iterable

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.signs import Sign
from lyapunov.kernel import citations, domains, lasalle, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.rigidity import Rigidity
from lyapunov.kernel.setting import Setting


def has_plain_dfe(goal: Goal) -> bool:
    """Whether the disease-free state has a formula that is one for all values of the parameters."""
    point = goal.model.equilibrium("DFE") if goal.model.audit.infected else None
    return point is not None and not point.unknowns and not point.facts


def check_persistent(goal: Goal, names: Iterable[str], setting: Setting, data: Data) -> None:
    """Accept only if each of these states is eventually above one positive constant, on every positive solution.

    A state with a steady inflow needs only bounded solutions. For the others: the disease-free face is invariant
    and holds no bounded solution but the DFE, which an irreducible block of infected states leaves. The infected
    then persist together. A state that is zero on their attractor was zero at all earlier times, and so, by the
    equations, were all the infected.
    """
    model = goal.model
    space = lasalle.living_space(goal, setting, data)
    require(domains.is_convex(space.facts), "the region is not seen to be convex")
    bounds = field(data, "bounds", list, [])
    domains.check_bounds(goal, space, bounds, set())
    closed = domains.with_floors(lasalle.confined(space, [])[0])
    regular = all(map(closed.is_regular, model.formulas))
    require(regular, "the equations may be singular where solutions have their limits")
    if model.has_infinite_memory:
        goal.record.cite(citations.INFINITE_MEMORY)
    doubtful = [name for name in names if name not in closed.positive]
    if not doubtful:
        return
    require("DFE" in goal.names or has_plain_dfe(goal), "the hypotheses do not speak of the disease-free state")
    point, infected = model.equilibrium("DFE"), model.audit.infected
    blocks = spectra.check_right(goal, "DFE", setting, {"method": "R0"})
    invaders = _invaders(blocks)
    face = Rigidity(closed, point).without(invaders)
    require(
        not any(face.apply(domains.inflow(model, own)) for own in invaders), "the disease-free face is not invariant"
    )
    require(face.settles(model.states), "the disease-free face may hold other bounded solutions")
    for name in doubtful:
        if name in model.aged and not atoms.moves(model.boundaries[name]):
            require(setting.shows(model.boundaries[name], Sign.POSITIVE), f"{name} may have no inflow")
        else:
            needed = Rigidity(closed, point).without([name]).settles(infected)
            require(needed, f"{name} may vanish while the infection persists")
    goal.record.cite(citations.PERSISTENCE)


def _invaders(blocks: list[spectra.Block]) -> tuple[str, ...]:
    """The states of the first block, if it is irreducible and each other block is one state that dies out alone."""
    first = blocks[0]
    core = [own for own in blocks if len(own.states) > 1 or not own.setting.shows(own.static[0][0], Sign.POSITIVE)]
    alone = len(core) == 1 and core[0] is first
    require(alone and len(matrices.blocks(first.links)) == 1, "the infected states are not one irreducible block")
    return first.states
