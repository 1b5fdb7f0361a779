"""Plots of spectra, solutions, bifurcation diagrams and stability charts.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes. Names from an audit are shown as plain
text, never as mathtext.
"""

from __future__ import annotations

import io
import itertools
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lyapunov.files import write_atomically
from lyapunov.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lyapunov.language.syntax import Audit, Claim
    from lyapunov.numerics import Branches, BranchPoint, Chart, Trajectory
    from lyapunov.numerics.breaches import Breach
    from lyapunov.numerics.scenes import Crossing, Escape
    from lyapunov.records import ClaimRecord

__all__ = [
    "claim_figures",
    "plot_branches",
    "plot_chart",
    "plot_functional",
    "plot_spectrum",
    "plot_trajectory",
    "save_figure",
]

_STABLE, _UNSTABLE, _NEUTRAL = "#0072b2", "#d55e00", "#666666"
_MOST_LABELS = 12


def _text(label: str) -> str:
    shown = printable(label)
    return (shown if len(shown) <= 60 else shown[:57] + "...").replace("$", r"\$")


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5, 3.4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display and that pyplot does not keep, with panels side by side, three to a row."""
    from matplotlib.figure import Figure

    columns, rows = min(panels, 3), math.ceil(panels / 3)
    figure = Figure(figsize=(1 + 3.6 * columns, 3.1 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]


def _legend(ax: Axes) -> None:
    # Labels are passed by hand, since matplotlib would drop one that starts with an underscore.
    lines = {str(line.get_label()): line for line in ax.get_lines()}
    lines = {label: line for label, line in lines.items() if not label.startswith("_child")}
    if 0 < len(lines) <= _MOST_LABELS:
        ax.legend(list(lines.values()), list(lines), frameon=False, fontsize="small")


def _line(ax: Axes, x: Any, y: Any, label: str, **style: Any) -> None:
    ax.plot(x, y, label=_text(label), **style)


def plot_spectrum(roots: Iterable[Any], ax: Axes | None = None) -> Axes:
    """Roots, or anything that `complex()` accepts, in the complex plane; those right of the axis stand out."""
    ax, points = _axes(ax), [complex(root) for root in roots]
    ax.axvline(0, color=_NEUTRAL, linewidth=0.8)
    ax.axhline(0, color="#dddddd", linewidth=0.8, zorder=0)
    size = 5 if len(points) < 60 else 2.5
    for unstable, colour, marker in ((False, _STABLE, "o"), (True, _UNSTABLE, "D")):
        chosen = [z for z in points if (z.real > 1e-12 * abs(z)) == unstable]
        if chosen:
            ax.plot([z.real for z in chosen], [z.imag for z in chosen], marker, color=colour, markersize=size)
    left, right = ax.get_xlim()
    right = max(right, 0.15 * (right - left))
    ax.axvspan(0, right, color=_UNSTABLE, alpha=0.06, linewidth=0)
    ax.set(xlim=(left, right), xlabel="Re z", ylabel="Im z")
    return ax


def plot_trajectory(
    trajectory: Trajectory, ax: Axes | None = None, *, states: Sequence[str] | None = None, label: str | None = None
) -> Axes:
    """The states against time. To compare runs, draw one state of each on the same axes, with a `label`."""
    ax, names = _axes(ax), list(states or trajectory.states)
    for name in names:
        shown = name if label is None else label if len(names) == 1 else f"{name}, {label}"
        _line(ax, trajectory.times, trajectory.states[name], shown)
    ax.set(xlabel="t", ylabel=_text(names[0]) if len(names) == 1 else "states")
    if len(names) > 1 or label is not None:
        _legend(ax)
    return ax


def plot_functional(trajectory: Trajectory, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """What was observed along a solution, such as V(t); on a logarithmic scale if it is positive and falls far."""
    ax, observed = _axes(ax), trajectory.observed
    for name, values in observed.items():
        _line(
            ax, trajectory.times, values, name if label is None else label if len(observed) == 1 else f"{name}, {label}"
        )
    ax.set(xlabel="t", ylabel=_text(next(iter(observed))) if len(observed) == 1 else "observed")
    if len(observed) == 1:
        (values,) = observed.values()
        if values[0] > 0 and values.min() > -1e-9 * values[0] and values[-1] < 1e-3 * values[0]:
            # Below this floor the curve would show only the error of the solver.
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(max(0.5 * values.min(), 1e-8 * values[0]), 2 * ax.dataLim.ymax)
    if len(observed) > 1 or label is not None:
        _legend(ax)
    return ax


def _links(branches: Branches) -> list[tuple[BranchPoint, BranchPoint]]:
    """Which equilibria continue which, from one value of the grid to the next; and the pairs that meet at a fold."""
    columns: dict[float, list[BranchPoint]] = {value: [] for value in sorted(branches.grid)}
    for point in branches.points:
        columns[point.value].append(point)

    def distance(pair: tuple[BranchPoint, BranchPoint]) -> float:
        return math.dist(pair[0].states.values(), pair[1].states.values())

    links = []
    for (x, before), (y, after) in itertools.pairwise(columns.items()):
        if x in branches.failures or y in branches.failures:
            continue
        used: set[int] = set()
        for pair in sorted(itertools.product(before, after), key=distance):
            if pair[0].equilibrium == pair[1].equilibrium and not used & set(map(id, pair)):
                links.append(pair)
                used.update(map(id, pair))
        for column, other in ((before, after), (after, before)):
            loose = [point for point in column if id(point) not in used]
            if len(loose) == 2 and loose[0].equilibrium == loose[1].equilibrium:
                links.append((loose[0], loose[1]))
            elif len(loose) == 1 and other:
                # A branch that ends alone has met another, whose stability changes there.
                pair = min(((loose[0], point) for point in other), key=distance)
                twins = [point for point in column if point.equilibrium == pair[1].equilibrium]
                if pair[1].equilibrium != pair[0].equilibrium and any(
                    t.abscissa * pair[1].abscissa <= 0 for t in twins
                ):
                    links.append((pair[0], replace(pair[1], abscissa=pair[0].abscissa)))
    return links


def plot_branches(branches: Branches, state: str | None = None, ax: Axes | None = None) -> Axes:
    """A bifurcation diagram: stable branches solid, unstable ones dashed, failed values crossed on the axis.

    `state` is by default the first infected state.
    """
    ax = _axes(ax)
    name = state or next(iter(branches.infected or (branches.points[0].states if branches.points else ())), "")
    pieces: dict[bool, list[list[tuple[float, float]]]] = {True: [], False: []}

    def extend(stable: bool, start: tuple[float, float], end: tuple[float, float]) -> None:
        for piece in reversed(pieces[stable]):
            if piece[-1] == start:
                return piece.append(end)
        return pieces[stable].append([start, end])

    links = _links(branches)
    for first, second in links:
        start, end = (first.value, first.states[name]), (second.value, second.states[name])
        if (first.abscissa < 0) != (second.abscissa < 0):
            part = 0.5 if first.value == second.value else first.abscissa / (first.abscissa - second.abscissa)
            middle = (start[0] + part * (end[0] - start[0]), start[1] + part * (end[1] - start[1]))
            extend(first.abscissa < 0, start, middle)
            start = middle
        extend(second.abscissa < 0, start, end)
    linked = {id(point) for pair in links for point in pair}
    for stable, label, colour, dashes in ((True, "stable", _STABLE, "-"), (False, "unstable", _UNSTABLE, "--")):
        for piece in pieces[stable]:
            xs, ys = zip(*piece, strict=True)
            _line(ax, xs, ys, label, color=colour, linestyle=dashes, linewidth=1.8)
        for point in branches.points:
            if id(point) not in linked and (point.abscissa < 0) == stable:
                ax.plot(point.value, point.states[name], ".", color=colour)
    for (x, before), (y, after) in itertools.pairwise(zip(branches.grid, branches.R0, strict=True)):
        if (before - 1) * (after - 1) <= 0 and before != after:
            place = x + (y - x) * (1 - before) / (after - before)
            _line(ax, [place] * 2, [0, 1], "R0 = 1", color=_NEUTRAL, linestyle=":", transform=ax.get_xaxis_transform())
    if failed := list(branches.failures):
        style = {"color": "black", "marker": "x", "linestyle": "", "clip_on": False}
        _line(ax, failed, [0] * len(failed), "failed", transform=ax.get_xaxis_transform(), **style)
    ax.set(xlabel=_text(branches.parameter), ylabel=_text(f"{name} at equilibrium"))
    _legend(ax)
    return ax


def plot_chart(chart: Chart, ax: Axes | None = None) -> Axes:
    """Where an equilibrium is stable, unstable or absent, with the curve on which its abscissa is zero."""
    import numpy as np
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    ax, table = _axes(ax), chart.abscissa
    kinds = np.where(np.isnan(table), 2, table >= 0)
    colours = {"stable": "#b9d9ec", "unstable": "#f4c9a8", "absent": "#f2f2f2", "failed": "#444444"}
    for place in chart.failures:
        kinds[place] = 3
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(chart.x, chart.y, kinds, cmap=palette, vmin=-0.5, vmax=3.5, shading="nearest", rasterized=True)
    if min(table.shape) > 1 and (kinds == 0).any() and (kinds == 1).any():
        ax.contour(chart.x, chart.y, np.ma.masked_invalid(table), [0], colors="black", linewidths=1.2)
    shown = [Patch(color=c, label=label) for kind, (label, c) in enumerate(colours.items()) if (kinds == kind).any()]
    ax.legend(handles=shown, title=_text(chart.equilibrium), fontsize="small", loc="upper right", framealpha=0.9)
    ax.set(xlabel=_text(chart.x_name), ylabel=_text(chart.y_name))
    return ax


def _plot_escape(escape: Escape, equilibrium: str, ax: Axes) -> None:
    ax = _axes(ax)
    for solution, verb, colour in ((escape.away, "stays away from", _UNSTABLE), (escape.towards, "tends to", _STABLE)):
        if solution is not None:
            _line(ax, solution.times, solution.states[escape.state], f"{verb} {equilibrium}", color=colour)
    _line(ax, escape.away.times[[0, -1]], [escape.level] * 2, equilibrium, color=_NEUTRAL, linestyle=":")
    ax.set(xlabel="t", ylabel=_text(escape.state))
    _legend(ax)


def _plot_breach(breach: Breach, ax: Axes) -> None:
    _axes(ax).plot(breach.times, breach.values, color=_UNSTABLE)
    if breach.bound is not None:
        label = f"claimed: {breach.bound:.6g}"
        _line(ax, breach.times[[0, -1]], [breach.bound] * 2, label, color=_NEUTRAL, linestyle=":")
    ax.set(xlabel="t", ylabel=_text(breach.subject))
    _legend(ax)


def _plot_crossing(crossing: Crossing, left: Axes, right: Axes) -> None:
    """The real part of the root against the parameter, and the path of the pair in the plane."""
    name, path = crossing.parameter, crossing.path
    _axes(left).axhline(0, color=_NEUTRAL, linewidth=0.8)
    left.plot(crossing.grid, [z.real for z in path], color=_STABLE)
    _line(left, [crossing.value], [0], f"{name} = {crossing.value:.6g}", color=_UNSTABLE, marker="o", linestyle="")
    if crossing.claimed is not None:
        style = {"color": _NEUTRAL, "linestyle": ":", "transform": left.get_xaxis_transform()}
        _line(left, [crossing.claimed] * 2, [0, 1], f"claimed: {crossing.claimed:.6g}", **style)
    left.set(xlabel=_text(name), ylabel="Re z")
    _legend(left)
    plot_spectrum([*path, *(z.conjugate() for z in path)], right)
    for sign in (1, -1) if len(path) > 2 else ():
        start, end = ((z.real, sign * z.imag) for z in (path[0], path[2]))
        right.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": _NEUTRAL, "mutation_scale": 18})


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically, in the format of the suffix. The same figure gives the same bytes."""
    import matplotlib

    kind, stream = Path(path).suffix[1:].lower(), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "lyapunov"}):
        figure.savefig(stream, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else None)
    write_atomically(path, stream.getvalue())


def claim_figures(audit: Audit, claim: Claim, result: ClaimRecord) -> list[tuple[str, Figure]]:
    """Captioned figures for a claim, at its witness or counterexample; empty if there are none.

    They show the branches of a bifurcation; or the roots that cross the axis; or the rightmost roots and, for a global
    claim, one solution with V(t) beside it; or a solution that refutes a global claim, a bound or a limit.
    """
    from lyapunov.numerics import Branches
    from lyapunov.numerics.breaches import Breach
    from lyapunov.numerics.illustration import illustrate
    from lyapunov.numerics.scenes import Crossing, Escape

    data = illustrate(audit, claim, result)
    if data is None:
        return []
    figures: list[tuple[str, Figure]] = []
    name, scene = data.equilibrium, data.scene

    def panels(caption: str, count: int = 1) -> list[Axes]:
        figure, axes = new_figure(count)
        figures.append((f"{caption}, at {'the same values' if figures else data.place}.", figure))
        return axes

    if isinstance(scene, Branches):
        plot_branches(scene, ax=panels(f"The equilibria as {scene.parameter} takes R0 through 1")[0])
    elif isinstance(scene, Crossing):
        _plot_crossing(scene, *panels(f"The roots at {name} that cross the axis as {scene.parameter} grows", 2))
    elif isinstance(scene, Escape):
        beside = ", beside one that does" * (scene.towards is not None)
        _plot_escape(scene, name, panels(f"A solution that does not tend to {name}{beside}")[0])
    elif isinstance(scene, Breach):
        _plot_breach(scene, panels(f"{scene.subject} along a solution that breaks the claim")[0])
    if data.roots:
        plot_spectrum(data.roots[:24], panels(f"The rightmost characteristic roots found at {name}")[0])
    if data.trajectory is not None:
        watched = bool(data.trajectory.observed)
        along = f", and V{' rising' * (result.verdict == 'refuted')} along it" * watched
        axes = panels(f"One solution{along}", 1 + watched)
        plot_trajectory(data.trajectory, axes[0])
        for ax in axes[1:]:
            plot_functional(data.trajectory, ax)
    return figures
