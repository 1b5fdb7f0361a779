"""The prover finds certificates, with no z3, and never one for a false inequality."""

import random

import pytest

import lyapunov

MODEL = lyapunov.parse("parameters a, b, c\nnonnegative n\nreal x, y")


@pytest.mark.parametrize(
    "claim",
    [
        "a/b + b/a >= 2",
        "x^2 + y^2 >= 2*x*y",
        "a*b - b^2 <= a^2/4",
        "given a < 1, b < 1: a + b - a*b < 1",
        "given a > b, b > c: a^2 > b*c",
        "given a + b <= 1: a*b <= 1/4",
        "given a*b > 1: sqrt(a*b) > 1",
        "given min(a, b) > c: a + b > 2*c",
        "max(a, b) + min(a, b) = a + b",
        "abs(x + y) <= abs(x) + abs(y)",
        "exp(x) >= 1 + x",
        "ln(a) <= a - 1",
        "given a < pi/2: a < 1.571",
        "n*a >= 0",
    ],
)
def test_true_inequality_has_a_certificate(claim):
    result = MODEL.check(claim)
    assert (result.verdict, result.relies_on) == ("proved", ()), result.reason


@pytest.mark.parametrize("seed", range(20))
def test_quadratic_form_is_nonnegative_exactly_if_its_discriminant_allows(seed):
    p, q, r = (random.Random(seed * 3 + k).randint(1, 6) for k in range(3))
    result = MODEL.check(f"{p}*x^2 - {2 * q}*x*y + {r}*y^2 >= 0")
    assert result.verdict == ("proved" if q * q <= p * r else "refuted")
