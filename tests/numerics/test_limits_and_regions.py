"""Limits at the edge of a range, conserved totals and roots on the axis: right verdicts stand, wrong ones do not."""

import pytest

from lyapunov.audit import check_claim
from lyapunov.language import parse, parse_claim
from lyapunov.numerics import Crash, Doubt, cross_check
from lyapunov.results import ClaimResult

PLAIN = "parameters a, b"
SIS = "parameters b, r\nS' = r*I - b*S*I\nI' = b*S*I - r*I\ninfected I\n"
CLOSED = SIS + "region S + I = 1"
DELAYED = CLOSED.replace("b*S*I", "b*S*I(t - 1)")


def opinion(model, claim, verdict="proved", **fields):
    audit = parse(model)
    result = ClaimResult("x", 1, verdict, **fields)
    found = cross_check(audit, parse_claim(f'claim "x" {claim}', audit), result, effort=0.02, seconds=60)
    return type(found) if isinstance(found, (Doubt, Crash)) else found.agrees


@pytest.mark.parametrize(
    ("body", "right", "wrong"),
    [
        ("(1 - exp(-a*b))/a", "b", "0"),
        ("(1 - cos(a))/a^2", "1/2", "1"),
        ("(a - sin(a))/a^3", "1/6", "1/6 + 1/10^6"),
        ("(1 - cos(a))/a", "0", "1/1000"),
    ],
)
def test_zero_over_zero_at_the_edge_is_a_limit(body, right, wrong):
    claims = [f": at({body}, a = 0) = {value}" for value in (right, wrong)]
    assert [opinion(PLAIN, claim) for claim in claims] == [True, False]
    assert opinion(PLAIN, claims[1], "refuted", counterexample={"a": "1", "b": "1"}) is True


@pytest.mark.parametrize("body", ["exp(a)/a", "sqrt(a)/a", "sin(1/a)"])
def test_a_limit_that_does_not_exist_has_no_value(body):
    assert opinion(PLAIN, f": at({body}, a = 0) = 1") is None


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        (CLOSED, "given b < r: stable(DFE)", True),
        (CLOSED, "given b > r: stable(EE)", True),
        (CLOSED, "given b > r: unstable(DFE)", True),
        (DELAYED, "given b < r: stable(DFE)", True),
        (CLOSED, "given b > r: stable(DFE)", False),
        (CLOSED, "given b > r: unstable(EE)", Doubt),
        (SIS + "equilibrium DFE: S = 1", "given b < r: stable(DFE)", None),
    ],
)
def test_an_equation_in_the_region_removes_the_root_of_a_conserved_total(model, claim, expected):
    assert opinion(model, claim) is expected


def test_a_solution_that_stays_away_casts_no_doubt_on_instability():
    assert opinion("parameters r\nx' = r*x^2\nequilibrium Z: x = 0", ": unstable(Z)") is None


def test_invariance_is_tested_where_a_state_is_zero():
    assert opinion(SIS, ": invariant(S >= 0, I >= 0)") is True
    assert opinion("parameters r\nx' = x - r", ": invariant(x >= 0)") is False


@pytest.mark.parametrize(
    "lines",
    [
        "equilibrium DFE: S = S_0",
        "equilibrium DFE: S = at(S, P)\nequilibrium P: I = R0",
        "equilibrium DFE: S = 1\nregion I <= count(DFE)",
    ],
)
def test_an_equilibrium_that_needs_itself_is_open_with_that_reason(lines):
    audit = parse(SIS + lines + '\nclaim "x": stable(DFE)')
    result = check_claim(audit, audit.claims[0])
    assert (result.verdict, result.reason[:33]) == ("open", "DFE is defined in terms of itself")
