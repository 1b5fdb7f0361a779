"""Draw a bifurcation diagram over one parameter, or a stability chart over two."""

from __future__ import annotations

import argparse
import math
import sys
from typing import TYPE_CHECKING

from lyapunov.commands import _numeric
from lyapunov.commands._shared import positive_integer, refuse_bad_output
from lyapunov.report.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lyapunov.numerics import Branches, Chart


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _numeric.add_model_arguments(parser)
    add = parser.add_argument
    add(
        "--vary", type=_numeric.variation, action="append", required=True, metavar="NAME=FROM:TO[:COUNT]",
        help="once for a bifurcation diagram, twice for a stability chart",
    )  # fmt: skip
    add("--at", default="EE", metavar="P", help="the equilibrium of a stability chart (default: EE)")
    add("-j", "--jobs", type=positive_integer, metavar="N", help="worker processes (default: one for each core)")
    add("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address")


def run(options: argparse.Namespace) -> int:
    """The status is 1 if any point failed; the others are written all the same."""
    from lyapunov.executors import open_executor
    from lyapunov.language import load
    from lyapunov.numerics import branches, stability_chart
    from lyapunov.numerics.setting import known, refuse

    for path in options.output:
        refuse_bad_output(path)
    audit, values = load(options.file), dict(options.set)
    if len(options.vary) > 2:
        raise refuse(audit, "--vary may be given once or twice")
    states = [known(audit, name, "state", audit.states) for name in options.state or ()]
    with open_executor(options.jobs, options.cluster) as executor:
        if len(options.vary) == 1:
            name, grid = options.vary[0]
            diagram = branches(audit, name, grid, options.example, values=values, executor=executor)
            table, reasons = _tabulate_branches(diagram, audit.states), list(diagram.failures.values())
            _numeric.deliver(options.output, table, lambda: _draw_branches(diagram, states))
        else:
            x, y = options.vary
            chart = stability_chart(audit, options.at, x, y, options.example, values=values, executor=executor)
            reasons = list(chart.failures.values())
            _numeric.deliver(options.output, _tabulate_chart(chart), lambda: _draw_chart(chart))
    if reasons:
        total = math.prod(len(grid) for _, grid in options.vary)
        print(printable(f"{len(reasons)} of {total} points failed, the first because: {reasons[0]}"), file=sys.stderr)
    return 1 if reasons else 0


def _status(abscissa: float) -> str:
    if math.isnan(abscissa):
        return "absent"
    return "critical" if abs(abscissa) < 1e-10 else "stable" if abscissa < 0 else "unstable"


def _tabulate_branches(diagram: Branches, states: tuple[str, ...]) -> str:
    rows: dict[float, list[list[str | float]]] = {value: [] for value in diagram.grid}
    R0 = dict(zip(diagram.grid, diagram.R0, strict=True))
    for p in diagram.points:
        rows[p.value].append([p.value, R0[p.value], p.equilibrium, *p.states.values(), p.abscissa, _status(p.abscissa)])
    for value, found in rows.items():
        if not found:
            status = f"failed: {diagram.failures[value]}" if value in diagram.failures else "absent"
            found.append([value, R0[value], "", *[math.nan] * (len(states) + 1), status])
    header = [diagram.parameter, "R0", "equilibrium", *states, "abscissa", "status"]
    return _numeric.render_csv(header, (row for found in rows.values() for row in found))


def _tabulate_chart(chart: Chart) -> str:
    rows = (
        (x, y, value, f"failed: {chart.failures[j, i]}" if (j, i) in chart.failures else _status(value))
        for j, y in enumerate(chart.y)
        for i, (x, value) in enumerate(zip(chart.x, chart.abscissa[j], strict=True))
    )
    return _numeric.render_csv([chart.x_name, chart.y_name, "abscissa", "status"], rows)


def _draw_branches(diagram: Branches, states: list[str]) -> Figure:
    from lyapunov.report.plots import new_figure, plot_branches

    figure, axes = new_figure(len(states) or 1)
    for ax, state in zip(axes, states or [""], strict=True):
        plot_branches(diagram, state, ax)
    return figure


def _draw_chart(chart: Chart) -> Figure:
    from lyapunov.report.plots import new_figure, plot_chart

    figure, (ax,) = new_figure()
    plot_chart(chart, ax)
    return figure
