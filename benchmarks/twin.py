"""How often the numeric twin supports true verdicts and catches false ones, and what it costs.

Usage: python benchmarks/twin.py [FOLDER...]   (default: the bundled papers)

Each claim is given to the twin with the kernel's verdict. Each claim that expects a refutation is given to it again
as `proved`, with no witness, as a faulty kernel might.
"""

from __future__ import annotations

import sys
import time
from collections import Counter
from pathlib import Path

import lyapunov
from lyapunov.engine import decide
from lyapunov.language import load
from lyapunov.numerics import cross_check
from lyapunov.results import ClaimResult


def main(folders: list[str]) -> None:
    true: Counter[bool | None] = Counter()
    false: Counter[bool | None] = Counter()
    kernel = twin = 0.0
    for folder in map(Path, folders) if folders else [Path(lyapunov.__file__).parent / "papers"]:
        for audit in (load(str(path)) for path in sorted(folder.glob("*.audit"))):
            for claim in audit.claims:
                start = time.process_time()
                result = decide(audit, claim, 10)
                middle = time.process_time()
                if result.verdict != "open":
                    true[cross_check(audit, claim, result).agrees] += 1
                    kernel, twin = kernel + middle - start, twin + time.process_time() - middle
                if claim.expected == "refuted":
                    false[cross_check(audit, claim, ClaimResult(claim.label, claim.line, "proved")).agrees] += 1
    print("| Verdicts | Claims | Supported | No opinion | Contradicted |\n| --- | --- | --- | --- | --- |")
    for name, counts in (("The kernel's", true), ("`proved`, on a false claim", false)):
        print(f"| {name} | {counts.total()} | {counts[True]} | {counts[None]} | {counts[False]} |")
    print(f"\nThe twin took {1000 * twin / true.total():.0f} ms a claim, {twin / kernel:.2f} times search and kernel.")


if __name__ == "__main__":
    main(sys.argv[1:])
