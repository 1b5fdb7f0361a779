"""The data of a picture of a solution that breaks a claim about the long run."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.language import to_text
from lyapunov.numerics.arithmetic import scalar
from lyapunov.numerics.equilibria import steady
from lyapunov.numerics.samples import NO_VALUE
from lyapunov.numerics.scenes import histories_of
from lyapunov.numerics.signs import Case
from lyapunov.numerics.simulation import solve
from lyapunov.numerics.worlds import World

LONG_RUN = ("limsup", "liminf", "limit", "persistent", "bounded")


@dataclass(frozen=True)
class Breach:
    """The subject of a claim along a solution, and the `bound` that is claimed for it, if there is one."""

    subject: str
    times: np.ndarray
    values: np.ndarray
    bound: float | None


def find_breach(case: Case, claim: s.Predicate, starts: Iterable[World]) -> Breach | None:
    """None unless a solution from these states, or a positive equilibrium, is seen to break the claim."""
    point, bounded = case.sample.point(), claim.name == "bounded"
    subjects = claim.arguments if bounded else claim.arguments[:1]
    bound = next((scalar(case.scope().value(own)) for own in claim.arguments[len(subjects) :]), None)
    watched = {to_text(own): own for own in subjects}
    rests = [steady(point, list(own.x)).world for own in point.equilibria("EE")[:3]]
    for start in (*starts, *rests) if bound != math.inf else ():
        history = histories_of(point, (1, start))
        for until in (3.0, 20.0, 100.0, 500.0):
            with suppress(*NO_VALUE):
                names = list(watched)
                for end in (until, 4 * until):  # in both runs, or it may be a transient
                    run = solve(point, history, end, watched, choice=case.choice, rough=True)
                    if not (names := [name for name in names if _breaks(run.observed[name], claim, bound)]):
                        break
                else:
                    return Breach(names[0], run.times, run.observed[names[0]], bound)
    return None


def _breaks(values: np.ndarray, claim: s.Predicate, bound: float | None) -> bool:
    """Whether they end on the wrong side and are not coming back; or, for a strict claim, at the bound."""
    _, middle, last = np.array_split(values - (bound or 0), 3)
    if claim.name == "bounded":
        return bool(last.max() > 1.3 * middle.max() > 0)
    operator, size = claim.operator or (">" if bound is None else ">="), np.abs(values - (bound or 0)).max()
    for end in {"limsup": (np.max,), "limit": (np.max, np.min)}.get(claim.name, (np.min,)):
        gaps = (float(end(part)) for part in (middle, last))
        before, after = (abs(gap) if operator == "=" else gap if "<" in operator else -gap for gap in gaps)
        if after > max(0.9 * before, 1e-2 * size, 1e-6 * abs(bound or 0)):
            return True
        if operator in ("<", ">") and abs(after) <= 1e-2 * size:
            return True
    return False
