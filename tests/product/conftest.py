import os
import shutil
from types import SimpleNamespace

import pytest

SIR = """title SIR with births
source A textbook
parameters Lambda, beta, mu, gamma
S' = Lambda - beta*S*I - mu*S
I' = beta*S*I - (mu + gamma)*I
infected I
let g(w) = w - 1 - ln(w)
let V = S_star*g(S/S_star) + I_star*g(I/I_star)
example flu: Lambda = 1, beta = 0.1, mu = 0.1, gamma = 0.4
claim "R0": R0 = beta*Lambda/(mu*(mu + gamma))
claim "a slip" expect refuted: S_star = (mu + gamma)/beta = mu/beta
claim "theorem" given R0 > 1: globally_stable(EE, V)
"""


@pytest.fixture
def sir(tmp_path, monkeypatch):
    """A small audit, as `sir.audit` in the working folder."""
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "sir.audit"
    path.write_text(SIR)
    return path


@pytest.fixture
def command(capfd):
    from lyapunov.cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def program():
    """Finds a program. Without it the test is skipped, except under CI, where it fails."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
        return found

    return find
