"""The rules by which one assertion fails at a concrete point."""

from __future__ import annotations

from lyapunov.algebra import atoms
from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.printing import decimal
from lyapunov.algebra.rational import Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign
from lyapunov.dynamics.evaluation import CONTINUUM, compares_count
from lyapunov.errors import Undecided
from lyapunov.kernel import bifurcation, domains, enumeration, forms, local_stability, points, proofs, queries
from lyapunov.kernel.case import Goal, Reading, is_pointwise
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.points import Point
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax, to_text


def enter(goal: Goal, data: Data) -> Point:
    """The certificate's point. All the equilibria that the claim names must exist there."""
    also = field(data, "also", list, [])
    require(all(name in ("DFE", "EE", *goal.case.audit.equilibria) for name in also), "an equilibrium is unknown")
    leaving = isinstance(goal.assertion, syntax.Predicate) and goal.assertion.name == "invariant"
    return points.enter(goal, field(data, "point", dict), [*goal.case.names, *also], leaving, not leaving)


def check_failure(goal: Goal, at: Setting, data: Data) -> str:
    """Accept only if the assertion is false at the point. Returns what goes wrong, in words."""
    assertion = goal.assertion
    if isinstance(assertion, syntax.Relation):
        return _relation_fails(goal, assertion, at, data)
    name, point, way = assertion.name, assertion.equilibrium or "", field(data, "way", str, "")
    if name == "threshold":
        (value, guards), (R0, more) = goal.case.evaluate(assertion.arguments[0]), goal.case.R0
        points.secure_at(goal, guards + more, at)
        own, derived = (_exact_sign(at, side - 1) for side in (value, R0))
        require(own != derived, "the expression and R0 are on the same side of 1 at the point")
        return f"the expression is {_number(goal, at, value)} and R0 is {_number(goal, at, R0)}"
    if name == "invariant":
        return _leaves(goal, assertion, at, data)
    if name in ("backward", "forward"):
        other = "forward" if name == "backward" else "backward"
        bifurcation.check_direction(goal, other, without_states(goal, at), data)
        return f"the bifurcation is {other} here"
    if name == "unstable":
        _check_opposite(goal, "stable", at, data)
        return f"{point} is stable"
    if name == "persistent":
        return _dies_out(goal, assertion, at, data)
    if name == "lyapunov" and way in ("rises", "dips"):
        return _function_fails(goal, assertion, at, way)
    if way == "unstable" and name != "lyapunov":
        _check_opposite(goal, "unstable", at, data)
        if "critical" in data:
            return f"{point} is unstable: a root is 0, and the quadratic terms repel"
        return f"{point} is unstable: a characteristic root has a positive real part"
    if way == "rival" and name != "stable":
        return _has_rival(goal, point, at, data)
    if way == "conserved" and name != "lyapunov":
        return _is_conserved(goal, point, at, data)
    raise Rejected(f"{name} cannot be refuted by {way!r}")


def without_states(goal: Goal, at: Setting) -> Setting:
    """The point's parameters, kernels and equilibria: the model in which statements about solutions are made."""
    chart = {atom: value for atom, value in at.chart.items() if not atoms.moves(atom) and atom != atoms.TIME}
    return Setting(at.lemmas, chart=chart, functions={n: f for n, f in at.functions.items() if n in goal.model.kernels})


def opposite_goal(goal: Goal, name: str) -> Goal:
    """The goal that the assertion's equilibrium is `stable`, or `unstable`."""
    if not isinstance(goal.assertion, syntax.Predicate):
        raise Rejected("only a predicate has an opposite")
    return Goal(goal.case, syntax.Predicate(name, goal.assertion.equilibrium), goal.record)


def _check_opposite(goal: Goal, name: str, at: Setting, data: Data) -> None:
    proofs.check_in(opposite_goal(goal, name), without_states(goal, at), data)


def _exact_sign(at: Setting, value: Rat) -> Sign:
    found = [sign for sign in (Sign.POSITIVE, Sign.NEGATIVE, Sign.ZERO) if at.shows(value, sign)]
    require(found, "a sign could not be decided at the point")
    return found[0]


def _number(goal: Goal, at: Setting, value: Rat) -> str:
    value = at.reduce(value)
    if value in (CONTINUUM, atoms.INFINITY) and compares_count(goal.assertion):
        return "inf"
    exact = all(atom.kind in ("constant", "sqrt", "exp", "ln", "symbol") for atom in nested_atoms(value))
    text = goal.model.printer(value) if exact or value.free else ""
    return text if text and (len(text) <= 16 or value.free) else f"about {decimal(value, 8)}"


def _relation_fails(goal: Goal, relation: syntax.Relation, at: Setting, data: Data) -> str:
    reading = goal.case.read(relation)
    values = [fact.value for fact in reading.facts]
    points.refuse_slopes(values)
    for atom, query in queries.within(goal, values).items():
        if atom.name in field(data, "queries", dict, {}):
            return _abscissa_fails(goal, reading, atom, query, at, field(data["queries"], atom.name, dict))
    at = queries.measured(goal, at, values)
    points.secure_at(goal, reading.guards, at)
    for position, fact in enumerate(reading.facts):
        value = at.reduce(fact.value)
        require(not value.free or not value, "the point leaves a symbol without a value")
        if at.shows(value, ~fact.sign):
            return _both_sides(goal, relation, at, value, position if relation.operator != "~" else 0)
    raise Rejected("the relation is not shown to fail at the point")


def _abscissa_fails(goal: Goal, reading: Reading, atom: Atom, query: syntax.Query, at: Setting, proof: Data) -> str:
    """The relation fails for every value of the abscissa on the side of 0 that the proof establishes."""
    require(query.function == "abscissa", "only the abscissa may be bounded by a proof here")
    bounded = proofs.bound_query(goal, of_atom(atom), query, without_states(goal, at), proof)
    if atom in bounded.chart and atom not in at.chart:
        at = at.bind({atom: bounded.chart[atom]})
    at = at.assume(*bounded.facts)
    points.secure_at(goal, reading.guards, at)
    require(any(at.shows(fact.value, ~fact.sign) for fact in reading.facts), "the relation may hold")
    if proof["side"] == "explicit":
        return f"the abscissa at {query.equilibrium} is {_number(goal, at, of_atom(atom))}"
    if proof["side"] == "left":
        return f"every characteristic root at {query.equilibrium} has a real part < 0"
    return f"a characteristic root at {query.equilibrium} has a real part >= 0"


def _both_sides(goal: Goal, relation: syntax.Relation, at: Setting, gap: Rat, position: int) -> str:
    model, reader = goal.model, goal.case.reader
    try:
        sides = [reader.value(side, {}) for side in (relation.left, relation.right)]
        width = next((len(side[0]) for side in sides if isinstance(side, list)), 0)
        row, column = divmod(position, width or 1)
        left, right = (_number(goal, at, model.renew(s[row][column] if isinstance(s, list) else s)) for s in sides)
    except Undecided:
        return f"the two sides differ by {_number(goal, at, gap)}"
    where = f"in entry [{row + 1}, {column + 1}] " if width else ""
    close = f", less by {_number(goal, at, gap)}" if left == right and gap and relation.operator != "~" else ""
    return f"{where}the left side is {left} and the right side is {right}{close}"


def _leaves(goal: Goal, assertion: syntax.Predicate, at: Setting, data: Data) -> str:
    """The point is on a face of the set, with a history in the set, and the field points out."""
    model = goal.model
    model.require_autonomous()
    readings = [goal.case.read(relation) for relation in assertion.relations]
    points.secure_at(goal, [*(guard for reading in readings for guard in reading.guards), *model.guards], at)
    sides = domains.half_spaces(fact for reading in readings for fact in reading.facts)
    face = pick(sides, data.get("face"))
    require(not forms.has_fixed_lag(face.value), "the face reads the history at a fixed lag")
    strict = any(side.sign is Sign.POSITIVE for side in sides)
    for side in sides:  # in a strict set, a start just inside leaves as well
        wanted = Sign.NONNEGATIVE if side is face or not strict else Sign.POSITIVE
        past = model.delayed(side.value, of_atom(points.ARGUMENT)) if is_pointwise(side.value) else side.value
        require(at.shows(side.value, wanted) and at.shows(past, wanted), "the point is not in the set")
    if strict:
        positive = all(at.shows(model.present(name), Sign.POSITIVE) for name in model.states)
        require(positive and forms.is_linear(face.value), "the point may not be a limit of points of the set")
    divisors = [divisor for rate in model.formulas for divisor in rate.denominators()]
    require(all(at.shows(divisor, Sign.NONZERO) for divisor in divisors), "a rate has no value")
    change = model.renew(model.along(face.value))
    points.refuse_slopes([change])
    require(at.shows(face.value, Sign.ZERO) and at.shows(change, Sign.NEGATIVE), "the field does not point out there")
    slope = _number(goal, at, change)
    return f"on the face {model.printer(face.value)} = 0 the derivative of that expression is {slope}"


def _function_fails(goal: Goal, assertion: syntax.Predicate, at: Setting, way: str) -> str:
    V = assertion.arguments[0]
    dip = syntax.Apply("+", (syntax.At(V, (assertion.equilibrium or "",)), syntax.Apply("neg", (V,))))
    value, guards = goal.case.evaluate(syntax.Apply("'", (V,)) if way == "rises" else dip)
    points.refuse_slopes([value])
    points.secure_at(goal, guards, at)
    require(not at.reduce(value).free and at.shows(value, Sign.POSITIVE), "V does not fail at the point")
    text = _number(goal, at, value)
    return f"V' is {text}" if way == "rises" else f"V is below its value at {assertion.equilibrium}, by {text}"


def _positive_equilibria(goal: Goal, at: Setting, data: Data) -> list[enumeration.Solution]:
    """Equilibria that are positive solutions in the region."""
    point = goal.model.equilibrium("EE")
    held = "EE" in data.get("also", [])
    found = [{atom: at.chart[atom] for atom in point.unknowns}] if held else queries.equilibria_at(goal, "EE", at)
    inside = [fact.map(point.at) for fact in goal.model.region]
    inside += [Fact(value, Sign.POSITIVE) for value in point.values.values()]
    return [own for own in found if all(at.shows(substitute(fact.value, own), fact.sign) for fact in inside)]


def _has_rival(goal: Goal, name: str, at: Setting, data: Data) -> str:
    model = goal.model
    endemic = model.equilibrium("EE").values
    for solution in _positive_equilibria(goal, at, data):
        rival = {state: at.reduce(substitute(value, solution)) for state, value in endemic.items()}
        if any(at.shows(rival[state] - value, Sign.NONZERO) for state, value in model.equilibrium(name).values.items()):
            where = ", ".join(f"{state} is {_number(goal, at, value)}" for state, value in rival.items())
            return f"another equilibrium is a positive solution that stays away from {name}: {where}"
    raise Rejected("there is no other positive equilibrium at the point")


def _is_conserved(goal: Goal, name: str, at: Setting, data: Data) -> str:
    """An analytic first integral that is not constant takes other values arbitrarily near the equilibrium."""
    model, point = goal.model, goal.model.equilibrium(name)
    text = field(data, "quantity", str)
    value, guards = goal.case.evaluate(goal.case.parse(text))
    parameters = without_states(goal, at)
    goal.secure(guards, parameters, strictly=True)
    value = parameters.reduce(value)
    smooth = all(atom.kind in ("state", "ln") for atom in nested_atoms(value) if atoms.moves(atom))
    analytic = model.is_ode and is_pointwise(value) and smooth and atoms.TIME not in value.free
    require(analytic, "the quantity is not analytic")
    singular = forms.singularities(value)
    regular = all(parameters.shows(own, Sign.NONZERO) and at.shows(point.at(own), Sign.NONZERO) for own in singular)
    require(regular and parameters.shows(model.along(value), Sign.ZERO), "the quantity is not shown to be conserved")
    apart = at.shows(value - point.at(value), Sign.NONZERO)
    require(apart, "the quantity does not tell the point from the equilibrium")
    domains.check_convex_region(goal, parameters)
    return f"{text} is conserved, and differs between this state and {name}, as it does arbitrarily near {name}"


def _dies_out(goal: Goal, assertion: syntax.Predicate, at: Setting, data: Data) -> str:
    """Positive solutions converge to an equilibrium at which the state is zero, or below the bound."""
    model, (target, *bound) = goal.model, assertion.arguments
    if not isinstance(target, syntax.State):
        raise Rejected("only a state can be shown not to persist")
    name = field(data, "equilibrium", str)
    require(name in (*goal.case.names, *data.get("also", [])), f"{name} is not known to exist at the point")
    limit = model.equilibrium(name).values[target.name]
    if bound:
        floor, guards = goal.case.evaluate(bound[0])
        points.secure_at(goal, guards, at)
        constant = target.name not in model.aged and not atoms.moves(floor) and atoms.TIME not in floor.free
        require(constant, "the bound is not a constant")
        require(at.shows(floor - limit, Sign.POSITIVE), f"the state is not small at {name}")
    else:
        require(at.shows(limit, Sign.ZERO), f"the state is not small at {name}")
    if name != "EE" or not _positive_equilibria(goal, at, {"also": ["EE"]}):
        parameters = without_states(goal, at)
        domains.check_convex_region(goal, parameters)
        local_stability.check_stable(goal, name, parameters, data)
    return f"positive solutions converge to {name}, where {to_text(target)} is {_number(goal, at, limit)}"
