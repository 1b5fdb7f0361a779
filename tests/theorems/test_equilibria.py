"""Counts, persistence, and the bifurcation at R0 = 1."""

import pytest
from theorems.theorem_checks import (
    HURWITZ,
    SIR,
    block_states,
    bound,
    decided,
    each,
    functional,
    goal_of,
    permanence,
    plain,
    prove,
    query,
    rejected,
    square,
    stable_by,
)

from lyapunov.kernel.logic.rule import COUNT
from lyapunov.kernel.theorems.centre_manifold import CENTRE_MANIFOLD
from lyapunov.kernel.theorems.persistence import COEXISTENCE, PERSISTENCE

REDUCE = query("count(EE)", "elimination", eliminate=[])
QUADRATIC = "parameters a; X' = -X^2 + a*X - 1"


@pytest.mark.parametrize(("given", "count"), [("a < 2", 0), ("a = 2", 1), ("a > 2", 2)])
def test_the_discriminant_counts_roots(given, count):
    prove(QUADRATIC, f"given {given}: count(EE) = {count}", REDUCE)
    with rejected("relation was not shown"):
        prove(QUADRATIC, f"given {given}: count(EE) = {(count + 1) % 3}", REDUCE)


@pytest.mark.parametrize(
    ("model", "claim", "reason"),
    [
        (QUADRATIC, "given a >= 2: count(EE) = 2", "relation was not shown"),
        ("nonnegative a; X' = a - X", "count(EE) = 1", "relation was not shown"),
        ("nonnegative a; X' = a*(1 - X)", "count(EE) <= 1", "could not be counted"),
        ("parameters a; X' = a - X; region X <= 1", "count(EE) = 1", "relation was not shown"),
        ("parameters a; X' = a - X; Y' = a - Y", "count(EE) = 1", "more than one unknown"),
        ("parameters a; X' = a - X", "given X_star > 1: count(EE) = 1", "both counted and named"),
        ("parameters a; X' = exp(-X) - a", "count(EE) = 1", "relation was not shown"),
    ],
)
def test_counts_that_do_not_follow(model, claim, reason):
    with rejected(reason):
        prove(model, claim, REDUCE)


def test_a_monotone_equation_has_at_most_one_root():
    prove("parameters a; X' = exp(-X) - a", "count(EE) <= 1", REDUCE)
    prove("parameters a; X' = exp(-X) - a", "given a >= 1: count(EE) = 0", REDUCE)


def test_a_disease_free_state_may_be_empty():
    model = "real r; S' = S*(r - S) - S*I; I' = S*I - I; infected I"
    step = query("count(DFE)", "elimination", eliminate=[])
    prove(model, "given r > 0: count(DFE) = 2", step)
    prove(model, "given r <= 0: count(DFE) = 1", step)
    for other, claim in [
        (model, "given r >= 0: count(DFE) = 2"),
        (model + "; region S >= r/2", "given r > 0: count(DFE) = 2"),
    ]:
        with rejected("relation was not shown"):
            prove(other, claim, step)


def test_a_continuum_is_no_number():
    prove("X' = 0", "count(EE) = inf", REDUCE)
    with rejected("may be infinite"):
        prove("X' = 0", "count(EE) + 1 = 10^30 + 1", REDUCE)


def test_the_value_at_zero_of_a_monotone_equation_must_be_its_limit():
    """With a = 0 the right side falls from 1, and X = 1 is at rest."""
    goal = goal_of("nonnegative a; X' = X/(X + a) - 2*X^2/(1 + X^2)", "given a <= 0: count(EE) = 0")
    step = {"rule": "elimination", "eliminate": [], "monotone": True}
    assert goal.ask(COUNT, goal.model.counted("EE"), goal.hypotheses(), step)[1] == 1


def test_enumeration_needs_numbers():
    step = query("count(EE)", "enumeration")
    prove("X' = -(X - 1)*(X - 2)*(X + 3)", "count(EE) = 2", step)
    with rejected("no value"):
        prove(QUADRATIC, "count(EE) = 2", step)


def test_an_attractor_on_the_boundary_leaves_no_endemic_state():
    model = "parameters b; I' = I*(b - 1 - I); infected I"
    proof = functional([plain("I")], [plain("(1 - b)*I"), square("I")])
    step = query("count(EE)", "attractor", equilibrium="DFE", proof=proof)
    prove(model, "given b <= 1: count(EE) = 0", step)
    with rejected("weight"):
        prove(model, "count(EE) = 0", step)
    with rejected("boundary of the region"):
        prove(model + "; region I < 1", "count(EE) = 0", step)
    with rejected("not known to exist"):
        prove(
            model + "; equilibrium P: I = 1",
            "count(EE) = 0",
            query("count(EE)", "attractor", equilibrium="P", proof=proof),
        )


TOTAL = bound("S + I", "Lambda/mu", "mu")


def persists(*bounds):
    return {"rule": "permanence", "proof": permanence(*bounds)}


def test_the_infected_persist_above_the_threshold():
    assert PERSISTENCE in prove(SIR, "given R0 > 1: persistent(I)", persists(TOTAL)).relies_on
    prove(SIR, "persistent(S)", persists(TOTAL))
    step = query("count(EE)", "coexistence", proof=permanence(TOTAL))
    assert COEXISTENCE in prove(SIR, "given R0 > 1: count(EE) >= 1", step).relies_on


@pytest.mark.parametrize(
    ("more", "claim", "bounds", "reason"),
    [
        ("", "given R0 >= 1: persistent(I)", [], "side of 1"),
        ("", "given R0 > 1: persistent(I, 1)", [], "needs an equilibrium"),
        ("R' = I", "given R0 > 1: persistent(I)", [], "R stays bounded"),
        ("R' = -R", "given R0 > 1: persistent(R)", [bound("R", "0")], "R may vanish"),
        ("R' = R*(1 - R)", "given R0 > 1: persistent(I)", [bound("R", "1")], "other bounded solutions"),
        ("nonnegative p; R' = p*I - R", "given R0 > 1: persistent(R)", [bound("R", "p*I")], "R may vanish"),
    ],
)
def test_persistence_that_does_not_follow(more, claim, bounds, reason):
    with rejected(reason):
        prove(SIR + more, claim, persists(TOTAL, *bounds))


def test_one_of_two_strains_may_die_out():
    model = "parameters a, b; S' = 1 - S - a*S*I - b*S*J; I' = a*S*I - I; J' = b*S*J - J; infected I, J"
    with rejected("one irreducible block"):
        prove(model, "given R0 > 1: persistent(I)", persists(bound("S + I + J", "1")))


def test_an_attractor_gives_a_bound_on_the_limit():
    model = "X' = 1 - X"
    proof = functional([square("X - X_star")], [square("X - X_star", "2")])
    proof["substitution"] = [{"solve": "X_star", "from": "1 -1*X_star"}]
    step = {"rule": "attractor", "equilibrium": "EE", "exists": {"rule": "enumeration"}, "proof": proof}
    prove(model, "persistent(X, 1)", step)
    with rejected("reach the bound"):
        prove(model, "persistent(X, 2)", step)
    with rejected("not shown to exist"):
        prove("X' = -X", "persistent(X)", step)


TREATED = "parameters b, c; S' = 1 - S - b*S*I; I' = b*S*I - I + c*I^2; infected I"
CRITICAL = {
    "rule": "centre manifold",
    "critical": block_states(TREATED, "DFE").index(("I",)),
    "blocks": [HURWITZ, HURWITZ],
}


def test_the_quadratic_terms_give_the_direction():
    assert CENTRE_MANIFOLD in prove(TREATED, "given c > 1: backward(b)", CRITICAL).relies_on
    prove(TREATED, "given c < 1: forward(b)", CRITICAL)
    prove(TREATED, "given b = 1, c < 1: stable(DFE)", CRITICAL)
    prove(TREATED, "given b = 1, c > 1: unstable(DFE)", CRITICAL)


@pytest.mark.parametrize(
    ("model", "claim", "reason"),
    [
        (TREATED, "given c >= 1: backward(b)", "not shown to be positive"),
        (TREATED, "given c > 1: forward(b)", "not shown to be negative"),
        (TREATED, "given c > 1: backward(c)", "take R0 through 1"),
        (TREATED, "given b = 1, c <= 1: stable(DFE)", "do not decide"),
        (TREATED, "given c < 1: stable(DFE)", "0 is not shown to be a root"),
        (TREATED.replace("1 - S", "S - 1"), "given c > 1: backward(b)", "Routh-Hurwitz"),
        (TREATED.replace("c*I^2", "c*I*I(t - 1)"), "given b = 1, c < 1: stable(DFE)", "not for finite delays"),
    ],
)
def test_directions_that_do_not_follow(model, claim, reason):
    with rejected(reason):
        prove(model, claim, CRITICAL)


def test_the_critical_block_is_that_of_the_infected():
    with rejected("Routh-Hurwitz|not one of infected"):
        prove(TREATED, "given c > 1: backward(b)", CRITICAL | {"critical": 1 - CRITICAL["critical"]})


def test_a_threshold_agrees_with_R0_at_one_too():
    prove(SIR, "threshold(R0^2)", {"rule": "threshold"})
    with rejected("cross 1 with R0"):
        prove(SIR, "threshold(2*R0)", {"rule": "threshold"})


def test_every_equilibrium_of_an_example_needs_its_proof():
    model = "X' = -(X - 1)*(X - 2)"
    with rejected("an equilibrium has no proof"):
        prove(model, "stable(EE)", each(stable_by(HURWITZ)))
    with rejected("Routh-Hurwitz"):
        prove(model, "stable(EE)", each(stable_by(HURWITZ), stable_by(HURWITZ)))
    prove(model, "given X_star > 3/2: stable(EE)", each(stable_by(HURWITZ)))


def test_a_claim_on_an_equilibrium_that_cannot_exist_is_vacuous():
    assert decided(SIR, "given R0 <= 1: stable(EE)").verdict == "vacuous"


def test_a_hypothesis_on_an_infinite_count_is_not_held_to_the_number_that_stands_for_it():
    with rejected("may be infinite"):
        prove("X' = 0", "given count(EE) > 10^40: count(EE) = 0", REDUCE)


def test_an_infinite_count_exceeds_every_number():
    given = "given count(EE) = inf, count(EE) > a, a > 10^31: a > 0"
    assert decided("parameters a; X' = 0", given).verdict == "open"
    assert decided("parameters a; X' = 0", "count(EE) = inf, count(EE) > 5").verdict == "proved"


def test_a_count_covers_the_equilibria_that_the_hypotheses_do_not_choose():
    two = "parameters b; real S; S' = (1 - S)*(3 - S) - b*S*I; I' = b*S*I - I; infected I; region S <= 3/2"
    with rejected("both counted and named"):  # S = 1 is in the region
        prove(two, "given S_0 > 2: count(DFE) = 0", query("count(DFE)", "absurd"))
    lines = "real x, y; x' = (x - 1)*(x - 2); y' = y*(y - 1)*(y - 2); equilibrium A: y = 0; equilibrium B: y = at(x, A)"
    with rejected("both counted and named"):  # there are two
        prove(lines, "given at(y, B) < 3/2: count(A) = 1", query("count(A)", "elimination", eliminate=[]))
    with rejected("boundary of the region"):  # X = 2 is counted too
        step = query("count(EE)", "attractor", equilibrium="EE", proof={})
        prove("X' = (1 - X)*(2 - X); region X < 2", "given X_star < 2: count(EE) <= 1", step)


def test_an_attractor_that_is_chosen_through_another_line_does_not_bound_the_count():
    model = "X' = (1 - X)*(2 - X); region X < 2; equilibrium B: X = X_star"
    with rejected("boundary of the region"):  # X = 2 is counted too
        prove(model, "given at(X, B) < 2: count(EE) <= 1", query("count(EE)", "attractor", equilibrium="EE", proof={}))


@pytest.mark.parametrize(
    ("host", "rate", "count"),
    [
        ("2 - S^2", "R*S*(1 - R)", "1"),  # R is free only where S = 0
        ("2 - S^2", "0", "inf"),
    ],
)
def test_a_continuum_of_poorer_states_is_not_counted_under_an_equilibrium_line(host, rate, count):
    model = f"S' = S*({host}); R' = {rate}; I' = S*I - 2*I; infected I; equilibrium DFE: I = 0"
    prove(model, f"count(DFE) = {count}", query("count(DFE)", "enumeration"))


def test_a_named_DFE_needs_a_richest_state():
    with rejected("all the positive components"):
        prove(
            "x' = -x*y; y' = -x*y; z' = -z; equilibrium DFE: z = 0",
            "count(DFE) = 1",
            query("count(DFE)", "enumeration"),
        )
