"""The time of a whole `lyapunov check` process, as a ratio to `python -c "import sympy"` in the same run.

    python benchmarks/engine.py [core] [stages] [free] [groups] [--stages 5,50] [--repeat N] [--jobs N] [--keep DIR]

Each run is a new process on a new audit file, with the numeric twins; lyapunov keeps no result on disk. Its sources are
first compiled to bytecode, as pip has done with sympy's. Times are the least of the repeats. Memory is the peak of the
command and its workers together, sampled from /proc where there is one, and never less than the peak of the largest
process. The exit status is 1 if a verdict is not the expected one, or a target is missed.
"""

from __future__ import annotations

import argparse
import compileall
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from models import group_sir, staged_progression

import characteristic
import lyapunov
from lyapunov.bundled import FOLDER

PARTS = ("core", "stages", "free", "groups")
LARGEST_MEMORY = 1000  # MB
ENDEMIC = 'claim "endemic" given R0 > 1: globally_stable(EE)\n'
FREE = 'claim "disease-free" given R0 < 1: globally_stable(DFE)\n'
CLAIM = re.compile(r'^claim "([^"]*)".*\n(?:[ \t].*\n)*', re.MULTILINE)
MARK = re.compile(r"^mark .*\n(?:[ \t].*\n)*", re.MULTILINE)


@dataclass(frozen=True)
class Workload:
    name: str
    files: dict[str, str]
    claims: int
    target: float | None


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str


def core_claims() -> Workload:
    """The bundled audits, with only the claims that core_claims.json lists."""
    labels = json.loads(Path(__file__).with_name("core_claims.json").read_text("utf-8"))

    def trimmed(paper: str) -> str:
        text = MARK.sub("", (FOLDER / f"{paper}.audit").read_text("utf-8"))
        return CLAIM.sub(lambda claim: claim[0] if claim[1] in labels[paper] else "", text)

    count = sum(map(len, labels.values()))
    return Workload(f"{count} core claims", {paper: trimmed(paper) for paper in labels}, count, 15)


def workloads(parts: list[str], sizes: list[int]) -> Iterator[Workload]:
    if "core" in parts:
        yield core_claims()
    for size in sizes if "stages" in parts else ():
        files = {f"stages-{size}": staged_progression(size) + ENDEMIC}
        yield Workload(f"{size} stages", files, 1, {50: 30, 200: 60}.get(size))
    if "free" in parts:
        yield Workload("50 stages, DFE", {"free-50": staged_progression(50) + FREE}, 1, 15)
    if "groups" in parts:
        yield Workload("4 groups", {"groups-4": group_sir(4) + ENDEMIC}, 1, 60)


def tree_megabytes(pid: int) -> float:
    """Proportional set sizes, so that a page that forked workers share counts once."""
    total = 0.0
    with suppress(OSError):
        sizes = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
        total = sum(map(int, sizes)) * 1024 / 1e6
        total += sum(map(tree_megabytes, map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())))
    return total


def measure(*arguments: str) -> Run:
    samples, finished = [0.0], threading.Event()

    def sample(pid: int) -> None:
        while not finished.wait(0.25):
            samples.append(tree_megabytes(pid))

    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=output)
        threading.Thread(target=sample, args=(process.pid,), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        finished.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Run(seconds, max(largest, *samples), output.read())


def faults(run: Run, workload: Workload) -> list[str]:
    audits = json.loads(run.output)["audits"] if run.output.strip() else []
    claims = [(Path(audit["file"]).stem, claim) for audit in audits for claim in audit["claims"]]
    found = [f"{len(claims)} claims were checked, not {workload.claims}"] * (len(claims) != workload.claims)
    return found + [
        f'{file} "{claim["label"]}" is {claim["verdict"]}, not {claim["expected"]}: {claim["reason"][:120]}'
        for file, claim in claims
        if claim["verdict"] != claim["expected"]
    ]


def report(workload: Workload, folder: Path, options: argparse.Namespace) -> bool:
    """Time one workload, with the baseline taken beside it, and print its row. True if all is well."""
    paths = [folder / f"{name}.audit" for name in workload.files]
    for path, text in zip(paths, workload.files.values(), strict=True):
        path.write_text(text, "utf-8")
    command = ["-m", "lyapunov", "check", "--json", *(["--jobs", options.jobs] if options.jobs else [])]
    command += [] if workload.target else ["--timeout", "300"]  # these only show the growth
    imports, runs = [], []
    for _ in range(options.repeat):  # in turn, since the speed of a shared machine drifts
        imports += [measure("-c", "import sympy").seconds for _ in range(3)]
        runs.append(measure(*command, *map(str, paths)))
    baseline = min(imports)
    best, memory = min(runs, key=lambda run: run.seconds), max(run.megabytes for run in runs)
    ratio = best.seconds / baseline
    problems = list(dict.fromkeys(fault for run in runs for fault in faults(run, workload)))
    claims = [claim for audit in json.loads(best.output or '{"audits": []}')["audits"] for claim in audit["claims"]]
    twins = f"{sum(claim['cross_check']['agrees'] is True for claim in claims)}/{workload.claims}"
    if workload.target:
        problems += ["slower than the target"] * (ratio > workload.target)
        problems += [f"more than {LARGEST_MEMORY} MB"] * (memory > LARGEST_MEMORY)
    print(
        f"{workload.name:<16}{best.seconds:>8.2f} s{baseline:>8.2f} s{ratio:>8.1f}{workload.target or '':>8}"
        f"{memory:>7.0f} MB{twins:>13}",
        *(f"    {problem}" for problem in problems),
        sep="\n",
        flush=True,
    )
    return not problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--stages", default="25,50,100,200,400", help="the sizes of the staged-progression model")
    parser.add_argument("--repeat", type=int, default=3)
    parser.add_argument("--jobs", help="passed on to `lyapunov check`")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the audit files here, for profiling")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS) or options.repeat < 1:
        parser.error(f"the parts are {', '.join(PARTS)}, and --repeat is at least 1")
    for package in (lyapunov, characteristic):
        compileall.compile_dir(package.__path__[0], quiet=1)
    chosen = workloads(options.parts or list(PARTS), [int(size) for size in options.stages.split(",")])
    print(f"{'workload':<16}{'time':>10}{'sympy':>10}{'ratio':>8}{'target':>8}{'memory':>10}{'twins agree':>13}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        outcomes = [report(workload, folder, options) for workload in chosen]
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
