"""Stability without attraction."""

import pytest
from theorems.theorem_checks import HURWITZ, decided, prove, refute, rejected, stable_by, unstable_by, volterra

SIR = "parameters b, g, N; S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; infected I; equilibrium DFE: S = N, R = 0"
OUTBREAK = "S + I + R - N*(ln(S) + b/g*R) + (S + I + R - N)^2"
SIS = "parameters b; S' = I - b*S*I; I' = b*S*I - I"
VOLTERRA = "parameters a; x' = x*(a - y); y' = y*(x - 1)"
GAME = "x' = x*(y - z); y' = y*(z - x); z' = z*(x - y)"
SIMPLEX = [{"form": "x + y + z"}]
FLAT = "functions f(u); assume f(0) = 0"  # below 0 it may be sqrt(-2*u)
LINEARISED = {"rule": "stable on its level", "integrals": []}


def spring(force):
    return f"real x, y; x' = y; y' = {force}; equilibrium P: x = 0, y = 0"


def least(function, **more):
    return {"rule": "least", "function": function, **more}


def volterra_sum(*rate):
    return {
        "rule": "least sum",
        "value": [volterra("x/x_star", "x_star"), volterra("y/y_star", "y_star")],
        "rate": [*rate],
    }


@pytest.mark.parametrize(
    ("model", "claim", "step"),
    [
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", least(OUTBREAK)),
        (SIR, "given b*N < g: lyapunov_stable(DFE)", {"rule": "malkin", "states": ["I"]}),
        (SIS, "lyapunov_stable(EE)", {"rule": "stable on its level", "integrals": [{"form": "S + I"}]}),
        (VOLTERRA, "lyapunov_stable(EE)", volterra_sum()),
        (f"{VOLTERRA}; z' = x - z", "lyapunov_stable(EE)", least("x - ln(x) + y - a*ln(y)")),
        (spring("-x^3"), "lyapunov_stable(P)", least("x^4 + 2*y^2")),
        (spring("-x - (1 - x^2)*y"), "lyapunov_stable(P)", least("x^2 + y^2")),  # it falls only nearby
        (f"{FLAT}; x' = -x - f(x)^2; equilibrium P: x = 0", "lyapunov_stable(P)", LINEARISED),
        (f"{FLAT}; x' = (1 - x)*(1 + f(2 - x)^2); equilibrium P: x = 1", "lyapunov_stable(P)", LINEARISED),
        ("x' = 1 - x", "lyapunov_stable(EE)", {"rule": "attracting", "proof": stable_by(HURWITZ)}),
    ],
)
def test_accepted(model, claim, step):
    assert prove(model, claim, step).relies_on


@pytest.mark.parametrize(
    ("model", "claim", "step", "reason"),
    [
        (SIR, "lyapunov_stable(DFE)", least(OUTBREAK), "strict minimum"),
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", least("S + I + R - N*(ln(S) + b/g*R)"), "strict minimum"),
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", least("S + I + R"), "strict minimum"),
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", least("I"), "may rise"),
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", least("0"), "linearisation in S, I, R"),
        (SIR, "given b*N <= g: lyapunov_stable(DFE)", {"rule": "malkin", "states": ["I"]}, "linearisation in I"),
        (SIR, "lyapunov_stable(DFE)", {"rule": "malkin", "states": []}, "family of steady states"),
        (SIR, "lyapunov_stable(DFE)", least("0", fixed=[{"form": "S + I + R"}]), "not fixed by the region"),
        (SIR, "lyapunov_stable(DFE)", {"rule": "stable on its level", "integrals": [{"form": "I"}]}, "conserved"),
        (GAME, "lyapunov_stable(EE)", {"rule": "stable on its level", "integrals": SIMPLEX}, "not shown to be stable"),
        (f"{FLAT}; real v; v' = -v - f(v)^2; equilibrium P: v = 0", "lyapunov_stable(P)", LINEARISED, "not negative"),
        (f"{FLAT}; x' = 1 - x - f(x - 1)^2; equilibrium P: x = 1", "lyapunov_stable(P)", LINEARISED, "not negative"),
        (spring("x"), "lyapunov_stable(P)", least("y^2 - x^2"), "strict minimum"),
        (spring("-x^2"), "lyapunov_stable(P)", least("3*y^2 + 2*x^3"), "strict minimum"),
        (spring("-x + (1 - x^2)*y"), "lyapunov_stable(P)", least("x^2 + y^2"), "may rise"),
        (spring("0"), "lyapunov_stable(P)", least("y^2"), "linearisation in x"),
        (spring("-x - y*sqrt(x^2 + y^2)"), "lyapunov_stable(P)", least("x^2 + y^2"), "smooth"),
        (f"{VOLTERRA}; z' = z - x", "lyapunov_stable(EE)", least("x - ln(x) + y - a*ln(y)"), "linearisation in z"),
        ("x' = -x^2; y' = -x; equilibrium P: x = 0, y = 0", "lyapunov_stable(P)", least("x + y"), "nonnegative"),
        (f"{SIR}; region R <= 1", "lyapunov_stable(DFE)", least(OUTBREAK, region=True), "point out"),
        (VOLTERRA, "lyapunov_stable(EE)", volterra_sum(volterra("x")), "do not add up"),
        (
            "x' = x*(x - y); y' = y*(x - 1)",
            "lyapunov_stable(EE)",
            volterra_sum({"shape": "square", "weight": "-1", "of": "x - x_star"}),
            "weight",
        ),
    ],
)
def test_rejected(model, claim, step, reason):
    with rejected(reason):
        prove(model, claim, step)


def test_each_refutes_the_other():
    departs, stays = unstable_by("sign change", 1), {"rule": "malkin", "states": ["I"]}
    above, below = {"b": 2, "g": 1, "N": 1}, {"b": 1, "g": 2, "N": 1}
    assert "stay near" in refute(SIR, "unstable(DFE)", below, "stays near", proof=stays)
    with rejected("not shown to be stable"):
        refute(SIR, "unstable(DFE)", above, "stays near", proof=stays)
    assert decided(SIR, "lyapunov_stable(DFE)").verdict == "refuted"
    with rejected("sign|root"):
        refute(SIR, "lyapunov_stable(DFE)", below, "departs", proof=departs)


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (SIR, "lyapunov_stable(DFE) iff b*N <= g"),
        (f"{GAME}; region x + y + z = 1", "lyapunov_stable(EE)"),
        ("real x, y, z; x' = y*z; y' = -x*z; z' = x*y; equilibrium P: x = 1, y = 0, z = 0", "lyapunov_stable(P)"),
    ],
)
def test_the_search_finds_the_function(model, claim):
    assert decided(model, claim).verdict == "proved"


def test_the_region_must_be_convex():
    model = "real x, y; x' = 0; y' = 0; equilibrium P: x = 1, y = 0; region x^2 + y^2 >= 1"
    with rejected("not seen to be convex"):
        prove(model, "lyapunov_stable(P)", {"rule": "least", "function": "(x - 1)^2 + y^2", "region": True})
