"""Inequalities in one variable, by calculus."""

import pytest
from theorems.theorem_checks import decided, prove, rejected

SYMBOLS = "parameters p; real x"


def calculus(variable="x", centre="0"):
    return {"rule": "one variable", "variable": variable, "centre": centre, "powers": [0] * 4}


@pytest.mark.parametrize(
    "claim",
    [
        "given x >= 0: tanh(x) >= x - x^3/3",
        "given x != 0: exp(x) > 1 + x + x^2/2 + x^3/6",
        ": ln(p) <= (p - 1)*(p + 5)/(4*p + 2)",
    ],
)
def test_the_search_finds_these(claim):
    found = decided(SYMBOLS, claim)
    assert found.verdict == "proved"
    assert found.certificate["steps"][0]["rule"] == "one variable"


@pytest.mark.parametrize(
    ("claim", "step", "reason"),
    [
        ("tanh(x) >= x - x^3/3", calculus(), "on a side"),
        ("given x >= 0: tanh(x) > x - x^3/3", calculus(), "at the centre"),
        ("given x > 0: tanh(x) >= x/2", calculus(), "on a side"),
        ("given 0 < x < 1: 1/(1 - x) > 1", calculus(), "smooth throughout"),
        ("tanh(x) = x", calculus(), "only one inequality"),
        ("exp(x) >= 1", calculus(centre="x - 1"), "unusable"),
        ("exp(x) >= 1", calculus(variable="exp(x)"), "unusable"),
    ],
)
def test_near_misses(claim, step, reason):
    with rejected(reason):
        prove(SYMBOLS, claim, step)


def test_a_variable_that_may_be_zero_is_not_followed_inwards():
    with rejected("variable may be 0"):
        prove("nonnegative c", "exp(c - 1) >= c", calculus("c", "1"))
