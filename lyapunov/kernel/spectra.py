"""Where the roots of the characteristic equation lie, block by block, for every kernel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from lyapunov.algebra import atoms, functions, matrices
from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.matrices import Matrix
from lyapunov.algebra.polynomials import Atom, Monomial, Range
from lyapunov.algebra.rational import ONE, ZERO, Rat, nested_atoms, of_atom, of_monomial, total
from lyapunov.algebra.signs import Sign, evident_sign
from lyapunov.dynamics.equilibria import Equilibrium
from lyapunov.dynamics.linearisation import Z
from lyapunov.kernel import citations, forms, linearised
from lyapunov.kernel.case import Goal
from lyapunov.kernel.crossings import on_axis, read_crossings
from lyapunov.kernel.data import Data, Rejected, field, pick, require
from lyapunov.kernel.polynomial_roots import coefficients, hurwitz_conditions, is_hurwitz
from lyapunov.kernel.setting import Setting

FREQUENCY = atoms.symbol("_y", Range.NONNEGATIVE)


@dataclass(frozen=True)
class Block:
    """An irreducible diagonal block of z I - L(z)."""

    goal: Goal
    point: Equilibrium
    setting: Setting
    states: tuple[str, ...]
    matrix: Matrix

    @cached_property
    def determinant(self) -> Rat:
        return matrices.determinant(self.matrix)

    @cached_property
    def static(self) -> Matrix:
        return matrices.entrywise(lambda entry: substitute(entry, {Z: ZERO}), self.matrix)

    @cached_property
    def comparison(self) -> Matrix | None:
        """C with |diagonal| >= C_ii and |off-diagonal| <= -C_ij for Re z >= 0; None unless entries are transforms."""
        found: Matrix = []
        for i, row in enumerate(self.matrix):
            found.append([])
            for j, entry in enumerate(row):
                entry = entry - of_atom(Z) if i == j and self.states[i] not in self.point.model.aged else entry
                parts = entry.collect(lambda atom: Z in atom.free)
                if any(Z in part.free for part in parts.values()) or not all(map(is_transform, parts)):
                    return None
                own = parts.pop((), ZERO) if i == j else ZERO
                found[-1].append(own - total(self.modulus(c) * at_zero(m) for m, c in parts.items()))
        return found

    @cached_property
    def links(self) -> list[list[bool]]:
        """Where one state is shown to feed another, for all values that the hypotheses allow."""
        return [
            [i != j and self.setting.shows(entry, Sign.NEGATIVE) for j, entry in enumerate(row)]
            for i, row in enumerate(self.static)
        ]

    def modulus(self, value: Rat) -> Rat:
        sign = self.setting.sign(value)
        return value if sign <= Sign.NONNEGATIVE else -value if sign <= Sign.NONPOSITIVE else functions.absolute(value)

    @cached_property
    def is_cooperative(self) -> bool:
        """Whether each state helps the others, and its own past helps it."""
        if self.comparison is None:
            return False
        gaps = matrices.entrywise(Rat.__sub__, self.comparison, self.static)
        return all(self.setting.shows(gap, Sign.ZERO) for row in gaps for gap in row)


def blocks_at(goal: Goal, name: str, setting: Setting) -> list[Block]:
    model, point = goal.model, goal.model.equilibrium(name)
    goal.secure([guard.map(point.at) for guard in model.guards], setting)
    ages = [atom.args[0] for value in model.formulas for atom in nested_atoms(value) if atom.kind == "profile"]
    require(all(map(forms.is_running, ages)), "a profile may act on other states only through integrals")
    matrix = matrices.entrywise(setting.reduce, point.linearisation.matrix)
    return [
        Block(goal, point, setting, tuple(model.states[k] for k in block), matrices.submatrix(matrix, block))
        for block in matrices.blocks(matrix)
    ]


def is_transform(monomial: Monomial) -> bool:
    """Whether this is a product of Laplace transforms of nonnegative measures: then |K(z)| <= K(0) for Re z >= 0."""
    exponent = total(atom.args[0] * power for atom, power in monomial if atom.kind == "exp" and Z in atom.free)
    line = exponent.linear(Z) if exponent else (ZERO, ZERO)
    if line is None or Z in line[0].free | line[1].free:
        return False
    if not line[1].is_real or not evident_sign(line[0]) <= Sign.NONPOSITIVE:
        return False
    return all(atom.kind == "exp" or (power > 0 and _is_integral_transform(atom)) for atom, power in monomial)


def _is_integral_transform(atom: Atom) -> bool:
    if atom.kind != "integral" or Z not in atom.free:
        return False
    body, low, high = atom.args
    ordered = high == atoms.INFINITY or evident_sign(high - low) <= Sign.NONNEGATIVE
    if not ordered or len(body.num) != 1 or any(Z in own.free for own in body.denominators() if own.atom is None):
        return False
    inner = tuple(pair for pair in next(iter(body.num)) if Z in pair[0].free)
    return is_transform(inner) and evident_sign(body / of_monomial(inner)) <= Sign.NONNEGATIVE


def at_zero(monomial: Monomial) -> Rat:
    return substitute(of_monomial(monomial), {Z: ZERO})


def _stable_by_hurwitz(block: Block, data: Data) -> None:
    require(is_hurwitz(block.determinant, block.setting), "the Routh-Hurwitz conditions were not shown")
    if len(block.states) > 1:
        block.goal.record.cite(citations.HURWITZ)


def _stable_by_dominance(block: Block, data: Data) -> None:
    """A matrix is regular if its comparison matrix is a regular M-matrix."""
    comparison = block.comparison
    minors = matrices.leading_minors(comparison) if comparison is not None else [ZERO]
    require(all(block.setting.shows(minor, Sign.POSITIVE) for minor in minors), "the diagonal is not shown to dominate")
    block.goal.record.cite(citations.M_MATRIX)


def _threshold(block: Block, sign: Sign) -> None:
    goal = block.goal
    infected = block.point.name == "DFE" and set(block.states) <= set(goal.case.audit.infected)
    require(infected, "R0 is not about this block")
    R0, guards = goal.case.R0
    goal.secure(guards, block.setting, strictly=True)
    require(block.setting.shows(R0 - 1, sign), "the side of 1 on which R0 lies was not shown")
    require(block.is_cooperative, "the infected states are not shown to help one another")
    goal.record.cite(citations.THRESHOLD)


def _stable_by_modulus(block: Block, data: Data) -> None:
    """P(z) + sum of Q_j(z) K_j(z) has no root with Re z >= 0 if P has none and the sum is smaller than P there.

    By the maximum principle it is enough that |Q_j(iy)| K_j(0) <= share_j |P(iy)|, with shares that add up to at most
    1; and that either they add up to less, or one inequality is strict.
    """
    setting = block.setting
    parts = block.determinant.collect(lambda atom: Z in atom.free and atom != Z)
    P = parts.pop((), ZERO)
    degree = len(coefficients(P) or [])
    require(is_hurwitz(P, setting), "the part without delay is not shown to be stable")
    shares = [_read_share(block, text) for text in field(data, "shares", list)]
    require(len(shares) == len(parts), "the shares do not fit")
    require(setting.shows(1 - total(shares), Sign.NONNEGATIVE), "the shares add up to more than 1")
    strict = setting.shows(1 - total(shares), Sign.POSITIVE)
    for (monomial, Q), share in zip(parts.items(), shares, strict=True):
        lower = coefficients(Q)
        require(is_transform(monomial) and lower and len(lower) < degree, "a term is not retarded")
        require(setting.shows(share, Sign.NONNEGATIVE), "a share may be negative")
        room = share**2 * squared_modulus(P) - at_zero(monomial) ** 2 * squared_modulus(Q)
        strict = strict or setting.shows(room, Sign.POSITIVE)
        require(setting.shows(room, Sign.NONNEGATIVE), "a delayed term is not shown to be within its share")
    require(strict, "a root on the imaginary axis is not excluded")
    block.goal.record.cite(citations.HURWITZ)


def _read_share(block: Block, text: object) -> Rat:
    share, guards = block.goal.case.evaluate(block.goal.case.parse(str(text)))
    block.goal.secure(guards, block.setting, strictly=True)
    require(not atoms.moves(share), "a share depends on a state")
    return share


def squared_modulus(polynomial: Rat) -> Rat:
    """|p(iy)|^2 for a real polynomial p."""
    real, imaginary = on_axis(polynomial, of_atom(FREQUENCY))
    return real**2 + imaginary**2


def _unstable_by_sign(block: Block, data: Data) -> None:
    """The determinant is real and grows along the positive axis, so it has a root there if it is negative at 0."""
    bounded = block.comparison is not None or not any(a.kind == "exp" and Z in a.free for a in block.determinant.atoms)
    require(bounded and block.setting.shows(matrices.determinant(block.static), Sign.NEGATIVE), "no change of sign")


def _unstable_by_minor(block: Block, data: Data) -> None:
    """In a cooperative block with no root right of the axis, every principal minor at z = 0 is nonnegative."""
    size = len(block.states)
    subsets = [rows for n in range(1, min(size, 4)) for rows in combinations(range(size), n)]
    minors = (matrices.determinant(matrices.submatrix(block.static, rows)) for rows in subsets)
    require(block.is_cooperative and any(block.setting.shows(m, Sign.NEGATIVE) for m in minors), "no minor is negative")
    block.goal.record.cite(citations.M_MATRIX)


def _fails_hurwitz(block: Block, sign: Sign) -> None:
    conditions = hurwitz_conditions(block.determinant, block.setting) or []
    require(any(block.setting.shows(own, sign) for own in conditions), "no Routh-Hurwitz condition is shown to fail")
    block.goal.record.cite(citations.HURWITZ)


def _by_crossings(block: Block, passed: bool) -> None:
    crossings = read_crossings(block.determinant, block.setting)
    (crossings.check_passed if passed else crossings.check_none_yet)()
    block.goal.record.cite(citations.CROSSINGS)


def _by_roots(block: Block, unstable: bool) -> None:
    from lyapunov.kernel.numeric_roots import count_unstable

    require(bool(count_unstable(block.determinant)) == unstable, "the certified roots say otherwise")
    block.goal.record.cite(citations.CERTIFIED_ROOTS)


STABLE: dict[str, Callable[[Block, Data], None]] = {
    "hurwitz": _stable_by_hurwitz,
    "R0": lambda block, _: _threshold(block, Sign.NEGATIVE),
    "dominance": _stable_by_dominance,
    "modulus": _stable_by_modulus,
    "crossings": lambda block, _: _by_crossings(block, False),
    "roots": lambda block, _: _by_roots(block, False),
}
UNSTABLE: dict[str, Callable[[Block, Data], None]] = {
    "sign": _unstable_by_sign,
    "minor": _unstable_by_minor,
    "hurwitz": lambda block, _: _fails_hurwitz(block, Sign.NEGATIVE),
    "roots": lambda block, _: _by_roots(block, True),
    "crossings": lambda block, _: _by_crossings(block, True),
}


def check_block(rules: dict[str, Callable[[Block, Data], None]], block: Block, data: Data) -> None:
    method = field(data, "method", str)
    if method not in rules:
        raise Rejected(f"unknown method {method!r} for the roots of a block")
    rules[method](block, data)


def vanishing(point: Equilibrium, setting: Setting) -> list[str]:
    return [name for name, value in point.values.items() if not setting.reduce(value)]


def check_left(goal: Goal, name: str, setting: Setting, data: Data) -> None:
    """Accept only if every characteristic root has a negative real part.

    A block's method may be "functional": the certificate's Lyapunov functional then covers all blocks but those of
    the states that vanish at the equilibrium, which drive the others and are not driven by them.
    """
    blocks, methods = blocks_at(goal, name, setting), field(data, "blocks", list)
    require(len(blocks) == len(methods), "a block of the linearisation has no proof")
    point = goal.model.equilibrium(name)
    frozen = vanishing(point, setting)
    if "functional" in [field(method, "method", str) for method in methods]:
        linearised.check_linearised(goal, point, setting, field(data, "functional", dict), frozen)
    for block, method in zip(blocks, methods, strict=True):
        if method["method"] != "functional" or not set(block.states).isdisjoint(frozen):
            check_block(STABLE, block, method)


def check_right(goal: Goal, name: str, setting: Setting, data: Data) -> list[Block]:
    """Accept only if some root has a positive real part. Returns blocks, of which one has such a root."""
    blocks = blocks_at(goal, name, setting)
    if field(data, "method", str) == "R0":
        infected = [block for block in blocks if not set(block.states).isdisjoint(goal.case.audit.infected)]
        require(infected, "there are no infected states")
        for block in infected:
            _threshold(block, Sign.POSITIVE)
        return infected
    block = pick(blocks, data.get("block"))
    check_block(UNSTABLE, block, data)
    return [block]


def check_not_left(goal: Goal, name: str, setting: Setting, data: Data) -> None:
    """Accept only if some root has a real part >= 0."""
    block = pick(blocks_at(goal, name, setting), data.get("block"))
    if not setting.shows(matrices.determinant(block.static), Sign.ZERO):
        _fails_hurwitz(block, Sign.NONPOSITIVE)


def explicit_abscissa(goal: Goal, name: str, setting: Setting) -> Rat:
    """The abscissa of an ODE whose characteristic polynomial has factors of degree 1 and 2."""
    parts = []
    for block in blocks_at(goal, name, setting):
        require(goal.model.is_ode, "the roots have no closed form")
        for factor, _ in block.determinant.factors()[1]:
            lead, *rest = coefficients(factor) or [ONE]
            require(len(rest) <= 2 and (not rest or setting.shows(lead, Sign.NONZERO)), "the roots have no closed form")
            if len(rest) == 1:
                parts.append(-rest[0] / lead)
            elif rest:
                half = rest[0] / lead / 2
                parts.append(functions.sqrt(functions.maximum((half**2 - rest[1] / lead, ZERO))) - half)
    return functions.maximum(parts)
