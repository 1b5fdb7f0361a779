"""The options and the output that `simulate` and `sweep` have in common."""

from __future__ import annotations

import argparse
import csv
import io
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lyapunov.files import write_atomically
from lyapunov.report.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_VALUES = 100_000


def assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def variation(text: str) -> tuple[str, list[float]]:
    """`NAME=A,B,C`, or `NAME=FROM:TO[:COUNT]` with 41 values by default."""
    name, values = assignment(text)
    try:
        if ":" in values:
            low, high, count = (values.split(":") + ["41"])[:3]
            if values.count(":") > 2 or not 2 <= int(count) <= _MOST_VALUES or float(low) == float(high):
                raise ValueError
            grid = [float(low) + (float(high) - float(low)) * k / (int(count) - 1) for k in range(int(count))]
        else:
            grid = [float(value) for value in values.split(",")]
        if all(map(math.isfinite, grid)):
            return name, [float(f"{value:.14g}") for value in grid]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"{text!r} is neither NAME=A,B,C nor NAME=FROM:TO:COUNT with 2 to {_MOST_VALUES:,} values"
    )


def output_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".csv"):
        raise argparse.ArgumentTypeError(f"{text!r} does not end in .png, .svg or .csv")
    return Path(text)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="an audit file, or an SBML file")
    add("--example", metavar="NAME", help="take the values from this example (default: the only one)")
    add(
        "--set",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter, or a kernel in s",
    )
    add("--state", action="append", metavar="X", help="plot this state; may be repeated")
    add(
        "-o", "--output", type=output_path, action="append", default=[], metavar="OUT",
        help="a .png, .svg or .csv file; may be repeated (default: CSV on standard output)",
    )  # fmt: skip


def render_csv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """NaN is an empty cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: str | float) -> str:
        if not isinstance(value, str):
            return "" if math.isnan(value) else f"{value:.10g}"
        text = printable(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell, row) for row in (header, *rows))
    return stream.getvalue()


def deliver(paths: Sequence[Path], table: str, draw: Callable[[], Figure]) -> None:
    if not paths:
        sys.stdout.write(table)
    for path in paths:
        if path.suffix.lower() == ".csv":
            write_atomically(path, table)
        else:
            from lyapunov.report.plots import save_figure

            save_figure(draw(), path)
        print(printable(f"Wrote {path}"), file=sys.stderr)
