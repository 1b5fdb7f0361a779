"""Symbolic R0 of the staged-progression model, from text to a sympy expression, beside pyR0compute.

pyR0compute is no dependency of lyapunov. Install both in an environment of their own:

    python -m venv bench && bench/bin/pip install . pyr0compute && bench/bin/python benchmarks/next_generation.py

All runs share one process, after the imports. Each has parameter names of its own and starts with sympy's cache
cleared, so that none gains from an earlier one. Every answer is compared with the known formula at a rational point.
The exit status is 1 if an answer is wrong, or a target is missed.
"""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Callable
from itertools import count
from typing import Any

import sympy
from models import staged_progression
from sympy.core.cache import clear_cache

import lyapunov

LEAST_SPEEDUP = 20
REPEATS = 3
_runs = count()


def with_lyapunov(text: str) -> Any:
    return lyapunov.parse(text).R0()


def with_pyr0compute(text: str) -> Any:
    from pyr0compute import R0Model

    lines = text.splitlines()
    return R0Model("\n".join(line for line in lines if "' = " in line), infected=re.findall(r"I\d+", lines[-1])).R0


def is_right(formula: Any, stages: int, suffix: str) -> bool:
    """R0 is Lambda/mu times the sum over the stages of beta_k, the chance to reach stage k, and the stay there."""
    Lambda, mu = sympy.Rational(7, 3), sympy.Rational(2, 11)
    values, reached, expected = {"Lambda": Lambda, "mu": mu}, sympy.Integer(1), sympy.Integer(0)
    for k in range(1, stages + 1):
        beta, delta = sympy.Rational(k + 2, 13), sympy.Rational(k * k + 1, 5)
        values |= {f"beta{k}": beta, f"delta{k}": delta}
        expected += Lambda / mu * beta * reached / (mu + delta)
        reached *= delta / (mu + delta)
    return formula.xreplace({own: values[own.name.removesuffix(suffix)] for own in formula.free_symbols}) == expected


def best_time(derive: Callable[[str], Any], stages: int) -> float:
    times = []
    for _ in range(REPEATS):
        suffix = f"_r{next(_runs)}"
        text = re.sub(r"\b(Lambda|mu|beta\d+|delta\d+)\b", rf"\1{suffix}", staged_progression(stages))
        clear_cache()
        start = time.perf_counter()
        formula = derive(text)
        times.append(time.perf_counter() - start)
        if not is_right(formula, stages, suffix):
            sys.exit(f"{derive.__name__} gave a wrong R0 for {stages} stages")
    return min(times)


def main() -> int:
    try:
        with_pyr0compute(staged_progression(1))
    except ImportError:
        sys.exit(__doc__)
    with_lyapunov(staged_progression(1))
    theirs, small, large = best_time(with_pyr0compute, 5), best_time(with_lyapunov, 5), best_time(with_lyapunov, 40)
    print(f"{'':<14}{'stages':>6}{'time':>12}{'speed-up':>10}{'target':>8}")
    print(f"{'pyR0compute':<14}{5:>6}{theirs * 1000:>9.1f} ms")
    for stages, seconds, target in ((5, small, LEAST_SPEEDUP), (40, large, 1)):
        print(f"{'lyapunov':<14}{stages:>6}{seconds * 1000:>9.1f} ms{theirs / seconds:>10.1f}{target:>8}")
    return int(theirs < LEAST_SPEEDUP * small or theirs <= large)


if __name__ == "__main__":
    sys.exit(main())
