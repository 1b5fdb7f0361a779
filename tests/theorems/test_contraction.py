"""Networks whose damping dominates."""

import pytest
from theorems.theorem_checks import decided, prove, query, rejected

DELAYED = "parameters tau; real a, J, x; x' = -x + a*tanh(x(t - tau)) + J"
PAIR = "parameters a, b; real x, y; x' = -x + a*tanh(y); y' = -y + b*tanh(x); equilibrium O: x = 0, y = 0"
OF_PAIR = {"rule": "contraction", "slopes": {"x": ["-1", "a"], "y": ["b", "-1"]}}


def alone(*slopes, **more):
    return {"rule": "contraction", "slopes": {"x": list(slopes)}, **more}


def test_damping_gives_one_equilibrium_that_attracts():
    prove(PAIR, "given a*b < 1: globally_stable(O)", OF_PAIR)
    prove(PAIR, "given a*b < 1: count(EE) = 1", query("count(EE)", **OF_PAIR, exists=True))
    assert decided(DELAYED, "given abs(a) < 1: count(EE) = 1, globally_stable(EE)").verdict == "proved"


@pytest.mark.parametrize(
    ("model", "claim", "step", "reason"),
    [
        (PAIR, "given a*b <= 1: globally_stable(O)", OF_PAIR, "may not dominate"),
        (DELAYED, "given a < 1: globally_stable(EE)", alone("-1", "a"), "may exceed"),
        (DELAYED, "given abs(a) < 1: globally_stable(EE)", alone("-2", "abs(a)"), "may exceed"),
        (DELAYED, "globally_stable(EE)", alone("-1"), "do not fit"),
        (DELAYED, "globally_stable(EE)", alone("-1", "x"), "not a constant"),
        ("real x; x' = -x - 1/x + 2", "globally_stable(EE)", alone("-1"), "divisor"),
        ("real x; x' = -x + int(x(t - s), s, 0, 2)", "globally_stable(EE)", alone("-1"), "distributed delay"),
        ("real x; x' = -x; region x^2 <= 1", "globally_stable(EE)", alone("-1", region=True), "convex"),
        ("x' = -x + 1 - x(t - 1)/2", "globally_stable(EE)", alone("-1", "1/2"), "stays nonnegative"),
    ],
)
def test_near_misses_of_attraction(model, claim, step, reason):
    with rejected(reason):
        prove(model, claim, step)


@pytest.mark.parametrize(
    ("model", "step", "reason"),
    [
        ("x' = -x", alone("-1", exists=True), "may be 0"),
        ("real x; x' = -x; region x >= 1", alone("-1", exists=True), "outside the region"),
        ("real x; x' = -x; region x >= 1", alone("-1", exists=True, region=True), "point out"),
        ("real x; x' = -x; region 1 <= x <= -1", alone("-1", exists=True, region=True), "no corner"),
        ("real x; x' = -tanh(x) + 2", alone("0", exists=True), "may not dominate"),
    ],
)
def test_near_misses_of_existence(model, step, reason):
    with rejected(reason):
        prove(model, "count(EE) = 1", query("count(EE)", **step))


def test_the_equilibrium_must_lie_in_the_set():
    with rejected("may lie outside the region"):
        prove("real x; x' = -x; equilibrium P: x = 0; region x >= 1", "globally_stable(P)", alone("-1", region=True))


def test_no_other_equilibrium_is_counted():
    with rejected("only EE is counted"):
        prove(PAIR, "given a*b < 1: count(O) = 1", query("count(O)", **OF_PAIR))
