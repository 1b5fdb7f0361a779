"""What is known of the functions that atoms stand for, as facts for the polynomial prover."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import isqrt
from typing import TYPE_CHECKING

from flint import ctx, fmpq

from lyapunov.algebra import atoms, balls, functions
from lyapunov.algebra.calculus import opened
from lyapunov.algebra.integral_signs import integral_sign
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import Rat, of_atom, product, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign, sign_of
from lyapunov.errors import Undecided

if TYPE_CHECKING:
    from lyapunov.kernel.setting import Setting


def about(atom: Atom, setting: Setting) -> Iterator[Fact]:
    whole = of_atom(atom)
    if atom.range == Range.COMPLEX or atom.kind == "symbol":
        return
    if not atom.free:
        yield from _enclosure(whole)
        return
    inner = atom.args[0]
    match atom.kind:
        case "exp":
            yield Fact(whole - 1, setting.inner().sign(inner) if not setting.depth else sign_of(inner))
            if setting.thorough and not any(own.kind == "ln" for own in inner.atoms):
                yield Fact(whole - 1 - inner, _tangent(inner))
                yield Fact(1 - whole * (1 - inner), _tangent(inner))
        case "sqrt":
            yield Fact(inner, Sign.NONNEGATIVE)
            yield Fact(whole**2 - inner, Sign.ZERO)
        case "max":
            yield from (Fact(whole - argument, Sign.NONNEGATIVE) for argument in atom.args)
        case "radius" if all(evident_sign(entry) <= Sign.NONNEGATIVE for entry in atom.args):
            diagonal = atom.args[:: isqrt(len(atom.args)) + 1]
            yield from (Fact(whole - entry, Sign.NONNEGATIVE) for entry in diagonal)
        case "step":
            yield Fact(1 - whole, Sign.NONNEGATIVE)
        case "cos" | "sin":
            yield from (Fact(1 + whole * side, Sign.NONNEGATIVE) for side in (1, -1))
            if setting.thorough:
                yield Fact(1 - functions.cos(inner) ** 2 - functions.sin(inner) ** 2, Sign.ZERO)
        case "reciprocal":
            yield Fact(whole * inner - 1, Sign.ZERO)
        case "integral" if atom.range != Range.POSITIVE and not setting.depth:
            yield Fact(whole, setting.sign_of_integral(lambda variable: opened(atom, variable)[0], *atom.args[1:]))


def _tangent(gap: Rat) -> Sign:
    return Sign.POSITIVE if evident_sign(gap) <= Sign.NONZERO else Sign.NONNEGATIVE


def _enclosure(value: Rat) -> Iterator[Fact]:
    try:
        with ctx.workprec(128):
            low, high = balls.bounds(balls.enclose(value).real)
    except Undecided:
        return
    size = max(abs(low), abs(high))
    scale = fmpq(2) ** (24 - size.p.bit_length() + size.q.bit_length())  # bounds of 24 bits keep the proofs short
    yield Fact(value - ((low * scale).floor() - 1) / scale, Sign.POSITIVE)
    yield Fact(((high * scale).ceil() + 1) / scale - value, Sign.POSITIVE)


def between(found: list[Atom]) -> Iterator[Fact]:
    """Order between two integrals over one range, or two exponentials, where that of their insides is plain."""
    real = [atom for atom in found if atom.kind in ("integral", "exp") and atom.range != Range.COMPLEX and atom.free]
    for a, b in combinations(real, 2):
        if a.kind == b.kind and a.args[1:] == b.args[1:]:
            yield Fact(of_atom(a) - of_atom(b), _order(a, b))


@lru_cache(maxsize=4096)
def _order(a: Atom, b: Atom) -> Sign:
    if a.kind == "exp":
        return evident_sign(a.args[0] - b.args[0])
    variable = atoms.symbol("_inside", Range.POSITIVE if a.detail.range <= Range.NONNEGATIVE else Range.REAL)
    body, _, low, high = opened(a, variable)
    return integral_sign(body - opened(b, variable)[0], variable, low, high, sign_of)


def logarithms(value: Rat) -> Iterator[Fact]:
    """1 - 1/Q <= ln Q <= Q - 1, for each Q whose logarithm the formula holds with a coefficient of its own."""
    groups: dict[Rat, list[tuple[Atom, fmpq]]] = {}
    for monomial, coefficient in value.numerator.collect(lambda atom: atom.kind == "ln").items():
        if len(monomial) == 1 and monomial[0][1] == 1:
            lead = coefficient.num[min(coefficient.num)]
            groups.setdefault(coefficient / lead, []).append((monomial[0][0], lead))
    for members in groups.values():
        unit = members[0][1]
        for _, weight in members:
            unit = unit.gcd(weight)
        if all(abs(weight / unit) <= 8 for _, weight in members):
            Q = product(functions.absolute(atom.args[0]) ** int((weight / unit).p) for atom, weight in members)
            logarithm = total(of_atom(atom) * (weight / unit) for atom, weight in members)
            yield Fact(Q - 1 - logarithm, Sign.NONNEGATIVE)
            yield Fact(logarithm - 1 + 1 / Q, Sign.NONNEGATIVE)
