"""Terms as rational functions of atoms, and proofs that two are equal.

Coq's `field` does the algebra. Beforehand each function is brought to a normal form, from the inside out, and each
divisor to a product of irreducible factors. So `field` meets equal atoms in equal spelling, and asks only for factors
that are known not to vanish. Equations among the hypotheses are solved for one atom each: they form the `chart`.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from lyapunov.algebra import atoms
from lyapunov.algebra.facts import Sign, range_of
from lyapunov.algebra.polynomials import Atom, Monomial
from lyapunov.algebra.rational import Rat, of_atom, rat
from lyapunov.coq.proofs.scopes import Scope, cite
from lyapunov.coq.terms import ONE, ZERO, NotExported, Term, number, product, total

_OPERATORS = {"+": ("Rplus", Rat.__add__), "-": ("Rminus", Rat.__sub__), "*": ("Rmult", Rat.__mul__)}
SAME = "eq_refl"
RUN = 25  # terms in one bracket of a long sum, which would else nest too deeply


class Flat(NamedTuple):
    """`proof` equates a term with `term`, which `field` reads as `value` once it has the proofs in `divisors`."""

    value: Rat
    term: Term
    proof: str = SAME
    divisors: frozenset[str] = frozenset()


class Known(NamedTuple):
    """That a polynomial has a sign."""

    value: Rat
    sign: Sign
    proof: str


def power(base: Term, exponent: int) -> Term:
    return base if exponent == 1 else Term("^", base, number(exponent))


def factored(value: Rat) -> tuple[Fraction, list[tuple[Rat, int]]]:
    """A number, and powers of atoms and of irreducible polynomials with whole coefficients."""
    if not value:
        return Fraction(0), []
    first, found = value.factors()
    size, factors = Fraction(int(first.p), int(first.q)), []
    for factor, exponent in found:
        scale = Fraction(int(factor.content.q), int(factor.content.p))
        size /= scale**exponent
        factors.append((factor * scale, exponent))
    return size, factors


class Identities(Scope):
    def sign(self, term: Term, wanted: Sign) -> str:
        raise NotImplementedError

    def evident(self, term: Term) -> tuple[Sign, str] | None:
        raise NotImplementedError

    def facts(self, charted: bool) -> list[Known]:
        raise NotImplementedError

    def chart(self) -> dict[Term, tuple[Term, str]]:
        raise NotImplementedError

    def rewritten(self, term: Term) -> tuple[Term, str] | None:
        """The next step towards the normal form of a function, with its proof. None for an atom."""
        raise NotImplementedError

    def polynomial(self, value: Rat) -> Term:
        def monomial(size: Fraction, own: Monomial) -> Term:
            found = product([number(abs(size)), *(power(self.shared.terms[atom], n) for atom, n in own)])
            return -found if size < 0 else found

        ordered = sorted(value.num.items(), key=lambda item: (item[1] < 0, item[0]))
        if len(ordered) > RUN**2:
            raise NotExported("a formula grew too large")
        parts = [monomial(Fraction(int(c.p), int(c.q)), own) for own, c in ordered]
        return total(total(parts[k : k + RUN]) for k in range(0, len(parts), RUN))

    def show(self, value: Rat) -> Term:
        """The normal spelling."""
        size, factors = factored(value)
        top, bottom = (
            product([number(whole), *(power(self.polynomial(f), abs(n)) for f, n in factors if n * side > 0)])
            for whole, side in ((abs(size.numerator), 1), (size.denominator, -1))
        )
        found = top if bottom == ONE else top / bottom
        return -found if size < 0 else found

    def value(self, term: Term, charted: bool = False) -> Rat:
        return self.flat(term, charted).value

    def normal(self, term: Term) -> Term:
        return self.show(self.value(term))

    def depends(self, part: Atom | Rat, variable: Term) -> bool:
        return any(
            variable.head in self.shared.terms[own].free for own in (part.atoms if isinstance(part, Rat) else [part])
        )

    def flat(self, term: Term, charted: bool = False) -> Flat:
        if term.head.isdecimal():
            return Flat(rat(int(term.head)), term)
        home = self.home(term)
        size = len(home.chart()) if charted else 0
        return home.once(("flat", term, size), lambda: home._flatten(term, size > 0))

    def _flatten(self, term: Term, charted: bool) -> Flat:
        if term.head in (*_OPERATORS, "/"):
            a = self.flat(term.args[0], charted)
            b = (self._divisor if term.head == "/" else self.flat)(term.args[1], charted)
            name, operation = _OPERATORS.get(term.head, ("Rdiv", Rat.__truediv__))
            proof = SAME if a.proof == b.proof == SAME else f"(f_equal2 {name} {a.proof} {b.proof})"
            return Flat(operation(a.value, b.value), Term(term.head, a.term, b.term), proof, a.divisors | b.divisors)
        if term.head in ("neg", "^"):
            a, rest = self.flat(term.args[0], charted), term.args[1:]
            value, function = (
                (a.value ** int(rest[0].head), f"(fun x => x ^ {rest[0]})") if rest else (-a.value, "Ropp")
            )
            proof = SAME if a.proof == SAME else f"(f_equal {function} {a.proof})"
            return Flat(value, Term(term.head, a.term, *rest), proof, a.divisors)
        step: tuple[Term, str] | tuple[()] | None
        if not charted:
            step = self.once(("rewritten", term), lambda: self.rewritten(term) or ())
        else:
            plain = self.flat(term)
            step = self.chart().get(term) if plain.term == term else self.find(("rewritten", term))
        if not step:
            return plain if charted else self.atom(term)
        found = self.flat(step[0], charted)
        return found._replace(proof=step[1] if found.proof == SAME else f"(eq_trans {step[1]} {found.proof})")

    def atom(self, term: Term) -> Flat:
        """Take the term as it is, with the sign that is evident by now."""
        if not term.args and term.head != "PI" and not any(term.head in scope.variables for scope in self.chain):
            raise NotExported("the certificate names a quantity that the statement does not")
        atom = atoms.symbol(f"`{term.text}", range_of((self.evident(term) or [Sign.UNKNOWN])[0]))
        self.shared.terms[atom] = term
        found = self.home(term).memo["flat", term, 0] = Flat(of_atom(atom), term)
        return found

    def _divisor(self, term: Term, charted: bool) -> Flat:
        found = self.flat(term, charted)
        if not found.value:
            raise NotExported("a divisor is 0")
        normal, factors = self.show(found.value), factored(found.value)[1]
        divisors = frozenset(self.sign(self.polynomial(own), Sign.NONZERO) for own, _ in factors)
        if found.term == normal:
            return found._replace(divisors=divisors)
        proof = self.home(term)._by_field(term, found, normal, Flat(found.value, normal, SAME, divisors))
        return Flat(found.value, normal, proof, divisors)

    def _by_field(self, a: Term, x: Flat, b: Term, y: Flat) -> str:
        def write() -> str:
            known = f"generalize {' '.join(sorted(x.divisors | y.divisors))}. " if x.divisors | y.divisors else ""
            parts = "" if x.proof == y.proof == SAME else f"refine (through {x.proof} {y.proof} _). "
            return self.lemma(
                Term("=", a, b), tactics=f"{parts}{known}{'reflexivity' if x.term == y.term else 'identity'}"
            )

        return self.once(("equal", a, b), write)

    def equal(self, a: Term, b: Term) -> str:
        if a == b:
            return f"(eq_refl {a})"
        home = self.home(a, b)
        for charted in (False, True):
            x, y = home.flat(a, charted), home.flat(b, charted)
            if x.value == y.value:
                return home._by_field(a, x, b, y)
        rest, multiples = home._remainder(x.value - y.value)
        if not rest:
            whole, proof = home.vanishing(multiples)
            return f"(eq_sym (proj1 gap_eq (eq_trans {home.equal(a - b, whole)} {proof})))"
        if any(self.shared.terms[atom].head == "Rmax" for atom in rest.atoms):
            orders = (f"(proj1 gap_le {home.sign(gap, Sign.NONNEGATIVE)})" for gap in (b - a, a - b))
            return cite("Rle_antisym _ _", *orders)
        if self.shared.credulous:
            return home._by_field(a, x, b, y)
        raise NotExported("an identity needs more than the algebra that is exported")

    def vanishing(self, multiples: list[tuple[Rat, Known]]) -> tuple[Term, str]:
        """A sum of multiples of what is 0, and the proof that it is 0."""
        whole, proof = ZERO, f"(eq_refl {ZERO})"
        for factor, known in multiples:
            whole = self.show(factor) * self.polynomial(known.value) + whole
            proof = f"(zero_plus (zero_mult {self.show(factor)} {known.proof}) {proof})"
        return whole, proof

    def _remainder(self, value: Rat) -> tuple[Rat, list[tuple[Rat, Known]]]:
        """Divide by the equations that the chart could not solve, such as w^2 = 5."""
        multiples = []
        for known in (own for own in self.facts(True) if own.sign is Sign.ZERO):
            for atom in known.value.atoms:
                degree, lead = max((known.value.powers(atom) or {}).items())
                if lead.number is not None:
                    bottom = Rat(rat(1).num, value.den) * of_atom(atom) ** min(
                        0, *(value.numerator.powers(atom) or [0])
                    )
                    top, quotient = value / bottom, rat(0)
                    while top and (highest := max((top.powers(atom) or {}).items()))[0] >= degree:
                        step = highest[1] * of_atom(atom) ** (highest[0] - degree) / lead
                        top, quotient = top - step * known.value, quotient + step
                    value = top * bottom
                    multiples += [(quotient * bottom, known)] if quotient else []
                    break
        return value, multiples

    def argument(self, term: Term) -> Term:
        """The normal spelling of the argument of a function: a past time is t less the lag."""
        value = self.value(term)
        for atom in value.atoms:
            now = self.shared.terms[atom]
            if re.fullmatch(r"t\d*", now.head) and not self.depends(lag := of_atom(atom) - value, now):
                return now - self.show(lag) if lag else now
        return self.show(value)
