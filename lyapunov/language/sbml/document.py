"""An SBML file to a libsbml document that is safe to walk and has lost nothing that bears on the dynamics."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

from lyapunov.errors import AuditError
from lyapunov.language import limits
from lyapunov.language.source import decode, read_bytes

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")
_DRAWING = {"layout", "render", "groups"}
_ABOUT_DRAWING = re.compile(r"[Pp]ackage '?(layout|render|groups)")
# libsbml's faults of metadata, annotations, notes and units, none of which enters an equation.
_HARMLESS = (range(10307, 10310), range(10311, 10312), range(10401, 10600), range(10701, 10900), range(20401, 20500))


def read_document(path: str) -> Any:
    text = _text(path)
    _screen(text, path)
    try:
        import libsbml
    except ImportError:
        raise AuditError('reading SBML needs python-libsbml: pip install "lyapunov-audit[sbml]"', path) from None
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for index in range(document.getNumErrors()):
        fault = document.getError(index)
        harmless = any(fault.getErrorId() in numbers for numbers in _HARMLESS) or fault.getPackage() in _DRAWING
        harmless = harmless or bool(_ABOUT_DRAWING.search(fault.getMessage()))
        if fault.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not harmless:
            detail = " ".join(fault.getMessage().strip().splitlines()[-1].split())[:300]
            cause = f"not valid SBML: {fault.getShortMessage()}. {detail}"
            raise AuditError(cause, path, max(1, fault.getLine()), max(1, fault.getColumn()))
    if document.getModel() is None:
        raise AuditError("this SBML file holds no model", path)
    return document


def _text(path: str) -> str:
    """The decoded file without its XML declaration, with its line numbers kept."""
    data = read_bytes(path, limits.SBML_BYTES)
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!(?i:utf))([A-Za-z][\w.-]*)[\"']", data)
    try:
        text = data.decode(declared[1].decode()) if declared else decode(data, path)
    except (LookupError, ValueError):
        raise AuditError("the file is not in the encoding that it declares; save it as UTF-8", path) from None
    if not text.strip():
        raise AuditError("the file is empty", path)
    if match := _DECLARATION.match(text):
        text = "\n" * match[0].count("\n") + text[match.end() :]
    return text


def _screen(text: str, path: str) -> None:
    """Refuse entities, deep nesting and packages before native code reads the file."""
    parser = expat.ParserCreate(namespace_separator=" ")
    # For each open element: how many children it has so far, and the depth of the deepest.
    stack: list[list[int]] = [[0, 0]]
    in_annotation = 0

    def refuse(cause: str) -> AuditError:
        return AuditError(cause, path, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal in_annotation
        space, _, tag = name.rpartition(" ")
        if len(stack) == 1 and not (tag == "sbml" and _CORE.fullmatch(space)):
            raise refuse(
                f"this is not SBML: it starts with <{tag[:40]}>" if tag != "sbml" else "the SBML namespace is missing"
            )
        in_annotation += bool(in_annotation) or tag in ("annotation", "notes")
        for qualified in () if in_annotation else (name, *attributes):
            package = _PACKAGE.match(qualified)
            if package and package[1] not in _DRAWING and not qualified.endswith(" required"):
                raise refuse(f"the SBML package `{package[1]}` is not supported; export a flat model of core SBML")
        stack.append([0, 0])
        if len(stack) > limits.DEPTH:
            raise refuse(f"elements are nested deeper than the limit of {limits.DEPTH}")

    def end(name: str) -> None:
        nonlocal in_annotation
        in_annotation = max(0, in_annotation - 1)
        count, below = stack.pop()
        depth = below + (count if name.endswith(" apply") else 0)  # libsbml nests a long sum, term by term
        if depth > limits.SBML_TERMS:
            raise refuse(f"this formula has more terms than the limit of {limits.SBML_TERMS}")
        stack[-1] = [stack[-1][0] + 1, max(stack[-1][1], depth)]

    def doctype(*_: object) -> None:
        raise refuse("a DOCTYPE, with its entities, is not read in an SBML file")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    try:
        parser.Parse(text, True)
    except UnicodeError:
        raise AuditError("the file holds characters that are not text", path) from None
    except expat.ExpatError as error:
        cause = f"not well-formed XML: {expat.errors.messages[error.code]}"
        raise AuditError(cause, path, error.lineno, error.offset + 1) from None
