"""The side of the first crossing on which one delay lies."""

import pytest
from theorems.theorem_checks import prove, query, rejected, stable_by

FIRST = {"rule": "first crossing"}
BEYOND = {"rule": "linearisation", "root": {"rule": "block", "block": 0, "proof": FIRST | {"factor": 0}}}
ABSCISSA = query("abscissa(P)", "first crossing", factor=0)
SCALAR = (
    "parameters b, tau; real a; x' = a*(1 - x) + b*(1 - x(t - tau)); equilibrium P: x = 1; "
    "let w = sqrt(b^2 - a^2); let T = arccos(-a/b)/w"
)
ONE = "given a > 0, b > a"
SWITCHING = "parameters tau; real x, y; x' = y; y' = -y/10 - x - x(t - tau)/2; equilibrium P: x = 0, y = 0"


@pytest.mark.parametrize(
    ("claim", "step"),
    [
        (f"{ONE}, tau < T: stable(P)", stable_by(FIRST)),
        (f"{ONE}, tau > T: unstable(P)", BEYOND),
        (f"{ONE}, tau > (pi - arctan(w/a))/w: unstable(P)", BEYOND),
        (f"{ONE}, tau <= T: abscissa(P) <= 0", ABSCISSA),
        (f"{ONE}, tau >= T: abscissa(P) >= 0", ABSCISSA),
        (f"{ONE}, tau = T: abscissa(P) = 0", ABSCISSA),
    ],
)
def test_accepted(claim, step):
    assert prove(SCALAR, claim, step).relies_on


@pytest.mark.parametrize(
    ("model", "claim", "step", "reason"),
    [
        (SCALAR, f"{ONE}, tau <= T: stable(P)", stable_by(FIRST), "not shown to be left"),
        (SCALAR, f"{ONE}, tau >= T: unstable(P)", BEYOND, "not shown to be past"),
        (SCALAR, f"{ONE}, tau <= T: abscissa(P) < 0", ABSCISSA, "relation was not shown"),
        (SCALAR, "given a > 0, tau > 9: unstable(P)", BEYOND, "just one crossing frequency"),
        (SCALAR.replace("+ b*", "- b*"), "given a = 0, b*tau < pi: abscissa(P) <= 0", ABSCISSA, "without delay"),
        (SCALAR + "; u' = (u - 1)*(2 - u)", "given a = 0, b*tau < 1: abscissa(P) <= 0", ABSCISSA, "left|one discrete"),
        (SWITCHING, "given tau > 4: unstable(P)", BEYOND, "just one crossing frequency"),
    ],
)
def test_near_miss(model, claim, step, reason):
    with rejected(reason):
        prove(model, claim, step)


def test_the_side_of_the_crossing_must_be_known():
    with rejected("side of the first crossing"):
        prove(SCALAR, f"{ONE}: abscissa(P) <= 0", ABSCISSA)


def test_there_must_be_just_one_delay():
    model = "parameters tau, s; x' = 2 - x(t - tau) - x(t - s); equilibrium P: x = 1"
    with rejected("one discrete delay"):
        prove(model, "given tau > 9: unstable(P)", BEYOND)
