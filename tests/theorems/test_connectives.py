"""`iff` and `exists`: verdicts, what the reports get, and certificates that prove too little."""

import json

import pytest
from theorems.theorem_checks import HURWITZ, SIR, decided, goal_of, prove, read, rejected, stable_by

from lyapunov.engine import decide, replay
from lyapunov.explain.diagnoses import corrected_goal
from lyapunov.kernel.contraries import contraries
from lyapunov.kernel.logic.rule import Goal
from lyapunov.kernel.subclaims import Case, check_instance, halves
from lyapunov.language import to_text

TREATED = """
parameters Lambda, beta, mu, r, alpha
S' = Lambda - beta*S*I - mu*S
I' = beta*S*I - mu*I - r*I/(1 + alpha*I)
infected I
let steep = beta*(mu + r)/(r*mu)
"""
LINE = "parameters a, b; x' = a - x"
TWO_STATES = "parameters a; x' = -a*(x - 1)*(x - 2)"  # 1 is unstable, and 2 is stable
SIGNS, CONFLICT = {"rule": "signs"}, {"impossible": {"proof": {"rule": "conflict"}}}


def negated(part=0):
    return {"part": part, "contrary": 0, "proof": {"steps": [SIGNS]}}


def ask(model, claim, question, **step):
    goal = goal_of(model, claim)
    return goal.ask(question, goal.assertion, goal.hypotheses(), step)


def both_ways(model, claim, *otherwise, holds=None, absent=()):
    fields = {"holds": holds or {"steps": [SIGNS]}, "absent": list(absent), "otherwise": list(otherwise)}
    return ask(model, claim, "iff", rule="both ways", **fields)


def replayed(model, claim, source):
    """The verdict on a claim from the certificate of another."""
    certificate = decided(model, source).certificate
    return replay(*read(model, claim), json.loads(json.dumps(certificate)))


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (SIR, "globally_stable(DFE) iff R0 <= 1"),
        (SIR, "stable(EE) iff R0 > 1"),
        (SIR, "given R0 < 1: stable(EE) iff R0 > 1"),
        (SIR, "persistent(I) iff R0 > 1"),
        (SIR, "count(EE) = 1 iff R0 > 1"),
        (SIR, "I' > 0 iff beta*S > mu + gamma"),
        (SIR, "abscissa(DFE) > 0 iff I_star > 0"),
        (TREATED, "given alpha != steep: backward(beta) iff alpha > steep"),
        (LINE, "(x_star - b)*(2*b - x_star) > 0 iff b < a < 2*b"),
        (LINE, "1 < x_star < 2 iff abs(2*a - 3) < 1"),
        (LINE, "abs(x_star - 1) <= 0.05 iff a ~ 1.0"),
        (SIR, "exists(globally_stable(EE), R0 < 2)"),
        (TREATED, "exists(R0 < 1, count(EE) = 2)"),
        (TREATED, "exists(stable(DFE), stable(EE))"),
        (TREATED, "exists(backward(beta), alpha > 1)"),
        ("parameters p, tau; x' = p*x(t - tau)*exp(-x(t - tau)) - x", "exists(hopf(EE, tau))"),
        ("parameters a, b, tau; x' = 1 - a*x - b*x(t - tau)", "hopf(EE, tau) iff b > a"),
        (SIR, "limit(I) = 0 iff R0 <= 1"),
        (TWO_STATES, "exists(stable(EE)), exists(unstable(EE))"),
    ],
)
def test_proved_outright(model, claim):
    result = decided(model, claim)
    assert (result.verdict, result.conditions) == ("proved", ())


@pytest.mark.parametrize(
    ("claim", "reason", "correction"),
    [
        ("globally_stable(DFE) iff R0 < 1", "globally_stable(DFE) holds, though R0 < 1 does not", "R0 <= 1"),
        ("stable(EE) iff R0 >= 1", "R0 >= 1 holds, but count(EE) >= 1 does not", "R0 > 1"),
        ("stable(DFE) iff R0 < 2", "R0 < 2 holds, but stable(DFE) does not: DFE is unstable", None),
        ("stable(EE) iff R0 > 2", "stable(EE) holds, though R0 > 2 does not", None),
    ],
)
def test_a_false_equivalence_has_a_counterexample(claim, reason, correction):
    result = decided(SIR, claim)
    assert (result.verdict, result.correction) == ("refuted", correction)
    assert reason in result.reason
    assert result.counterexample.keys() >= {"Lambda", "beta", "mu", "gamma"}


@pytest.mark.parametrize(
    "claim",
    [
        "exists(unstable(EE))",
        "exists(R0 < 1, count(EE) >= 1)",
        "exists(count(EE) = 2)",
        "exists(backward(beta))",
        "given R0 < 1: exists(stable(EE))",
    ],
)
def test_no_instance_is_refuted_by_a_proof_which_replays(claim):
    audit, own = read(SIR, claim)
    result = replay(audit, own, json.loads(json.dumps(decide(audit, own, 30).certificate)))
    assert (result.verdict, result.counterexample, result.failed_step) == ("refuted", None, 1)
    assert result.witness
    assert "no instance" in result.reason


def test_a_lyapunov_function_is_shown_only_if_it_serves_wherever_the_relation_holds():
    assert decided(SIR, "globally_stable(DFE) iff R0 <= 1").lyapunov_function
    assert decided(SIR, "globally_stable(DFE) iff R0 < 1").lyapunov_function is None


def test_the_witness_of_exists_is_its_instance():
    result = decided(LINE, "exists(x_star = 7*b, b = 3)")
    assert (result.witness["a"], result.witness["b"]) == ("21", "3")
    assert result.quantified.startswith("for some a, b > 0")


@pytest.mark.parametrize("claim", ["exists(stable(EE))", "stable(EE) iff R0 > 1"])
def test_hypotheses_that_cannot_hold_are_vacuous(claim):
    assert decided(SIR, f"given mu < 0: {claim}").verdict == "vacuous"


def test_the_refutation_of_exists_needs_a_witness():
    assert "does not meet the hypotheses" in replayed(LINE, "given a < 0: exists(b < 0)", "exists(b < 0)").reason


def test_a_divisor_of_the_relation_is_a_condition():
    result = decided(LINE, "x_star > b iff 1/(a - b) > 0")
    assert result.verdict == "proved"
    assert "a - b != 0" in result.conditions[0]


def test_a_relation_must_have_a_value_wherever_it_is_said_to_fail():
    both_ways(LINE, "given a >= 1: a > 2 iff sqrt(a - 1) > 1", negated())
    with rejected("it was not shown that"):
        both_ways(LINE, "a > 2 iff sqrt(a - 1) > 1", negated())


def test_each_direction_is_checked():
    both_ways(LINE, "2*a > 2 iff a > 1", negated())
    with rejected("the relation was not shown"):
        both_ways(LINE, "2*a >= 2 iff a > 1", negated())
    with rejected("the relation was not shown"):
        both_ways(LINE, "2*a > 2 iff a >= 1", negated())
    with rejected("the relation was not shown"):
        both_ways(LINE, "2*a >= 2 iff a > 1", {"converse": {"steps": [SIGNS]}})


def test_each_link_needs_its_case():
    assert replayed(LINE, "2*a > 2 iff 1 < a < 5", "2*a > 2 iff 1 < a").verdict == "open"


def test_the_equilibrium_must_exist_where_the_relation_holds():
    model, stable = "parameters a; x' = x*(a - 1 - x)", {"steps": [stable_by(HURWITZ)]}
    with rejected("EE is not shown to exist"):
        both_ways(model, "stable(EE) iff a > 0", CONFLICT, holds=stable)


def test_an_absent_equilibrium_does_not_empty_the_case_in_which_it_must_exist():
    absent = {"impossible": {"proof": {"rule": "absent", "equilibrium": "EE", "count": {"rule": "absurd"}}}}
    with rejected("does not name EE"):
        both_ways("parameters a; x' = -a*x", "stable(EE) iff a > 0", CONFLICT, holds=absent)
    with rejected("does not name EE"):
        proof = {"part": 0, "contrary": 0, "proof": absent}
        ask("parameters a; x' = -a*x", "exists(limsup(x) <= 1)", "not exists", rule="nowhere", proof=proof)


def test_an_equilibrium_of_the_relation_may_be_absent():
    """The two agree wherever EE exists."""
    assert decided(SIR, "abscissa(DFE) < 0 iff I_star < 0").verdict == "open"


def test_a_contrary_refutes_only_where_the_relation_holds():
    def refute(claim, given, value):
        return ask(
            LINE, claim, "not iff", rule="contrary", given=given, proof=negated(), point={"values": {"a": value}}
        )

    assert refute("2*a > 2 iff a >= 1", "a = 1", "1").failure
    with rejected("does not meet the hypotheses"):
        refute("2*a > 2 iff a > 1", "a = 1", "1")
    with rejected("the relation was not shown"):
        refute("2*a > 2 iff a >= 1", "a = 2", "2")


def test_an_equilibrium_that_is_only_one_of_several_does_not_show_the_relation_needless():
    instance = {"point": {"values": {"a": "1", "x_star": "2"}}, "proofs": [{"there": stable_by(HURWITZ)}]}
    assert ask(TWO_STATES, "exists(stable(EE))", "exists", rule="instance", instance=instance).point
    with rejected("there is another EE"):
        ask(TWO_STATES, "stable(EE) iff a > 2", "not iff", rule="not necessary", link=0, instance=instance)


@pytest.mark.parametrize("given", ["S_0 = 2", "S_0 = 2, R0 < 1"])
def test_nor_does_a_special_case_that_picks_one_disease_free_state(given):
    model = "parameters a; S' = -S*(S - 1)*(S - 2); I' = S*I/4 - I; infected I"
    point, proof = {"values": {"a": "1", "at(S, DFE)": "2"}}, {"throughout": stable_by(HURWITZ, HURWITZ)}
    instance = {"given": [given], "point": point, "proofs": [proof]}
    with rejected("there is another DFE"):
        ask(model, "stable(DFE) iff a < 0", "not iff", rule="not necessary", link=0, instance=instance)


def test_nor_does_one_state():
    instance = {"point": {"values": {"a": "1", "x": "1/2"}}, "proofs": [None]}
    with rejected("may fail elsewhere"):
        ask(LINE, "x' > 0 iff a > 2", "not iff", rule="not necessary", link=0, instance=instance)


@pytest.mark.parametrize(
    ("given", "more", "reason"),
    [
        ("", {"values": {"a": "1"}}, "does not meet the hypotheses"),
        ("", {"values": {"a": "3", "b": "-1"}}, "does not meet the hypotheses"),
        ("", {"values": {"a": "3*b"}}, "a cannot be given this value"),
        ("", {"values": {"a": "inf"}}, "a cannot be given this value"),
        ("", {"point": {"values": {"a": "inf"}}}, "concrete|value|hypotheses"),
        ("", {"values": {"x": "3"}}, "x cannot be given this value"),
        ("given small", {"values": {"a": "3"}}, "a cannot be given this value"),
        ("given b > 1", {"values": {"a": "3", "b": "1"}}, "does not meet the hypotheses"),
        ("", {"values": {"a": "3"}, "given": ["a < 0"]}, "does not meet the hypotheses"),
        ("", {"values": {"a": "3"}, "given": ["x_star > 1"]}, "only the parameters"),
        ("", {"values": {"a": "3"}, "given": ["x > 1"]}, "only the parameters"),
        ("", {"values": {"a": "3"}, "given": ["stable(EE)"]}, "no relation"),
        ("", {"values": {"a": "3"}, "proofs": [{"there": SIGNS}]}, "needs no proof"),
    ],
)
def test_an_instance_is_a_point_of_the_claim(given, more, reason):
    goal = goal_of(f"{LINE}; example small: a = 1", f"{given}: exists(a > 2)")
    with rejected(reason):
        check_instance(Case(goal), goal.assertion.parts, {"point": {"values": {}}, "proofs": [None]} | more)


def test_the_parts_of_exists_share_their_point():
    assert replayed(LINE, "exists(a > 2, a < 1)", "exists(a > 2, b < 1)").verdict == "open"


def test_no_instance_needs_an_unconditional_proof():
    ask(LINE, "exists(a + b < 0)", "not exists", rule="nowhere", proof=negated())
    with rejected("side condition"):
        ask(LINE, "exists((a - b)/(a - b) < 0)", "not exists", rule="nowhere", proof=negated())


def test_a_hopf_point_does_not_make_its_equilibrium_exist_at_the_present_values():
    with rejected("EE is not shown to exist"):
        ask(SIR, "exists(limit(I) = 0, hopf(EE, beta))", "not exists", rule="nowhere", proof=negated())


def test_one_age_does_not_show_a_relation_needless():
    model = "parameters a0; diff(u(t, a), t) + diff(u(t, a), a) = -u(t, a); u(t, 0) = a0"
    instance = {"point": {"values": {"a0": "2", "a": "5"}}, "proofs": [None]}
    with rejected("may fail elsewhere"):
        ask(model, "a0*exp(-a) <= 1 iff a0 <= 1", "not iff", rule="not necessary", link=0, instance=instance)


def test_cases_are_split_only_by_what_exists_and_has_a_value():
    case = Case(goal_of(SIR, "exists(mu < 0)"))
    assert [to_text(half.given[0]) for half in halves(case, "R0 > 1", ())] == ["R0 > 1", "R0 <= 1"]
    with rejected("EE may not exist"):
        halves(case, "I_star > 1", ())
    with rejected("it was not shown that"):
        halves(case, "sqrt(mu - 1) > 1", ())
    with rejected("may have no value"):
        halves(case, "1/max(mu - 1, 0) > 0", ())
    with rejected("between matrices"):
        halves(case, "[mu, beta] = [1, 1]", ())


@pytest.mark.parametrize("claim", ["exists(backward(beta), R0 < 1)", "exists(backward(beta), beta > 1)"])
def test_parts_that_read_the_hypotheses_at_different_values_stay_open(claim):
    assert "only some of the parts" in decided(TREATED, claim).reason


def test_one_connective_inside_another_stays_open():
    assert "inside another" in decided(LINE, "exists(a > 1 iff b > 1)").reason


def test_a_rule_for_any_assertion_is_not_for_a_connective():
    with rejected("there is no rule"):
        ask(LINE, "given a = 1, b = 1: exists(a > 2)", "exists", rule="each equilibrium", proofs=[])


def test_a_correction_may_not_assume_more():
    with rejected("assumes a DFE"):
        corrected_goal(goal_of(SIR, "stable(EE) iff beta > 1"), "R0 > 1")


@pytest.mark.parametrize(
    ("model", "claim", "contrary", "reason"),
    [
        (f"{SIR}region S + I < 1", "globally_stable(DFE)", "count(EE) >= 1", "boundary of the region"),
        (f"{SIR}region S + I < mu - 1", "persistent(I)", "limit(I) = 0", "corners of the region"),
        ("parameters a; x' = -a", "persistent(x)", "limit(x) = 0", "stays nonnegative"),
        (LINE, "given b < 1: hopf(EE, b)", "abscissa(EE) < 0", "restrict the parameter"),
        (LINE, "given x_star < 1: hopf(EE, a)", "abscissa(EE) < 0", "restrict the parameter"),
        (LINE, "given (forall u: u*x_star < u): hopf(EE, a)", "abscissa(EE) < 0", "restrict the parameter"),
    ],
)
def test_a_contrary_has_conditions(model, claim, contrary, reason):
    goal = goal_of(model, claim)
    found = {to_text(own.assertion): own for own in contraries(goal.statement, goal.assertion)}[contrary]
    with rejected(reason):
        found.check(Goal(Case(goal).stating(found.assertion), found.assertion))


def test_cases_on_a_state_do_not_make_the_region_a_hypothesis():
    model, holds = "parameters a; x' = -x; region x < a - 1", {"steps": [SIGNS]}
    both = {"holds": {"split": "x > 1", "cases": [holds, holds]}, "absent": [], "otherwise": [{"converse": holds}]}
    with rejected("the region may hold none"):
        ask(model, "a > 1 iff a > 0", "iff", rule="both ways", **both)
    assert len(halves(Case(goal_of(model, "given x > 0: exists(a > 1)")), "x > 1", ())) == 2


def test_a_state_in_the_region_does_not_limit_the_values_of_a_varied_parameter():
    """The Hopf point is at p = 2, whatever the present value of p, which x > 3 puts above 3."""
    model = "parameters p; real x, y; x' = (2 - p)*x - y; y' = x; region x < p"
    left = {"rule": "left", "roots": {"rule": "blocks", "blocks": [HURWITZ]}}
    proof = {"part": 0, "contrary": 0, "proof": {"steps": [SIGNS | {"known": {"abscissa(EE)": left}}]}}
    with rejected("restrict the parameter that is varied"):
        ask(model, "exists(hopf(EE, p), x > 3)", "not exists", rule="nowhere", proof=proof)


def test_the_relation_may_not_reckon_with_an_infinite_count():
    holds = {"steps": [SIGNS]}
    both = {"holds": holds, "absent": [], "otherwise": [CONFLICT]}
    claim = "1 > 0 iff count(EE) < count(EE) + 1"
    ask("x' = 1 - x", claim, "iff", rule="both ways", **both)
    with rejected("continuum"):
        ask("x' = 0", claim, "iff", rule="both ways", **both)


def test_an_assertion_that_holds_at_one_time_may_fail_at_another():
    instance = {"proofs": [None], "point": {"values": {"a": "1/2", "b": "1", "x": "1"}}}
    with rejected("may fail elsewhere"):
        ask(LINE, "sin(t) < a iff a > 1", "not iff", rule="not necessary", link=0, instance=instance)


def test_an_equilibrium_that_is_built_from_another_has_as_many_choices():
    """The iff is true: for a = 1 the assertion holds of x = 2, but not of x = 3/2."""
    model = "parameters a; x' = (x - 2)*(a + 1/2 - x); equilibrium B: x = x_star"
    instance = {"proofs": [None], "point": {"values": {"a": "1", "x_star": "2"}}}
    with rejected("there is another EE"):
        ask(model, "at(x, B) > 3/2 iff a > 1, x_star > 0", "not iff", rule="not necessary", link=0, instance=instance)


def test_a_relation_of_a_certificate_must_fit_the_audit():
    with rejected("does not fit the audit"):
        prove("x' = 1 - x", "convergent", {"rule": "attractors", "proof": {"split": "q > 1", "cases": []}})
