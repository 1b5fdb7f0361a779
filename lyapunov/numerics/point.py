"""A point: values for the symbols and kernels at one precision, with what has been derived there."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.numerics import disease_free, equilibria, linear, nodes, roots
from lyapunov.numerics.arithmetic import (
    COARSE,
    FINE,
    FINEST,
    Dual,
    Inconclusive,
    Value,
    refine,
    scalar,
)
from lyapunov.numerics.equilibria import Equilibrium
from lyapunov.numerics.model import Caveat
from lyapunov.numerics.valuation import Valuation
from lyapunov.numerics.worlds import World


class Point(Valuation):
    """Each search is made when its result is first asked for, and only once."""

    rules = nodes.RULES

    def equilibria(self, name: str, thorough: bool = False) -> list[Equilibrium]:
        """The equilibria of this name, in floats. A thorough search only ever appends to the list.

        For `DFE` it holds every disease-free state, also those that the name leaves out: see `meant`.
        """
        shadow = self.shadow

        def search(hard: bool) -> list[Equilibrium]:
            if any(np.size(shadow.values.get(symbol, 0)) > 1 for symbol in self.parameters):
                raise Inconclusive("an equilibrium under a parameter that varies")
            if name in self.model.circular:
                raise Inconclusive(f"{name} is defined in terms of itself")
            seeds = [self.seeds[name]] if name in self.seeds else []
            if name == "DFE":
                return disease_free.find(shadow, seeds, hard)
            return equilibria.find_equilibria(shadow, equilibria.components(shadow, name), True, seeds, hard)

        found = shadow.remembered(("equilibria", name), lambda: search(False))
        if thorough:
            shadow.remembered(("thorough", name), lambda: equilibria.merged(shadow, found, search(True)))
        return found

    def meant(self, name: str, thorough: bool = False, anywhere: bool = False) -> list[int]:
        """The places in `equilibria` of those that the name means. With `anywhere`, DFE may lie outside the region."""
        found = self.equilibria(name, thorough)
        indices = disease_free.meant(self.shadow, found) if name == "DFE" else range(len(found))
        return [index for index in indices if anywhere or found[index].inside]

    def _counted(self, name: str, thorough: bool = False) -> list[int]:
        """Those that `count` means: with no `equilibrium DFE` line, the poorer disease-free states too."""
        if name in self.model.audit.equilibria:
            return self.meant(name, thorough)
        return [index for index, found in enumerate(self.equilibria(name, thorough)) if found.inside]

    def rest(self, name: str, choice: Mapping[str, int]) -> list[Value]:
        """The components of the chosen equilibrium of this name, or of the only one, at this point's precision."""
        if name in choice:
            indices = [choice[name]]
        else:
            anywhere = not self.held  # for a hypothesis on R0; an equilibrium under `at` is named outright
            indices = self.meant(name) or self.meant(name, False, anywhere) or self.meant(name, True, anywhere)
        if len(indices) != 1:
            raise Inconclusive(f"no single equilibrium {name} was found")
        fixed, found = equilibria.components(self, name), self.equilibria(name)[indices[0]]
        return self.remembered(("rest", name, indices[0]), lambda: equilibria.polished(self, fixed, found))

    def world_at(self, name: str, choice: Mapping[str, int]) -> World:
        key = ("world", name, choice.get(name))
        return self.remembered(key, lambda: equilibria.steady(self, self.rest(name, choice)).world)

    def reproduction_number(self, choice: Mapping[str, int]) -> Value:
        key = ("R0", choice.get("DFE"))
        return self.remembered(key, lambda: linear.reproduction_number(self, self.rest("DFE", choice)))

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

        return shadow.remembered(key, search)

    def answer(self, query: s.Query, choice: Mapping[str, int], z: Value, depth: int) -> Value:
        name = query.equilibrium
        if query.function == "count":
            return self.arithmetic.number(self._count(name))
        if query.function == "abscissa":
            return self._abscissa(name, choice)
        if query.function == "characteristic":
            return linear.characteristic(self, self.rest(name, choice), z, depth)
        if query.function in ("critical", "frequency") and isinstance(query.argument, s.Symbol):
            value, frequency = self.crossing(name, choice, query.argument.name, self.run.wary)
            self.run.doubt = "the first crossing is found by a scan"
            caveat = Caveat("a scan can step over a narrow window")
            if query.function == "critical":
                return self.run.bounded(value, self.arithmetic.number(0.0), value, caveat)
            if scalar(value) == math.inf:
                raise Inconclusive("no crossing was found")
            return self.run.bounded(frequency, self.arithmetic.number(0.0), self.arithmetic.number(math.inf), caveat)
        raise Inconclusive(f"the twin has no rule for {query.function}")

    def _count(self, name: str) -> float:
        indices = self._counted(name, thorough=self.arithmetic.level != COARSE)
        found = [index for index in indices if self.equilibria(name)[index].isolated]
        singular = len(indices) - len(found)
        if self.arithmetic.level.precise and self.model.audit.region and not self.model.region_jumps:
            tolerance = 1e-13 if self.model.has_integrals else 1e-40
            found = [k for k in found if equilibria.in_region(self, self.rest(name, {name: k}), tolerance)]
        count = math.inf if singular > 2 else float(len(found) + singular)
        sizes = [abs(scalar(self.shadow.values[symbol])) for symbol in self.parameters]
        if singular or self.run.delicate or self.model.region_jumps:
            caveat = Caveat("floats cannot count equilibria that are degenerate, or nearly so", suspect=singular > 2)
        elif len(self.model.states) > 8 or any(size and not 1e-5 < size < 1e5 for size in sizes):
            caveat = Caveat("the search for equilibria may have missed some")
        elif len(found) > 12 or (self.model.signed and self.model.is_periodic):
            caveat = Caveat("the search stops at a dozen equilibria", suspect=False)
        elif "exponent" in self.model.uses.functions:  # with n = 1.02, a root of x^n = x/5 lies near 1e-35
            caveat = Caveat("an exponent can put an equilibrium beyond the search", suspect=False)
        elif self.model.signed and len(self.model.states) > 2:
            caveat = Caveat("the search for equilibria may have missed some")
        else:
            return count
        return float(self.run.bounded(count, len(found), math.inf, caveat))

    def _abscissa(self, name: str, choice: Mapping[str, int]) -> Value:
        spectrum = self.spectrum(name, choice)
        if not spectrum.roots:
            raise Inconclusive("no characteristic root was found")
        first = spectrum.roots[0]

        def polish() -> Value:
            if self.shadow is self:
                return np.float64(first.real)
            x = self.rest(name, choice)
            close = [root for root in spectrum.roots if root.real >= first.real - 1e-9 * (1 + abs(first))][:4]
            parts = [self.arithmetic.apply("re", roots.polished_root(self, x, root)) for root in close]
            return parts[0] if type(parts[0]) is Dual else max(parts)

        value = self.remembered(("abscissa", name, choice.get(name)), polish)
        if spectrum.complete and (self.model.is_ode or not self.run.wary or self._is_rightmost(name, choice, first)):
            return value
        caveat = Caveat("a root further right may have been missed")
        return self.run.bounded(value, value, self.arithmetic.number(math.inf), caveat)

    def _is_rightmost(self, name: str, choice: Mapping[str, int], root: complex) -> bool:
        key, shadow = ("dense", name, choice.get(name)), self.shadow
        dense = shadow.remembered(key, lambda: shadow.spectrum_at(shadow.rest(name, choice), dense=True))
        return dense.complete and all(other.real < root.real + 1e-6 * (1 + abs(root)) for other in dense.roots)

    def crossing(self, name: str, choice: Mapping[str, int], parameter: str, dense: bool) -> list[Value]:
        """The least value of the parameter at which a scan sees a root cross the axis, or inf; and its frequency."""
        key = "critical", name, choice.get(name), parameter, dense
        return self.remembered(key, lambda: self._critical(name, choice, parameter, dense))

    def is_delay(self, parameter: str) -> bool:
        return parameter in self.model.delays - self.inside_kernels

    def followed(self, name: str, choice: Mapping[str, int], parameter: str, value: Value) -> tuple[Point, list[Value]]:
        """The point at another value of the parameter, and the equilibrium there: the only one, if it can move."""
        moved = self.changed({parameter: value})
        return moved, self.rest(name, choice) if self.is_delay(parameter) else moved.rest(name, {})

    def _critical(self, name: str, choice: Mapping[str, int], parameter: str, dense: bool) -> list[Value]:
        shadow, key = self.shadow, ("crossing", name, choice.get(name), parameter, dense)
        value, frequency = shadow.remembered(key, lambda: shadow._crossing(name, choice, parameter, dense))

        def residual(point: Point, unknowns: Sequence[Value]) -> list[Value]:
            result = linear.characteristic(*point.followed(name, choice, parameter, unknowns[0]), unknowns[1] * 1j)
            return [point.arithmetic.apply(part, result) for part in ("re", "im")]

        if value == math.inf:
            return [self.arithmetic.number(value), self.arithmetic.number(0.0)]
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
        return refine(lambda u: residual(self, u), numbers, inverse, self.arithmetic.level.digits)

    def _crossing(self, name: str, choice: Mapping[str, int], parameter: str, dense: bool) -> tuple[float, float]:
        """The first value of the parameter at which the number of unstable roots changes, and the frequency."""

        def count(value: float) -> int | None:
            if self.is_delay(parameter) and self.meant(name):
                return roots.unstable_count(*self.followed(name, choice, parameter, np.float64(value)))
            moved = self.changed({parameter: np.float64(value)})
            return roots.unstable_count(moved, moved.rest(name, {})) if moved.meant(name) else None

        low, first = 0.0, None
        for high in (np.geomspace(1e-8, 1e8, 513) if dense else np.geomspace(1e-4, 1e4, 65)).tolist():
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
        there, x = self.followed(name, choice, parameter, np.float64(high))
        found = [*there.spectrum_at(x).roots, *roots.near_axis(there, x)]
        if not found:
            raise Inconclusive("the root that crosses was not found")
        return high, min(found, key=lambda root: abs(root.real)).imag
