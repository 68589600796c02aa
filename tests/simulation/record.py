"""Everything that crossed the house's queues, read without the product's codec."""

import json
from datetime import datetime
from typing import NamedTuple
from xml.etree import ElementTree


class Seen(NamedTuple):
    at: datetime  # When it first reached its queue.
    queue: str
    code: str
    tags: dict
    body: bytes


class Record:
    def __init__(self, days):
        self.days = days
        self.electronic = []  # Those that were sent, each with its time.
        self.withdrawals = []  # The bank and the amount of those that must be paid.
        self.held = {}  # Trades that lack collateral, and when it is deposited, if it is in time.
        self.out, self.into = {}, {}  # By message id.

    def sent(self, at, queue, body, message_id, code):
        first = self.out.setdefault(message_id, _read(at, queue, body))
        assert (first.queue, first.body) == (queue, body), f"{message_id} was sent as two messages"

    def queued(self, at, queue, body, message_id):
        self.into.setdefault(message_id, _read(at, queue, body))

    def sent_once(self, *codes):
        """As a receiver has them, which drops repeats. In the order that the house wrote them."""
        ordered = sorted(self.out.items(), key=lambda pair: int(pair[0].partition("-")[2]))
        return _distinct((seen for _, seen in ordered), codes)

    def queued_once(self, *codes):
        return _distinct(self.into.values(), codes)


def _distinct(messages, codes):
    found = {}
    for seen in messages:
        if not codes or seen.code in codes:
            found.setdefault((seen.queue, seen.body), seen)
    return list(found.values())


def _read(at, queue, body):
    if not queue.startswith("QL."):
        fields = json.loads(body)
        return Seen(at, queue, fields["type"], fields, body)
    root = ElementTree.fromstring(body.decode("utf-16-be"))
    tags = {}
    for element in root.iter():
        if not len(element):
            tags.setdefault(element.tag.partition("}")[2], element.text)
    return Seen(at, queue, tags["CodMsg"], tags, body)
