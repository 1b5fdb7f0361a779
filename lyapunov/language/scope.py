"""The names of one audit, and what each stands for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Literal, TypeAlias

from lyapunov.errors import AuditError
from lyapunov.language import limits
from lyapunov.language.names import key, loose_key, spelling
from lyapunov.language.source import Source
from lyapunov.language.syntax import Audit, Defined, Definition, Domain, Node, Symbol
from lyapunov.language.tokens import Token
from lyapunov.language.trees import walk

Kind: TypeAlias = Literal["symbol", "kernel", "function", "state", "definition"]


class Scope:
    """Declared names, looked up by any of their spellings."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.kinds: dict[str, Kind] = {}
        self.symbols: dict[str, Domain] = {}
        self.states: list[str] = []
        self.aged: set[str] = set()
        self.signed: set[str] = set()  # the states of any sign
        self.age: str | None = None
        self.age_letters: dict[str, str] = {}  # the states whose equation has another letter for the age
        self.definitions: dict[str, Definition] = {}
        self.unread: dict[str, Callable[[], None]] = {}
        self.equilibria = {"DFE": "DFE", "EE": "EE"}
        self.has_dfe = self.has_infected = False
        self.notes: dict[str, None] = {}
        self.places: dict[int, tuple[Node, int]] = {}
        self.moving: dict[str, bool] = {}
        self.timed: dict[str, bool] = {}
        self.from_latex: dict[str, list[str]] = {}
        self.functions: set[str] = set()  # the definitions that take arguments, and the unknown functions
        self.unknown_functions: dict[str, tuple[str, ...]] = {}
        self.imported: set[str] = set()
        self.longest = 0
        self._in_claim, self._doubts = range(0), list[AuditError]()
        self._budget = limits.MACRO_TOKENS
        self._by_key: dict[str, list[str]] = {}
        self._by_loose_key: dict[str, list[str]] = {}
        self._mentions: dict[str, frozenset[str]] = {}

    def doubt(self, position: int, cause: str) -> None:
        """Text that can be read, but perhaps not as it is meant. In a claim it spoils no other; elsewhere it raises."""
        if position not in self._in_claim:
            raise self.source.error(position, cause)
        self._doubts.append(self.source.error(position, cause))

    @contextmanager
    def claim(self, start: int, end: int) -> Iterator[list[AuditError]]:
        """Collects the doubts on this stretch of the text."""
        self._in_claim, self._doubts = range(start, end), []
        try:
            yield self._doubts
        except AuditError as error:
            raise next(iter(self._doubts), error) from None
        finally:
            self._in_claim = range(0)

    def include(self, audit: Audit) -> None:
        """Start from the names of an audit that was read before."""
        groups: dict[Kind, tuple[str, ...]] = {
            "symbol": tuple(audit.symbols),
            "kernel": audit.kernels,
            "function": tuple(audit.functions),
            "state": audit.states,
            "definition": tuple(audit.definitions),
        }
        known = _scope_of(tuple(groups.items()))
        self.kinds, self.states, self.longest = known.kinds.copy(), known.states.copy(), known.longest
        self._by_key, self._by_loose_key = known._by_key.copy(), known._by_loose_key.copy()
        self.symbols |= audit.symbols
        if "sbml" in audit.examples:
            self.imported = set(audit.symbols)
        self.definitions |= audit.definitions
        self.functions |= {name for name, definition in audit.definitions.items() if definition.arguments}
        self.functions |= audit.functions.keys()
        self.unknown_functions |= audit.functions
        self.age = audit.age
        self.signed |= set(audit.signed)
        self.aged = {equation.state for equation in audit.equations if equation.boundary is not None}
        self.equilibria |= {key(name): name for name in audit.equilibria}
        self.has_infected = bool(audit.infected)
        self.has_dfe = self.has_infected or "DFE" in audit.equilibria

    def error(self, token: Token, cause: str) -> AuditError:
        return self.source.error(token.start, cause)

    def spend(self, amount: int, position: int) -> None:
        """Count what is written out for the user, such as the terms of a sum."""
        self._budget -= amount
        if self._budget < 0:
            raise self.source.error(position, f"written out, this is past the limit of {limits.MACRO_TOKENS:,} tokens")

    def add(self, name: str, kind: Kind) -> None:
        self.kinds[name] = kind
        self.longest = max(self.longest, len(name))
        for table, own in ((self._by_key, key(name)), (self._by_loose_key, loose_key(name))):
            table[own] = [*table.get(own, ()), name]  # a new list, as scopes share the old one
        if kind == "state":
            self.states.append(name)

    def forget(self, symbol: str) -> None:
        del self.kinds[symbol], self.symbols[symbol]
        for table, own in ((self._by_key, key(symbol)), (self._by_loose_key, loose_key(symbol))):
            table[own] = [name for name in table[own] if name != symbol]

    def declare(self, token: Token, kind: Kind) -> str:
        name = spelling(token.text)
        if (other := self.find(name, variants=False)) is not None:
            same = "" if other == name else f" (`{other}` is the same name)"
            hint = "; this row defines it, so take out one of the two" if token.latex and kind == "definition" else ""
            raise self.error(token, f"`{name}` is already declared as a {self.kinds[other]}{same}{hint}")
        self.add(name, kind)
        if token.latex and kind == "state":
            self.from_latex.setdefault(loose_key(name), []).append(name)
        return name

    def find(self, text: str, variants: bool = True) -> str | None:
        """The declared spelling of a name. An SBML file may hold both `k1` and `k_1`: then the exact one counts."""
        if text in self.kinds:
            return text
        names = self._by_key.get(key(text), ())
        if not names and variants and not text.isascii():
            names = self._by_key.get("var" + key(text), ())
        if not names and variants and self.from_latex and not text.endswith("0"):
            names = self.from_latex.get(loose_key(text), ())  # nobody spelled `I_h^A` in plain text yet
        return names[0] if len(names) == 1 else next((name for name in names if name == spelling(text)), None)

    def find_loosely(self, text: str) -> list[str]:
        """The declared names that a LaTeX spelling may stand for."""
        name = self.find(text)
        return [name] if name else self._by_loose_key.get(loose_key(text), [])

    def equilibrium_value(self, text: str) -> tuple[str, str] | None:
        """For `S_star` and `S_0`, the state and the equilibrium."""
        text = spelling(text)
        for suffix, equilibrium in (("_star", "EE"), ("_0", "DFE"), ("0", "DFE")):
            stem = text.removesuffix(suffix)
            if stem != text and key(text) != "R0" and not (suffix == "0" and stem[-1:].isdigit()):
                name = self.find(stem)
                if name is not None and self.kinds[name] == "state":
                    return name, equilibrium
        return None

    def definition(self, name: str, token: Token) -> Definition:
        if name not in self.definitions:
            if name not in self.unread:
                raise self.error(token, f"circular definition: `{name}` depends on itself")
            self.unread.pop(name)()
        return self.definitions[name]

    def mentions(self, name: str) -> frozenset[str]:
        """The symbols that a definition depends on."""
        if name not in self._mentions:
            found: set[str] = set()
            for node in walk(self.definitions[name].body):
                if isinstance(node, Symbol):
                    found.add(node.name)
                elif isinstance(node, Defined):
                    found |= self.mentions(node.name)
            self._mentions[name] = frozenset(found)
        return self._mentions[name]

    def splits(self, word: str, known: Callable[[str], bool]) -> list[list[str]]:
        """Up to two ways to read a word as known names run together."""
        ways: list[list[list[str]]] = [[[]]]
        for end in range(1, len(word) + 1):
            starts = (start for start in range(max(0, end - self.longest - 6), end) if ways[start])
            ways.append([[*way, word[i:end]] for i in starts if known(word[i:end]) for way in ways[i]][:2])
        return ways[-1]

    def is_evident_product(self, word: str, pieces: list[str]) -> bool:
        """Whether `SI`, `betaSI` or `βμ` can only be a product, where `muH` may be a name that was not declared."""
        if any(loose_key(word).lower() == other.lower() for other in self._by_loose_key):
            return False
        states = [self.kinds.get(self.find(piece) or "") == "state" for piece in pieces]
        return (
            all(states[1:])
            and sum(states) > 1
            or not word.isascii()
            and all(
                state or len(piece) == 1 or not piece.isascii() for piece, state in zip(pieces, states, strict=True)
            )
        )


@lru_cache(maxsize=8)
def _scope_of(groups: tuple[tuple[Kind, tuple[str, ...]], ...]) -> Scope:
    """A certificate has many short formulas, and a large model many names."""
    scope = Scope(Source("", ""))
    for kind, names in groups:
        for name in names:
            scope.add(name, kind)
    return scope
