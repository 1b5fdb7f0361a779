"""How many equilibria there are, for all values of the parameters."""

from __future__ import annotations

from lyapunov.algebra import functions
from lyapunov.algebra.calculus import integral_sign, partial, substitute
from lyapunov.algebra.calculus import replace as replace_atoms
from lyapunov.algebra.identities import is_zero
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, of_atom, total
from lyapunov.algebra.signs import SIGN_OF_RANGE, Fact, Sign, evident_sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.evaluation import CONTINUUM
from lyapunov.kernel import citations, domains, enumeration, forms, lasalle, persistence
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, Rejected, field, require
from lyapunov.kernel.polynomial_roots import coefficients, count_positive_roots
from lyapunov.kernel.setting import Setting, essential

Bounds = tuple[int, int]  # the least and the greatest number


def check_count(goal: Goal, name: str, data: Data) -> Bounds:
    """Bounds on the number of equilibria of this name, valid wherever the hypotheses hold."""
    method, point = field(data, "method", str), goal.model.equilibrium(name)
    if method == "absurd":
        require(goal.setting(data, [name]).is_absurd(), f"{name} is not shown to be impossible")
        return 0, 0
    if method == "enumerate":
        try:
            found = len(enumeration.equilibria(point, hypotheses(goal, name, data)))
        except enumeration.Continuum:
            found = CONTINUUM
        return found, found
    if method == "reduce":
        return _by_reduction(goal, point, data)
    if method == "attractor":
        return _by_attractor(goal, name, data)
    if method == "persistence":
        return _by_persistence(goal, name, data)
    if method == "both":
        (low, _), (_, high) = (check_count(goal, name, field(data, side, dict)) for side in ("least", "most"))
        return low, high
    raise Rejected(f"unknown method {method!r} for counting equilibria")


def _by_attractor(goal: Goal, name: str, data: Data) -> Bounds:
    """A positive equilibrium is a solution, so it is the one that attracts all."""
    other = field(data, "equilibrium", str)
    exists = other in ("EE", *goal.names) or (other == "DFE" and persistence.has_plain_dfe(goal))
    require(name == "EE" and exists, "the attractor is not known to exist")
    lasalle.check_global(goal, other, goal.setting(data, [other]), data)
    require(other == "EE" or not all(goal.model.equilibrium(other).values.values()), f"{other} may be positive")
    return 0, int(other == "EE")


def _by_persistence(goal: Goal, name: str, data: Data) -> Bounds:
    """A convex invariant set in which all states persist holds a positive equilibrium. It must be the region."""
    require(name == "EE", "only an endemic equilibrium follows from persistence")
    setting = goal.setting(data)
    persistence.check_persistent(goal, goal.model.states, setting, data)
    if goal.model.region and not field(data, "region", bool, False):
        domains.check_convex_region(goal, setting)
    goal.record.cite(citations.COEXISTENCE)
    return 1, CONTINUUM


def hypotheses(goal: Goal, name: str, data: Data) -> Setting:
    """The hypotheses, which may not speak of the unknowns of the equilibria that are being counted."""
    point = goal.model.equilibrium(name)
    require(name not in goal.names or not point.unknowns, f"{name} is both counted and named")
    return goal.setting({"abstract": data.get("abstract", False), "chart": data.get("first", [])})


def _by_reduction(goal: Goal, point: Equilibrium, data: Data) -> Bounds:
    """Eliminate all unknowns but at most one, which then determines the equilibrium and solves one equation."""
    given = hypotheses(goal, point.name, data)
    steps = field(data, "eliminate", list)
    reduced = given.assume(*point.facts).charted(steps)
    require(reduced.chart.keys() - given.chart.keys() <= set(point.unknowns), "only unknowns may be eliminated")
    values = {atom: reduced.reduce(of_atom(atom)) for atom in point.unknowns}
    free = [atom for atom in point.unknowns if atom not in reduced.chart]
    if free and not any(map(reduced.reduce, point.equations)):
        family = _is_equilibrium(point, values, given, ZERO)
        require(family, "not every value of the free unknowns gives an equilibrium")
        return CONTINUUM, CONTINUUM
    require(len(free) <= 1, "more than one unknown is left")
    if not free:
        return int(_is_equilibrium(point, values, given, ZERO)), 1
    x, equation = last_equation(point, reduced)
    numbers = coefficients(equation, x)
    require(numbers or x.range == Range.POSITIVE, "the unknown that is left may be zero")
    bounds = _count_roots(numbers, x, given) if numbers else _monotone(equation, x, given)
    if bounds is None:
        raise Rejected("the positive roots of the last equation could not be counted")
    if numbers and len(numbers) > 2:
        goal.record.cite(citations.DESCARTES)
    on_root = given.assume(Fact(equation, Sign.ZERO)).charted(field(data, "then", list, []))
    return bounds[0] if bounds[0] and _is_equilibrium(point, values, on_root, equation) else 0, bounds[1]


def _count_roots(numbers: list[Rat], x: Atom, setting: Setting) -> Bounds | None:
    """The distinct roots of a polynomial that lie in the range of its variable: positive, or nonnegative."""
    bounds = count_positive_roots(numbers, setting)
    if bounds is None or x.range == Range.POSITIVE or setting.shows(numbers[-1], Sign.NONZERO):
        return bounds
    return bounds[0] + setting.shows(numbers[-1], Sign.ZERO), bounds[1] + 1


def last_equation(point: Equilibrium, reduced: Setting) -> tuple[Atom, Rat]:
    """The one unknown that the chart leaves, and an equation that it solves at every equilibrium."""
    (x,) = (atom for atom in point.unknowns if atom not in reduced.chart)
    equations = [essential(reduced.reduce(equation)) for equation in point.equations]
    equation = min((own for own in equations if x in own.free), key=lambda own: len(own.num), default=ZERO)
    require(equation, "no equation is left for the last unknown")
    for factor, _ in equation.factors()[1]:
        if factor != equation and reduced.shows(factor, Sign.NONZERO):
            equation = equation / factor
    return x, equation


def _is_equilibrium(point: Equilibrium, values: dict[Atom, Rat], setting: Setting, equation: Rat) -> bool:
    """Whether the values exist, have the right signs and solve all the equations, wherever the setting holds."""

    def defined(value: Rat) -> bool:
        return all(setting.shows(divisor, Sign.NONZERO) for divisor in value.denominators())

    def solved(value: Rat) -> bool:
        value = substitute(value, values)
        if equation and value:
            divisors = (value.numerator / equation).denominators()
            if all(evident_sign(divisor) <= Sign.NONZERO for divisor in divisors):  # a multiple of the last equation
                return True
        return is_zero(value) or setting.shows(value, Sign.ZERO)

    if not all(map(defined, values.values())) or not all(map(solved, point.equations)):
        return False
    waiting = [Fact(of_atom(atom), SIGN_OF_RANGE[atom.range]) for atom in values] + point.conditions
    while waiting:
        for fact in waiting:
            value = substitute(fact.value, values)
            unknown = fact.value.atom if Sign.POSITIVE <= fact.sign else None
            if setting.shows(value, fact.sign) or (unknown and _balanced(point, unknown, values, setting)):
                setting = setting.assume(Fact(value, fact.sign))
                waiting.remove(fact)
                break
        else:
            return False
    return True


def _balanced(point: Equilibrium, unknown: Atom, values: dict[Atom, Rat], setting: Setting) -> bool:
    """Whether the unknown is positive because its own equation makes it an inflow over a rate of loss."""
    for name, value in point.values.items():
        residual = point.residuals[name]
        if value.atom == unknown and all(atom == unknown or unknown not in atom.free for atom in residual.atoms):
            inflow = total(term for term in residual.terms() if unknown not in term.numerator.atoms)
            parts = [inflow, (inflow - residual) / value]
            wanted = [(part, Sign.POSITIVE) for part in parts]
            wanted = [(divisor, Sign.NONZERO) for part in parts for divisor in part.denominators()] + wanted
            return all(setting.shows(substitute(part, values), sign) for part, sign in wanted)
    return False


def _monotone(equation: Rat, x: Atom, setting: Setting) -> tuple[int, int] | None:
    """A strictly monotone function has at most one root, and one if it changes sign between 0 and infinity."""
    singular = [own for own in forms.singularities(equation) if x in own.free]
    if not all(setting.shows(own, Sign.NONZERO) for own in singular):
        return None
    slope = setting.sign(partial(equation, x))
    if slope not in (Sign.POSITIVE, Sign.NEGATIVE):
        return None
    falling = equation if slope is Sign.NEGATIVE else -equation
    start = substitute(falling, {x: ZERO})
    if not all(setting.shows(own, Sign.NONZERO) for own in forms.singularities(start)):
        return 0, 1
    if setting.shows(start, Sign.NONPOSITIVE):
        return 0, 0
    fading = {atom: ZERO for atom in falling.atoms if atom != x and x in atom.free and _fades(atom, x)}
    if any(x in weight.free for weight in _weights(falling, fading)):
        return 0, 1
    line = coefficients(replace_atoms(falling, fading), x)
    crosses = line is not None and setting.shows(line[0], Sign.NEGATIVE) and setting.shows(start, Sign.POSITIVE)
    return int(crosses), 1


def _weights(value: Rat, among: dict[Atom, Rat]) -> list[Rat]:
    return [coefficient for monomial, coefficient in value.collect(among.__contains__).items() if monomial]


def _fades(atom: Atom, x: Atom) -> bool:
    """Whether this is the integral of w(a) exp(-x B(a)), with B > 0 almost wherever w > 0: it tends to 0."""
    if atom.kind != "integral" or atom.range > Range.NONNEGATIVE:
        return False
    body, low, high = atom.args
    if len(body.num) != 1 or x in low.free | high.free:
        return False
    exponent = total(a.args[0] * power for a, power in next(iter(body.num)) if a.kind == "exp" and x in a.free)
    line, weight = exponent.linear(x), body / functions.exp(exponent)
    if line is None or x in weight.free | line[0].free | line[1].free or not evident_sign(line[0]) <= Sign.NONPOSITIVE:
        return False
    kernels = [a for a in weight.atoms if a.kind == "kernel"]
    heads = [term for term in (-line[0]).terms() if len(kernels) == 1]
    return any(integral_sign(of_atom(kernels[0]) * head, atom.detail, low, high) is Sign.POSITIVE for head in heads)
