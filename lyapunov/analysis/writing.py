"""A model, and then its analysis, as the text of an audit that stands alone."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count

from lyapunov.analysis.plan import Analysis, Let, Remark
from lyapunov.drafts.draft import Guess, definition_text, renamed
from lyapunov.language import to_text, walk
from lyapunov.language.names import key
from lyapunov.language.syntax import Assertion, Audit, Defined, Example, Function, Kernel, Node, Symbol
from lyapunov.report.text import printable

STATED_R0 = "R0_stated"
_NEEDED = frozenset(
    {"t", "at", "count", "det", "diff", "inverse", "trace", "max", "ln", "inf"}
)  # by the derived claims


def declared(audit: Audit) -> set[str]:
    return {key(name) for name in audit.names}


def fresh(audit: Audit, *wishes: str) -> str:
    """The first of the names that the audit does not declare; failing that, the last with a suffix."""
    taken = declared(audit)
    names = chain(wishes, (wishes[-1] + "_" + "x" * k for k in count(1)))
    return next(name for name in names if key(name) not in taken)


def standalone(audit: Audit) -> Audit:
    """The model under names that an audit can hold, with a note on each that changed.

    A name `R0` of its own would hide the derived one, and SBML tells `k1` from `k_1`.
    """
    audit, seen = _without_unused(audit), set()
    for name in sorted(audit.names, key=lambda own: own != key(own)):
        if key(name) == "R0":
            new = fresh(audit, STATED_R0)
            note = f"The model's own {name} is written {new} here; R0 is the derived reproduction number."
        elif key(name) in seen or name in _NEEDED and name not in (*audit.kernels, *audit.functions):
            new = fresh(audit, f"{name}b")
            meaning = key(name) if key(name) in seen else "a word of its own"
            note = f"{name} is written {new} here, as an audit reads {name} as {meaning}."
        else:
            seen.add(key(name))
            continue
        audit = replace(renamed(audit, {name: new}), notes=(*audit.notes, note))
    return audit


def write_model(audit: Audit, guesses: Sequence[Guess] = ()) -> str:
    """The model and its examples, without its claims or the names that only they use.

    Each guess is a comment above the statement that it made.
    """
    audit = standalone(audit)
    lines = [*_statements(audit), *["let g(x) = x - 1 - ln(x)"] * ("g" not in declared(audit))]
    prose = (("title", audit.title), ("source", audit.source))
    head = [f"{word} {printable(value)}" for word, value in prose if value.strip()]
    head += [line for note in audit.notes for line in _comment(note)]
    above: dict[int, list[str]] = {}
    for guess in guesses:
        made = [line for line in guess.lines if not line.startswith("parameters")] or guess.lines
        start = re.match(r"let \w+\b|equilibrium \w+:|\w+ ", made[0]) if made else None
        place = next((k for k, line in enumerate(lines) if start and line.startswith(start[0])), -1)
        above.setdefault(place, []).extend(_comment(f"Guess: {guess.text}"))
    body = [part for k, line in enumerate(lines) for part in (*above.get(k, ()), line)]
    return "\n".join([*head, *above.get(-1, ()), *body]) + "\n"


def _without_unused(audit: Audit) -> Audit:
    roots: list[Node | Assertion] = [
        *audit.model_trees,
        *(Defined(name) for name, own in audit.definitions.items() if key(name) == "R0" and not own.arguments),
    ]
    used = {audit.age, *audit.states}
    while roots:
        nodes = (node for root in roots for node in walk(root, audit))
        new = {node.name for node in nodes if isinstance(node, Symbol | Kernel | Function | Defined)} | used
        examples = audit.examples.values() if new != used else ()
        roots, used = [node for own in examples for node in _nodes(_restricted(own, new))], new
    return replace(
        audit,
        symbols={name: domain for name, domain in audit.symbols.items() if name in used},
        kernels=tuple(name for name in audit.kernels if name in used),
        functions={name: own for name, own in audit.functions.items() if name in used},
        definitions={name: own for name, own in audit.definitions.items() if name in used},
        examples={name: _restricted(own, used) for name, own in audit.examples.items()},
    )


def _restricted(example: Example, names: set[str | None]) -> Example:
    return replace(
        example,
        values={name: value for name, value in example.values.items() if name in names},
        kernels={name: kernel for name, kernel in example.kernels.items() if name in names},
        functions={name: own for name, own in example.functions.items() if name in names},
    )


def _nodes(example: Example) -> list[Node]:
    bodies = (own.body for own in (example.kernels | example.functions).values())
    return [*example.values.values(), *bodies, *example.histories.values()]


def _statements(audit: Audit) -> Iterator[str]:
    age = audit.age
    aged = {equation.state for equation in audit.equations if equation.boundary is not None}
    for domain in ("positive", "nonnegative", "real", "complex"):
        names = [name for name, own in audit.symbols.items() if own == domain] + [*audit.signed] * (domain == "real")
        yield from _listing("parameters" if domain == "positive" else domain, names)
    yield from _listing("kernels", list(audit.kernels))
    yield from _listing("functions", [f"{name}({', '.join(own)})" for name, own in audit.functions.items()])
    if "complex" not in audit.symbols.values():
        yield f"complex {fresh(audit, 'z', 'zeta', 'zz')}"
    yield from _listing("assume", [*map(to_text, audit.assumptions), *map(to_text, audit.universals)])
    yield ""
    for name, own in audit.definitions.items():
        yield definition_text(name, own)
    for equation in audit.equations:
        state, rate = equation.state, to_text(equation.rate)
        if equation.boundary is None:
            yield f"{state}' = {rate}"
        else:
            yield f"diff({state}(t, {age}), t) + diff({state}(t, {age}), {age}) = {rate}"
            yield f"{state}(t, 0) = {to_text(equation.boundary)}"
    yield from _listing("infected", list(audit.infected))
    yield from _listing("infections", [f"{name}: {to_text(own)}" for name, own in (audit.infections or {}).items()])
    yield from _listing("region", list(map(to_text, audit.region)))
    for name, components in audit.equilibria.items():
        yield from _listing(f"equilibrium {name}:", [f"{own} = {to_text(value)}" for own, value in components.items()])
    for name, example in audit.examples.items():
        parts = [f"{own} = {to_text(value)}" for own, value in example.values.items()]
        for head, use in (example.kernels | example.functions).items():
            parts.append(f"{head}({', '.join(use.arguments)}) = {to_text(use.body)}")
        for state, history in example.histories.items():
            parts.append(f"{state}(t{f', {age}' * (state in aged)}) = {to_text(history)}")
        yield from _listing(f"example {name}:", parts)


def _listing(keyword: str, parts: list[str]) -> Iterator[str]:
    line = keyword
    for k, part in enumerate(parts):
        if k and len(line) + len(part) > 116:
            yield line
            line = "   "
        line += f" {part}" + "," * (k < len(parts) - 1)
    if parts:
        yield line


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 120, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)


def write_audit(analysis: Analysis) -> str:
    """The model with the claims that were proved. The others, and the remarks, are comments."""
    lines = [analysis.model.rstrip()]
    for section, entries in analysis.sections():
        lines += ["", f"# ---- {section}"]
        for entry in entries:
            if isinstance(entry, Let):
                lines += [*_comment(entry.meaning), entry.text]
            elif isinstance(entry, Remark):
                lines += [*_comment(entry.text), *(f"#     {printable(line)}" for line in entry.lines)]
            elif entry.result.verdict == "proved":
                function = entry.result.lyapunov_function
                lines += [*_comment(f"Lyapunov function: {function}" if function else ""), entry.conjecture.text]
            else:
                lines += _comment(f"{entry.result.verdict}: {entry.conjecture.text}")
    return "\n".join(lines) + "\n"
