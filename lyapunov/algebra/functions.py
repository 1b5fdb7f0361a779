"""Elementary functions of formulas, in normal form. Each is right wherever its argument is in its domain."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq, fmpz

from lyapunov.algebra.atoms import IMAGINARY, PI
from lyapunov.algebra.polynomials import Range
from lyapunov.algebra.rational import ONE, ZERO, Rat, Undefined, make_atom, of_atom, of_monomial, product, rat, total
from lyapunov.algebra.signs import Sign, evident_sign, range_of, sign_of
from lyapunov.errors import Undecided

SMALL_MULTIPLE = 6  # exp(n*x) is written exp(x)^n up to this n; beyond it degrees would grow out of hand


def _apply(kind: str, range_: Range, *args: Rat) -> Rat:
    return of_atom(make_atom(kind, "", args, range_))


def _real(value: Rat, function: str) -> None:
    if not value.is_real:
        raise Undecided(f"{function} of a complex value is not supported")


def _leads_negative(value: Rat) -> bool:
    return value.num[min(value.num)] < 0


def exp(value: Rat) -> Rat:
    if IMAGINARY in value.atoms and (parts := reduce_imaginary(value).linear(IMAGINARY)) and parts[0].is_real:
        return exp(parts[1]) * (cos(parts[0]) + of_atom(IMAGINARY) * sin(parts[0]))
    if value.den:
        return _exp_atom(-value).inverse() if _leads_negative(value) else _exp_atom(value)
    result = ONE
    for monomial, coefficient in value.num.items():
        base = of_monomial(monomial)
        if base.atom is not None and base.atom.kind == "ln" and coefficient.q <= 2 and abs(coefficient) <= 100:
            inner = absolute(base.atom.args[0])
            result *= (inner if coefficient.q == 1 else sqrt(inner)) ** int(coefficient.p)
        elif coefficient.q == 1 and abs(coefficient) <= SMALL_MULTIPLE:
            result *= _exp_atom(base) ** int(coefficient.p)
        else:
            result *= _exp_atom(base * abs(coefficient)) ** (1 if coefficient > 0 else -1)
    return result


def _exp_atom(value: Rat) -> Rat:
    return _apply("exp", Range.POSITIVE if value.is_real else Range.COMPLEX, value)


def ln(value: Rat) -> Rat:
    """ln|value|, as a sum over its irreducible factors."""
    _real(value, "ln")
    if not value:
        raise Undefined("the logarithm of zero")
    number, factors = value.factors()
    pieces = [
        sign * power * _apply("ln", Range.POSITIVE, rat(prime))
        for sign, whole in ((1, abs(number.p)), (-1, number.q))
        for prime, power in _split_integer(whole)
    ]
    for factor, power in factors:
        atom = factor.atom
        if atom is not None and atom.kind == "exp":
            pieces.append(atom.args[0] * power)
        elif atom is not None and atom.kind in ("sqrt", "reciprocal"):
            pieces.append(ln(atom.args[0]) * (fmpq(power, 2) if atom.kind == "sqrt" else -power))
        elif atom is not None and atom.kind == "max" and atom.args == (-atom.args[-1], atom.args[-1]):
            pieces.append(ln(atom.args[0]) * power)
        else:
            pieces.append(_apply("ln", Range.REAL, factor) * power)
    return total(pieces)


def g(value: Rat) -> Rat:
    """Volterra's function: for x > 0, g(x) = x - 1 - ln(x) >= 0, with equality at 1 alone."""
    return value - 1 - ln(value)


def _split_integer(whole: fmpz) -> list[tuple[fmpz, int]]:
    return [(p, int(e)) for p, e in whole.factor()] if whole.bit_length() < 80 else [(whole, 1)]


def sqrt(value: Rat) -> Rat:
    _real(value, "sqrt")
    if not value:
        return ZERO
    number, factors = value.factors()
    whole = abs(number.p) * number.q
    primes = [(whole.isqrt(), 2)] if whole.is_square() else _split_integer(whole)
    factors = factors + [(rat(prime), power) for prime, power in primes]
    inside = product(f for f, p in factors if p % 2) * (1 if number > 0 else -1)
    if not sign_of(inside) <= Sign.NONNEGATIVE:
        # Where a square vanishes the root is defined, whatever the sign of the rest; so that square stays inside.
        squares = {f for f, p in factors if p > 0 and p % 2 == 0 and not sign_of(f) <= Sign.NONZERO}
        inside *= product(squares) ** 2
        factors = [(f, p - 2 if f in squares else p) for f, p in factors]
    outside = product((absolute(f) if p // 2 % 2 else f) ** (p // 2) for f, p in factors if p // 2)
    if inside == 1:
        return outside / number.q
    sign = sign_of(inside)
    if sign is Sign.NEGATIVE and not outside.free:
        raise Undefined("the square root of a negative number")
    return outside / number.q * _apply("sqrt", Range.POSITIVE if sign is Sign.POSITIVE else Range.NONNEGATIVE, inside)


def power(base: Rat, exponent: Rat) -> Rat:
    """Unless the exponent is an integer, the base must be positive; nonnegative will do for half an integer."""
    number = exponent.number
    if number is not None and number.q <= 2:
        return (base if number.q == 1 else sqrt(base)) ** int(number.p)
    if not base and evident_sign(exponent) is Sign.POSITIVE:
        return ZERO
    return exp(exponent * ln(base))


def maximum(values: Iterable[Rat]) -> Rat:
    flat: set[Rat] = set()
    for value in values:
        _real(value, "max, min or abs")
        flat.update(value.atom.args if value.atom is not None and value.atom.kind == "max" else (value,))
    kept: list[Rat] = []
    many = len(flat) > 12 and any(value.free for value in flat)  # comparing all pairs would not pay
    for value in sorted(flat, key=lambda own: own.key):
        if many:
            kept.append(value)
        elif not any(_dominates(other, value) for other in kept):
            kept = [other for other in kept if not _dominates(value, other)] + [value]
    if len(kept) == 1:
        return kept[0]
    range_ = min(range_of(evident_sign(value)) for value in kept)
    if any(-value in kept for value in kept):
        range_ = min(range_, Range.NONNEGATIVE)
    return _apply("max", range_, *kept)


def _dominates(a: Rat, b: Rat) -> bool:
    gap = a - b
    return (evident_sign(gap) if gap.free else sign_of(gap)) <= Sign.NONNEGATIVE


def minimum(values: Iterable[Rat]) -> Rat:
    return -maximum(-value for value in values)


def absolute(value: Rat) -> Rat:
    sign = sign_of(value)
    return value if sign <= Sign.NONNEGATIVE else -value if sign <= Sign.NONPOSITIVE else maximum((value, -value))


def step(value: Rat) -> Rat:
    _real(value, "step")
    sign = sign_of(value)
    if sign <= Sign.NONNEGATIVE or sign is Sign.NEGATIVE:
        return ZERO if sign is Sign.NEGATIVE else ONE
    return _apply("step", Range.NONNEGATIVE, value)


def held(value: Rat) -> Rat:
    """The value as one atom, which products do not expand."""
    if len(value.num) <= 1 and not value.den or not value.free:
        return value
    return _apply("held", range_of(evident_sign(value)) if value.is_real else Range.COMPLEX, value)


def cos(value: Rat) -> Rat:
    return _circle(value)[0]


def sin(value: Rat) -> Rat:
    return _circle(value)[1]


def _circle(angle: Rat) -> tuple[Rat, Rat]:
    """Cosine and sine, expanded by the addition formulas."""
    _real(angle, "sin or cos")
    c, s = ONE, ZERO
    for term in [angle] if angle.den or len(angle.num) > 4 else angle.terms():
        direction = -1 if _leads_negative(term) else 1
        term, repeats = term * direction, 1
        coefficient = term.num[min(term.num)]
        quarter = (2 * term / PI).number if term.atoms == PI.atoms else None
        if quarter and quarter.q == 1:
            own_c, own_s, repeats = ZERO, ONE, int(quarter.p) % 4
        else:
            if len(term.num) == 1 and coefficient.q == 1 and coefficient <= SMALL_MULTIPLE:
                term, repeats = term / coefficient, int(coefficient.p)
            own_c, own_s = _apply("cos", Range.REAL, term), _apply("sin", Range.REAL, term)
        for _ in range(repeats):
            c, s = c * own_c - s * own_s * direction, s * own_c + c * own_s * direction
    return c, s


def reduce_imaginary(value: Rat) -> Rat:
    """The same value, with 1j^2 = -1 applied to its numerator."""
    if IMAGINARY not in value.atoms:
        return value
    unit = of_atom(IMAGINARY)
    powers = value.numerator.powers(IMAGINARY) or {}
    reduced = total(part * (ONE, unit, -ONE, -unit)[n % 4] for n, part in powers.items())
    return reduced * Rat(ONE.num, value.den)
