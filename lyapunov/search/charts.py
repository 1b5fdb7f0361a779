"""Chooses which atom each equation is solved for. The equations of an equilibrium are linear in the rates."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from lyapunov.algebra.atoms import moves
from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.rational import Rat, nested_atoms
from lyapunov.algebra.signs import SIGN_OF_RANGE, Sign, evident_sign, sign_of
from lyapunov.dynamics.model import Model
from lyapunov.errors import Undecided
from lyapunov.kernel.setting import Setting

LARGEST_DOUBTFUL = 24  # terms in an equation whose pivot needs a proof
Chart = list[list[object]]


@dataclass(frozen=True)
class Option:
    index: int
    atom: Atom
    slope: Rat
    offset: Rat

    @cached_property
    def plain(self) -> bool:
        """Whether the solution is in the atom's range with no further condition."""
        sign = sign_of if len(self.offset.num) < 20 else evident_sign
        slope = sign(self.slope)
        return slope <= Sign.NONZERO and -sign(self.offset) * slope <= SIGN_OF_RANGE[self.atom.range]


def options(setting: Setting, index: int, allowed: Callable[[Atom], bool]) -> Iterator[Option]:
    equation = setting.equation(index)
    for atom in equation.atoms:
        line = equation.linear(atom) if atom.free and allowed(atom) else None
        if line and not (atom.kind == "symbol" and atom in line[0].free | line[1].free):
            yield Option(index, atom, *line)


def buried(model: Model, setting: Setting) -> set[str]:
    """The symbols that occur inside exponentials, integrals and delays: solving for them makes formulas opaque."""
    values = [*model.formulas, *(fact.value for fact in setting.facts)]
    opaque = (
        a for a in nested_atoms(*values) if a.kind in ("exp", "integral", "state", "kernel", "step", "reciprocal")
    )
    return set().union(*(atom.free for atom in opaque))


def eliminate(
    setting: Setting,
    cost: Callable[[Option], tuple],
    allowed: Callable[[Atom], bool],
    apply: Callable[[Setting, Option], Setting],
) -> tuple[Setting, Chart]:
    """Solve equations greedily. An option is taken at once if the first part of its cost is 0, else only when stuck."""
    waiting = [k for k, fact in reversed(list(enumerate(setting.facts))) if fact.sign is Sign.ZERO]
    waiting.sort(key=lambda k: len(setting.facts[k].value.num) > 3)
    steps: Chart = []

    def take(candidates: list[Option]) -> bool:
        nonlocal setting
        for option in candidates[:6]:
            try:
                setting = apply(setting, option)
            except Undecided:
                continue
            steps.append([option.index, str(option.atom)])
            waiting.remove(option.index)
            return True
        return False

    while waiting:
        before, left = len(waiting), []
        for index in list(waiting):
            found = sorted(options(setting, index, allowed), key=cost)
            if not take([option for option in found if not cost(option)[0]]):
                left += found
        if len(waiting) == before and not take(sorted(left, key=cost)):
            break
    return setting, steps


def _solve(setting: Setting, option: Option) -> Setting:
    return setting.solve(option.index, option.atom)


def find_chart(model: Model, setting: Setting, avoid: Collection[str] = (), unknowns_first: bool = False) -> Chart:
    """A chart for proofs. It solves for rates, so that the equilibrium's components stay free and positive."""
    hidden = buried(model, setting)
    uses = {atom: sum(atom in value.free for value in model.formulas) for atom in model.symbols.values()}

    def cost(option: Option) -> tuple:
        atom = option.atom
        unknown = atom in model.unknowns
        rank = 4 * (atom in hidden) + 2 * (unknown != unknowns_first) + (not option.plain) + 2 * (atom.name in avoid)
        rank += 2 * (atom.kind == "integral" and bool(option.slope.free or option.offset.free) and not moves(atom))
        return rank, not moves(atom), uses.get(atom, 0), len(option.slope.num), len(option.offset.num), atom

    return eliminate(setting, cost, lambda atom: atom.kind in ("symbol", "state", "integral"), _solve)[1]


def find_elimination(setting: Setting, unknowns: Collection[Atom], last: Atom | None) -> Chart:
    """A chart that solves for the unknowns of an equilibrium, all but the last."""

    def cost(option: Option) -> tuple:
        doubtful = not evident_sign(option.slope) <= Sign.NONZERO
        return (
            2 * doubtful + (not option.plain),
            len(option.slope.free & set(unknowns)),
            len(option.offset.num),
            option.atom,
        )

    def solve(setting: Setting, option: Option) -> Setting:
        if len(option.slope.num) + len(option.offset.num) > LARGEST_DOUBTFUL and cost(option)[0] > 1:
            raise Undecided("a pivot is too large to be worth a proof")
        return _solve(setting, option)

    return eliminate(setting, cost, lambda atom: atom in unknowns and atom != last, solve)[1]
