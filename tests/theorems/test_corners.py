"""A bound on a measure from the corners of the region: each hypothesis on the matrix, the region and the weights."""

import pytest
from theorems.theorem_checks import TRANSPORT, goal_of, prove, rejected

from lyapunov.kernel.theorems import corners

PLANE = "parameters a, b; x' = -x; y' = -y; let N(u, v) = max(abs(u), abs(v), abs(u + v))"
TRIANGLE = PLANE + "; region x + y <= 1"
BOUND = "measure([[b*x - a]], inf) < 0"
# The inequalities of its corners are a > b and a > 0; the second is plain.
STEP = {"rule": "corners", "kept": [{"index": 0}], "implied": [[[0, "1"]], []]}
CUBE = "; ".join([*(f"x{k}' = -x{k}" for k in range(7)), "region " + ", ".join(f"x{k} <= 1" for k in range(7))])


def step_for(model, claim):
    """Keeps every inequality."""
    count = len(corners.reduce_to_corners(goal_of(model, claim)).facts)
    return STEP | {"kept": [{"index": k} for k in range(count)], "implied": [[[k, "1"]] for k in range(count)]}


def test_the_bound_holds_if_it_does_at_every_corner():
    step = step_for(TRIANGLE, BOUND)
    prove(TRIANGLE, f"given a > b: {BOUND}", step)
    with rejected("not shown at every corner"):
        prove(TRIANGLE, f"given a >= b: {BOUND}", step)


@pytest.mark.parametrize(
    ("model", "claim", "reason"),
    [
        (TRIANGLE, "measure([[b*x - a]], inf) > -a", "not an upper bound on a measure"),
        (TRIANGLE, "measure([[count(EE) - 1]], inf) < 0", "count.EE. is a number"),
        (PLANE, f"given x ~ 1.0: {BOUND}", "given only roughly"),
        (f"{TRANSPORT}-i(t, a); i(t, 0) = 1; x' = -x", "measure([[-x]], inf) <= 0", "do not range over a polyhedron"),
        (PLANE, f"given x*(b - 1)/(b - 1) <= 1: {BOUND}", "a face is not plain"),
        (TRIANGLE, "measure([[x*(1 - x)]], inf) <= 0", "not affine in the present states"),
        (TRIANGLE, "measure([[x(t - 1) - x]], inf) <= 0", "not affine in the present states"),
        (PLANE + "; region a*x + y <= 1", BOUND, "turns with the parameters"),
        (CUBE, "measure([[x1 - 2]], inf) < 0", "too many faces"),
        (PLANE + "; region x + y <= 1, x >= 2", BOUND, "has no corner"),
        (TRIANGLE + ", x <= a", BOUND, "corners of the region depend on the parameters"),
    ],
)
def test_near_miss(model, claim, reason):
    with rejected(reason):
        prove(model, claim, STEP)


@pytest.mark.parametrize(
    ("implied", "reason"),
    [
        ([], "not accounted for"),
        ([[], []], "does not follow from the others"),
        ([[[0, "-1"]]] * 2, "a weight is not positive"),
        ([[0]] * 2, "malformed"),
    ],
)
def test_each_inequality_follows_from_those_that_are_kept(implied, reason):
    with rejected(reason):
        prove(TRIANGLE, BOUND, STEP | {"kept": [], "implied": implied})


@pytest.mark.parametrize(("norm", "most"), [("N", 1), ("inf", 1), ("inf", 2)])
def test_the_cases_are_limited_at_one_corner_and_in_all(norm, most, monkeypatch):
    monkeypatch.setattr(corners, "MOST_CASES", most)
    with rejected("too many cases"):
        prove(TRIANGLE, f"measure([[x - 3, y], [0, -3]], {norm}) < 0", STEP)


def test_the_corners_prove_no_other_relation_than_the_claimed_one():
    goal = goal_of(TRIANGLE, f"given a > b: {BOUND}, a < b")
    with rejected("not the goal's"):
        goal.prove(goal.statement.claim.assertions[1], goal.hypotheses(), step_for(TRIANGLE, BOUND))


def test_the_matrix_must_be_real():
    with rejected("no real formula"):
        prove(TRIANGLE, "measure([[abscissa(EE)]], inf) < 0", STEP)
