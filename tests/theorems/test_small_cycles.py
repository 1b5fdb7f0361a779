"""Refutations by the cycles that are born at a Hopf point."""

from fractions import Fraction

import pytest
from theorems.theorem_checks import decided, refute, rejected

HUTCHINSON = "parameters K, tau; N' = N*(1 - N(t - tau)/K)"
NEAR = {"K": 1, "tau": "8/5"}
# The cycles of this subcritical point lie where p < 1.
REPELLING = "parameters p; real x, y; x' = (p - 1)*x - y + x^3; y' = x; equilibrium P: x = 0, y = 0"
PREY = "parameters K; x' = x*(1 - x/K) - x*y/(1 + x); y' = y*(x/(1 + x) - 1/2); infected y"


def by_cycles(model, claim, values=NEAR, parameter="tau", **fields):
    return refute(model, claim, values, "small cycles", parameter=parameter, **fields)


@pytest.mark.parametrize(
    "claim",
    [
        "no_cycles",
        "convergent",
        "globally_stable(EE)",
        "limit(N) = K",
        "limit(N(t - tau)^2) > 0",
        "limsup(N) <= N_star",
        "limsup(ln(N/K)) <= 0",
        "liminf(N) >= K",
        "persistent(N, K)",
        "given tau < 2: convergent",
        "given tau > pi/2: convergent",
        "given tau > critical(EE, tau): no_cycles",
    ],
)
def test_refuted_and_the_report_says_that_the_value_is_only_near(claim):
    assert "need not be the value that is shown" in by_cycles(HUTCHINSON, claim)


def test_a_subcritical_point_has_its_cycles_on_the_stable_side():
    by_cycles(REPELLING, "given p < 1: globally_stable(P)", {"p": "0.99"}, "p", equilibrium="P")
    with rejected("may fail on the side of the cycles"):
        by_cycles(REPELLING, "given p >= 1: no_cycles", {"p": "1.01"}, "p", equilibrium="P")


def test_the_equilibrium_and_R0_may_move():
    by_cycles(PREY, "given R0 > 1, y_star < 2: limsup(y) <= y_star", {"K": "3.1"}, "K")
    with rejected("may fail near the Hopf point"):
        by_cycles(PREY, "given y_star > 1.34: no_cycles", {"K": "3.1"}, "K")


@pytest.mark.parametrize(
    ("model", "claim", "values", "reason"),
    [
        (HUTCHINSON, "no_cycles", {"K": 1, "tau": 2}, "no crossing is near"),
        (HUTCHINSON, "given tau <= pi/2: no_cycles", {"K": 1, "tau": "1.55"}, "on the side of the cycles"),
        (HUTCHINSON, "given tau <= 1.56: convergent", {"K": 1, "tau": "1.55"}, "may fail near the Hopf point"),
        (HUTCHINSON, "given 2*K*tau = pi: no_cycles", {"K": 1, "tau": "pi/2"}, "may fail near the Hopf point"),
        (HUTCHINSON, "given abscissa(EE) < 0: no_cycles", {"K": 1, "tau": "1.55"}, "may jump"),
        (HUTCHINSON + "; example e: tau = 1.55", "given e: no_cycles", {"K": 1}, "cannot be varied|fixes tau"),
        (HUTCHINSON + "; region N <= K", "no_cycles", NEAR | {"N": "1/2"}, "boundary of the region"),
        (HUTCHINSON + "; u' = -u; equilibrium EE2: u = 0", "no_cycles", NEAR, "EE exists at no value"),
        (HUTCHINSON, "limsup(N) <= K + 1/1000", NEAR, "the bound may fail"),
        (HUTCHINSON, "limsup(N) <= K + tau - pi/2", NEAR, "the bound may fail on the side"),
        (HUTCHINSON, "limsup(N) >= K", NEAR, "does not go against this bound"),
        (HUTCHINSON, "limsup(-(N - K)^2) <= 0", NEAR, "may not swing"),
        (HUTCHINSON, "limsup(min(N, K)) <= K", NEAR, "may not be smooth"),
        (HUTCHINSON, "limit(N*exp(-t)) = 0", NEAR, "depends on time"),
        (HUTCHINSON, "persistent(N)", NEAR, "a cycle persists"),
        (HUTCHINSON + "; u' = 1 - u", "limit(u) = 1", NEAR, "may not swing"),
        (HUTCHINSON + "; assume forall x: x + 1.56 > tau", "no_cycles", {"K": 1, "tau": "1.55"}, "may change with tau"),
    ],
)
def test_near_miss(model, claim, values, reason):
    with rejected(reason):
        by_cycles(model, claim, values)


def test_the_search_moves_a_parameter_to_the_crossing():
    result = decided(HUTCHINSON, "limsup(N) <= K")
    assert result.verdict == "refuted" and 1.571 < float(Fraction(result.counterexample["tau"])) < 1.65


def test_the_equilibrium_must_have_a_name():
    with rejected("equilibrium is unknown"):
        by_cycles(HUTCHINSON, "no_cycles", equilibrium="Q")


def test_a_hypothesis_may_not_lose_its_value():
    with rejected("may lose its value"):
        by_cycles(HUTCHINSON, "given int(ln(2 - s), s, 0, tau) > -9: no_cycles")


def test_a_query_that_cancels_may_lose_its_value():
    with rejected("may lose its value"):
        by_cycles(HUTCHINSON, "given 0*critical(EE, tau) < 1: no_cycles")


def test_another_equilibrium_must_last():
    model = "parameters p; real x, y; x' = (p - 1)*x - y + x^3; y' = x; u' = (u - 1)*(2*p - u)"
    model += "; equilibrium P: x = 0, y = 0, u = 1"
    with rejected("may not last"):
        by_cycles(
            model,
            "given u_star > 0: no_cycles",
            {"p": "0.99", "u_star": 1, "x_star": 0, "y_star": 0},
            "p",
            equilibrium="P",
        )
