"""Time stepping for delay equations and for age-structured models."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from lyapunov.numerics.arithmetic import Dual, Inconclusive, Value, rounded, scalar, where
from lyapunov.numerics.point import Point
from lyapunov.numerics.scope import Scope
from lyapunov.numerics.worlds import Curve


class Record:
    """A solution so far, as a world: the initial histories, then cubic Hermite pieces between the steps.

    `now` and `present` hold the stage that is being evaluated, which may lie beyond the last step.
    """

    def __init__(self, point: Point, start: np.ndarray, histories: Mapping[str, Curve]) -> None:
        model = point.model
        self.scope, self.start, self.histories = Scope(point), start, histories
        self.names = [name for name in model.states if name not in model.aged]
        self.column = {name: index for index, name in enumerate(self.names)}
        self.times = np.zeros(64)
        self.values, self.slopes = np.zeros((64, len(start))), np.zeros((64, len(start)))
        self.count = 0
        self.now, self.present = 0.0, start
        self.shortest_delay = math.inf

    def append(self, time: float, values: np.ndarray, slopes: np.ndarray) -> None:
        if self.count + 1 >= len(self.times):
            self.times, self.values, self.slopes = (
                np.concatenate([a, a]) for a in (self.times, self.values, self.slopes)
            )
        self.times[self.count], self.values[self.count], self.slopes[self.count] = time, values, slopes
        self.count += 1

    def at(self, time: float, values: np.ndarray) -> Scope:
        self.now, self.present = time, values
        return self.scope.moved(self, time)

    def rates(self, time: float, values: np.ndarray) -> np.ndarray:
        scope, equations = self.at(time, values), self.scope.point.model.equations
        return np.array([scalar(scope.value(equations[name].rate)) for name in self.names], dtype=float)

    def value(self, name: str, time: Value, age: Value | None, depth: int) -> Value:
        j = self.column[name]
        if time is self.now:
            return self.present[j]
        times = rounded(time)
        if times.size == 1 and times.item() < self.now and type(time) is not Dual:
            self.shortest_delay = min(self.shortest_delay, self.now - times.item())
        early = self.scope.below(time)  # the solution has a kink at 0, where integrals are split
        before = self.start[j]
        if name in self.histories and early.any():
            before = self.histories[name](where(early, time, 0.0), depth)
        if early.all() or (not self.count and not self.now):
            return before + 0 * time
        last = self.count
        if self.now > self.times[last - 1]:
            # The step in progress is the parabola from the last point, with its slope, to the stage.
            chord = (self.present[j] - self.values[last - 1, j]) / (self.now - self.times[last - 1])
            self.times[last], self.values[last, j] = self.now, self.present[j]
            self.slopes[last, j] = 2 * chord - self.slopes[last - 1, j]
            last += 1
        return where(early, before, self.interpolate(j, time, last))

    def interpolate(self, j: int, time: Value, last: int) -> Value:
        if last < 2:
            return self.values[0, j] + 0 * time
        k = np.clip(np.searchsorted(self.times[:last], rounded(time)) - 1, 0, last - 2)
        h = self.times[k + 1] - self.times[k]
        u, rise = (time - self.times[k]) / h, self.values[k + 1, j] - self.values[k, j]
        first, second = h * self.slopes[k, j] - rise, rise - h * self.slopes[k + 1, j]
        return u * (rise + (1 - u) * (first + u * (second - first))) + self.values[k, j]


def integrate_delayed(
    point: Point,
    start: np.ndarray,
    histories: Mapping[str, Curve],
    until: float,
    tolerance: float,
    most_steps: int,
    longest_step: float = math.inf,
) -> Record:
    """The Bogacki-Shampine pair with error control. It stops early, without complaint, after `most_steps` tries."""
    record = Record(point, start, histories)
    time, x = 0.0, start
    k1 = record.rates(time, x)
    record.append(time, x, k1)
    scale = np.abs(x) + 1e-3 * (np.abs(x).max() or 1)
    h = min(until / 100, 0.01 / (np.abs(k1 / scale).max() or 1e-300))
    for _ in range(most_steps):
        point.run.check_time()
        if time >= until:
            break
        if not h > 1e-13 * (time + 1e-6):
            raise Inconclusive(f"the solution blows up, or has no value, near t = {time:.6g}")
        h = min(h, longest_step, until - time, max(record.shortest_delay, until / 2000))
        k2 = record.rates(time + h / 2, x + h / 2 * k1)
        k3 = record.rates(time + 3 * h / 4, x + 3 * h / 4 * k2)
        new = x + h * (2 * k1 + 3 * k2 + 4 * k3) / 9
        k4 = record.rates(time + h, new)
        error = np.abs(h * (-5 * k1 / 72 + k2 / 12 + k3 / 9 - k4 / 8) / (np.abs(new) + 1e-6 * scale)).max() / tolerance
        if error <= 1:
            time, x, k1 = (until if until - time - h < 1e-12 * until else time + h), new, k4
            record.append(time, x, k1)
        h *= 0.2 if math.isnan(error) else min(4, max(0.2, 0.8 * (error + 1e-12) ** (-1 / 3)))
    return record


class Cohorts(Record):
    """A Record with age profiles, kept along characteristics: those born since t = 0, and the initial cohorts."""

    INITIAL_AGES = np.sinh(np.linspace(0, 8.3, 1500))

    def __init__(self, point: Point, start: np.ndarray, histories: Mapping[str, Curve]) -> None:
        super().__init__(point, start, histories)
        self.births = np.zeros(1)  # latest first
        self.profiles: dict[str, np.ndarray] = {}
        for name in point.model.aged:
            old = np.broadcast_to(rounded(histories[name](self.INITIAL_AGES, 1)), self.INITIAL_AGES.shape)
            self.profiles[name] = np.concatenate([old[:1], old])
        self.ages = np.zeros(0)

    def at(self, time: float, values: np.ndarray) -> Scope:
        self.ages = np.concatenate([time - self.births, time + self.INITIAL_AGES])
        return super().at(time, values)

    def value(self, name: str, time: Value, age: Value | None, depth: int) -> Value:
        if age is None:
            return super().value(name, time, age, depth)
        if age is self.ages:
            return self.profiles[name]
        if np.any(rounded(time) != self.now):
            raise Inconclusive("the past of an age profile is not kept")
        profile, born, ages = self.profiles[name], len(self.births), rounded(age)
        is_young = self.scope.below(age - self.now) | (ages == 0)
        young = np.interp(ages, self.ages[:born], profile[:born])
        old = np.exp(np.interp(ages, self.ages[born:], np.log(np.maximum(profile[born:], 1e-300)), right=-690))
        return np.where(is_young, young, old)

    def ageing(self, scope: Scope) -> dict[str, np.ndarray]:
        inner, equations = scope.at_age(self.ages, 1), scope.point.model.equations
        return {name: np.nan_to_num(rounded(inner.value(equations[name].rate))) for name in self.profiles}

    def give_birth(self, time: float, values: np.ndarray) -> None:
        scope, model = self.at(time, values), self.scope.point.model
        for name, profile in self.profiles.items():
            profile[0] = scalar(scope.value(model.drivers[model.states.index(name)]))


def integrate_aged(
    point: Point,
    start: np.ndarray,
    histories: Mapping[str, Curve],
    until: float,
    steps: int,
    watch: Callable[[int, Scope], None],
) -> None:
    """Heun's method along the characteristics, of second order. `watch` sees each step, the start included."""
    world, x, h = Cohorts(point, start, histories), start, until / steps
    world.give_birth(0.0, x)
    for step in range(steps + 1):
        time = step * h
        slopes = world.rates(time, x)
        ageing = world.ageing(world.at(time, x))
        world.append(time, x, slopes)
        if not np.isfinite([*x, *slopes, *(profile.sum() for profile in world.profiles.values())]).all():
            raise Inconclusive(f"the solution has no value near t = {time:.6g}; a smaller step may help")
        watch(step, world.at(time, x))
        if step == steps:
            return
        before = world.profiles
        if any((h * ageing[name] < -2 * before[name] - 1e-9 * before[name].max()).any() for name in before):
            raise Inconclusive(f"the step {h:.3g} is too long for the rates near t = {time:.6g}; give a smaller one")
        world.births = np.concatenate([[time + h], world.births])
        world.profiles = {name: np.concatenate([p[:1], p + h * ageing[name]]) for name, p in before.items()}
        guess = x + h * slopes
        world.give_birth(time + h, guess)
        x = x + h / 2 * (slopes + world.rates(time + h, guess))
        later = world.ageing(world.at(time + h, guess))
        for name, profile in world.profiles.items():
            profile[1:] = before[name] + h / 2 * (ageing[name] + np.broadcast_to(later[name], profile.shape)[1:])
        world.give_birth(time + h, x)
