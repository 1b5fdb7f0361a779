"""The plain language: what each statement and expression becomes, and what is refused."""

from fractions import Fraction

import pytest
from language.reading import error_of, objection_to, value

from lyapunov.errors import AuditError
from lyapunov.language import load, parse, parse_claim, parse_expression, to_text, walk
from lyapunov.language.syntax import (
    Apply,
    At,
    Bound,
    Constant,
    Defined,
    Integral,
    Kernel,
    Number,
    Predicate,
    State,
    Symbol,
)

SIR = """title  An example
parameters Lambda, beta1, mu, gamma, tau, p
complex z
kernels f
S' = Lambda - beta1*S*I - mu*S
I' = beta1*S*I - (mu + gamma)*I
infected I
let N = S + I
let g(x) = x - 1 - ln(x)
example one: mu = 0.1, gamma = 2*mu, f(s) = exp(-s), S(t) = 1 + cos(t)/5
"""
AGE = """parameters mu
kernels beta
diff(i(t, a), t) + diff(i(t, a), a) = -mu*i(t, a)
i(t, 0) = int(beta(a)*i(t, a), a, 0, inf)
infected i
"""
AUDIT = parse(SIR)
S, I, MU, P = State("S"), State("I"), Symbol("mu"), Symbol("p")


def read(text, audit=AUDIT):
    return parse_expression(text, audit)


def claim(text):
    return parse_claim(f'claim "c" {text}', AUDIT)


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("0.1", Number(Fraction(1, 10))),
        ("2.5e-3", Number(Fraction(1, 400))),
        ("S - I + mu", Apply("+", (S, Apply("neg", (I,)), MU))),
        ("mu*S*I", Apply("*", (MU, S, I))),
        ("-S^p", Apply("neg", (Apply("^", (S, P)),))),
        ("S**mu^p", Apply("^", (S, Apply("^", (MU, P))))),
        ("S(t)", S),
        ("S'(t)", Apply("'", (S,))),
        ("S_star", At(S, ("EE",))),
        ("S0", At(S, ("DFE",))),
        ("R_0", Apply("R0")),
        ("log(S)", Apply("ln", (S,))),
        ("N", Defined("N")),
        ("diff(S, t)", Apply("diff", (S, Constant("t")))),
        ("int(f(mu), mu, p, mu)", Integral(Kernel("f", Bound("mu")), "mu", P, MU)),
        ("at(S, DFE, mu = p)", At(S, ("DFE", (MU, P)))),
    ],
)
def test_tree(text, tree):
    assert read(text) == tree


@pytest.mark.parametrize(
    ("text", "expected"),
    [("8/4/2", 1), ("8/4*2", 4), ("2*3/4*8/3", 4), ("2^3^2", 512), ("-2^2", -4), ("2^-1", 0.5), ("2^-1*4", 2),
     ("1 - 2 - 3", -4), ("1 - -2", 3), ("2*-3 + 1", -5), ("8/-2/2", -2), ("2(3 + 4)^2", 98), ("1024" + "/2" * 10, 1),
     ("step(0) + step(-1)", 1), ("|1 - 3|*|2|", 4), ("2*[1 + 2]", 6), ("2⁻²", 0.25), ("√(4)", 2)],
)  # fmt: skip
def test_precedence(text, expected):
    assert value(read(text), AUDIT) == expected


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("β₁·S×I − μ S", "beta1*S*I - mu*S"),
        ("beta_1 + β_1 + β1", "beta1 + beta1 + beta1"),
        ("beta1SI + I[t - tau]", "beta1*S*I + I(t - tau)"),
        ("β₁SI", "beta1*S*I"),
        ("µ SI^2", "mu*S*I^2"),
        ("μτ", "mu*tau"),
        ("2mu(S + I)(1 - p)", "2*mu*(S + I)*(1 - p)"),
        ("S(1 - p)I(t – τ)", "S*(1 - p)*I(t - tau)"),
        ("S(1 - I(t - tau))", "S*(1 - I(t - tau))"),
        ("S’ + I′ + İ", "S' + I' + I'"),
        ("dN/dt + dS(t)/dt", "N' + S'"),
        ("I'(t - tau)", "I(t - tau)'"),
        ("e^(-mu(t - tau))", "exp(-mu*(t - tau))"),
        ("S² + R₀ + π + ∞", "S^2 + R0 + pi + inf"),
        ("S\u00a0+\tI\u200b", "S + I"),
        ("N(t)", "N"),
        ("N(t - tau)", "S(t - tau) + I(t - tau)"),
    ],
)
def test_as_people_type_it(typed, clean):
    assert read(typed) == read(clean)


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16", ""), ("utf-16-be", "\ufeff"), ("utf-16-le", ""), ("utf-16-be", ""),
     ("utf-32", ""), ("cp1252", "")],
)  # fmt: skip
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_as_people_save_it(tmp_path, encoding, mark, ending):
    path = tmp_path / "a.audit"
    path.write_bytes(
        (mark + SIR + "claim “é”: S’ = Lambda – beta1·S×I\n\t– µ*S").replace("\n", ending).encode(encoding)
    )
    assert load(path) == parse(SIR + 'claim "é": S\' = Lambda - beta1*S*I - mu*S', str(path))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "1:1: the file is empty"),
        (b"# nothing\n\n", "1:1: the file is empty"),
        ("parameters β\nreal x".encode() + b"\xff", "2:7: the bytes here are not text"),
        (SIR.encode("utf-16")[:-1], "the bytes here are not text"),
        (b"%PDF-1.4", "a PDF file"),
        (b"title a\x1b[2J", "1:8: the control character U+001B"),
        ("parameters β".encode("cp1252", "replace"), "it was lost in saving"),
    ],
)
def test_unusable_file(tmp_path, data, cause):
    (tmp_path / "a.audit").write_bytes(data)
    with pytest.raises(AuditError) as caught:
        load(tmp_path / "a.audit")
    assert cause in str(caught.value)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(AuditError, match="cannot read the file"):
        load(tmp_path / "none.audit")
    with pytest.raises(AuditError, match="folder"):
        load(tmp_path)


def test_order_is_free():
    lines = SIR.splitlines()
    assert parse("\n".join([*lines[:5:-1], *lines[4:6], *lines[:4]])) == AUDIT


def test_declared_names_win():
    audit = parse("parameters pi, R0, exp, lambda\nV' = pi - R0*exp*lambda*V\nlet V0 = 1\ninfected V")
    assert {node.name for node in walk(audit.equations[0].rate) if isinstance(node, Symbol)} == set(audit.symbols)
    assert read("V_0", audit) == Defined("V0")
    assert audit.notes == ("The declared name `V0` hides `at(V, DFE)`.",)
    assert to_text(read("at(V, DFE) + V_star", audit), audit) == "at(V, DFE) + V_star"


def test_r0_is_never_the_state_r():
    audit = parse(SIR + "R' = gamma*I - mu*R")
    assert read("R_0", audit) == Apply("R0")
    assert to_text(read("at(R, DFE)", audit), audit) == "at(R, DFE)"


def test_prose_statements():
    audit = parse('title A "b" $c # d\nomits (2.1), which\n   is prose\nomits Lemma 3\nparameters a\nclaim "#1": a > 0')
    assert (audit.title, audit.omissions) == ('A "b" $c', ("(2.1), which is prose", "Lemma 3"))
    assert audit.claims[0].label == "#1"


def test_age_structure():
    audit = parse(AGE)
    assert (audit.age, audit.symbols["a"]) == ("a", "nonnegative")
    assert read("i_star(a)", audit) == At(State("i", age=Symbol("a")), ("EE",))
    assert audit.equations[0].boundary.body.arguments[1] == State("i", age=Bound("a"))


def test_a_definition_of_time_moves_with_the_state():
    audit = parse(SIR + "let W(t) = S*int(I(t - s), s, 0, tau)\nlet h(t) = exp(-t)")
    assert read("W(t)", audit) == read("W", audit)
    assert read("int(W(t - s), s, 0, 1)", audit) == read("int(S(t - s)*int(I((t - s) - s1), s1, 0, tau), s, 0, 1)")
    assert audit.definitions["h"].arguments == ("t",)


def test_chains_are_split_into_links():
    found = claim("given 1 < R0 < 2 expect refuted: p = mu <= 1, stable(EE)")
    assert [link.text for link in (*found.given, *found.assertions)] == [
        "1 < R0",
        "R0 < 2",
        "p = mu",
        "mu <= 1",
        "stable(EE)",
    ]
    assert (found.assertions[2], found.expected) == (Predicate("stable", "EE"), "refuted")


@pytest.mark.parametrize(
    ("digits", "number", "tolerance"),
    [("1.230", "1.23", "0.0005"), ("-0.04", "-0.04", "0.005"), ("100", "100", "0.5"), ("3.60e+03", "3600", "5")],
)
def test_rounded_values(digits, number, tolerance):
    (link,) = claim(f": p ~ {digits}").assertions
    assert (link.right.value, link.tolerance) == (Fraction(number), Fraction(tolerance))
    assert claim(f": {to_text(link)}").assertions == (link,)


def test_equalities_after_an_example_override_it():
    found = claim("given p = 2, one, mu = 3, S = 4, f(u) = u, tau > 1: p > 0")
    assert found.values.values == {"mu": read("3"), "gamma": read("2*mu"), "S": read("4")}
    assert found.values.kernels["f"].body == Bound("u")
    assert [link.text for link in found.given] == ["p = 2", "tau > 1"]
    assert AUDIT.examples["one"].values["mu"] == read("0.1")


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("(S + I)(t) + S^2(t) + (S + I)'(t)", "(S + I) + S^2 + (S + I)'"),
        ("p*(S + I)(t - tau)", "p*(S(t - tau) + I(t - tau))"),
        ("(S)(t - tau)/I²(t - tau)", "S(t - tau)/I(t - tau)^2"),
        ("int(g(I)(u), u, t - tau, t)", "int(g(I(u)), u, t - tau, t)"),
        ("int(g(I(u))(t - u), u, t - tau, t)", "int(g(I(u))*(t - u), u, t - tau, t)"),
        ("g(I(t))(t - tau)", "g(I)*(t - tau)"),
        ("(S - p)(mu) + (p)(0.5)(mu) + (p + mu)(t)", "(S - p)*mu + p*0.5*mu + (p + mu)*t"),
        ("int(S'(u), u, t - tau, t)", "int(diff(S(u), u), u, t - tau, t)"),
    ],
)
def test_a_bracket_after_a_formula_is_its_time_or_a_factor(printed, plain):
    assert read(printed) == read(plain)


def test_a_value_at_infinity_does_not_give_the_whole_kernel():
    claim = parse(SIR + 'claim "c" given f(inf) = 0: f(1) = 0').claims[0]
    assert (claim.values.kernels, [link.text for link in claim.given]) == ({}, ["f(inf) = 0"])


def test_a_derivative_in_an_exponent_is_printed_in_brackets():
    assert to_text(parse_expression("2^(S')", parse(SIR))) == "2^(S')"


def test_an_override_that_may_depend_on_itself_frees_the_value():
    found = claim("given one, mu = R0, f(tau) = 0: p > 0")
    assert "mu" not in found.values.values
    assert [link.text for link in found.given] == ["mu = R0", "f(tau) = 0"]


def test_walk_enters_each_definition_once():
    assert list(walk(read("N*N"), AUDIT)).count(S) == 1
    assert S not in walk(read("N*N"))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ('claim "c": gama > 0', "11:12: undeclared name `gama`; did you mean `gamma`?"),
        ('claim "c": mutau > 0', "a product, write `mu*tau`"),
        ('claim "c": globaly_stable(EE)', "did you mean `globally_stable`?"),
        ("paramters x", "did you mean `parameters`?"),
        ('claim "c": stable(E1)', "11:19: unknown equilibrium `E1`"),
        ('claim "c": 1/mu S > 0', "two readings, `1/(mu*S)` and `1/mu*S`"),
        ('claim "c": 1/SI > 0', "two readings"),
        ('claim "c": mu(S) > 0', "two readings"),
        ('claim "c": S(tau) > 0', "two readings"),
        ('claim "c": S(-tau) > 0', "two readings"),
        ('claim "c": S(max(t - tau, 0)) > 0', "two readings"),
        ('let u = t - tau\nclaim "c": S(u - 1) > 0', "two readings"),
        ('claim "c": int(S(s/2), s, 0, 1) > 0', "two readings"),
        ("R' = gamma*I(t)   (3)", "the number of the equation"),
        ("R' = muS", "a product, write `mu*S`"),
        ('claim "c": S(2*t) > 0', "two readings"),
        ('claim "c": int(S(1 - s), s, 0, 1) > 0', "two readings"),
        ('claim "c": g\'(S) > 0', "two readings"),
        ('claim "c": (S + I)(tau) > 0', "the point at which `S + I` is taken"),
        ("R' = I²(0) - R", "the point at which `I^2` is taken"),
        ('claim "c": R0(tau) > 1', "the point at which `R0` is taken"),
        ('claim "c": pi(tau) > 1', "the point at which `pi` is taken"),
        ('claim "c": S^2\' > 0', "two readings, `(x^y)'`"),
        ('claim "c": int((S + I)(u - tau), u, t - tau, t) = 0', "the point at which"),
        ('claim "c": int(N\'(u), u, t - tau, t) = 0', "only at a time `t - delay`"),
        ('claim "c": S\'(t - I) = 0', "with a constant delay"),
        ('let D = S\'\nclaim "c": int(D(u), u, t - tau, t) = 0', "only at a time `t - delay`"),
        ('claim "c": S 2 > 0', "an operator is missing"),
        ('claim "c": p > 0,5', "expected a relation"),
        ('claim "c": p > mu\n  S', "12:3: an operator or a comma is missing"),
        ('claim "c": p > mu\n+ S', "a line that continues a statement is indented"),
        ('claim "c": S(t + 1) > 0', "11:12: this value of `S` lies in the future"),
        ('claim "c": int(S(t + s), s, 0, tau) > 0', "future"),
        ('claim "c": int(S(u), u, t, t + tau) > 0', "future"),
        ('let F(u) = S(t - u)\nclaim "c": F(-tau) > 0', "12:12: this value of `S` lies in the future"),
        ('claim "c" given N < 1: stable(DFE)', "11:11: a hypothesis on a state"),
        ('claim "c" given one, S = 1: persistent(I)', "a hypothesis on a state"),
        ('claim "c" given two: p > 0', "neither an example nor a relation"),
        ('claim "c" given one, mu = gamma: p > 0', "circular values"),
        ('claim "c" expect wrong: p > 0', "`expect` takes"),
        ('claim "c": p > 0\nclaim "c": p > 0', "12:7: this label is already used in line 11"),
        ('claim "c": p ~ 1/3', "one decimal number"),
        ('claim "c": (p > 0', "11:12: this `(` is not closed"),
        ('claim "c": g(1, 2) > 0', "takes 1 argument, not 2"),
        ('claim "c": f > 0', "`f` is a function"),
        ('claim "c": [1, 2] + [1, 2, 3] = 0', "11:12: mismatched shapes"),
        ('claim "c": [1, 2]*[1, 2] = 0', "mismatched shapes"),
        ('claim "c": [[1, 2], [3]] = 0', "mismatched shapes"),
        ('claim "c": jacobian = 1', "mismatched shapes"),
        ('claim "c": det([1, 2]) = 0', "square"),
        ('claim "c": exp(jacobian) = 0', "must be a number"),
        ('claim "c": g(jacobian) = 0', "mismatched shapes"),
        ('claim "c": jacobian[3, 1] = 0', "has no entry [3, 1]"),
        ('claim "c": measure(jacobian, g) < 0', "`g` takes 1 arguments, the matrix has 2 rows"),
        ('claim "c": diff(S, 2) = 0', "`diff` differentiates by"),
        ('claim "c": 1/(1 - 1) = 0', "division by zero"),
        ("R' = I(t - tau)\nlet J = jacobian", "12:9: `jacobian` needs an ODE model"),
        ("R' = R0*I", "cannot use what is derived from it"),
        ("R' = S_0", "cannot use its own equilibrium"),
        ("R' = S'", "cannot hold a time derivative"),
        ("let A = B\nlet B = 1 + A", "circular definition"),
        ("let A = A", "11:9: circular definition"),
        ("real β_1", "already declared as a symbol (`beta1` is the same name)"),
        ("infections S: I", "must be listed under `infected`"),
        ("example two: mu = R0", "cannot be derived from the model"),
        ("infections I: R0*I", "terms of the equations"),
        ("example two: mu = S", "cannot depend on the state"),
        ("example two: mu = 1, mu = 2", "twice"),
        ("x = 1", "write `let x = ...`"),
        ("let A = mu*z\nlet B = int(A, z, 0, 1)", "write `let A(z) = ...`"),
    ],
)
def test_refused(statement, cause):
    assert cause in objection_to(SIR + statement)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('S\' = 1 - S\nclaim "c": R0 > 0', "2:12: `R0` needs the infected states"),
        ('S\' = 1 - S\nclaim "c": S_0 > 0', "needs the infected states"),
        ('claim "c": count(EE) = 1', "needs a model"),
        (" parameters a", "1:2: a statement starts in column 1"),
        (AGE.replace("i(t, 0) =", "let B ="), "needs a boundary condition"),
        (AGE + "parameters a", "only be declared as `nonnegative`"),
        (AGE + 'claim "c": i > 0', "write `i(t, a)`"),
        (AGE + "let G = i(t, a)\nlet V = int(G, a, 0, inf)", "write `let G(a) = ...`"),
    ],
)
def test_refused_model(text, cause):
    assert cause in error_of(text)


def test_hypotheses_on_equilibria_are_not_pointwise():
    assert claim("given S_star < 1, at(N, DFE) > 0: stable(EE)").given
