"""The two questions that balls cannot settle: whether a pole cancels a root, and whether a root is on a line."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp
from flint import acb, arb, ctx

from characteristic.errors import CharacteristicError
from characteristic.function import Function
from characteristic.isolation import Cluster
from characteristic.nodes import is_exactly_zero


def _order(function: Function, expr: sp.Expr, point: sp.Expr, most: int) -> int | None:
    """The order to which expr vanishes at the point, capped at `most`; None if that could not be decided."""
    for order in range(most):
        value = expr.xreplace({function.z: point})
        if not function.evaluator(value).contains(0):
            return order
        if not is_exactly_zero(value):
            return None
        expr = expr.diff(function.z)
    return most


def multiplicity_after_division(function: Function, cluster: Cluster) -> int | None:
    """How many of the cluster's roots are left once the written denominators cancel theirs; None if undecided."""
    with ctx.workprec(max(256, 64 + cluster.ball.bits())):
        met = [(f, m) for f, m in function.divisors if function.polynomial(f)(cluster.ball).contains(0)]
        if not met:
            return cluster.multiplicity
        numerator = function.exact_numerator()
        points = [point for point, _ in function.false_roots]
        for factor, _ in met:
            polynomial = sp.Poly(factor, function.z)
            found = sp.roots(polynomial, cubics=False, quartics=False)
            if sum(found.values()) < polynomial.degree():
                return None
            points += found
        try:
            points = [point for point in points if function.evaluator(point).overlaps(cluster.ball)]
        except CharacteristicError:
            return None
        if not points:
            return cluster.multiplicity
        if numerator is None or not all(is_exactly_zero(point - points[0]) for point in points[1:]):
            return None
        poles = _order(function, sp.Mul(*(factor**m for factor, m in met)), points[0], cluster.multiplicity)
        if poles is None:
            return None
        cancelled = _order(function, numerator, points[0], cluster.count - cluster.multiplicity + poles)
    return None if cancelled is None else cluster.count - cancelled


def exactly_on(function: Function, cluster: Cluster, line: sp.Expr) -> acb | None:
    """The cluster's one point, if it is line + i*y for y a small fraction, its root or its product with pi."""
    numerator = function.exact_numerator()
    if numerator is None:
        return None
    y = cluster.point.imag
    sign = 1 if y > 0 else -1
    with ctx.workprec(max(256, 64 + cluster.ball.bits())):
        if cluster.ball.is_exact() and cluster.ball.real == function.evaluator(line).real:
            return cluster.ball
        guesses = [_simple(y), _simple(y / float(arb.pi())) * sp.pi, sign * sp.sqrt(_simple(min(y * y, 1e30)))]
        for guess in guesses:
            point = line + sp.I * guess
            ball = function.evaluator(point)
            if cluster.ball.contains(ball) and _order(function, numerator, point, cluster.count) == cluster.count:
                return ball
    return None


def _simple(x: float) -> sp.Rational:
    return sp.Rational(Fraction(x).limit_denominator(100_000))
