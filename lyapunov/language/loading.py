"""The ways in: a file, a text, or more text for an audit that is already read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from lyapunov.errors import AuditError
from lyapunov.language import limits
from lyapunov.language.calls import Parser
from lyapunov.language.reader import Reader, is_ordinary
from lyapunov.language.scope import Scope
from lyapunov.language.source import Source, decode, read_bytes
from lyapunov.language.syntax import Audit, Claim, Node
from lyapunov.language.tokens import Token, split_statements


def load(path: str | os.PathLike[str], frozen: bool = False) -> Audit:
    """Read an audit file, or an SBML file (`.xml`, `.sbml`) as an audit with no claims.

    `frozen` holds the events and the time of such an SBML file at t = 0. Raises only AuditError.
    """
    file = os.fspath(path)
    if file.lower().endswith((".xml", ".sbml")):
        from lyapunov.language.sbml import import_model

        return import_model(file, frozen)
    return parse(decode(read_bytes(file, limits.AUDIT_BYTES), file), file)


def parse(text: str, file: str = "<audit>") -> Audit:
    """Read the text of an audit. `file` names it in errors, and `model` paths are relative to it.

    >>> parse("parameters mu\\nS' = 1 - mu*S").states
    ('S',)
    """
    with _reading(text, file) as reader:
        try:
            return reader.read()
        except AuditError as error:
            from lyapunov.language.refusals import refusal

            raise refusal(reader.source) or error from None


def parse_expression(text: str, audit: Audit, bound: Iterable[str] = ()) -> Node:
    """Read one expression over the names of an audit. The names in `bound` are read as Bound."""
    names = tuple(bound)
    try:
        return _expression(text, audit, names, settled=False)
    except AuditError:  # perhaps only a chain of definitions that is too long to follow on demand
        return _expression(text, audit, names, settled=True)


def _expression(text: str, audit: Audit, bound: tuple[str, ...], settled: bool) -> Node:
    with _reading(text, "<expression>") as reader:
        parser = Parser(reader.scope, reader.plain(_continue(reader, audit, settled), bound), 0, bound)
        node = parser.expression()
        parser.expect("end", "an operator or the end of the expression")
        reader.inspector.facts(node, 0, bound)
        return node


def parse_claim(text: str, audit: Audit) -> Claim:
    """Read one whole `claim "label" ...: ...` statement over the names and examples of an audit."""
    with _reading(text, "<claim>") as reader:
        tokens = _continue(reader, audit)
        if not tokens or tokens[0].text != "claim":
            raise reader.source.error(0, 'a claim is written `claim "label": ...`')
        return reader.claim(tokens, audit)


def _continue(reader: Reader, audit: Audit, settled: bool = True) -> list[Token]:
    reader.scope.include(audit)
    tokens = next(iter(split_statements(reader.source, single=True)), [])
    if any(token.kind == "math" for token in tokens):
        reader.latex.learn_macros_of(audit)
    reader.inspector.ordinary = "jacobian" not in reader.source.text or is_ordinary(audit)  # nothing else asks
    if settled:
        reader.settle_definitions()
    return tokens


@contextmanager
def _reading(text: str, file: str) -> Iterator[Reader]:
    if len(text) > limits.AUDIT_BYTES:
        raise AuditError(f"the text is longer than the limit of {limits.AUDIT_BYTES:,} characters", file)
    reader = Reader(Scope(Source(text, file)))
    try:
        yield reader
    except RecursionError:
        raise reader.source.error(reader.position, "this statement is nested deeper than the limit") from None
