"""Derives the right formula for the left side of a refuted identity. The kernel proves it before it is shown."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.algebra import functions
from lyapunov.algebra.atoms import moves
from lyapunov.algebra.calculus import substitute
from lyapunov.algebra.identities import is_zero, reduce_powers
from lyapunov.algebra.printing import bracket, join_terms
from lyapunov.algebra.rational import Rat, of_atom, rat
from lyapunov.algebra.signs import Sign
from lyapunov.errors import Undecided
from lyapunov.kernel import queries, verdicts
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data
from lyapunov.kernel.polynomial_roots import coefficients
from lyapunov.kernel.setting import Setting
from lyapunov.language import syntax, to_text, walk
from lyapunov.search.attempts import charted
from lyapunov.search.proofs import find_proof

LONGEST = 4000  # characters


def find_correction(goal: Goal) -> Data | None:
    """The formula with its proof, and a note on how the printed one differs."""
    relation = goal.assertion
    if not isinstance(relation, syntax.Relation) or relation.operator != "=":
        return None
    try:
        for text, note in _formulas(goal, relation):
            if len(text) <= LONGEST and (proof := find_proof(verdicts.corrected_goal(goal, text))) is not None:
                if note:
                    goal.record.note(note)
                return {"formula": text, "proof": proof}
    except Undecided:
        pass
    return None


def _formulas(goal: Goal, relation: syntax.Relation) -> Iterator[tuple[str, str]]:
    case, printer = goal.case, goal.model.printer
    sides = [case.reader.value(side, {}) for side in (relation.left, relation.right)]
    settings = [charted(goal)[1]]
    if isinstance(sides[0], list):
        rows = (", ".join(printer(settings[0].reduce(entry)) for entry in row) for row in sides[0])
        yield f"[{', '.join(f'[{row}]' for row in rows)}]", ""
        return
    left, right = (goal.model.renew(side) for side in sides)  # type: ignore[arg-type]
    if queries.within(goal, [left]):
        return
    printed = to_text(relation.right, case.audit)
    if right and left and len(left.num) < 400:
        for name, factor in _simple_factors(goal):
            for text, value in (
                (f"{bracket(printed)}*{name}", right * factor),
                (f"{bracket(printed)}/{name}", right / factor),
            ):
                if is_zero(settings[0].reduce(left - value)):
                    yield (
                        text,
                        f"The right side lacks a factor {name if '*' + name == text[-len(name) - 1 :] else '1/' + name}.",
                    )
        for text, value in (
            (f"sqrt({printed})", left**2 - right),
            (f"({printed})^2", left - right**2),
            (f"-({printed})", left + right),
        ):
            if is_zero(settings[0].reduce(value)):
                yield text, ""
    if len(goal.model.states) <= 6:
        settings += [
            charted(goal, unknowns_first=True)[1],
            charted(goal, avoid=tuple(a.name for a in (left - right).atoms))[1],
        ]
    options = []
    for gap in (left - right, *(_simplified(setting, left - right) for setting in settings)):
        text = printer(gap)
        options.append(
            (
                len(text) + 12,
                join_terms([printed, text]),
                f"The right side lacks the term {text}." if len(text) < 80 else "",
            )
        )
    for value in (left, *(_simplified(setting, left) for setting in settings), *_solved(goal, left, settings)):
        implicit = (
            not goal.model.unknowns.keys().isdisjoint(value.free)
            and not moves(left)
            and left.atom in goal.model.unknowns
        )
        if not implicit:
            options.append((len(text := printer(value)), text, ""))
    yield from ((text, note) for _, text, note in sorted(options) if text != to_text(relation.left, case.audit))


def _simplified(setting: Setting, value: Rat) -> Rat:
    return reduce_powers(setting.reduce(value))


def _solved(goal: Goal, value: Rat, settings: list[Setting]) -> Iterator[Rat]:
    """The value in the parameters alone, where the last unknown of an equilibrium solves a quadratic."""
    for setting in settings[1:2]:
        reduced = setting.reduce(value)
        for k, fact in enumerate(setting.facts):
            for atom in goal.model.unknowns.keys() & reduced.free if fact.sign is Sign.ZERO else ():
                if (numbers := coefficients(setting.equation(k), atom)) and len(numbers) == 3:
                    a, b, c = numbers
                    yield from (
                        substitute(reduced, {atom: (functions.sqrt(b**2 - 4 * a * c) * s - b) / (2 * a)})
                        for s in (1, -1)
                    )


def _simple_factors(goal: Goal) -> Iterator[tuple[str, Rat]]:
    case, audit = goal.case, goal.case.audit
    yield from ((name, of_atom(atom)) for name, atom in goal.model.symbols.items() if name not in goal.model.fixed)
    yield "2", rat(2)
    for name, definition in audit.definitions.items():
        plain = (syntax.State, syntax.At, syntax.Query, syntax.Matrix, syntax.Measure)
        parts = list(walk(definition.body, audit))
        if not definition.arguments and not any(
            isinstance(p, plain) or p in (syntax.Apply("R0"), syntax.Apply("jacobian")) for p in parts
        ):
            value = case.reader.value(syntax.Defined(name), {})
            if isinstance(value, Rat) and value:
                yield name, value
