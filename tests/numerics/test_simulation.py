"""Simulation against exact solutions."""

import math

import numpy as np
import pytest

from lyapunov.errors import AuditError
from lyapunov.language import parse
from lyapunov.numerics import simulate

LOGISTIC = parse("parameters r\nx' = r*x*(1 - x)\nexample e: r = 2, x(t) = 1/10")


def test_logistic_growth():
    run = simulate(LOGISTIC, until=5, observe=["x'"])
    exact = 1 / (1 + 9 * np.exp(-2 * run.times))
    assert run.states["x"] == pytest.approx(exact, abs=1e-7)
    assert run.observed["x'"] == pytest.approx(2 * exact * (1 - exact), abs=1e-6)


def test_a_stiff_system():
    run = simulate(parse("x' = -x\ny' = 1000000*(x - y)"), until=3, initial={"x": 1, "y": 0})
    assert run.states["y"][1:] == pytest.approx(np.exp(-run.times[1:]) / (1 - 1e-6), rel=1e-6)


def test_a_discrete_delay_against_the_method_of_steps():
    run = simulate(parse("x' = -x(t - 1)"), until=5, initial={"x": 1})
    exact = sum((-1) ** k * np.maximum(run.times - k + 1, 0) ** k / math.factorial(k) for k in range(7))
    assert run.states["x"] == pytest.approx(exact, abs=1e-5)


def test_a_distributed_delay_with_a_periodic_solution():
    run = simulate(parse("x' = -int(x(t - s), s, 0, pi)/2"), until=6, initial={"x": "sin(t)"})
    assert run.states["x"] == pytest.approx(np.sin(run.times), abs=1e-5)


def test_an_infinite_delay_against_the_linear_chain():
    run = simulate(parse("x' = -int(exp(-2*s)*x(t - s), s, 0, inf)"), until=6, initial={"x": 1})
    assert run.states["x"] == pytest.approx((1 + run.times / 2) * np.exp(-run.times), abs=1e-5)


RENEWAL = parse("""
parameters b, m
diff(n(t, a), t) + diff(n(t, a), a) = -m*n(t, a)
n(t, 0) = int(b*n(t, a), a, 0, inf)
example e: b = 1, m = 1/2, n(0, a) = 3*exp(-3*a)
""")


def test_renewal_converges_at_second_order_though_the_profile_jumps():
    errors = [abs(simulate(RENEWAL, until=2, step=h).states["n"][-1] - math.e) for h in (0.1, 0.05, 0.025)]
    assert errors[2] < 2e-3
    assert 3 < errors[0] / errors[1] < 5
    assert 3 < errors[1] / errors[2] < 5


def test_a_nonlocal_death_rate_gives_logistic_growth():
    audit = parse("""
diff(n(t, a), t) + diff(n(t, a), a) = -n(t, a)*int(n(t, u), u, 0, inf)
n(t, 0) = int(n(t, a), a, 0, inf)
""")
    run = simulate(audit, until=4, initial={"n": "exp(-a)/10"})
    assert run.states["n"] == pytest.approx(1 / (1 + 9 * np.exp(-run.times)), abs=1e-3)


def test_a_functional_with_memory_falls_along_the_solution():
    audit = parse("""
x' = 1 - 2*x + x(t - 1)
let V = (x - x_star)^2 + int((x(t - s) - x_star)^2, s, 0, 1)
""")
    V = simulate(audit, until=5, initial={"x": 3}, observe=["V"]).observed["V"]
    assert V[0] == pytest.approx(8)
    assert (np.diff(V) < 0).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"example": "f"}, "no example `f`"),
        ({"values": {"rr": 1}}, "did you mean `r`"),
        ({"values": {"r": -1}}, "declared positive"),
        ({"values": {"r": math.nan}}, "not a finite number"),
        ({"values": {"r": "2*r"}}, "circular"),
        ({"initial": {"y": 1}}, "no state `y`"),
        ({"initial": {"x": -1}}, "blows up"),
        ({"observe": ["V"]}, "what is observed"),
        ({"until": 0}, "above 0"),
        ({"step": 1e-9}, "steps"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(AuditError, match=cause):
        simulate(LOGISTIC, **arguments)


def test_missing_values_are_named():
    audit = parse("parameters r, K\nx' = r*x*(1 - x/K)")
    with pytest.raises(AuditError, match="no value for K"):
        simulate(audit, values={"r": 1}, initial={"x": 1})
    with pytest.raises(AuditError, match="no initial value for x"):
        simulate(audit, values={"r": 1, "K": 1})
