"""Sweeps, plots and the two commands."""

import csv
import io
import math

import numpy as np
import pytest

from lyapunov.cli import main
from lyapunov.commands._numeric import render_csv
from lyapunov.errors import AuditError
from lyapunov.language import parse, parse_claim
from lyapunov.numerics import Trajectory, branches, spectrum, stability_chart
from lyapunov.report import plots
from lyapunov.results import ClaimResult

# The positive equilibria solve beta (1 + 9 I)(1 - I) = 1, with a fold at beta = 0.36.
FOLD = """
parameters beta, c
I' = beta*I*(1 + c*I)*(1 - I) - I
infected I
infections I: beta*I*(1 + c*I)*(1 - I)
example e: beta = 1/2, c = 9, I(t) = 1/2
"""
HUTCHINSON = parse("parameters r, tau\nN' = r*N*(1 - N(t - tau))")


def test_a_backward_bifurcation():
    diagram = branches(parse(FOLD), "beta", [0.3, 0.5, 2])
    assert pytest.approx(diagram.grid) == diagram.R0
    found = {(p.value, round(p.states["I"], 6)): p.abscissa < 0 for p in diagram.points}
    low, high, far = (round(x, 6) for x in ((4 - 7**0.5) / 9, (4 + 7**0.5) / 9, (4 + 20.5**0.5) / 9))
    expected = {(0.3, 0): True, (0.5, 0): True, (0.5, low): False, (0.5, high): True, (2, 0): False, (2, far): True}
    assert found == expected


def test_the_diagram_draws_each_branch_in_the_style_of_its_stability():
    ax = plots.plot_branches(branches(parse(FOLD), "beta", np.linspace(0.22, 1.42, 13)), ax=plots.new_figure()[1][0])
    for line in ax.get_lines():
        for beta, level in line.get_xydata():
            if line.get_label() == "stable":
                assert level > 0.4 or beta < 1.03
                assert level > 0.4 or level == 0
            elif line.get_label() == "unstable":
                assert level < 0.6
    assert {text.get_text() for text in ax.get_legend().get_texts()} == {"stable", "unstable", "R0 = 1"}


def test_the_chart_of_hutchinson_has_its_known_boundary_and_marks_failures():
    chart = stability_chart(HUTCHINSON, "EE", ("r", [-1, 0.5, 1, 2]), ("tau", [0.5, 1.5, 3.2]))
    assert set(chart.failures) == {(0, 0), (1, 0), (2, 0)}
    assert ((chart.abscissa[:, 1:] > 0) == (np.outer(chart.y, chart.x[1:]) > math.pi / 2)).all()
    legend = plots.plot_chart(chart, plots.new_figure()[1][0]).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["stable", "unstable", "failed"]


def test_the_rightmost_root_agrees_with_lambert_w():
    from scipy.special import lambertw

    for r, tau in np.exp(np.random.default_rng(1).normal(size=(12, 2))):
        first = spectrum(HUTCHINSON, "EE", values={"r": r, "tau": tau})[0]
        assert first == pytest.approx(lambertw(-r * tau) / tau, abs=1e-8)


def test_a_sweep_that_must_fail_everywhere_is_refused():
    with pytest.raises(AuditError, match="no value for tau"):
        branches(HUTCHINSON, "r", [1])
    with pytest.raises(AuditError, match="must differ"):
        stability_chart(HUTCHINSON, "EE", ("r", [1]), ("r", [1]))


def test_the_spectrum_sets_unstable_roots_apart():
    ax = plots.plot_spectrum([-1, "2+1j", 2 - 1j], plots.new_figure()[1][0])
    drawn = {line.get_marker(): line.get_xydata().tolist() for line in ax.get_lines()}
    assert (drawn["o"], drawn["D"]) == ([[-1, 0]], [[2, 1], [2, -1]])


def test_labels_stay_text(tmp_path):
    times = np.arange(3.0)
    figure, (ax,) = plots.new_figure()
    plots.plot_functional(Trajectory(times, {}, {r"$\nosuch{$": times, "_b": times}), ax)
    plots.save_figure(figure, tmp_path / "a.svg")
    assert len(ax.get_legend().get_texts()) == 2
    assert render_csv(["=1+1", "a,b"], [[-1.0, math.nan]]) == '\'=1+1,"a,b"\n-1,\n'


def test_the_figures_of_a_claim():
    audit = parse("parameters r\nx' = r*(1 - x)\nlet V = (x - 1)^2")

    def figures(text):
        result = ClaimResult("c", 1, "proved", witness={"r": "3"})
        return plots.claim_figures(audit, parse_claim(f'claim "c": {text}', audit), result)

    (caption, roots), (_, solution) = figures("globally_stable(EE, V)")
    assert "r = 3" in caption
    assert roots.axes[0].get_lines()[-1].get_xydata().tolist() == [[-3, 0]]
    t, V = solution.axes[1].get_lines()[0].get_data()
    assert pytest.approx(V[0] * np.exp(-6 * t), abs=1e-4) == V
    assert len(figures("stable(EE)")) == 1
    assert figures("x_star = 1") == []


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "fold.audit"
    path.write_text(FOLD)
    return str(path)


def test_simulate_writes_each_format(file, tmp_path):
    png, svg, table = (tmp_path / f"out.{kind}" for kind in ("png", "svg", "csv"))
    outputs = [word for path in (png, svg, table) for word in ("-o", str(path))]
    assert main(["simulate", file, "--vary", "beta=0.3,0.5", "--observe", "2*I", *outputs]) == 0
    assert png.read_bytes().startswith(b"\x89PNG")
    assert "<svg" in svg.read_text()
    last = {row["beta"]: float(row["2*I"]) for row in csv.DictReader(io.StringIO(table.read_text()))}
    assert last == pytest.approx({"0.3": 0, "0.5": 2 * (4 + 7**0.5) / 9}, abs=1e-6)


def test_sweep_marks_a_failed_point_and_keeps_the_rest(file, capsys):
    assert main(["sweep", file, "--vary", "beta=0:2:2", "--jobs", "2"]) == 1
    output = capsys.readouterr()
    statuses = [row["status"] for row in csv.DictReader(io.StringIO(output.out))]
    assert statuses == ["failed: beta is declared positive, but its value is 0", "unstable", "stable"]
    assert "1 of 2 points failed" in output.err


def test_sweep_on_a_cluster_gives_the_same_table(file, capsys):
    distributed = pytest.importorskip("distributed")
    command = ["sweep", file, "--vary", "beta=0.3,2", "--vary", "c=1,9"]
    assert main(command) == 0
    local = capsys.readouterr().out
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        assert main([*command, "--cluster", cluster.scheduler_address]) == 0
    assert capsys.readouterr().out == local
    assert [row["status"] for row in csv.DictReader(io.StringIO(local))] == ["absent", "stable", "absent", "stable"]


@pytest.mark.parametrize(
    "words", [["--vary", "beta=1:2:1"], ["--vary", "beta=nan"], ["--vary", "beta=1", "-o", "a.pdf"]]
)
def test_bad_options_are_refused(file, words):
    with pytest.raises(SystemExit) as stop:
        main(["sweep", file, *words])
    assert stop.value.code == 2


def test_an_unknown_parameter_is_an_input_error(file, capsys):
    assert main(["sweep", file, "--vary", "bta=1:2"]) == 2
    assert "did you mean `beta`" in capsys.readouterr().err
