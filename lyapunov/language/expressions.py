"""The grammar of expressions: operators, brackets and matrices. Names and calls are in `calls`."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction

from lyapunov.errors import AuditError
from lyapunov.language import limits
from lyapunov.language.cursor import Cursor
from lyapunov.language.history import is_moving, require_pace
from lyapunov.language.printer import to_text
from lyapunov.language.scope import Scope
from lyapunov.language.syntax import (
    Apply,
    At,
    Bound,
    Constant,
    Defined,
    Entry,
    Integral,
    Matrix,
    Node,
    Number,
    State,
    Symbol,
)
from lyapunov.language.tokens import BRACKETS, Token
from lyapunov.language.trees import NOW, ZERO, call, is_call, product, signed_terms, walk

_FACTOR_STARTS = frozenset({"name", "builtin", "number", "beside", "(", "[", "{"})
_LONGEST_QUOTIENT = 8
_TIME_NAME = re.compile(r"(t|T|tau)(_.*|\d*)")


class Grammar(Cursor):
    """Sums and products come out flat, and `a - b` as `a + neg(b)`."""

    def __init__(self, scope: Scope, tokens: list[Token], after: int = 0) -> None:
        super().__init__(scope, tokens, after)
        self._depth = 0
        self._in_bars = False
        self._start = 0  # of the factor that was read last
        self.ahead: tuple[Token, Node, int] | None = None
        """A bracket that was read in search of a time, with its content and its end."""

    def named(self) -> Node:
        """Read a name, with its arguments if it takes any."""
        raise NotImplementedError

    def value_at(self, factor: Node, time: Node, token: Token) -> Node | None:
        """`(S + I)(t - tau)`, if the bracket is a time."""
        raise NotImplementedError

    def sees_factor(self) -> bool:
        return self.token.kind in _FACTOR_STARTS or self.token.kind == "|" and not self._in_bars

    def placed(self, node: Node, token: Token) -> Node:
        self.scope.places[id(node)] = node, token.start
        return node

    def primed(self, node: Node, token: Token) -> Node:
        if isinstance(node, Symbol) and node.name not in self.scope.imported:
            name = node.name
            cause = f"`{name}` is a constant, so `{name}'` would be 0; for another parameter, declare `{name}_prime`"
            raise self.error(token, cause)
        if isinstance(node, State) and node.time and (1, NOW) not in signed_terms(node.time):
            require_pace(node.time, self.scope, token)
        return self.placed(call("'", node), token)

    def two_readings(self, token: Token, first: str, second: str) -> AuditError:
        return self.error(token, f"this has two readings, `{first}` and `{second}`; write the one that you mean")

    def expression(self) -> Node:
        first = self.token
        terms: list[Node] = []
        while not terms or self.token.kind in ("+", "-"):
            sign = self.token
            negative = self._signs()
            term = self._term()
            terms.append(self.placed(Apply("neg", (term,)), sign) if negative else term)
        return terms[0] if len(terms) == 1 else self.placed(Apply("+", tuple(terms)), first)

    def _signs(self) -> bool:
        negative = False
        while self.token.kind in ("+", "-"):
            negative ^= self.advance().kind == "-"
        return negative

    def _term(self) -> Node:
        """`a*b/c*d/e` is the product of `a*b/c` and `d/e`; this keeps long terms shallow."""
        first = self.token
        done: list[Node] = []
        run = [self._factor(self._power)]
        while True:
            kind = self.token.kind
            if kind == "*":
                self.advance()
                run.append(self._factor(self._signed_power))
            elif kind == "/":
                done.append(self._quotient(self.placed(product(run), first) if len(run) > 1 else run[0]))
                run = []
            elif self.sees_factor():
                run.append(self._beside(run[-1]))
            else:
                factors = done + run
                return factors[0] if len(factors) == 1 else self.placed(Apply("*", tuple(factors)), first)

    def _quotient(self, top: Node) -> Node:
        slash = self.token
        divisors = []
        while self.accept("/"):
            divisors.append(self._factor(self._signed_power))
        if len(divisors) > _LONGEST_QUOTIENT:
            divisors = [product(divisors)]
        for divisor in divisors[:-1]:
            top = self.placed(call("/", top, divisor), slash)
        if self.sees_factor():
            after = self._beside(divisors[-1])
            inside, outside = call("/", top, call("*", divisors[-1], after)), call("/", top, divisors[-1])
            raise self.two_readings(slash, to_text(inside), to_text(call("*", outside, after)))
        return self.placed(call("/", top, divisors[-1]), slash)

    def _beside(self, factor: Node) -> Node:
        """The next factor of a product that is written with no sign."""
        token, before = self.token, self.tokens[self.index - 1]
        if not self.accept("beside"):
            if token.kind == "number":
                raise self.error(token, f"an operator is missing before `{token.text}`")
            if token.kind == "(" and (
                self.sees("(", "number", ")", "end")
                or self.sees("(", "number", "name", ")", "end")
                and len(self.peek(2).text) == 1
            ):
                cause = "this has two readings, a factor and the number of the equation; write `*`, or take it out"
                raise self.error(token, cause)
            if "\n" in self.scope.source.text[before.end : token.start] and not (token.latex and before.latex):
                cause = "an operator or a comma is missing before this line (a new statement starts in column 1)"
                raise self.error(token, cause)
        lone, written = self.peek(2).kind == ")", self.tokens[self._start : self.index]
        node = self._factor(self._power)
        if token.kind == "(" and self._may_be_argument(factor, written, _base(node), lone):
            cause = f"this has two readings, a factor and the point at which `{to_text(factor)}` is taken"
            self.scope.doubt(token.start, f"{cause}; write `*`, or give each state its own time, or use `at`")
        return node

    def _factor(self, read: Callable[[], Node]) -> Node:
        """A factor; and if its states have no time of their own, the time that follows it, as in `S^2(t)`."""
        start, node = self.index, read()
        bracket, end = self.token, self.index
        fresh = bracket.kind == "(" and not (self.ahead and self.ahead[0] is bracket)
        if fresh and is_moving(node, self.scope) and not _is_timed(node, self.tokens[start:end]):
            inside = self.group()
            value = None if self.token.kind in ("^", "'") else self.value_at(node, inside, bracket)
            if value is None:
                self.ahead = bracket, inside, self.index
                self.seek(end)
            node = node if value is None else self.placed(value, bracket)
        self._start = start
        return node

    def _may_be_argument(self, factor: Node, written: list[Token], inside: Node, lone: bool) -> bool:
        """`(S + I)(0)`, `R0(tau)` and `diff(R0, p)(0)` may not be meant as products; `(S - K)(mu)` is one."""
        if isinstance(factor, State) or is_moving(inside, self.scope):
            return False
        moving, base, terms = is_moving(factor, self.scope), _base(factor), signed_terms(inside)
        if not lone:
            if _is_timed(factor, written):  # `I(s)^2 (t - s)`
                return moving and (1, NOW) in terms and any(isinstance(own, Integral) for own in walk(factor))
            ageless = all(own.age is None for own in walk(factor) if isinstance(own, State))
            shifts = ageless and any(sign == 1 and isinstance(own, Bound) for sign, own in terms)
            return moving and (shifts or (1, NOW) in terms)
        if inside == NOW:
            return moving or not is_call(factor, "+") or _is_timed(factor, written)
        name = inside.name if isinstance(inside, Symbol | Defined) else None
        rate = name is not None and not _TIME_NAME.fullmatch(name) and name != self.scope.age
        if is_call(base, "diff") or is_call(factor, "'") or moving and not rate:
            return moving or is_call(base, "diff") or not rate
        named = isinstance(base, Symbol | At) or isinstance(base, Defined) and not base.arguments
        named = named or base == Constant("pi") or is_call(base, "R0")
        return named and not (written[0].kind == "(" and (rate or isinstance(inside, Number) and inside != ZERO))

    def _signed_power(self) -> Node:
        sign = self.token
        return self.placed(call("neg", self._power()), sign) if self._signs() else self._power()

    def exponent(self) -> Node:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self.error(self.token, f"powers are nested deeper than the limit of {limits.NESTING}")
        node = self._signed_power()
        if (last := self.tokens[self.index - 1]).kind == "'":
            self.scope.doubt(last.start, self.two_readings(last, "(x^y)'", "x^(y')").cause)
        self._depth -= 1
        return node

    def _power(self) -> Node:
        kind = self.token.kind
        if self.ahead and self.ahead[0] is self.token:
            node = self.ahead[1]
            self.seek(self.ahead[2])
        elif kind == "name" or kind == "builtin":
            node = self.named()
        elif kind == "number":
            node = self._number()
        elif kind == "(" or kind == "{":
            node = self.group()
        elif kind == "[":
            node = self._matrix()
        elif kind == "|":
            node = self._bars()
        else:
            raise self.unexpected("a number, a name or a bracket")
        while self.token.kind in ("'", "[", "postfix"):
            token = self.token
            if self.accept("'"):
                node = self.primed(node, token)
            elif self.accept("postfix"):
                node = self.placed(call(token.text, node), token)
            elif self.sees_entry():
                node = self._entry(node)
            else:
                break
        if self.token.kind == "^":
            caret = self.advance()
            return self.placed(call("^", node, self.exponent()), caret)
        return node

    def sees_entry(self) -> bool:
        return self.sees("[", "number", ",", "number", "]") or self.sees("[", "number", "]")

    def group(self) -> Node:
        closer = BRACKETS[self.advance().kind]
        outer, self._in_bars = self._in_bars, False
        node = self.expression()
        self._in_bars = outer
        self.expect(closer)
        return node

    def _bars(self) -> Node:
        if self._in_bars:
            raise self.error(self.token, "bars inside bars have more than one reading; write `abs(...)`")
        bar = self.advance()
        self._in_bars = True
        node = self.expression()
        self._in_bars = False
        self.expect("|")
        return self.placed(call("abs", node), bar)

    def _number(self) -> Node:
        token = self.advance()
        text = token.text
        if len(text) < 20 and text.isdigit():
            return Number(Fraction(int(text)))
        tail = text.lstrip("0123456789.")
        if tail and tail != "j" and self.scope.find(tail) or tail == "j" and text != "1j" and self.scope.find("j"):
            raise self.two_readings(token, f"{text.removesuffix(tail)}*{tail}", f"the number {text}")
        number = Number(self.decimal(token)[0])
        if tail.endswith("j"):
            return Constant("1j") if number.value == 1 else call("*", number, Constant("1j"))
        return number

    def _entry(self, matrix: Node) -> Node:
        bracket = self.advance()
        indices = [self.advance(), *([self.advance()] if self.accept(",") else [])]
        self.expect("]")
        if not all(index.text.isdigit() and len(index.text) < 9 for index in indices):
            raise self.error(bracket, "an index is a whole number, counted from 1")
        return self.placed(Entry(matrix, int(indices[0].text), int(indices[1].text) if indices[1:] else 1), bracket)

    def _matrix(self) -> Node:
        """A matrix or a column; square brackets around one expression only group it."""
        bracket = self.advance()
        rows: list[tuple[Node, ...]] = []
        nested = self.token.kind == "[" and self._bracket_is_whole_item()
        while not rows or self.accept(","):
            start = self.token
            if nested:
                self.expect("[", "`[` to start a row")
                row = [self.expression()]
                while self.accept(","):
                    row.append(self.expression())
                self.expect("]")
            else:
                row = [self.expression()]
            if rows and len(row) != len(rows[0]):
                raise self.error(start, f"mismatched shapes: this row has {len(row)} entries, the first {len(rows[0])}")
            rows.append(tuple(row))
        self.expect("]")
        return rows[0][0] if len(rows) == 1 and not nested else self.placed(Matrix(tuple(rows)), bracket)

    def _bracket_is_whole_item(self) -> bool:
        depth, index = 1, self.index + 1
        while depth:
            depth += (self.tokens[index].kind == "[") - (self.tokens[index].kind == "]")
            index += 1
        return self.tokens[index].kind in (",", "]")


def _is_timed(factor: Node, written: list[Token]) -> bool:
    """Whether the factor says itself when its states are read."""
    return any(own.text == "t" for own in written) or any(isinstance(own, State) and own.time for own in walk(factor))


def _base(node: Node) -> Node:
    """Without its powers and primes."""
    while isinstance(node, Apply) and node.function in ("^", "'"):
        node = node.arguments[0]
    return node
