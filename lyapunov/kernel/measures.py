"""Why a bound on a Lozinskii measure fails, and the conditions on the parameters under which it holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import product

from flint import acb, acb_mat, ctx, fmpq, fmpq_mat

from lyapunov.algebra import atoms, balls, matrices
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.rational import Rat, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics import norms
from lyapunov.dynamics.evaluation import Guard
from lyapunov.kernel import points, queries
from lyapunov.kernel.case import Goal
from lyapunov.kernel.conditions import (
    read_inequality,
    render_point,
    render_value,
    scope_of,
    sentence,
    unfolded,
    weakened,
)
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.measure_corners import Polyhedron, read_affine, read_polyhedron
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax, to_text
from lyapunov.results import Table

MOST_CASES = 20_000


@dataclass(frozen=True)
class Bound:
    """measure(matrix, norm) < limit, or <= limit."""

    relation: syntax.Relation
    measure: syntax.Measure
    limit: syntax.Node
    strict: bool


@dataclass(frozen=True)
class Reduction:
    """`facts` are the distinct ones among `cases` inequalities on the parameters. `setting` has no `given` on these."""

    facts: list[Fact]
    cases: int
    region: Polyhedron
    setting: Setting


def read_bound(goal: Goal) -> Bound | None:
    relation = goal.assertion
    if not isinstance(relation, syntax.Relation) or relation.operator not in ("<", "<=", ">", ">="):
        return None
    low, high = (relation.left, relation.right) if "<" in relation.operator else (relation.right, relation.left)
    low = unfolded(low, goal.case.audit)
    return Bound(relation, low, high, "=" not in relation.operator) if isinstance(low, syntax.Measure) else None


def _bound(goal: Goal) -> Bound:
    if (bound := read_bound(goal)) is None:
        raise Rejected("the assertion is not an upper bound on a measure")
    return bound


def excess_matrix(goal: Goal) -> tuple[Matrix, Rat, tuple[Guard, ...]]:
    """Q - c I, whose measure is that of Q less c; then c, and the guards of both."""
    case, bound = goal.case, _bound(goal)
    guards = case.read(bound.relation).guards
    value, limit = case.reader.value(bound.measure.matrix, {}), case.evaluate(bound.limit)[0]
    matrix = matrices.entrywise(goal.model.renew, value if isinstance(value, list) else [[value]])
    matrix = matrices.entrywise(Rat.__sub__, matrix, matrices.diagonal([limit] * len(matrix)))
    entries = [entry for row in matrix for entry in row]
    points.refuse_slopes(entries)
    require(all(e.is_real for e in entries) and not queries.within(goal, entries), "the matrix has no real formula")
    return matrix, limit, guards


def check_eigenvalue(goal: Goal, data: Data) -> None:
    """Accept only a point that meets the hypotheses, at which an eigenvalue has a real part above the bound.

    The measure of a matrix is at least the real part of each eigenvalue, whatever the norm.
    """
    matrix, limit, guards = excess_matrix(goal)
    point = points.enter(goal, field(data, "point", dict), goal.case.names)
    points.secure_at(goal, guards, point.setting)
    matrix, limit = matrices.entrywise(point.setting.reduce, matrix), point.setting.reduce(limit)
    require(not limit.free and not any(e.free for row in matrix for e in row), "the point leaves a symbol free")
    with ctx.workprec(128):
        above = [root for root in _eigenvalues(matrix) if root.real > 0]
        require(above, "no eigenvalue is shown to have a real part above the bound")
        root = max(above, key=lambda own: (own.real.mid(), own.imag.mid())) + balls.enclose(limit)
        real, imaginary = ("0" if x.contains(0) else x.str(6, radius=False) for x in (root.real, abs(root.imag)))
    value = real if imaginary == "0" else f"{real} + {imaginary}*1j"
    goal.record.note(
        f"No norm can help. At {render_point(point.values)} the hypotheses hold and the matrix has an eigenvalue of "
        f"about {value}. Every Lozinskii measure is at least its real part, which is above the bound, "
        f"{render_value(goal, limit)}."
    )


def _eigenvalues(matrix: Matrix) -> list[acb]:
    """Balls, each of which holds an eigenvalue."""
    numbers = [[entry.number for entry in row] for row in matrix]
    if all(number is not None for row in numbers for number in row):
        return [root for root, _ in fmpq_mat(numbers).charpoly().complex_roots()]
    try:
        return acb_mat([[balls.enclose(entry) for entry in row] for row in matrix]).eig(multiple=True)
    except ValueError:
        raise Rejected("the eigenvalues could not be enclosed") from None


def _on_states(goal: Goal) -> list[syntax.Relation]:
    """The part of `given` that narrows the region."""
    found = [r for r in goal.case.claim.given if any(atoms.moves(fact.value) for fact in goal.case.read(r).facts)]
    require(all(own.operator != "~" for own in found), "a face of the region is given only roughly")
    return found


def reduce_to_corners(goal: Goal) -> Reduction:
    """The measure is the largest of some rates. Each is affine in the states, so it is largest at a corner."""
    case, bound, model = goal.case, _bound(goal), goal.model
    matrix, _, guards = excess_matrix(goal)
    setting = weakened(goal, _on_states(goal)).case.setting(goal.names, True)
    states = [atoms.state(name).atoms[0] for name in model.states]
    require(not model.aged and setting.chart.keys().isdisjoint(states), "the states do not range over a polyhedron")
    goal.secure(guards, setting, strictly=True)
    readings = [case.read(own) for own in case.premises]
    require(not any(r.guards for r in readings if any(atoms.moves(f.value) for f in r.facts)), "a face is not plain")
    fixed = replace(setting, facts=tuple(f for f in setting.facts if not atoms.moves(f.value)), history=None)
    sides = [fact.map(setting.reduce) for fact in setting.facts if atoms.moves(fact.value)]
    entries = [[read_affine(setting.reduce(entry), states) for entry in row] for row in matrix]
    region = read_polyhedron(states, sides, fixed) if states else Polyhedron([()], [])
    sign = Sign.POSITIVE if bound.strict else Sign.NONNEGATIVE
    places = [([[entry.at(x) for entry in row] for row in entries], sign) for x in region.corners]
    places += [([[entry.along(x) for entry in row] for row in entries], Sign.NONNEGATIVE) for x in region.directions]
    norm = bound.measure.norm if bound.measure.norm in ("1", "inf") else case.reader.norm(bound.measure.norm)
    cases, facts, done = 0, set(), {}
    for place, wanted in places:
        if (key := repr(place)) not in done:
            done[key] = _rates(place, norm)
        cases += done[key][0]
        require(cases <= MOST_CASES, "the norm has too many cases")
        facts |= {Fact(-rate, wanted) for rate in done[key][1]}
    return Reduction(sorted(facts, key=lambda fact: (fact.value.key, fact.sign.name)), cases, region, fixed)


def _rates(matrix: Matrix, norm: norms.Norm | str) -> tuple[int, set[Rat]]:
    """How many cases the norm has, and their rates: the measure is the largest of them."""
    if isinstance(norm, norms.Norm):
        cases = sum(len(forms) for _, forms in norm.corners)
        require(cases <= MOST_CASES, "the norm has too many cases")
        return cases, set(norms.growth_rates(matrix, norm))
    rates: list[Rat] = []
    for i, row in enumerate(matrix if norm == "inf" else matrices.transpose(matrix)):
        others = [entry for j, entry in enumerate(row) if j != i and entry]
        options = [[entry * side for side in (1, -1) if side in evident_sign(entry).value] for entry in others]
        require(2 ** sum(len(own) > 1 for own in options) + len(rates) <= MOST_CASES, "the norm has too many cases")
        rates += [total([row[i], *choice]) for choice in product(*options)]
    return len(rates), set(rates)


def check_implied(fact: Fact, premises: list[Fact], weights: object) -> None:
    """The fact is a nonnegative combination of the premises, and a rest whose sign is plain."""
    if not isinstance(weights, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in weights):
        raise Rejected("the weights of an inequality are malformed")
    require(all(re.fullmatch(r"[1-9][0-9]*(/[1-9][0-9]*)?", str(w)) for _, w in weights), "a weight is not positive")
    used = [(pick(premises, index), fmpq(str(weight))) for index, weight in weights]
    rest = evident_sign(fact.value - total(own.value * weight for own, weight in used))
    wanted = Sign.NONNEGATIVE if any(own.sign is Sign.POSITIVE for own, _ in used) else fact.sign
    require(rest <= wanted, "an inequality that was left out does not follow from the others")


def _read_kept(reduction: Reduction, data: Data) -> list[Fact]:
    """Inequalities that are among those of the corners, and imply all of them."""
    kept = [pick(reduction.facts, field(row, "index", int)) for row in field(data, "kept", list)]
    implied = field(data, "implied", list)
    require(len(implied) == len(reduction.facts), "an inequality is not accounted for")
    for fact, weights in zip(reduction.facts, implied, strict=True):
        check_implied(fact, kept, weights)
    return kept


def check_bound(goal: Goal, setting: Setting, data: Data) -> None:
    """Accept only if the bound on the measure holds at every corner of the region, and so throughout it."""
    kept = _read_kept(reduce_to_corners(goal), data)
    require(all(setting.shows(fact.value, fact.sign) for fact in kept), "the bound is not shown at every corner")


def check_corners(goal: Goal, data: Data) -> str | None:
    """Accept only inequalities that are equivalent to those of the corners. Returns them as a `given`."""
    reduction, rows = reduce_to_corners(goal), field(data, "kept", list)
    kept = _read_kept(reduction, data)
    require(kept, "no inequality is listed")
    table = []
    for fact, row in zip(kept, rows, strict=True):
        sides = read_inequality(goal, fact.value, reduction.setting, row) if fact.value else ("0", "0")
        table.append(((" > " if fact.sign is Sign.POSITIVE else " >= ").join(sides), *_standing(goal, fact, row, data)))
    columns = ("inequality", "under the hypotheses", "witness")
    goal.record.tables.append(
        Table("The bound on the measure, as inequalities on the parameters", columns, tuple(table))
    )
    _explain(goal, reduction, [row[1] for row in table])
    if reduction.setting.assume(*kept).is_absurd():
        goal.record.note("No values of the parameters meet all the inequalities of the table.")
        return None
    audit = goal.case.audit
    restated = [f"{to_text(r.left, audit)} {r.operator} {to_text(r.right, audit)}" for r in _on_states(goal)]
    return ", ".join([*(row[0] for row in table), *restated])


def _standing(goal: Goal, fact: Fact, row: Data, data: Data) -> tuple[str, str]:
    if "point" in row:
        point = points.enter(goal, field(row, "point", dict), goal.case.names)
        value = point.setting.reduce(fact.value)
        require(not value.free and point.setting.shows(value, ~fact.sign), "an inequality does not fail at its witness")
        return "fails", render_point({k: v for k, v in point.values.items() if k not in goal.model.states})
    if field(row, "follows", bool, False):
        require(goal.setting(data).shows(fact.value, fact.sign), "an inequality does not follow from the hypotheses")
        return "follows", ""
    return "not decided", ""


def _explain(goal: Goal, reduction: Reduction, standings: list[str]) -> None:
    corners, rays = len(reduction.region.corners), len(reduction.region.directions)
    places = f"{corners} corner{'s' * (corners != 1)}" + (f" and {rays} unbounded edge{'s' * (rays != 1)}" * bool(rays))
    counts = ", ".join(
        f"{word}: {standings.count(word)}" for word in ("follows", "fails", "not decided") if word in standings
    )
    narrowed = ", as the hypotheses on the states narrow it" * bool(_on_states(goal))
    stated = (
        f"all cases of the norm, at the {places} of the region{narrowed}, give {reduction.cases} inequalities "
        f"({len(reduction.facts)} distinct). They are equivalent to the {len(standings)} in the table ({counts})."
    )
    goal.record.note(sentence(scope_of(weakened(goal, ())), stated))
    if not _bound(goal).strict:
        goal.record.note("The bound holds at all states in the region exactly if the inequalities of the table do.")
    else:
        goal.record.note(
            "The inequalities of the table hold exactly if the bound does with one positive margin for all states in "
            "the region. With >= for > they hold exactly if the measure is nowhere above the bound. Corners are limits "
            "of positive states, so where one of them is an equality the bound may still hold, with no such margin."
        )
