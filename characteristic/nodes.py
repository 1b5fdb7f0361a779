"""Inert sympy nodes for what is left of an expression once its integrals have been worked on.

sympy never rewrites them, so each means exactly what its docstring says.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterable, Sized
from functools import lru_cache
from numbers import Number
from typing import TypeVar

import sympy as sp

from characteristic.errors import CharacteristicError

Key = TypeVar("Key")


class Choice(sp.Function):
    """`Choice(x, a, b)` is a where x >= 0, else b. Stands for Abs, Min, Max, Heaviside and Piecewise."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """Valid away from the switch; an analytic evaluation fails on it."""
        return Choice(self.args[0], self.args[1].diff(x), self.args[2].diff(x))


class Undefined(sp.Function):
    """No value, as of a Piecewise where no condition holds. The argument is a serial number, so that no two cancel."""


class Vanishing(sp.Function):
    """0 where its argument has a value, and no value elsewhere: what is left of a part that has cancelled."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if x.is_Rational else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class Reciprocal(sp.Function):
    """1/x, from integrating exp(x*s). Where the integral converges, its pole cancels against other terms."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -(self**2)


class Moment(sp.Function):
    """`Moment(p, w)` is the integral of u^p exp(w*u) over 0 < u < 1, for rational p > -1. It is entire in w."""

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return Moment(self.args[0] + 1, self.args[1])


class Quadrature(sp.Function):
    """`Quadrature(body, s, low, high)` is an integral with no closed form. Only `high` may be infinite."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """Leibniz's rule, for a body that is analytic in x."""
        body, s, low, high = self.args
        total = Quadrature(body.diff(x), s, low, high) if x in symbols_of(body) else sp.S.Zero
        for limit, sign in ((low, -1), (high, 1)):
            if x in symbols_of(limit):
                total += sign * limit.diff(x) * body.xreplace({s: limit})
        return total


@lru_cache(maxsize=1 << 14)
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols, which leave out the variable of a Quadrature."""
    if expr.is_Symbol:
        return frozenset([expr])
    if isinstance(expr, sp.Integral):
        return frozenset(expr.free_symbols)
    found = frozenset[sp.Symbol]().union(*map(symbols_of, expr.args))
    return found - {expr.args[1]} if isinstance(expr, Quadrature) else found


@lru_cache(maxsize=1 << 14)
def doubtful_parts(expr: sp.Expr) -> frozenset[sp.Expr]:
    """The integrals, quotients, logarithms and the like that may have no value, and without which expr has none."""
    if isinstance(expr, Choice):
        return frozenset([expr] if expr.has(Quadrature, Undefined) else [])
    found = frozenset[sp.Expr]().union(*map(doubtful_parts, expr.args))
    if isinstance(expr, Quadrature):
        return frozenset(part for part in found if expr.args[1] not in symbols_of(part)) | {expr}
    singular = isinstance(expr, Undefined | sp.log | sp.tan | sp.gamma) or (expr.is_Pow and not expr.exp.is_positive)
    return found | {expr} if singular else found


def linear_parts(expr: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(slope, offset, rest) with expr = slope*s + offset + rest, where only `rest` holds s."""
    zero = sp.S.Zero
    if s not in symbols_of(expr):
        return zero, expr, zero
    if expr == s:
        return sp.S.One, zero, zero
    if expr.is_Add:
        slopes, offsets, rests = zip(*(linear_parts(term, s) for term in expr.args), strict=True)
        return sp.Add(*slopes), sp.Add(*offsets), sp.Add(*rests)
    if expr.is_Mul:
        varying = [factor for factor in expr.args if s in symbols_of(factor)]
        if len(varying) == 1:
            scale = sp.Mul(*(factor for factor in expr.args if factor is not varying[0]))
            slope, offset, rest = linear_parts(varying[0], s)
            return scale * slope, scale * offset, scale * rest
    return zero, zero, expr


def expanded(expr: sp.Expr) -> sp.Expr:
    """Multiplied out, so that equal rates and delays are usually equal keys."""
    return expr if expr.is_Atom else sp.expand(expr, power_base=False, power_exp=False, log=False)


def is_exactly_zero(expr: sp.Expr) -> bool:
    """True only if multiplying out and clearing denominators leaves 0. False proves nothing."""
    expr = sp.expand(expr)
    return bool(expr == 0 or (not expr.is_Atom and sp.expand(sp.together(expr).as_numer_denom()[0]) == 0))


def expression(value: object) -> sp.Expr:
    """A number or a sympy expression as the latter. Text is never parsed."""
    # Even a strict sympify parses the text inside a tuple, set, dict or numpy record, so only numbers are given to it.
    is_number = isinstance(value, Number) or hasattr(value, "__float__") or hasattr(value, "_sympy_")
    may_hold_text = isinstance(value, Sized) and getattr(getattr(value, "dtype", None), "kind", "O") not in "biufc"
    try:
        expr = sp.sympify(value, strict=True) if is_number and not may_hold_text else None
    except sp.SympifyError:
        expr = None
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise CharacteristicError(f"expected a number or a sympy expression, not {type(value).__name__}")
    return expr


def exact(value: object) -> sp.Expr:
    """The same, with each float read as the decimal that it prints as."""
    expr = expression(value)
    if expr.is_Atom:
        return _as_printed(expr) if expr.is_Float else expr
    return expr.xreplace({x: _as_printed(x) for x in expr.atoms(sp.Float)})


def _as_printed(x: sp.Float) -> sp.Rational:
    is_double = x._prec <= 53 and (sys.float_info.min <= abs(float(x)) <= sys.float_info.max or x.is_zero)
    return sp.Rational(repr(float(x)) if is_double else str(x))


def summed(pairs: Iterable[tuple[Key, sp.Expr]]) -> dict[Key, sp.Expr]:
    """The sum under each key, without those that are 0."""
    groups = defaultdict(list)
    for key, term in pairs:
        groups[key].append(term)
    return {key: total for key, parts in groups.items() if (total := sp.Add(*parts)) != 0}
