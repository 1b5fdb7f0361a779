"""Turn an audit file into a Jupyter notebook.

The notebook holds the audit in one cell that can be edited, and then checks and illustrates each claim.
"""

from __future__ import annotations

import argparse
import errno
from pathlib import Path

from lyapunov.commands._shared import refuse_bad_output
from lyapunov.files import write_atomically
from lyapunov.report.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="default: beside FILE, ending in .ipynb")
    parser.add_argument("--force", action="store_true", help="replace a notebook that is already there")


def run(options: argparse.Namespace) -> int:
    from lyapunov.language import load
    from lyapunov.report.notebook import render_notebook

    audit = load(str(options.file))
    target = options.output or options.file.with_suffix(".ipynb")
    refuse_bad_output(target)
    if target.is_file() and not options.force:
        raise OSError(errno.EEXIST, "is already there and may hold your work; --force replaces it", str(target))
    write_atomically(target, render_notebook(audit, target.parent))
    print(printable(f"Wrote {target}"))
    return 0
