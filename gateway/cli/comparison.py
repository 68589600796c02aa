"""A replay's comparison as text, JSON and HTML."""

from collections.abc import Iterator, Sequence
from itertools import islice

from gateway.replay.comparison import KINDS, Comparison
from gateway.terminal.output import print_table, say
from gateway.views.serialization import Json

_MOST_IN_HTML = 1_000


def totals(counts: Json) -> str:
    return "Compared: " + ", ".join(f"{counts[kind]:,} {kind}" for kind in KINDS)


def print_comparison(comparison: Comparison) -> None:
    for finding in comparison.findings():
        say()
        _print_finding(finding)
    counts = comparison.counts()
    rows = counts["by_code"].items()
    say()
    if rows:
        print_table(
            ("Message", *(f">{kind.title()}" for kind in KINDS)),
            ((code, *(f"{row[kind]:,}" for kind in KINDS)) for code, row in rows),
        )
    say(totals(counts), "bold")
    if unrecorded := [code for code, row in rows if row["extra"] == sum(row.values())]:
        codes = ",".join(unrecorded)
        say(f"The capture has no {codes}. If it was never logged, add --ignore {codes}")


def _print_finding(finding: Json) -> None:
    place = f"{finding['file']}:{finding['line']}: " if finding["line"] else ""
    say(f"{place}{finding['kind']}: {finding['message']}, at {finding['at'][:19]}", "bold")
    for field in finding["fields"]:
        recorded, ours = ("absent" if field[k] is None else field[k] for k in ("recorded", "ours"))
        say(f"  {field['path']}: recorded {recorded}, ours {ours}".replace("\n", " "))
    if cause := finding["input"]:
        place = f" at {cause['file']}:{cause['line']}" if cause["line"] else ""
        say(f"  Input: {cause['code']}{place}")
    if finding["reason"]:
        say(f"  Our reason: {finding['reason']}".replace("\n", " "))


def as_json(summary: Json, comparison: Comparison | None) -> Json:
    """The findings stay an iterator, since they need not fit in memory."""
    return {**summary, "findings": iter(comparison.findings())} if comparison else summary


def html(
    capture: str, summary: Json, comparison: Comparison, problems: Sequence[str]
) -> Iterator[str]:
    from gateway.views.reports import render

    counts = summary["comparison"]
    return render(
        "comparison.html",
        capture=capture,
        counts=counts,
        findings=islice(comparison.findings(), _MOST_IN_HTML),
        left_out=sum(counts[kind] for kind in KINDS[1:]) - _MOST_IN_HTML,
        problems=problems,
        fingerprint=summary["fingerprint"],
    )
