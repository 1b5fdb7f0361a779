"""Inputs on which a careless step would certify a wrong answer."""

import random

import mpmath
import pytest
import sympy as sp
from flint import acb, arb, ctx
from sympy import Heaviside, Integral, Max, Rational, exp, oo, pi, sqrt

from characteristic import CharacteristicError, count_unstable, first_crossing, roots
from characteristic.balls import enclose
from characteristic.evaluation import Evaluator
from characteristic.transforms import Laplace
from characteristic.triangle import Triangle

s, a, c = sp.symbols("s a c", real=True)
z, tau = sp.symbols("z tau")
DIVERGENT = Integral(1 / s, (s, 0, 1))
POLES = 1 / (s - 1) ** 2 - 1 / (s - 1) ** 4


@pytest.mark.parametrize(
    "expr",
    [
        Integral(POLES, (s, 0, a), (a, 2, 3)),
        Integral(Integral(1 / (s - 1) ** 2, (s, 0, a)) - Integral(1 / (s - 1) ** 3, (s, 0, a)), (a, 2, 3)),
        Integral((3 * a - 7) * exp(Integral(1 / (s - 1), (s, 0, a))), (a, 1, 3)),
        Integral(a * DIVERGENT, (a, -1, 1)),
        Integral((2 * Heaviside(a) - 1) * DIVERGENT, (a, -1, 1)),
        Integral(a * exp(-abs(a)) * DIVERGENT, (a, -oo, oo)),
        Integral(a, (a, -1, 1)) * DIVERGENT,
        Integral(DIVERGENT, (a, 0, 1)) - DIVERGENT,
        Integral(1, (a, DIVERGENT, DIVERGENT + 1)),
        Integral(a / c, (a, -1, 1)),
    ],
    ids=str,
)
def test_cancellation_gives_no_value_to_what_has_none(expr):
    with pytest.raises(CharacteristicError, match="undefined"):
        enclose(expr, {c: lambda prec: arb(0)}, prec=16)


def test_cancellation_of_what_has_a_value():
    assert enclose(Integral(a * Integral(exp(s**2), (s, 0, 1)), (a, -1, 1))).is_zero()
    inside = enclose(Integral(POLES, (s, 0, a), (a, 0, Rational(1, 2))), prec=64)
    assert abs(complex(inside) - (mpmath.log(2) - 0.5 - Rational(1, 3))) < 1e-14


def test_a_divergent_transform_is_not_lost_with_its_coefficient():
    def function(kernel):
        return z + 1 + Integral(a * Integral(kernel * exp(-z * s), (s, 0, oo)), (a, -1, 1))

    with pytest.raises(CharacteristicError, match="no exponential bound"):
        roots(function(exp(s**2)), z, right_of=-2)
    assert [complex(root) for root in roots(function(exp(-(s**2))), z, right_of=-2)] == [-1]


def test_a_transform_that_a_step_switches_off():
    function = z + 1 + Max(c, 0) * Integral(exp(s**2 - z * s), (s, 0, 1))
    assert [complex(root) for root in roots(function, z, right_of=-2, values={c: lambda prec: arb(-1)})] == [-1]


def test_a_divergent_coefficient_that_cancels_in_the_normal_form():
    with pytest.raises(CharacteristicError, match="undefined"):
        count_unstable(z + 1 + DIVERGENT * (exp(-z) + 1) - DIVERGENT * exp(-z) - DIVERGENT, z)


def test_a_delay_with_a_kink_in_the_parameter():
    """The delay is at least 1, so never pi/4. The roots are first on the axis when it is 5 pi/4, with tau below 1."""
    with pytest.raises(CharacteristicError, match="near tau"):
        first_crossing(z + 2 * exp(-z * (abs(sqrt(tau) - 1) + 1) ** 2), z, tau)


def test_a_value_for_the_variable_is_ignored():
    function = z + 3 + Integral(exp(-(z + 1) * s), (s, 0, oo))
    with pytest.raises(CharacteristicError, match="half-plane of convergence"):
        roots(function, z, values={z: lambda prec: arb(1)})


@pytest.mark.parametrize("power", [-400, -320, 400])
def test_a_float_outside_the_range_of_doubles(power):
    number = sp.Float(f"1.2345e{power}", 15)
    assert enclose(sp.log(number, evaluate=False)).real.overlaps(arb(f"1.2345e{power}").log())


@pytest.mark.parametrize(
    ("function", "unstable"),
    [
        (z + 1 - (1 + Rational(1, 10**30)) * exp(-z), 1),
        (z + (pi / 2 + Rational(1, 10**40)) * exp(-z), 2),
        (z + (pi / 2 - Rational(1, 10**40)) * exp(-z), 0),
    ],
    ids=str,
)
def test_a_root_nearer_to_the_axis_than_the_digits_is_counted(function, unstable):
    assert roots(function, z, right_of=-1).unstable == unstable


@pytest.mark.parametrize("seed", range(6))
def test_transforms_hold_their_values_and_bounds(seed):
    rng = random.Random(seed)
    k, length = Rational(rng.randint(1, 6), 2), rng.choice([2, oo])
    A, B = rng.choice([1 / (k + s), sqrt(1 + s), exp(-(s**2) / k)]) * exp(-2 * s), exp(k * s / 4)
    point, f = complex(rng.uniform(-0.5, 1), rng.uniform(1, 4)), sp.lambdify(s, A, "mpmath")
    stops = [j / 2 for j in range(5 if length == 2 else 70)]
    rate = float(k) / 4 + point
    single = mpmath.quad(lambda x: f(x) * mpmath.exp(-point * x), stops, method="gauss-legendre")
    double = mpmath.quad(lambda x: f(x) * mpmath.exp(-point * x) * mpmath.expm1(rate * x) / rate, stops)
    with ctx.workprec(64):
        evaluator, length = Evaluator(), sp.S(length)
        pairs = (Laplace(A, s, length, evaluator, True), single), (Triangle(A, B, s, length, evaluator, True), double)
        for transform, expected in pairs:
            value = transform.taylor(acb(point), 1)[0]
            assert value.rad() < 1e-8
            assert abs(value.mid() - acb(complex(expected))) < value.rad() + 1e-14
            assert transform.bound(point.real, abs(point)) > float(abs(expected))
