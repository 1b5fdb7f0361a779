"""Formulas as sympy expressions: for people, and for the `characteristic` package."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy
from flint import acb, arb

from lyapunov.algebra import balls
from lyapunov.algebra.atoms import INFINITY
from lyapunov.algebra.polynomials import Atom, Range
from lyapunov.algebra.rational import Rat, of_atom
from lyapunov.algebra.signs import Sign, evident_sign
from lyapunov.errors import Undecided

_ASSUMPTIONS = {
    Range.POSITIVE: {"positive": True},
    Range.NONNEGATIVE: {"nonnegative": True},
    Range.REAL: {"real": True},
    Range.COMPLEX: {},
}
_FUNCTIONS = {
    "exp": sympy.exp,
    "sqrt": sympy.sqrt,
    "cos": sympy.cos,
    "sin": sympy.sin,
    "re": sympy.re,
    "im": sympy.im,
    "max": sympy.Max,
    "step": lambda x: sympy.Heaviside(x, 1),
    "reciprocal": lambda x: 1 / x,
    "held": lambda x: x,
    "radius": sympy.Function("spectral_radius"),
}


class Exporter:
    """Converts formulas. Constants that sympy has no form for become symbols, listed with enclosures in `values`."""

    def __init__(self, factored: bool = False) -> None:
        self.values: dict[Any, Callable[[int], arb]] = {}
        self._factored = factored
        self._done: dict[Atom, Any] = {}

    def __call__(self, value: Rat) -> Any:
        if value == INFINITY:
            return sympy.oo
        if self._factored and 1 < len(value.num) < 200:
            number, factors = value.factors()
            return sympy.Mul(_rational(number), *(self._sum(factor) ** power for factor, power in factors))
        return sympy.Mul(self._sum(value), *(self._sum(Rat(dict(factor))) ** -power for factor, power in value.den))

    def _sum(self, value: Rat) -> Any:
        return sympy.Add(*(self._term(monomial, c) for monomial, c in value.num.items()))

    def _term(self, monomial: Any, coefficient: Any) -> Any:
        exponent = sympy.Add(*(self(atom.args[0]) * power for atom, power in monomial if atom.kind == "exp"))
        others = (self.atom(atom) ** power for atom, power in monomial if atom.kind != "exp")
        return sympy.Mul(_rational(coefficient), sympy.exp(exponent), *others)

    def atom(self, atom: Atom) -> Any:
        if atom not in self._done:
            self._done[atom] = self._convert(atom)
        return self._done[atom]

    def _convert(self, atom: Atom) -> Any:
        if atom.kind == "symbol":
            if atom.name.startswith("_"):
                return sympy.Dummy("s", **_ASSUMPTIONS[atom.range])
            return sympy.Symbol(atom.name, **_ASSUMPTIONS[atom.range])
        if atom.kind == "constant":
            return sympy.pi if atom.name == "pi" else sympy.I
        if atom.kind in ("root", "numeric") or (atom.kind == "radius" and not atom.free):
            name = sympy.Dummy("root", **_ASSUMPTIONS[atom.range])
            self.values[name] = lambda precision: balls.enclose(of_atom(atom), precision).real
            return name
        args, t = [self(arg) for arg in atom.args], sympy.Symbol("t", real=True)
        match atom.kind:
            case "state":
                return sympy.Function(atom.name)(t - args[0]) if args[0] else sympy.Symbol(atom.name, positive=True)
            case "profile":
                return sympy.Function(atom.name)(t, args[0])
            case "state'" | "profile'":
                at = sympy.Dummy("s")
                value = sympy.Function(atom.name)(*((t, at) if atom.kind == "profile'" else (t - at,)))
                return sympy.Subs(sympy.Derivative(value, at), at, args[0])
            case "kernel":
                return sympy.Function(atom.detail.name)(args[0])
            case "integral":
                return sympy.Integral(args[0], (self.atom(atom.detail), *args[1:]))
            case "ln":
                return sympy.log(args[0] if evident_sign(atom.args[0]) <= Sign.NONNEGATIVE else sympy.Abs(args[0]))
        return _FUNCTIONS[atom.kind](*args)


def _rational(number: Any) -> Any:
    return sympy.Rational(int(number.p), int(number.q))


def enclose_integral(atom: Atom, precision: int) -> acb:
    from characteristic import CharacteristicError
    from characteristic.balls import enclose

    export = Exporter()
    try:
        return enclose(export.atom(atom), export.values, precision)
    except CharacteristicError as error:
        raise Undecided(f"an integral could not be enclosed: {error}") from None
