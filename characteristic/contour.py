"""Counting roots by the argument principle, in ball arithmetic."""

from __future__ import annotations

from typing import TypeAlias

from flint import acb, arb

from characteristic.errors import CharacteristicError
from characteristic.function import Function

Box: TypeAlias = tuple[float, float, float, float]  # left, right, bottom, top

MAX_STEPS = 400_000
MAX_ORDER = 96


class NearRoot(Exception):
    """The path passes through a root, or too close to one for the working precision."""


class _Node:
    """A point of the path, with the value there and bounds on the moduli of the Taylor coefficients."""

    __slots__ = ("ball", "least", "point", "sizes", "value")

    def __init__(self, function: Function, point: complex, order: int) -> None:
        self.point, self.ball = point, acb(point)
        self.expand(function, order)
        if not self.value.is_finite() or self.value.rel_accuracy_bits() < 24:
            raise NearRoot

    def expand(self, function: Function, order: int) -> None:
        self.value, *others = function.taylor(self.ball, order)
        self.least = self.value.abs_lower()
        self.sizes = [c.abs_upper() for c in others]

    def drift(self, order: int, radius: arb) -> arb:
        """A bound on the Taylor terms 1 to order - 1 within the radius."""
        total = self.sizes[order - 2] * radius
        for k in range(order - 3, -1, -1):
            total = (total + self.sizes[k]) * radius
        return total


def turning(function: Function, start: complex, end: complex) -> arb:
    """The change of the argument of N along a horizontal or vertical segment, which is shown to hold no root.

    The segment is halved until, on each piece, one term of N dominates or the argument changes by less than pi: the
    values lie in a box without 0, or on each half of the piece within |N(p)| of N(p), where p is the nearer end.
    """
    total = arb(0)
    pieces: list[tuple[_Node, _Node, int, arb | None]] = [(_Node(function, start, 2), _Node(function, end, 2), 2, None)]
    for _ in range(MAX_STEPS):
        if not pieces:
            return total
        a, b, order, remainder = pieces.pop()
        half = (a.ball - b.ball).abs_upper() / 2
        if half * function.span > 1.5:
            turn = function.dominant_turn(a.ball, a.value, b.ball, b.value)
            if turn is not None:
                total += turn
                continue
        for node in (a, b):
            if len(node.sizes) < order - 1:
                node.expand(function, order)
        room = (a.least - a.drift(order, half)).min(b.least - b.drift(order, half))
        done = remainder is not None and remainder * half**order < room
        converging = False
        # Where the first terms fail, a box helps only if one term of N dominates; then the ends are alike.
        if not done and (room > 0 or remainder is None or abs((b.value / a.value).arg()) < 1):
            series = function.taylor(a.ball.union(b.ball), order + 1)
            remainder = series[order].abs_upper() if series[order].is_finite() else None
            converging = remainder is not None and 2 * remainder * half < series[order - 1].abs_upper()
            done = series[0].is_finite() and not series[0].contains(0)
            done = done or (remainder is not None and remainder * half**order < room)
        if done:
            total += (b.value / a.value).arg()
        elif order < MAX_ORDER and converging and remainder is not None and remainder * half**order > 16 * room > 0:
            pieces.append((a, b, 2 * order, None))  # only the remainder is in the way: N is small by cancellation
        else:
            point = (a.point + b.point) / 2
            if abs(a.point - b.point) <= 1e-13 * abs(point) or abs(a.point - b.point) < 1e-200:
                raise NearRoot
            middle = _Node(function, point, order)
            pieces += [(a, middle, order, remainder), (middle, b, order, remainder)]
    raise CharacteristicError(f"counting the roots needs more than {MAX_STEPS} steps")


def count_right_of(function: Function, line: float, radius: float) -> int:
    """The number of roots of N with real part above the line, given `radius = function.radius(line)`."""

    def far(y: float) -> arb:
        # Beyond the radius N/leading stays right of the imaginary axis, so its principal argument is continuous.
        z = acb(line, y)
        return function.degree * z.arg() + (function.taylor(z, 1)[0] / function.leading(z)).arg()

    top = complex(line, radius)
    if function.real:  # the lower half mirrors the upper one
        return _whole((far(radius) + turning(function, top, complex(line, 0))) / arb.pi())
    return _whole((far(radius) - far(-radius) + turning(function, top, top.conjugate())) / (2 * arb.pi()))


def count_in(function: Function, box: Box) -> int:
    left, right, bottom, top = box
    corners = [complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)]
    return _whole(sum(turning(function, corners[k - 1], corners[k]) for k in range(4)) / (2 * arb.pi()))


def _whole(turns: arb) -> int:
    count = turns.unique_fmpz() if turns.is_finite() else None
    if count is None:
        raise NearRoot
    return int(count)
