"""Values for the symbols and kernels at one precision: what the interpreter needs of a point."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.numerics.arithmetic import Arithmetic, Dual, Level, Value, is_close, rounded
from lyapunov.numerics.model import Model, Run
from lyapunov.numerics.trees import mentions
from lyapunov.numerics.worlds import World

T = TypeVar("T")
_MOST_SEARCHES = 512  # that a model remembers


class Valuation(ABC):
    """`values` holds the symbols and, under its name, a factor on each of `kernels`, which include unknown functions.

    Searches run once, on the `shadow`: the same point in plain floats. Other precisions and dual parts polish
    what the shadow found. `seeds` are guesses at equilibria, by name. `tilts` and `shifts` vary a kernel's shape and
    the value of a tree, for derivatives by a defined name. `held` has the earlier values of the symbols that `at` or
    `diff` has changed.
    """

    shadow: Self
    rules: Mapping[type, Callable[[Any, Any], Value]]  # the value of each kind of node in a scope

    def __init__(
        self: Self,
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
        self.shifts: tuple[tuple[s.Node, Value], ...] = ()
        self.held: Mapping[str, Value] = {}
        inside = mentions(model.audit, *(kernel.body for kernel in kernels.values()))
        self.inside_kernels = inside.symbols
        self.parameters = model.uses.symbols | inside.symbols
        run.piecewise |= model.uses.piecewise or inside.piecewise
        self.shadow = self
        self._memo: dict[Any, Any] = {}

    def _with(self, **fields: object) -> Self:
        """A copy that remembers nothing."""
        other = type(self).__new__(type(self))
        other.__dict__.update(self.__dict__, _memo={}, **fields)
        return other

    def changed(
        self,
        values: Mapping[str, Value] | None = None,
        tilts: Mapping[str, Value] | None = None,
        shift: tuple[s.Node, Value] | None = None,
        level: Level | None = None,
        in_claim: bool = False,
    ) -> Self:
        """Another point. Kernels follow the symbols that they are written in, unless the change is `in_claim`."""
        other = self._with(values={**self.values, **(values or {})})
        other.tilts, other.shifts = {**self.tilts, **(tilts or {})}, (*self.shifts, shift) if shift else self.shifts
        if in_claim:
            other.held = {**{name: self.values[name] for name in values or ()}, **self.held}
        if level is not None:
            other.arithmetic = Arithmetic(level)
        moved = {
            name: rounded(value) + 0.0
            for name, value in (values or {}).items()
            if not is_close(rounded(value), rounded(self.values.get(name, 1.0)), 1e-9)
        }
        if self.shadow is self and level is None and not tilts and not shift:
            plain = not any(type(value) is Dual for value in other.values.values())
            if plain:
                other.shadow = other
                return other
        if moved:
            other.shadow = self.shadow.changed(moved, in_claim=in_claim)
        return other

    def as_kernels_see_it(self) -> Self:
        """For the values of kernels only: the point before `at` and `diff`."""
        return self._with(values={**self.values, **self.held}, held={}, shifts=())

    def as_the_region_sees_it(self) -> Self:
        """An equilibrium that a face speaks of, as in `S <= S_0`, is found without that face."""
        return self if self.model.unconfined is self.model else self.remembered("unconfined", self._unconfined)

    def _unconfined(self) -> Self:
        other = self._with(model=self.model.unconfined)
        other.shadow = other if self.shadow is self else self.shadow.as_the_region_sees_it()
        return other

    def remembered(self, key: Any, compute: Callable[[], T]) -> T:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]  # type: ignore[no-any-return]

    def shared(self, key: Hashable, compute: Callable[[], T], idle: frozenset[str] = frozenset()) -> T:
        """As `remembered`, among all points of the model with these parameters: claims draw the same seeded points.

        The `idle` parameters may differ. The work is counted each time, so that an opinion does not depend on which
        claims came before.
        """
        run, model = self.run, self.model
        values = [self.values.get(name) for name in sorted((self.parameters - idle) | self.inside_kernels)]
        values += [self.values.get(name, 1.0) for name in self.kernels]
        varied = self.tilts or self.shifts or (self.held and self.kernels) or run.switches is not None
        may_doubt = model.uses.derived or model.uses.replaced or "diff" in model.uses.functions
        if varied or may_doubt or not all(isinstance(value, float) for value in values):
            return compute()
        integrals = model.aged or self.kernels or "int" in model.uses.functions
        flags = (run.wary, run.in_limit, run.probing, run.piecewise) if integrals else ()
        key = key, idle, self.arithmetic.level, flags, tuple(self.kernels.items()), np.array(values).tobytes()
        if (known := model.searches.get(key)) is not None:
            run.work += known[1]
            return known[0]  # type: ignore[no-any-return]
        start, result = run.work, compute()
        if len(model.searches) >= _MOST_SEARCHES:
            model.searches.clear()
        model.searches[key] = result, run.work - start
        return result

    @abstractmethod
    def world_at(self, name: str, choice: Mapping[str, int]) -> World:
        """The states at the chosen equilibrium of this name."""

    @abstractmethod
    def reproduction_number(self, choice: Mapping[str, int]) -> Value:
        """R0 at the chosen disease-free state."""

    @abstractmethod
    def answer(self, query: s.Query, choice: Mapping[str, int], z: Value, depth: int) -> Value:
        """The value of a query; `z` is the argument of `characteristic`."""
