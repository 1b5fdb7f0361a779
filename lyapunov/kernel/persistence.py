"""Uniform persistence when R0 > 1."""

from __future__ import annotations

from collections.abc import Iterable

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.rational import ZERO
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
    require(all(domains.is_linear(fact.value) for fact in space.facts), "the region is not seen to be convex")
    bounds = field(data, "bounds", list, [])
    domains.check_bounds(goal, space, bounds, set())
    closed = domains.with_floors(lasalle.confined(space, [])[0])
    require(
        all(map(closed.is_regular, model.formulas)), "the equations may be singular where solutions have their limits"
    )
    if model.has_infinite_memory:
        goal.record.cite(citations.INFINITE_MEMORY)
    doubtful = [name for name in names if name not in closed.positive]
    if not doubtful:
        return
    require("DFE" in goal.names or has_plain_dfe(goal), "the hypotheses do not speak of the disease-free state")
    point, infected = model.equilibrium("DFE"), model.audit.infected
    blocks = spectra.check_right(goal, "DFE", setting, {"method": "R0"})
    links = [[setting.shows(entry, Sign.NEGATIVE) for entry in row] for row in blocks[0].static]
    core = [block for block in blocks if len(block.states) > 1 or not setting.shows(block.static[0][0], Sign.POSITIVE)]
    require(
        core == blocks[:1] and len(matrices.blocks(links)) == 1, "the infected states are not one irreducible block"
    )

    def without(absent: Iterable[str]) -> Rigidity:
        rigidity = Rigidity(closed, point)
        for name in absent:
            rigidity.fix(name, ZERO)
        return rigidity

    face = without(blocks[0].states)
    inflows = (model.renew(model.boundaries.get(name, model.rates[name])) for name in blocks[0].states)
    require(not any(map(face.apply, inflows)), "the disease-free face is not invariant")
    require(face.settles(model.states), "the disease-free face may hold other bounded solutions")
    for name in doubtful:
        steady = name in model.aged and not atoms.moves(model.boundaries[name])
        require(not steady or setting.shows(model.boundaries[name], Sign.POSITIVE), f"{name} may have no inflow")
        require(steady or without([name]).settles(infected), f"{name} may vanish while the infection persists")
    goal.record.cite(citations.PERSISTENCE)
