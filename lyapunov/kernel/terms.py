"""Terms that are nonnegative by their form: a weight times g(x), x^2 or 1, under any number of integrals."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property

from lyapunov.algebra import atoms, functions
from lyapunov.algebra.calculus import integrate
from lyapunov.algebra.printing import bracket
from lyapunov.algebra.rational import ONE, Rat, of_atom
from lyapunov.algebra.signs import Sign
from lyapunov.dynamics.evaluation import Evaluator, Guard, Span
from lyapunov.dynamics.model import Model
from lyapunov.errors import Undecided
from lyapunov.kernel.case import Case
from lyapunov.kernel.data import Data, field, require
from lyapunov.kernel.setting import Setting

SHAPES: dict[str, Callable[[Rat], Rat]] = {"g": functions.g, "square": lambda x: x**2, "plain": lambda _: ONE}


@dataclass(frozen=True)
class Term:
    weight: Rat
    shape: str = "plain"
    argument: Rat = ONE
    spans: tuple[Span, ...] = ()  # the outermost first
    guards: tuple[Guard, ...] = ()

    def integrated(self, body: Rat) -> Rat:
        for span in reversed(self.spans):
            body = integrate(body, *span)
        return body

    @cached_property
    def value(self) -> Rat:
        return self.integrated(self.weight * SHAPES[self.shape](self.argument))

    @property
    def gap(self) -> Rat:
        """What vanishes exactly where the term's shape does."""
        return self.argument - 1 if self.shape == "g" else self.argument

    def map(self, function: Callable[[Rat], Rat]) -> Term:
        spans = tuple((variable, function(low), function(high)) for variable, low, high in self.spans)
        guards = tuple(guard.map(function) for guard in self.guards)
        return Term(function(self.weight), self.shape, function(self.argument), spans, guards)


def read_term(case: Case, data: Data) -> Term:
    shape, reader = field(data, "shape", str), case.reader
    require(shape in SHAPES, f"a term has the unknown shape {shape!r}")
    scope: dict[str, Rat] = {}
    spans, reader.guards = [], []
    with ExitStack() as stack:
        for span in field(data, "over", list, []):
            ends = [reader.scalar(case.parse(field(span, end, str), tuple(scope)), scope) for end in ("from", "to")]
            spans.append(stack.enter_context(reader.under(*ends)))
            require(field(span, "variable", str).isidentifier(), "a variable of integration has no proper name")
            scope[span["variable"]] = of_atom(spans[-1][0])
        texts = field(data, "weight", str), field(data, "of", str, "1") if shape != "plain" else "1"
        weight, argument = (reader.scalar(case.parse(text, tuple(scope)), scope) for text in texts)
    return Term(weight, shape, argument, tuple(spans), tuple(dict.fromkeys(reader.guards))).map(case.model.renew)


def check_nonnegative(term: Term, setting: Setting) -> None:
    """Accept only if the term has a value, and is >= 0, everywhere in the setting."""
    for k, (_, low, high) in enumerate(term.spans):
        ordered = high == atoms.INFINITY or low == -atoms.INFINITY
        ordered = ordered or setting.within(term.spans[:k]).shows(high - low, Sign.NONNEGATIVE)
        require(ordered, "the limits of a term are not in order")
    inside = setting.within(term.spans)
    require(all(map(setting.secures, term.guards)), "a term may have no value")
    require(term.argument.is_real, "the argument of a term is not real")
    require(inside.shows(term.weight, Sign.NONNEGATIVE), "the weight of a term is not shown to be nonnegative")
    require(term.shape != "g" or inside.shows(term.argument, Sign.POSITIVE), "the argument of g may not be positive")


def volterra_name(model: Model) -> str | None:
    """The name under which the audit defines x - 1 - ln(x), if it does."""
    x = of_atom(atoms.symbol("_x"))
    for name, definition in model.audit.definitions.items():
        if len(definition.arguments) == 1:
            with suppress(Undecided):
                if Evaluator(model).value(definition.body, {definition.arguments[0]: x}) == functions.g(x):
                    return name
    return None


def render_term(data: Data, g: str | None) -> str:
    """A term that has been read, in the audit language. `g` is the audit's name for Volterra's function."""
    weight, inner = data["weight"], data.get("of", "1")
    volterra = f"{g}({inner})" if g else f"({inner} - 1 - ln({inner}))"
    shape = {"g": volterra, "square": f"({inner})^2", "plain": ""}[data["shape"]]
    factors = [] if shape and weight == "1" else [bracket(weight, signed=True)]
    text = "*".join([*factors, shape] if shape else factors)
    for span in reversed(data.get("over", [])):
        text = f"int({text}, {span['variable']}, {span['from']}, {span['to']})"
    return text
