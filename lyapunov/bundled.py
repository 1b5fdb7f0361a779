"""The audits that come with the package. A paper is `PAPER.audit` and every `PAPER-suffix.audit` beside it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from lyapunov.errors import AuditError

FOLDER = Path(__file__).parent / "papers"


def find_papers(prefixes: Sequence[str] = ()) -> dict[str, list[Path]]:
    """The files whose names start with one of the prefixes (all, if none is given), by paper, its main file first."""
    files = sorted(FOLDER.glob("*.audit"), key=lambda path: path.stem)
    stems = [path.stem for path in files]
    paper_of = {stem: next(main for main in stems if stem == main or stem.startswith(f"{main}-")) for stem in stems}
    wanted = tuple(prefix.lower() for prefix in prefixes)
    for given, prefix in zip(prefixes, wanted, strict=True):
        if not any(path.name.startswith(prefix) for path in files):
            known = ", ".join(dict.fromkeys(paper_of.values()))
            raise AuditError(f"no bundled audit has this name; the papers are {known}", given)
    papers: dict[str, list[Path]] = {}
    for path in files:
        if not wanted or path.name.startswith(wanted):
            papers.setdefault(paper_of[path.stem], []).append(path)
    return papers
