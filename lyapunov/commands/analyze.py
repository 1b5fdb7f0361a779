"""Derive equilibria, R0, the bifurcation and stability from a model alone.

FILE is an audit, whose claims are ignored, a .tex manuscript, a pasted system or an SBML file. What the file does not
say is guessed as by `init`, and each guess is stated. Each statement is checked as a claim, and is shown with its
verdict when it has one. The exit status is 0 whatever the verdicts, and 1 only if lyapunov finds a fault in itself.
"""

from __future__ import annotations

import argparse
import errno
import math
import os
import sys
import time
from pathlib import Path

from lyapunov.commands import _models, _shared
from lyapunov.files import write_atomically
from lyapunov.report.text import counted

_TOTAL_SECONDS = 45.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _models.add_arguments(parser)
    add("--json", action="store_true", help="print JSON, and nothing else, on standard output")
    add("--html", type=Path, metavar="OUT", help="write one self-contained page")
    add("--no-plots", action="store_true", help="leave the plots out of the page, which is quicker")
    add("--save", type=Path, metavar="OUT.audit", help="write the model and the proved claims as an audit file")
    add(
        "-j", "--jobs", type=_shared.positive_integer, metavar="N", help="worker processes (default: one for each core)"
    )
    limit = "for each derivation and each claim (default: 20)"
    add("--timeout", type=_shared.positive_seconds, metavar="SECONDS", help=limit)
    limit = f"for the whole analysis (default: {_TOTAL_SECONDS:g}, or no limit if --timeout is given)"
    add("--total", type=_shared.positive_seconds, metavar="SECONDS", help=limit)


def _refuse_bad_outputs(options: argparse.Namespace) -> None:
    for path in filter(None, (options.html, options.save)):
        same = path.exists() and options.file.exists() and path.samefile(options.file)
        if same or Path(os.path.realpath(path)).suffix.lower() in (".xml", ".sbml", ".tex"):
            raise OSError(errno.EINVAL, "this would replace a model; give the output another name", str(path))
    _shared.refuse_bad_output(options.html)
    if options.save:
        if options.save.is_dir():
            raise OSError(errno.EISDIR, "this is a folder; give the name of a file", str(options.save))
        if options.html and os.path.realpath(options.html) == os.path.realpath(options.save):
            raise OSError(errno.EINVAL, "--html and --save need different files", str(options.save))
        _shared.refuse_bad_output(options.save.parent, folder=True)


def run(options: argparse.Namespace) -> int:
    start = time.monotonic()
    _refuse_bad_outputs(options)
    draft = _models.read(options)

    from lyapunov.analysis import runner, views, writing
    from lyapunov.analysis.plan import Analysis
    from lyapunov.report.summary import FAULT

    transcript = views.Transcript(*_shared.screen())

    def show(so_far: Analysis) -> None:
        head = not so_far.entries
        lines = (
            transcript.head(so_far.audit, so_far.guesses)
            if head
            else transcript.entry(so_far.entries[-1], so_far.audit)
        )
        print("\n".join(lines), flush=True)

    total = options.total or (math.inf if options.timeout else _TOTAL_SECONDS)
    seconds = options.timeout or runner.DEFAULT_SECONDS
    analysis = runner.analyze(
        draft, seconds, options.jobs, total=total, start=start, show=None if options.json else show
    )
    result = analysis.result
    faulty = any(claim.faulty for claim in result.claims)
    if options.save:
        write_atomically(options.save, writing.write_audit(analysis))
    if options.json:
        print(views.render_json(analysis), flush=True)
    else:
        print("\n".join(transcript.foot(analysis)), flush=True)
    if options.json and faulty:
        print(FAULT, file=sys.stderr)
    if options.save:
        proved = sum(claim.verdict == "proved" for claim in result.claims)
        _shared.tell(f"Wrote {options.save}, with {counted(proved, 'proved claim')}")
    if options.html:
        from lyapunov.report.figures import draw_figures
        from lyapunov.results import AuditResult

        drawn = AuditResult(result.audit, tuple(claim for claim in result.claims if claim.lyapunov_function))
        pictures = {} if options.no_plots else draw_figures([drawn], options.jobs, progress="Drawing plots")
        write_atomically(options.html, views.render_page(analysis, pictures))
        _shared.tell(f"Wrote {options.html}")
    return int(faulty)
