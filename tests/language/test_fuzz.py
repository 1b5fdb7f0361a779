"""Seeded fuzzing: nothing but AuditError comes out, and whatever is read can be printed and read back."""

import contextlib
import os
import random
import re
from pathlib import Path

import pytest
from language.reading import value
from language.test_latex import AUDIT, FORMULAS, SIS, SYSTEMS, filled

import lyapunov
from lyapunov.errors import AuditError
from lyapunov.language import load, parse, parse_claim, parse_expression, to_latex, to_text

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
PAPERS = sorted((Path(lyapunov.__file__).parent / "papers").glob("*.audit"))
PIECE = re.compile(r"\\[A-Za-z]+|\w+|\s+|.", re.DOTALL)
ODD = [
    *"()[]{}$\\&_^'\"#%|,:=~<>.\n\t\0β₁²¼٣∞\u0301",
    "1e",
    "\\\\",
    "\\begin",
    "\\left",
    "\\sum",
    "\\over",
    "t",
    "d",
    "e",
    "0",
]


def mutated(text, pool, rng):
    pieces = PIECE.findall(text)
    for _ in range(rng.randint(1, 3)):
        index = rng.randrange(len(pieces) + 1)
        pieces[index : index + rng.choice((0, 1, 1, 3))] = rng.choices(
            rng.choice((pool, pool, ODD)), k=rng.choice((0, 1, 1, 2))
        )
    return "".join(pieces)


def check(text):
    try:
        audit = parse(text)
    except AuditError as error:
        assert error.line >= 1 and error.column >= 1 and error.cause
        return False
    for equation in audit.equations:
        assert parse_expression(to_text(equation.rate), audit) == equation.rate
    for assertion in (assertion for claim in audit.claims[:3] for assertion in claim.assertions):
        assert parse_claim(f'claim "c": {to_text(assertion, audit)}', audit).assertions == (assertion,)
        assert to_latex(assertion)
    return True


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_audits(seed):
    rng = random.Random(seed)
    texts = [re.sub("#.*", "", path.read_text("utf-8")).partition("\nclaim")[0] for path in PAPERS]
    claims = [re.findall(r"\nclaim.*(?:\n .*)*", path.read_text("utf-8")) for path in PAPERS]
    pool, results = PIECE.findall("".join(texts)), set()
    for index in rng.choices(range(len(PAPERS)), k=400):
        claim = rng.choice(claims[index])
        results.add(
            check(mutated(texts[index], pool, rng) if rng.random() < 0.5 else texts[index] + mutated(claim, pool, rng))
        )
    assert results == {True, False}


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_latex(seed):
    rng = random.Random(seed)
    pool = PIECE.findall(" ".join([*map(filled, SYSTEMS), *(latex for latex, _ in FORMULAS)]))
    assert {check(SIS + mutated(filled(rng.choice(SYSTEMS)), pool, rng)) for _ in range(1000)} == {True, False}
    for _ in range(1000):
        with contextlib.suppress(AuditError):
            parse_expression(f"${mutated(rng.choice(FORMULAS)[0], pool, rng)}$", AUDIT)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_bytes(seed, tmp_path):
    rng = random.Random(seed)
    for _ in range(100):
        data = bytearray(PAPERS[0].read_text("utf-8")[:800].encode(rng.choice(("utf-8", "utf-16", "utf-32"))))
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / "a.audit").write_bytes(data[: rng.randrange(len(data))])
        with contextlib.suppress(AuditError):
            load(tmp_path / "a.audit")


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_sbml(seed, tmp_path):
    from language import test_sbml as sbml

    rng = random.Random(seed)
    text = sbml.document(
        sbml.function("f", "lambda(x, piecewise(x^2, x < 1 && time > 0, ln(x)))"),
        *sbml.DECAY,
        sbml.parameter("x", 1, "false"),
        sbml.parameter("y", None, "false"),
        sbml.rule("assignment", "y", "f(A)/2"),
        sbml.rule("rate", "x", "y - delay(x, k) + rateOf(A)"),
        sbml.initially("x", "floor(k) + 1"),
        sbml.reaction("s", {}, {"A": 2}, "v*r", v=1),
        sbml.event("time >= 0", "k", "2", "false"),
    )
    places = list(re.finditer(r'(?<=")[\w.]*(?=")|(?<=> )[\w.]+(?= <)|<\w+/>|<(?:ci|cn)\b[^/]*/\w+>', text))
    places += re.finditer(r"<(\w+Rule|kineticLaw|math|trigger|bvar|piece)\b.*?</\1>", text, re.DOTALL)
    places += re.finditer(r' \w+="\w*"', text)
    for _ in range(150):
        place, other = rng.choice(places), rng.choice(places)
        new = (
            other[0]
            if other.re is place.re and other[0][:1].isalnum() == place[0][:1].isalnum()
            else rng.choice(("", "0", "INF"))
        )
        (tmp_path / "m.xml").write_text(text[: place.start()] + new + text[place.end() :])
        with contextlib.suppress(AuditError):
            load(tmp_path / "m.xml", frozen=True)


def formula(rng, depth):
    """Random text with its value, worked out here."""
    if depth == 0:
        return rng.choice(
            [("2", 2.0), ("0.25", 0.25), ("beta", 0.7), ("mu", 1.3), ("S", 0.9), ("S_h", 1.1), ("d", 0.6)]
        )
    (a, x), (b, y) = formula(rng, rng.randrange(depth)), formula(rng, depth - 1)
    forms = [(f"({a}) + ({b})", x + y), (f"({a}) - ({b})", x - y), (f"({a})*({b})", x * y), (f"-({b})", -y)]
    forms += [(f"({a})/(1 + ({b})^2)", x / (1 + y * y)), (f"abs({a})*({b})", abs(x) * y), (f"max({a}, {b})", max(x, y))]
    return rng.choice(forms)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_both_printers_keep_the_meaning(seed):
    rng = random.Random(seed)
    given = {"beta": 0.7, "mu": 1.3, "S": 0.9, "S_h": 1.1, "d": 0.6}
    for _ in range(300):
        text, expected = formula(rng, 5)
        tree = parse_expression(text, AUDIT)
        assert parse_expression(to_text(tree), AUDIT) == tree
        for node in (tree, parse_expression(f"${to_latex(tree)}$", AUDIT)):
            assert value(node, AUDIT, given) == pytest.approx(expected, abs=1e-9), text
