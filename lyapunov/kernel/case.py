"""A claim as obligations: its model, its hypotheses, and the setting in which each assertion must hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

from lyapunov.algebra import atoms, matrices
from lyapunov.algebra.calculus import Function, substitute
from lyapunov.algebra.polynomials import Range
from lyapunov.algebra.rational import ZERO, Rat, nested_atoms, of_atom
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.dynamics.evaluation import Evaluator
from lyapunov.dynamics.guards import Guard, premises
from lyapunov.dynamics.model import Model
from lyapunov.dynamics.values import Scope
from lyapunov.errors import AuditError
from lyapunov.kernel import citations
from lyapunov.kernel.data import Data, Rejected, require
from lyapunov.kernel.data import field as data_field
from lyapunov.kernel.setting import Lemmas, Setting
from lyapunov.language import parse_expression, syntax, walk
from lyapunov.results import Table

BIFURCATIONS = ("backward", "forward")
_ARGUMENT = atoms.symbol("_argument", Range.REAL)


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
        self.bifurcating = {name for assertion in claim.assertions for name in _tuned(assertion)}
        self.values = claim.values.values
        self.model = Model(audit, _fixed(audit, self.values, _varied(nodes, audit) | self.bifurcating))
        self._queried = {node.equilibrium for node in nodes if isinstance(node, syntax.Query)}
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
        body = self.evaluate(definition.body, {definition.arguments[0]: of_atom(_ARGUMENT)})[0]
        return lambda argument: substitute(body, {_ARGUMENT: argument})

    @cached_property
    def standing_guards(self) -> list[Guard]:
        """The guards on the parameters alone, from the model, the example and the statements of the equilibria."""
        guards = [guard for guard in self.model.guards if not atoms.moves(guard.fact.value)]
        guards += [guard for node in self.values.values() for guard in self.evaluate(node)[1]]
        for name in sorted({*self.names, *self._queried}):
            for node in self.audit.equilibria.get(name, {}).values():
                guards += premises(self.evaluate(node)[1])
        return guards

    @cached_property
    def kernel_guards(self) -> list[Guard]:
        """The guards of the example's kernels, wherever the model uses them."""
        found = []
        for name, definition in self.claim.values.kernels.items():
            guards = self.evaluate(definition.body, {definition.arguments[0]: of_atom(_ARGUMENT)})[1]
            for low, high in self.model.kernels[name].ranges or [(ZERO, atoms.INFINITY)]:
                found += [replace(guard, spans=((_ARGUMENT, low, high), *guard.spans)) for guard in guards]
        return found

    def history(self, lag: Rat) -> list[Fact]:
        return [f.map(lambda value: self.model.delayed(value, lag)) for f in self.model.region if is_pointwise(f.value)]

    def raw(self, names: Iterable[str], states: bool, kernels: bool = True, tuned: Iterable[str] = ()) -> Setting:
        """The example's values, the equilibria and the region; not yet the hypotheses.

        Without `kernels` those of the example stay abstract. The symbols in `tuned` are not given their values.
        """
        model, late = self.model, {}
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
            # The hypotheses of a bifurcation are read at the bifurcation, and so say nothing at the example's value.
            elsewhere = any(name in self.values and name not in tuned for name in self.bifurcating)
            readings = [] if elsewhere else [self.read(relation) for relation in self.premises]
            if tuned:
                readings.append(Reading((Fact(self.R0[0] - 1, Sign.ZERO),), self.R0[1]))
            for reading in sorted(readings, key=lambda own: len(own.guards)):
                if states or not any(atoms.moves(fact.value) for fact in reading.facts):
                    setting = _assuming(setting, reading)
            for guard in premises(self.standing_guards + (self.kernel_guards if kernels else [])):
                require(setting.secures(guard), f"it was not shown that {guard.what}")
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
        if sign is not Sign.POSITIVE and setting.shows(generation.R0 - 1, Sign.ZERO):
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
        return _tuned(self.assertion)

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
        """Require the guards. Unless `strictly`, a divisor that may vanish, but need not, is only reported."""
        for guard in guards:
            if guard.fact.sign is Sign.UNKNOWN and not strictly:
                continue
            if setting.secures(guard):
                if guard.what.startswith("V is a regular"):
                    self.record.cite(citations.M_MATRIX)
                continue
            value = guard.fact.value
            text = self.model.printer.with_spans(guard.spans)(value) if len(value.num) < 9 and value else ""
            mild = guard.kind in ("divisor", "smooth") and not strictly
            excused = mild and not setting.secures(replace(guard, fact=~guard.fact))
            require(excused, f"it was not shown that {guard.what}" + (text and f": {text}"))
            condition = f"{text} {'!=' if guard.fact.sign is Sign.NONZERO else '>'} 0" if text else guard.what
            self.record.cite(f"side condition, not checked: {condition}")


def _assuming(setting: Setting, reading: Reading) -> Setting:
    """The setting with a hypothesis and all that its having a value implies, if its formula is shown to be right."""
    doubtful = [guard for guard in reading.guards if guard.kind in ("premise", "kernel", "smooth")]
    if not all(map(setting.secures, doubtful)):
        return setting
    defined = [guard.fact for guard in reading.guards if guard not in doubtful and not guard.spans]
    defined = [fact for fact in defined if fact.sign is not Sign.UNKNOWN]
    defined += [Fact(divisor, setting.sign(divisor)) for divisor in _divisors(reading)]
    return setting.assume(*reading.facts, *defined)


def _divisors(reading: Reading) -> list[Rat]:
    """Those whose signs are not plain. Once these are known, the prover need not carry them along."""
    found = (divisor for fact in reading.facts for divisor in fact.value.denominators())
    return [divisor for divisor in dict.fromkeys(found) if evident_sign(divisor) is Sign.UNKNOWN and divisor.is_real]


def is_pointwise(value: Rat) -> bool:
    """Whether the formula reads states at the present time only, and no age profile."""
    return all(
        atom.kind == "state" and not atom.args[0] for atom in nested_atoms(value) if atom.kind in ("state", "profile")
    )


def _tuned(assertion: syntax.Assertion) -> tuple[str, ...]:
    if not isinstance(assertion, syntax.Predicate) or assertion.name not in BIFURCATIONS:
        return ()
    return tuple(node.name for node in assertion.arguments if isinstance(node, syntax.Symbol))


def _fixed(audit: syntax.Audit, values: dict[str, syntax.Node], varied: set[str]) -> dict[str, syntax.Node]:
    """The example's values that may be put in before anything is derived: plain arithmetic in what is not varied."""

    def is_plain(node: syntax.Node) -> bool:
        if isinstance(node, syntax.Symbol):
            return node.name not in varied
        return isinstance(node, syntax.Number | syntax.Apply | syntax.Constant) and node != syntax.Apply("R0")

    return {
        name: node
        for name, node in values.items()
        if name in audit.symbols and name not in varied and all(map(is_plain, walk(node)))
    }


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
