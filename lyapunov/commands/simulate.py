"""Solve a model at an example's values, and plot or tabulate the solution."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from lyapunov.commands import _numeric
from lyapunov.commands._shared import refuse_bad_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lyapunov.numerics import Trajectory

_MOST_RUNS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _numeric.add_model_arguments(parser)
    add = parser.add_argument
    add("--until", type=float, default=100.0, metavar="T", help="the final time (default: 100)")
    add(
        "--initial", type=_numeric.assignment, action="append", default=[], metavar="X=VALUE",
        help="an initial value, a history in t, or a profile in the age",
    )  # fmt: skip
    add("--observe", action="append", metavar="EXPR", help="follow this expression, such as V, beside the states")
    add("--vary", type=_numeric.variation, metavar="NAME=A,B,C", help="compare the runs at these values")
    add("--step", type=float, metavar="H", help="the longest step; with age, the fixed step")


def run(options: argparse.Namespace) -> int:
    from lyapunov.language import load
    from lyapunov.numerics import simulate
    from lyapunov.numerics.setting import known, refuse

    for path in options.output:
        refuse_bad_output(path)
    audit = load(options.file)
    states = [known(audit, name, "state", audit.states) for name in options.state or audit.states]
    name, grid = options.vary or ("", [0.0])
    if len(grid) > _MOST_RUNS:
        raise refuse(audit, f"at most {_MOST_RUNS} runs can be compared; `lyapunov sweep` takes more values")
    runs = {
        value: simulate(
            audit,
            options.example,
            options.until,
            values={**dict(options.set), **({name: value} if name else {})},
            initial=dict(options.initial),
            observe=options.observe,
            step=options.step,
        )
        for value in grid
    }
    first = runs[grid[0]]
    header = [*([name] if name else []), "t", *first.states, *first.observed]
    rows = (
        [value, *row] if name else row
        for value, solution in runs.items()
        for row in zip(solution.times, *solution.states.values(), *solution.observed.values(), strict=True)
    )
    _numeric.deliver(options.output, _numeric.render_csv(header, rows), lambda: _draw(runs, name, states))
    return 0


def _draw(runs: dict[float, Trajectory], name: str, states: list[str]) -> Figure:
    """One panel for all the states or, where runs are compared, one for each of the first few."""
    from lyapunov.report.plots import new_figure, plot_functional, plot_trajectory

    panels = [[state] for state in states[:11]] if name else [states]
    figure, axes = new_figure(len(panels) + any(solution.observed for solution in runs.values()))
    for value, solution in runs.items():
        label = f"{name} = {value:g}" if name else None
        for ax, shown in zip(axes, panels, strict=False):
            plot_trajectory(solution, ax, states=shown, label=label)
        if solution.observed:
            plot_functional(solution, axes[-1], label=label)
    for ax in axes[:-1] if name else ():
        ax.legend([], [], frameon=False)  # the last panel names the runs
    return figure
