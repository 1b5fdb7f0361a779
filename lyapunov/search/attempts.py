"""Trying candidates on the kernel."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from lyapunov.errors import Undecided
from lyapunov.kernel.case import Goal, Record
from lyapunov.kernel.data import Data
from lyapunov.kernel.setting import Setting
from lyapunov.search.charts import find_chart
from lyapunov.search.inequalities import Prover

T = TypeVar("T")


@dataclass
class Trial(Record):
    """The record of a goal during the search: why its candidates were turned down, and what the user should hear."""

    reasons: list[str] = field(default_factory=list)


def prover_of(goal: Goal) -> Prover:
    return cast(Prover, goal.case.lemmas)


def complain(goal: Goal, reason: str) -> None:
    if isinstance(goal.record, Trial):
        goal.record.reasons.append(reason)


def first_accepted(goal: Goal, candidates: Iterable[T], check: Callable[[T], object]) -> T | None:
    try:
        for candidate in candidates:
            prover_of(goal).check_time()
            try:
                check(candidate)
            except Undecided as error:
                complain(goal, str(error))
            else:
                return candidate
    except Undecided as error:
        complain(goal, str(error))
    return None


def passes(check: Callable[..., object], *arguments: object) -> bool:
    try:
        check(*arguments)
    except Undecided:
        return False
    return True


def charted(goal: Goal, also: Iterable[str] = (), abstract: bool = False, **options: Any) -> tuple[Data, Setting]:
    """The part of a certificate that fixes the setting, and that setting."""
    data: Data = {"abstract": True} if abstract else {}
    base = goal.base(data, also)
    key = (base, "chart", repr(options))
    if key not in goal.case.memo:
        goal.case.memo[key] = find_chart(goal.model, base, **options)
    data |= {"chart": goal.case.memo[key]} if goal.case.memo[key] else {}
    return data, goal.setting(data, also)
