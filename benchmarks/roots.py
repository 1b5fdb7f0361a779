"""Time certified roots of z + a + b exp(-z) beside tdcpy and qpmr, in one process and one run.

tdcpy and qpmr are GPL and are not dependencies. Install them in an environment of their own:

    python -m venv rivals && rivals/bin/pip install . tdcpy qpmr
    OMP_NUM_THREADS=1 rivals/bin/python benchmarks/roots.py

Every timed call solves a function not seen before, with sympy's cache cleared.
The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import importlib.util
import logging
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import sympy as sp
from sympy.core.cache import clear_cache

import characteristic

LINE = -5
REPEATS = 9
Solver = Callable[[float, float], int]


def certified(a: float, b: float) -> int:
    z = sp.Symbol("z")
    return len(characteristic.roots(z + a + b * sp.exp(-z), z, right_of=LINE))


def with_tdcpy(a: float, b: float) -> int:
    import tdcpy

    system = tdcpy.RDDE(A=np.array([[[-a, -b]]]), hA=np.array([0.0, 1.0]))
    return int(np.sum(tdcpy.roots(system, r=float(LINE))[0].real > LINE))


def with_qpmr(a: float, b: float) -> int:
    import qpmr

    height = a + b * math.exp(-LINE)
    found = qpmr.qpmr(np.array([[a, 1.0], [b, 0.0]]), np.array([0.0, 1.0]), region=(LINE, 5.0, -height, height))[0]
    return int(np.sum(found.real > LINE))


def measure(solvers: dict[str, tuple[Solver, float]]) -> dict[str, tuple[int, float]]:
    """The last count and the median seconds of each solver. They take turns, so that they share any noise."""
    counts: dict[str, int] = {}
    times: dict[str, list[float]] = {name: [] for name in solvers}
    for repeat in range(REPEATS + 1):
        for name, (solve, b) in solvers.items():
            clear_cache()
            start = time.perf_counter()
            counts[name] = solve(round(1 + repeat / 100, 2), round(b * (1 + repeat / 200), 3))
            times[name].append(time.perf_counter() - start)
    return {name: (counts[name], statistics.median(times[name][1:])) for name in solvers}  # the first call imports


def main() -> int:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    solvers: dict[str, tuple[Solver, float]] = {"characteristic": (certified, 2)}
    for name, solve in (("tdcpy", with_tdcpy), ("qpmr", with_qpmr)):
        if importlib.util.find_spec(name):
            solvers[name] = solve, 2
        else:
            print(f"{name} is not installed, and is left out")
    solvers |= {"characteristic, b = 20": (certified, 20), "characteristic, b = 200": (certified, 200)}
    results = measure(solvers)
    base = results["characteristic"][1]
    print("| Solver | Roots | Median time | Ratio |\n| --- | ---: | ---: | ---: |")
    for name, (count, seconds) in results.items():
        print(f"| {name} | {count} | {seconds * 1e3:.1f} ms | {seconds / base:.1f} |")
    targets = {"ten times the roots in at most 15 times as long": results["characteristic, b = 20"][1] <= 15 * base}
    if "tdcpy" in results:
        targets["at least twice as fast as tdcpy"] = results["tdcpy"][1] >= 2 * base
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
