"""Proposes how to place the characteristic roots."""

from __future__ import annotations

from collections.abc import Iterator

from lyapunov.algebra import matrices
from lyapunov.algebra.rational import ZERO, Rat
from lyapunov.algebra.signs import Sign
from lyapunov.dynamics.linearisation import Z
from lyapunov.errors import Undecided
from lyapunov.kernel import domains, spectra
from lyapunov.kernel.case import Goal
from lyapunov.kernel.data import Data
from lyapunov.kernel.polynomial_roots import coefficients
from lyapunov.kernel.setting import Setting
from lyapunov.kernel.spectra import Block
from lyapunov.language import syntax, walk
from lyapunov.search.attempts import complain, first_accepted
from lyapunov.search.functionals import Finder

LARGEST_HURWITZ = 4  # states in a block with symbols


def speaks_of_R0(goal: Goal) -> bool:
    return any(syntax.Apply("R0") in walk(relation, goal.case.audit) for relation in goal.case.premises)


def _is_concrete(block: Block) -> bool:
    return all(entry.free <= {Z} for row in block.matrix for entry in row)


def _stable_methods(block: Block) -> Iterator[Data]:
    polynomial = all(coefficients(entry) or not entry for row in block.matrix for entry in row)
    infected = block.point.name == "DFE" and set(block.states) <= set(block.goal.case.audit.infected)
    if infected and speaks_of_R0(block.goal):
        yield {"method": "R0"}
    if polynomial and (len(block.states) <= 2 or _is_concrete(block)):
        yield {"method": "hurwitz"}
    if _is_concrete(block):
        yield {"method": "roots"}
    if len(block.states) <= 8 and (len(block.states) == 1 or block.is_cooperative):
        yield {"method": "dominance"}
    if polynomial and len(block.states) > 2 and _has_small_factors(block):
        yield {"method": "hurwitz"}
    elif not polynomial and len(block.states) <= 3:
        yield from ({"method": "modulus", "shares": list(map(block.goal.model.printer, own))} for own in _shares(block))
        yield {"method": "crossings"}


def _has_small_factors(block: Block) -> bool:
    if len(block.states) <= LARGEST_HURWITZ or len(block.states) > 6 or not block.point.balances:
        return len(block.states) <= LARGEST_HURWITZ
    return all(len(coefficients(factor) or ()) <= LARGEST_HURWITZ + 1 for factor, _ in block.determinant.factors()[1])


def _shares(block: Block) -> Iterator[list[Rat]]:
    parts = block.determinant.collect(lambda atom: Z in atom.free and atom != Z)
    P = parts.pop((), ZERO)
    if len(parts) == 1:
        yield [P**0]
    elif P and all(map(coefficients, parts.values())):
        sizes = [spectra.at_zero(m) * block.modulus((coefficients(Q) or [ZERO])[0]) for m, Q in parts.items()]
        for factor, _ in P.factors()[1]:
            if (line := factor.linear(Z)) and line[1]:
                yield [size * line[0] / line[1] for size in sizes]


def stable_block(block: Block) -> Data | None:
    return first_accepted(
        block.goal, _stable_methods(block), lambda data: spectra.check_block(spectra.STABLE, block, data)
    )


def left_proofs(goal: Goal, name: str, setting: Setting) -> Iterator[Data]:
    """Candidates for: every root has a negative real part."""
    blocks = spectra.blocks_at(goal, name, setting)
    absent = set(spectra.vanishing(goal.model.equilibrium(name), setting))
    methods = []
    for block in blocks:
        methods.append(stable_block(block) or {"method": "functional"})
        if methods[-1]["method"] == "functional" and (absent & set(block.states) or _is_concrete(block)):
            return
    if {"method": "functional"} not in methods:
        yield {"blocks": methods}
        return
    finder = Finder(goal, name, setting, domains.open_domain(goal.model, setting))
    for certificate in finder.found(ceilings=False):
        yield {"blocks": methods, "functional": {key: certificate[key] for key in ("value", "rate")}}


def right_proofs(goal: Goal, name: str, setting: Setting) -> Iterator[Data]:
    """Candidates for: some root has a positive real part. Those that let absent states invade come first."""
    if name == "DFE" and speaks_of_R0(goal):
        yield {"method": "R0"}
    absent = set(spectra.vanishing(goal.model.equilibrium(name), setting))
    blocks = sorted(
        enumerate(spectra.blocks_at(goal, name, setting)), key=lambda item: absent.isdisjoint(item[1].states)
    )
    for method in spectra.UNSTABLE:
        for index, block in blocks:
            if _is_concrete(block) or (
                method != "roots" and len(block.states) <= (LARGEST_HURWITZ if method == "hurwitz" else 8)
            ):
                yield {"method": method, "block": index}
    if name == "DFE" and goal.case.audit.infected and not speaks_of_R0(goal):
        yield {"method": "R0"}


def unstable_proofs(goal: Goal, name: str, setting: Setting) -> Iterator[Data]:
    for data in right_proofs(goal, name, setting):
        yield from (data, data | {"orthant": True}) if goal.model.region else (data,)


def abscissa_proofs(goal: Goal, name: str, setting: Setting, wanted: Sign) -> Iterator[Data]:
    """Candidates for the sign of the abscissa, or else for its value."""
    try:
        if Sign.NEGATIVE <= wanted:
            yield from (data | {"side": "left"} for data in left_proofs(goal, name, setting))
    except Undecided as error:
        complain(goal, str(error))
    if Sign.POSITIVE <= wanted:
        yield from (data | {"side": "right"} for data in right_proofs(goal, name, setting))
    if Sign.ZERO <= wanted:
        yield from ({"side": "not left", "block": k} for k in range(len(spectra.blocks_at(goal, name, setting))))
    if goal.model.is_ode:
        yield {"side": "explicit"}


def threshold_proofs(goal: Goal, name: str, setting: Setting) -> Iterator[Data]:
    """Candidates for stability, or its lack, where R0 = 1."""
    blocks = spectra.blocks_at(goal, name, setting) if name == "DFE" and len(goal.model.states) <= 10 else []
    if any(not setting.reduce(matrices.determinant(block.static)) for block in blocks):
        yield from direction_proofs(goal, setting)


def direction_proofs(goal: Goal, setting: Setting) -> Iterator[Data]:
    """Candidates for the block that loses stability at R0 = 1, with the proofs that the others keep it."""
    blocks = spectra.blocks_at(goal, "DFE", setting)
    for index, block in enumerate(blocks):
        if set(block.states) <= set(goal.case.audit.infected):
            methods = [{} if other is block else stable_block(other) for other in blocks]
            if None not in methods:
                yield {"critical": index, "blocks": methods}
