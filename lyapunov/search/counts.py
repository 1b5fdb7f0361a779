"""Proposes how to count equilibria."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.algebra.signs import Fact, Sign
from lyapunov.errors import Undecided
from lyapunov.kernel import counting, persistence
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data
from lyapunov.kernel.domains import is_linear
from lyapunov.search import charts, functionals
from lyapunov.search.attempts import charted, complain, first_accepted
from lyapunov.search.bounds import find_bounds

LARGEST_REDUCED = 8  # unknowns


def count_proofs(goal: Goal, name: str, zero: bool = False, upper: bool = True) -> Iterator[Data]:
    """Candidates; `zero` if none is expected, and without `upper` only a lower bound is of use."""
    point = goal.model.equilibrium(name)
    base = goal.base({})
    if all(base.reduce(fact.value).free <= set(point.unknowns) for fact in point.facts):
        yield {"method": "enumerate"}
    by_dynamics = _by_dynamics(goal, zero, upper) if name == "EE" else iter(())
    curved = [name for name in goal.case.audit.infected if not is_linear(goal.model.rates[name])]
    if (
        len(curved) > 1 and len(point.unknowns) > 3 and not point.balances
    ):  # elimination leads to a polynomial of high degree
        yield from by_dynamics
    if len(point.unknowns) <= LARGEST_REDUCED:
        yield from _reductions(goal, name)
    if zero:
        yield {"method": "absurd"} | charted(goal, [name])[0]
    yield from by_dynamics


def _by_dynamics(goal: Goal, zero: bool, upper: bool) -> Iterator[Data]:
    if zero:
        for other in sorted({*goal.names, *["DFE"] * persistence.has_plain_dfe(goal)} - {"EE"}):
            yield from attractor_proofs(goal, other)
        return
    candidates = (data | {"method": "persistence"} for data in persistence_proofs(goal))
    least = first_accepted(goal, candidates, lambda data: counting.check_count(goal, "EE", data))
    if least is not None:
        yield least
    for most in attractor_proofs(goal, "EE") if upper else ():
        yield {"method": "both", "least": least, "most": most} if least is not None else most


def attractor_proofs(goal: Goal, name: str) -> Iterator[Data]:
    data, setting = charted(goal, [name])
    try:
        for certificate in functionals.certificates(goal, name, setting):
            yield {"method": "attractor", "equilibrium": name} | data | certificate
    except Undecided as error:
        complain(goal, str(error))


def persistence_proofs(goal: Goal) -> Iterator[Data]:
    data, setting = charted(goal)
    for region, space in functionals.living_spaces(goal, setting):
        yield data | region | {"bounds": find_bounds(goal, space, set())}


def _reductions(goal: Goal, name: str) -> Iterator[Data]:
    model, point = goal.model, goal.model.equilibrium(name)
    first, given = charted(goal)
    start = given.assume(*point.facts)
    infected = [atom for state in model.audit.infected for atom in point.values[state].atoms if atom in point.unknowns]
    seen = []
    for last in dict.fromkeys([None, *reversed(infected), *point.unknowns[:3]]):
        try:
            steps = charts.find_elimination(start, point.unknowns, last)
            if steps in seen:
                continue
            seen.append(steps)
            data = {"method": "reduce", "first": first.get("chart", []), "eliminate": steps}
            yield data
            if len(steps) == len(point.unknowns) - 1:
                equation = counting.last_equation(point, start.charted(steps))[1]
                yield data | {"then": charts.find_chart(model, given.assume(Fact(equation, Sign.ZERO)))}
        except Undecided as error:
            complain(goal, str(error))
