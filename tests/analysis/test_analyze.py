import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest
import sympy
from analysis.transcripts import render_terminal

import lyapunov
from lyapunov.analysis import generations, outline, runner, views, writing
from lyapunov.analysis.plan import EQUILIBRIA, EXAMPLES, STABILITY, THRESHOLD, Conjecture, Derivation, Remark
from lyapunov.cli import main
from lyapunov.language import load, parse, to_text
from lyapunov.search.inequalities.prover import OutOfTime

SIR = """title SIR <b>with</b> births
parameters Lambda, beta, mu, gamma, unused
S' = Lambda - beta*S*I - mu*S
I' = beta*S*I - (mu + gamma)*I
infected I
example flu: Lambda = 1, beta = 0.1, mu = 0.1, gamma = 0.4, unused = 3
claim "ignored": R0 = unused
"""
CLOSED = "parameters beta, gamma\nS' = -beta*S*I\nI' = beta*S*I - gamma*I\nR' = gamma*I\ninfected I\n"
LOGISTIC = "parameters r, K, beta, d\nS' = r*S*(1 - S/K) - beta*S*I\nI' = beta*S*I - d*I\ninfected I\n"
TREATMENT = """parameters beta, c
S' = 1 - beta*S*I - S
I' = beta*S*I - I - c*I/(1 + 10*I)
infected I
example bistable: beta = 4.5, c = 4
"""
SBML = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">
<listOfParameters>
<parameter id="S" value="3" constant="false"/><parameter id="I" value="1" constant="false"/>
<parameter id="b" value="1" constant="true"/><parameter id="R0" value="0.5" constant="true"/>
</listOfParameters>
<listOfRules>
<rateRule variable="S"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/>{source}
<apply><times/><ci>b</ci><ci>S</ci><ci>I</ci></apply></apply></math></rateRule>
<rateRule variable="I"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/>
<apply><times/><ci>b</ci><ci>S</ci><ci>I</ci></apply><apply><times/><ci>R0</ci><ci>I</ci></apply></apply></math></rateRule>
</listOfRules></model></sbml>"""
BIRTHS = "<apply><minus/><cn>2</cn><ci>S</ci></apply>"
MODELS = sorted(
    [
        *(Path(__file__).parents[1] / "models").glob("*.audit"),
        *(Path(lyapunov.__file__).parent / "papers").glob("*.audit"),
    ]
)


def analyze(text, seconds=10):
    return runner.analyze(parse(text), seconds)


def statements(analysis, verdict="proved"):
    return {
        (", ".join(entry.conjecture.given), assertion)
        for entry in analysis.judged
        if entry.result.verdict == verdict
        for assertion in entry.conjecture.assertions
    }


def remarks(analysis):
    return [entry for entry in analysis.entries if isinstance(entry, Remark)]


def formula(analysis, label):
    (entry,) = (own for own in analysis.judged if own.result.label == label and own.result.verdict == "proved")
    return lyapunov.Model(analysis.audit).evaluate(entry.conjecture.assertions[0].split(" = ", 1)[1])


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(list(arguments))
        return status, *capfd.readouterr()

    return run


@pytest.fixture(scope="module")
def sir():
    return analyze(SIR)


def test_the_threshold_theorem_comes_from_the_equations_alone(sir):
    Lambda, beta, mu, gamma = sympy.symbols("Lambda beta mu gamma", positive=True)
    assert sympy.cancel(formula(sir, "R0") - Lambda * beta / (mu * (mu + gamma))) == 0
    assert statements(sir) >= {
        ("", "well_posed"),
        ("", "bounded(S, I)"),
        ("", "limsup(S + I) <= Lambda/mu"),
        ("R0 < 1", "globally_stable(DFE)"),
        ("R0 > 1", "unstable(DFE)"),
        ("R0 > 1", "count(EE) = 1"),
        ("R0 <= 1", "count(EE) = 0"),
        ("R0 > 1", "globally_stable(EE)"),
        ("", "forward(beta)"),
        ("", "gamma/R0*diff(R0, gamma) = -gamma/(gamma + mu)"),
        ("flu", "R0 = 2"),
        ("flu", "S_star = 5"),
        ("flu", "mu/R0*diff(R0, mu) = -1.2"),
    }
    assert sir.result.as_expected and sir.result["EE is globally stable"].lyapunov_function
    assert "unused" not in sir.model


def test_views_keep_the_title_as_text(sir):
    page = views.render_page(sir)
    assert "SIR &lt;b&gt;with" in page and "<b>" not in page and "<script" not in page and "<math" in page
    forged = replace(sir, audit=replace(sir.audit, title="a\x1b[2J"))
    assert "\x1b" not in render_terminal(forged)


def test_a_backward_bifurcation_has_its_condition_its_fold_and_both_equilibria():
    analysis = analyze(TREATMENT, 3)
    found = statements(analysis)
    (condition,) = (given for given, assertion in found if assertion == "backward(beta)")
    model = lyapunov.parse(TREATMENT)
    assert model.check(f"given c = 4: {condition}").verdict == "proved"
    assert model.check(f"given c = 100: {condition}").verdict == "refuted"
    assert ("bistable", "count(EE) = 2") in found
    assert {assertion for given, assertion in found if given.startswith("bistable, I_star")} >= {
        "stable(EE)",
        "unstable(EE)",
    }
    assert ("R0 < 1", "globally_stable(DFE)") not in found
    # The least beta on the branch beta = 1/(1/(1 + 4/(1 + 10 I)) - I), over the value 5 that makes R0 = 1.
    fold = min(1 / (1 / (1 + 4 / (1 + k / 1000)) - k / 10000) for k in range(5000)) / 5
    (text,) = (assertion for given, assertion in found if given == "bistable" and assertion.startswith("R0c"))
    assert float(text.split()[-1]) == pytest.approx(fold, abs=1e-4)


def test_a_named_equilibrium_gets_its_invasion_condition():
    text = "parameters b1, b2\nS' = 1 - S - b1*S*I - b2*S*J\nI' = b1*S*I - I\nJ' = b2*S*J - J\ninfected I, J\n"
    assert statements(analyze(text + "equilibrium E1: J = 0", 5)) >= {
        ("b1 > 1", "count(E1) = 1"),
        ("b1 > 1, b1 > b2", "globally_stable(E1)"),
        ("b1 > 1, b1 < b2", "unstable(E1)"),
    }


def test_a_delay_enters_R0_and_the_characteristic_function():
    text = "parameters b, tau\nS' = 1 - S - b*S*I\nI' = b*exp(-tau)*S(t - tau)*I(t - tau) - I\ninfected I"
    analysis = analyze(text, 5)
    b, tau = sympy.symbols("b tau", positive=True)
    assert formula(analysis, "R0") == b * sympy.exp(-tau)
    function = formula(analysis, "characteristic at DFE")
    (z,) = function.free_symbols - {b, tau}
    assert sympy.expand(function - (z + 1) * (z + 1 - b * sympy.exp(-tau - z * tau))) == 0


def test_a_closed_population_gets_its_total_as_a_symbol(only_equilibria):
    analysis = analyze(CLOSED)
    assert statements(analysis) >= {("", "R0 = N*beta/gamma"), ("R0 > 1", "unstable(DFE)"), ("", "limit(I) = 0")}
    assert not statements(analysis, "refuted")
    (guess,) = analysis.guesses
    assert guess.lines == ("parameters N", "region S + I + R = N", "equilibrium DFE: S = N, R = 0")
    assert "equilibrium DFE: S = N, R = 0" in views.render_page(analysis).partition("Guess:")[2]


def test_a_total_that_the_region_fixes_is_kept():
    analysis = runner.analyze(parse(CLOSED + "region S + I + R = 1"), total=0)
    assert [own.lines for own in analysis.guesses] == [("equilibrium DFE: S = 1, R = 0",)]
    assert ("", "R0 = beta/gamma") in statements(analysis)


def test_between_two_hosts_that_compete_nothing_is_guessed():
    text = "parameters b\nS' = S*(1 - S - 2*U) - b*S*I\nU' = U*(1 - U - S/2)\nI' = b*S*I - I\ninfected I"
    analysis = runner.analyze(parse(text), total=0)
    assert not analysis.guesses and ("", "R0 = b*at(S, DFE)") in statements(analysis)
    assert any("equilibrium DFE: S = 1, U = 0" in line for remark in remarks(analysis) for line in remark.lines)


def test_a_fraction_is_a_stated_hypothesis():
    text = (
        "parameters s, k, a, n, c, f\nT' = s - T - k*V*T\nI' = k*V*T - a*I\nV' = (1 - f)*n*a*I - c*V\ninfected I, V\n"
    )
    analysis = runner.analyze(parse(text), total=0)
    s, k, n, c, f = sympy.symbols("s k n c f", positive=True)
    assert sympy.cancel(formula(analysis, "R0") - (1 - f) * n * k * s / c) == 0
    assert json.loads(views.render_json(analysis))["analysis"]["guesses"][0]["lines"] == ["assume f < 1"]
    assert not runner.analyze(parse(text + "assume f <= 1/2"), total=0).guesses


def test_what_R0_lacks_is_reported_once():
    text = "parameters f\nT' = 1 - T - V*T\nI' = V*T - I\nV' = (1 - f)*I - V\ninfected I, V\nexample e: f = 2"
    analysis = runner.analyze(parse(text), total=0)
    assert not any("R0" in entry.conjecture.text for entry in analysis.judged)
    assert [remark.lines for remark in remarks(analysis) if remark.lines] == [("assume f <= 1",)]


@pytest.fixture
def only_equilibria(monkeypatch):
    """Leaves out the sections that a test of the list of equilibria has no use for."""
    follow = runner._Run.follow

    def wanted(step):
        return step.section in (THRESHOLD, EQUILIBRIA, STABILITY) and "global" not in getattr(step, "label", "")

    monkeypatch.setattr(runner._Run, "follow", lambda self, place, steps: follow(self, place, filter(wanted, steps)))


def test_an_equilibrium_on_the_boundary_has_its_existence_and_its_stability(only_equilibria):
    analysis = analyze("parameters b, c\nx' = 1 - x - b*x*y\ny' = b*x*y - y - y*z\nz' = c*y*z - z\ninfected y")
    assert "equilibrium E1: z = 0" in analysis.model and list(analysis.audit.equilibria) == ["E1"]
    assert statements(analysis) >= {
        ("R0 > 1", "count(E1) = 1"),
        ("R0 > 1, b + c > b*c", "stable(E1)"),
        ("R0 > 1, b + c < b*c", "unstable(E1)"),
    }
    assert "E1" in parse(writing.write_audit(analysis)).equilibria


def test_each_corner_of_a_replicator_is_listed(only_equilibria):
    analysis = analyze(
        "parameters a, b\nx' = x*(1 - x)*(a - 1 + y)\ny' = y*(1 - y)*(b - 1)\nequilibrium P: x = 1, y = 1"
    )
    corners = {tuple(to_text(value) for value in own.values()): name for name, own in analysis.audit.equilibria.items()}
    assert len(analysis.audit.equilibria) == 4 and set(corners) == {("0", "0"), ("0", "1"), ("1", "0"), ("1", "1")}
    assert statements(analysis) >= {
        ("1 > a, 1 > b", f"stable({corners['0', '0']})"),
        ("a > 1, 1 > b", f"stable({corners['1', '0']})"),
        ("", f"unstable({corners['0', '1']})"),
        ("b > 1", "stable(P)"),
    }
    assert not statements(analysis, "refuted")


def test_states_that_turn_negative_get_a_hint():
    analysis = runner.analyze(parse("x' = x - x^3/3 - y - 2\ny' = 0.08*(x - 0.8*y)"), total=0)
    assert ("real x, y",) in [remark.lines for remark in remarks(analysis)]


def test_R0_is_printed_through_a_pipe_while_the_rest_is_still_running(tmp_path):
    (tmp_path / "sir.audit").write_text(SIR)
    script = (
        "import sys, time; from lyapunov.cli import main; from lyapunov.analysis import runner; "
        "runner._Run.finish = lambda *_: time.sleep(100); main(['analyze', sys.argv[1], '--total', '0.1'])"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "sir.audit"], stdout=subprocess.PIPE) as process:
        try:
            assert any(line.startswith(b"  proved   R0 = ") for line in process.stdout) and process.poll() is None
        finally:
            process.kill()


def test_extinction_is_counted_but_is_not_the_disease_free_state():
    analysis = analyze(LOGISTIC, 3)
    assert statements(analysis) >= {("", "count(DFE) = 2"), ("", "R0 = K*beta/d")}


def test_without_infected_states_the_rest_is_still_done():
    analysis = analyze("parameters r, K\nN' = r*N*(1 - N/K)")
    assert statements(analysis) >= {("", "N_star = K"), ("", "globally_stable(EE)")}
    assert any(line.startswith("infected") for remark in remarks(analysis) for line in remark.lines)


def test_an_equilibrium_that_a_delay_unsettles_gets_its_critical_delay():
    found = statements(analyze("parameters r, tau\nN' = r*N*(1 - N(t - tau))\nexample e: r = 1, tau = 1"))
    assert found >= {
        ("tau < pi/(2*r)", "stable(EE)"),
        ("tau > pi/(2*r)", "unstable(EE)"),
        ("e", "critical(EE, tau) ~ 1.5708"),
        ("", "hopf(EE, tau)"),
        ("", "supercritical(EE, tau)"),
    }


def test_unknown_functions_and_states_of_any_sign_are_written_back():
    audit = parse(
        "functions f(x, y), unused(x)\nreal v\nassume forall x: f(x, 0) = 0, f_y(x, 0) > 0\n"
        "v' = f(v^2, I) - v\nI' = -I\nexample e: f(x, u) = x*u, unused(x) = x"
    )
    again = parse(writing.write_model(audit))
    assert (again.functions, again.signed, again.universals) == ({"f": ("x", "y")}, ("v",), audit.universals)
    assert again.examples["e"].functions == {"f": audit.examples["e"].functions["f"]}


def _false(context):
    yield Conjecture(THRESHOLD, "R0", ("R0 = 17",))


def _hangs(context):
    time.sleep(60)


def _breaks(context):
    raise ZeroDivisionError("on purpose")


def _slow(context):
    if context.prover.deadline - time.monotonic() <= runner.SHORT_SECONDS:
        raise OutOfTime
    yield Conjecture(STABILITY, "late", ("2 > 1",))


def _two_steps(context):
    yield Derivation(EQUILIBRIA, "the slow one", _slow)
    yield Conjecture(EXAMPLES, "early", ("3 > 1",))


def test_a_slow_step_gets_its_full_time_after_the_others(monkeypatch):
    monkeypatch.setattr(outline, "begin", _two_steps)
    shown = []
    runner.analyze(parse("x' = -x"), 60, show=lambda own: shown.extend(own.judged))
    assert [(own.result.label, own.result.verdict) for own in shown] == [("early", "proved"), ("late", "proved")]
    (unfinished,) = runner.analyze(parse("x' = -x"), total=0).entries
    assert "2 steps had none" in unfinished.text and "--total" in unfinished.text


def test_one_reason_for_several_open_claims_is_printed_once(sir):
    reason = "the sign of one factor of the next-generation matrix was not settled"
    entries = tuple(replace(own, result=replace(own.result, verdict="open", reason=reason)) for own in sir.judged[:3])
    text = render_terminal(replace(sir, entries=entries))
    assert text.count(reason) == 1 and text.count("for the same reason as") == 2


def test_a_wrong_slow_or_broken_derivation_costs_only_itself(monkeypatch):
    monkeypatch.setattr(generations, "reproduction_number", _false)
    monkeypatch.setattr(generations, "sensitivities", _hangs)
    monkeypatch.setattr(outline.bifurcation, "direction", _breaks)
    analysis = analyze(SIR, 2)
    assert statements(analysis, "refuted") == {("", "R0 = 17")}
    assert ("R0 > 1", "count(EE) = 1") in statements(analysis)
    said = " ".join(remark.text for remark in remarks(analysis))
    assert "no answer within 2 s" in said and "on purpose" in said
    assert json.loads(views.render_json(analysis))["analysis"]["R0"] is None
    assert "refuted  R0 = 17" in render_terminal(analysis)
    assert "R0" not in [claim.label for claim in parse(writing.write_audit(analysis)).claims]


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_written_model_reads_back_as_the_same_model(path):
    audit = load(path)
    if not audit.equations or "R0" in audit.definitions:
        pytest.skip("no equations, or a name is changed")
    again = parse(writing.write_model(audit))
    for part in ("equations", "infected", "infections", "region", "assumptions", "equilibria", "age"):
        assert getattr(again, part) == getattr(audit, part)
    assert all(audit.symbols[name] == domain for name, domain in again.symbols.items() if domain != "complex")
    for name, example in again.examples.items():
        assert example.values.items() <= audit.examples[name].values.items()
        assert example.histories == audit.examples[name].histories


def test_check_proves_the_saved_audit(command):
    Path("sir.audit").write_text(SIR)
    status, out, _ = command(
        "analyze", "sir.audit", "--json", "--save", "out/s.audit", "--html", "s.html", "--no-plots"
    )
    labels = [claim["label"] for claim in json.loads(out)["audits"][0]["claims"]]
    assert status == 0 and "Stability" in Path("s.html").read_text() and Path("sir.audit").read_text() == SIR
    status, out, _ = command("check", "out/s.audit", "--json")
    assert status == 0 and [claim["label"] for claim in json.loads(out)["audits"][0]["claims"]] == labels


def test_an_sbml_model_is_saved_so_that_it_stands_alone(command):
    pytest.importorskip("libsbml")
    Path("m.xml").write_text(SBML.format(source=BIRTHS))
    status, out, _ = command("analyze", "m.xml", "--infected", "I", "--json", "--save", "m.audit", "--total", "0.1")
    assert status == 0 and json.loads(out)["analysis"]["R0"] == "2*b/R0_stated"
    Path("m.xml").unlink()
    assert "R0 = 4" in Path("m.audit").read_text() and command("check", "m.audit")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sir.audit", "--save", "sir.audit"], "would replace a model"),
        (["sir.audit", "--save", "link.audit"], "would replace a model"),
        (["sir.audit", "--save", "model.xml"], "would replace a model"),
        (["sir.audit", "--save", "."], "folder"),
        (["sir.audit", "--save", "x", "--html", "x"], "different files"),
        (["sir.audit", "--infected", "I,J"], "`J`, which is not a state"),
        (["bare.audit"], "no equation"),
        (["absent.audit"], "absent.audit"),
    ],
)
def test_unusable_input_is_refused_before_any_work(command, arguments, cause):
    Path("sir.audit").write_text(SIR)
    Path("bare.audit").write_text("parameters a")
    Path("link.audit").symlink_to("sir.audit")
    status, out, err = command("analyze", *arguments)
    assert (status, out) == (2, "") and cause in err and Path("sir.audit").read_text() == SIR
