"""The values of `count`, `abscissa` and `critical` at a concrete point."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cmp_to_key

from lyapunov.algebra.calculus import Substitution
from lyapunov.algebra.matrices import hurwitz_matrix, leading_minors
from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.rational import Rat, of_atom, product, rat
from lyapunov.algebra.real_roots import real_roots
from lyapunov.algebra.signs import Fact, Sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.evaluation import CONTINUUM, compares_count
from lyapunov.dynamics.linearisation import Z
from lyapunov.kernel import citations, enumeration, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.crossings import read_crossings
from lyapunov.kernel.data import Rejected, require
from lyapunov.kernel.polynomial_roots import coefficients
from lyapunov.kernel.setting import Setting, essential
from lyapunov.language import syntax, walk


def within(goal: Goal, values: Iterable[Rat]) -> dict[Atom, syntax.Query]:
    free = frozenset().union(*(value.free for value in values))
    return {atom: query for atom, query in sorted(goal.case.reader.queries.items()) if atom in free}


def measured(goal: Goal, at: Setting, values: Iterable[Rat]) -> Setting:
    """The setting of a point, with a value for each query in the formulas."""
    for atom, query in within(goal, values).items():
        if atom not in at.chart:
            at = at.bind({atom: measure(goal, query, at)})
    return at


def measure(goal: Goal, query: syntax.Query, at: Setting) -> Rat:
    if query.function == "count":
        try:
            return rat(len(equilibria_at(goal, query.equilibrium, at)))
        except enumeration.Continuum:
            assumed = any(query in walk(premise, goal.case.audit) for premise in goal.case.premises)
            if compares_count(goal.assertion) and not assumed:
                return rat(CONTINUUM)
            raise
    if query.function == "critical":
        return critical(goal, query, at)
    function = product(block.determinant for block in spectra.blocks_at(goal, query.equilibrium, at))
    if goal.model.is_ode and all(len(coefficients(f) or ()) <= 3 for f, _ in function.factors()[1]):
        return spectra.explicit_abscissa(goal, query.equilibrium, at)
    from lyapunov.kernel.numeric_roots import abscissa

    goal.record.cite(citations.CERTIFIED_ROOTS)
    return abscissa(function)


def critical(goal: Goal, query: syntax.Query, at: Setting) -> Rat:
    """The first crossing as one parameter grows from 0, the others as in the setting. The equilibrium moves with it.

    It must be the only one of its name; with delays, it must exist all the way to the crossing.
    """
    from lyapunov.kernel import numeric_roots

    if not isinstance(query.argument, syntax.Symbol):
        raise Rejected("only a parameter has a critical value")
    varied, point = goal.model.symbols[query.argument.name], goal.model.equilibrium(query.equilibrium)
    setting = _branch(point, varied, _held(goal, varied, at))
    function = product(block.determinant for block in spectra.blocks_at(goal, point.name, enumeration.bare(setting)))
    conditions = [fact.map(setting.reduce) for fact in (*setting.facts, *point.facts)]
    algebraic = coefficients(function) and all(atom.kind == "symbol" or not atom.free for atom in function.atoms)
    if function.free <= {Z, varied} and algebraic:
        goal.record.cite(citations.HURWITZ)
        return _first_algebraic_crossing(function, varied, conditions, at)
    if function.free <= {Z, varied}:
        goal.record.cite(citations.CERTIFIED_ROOTS)
        return numeric_roots.first_crossing(function, varied, conditions)
    crossings = read_crossings(function, at)
    fixed = varied not in crossings.P.free | crossings.Q.free and crossings.tau == of_atom(varied)
    lasting = all(varied not in fact.value.free and at.shows(fact.value, fact.sign) for fact in conditions)
    require(fixed and lasting, f"the model changes with {varied.name} in more than its delay; give an example")
    goal.record.cite(citations.CROSSINGS)
    return crossings.first()


def _held(goal: Goal, varied: Atom, at: Setting) -> Setting:
    """The values that all other parameters and the kernels have in the setting, and none of its assumptions."""
    model, setting = goal.model, goal.case.raw([], False, tuned=[varied.name])
    others = [atom for atom in model.symbols.values() if atom in at.chart and atom not in (varied, *setting.chart)]
    values = {atom: at.reduce(of_atom(atom)) for atom in others}
    require(all(varied not in value.free for value in values.values()), f"another parameter is tied to {varied.name}")
    kernels = {own: at.functions[own] for own in model.kernels if own in at.functions and own not in setting.functions}
    return enumeration.bare(setting.bind(values, kernels))


def _branch(point: Equilibrium, varied: Atom, setting: Setting) -> Setting:
    """The setting with the one equilibrium of this name, as a formula in the varied parameter if it moves."""
    still = all(varied not in setting.reduce(equation).free for equation in point.equations)
    if not still or any(setting.reduce(fact.value).free - set(point.unknowns) for fact in point.facts):
        return enumeration.follow(point, setting)
    found = enumeration.equilibria(point, setting)
    require(len(found) == 1, f"there is not exactly one {point.name}")
    return setting.bind(found[0])


def _first_algebraic_crossing(function: Rat, varied: Atom, conditions: list[Fact], at: Setting) -> Rat:
    """A root of a polynomial is on the axis only where its constant term or its last Hurwitz determinant vanishes."""
    numbers = coefficients(function) or []
    minors = leading_minors(hurwitz_matrix([number / numbers[0] for number in numbers]))[:-1]
    last = essential(numbers[-1] * product(minors[-1:]))
    require(last, "a root may be on the axis for all values")
    candidates = [root for factor, _ in last.factors()[1] if factor.free for root in real_roots(factor, varied)]
    for value in sorted(
        (root for root in candidates if enumeration.holds(Fact(root, Sign.POSITIVE))), key=cmp_to_key(_compare)
    ):
        move = Substitution({varied: value})
        if all(enumeration.holds(fact.map(move)) for fact in conditions):
            paired = all(at.shows(move(own), Sign.POSITIVE) for own in (*minors[:-1], numbers[-1] / numbers[0]))
            require(paired or at.shows(move(numbers[-1]), Sign.ZERO), "two roots with sum 0 may be real")
            return value
    raise Rejected("no root reaches the imaginary axis")


def _compare(a: Rat, b: Rat) -> int:
    return -1 if enumeration.holds(Fact(a - b, Sign.NEGATIVE)) else 1


def equilibria_at(goal: Goal, name: str, at: Setting) -> list[enumeration.Solution]:
    """All equilibria of this name at the point's parameters, whichever one the point itself holds."""
    point = goal.model.equilibrium(name)
    chart = {atom: value for atom, value in at.chart.items() if atom not in point.unknowns}
    return enumeration.equilibria(point, Setting(at.lemmas, chart=chart, functions=at.functions))
