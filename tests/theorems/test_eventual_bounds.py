"""The calculus of eventual bounds: each kind of step, and each way to draw a conclusion."""

import pytest
from theorems.theorem_checks import MASS, SIR, TRANSPORT, decided, goal_of, prove, rejected

from lyapunov.search.solutions.existence import find_continuation

COMPETING = "parameters a; x' = x*(1 - x - a*y); y' = y*(1 - y)"
PREDATOR = "parameters c, d; x' = x*(1 - x - y); y' = y*(c*x - d)"
MUTUAL = "parameters b; x' = x*(1 - x + b*y); y' = y*(1 + b*x - y)"
LAGGED = "parameters a, tau; x' = 1 + a*x(t - tau) - x"
HUTCHINSON = "parameters r, tau; x' = r*x*(1 - x(t - tau))"
FLIES = "parameters p, tau; x' = p*x(t - tau)*exp(-x(t - tau)) - x"
PATCHES = "parameters m; x' = 1 - x - m*(x - y); y' = 1 - y + m*(x - y)"
RIVALS = "parameters r; x' = x*(1 - x - y/2); y' = r*y*(1 - y - 2*x)"
DISPERSAL = "x' = x*(1 - x) + y - x; y' = y*(2 - y) + x - y"
KILLED = "x' = 2 - x + x*y; y' = y*(1 - y - x)"
FED = "parameters r; x' = r*x; y' = x - y"
GROWING = """parameters b, c; let N = S + I + R; infected I
S' = b*N - c*S*I/N - S; I' = c*S*I/N - 2*I; R' = I - R"""


def losses(form, **more):
    return {"by": "losses", "form": form, **more}


def peaks(form, bound, **more):
    return {"by": "peaks", "forms": form if isinstance(form, list) else [form], "bound": bound, **more}


def step(by, **fields):
    return {"by": by, **fields}


def bounds(model, claim, *steps, finite=None, **more):
    finite = finite or find_continuation(goal := goal_of(model, claim), goal.hypotheses())[0]["finite"]
    return prove(model, claim, {"rule": "eventual bounds", "finite": finite, "steps": list(steps), **more})


X, Y = losses("x"), losses("y")
BELOW_ONE = [X, Y, peaks("y", "1")]
PACED = [step("pace", state="x", side=1, rate="r"), X]
PREY = [X, losses("c*x + y"), step("invasion", state="x", steps=[peaks("y", "0")])]
INVADES = step("invasion", state="y", steps=[peaks("-x", "-1")])


@pytest.mark.parametrize(
    ("model", "claim", "steps"),
    [
        (COMPETING, "bounded(x, y, x*y - 3)", [X, Y]),
        (COMPETING, "given a <= 1: liminf(x) >= 1 - a", [*BELOW_ONE, peaks("-x", "a - 1", relative=True)]),
        (COMPETING, "given a < 1: liminf(x) > 0", [*BELOW_ONE, peaks("-x", "0", relative=True, strict=True)]),
        (COMPETING, "given a < 1: persistent(x, 1 - a)", [*BELOW_ONE, peaks("-x", "a - 1", relative=True)]),
        (
            PREDATOR,
            "limsup(c*x + y) <= c*(1 + d)^2/(4*d)",
            [*PREY[:2], peaks("c*x + y", "c*(1 + d)^2/(4*d)", rate="d")],
        ),
        (PREDATOR, "given c > d: liminf(y) > 0", [*PREY, INVADES]),
        (LAGGED, "given a < 1: limsup(x) <= 1/(1 - a)", [X, peaks("x", "1/(1 - a)")]),
        (LAGGED, "liminf(x) >= 1", [peaks("-x", "-1")]),
        (HUTCHINSON, "limsup(x) <= exp(r*tau)", [*PACED, peaks("x", "exp(r*tau)", paced=True)]),
        (FLIES, "limsup(x) <= p/exp(1)", [X, peaks("x", "p/exp(1)", moves=[["x", "1"]])]),
        (PATCHES, "limit(x) = 1", [losses("x + y"), peaks(["x", "y"], "1"), peaks(["-x", "-y"], "-1")]),
        (FED, "limit(y) = inf", [step("growth", form="x"), step("feeding", form="y")]),
        (RIVALS, "liminf(x + y) > 0", [X, Y, peaks("-x - y", "0", relative=True, strict=True, rate="min(1, r)")]),
        (RIVALS, "limit(y) = 0", [*BELOW_ONE, peaks("-x", "-1/2", relative=True), step("growth", form="x^r/y")]),
        (DISPERSAL, "liminf(x) >= 1", [losses("x + y"), peaks(["-x", "-y"], "-1", relative=True)]),
        (KILLED, "limit(y) = 0", [Y, peaks("-x", "-2"), peaks("y", "0")]),
        (LAGGED, "given a > 1: limit(x) = inf", [step("growth", form="x")]),
        (FED, "limit(1/x) = 0", [step("growth", form="x")]),
        ("x' = 1 - x; y' = y*(1 - y/x)", "limsup(y) <= 1", [X, peaks("x", "1"), Y, peaks("y", "1", weight="x")]),
        ("x' = y*(1 - x) - x; y' = y", "limsup(x) <= 1", [peaks("x", "1", barrier=True)]),
    ],
)
def test_accepted(model, claim, steps):
    assert any("fluctuation" in theorem.citation for theorem in bounds(model, claim, *steps).relies_on)


@pytest.mark.parametrize(
    ("model", "claim", "steps", "reason"),
    [
        (COMPETING, "bounded(x, y)", [X], "does not follow"),
        (COMPETING, "bounded(1/x)", [X, Y], "does not follow"),
        (COMPETING, "limsup(y) < 1", BELOW_ONE, "does not follow"),
        (COMPETING, "limit(y) = 1", BELOW_ONE, "does not follow"),
        (COMPETING, "limit(y) <= 1", BELOW_ONE, "not shown to exist"),
        (COMPETING, "limsup(y) <= 1", [peaks("y", "1")], "not shown to be bounded"),
        (COMPETING, "limsup(y) <= 1", [Y, peaks("y", "1", strict=True)], "not shown to fall"),
        (COMPETING, "limsup(y) <= 1", [Y, peaks("y", "y")], "not a real constant"),
        (COMPETING, "liminf(y) >= 1", [Y, peaks("-y", "-1")], "not shown to fall"),
        (COMPETING, "liminf(x) > 0", [*BELOW_ONE, peaks("-x", "0", relative=True, strict=True)], "not shown to rise"),
        (COMPETING, "bounded(y)", [Y, peaks("y", "1", relative=True)], "needs a positive form"),
        (COMPETING, "bounded(y)", [Y, peaks("y", "0", rate="-1")], "rate is unfit"),
        (COMPETING, "bounded(y)", [Y, peaks("y", "0", weight="-1")], "weight is unfit"),
        (COMPETING, "bounded(y)", [peaks("y", "1/2", barrier=True)], "above its barrier"),
        (COMPETING, "bounded(y)", [step("guess")], "there is no step"),
        (PREDATOR, "bounded(y)", [X, Y], "no loss of its own|not outweighed|not shown to outweigh"),
        (PREDATOR, "bounded(y)", [X, losses("c*x/2 + y")], "not shown to outweigh"),
        (PREDATOR, "liminf(y) > 0", [*PREY, INVADES], "not shown to rise"),
        (PREDATOR, "given c > d: liminf(y) > 0", [*PREY[:2], INVADES], "not shown to fall"),
        (
            PREDATOR,
            "bounded(y)",
            [*PREY[:2], step("invasion", state="y", steps=[peaks("-x", "-1", relative=True)])],
            "plain",
        ),
        (PREDATOR, "bounded(y)", [X, INVADES], "only a bounded"),
        (LAGGED, "given a <= 1: bounded(x)", [X], "not shown to outweigh"),
        (LAGGED, "given a < 1: liminf(x) > 0", [X, step("invasion", state="x")], "in proportion to itself"),
        (HUTCHINSON, "bounded(x)", [X], "no loss of its own|not outweighed"),
        (HUTCHINSON, "bounded(x)", [step("pace", state="x", side=1, rate="r/2")], "keep its pace"),
        (HUTCHINSON, "limsup(x) <= 1", [*PACED, peaks("x", "1", paced=True)], "not shown to fall"),
        (FLIES, "bounded(x)", [X, peaks("x", "2*p/exp(2)", moves=[["x", "2"]])], "not shown to fall"),
        (FLIES, "bounded(x)", [X, peaks("x", "1", moves=[["x", "x(t - 1)"]])], "only to a present value"),
        (KILLED, "limit(y) = 0", [Y, peaks("-x", "-1/2"), peaks("y", "0")], "not shown to fall"),
        (RIVALS, "limit(y) = 0", [*BELOW_ONE, step("growth", form="x^r/y")], "positive rate"),
        (LAGGED, "limit(x) = inf", [step("growth", form="x")], "positive rate"),
        (FED, "limit(y) = inf", [step("growth", form="y")], "positive rate"),
        (FED, "limit(y) = inf", [step("feeding", form="y")], "nothing that feeds"),
        (FED, "limit(x) = inf", [step("growth", form="-x")], "needs a positive form"),
        (FED, "limit(x - y) = inf", [step("growth", form="x")], "does not follow"),
        ("nonnegative r; x' = r*x", "limit(x) = inf", [step("growth", form="x")], "positive rate"),
        ("nonnegative d; x' = 1 - d*x", "bounded(x)", [X], "no loss of its own"),
        ("x' = 1 - x/(1 + x)", "bounded(x)", [X], "no loss of its own"),
        ("x' = -x; y' = 1 - x*y", "bounded(y)", [X, Y], "no loss of its own"),
        ("x' = 1 - x", "bounded(int(x(t - s), s, 0, inf))", [X], "infinite range"),
        ("x' = 1 - x", "bounded(x*t)", [X], "depends on time"),
        ("x' = -x", "limit(sin(1/x)) = 0", [X, peaks("x", "0")], "does not follow"),
    ],
)
def test_near_miss(model, claim, steps, reason):
    with rejected(reason):
        bounds(model, claim, *steps)


def test_the_past_is_only_nearly_above_a_trough():
    """So an unbounded factor can make much of the difference."""
    model = "x' = x*(1 - x) + y*(x(t - 1) - x); y' = y"
    with rejected("may be unbounded"):
        bounds(model, "liminf(x) >= 1", peaks("-x", "-1", relative=True), finite=("y", "x"))
    with rejected("may be unbounded"):
        bounds(
            model + "; region x <= 2", "liminf(x) >= 1", peaks("-x", "-1", relative=True), finite=("y",), region=True
        )


def test_a_solution_that_may_end_has_no_bound():
    with rejected("faster than in proportion"):
        bounds("x' = 1 - x; y' = y^2", "bounded(x)", X, finite=("x", "y"))


def test_the_gains_of_the_highest_degree_must_be_strictly_outweighed():
    bounds(MUTUAL, "given b < 1: bounded(x, y)", losses("x + y"), finite=["x + y"])
    with rejected("not shown to outweigh"):
        bounds(MUTUAL, "given b <= 1: bounded(x, y)", losses("x + y"), finite=["x + y"])


def test_a_bounded_history_need_not_bound_an_endless_integral():
    model = "kernels f; x' = 1 - x; y' = int(f(s)*exp(-s)*x(t - s), s, 0, inf) - y"
    cited = bounds(model, "bounded(y, int(exp(-s)*x(t - s), s, 0, inf))", X, Y).relies_on
    assert any("initial histories are bounded" in theorem.citation for theorem in cited)
    with rejected("does not follow"):
        bounds(model, "bounded(int(f(s)*x(t - s), s, 0, inf))", X, Y)
    with rejected("does not follow"):
        bounds(f"kernels unused; {model}", "bounded(int(unused(s)*exp(-s)*x(t - s), s, 0, inf))", X, Y)


def test_the_contrary_may_be_supposed_only_for_a_weak_bound():
    otherwise = [step("growth", form="1/x")]
    bounds(HUTCHINSON, "liminf(x) <= 1", *PACED, otherwise=otherwise)
    for claim in ("limsup(x) <= 1", "liminf(x) >= 1"):
        with rejected("does not follow"):
            bounds(HUTCHINSON, claim, *PACED, otherwise=otherwise)
    with rejected("positive rate"):
        bounds(HUTCHINSON, "liminf(x) < 1", *PACED, otherwise=otherwise)


def test_the_shares_of_a_homogeneous_model():
    claim = "given b > 1, c < b + 1: limit(S/N) = 1, limit(S) = inf, limit(N'/N) = b - 1"
    found = decided(GROWING, claim).certificate["steps"][0]
    (shares,) = (own for own in found["steps"] if own["by"] == "proportions")
    wrong = shares | {"rates": {name: f"2*({text})" for name, text in shares["rates"].items()}}
    with rejected("does not change at this rate"):
        prove(GROWING, claim, found | {"steps": [wrong]})
    with rejected("not homogeneous"):
        prove(GROWING.replace("b*N -", "b -"), claim, found | {"steps": [shares]})
    with rejected("."):
        prove(GROWING, claim.replace("c < b + 1", "c > b + 1"), found)


def test_an_attractor_gives_the_limit():
    found = decided(SIR, "given R0 > 1: limit(S) = (mu + gamma)/beta").certificate["steps"][0]
    assert found["rule"] == "attractor"
    prove(SIR, "given R0 > 1: limit(S) < Lambda/mu", found)
    for model, claim, reason in [
        (SIR, "given R0 > 1: limit(S) = Lambda/mu", "does not follow"),
        (SIR, "given R0 > 1: limit(step(S - S_star)) = 1", "may not be continuous"),
        (SIR + "region S >= (mu + gamma)/beta", "given R0 > 1: limit(S) = S_star", "point out"),
        (SIR, "limit(S) = (mu + gamma)/beta", "."),
    ]:
        with rejected(reason):
            prove(model, claim, found)


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (FLIES, "given p > 1, p < 2: limit(x) = ln(p)"),
        (MUTUAL, "given b = 1: limit(x) = inf"),
        (
            "parameters a, b; x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z)",
            "given a + b < 1: limit(x) = 1/(1 + a + b)",
        ),
        ("parameters n, tau; x' = 2*x(t - tau)/(1 + x(t - tau)^n) - x", "bounded(x)"),
        ("parameters a; real v, w; v' = v - v^3 - w; w' = a*(v - w)", "bounded(abs(v), w^2)"),
        ("parameters tau; x' = 1 - x - x*y; y' = x(t - tau)*y(t - tau) - y", "limsup(y) <= 1"),
        ("parameters a, h; x' = x*(1 - x - a*int(x(t - s), s, 0, h))", "given a*h < 1: limit(x) = 1/(1 + a*h)"),
    ],
)
def test_the_search_finds_the_steps(model, claim):
    assert decided(model, claim).verdict == "proved"


AGEING = f"kernels k; {TRANSPORT}-i(t, a); i(t, 0) = 1; x' = 1 - x; y' = {MASS} + int(k(a)*i(t, a), a, 0, inf) - y"
LASTING = f"{TRANSPORT}0; i(t, 0) = x; x' = -x; region x + {MASS} <= 1"


@pytest.mark.parametrize(
    ("model", "bounded", "growing"),
    [
        (AGEING, "int(exp(-s)*x(t - s), s, 0, inf)", "int(x(t - s), s, 0, inf)"),
        (AGEING, "int(k(s)*exp(-s)*x(t - s), s, 0, inf)", "int(k(s)*x(t - s), s, 0, inf)"),
        (AGEING, "int(i(t, 2*a + 1), a, 0, inf)", "int(i(t, max(0, ln(a))), a, 1, inf)"),
        (LASTING, MASS, "int(i(t, sqrt(a)), a, 0, inf)"),
    ],
)
def test_an_integral_of_bounded_states_may_grow(model, bounded, growing):
    found = decided(model, f"bounded({bounded})").certificate["steps"][0]
    with rejected("does not follow"):
        prove(model, f"bounded({growing})", found)


def test_a_growing_weight_cannot_hide_beside_a_difference_of_readings():
    """From a history that is constant far back, the last integral is finite and grows like exp(t)."""
    model = "x' = 1 - 2*x + int(exp(-s)*x(t - s)/(1 + x(t - s)), s, 0, inf)"
    claim = "bounded(int(exp(-s)*x(t - s)*sqrt(1 + {}*(x(t - s) - x(t - s - 1))^2), s, 0, inf))"
    result = decided(model, claim.format(1))
    assert result.verdict == "proved"
    with rejected("does not follow"):
        prove(model, claim.format("exp(4*s)"), result.certificate["steps"][0])


def test_a_floor_must_follow_from_the_bounds():
    with rejected("do not give this floor"):
        bounds(COMPETING, "persistent(x)", X, Y)


def test_only_an_ODE_has_shares():
    with rejected("have shares"):
        bounds(LAGGED, "given a < 1: bounded(x)", peaks("x", "1", shares=True))


def test_a_barrier_is_for_one_form():
    with rejected("barrier is for one form"):
        bounds(COMPETING, "bounded(x)", peaks(["x", "y"], "1", barrier=True))


def test_a_pace_is_that_of_a_positive_state():
    with rejected("pace is that of a positive state"):
        bounds("real x; x' = -x", "bounded(x)", step("pace", state="x", side=1, rate="1"), finite=["x^2"])


def test_only_a_form_of_an_ODE_is_fed():
    with rejected("can be fed"):
        bounds(LAGGED, "limit(x) = inf", step("feeding", form="x"))


def test_a_relative_rate_needs_a_positive_form():
    with rejected("needs a positive form"):
        bounds(FED, "limit(y) = inf", step("feeding", form="x - y", relative=True))


def test_only_a_state_has_a_floor():
    with rejected("plain state has a floor"):
        bounds(COMPETING, "bounded(x)", X, Y, step("permanence", states=["a"]))


def test_a_form_on_a_face_must_be_bounded():
    with rejected("form is not shown to be bounded"):
        bounds(PREDATOR, "liminf(x) > 0", *PREY[:2], step("invasion", state="x", steps=[peaks("1/y", "0")]))


def test_only_a_bound_on_what_is_bounded_is_supposed():
    with rejected("can be supposed"):
        bounds(FED, "liminf(y) <= 1")


def test_a_form_is_text():
    with rejected("no usable `form`"):
        bounds(COMPETING, "bounded(x)", losses(1))


def test_a_form_may_not_jump():
    with rejected("may jump"):
        bounds(COMPETING, "bounded(x)", losses("x + step(x - 1)"))


def test_a_form_may_not_mix_in_an_integral():
    with rejected("mixes in an integral"):
        bounds(LAGGED, "bounded(x)", losses("x*int(x(t - s), s, 0, tau)"))


def test_the_expression_may_not_be_complex():
    with rejected("no real value"):
        bounds(COMPETING, "bounded(1j*x)", X, Y)


def test_the_bound_must_be_a_real_constant():
    with rejected("not a real constant"):
        bounds(COMPETING, "limsup(x) <= 1j", X, Y)


def test_a_profile_has_no_floor():
    with rejected("profile has no floor"):
        bounds(f"{TRANSPORT}-i(t, a); i(t, 0) = 1", "persistent(i)")


def test_a_profile_may_not_grow_with_age():
    with rejected("may grow with age"):
        bounds(f"{TRANSPORT}i(t, a); i(t, 0) = 1", "bounded(i)", finite=[MASS])


def test_the_shares_leave_out_one_state_at_most():
    with rejected("all states but one"):
        bounds(GROWING, "limit(I/N) = 0", step("proportions", rates={"I": "-I"}, equilibrium="EE"))


def test_a_share_may_not_read_the_state_that_is_left_out():
    with rejected("state that is left out"):
        bounds(GROWING, "limit(I/N) = 0", step("proportions", rates={"I": "-S", "R": "-R"}, equilibrium="EE"))


def test_a_population_is_fed_only_in_a_flat_region():
    with rejected("curved, or reads the past"):
        bounds("x' = x; y' = x; region x*y >= 1", "limit(y) = inf", step("feeding", form="y"), region=True)


def test_an_integral_in_a_form_must_converge():
    with rejected("in a form may diverge"):
        bounds("x' = 1 - 2*x + int(exp(-s)*x(t - s), s, 0, inf)", "bounded(x)", losses("int(x(t - s), s, 0, inf)"))


def test_a_profile_needs_a_bounded_inflow():
    model = f"x' = 1; {TRANSPORT}-i(t, a); i(t, 0) = 1; {TRANSPORT.replace('i(t', 'j(t')}-j(t, a); j(t, 0) = x"
    with rejected("age profile may not be bounded"):
        bounds(model, "bounded(i)", losses(MASS))


def test_the_attractor_of_the_shares_must_have_a_name():
    with rejected("no equilibrium Q"):
        bounds(
            "x' = y - x; y' = x - y",
            "limit(x/(x + y)) = 1/2",
            step("proportions", rates={"x": "1 - 2*x"}, equilibrium="Q"),
        )


def test_a_rising_past_may_be_unbounded():
    with rejected("past value may be unbounded"):
        bounds("y' = y; x' = 1 - x*y(t - 1)", "liminf(x) >= 1", peaks("-x", "-1"))


def test_the_shares_take_no_hypothesis_on_an_equilibrium():
    model = "functions h(u); x' = y - x; y' = x - y; assume forall u: h(u) <= x_star"
    with rejected("speaks of the states or the equilibria"):
        bounds(model, "limit(x/(x + y)) = 1/2", step("proportions", rates={"x": "1 - 2*x"}, equilibrium="EE"))


def test_a_form_needs_a_derivative():
    with rejected("no derivative"):
        bounds(
            "kernels f; x' = 1 - 2*x + int(f(s)*x(t - s), s, 0, 1)", "bounded(x)", losses("int(x(t - s^2), s, 0, 1)")
        )
