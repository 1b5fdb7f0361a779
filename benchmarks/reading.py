"""How the time to read an audit grows with its size.

    python benchmarks/reading.py

Each input is read at one size and at ten times that size, in the same run. Linear growth gives a ratio of 1 in time
per character; the exit status is 1 if any ratio is above 2.
"""

from __future__ import annotations

import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import lyapunov
from lyapunov.language import parse

LARGEST_RATIO = 2.0
PAPER = max((Path(lyapunov.__file__).parent / "papers").glob("*.audit"), key=lambda path: path.stat().st_size)


def paper(scale: int) -> str:
    """The largest bundled audit, with its claims repeated under new labels until it is `scale` times as long."""
    text = PAPER.read_text("utf-8")
    claims = re.findall(r"^claim .*\n(?:[ \t].*\n)*", text, re.MULTILINE)
    size, copies = len(text), [text]
    while size < scale * len(text):
        copies.append(claims[len(copies) % len(claims)].replace('"', f'"{len(copies)} ', 1))
        size += len(copies[-1])
    return "".join(copies)


def long_sum(scale: int) -> str:
    terms = (f"{n}*beta*S^2*I/(mu + {n}.5)" for n in range(1, 350 * scale))
    return "parameters beta, mu\nS' = 1\nI' = 1\nlet V = " + " + ".join(terms)


def stages(scale: int) -> str:
    count = 100 * scale
    rows = (f"I{n}' = k{n - 1}*I{n - 1} - (mu + k{n})*I{n}\nlet b{n} = k{n}/(mu + k{n})\n" for n in range(1, count))
    return f"parameters mu, {', '.join(f'k{n}' for n in range(count))}\nI0' = 1 - mu*I0\n{''.join(rows)}"


def latex(scale: int) -> str:
    count = 100 * scale
    row = r"\frac{dI_{@}}{dt} &= \beta e^{-\mu\tau} I_0(t-\tau) I_{@} - \left(\mu + k_{@}\right) I_{@}, \\"
    rows = "\n".join(row.replace("@", str(n)) for n in range(count))
    names = ", ".join(f"k{n}" for n in range(count))
    return f"parameters beta, mu, tau, {names}\n\\begin{{align}}\n{rows}\n\\end{{align}}\n"


def best_time(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    times = []
    for _ in range(5):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def main() -> int:
    print(f"{'input':<36}{'size':>9}{'time':>10}{'size':>10}{'time':>10}{'ratio':>7}")
    worst = 0.0
    for name, make in ((PAPER.name, paper), ("one long sum", long_sum), ("many stages", stages), ("LaTeX rows", latex)):
        texts = make(1), make(10)
        small, large = (best_time(partial(parse, text)) for text in texts)
        ratio = large / len(texts[1]) / (small / len(texts[0]))
        worst = max(worst, ratio)
        sizes = [f"{len(text) / 1000:.0f} kB" for text in texts]
        print(f"{name:<36}{sizes[0]:>9}{small * 1000:>7.0f} ms{sizes[1]:>10}{large * 1000:>7.0f} ms{ratio:>7.2f}")
    bare, loaded = (
        best_time(partial(subprocess.run, [sys.executable, "-c", code], check=True), time.perf_counter)
        for code in ("pass", "import lyapunov.language")
    )
    print(f"importing the reader: {(loaded - bare) * 1000:.0f} ms")
    return int(worst > LARGEST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
