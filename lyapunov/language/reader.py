"""Statements to an `Audit`: first every declaration, since their order is free, then every expression."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from lyapunov.language import limits
from lyapunov.language.calls import Parser
from lyapunov.language.checks import Inspector
from lyapunov.language.claims import ClaimParser, read_claim
from lyapunov.language.cursor import Cursor
from lyapunov.language.heads import DOMAINS, KEYWORDS, Row, read_equation, read_let
from lyapunov.language.history import is_moving, note_definition
from lyapunov.language.marks import read_marks
from lyapunov.language.names import key, spelling
from lyapunov.language.printer import to_text
from lyapunov.language.scope import Scope
from lyapunov.language.source import Source
from lyapunov.language.syntax import (
    Apply,
    At,
    Audit,
    Bound,
    Claim,
    Definition,
    Equation,
    Example,
    Forall,
    Integral,
    Kernel,
    Node,
    Query,
    Relation,
    State,
    Symbol,
)
from lyapunov.language.tokens import Token, find_outside, split_statements
from lyapunov.language.trees import is_call, is_derived, rebuild, walk, walk_new
from lyapunov.language.unsupported import class_of

if TYPE_CHECKING:
    from lyapunov.language.latex import Latex


class Reader:
    """Reads one text. `position` is the start of the statement in hand."""

    strict = True  # whether a side condition in a pasted system is an error

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.source: Source = scope.source
        self.position = 0
        self.inspector = Inspector(scope)
        self._statements: dict[str, list[list[Token]]] = defaultdict(list)
        self._rows: list[Row] = []
        self._imported = Audit()
        self._latex: Latex | None = None

    @property
    def latex(self) -> Latex:
        if self._latex is None:
            from lyapunov.language.latex import Latex

            self._latex = Latex(self.scope)
        return self._latex

    def plain(self, tokens: list[Token], bound: tuple[str, ...] = ()) -> list[Token]:
        """The tokens with their LaTeX translated."""
        if tokens:
            self.position = tokens[0].start
        return self.latex.translate(tokens, bound) if _has_latex(tokens) else tokens

    def read(self) -> Audit:
        self._sort()
        self._declare()
        infected = self._infected()
        self._define()
        audit = Audit(
            file=self.source.file,
            title=self._prose("title") or self._imported.title,
            source=self._prose("source") or self._imported.source,
            symbols=self.scope.symbols,
            kernels=tuple(name for name, kind in self.scope.kinds.items() if kind == "kernel"),
            age=self.scope.age,
            infected=infected,
            definitions=self.scope.definitions,
            omissions=tuple(tokens[1].text for tokens in self._statements["omits"] if tokens[-1].text),
            text=self.source.text,
            functions=self.scope.unknown_functions,
            signed=tuple(name for name in self.scope.states if name in self.inspector.signed),
        )
        audit = replace(audit, equations=self._equations(audit))
        if "Delta" in audit.symbols and not audit.age and re.search(r"(\\partial|∂)[_{ ]*t\b", audit.text):
            note = "`Delta` is read as a parameter, not as the Laplacian: reaction-diffusion models are not supported."
            self.scope.notes[note] = None
        assumptions, universals = self._assumptions(audit)
        audit = replace(
            audit,
            infections=self._infections(infected),
            assumptions=self._imported.assumptions + assumptions,
            universals=universals,
            region=self._region(),
            equilibria=self._equilibria(),
            examples=self._examples(),
        )
        claims = self._claims(audit)
        marks = read_marks(self._statements["mark"], {claim.label for claim in claims}, self.scope)
        return replace(audit, claims=claims, marks=marks, notes=tuple(self.scope.notes))

    def _sort(self) -> None:
        statements = split_statements(self.source)
        if not statements:
            raise self.source.error(0, "the file is empty: it has no statements")
        for tokens in statements:
            if tokens[0].kind == "system":
                self.latex.learn_macros(tokens)
        for tokens in statements:
            first = tokens[0]
            self.position = first.start
            is_keyword = first.kind == "name" and first.text in KEYWORDS and not (tokens[1:] and tokens[1].kind == "'")
            if first.text in ("functions", "mark") and not (tokens[1:] and tokens[1].kind in ("name", "math")):
                is_keyword = not find_outside(tokens, {"="})  # a state may have this name
            group = "rows" if not is_keyword or first.text == "let" else first.text
            self._statements["symbols" if group in DOMAINS else group].append(tokens)

    def _read_rows(self) -> None:
        for tokens in self._statements["rows"]:
            self.position = tokens[0].start
            if tokens[0].kind == "system":
                self._rows += self.latex.rows(tokens)
            elif tokens[0].text == "let" and not (tokens[1:] and tokens[1].kind == "'"):
                self._rows.append(read_let(self.latex.let(tokens) if _has_latex(tokens) else tokens, self.source))
            else:
                self._rows.append(read_equation(tokens, self.source))
        if self._latex is not None:
            self._rows = self._latex.settle(self._rows, self.strict)

    def _prose(self, keyword: str) -> str:
        statements = self._statements[keyword]
        if len(statements) > 1:
            raise self.scope.error(statements[1][0], f"an audit has one `{keyword}`")
        return statements[0][-1].text if statements else ""

    def _names(self, tokens: list[Token]) -> list[Token]:
        rest = self.latex.names(tokens[1:], listing=True) if _has_latex(tokens) else tokens[1:]
        cursor = Cursor(self.scope, rest, tokens[0].end)
        names = [cursor.expect("name")]
        while cursor.accept(",") and cursor.token.kind != "end":
            names.append(cursor.expect("name"))
        cursor.expect("end", "`,` between names")
        return names

    def _declare(self) -> None:
        scope = self.scope
        self._import_model()
        real: set[str] = set()
        for tokens in self._statements["symbols"]:
            domain: Any = DOMAINS[tokens[0].text]
            for token in self._names(tokens):
                name = scope.find(token.text)
                if domain == "real" and name in self._imported.states:
                    self.inspector.signed.add(str(name))
                    continue
                real |= {spelling(token.text)} if domain == "real" else set()
                scope.symbols[name if name in self._imported.symbols else scope.declare(token, "symbol")] = domain
        for tokens in self._statements["kernels"]:
            for token in self._names(tokens):
                scope.declare(token, "kernel")
        for tokens in self._statements["functions"]:
            self._declare_functions(tokens)
        self._read_rows()
        for row in self._rows:
            if row.kind in ("rate", "transport"):
                if self._statements["model"]:
                    raise scope.error(row.name, "an audit takes its equations from `model` or from its text, not both")
                if row.kind == "rate" and (name := scope.find(row.name.text, variants=False)) in real:
                    scope.forget(str(name))
                    real.remove(name)
                    self.inspector.signed.add(spelling(row.name.text))
                name = scope.declare(row.name, "state")
                if len(scope.states) > limits.STATES:
                    raise scope.error(row.name, f"the model has more states than the limit of {limits.STATES}")
                if row.kind == "transport":
                    self._declare_age(name, row.arguments[0])
            elif row.kind == "definition":
                scope.unread[scope.declare(row.name, "definition")] = partial(self._read_definition, row)
                if [token.text for token in row.arguments] not in ([], ["t"]):
                    scope.functions.add(spelling(row.name.text))
        for tokens in self._statements["equilibrium"]:
            token = self._label(tokens)
            if key(token.text) == "EE":
                raise scope.error(token, "`EE` is built in; choose another name for this equilibrium")
            scope.equilibria[key(token.text)] = spelling(token.text)
            scope.has_dfe |= token.text == "DFE"
        for name in scope.kinds:
            if (
                hidden := scope.equilibrium_value(name)
            ) and name not in self._imported.symbols | self._imported.definitions:
                scope.notes[f"The declared name `{name}` hides `at({hidden[0]}, {hidden[1]})`."] = None

    def _declare_functions(self, tokens: list[Token]) -> None:
        rest = self.latex.names(tokens[1:], listing=True) if _has_latex(tokens) else tokens[1:]
        cursor = Cursor(self.scope, rest, tokens[0].end)
        while cursor.index == 0 or cursor.accept(",") and cursor.token.kind != "end":
            token = cursor.expect("name")
            arguments: list[str] = []
            cursor.expect("(", f"its arguments, as in `{token.text}(x)`")
            while not arguments or cursor.accept(","):
                arguments.append(spelling(cursor.expect("name", "the name of an argument").text))
            cursor.expect(")")
            if len(set(map(key, arguments))) < len(arguments):
                raise cursor.error(token, "the arguments of a function need different names")
            name = self.scope.declare(token, "function")
            self.scope.unknown_functions[name] = tuple(arguments)
            self.scope.functions.add(name)
        cursor.expect("end", "`,` between functions")

    def _import_model(self) -> None:
        for tokens in self._statements["model"]:
            if tokens is not self._statements["model"][0]:
                raise self.scope.error(tokens[0], "an audit has one `model`")
            from lyapunov.language.sbml import import_model

            cursor = Cursor(self.scope, tokens[1:], tokens[0].end)
            name = cursor.expect("string", "the name of an SBML file in quotes")
            frozen = cursor.token.text == "frozen" and cursor.accept("name")
            cursor.expect("end", "`frozen` or the end of the statement")
            path = os.path.join(os.path.dirname(self.source.file), name.text)
            if not os.path.exists(path):
                raise self.scope.error(name, f"cannot find the model `{name.text}`; its path is relative to this file")
            redeclared = [token.text for line in self._statements["symbols"] for token in self._names(line)]
            self._imported = import_model(path, frozen, redeclared)
            self.scope.include(self._imported)
            self.scope.notes |= dict.fromkeys(self._imported.notes)
            self.settle_definitions()

    def settle_definitions(self) -> None:
        """Look at definitions that were read before, in their order, so that a long chain needs no deep stack."""
        if len(self.scope.definitions) > limits.DEPTH // 10:
            for name in self.scope.definitions:
                note_definition(name, self.scope)
                self.inspector.definition(name, 0)

    def _declare_age(self, state: str, token: Token) -> None:
        scope = self.scope
        scope.aged.add(state)
        if scope.age and scope.find(token.text) != scope.age:
            if scope.find(token.text):
                raise scope.error(token, f"`{token.text}` is declared, so it is no age; write `{scope.age}` here too")
            letter = scope.age_letters[state] = spelling(token.text)
            scope.notes[f"The age `{letter}` of `{state}` is written `{scope.age}`: each state has its own age."] = None
            return
        age = scope.find(token.text) or scope.declare(token, "symbol")
        if scope.symbols.setdefault(age, "nonnegative") != "nonnegative" or scope.kinds[age] != "symbol":
            raise scope.error(token, f"`{age}` is the age here, so it can only be declared as `nonnegative`")
        scope.age = age

    def _label(self, tokens: list[Token]) -> Token:
        """The name in `example NAME:` or `equilibrium NAME:`."""
        if len(tokens) < 3 or tokens[1].kind not in ("name", "math") or tokens[2].kind != ":":
            raise self.scope.error(tokens[0], f"write `{tokens[0].text} NAME: ...`")
        return self._names(tokens[:2])[0]

    def _parser(self, tokens: list[Token], skip: int) -> ClaimParser:
        return ClaimParser(self.inspector, self.plain(tokens[skip:]), tokens[skip - 1].end)

    def _infected(self) -> tuple[str, ...]:
        infected: dict[str, None] = {}
        for tokens in self._statements["infected"]:
            parser = self._parser(tokens, 1)
            while parser.index == 0 or parser.accept(","):
                token, name = parser.token, parser.declared("state", "a state")
                if name in infected:
                    raise parser.error(token, f"`{name}` is listed twice")
                infected[name] = None
            parser.expect("end", "`,` between names")
            self.scope.has_infected = self.scope.has_dfe = True
        return tuple(infected)

    def _define(self) -> None:
        """Read the definitions, each after those that it seems to use, so that long chains need no deep stack."""
        scope = self.scope
        rows = {spelling(row.name.text): row for row in self._rows if row.kind == "definition"}
        for row in rows.values():
            row.body = self.plain(row.body, tuple(token.text for token in row.arguments))
        seen: set[str] = set()
        stack = [(name, False) for name in reversed(rows)]
        while stack:
            name, ready = stack.pop()
            if ready:
                scope.definition(name, rows[name].name)
            elif name not in seen:
                seen.add(name)
                words = dict.fromkeys(token.text for token in rows[name].body if token.kind == "name")
                stack += [(name, True), *((used, False) for used in map(scope.find, words) if used in rows)]

    def _read_definition(self, row: Row) -> None:
        self.position = row.name.start
        arguments = tuple(spelling(token.text) for token in row.arguments)
        if len({key(argument) for argument in arguments}) < len(arguments):
            raise self.scope.error(row.arguments[-1], "the arguments of a definition need different names")
        # `N(t) = S(t) + I(t)` is a quantity that moves with the state, like `N = S + I`.
        timed = arguments[:1] == ("t",) and self.scope.find("t") is None
        body = self._body(row, arguments[timed:])
        if timed and not is_moving(body, self.scope):
            timed, body = False, self._body(row, arguments)
        name = spelling(row.name.text)
        self.scope.definitions[name] = Definition(arguments[timed:], body)
        note_definition(name, self.scope)

    def _body(self, row: Row, bound: tuple[str, ...] = ()) -> Node:
        parser = Parser(self.scope, self.plain(row.body, bound), row.after, bound)
        body = parser.expression()
        parser.expect("end", "an operator or the end of the statement")
        return body

    def _right_side(self, row: Row) -> Node:
        """With the model's one letter for the age in place of the row's own."""
        letter = self.scope.age_letters.get(spelling(row.name.text)) if row.kind == "transport" else None
        if letter is None:
            return self._body(row)
        age = Symbol(self.scope.age or "")

        def renamed(node: Node, free: bool = True) -> Node:
            if node == age or isinstance(node, Integral) and node.variable == age.name and Bound(letter) in walk(node):
                raise self.scope.error(row.name, f"this equation has two ages, `{letter}` and `{age.name}`")
            if isinstance(node, Integral) and node.variable == letter:
                return Integral(renamed(node.body, False), letter, renamed(node.low, free), renamed(node.high, free))
            return age if free and node == Bound(letter) else rebuild(node, partial(renamed, free=free))

        return renamed(self._body(row, (letter,)))

    def _equations(self, audit: Audit) -> tuple[Equation, ...]:
        scope = self.scope
        sides = [(row, self._right_side(row)) for row in self._rows if row.kind != "definition"]
        boundaries: dict[str, Node] = {}
        for row, body in sides:
            if row.kind == "boundary":
                name = scope.find(row.name.text)
                if name is None or name not in scope.aged or name in boundaries:
                    raise scope.error(row.name, "each boundary condition belongs to one age-structured equation")
                boundaries[name] = body
        equations = list(self._imported.equations)
        for row, body in sides:
            name = spelling(row.name.text)
            if row.kind == "transport" and name not in boundaries:
                raise scope.error(row.name, f"`{name}` needs a boundary condition: `{name}(t, 0) = ...`")
            if row.kind != "boundary":
                equations.append(Equation(name, body, boundaries.get(name)))
        self.inspector.ordinary = is_ordinary(replace(audit, equations=tuple(equations)))
        places = {spelling(row.name.text): row.name.start for row in self._rows if row.kind == "definition"}
        for name in scope.definitions:
            self.position = places.get(name, 0)
            self.inspector.definition(name, self.position)
        entered: set[str] = set()
        for row, body in sides:
            self.inspector.scalar(body, row.after)
            for node in walk_new(body, audit, entered):
                if isinstance(node, Query) or is_call(node, "R0", "jacobian"):
                    raise scope.error(
                        row.name, "an equation cannot use what is derived from it, such as `R0`; declare it"
                    )
                if unsupported := class_of(node):
                    place = scope.places.get(id(node), (node, row.name.start))[1]
                    raise self.source.error(place, unsupported.cause(to_text(node)))
                if is_call(node, "'"):
                    raise scope.error(row.name, "the right side of an equation cannot hold a time derivative")
                if isinstance(node, At) and any(isinstance(step, str) for step in node.steps):
                    hint = "declare a name such as `S_0` or `S_star` under `parameters`"
                    raise scope.error(row.name, f"an equation cannot use its own equilibrium; {hint}")
        return tuple(equations)

    def _infections(self, infected: tuple[str, ...]) -> dict[str, Node] | None:
        infections: dict[str, Node] = {}
        for tokens in self._statements["infections"]:
            parser = self._parser(tokens, 1)
            while parser.index == 0 or parser.accept(","):
                token, name = parser.token, parser.declared("state", "a state")
                if name not in infected or name in infections:
                    raise parser.error(token, f"`{name}` must be listed under `infected`, and once under `infections`")
                parser.expect(":")
                infections[name] = parser.scalar()
                if any(map(is_derived, walk(infections[name], Audit(definitions=self.scope.definitions)))):
                    raise parser.error(token, "new infections are terms of the equations, with no `R0` or equilibrium")
            parser.expect("end", "`,` or the end of the statement")
        return infections or None

    def _assumptions(self, audit: Audit) -> tuple[tuple[Relation, ...], tuple[Forall, ...]]:
        relations: list[Relation] = []
        universals: list[Forall] = []
        for tokens in self._statements["assume"]:
            parser = self._parser(tokens, 1)
            while parser.index == 0 or parser.accept(","):
                if parser.sees_forall():
                    universals += parser.forall()
                else:
                    relations += parser.hypothesis()
            parser.expect("end", "`,` or the end of the statement")
        for link in relations:
            nodes = list(walk(link, audit))
            if Symbol(audit.age or "") in nodes and any(isinstance(node, Kernel) for node in nodes):
                form = f"assume forall {audit.age}: {link.text}"
                self.scope.notes[f"`assume {link.text}` is about one age. For all ages, write `{form}`."] = None
        return tuple(relations), tuple(universals)

    def _region(self) -> tuple[Relation, ...]:
        relations: list[Relation] = []
        for tokens in self._statements["region"]:
            parser = self._parser(tokens, 1)
            relations += parser.relations()
            parser.expect("end", "`,` or the end of the statement")
        return tuple(relations)

    def _equilibria(self) -> dict[str, dict[str, Node]]:
        equilibria: dict[str, dict[str, Node]] = {}
        for tokens in self._statements["equilibrium"]:
            label = self.scope.equilibria[key(self._label(tokens).text)]
            if label in equilibria:
                raise self.scope.error(tokens[1], f"the equilibrium `{label}` is named twice")
            components = equilibria[label] = {}
            parser = self._parser(tokens, 3)
            while parser.index == 0 or parser.accept(","):
                if self._repeats_constant(parser):
                    continue
                token, name = parser.token, parser.declared("state", "a state")
                if name in components:
                    raise parser.error(token, f"`{name}` is listed twice")
                parser.expect("=")
                components[name] = parser.scalar()
            parser.expect("end", "`,` or the end of the statement")
        return equilibria

    def _repeats_constant(self, parser: ClaimParser) -> bool:
        """A species that never changes is a parameter; an equilibrium may still list it with the file's value."""
        token, name = parser.token, self.scope.find(parser.token.text)
        if name is None or name not in self._imported.symbols:
            return False
        parser.advance()
        parser.expect("=")
        if parser.scalar() != self._imported.examples["sbml"].values.get(name):
            raise parser.error(
                token, f"`{name}` never changes in this model, so it is a parameter; set it with `given`"
            )
        self.scope.notes[f"`{name}` is a parameter, not a component of an equilibrium."] = None
        return True

    def _examples(self) -> dict[str, Example]:
        examples = dict(self._imported.examples)
        taken = set(examples)
        for tokens in self._statements["example"]:
            token = self._label(tokens)
            if key(token.text) in taken:
                raise self.scope.error(token, f"there is already an example `{token.text}`")
            taken.add(key(token.text))
            examples[spelling(token.text)] = self._parser(tokens, 3).example()
        return examples

    def _claims(self, audit: Audit) -> tuple[Claim, ...]:
        claims: dict[str, Claim] = {}
        for tokens in self._statements["claim"]:
            claim = self.claim(tokens, audit)
            if claim.label in claims:
                raise self.scope.error(tokens[1], f"this label is already used in line {claims[claim.label].line}")
            claims[claim.label] = claim
        return tuple(claims.values())

    def claim(self, tokens: list[Token], audit: Audit) -> Claim:
        start, end = tokens[0].start, tokens[-1].end
        with self.scope.claim(start, end) as doubts:
            claim = read_claim(self.plain(tokens), self.inspector, audit)
        doubt = next((f"at line {own.line}, column {own.column}, {own.cause}" for own in doubts), "")
        return replace(claim, text=self.source.text[start:end], doubt=doubt)


def is_ordinary(audit: Audit) -> bool:
    """Whether the model has neither past values nor age."""
    rates = Apply("+", tuple(equation.rate for equation in audit.equations))
    return audit.age is None and not any(isinstance(node, State) and node.time for node in walk(rates, audit))


def _has_latex(tokens: list[Token]) -> bool:
    return any(token.kind == "math" for token in tokens)
