import random

import mpmath
import pytest
import sympy as sp
from flint import acb, arb, ctx
from sympy import Heaviside, Integral, Max, Min, Piecewise, Rational, cos, exp, log, oo, pi, sin, sqrt

from characteristic import CharacteristicError
from characteristic.balls import enclose
from characteristic.evaluation import Evaluator
from characteristic.growth import Unbounded
from characteristic.integrals import Reducer

s, a, u, c = sp.symbols("s a u c", real=True)


@pytest.mark.parametrize(
    ("expr", "value"),
    [
        (Integral(s**3 * exp(-2 * s), (s, 0, oo)), Rational(3, 8)),
        (Integral(exp(-s) * sin(s), (s, 0, oo)), Rational(1, 2)),
        (Integral(exp(-abs(s)), (s, -oo, oo)), 2),
        (Integral(exp(-(s**2)), (s, -oo, oo)), sqrt(pi)),
        (Integral(1 / (1 + s**2), (s, 0, oo)), pi / 2),
        (Integral(1 / (1 + exp(s)), (s, 0, oo)), log(2)),
        (Integral(exp(-s) / sqrt(s), (s, 0, oo)), sqrt(pi)),
        (Integral(1 / sqrt(s), (s, 0, 4)), 4),
        (Integral(sqrt(s) * (1 + s) ** -1, (s, 0, 1)), 2 - pi / 2),
        (Integral(abs(sin(s)), (s, 0, 4)), 3 + cos(4)),
        (Integral(Heaviside(2 - s**2, 1), (s, 0, 3)), sqrt(2)),
        (Integral(Min(s, 1), (s, 3, 0)), Rational(-5, 2)),
        (Integral(Piecewise((1, (s > 1) & (s < 2)), (s, (s >= 3) | (s < 0)), (0, True)), (s, -1, 4)), 4),
        (Integral(Heaviside(a - s - 1, 1), (s, 0, a), (a, 0, 3)), 2),
        (Integral(exp(-a) * Integral(Max(s - 1, 0), (s, a, 0)), (a, 0, oo)), -exp(-1)),
        (Integral(exp(-Integral(u / (1 + u), (u, 0, a))), (a, 0, oo)), 2),
        (Integral(s * Integral(s, (s, 0, s)), (s, 0, 2)), 2),
        (Integral(exp(-a * s), (s, 0, oo), (a, 1, 2)), log(2)),
        (Integral(exp(-(s**2)), (s, a, 1), (a, 0, 1)), (1 - exp(-1)) / 2),
        (Heaviside(sqrt(8) - 2 * sqrt(2), 1) + sp.Float(0.1), Rational(11, 10)),
    ],
    ids=str,
)
def test_known_values(expr, value):
    ball = enclose(expr, prec=64)
    with ctx.workprec(300):
        assert ball.real.overlaps(arb(str(sp.N(value, 80)), 1e-78))
    assert ball.imag.is_zero()
    assert ball.rad() < 1e-15


@pytest.mark.parametrize(
    "expr",
    [
        Integral(1 / s, (s, 0, 1)),
        Integral(1 / s**2, (s, -1, 1)),
        Integral(1 / s, (s, 1, oo)),
        Integral(exp(s), (s, 0, oo)),
        Integral(sin(s), (s, 0, oo)),
        Integral(1 / (s - 1) ** 2, (s, 0, a), (a, 2, 3)),
        Integral(Piecewise((1, s < 1)), (s, 0, 2)),
        Integral(s, s),
        1 / (sin(1) ** 2 + cos(1) ** 2 - 1),
        sp.zoo,
        sp.Function("f")(1),
        a,
    ],
    ids=str,
)
def test_what_has_no_value_is_refused(expr):
    with pytest.raises(CharacteristicError):
        enclose(expr, prec=24)


def test_values_are_asked_for_at_the_working_precision():
    ball = enclose(Integral(exp(-c * s), (s, 0, oo)) ** 2, {c: lambda prec: arb(2).sqrt()}, prec=400)
    assert ball.contains(0.5)
    assert ball.rad() < 1e-110


def test_a_rate_that_is_secretly_zero():
    ball = enclose(Integral(exp((c**2 - 2) * s), (s, 0, 3)), {c: lambda prec: arb(2).sqrt()})
    assert ball.contains(3)
    assert ball.rad() < 1e-30


def test_an_undecided_step_holds_both_sides():
    ball = enclose(Heaviside(c**2 - 2, 1), {c: lambda prec: arb(2).sqrt()})
    assert ball.contains(0)
    assert ball.contains(1)


def test_a_complex_value_is_not_made_real():
    assert enclose(Integral(sqrt(s - 1), (s, 0, 1)), prec=40).imag.contains(arb(2) / 3)
    assert enclose(log(c), {c: lambda prec: arb(-1)}).imag > 3


def random_factor(rng, x):
    k = Rational(rng.randint(1, 6), 2)
    smooth = [x, 1 + x**2, exp(-k * x), sin(k * x), 1 / (k + x), exp(-(x**2) / k), sqrt(1 + x), log(2 + x)]
    return rng.choice([*smooth, Heaviside(x - k, 1), Min(x, k), abs(k - x), Max(1, x / k)])


@pytest.mark.parametrize("seed", range(40))
def test_random_integrals_against_mpmath(seed):
    rng = random.Random(seed)
    body = (random_factor(rng, s) * random_factor(rng, s) + random_factor(rng, s)) * exp(-2 * s)
    high = rng.choice([4, oo])
    stops = [k / 2 for k in range(9)] + ([8, 16, 40] if high == oo else [])
    expected = mpmath.quad(sp.lambdify(s, body, "mpmath"), stops, method="gauss-legendre")
    ball = enclose(Integral(body, (s, 0, high)), prec=64)
    assert abs(complex(ball) - expected) < 1e-12
    assert ball.rad() < 1e-15


def test_growth_bounds_hold_at_samples():
    rng, evaluator, checked = random.Random(0), Evaluator(), 0
    for _ in range(300):
        f, g, h = (random_factor(rng, s) for _ in range(3))
        expr = rng.choice([f * g - h, exp(-f) * g + h, f / (1 + g**2), exp(-Integral(f, (s, 0, s))), log(1 + f**2)])
        expr = Reducer(evaluator, None, s)(expr)
        start = rng.choice([1, 4, 16])
        try:
            growth = evaluator.tail(s, arb(start)).growth(expr)
        except Unbounded:
            continue
        for x in (arb(start), arb(start) * 1.7, arb(start) * 9):
            bound = growth.scale * x ** arb(growth.power) * (growth.rate * x).exp()
            assert bound.overlaps(evaluator(expr, {s: acb(x)})), (expr, start, x)
        checked += 1
    assert checked > 200
