"""The facts about an audit's equations that do not depend on any value, and the state of one computation."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property

from lyapunov.language import syntax as s
from lyapunov.language.trees import ZERO
from lyapunov.numerics.arithmetic import Inconclusive, Value
from lyapunov.numerics.trees import mentions, terms


class OutOfTime(Exception):
    """The budget of the computation is spent."""


@dataclass
class Run:
    """What the points of one computation share.

    `doubt` is set when a value rests on a reading that the symbolic side need not share, or on a search that may
    have missed something. A doubtful value can support a verdict but never contradict one.
    """

    deadline: float = math.inf
    doubt: str = ""
    wary: bool = False  # set while a contradiction is being confirmed
    piecewise: bool = False  # whether integrands may have kinks
    switches: list[Value] | None = None  # collects them, while an integral looks
    work: float = 0  # operations so far: a measure of effort that does not depend on the machine

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime


class Model:
    def __init__(self, audit: s.Audit) -> None:
        self.audit = audit
        self.states = audit.states
        self.equations = {equation.state: equation for equation in audit.equations}
        self.aged = tuple(equation.state for equation in audit.equations if equation.boundary is not None)
        sides = [side for equation in audit.equations for side in (equation.rate, equation.boundary)]
        uses = mentions(audit, *sides)
        self.is_ode = not self.aged and "past" not in uses.functions
        self.has_integrals = bool(self.aged) or "int" in uses.functions
        self.has_infinite_range = bool(self.aged) or "inf" in uses.functions
        fixed = [value for components in audit.equilibria.values() for value in components.values()]
        self.uses = mentions(audit, *sides, *audit.region, *fixed, *(audit.infections or {}).values())
        self.uses.symbols.discard(audit.age or "")
        # Age-structured states with an inflow at positive ages.
        self.fed = {
            name
            for name in self.aged
            if any(name not in mentions(audit, term).free_states for _, term in terms(audit, self.equations[name].rate))
            and self.equations[name].rate != ZERO
        }
        # What drives each state: its rate or, with age, its boundary value.
        self.drivers = [equation.boundary or equation.rate for equation in audit.equations]

    def size_of(self, name: str) -> s.Node:
        """A state or, if it has an age, its total over all ages."""
        if name not in self.aged:
            return s.State(name)
        return s.Integral(s.State(name, age=s.Bound("a")), "a", ZERO, s.Constant("inf"))

    @cached_property
    def infections(self) -> list[s.Node]:
        """The new infections of each infected state."""
        audit = self.audit
        if audit.infections is not None:
            if self.fed & set(audit.infections):
                raise Inconclusive("new infections enter at every age")
            return [audit.infections.get(name, ZERO) for name in audit.infected]

        def inflows(node: s.Node) -> tuple[s.Node, ...]:
            return tuple(
                term
                for positive, term in terms(audit, node)
                if positive and mentions(audit, term).free_states - set(audit.infected)
            )

        if any(inflows(self.equations[name].rate) for name in self.aged if name in audit.infected):
            raise Inconclusive("new infections enter at every age")
        found = [inflows(self.drivers[self.states.index(name)]) for name in audit.infected]
        if not any(found):
            raise Inconclusive("no term is a new infection")
        return [s.Apply("+", (ZERO, *inflow)) for inflow in found]

    @cached_property
    def infections_are_plain(self) -> bool:
        """False where the default rule meets a term such as (1 - S)*I, which can be split in two ways."""
        return self.audit.infections is not None or "neg" not in _outer_functions(self.audit, self.infections)


def _outer_functions(audit: s.Audit, nodes: list[s.Node]) -> set[str]:
    """The operators that combine states in sums, products and numerators."""
    found = set()
    stack = list(nodes)
    while stack:
        node = stack.pop()
        if not mentions(audit, node).pointwise:
            continue
        match node:
            case s.Apply("+", arguments) if any(isinstance(a, s.Apply) and a.function == "neg" for a in arguments):
                found.add("neg")
            case s.Apply("+" | "*" | "/" as function, arguments):
                stack.extend(arguments[:1] if function == "/" else arguments)
            case s.Defined(name):
                stack.append(audit.definitions[name].body)
            case s.Integral(body):
                stack.append(body)
    return found
