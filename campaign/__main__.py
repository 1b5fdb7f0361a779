"""Run or resume a soundness campaign. The exit status is 1 if any case in the file needs a look."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path


def main(arguments: list[str] | None = None) -> int:
    # Idle threads of a linear algebra library would count as processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from campaign.runner import read_records, run
    from campaign.summary import render_summary
    from campaign.trial import Limits, faults

    parser = argparse.ArgumentParser(prog="python -m campaign", description=__doc__)
    parser.add_argument("results", type=Path, help="a file of JSON lines; the cases that it holds are not run again")
    parser.add_argument("--cases", type=int, default=5000, help="how many (default 5000); 0 only sums up the file")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--engine", type=float, default=Limits.engine, help="processor seconds for a verdict")
    parser.add_argument("--twin", type=float, default=Limits.twin, help="processor seconds for a cross-check")
    parser.add_argument("--effort", type=float, default=Limits.effort, help="the effort of a cross-check")
    parser.add_argument("--only", type=int, nargs="+", metavar="N", help="run these cases, again if need be")
    parser.add_argument("--show", type=int, metavar="N", help="print a recorded case as an audit file")
    parser.add_argument("--by", nargs="+", choices=["dynamics", "kind", "origin", "mutation"], default=["dynamics"])
    options = parser.parse_args(arguments)
    if not (options.engine > 0 and options.twin > 0 and options.effort > 0):
        parser.error("--engine, --twin and --effort must be positive")
    if options.results.is_dir() or not options.results.parent.is_dir():
        parser.error(f"cannot write a file at {options.results}")

    done = {record["number"]: record for record in read_records(options.results) if record["seed"] == options.seed}
    if options.show is not None:
        if options.show not in done:
            parser.error(f"{options.results} has no case {options.show} of seed {options.seed}")
        print(done[options.show]["text"], end="")
        return 0
    numbers = options.only or [number for number in range(options.cases) if number not in done]
    limits = Limits(options.engine, options.twin, options.effort)
    for count, record in enumerate(run(options.results, options.seed, numbers, limits), 1):
        for fault in faults(record):
            print(f"case {record['number']}: {fault}", file=sys.stderr)
        if count % 100 == 0:
            print(f"{count} of {len(numbers)} cases", file=sys.stderr)
    records = read_records(options.results)
    print(render_summary(records, options.by))
    return int(any(map(faults, records)))


if __name__ == "__main__":
    sys.exit(main())
