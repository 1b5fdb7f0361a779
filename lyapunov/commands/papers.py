"""Check the bundled audits of published papers.

NAME chooses files by the start of their name: `fang` is both papers by Fang et al.
"""

from __future__ import annotations

import argparse
import errno
from dataclasses import replace
from pathlib import Path

from lyapunov.bundled import find_papers
from lyapunov.commands import _shared
from lyapunov.files import write_atomically
from lyapunov.report.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {', '.join(find_papers())}")
    parser.add_argument("--copy", type=Path, metavar="DIR", help="copy the audit files to this folder; check nothing")
    _shared.add_check_arguments(parser)
    parser.set_defaults(comments=True)


def run(options: argparse.Namespace) -> int:
    from lyapunov.report.summary import Group

    papers = find_papers(options.names)
    files = [file for paper in papers.values() for file in paper]
    if options.copy:
        return _copy(files, options.copy, options.json)
    audits, errors = _shared.read_audits(files, options.only)
    # Where the package happens to be installed is of no use to a reader of the report.
    audits = [replace(audit, file=Path(audit.file).name) for audit in audits]
    results = {result.audit.file: result for result in _shared.check(audits, options)}
    groups = [Group(name, tuple(results[f.name] for f in paper if f.name in results)) for name, paper in papers.items()]
    return _shared.report([group for group in groups if group.results], errors, options)


def _copy(files: list[Path], folder: Path, as_json: bool) -> int:
    _shared.refuse_bad_output(folder, folder=True)
    contents = {folder / file.name: file.read_bytes() for file in files}
    for target, content in contents.items():
        if target.exists() and target.read_bytes() != content:
            raise OSError(errno.EEXIST, "differs from the bundled audit, so nothing was copied", str(target))
    for target, content in contents.items():
        write_atomically(target, content)
    if as_json:
        import json

        print(json.dumps({"format": 1, "copied": [str(target) for target in contents]}, indent=2))
    else:
        print("\n".join(printable(str(target)) for target in contents))
    return 0
