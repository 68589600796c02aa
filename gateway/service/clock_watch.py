"""Noticing that another process keeps a different time, from the stamps on its messages."""

import logging
import re
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from gateway.store.store import JournalEntry
from handlers.node.queues import sender_of
from handlers.node.step import Outcome
from handlers.values import parse_moment
from schemas.encoding import from_any

_TOLERANCE = timedelta(minutes=2)
_SAMPLE_SECONDS = 1.0
_STAMP = re.compile(r"<DtHr(?:BC|LDL|BMC)>([^<]{19,35})<")
_DAY = re.compile(r"<DtMovto>([0-9-]{10})<")

log = logging.getLogger(__name__)


class ClockWatch:
    """Warns once each time that `peer`'s clock and ours part."""

    def __init__(self, peer: str, name: str) -> None:
        self._peer = peer
        self._name = name
        self._warned = False
        self._next_sample = 0.0

    def observe(self, entries: Sequence[JournalEntry]) -> None:
        """A sample is enough, and costs a busy gateway nothing."""
        if time.monotonic() < self._next_sample:
            return
        for entry in reversed(entries):
            fresh = entry.kind == "message" and entry.step.outcome is not Outcome.DUPLICATE
            if fresh and entry.queue and sender_of(entry.queue) == self._peer:
                self._next_sample = time.monotonic() + _SAMPLE_SECONDS
                self.compare(entry.body, entry.step.at)
                return

    def compare(self, body: bytes, now: datetime) -> None:
        text = from_any(body)
        if not (found := _STAMP.search(text) or _DAY.search(text)):
            return
        try:
            theirs = parse_moment(found[1])
        except ValueError:
            return
        by_day = found.re is _DAY
        apart = theirs.date() != now.date() if by_day else abs(theirs - now) > _TOLERANCE
        if apart and not self._warned:
            log.warning(
                "the clocks disagree: a message from %s says %s, and ours says %s%s. "
                "On a test network, `spb-gateway sandbox` has one clock for all",
                self._name,
                found[1],
                now.isoformat(timespec="seconds"),
                ", unless it waited that long in its queue" if theirs < now else "",
            )
        self._warned = apart
