"""LaTeX output."""

import shutil
import subprocess
from pathlib import Path

import pytest
from language.test_latex import AUDIT

import lyapunov
from lyapunov.language import load, parse_claim, parse_expression, to_latex
from lyapunov.language.syntax import Symbol

NAMES = ["_", "a__b_", "x_star_star", "T_star", "omicron", "größe", "input", "a1b2", r"\input{x}$%", "fhat"]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("beta1*S*I/N", r"\frac{\beta_{1} S I}{N}"),
        ("-(S + I)^2*2", r"-(S + I)^{2} \cdot 2"),
        ("S_star^2 - S_h_0", r"{S^{*}}^{2} - S_{h}^{0}"),
        ("exp(-mu_max*tau)*I(t - tau)", r"\mathrm{e}^{-\mu_{\mathrm{max}} \tau} I(t - \tau)"),
        ("int(f(s) + 1, s, 0, inf)", r"\int_{0}^{\infty} (f(s) + 1) \,\mathrm{d}s"),
        ("S*(t - tau)", r"S \cdot (t - \tau)"),
        ("[[1, R0], [0, beta_tilde_h]]", r"\begin{pmatrix} 1 & \mathcal{R}_{0} \\ 0 & \tilde{\beta}_{h} \end{pmatrix}"),
    ],
)
def test_formula(text, latex):
    assert to_latex(parse_expression(text, AUDIT)) == latex


def test_assertions():
    found = parse_claim('claim "c": globally_stable(EE, V), p ~ 1.20', AUDIT).assertions
    assert list(map(to_latex, found)) == [r"\operatorname{globally\_stable}(\mathrm{EE}, V)", r"p \approx 1.20"]


def test_a_name_is_never_markup():
    assert to_latex(Symbol("input")) == r"\mathrm{input}"
    assert to_latex(Symbol(r"\x{$")) == r"\mathrm{[u005C]x[u007B][u0024]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_bundled_claims_compile(tmp_path):
    audits = map(load, sorted((Path(lyapunov.__file__).parent / "papers").glob("*.audit")))
    nodes = [assertion for audit in audits for claim in audit.claims for assertion in claim.assertions]
    nodes += [*map(Symbol, NAMES), parse_expression("[[" + ", ".join("1" * 12) + "]]", AUDIT)]
    nodes += [
        parse_expression(text, AUDIT) for text in ("S_star'^2", "(1e-20)^2", "inverse(jacobian)'[1, 2]^2", "(S^2)'")
    ]
    body = "\n\n".join(f"${to_latex(node)}$" for node in nodes)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout[-600:]
