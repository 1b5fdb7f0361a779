"""Cycles in a ring and about a centre, and equilibria that attract almost nothing."""

import pytest
from theorems.theorem_checks import decided, refute, rejected

CIRCLE = "real x, y; x' = -y + x*(9 - x^2 - y^2); y' = x + y*(9 - x^2 - y^2)"
REPELLING = "real x, y; x' = -y - x*(9 - x^2 - y^2); y' = x - y*(9 - x^2 - y^2)"
RESTING = "real x, y; x' = x*(9 - x^2 - y^2); y' = y*(9 - x^2 - y^2)"
OUTER, INNER = [[4, 4], [-4, 4], [-4, -4], [4, -4]], [[1, -1], [-1, -1], [-1, 1], [1, 1]]
VOLTERRA = "x' = x*(1 - y); y' = y*(x - 1)"
ONES = dict.fromkeys("xyz", "1")
ENERGY = "x - ln(x) + y - ln(y)"


def ring(model, claim="no_cycles", rims=(OUTER, INNER), z="1", state=None, **more):
    fields = {"through": {"x": "0", "y": "0", "z": z}, "rims": list(rims), "unit": [0, 0]} | more
    return refute(model, claim, state or {}, "annulus", **fields)


@pytest.mark.parametrize(
    ("model", "more"),
    [
        (CIRCLE, {}),
        (CIRCLE, {"claim": "limit(x + y) = 0"}),
        (REPELLING, {"backwards": True}),
        (f"{CIRCLE}; z' = 1 - z", {"held": ["z"]}),
        (f"{CIRCLE}; z' = 1 + x^2 - z", {"followers": ["z"]}),
    ],
)
def test_a_ring_holds_a_cycle(model, more):
    assert "there is a cycle" in ring(model, **more)


@pytest.mark.parametrize(
    ("model", "more", "reason"),
    [
        (CIRCLE, {"rims": [OUTER]}, "steady state may lie"),
        (RESTING, {}, "steady state may lie"),
        (CIRCLE, {"rims": [INNER]}, "no area"),
        (CIRCLE, {"rims": []}, "no area"),
        (CIRCLE, {"backwards": True}, "cross each edge"),
        (CIRCLE, {"rims": [[[3, 3], [-3, 3], [-3, -3], [3, -3]], INNER]}, "cross each edge"),  # at the corners it does
        (CIRCLE, {"rims": [OUTER, [[0, 0]]]}, "cross each edge"),
        (CIRCLE, {"unit": [0, 0.5]}, "whole numbers"),
        (CIRCLE, {"rims": [OUTER, [[0.5, 1]]]}, "whole number"),
        (CIRCLE, {"claim": "limit(x^2 + y^2) = 9"}, "varies on the plane"),
        (CIRCLE.replace("real x, y;", ""), {}, "positive and inside"),
        (f"{CIRCLE}; region x <= 1", {"state": {"x": 0, "y": 0}}, "inside the region"),
        (f"{CIRCLE}; region x^2 + y^2 >= 1", {"state": {"x": 1, "y": 1}}, "convex"),
        (f"{CIRCLE}; z' = 1 - z", {}, "two states"),
        (f"{CIRCLE}; z' = 1 - z", {"held": ["z"], "z": "2"}, "not invariant"),
        (f"{CIRCLE}; z' = 1 - z", {"held": ["z"], "claim": "limit(z) = 1"}, "varies on the plane"),
        (f"{CIRCLE}; z' = -z", {"held": ["z"], "z": "0"}, "positive and inside"),
        (f"{CIRCLE}; z' = -z", {"followers": ["z"]}, "just follow"),
        (f"{CIRCLE}; z' = 1 + z", {"followers": ["z"]}, "just follow"),
        (f"{CIRCLE} + z - 1; z' = 2 - z", {"followers": ["z"]}, "just follow"),
        (
            f"{CIRCLE}; z' = 3 - z; region z < 2",
            {"followers": ["z"], "state": dict.fromkeys("xyz", 1)},
            "reads a follower",
        ),
    ],
)
def test_a_ring_is_rejected(model, more, reason):
    with rejected(reason):
        ring(model, **more)


def centre(model, quantity, x, y, claim="no_cycles"):
    return refute(model, claim, {}, "centre", through={"x": str(x), "y": str(y)}, quantity=quantity)


def test_level_curves_about_a_centre_are_cycles():
    assert "are cycles" in centre(VOLTERRA, ENERGY, 1, 1)


WELLS = "real x, y; x' = y; y' = x - x^3; equilibrium P: x = -1, y = 0"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((VOLTERRA, ENERGY, 2, 1), "not steady"),
        ((VOLTERRA, ENERGY, 0, 0), "positive and inside"),
        ((VOLTERRA, "x + y", 1, 1), "conserved"),
        ((VOLTERRA, "1", 1, 1), "strict minimum"),
        ((WELLS, "2*y^2 - 2*x^2 + x^4", 0, 0), "strict minimum"),
        (("real x, y; x' = y^2; y' = -x*y", "x^2 + y^2", 0, 0), "simple"),
        ((WELLS, "2*y^2 - 2*x^2 + x^4", 1, 0, "stable(P)"), "is not P"),
    ],
)
def test_a_centre_is_rejected(arguments, reason):
    with rejected(reason):
        centre(*arguments)


def test_a_game_is_judged_on_its_simplex():
    def game(win):
        payoffs = (f"{x}' = {x}*({win}*{y} - {z} - ({win} - 1)*(x*y + y*z + z*x))" for x, y, z in ("xyz", "yzx", "zxy"))
        model, third = f"{';'.join(payoffs)}; region x + y + z = 1", dict.fromkeys("xyz", "1/3")
        fields = {"start": third, "integrals": [{"form": "x + y + z"}], "region": True}
        return refute(model, "convergent", third, "nothing attracts", **fields)

    assert "almost no solution" in game("1/2")
    with rejected("right of the axis"):
        game(2)


def rivals(a, b):
    return f"x' = x*(1 - x - {a}*y - {b}*z); y' = y*(1 - {b}*x - y - {a}*z); z' = z*(1 - {a}*x - {b}*y - z)"


def test_nothing_attracts_three_species_that_displace_one_another():
    assert "almost no solution" in refute(rivals("1/2", 2), "convergent", {}, "nothing attracts", start=ONES)


@pytest.mark.parametrize(
    ("model", "state", "reason"),
    [
        (rivals("1/2", "3/2"), {}, "right of the axis"),  # a centre
        (rivals(2, 2), {}, "right of the axis"),  # those on the axes attract
        ("x' = x*(x - y); y' = y*(x - y)", {}, "isolated|right of the axis"),
        ("real x, y; x' = x; y' = -y; region x = 0", {"x": 0, "y": 1}, "inside the region"),
        ("x' = -x*y/(x + y) - x; y' = -y", {}, "singular"),
    ],
)
def test_something_may_attract(model, state, reason):
    with rejected(reason):
        refute(model, "convergent", state, "nothing attracts", start=ONES | {x: str(n) for x, n in state.items()})


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("x' = 1 - 4*x + x^2*y; y' = 3*x - x^2*y", "no_cycles"),
        ("real x, y; x' = y; y' = (x^2 - 1)*y - x", "globally_stable(EE)"),
        ("x' = x*(y - z); y' = y*(z - x); z' = z*(x - y); region x + y + z = 1", "no_cycles"),
    ],
)
def test_the_search_finds_the_cycle(model, claim):
    assert decided(model, claim).verdict == "refuted"


def test_a_plane_goes_through_one_state():
    with rejected("not through one state"):
        ring(f"{CIRCLE}; z' = 1 - z", held=["z"], z="s")


def test_a_form_that_is_held_reads_no_follower():
    with rejected("held reads a follower"):
        ring(f"{CIRCLE}; z' = 1 - z", held=["z"], followers=["z"])


def test_the_start_is_one_state():
    with rejected("start is not one state"):
        refute(rivals("1/2", 2), "convergent", {}, "nothing attracts", start=ONES | {"x": "s"})


def test_a_line_of_steady_states_may_attract():
    with rejected("steady states may not be isolated"):
        refute("real x, y; x' = x; y' = 0", "convergent", {}, "nothing attracts", start=ONES)
