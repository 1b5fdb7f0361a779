"""A claim as obligations: its model, its hypotheses, and the setting in which each assertion must hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.calculus import Function, substitute
from lyapunov.algebra.polynomials import Range
from lyapunov.algebra.rational import Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.evaluation import Evaluator, Guard, Scope
from lyapunov.dynamics.model import Model
from lyapunov.errors import AuditError
from lyapunov.kernel import citations
from lyapunov.kernel.data import Data, Rejected, require
from lyapunov.kernel.data import field as data_field
from lyapunov.kernel.setting import Lemmas, Setting
from lyapunov.language import parse_expression, syntax, walk
from lyapunov.results import Table

BIFURCATIONS = ("backward", "forward")


@dataclass(frozen=True)
class Reading:
    """A relation as facts, which mean what was written as long as the guards hold."""

    facts: tuple[Fact, ...]
    guards: tuple[Guard, ...]


@dataclass
class Record:
    """What the rules of a proof leave for the report."""

    relies_on: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    function: str | None = None
    decomposition: tuple[str, ...] = ()

    def cite(self, *theorems: str) -> None:
        self.relies_on |= dict.fromkeys(theorems)

    def note(self, text: str) -> None:
        self.notes[text] = None


class Case:
    def __init__(self, audit: syntax.Audit, claim: syntax.Claim, lemmas: Lemmas) -> None:
        self.audit, self.claim, self.lemmas = audit, claim, lemmas
        self.premises = (*audit.assumptions, *claim.given)
        nodes = [node for part in (*self.premises, *claim.assertions) for node in walk(part, audit)]
        self.bifurcating = {
            a.arguments[0].name  # type: ignore[union-attr]
            for a in claim.assertions
            if isinstance(a, syntax.Predicate) and a.name in BIFURCATIONS
        }
        self.values = claim.values.values
        varied = _varied(nodes, audit) | self.bifurcating
        fixed = {name: node for name, node in self.values.items() if name in audit.symbols and name not in varied}
        plain = (syntax.Number, syntax.Apply, syntax.Symbol, syntax.Constant)
        self.model = Model(audit, {name: node for name, node in fixed.items() if _made_of(node, plain)})
        self.reader = Evaluator(self.model)
        self.names = self.named(*claim.assertions)
        model_parts = [part for e in audit.equations for part in (e.rate, e.boundary) if part is not None]
        stated = [node for values in (*audit.equilibria.values(), self.values) for node in values.values()]
        stated += [*(audit.infections or {}).values(), *(own.body for own in claim.values.kernels.values())]
        around = [node for part in (*model_parts, *audit.region, *stated) for node in walk(part, audit)]
        self.used = {node.name for node in nodes + around if isinstance(node, syntax.Symbol)}
        self.mentions_states = any(isinstance(node, syntax.State) for node in nodes)
        self._readings: dict[syntax.Relation, Reading] = {}
        self.memo: dict[object, Any] = {}
        self._parsed: dict[tuple[str, tuple[str, ...]], syntax.Node] = {}

    def require_readable(self) -> None:
        """Raise if the hypotheses have no formulas, or R0 is used and has none."""
        for relation in self.premises:
            self.read(relation)
        if any(syntax.Apply("R0") in walk(assertion, self.audit) for assertion in self.claim.assertions):
            self.evaluate(syntax.Apply("R0"))

    def named(self, *assertions: syntax.Assertion) -> tuple[str, ...]:
        """The equilibria that these assertions and the hypotheses name outside `count`."""
        found = set()
        for part in (*self.premises, *assertions):
            if isinstance(part, syntax.Predicate):
                found.add("DFE" if part.name in ("threshold", *BIFURCATIONS) else part.equilibrium)
            for node in walk(part, self.audit):
                if isinstance(node, syntax.At):
                    found |= {step for step in node.steps if isinstance(step, str)}
                elif isinstance(node, syntax.Query) and node.function in ("abscissa", "characteristic"):
                    found.add(node.equilibrium)
                elif isinstance(node, syntax.Apply) and node.function == "R0":
                    found.add("DFE")
        return tuple(sorted(name for name in found if name))

    def read(self, relation: syntax.Relation) -> Reading:
        if relation not in self._readings:
            self.reader.guards = []
            facts = tuple(fact.map(self.model.renew) for fact in self.reader.facts(relation))
            self._readings[relation] = Reading(facts, self._guards())
        return self._readings[relation]

    def evaluate(self, node: syntax.Node, scope: Scope | None = None) -> tuple[Rat, tuple[Guard, ...]]:
        self.reader.guards = []
        return self.model.renew(self.reader.scalar(node, scope)), self._guards()

    def _guards(self) -> tuple[Guard, ...]:
        return tuple(guard.map(self.model.renew) for guard in dict.fromkeys(self.reader.guards))

    def parse(self, text: str, bound: tuple[str, ...] = ()) -> syntax.Node:
        if (text, bound) not in self._parsed:
            try:
                self._parsed[text, bound] = parse_expression(text, self.audit, bound)
            except AuditError as error:
                raise Rejected(f"a formula of the certificate does not fit the audit: {error.cause}") from None
        return self._parsed[text, bound]

    @cached_property
    def R0(self) -> tuple[Rat, tuple[Guard, ...]]:
        return self.evaluate(syntax.Apply("R0"))

    def function(self, definition: syntax.Definition) -> Function:
        variable = atoms.symbol("_argument", Range.REAL)
        body = self.evaluate(definition.body, {definition.arguments[0]: of_atom(variable)})[0]
        return lambda argument: substitute(body, {variable: argument})

    def history(self, lag: Rat) -> list[Fact]:
        return [f.map(lambda value: self.model.delayed(value, lag)) for f in self.model.region if is_pointwise(f.value)]

    def raw(self, names: Iterable[str], states: bool, kernels: bool = True, tuned: Iterable[str] = ()) -> Setting:
        """The example's values, the equilibria and the region; not yet the hypotheses.

        Without `kernels` those of the example stay abstract. The symbols in `tuned` are not given their values.
        """
        model, facts, late = self.model, [], {}
        for name, node in self.values.items():
            if name not in tuned and (states or name not in model.states):
                atom = atoms.state(name).atoms[0] if name in model.states else model.symbols[name]
                late[atom] = self.evaluate(node)[0]
        points = [model.equilibrium(name) for name in names]
        facts = [fact for point in points for fact in point.facts] + (model.region if states else [])
        known = tuple(fact for point in points for fact in point.identities)
        setting = Setting(self.lemmas, tuple(facts), history=self.history if states else None, known=known)
        if kernels and self.claim.values.kernels:
            setting = setting.bind({}, {name: self.function(own) for name, own in self.claim.values.kernels.items()})
        fixed = {atom: value for atom, value in late.items() if atom.kind == "symbol" and atom.name in model.fixed}
        setting = setting.bind(fixed) if fixed else setting
        for atom, value in late.items():
            if atom not in fixed:
                value = setting.reduce(value)
                require(atom not in value.free, f"the value of {atom.name} depends on itself")
                setting = setting.bind({atom: value})
        return setting

    def setting(
        self, names: tuple[str, ...], states: bool, kernels: bool = True, tuned: tuple[str, ...] = ()
    ) -> Setting:
        """What a proof may assume. A hypothesis whose formula is not shown to be right is left out."""
        key = (names, states, kernels, tuned)
        if key not in self.memo:
            setting = self.raw(names, states, kernels, tuned)
            readings = [self.read(relation) for relation in self.premises]
            if tuned:
                readings.append(Reading((Fact(self.R0[0] - 1, Sign.ZERO),), self.R0[1]))
            for reading in sorted(readings, key=lambda own: len(own.guards)):
                if states or not any(atoms.moves(fact.value) for fact in reading.facts):
                    doubtful = [guard for guard in reading.guards if guard.kind in ("premise", "kernel")]
                    if all(map(setting.secures, doubtful)):
                        defined = [g.fact for g in reading.guards if g not in doubtful and not g.spans]
                        defined = [fact for fact in defined if fact.sign is not Sign.UNKNOWN]
                        defined += [Fact(own, setting.sign(own)) for own in _divisors(reading)]
                        setting = setting.assume(*reading.facts, *defined)
            self.memo[key] = setting.assume(*self._threshold_facts(setting)) if "DFE" in names else setting
        return self.memo[key]

    def _threshold_facts(self, setting: Setting) -> list[Fact]:
        """Where R0 is not rational, what R0 < 1, R0 <= 1 or R0 = 1 says of the principal minors of V - F."""
        if not self.bifurcating and not any(syntax.Apply("R0") in walk(part, self.audit) for part in self.premises):
            return []
        generation = self.model.next_generation
        kinds = {atom.kind for atom in nested_atoms(generation.R0)}
        irrational = kinds & {"sqrt", "radius", "ln"} and generation.R0.free
        if not irrational or len(generation.F) > 6 or not all(map(setting.secures, generation.guards)):
            return []
        sign = setting.sign(1 - generation.R0)
        if not sign <= Sign.NONNEGATIVE:
            return []
        net = matrices.entrywise(Rat.__sub__, generation.V, generation.F)
        sure = [[evident_sign(entry) is Sign.NEGATIVE for entry in row] for row in net]
        facts = []
        for block in matrices.blocks(net):
            irreducible = block in matrices.blocks(sure)
            for size in range(1, len(block) + 1):
                strict = sign is Sign.POSITIVE or (irreducible and size < len(block))
                for rows in combinations(block, size):
                    minor = matrices.determinant(matrices.submatrix(net, rows))
                    facts.append(Fact(minor, Sign.POSITIVE if strict else Sign.NONNEGATIVE))
        if setting.shows(generation.R0 - 1, Sign.ZERO):
            facts.append(Fact(matrices.determinant(net), Sign.ZERO))
        return facts


@dataclass(frozen=True)
class Goal:
    """One assertion of a case, to be proved or refuted."""

    case: Case
    assertion: syntax.Assertion
    record: Record = field(default_factory=Record)

    @property
    def model(self) -> Model:
        return self.case.model

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.case.named(self.assertion)

    @cached_property
    def pointwise(self) -> bool:
        """Whether the assertion speaks of states, and not of solutions."""
        if isinstance(self.assertion, syntax.Predicate):
            return self.assertion.name == "threshold" and self.case.mentions_states
        relations = (self.assertion, *self.case.premises)
        return any(atoms.moves(fact.value) for relation in relations for fact in self.case.read(relation).facts)

    @property
    def tuned(self) -> tuple[str, ...]:
        """The parameter that is set to make R0 = 1."""
        if isinstance(self.assertion, syntax.Predicate) and self.assertion.name in BIFURCATIONS:
            return (self.assertion.arguments[0].name,)  # type: ignore[union-attr]
        return ()

    def base(self, data: Data, also: Iterable[str] = ()) -> Setting:
        names = tuple(sorted({*self.names, *also}))
        return self.case.setting(names, self.pointwise, not data_field(data, "abstract", bool, False), self.tuned)

    def setting(self, data: Data, also: Iterable[str] = ()) -> Setting:
        """The hypotheses, with every equilibrium named here or in `also` assumed to exist, in the given chart."""
        base, chart = self.base(data, also), data_field(data, "chart", list, [])
        key = (id(base), repr(chart))
        if key not in self.case.memo:
            self.case.memo[key] = base.charted(chart)
        return self.case.memo[key]

    def secure(self, guards: Iterable[Guard], setting: Setting, strictly: bool = False) -> None:
        """Require the guards. Unless `strictly`, a divisor that may vanish is only reported."""
        for guard in guards:
            if guard.fact.sign is Sign.UNKNOWN and not strictly:
                continue
            if not setting.secures(guard):
                text = (
                    self.model.printer.with_spans(guard.spans)(guard.fact.value)
                    if len(guard.fact.value.num) < 9
                    else ""
                )
                require(
                    guard.kind == "divisor" and not strictly,
                    f"it was not shown that {guard.what}" + (text and f": {text}"),
                )
                self.record.cite(f"side condition, not checked: {f'{text} != 0' if text else guard.what}")
            elif guard.what.startswith("V is a regular"):
                self.record.cite(citations.M_MATRIX)


def _divisors(reading: Reading) -> list[Rat]:
    """Those whose signs are not plain. Once these are known, the prover need not carry them along."""
    found = (divisor for fact in reading.facts for divisor in fact.value.denominators())
    return [divisor for divisor in dict.fromkeys(found) if evident_sign(divisor) is Sign.UNKNOWN and divisor.is_real]


def is_pointwise(value: Rat) -> bool:
    """Whether the formula reads states at the present time only, and no age profile."""
    return all(
        atom.kind == "state" and not atom.args[0] for atom in nested_atoms(value) if atom.kind in ("state", "profile")
    )


def _made_of(node: syntax.Node, kinds: tuple[type, ...]) -> bool:
    return all(isinstance(part, kinds) and part != syntax.Apply("R0") for part in walk(node))


def _varied(nodes: list[syntax.Node], audit: syntax.Audit) -> set[str]:
    """The symbols that the claim substitutes for, or differentiates by: these must stay symbols while it is read."""
    targets: list[syntax.Node] = []
    for node in nodes:
        if isinstance(node, syntax.At):
            targets += [step[0] for step in node.steps if not isinstance(step, str)]
        elif isinstance(node, syntax.Apply) and node.function == "diff":
            targets.append(node.arguments[1])
        elif isinstance(node, syntax.Query) and node.function == "critical" and node.argument:
            targets.append(node.argument)
    found = {part.name for target in targets for part in walk(target, audit) if isinstance(part, syntax.Symbol)}
    return found | ({audit.age} if audit.age else set())
