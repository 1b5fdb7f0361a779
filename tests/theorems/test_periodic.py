"""Equilibria that repeat with an angle."""

import pytest
from theorems.theorem_checks import decided, prove, query, rejected

PENDULUM = "parameters c, k; real x, y; x' = y; y' = -c*y - k*sin(x); equilibrium Down: x = 0, y = 0"
DRIVEN = "real a, x; x' = a - sin(x)"


def repeating(value, angles=("x",), **others):
    return query("count(EE)", "periodic", angles=list(angles), values={"x_star": value, **others})


def test_a_pendulum_has_infinitely_many():
    prove(PENDULUM, "count(EE) = inf", repeating("pi", y_star="0"))
    assert decided(DRIVEN, "given -1 <= a <= 1: count(EE) = inf").verdict == "proved"
    assert decided(DRIVEN, "given a = 1/3: count(EE) = 2").verdict == "refuted"
    assert decided(DRIVEN, "given a = 2: count(EE) = 0").verdict == "proved"
    assert decided(PENDULUM, "globally_stable(Down)").verdict == "refuted"


@pytest.mark.parametrize(
    ("model", "step", "reason"),
    [
        (DRIVEN, repeating("arcsin(a)"), "in its domain"),
        (DRIVEN, repeating("0"), "no equilibrium"),
        (DRIVEN, repeating("x"), "not a real constant"),
        (DRIVEN, repeating("0", angles=[]), "not free"),
        ("x' = sin(x)", repeating("pi"), "is not for"),
        ("real x; x' = sin(x) - x/2", repeating("0"), "do not repeat"),
        ("real x; x' = sin(x); region x^2 <= 1", repeating("0"), "do not repeat"),
        ("real x; x' = sin(x); y' = y", repeating("0", y_star="0"), "no equilibrium"),
    ],
)
def test_near_misses(model, step, reason):
    with rejected(reason):
        prove(model, "count(EE) = inf", step)


def test_a_component_that_may_be_forced_to_zero_is_not_counted():
    model = "parameters a; real x; x' = sin(x); y' = y*(a - 1 - y); z' = -z; equilibrium DFE: z = 0"
    with rejected("forced to be 0"):
        prove(model, "count(DFE) = inf", query("count(DFE)", "periodic", angles=["x"], values={}))
