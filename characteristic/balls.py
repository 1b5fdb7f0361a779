"""Rigorous enclosures of constant sympy expressions, integrals included."""

from __future__ import annotations

import sympy as sp
from flint import acb, ctx

from characteristic.errors import CharacteristicError
from characteristic.evaluation import Evaluator, Values
from characteristic.integrals import Reducer
from characteristic.nodes import expression

__all__ = ["enclose"]


def enclose(expr: sp.Expr, values: Values | None = None, prec: int = 128) -> acb:
    """A finite ball that holds the value of expr, computed with at least `prec` bits.

    `values` maps each free symbol to a function from a precision to a real ball. Roots and logarithms take their
    principal values. The imaginary part is exactly 0 if expr is built from real parts by real operations. The radius
    is not guaranteed: a step whose argument cannot be told from 0 gives a ball that holds both sides.

    Raises CharacteristicError if expr is undefined, or an integral could not be shown to converge.

    >>> s = sp.Symbol("s", real=True)
    >>> enclose(sp.Integral(s * sp.exp(-2 * s), (s, 0, sp.oo)))
    0.250000000000000
    """
    expr = expression(expr)
    evaluator = Evaluator(values)
    reducer = Reducer(evaluator)
    reduced = reducer(expr)
    for working in (prec + 16, 2 * prec + 64):
        with ctx.workprec(working):
            value = evaluator(reduced)
        if value.is_finite() and value.rel_one_accuracy_bits() >= prec // 2:
            break
    if not value.is_finite():
        raise CharacteristicError("the value is undefined, or an integral in it could not be shown to converge")
    return acb(value.real) if not value.imag.is_zero() and reducer.is_real(expr) else value
