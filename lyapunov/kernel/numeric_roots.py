"""Certified roots of a characteristic function whose parameters are all numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from lyapunov.algebra.bridge import Exporter
from lyapunov.algebra.polynomials import Range
from lyapunov.algebra.rational import Rat, make_atom, of_atom
from lyapunov.dynamics.linearisation import Z
from lyapunov.errors import Undecided

T = TypeVar("T")


def _solve(function: Rat, method: Callable[[Any, Any, Any], T]) -> T:
    from characteristic import CharacteristicError

    if not function.free <= {Z}:
        raise Undecided("the characteristic function still has symbols without values")
    export = Exporter(factored=True)
    try:
        return method(export(function), export.atom(Z), export.values)
    except CharacteristicError as error:
        raise Undecided(f"the characteristic roots could not be certified: {error}") from None


@lru_cache(maxsize=64)
def count_unstable(function: Rat) -> int:
    """The number of roots with Re z > 0. Raises unless there is none on the imaginary axis."""
    import characteristic

    return _solve(function, characteristic.count_unstable) if Z in function.free else 0


@lru_cache(maxsize=64)
def abscissa(function: Rat) -> Rat:
    """The largest real part of a root, as a constant."""
    import characteristic

    def enclose(precision: int) -> Any:
        digits = min(60, max(15, precision // 4))
        found = _solve(function, lambda *problem: characteristic.rightmost(*problem, digits=digits))
        if not found.certified:
            raise Undecided("the characteristic roots could not be certified")
        return found.abscissa

    enclose = lru_cache(maxsize=None)(enclose)
    enclose(64)
    return of_atom(make_atom("numeric", f"abscissa[{function.key}]", (), Range.REAL, detail=enclose))
