"""What users saved with a release must work in every later one. Add folders here; never regenerate one."""

import json
from pathlib import Path

import pytest

from lyapunov import engine, language
from lyapunov.audit import check_claim, replay_claim
from lyapunov.certificates import file_name

HERE = Path(__file__).parent
CLAIMS = [
    (path, audit, claim)
    for path in sorted(HERE.glob("format-*/*.audit"))
    for audit in [language.load(path)]
    for claim in audit.claims
    if (path.parent / "certificates" / path.stem / file_name(claim.label)).exists()
]
# Every word by which a certificate of format 1 chooses a method.
VOCABULARY = {
    "verdict": "proved refuted vacuous",
    "method": "absurd enumerate reduce attractor persistence both "
    "hurwitz R0 dominance modulus crossings roots functional sign minor",
    "way": "rises dips unstable stable rival conserved",
    "side": "left right explicit",
    "kind": "eigenvalue corners direction hurwitz threshold rise repair",
    "by": "sum z3 keep cases branch square solve scale",
}
KEYS = "abstract attractor ceilings corners critical each face late levels orthant persistent signed terms theorem"


@pytest.mark.parametrize(
    ("path", "audit", "claim"), CLAIMS, ids=[f"{path.stem}: {claim.label}" for path, _, claim in CLAIMS]
)
def test_saved_certificate_replays(path, audit, claim):
    result = replay_claim(audit, claim, path.parent / "certificates")
    assert result.verdict == claim.expected, result.reason
    assert not any("was rejected" in note for note in result.notes)


def test_every_saved_certificate_is_replayed():
    assert len(CLAIMS) == len(list(HERE.glob("format-*/**/*.json")))


def test_the_certificates_of_format_1_use_every_method():
    text = json.dumps([json.loads(path.read_text()) for path in HERE.glob("format-1/**/*.json")])
    wanted = [f'"{key}": "{word}"' for key, words in VOCABULARY.items() for word in words.split()]
    wanted += ['"side": "not left"', *(f'"{key}": ' for key in KEYS.split())]
    assert [own for own in wanted if own not in text] == []


@pytest.mark.parametrize(
    "text",
    [
        r"$x > 0 \quad \text{(positivity of solutions)}$",
        r"$a + b > 2 \text{ for } b > 2$",
        "(x + 1)(0) > 0",
        "int(N'(u), u, t - a, t) = N - N(t - a)",
    ],
)
def test_text_that_the_first_release_read_spoils_no_other_claim(text):
    audit = language.parse(f'parameters a, b\nx\' = a - b*x\nlet N = 2*x\nclaim "plain": a > 0\nclaim "unsure": {text}')
    plain, unsure = (check_claim(audit, claim) for claim in audit.claims)
    assert (plain.verdict, unsure.verdict) == ("proved", "open")
    assert "at line 5, column" in unsure.reason
    assert unsure.reason in engine.replay(audit, audit.claims[1], plain.certificate).reason
