"""Equilibria by Newton's method from many starts. What is found is checked; what is missed is not known."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lyapunov.language import syntax as s
from lyapunov.language.trees import ZERO
from lyapunov.numerics.arithmetic import (
    Dual,
    Value,
    any_negative,
    is_close,
    new_tag,
    pseudo_inverse,
    refine,
    rounded,
    scalar,
    scaled_inverse,
    slope_of,
    where,
)
from lyapunov.numerics.flows import Flows, plus, split
from lyapunov.numerics.scope import Scope
from lyapunov.numerics.transport import Driven
from lyapunov.numerics.valuation import Valuation

_LARGE = 12  # unknowns, beyond which fewer starts are tried
_STEP = 2.0**-100  # of a complex-step derivative: its square is lost in rounding


@dataclass(frozen=True)
class Equilibrium:
    """`x` holds each state, or its boundary value if it has an age.

    `isolated` is False at a singular Jacobian. `inside` says that it lies in the closed region, as far as floats tell.
    """

    x: np.ndarray
    isolated: bool
    inside: bool = True


def steady(point: Valuation, x: Sequence[Value], depth: int = 1) -> Scope:
    """The scope in which the states rest at `x`."""
    values = dict(zip(point.model.states, x, strict=True))
    scope = Scope(point, depth=depth)
    return scope.moved(Driven(scope, lambda name, _: values[name], steady=True))


def imbalance(point: Valuation, x: Sequence[Value], depth: int = 1, also: Sequence[s.Node] = ()) -> list[Value]:
    """What must vanish at an equilibrium, and the values of some other trees."""
    scope, model = steady(point, x, depth), point.model
    return [
        scope.value(driver) - value if name in model.aged else scope.value(driver)
        for name, driver, value in zip(model.states, model.drivers, x, strict=True)
    ] + [scope.value(node) for node in also]


def components(point: Valuation, name: str) -> dict[str, s.Node]:
    """The components that the name of an equilibrium fixes."""
    audit = point.model.audit
    return {**dict.fromkeys(audit.infected if name == "DFE" else (), ZERO), **audit.equilibria.get(name, {})}


def _compiled(scope: Scope, also: Sequence[s.Node], lift: Callable[[Value], Value]) -> list[Flows] | None:
    """The flows by the model's program, run on the lifted leaves; None if a leaf is negative."""
    run, leaves = scope.point.run, []
    program, start = scope.point.model.program(also), run.work
    for node, occurrences in program.leaves:
        before, value = run.work, scope.value(node)
        run.work += (occurrences - 1) * (run.work - before)
        if any_negative(value):
            run.work = start
            return None
        leaves.append(lift(value))
    return program.run(leaves)


def _interpreted(scope: Scope, also: Sequence[s.Node], lift: Callable[[Value], Value]) -> list[Flows]:
    def leaf(node: s.Node) -> Flows:
        value = scope.value(node)
        if not any_negative(value):
            return lift(value), None
        negative = rounded(value) < 0
        return lift(where(negative, 0.0, value)), lift(where(negative, -value, 0.0))

    def reciprocal(node: s.Node) -> Value:
        divisor = scope.value(node)
        return None if any_negative(divisor) else 1 / lift(divisor)

    return split(scope.point.model.audit, (*scope.point.model.drivers, *also), leaf, reciprocal)


def balance(
    point: Valuation,
    x: Sequence[Value],
    depth: int,
    also: Sequence[s.Node] = (),
    lift: Callable[[Value], Value] = lambda x: x,
) -> list[Flows]:
    """The gains and the losses in each row of `imbalance`, in the arithmetic to which `lift` carries a value."""
    model = point.model
    rows = _compiled(steady(point, x, depth), also, lift) or _interpreted(steady(point, x, depth), also, lift)
    for index in map(model.states.index, model.aged):
        rows[index] = rows[index][0], plus(rows[index][1], lift(x[index]))
    return [(0.0 if gain is None else gain, 0.0 if loss is None else loss) for gain, loss in rows]


def _complex_step(x: Value) -> Value:
    """value + slope*e as value + i h slope. Sums, products and quotients then carry the slope in one operation."""
    return x.value + x.slope * (1j * _STEP) if type(x) is Dual else x


def _scales(point: Valuation, x: np.ndarray) -> np.ndarray:
    """The change of each state for a unit step in its logarithm or, if it may have any sign, in its arsinh."""
    if not (signed := point.model.signed):
        return x
    scales = x.copy()
    scales[..., signed] = np.hypot(1, x[..., signed])
    return scales


def _system(
    point: Valuation, x: np.ndarray, free: list[int], logarithmic: bool, also: Sequence[s.Node]
) -> tuple[np.ndarray, np.ndarray]:
    """Residuals and Jacobians at each row of x. In logarithms, ln(gains/losses) is close to linear."""
    tag, units = new_tag(), np.eye(len(free))[:, :, None]
    states: list[Value] = list(x.T)
    for index, slope in zip(free, units * _scales(point, x).T[free, None] if logarithmic else units, strict=True):
        states[index] = Dual(tag, states[index], slope)
    shape = (len(states) + len(also), len(free), len(x))
    if logarithmic:
        flows = np.empty((2, *shape), dtype=complex)
        for index, row in enumerate(balance(point, states, 2, also, _complex_step)):
            flows[0, index], flows[1, index] = row
        sizes = flows.real[:, :, :1] + 1e-290  # which gives 0 a logarithm
        slopes = flows.imag / sizes
        errors, rates = np.log(sizes[0, :, 0] / sizes[1, :, 0]), (slopes[0] - slopes[1]) / _STEP
        for index in point.model.signed:  # its gain and loss may both be 0, so their slopes give the row its scale
            gain, loss = flows[:, index]
            scale = (np.abs(gain.imag) + np.abs(loss.imag)).max(axis=0) / _STEP + 1e-290
            errors[index], rates[index] = (gain - loss).real[0] / scale, (gain - loss).imag / _STEP / scale
        return errors.T, rates.transpose(2, 0, 1)
    residuals, jacobians = np.empty((shape[0], 1, len(x))), np.empty(shape)
    for index, row in enumerate(imbalance(point, states, 2, also)):
        residuals[index], jacobians[index] = rounded(row), slope_of(tag, row)
    return residuals[:, 0].T, jacobians.transpose(2, 0, 1)


def _step(jacobians: np.ndarray, residuals: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Least squares, which also serves a continuum; a large square system is simply solved, which is far quicker."""
    rows, columns = jacobians.shape[1:]
    if rows == columns > _LARGE:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(jacobians, residuals)
    return (pseudo_inverse(jacobians) if logarithmic else scaled_inverse(jacobians)) @ residuals


def _newton(
    point: Valuation, x: np.ndarray, free: list[int], logarithmic: bool, patience: int, also: Sequence[s.Node]
) -> list[Equilibrium]:
    found: list[Equilibrium] = []
    signed = [place for place, index in enumerate(free) if index in point.model.signed]
    for iteration in range(patience):
        point.run.check_time()
        point.run.work += 60 + 25 * len(point.model.states)
        residuals, jacobians = _system(point, x, free, logarithmic, also)
        alive = np.isfinite(residuals).all(axis=1) & np.isfinite(jacobians).all(axis=(1, 2))
        if not alive.all():
            x, residuals, jacobians = x[alive], residuals[alive], jacobians[alive]
        if not len(x):
            break
        steps = -_step(jacobians, residuals[..., None], logarithmic)[..., 0]
        # At a multiple zero the steps never become small, but the residual does.
        met = logarithmic and np.abs(residuals).max(axis=1) < 1e-15
        if logarithmic:
            sizes = np.abs(steps).max(axis=1)
            steps[met] = 0
            steps *= np.minimum(1, (1 if signed else max(3, len(free) / 3)) / np.maximum(sizes, 1e-300))[:, None]
            moved = x[:, free] * np.exp(steps)
            if signed:
                moved[:, signed] = np.sinh(np.arcsinh(x[:, free][:, signed]) + steps[:, signed])
            x[:, free] = moved
        else:
            x[:, free] += steps
            floor = 1e-4 * np.abs(x).max(axis=1, keepdims=True) + 1e-30
            sizes = (np.abs(steps) / (np.abs(x[:, free]) + floor)).max(axis=1)
        done = (sizes < 1e-9) | met
        for row, jacobian in zip(x[done], jacobians[done], strict=True):
            if not logarithmic:
                row[np.abs(row) < 1e-13 * np.abs(row).max() + 1e-35] = 0
            for index in (free[place] for place in signed):
                row[index] = row[index] if abs(row[index]) > 1e-14 else 0.0
            if not any(is_close(row, other.x, 1e-6) or _is_blur_of(point, row, other) for other in found):
                norms = np.abs(jacobian).max(axis=1, keepdims=True) if not logarithmic else 1.0
                values = np.linalg.svd(jacobian / np.maximum(norms, 1e-300), compute_uv=False)
                found.append(Equilibrium(row, bool(values[-1] > (3e-7 if logarithmic else 1e-12) * max(values[0], 1))))
        if iteration > 8 and logarithmic:
            done |= np.abs(np.log(_scales(point, x)[:, free])).max(axis=1) > 40 + 2 * len(free)
        x = x[~done]
        if not len(x) or len(found) > 12:
            break
    return found


def _is_blur_of(point: Valuation, x: np.ndarray, other: Equilibrium) -> bool:
    """Near 0 a state of any sign has no relative accuracy, and at a multiple zero very little."""
    tolerance = 1e-9 if other.isolated else 1e-3
    return bool(point.model.signed and (np.abs(x - other.x) <= tolerance * _scales(point, other.x)).all())


def _genuine(point: Valuation, equilibrium: Equilibrium, positive: list[int]) -> bool:
    x = equilibrium.x
    positive = [index for index in positive if index not in point.model.signed]
    if (np.delete(x, point.model.signed) < 0).any() or (x[positive] <= 0).any():
        return False
    if positive and not equilibrium.isolated and x[positive].min() < 1e-9 * max(x.max(), 1):
        return False  # a boundary equilibrium at its threshold, approached from inside
    mishaps: set[str] = set()
    with np.errstate(divide="call", under="call", call=lambda kind, _: mishaps.add(kind)):
        gains, losses = _totals(point, x)
    # Floats take exp(-1/0) and exp(-1000) for 0. Far out on an infinite range, both happen anyway.
    faded = "underflow" in mishaps and not (gains + losses)[positive].all()
    if ("divide by zero" in mishaps or faded) and not point.model.has_infinite_range:
        return False
    slack = 1e-8 * (gains + losses)
    slack[point.model.signed] += 1e-14 if point.model.is_periodic else 0  # as in sin(pi)
    if not (np.abs(gains - losses) <= slack).all():
        return False
    # Beside a point where a divisor vanishes, a gain and a loss can both be huge, and so look equal.
    nearby = _totals(point, x * (1 + 1e-6 * np.sqrt(np.arange(2, len(x) + 2))))
    return point.model.uses.piecewise or not (gains + losses > 100 * (nearby[0] + nearby[1])).any()


def _totals(point: Valuation, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gains, losses = zip(*balance(point, list(x), 1), strict=True)
    return np.array(list(map(scalar, gains))), np.array(list(map(scalar, losses)))


def in_region(point: Valuation, x: Sequence[Value], tolerance: float = 1e-9) -> bool:
    """Whether the state lies in the closure of the region, to within this part of the sides of each face."""
    scope = steady(point.as_the_region_sees_it(), x)
    for relation in point.model.audit.region:
        left, right = scope.value(relation.left), scope.value(relation.right)
        gap, slack = scalar(left - right), tolerance * (abs(scalar(left)) + abs(scalar(right)))
        if (relation.operator in ("<", "<=", "=") and gap > slack) or (
            relation.operator in (">", ">=", "=") and gap < -slack
        ):
            return False
    return True


def _placed(point: Valuation, equilibrium: Equilibrium) -> Equilibrium:
    """On a face that jumps, the last digit would decide; so the equilibrium is also tried rounded."""
    if in_region(point, list(equilibrium.x)):
        return equilibrium
    short = np.array([float(f"{value:.12g}") for value in equilibrium.x])
    if point.model.region_jumps and in_region(point, list(short)):
        return replace(equilibrium, x=short)
    return replace(equilibrium, inside=False)


def find_equilibria(
    point: Valuation, fixed: Mapping[str, s.Node], positive: bool, seeds: Sequence[Mapping[str, float]], thorough: bool
) -> list[Equilibrium]:
    """The equilibria in the region with these components, whose others are positive or, if not asked, nonnegative.

    A state of any sign is exempt.
    """
    return [found for found in solve(point, fixed, positive, seeds, thorough, point.model.constraints) if found.inside]


def solve(
    point: Valuation,
    fixed: Mapping[str, s.Node],
    positive: bool,
    seeds: Sequence[Mapping[str, float]],
    thorough: bool,
    constraints: Sequence[s.Node],
) -> list[Equilibrium]:
    """As `find_equilibria`, in or out of the region. The `constraints` pick from a continuum, as S + I + R = 1 does."""
    states = point.model.states
    free = [index for index, name in enumerate(states) if name not in fixed]
    count = 3 if len(free) > _LARGE or point.model.aged else 12 if positive else 6
    if thorough:
        count *= 4 if len(free) > _LARGE else 16
    x = _starts(count, len(states), 7 if thorough else 4).copy()
    if signed := point.model.signed:
        x = np.vstack([x, x])
        x[:count, signed] = np.sinh(np.log(x[:count, signed]) / 1.5)
        x[count:, signed] = -x[:count, signed]
        x[count, signed] = np.resize([0.5, -0.5], len(signed))
    if not positive:
        x[-1] = 1e7
    least = {name: 1e-9 if positive and name not in point.model.audit.signed else 0.0 for name in states}
    x = np.vstack([*([seed.get(name, 1.0) or least[name] for name in states] for seed in seeds), x])
    for name, node in fixed.items():
        x[:, states.index(name)] = scalar(Scope(point).value(node))

    def search() -> list[Equilibrium]:
        found = (
            _newton(point, x, free, positive, 60 if thorough else 22, constraints)
            if free
            else [Equilibrium(x[0], True)]
        )
        return [_placed(point, e) for e in found if _genuine(point, e, free if positive else [])]

    idle = point.model.idle_symbols(frozenset(name for name, node in fixed.items() if node == ZERO))
    return list(point.shared((x.tobytes(), *free, positive, thorough, tuple(constraints)), search, idle))


@lru_cache(maxsize=32)
def _starts(count: int, size: int, spread: float) -> np.ndarray:
    generator = np.random.default_rng(count)
    noise = generator.normal(size=(count, size)) * min(1, 4 / size) + generator.normal(size=(count, 1))
    return np.exp(np.linspace(0, spread, count)[:, None] * noise / 1.4)


def merged(point: Valuation, found: list[Equilibrium], more: Sequence[Equilibrium]) -> list[Equilibrium]:
    """The list, with those that it does not yet hold appended in place."""
    found += [
        new for new in more if not any(is_close(new.x, old.x, 1e-5) or _is_blur_of(point, new.x, old) for old in found)
    ]
    return found


def polished(point: Valuation, fixed: Mapping[str, s.Node], equilibrium: Equilibrium) -> list[Value]:
    """An equilibrium of the point's shadow, carried to the point's own precision and dual parts."""
    states, number = point.model.states, point.arithmetic.number
    x = [
        Scope(point).value(fixed[name]) if name in fixed else number(v)
        for name, v in zip(states, equilibrium.x.tolist(), strict=True)
    ]
    free = [index for index, name in enumerate(states) if name not in fixed]
    if point.shadow is point or not free:
        return x
    scales = np.where(equilibrium.x[free], np.abs(equilibrium.x[free]), 1.0)
    also = point.model.constraints if equilibrium.inside else ()
    jacobian = _system(point.shadow, equilibrium.x[None].copy(), free, False, also)[1][0]

    def filled(unknowns: list[Value]) -> list[Value]:
        solved = dict(zip(free, unknowns, strict=True))
        return [solved.get(index, value) for index, value in enumerate(x)]

    inverse = scales[:, None] * scaled_inverse(jacobian * scales)
    start = [x[index] for index in free]
    return filled(refine(lambda u: imbalance(point, filled(u), 1, also), start, inverse, point.arithmetic.level.digits))
