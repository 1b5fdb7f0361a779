"""A position in the tokens of one statement."""

from __future__ import annotations

import re
from fractions import Fraction

from lyapunov.errors import AuditError
from lyapunov.language import limits
from lyapunov.language.scope import Scope
from lyapunov.language.tokens import Token, match_brackets

_WORDS = {"name": "a name", "number": "a number", "string": 'a "quoted" text', "end": "the end of the statement"}


class Cursor:
    def __init__(self, scope: Scope, tokens: list[Token], after: int = 0) -> None:
        match_brackets(tokens, scope.source)
        end = tokens[-1].end if tokens else after
        self.scope = scope
        self.tokens = [*tokens, Token("end", "", end, end)]
        self.index = 0
        self.token = self.tokens[0]

    def advance(self) -> Token:
        token = self.token
        if token.kind != "end":
            self.index += 1
            self.token = self.tokens[self.index]
        return token

    def seek(self, index: int) -> None:
        self.index, self.token = index, self.tokens[index]

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def sees(self, *kinds: str) -> bool:
        return all(self.peek(ahead).kind == kind for ahead, kind in enumerate(kinds))

    def accept(self, kind: str) -> bool:
        found = self.token.kind == kind
        if found:
            self.advance()
        return found

    def expect(self, kind: str, what: str | None = None) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(what or _WORDS.get(kind, f"`{kind}`"))
        return self.advance()

    def unexpected(self, what: str) -> AuditError:
        found = _WORDS["end"] if self.token.kind == "end" else f"`{self.token.text[:40]}`"
        return self.error(self.token, f"expected {what}, but found {found}")

    def error(self, token: Token, cause: str) -> AuditError:
        return self.scope.error(token, cause)

    def text_from(self, index: int) -> str:
        """What was written from that token up to the present one, on one line and without comments."""
        text = self.scope.source.text
        start, end = self.tokens[index].start, max(token.end for token in self.tokens[index : self.index])
        return " ".join(re.sub("#.*", "", text[start:end]).split())

    def decimal(self, token: Token) -> tuple[Fraction, Fraction]:
        """The exact value of a number, and the unit of its last digit."""
        digits, _, exponent = token.text.lower().replace("−", "-").rstrip("j").partition("e")
        if len(digits) > limits.DIGITS or len(exponent) > 8 or abs(int(exponent or 0)) > limits.DIGITS:
            raise self.error(token, f"this number is past the limit of {limits.DIGITS} digits")
        whole, _, part = digits.partition(".")
        unit = Fraction(10) ** (int(exponent or 0) - len(part))
        return int(whole + part) * unit, unit
