"""Writes findings.md from a run of the bundled audits: python docs/make_findings.py"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from lyapunov import language
from lyapunov.audit import check_audits
from lyapunov.bundled import find_papers
from lyapunov.files import write_atomically
from lyapunov.report.summary import with_comments
from lyapunov.results import AuditResult, ClaimResult

COMMENT = "The auditor's comment: "
LONGEST = 260  # characters of a formula
INTRODUCTION = """\
# Findings on the five papers

`python docs/make_findings.py` writes this page from a run of the bundled audits; `lyapunov papers` prints the same in
full. Verdicts, counterexamples and corrections are the product's. The remarks are the comments in the audits, and are
model-written.

Formulas are as printed in our copies, which are OCR text. Where a slip may be in our copy only, its remark says so, and
it is not an error of the authors; each audit lists what it leaves out. Some refuted claims only test whether a
hypothesis is needed, and their remarks say that too.
"""


def finding(claim: ClaimResult, corrected: ClaimResult | None) -> Iterator[str]:
    remarks = [note.removeprefix(COMMENT) for note in claim.notes if note.startswith(COMMENT)]
    yield (
        f"- **{claim.label}**: {claim.verdict}. {' '.join(remarks)}".rstrip().replace("*", r"\*").replace(r"\*\*", "**")
    )
    values = ", ".join(f"{name} = {value}" for name, value in (claim.counterexample or {}).items())
    yield f"  - At `{values}`, {claim.reason}." if values else f"  - {claim.reason[0].upper()}{claim.reason[1:]}."
    statement = " ".join(re.sub(r'^claim "[^"]*":?', "", corrected.statement).split()) if corrected else ""
    if statement and len(statement) <= min(LONGEST, 2 * len(claim.correction or statement)):
        yield f"  - Corrected, and proved: `{statement}`"
    elif claim.correction and len(claim.correction) <= LONGEST:
        yield f"  - Correction: `{claim.correction}`"
    yield from (f"  - {note}" for note in claim.notes if note.startswith("No norm"))
    for table in claim.tables:
        yield from ("", "  | " + " | ".join(table.columns) + " |", "  |" + " --- |" * len(table.columns))
        yield from ("  | " + " | ".join(f"`{cell}`" if cell else "" for cell in row) + " |" for row in table.rows)
        yield ""


def section(results: list[AuditResult]) -> Iterator[str]:
    claims = [claim for result in results for claim in with_comments(result)]
    proved = {claim.label: claim for claim in claims if claim.verdict == "proved"}
    counts = Counter(claim.verdict for claim in claims)
    yield from ("", f"## {results[0].audit.title}", "", f"{results[0].audit.source}.", "")
    yield f"{len(claims)} claims: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()) + "."
    theorems = [
        claim.label
        for claim in claims
        if claim.verdict == "proved"
        and re.match(r"(Theorem|Proposition|Corollary) [\d.]+( \(\d\))?(, (un)?stable)?$", claim.label)
    ]
    yield from ("", f"Proved as stated in the audit: {'; '.join(dict.fromkeys(theorems))}.", "")
    for claim in claims:
        if claim.verdict != "proved":
            yield from finding(claim, proved.get(claim.label.removesuffix(", as printed") + ", corrected"))


def main() -> None:
    lines = [INTRODUCTION.rstrip()]
    for paths in find_papers().values():
        lines += section(check_audits([language.load(path) for path in paths]))
    write_atomically(Path(__file__).with_name("findings.md"), "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
