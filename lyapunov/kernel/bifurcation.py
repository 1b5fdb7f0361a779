"""The direction of the transcritical bifurcation at R0 = 1, by the coefficients of Castillo-Chavez and Song."""

from __future__ import annotations

from dataclasses import dataclass

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.calculus import partial, substitute
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.polynomials import Range
from lyapunov.algebra.rational import ONE, ZERO, Rat, of_atom, total
from lyapunov.algebra.signs import Sign
from lyapunov.kernel import citations, domains, local_stability, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data, field, pick, require
from lyapunov.kernel.setting import Setting


@dataclass(frozen=True)
class Coefficients:
    """`a` > 0 means backward and `a` < 0 forward. `b` is the speed at which the parameter moves the critical root."""

    a: Rat
    b: Rat
    right: list[Rat]
    left: list[Rat]


def coefficients_at_threshold(goal: Goal, parameter: str, setting: Setting, data: Data) -> Coefficients:
    """The coefficients, once 0 is shown to be a simple root with positive null vectors, and all other roots stable."""
    model, point = goal.model, goal.model.equilibrium("DFE")
    blocks, methods = spectra.blocks_at(goal, "DFE", setting), field(data, "blocks", list)
    critical = pick(blocks, data.get("critical"))
    require(len(blocks) == len(methods), "a block of the linearisation has no proof")
    for block, method in zip(blocks, methods, strict=True):
        if block is not critical:
            spectra.check_block(spectra.STABLE, block, method)
    absent = set(model.audit.infected) & set(spectra.vanishing(point, setting))
    require(set(critical.states) <= absent, "the critical block is not one of infected states")
    require(critical.is_cooperative, "the infected states are not shown to help one another")
    require(setting.shows(matrices.determinant(critical.static), Sign.ZERO), "0 is not shown to be a root")
    # Positive proper minors make the singular block an M-matrix whose zero eigenvalue is simple and rightmost.
    minors = matrices.leading_minors(critical.static)[:-1]
    require(all(setting.shows(minor, Sign.POSITIVE) for minor in minors), "0 is not shown to be a simple root")
    static = matrices.entrywise(setting.reduce, point.linearisation.static)
    pivot = model.states.index(critical.states[-1])
    right, left = _null_vector(static, pivot), _null_vector(matrices.transpose(static), pivot)
    for name, entry in zip(model.states, right, strict=True):
        inward = setting.shows(point.values[name], Sign.POSITIVE) or setting.shows(entry, Sign.NONNEGATIVE)
        require(inward, "the branch may leave the nonnegative states")
    b = _speed(goal, parameter, left, right, setting) if parameter else ZERO
    goal.record.cite(citations.CENTRE_MANIFOLD)
    return Coefficients(setting.reduce(_curvature(goal, left, right)), b, right, left)


def _curvature(goal: Goal, left: list[Rat], right: list[Rat]) -> Rat:
    """The second derivative of the equilibrium equations along the right null vector, weighted by the left one."""
    model, point = goal.model, goal.model.equilibrium("DFE")
    general, step = model.generic_state, atoms.symbol("_epsilon", Range.REAL)
    ray = {
        general.values[name].atoms[0]: point.values[name] + of_atom(step) * entry
        for name, entry in zip(model.states, right, strict=True)
        if general.values[name].atom in general.unknowns
    }
    return total(
        weight * substitute(partial(partial(substitute(general.residuals[name], ray), step), step), {step: ZERO})
        for name, weight in zip(model.states, left, strict=True)
        if weight
    )


def _speed(goal: Goal, parameter: str, left: list[Rat], right: list[Rat], setting: Setting) -> Rat:
    point, varied = goal.model.equilibrium("DFE"), goal.model.symbols[parameter]
    fixed = all(varied not in equation.free for equation in point.equations)
    require(fixed, f"the disease-free state depends on {parameter}, and has no closed form")
    b = -total(
        left[i] * setting.reduce(partial(entry, varied)) * right[j]
        for i, row in enumerate(point.linearisation.static)
        for j, entry in enumerate(row)
        if left[i] and right[j]
    )
    require(setting.shows(b, Sign.NONZERO), f"{parameter} is not shown to take R0 through 1")
    return b


def _null_vector(matrix: Matrix, pivot: int) -> list[Rat]:
    others = [k for k in range(len(matrix)) if k != pivot]
    rest = matrices.solve(matrices.submatrix(matrix, others), [[-matrix[k][pivot]] for k in others])
    vector = [row[0] for row in rest]
    vector.insert(pivot, ONE)
    return vector


def check_direction(goal: Goal, direction: str, setting: Setting, data: Data) -> None:
    found = coefficients_at_threshold(goal, goal.tuned[0], setting, data)
    sign = Sign.POSITIVE if direction == "backward" else Sign.NEGATIVE
    require(setting.shows(found.a, sign), f"the coefficient a is not shown to be {sign.name.lower()}")


def check_at_threshold(goal: Goal, verdict: str, name: str, setting: Setting, data: Data) -> None:
    """At R0 = 1 the flow on the centre manifold is u' = a u^2 + ..., and nonnegative states have u >= 0."""
    model = goal.model
    require(name == "DFE" and model.is_ode, "a root at 0 is decided only at the disease-free state of an ODE")
    domains.check_convex_region(goal, setting)
    a = coefficients_at_threshold(goal, "", setting, data).a
    sign = Sign.NEGATIVE if verdict == "stable" else Sign.POSITIVE
    require(setting.shows(a, sign), "the quadratic terms do not decide")
    if verdict == "unstable" and model.region:  # the region must reach beyond the stable manifold
        critical = pick(spectra.blocks_at(goal, name, setting), data["critical"])
        local_stability.check_not_drained(goal, setting, [critical])
