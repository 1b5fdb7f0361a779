"""What users saved with a release must work in every later one. Add folders here; never regenerate one."""

import json
from pathlib import Path

import pytest

from lyapunov import language
from lyapunov.audit import replay_claim

FILES = sorted(Path(__file__).parent.glob("format-*/*.audit"))
CLAIMS = [(path, audit, claim) for path in FILES for audit in [language.load(path)] for claim in audit.claims]


@pytest.mark.parametrize(
    ("path", "audit", "claim"), CLAIMS, ids=[f"{path.stem}: {claim.label}" for path, _, claim in CLAIMS]
)
def test_saved_certificate_replays(path, audit, claim):
    result = replay_claim(audit, claim, path.parent / "certificates")
    assert result.verdict == claim.expected, result.reason


def test_the_saved_certificates_cover_every_verdict():
    text = json.dumps([json.loads(path.read_text()) for path in Path(__file__).parent.glob("format-1/**/*.json")])
    assert all(f'"verdict": "{verdict}"' in text for verdict in ("proved", "refuted", "vacuous"))
