"""The rate limit on queries: how many reply messages each sender may draw in a minute.

Replies are counted, and not queries, because one query can ask for many of them. The minutes
are those of the node's own clock and the counts are stored, so a replay refuses the same queries.
"""

from dataclasses import dataclass
from datetime import datetime

from handlers.node.tables import Table
from schemas.catalogue import MESSAGES

REPLIES_PER_MINUTE = 600
LINES_PER_REPLY = 100  # A query that is too wide to answer still draws for the work of finding out.
QUERIES = frozenset(
    ("GEN0003", "GEN0012", *(code for code, model in MESSAGES.items() if model.is_query))
)


@dataclass(slots=True)
class Drawn:
    minute: datetime
    replies: int


class Allowances:
    def __init__(self, table: Table[Drawn]) -> None:
        self._by_sender = table

    def drawn(self, sender: str, now: datetime) -> int:
        record = self._by_sender.live.get(sender)
        return record.replies if record and record.minute == _minute(now) else 0

    def draw(self, sender: str, now: datetime, replies: int) -> None:
        self._by_sender.put(sender, Drawn(_minute(now), self.drawn(sender, now) + replies))


def _minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)
