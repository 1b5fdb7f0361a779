"""Hypotheses that compare a parameter with its critical value."""

import pytest
from theorems.theorem_checks import decided, prove, rejected, unstable_by

BRUSSELATOR = "parameters a, b; x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y"
MATURING = "nonnegative tau; x' = x*(1 - x/10) - x*y; y' = exp(-tau/10)*x(t - tau)*y(t - tau) - y"


def below(parameter):
    return {"rule": "linearisation", "roots": {"rule": "no crossing yet", "parameter": parameter}}


@pytest.mark.parametrize(("model", "parameter"), [(BRUSSELATOR, "b"), (MATURING, "tau")])
def test_stable_below_the_critical_value(model, parameter):
    claim = f"given {parameter} < critical(EE, {parameter}): stable(EE)"
    assert any("continuously" in own.citation for own in prove(model, claim, below(parameter)).relies_on)


@pytest.mark.parametrize(
    ("model", "given", "parameter", "reason"),
    [
        (BRUSSELATOR, "b <= critical(EE, b)", "b", "not shown to be below"),
        (BRUSSELATOR, "b > 1, a < critical(EE, a)", "a", "not shown to be left"),
        ("real p, x, y; x' = y; y' = (p - 1)*y - x", "p < critical(EE, p)", "p", "not shown to be below"),
        ("parameters p; real x, y; x' = y; y' = (p - 3)*y - x/(p - 1)", "p < critical(EE, p)", "p", "may not exist"),
        ("nonnegative p; real x, y; x' = y; y' = p*(p - 3)*y - x", "p < critical(EE, p)", "p", "not shown to be left"),
    ],
)
def test_near_miss(model, given, parameter, reason):
    with rejected(reason):
        prove(model, f"given {given}: stable(EE)", below(parameter))


def test_the_critical_value_in_a_hypothesis_is_replaced_by_its_formula():
    assert decided(BRUSSELATOR, "given b > critical(EE, b): unstable(EE)").verdict == "proved"
    with rejected("no Routh-Hurwitz condition"):
        step = {"rule": "known crossing", "proof": unstable_by("routh-hurwitz")}
        prove(BRUSSELATOR, "given b >= critical(EE, b): unstable(EE)", step)


def test_the_equilibrium_needs_a_formula():
    model = "parameters p; real x, y; x' = y; y' = (p - 2)*y + 1 - x - x^5 + p"
    with rejected("no closed form along"):
        prove(model, "given p < critical(EE, p): stable(EE)", below("p"))


def test_the_roots_may_not_jump_on_the_way():
    model = "parameters p; real x, y; x' = y; y' = (p - 3)*y - x*(1 + step(p - 1)); equilibrium P: x = 0, y = 0"
    with rejected("move continuously"):
        prove(model, "given p < critical(P, p): stable(P)", below("p"))


def test_a_real_parameter_may_not_be_zero():
    with rejected("p may be 0"):
        prove("real p, x, y; x' = y; y' = (p - 1)*y - x", "given 0 <= p < critical(EE, p): stable(EE)", below("p"))
