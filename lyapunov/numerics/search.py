"""Seeded searches for points and states at which a claim's hypotheses hold."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.language.trees import ONE, call
from lyapunov.numerics.arithmetic import Inconclusive, rounded, scalar
from lyapunov.numerics.model import Model, Run
from lyapunov.numerics.point import Point
from lyapunov.numerics.samples import NO_VALUE, Reading, Sample, States
from lyapunov.numerics.scope import Scope
from lyapunov.numerics.signs import Case, shortfall
from lyapunov.numerics.trees import R0, mentions
from lyapunov.numerics.worlds import Given

AT_THRESHOLD = s.Relation(R0, "=", ONE)
_SPREADS = (0.7, 1.3, 2.0, 0.0, 4.0, 1.0, 25.0)  # of the logarithms; 0 sets every symbol to 1


def _short(value: float) -> s.Number:
    return s.Number(Fraction(f"{value:.3g}"))


class Search:
    """The hypotheses of one claim, and the points and states that meet them."""

    def __init__(self, model: Model, run: Run, claim: s.Claim, assertions: Sequence[s.Assertion]) -> None:
        audit = model.audit
        self.model, self.run, self.claim = model, run, claim
        self.obstacle, self.judged = "", 0  # why a point had no value, and how many had one
        self.random = np.random.default_rng(2718)
        self.values = {name: node for name, node in claim.values.values.items() if name in audit.symbols}
        self.pinned = {name: node for name, node in claim.values.values.items() if name not in audit.symbols}
        self.pivot = next(
            (a.arguments[0] for a in assertions if isinstance(a, s.Predicate) and a.name in ("backward", "forward")),
            None,
        )
        hypotheses = [*audit.assumptions, *claim.given]
        uses = {id(relation): mentions(audit, relation) for relation in hypotheses}
        self.pointwise = [relation for relation in hypotheses if uses[id(relation)].pointwise]
        fixed = [relation for relation in hypotheses if not uses[id(relation)].pointwise]
        self.plain = [relation for relation in fixed if not uses[id(relation)].derived]
        self.derived = [relation for relation in fixed if uses[id(relation)].derived]
        self.uses = mentions(audit, *hypotheses, *assertions)
        self.named = sorted(self.uses.equilibria)
        self.symbols = self.uses.symbols | (model.uses.symbols if self.uses.derived else set())
        self.kernels = self.uses.kernels | (model.uses.kernels if self.uses.derived else set())
        self.free = [name for name in audit.symbols if name in self.symbols and name not in self.values]
        self.is_one_point = not self.free and self.kernels <= set(claim.values.kernels)

    def sample(self, logs: np.ndarray, reading: Reading | None = None, extra: Sequence[s.Relation] = ()) -> Sample:
        """The point that a vector of random logarithms stands for, but for what the claim and the reading fix."""
        audit, reading = self.model.audit, reading or Reading()
        rows = dict(zip((*audit.symbols, *audit.kernels), logs, strict=True))
        values = {name: self._value(domain, rows[name]) for name, domain in audit.symbols.items()}
        values |= reading.values | self.values
        kernels = (
            {name: self._kernel(rows[name]) for name in audit.kernels} | reading.kernels | self.claim.values.kernels
        )
        taken = {*reading.values, *self.values, *reading.kernels, *self.claim.values.kernels}
        ties = []
        if isinstance(self.pivot, s.Symbol):
            ties.append((self.pivot.name, AT_THRESHOLD))
            taken.add(self.pivot.name)
        for relation in (*self.plain, *self.derived, *extra):
            if relation.operator == "=" and (name := self._unknown(relation, taken, logs)):
                ties.append((name, relation))
                taken.add(name)
        return Sample(self.model, self.run, values, kernels, ties, reading.seeds, reading.rounded_off)

    def _unknown(self, relation: s.Relation, taken: set[str], logs: np.ndarray) -> str | None:
        audit = self.model.audit
        uses = mentions(audit, relation)
        direct = {side.name for side in (relation.left, relation.right) if isinstance(side, s.Symbol)}
        complex_ = {name for name in uses.symbols if audit.symbols.get(name) == "complex"}
        inside = self.model.uses.symbols | self.model.uses.kernels if uses.derived else set()
        for names in (direct, complex_, set() if uses.derived else uses.kernels, uses.symbols | inside):
            if candidates := sorted(names - taken):
                return candidates[int(1000 * abs(logs[0, 2])) % len(candidates)]
        return None

    @staticmethod
    def _value(domain: str, row: np.ndarray) -> s.Node:
        if domain == "complex":
            real = _short(math.exp(row[0] / 2 - 0.5))
            return call("+", real, call("*", _short(row[1] / 2), s.Constant("1j")))
        if domain == "nonnegative" and row[1] > 1:
            return _short(0)
        return _short(math.exp(row[0]) * (-1 if domain == "real" and row[1] < 0 else 1))

    def _kernel(self, row: np.ndarray) -> s.Definition:
        """(b + c s) exp(-k s), or for a rate that depends on age b + c exp(-k s)."""
        x = s.Bound("s")
        b, c = (_short(math.exp(value - 0.5)) for value in (row[0], row[0] + row[1] / 2))
        decay = call("exp", call("*", _short(-math.exp(math.tanh(row[2]))), x))
        if self.model.aged and row[1] < 1:
            return s.Definition(("s",), call("+", b, call("*", c, decay)))
        return s.Definition(("s",), call("*", call("+", b, call("*", c, x)), decay))

    def draw(self, spread: float) -> np.ndarray:
        audit = self.model.audit
        if "int" in self.uses.functions or (self.uses.derived and not self.model.is_ode):
            spread = min(spread, 1.5)
        elif self.uses.derived:
            spread = min(spread, 5)
        return self.random.normal(size=(len(audit.symbols) + len(audit.kernels), 3)) * spread

    def cases(self, sample: Sample, thorough: bool = False) -> list[Case]:
        """One case for each way to choose the named equilibria."""
        counts = [range(len(sample.point().equilibria(name, thorough))) for name in self.named]
        picks = itertools.islice(itertools.product(*counts), 8)
        return [Case(sample, dict(zip(self.named, pick, strict=True))) for pick in picks]

    def _miss(self, sample: Sample, exempt: Sequence[s.Relation]) -> tuple[float, list[Case]]:
        """How far the sample is from meeting the hypotheses, and the cases that do. Cheap tests come first."""

        def total(scope: Scope, relations: Sequence[s.Relation]) -> float:
            misses = [
                scalar(shortfall(scope, r))
                + (-1e-8 if r.operator == "=" else 1e-6 if r.operator in ("<", ">", "!=") else -1e-12)
                for r in relations
                if r not in exempt
            ]
            return sum(2.0 if math.isnan(miss) else miss + 0.05 for miss in misses if not miss <= 0)

        self.run.check_time()
        self.judged += 1
        self.run.work += 60 + 4 * len(sample.values)
        try:
            point = sample.point()
            for name in self.symbols & set(self.values):
                domain, value = self.model.audit.symbols[name], scalar(point.values[name])
                if (domain == "positive" and not value > 0) or (domain == "nonnegative" and not value >= 0):
                    return math.inf, []
            if miss := total(Scope(point), self.plain):
                return 1000 + miss, []
            early = [r for r in self.derived if mentions(self.model.audit, r).equilibria <= {"DFE"}]
            if early and len(point.equilibria("DFE")) == 1 and (miss := total(Scope(point), early)):
                return 100 + miss, []
            cases = self.cases(sample)
            misses = [total(case.scope(), self.derived) for case in cases]
        except NO_VALUE as error:
            self.obstacle, self.judged = str(error), self.judged - 1
            return math.inf, []
        return min(misses, default=50), [case for case, miss in zip(cases, misses, strict=True) if not miss]

    def find(
        self, spread: float, effort: float, reading: Reading | None = None, edge: s.Relation | None = None
    ) -> list[Case]:
        """The cases of one point that meets the hypotheses, by a random descent; with `edge`, a point on its boundary."""
        stop, best, logs = self.run.work + effort, math.inf, self.draw(spread)
        extra = [replace(edge, operator="=")] if edge else []
        trial, stale = logs, 0
        while True:
            miss, cases = self._miss(self.sample(trial, reading, extra), [edge] if edge else [])
            if cases or self.run.work > stop or self.is_one_point:
                return cases
            stale = 0 if miss < best else stale + 1
            if miss <= best:
                best, logs = miss, trial
            if best in (math.inf, 50) or stale > 25:
                best, trial = math.inf, self.draw(max(spread, 1.2))
            else:
                trial = np.clip(logs + self.draw(0.9), -12, 12)

    def points(self, effort: float, edges: Sequence[s.Relation] = ()) -> Iterator[list[Case]]:
        """Searches at several scales; some are on the boundary of a hypothesis that includes it. Some find nothing."""
        edges = [*edges, *(r for r in (*self.plain, *self.derived) if r.operator in ("<=", ">="))]
        for index in range(1 if self.is_one_point else 400):
            edge = edges[index // 4 % len(edges)] if edges and index % 4 == 1 else None
            yield self.find(_SPREADS[index % len(_SPREADS)], effort, edge=edge)

    def with_states(
        self,
        case: Case,
        reading: Reading | None = None,
        inside: Sequence[s.Relation] | None = None,
        face: s.Relation | None = None,
    ) -> Case:
        """The case with a batch of states in the region, or in the set `inside`, that meet the pointwise hypotheses."""
        model, reading, base = self.model, reading or Reading(), case.scope()
        point, count = base.point, 300
        relations = list(model.audit.region if inside is None else inside)
        exact = {**reading.present, **self.pinned}
        for relation in self.pointwise:
            if relation.operator == "=" and relation.left in map(s.State, model.states):
                if not mentions(model.audit, relation.right).pointwise:
                    exact[relation.left.name] = relation.right  # type: ignore[union-attr]
        centre = self._centre(case)
        scales = np.geomspace(0.1, 2.5, count)[self.random.permutation(count)]
        shrink = np.where(
            np.arange(count) % 2, 1, np.exp(-np.abs(self.random.normal(size=count)) * bool(relations) * 2)
        )
        present = {
            name: centre.get(name, 1.0) * shrink * np.exp(scales * self.random.normal(size=count))
            for name in model.states
        }
        ties, taken = [], {*exact, *reading.curves, *model.aged}
        for relation in [r for r in (*relations, *self.pointwise) if r.operator == "=" or r is face]:
            names = sorted(mentions(model.audit, relation).free_states - taken)
            if names and getattr(relation.left, "name", None) not in exact:
                ties.append((names[self.random.integers(len(names))], relation))
                taken.add(ties[-1][0])
        states = States(present, exact=exact, curves=reading.curves, ties=ties)
        if not model.aged:
            states = states.pick(self._meeting(states.enter(base), relations, count)[: 48 if model.is_ode else 24])
        else:
            states = states.pick(np.arange(5))
        size = len(next(iter(states.present.values()), [0]))
        if not model.is_ode or "past" in self.uses.functions:
            # Each history runs between two of the samples, so it stays in a convex region.
            past = {name: np.roll(values, 1) for name, values in states.present.items()}
            rate = np.exp(self.random.normal(size=size) / 2)
            rates = {name: rate * (self._decay(point, name) if name in model.aged else 1) for name in model.states}
            if face is None and not reading.present:
                states = replace(states, past=past, rates=rates)
            else:
                states = replace(states, past=past, rates={name: rates[name] for name in model.aged})
        if size and (self.pointwise or model.aged):
            kept = self._meeting(states.enter(base), [*relations, *self.pointwise], size)
            states, size = states.pick(kept), len(kept)
        if not size:
            raise Inconclusive("no state was found at which the hypotheses hold")
        return replace(case, states=states)

    def _centre(self, case: Case) -> Mapping[str, float]:
        """A size for each state: that of an equilibrium which the claim names."""
        point = case.sample.point()
        for name in sorted(case.choice, key=lambda name: name == "DFE"):
            x = point.equilibria(name)[case.choice[name]].x
            return dict(zip(self.model.states, np.where(x > 0, x, (x.max() or 1) / 3), strict=True))
        return {}

    def _decay(self, point: Point, name: str) -> float:
        """A rate at which a profile of this state may plausibly decay."""
        scope = Scope(point)
        states = self.model.states
        world = Given(dict.fromkeys(states, 1.0), dict.fromkeys(self.model.aged, lambda age, _: np.exp(-age)))
        rate = scope.moved(world).at_age(np.float64(3.0), 1).value(self.model.equations[name].rate)
        return float(np.clip(np.nan_to_num(abs(scalar(rate)) * math.exp(3) / 3, nan=1), 0.05, 5))

    def _meeting(self, scope: Scope, relations: Sequence[s.Relation], count: int) -> np.ndarray:
        good = np.ones(count, dtype=bool)
        for name in self.model.states:
            value = rounded(scope.world.value(name, 0.0, 0.0 if name in self.model.aged else None, 1))
            good &= value >= 0 if np.size(value) == 1 else value > 0
        for relation in relations:
            good &= shortfall(scope, relation) < 1e-10
        return np.flatnonzero(good)
