"""Hopf points: each condition, the values of `critical` and `frequency`, and the first Lyapunov coefficient."""

import random
from fractions import Fraction

import numpy as np
import pytest
from theorems.theorem_checks import goal_of, prove, query, refute, rejected

from lyapunov.algebra.rational import rat
from lyapunov.kernel import queries
from lyapunov.kernel.spectra.findings import Disproved
from lyapunov.kernel.spectra.pairs import Hurwitz

PAIR, NO_PAIR = {"rule": "crossing pair"}, "no crossing pair"
BRUSSELATOR = "parameters a, b; x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y"
SELKOV = "parameters a, b; x' = -x + a*y + x^2*y; y' = b - a*y - x^2*y"
LORENZ = "parameters s, r, b; x' = s*(y - x); y' = r*x - y - x*z; z' = x*y - b*z; example e: s = 10, b = 8/3"
ERLANG = "parameters r, a; N' = r*N*(1 - U); P' = a*(N - P); Q' = a*(P - Q); U' = a*(Q - U)"
NEURON = (
    "parameters a, b, eps, J; real v, w; v' = v - v^3/3 - w + J; w' = eps*(v + a - b*w); "
    "example e: a = 0.7, b = 0.8, eps = 0.08; let s = sqrt(1 - eps*b)"
)
HUTCHINSON = "parameters r, K, tau; N' = r*N*(1 - N(t - tau)/K)"
BLOWFLIES = (
    "parameters p, d, tau; N' = p*N(t - tau)*exp(-N(t - tau)) - d*N; let B = d*(ln(p/d) - 1); "
    "example e: p = 8, d = 0.175, tau = 3"
)
MATURING = (
    "parameters K, tau; x' = x*(1 - x/K) - x*y; y' = exp(-tau/10)*x(t - tau)*y(t - tau) - y; "
    "example rich: K = 10; example poor: K = 2"
)
TWO_DELAYS = "parameters tau; x' = x*(1 - x(t - 1/5)/3 - 2*x(t - tau)/3)"
# z^2 + z/10 + 1 + exp(-z*tau)/2: its roots cross to the right at one frequency, and back at another.
SWITCHING = "parameters tau; real x, y; x' = y; y' = -y/10 - x - x(t - tau)/2 - y^3"
OSCILLATOR = "parameters a, k, b, tau; real x, y; x' = y; y' = -a*y - k*x - b*x(t - tau)"


def focus(growth, more=""):
    """The roots at the origin are growth + 1j and growth - 1j."""
    equations = f"x' = ({growth})*x - y - x^3; y' = x + ({growth})*y"
    return f"parameters p; real x, y; {equations}; equilibrium P: x = 0, y = 0{more}"


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (BRUSSELATOR, "supercritical(EE, b)"),
        (BRUSSELATOR, "given b > 1: hopf(EE, a, sqrt(b - 1))"),
        (SELKOV, "given a < 1/8: hopf(EE, b)"),
        (LORENZ, "given s > b + 1: hopf(EE, r, s*(s + b + 3)/(s - b - 1))"),
        (LORENZ, "given e: subcritical(EE, r)"),
        (ERLANG, "supercritical(EE, r, 8*a/9)"),
        (NEURON, "given e: subcritical(EE, J)"),
        (NEURON, "given e, b = 0.4: supercritical(EE, J)"),
        (NEURON, "given b < 1, eps*b < 1, 2*b > 1 + eps*b^2: subcritical(EE, J, (s + a)/b - s + s^3/3)"),
        (HUTCHINSON, "supercritical(EE, tau)"),
        (HUTCHINSON, "supercritical(EE, r)"),
        (HUTCHINSON, "hopf(EE, tau, 9*pi/(2*r))"),
        (HUTCHINSON, "hopf(EE, tau, critical(EE, tau))"),
        (BLOWFLIES, "given p > d*exp(2): hopf(EE, tau)"),
        (BLOWFLIES, "given e: supercritical(EE, p)"),
        (MATURING, "given rich: supercritical(EE, tau)"),
        (TWO_DELAYS, "supercritical(EE, tau)"),
        ("parameters p; N' = p*exp(-N(t - 5)) - N/10", "supercritical(EE, p)"),
        (OSCILLATOR, "given b < k, a^2 < 2*k, (a^2 - 2*k)^2 > 4*(k^2 - b^2): hopf(EE, tau)"),
        (SWITCHING, "supercritical(EE, tau)"),
        (focus("1 - p"), "supercritical(P, p, 1)"),
        ("real mu, x, y; x' = y; y' = (mu - x^2)*y - x", "supercritical(EE, mu, 0)"),
        ("parameters k, b, tau; real u; u' = -k*u - b*tanh(u(t - tau))", "given b > k: supercritical(EE, tau)"),
    ],
)
def test_accepted(model, claim):
    assert prove(model, claim, PAIR).relies_on


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (BRUSSELATOR, "frequency(EE, b)^2 + 1 = critical(EE, b)"),
        (SELKOV, "given a < 1/8: critical(EE, b) = sqrt((1 - 2*a - sqrt(1 - 8*a))/2)"),
        (LORENZ, "given s > b + 1: frequency(EE, r)^2 = b*(s + critical(EE, r))"),
        (ERLANG, "frequency(EE, r) = a/sqrt(3)"),
        (NEURON, "given e: critical(EE, J) ~ 0.3313"),
        (BLOWFLIES, "given p > d*exp(2): critical(EE, tau) = arccos(-d/B)/sqrt(B^2 - d^2)"),
        (BLOWFLIES, "given p > d*exp(2): critical(EE, tau) = (pi/2 + arcsin(d/B))/sqrt(B^2 - d^2)"),
        (BLOWFLIES, "given e: frequency(EE, tau) ~ 0.4619"),
        ("parameters tau; x' = x*(1 - int(x(t - s), s, 0, tau)/tau)", "abs(critical(EE, tau) - pi^2/2) < 1e-20"),
    ],
)
def test_values(model, claim):
    prove(model, claim, query("critical"))


@pytest.mark.parametrize(
    "angle", ["arccos(d/B)", "pi + arccos(d/B)", "arccos(-d/B) + 2*pi", "arccos(-d/B) - 2*pi", "pi/2 - arcsin(d/B)"]
)
def test_another_angle_is_not_taken_for_the_first(angle):
    with rejected("relation was not shown"):
        prove(BLOWFLIES, f"given e: critical(EE, tau) = ({angle})/sqrt(B^2 - d^2)", query("critical"))


TWICE = "; real u, v; u' = (p - 1)*u - 2*v; v' = 2*u + (p - 1)*v"


@pytest.mark.parametrize(
    ("model", "claim", "reason"),
    [
        (BRUSSELATOR, "hopf(EE, a)", "not shown that there is a crossing"),
        (SELKOV, "given a <= 1/8: hopf(EE, b)", "another root|not shown"),
        (BLOWFLIES, "given p >= d*exp(2): hopf(EE, tau)", "just one crossing frequency"),
        (BLOWFLIES, "hopf(EE, tau)", "not shown that EE exists"),
        (OSCILLATOR, "given b < k, a^2 < 2*k, (a^2 - 2*k)^2 >= 4*(k^2 - b^2): hopf(EE, tau)", "one crossing frequency"),
        (HUTCHINSON, "hopf(EE, tau, 1)", "not shown that the delay is at a crossing"),
        (HUTCHINSON, "hopf(EE, tau, 1 - r)", "may not be positive"),
        (NEURON, "given b < 1, eps*b < 1: subcritical(EE, J, (s + a)/b - s + s^3/3)", "coefficient is positive"),
        (focus("p - 1", ", u = 0, v = 0" + TWICE), "hopf(P, p)", "another root may be on the axis"),
        (focus("p - 1", "; region x <= p - 1"), "hopf(P, p)", "may exist on one side only"),
        (focus("max(p - 1, 2*p - 2)"), "hopf(P, p, 1)", "need not be differentiable"),
        (focus("p - 1").replace("x^3", "x^2*max(x, 0)"), "supercritical(P, p)", "differentiable|smooth"),
        (focus("p - 1").replace("x^3", "y^3*sqrt(x^2 + y^2)"), "supercritical(P, p)", "differentiable"),
        ("parameters tau; x' = (x(t - tau) - 1)*(2 - x(t - tau))", "hopf(EE, tau)", "not exactly one EE"),
        ("parameters tau; kernels f; x' = 1 - int(f(s)*x(t - s), s, 0, tau)", "hopf(EE, tau)", "a kernel is not given"),
        (TWO_DELAYS.replace("1/5", "h").replace("s tau", "s h, tau"), "hopf(EE, tau)", "give an example"),
        (
            "parameters r; x' = r*x*(1 - int(s*exp(-s)*x(t - s), s, 0, inf))",
            "supercritical(EE, r)",
            "not for infinite delays",
        ),
    ],
)
def test_near_miss(model, claim, reason):
    with rejected(reason):
        prove(model, claim, PAIR)


@pytest.mark.parametrize(
    ("model", "claim", "values", "reason"),
    [
        (BRUSSELATOR, "hopf(EE, a)", {"a": 1, "b": 1}, "no root at EE reaches"),
        (BRUSSELATOR, "hopf(EE, b, 3)", {"a": 1, "b": 1}, "no pair of roots"),
        (BRUSSELATOR, "subcritical(EE, b)", {"a": 1, "b": 1}, "is not positive"),
        (SELKOV, "hopf(EE, b)", {"a": "1/8", "b": 1}, "nonzero speed"),
        (LORENZ, "given e: hopf(EE, r, 1/2)", {"r": 1}, "there is no EE at that value"),
        (HUTCHINSON, "hopf(EE, tau, 3*pi/(2*r))", {"r": 1, "K": 1, "tau": 1}, "no pair of roots"),
        (BLOWFLIES, "hopf(EE, tau)", {"p": 1, "d": 2, "tau": 1}, "EE exists at no value"),
        (BLOWFLIES, "hopf(EE, tau)", {"p": "exp(2)", "d": 1, "tau": 1}, "no root at EE reaches"),
        (MATURING, "given poor: hopf(EE, tau)", {"tau": 1}, "no root at EE reaches"),
        (TWO_DELAYS, "hopf(EE, tau, 1)", {"tau": 1}, "no pair of roots"),
        (focus("(p - 1)^3"), "hopf(P, p)", {"p": 2}, "nonzero speed"),
        (focus("0*p"), "hopf(P, p)", {"p": 2}, "stays on the imaginary axis"),
        (focus("p - 1").replace("x^3", "0"), "supercritical(P, p)", {"p": 2}, "is not negative"),
        (focus("p - 1", ", u = 0, v = 0" + TWICE), "hopf(P, p, 1)", {"p": 2}, "more than one pair"),
        (focus("p - 2", ", u = 0; real u; u' = (p - 1)*u"), "hopf(P, p)", {"p": 2}, "reaches the axis is 0"),
        (focus("p - 1", ", u = 0; real u; u' = (p - 1)*u"), "hopf(P, p, 1)", {"p": 2}, "false that 0 is no root"),
        ("parameters p; real x, y; x' = y; y' = x + (p - 1)*y", "hopf(EE, p, 1)", {"p": 2}, "no pair of roots"),
    ],
)
def test_refuted(model, claim, values, reason):
    assert reason in refute(model, claim, values, NO_PAIR)


def test_a_true_claim_is_not_refuted_nor_one_whose_value_has_none():
    with rejected("holds at the point"):
        refute(BRUSSELATOR, "supercritical(EE, b)", {"a": 1, "b": 1}, NO_PAIR)
    for value in ("critical(EE, a)", "2*critical(EE, a)"):
        with rejected("no root at EE reaches"):
            refute(BRUSSELATOR, f"hopf(EE, a, {value})", {"a": 1, "b": 1}, NO_PAIR)


def test_the_hypotheses_speak_of_the_present_value_and_the_example_is_overridden():
    prove(BRUSSELATOR + "; example e: a = 2, b = 9", "given e: hopf(EE, b, 5)", PAIR)
    prove(BRUSSELATOR, "given b > 5 + a^2: critical(EE, b) = 1 + a^2", query("critical"))
    with rejected("not shown that there is a crossing"):
        prove(BRUSSELATOR, "given a < 1: hopf(EE, a)", PAIR)


def test_a_hypothesis_may_choose_among_equilibria_that_do_not_move():
    model = "parameters tau; x' = (x(t - tau) - 1)*(2 - x(t - tau))"
    prove(model, "given x_star > 3/2: critical(EE, tau) = pi/2", query("critical"))
    prove(model, "given x_star < 3/2: critical(EE, tau) = 3*pi/2", query("critical"))


def test_the_first_crossing_may_go_to_the_left():
    """With negative damping the pair starts on the right, and the delay brings it back at the lower frequency."""
    prove(SWITCHING.replace("-y/10", "y/10").replace("- x(t", "+ x(t"), "frequency(EE, tau) < 1", query("frequency"))


def test_a_component_may_stand_for_the_parameter():
    """Here z + 1 + N*exp(-z) = 0 with p = N*exp(N), and the first root i*w has N = 2.261826."""
    prove("parameters p; N' = p*exp(-N(t - 1)) - N", "critical(EE, p) ~ 21.715", query("critical"))
    prove("parameters p; N' = exp(-N(t - 1))*(30 - p) - N", "critical(EE, p) ~ 8.285", query("critical"))


def test_a_root_0_has_no_frequency():
    with rejected("may be 0"):
        prove(focus("p - 2", ", u = 0; real u; u' = (p - 1)*u"), "frequency(P, p) >= 0", query("frequency"))


@pytest.mark.parametrize("degree", range(2, 8))
def test_the_hurwitz_determinants_find_a_pair(degree):
    generator = random.Random(degree)
    roots, square = [generator.choice((-1, 1)) * (k + 1) for k in range(degree - 2)], generator.randint(1, 9)
    for shift in (0, 1):
        numbers = np.polymul(np.poly(roots), [1, 10 * shift, square + 100 * shift]).round().astype(int)
        hurwitz = Hurwitz([rat(int(number)) for number in numbers])
        assert bool(hurwitz.last) == bool(shift)
        assert shift or hurwitz.row[1] == hurwitz.row[0] * square


def direction(model):
    """-1 or 1 for a supercritical or a subcritical point."""
    goal = goal_of(model, "supercritical(P, p)")
    try:
        goal.prove(goal.assertion, goal.hypotheses(), PAIR)
    except Disproved:
        prove(model, "subcritical(P, p)", PAIR)
        return 1
    return -1


@pytest.mark.parametrize("seed", range(8))
def test_the_coefficient_has_the_sign_of_the_planar_formula(seed):
    """That of Guckenheimer and Holmes, for x' = -y + f and y' = x + g."""
    generator = random.Random(seed)
    monomials = ("x^2", "x*y", "y^2", "x^3", "x^2*y", "x*y^2", "y^3")
    f, g = ([Fraction(generator.randint(-20, 20), 7 + 6 * (k > 2)) for k in range(7)] for _ in "fg")
    cubic = 6 * f[3] + 2 * f[5] + 2 * g[4] + 6 * g[6]
    quadratic = 2 * f[1] * (f[0] + f[2]) - 2 * g[1] * (g[0] + g[2]) - 4 * f[0] * g[0] + 4 * f[2] * g[2]
    F, G = (" + ".join(f"({c})*{m}" for c, m in zip(own, monomials, strict=True)) for own in (f, g))
    model = f"parameters p; real x, y; x' = (p - 1)*x - y + {F}; y' = x + {G}; equilibrium P: x = 0, y = 0"
    assert direction(model) == (1 if cubic + quadratic > 0 else -1)


def test_the_coefficient_has_the_sign_of_the_simulated_growth_with_a_delay():
    """x' = -x/2 - x(t - p) + ..., at p = (2*pi/3)/sqrt(3/4), by the method of Adams and Bashforth."""
    generator, lag = np.random.default_rng(1), 60
    c, step = generator.integers(-3, 4, size=(5, 10)), 2 * np.pi / 3 / np.sqrt(0.75) / lag
    times = np.arange(-lag - 3, 1)[:, None] * step
    x = list(np.repeat(0.02 * np.cos(np.sqrt(0.75) * times), c.shape[1], axis=1))

    def rate(now, past):
        return -now / 2 - past + c[0] * now**2 + c[1] * now * past + c[2] * past**2 + c[3] * past**3 + c[4] * now**3

    rates = [rate(x[k], x[k - lag]) for k in range(lag, lag + 4)]
    for _ in range(30 * lag):
        x.append(x[-1] + step * (55 * rates[-1] - 59 * rates[-2] + 37 * rates[-3] - 9 * rates[-4]) / 24)
        rates.append(rate(x[-1], x[-1 - lag]))
    growth = np.std(x[-3 * lag :], axis=0) - np.std(x[-21 * lag : -18 * lag], axis=0)
    terms = ("x^2", "x*x(t - p)", "x(t - p)^2", "x(t - p)^3", "x^3")
    sums = (" + ".join(f"({k})*{term}" for k, term in zip(column, terms, strict=True)) for column in c.T)
    found = [direction(f"parameters p; real x; x' = -x/2 - x(t - p) + {own}; equilibrium P: x = 0") for own in sums]
    assert found == list(np.sign(growth)) and len(set(found)) == 2


def test_at_a_threshold_the_example_does_not_give_the_parameter_that_is_tuned():
    """At beta = 5 there is a crossing. Where R0 = 1 there is no EE."""
    model = """parameters beta, tau; S' = 1 - beta*S*I - S; I' = beta*S*I - I; y' = 1 - (beta + I)*y(t - tau)
    infected I; example ex: beta = 5"""
    goal = goal_of(model, "given ex, critical(EE, tau) > 0: forward(beta)")
    hypotheses = goal.hypotheses()
    with rejected("EE exists"):
        queries.measured(goal, hypotheses, [fact.value for fact in hypotheses.facts])


@pytest.mark.parametrize(
    ("kind", "growth"), [("functions f(x)", "f(1)"), ("kernels f", "2*int(f(x), x, 0, 1)")], ids=["function", "kernel"]
)
def test_a_hypothesis_on_an_example_does_not_limit_the_parameter_inside_it(kind, growth):
    """Below tau = 1 the disease-free state is S = 0, and there a root reaches the axis first."""
    model = f"parameters tau; {kind}; S' = S*({growth} - 1 - S - I); I' = S*I - I; infected I; example e: f(x) = tau*x"
    with rejected("another disease-free state"):
        prove(model, f"given e, {growth} > 1: critical(DFE, tau) = 2", query("critical(DFE, tau)"))


@pytest.mark.parametrize("naming", ["", ", at(x, O) = 0"])
def test_a_tied_parameter_keeps_its_range_along_the_branch(naming):
    model = "parameters p, g; real x, y; x' = g*y^2 - x(t - p); y' = -y; equilibrium O: x = 0, y = 0"
    prove(model + "; example e: g = 2 - p", f"given e{naming}: hopf(O, p)", PAIR)
    with rejected("may not exist at a crossing|no root"):  # g is negative at p = pi/2
        prove(model + "; example e: g = 1 - p", f"given e{naming}: hopf(O, p)", PAIR)


@pytest.mark.parametrize("ties", ["g = 1 + sqrt({} - p)", "g = h, h = 1 + sqrt({} - p)", "g = {} - h, h = p"])
@pytest.mark.parametrize("host", ["1 - S", "S*(2 - S^2)"])  # the second has a poorer disease-free state
def test_the_ties_of_an_example_have_values_in_range_along_the_branch(ties, host):
    model = f"parameters p, g, h; real x; S' = {host}; I' = S*I - 2*I; x' = g*I^2 - x(t - p); infected I; example e: "
    prove(model + ties.format(2), "given e: hopf(DFE, p)", PAIR)
    with rejected("may not exist at a crossing|no root"):  # the crossing is at p = pi/2
        prove(model + ties.format(1), "given e: hopf(DFE, p)", PAIR)


def test_there_is_no_crossing_where_a_tie_has_no_value():
    model = "parameters p, g; real x, y; x' = (p - 2)*x - y + g*x^3; y' = x; equilibrium O: x = 0, y = 0; example e: "
    prove(model + "g = (3 - p)/(3 - p)", "given e: hopf(O, p)", PAIR)
    with rejected("no root"):
        prove(model + "g = (2 - p)/(2 - p)", "given e: hopf(O, p)", PAIR)


def test_a_second_equilibrium_at_that_value_is_refused():
    model = "parameters p; real x, y, u; x' = (p - 1)*x - y; y' = x + (p - 1)*y; u' = (u - 1)*(u - 2)*p"
    with rejected("not exactly one"):
        prove(model, "hopf(EE, p, 1)", PAIR)


def test_a_second_equilibrium_at_the_first_crossing_is_refused():
    model = "parameters p; real x, y, u; x' = (p - u)*x - y; y' = x + (p - u)*y; u' = u^2 - p - 2"
    with rejected("not exactly one"):
        prove(model, "hopf(EE, p)", PAIR)


def test_a_double_pair_at_a_given_value_is_refused():
    model = "parameters p; real x, y, u, v; x' = y; y' = u; u' = v; v' = (p - 1)*(v + y) - 5*u - 4*x + (p - 1)*u"
    with rejected("two pairs of roots"):
        prove(model, "hopf(EE, p, 1)", PAIR)


def test_no_crossing_may_lie_before_zero():
    with rejected("crossing may lie before"):
        prove("parameters p, c; x' = 1 - x(t - c - p)", "hopf(EE, p)", PAIR)


def test_another_pair_may_not_rest_on_the_axis_at_an_example():
    with rejected("on the axis for all values"):
        prove(TWO_DELAYS + "; real u, v; u' = v; v' = -u", "hopf(EE, tau)", PAIR)


def test_two_symbolic_delays_need_an_example():
    with rejected("more than one discrete delay"):
        prove("parameters tau, s; x' = 2 - x(t - tau) - x(t - s)", "hopf(EE, tau, 1)", PAIR)


def test_the_crossing_must_have_a_formula():
    with rejected("were not found"):
        prove(focus("p^5 + a*p - 1", "; parameters a"), "hopf(P, p)", PAIR)


def test_no_other_equilibrium_may_move_with_the_parameter():
    model = (
        "parameters p; real x, y; x' = (p - 1)*x - y; y' = x + (p - 1)*y; u' = p - u - u^5; equilibrium P: u = u_star"
    )
    with rejected("another equilibrium may move"):
        prove(model, "hopf(P, p)", PAIR)


def test_the_equations_at_the_value_must_be_solved():
    model = "parameters p, a; real x, y; x' = (p - 1)*x - y; y' = x + (p - 1)*y; u' = a*p - u - u^5"
    with rejected("could not be solved"):
        prove(model, "hopf(EE, p, 1)", PAIR)


def test_an_equilibrium_without_a_formula_is_not_followed_in_balls():
    model = "parameters tau; x' = 3 + tau + tau^5 - x(t - 1/5)^5 - x(t - tau)"
    with rejected("no closed form along"):
        prove(model, "hopf(EE, tau)", PAIR)


def test_the_delay_must_grow_with_the_parameter():
    with rejected("delay may not grow"):
        prove("parameters p; nonnegative c; x' = 1 - x(t - 1 - c*p)", "hopf(EE, p)", PAIR)


def test_another_pair_may_not_rest_on_the_axis():
    model = "parameters tau, c; x' = 1 - x(t - tau); u' = c*(1 - u(t - pi/(2*c)))"
    with rejected("on the axis for all values"):
        prove(model, "hopf(EE, tau)", PAIR)


def test_the_crossings_must_be_in_a_known_order():
    model = "parameters tau, a, b; x' = a*(1 - x(t - tau)); y' = b*(1 - y(t - tau))"
    with rejected("put in order"):
        prove(model, "hopf(EE, tau)", PAIR)


def test_an_equilibrium_that_exists_at_one_value_does_not_last():
    model = "parameters p; real x, y, u; x' = (p - 1)*x - y; y' = x + (p - 1)*y; u' = p - 1 - u"
    model += "; equilibrium P: x = 0, y = 0, u = 0"
    with rejected("P may not last"):
        prove(model, "hopf(P, p, 1)", PAIR)


def test_a_region_that_jumps_may_lose_the_equilibrium():
    with rejected("may not last"):
        prove(focus("p - 1", "; region x <= step(p - 1) - 1/2"), "hopf(P, p, 1)", PAIR)


def test_the_equations_must_have_values_along_the_branch():
    model = "parameters p; x' = 1 - int(x(t - s)*exp((p - 1)*s), s, 0, inf)"
    with rejected("it was not shown that"):
        prove(model, "hopf(EE, p)", PAIR)


def test_a_second_equilibrium_may_not_have_a_pair_at_that_value():
    model = "parameters p; real x, y; x' = (p - 1)*x - y; y' = x + (p - 1)*y; u' = (u - 1)*(u - 2*p)"
    with rejected("not exactly one"):
        prove(model, "hopf(EE, p, 1)", PAIR)


def test_the_direction_needs_delays_that_are_multiples_of_one():
    model = "parameters tau, s; real x; x' = -x(t - tau) - x(t - s)^3; equilibrium P: x = 0"
    with rejected("no formula with these delays"):
        prove(model, "supercritical(P, tau)", PAIR)
