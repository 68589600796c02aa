"""The log's account of what was committed, as sentences or as JSON."""

import json
import logging
from collections.abc import Iterable
from datetime import UTC, datetime

from gateway.store.store import JournalEntry
from gateway.wording import words
from handlers.node.step import Outcome, Step

log = logging.getLogger(__name__)


def log_entries(entries: Iterable[JournalEntry]) -> None:
    for entry in entries:
        step = entry.step
        if step.outcome in (Outcome.QUARANTINED, Outcome.REFUSED):
            what = " ".join(filter(None, (step.code or entry.kind, step.nuop)))
            about = {"about": (entry, None, step.trade)}
            log.warning(
                "%s %s from %s: %s",
                step.outcome,
                what,
                entry.queue,
                words(step.detail),
                extra=about,
            )
        elif entry.kind == "command":
            log.info(
                "%s: %s", step.code, words(step.detail), extra={"about": (entry, None, step.trade)}
            )
        for name, text, trade, _, alert in step.events:
            level, nuop = logging.WARNING if alert else logging.INFO, _nuop(step, trade)
            subject, source = f"{trade} {name}" if trade else name, f" [{nuop}]" if nuop else ""
            log.log(
                level,
                "%s: %s%s",
                subject,
                words(text),
                source,
                extra={"about": (entry, name, trade)},
            )


def log_as_json() -> None:
    for handler in logging.root.handlers:
        handler.setFormatter(_Json())


def _nuop(step: Step, trade: str | None) -> str | None:
    """The input's. A command or a timer has none, so then that of what it sent about the trade."""
    return step.nuop or next((x.nuop for x in step.sent if trade and x.trade == trade), None)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if about := getattr(record, "about", None):
            entry, event, trade = about
            step = entry.step
            sent = [x for x in step.sent if x.trade == trade] if event else step.sent
            line |= {"nuop": _nuop(step, trade), "code": step.code, "queue": entry.queue}
            line |= {"outcome": step.outcome, "trade": trade, "event": event}
            line |= {"issuer": entry.issuer, "sent": [x.nuop for x in sent if trade or not event]}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps({key: value for key, value in line.items() if value})
