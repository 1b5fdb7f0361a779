"""The facts about an audit's equations that do not depend on any value, and the state of one computation."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from lyapunov.language import syntax as s
from lyapunov.language.trees import ZERO, call, is_circular
from lyapunov.numerics.arithmetic import Inconclusive, Value
from lyapunov.numerics.flows import Program
from lyapunov.numerics.trees import mentions, symbols_beside_delays, symbols_that_act, terms


class OutOfTime(Exception):
    """The budget of the computation is spent."""


@dataclass(frozen=True)
class Caveat:
    """Why a search gave only bounds on a value. If it is `suspect`, the search should have been enough."""

    reason: str
    suspect: bool = True


@dataclass
class Run:
    """What the points of one computation share.

    `doubt` is set when a value rests on a reading that the symbolic side need not share. A doubtful value can leave
    a claim open, but never shows a fault. `pending` describes a failure that has been seen and is not yet settled;
    the work on it may go on for `overtime` seconds past the deadline.
    """

    deadline: float = math.inf
    overtime: float = 0.0
    pending: str = ""
    doubt: str = ""
    caveat: Caveat | None = None
    end: int | None = None  # 0 or 1: the bound that stands in for each value that has a caveat
    wary: bool = False  # set while a contradiction is being confirmed
    in_limit: bool = False  # set while the terms of a limit are computed
    delicate: bool = False  # whether the point may lie closer to a bifurcation than floats can tell
    probing: bool = False  # whether an integral that does not settle is tested for divergence
    by_equation: bool = False  # whether a past value under an integral moves by its equation, or with its history
    read_history: bool = False  # set when it has moved with its history
    piecewise: bool = False  # whether integrands may have kinks
    switches: list[Value] | None = None  # collects them, while an integral looks
    roots: dict[str, str] = field(default_factory=dict)  # by equilibrium, what mpmath.findroot found
    work: float = 0  # operations so far: a measure of effort that does not depend on the machine

    def check_time(self) -> None:
        if time.monotonic() > self.deadline + (self.overtime if self.pending else 0):
            raise OutOfTime

    def bounded(self, value: Value, low: Value, high: Value, caveat: Caveat) -> Value:
        """What a search found, where the truth is known only to lie between `low` and `high`."""
        self.caveat = caveat
        return value if self.end is None else (low, high)[self.end]

    @contextmanager
    def switched(self, **flags: bool) -> Iterator[None]:
        before = {name: getattr(self, name) for name in flags}
        vars(self).update(flags)
        try:
            yield
        finally:
            vars(self).update(before)


class Model:
    def __init__(self, audit: s.Audit) -> None:
        self.audit = audit
        self.states = audit.states
        self.signed = [index for index, name in enumerate(audit.states) if name in audit.signed]
        self.equations = {equation.state: equation for equation in audit.equations}
        self.aged = tuple(equation.state for equation in audit.equations if equation.boundary is not None)
        sides = [side for equation in audit.equations for side in (equation.rate, equation.boundary)]
        uses = mentions(audit, *sides)
        self.is_ode = not self.aged and "past" not in uses.functions
        self.is_periodic = bool(uses.functions & {"sin", "cos", "tan"})
        self.has_integrals = bool(self.aged) or "int" in uses.functions
        self.has_infinite_range = bool(self.aged) or "inf" in uses.functions
        fixed = [value for components in audit.equilibria.values() for value in components.values()]
        faces = [side for face in audit.region for side in (face.left, face.right)]
        everywhere = mentions(audit, *sides, *audit.region, *fixed, *(audit.infections or {}).values())
        self.uses = replace(everywhere, symbols=everywhere.symbols - {audit.age})
        # The symbols that move no equilibrium.
        self.delays = self.uses.symbols - symbols_beside_delays(audit, [*filter(None, sides), *fixed, *faces])
        # Age-structured states with an inflow at positive ages.
        self.fed = {
            name
            for name in self.aged
            if any(name not in mentions(audit, term).free_states for _, term in terms(audit, self.equations[name].rate))
            and self.equations[name].rate != ZERO
        }
        self.region_jumps = "step" in mentions(audit, *audit.region).functions
        # The faces that speak of no equilibrium, and what vanishes by them throughout the region.
        self.plain_region = tuple(face for face in audit.region if not mentions(audit, face).namings)
        self.constraints = [call("+", r.left, call("neg", r.right)) for r in self.plain_region if r.operator == "="]
        self.circular = {name for name in ("EE", *audit.equilibria, "DFE") if is_circular(name, audit)}
        # What drives each state: its rate or, with age, its boundary value.
        self.drivers = [equation.boundary or equation.rate for equation in audit.equations]
        self.searches: dict[Hashable, tuple[Value, float]] = {}  # results and their work: see `Valuation.shared`
        self.shapes: dict[Hashable, Sequence[s.Node]] = {}  # see `library.shapes_for`
        self._programs: dict[tuple[s.Node, ...], Program] = {}
        self._idle: dict[frozenset[str], frozenset[str]] = {}

    @cached_property
    def unconfined(self) -> Model:
        """With only the plain faces of its region."""
        return self if self.plain_region == self.audit.region else Model(replace(self.audit, region=self.plain_region))

    def idle_symbols(self, zeros: frozenset[str]) -> frozenset[str]:
        """Those with no say in the equilibria at which these states are 0."""
        if zeros not in self._idle:
            faces = [side for face in self.audit.region for side in (face.left, face.right)]
            acting = symbols_that_act(self.audit, (*self.drivers, *faces), zeros)
            derived = self.unconfined is not self
            self._idle[zeros] = frozenset(() if self.aged or derived else self.uses.symbols - acting)
        return self._idle[zeros]

    def program(self, also: Sequence[s.Node]) -> Program:
        """For the gains and losses of the drivers, and of some other trees."""
        if (key := tuple(also)) not in self._programs:
            self._programs[key] = Program(self.audit, (*self.drivers, *also))
        return self._programs[key]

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


_latest: list[Model] = []


def model_of(audit: s.Audit) -> Model:
    """The latest model is kept, so that the claims of one audit share its programs and searches."""
    model = next((model for model in _latest if model.audit is audit), None) or Model(audit)
    _latest[:] = [model]
    return model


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
