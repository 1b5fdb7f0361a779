"""Side conditions, under which a formula means what was written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from lyapunov.algebra import atoms
from lyapunov.algebra.calculus import Substitution, opened
from lyapunov.algebra.identities import real_and_imaginary
from lyapunov.algebra.limits import limit_at_infinity
from lyapunov.algebra.polynomials import Atom
from lyapunov.algebra.rational import KERNEL, ONE, STATE, ZERO, Rat, nested_atoms, total
from lyapunov.algebra.signs import Fact, Sign, evident_sign
from lyapunov.errors import Undecided

Span: TypeAlias = tuple[Atom, Rat, Rat]  # a variable of integration and its limits
GuardKind: TypeAlias = Literal["divisor", "domain", "premise", "kernel", "smooth"]


@dataclass(frozen=True)
class Guard:
    """A side condition, wanted for all values of the variables in `spans`.

    Where a `divisor` or a `domain` fails, what was written has no value; a divisor that is not shown may be
    reported instead. Where a `premise` or the range of a `kernel` fails, it may have another value. Where
    `smooth` fails, a derivative may exist though its formula has no value; this too may be reported.
    """

    fact: Fact
    kind: GuardKind
    what: str
    spans: tuple[Span, ...] = ()

    def map(self, function: Callable[[Rat], Rat]) -> Guard:
        spans = tuple((variable, function(low), function(high)) for variable, low, high in self.spans)
        return replace(self, fact=self.fact.map(function), spans=spans)


def premises(guards: Iterable[Guard]) -> list[Guard]:
    return [guard for guard in guards if guard.kind == "premise"]


def unevident(guards: Iterable[Guard]) -> list[Guard]:
    return [guard for guard in guards if not evident_sign(guard.fact.value) <= guard.fact.sign]


def least(value: Rat, spans: Iterable[Span]) -> Rat:
    """A lower bound: each variable in which the value has a constant slope is put at the end where it is least."""
    for variable, low, high in reversed(list(spans)):
        line = value.linear(variable) if variable in value.free else None
        if line is None or line[0].number is None or variable in line[1].free:
            continue
        end = low if line[0].number > 0 else high
        endless = low == -atoms.INFINITY or high == atoms.INFINITY
        if not atoms.is_infinite(end) and (endless or evident_sign(high - low) <= Sign.NONNEGATIVE):
            value = line[0] * end + line[1]
    return value


def without_poles(guard: Guard, span: Span) -> list[Guard]:
    """A guard from inside an integral. A divisor that moves with the variable may vanish nowhere, ends included."""
    variable, *ends = span
    if guard.fact.sign is not Sign.NONZERO or variable not in guard.fact.value.free:
        return [guard]
    guard = replace(guard, kind="domain" if guard.kind == "divisor" else guard.kind, what="an integrand has no pole")
    at_ends = [guard.map(Substitution({variable: end})) for end in ends if not atoms.is_infinite(end)]
    return [guard, *unevident(at_ends)]


def may_telescope(body: Rat, variable: Atom) -> bool:
    """Whether terms of either sign read one function at several arguments, as X(t - s) - X(t - s - 1) does.

    Out to infinity such terms may diverge apart. Shifting one of them then loses what the function tends to.
    """
    read = [a for a in nested_atoms(body) if a.kind in ("state", "profile", "kernel") and variable in a.free]
    repeated = len({(a.kind, a.name) for a in read}) < len(read)
    return repeated and evident_sign(body) is Sign.UNKNOWN


def decay_rates(value: Rat) -> Iterator[Rat]:
    """Formulas whose being positive makes the value's integrals to infinity converge.

    Those that hold a kernel, a state or a complex symbol converge by the language's convention.
    """
    for atom in value.atoms:
        if atom.kind == "integral" and atom.args[2] == atoms.INFINITY and atom.args[0].free.isdisjoint((KERNEL, STATE)):
            body, variable = opened(atom, atom.detail)[:2]
            if body.is_real or body.free <= {variable}:
                yield _decay_rate(body, variable)


def complex_rates(value: Rat) -> Iterator[Rat]:
    """For each transform of a power, out to infinity, the real part of its rate. It diverges unless that is > 0."""
    for atom in value.atoms:
        if atom.kind == "integral" and atom.args[2] == atoms.INFINITY and len(atom.args[0].num) == 1:
            body, (monomial,) = atom.args[0], atom.args[0].num
            plain = not body.den and all(a.kind == "exp" or (a == atom.detail and n > 0) for a, n in monomial)
            line = total(a.args[0] * n for a, n in monomial if a.kind == "exp").linear(atom.detail)
            if plain and line and not line[0].is_real and atom.detail not in line[0].free | line[1].free:
                yield -real_and_imaginary(line[0])[0]


def _decay_rate(body: Rat, variable: Atom) -> Rat:
    """The leading rate in a polynomial exponent; else 1 if the body falls like 1/x^2; 0 if neither is seen."""
    growths, exponents = [], []
    for factor, power in body.factors()[1]:
        atom = factor.atom
        if atom is not None and atom.kind == "exp":
            exponents += [term * power for term in _unbounded_terms(atom.args[0], variable)]
        elif variable in factor.free:
            growths.append(_growth(factor, power, variable))
    # Leaving out a term that is not positive only makes the integrand larger.
    kept = [term for term in exponents if _polynomial(term, variable) or not evident_sign(term) <= Sign.NONPOSITIVE]
    powers = _polynomial(total(kept), variable)
    if powers is None or None in growths:
        return ZERO
    if max(powers, default=0) > 0:
        return -powers[max(powers)]
    return ONE if sum(filter(None, growths)) <= -2 else ZERO


def _unbounded_terms(value: Rat, variable: Atom) -> Iterator[Rat]:
    """The terms that are not seen to have a limit."""
    for term in value.terms():
        try:
            limit_at_infinity(term, variable)
        except Undecided:
            yield term


def _growth(factor: Rat, power: int, variable: Atom) -> int | None:
    """An n for which the power of the factor is O(x^n)."""
    atom = factor.atom
    if atom is not None and atom.kind in ("cos", "sin", "step"):
        return 0 if power > 0 else None
    if atom is not None and atom.kind in ("sqrt", "ln"):
        return _growth(atom.args[0], power, variable) if power > 0 else None
    if (powers := _polynomial(factor, variable)) is not None:
        return max(powers) * power if power > 0 or evident_sign(powers[max(powers)]) <= Sign.NONZERO else None
    steady = factor.collect(lambda own: variable in own.free).get((), ZERO)
    above = evident_sign(steady) is Sign.POSITIVE and evident_sign(factor - steady) <= Sign.NONNEGATIVE
    return 0 if power < 0 and above else None


def _polynomial(value: Rat, variable: Atom) -> dict[int, Rat] | None:
    powers = value.powers(variable)
    return None if powers is None or any(variable in c.free for c in powers.values()) else powers


def vanishing_bases(value: Rat, move: Callable[[Rat], Rat]) -> list[Guard]:
    """A power of a positive base is held as exp(p*ln(base)), which is wrong once a move lets that base be 0."""
    bases = [atom.args[0] for atom in nested_atoms(value) if atom.kind == "ln" and atoms.moves(atom)]
    facts = [Fact(move(base), Sign.POSITIVE) for base in bases if evident_sign(base) is Sign.POSITIVE]
    return unevident(Guard(fact, "premise", "the base of a power is positive") for fact in facts)
