"""A draft with all its guesses made, and the audit that `init` writes for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from lyapunov.analysis import generations, outbreaks
from lyapunov.analysis.context import Context
from lyapunov.analysis.writing import standalone, write_model
from lyapunov.drafts import guesses
from lyapunov.drafts.draft import Draft, Guess
from lyapunov.errors import AuditError, Undecided
from lyapunov.executors import Executor, Failure, open_executor
from lyapunov.language import parse
from lyapunov.language.syntax import Audit
from lyapunov.search.inequalities.prover import OutOfTime

STAGE_SECONDS = 10.0


def complete(draft: Draft, executor: Executor) -> Draft:
    """Each stage runs in a worker, under a time limit. One that fails leaves the draft as it was."""
    draft = replace(draft, audit=standalone(replace(draft.audit, claims=())))
    for stage in (_by_shape, *outbreaks.STAGES):
        (outcome,) = executor.run(_guess, [(stage, draft)], STAGE_SECONDS + 1)
        if isinstance(outcome, Failure):
            note = f"Some guesses were not made: {outcome.reason}."
            return replace(draft, audit=replace(draft.audit, notes=(*draft.audit.notes, note)))
        draft = outcome
    return draft


def _by_shape(draft: Draft, seconds: float) -> Draft:
    for stage in guesses.STAGES:
        draft = stage(draft)
    return draft


def _guess(item: tuple[Callable[[Draft, float], Draft], Draft]) -> Draft:
    stage, draft = item
    with suppress(Undecided, OutOfTime, AuditError):  # the analysis meets the same cause, and reports it
        return stage(draft, STAGE_SECONDS)
    return draft


def read_back(text: str, source: Audit) -> Audit:
    try:
        return replace(parse(text, source.file), notes=source.notes)
    except AuditError as error:
        raise AuditError(f"the model cannot be written as an audit: {error.cause}", source.file) from None


def write_start(draft: Draft) -> tuple[str, Audit, tuple[Guess, ...]]:
    """The text of the audit, that text read, and the guesses in it."""
    with open_executor(1) as executor:
        draft = complete(draft, executor)
        model = write_model(draft.audit, draft.guesses)
        audit = read_back(model, draft.audit)
        (found,) = executor.run(_threshold, [audit], STAGE_SECONDS + 1)
    formula, neutral = (None, False) if isinstance(found, Failure) else found
    text = "\n".join([model, *_usual_claims(audit, formula, neutral)]) + "\n"
    return text, read_back(text, draft.audit), draft.guesses


def _threshold(audit: Audit) -> tuple[str, bool]:
    """The claim that gives R0, if it has a formula, and whether DFE is one of a continuum. Raises if there is no R0."""
    return generations.closed_form(Context(audit, STAGE_SECONDS, threshold=True)), outbreaks.on_continuum(
        audit, STAGE_SECONDS
    )


def _usual_claims(audit: Audit, formula: str | None, neutral: bool) -> Iterator[str]:
    sizes = [f"abs({x})" if x in audit.signed else x for x in audit.states]
    aged = {own.state for own in audit.equations if own.boundary is not None}
    sizes = [f"int({x}(t, {audit.age}), {audit.age}, 0, inf)" if x in aged else x for x in sizes]
    yield "# The usual claims, which need not hold here. Put the paper's own formulas and theorems beside them."
    yield 'claim "well posed": well_posed'
    yield f'claim "bounded": bounded({", ".join(sizes)})'
    if formula is None:
        if audit.infected:
            yield "# No R0 was derived; `lyapunov analyze` says why."
        yield 'claim "one equilibrium": count(EE) = 1'
        yield 'claim "it is stable": stable(EE)'
        return
    if formula:
        yield f'claim "R0": {formula}'
    yield 'claim "DFE is unstable" given R0 > 1: unstable(DFE)'
    if neutral:
        yield "# DFE is one of a continuum of equilibria, so it cannot attract all the states near it."
        yield 'claim "no EE": count(EE) = 0'
        yield f'claim "the outbreak ends": {", ".join(f"limit({x}) = 0" for x in audit.infected)}'
        return
    yield 'claim "DFE is stable" given R0 < 1: stable(DFE)'
    yield 'claim "DFE is globally stable" given R0 < 1: globally_stable(DFE)'
    yield 'claim "one EE" given R0 > 1: count(EE) = 1'
    yield 'claim "EE is stable" given R0 > 1: stable(EE)'
    yield 'claim "EE is globally stable" given R0 > 1: globally_stable(EE)'
