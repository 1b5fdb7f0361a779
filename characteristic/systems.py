"""Characteristic functions of linear systems given by matrices, delays and kernels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from characteristic.errors import CharacteristicError
from characteristic.nodes import exact
from characteristic.results import Roots
from characteristic.spectrum import MAX_ROOTS, roots

Delays: TypeAlias = Iterable[tuple[Any, Any]]
Kernels: TypeAlias = Iterable[tuple[Any, tuple[sp.Symbol, Any, Any]]]


def system_function(A: Any, z: sp.Symbol, delays: Delays = (), kernels: Kernels = ()) -> sp.Expr:
    """The characteristic function of x'(t) = A x(t) + sum of B x(t - tau) + sum of integrals of K(s) x(t - s).

    `delays` holds pairs (B, tau), and `kernels` pairs (K, (s, low, high)). A matrix is a sympy Matrix, an array, nested
    lists, or a scalar for one equation. The result is det(z I - L(z)); entries may hold further symbols.

    >>> system_function(-1, sp.Symbol("z"), delays=[(-2, 1)])
    z + 1 + 2*exp(-z)
    """
    total = _matrix(A)
    n = total.rows
    names: dict[sp.Expr, sp.Symbol] = {}

    def named(part: sp.Expr) -> sp.Expr:
        return part if part.is_Rational else names.setdefault(part, sp.Dummy())

    def split(entry: sp.Expr) -> sp.Expr:
        scale, rest = entry.as_coeff_Mul()
        return scale * named(rest)

    total = total.applyfunc(split)
    for B, tau in delays:
        if exact(tau).is_negative:
            raise CharacteristicError(f"the equation is advanced: the delay {tau} is negative")
        total += _matrix(B, n).applyfunc(split) * named(sp.exp(-z * exact(tau)))
    for K, (s, low, high) in kernels:
        for index, entry in enumerate(_matrix(K, n)):
            scale, rest = entry.as_coeff_Mul()
            if scale != 0:
                total[index] += scale * named(sp.Integral(rest * sp.exp(-z * s), (s, exact(low), exact(high))))
    matrix = DomainMatrix.from_Matrix(total)
    powers = enumerate(reversed(matrix.charpoly()))
    determinant = sp.Add(*(matrix.domain.to_sympy(c) * z**k for k, c in powers))
    return determinant.xreplace({name: part for part, name in names.items()})


def system_roots(
    A: Any,
    delays: Delays = (),
    kernels: Kernels = (),
    right_of: float | sp.Expr = -5,
    digits: int = 15,
    *,
    limit: int = MAX_ROOTS,
) -> Roots:
    """`roots` of `system_function`, with the same guarantee.

    >>> system_roots([[0, 1], [-1, 0]], delays=[([[0, 0], [0, -0.5]], 2)], right_of=-1).unstable
    2
    """
    z = sp.Dummy("z")
    return roots(system_function(A, z, delays, kernels), z, right_of, digits, limit=limit)


def _matrix(value: Any, size: int | None = None) -> sp.Matrix:
    rows = value.tolist() if hasattr(value, "tolist") else value
    rows = rows if isinstance(rows, list | tuple) else [[rows]]
    n = len(rows) if size is None else size
    if not (n and len(rows) == n and all(isinstance(row, list | tuple) and len(row) == n for row in rows)):
        raise CharacteristicError("the matrices must be square and of one size")
    matrix = sp.Matrix([[exact(entry) for entry in row] for row in rows])
    if any(entry in (sp.nan, sp.oo, -sp.oo, sp.zoo) for entry in matrix):
        raise CharacteristicError("a matrix has an entry that is not finite")
    return matrix
