"""A point: values for the symbols and kernels at one precision, with what has been derived there."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.numerics import equilibria, linear, roots
from lyapunov.numerics.arithmetic import (
    COARSE,
    FINE,
    FINEST,
    Arithmetic,
    Dual,
    Inconclusive,
    Level,
    Value,
    refine,
    rounded,
    scalar,
)
from lyapunov.numerics.equilibria import Equilibrium
from lyapunov.numerics.matrices import Rows
from lyapunov.numerics.model import Model, Run
from lyapunov.numerics.scope import Scope
from lyapunov.numerics.trees import mentions
from lyapunov.numerics.worlds import World

T = TypeVar("T")


class Point:
    """`values` holds the symbols and, under a kernel's name, a factor on that kernel.

    Searches run once, on the `shadow`: the same point in plain floats. Other precisions and dual parts polish
    what the shadow found. `seeds` are guesses at equilibria, by name. `tilts` and `shifts` vary a kernel's shape and
    a definition's value, for derivatives by a defined name.
    """

    def __init__(
        self,
        model: Model,
        run: Run,
        level: Level,
        values: dict[str, Value],
        kernels: Mapping[str, s.Definition],
        seeds: Mapping[str, Mapping[str, float]] | None = None,
    ) -> None:
        self.model, self.run, self.values, self.kernels, self.seeds = model, run, values, kernels, seeds or {}
        self.arithmetic: Arithmetic = Arithmetic(level)
        self.tilts: Mapping[str, Value] = {}
        self.shifts: Mapping[str, Value] = {}
        inside = mentions(model.audit, *(kernel.body for kernel in kernels.values()))
        self.inside_kernels = inside.symbols
        self.parameters = model.uses.symbols | inside.symbols
        run.piecewise |= model.uses.piecewise or inside.piecewise
        self.shadow = self
        self._memo: dict[Any, Any] = {}

    def changed(
        self,
        values: Mapping[str, Value] | None = None,
        tilts: Mapping[str, Value] | None = None,
        shifts: Mapping[str, Value] | None = None,
        level: Level | None = None,
    ) -> Point:
        other = Point.__new__(Point)
        other.__dict__.update(self.__dict__, _memo={}, values={**self.values, **(values or {})})
        other.tilts, other.shifts = {**self.tilts, **(tilts or {})}, {**self.shifts, **(shifts or {})}
        if level is not None:
            other.arithmetic = Arithmetic(level)
        moved = {
            name: rounded(value) + 0.0
            for name, value in (values or {}).items()
            if not np.allclose(rounded(value), rounded(self.values.get(name, 1.0)), rtol=1e-9, atol=0)
        }
        if self.shadow is self and level is None and not tilts and not shifts:
            plain = not any(type(value) is Dual for value in other.values.values())
            if plain:
                other.shadow = other
                return other
        if moved:
            other.shadow = self.shadow.changed(moved)
        return other

    def _remembered(self, key: Any, compute: Callable[[], T]) -> T:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]  # type: ignore[no-any-return]

    def equilibria(self, name: str, thorough: bool = False) -> list[Equilibrium]:
        """The equilibria of this name, in floats. A thorough search only ever appends to the list."""
        shadow = self.shadow

        def search(hard: bool) -> list[Equilibrium]:
            if any(np.size(shadow.values.get(symbol, 0)) > 1 for symbol in self.parameters):
                raise Inconclusive("an equilibrium under a parameter that varies")
            seeds = [self.seeds[name]] if name in self.seeds else []
            return equilibria.find_equilibria(shadow, equilibria.components(shadow, name), name != "DFE", seeds, hard)

        found = shadow._remembered(("equilibria", name), lambda: search(False))
        if thorough and ("thorough", name) not in shadow._memo:
            found += [e for e in search(True) if not any(np.allclose(e.x, f.x, rtol=1e-5, atol=0) for f in found)]
            shadow._memo["thorough", name] = True
        return found

    def rest(self, name: str, choice: Mapping[str, int]) -> list[Value]:
        """The components of the chosen equilibrium of this name, at this point's precision."""
        found = self.equilibria(name) or self.equilibria(name, thorough=True)
        index = choice.get(name, 0)
        if index >= len(found) or (name not in choice and len(found) > 1):
            raise Inconclusive(f"no single equilibrium {name} was found")
        fixed = equilibria.components(self, name)
        return self._remembered(("rest", name, index), lambda: equilibria.polished(self, fixed, found[index]))

    def world_at(self, name: str, choice: Mapping[str, int]) -> World:
        key = ("world", name, choice.get(name))
        return self._remembered(key, lambda: equilibria.steady(self, self.rest(name, choice)).world)

    def reproduction_number(self, choice: Mapping[str, int]) -> Value:
        key = ("R0", choice.get("DFE"))
        return self._remembered(key, lambda: linear.reproduction_number(self, self.rest("DFE", choice)))

    def jacobian(self, scope: Scope) -> Rows:
        return linear.jacobian(scope)

    def spectrum_at(self, x: Sequence[Value], dense: bool = False) -> roots.Spectrum:
        shadow, floats = self.shadow, [np.float64(scalar(value)) for value in x]
        if dense and not self.model.aged:
            return roots.find_spectrum(shadow.changed(level=FINE), floats, shadow.changed(level=FINEST), dense)
        return roots.find_spectrum(shadow, floats, shadow.changed(level=FINE), dense)

    def spectrum(self, name: str, choice: Mapping[str, int]) -> roots.Spectrum:
        shadow = self.shadow
        key = ("spectrum", name, choice.get(name))

        def search() -> roots.Spectrum:
            x = shadow.rest(name, choice)
            found = shadow.spectrum_at(x)
            return found if found.complete and (found.roots or self.model.aged) else shadow.spectrum_at(x, dense=True)

        return shadow._remembered(key, search)

    def answer(self, query: s.Query, scope: Scope) -> Value:
        name, choice = query.equilibrium, scope.choice
        if query.function == "count":
            return self.arithmetic.number(self._count(name))
        if query.function == "abscissa":
            return self._abscissa(name, choice)
        if query.function == "characteristic" and query.argument is not None:
            return linear.characteristic(self, self.rest(name, choice), scope.value(query.argument), scope.depth)
        if not isinstance(query.argument, s.Symbol):
            raise Inconclusive("critical needs a parameter")
        parameter = query.argument.name
        self.run.doubt = "a scan for the first crossing can step over a narrow window"
        return self._remembered(("critical", name, parameter), lambda: self._critical(name, parameter))

    def _count(self, name: str) -> float:
        found = self.equilibria(name, thorough=self.arithmetic.level != COARSE)
        singular = sum(not equilibrium.isolated for equilibrium in found)
        sizes = [abs(scalar(self.shadow.values[symbol])) for symbol in self.parameters]
        if singular or len(self.model.states) > 8 or any(size and not 1e-5 < size < 1e5 for size in sizes):
            self.run.doubt = "the search for equilibria is unreliable at this point"
        return math.inf if singular > 2 else float(len(found))

    def _abscissa(self, name: str, choice: Mapping[str, int]) -> Value:
        spectrum = self.spectrum(name, choice)
        if not spectrum.roots:
            raise Inconclusive("no characteristic root was found")
        if not spectrum.complete:
            self.run.doubt = "a root further right may have been missed"
        first = spectrum.roots[0]
        if self.run.wary and not self.model.is_ode and not self._is_rightmost(name, choice, first):
            self.run.doubt = "a denser search does not confirm the rightmost root"
        if self.shadow is self:
            return np.float64(first.real)

        def polish() -> Value:
            x = self.rest(name, choice)
            close = [root for root in spectrum.roots if root.real >= first.real - 1e-9 * (1 + abs(first))][:4]
            parts = [self.arithmetic.apply("re", roots.polished_root(self, x, root)) for root in close]
            return parts[0] if type(parts[0]) is Dual else max(parts)

        return self._remembered(("abscissa", name, choice.get(name)), polish)

    def _is_rightmost(self, name: str, choice: Mapping[str, int], root: complex) -> bool:
        key, shadow = ("dense", name, choice.get(name)), self.shadow
        dense = shadow._remembered(key, lambda: shadow.spectrum_at(shadow.rest(name, choice), dense=True))
        return dense.complete and all(other.real < root.real + 1e-6 * (1 + abs(root)) for other in dense.roots)

    def _critical(self, name: str, parameter: str) -> Value:
        shadow = self.shadow
        value, frequency = shadow._remembered(("crossing", name, parameter), lambda: shadow._crossing(name, parameter))

        def residual(point: Point, unknowns: Sequence[Value]) -> list[Value]:
            moved = point.changed({parameter: unknowns[0]})
            result = linear.characteristic(moved, moved.rest(name, {}), unknowns[1] * 1j)
            return [point.arithmetic.apply(part, result) for part in ("re", "im")]

        if value == math.inf:
            return self.arithmetic.number(value)
        start, h = np.array([value, frequency]), 1e-6 * np.array([value, frequency or 1.0])
        slopes = [
            [
                scalar(a - b) / (2 * h[k])
                for a, b in zip(*(residual(shadow, list(start + side * h * e)) for side in (1, -1)), strict=True)
            ]
            for k, e in enumerate(np.eye(2))
        ]
        inverse = np.linalg.pinv(np.array(slopes).T)
        numbers = [self.arithmetic.number(x) for x in start.tolist()]
        return refine(lambda u: residual(self, u), numbers, inverse, self.arithmetic.level.digits)[0]

    def _crossing(self, name: str, parameter: str) -> tuple[float, float]:
        """The first value of the parameter at which the number of unstable roots changes, and the frequency."""

        def count(value: float) -> int | None:
            moved = self.changed({parameter: np.float64(value)})
            return roots.unstable_count(moved, moved.rest(name, {})) if moved.equilibria(name) else None

        low, first = 0.0, None
        for high in np.geomspace(1e-4, 1e4, 65).tolist():
            here = count(high)
            if first is not None and here is not None and here != first:
                break
            if here is not None:
                low, first = high, here
        else:
            return math.inf, 0.0
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (middle, high) if count(middle) == first else (low, middle)
        found = self.changed({parameter: np.float64(high)}).spectrum(name, {}).roots
        return high, min(found, key=lambda root: abs(root.real)).imag
