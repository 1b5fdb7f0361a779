"""The data for the pictures of a claim about an equilibrium, or about the long run."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lyapunov.errors import AuditError
from lyapunov.language import syntax as s
from lyapunov.language.assertions import signature
from lyapunov.numerics.arithmetic import scalar
from lyapunov.numerics.breaches import LONG_RUN, Breach, find_breach
from lyapunov.numerics.model import Model, OutOfTime, Run
from lyapunov.numerics.samples import NO_VALUE, read_point
from lyapunov.numerics.scenes import (
    Crossing,
    Escape,
    find_branches,
    find_crossing,
    find_escape,
    histories_of,
    time_scale,
)
from lyapunov.numerics.search import Search, pivot_of
from lyapunov.numerics.signs import Case
from lyapunov.numerics.simulation import Trajectory, solve
from lyapunov.numerics.states import with_states
from lyapunov.numerics.sweeps import Branches, with_conjugates
from lyapunov.numerics.twin import counterexample_cases, reported_function, reported_set
from lyapunov.numerics.worlds import World
from lyapunov.records import ClaimRecord

_GLOBAL = ("globally_stable", "lyapunov")


@dataclass(frozen=True)
class Illustration:
    """`place` says at which values it was computed. `scene` shows a bifurcation, or a solution that refutes."""

    equilibrium: str
    place: str
    roots: Sequence[complex] = ()
    trajectory: Trajectory | None = None
    scene: Escape | Breach | Branches | Crossing | None = None


def _subject(assertion: s.Assertion) -> str | None:
    if isinstance(assertion, s.Predicate):
        return "DFE" if pivot_of(assertion) else assertion.equilibrium
    sides = (side for side in (assertion.left, assertion.right) if isinstance(side, s.Query))
    return next((side.equilibrium for side in sides if side.function in ("abscissa", "critical", "frequency")), None)


def _followed(assertion: s.Assertion) -> Sequence[s.Node | None]:
    """The parameter of a crossing that it speaks of, and then any value that it gives."""
    if isinstance(assertion, s.Predicate):
        return assertion.arguments if signature(assertion).follows else ()
    sides = (side for side in (assertion.left, assertion.right) if isinstance(side, s.Query))
    return [side.argument for side in sides if side.function in ("critical", "frequency")][:1]


def _rank(assertion: s.Assertion) -> int:
    """Bifurcations make the most telling pictures, and then solutions."""
    if pivot_of(assertion) or _followed(assertion):
        return 0
    return 1 if isinstance(assertion, s.Predicate) and assertion.name in _GLOBAL else 2


def illustrate(audit: s.Audit, claim: s.Claim, result: ClaimRecord, seconds: float = 30.0) -> Illustration | None:
    """None if there is nothing to show. A refuted global claim never gets a solution that seems to bear it out."""
    assertions, refuted = claim.assertions, result.verdict == "refuted"
    if refuted and result.failed_step:
        assertions = assertions[result.failed_step - 1 : result.failed_step]
    parts = [part for own in assertions for part in isinstance(own, s.Predicate) and own.parts or [own]]
    about = min(filter(_subject, parts), key=_rank, default=None)
    lasting = next((own for own in assertions if isinstance(own, s.Predicate) and own.name in LONG_RUN), None)
    about = about or (lasting if refuted else None)
    if about is None or result.verdict == "vacuous":
        return None
    name, pivot, found = _subject(about) or "", pivot_of(about), None
    with suppress(*NO_VALUE, OutOfTime, AuditError), np.errstate(all="ignore"):
        run = Run(deadline=time.monotonic() + seconds)
        search = Search(Model(audit), run, claim, [about] if _rank(about) == 0 else parts, lenient=True)
        reading = read_point(audit, result.counterexample or result.witness or {})
        cases = counterexample_cases(search, reading)
        if not cases:
            return None
        case, followed = cases[0], _followed(about)
        point, varied = case.sample.point(), followed[0] if followed else None
        source = "the counterexample" if result.counterexample else "a point where the hypotheses hold"
        values = case.sample.describe(search.symbols - {pivot, varied.name if isinstance(varied, s.Symbol) else None})
        place = f"{source} ({values})" if values else source
        if about is lasting:
            batch = with_states(search, case, reading)
            starts = (batch.pick([k]).scope().world for k in range(min(3, _count(batch))))
            return Illustration(name, place, scene=find_breach(case, lasting, starts))
        if pivot:
            return Illustration(name, place, scene=find_branches(point, pivot))
        if isinstance(varied, s.Symbol):
            given = next((scalar(case.scope().value(own)) for own in followed[1:] if own), None)
            return Illustration(name, place, scene=find_crossing(point, name, case.choice, varied, given, not refuted))
        case = max(cases, key=lambda c: [z.real for z in c.sample.point().spectrum(name, c.choice).roots[:1]])
        roots = with_conjugates(point.spectrum_at(point.rest(name, case.choice), dense=True).roots)
        if not (isinstance(about, s.Predicate) and about.name in _GLOBAL and roots):
            return Illustration(name, place, roots)
        found = Illustration(name, place, roots if not refuted or roots[0].real > 0 else ())
        function = reported_function(audit, result) or next(iter(about.arguments), None)
        until = float(f"{6 * time_scale(roots[0]):.1g}")
        if not refuted:
            start = _start(search, case, reported_set(audit, result))
            return replace(found, trajectory=_solution(case, start, until, function))
        if about.name == "lyapunov" and (reading.present or reading.curves):
            start = with_states(search, case, reading).pick([0]).scope().world
            for solution in (_solution(case, start, until * part, function) for part in (0.3, 0.01, 0.0003)):
                if solution.observed["V"][:10].argmax() >= 5:
                    return replace(found, trajectory=solution)
        return replace(found, scene=find_escape(case, name, _start(search, case, [])))
    return found


def _count(batch: Case) -> int:
    return len(next(iter(batch.states.present.values()))) if batch.states else 0


def _start(search: Search, case: Case, within: list[s.Relation]) -> World:
    """A positive state of the region, at a fair distance from the equilibrium."""
    model, point = search.model, case.sample.point()
    batch = with_states(search, case, inside=[*model.audit.region, *within])
    name = max(case.choice, key=lambda name: name != "DFE")
    centre = point.equilibria(name)[case.choice[name]].x
    scopes = [batch.pick([index]).scope() for index in range(_count(batch))]

    def distance(index: int) -> float:
        x = np.array(
            [scalar(scopes[index].world.value(n, 0.0, 0.0 if n in model.aged else None, 1)) for n in model.states]
        )
        return float(abs(np.abs(x - centre).max() / (centre.max() or 1) - 0.8))

    return scopes[min(range(len(scopes)), key=distance)].world


def _solution(case: Case, start: World, until: float, function: s.Node | None) -> Trajectory:
    point, watched = case.sample.point(), {} if function is None else {"V": function}
    solution = solve(point, histories_of(point, (1, start)), until, watched, choice=case.choice, rough=True)
    if not point.model.aged or not watched:
        return solution
    # With age the solver is of second order, and a V that has fallen far shows only the solver's error.
    V = solution.observed["V"]
    kept = slice(max(10, int(np.logical_and.accumulate(~(3e-3 * V[0] > V)).sum())))
    return Trajectory(solution.times[kept], {name: x[kept] for name, x in solution.states.items()}, {"V": V[kept]})
