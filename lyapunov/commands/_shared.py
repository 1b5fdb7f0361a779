"""The options, the reading of files and the reports that `check`, `papers` and `replay` have in common."""

from __future__ import annotations

import argparse
import errno
import math
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lyapunov.errors import AuditError
from lyapunov.files import write_atomically
from lyapunov.report.text import printable, printable_lines

if TYPE_CHECKING:
    from lyapunov.language.syntax import Audit
    from lyapunov.records import AuditRecord
    from lyapunov.report.summary import Group


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def positive_seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return seconds


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print JSON, and nothing else, on standard output")
    add("--html", type=Path, metavar="OUT", help="write one self-contained page, findings first")
    add("--no-plots", action="store_true", help="leave the plots out of the page, which is quicker")
    add("--latex", type=Path, metavar="OUT", help="write the findings and proofs as a fragment for a referee's report")
    add("-v", "--verbose", action="store_true", help="show everything that is known of every claim")
    add("--comments", action=argparse.BooleanOptionalAction, help="report the comment above each finding's claim")
    add("--only", action="append", metavar="LABEL", help="only the claim with this label; may be repeated")
    add("-j", "--jobs", type=positive_integer, metavar="N", help="worker processes (default: one for each core)")
    add("--timeout", type=positive_seconds, default=60.0, metavar="SECONDS", help="for each claim (default: 60)")


def add_check_arguments(parser: argparse.ArgumentParser) -> None:
    add_report_arguments(parser)
    parser.add_argument("--certificates", type=Path, metavar="DIR", help="save the certificates, for `replay`")
    parser.add_argument("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address")


def read_audits(paths: Sequence[Path], only: Sequence[str] | None) -> tuple[list[Audit], list[AuditError]]:
    """The audits with a claim to check, from files and folders, and the errors of those that cannot be used."""
    from lyapunov.language import load

    audits, errors = [], []
    files: dict[str, Path] = {}
    for path in paths:
        found = _audit_files(path) if os.path.isdir(path) else [path]
        if not found:
            errors.append(AuditError("this folder holds no *.audit file", str(path)))
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    for file in files.values():
        try:
            audit = load(str(file))
            if not audit.claims:
                cause = (
                    'there is no claim to check; add a line such as claim "stability": stable(DFE), or run `analyze`'
                )
                raise AuditError(cause, audit.file)
            audits.append(audit)
        except AuditError as error:
            errors.append(error)
    if only and audits:
        labels = [claim.label for audit in audits for claim in audit.claims]
        errors += [_unknown_label(label, labels, audits[0].file) for label in only if label not in labels]
        audits = [audit for audit in audits if any(claim.label in only for claim in audit.claims)]
    return audits, errors


def _audit_files(folder: Path) -> list[Path]:
    """Hidden folders and virtual environments are passed over: the latter hold the bundled papers."""
    files = []
    for root, folders, names in os.walk(folder):
        folders[:] = [f for f in folders if not f.startswith(".") and not os.path.exists(Path(root, f, "pyvenv.cfg"))]
        files += [Path(root, name) for name in names if name.endswith(".audit") and not name.startswith(".")]
    return sorted(files)


def _unknown_label(label: str, labels: Sequence[str], file: str) -> AuditError:
    from difflib import get_close_matches

    near = [known for known in labels if label in known][:3] or get_close_matches(label, labels)
    hint = "; did you mean " + " or ".join(f'"{known}"' for known in dict.fromkeys(near)) + "?" if near else ""
    return AuditError(f'no claim is labelled "{label}"{hint}', file)


def refuse_bad_output(path: Path | None, *, folder: bool = False) -> None:
    """Fail before the work, not after it, if `path` plainly cannot be written or would replace an audit."""
    if path is None:
        return
    if not folder and path.suffix == ".audit":
        raise OSError(errno.EINVAL, "this is the name of an audit file; give the output another name", str(path))
    if not folder and path.is_dir():
        raise OSError(errno.EISDIR, "this is a folder; give the name of a file", str(path))
    existing = next(place for place in (path if folder else path.parent, *path.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise OSError(errno.ENOTDIR, "this is not a folder", str(existing))


def check(audits: Sequence[Audit], options: argparse.Namespace) -> Sequence[AuditRecord]:
    from lyapunov import certificates
    from lyapunov.audit import check_audits

    for path in (options.html, options.latex):
        refuse_bad_output(path)
    refuse_bad_output(options.certificates, folder=True)
    if not audits:
        return []
    results = check_audits(
        audits,
        only=options.only,
        seconds=options.timeout,
        jobs=options.jobs,
        cluster=options.cluster,
        progress="Checking claims",
    )
    if options.certificates:
        tell(f"Saved {certificates.save(options.certificates, results)} certificates in {options.certificates}")
    return results


def report(groups: Sequence[Group], errors: Sequence[AuditError], options: argparse.Namespace) -> int:
    """Write the reports that were asked for, and give the exit status."""
    from lyapunov.report.summary import FAULT, Group, all_claims, with_comments

    if getattr(options, "comments", False):
        groups = [Group(group.name, tuple(map(with_comments, group.results))) for group in groups]
    results = [result for group in groups for result in group.results]
    every_error = [*errors, *(error for result in results for error in result.errors)]
    try:
        if results:
            _write_reports(groups, results, errors, options)
    finally:
        for error in every_error:
            print(printable_lines(str(error)), file=sys.stderr)
    if options.json and any(claim.faulty for claim in all_claims(results)):
        tell(FAULT)
    return 2 if every_error else 0 if all(result.as_expected for result in results) else 1


def _write_reports(
    groups: Sequence[Group], results: Sequence[AuditRecord], errors: Sequence[AuditError], options: argparse.Namespace
) -> None:
    if options.json:
        from lyapunov.report.json_report import render_json

        print(render_json(results, errors, groups), flush=True)
    else:
        from lyapunov.report.terminal import Terminal

        print(Terminal(*screen(), options.verbose).render(groups), flush=True)
    if options.latex:
        from lyapunov.report.latex import render_latex

        write_atomically(options.latex, render_latex(results, errors, groups))
        tell(f"Wrote {options.latex}")
    if options.html:
        from lyapunov.report.figures import draw_figures
        from lyapunov.report.page import render_page

        figures = {} if options.no_plots else draw_figures(results, options.jobs, progress="Drawing plots")
        write_atomically(options.html, render_page(groups, figures, errors))
        tell(f"Wrote {options.html}")


def screen() -> tuple[int, bool]:
    """The width of standard output, and whether it takes colour."""
    colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return max(60, shutil.get_terminal_size((120, 24)).columns), colour


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)
