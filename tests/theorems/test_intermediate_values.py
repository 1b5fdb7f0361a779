"""Counts by a change of sign, and by monotonicity, of an equation that is no polynomial."""

import pytest
from theorems.theorem_checks import decided, goal_of, prove, query, rejected

from lyapunov.kernel.logic.rule import COUNT
from lyapunov.kernel.theorems.intermediate_values import with_sums
from lyapunov.search.substitutions import find_elimination

MODEL = """parameters a, b; nonnegative n; functions h(x); assume h(0) = 0; assume forall x: h'(x) > 0
S' = a - S - S*{0}; I' = S*{0} - b*I; infected I"""
CONCAVE = "(forall x: h''(x) <= 0)"
MANY = 10**30


def count(given, incidence="h(I)", model=MODEL, **changes):
    goal = goal_of(model.format(incidence), f"given {given}: count(EE) = 1")
    point, hypotheses, sums = goal.model.counted("EE"), goal.hypotheses(), [{"S": "1", "I": "1"}]
    states = with_sums(goal, point, hypotheses, sums)
    steps = [{"solve": "S_star", "from": states.implied[-1].value.key}]
    step = {"rule": "intermediate value", "sums": sums, "eliminate": steps, "equation": 1, "below": "a/b", "per": "I"}
    return goal.ask(COUNT, point, hypotheses, step | changes)


@pytest.mark.parametrize(
    ("given", "changes", "bounds"),
    [
        (f"R0 > 1, {CONCAVE}", {}, (1, 1)),
        (f"R0 <= 1, {CONCAVE}", {}, (0, 0)),
        (f"R0 >= 1, {CONCAVE}", {}, (0, 1)),
        ("R0 > 1", {}, (1, MANY)),
    ],
)
def test_a_change_of_sign_gives_one_and_monotonicity_no_more(given, changes, bounds):
    assert count(given, **changes) == bounds


@pytest.mark.parametrize(
    ("given", "changes", "reason"),
    [
        ("R0 < 1", {}, "not shown to change sign"),
        (f"R0 > 1, {CONCAVE}", {"below": "a/(2*b)"}, "not shown to change sign"),
        ("R0 > 1", {"per": ""}, "not shown to change sign"),
        ("R0 > 1", {"below": "n"}, "bound is not shown to be positive"),
        ("R0 > 1", {"below": "I_star"}, "not a constant"),
        ("R0 > 1", {"sums": [{"S": "S"}]}, "not a constant"),
        ("R0 > 1", {"eliminate": []}, "not exactly one positive unknown"),
        ("R0 > 1, I_star > 1", {}, "both counted and named"),
        ("a > 9*b", {"incidence": "h(I)/(1 - I)"}, "may be singular"),
        ("a > 9*b", {"incidence": "h(I)*abs(1 - I)"}, "may be singular"),
    ],
)
def test_near_misses(given, changes, reason):
    with rejected(reason):
        count(given, **changes)


def test_a_root_must_give_an_equilibrium_in_the_region():
    assert count(f"R0 > 1, {CONCAVE}", model=f"{MODEL}; region I <= 1") == (0, 1)


def test_the_state_that_divides_the_equation_must_be_positive():
    model = f"{MODEL}; Z' = -Z; equilibrium P: Z = 0"
    goal = goal_of(model.format("h(I)"), "count(P) = 1")
    point, hypotheses = goal.model.counted("P"), goal.hypotheses()
    steps = find_elimination(hypotheses.assume(*point.facts), point.unknowns, point.unknowns[1])
    step = {"rule": "intermediate value", "sums": [], "eliminate": steps, "equation": 1, "below": "a/b", "per": "Z"}
    with rejected("Z may be 0"):
        goal.ask(COUNT, point, hypotheses, step)


def test_a_concrete_exponential_incidence_is_counted_too():
    assert decided(MODEL.format("(1 - exp(-I))"), "given R0 > 1: count(EE) = 1").verdict == "proved"


def test_a_component_that_may_be_forced_to_zero_is_not_counted():
    model = "parameters a; y' = y*(a - 1 - y); z' = -z; equilibrium DFE: z = 0"
    with rejected("forced to be 0"):
        prove(
            model,
            "count(DFE) = 1",
            query("count(DFE)", "intermediate value", sums=[], eliminate=[], equation=0, below="a"),
        )
