"""Nonnegative weights that make some formulas add up to zero, for all values of the parameters.

A linear program at one sample of the parameters says which formulas take part. Their weights are then found exactly,
by elimination on the pivots that the sample shows to be nonzero, and tried at the other samples.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lyapunov.algebra.atoms import moves
from lyapunov.algebra.polynomials import Factor, Monomial
from lyapunov.algebra.rational import ONE, ZERO, Rat, of_monomial, product, total
from lyapunov.errors import Undecided
from lyapunov.search.floats import Array
from lyapunov.search.linear_programs import minimise
from lyapunov.search.sampling import generic_samples
from lyapunov.search.spaces import Space

Column: TypeAlias = dict[Monomial, Rat]
LARGEST = 60_000  # terms, once all formulas are over one denominator
NOISE = 1e-8


class Samples:
    """Values of formulas without states, at some points where the hypotheses hold."""

    def __init__(self, space: Space, count: int = 24) -> None:
        numbers = generic_samples(space, count)
        if numbers is None:
            raise Undecided("no values were found at which the hypotheses hold")
        self.space, self.count, self.floats = space, numbers.shape[1], space.floats(numbers)
        self.floats.nodes = 48
        self._done: dict[Rat, Array] = {}

    def __call__(self, value: Rat) -> Array:
        if value not in self._done:
            found, size = self.floats.with_size(self.space.lower(value))
            self._done[value] = np.broadcast_to(
                np.where(np.abs(found) <= NOISE * size, 0.0, np.real(found)), self.count
            )
        return self._done[value]


def common_denominator(values: Iterable[Rat]) -> Rat:
    powers: dict[Factor, int] = {}
    for value in values:
        for factor, power in value.den:
            if moves(Rat(dict(factor))):
                powers[factor] = max(power, powers.get(factor, 0))
    return product(Rat(dict(factor)) ** power for factor, power in sorted(powers.items()))


def shapes(values: Sequence[Rat]) -> list[Rat]:
    """The monomials in the states that occur, over the common denominator."""
    denominator = common_denominator(values)
    monomials = {monomial for value in values for monomial in (value * denominator).collect(moves)}
    return [of_monomial(monomial) / denominator for monomial in sorted(monomials) if monomial]


@dataclass
class Balance:
    formulas: Sequence[Rat]
    costs: Sequence[float]
    samples: Samples

    def __post_init__(self) -> None:
        denominator = common_denominator(self.formulas)
        if len(denominator.num) * sum(len(value.num) for value in self.formulas) > LARGEST:
            raise Undecided("the search for a Lyapunov function grew too large")
        self.columns: list[Column] = [(value * denominator).collect(moves) for value in self.formulas]
        for column in self.columns if denominator == 1 else ():
            column.pop((), None)  # all vanish at the equilibrium, so the constants balance if the rest does

    def ray(self, anchor: int, attempts: int = 6) -> dict[int, Rat] | None:
        """Weights, 1 for the anchor, that are nonnegative at every sample."""
        random, sample, failures = np.random.default_rng(0), 0, 0
        tried: set[tuple[int, ...]] = set()
        for attempt in range(attempts):
            numeric = [
                {m: x for m, c in column.items() if (x := float(self.samples(c)[sample]))} for column in self.columns
            ]
            costs = np.array(self.costs) * np.exp(random.standard_normal(len(numeric)) * (0.01 if attempt < 2 else 1.5))
            solution = minimise(_scaled(numeric), costs, {}, anchor)  # type: ignore[arg-type]
            if solution is None:
                failures += 1
                if failures > bool(attempt):
                    return None
                sample = 0
                continue
            support = tuple(k for k, x in enumerate(solution) if x > 1e-9)
            weights = None if support in tried else self._exact(support, anchor, numeric)
            tried.add(support)
            if weights is not None:
                bad = np.flatnonzero(np.any([self.samples(weight) < 0 for weight in weights.values()], axis=0))
                if not len(bad):
                    return weights
                sample = bad[0]
        return None

    def _exact(
        self, support: tuple[int, ...], anchor: int, numeric: list[dict[Monomial, float]]
    ) -> dict[int, Rat] | None:
        rows: dict[Monomial, dict[int, tuple[Rat, float]]] = {}
        for k in support:
            for monomial, number in numeric[k].items():
                rows.setdefault(monomial, {})[k] = (self.columns[k][monomial], number)
        active = {k: row for k, row in enumerate(rows.values())}
        holders = {k: {r for r, row in active.items() if k in row} for k in support if k != anchor}
        solved = []
        while holders:
            if not all(holders.values()):
                return None
            _, _, _, r, k = min(
                ((len(active[r]) - 1) * (len(own) - 1), len(active[r]), len(active[r][k][0].num), r, k)
                for k, own in sorted(holders.items(), key=lambda item: len(item[1]))[:40]
                for r in own
            )
            pivot = active.pop(r)
            for other in pivot.keys() - {anchor}:
                holders[other].discard(r)
            solved.append((k, pivot))
            if len(solved) < len(support) - 1:
                for target in holders[k]:
                    _subtract(active[target], pivot, k, target, holders)
            del holders[k]
        weights = {anchor: ONE}
        for k, pivot in reversed(solved):
            weights[k] = -total(value * weights[j] for j, (value, _) in pivot.items() if j != k) / pivot[k][0]
        return weights


def _subtract(
    row: dict[int, tuple[Rat, float]],
    pivot: dict[int, tuple[Rat, float]],
    k: int,
    index: int,
    holders: dict[int, set[int]],
) -> None:
    value, number = row.pop(k)
    factor, ratio = value / pivot[k][0], number / pivot[k][1]
    for j, (entry, size) in pivot.items():
        if j != k:
            old, before = row.get(j, (ZERO, 0.0))
            after = before - ratio * size
            if abs(after) <= NOISE * 10 * abs(before):
                del row[j]
                holders.get(j, set()).discard(index)
            else:
                row[j] = (old - factor * entry, after)
                holders.get(j, set()).add(index)


def _scaled(columns: list[dict[Monomial, float]]) -> list[dict[Monomial, float]]:
    sizes: dict[Monomial, float] = {}
    for column in columns:
        for row, value in column.items():
            sizes[row] = max(abs(value), sizes.get(row, 0.0))
    return [{row: value / sizes[row] for row, value in column.items()} for column in columns]
