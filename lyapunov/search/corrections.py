"""Derives the right formula for the left side of a refuted identity. The kernel proves it before it is shown."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.algebra import functions
from lyapunov.algebra.atoms import fresh, moves
from lyapunov.algebra.calculus import substitute, variable_range
from lyapunov.algebra.identities import is_zero, join_integrals, reduce_powers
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
    """Candidates, the most telling first: the printed side with one factor or one term mended, then derived forms."""
    case, printer, setting = goal.case, goal.model.printer, charted(goal)[1]
    left, right = (case.reader.value(side, {}) for side in (relation.left, relation.right))
    if isinstance(left, list):
        rows = (", ".join(printer(setting.reduce(entry)) for entry in row) for row in left)
        yield f"[{', '.join(f'[{row}]' for row in rows)}]", ""
        return
    if isinstance(right, list) or queries.within(goal, [left]):
        return
    left, right = goal.model.renew(left), goal.model.renew(right)
    printed = to_text(relation.right, case.audit)
    if right and left and len(left.num) < 400:
        yield from _rescaled(goal, setting, left, right, printed)
    yield from _one_term_mended(goal, setting, relation.right, left - right)
    settings = [setting]
    if len(goal.model.states) <= 6:
        avoided = tuple(atom.name for atom in (left - right).atoms)
        settings += [charted(goal, unknowns_first=True)[1], charted(goal, avoid=avoided)[1]]
    gap = min((printer(own) for own in (left - right, *(_simplified(s, left - right) for s in settings))), key=len)
    derived = any(_is_derived(node) for node in walk(relation.left, case.audit))
    if right and (len(gap) <= max(24, len(printed) // 3) or not (derived or left.atom)):
        yield join_terms([printed, gap]), f"The left side exceeds the right by {gap}."
    values = [left, *(_simplified(own, left) for own in settings), *_solved(goal, left, settings)]
    if left.atom in goal.model.unknowns:
        values = [value for value in values if goal.model.unknowns.keys().isdisjoint(value.free)]
    texts = {_with_joined_integrals(goal, value) for value in values}
    yield from ((text, "") for text in sorted(texts - {to_text(relation.left, case.audit)}, key=lambda t: (len(t), t)))


def _one_term_mended(goal: Goal, setting: Setting, side: syntax.Node, gap: Rat) -> Iterator[tuple[str, str]]:
    """The printed sum with one term dropped, turned round or given a factor."""
    case, gap = goal.case, setting.reduce(gap)
    parts = side.arguments if isinstance(side, syntax.Apply) and side.function == "+" else ()
    texts = [bracket(to_text(part, case.audit)) for part in parts]
    for k in reversed(range(len(parts)) if len(parts) <= 40 and len(gap.num) <= 40 else ()):
        term = setting.reduce(case.evaluate(parts[k])[0])
        ratio = (term + gap) / term if term else gap
        if term and not moves(ratio) and not ratio.den and len(ratio.num) <= 1 and len(ratio.atoms) <= 2:
            text, factor = texts[k].removeprefix("-"), goal.model.printer(ratio if ratio != -1 else -ratio)
            sign = "-" * (texts[k].startswith("-") != (ratio == -1))
            mended = [] if not ratio else [sign + text if ratio == -1 else f"{sign}{text}*{bracket(factor, True)}"]
            fault = (
                "is one too many" if not ratio else "has the wrong sign" if ratio == -1 else f"lacks a factor {factor}"
            )
            yield join_terms([*texts[:k], *mended, *texts[k + 1 :]]), f"The term {text} {fault}."


def _is_derived(node: syntax.Node) -> bool:
    if isinstance(node, syntax.Apply):
        return node.function in ("'", "diff", "R0", "jacobian", "det", "inverse", "compound")
    return isinstance(node, syntax.Query | syntax.Measure)


def _rescaled(goal: Goal, setting: Setting, left: Rat, right: Rat, printed: str) -> Iterator[tuple[str, str]]:
    a, b = setting.reduce(left), setting.reduce(right)
    for name, factor in _simple_factors(goal):
        if is_zero(a - b * setting.reduce(factor)):
            yield f"{bracket(printed)}*{name}", f"The right side lacks a factor {name}."
        if is_zero(a * setting.reduce(factor) - b):
            yield f"{bracket(printed)}/{name}", f"The right side lacks a factor 1/{name}."
    small = len(a.num) + len(b.num) < 60
    gaps = {f"sqrt({printed})": a**2 - b, f"({printed})^2": a - b**2} if small else {}
    yield from ((text, "") for text, gap in (gaps | {f"-({printed})": a + b}).items() if is_zero(gap))


def _with_joined_integrals(goal: Goal, value: Rat) -> str:
    """The formula with one integral for each range."""
    printer, parts = goal.model.printer, []
    for limits in dict.fromkeys(atom.args[1:] for atom in value.atoms if atom.kind == "integral" and moves(atom)):
        variable = fresh(variable_range(*limits))
        body, value = join_integrals(value, limits, variable)
        inner = printer.under(variable, aged=bool(goal.model.aged))
        parts.append(f"int({inner(body)}, {inner.bound[variable]}, {printer(limits[0])}, {printer(limits[1])})")
    apart = not value.den and any(map(moves, value.denominators()))
    return join_terms([printer(own) for own in (value.terms() if apart else [value]) if own] + parts)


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
