"""Statements that tempt a checker into a false answer. Each gets its true verdict, or is listed as open."""

from pathlib import Path

import pytest

import lyapunov

MAY_BE_OPEN = {
    "histories": ["but the roots come close to it"],
    "kernels": [
        "part of the range",
        "part of the range may carry nothing",
        "a value may be zero",
        "beyond the range nothing is known",
        "nor before it",
    ],
    "leaky-region": ["so V does not give convergence"],
    "left-out-unstable": ["y can die out"],
    "left-out": ["V says nothing of u and v", "V is no Lyapunov function", "x persists"],
    "several-equilibria": ["unique, with V' <= 0, and not stable"],
    "threshold": ["not backward when the quadratic term vanishes"],
    "unbounded": ["y settles, and x would settle at y = 0", "nor does it hold with no hint", "the edge of the basin"],
    "zero-rates": ["with no recovery R dies out"],
}
MODELS = {
    path.stem.removeprefix("traps-"): lyapunov.load(path)
    for path in sorted(Path(__file__).parent.glob("traps-*.audit"))
}


@pytest.mark.parametrize(
    ("name", "label"), [(name, claim.label) for name, model in MODELS.items() for claim in model.audit.claims]
)
def test_trap_gets_no_false_verdict(name, label):
    result = MODELS[name].check(label)
    assert not result.faulty and "internal error" not in result.reason, result.reason
    assert result.as_expected or (result.verdict == "open" and label in MAY_BE_OPEN.get(name, ())), result.reason
