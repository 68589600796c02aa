"""A replay's comparison as text, JSON and HTML."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from gateway.replay.causes import Causes, without_values
from gateway.replay.comparison import KINDS, Comparison
from gateway.terminal.output import print_table, say
from gateway.views.serialization import Json

_MOST_IN_HTML, _MOST_PROBLEMS, _MOST_CNPJS = 1_000, 200, 20


def totals(counts: Json) -> str:
    return "Compared: " + ", ".join(f"{counts[kind]:,} {kind}" for kind in KINDS)


def flags(options: Mapping[str, object]) -> list[str]:
    """Those in force, as they would be typed."""
    return [
        name if each is True else f"{name} {each}"
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
        if each
    ]


def unknown_banks(found: Json, config: Path) -> str:
    cnpjs, count = found["cnpjs"], found["rejected"]
    named = ", ".join(cnpjs[:_MOST_CNPJS]) + (", ..." if len(cnpjs) > _MOST_CNPJS else "")
    return (
        f"{config} has no agent with the CNPJ {named}, so {count:,} "
        f"{'trade was' if count == 1 else 'trades were'} rejected. "
        "Add them, or run `spb-gateway init DIR --from-log FILE`"
    )


def why_nothing(summary: Json, comparison: Comparison, house: str) -> str:
    if comparison.left_out:
        why = f"--only or --ignore leaves out all of {', '.join(sorted(comparison.left_out))}"
    elif summary["inputs"].get("earlier"):
        why = "the log's inputs are earlier than the store's last time"
    else:
        why = f"no message from house.ispb {house} was replayed, and no input drew one of ours"
    return f"nothing was compared: {why}"


def print_understood(summary: Json) -> None:
    if "understood" in summary:
        for line in summary["understood"]["lines"]:
            say(line)
        say()


def print_conduct(summary: Json) -> None:
    if "conduct" not in summary:
        return
    say()
    for cause in _conduct(summary):
        found, others = cause.first, f" ({cause.others()})" * (cause.count > 1)
        say(f"{found['file']}:{found['line']}: {found['code']}: {found['text']}{others}")
    count = len(summary["conduct"])
    say(f"The bank's conduct: {count or 'no'} finding{'s' * (count != 1)}", "bold")


def _conduct(summary: Json) -> Causes[Json]:
    causes: Causes[Json] = Causes()
    for found in summary.get("conduct", ()):
        causes.add((found["kind"], found["code"]), found, f"{found['file']}:{found['line']}")
    return causes


def _by_cause(comparison: Comparison) -> Causes[Json]:
    causes: Causes[Json] = Causes()
    for found in comparison.findings():
        fields = tuple(
            without_values(f"{x['path']} {x['recorded']} {x['ours']}") for x in found["fields"]
        )
        cause = found["kind"], found["code"], fields, without_values(found["reason"])
        causes.add(cause, found, found["line"] and f"{found['file']}:{found['line']}")
    return causes


def print_comparison(comparison: Comparison) -> None:
    for cause in (causes := _by_cause(comparison)):
        say()
        _print_finding(cause.first)
        if cause.count > 1:
            say(f"  Like this: {cause.others()}")
    if causes.left_out:
        say(f"{causes.left_out:,} more findings are not shown; --json has them all")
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

    counts, causes = summary["comparison"], list(islice(_by_cause(comparison), _MOST_IN_HTML))
    return render(
        "comparison.html",
        capture=capture,
        counts=counts,
        causes=causes,
        left_out=sum(counts[kind] for kind in KINDS[1:]) - sum(each.count for each in causes),
        problems=problems[:_MOST_PROBLEMS],
        understood=summary["understood"],
        unknown=summary.get("unknown_banks"),
        conduct=summary.get("conduct"),
        fingerprint=summary["fingerprint"],
    )
