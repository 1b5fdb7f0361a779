"""Whether a relation holds at one point, by raising the precision until the answer settles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.language.trees import call
from lyapunov.numerics import matrices
from lyapunov.numerics.arithmetic import COARSE, EXTREME, FINE, FINEST, PRECISE, Inconclusive, Level, Value, rounded
from lyapunov.numerics.samples import NO_VALUE, Sample, States
from lyapunov.numerics.scope import Scope
from lyapunov.numerics.trees import mentions

_ALLOWED = {"=": (0,), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


@dataclass(frozen=True)
class Finding:
    """`holds` is None where the numerics do not tell. With a `doubt`, it may support a verdict but not contradict it."""

    holds: bool | None
    text: str
    doubt: str = ""


@dataclass
class Case:
    """A point, a choice among its equilibria, and perhaps a batch of states."""

    sample: Sample
    choice: Mapping[str, int] = field(default_factory=dict)
    states: States | None = None
    _scopes: dict[Level, Scope] = field(default_factory=dict, init=False)

    def scope(self, level: Level = COARSE) -> Scope:
        if level not in self._scopes:
            base = Scope(self.sample.point(level), choice=self.choice)
            self._scopes[level] = self.states.enter(base) if self.states else base
        self._scopes[level].known.clear()  # a doubt must be raised again by whatever uses the value
        return self._scopes[level]

    def pick(self, indices: list[int] | np.ndarray) -> Case:
        return replace(self, states=self.states.pick(indices)) if self.states else self


def _sides(scope: Scope, relation: s.Relation) -> list[tuple[Value, Value]]:
    left, right = (matrices.entries(scope.value(side)) for side in (relation.left, relation.right))
    count = max(len(left), len(right))
    return list(zip(left * (count // len(left)), right * (count // len(right)), strict=True))


def _plain(relation: s.Relation) -> s.Relation:
    if relation.operator != "~" or relation.tolerance is None:
        return relation
    distance = call("abs", call("+", relation.left, call("neg", relation.right)))
    return s.Relation(distance, "<=", s.Number(relation.tolerance))


def shortfall(scope: Scope, relation: s.Relation) -> np.ndarray:
    """In floats, for each sample: by what part of its sides the relation fails. It is negative where there is room."""
    relation = _plain(relation)
    results = []
    for left, right in _sides(scope, relation):
        a, b = np.atleast_1d(rounded(left)), np.atleast_1d(rounded(right))
        gap = np.where(a == b, 0.0, np.where(np.isinf(a - b), np.sign(a - b), (a - b) / (abs(a) + abs(b) + 1e-4)))
        results.append(
            {"=": abs(gap), "!=": -abs(gap), "<": gap.real, "<=": gap.real}.get(relation.operator, -gap.real)
        )
    stacked = np.array(np.broadcast_arrays(*results))
    return stacked.min(axis=0) if relation.operator == "!=" else stacked.max(axis=0)


def _verdict(operator: str, signs: list[int | None]) -> bool | None:
    if operator == "!=":
        equal = _verdict("=", signs)
        return None if equal is None else not equal
    if any(sign is not None and sign not in _ALLOWED[operator] for sign in signs):
        return False
    return None if None in signs else True


def _one(value: Value) -> Value:
    return np.asarray(value).reshape(-1)[0]


def _shown(value: Value) -> str:
    return f"{rounded(value).item(0):.10g}"


def judge(case: Case, relation: s.Relation, expected: bool, digits: int = 9) -> Finding:
    """Judge a relation at one state.

    The expected answer is accepted from floats if they are clear; two sides count as equal when they share `digits`
    digits. The other answer needs two precisions that agree on the gap, or a gap that vanishes as precision rises.
    """
    sample, shown, relation = case.sample, relation, _plain(relation)
    model, run = sample.model, sample.run
    uses = mentions(model.audit, relation)
    integrals = "int" in uses.functions or (model.has_integrals and bool(uses.derived or sample.ties))
    if uses.digits > 8 and shown is relation:
        digits = max(digits, round(uses.digits) + 10)
    levels = [COARSE, FINE, *PRECISE] if integrals else [COARSE, *PRECISE, EXTREME]
    if model.aged and integrals:
        levels = [COARSE, FINE, FINEST, *PRECISE]
    best, previous = Finding(None, "no two precisions agree"), None
    for level in levels:
        run.doubt = ""
        try:
            scope = case.scope(level)
            pairs = [(_one(a), _one(b)) for a, b in _sides(scope, relation)]
        except NO_VALUE as error:
            if best.holds is None:
                best = Finding(None, str(error) or "a division by zero")
            if level.precise:
                break
            continue
        gaps = [0.0 if a == b else a - b for a, b in pairs]
        if any(gap != gap for gap in gaps):
            best = best if best.holds is not None else Finding(None, "a side has no value, or an integral diverges")
            previous = None
            continue
        signs: list[int | None] = []
        weak: list[int | None] = []
        # Equal sides are believed only well beyond the most extreme number that went into them.
        needed = max(digits, 20, 10 + 2 * scope.point.arithmetic.widest)
        for index, ((a, b), gap) in enumerate(zip(pairs, gaps, strict=True)):
            sign = 1 if gap.real > 0 else -1
            size = 1 if abs(gap) == np.inf else abs(gap) / max(abs(a), abs(b), 1 if level.precise else 1e-3)
            steady = (
                previous is not None
                and gap != 0
                and (gap == previous[index] or abs(gap - previous[index]) * 1000 <= abs(gap))
            )
            if level.precise:
                shared = (
                    level.digits if not size else min(level.digits, -float(scope.point.arithmetic.context.log10(size)))
                )
                blurred = sample.rounded_off and shared > 22
                signs.append(
                    None
                    if blurred
                    else sign
                    if steady
                    else 0
                    if shared >= max(needed, 45 if integrals else 250)
                    else None
                )
                weak.append(0 if blurred else sign if steady else 0 if shared >= max(digits, 20) else None)
            else:
                clear = size > 1e-6 and (steady or (level == COARSE and (not integrals or size > 0.02)))
                signs.append(sign if clear and steady and level == FINEST else None)
                weak.append(sign if clear else 0 if size < 1e-9 else None)
        previous = gaps
        worst = max(
            range(len(gaps)), key=lambda k: abs(gaps[k]) if weak[k] not in _ALLOWED.get(relation.operator, ()) else -1
        )
        text = _describe(scope, shown, pairs[worst], gaps[worst], weak[worst] == 0, level)
        sure, likely = _verdict(relation.operator, signs), _verdict(relation.operator, weak)
        doubt = run.doubt or _doubt(case, uses.functions, integrals)
        if sure is not None:
            return Finding(sure, text, doubt)
        if likely is not None:
            best = Finding(likely, text, doubt or "higher precision did not settle it")
            if likely == expected and (
                0 not in weak or level.precise or (digits <= 9 and expected and relation.operator in ("=", "<=", ">="))
            ):
                break
    return best


def _describe(
    scope: Scope, relation: s.Relation, pair: tuple[Value, Value], gap: Value, equal: bool, level: Level
) -> str:
    if relation.operator == "~":
        return f"the value is {_shown(scope.value(relation.left))}"
    if equal:
        return f"both sides are {_shown(pair[1])} in {level.digits}-digit arithmetic"
    left, right = map(_shown, pair)
    return f"the sides are {left} and {right}" if left != right else f"the sides differ by {_shown(gap)}"


def _doubt(case: Case, functions: set[str], integrals: bool) -> str:
    sample = case.sample
    if "R0" in functions and not sample.model.infections_are_plain:
        return "the new infections can be read in more than one way"
    if integrals:
        curves = case.states.curves.values() if case.states else ()
        shapes = mentions(sample.model.audit, *(kernel.body for kernel in sample.kernels.values()), *curves)
        sizes = [abs(rounded(value).item(0)) for value in sample.point().values.values()]
        if shapes.digits > 6 or any(size > 1e5 for size in sizes):
            return "the quadrature may not resolve such extreme scales"
    return ""


def require(finding: Finding) -> bool:
    if finding.holds is None:
        raise Inconclusive(finding.text)
    return finding.holds
