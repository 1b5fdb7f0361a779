"""How an expression behaves for all large values of one variable: interval arithmetic at infinity."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from characteristic.nodes import Choice, Moment, Quadrature, Reciprocal, Vanishing, linear_parts, symbols_of

Point: TypeAlias = dict[sp.Symbol, acb]
Evaluate: TypeAlias = Callable[[sp.Expr, Point, bool], acb]


class Unbounded(Exception):
    """No bound was found. One may exist, or be found from a later start."""


@dataclass(frozen=True)
class Growth:
    """For each s >= start, the value is b * s^power * exp(r*s) for some b in `scale` and r in `rate`."""

    scale: acb
    power: fmpq = fmpq(0)
    rate: arb = arb(0)

    def __mul__(self, other: Growth) -> Growth:
        return Growth(self.scale * other.scale, self.power + other.power, self.rate + other.rate)


def disc(radius: arb) -> acb:
    """A ball that holds every complex number of at most this modulus."""
    side = arb(0, radius.abs_upper())
    return acb(side, side)


def _up_to(bound: arb) -> arb:
    return arb(0).union(bound)


class Tail:
    """Bounds for s >= start >= 1. `evaluate` encloses an expression at a point, which gives the other variables.

    With `analytic`, a bound also shows that the expression is analytic in the other variables.
    """

    def __init__(self, s: sp.Symbol, start: arb, evaluate: Evaluate, point: Point, analytic: bool) -> None:
        self.s, self.start, self.evaluate, self.analytic = s, start, evaluate, analytic
        self.point = {**point, s: acb(start)}

    def value(self, expr: sp.Expr) -> acb:
        return self.evaluate(expr, self.point, self.analytic)

    def growth(self, expr: sp.Expr) -> Growth:
        found = self._growth(expr)
        if not (found.scale.is_finite() and found.rate.is_finite()):
            raise Unbounded
        return found

    def integral(self, g: Growth) -> arb:
        """An upper bound for the integral of the modulus over s >= start."""
        rate, start = g.rate.upper(), self.start
        if g.scale.is_zero():
            return arb(0)
        decay = -rate - max(g.power, fmpq(0)) / start  # s^p <= start^p exp(p (s - start)/start)
        if decay > 0:
            return (g.scale.abs_upper() * start ** arb(g.power) * (rate * start).exp() / decay).upper()
        if rate <= 0 and g.power < -1:
            return (g.scale.abs_upper() * start ** arb(g.power + 1) / arb(-g.power - 1)).upper()
        raise Unbounded

    def _supremum(self, power: fmpq, rate: arb) -> arb:
        rate = rate.upper()
        if not (rate < 0 or (rate == 0 and power <= 0)):
            raise Unbounded
        peak = self.start.max(power / -rate) if power > 0 else self.start
        return (peak ** arb(power) * (rate * peak).exp()).upper()

    def values(self, g: Growth) -> acb:
        """A ball that holds every value for s >= start."""
        if g.scale.is_zero() or (g.power == 0 and g.rate.is_zero()):
            return g.scale
        return g.scale * _up_to(self._supremum(g.power, g.rate))

    def _add(self, a: Growth, b: Growth) -> Growth:
        if a.scale.is_zero() or b.scale.is_zero():
            return b if a.scale.is_zero() else a
        if b.rate > a.rate or (b.rate == a.rate and b.power > a.power):
            a, b = b, a
        if a.rate > b.rate or a.rate == b.rate:
            ratio = Growth(b.scale, b.power - a.power, b.rate - a.rate)
            return Growth(a.scale + self.values(ratio), a.power, a.rate)
        scale = (a.scale * _up_to(arb(1))) + (b.scale * _up_to(arb(1)))
        return Growth(scale, max(a.power, b.power), a.rate.upper().max(b.rate.upper()).upper())

    def _exp(self, g: Growth) -> Growth:
        try:
            return Growth(self.values(g).exp())
        except Unbounded:
            phase = acb(1) if g.scale.imag.is_zero() else disc(arb(1))
        if g.scale.real.is_zero():
            return Growth(phase)
        if g.power >= 1 and g.rate >= 0 and g.scale.real < 0 and not (g.power == 1 and g.rate.is_zero()):
            slope = g.scale.real * self.start ** arb(g.power - 1) * (g.rate * self.start).exp()
            return Growth(phase * _up_to(arb(1)), rate=slope.upper())
        return Growth(phase, rate=self.values(Growth(g.scale, g.power - 1, g.rate)).real)

    def _exp_of(self, argument: sp.Expr) -> Growth:
        slope, offset, rest = linear_parts(argument, self.s)
        try:
            terms = [Growth(self.value(slope), fmpq(1)), Growth(self.value(offset))]
            return reduce(
                Growth.__mul__, map(self._exp, terms + [self.growth(term) for term in sp.Add.make_args(rest)])
            )
        except Unbounded:
            return self._exp(self.growth(argument))

    def _log(self, g: Growth) -> Growth:
        if not g.scale.real > 0:
            raise Unbounded
        log_s = Growth(acb(_up_to(arb(3)) * g.power), fmpq(1, 8))  # 0 <= log s <= 3 s^(1/8)
        return self._add(self._add(Growth(g.scale.log()), log_s), Growth(acb(g.rate), fmpq(1)))

    def _growth(self, expr: sp.Expr) -> Growth:
        if self.s not in symbols_of(expr):
            return Growth(self.value(expr))
        if expr == self.s:
            return Growth(acb(1), fmpq(1))
        if expr.is_Add:
            # Largest first: each smaller term is then compared with the term that dominates.
            terms = sorted(map(self.growth, expr.args), key=lambda g: (float(g.rate), g.power), reverse=True)
            return reduce(self._add, terms)
        if expr.is_Mul:
            return reduce(Growth.__mul__, map(self.growth, expr.args))
        if isinstance(expr, sp.exp):
            return self._exp_of(expr.args[0])
        if isinstance(expr, Quadrature):
            return self._mean(*expr.args) if self.s in symbols_of(expr.args[0]) else self._primitive(expr)
        if isinstance(expr, Moment):
            return self._moment(expr)
        if isinstance(expr, Choice):
            return self._choice(*expr.args)
        if not expr.args:
            raise Unbounded
        g = self.growth(expr.args[0])
        if isinstance(expr, Vanishing):
            return Growth(acb(0))
        if isinstance(expr, Reciprocal):
            return Growth(1 / g.scale, -g.power, -g.rate)
        if expr.is_Pow and expr.exp.is_Rational:
            q = fmpq(expr.exp.p, expr.exp.q)
            scale = g.scale ** int(expr.exp) if expr.exp.is_Integer else g.scale.pow(acb(q), analytic=self.analytic)
            return Growth(scale, g.power * q, g.rate * q)
        if expr.is_Pow:
            return self._exp(self._log(g) * self.growth(expr.exp))
        if isinstance(expr, sp.log):
            return self._log(g)
        if isinstance(expr, sp.sin | sp.cos) and g.scale.imag.is_zero():
            return Growth(acb(arb(0, 1)))
        if isinstance(expr, sp.Abs) and not self.analytic:
            return Growth(acb(abs(g.scale)), g.power, g.rate)
        raise Unbounded

    def _choice(self, test: sp.Expr, above: sp.Expr, below: sp.Expr) -> Growth:
        sign = self.growth(test).scale.real
        if sign > 0 or sign < 0:
            return self.growth(above if sign > 0 else below)
        if self.analytic:
            raise Unbounded
        either = Growth(acb(_up_to(arb(1))))
        return self._add(either * self.growth(above), either * self.growth(below))

    def _moment(self, expr: Moment) -> Growth:
        p, argument = expr.args
        slope, offset, rest = linear_parts(argument, self.s)
        if rest != 0 or not self.value(slope).real <= 0 or p < 0:
            raise Unbounded
        size = self.value(offset).real.max(arb(0)).exp()
        whole = self.growth(argument)
        if whole.power > 0 and whole.rate.is_zero() and whole.scale.abs_lower() > 0:
            decaying = 2 * size / whole.scale.abs_lower()  # by parts
            if decaying < size * self.start ** arb(whole.power):
                return Growth(disc(decaying), -whole.power)
        return Growth(disc(size / arb(fmpq(p.p, p.q) + 1)))

    def _mean(self, body: sp.Expr, u: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Growth:
        """A finite integral with s in its body only, by the mean value on each of a few cells."""
        if high == sp.oo or self.s in symbols_of(low) | symbols_of(high):
            raise Unbounded
        first, last, cells = self.value(low), self.value(high), 16
        marks = [(first * (cells - k) + last * k) / cells for k in range(cells + 1)]
        points = ({**self.point, u: a.union(b)} for a, b in zip(marks, marks[1:], strict=False))
        parts = (Tail(self.s, self.start, self.evaluate, point, self.analytic).growth(body) for point in points)
        return reduce(self._add, parts) * Growth((last - first) / cells)

    def _primitive(self, expr: Quadrature) -> Growth:
        """An integral with s as one limit and nowhere else."""
        body, u, low, high = expr.args
        if (low == self.s) == (high == self.s):
            raise Unbounded
        if self.s in symbols_of(low if high == self.s else high):
            raise Unbounded
        g = self.growth(body.xreplace({u: self.s}))
        if high == sp.oo:
            decay = -g.rate.upper() - max(g.power, fmpq(0)) / self.start
            if not decay > 0:
                raise Unbounded
            return Growth(g.scale * _up_to(1 / decay), g.power, g.rate.upper())
        if low == self.s:
            g = g * Growth(acb(-1))
        first = self.value(expr)
        try:
            rest = self.integral(g)
            return Growth(first + (acb(arb(0, rest)) if g.scale.imag.is_zero() else disc(rest)))
        except Unbounded:
            pass
        # The value over s^(p+1) is a convex combination of its value at the start and of scale/(p+1).
        if g.power > 0 and g.rate.is_zero():
            power, scale = g.power + 1, g.scale
        else:
            power, scale = fmpq(1), self.values(g)
        return Growth((first / self.start ** arb(power)).union(scale / arb(power)), power)
