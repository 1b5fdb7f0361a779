"""The figures of a run, as Markdown."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from campaign.trial import DECIDED, Record, faults

_OUTCOMES = (*DECIDED, "open", "timeout", "unusable", "crash")


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---", *["---:"] * (len(columns) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _outcomes(records: Sequence[Record], key: str) -> str:
    def row(name: str, group: Sequence[Record]) -> list[object]:
        counts = Counter(record["outcome"] for record in group)
        return [name, len(group), *(counts[outcome] for outcome in _OUTCOMES)]

    rows = [row(name, [r for r in records if r[key] == name]) for name in sorted({r[key] for r in records})]
    return _table([key, "cases", *_OUTCOMES], [*rows, row("all", records)])


def _opinions(opinions: Iterable[bool | None]) -> list[int]:
    counts = Counter(opinions)
    return [counts.total(), counts[True], counts[None], counts[False]]


def _checks(records: Sequence[Record]) -> str:
    rows = []
    for verdict in DECIDED:
        group = [record for record in records if record["outcome"] == verdict]
        replayed = sum(record["replayed"] == verdict for record in group)
        rows.append([verdict, *_opinions(record["twin"]["agrees"] for record in group), replayed])
    return _table(["verdict", "cases", "twin agrees", "no opinion", "twin disagrees", "replayed"], rows)


def _flips(records: Sequence[Record]) -> str:
    groups: dict[str, list[bool | None]] = {}
    for record in records:
        for wrong, agrees in record.get("flips", {}).items():
            groups.setdefault(f"{record['outcome']}, shown as {wrong}", []).append(agrees)
    rows = [[name, *_opinions(group)] for name, group in sorted(groups.items())]
    return _table(["flipped verdict", "cases", "let through", "no opinion", "caught"], rows)


def render_summary(records: Sequence[Record], by: Sequence[str] = ("dynamics", "kind")) -> str:
    seconds = sum(record.get("seconds", 0) for record in records)
    distinct = len({record["text"] for record in records})
    found = [f"- case {r['number']} of seed {r['seed']}: {fault}" for r in records for fault in faults(r)]
    parts = [
        f"{len(records)} cases, {distinct} of them distinct, in {seconds:.0f} s of processor time.",
        *(_outcomes(records, key) for key in by),
        _checks(records),
        _flips(records),
        "\n".join(found) or "No disagreement, failed replay or crash.",
    ]
    return "\n\n".join(parts)
