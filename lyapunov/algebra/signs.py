"""Signs that need no hypotheses: read from coefficients and factors, or from a ball where no symbol is left.

A sign holds wherever the formula has a value: 1/x counts as positive for x >= 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from flint import fmpq

from lyapunov.algebra import balls
from lyapunov.algebra.polynomials import Monomial, Range
from lyapunov.algebra.rational import Rat


class Sign(Enum):
    """The set of signs that a real value may have."""

    POSITIVE = frozenset({1})
    NONNEGATIVE = frozenset({0, 1})
    ZERO = frozenset({0})
    NONPOSITIVE = frozenset({-1, 0})
    NEGATIVE = frozenset({-1})
    NONZERO = frozenset({-1, 1})
    UNKNOWN = frozenset({-1, 0, 1})

    def __mul__(self, other: Sign) -> Sign:
        return Sign(frozenset(a * b for a in self.value for b in other.value))

    def __neg__(self) -> Sign:
        return self * Sign.NEGATIVE

    def __le__(self, other: Sign) -> bool:
        """Whether this sign implies the other."""
        return self.value <= other.value

    def __invert__(self) -> Sign:
        return Sign(Sign.UNKNOWN.value - self.value)


@dataclass(frozen=True)
class Fact:
    """The statement that a formula has a value, and that the value has this sign."""

    value: Rat
    sign: Sign

    def __invert__(self) -> Fact:
        return Fact(self.value, ~self.sign)

    def map(self, function: Callable[[Rat], Rat]) -> Fact:
        return Fact(function(self.value), self.sign)

    def closure(self) -> Fact:
        return Fact(self.value, Sign(self.sign.value | {0}))


SIGN_OF_RANGE = {
    Range.POSITIVE: Sign.POSITIVE,
    Range.NONNEGATIVE: Sign.NONNEGATIVE,
    Range.REAL: Sign.UNKNOWN,
    Range.COMPLEX: Sign.UNKNOWN,
}


def evident_sign(value: Rat) -> Sign:
    """The sign that the coefficients and the ranges of the atoms show, term by term."""
    sign = _sign_of_sum(value.num.items())
    for factor, power in value.den:
        own = _sign_of_sum(factor)
        if own is Sign.UNKNOWN and not Rat(dict(factor)).is_real:
            return own
        sign *= _powered(own, -power)
    return sign


def sign_of(value: Rat) -> Sign:
    """The evident sign, improved by factoring and by enclosing the factors that hold no symbol."""
    sign = evident_sign(value)
    if len(sign.value) == 1 or not value.is_real:
        return sign
    if not value.free:
        return _meet(sign, _constant_sign(value))
    if sign is not Sign.UNKNOWN and all(atom.free for atom in value.atoms):
        return sign
    number, factors = value.factors()
    found = Sign.POSITIVE if number > 0 else Sign.NEGATIVE
    for factor, power in factors:
        own = evident_sign(factor)
        if len(own.value) > 1 and not factor.free:
            own = _meet(own, _constant_sign(factor))
        elif len(own.value) > 1 and not all(atom.free for atom in factor.atoms):
            own = _meet(own, _sign_by_constant_coefficients(factor))
        found *= _powered(own, power)
    return _meet(sign, found)


def range_of(sign: Sign) -> Range:
    return Range.POSITIVE if sign is Sign.POSITIVE else Range.NONNEGATIVE if sign <= Sign.NONNEGATIVE else Range.REAL


def _meet(a: Sign, b: Sign) -> Sign:
    return Sign(a.value & b.value) if a.value & b.value else Sign.UNKNOWN


def _powered(sign: Sign, power: int) -> Sign:
    values = frozenset(s ** abs(power) for s in sign.value if s or power > 0)
    return Sign(values) if values else Sign.UNKNOWN


def _constant_sign(value: Rat) -> Sign:
    return {1: Sign.POSITIVE, -1: Sign.NEGATIVE, None: Sign.UNKNOWN}[balls.strict_sign(value)]


def _sign_by_constant_coefficients(value: Rat) -> Sign:
    terms = []
    for monomial, coefficient in value.collect(lambda atom: bool(atom.free)).items():
        sign = balls.strict_sign(coefficient)
        if sign is None:
            return Sign.UNKNOWN
        terms.append((monomial, fmpq(sign)))
    return _sign_of_sum(terms)


def _sign_of_sum(terms: Iterable[tuple[Monomial, fmpq]]) -> Sign:
    direction, strict = 0, False
    for monomial, coefficient in terms:
        own = 1 if coefficient > 0 else -1
        if direction and own != direction:
            return Sign.UNKNOWN
        direction, positive = own, True
        for atom, power in monomial:
            if atom.range:
                if atom.range == Range.COMPLEX or (atom.range == Range.REAL and power % 2):
                    return Sign.UNKNOWN
                positive = positive and power < 0
        strict = strict or positive
    if not direction:
        return Sign.ZERO
    if direction > 0:
        return Sign.POSITIVE if strict else Sign.NONNEGATIVE
    return Sign.NEGATIVE if strict else Sign.NONPOSITIVE
