"""Existence for all time: what keeps solutions finite and positive, and what does not."""

import pytest
from theorems.theorem_checks import decided, goal_of, prove, refute, rejected, solving

PREY = "parameters a, b; x' = x*(a - y); y' = y*(b*x - 1)"
MUTUAL = "parameters b; x' = x*(1 - x + b*y); y' = y*(1 + b*x - y)"
STANDARD = "parameters b; S' = S - b*S*I/(S + I); I' = b*S*I/(S + I) - I"
GOMPERTZ = "parameters K; x' = x*ln(K/x)"
BIRTHS = "parameters M; functions f(x); assume forall x: f(x) > 0, f(x) <= M; x' = x*f(x)"
CROWDED = "parameters K; functions g(x); assume g(K) = 0; assume forall x: g'(x) < 0; x' = x*g(x)"
AGED = "parameters m; diff(u(t, a), t) + diff(u(t, a), a) = {}*u(t, a); u(t, 0) = {}"
TOTAL = "int(u(t, a), a, 0, inf)"


def continued(model, claim, *finite, **more):
    return prove(model, claim, {"rule": "continuation", "finite": list(finite), **more})


@pytest.mark.parametrize(
    ("model", "given", "finite"),
    [
        (PREY, "", ["x", "y"]),
        (MUTUAL, "given b <= 1", ["x + y"]),
        (STANDARD, "", ["S + I", "-ln(S + I)"]),
        (GOMPERTZ, "", ["ln(x)", "-ln(x)"]),
        ("parameters tau; x' = x*x(t - tau)^2", "", ["x"]),
        ("x' = 1 - sqrt(x)", "", ["x", {"form": "x", "repelled": True}]),
        ("x' = x^2 - x^3", "", ["x"]),
        ("real v; v' = v - v^3 - 1", "", ["v^2"]),
        (BIRTHS, "", [{"form": "f(x)", "cap": "M"}, "x"]),
        (CROWDED, "", [{"form": "x", "barrier": "K"}]),
        (AGED.format("-m", TOTAL), "", [TOTAL]),
    ],
)
def test_accepted(model, given, finite):
    cited = continued(model, f"{given}: well_posed", *finite).relies_on
    assert any("Gronwall" in theorem.citation for theorem in cited)
    assert decided(model, f"{given}: well_posed").verdict == "proved"


@pytest.mark.parametrize(
    ("model", "finite", "reason"),
    [
        (PREY, ["x"], "y stays finite"),
        (PREY, ["y", "x"], "faster than in proportion"),
        (MUTUAL, ["x + y"], "faster than in proportion"),
        (STANDARD, ["S + I"], "not Lipschitz"),
        (GOMPERTZ, ["ln(x)"], "not Lipschitz"),
        ("x' = x*ln(1 + x)^2", ["x"], "faster than in proportion"),
        ("x' = -sqrt(x)", ["x"], "not Lipschitz"),
        ("x' = -sqrt(x)", ["x", "-ln(x)"], "faster than in proportion"),
        ("x' = x - sqrt(x)", ["x", {"form": "x", "repelled": True}], "may not rise at 0"),
        ("x' = 1 - sqrt(x)", [{"form": "x", "repelled": True}], "only a bounded population"),
        ("x' = x - 1", ["x"], "x stays nonnegative"),
        ("parameters tau; x' = 1 - x(t - tau)", ["x"], "x stays nonnegative"),
        ("nonnegative tau; x' = x*x(t - tau)", ["x"], "faster than in proportion"),
        ("parameters h; x' = x*int(x(t - s), s, 0, h)", ["x"], "faster than in proportion"),
        ("parameters tau; x' = x^2", ["x(t - tau)"], "must read the present"),
        ("real v; v' = -v^2", ["v"], "not outweighed"),
        ("x' = x/(1 - x)", ["x"], "a divisor is not zero"),
        ("x' = x^2", ["x/(1 + x)"], "x stays finite"),
        ("x' = x^2", ["-x"], "not outweighed"),
        ("x' = x^2", ["x - t"], "depends on time"),
        (BIRTHS, ["x"], "faster than in proportion"),
        (BIRTHS, [{"form": "f(x)", "cap": "M/2"}], "within its cap"),
        (BIRTHS, [{"form": "f(1)", "cap": "M"}], "function of different states"),
        (CROWDED, [{"form": "x", "barrier": "K/2"}], "rise above its barrier"),
        (CROWDED, [{"form": "x", "barrier": "x + K"}], "barrier is a constant"),
        (AGED.format("m*a", "1"), [TOTAL], "memory|grow"),
        (AGED.format("-m", f"{TOTAL}^2"), [TOTAL], "faster than in proportion"),
        (AGED.format("-m", f"1 - {TOTAL}"), [TOTAL], "u stays nonnegative"),
    ],
)
def test_near_miss(model, finite, reason):
    with rejected(reason):
        continued(model, "well_posed", *finite)


def test_a_region_counts_only_if_it_is_invariant():
    continued("x' = x*(x - 1); region x <= 1", "well_posed", region=True)
    with rejected("point out"):
        continued("x' = x*(x - 1); region x <= 2", "well_posed", region=True)
    assert decided("x' = x*(x - 1); region x <= 2", "well_posed").verdict == "refuted"


def test_a_solution_may_slip_through_a_face_beyond_which_nothing_is_assumed_of_a_function():
    """With h(u) = sqrt(-u) for u < 0, both 1 and 1 + t^2/4 are solutions, unless a loss turns them back."""
    model = "functions h(u); assume h(0) = 0; assume forall u: h(u) > 0; region x <= 1; x' = h(1 - x)"
    continued(f"{model} - x", "well_posed", region=True)
    continued(model.replace("<=", "<"), "well_posed", region=True)
    with rejected("may not be Lipschitz"):
        continued(model, "well_posed", region=True)


HARVEST = "parameters h; x' = x*(1 - x) - h"


def test_a_state_that_falls_at_zero():
    assert "derivative is -1" in refute(HARVEST, "well_posed", {"h": 1, "x": 1}, "turns negative", state="x")
    assert decided("parameters tau; x' = 1 - x(t - tau)", "well_posed").verdict == "refuted"


@pytest.mark.parametrize(
    ("model", "values", "reason"),
    [
        ("nonnegative h; x' = -x - h", {"h": 0, "x": 1}, "not shown to fall"),
        (HARVEST + "; region x >= 1/2", {"h": "1/8", "x": 1}, "may not reach down"),
        ("real x; x' = -1 - x", {"x": 1}, "only a positive state"),
        ("x' = y/x - 1; y' = -y", {"x": 1, "y": 1}, "division by zero|divisor"),
    ],
)
def test_a_state_that_does_not_turn_negative(model, values, reason):
    with rejected(reason):
        refute(model, "well_posed", values, "turns negative", state="x")


def test_a_cap_must_hold_off_the_diagonal_when_two_lags_are_equal():
    model = "parameters p, q; functions f(u, v); assume p = q; x' = f(x, y) + 1 - x; y' = 1 - y; assume forall u, v: "
    finite = [{"form": "f(x(t - p), x(t - q))", "cap": "1"}, "y", "x"]

    def check(hypothesis):
        goal = goal_of(f"{model} f(u, v) >= 0, {hypothesis}", "well_posed")
        step = {"rule": "continuation", "substitution": [solving(goal.hypotheses().facts, "p")], "finite": finite}
        goal.prove(goal.assertion, goal.hypotheses(), step)

    check("f(u, v) <= 1")
    with rejected("within its cap"):  # f = (u - v)^2 lets x blow up
        check("f(u, u) <= 1")


def test_a_state_falls_at_zero_only_if_the_formula_is_the_equation_there():
    """The power is held as |x - 1|^p, and x' = -(x - 1)^3 is well posed."""
    point, claim = {"p": 3, "x": 2}, "given 2*p = 6: well_posed"
    with rejected("the base of a power is positive"):
        refute("parameters p; x' = -(x - 1)^p", claim, point, "turns negative", state="x")
    assert "turns negative" in refute("parameters p; x' = -(x + 1)^p", claim, point, "turns negative", state="x")


def test_a_kernel_of_a_state_may_jump():
    with rejected("may jump"):
        refute("kernels f; x' = -1 - f(x)", "well_posed", {"x": 1, "f(s)": "1"}, "turns negative", state="x")
