"""Real roots of one equation in one unknown, as constants that can be enclosed to any precision."""

from __future__ import annotations

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from lyapunov.algebra import balls
from lyapunov.algebra.atoms import symbol
from lyapunov.algebra.calculus import partial, substitute
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import ZERO, Rat, make_atom, nested_atoms, of_atom, rat, total
from lyapunov.algebra.signs import Sign, sign_of
from lyapunov.errors import Undecided


def real_roots(equation: Rat, unknown: Atom) -> list[Rat]:
    """Every root in the unknown's range, and perhaps others, of an irreducible equation with constant coefficients."""
    if any(unknown in atom.free and atom != unknown for atom in equation.atoms):
        return _monotone_root(equation, unknown)
    powers = equation.powers(unknown) or {}
    coefficients = [powers.get(n, ZERO) for n in range(max(powers) + 1)]
    if not sign_of(coefficients[-1]) <= Sign.NONZERO:
        raise Undecided("the degree of an equation for an equilibrium could not be decided")
    if len(coefficients) == 2:
        return [-coefficients[0] / coefficients[1]]
    found = []
    with ctx.workprec(192):
        enclosures = _isolate(coefficients)
        for k, ball in enumerate(enclosures):
            if not ball.imag.contains(0) or (unknown.range <= Range.NONNEGATIVE and ball.real < 0):
                continue
            low, high = balls.bounds(ball.real)
            margin = max(abs(low), abs(high)) / 2**80
            wide = acb(arb(low - 2 * margin).union(arb(high + 2 * margin)), ball.imag)
            # A sign change gives a real root between the ends, and no other enclosure reaches there.
            if any(wide.overlaps(other) for j, other in enumerate(enclosures) if j != k):
                raise Undecided("two equilibria are too close to separate")
            if not ball.imag.is_zero() and any(
                wide.conjugate().overlaps(o) for j, o in enumerate(enclosures) if j != k
            ):
                raise Undecided("two equilibria are too close to separate")
            found.append(_root(equation, unknown, low - margin, high + margin))
    return found


def _isolate(coefficients: list[Rat]) -> list[acb]:
    if all(c.number is not None for c in coefficients):
        return [root for root, _ in fmpq_poly([c.number for c in coefficients]).complex_roots()]
    try:
        return acb_poly([balls.enclose(c, 192) for c in coefficients]).roots(tol=2.0**-100, maxprec=768)
    except ValueError:
        raise Undecided("the roots of an equation for an equilibrium could not be separated") from None


def _monotone_root(equation: Rat, unknown: Atom) -> list[Rat]:
    """The one positive root of a strictly monotone function, or none."""
    slope = sign_of(partial(equation, unknown))
    if unknown.range != Range.POSITIVE or slope is Sign.UNKNOWN or slope is Sign.ZERO:
        raise Undecided("an equation for an equilibrium is neither polynomial nor seen to be monotone")
    # Weak monotonicity will do: these functions are analytic, so they are constant or strictly monotone.
    falling = -equation if slope <= Sign.NONNEGATIVE else equation
    if sign_of(substitute(falling, {unknown: ZERO})) is Sign.NEGATIVE:
        return []
    for power in range(0, 40, 2):
        if _sign_at(falling, unknown, fmpq(2**power)) == -1:
            return [_root(equation, unknown, fmpq(0), fmpq(2**power))]
    raise Undecided("an equation for an equilibrium has no root below 2^40, and may have one beyond")


def _sign_at(equation: Rat, unknown: Atom, point: fmpq) -> int | None:
    return balls.strict_sign(substitute(equation, {unknown: rat(point)}))


def _root(equation: Rat, unknown: Atom, low: fmpq, high: fmpq) -> Rat:
    """The root in an interval that holds at most one."""
    signs = _sign_at(equation, unknown, low), _sign_at(equation, unknown, high)
    if set(signs) != {1, -1}:
        raise Undecided("an equation for an equilibrium does not change sign at a root")
    bound = symbol(f"_r{sum(atom.kind == 'root' for atom in nested_atoms(equation))}", unknown.range)
    rising = substitute(equation, {unknown: of_atom(bound)}) * (1 if signs[1] == 1 else -1)
    atom = make_atom("root", bound.name, (rising, rat(low), rat(high)), Range.POSITIVE if low >= 0 else Range.REAL)
    atom.free, atom.detail = frozenset(), bound
    return of_atom(atom)


def enclose_root(atom: Atom, precision: int) -> arb:
    """Shrink the interval, by secant steps while they hold and by bisection otherwise. Its ends keep their signs."""
    equation, (low, high) = atom.args[0], (arg.number for arg in atom.args[1:])

    def value(point: fmpq) -> arb:
        return balls.enclose(substitute(equation, {atom.detail: rat(point)}), precision + 64).real

    with ctx.workprec(precision + 64):
        at_low, at_high, shrink = value(low), value(high), fmpq(1, 4)
        for _ in range(4 * precision):
            if (high - low) * 2**precision <= abs(high) or not (at_low < 0 < at_high):
                break
            guess = balls.bounds(((low * at_high - high * at_low) / (at_high - at_low)).mid())[0]
            width, reach = high - low, max((high - low) * shrink, abs(high) / 2 ** (precision + 2))
            for point in (guess - reach, guess + reach, None):
                if point is None and high - low <= width / 2:
                    break
                point = balls.bounds(arb((low + high) / 2 if point is None else point).mid())[0]
                if low < point < high:
                    found = value(point)
                    if found < 0:
                        low, at_low = point, found
                    elif found > 0:
                        high, at_high = point, found
            if high - low == width:
                break
            shrink = shrink**2 if high - low <= 3 * reach else fmpq(1, 4)
        return arb(low).union(arb(high))


def remainder(value: Rat, divisor: Rat, unknown: Atom) -> Rat:
    """A combination a*value + b*divisor of lower degree than the divisor, where a is a power of its lead."""
    lower = divisor.powers(unknown) or {}
    degree = max(lower)
    while (upper := value.powers(unknown)) and max(upper) >= degree:
        value = value * lower[degree] - divisor * upper[max(upper)] * of_atom(unknown) ** (max(upper) - degree)
    return value


def vanishes_at_roots(value: Rat) -> bool:
    """Whether the defining equations of its roots make a polynomial zero."""
    from lyapunov.algebra.identities import is_zero

    atom = max((a for a in nested_atoms(value) if a.kind == "root"), key=len)
    equation = substitute(atom.args[0], {atom.detail: of_atom(atom)})
    if any(own != atom and atom in nested_atoms(of_atom(own)) for own in equation.atoms):
        return any(f.numerator == own for f, _ in value.factors()[1] for own, _ in equation.factors()[1] if len(own.num) > 1
                   and sign_of(equation / own) <= Sign.NONZERO)  # fmt: skip
    powers = value.powers(atom) or {}
    polynomial = total(c * of_atom(atom) ** (n - min(powers)) for n, c in powers.items())
    rest = remainder(polynomial, equation, atom).powers(atom) or {}
    return all(atom not in nested_atoms(c) and is_zero(c) for c in rest.values())
