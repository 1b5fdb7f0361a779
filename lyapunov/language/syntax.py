"""An audit as the reader leaves it: every name resolved, every shape checked, nothing derived yet.

The symbolic side and the numeric twin both start from these trees, and share nothing after them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

Verdict: TypeAlias = Literal["proved", "refuted", "vacuous", "open"]
Domain: TypeAlias = Literal["positive", "nonnegative", "real", "complex"]


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Constant:
    """`pi`, `inf`, the imaginary unit `1j`, or the present time `t`."""

    name: Literal["pi", "inf", "1j", "t"]


@dataclass(frozen=True)
class Symbol:
    """A declared parameter or other symbol; also the age variable, outside any integral over it."""

    name: str


@dataclass(frozen=True)
class Bound:
    """An integration variable or an argument of a `let`. Scope is lexical."""

    name: str


@dataclass(frozen=True)
class State:
    """`X` (time is None), `X(time)`, or `X(t, age)` for an age-structured state."""

    name: str
    time: Node | None = None
    age: Node | None = None


@dataclass(frozen=True)
class Kernel:
    name: str
    argument: Node


@dataclass(frozen=True)
class Function:
    """An unknown function, or its derivative `by` one or two of the arguments in its declaration."""

    name: str
    arguments: tuple[Node, ...]
    by: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        return len(self.by)

    @property
    def head(self) -> str:
        """`h'` or `f_xy`."""
        return (
            f"{self.name}_{''.join(self.by)}" if self.by and len(self.arguments) > 1 else self.name + "'" * self.order
        )


@dataclass(frozen=True)
class Defined:
    """A use of `Audit.definitions[name]`."""

    name: str
    arguments: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Apply:
    """An operator or built-in function.

    Any number of arguments: `+`, `*` (in the order written; matrices multiply), `min`, `max`, `diag`.
    Two: `/`, `^`, and `diff` (by a Symbol, Bound, Defined, present State or the Constant `t`).
    One: `neg`, `'` (the derivative along solutions), `exp`, `ln`, `sqrt`, `abs`, `sin`, `cos`, `tan`, `sinh`, `cosh`,
    `tanh`, `arcsin`, `arccos`, `arctan`, `re`, `im`, `step` (1 where its argument is >= 0, else 0), `det`, `trace`,
    `inverse`, `transpose`, `compound`.
    None: `R0`, `jacobian`.
    """

    function: str
    arguments: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Integral:
    body: Node
    variable: str
    low: Node
    high: Node


@dataclass(frozen=True)
class At:
    """Substitution from left to right. A step is an equilibrium's name, or a target and its value.

    A target is a Symbol, a Bound or a present State. `S_star(a)` is `At(State("S", age=a), ("EE",))`.
    """

    body: Node
    steps: tuple[str | tuple[Node, Node], ...]


@dataclass(frozen=True)
class Matrix:
    rows: tuple[tuple[Node, ...], ...]


@dataclass(frozen=True)
class Entry:
    """`matrix[row, column]`, counted from 1."""

    matrix: Node
    row: int
    column: int


@dataclass(frozen=True)
class Query:
    """`count(P)`, `abscissa(P)`, `characteristic(P, argument)`, `critical(P, Symbol)` or `frequency(P, Symbol)`."""

    function: Literal["count", "abscissa", "characteristic", "critical", "frequency"]
    equilibrium: str
    argument: Node | None = None


@dataclass(frozen=True)
class Measure:
    """A Lozinskii measure. `norm` is "1", "inf" or the name of a definition."""

    matrix: Node
    norm: str


Node: TypeAlias = (
    Number | Constant | Symbol | Bound | State | Kernel | Function | Defined | Apply | Integral | At | Matrix | Entry
    | Query | Measure
)  # fmt: skip


@dataclass(frozen=True)
class Relation:
    """One link; chains are split into links. For `~`, `right` is a Number and `tolerance` half its last digit."""

    left: Node
    operator: Literal["=", "!=", "<", "<=", ">", ">=", "~"]
    right: Node
    tolerance: Fraction | None = None
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Predicate:
    """An assertion that is not a relation. `assertions.ASSERTIONS` says which arguments each name takes.

    `limsup(e) <= b` has the arguments e and b, and an `operator`. The assertions under a connective are its `parts`:
    `exists(parts)`, and `parts iff relations`, where each side is the links of one chain, or the left one predicate.
    """

    name: str
    equilibrium: str | None = None
    arguments: tuple[Node, ...] = ()
    relations: tuple[Relation, ...] = ()
    text: str = field(default="", compare=False)
    operator: str = ""
    parts: tuple[Assertion, ...] = ()


Assertion: TypeAlias = Relation | Predicate


@dataclass(frozen=True)
class Forall:
    """A hypothesis that holds for all positive values of its variables, which the relation holds as Bound."""

    variables: tuple[str, ...]
    relation: Relation


@dataclass(frozen=True)
class Definition:
    arguments: tuple[str, ...]
    body: Node


@dataclass(frozen=True)
class Equation:
    """`state' = rate`; with a boundary, `diff(X(t, a), t) + diff(X(t, a), a) = rate` and `X(t, 0) = boundary`."""

    state: str
    rate: Node
    boundary: Node | None = None

    @property
    def sides(self) -> tuple[Node, ...]:
        return (self.rate,) if self.boundary is None else (self.rate, self.boundary)


@dataclass(frozen=True)
class Example:
    """Named values, which may refer to one another without cycles.

    The arguments of kernels and functions are Bound. Histories, for simulation only, are expressions in `t` (or in
    the age).
    """

    values: dict[str, Node] = field(default_factory=dict)
    kernels: dict[str, Definition] = field(default_factory=dict)
    histories: dict[str, Node] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)


@dataclass(frozen=True)
class Claim:
    """`values` merges the examples named in `given` with the equalities that override them; `given` is the rest.

    `assertions[k]` is step k + 1 of `failed_step`. `doubt` says where the text may not mean what was read.
    """

    label: str
    assertions: tuple[Assertion, ...]
    given: tuple[Relation, ...] = ()
    values: Example = field(default_factory=Example)
    expected: Verdict = "proved"
    line: int = field(default=0, compare=False)
    text: str = field(default="", compare=False)
    universals: tuple[Forall, ...] = ()  # given too
    doubt: str = ""


@dataclass(frozen=True)
class Marking:
    """A `mark` statement. `subject` is a theorem's name, the label where a slip starts, or a remark."""

    kind: str
    subject: str = ""
    labels: tuple[str, ...] = ()
    where: str = ""  # a condition of the auditor's under which the theorem is checked


@dataclass(frozen=True)
class Audit:
    """One model and the claims made about it.

    `equilibria` holds the `equilibrium` statements only: name, then state, then value.
    `infections` is None where the file leaves the choice of new infections to the default rule.
    `omissions` lists what the audit leaves out of its source; `notes` what reports must state about the reading.
    """

    file: str = "<audit>"
    title: str = ""
    source: str = ""
    symbols: dict[str, Domain] = field(default_factory=dict)
    kernels: tuple[str, ...] = ()
    equations: tuple[Equation, ...] = ()
    age: str | None = None
    infected: tuple[str, ...] = ()
    infections: dict[str, Node] | None = None
    assumptions: tuple[Relation, ...] = ()
    region: tuple[Relation, ...] = ()
    definitions: dict[str, Definition] = field(default_factory=dict)
    equilibria: dict[str, dict[str, Node]] = field(default_factory=dict)
    examples: dict[str, Example] = field(default_factory=dict)
    claims: tuple[Claim, ...] = ()
    omissions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    text: str = field(default="", compare=False, repr=False)
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the unknown ones, with their arguments
    universals: tuple[Forall, ...] = ()  # assumed too
    signed: tuple[str, ...] = ()  # the states that may have any sign
    marks: tuple[Marking, ...] = ()

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(equation.state for equation in self.equations)

    @property
    def names(self) -> tuple[str, ...]:
        """All that it declares."""
        return (*self.symbols, *self.kernels, *self.functions, *self.states, *self.definitions)

    @property
    def model_trees(self) -> tuple[Node | Relation, ...]:
        """All that it says of the model, but for its definitions and examples."""
        return (
            *(side for equation in self.equations for side in equation.sides),
            *(value for components in self.equilibria.values() for value in components.values()),
            *(*self.assumptions, *self.region, *(self.infections or {}).values()),
            *(own.relation for own in self.universals),
        )
