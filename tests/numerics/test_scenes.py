"""Plots show the finding. The verdicts are made up here, at points where they are right."""

import math

import pytest

from lyapunov.language import parse, parse_claim
from lyapunov.numerics.illustration import illustrate
from lyapunov.records import ClaimRecord
from lyapunov.report.plots import claim_figures

# R0 = beta, and the endemic states are the roots of beta*(1 + 4*I)*(1 - I) = 1. They meet at beta = 0.64.
BISTABLE = parse("""
parameters beta
S' = 1 - beta*S*I*(1 + 4*I) - S
I' = beta*S*I*(1 + 4*I) - I
infected I
""")
DELAYED = parse("parameters tau\nx' = x*(1 - x(t - tau))")


def refuted(audit, text, **values):
    result = ClaimRecord("c", 1, "refuted", counterexample=values, failed_step=1)
    return audit, parse_claim(f'claim "c": {text}', audit), result


def test_a_solution_stays_endemic_beside_one_that_does_not():
    ((caption, figure),) = claim_figures(*refuted(BISTABLE, "globally_stable(DFE)", beta="2/3"))
    ends = {line.get_label(): line.get_ydata()[-1] for line in figure.axes[0].get_lines()}
    assert ends == pytest.approx({"stays away from DFE": 0.5, "tends to DFE": 0, "DFE": 0}, abs=0.02)
    assert figure.axes[0].get_ylabel() == "I" and "does not tend to DFE" in caption


def test_no_solution_is_shown_that_would_bear_a_refuted_claim_out():
    assert claim_figures(*refuted(BISTABLE, "globally_stable(DFE)", beta="1/2")) == []


def test_a_solution_leaves_an_unstable_equilibrium():
    escape = illustrate(*refuted(DELAYED, "globally_stable(EE)", tau="2")).scene
    x = escape.away.states["x"]
    assert abs(x[0] - 1) < 0.1 and x[-100:].max() > 2 and escape.towards is None


def test_both_branches_of_a_backward_bifurcation():
    branches = illustrate(*refuted(BISTABLE, "forward(beta)", beta="1")).scene
    below = [point for point in branches.points if point.equilibrium == "EE" and point.value < 1]
    assert {point.abscissa < 0 for point in below} == {True, False}
    assert min(point.value for point in below) == pytest.approx(0.64, abs=0.005)


def test_the_roots_cross_elsewhere_than_claimed():
    ((_, figure),) = claim_figures(*refuted(DELAYED, "hopf(EE, tau, 1)", tau="1"))
    _, curve, crossing, claimed = figure.axes[0].get_lines()
    assert crossing.get_xdata()[0] == pytest.approx(math.pi / 2) and claimed.get_xdata()[0] == 1
    assert all((real > 0) == (tau > math.pi / 2) for tau, real in curve.get_xydata() if abs(real) > 1e-6)


@pytest.mark.parametrize(
    ("text", "beta", "end"),
    [
        ("persistent(I)", "1/2", 0),
        ("persistent(I, 9/10)", "2/3", None),
        ("limsup(S + I) <= 1/2", "2", 1),
        ("liminf(S) > 1", "1/2", 1),
        ("limit(I) = 0", "2/3", 0.5),
        ("bounded(S, 1/I)", "1/2", None),
    ],
)
def test_a_solution_breaks_a_refuted_claim_about_the_long_run(text, beta, end):
    ((caption, figure),) = claim_figures(*refuted(BISTABLE, text, beta=beta))
    assert "breaks the claim" in caption
    assert end is None or figure.axes[0].get_lines()[0].get_ydata()[-1] == pytest.approx(end, abs=0.1)


@pytest.mark.parametrize("text", ["persistent(I)", "limsup(S + I) <= 1", "limit(S + I) = 1", "bounded(S, I)"])
def test_no_solution_is_shown_that_keeps_a_bound(text):
    assert claim_figures(*refuted(BISTABLE, text, beta="2")) == []
