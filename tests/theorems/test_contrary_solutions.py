"""Solutions that break a bound or miss a limit."""

import pytest
from theorems.theorem_checks import HURWITZ, SIR, decided, refute, rejected, stable_by

LINE = "parameters a; x' = a - x"
RIVALS = "parameters a; x' = x*(1 - x - a*y); y' = y*(1 - y - x/2)"
BISTABLE = "x' = x*(x - 1)"
REST = {"a": 2, "x_star": 2}
HEALTHY = {"Lambda": 1, "beta": 1, "mu": 1, "gamma": 1}
GROWTH = [{"by": "growth", "form": "x"}]
ESCAPE = {"form": "x", "level": "2", "rate": "1/2", "power": 1}


@pytest.mark.parametrize(
    "claim", ["limsup(x) < 2", "liminf(x) > 2", "limit(x) = 1", "limit(x) = inf", "limsup(x) >= 3"]
)
def test_a_positive_equilibrium_is_a_solution(claim):
    assert "on it x is 2" in refute(LINE, claim, REST, "at rest", ["EE"], equilibrium="EE")


@pytest.mark.parametrize(
    ("model", "claim", "also", "reason"),
    [
        (LINE, "limsup(x) <= 2", ["EE"], "not shown to break"),
        (LINE, "limit(x) = a", ["EE"], "not shown to break"),
        (LINE, "limit(1/(x - 2)) = 0", ["EE"], "divisor"),
        (LINE, "limit(x) = 1/(a - 2)", ["EE"], "divisor|division"),
        (LINE, "limit(x) = 1", [], "not known to exist"),
    ],
)
def test_an_equilibrium_that_breaks_nothing(model, claim, also, reason):
    with rejected(reason):
        refute(model, claim, REST if also else {"a": 2}, "at rest", also, equilibrium="EE")


def test_an_equilibrium_on_the_boundary_must_be_stable():
    fields = {"equilibrium": "DFE", "proof": stable_by(HURWITZ, HURWITZ)}
    assert "converge to DFE" in refute(SIR, "liminf(I) > 0", HEALTHY, "at rest", ["DFE"], **fields)
    with rejected("."):
        refute(SIR, "liminf(I) > 0", HEALTHY | {"beta": 3}, "at rest", ["DFE"], **fields)
    with rejected("may not be continuous"):
        refute(SIR, "limit(I'/I + 1/I) = 1", HEALTHY, "at rest", ["DFE"], **fields)


def test_a_sink_without_a_name():
    for claim in ("liminf(x) > 0", "persistent(x)"):
        assert "x is 0" in refute(RIVALS, claim, {"a": 2}, "sink", state={"x": "0", "y": "1"})


@pytest.mark.parametrize(
    ("model", "a", "state", "reason"),
    [
        (RIVALS, 1, ("0", "1"), "not shown to be stable"),
        (RIVALS, 2, ("0", "2"), "no equilibrium"),
        ("parameters a; x' = -x*(x + a); y' = 1 - y", 2, ("-2", "1"), "closed region"),
        (RIVALS + "; region x + y <= 1/2", 2, ("0", "1"), "point out"),
    ],
)
def test_no_sink(model, a, state, reason):
    with rejected(reason):
        refute(
            model, "liminf(x) > 0", {"a": a, "x": "1/8", "y": "1/8"}, "sink", state=dict(zip("xy", state, strict=True))
        )


def test_a_contrary_limit():
    assert "x tends to inf" in refute("x' = x", "bounded(x)", {"x": 1}, "contrary limit", steps=GROWTH)
    assert "liminf(x) > 0" in refute(BISTABLE, "limit(x) = 0", {"x": 2}, "contrary limit", trap=["x - 1"], value="1")


@pytest.mark.parametrize(
    ("model", "claim", "fields", "reason"),
    [
        ("x' = x", "limit(x) = inf", {"steps": GROWTH}, "not shown to break"),
        (BISTABLE, "limit(x) = 0", {"trap": ["x - 3"], "value": "3"}, "not in the trap"),
        (BISTABLE, "limit(x) = 0", {"trap": ["x - 1/2"], "value": "1/2"}, "point out"),
        (BISTABLE, "limit(x) = 1", {"trap": ["x - 1"], "value": "1"}, "not shown to break"),
        (BISTABLE, "limit(x) = 0", {"trap": ["x(t - 1) - 1"]}, "reads the past"),
        ("x' = x - 1", "bounded(x)", {"steps": GROWTH}, "stays nonnegative"),
    ],
)
def test_no_contrary_limit(model, claim, fields, reason):
    with rejected(reason):
        refute(model, claim, {"x": 2}, "contrary limit", **fields)


def test_persistence_fails_only_on_a_solution_that_lasts():
    fields = {"finite": ["x", "y"], "steps": [{"by": "growth", "form": "1/x"}]}
    assert "limsup(x) <= 0" in refute("x' = -x; y' = y", "persistent(x)", {}, "contrary limit", **fields)
    with rejected("faster than in proportion"):
        refute("x' = -x; y' = y^2", "persistent(x)", {}, "contrary limit", **fields)


@pytest.mark.parametrize("claim", ["well_posed", "bounded(1/x)", "limit(x) = inf", "convergent"])
def test_a_solution_that_blows_up_breaks_every_assertion(claim):
    assert "finite time" in refute(BISTABLE, claim, {"x": 3}, "blow-up", **ESCAPE)


@pytest.mark.parametrize(
    ("model", "fields", "reason"),
    [
        (BISTABLE, {"level": "3"}, "does not start above"),
        (BISTABLE, {"level": "1"}, "faster than any exponential"),
        (BISTABLE, {"rate": "0"}, "not positive"),
        (BISTABLE, {"power": 0}, "unfit"),
        ("x' = x", {}, "faster than any exponential"),
        ("x' = -x^2", {"power": 2}, "faster than any exponential"),
        ("x' = x*x(t - 1)", {}, "faster than any exponential"),
    ],
)
def test_no_blow_up(model, fields, reason):
    with rejected(reason):
        refute(model, "well_posed", {"x": 3}, "blow-up", **(ESCAPE | fields))


@pytest.mark.parametrize(
    ("model", "claim", "correction"),
    [
        (LINE, "limit(x) = 2*a", "a"),
        (SIR, "limsup(S + I) <= Lambda/(mu + gamma)", "Lambda/mu"),
        (SIR, "liminf(S + I) >= Lambda/mu", "Lambda/(gamma + mu)"),
        (RIVALS, "liminf(x) > 0", None),
        (BISTABLE, "bounded(x)", None),
    ],
)
def test_the_search_refutes_and_gives_the_right_bound(model, claim, correction):
    result = decided(model, claim)
    assert (result.verdict, result.correction) == ("refuted", correction)


def test_an_equilibrium_that_only_R0_names_must_lie_in_the_region():
    with rejected("DFE is not in the region"):
        refute(
            SIR + "region S <= 1/2",
            "given R0 < 1: liminf(I) > 0",
            HEALTHY | {"S": "1/4", "I": "1"},
            "at rest",
            equilibrium="DFE",
        )
