"""Identities and inequalities: what a proof by terms, or a counterexample, may not use."""

import pytest
from theorems.theorem_checks import prove, query, refute, rejected, square

LINE = "parameters a, tau; X' = a*(1 - X(t - tau)); equilibrium P: X = 1"


def terms(*parts, **more):
    return {"rule": "nonnegative terms", "terms": list(parts), **more}


@pytest.mark.parametrize(
    ("claim", "step", "reason"),
    [
        ("2*a >= a^2 + tau", terms(logarithms=True), "not two positive products"),
        ("-a^2 >= 0", terms(square("1j*a")), "may have no real value"),
        ("a >= 0", terms(square("exp(-s)", "1", ("s", "inf", "0"))), "not in order"),
        ("exp(critical(P, a)) > 0", terms(), "is a number"),
        ("exp(frequency(P, a)) + a > 0", {"rule": "one variable", "variable": "a", "powers": [0]}, "is a number"),
        ("critical(P, tau) > 1", query("critical(P, tau)", "absurd"), "is computed, and takes no proof"),
    ],
)
def test_near_miss(claim, step, reason):
    with rejected(reason):
        prove(LINE, claim, step)


def test_a_count_at_a_counterexample_is_computed():
    with rejected("only the abscissa may be bounded by a proof"):
        refute(LINE, "count(EE) = 1", {"a": 1, "tau": 1}, "evaluation", known={"count(EE)": {"rule": "absurd"}})


@pytest.mark.parametrize("relation", ["<= 0", "= -int(X(t - s), s, 0, 1)"])
def test_a_history_that_does_not_obey_the_equations_refutes_nothing(relation):
    with rejected("may hold once the history obeys the equations"):
        refute("X' = -X", f"(int(X(t - s), s, 0, 1))' {relation}", {"X(t)": "exp(t)"}, "evaluation")


def test_the_slope_of_a_history_is_its_equation_however_it_is_written():
    relation = "int(X'(u), u, t - 1, t) = -int(X(u), u, t - 1, t)"
    prove("X' = -X", relation, {"rule": "signs", "late": True})
    with rejected("may hold once the history obeys the equations"):
        refute("X' = -X", relation, {"X(t)": "exp(t)"}, "evaluation")


@pytest.mark.parametrize("slope", ["X'(t - s)", "-diff(X(t - s), s)"])
def test_an_infinite_past_never_comes_to_obey_the_equations(slope):
    relation = f"int(exp(-2*s)*({slope}), s, 0, inf) = -int(exp(-2*s)*X(t - s), s, 0, inf)"
    with rejected("never passes"):
        prove("X' = -X", relation, {"rule": "signs", "late": True})


def test_a_critical_value_that_cancels_must_still_exist_at_a_point():
    model, values = "parameters a; X' = a*(1 - X)", {"a": 1, "X": 1}
    with rejected("no root"):
        refute(model, "0*critical(EE, a) = 1", values, "evaluation")
    with rejected("no root"):
        refute(model, "given 0*critical(EE, a) = 0: a = 2", values, "evaluation")
    model = "parameters a; S' = 1 - S; I' = a*S*I - I; infected I"
    with rejected("is a number"):
        refute(model, "threshold(2 + 0*critical(EE, a))", {"a": "1/2"}, "threshold")


def test_a_point_gives_an_equilibrium_whole_or_not_at_all():
    with rejected("given only in part"):
        refute("x' = 1 - x; y' = 2 - y", "x_star = 2", {"x_star": 1}, "evaluation")


def test_a_point_gives_each_unknown_function():
    with rejected("give each unknown function"):
        refute("functions h(x)", "h(1) = 2", {}, "evaluation")


def test_a_kernel_of_a_point_is_not_read_below_zero():
    with rejected("read at negative arguments"):
        refute("kernels f; x' = int(f(s), s, -1, 1) - x", "x < 0", {"x": 1, "f(s)": "1"}, "evaluation")


def test_a_kernel_of_a_point_is_positive_where_a_state_reads_it():
    with rejected("not shown to be positive"):
        refute("kernels f; x' = f(x) - x", "x < 0", {"x": 1, "f(s)": "-1"}, "evaluation")
