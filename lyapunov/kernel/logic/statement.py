"""A claim as one quantified statement, from which all four verdicts take their hypotheses.

    for all symbols, kernels, states and named equilibria: the `frame` and the `assumptions` imply each assertion.

Proofs and vacuity reason from these facts; witnesses and counterexamples are held to them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, TypeAlias

from lyapunov.algebra import matrices
from lyapunov.algebra.atoms import TIME, depends_on_state
from lyapunov.algebra.calculus import Substitution
from lyapunov.algebra.facts import Fact, Sign
from lyapunov.algebra.rational import KERNEL, ONE, Rat, nested_atoms
from lyapunov.algebra.signs import evident_sign
from lyapunov.dynamics.equations import is_pointwise
from lyapunov.dynamics.evaluation import compares_count
from lyapunov.dynamics.guards import Guard, Guarded
from lyapunov.dynamics.reader import Reader, read_model
from lyapunov.dynamics.universals import Universal, read_forall
from lyapunov.dynamics.vocabulary import symbols_in
from lyapunov.errors import AuditError
from lyapunov.kernel.logic.data import Rejected, require
from lyapunov.kernel.logic.hypotheses import Hypotheses, is_conventional
from lyapunov.kernel.logic.instances import is_reading
from lyapunov.kernel.logic.lemmas import Lemmas
from lyapunov.language import parse_expression, syntax, walk
from lyapunov.language.assertions import is_connective, signature
from lyapunov.language.trees import is_derived

R0 = syntax.Apply("R0")
Reading: TypeAlias = Guarded[tuple[Fact, ...]]


@dataclass(frozen=True)
class Scope:
    """What is quantified over, beside the symbols and kernels."""

    equilibria: tuple[str, ...] = ()  # they exist
    anywhere: bool = False  # whether DFE may lie outside the region, as when only hypotheses name it
    states: bool = False  # whether states range over the region
    tuned: str = ""  # the parameter that is set to make R0 = 1

    def naming(self, names: Iterable[str]) -> Scope:
        """With these equilibria too. One that is new lies in the region."""
        new = set(names) - set(self.equilibria)
        return replace(
            self, equilibria=tuple(sorted({*self.equilibria, *new})), anywhere=self.anywhere and "DFE" not in new
        )

    def is_anywhere(self, name: str) -> bool:
        return self.anywhere and name == "DFE"


class Statement:
    def __init__(self, audit: syntax.Audit, claim: syntax.Claim, lemmas: Lemmas) -> None:
        require(not claim.doubt, claim.doubt)
        self.audit, self.claim, self.lemmas = audit, claim, lemmas
        self.premises = (*audit.assumptions, *claim.given)
        self.foralls = (*audit.universals, *claim.universals)
        nodes = [node for part in (*self.premises, *self.foralls, *claim.assertions) for node in walk(part, audit)]
        _require_plain_infinities([*self.premises, *(own.relation for own in self.foralls), *claim.assertions], audit)
        self.tuned = {name for name in map(_tuned, claim.assertions) if name}
        queried = (n for n in nodes if isinstance(n, syntax.Query) and n.function in ("critical", "frequency"))
        self.followed = symbols_in([*queried, *(node for own in claim.assertions for node in _followed(own))], audit)
        self.values = claim.values.values
        fixed = _fixed(audit, self.values, _in_handles(nodes, audit) | self.followed | self.tuned | {audit.age or ""})
        assumed = replace(audit, assumptions=self.premises, universals=self.foralls) if audit.functions else audit
        self.model = read_model(assumed, replace(claim.values, values=fixed, histories={}), self._follows)
        self.reader, self._late_reader = Reader(self.model), Reader(self.model)
        self._late_reader.late = True
        given = [*self.values.values(), *(own.body for own in (claim.values.kernels | claim.values.functions).values())]
        self.used = symbols_in([*self.premises, *self.foralls, *claim.assertions, *self.model.trees, *given], audit)
        self._mentions_states = any(isinstance(node, syntax.State) for node in nodes)
        self._readings: dict[tuple[syntax.Relation, bool], Reading] = {}
        self._parsed: dict[tuple[str, tuple[str, ...]], syntax.Node] = {}
        self.memo: dict[object, Any] = {}

    def read(self, relation: syntax.Relation, late: bool = False) -> Reading:
        if (relation, late) not in self._readings:
            found, move = (
                (self._late_reader if late else self.reader).read_relation(relation),
                self.model.apply_boundary_conditions,
            )
            self._readings[relation, late] = found.moved(tuple(fact.map(move) for fact in found.unchecked), move)
        return self._readings[relation, late]

    @cached_property
    def quantified(self) -> list[Guarded[list[Universal]]]:
        """The hypotheses with `forall`, as they are written."""
        return [read_forall(self.reader, forall) for forall in self.foralls]

    @property
    def universals(self) -> list[Universal]:
        """These and what follows from them. Facts on a kernel are used only where it is read with a guard."""
        return [*(each for own in self.quantified if _is_faithful(own) for each in own.unchecked), *self.model.laws]

    def evaluate(self, node: syntax.Node, bound: Mapping[str, Rat] | None = None) -> Guarded[Rat]:
        found, move = self.reader.read_scalar(node, bound), self.model.apply_boundary_conditions
        return found.moved(move(found.unchecked), move)

    def formula(self, text: str) -> Guarded[Rat]:
        """A formula of a certificate."""
        return self.evaluate(self.parse(text))

    def parse(self, text: str, bound: tuple[str, ...] = ()) -> syntax.Node:
        if (text, bound) not in self._parsed:
            try:
                self._parsed[text, bound] = parse_expression(text, self.audit, bound)
            except AuditError as error:
                raise Rejected(f"a formula of the certificate does not fit the audit: {error.cause}") from None
        return self._parsed[text, bound]

    @cached_property
    def R0(self) -> Guarded[Rat]:
        return self.evaluate(R0)

    def named_by(self, part: syntax.Assertion) -> set[str]:
        """The equilibria that a hypothesis or an assertion names outside `count`. Those of a changed model are not.

        A connective says itself what holds where an equilibrium is absent. It assumes only the DFE of its relation,
        as a hypothesis would, or that of its bifurcation.
        """
        if isinstance(part, syntax.Predicate) and part.parts:
            return {"DFE"} if _tuned(part) or any("DFE" in self.named_by(link) for link in part.relations) else set()
        found = self._written_in(part)
        return found | {other for name in found for other in self._chosen_by(name)}

    def _chosen_by(self, name: str) -> Iterator[str]:
        """The equilibria whose unknown components its `equilibrium` line uses. To name it is to name these."""
        for other in self.model.equilibrium(name).mentions if name in self.audit.equilibria else ():
            yield from [other] if self.model.equilibrium(other).unknowns else []
            yield from self._chosen_by(other)

    def _written_in(self, part: syntax.Assertion) -> set[str]:
        nodes = list(walk(part, self.audit))
        steps = [step for node in nodes if isinstance(node, syntax.At) for step in node.steps]
        found = {step for step in steps if isinstance(step, str)}
        if any(not isinstance(step, str) for step in steps):  # only the reading tells which model is meant
            if isinstance(part, syntax.Relation):
                return set(self.read(part).equilibria)
            readings: list[Guarded[Any]] = [*map(self.reader.read, part.arguments), *map(self.read, part.relations)]
            found, nodes = {name for reading in readings for name in reading.equilibria}, []
        found |= {
            n.equilibrium for n in nodes if isinstance(n, syntax.Query) and n.function in ("abscissa", "characteristic")
        }
        if R0 in nodes or signature(part).about_R0:
            found.add("DFE")
        subject = part.equilibrium if isinstance(part, syntax.Predicate) and not signature(part).follows else None
        return found | {subject} if subject else found

    def scope(self, *assertions: syntax.Assertion) -> Scope:
        """That of the hypotheses and these assertions, of which the first says where the hypotheses are read."""
        named = [(self.named_by(own), signature(own).in_region and not is_connective(own)) for own in assertions]
        equilibria = self._named_in_hypotheses.union(*(names for names, _ in named))
        anywhere = "DFE" in equilibria and not any("DFE" in names and in_region for names, in_region in named)
        return Scope(tuple(sorted(equilibria)), anywhere, tuned=_tuned(assertions[0]) if assertions else "")

    @cached_property
    def _named_in_hypotheses(self) -> frozenset[str]:
        quantified = {name for own in self.quantified for name in own.equilibria}
        return frozenset(quantified).union(*map(self.named_by, self.premises), *map(self._chosen_by, quantified))

    @cached_property
    def scopes(self) -> list[Scope]:
        """That of the whole claim; one for each place at which its hypotheses are read."""
        whole, places = self.scope(*self.claim.assertions), set(map(_tuned, self.claim.assertions))
        return [replace(whole, tuned=tuned) for tuned in sorted(places or [""], reverse=True)]

    @property
    def names(self) -> tuple[str, ...]:
        return self.scopes[0].equilibria

    def is_pointwise(self, assertion: syntax.Assertion) -> bool:
        """Whether the assertion speaks of states, and not of solutions."""
        if isinstance(assertion, syntax.Predicate):
            return not signature(assertion).about_solutions and self._mentions_states
        readings = map(self.read, (assertion, *self.premises))
        return any(depends_on_state(fact.value) for reading in readings for fact in reading.unchecked)

    def history(self, lag: Rat) -> list[Fact]:
        region = (fact for fact in self.model.region if is_pointwise(fact.value))
        return [fact.map(lambda value: self.model.delayed(value, lag)) for fact in region]

    def frame(self, scope: Scope, free: Collection[str] = ()) -> Hypotheses:
        """The example's values, but for the `free` symbols; the equilibria; and the region."""
        model, facts, known = self.model, [], []
        for point in map(model.equilibrium, scope.equilibria):
            facts += point.existence if scope.is_anywhere(point.name) else point.facts
            known += point.identities
        facts += model.region if scope.states else []
        hypotheses = Hypotheses(
            self.lemmas, tuple(facts), history=self.history if scope.states else None, known=tuple(known)
        )
        values = {
            model.state(name).atoms[0] if name in model.states else model.symbols[name]: self.evaluate(node).unchecked
            for name, node in self.values.items()
            if name not in (scope.tuned, *free) and (scope.states or name not in model.states)
        }
        fixed = {
            atom: value for atom, value in values.items() if atom.kind == "symbol" and atom.name in model.example.values
        }
        hypotheses = hypotheses.bind(fixed) if fixed else hypotheses
        for atom, value in values.items():
            if atom not in fixed:
                value = hypotheses.reduce(value)
                require(atom not in value.free, f"the value of {atom.name} depends on itself")
                clocks = (TIME, model.symbols.get(model.audit.age or ""))
                steady = depends_on_state(atom) or value.free.isdisjoint(clocks)
                require(steady, f"{atom.name} is a constant, and the example makes it vary with time or age")
                hypotheses = hypotheses.bind({atom: value})
        return hypotheses

    def ties(self, parameter: str, tuned: str = "") -> Guarded[Hypotheses]:
        """The example's other values as formulas in a parameter that is varied, and the guards that move with it.

        These guards are all that limits the parameter: each tied symbol has a value, and that lies in its range.
        """
        frame = self.frame(Scope(tuned=tuned), free=[parameter])
        readings = (self.evaluate(node) for name, node in self.values.items() if name not in (parameter, tuned))
        guards = [Guard(fact, "domain", "a value of the example is in its range") for fact in frame.facts]
        guards += [guard for reading in readings for guard in reading.guards]
        symbol = self.model.symbols[parameter]
        return Guarded(frame, tuple(guard for guard in guards if symbol in guard.map(frame.reduce).free))

    def assumptions(self, scope: Scope) -> list[Reading]:
        """What the user wrote; and for a bifurcation, R0 = 1."""
        threshold: list[Reading] = [self.R0.then((Fact(self.R0.unchecked - 1, Sign.ZERO),))] if scope.tuned else []
        return [*map(self.read, self.premises), *threshold]

    def guards(self, scope: Scope) -> list[Guard]:
        """Those of the frame: of the model's parameters, the example's values and the equilibria."""
        guards = [guard for guard in self.model.guards if not depends_on_state(guard.fact.value)]
        guards += [g for name, node in self.values.items() if name != scope.tuned for g in self.evaluate(node).guards]
        return guards + [
            g for name in sorted({*scope.equilibria, *self._queried}) for g in self.model.equilibrium(name).guards
        ]

    @cached_property
    def _queried(self) -> set[str]:
        nodes = (node for part in (*self.premises, *self.claim.assertions) for node in walk(part, self.audit))
        return {node.equilibrium for node in nodes if isinstance(node, syntax.Query)}

    def hypotheses(self, scope: Scope) -> Hypotheses:
        """What a proof may assume. A hypothesis whose formula is not shown to be right is left out."""
        if scope not in self.memo:
            hypotheses = _assuming_all(
                _quantifying(self.frame(scope), self.universals), self.assumptions(scope), scope.states
            )
            for guard in self.guards(scope):
                require(guard.is_necessary or hypotheses.secures(guard), f"it was not shown that {guard.what}")
            self.memo[scope] = hypotheses.assume(
                *self._threshold_facts(hypotheses) if "DFE" in scope.equilibria else ()
            )
        return self.memo[scope]

    def weakened(self, given: Sequence[syntax.Relation]) -> Statement:
        """The claim under only these of its hypotheses. `assume`, `region` and examples stay."""
        key = ("weakened", *given)
        if key not in self.memo:
            same = tuple(given) == self.claim.given
            self.memo[key] = (
                self if same else Statement(self.audit, replace(self.claim, given=tuple(given)), self.lemmas)
            )
        return self.memo[key]

    def _follows(self, fact: Fact, given: Sequence[Fact]) -> bool:
        return self._of_parameters.assume(*given).shows(fact.value, fact.sign)

    @cached_property
    def _of_parameters(self) -> Hypotheses:
        """What is assumed with no word of equilibria or states, and holds in every scope."""
        moving = set(self.followed)  # with the parameters that an example ties to these
        for _ in self.values if moving else ():
            moving |= {name for name, node in self.values.items() if moving & symbols_in([node], self.audit)}

        def is_plain(relation: syntax.Relation) -> bool:
            derived = any(is_derived(node) or isinstance(node, syntax.State) for node in walk(relation, self.audit))
            if derived or not moving.isdisjoint(symbols_in([relation], self.audit)):
                return False
            reading = self.read(relation)  # an example's function or kernel may bring them in
            facts = (*reading.unchecked, *(guard.fact for guard in reading.guards))
            return not any(self.model.symbols[name] in fact.value.free for name in moving for fact in facts)

        frame = self.frame(Scope(), free=self.tuned | self.followed).for_all(self.model.laws * (not self.followed))
        return _assuming_all(frame, [self.read(relation) for relation in self.premises if is_plain(relation)], False)

    def _threshold_facts(self, hypotheses: Hypotheses) -> list[Fact]:
        """Where R0 is not rational, what R0 < 1, R0 <= 1 or R0 = 1 says of the principal minors of V - F."""
        if not self.tuned and not any(syntax.Apply("R0") in walk(part, self.audit) for part in self.premises):
            return []
        generation = self.model.next_generation
        kinds = {atom.kind for atom in nested_atoms(generation.R0)}
        irrational = kinds & {"sqrt", "radius", "ln"} and generation.R0.free
        if not irrational or len(generation.F) > 6 or not all(map(hypotheses.secures, generation.guards)):
            return []
        hypotheses.grant([generation.R0])
        sign = hypotheses.sign(1 - generation.R0)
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
        if sign is not Sign.POSITIVE and hypotheses.shows(generation.R0 - 1, Sign.ZERO):
            facts.append(Fact(matrices.determinant(net), Sign.ZERO))
        return facts


def _is_faithful(reading: Guarded[list[Universal]]) -> bool:
    """Whether the formula is right at all values of its variables. A kernel has no sign beyond its range."""
    signed = any(KERNEL in value.free for value in reading.marked("sign", "step"))
    return all(guard.is_necessary or (guard.kind == "kernel" and not signed) for guard in reading.guards)


def _quantifying(hypotheses: Hypotheses, universals: list[Universal]) -> Hypotheses:
    """A fact that no function or kernel would call up, or that plainly fails, is taken where its variables are 1."""
    plain = (own for own in universals if own.along is None)
    idle = (own for own in plain if not any(map(is_reading, nested_atoms(own.fact.value))) or _plainly_fails(own.fact))
    facts = (own.fact.map(Substitution(dict.fromkeys(own.variables, ONE))) for own in idle)
    return hypotheses.for_all(universals).assume(*facts) if universals else hypotheses


def _plainly_fails(fact: Fact) -> bool:
    return KERNEL not in fact.value.free and evident_sign(fact.value).value.isdisjoint(fact.sign.value)


def _assuming_all(hypotheses: Hypotheses, readings: list[Reading], states: bool) -> Hypotheses:
    for reading in sorted(readings, key=lambda reading: len(reading.guards)):
        if states or not any(depends_on_state(fact.value) for fact in reading.unchecked):
            hypotheses = _assuming(hypotheses, reading) or hypotheses
    return hypotheses


def _assuming(hypotheses: Hypotheses, reading: Reading) -> Hypotheses | None:
    """With a hypothesis, and all that its having a value implies; None unless its formula is shown to be right."""
    for guard in reading.guards:
        if guard.is_necessary:
            hypotheses = hypotheses if guard.spans else hypotheses.assume(guard.fact)
        elif not is_conventional(guard) and not hypotheses.secures(guard):
            return None
    signs = [Fact(divisor, hypotheses.sign(divisor)) for divisor in _divisors(reading.unchecked)]
    return hypotheses.assume(*reading.unchecked, *signs)


def _divisors(facts: Iterable[Fact]) -> list[Rat]:
    """Those whose signs are not plain. Once these are known, the prover need not carry them along."""
    found = (divisor for fact in facts for divisor in fact.value.denominators())
    return [divisor for divisor in dict.fromkeys(found) if evident_sign(divisor) is Sign.UNKNOWN and divisor.is_real]


def _followed(assertion: syntax.Assertion) -> list[syntax.Node]:
    """The parameters whose Hopf points it speaks of."""
    if not isinstance(assertion, syntax.Predicate):
        return []
    own = assertion.arguments[:1] if signature(assertion).follows else ()
    return [*own, *(node for part in assertion.parts for node in _followed(part))]


def _tuned(assertion: syntax.Assertion) -> str:
    if isinstance(assertion, syntax.Predicate) and assertion.parts:
        return next(filter(None, map(_tuned, assertion.parts)), "")
    if not isinstance(assertion, syntax.Predicate) or not signature(assertion).at_threshold:
        return ""
    return next(node.name for node in assertion.arguments if isinstance(node, syntax.Symbol))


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


def _in_handles(nodes: list[syntax.Node], audit: syntax.Audit) -> set[str]:
    """The symbols in the definitions by which the claim differentiates: these must stay symbols while it is read."""
    targets = (node.arguments[1] for node in nodes if isinstance(node, syntax.Apply) and node.function == "diff")
    return symbols_in((target for target in targets if isinstance(target, syntax.Defined)), audit)


def _require_plain_infinities(parts: list[syntax.Assertion], audit: syntax.Audit) -> None:
    """In `count(P) = inf` a large number stands for infinity. So nothing else may reckon with that count."""
    links = [
        link
        for own in parts
        for link in ((*own.parts, *own.relations) if isinstance(own, syntax.Predicate) and own.parts else (own,))
    ]
    infinite = [own for own in links if compares_count(own) and syntax.Constant("inf") in walk(own)]
    counts = [node for own in infinite for node in walk(own) if isinstance(node, syntax.Query)]
    reckoned = counts and any(node in counts for own in links if not compares_count(own) for node in walk(own, audit))
    require(not reckoned, "a count that is compared with `inf` may only be compared with numbers elsewhere")
