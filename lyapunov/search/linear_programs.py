"""Sparse linear programs, through HiGHS."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import highspy
import numpy as np

INFINITY = highspy.kHighsInf


def minimise(
    columns: Sequence[Mapping[Any, float]],
    costs: Iterable[float],
    ranges: Mapping[Any, tuple[float, float]],
    fixed: int | None = None,
) -> list[float] | None:
    """A vertex x >= 0 of least cost with each row in its range, by default 0. The `fixed` entry of x is 1."""
    rows: dict[Any, int] = {row: k for k, row in enumerate(ranges)}
    starts, indices, values = [0], [], []
    for column in columns:
        for row, value in column.items():
            indices.append(rows.setdefault(row, len(rows)))
            values.append(value)
        starts.append(len(indices))
    if not np.isfinite(values).all():
        return None
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(columns), len(rows)
    program.col_cost_ = np.fromiter(costs, dtype=float)
    program.col_lower_ = np.array([float(k == fixed) for k in range(len(columns))])
    program.col_upper_ = np.array([1.0 if k == fixed else INFINITY for k in range(len(columns))])
    program.row_lower_, program.row_upper_ = (
        np.array([ranges.get(row, (0.0, 0.0))[side] for row in rows]) for side in (0, 1)
    )
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = starts, indices, values
    solver = highspy.Highs()
    for option, setting in (("output_flag", False), ("threads", 1), ("solver", "simplex"), ("time_limit", 3.0)):
        solver.setOptionValue(option, setting)
    solver.passModel(program)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return list(solver.getSolution().col_value)
