"""What each id of an SBML model stands for: a state, a definition or a parameter, and its value at the start."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from lyapunov.language.calls import FUNCTIONS, VALUES
from lyapunov.language.names import key
from lyapunov.language.sbml.arithmetic import add, cancel, divide, multiply, negative, number, subtract, value_of
from lyapunov.language.sbml.estimates import estimate
from lyapunov.language.sbml.mathml import Context, Mathematics, Unsupported, exact
from lyapunov.language.syntax import Apply, Defined, Domain, Node, Number, Relation, State, Symbol
from lyapunov.language.trees import NOW, ONE, ZERO, call, signed_terms, walk

PRESENT, START = Context(), Context(initial=True)


class Quantities(Mathematics):
    """Everything is worked out when first asked for, and once."""

    def __init__(self, model: Any, frozen: bool) -> None:
        super().__init__({item.getId(): item for item in model.getListOfFunctionDefinitions()})
        self.model, self.frozen = model, frozen
        self.notes: dict[str, None] = {}
        self.compartments = {item.getId(): item for item in model.getListOfCompartments()}
        self.species = {item.getId(): item for item in model.getListOfSpecies()}
        self.reactions = {
            item.getId() or f"reaction{index}": item for index, item in enumerate(model.getListOfReactions())
        }
        self.elements = {
            **self.species,
            **{item.getId(): item for item in model.getListOfParameters()},
            **self.compartments,
        }
        self.assigned = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isAssignment()}
        self.driven = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isRate()}
        self.started = {item.getSymbol(): item for item in model.getListOfInitialAssignments()}
        self.fired: dict[str, Node] = {}
        self.definitions: dict[str, Node] = {}
        self.pins: dict[str, list[Relation]] = defaultdict(list)
        self.flows: dict[str, list[tuple[str, int, Any]]] = defaultdict(list)
        self.locals: dict[str, dict[str, Node]] = defaultdict(dict)
        self._known: dict[tuple[str, str], Any] = {}
        self._open: dict[tuple[str, str], None] = {}
        self._collect_reactions()
        self._collect_aliases()

    def _collect_reactions(self) -> None:
        laws = {name: item.getKineticLaw() for name, item in self.reactions.items() if item.isSetKineticLaw()}
        local = [
            (name, law.getParameter(index)) for name, law in laws.items() for index in range(law.getNumParameters())
        ]
        uses = Counter(key(parameter.getId()) for _, parameter in local)
        for name, reaction in self.reactions.items():
            for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                for reference in references:
                    self.flows[reference.getSpecies()].append((name, sign, reference))
                    if reference.getLevel() > 2 and reference.isSetId() and self._is_ruled(reference.getId()):
                        self.elements[reference.getId()] = reference
        taken = {key(name) for name in (*self.elements, *self.reactions, *FUNCTIONS, *VALUES)}
        for reaction, parameter in local:
            name = parameter.getId()
            if uses[key(name)] > 1 or key(name) in taken:
                name = f"{reaction}_{name}"
                while key(name) in taken or key(name) in uses:
                    name += "_"
                self.notes["A local parameter whose id is not unique is named `REACTION_ID`."] = None
            taken.add(key(name))
            self.elements[name] = parameter
            self.locals[reaction][parameter.getId()] = Symbol(name)

    def _is_ruled(self, name: str) -> bool:
        return name in self.assigned or name in self.driven or name in self.started

    def _collect_aliases(self) -> None:
        """A constant that starts as another constant, as COPASI's `ModelValue_3` does, is that constant for ever."""
        for name, assignment in list(self.started.items()):
            math_ = assignment.getMath()
            other = math_.getName() if math_ is not None and self.kinds.get(math_.getType()) == "name" else None
            pair = [self.elements.get(name), self.elements.get(other)]
            constant = all(x is not None and x.getElementName() == "parameter" and x.getConstant() for x in pair)
            if constant and not any(x in self.assigned or x in self.driven for x in (name, other)):
                self.assigned[name] = self.started.pop(name)

    def once(self, what: str, name: str, work: Callable[[], Any]) -> Any:
        entry = what, name
        if entry not in self._known:
            if entry in self._open:
                raise Unsupported(f"a circular definition: `{name}` depends on itself")
            self._open[entry] = None
            try:
                self._known[entry] = work()
            except Unsupported as fault:
                self._known[entry] = fault
            finally:
                del self._open[entry]
        if isinstance(self._known[entry], Unsupported):
            raise self._known[entry].with_traceback(None)
        return self._known[entry]

    def restart(self, fired: dict[str, Node]) -> None:
        """Take the values that events set at t = 0. Initial assignments keep what they gave before that."""
        for name in self.started:
            value = self.estimate(self.start(name))
            if not isinstance(value, Fraction):
                raise Unsupported(f"an initial value of `{name}` that is missing or irrational")
            fired.setdefault(name, number(value))
        self.fired = fired
        self._known.clear()

    def check_acyclic(self, name: str) -> None:
        def check() -> None:
            for part in walk(self.start(name)):
                if isinstance(part, Symbol) and part.name in self.started:
                    self.check_acyclic(part.name)

        self.once("acyclic", name, check)

    def is_state(self, name: str) -> bool:
        if name in self.assigned or name in self.driven or name not in self.species:
            return name in self.driven
        species = self.species[name]
        if species.getConstant():
            return False
        changed = self.once("changed", name, lambda: any(self._nets(name).values()))
        return changed or self._is_concentration(species) and self._varies(species.getCompartment())

    def _nets(self, name: str) -> dict[str, bool]:
        """For each reaction, whether it changes the species."""
        nets: dict[str, Any] = {}
        for reaction, sign, reference in () if self.species[name].getBoundaryCondition() else self.flows[name]:
            plain = not reference.isSetStoichiometryMath() and reference.getId() not in self.elements
            nets[reaction] = nets.get(reaction, 0) + (sign * reference.getStoichiometry() if plain else math.nan)
        return {reaction: net != 0 for reaction, net in nets.items()}

    def _is_concentration(self, species: Any) -> bool:
        compartment = self.compartments.get(species.getCompartment())
        if compartment is None:
            raise Unsupported(f"the compartment `{species.getCompartment()}`, which the file does not declare")
        return not species.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def _varies(self, compartment: str) -> bool:
        if compartment not in self.assigned:
            return compartment in self.driven
        return bool(self.once("varies", compartment, lambda: self._moving_names(self.assigned[compartment].getMath())))

    def _moving_names(self, ast: Any) -> bool:
        """Whether a formula may change along solutions, judged without reading any rate."""
        stack = [ast] if ast is not None else []
        while stack:
            part = stack.pop()
            name = part.getName() if self.kinds.get(part.getType()) == "name" else ""
            if name in self.driven or name in self.reactions or name in self.assigned and self._varies(name):
                return True
            if name in self.species and name not in self.assigned and not self.species[name].getConstant():
                return True
            if self.kinds.get(part.getType()) == "name_time" and not self.frozen:
                return True
            stack += [part.getChild(index) for index in range(part.getNumChildren())]
        return False

    def name(self, identifier: str, context: Context) -> Node:
        plain = replace(context, local={}) if context.local else context
        if identifier in self.reactions:
            return self.spend(self.law(identifier, plain))
        if identifier not in self.elements:
            references = (item for flows in self.flows.values() for _, _, item in flows if item.getId() == identifier)
            if (reference := next(references, None)) is None:
                raise Unsupported(f"the name `{identifier}`, which the file does not declare")
            return self._stoichiometry(reference, plain)
        if context.initial:
            is_parameter = (
                identifier not in self.species and not self.is_state(identifier) and identifier not in self.assigned
            )
            return Symbol(identifier) if is_parameter else self.spend(self.start(identifier))
        if identifier in self.assigned:
            if context.lag != ZERO:
                return self.once(
                    f"past {context.lag}", identifier, lambda: self.read(self.assigned[identifier].getMath(), plain)
                )
            self.once("rule", identifier, partial(self._define, identifier))
            return Defined(identifier)
        if self.is_state(identifier):
            return State(identifier, None if context.lag == ZERO else subtract(NOW, context.lag))
        return Symbol(identifier)

    def _define(self, name: str) -> None:
        self.definitions[name] = self.read(self.assigned[name].getMath(), PRESENT)

    def time(self, context: Context) -> Node:
        return subtract(ZERO if self.frozen or context.initial else NOW, context.lag)

    def rate_of(self, identifier: str, context: Context) -> Node:
        if context.initial or context.lag != ZERO:
            raise Unsupported("`rateOf` of a delayed value, or in an initial assignment")
        return self._growth(self.name(identifier, PRESENT))

    def start(self, name: str) -> Node:
        """The value at t = 0, in numbers and parameters."""
        return self.once("start", name, partial(self._start, name))

    def _start(self, name: str) -> Node:
        if name in self.fired:
            return self.fired[name]
        if rule := self.assigned.get(name) or self.started.get(name):
            return self.read(rule.getMath(), START)
        element = self.elements[name]
        if name in self.species:
            size = partial(self.name, element.getCompartment(), START)
            if element.isSetInitialAmount():
                amount = number(exact(element.getInitialAmount()))
                return divide(amount, size()) if self._is_concentration(element) else amount
            if element.isSetInitialConcentration():
                concentration = number(exact(element.getInitialConcentration()))
                return concentration if self._is_concentration(element) else multiply([concentration, size()])
        elif name in self.compartments:
            if element.isSetSize():
                return number(exact(element.getSize()))
            self.notes[f"The compartment `{name}` has no size; the example `sbml` takes 1."] = None
            return ONE
        elif element.getElementName() == "speciesReference":
            return number(exact(element.getStoichiometry()))
        elif element.isSetValue():
            return number(exact(element.getValue()))
        raise Unsupported(f"`{name}`, which has no value")

    def estimate(self, node: Node) -> Fraction | float:
        """The value under the example: exact where it is rational, and NaN where there is none."""

        def look_up(name: str) -> Fraction | float:
            try:
                return self.once("estimate", name, lambda: self.estimate(self.start(name)))
            except Unsupported:
                return math.nan

        return estimate(node, look_up)

    def domain(self, name: str) -> Domain:
        value = self.estimate(Symbol(name))
        if isinstance(value, float) and not abs(value) > 1e-9:  # too near 0 for a float to tell the sign
            return "nonnegative" if name in self.species and math.isnan(value) else "real"
        return "positive" if value > 0 else "nonnegative" if value == 0 else "real"

    def is_positive(self, node: Node) -> bool:
        match node:
            case Number(value):
                return value > 0
            case Symbol(name):
                return self.domain(name) == "positive"
            case Apply("+" | "*" | "/", parts):
                return all(map(self.is_positive, parts))
            case Apply("^", (base, _)):
                return self.is_positive(base)
        return isinstance(node, Apply) and node.function == "exp"

    def floor(self, argument: Node) -> Node:
        """The whole part of a constant. If that involves parameters, they are assumed to keep it as it is."""
        moves = any(isinstance(part, State) or part == NOW for part in self.parts(argument))
        value = math.nan if moves else self.estimate(argument)
        if not isinstance(value, Fraction) and not (abs(value) < 1e6 and abs(value - round(value)) > 1e-9):
            raise Unsupported("`floor`, `ceiling`, `quotient` or `rem` of a value that changes or is not known exactly")
        whole = number(math.floor(value))
        if value_of(argument) is None:
            owner = next((name for what, name in reversed(self._open) if what == "rule"), "")
            self.pins[owner] += [Relation(whole, "<=", argument), Relation(argument, "<", add([whole, ONE]))]
        return whole

    def parts(self, node: Node) -> list[Node]:
        """Every node of a tree and of the definitions that it uses."""
        found, seen = list(walk(node)), set()
        for part in found:
            if isinstance(part, Defined) and part.name not in seen:
                seen.add(part.name)
                found += walk(self.definitions[part.name])
        return found

    def law(self, reaction: str, context: Context = PRESENT) -> Node:
        def read() -> Node:
            law = self.reactions[reaction].getKineticLaw()
            if law is None or not law.isSetMath():
                raise Unsupported(f"the reaction `{reaction}`, which has no kinetic law")
            return self.read(law.getMath(), replace(context, local=self.locals[reaction]))

        return self.once(f"law {context.initial} {context.lag}", reaction, read)

    def _stoichiometry(self, reference: Any, context: Context = PRESENT) -> Node:
        if reference.isSetStoichiometryMath():
            return self.read(reference.getStoichiometryMath().getMath(), context)
        if reference.getLevel() > 2 and reference.getId() in self.elements:
            return self.name(reference.getId(), context)
        if math.isnan(reference.getStoichiometry()):
            raise Unsupported(f"a reaction that gives no stoichiometry for `{reference.getSpecies()}`")
        return number(exact(reference.getStoichiometry()) / (reference.getDenominator() or 1))

    def rate(self, state: str) -> Node:
        return self.once("rate", state, partial(self._rate, state))

    def _rate(self, state: str) -> Node:
        """Kinetic laws are amounts per time, so a concentration changes by them over its compartment's size."""
        if state in self.driven:
            return self.read(self.driven[state].getMath(), PRESENT)
        species = self.species[state]
        size = self.name(species.getCompartment(), PRESENT) if self._is_concentration(species) else ONE
        conversion = species.getConversionFactor() or self.model.getConversionFactor()
        counts: dict[str, list[Node]] = defaultdict(list)
        for reaction, sign, reference in () if species.getBoundaryCondition() else self.flows[state]:
            counts[reaction].append(multiply([number(sign), self._stoichiometry(reference)]))
        terms = []
        for reaction, parts in counts.items():
            if (net := add(parts)) != ZERO:
                law = self.spend(self.law(reaction))
                flux = law if size == ONE else cancel(law, size) or divide(law, size)
                factor = multiply([net, self.name(conversion, PRESENT) if conversion else ONE])
                terms += [multiply([number(sign), factor, term]) for sign, term in signed_terms(flux)]
        if size != ONE and self._varies(species.getCompartment()):
            terms.append(negative(divide(multiply([State(state), self._growth(size)]), size)))
        return add(terms)

    def _growth(self, size: Node) -> Node:
        """The time derivative of a quantity, by the chain rule."""
        if isinstance(size, State):
            return self.spend(self.rate(size.name))
        states = dict.fromkeys(part for part in self.parts(size) if isinstance(part, State))
        if any(state.time for state in states) or NOW in self.parts(size):
            raise Unsupported("the rate of a size or value that depends on time or on a delay")
        return add(multiply([call("diff", size, state), self.spend(self.rate(state.name))]) for state in states)
