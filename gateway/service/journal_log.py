"""The log's account of what was committed."""

import logging
from collections.abc import Iterable

from gateway.store.store import Entry
from handlers.node.step import Outcome

log = logging.getLogger(__name__)


def log_entries(entries: Iterable[Entry]) -> None:
    for kind, step, _, queue, *_ in entries:
        if step.outcome in (Outcome.QUARANTINED, Outcome.REFUSED):
            what = " ".join(filter(None, (step.code or kind, step.nuop)))
            log.warning("%s %s from %s: %s", step.outcome, what, queue, step.detail)
        elif kind == "command":
            log.info("%s: %s", step.code, step.detail)
        for name, text, trade, _, alert in step.events:
            level = logging.WARNING if alert else logging.INFO
            log.log(level, "%s: %s", f"{trade} {name}" if trade else name, text)
