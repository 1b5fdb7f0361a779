"""The double integral of an age-structured model whose rates have no closed-form transform."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq

from characteristic.errors import CharacteristicError
from characteristic.evaluation import NAN, Evaluator
from characteristic.growth import Growth, Unbounded, disc
from characteristic.transforms import ellipse, gauss_legendre, growth_rate, region

MAX_PANELS = 2_000
CELLS = 1_024


@dataclass
class _Panel:
    """A and B at the Gauss-Legendre nodes, and bounds on the errors of the three integrals in `Triangle.taylor`."""

    centre: arb
    half: arb
    outer: list[acb]
    inner: list[acb]
    errors: tuple[arb, arb, arb]


class Triangle:
    """The integral of A(a) B(s) exp(-z*(a - s)) over 0 < s < a < length; both are given in the one symbol `a`."""

    def __init__(self, A: sp.Expr, B: sp.Expr, a: sp.Symbol, length: sp.Expr, evaluator: Evaluator, real: bool) -> None:
        self.A, self.B, self.a, self.length, self.evaluator, self.real = A, B, a, length, evaluator, real
        self._rules: dict[tuple[int, float, float], tuple[list[_Panel], arb, arb]] = {}
        self._samples: dict[tuple[object, ...], tuple[list[acb], list[acb]]] = {}
        self._cells: dict[float, tuple[arb, arb, arb]] = {}
        self.abscissa, self.span = -math.inf, 0.0
        if length != sp.oo:
            self.span = float(evaluator(length).real)
            return
        self.abscissa, rate = growth_rate(A, a, evaluator), growth_rate(B, a, evaluator)
        if not self.abscissa + rate < 0:
            raise CharacteristicError("a double integral could not be shown to converge")
        self._rate = max(rate, 0.0) if self.abscissa + max(rate, 0.0) < 0 else rate
        self._rate += min(-(self.abscissa + self._rate) / 16, 2.0**-6)
        self._size = self._supremum_of_B()

    def _at(self, expr: sp.Expr, a: acb | arb, analytic: bool = False) -> acb:
        return self.evaluator(expr, {self.a: acb(a)}, analytic)

    def _largest(self, expr: sp.Expr, end: arb) -> arb:
        cells = ((end * k / 256).union(end * (k + 1) / 256) for k in range(256))
        sizes = [self._at(expr, cell).abs_upper() for cell in cells]
        return max(sizes) if all(size.is_finite() for size in sizes) else arb.pos_inf()

    def _supremum_of_B(self) -> arb:
        """A C with |B(s)| <= C exp(_rate*s) for all s >= 0."""
        damped = self.B * sp.exp(-sp.Rational(self._rate) * self.a)
        for start in (2**4, 2**6, 2**12, 2**18):
            tail = self.evaluator.tail(self.a, arb(start))
            try:
                return tail.values(tail.growth(damped)).abs_upper().max(self._largest(damped, arb(start)))
            except Unbounded:
                continue
        raise CharacteristicError("no exponential bound was found for a kernel on an infinite range")

    def _truncate(self, line: float, goal: arb) -> tuple[arb, arb, arb]:
        """(end, tail, margin): for Re z >= line - margin, the part with a > end is at most `tail` in modulus."""
        if self.length != sp.oo:
            length = self.evaluator(self.length).real
            end, margin = length.lower(), 1 / length.upper()
            if length == end:
                return end, arb(0), margin
            size = abs(self._at(self.A, end.union(length))) * self._largest(self.B, length.upper()) * length
            return end, (length.upper() - end) * size * ((margin - line).max(arb(0)) * length).exp(), margin
        margin = arb(min(line - self.abscissa, 1.0) / 8)
        inner = Growth(acb(self._size), fmpq(1), (margin - line).max(arb(self._rate)))
        for doubling in range(40):
            tail = self.evaluator.tail(self.a, arb(2**doubling))
            try:
                bound = tail.integral(tail.growth(self.A) * inner)
            except Unbounded:
                continue
            if bound < goal:
                return tail.start, bound, margin
        raise CharacteristicError(f"a transform converges too slowly at Re z = {line:.6g}")

    def _rule(self, bits: int, line: float, radius: float) -> tuple[list[_Panel], arb, arb]:
        """Panels from left to right. Their errors hold for |z| <= radius + 1/half, so Cauchy's estimate applies."""
        goal = arb(2) ** -bits
        end, tail, margin = self._truncate(line, goal)
        panels: list[_Panel] = []
        pending = [(arb(0), end)]
        while pending and len(panels) < MAX_PANELS:
            low, high = pending.pop()
            centre, half = (low + high) / 2, (high - low) / 2
            if half < goal:  # a kink or a root singularity: the panel is all error
                swing = 2 * half * (radius * half + 1).exp()
                first, second = (swing * self._at(f, low.union(high)).abs_upper() for f in (self.A, self.B))
                if not (first * second).is_finite():
                    raise CharacteristicError("quadrature failed: a rate is unbounded")
                panels.append(_Panel(centre, half, [], [], (first, second, first * second)))
                continue
            swing = half * ((radius * half + 1) * 17 / 8).exp()
            first, second = (swing * self._at(f, ellipse(centre, half), True).abs_upper() for f in (self.A, self.B))
            weight = first * (max(-line, 0) * centre).exp() * (1 + second)  # only steers the choice of n
            needed = float((weight / goal + 1).log()) / math.log(4) + 2 if weight.is_finite() else math.inf
            if needed > bits / 2 + 24 or radius * half > 16:
                pending += [(centre.mid(), high), (low, centre.mid())]
                continue
            n = 8 * math.ceil(needed / 8)
            key = low.man_exp(), high.man_exp(), n, ctx.prec
            if key not in self._samples:
                nodes = [centre + half * x for x, _ in gauss_legendre(n, ctx.prec)]
                self._samples[key] = [self._at(self.A, x) for x in nodes], [self._at(self.B, x) for x in nodes]
            # A function bounded by M on the ellipse is within M*e of a polynomial of degree n - 1, and the double
            # rule is exact for products of such polynomials. The single rule is exact up to degree 2n - 1.
            e = arb(4) ** (1 - n) * 2 / 3
            double = 3 * e * (2 + _tables(n, ctx.prec)[2]) * first * second
            single = 4 * e / arb(4) ** n
            panels.append(_Panel(centre, half, *self._samples[key], (single * first, single * second, double)))
        if pending:
            raise CharacteristicError("quadrature failed: the range of ages is too long for these roots")
        return panels, tail, margin

    def taylor(self, z: acb, count: int) -> list[acb]:
        """Taylor coefficients at every point of the ball z.

        About its centre c, each panel gives the integrals of A exp(-z*(a - c)) and of B exp(z*(s - c)), and the double
        integral over its own triangle. Pairs of different panels are products of the first two.
        """
        key = region(z, self.abscissa)
        if key is None:
            return [NAN] * count
        if key not in self._rules:
            self._rules[key] = self._rule(*key)
        panels, tail, margin = self._rules[key]
        total, earlier = acb_poly([disc(tail / margin**k) for k in range(count)]), acb_poly()
        shared: dict[tuple[object, int], tuple[list[list[acb]], list[list[acb]]]] = {}
        for panel in panels:
            h, n = panel.half, len(panel.outer)
            first, second, own = (acb_poly([disc(error * h**k) for k in range(count)]) for error in panel.errors)
            if n:
                size = (h.man_exp() if h.is_exact() else id(panel)), n
                if size not in shared:
                    offsets = [h * x for x, _ in gauss_legendre(n, ctx.prec)]
                    rows = [_exponential(z, -x, count) for x in offsets], [_exponential(z, x, count) for x in offsets]
                    shared[size] = rows
                left, right = (
                    acb_mat([[value * c for c in row] for value, row in zip(values, rows, strict=True)])
                    for values, rows in zip((panel.outer, panel.inner), shared[size], strict=True)
                )
                weights, double, _ = _tables(n, ctx.prec)
                first += acb_poly((weights * left).entries()) * acb(h)
                second += acb_poly((weights * right).entries()) * acb(h)
                pairs = left.transpose() * (double * right)
                own += acb_poly([h * h * sum(pairs[j, k - j] for j in range(k + 1)) for k in range(count)])
            first = (first * acb_poly(_exponential(z, -panel.centre, count))).truncate(count)
            total += own + (first * earlier).truncate(count)
            earlier += (second * acb_poly(_exponential(z, panel.centre, count))).truncate(count)
        return [total[k] for k in range(count)]

    def bound(self, line: float, radius: float) -> arb:
        """An upper bound of the modulus for Re z >= line and |z| >= radius.

        B is a step function plus a remainder, and the integral over s of the step function is done by parts.
        """
        if line not in self._cells:
            end, tail, _ = self._truncate(line, arb(2) ** -16)
            inner, outer, previous = [arb(0)] * 3, [arb(0), arb(0), tail], acb(0)
            for k in range(CELLS):
                low, high = end * k**2 / CELLS**2, end * (k + 1) ** 2 / CELLS**2
                whole, width = low.union(high), high - low
                value, grow = self._at(self.B, whole), (line * whole).exp().upper()
                steps = width * value.abs_upper(), abs(value.mid() - previous), width * value.rad()
                inner, previous = [x + step * grow for x, step in zip(inner, steps, strict=True)], value.mid()
                size, fade = width * self._at(self.A, whole).abs_upper(), (-line * whole).exp().upper()
                outer = [x + size * fade * y for x, y in zip(outer, inner, strict=True)]
                outer[1] += size * abs(previous)
            self._cells[line] = outer[0] + tail, outer[1], outer[2]
        mass, jumps, error = self._cells[line]
        return mass.min(jumps / radius + error).upper()


def _exponential(z: acb, x: arb, count: int) -> list[acb]:
    """Taylor coefficients of exp(x*z) at z."""
    series = [(z * x).exp()]
    for k in range(1, count):
        series.append(series[-1] * x / k)
    return series


@lru_cache(maxsize=32)
def _tables(n: int, prec: int) -> tuple[acb_mat, acb_mat, arb]:
    """The weights on [-1, 1]; the weights on -1 < s < a < 1; the sum of the moduli of the latter.

    The Lagrange polynomial of the node x is w * sum((k + 1/2) P_k(x) P_k), which Legendre's recurrence integrates.
    """
    with ctx.workprec(prec + 2 * n):
        rule = gauss_legendre(n, ctx.prec)
        values, primitives = [], []
        for x, w in rule:
            P = [arb(1), x]
            for k in range(1, n):
                P.append(((2 * k + 1) * x * P[k] - k * P[k - 1]) / (k + 1))
            values.append([w * p for p in P[:n]])
            primitives.append([w * (x + 1) / 2] + [w * (P[k + 1] - P[k - 1]) / 2 for k in range(1, n)])
        double = acb_mat(primitives) * acb_mat(values).transpose()
    with ctx.workprec(prec):
        return acb_mat([[w for _, w in rule]]), double * 1, sum(map(abs, double.entries()), arb(0))
