"""A resumable run: one worker at a time, and one line of JSON appended for each case."""

from __future__ import annotations

import importlib
import json
import multiprocessing
import pkgutil
import resource
import signal
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from multiprocessing.connection import Connection
from pathlib import Path

from campaign.cases import make_case, true_claims
from campaign.trial import Limits, Record, run_trial

FLIP_EVERY = 5
_PACKAGES = ("characteristic", "lyapunov.algebra", "lyapunov.kernel", "lyapunov.search", "lyapunov.numerics")


def read_records(path: Path) -> list[Record]:
    """The last record of each case. A line that an interruption cut short is skipped."""
    records = {}
    for line in path.read_text().splitlines() if path.exists() else ():
        with suppress(json.JSONDecodeError):
            record = json.loads(line)
            records[record["seed"], record["number"]] = record
    return list(records.values())


def run(path: Path, seed: int, numbers: Iterable[int], limits: Limits) -> Iterator[Record]:
    """Try these cases, and append each record to the file before yielding it."""
    _load_everything()
    pending = deque(numbers)
    with path.open("a") as file:
        if file.tell() and not path.read_bytes().endswith(b"\n"):
            file.write("\n")
        while pending:
            for record in _from_one_worker(seed, list(pending), limits):
                record = {"seed": seed, "number": pending.popleft(), **record}
                print(json.dumps(record), file=file, flush=True)
                yield record


def _load_everything() -> None:
    """Before the fork, so that no case pays for a late import."""
    for package in _PACKAGES:
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
            importlib.import_module(f"{package}.{module.name}")
    true_claims("papers")
    true_claims("textbook")


def _from_one_worker(seed: int, numbers: list[int], limits: Limits) -> Iterator[Record]:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(sender, seed, numbers, limits), daemon=True)
    worker.start()
    sender.close()
    for number in numbers:
        try:
            yield receiver.recv()
        except EOFError:
            worker.join()
            if worker.exitcode:
                outcome = "timeout" if worker.exitcode == -signal.SIGXCPU else "crash"
                reason = f"the worker ended with status {worker.exitcode}"
                yield asdict(make_case(seed, number)) | {"outcome": outcome, "reason": reason}
            break
    worker.join()


def _work(sender: Connection, seed: int, numbers: list[int], limits: Limits) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in numbers:
        # A native call ignores the timers; this limit ends the process.
        allowed = int(time.process_time() + 3 * (limits.engine + limits.twin)) + 2
        resource.setrlimit(resource.RLIMIT_CPU, (allowed, resource.getrlimit(resource.RLIMIT_CPU)[1]))
        record = run_trial(make_case(seed, number), limits, flip=number % FLIP_EVERY == 0)
        sender.send(record)
        if "timeout" in (record["outcome"], record.get("replayed")):
            return  # an interrupted engine may have left its caches half filled
