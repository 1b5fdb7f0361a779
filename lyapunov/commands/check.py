"""Prove or refute the claims in audit files.

A folder stands for every *.audit file under it. A file that cannot be used is reported, and the others are checked.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from lyapunov.commands import _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    _shared.add_check_arguments(parser)


def run(options: argparse.Namespace) -> int:
    from lyapunov.report.summary import one_group_each

    audits, errors = _shared.read_audits(options.paths, options.only)
    return _shared.report(one_group_each(_shared.check(audits, options)), errors, options)
