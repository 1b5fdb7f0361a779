"""Convergence from attractors, from planar limit systems, and from areas that shrink."""

import pytest
from theorems.theorem_checks import SIR, bound, decided, permanence, prove, rejected

VACCINE = """
let b = 9
let V = 1 - S - I - R
S' = 1/2 - 2*S - b*S*I + V + R
I' = b*S*I + b/4*V*I - 3/2*I
R' = I/2 - 2*R
infected I
region S + I + R <= 1
"""
NORM = "max(abs(z1) + abs(z3), abs(z2 + z3), abs(z2))"
AREAS = {"rule": "shrinking areas", "limits": {"region": True}, "scales": ["1/I"] * 3, "norm": NORM}
CHAIN = "x' = 1/(1 + z) - x; y' = x - y; z' = y - z; region x <= 1, y <= 1, z <= 1"
PLAIN = {"limits": {"region": True}, "scales": ["1"] * 3, "norm": "max(abs(z1), abs(z2), abs(z3))"}
CONVERGES = {"rule": "autonomous convergence", "count": {"rule": "enumeration"}, "boundary": "DFE"}
TREATED = "S' = 1 - S - 9*S*I + 20*I/(1 + 9*I); I' = 9*S*I - I - 20*I/(1 + 9*I); infected I"
TOTALS = {"bounds": [bound("S + I", "1")], "totals": [{"form": "S + I", "limit": "1"}], "remove": {"S": "1 - I"}}
WANING = "S' = 1 - S - 9*S*I + R; I' = 9*S*I - 2*I; R' = I - 2*R; infected I"
ON_A_PLANE = {
    "rule": "no closed chain",
    "limits": {
        "bounds": [bound("S + I + R", "1")],
        "totals": [{"form": "S + I + R", "limit": "1"}],
        "remove": {"R": "1 - S - I"},
    },
    "count": {"rule": "enumeration"},
    "boundary": "DFE",
    "dulac": "1/I",
}


@pytest.mark.parametrize(
    ("model", "claim", "step"),
    [
        (VACCINE, "no_cycles", AREAS),
        (VACCINE, "convergent", AREAS | CONVERGES),
        (WANING, "convergent", ON_A_PLANE),
        (TREATED, "convergent", ON_A_PLANE | {"limits": TOTALS}),
    ],
)
def test_accepted(model, claim, step):
    assert prove(model, claim, step).relies_on


RIVALS = "x' = x*(1 - x - y/2); y' = y*(1 - y - x/2); infected y; region x <= 1, y <= 1"
CUT = {"limits": {"region": True}}


@pytest.mark.parametrize(
    ("model", "claim", "step", "reason"),
    [
        (VACCINE, "no_cycles", AREAS | {"scales": ["1"] * 3}, "not shown to be negative"),
        (VACCINE, "no_cycles", AREAS | {"scales": ["I"] * 3}, "reciprocal of a scale"),
        (VACCINE, "no_cycles", AREAS | {"scales": ["1", "1/I", "1/I"]}, "may be singular"),
        (VACCINE, "no_cycles", AREAS | {"scales": ["-1/I"] * 3}, "positive"),
        (VACCINE, "globally_stable(DFE)", AREAS | CONVERGES, "another equilibrium"),
        (VACCINE, "globally_stable(EE)", AREAS | CONVERGES, "no usable"),
        (VACCINE, "convergent", AREAS | CONVERGES | {"boundary": "EE"}, "other than EE"),
        (VACCINE, "convergent", AREAS | CONVERGES | {"boundary": "P"}, "no equilibrium P"),
        (TREATED, "convergent", CONVERGES | PLAIN | {"limits": TOTALS}, "only approach"),
        (f"{CHAIN}, w <= 1; w' = z - w", "convergent", CONVERGES | PLAIN, "reads a follower"),
        (CHAIN, "convergent", ON_A_PLANE | CUT, "more than two"),
        (RIVALS, "convergent", ON_A_PLANE | CUT | {"dulac": "1/(x*y)"}, "other than DFE"),
        (WANING, "convergent", ON_A_PLANE | {"dulac": "1"}, "one sign"),
        (WANING, "convergent", ON_A_PLANE | {"dulac": "1/(I*(1 - S - I))"}, "flux|one sign"),
    ],
)
def test_rejected(model, claim, step, reason):
    with rejected(reason):
        prove(model, claim, step)


DELAYED = SIR.replace("I' = beta*S*I", "I' = beta*S(t - 1)*I(t - 1)")


def test_each_side_of_a_threshold_has_its_attractor():
    result = decided(DELAYED, "no_cycles")
    assert result.verdict == "proved"
    step = result.certificate["steps"][0]["proof"]
    endemic, free = step["proof"]["cases"]
    with rejected("usable|not shown|no rule"):
        prove(DELAYED, "convergent", step | {"proof": step["proof"] | {"cases": [free, endemic]}})
    with rejected("not shown|nonnegative"):
        prove(DELAYED, "convergent", step | {"proof": free})
    with rejected("EE is not shown to exist"):
        prove(DELAYED, "convergent", step | {"proof": endemic | {"holds": endemic["holds"] | {"existence": {}}}})


BLOWFLIES = "parameters p; N' = p*N(t - 9)*exp(-N(t - 9)) - N"


def test_each_state_has_a_limit():
    result = decided(BLOWFLIES, "given p <= 1: convergent")
    (step,) = result.certificate["steps"]
    assert (result.verdict, step["rule"]) == ("proved", "each has a limit")
    with rejected("not shown"):
        prove(BLOWFLIES, "convergent", step)
    with rejected("x stays bounded"):
        prove("x' = x", "convergent", step | {"confined": {}})


def test_two_predators_with_one_threshold_settle_on_a_line_of_equilibria():
    result = decided("x' = x*(2 - x - y - z); y' = y*(x - 1); z' = 2*z*(x - 1)", "convergent")
    assert result.verdict == "proved"


@pytest.mark.parametrize("claim", ["convergent", "given R0 > 1: globally_stable(EE)"])
def test_the_search_makes_a_norm(claim):
    assert decided(VACCINE, claim).verdict == "proved"


@pytest.mark.parametrize(
    "step",
    [
        {"rule": "settling", "confined": {"falling": ["x"]}, "steps": [{"by": "scalar", "form": "x"}]},
        {"rule": "each has a limit", "confined": {"falling": ["x"]}, "limits": []},
        {
            "rule": "no closed chain",
            "limits": {"bounds": [bound("x", "0")]},
            "count": {"rule": "enumeration"},
            "boundary": "P",
        },
    ],
)
def test_a_limit_at_which_the_equation_has_no_value_is_no_equilibrium(step):
    with rejected("a divisor is not zero: x"):
        prove("x' = -x^2/x; equilibrium P: x = 0", "convergent", step)


def test_EE_needs_the_disease_free_state_on_the_boundary():
    with rejected("another equilibrium"):
        prove(CHAIN + "; equilibrium B: x = 0", "globally_stable(EE)", PLAIN | CONVERGES | {"boundary": "B"})


def test_EE_is_global_only_beside_the_disease_free_state():
    with rejected("another equilibrium"):
        prove(
            RIVALS.replace("x' = x*(1 - x - y/2)", "x' = 1 - x - x*y")
            .replace("y*(1 - y - x/2)", "y*(2*x - 1 - y)")
            .replace("infected y", "equilibrium B: x = 1, y = 0"),
            "globally_stable(EE)",
            CONVERGES | CUT | {"boundary": "B", "scales": ["1/y"], "norm": "abs(z1)"},
        )


def test_the_equilibria_must_be_finitely_many():
    with rejected("may not be isolated"):
        prove(
            WANING,
            "convergent",
            ON_A_PLANE | {"count": {"rule": "coexistence", "proof": permanence(bound("S + I + R", "1"))}},
        )


def test_an_attractor_must_have_a_name():
    with rejected("no equilibrium Q"):
        prove("x' = 1 - x", "convergent", {"rule": "attractors", "proof": {"equilibrium": "Q"}})
