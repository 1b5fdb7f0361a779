"""The values of `count`, `abscissa` and `critical` at a concrete point."""

from __future__ import annotations

from collections.abc import Iterable

from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.rational import Rat, product, rat
from lyapunov.kernel import citations, enumeration, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Rejected
from lyapunov.kernel.polynomial_roots import coefficients
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax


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
        return rat(len(equilibria_at(goal, query.equilibrium, at)))
    if query.function != "abscissa":
        raise Rejected(f"{query.function} cannot be evaluated here")
    function = product(block.determinant for block in spectra.blocks_at(goal, query.equilibrium, at))
    if goal.model.is_ode and all(len(coefficients(f) or ()) <= 3 for f, _ in function.factors()[1]):
        return spectra.explicit_abscissa(goal, query.equilibrium, at)
    from lyapunov.kernel.numeric_roots import abscissa

    goal.record.cite(citations.CERTIFIED_ROOTS)
    return abscissa(function)


def equilibria_at(goal: Goal, name: str, at: Setting) -> list[enumeration.Solution]:
    """All equilibria of this name at the point's parameters, whichever one the point itself holds."""
    point = goal.model.equilibrium(name)
    chart = {atom: value for atom, value in at.chart.items() if atom not in point.unknowns}
    return enumeration.equilibria(point, Setting(at.lemmas, chart=chart, functions=at.functions))
