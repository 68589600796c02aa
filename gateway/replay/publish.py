"""Sending a capture's inputs to a broker, as their senders did."""

import asyncio
import json
import secrets
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from functools import cache
from typing import NamedTuple

from yarl import URL

from gateway.broker.link import BROKER_ERRORS, BrokerLink, Delivery, address, cause_of, open_link
from gateway.broker.topology import command_queue, topology
from gateway.captures.capture import Damaged, Record
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.replay.mapper import Mapper
from gateway.replay.pairing_keys import ORDER
from gateway.replay.run import Report
from gateway.security import load_seals
from handlers.commands import Configure, write_command
from handlers.node.queues import queue_name, sender_of
from handlers.node.step import Outbound
from schemas import InvalidMessage, to_wire
from schemas.catalogue import MESSAGES
from schemas.encoding import from_any
from schemas.salvage import salvage

_IN_FLIGHT = 200
_CONFIRM_SECONDS = 30


class Pace(NamedTuple):
    speed: float  # 1 is the recorded pace; infinity waits for nothing but the broker.
    follow: bool = False  # Read what the house sends, and give the inputs its numbers.
    wait_seconds: float = 10


async def publish(
    records: Iterator[Record | Damaged],
    settings: Configuration,
    url: URL,
    pace: Pace,
    report: Report,
) -> Counter[str]:
    """How many inputs were published, skipped, damaged and unmatched."""
    publisher = _Publisher(settings, pace, report)
    try:
        async with open_link(url, "spb-gateway publish") as link:
            with closing(publisher.mapper):
                await publisher.run(link, records)
    except BROKER_ERRORS as error:
        done = publisher.counts["published"]
        raise Unusable(
            f"{address(url)}: {cause_of(error)}; {done:,} inputs were confirmed before that"
        ) from None
    return publisher.counts


class _Publisher:
    _link: BrokerLink

    def __init__(self, settings: Configuration, pace: Pace, report: Report) -> None:
        house = settings.house
        self.counts: Counter[str] = Counter(published=0)
        self.mapper = Mapper(house.ispb, lambda _: True)
        self._house, self._pace, self._report = house.ispb, pace, report
        self._peers = [house.central_bank_ispb, *(agent.ispb for agent in settings.agents)]
        self._seals = cache(lambda ispb: load_seals(settings, ispb, sends=False))
        self._heard: deque[Delivery] = deque()
        self._stirred = asyncio.Event()
        self._flying: list[asyncio.Task[None]] = []
        self._queue = ""
        self._now = datetime.min
        self._run_id = secrets.token_hex(6)

    async def run(self, link: BrokerLink, records: Iterator[Record | Damaged]) -> None:
        self._link = link
        _, inbound, outbound = topology(self._house, self._peers, commands=True)
        await link.declare(inbound + outbound * self._pace.follow)
        for queue in outbound * self._pace.follow:
            await link.consume(queue, self._hear)
        start: tuple[datetime, float] | None = None
        for record in records:
            if isinstance(record, Damaged):
                self._report(record.file, record.line, record.reason)
                self.counts["damaged"] += not record.harmless
                continue
            self._now = max(self._now, record.at)
            if record.kind in ("in", "command"):
                start = start or (self._now, time.monotonic())
                due = start[1] + (self._now - start[0]).total_seconds() / self._pace.speed
                while (seconds := due - time.monotonic()) > 0:
                    await self._idle(seconds)
                await self._input(record)
            elif self._pace.follow and record.kind in ("out", "order"):
                try:
                    self.mapper.recorded(record)
                except ValueError as error:
                    self._report(record.file, record.line, str(error))
                    self.counts["damaged"] += 1
            await self._catch_up()
        waiting = self.mapper.numbering.still_waiting
        while any(waiting()) and await self._idle(self._pace.wait_seconds):
            pass
        await self._confirm()
        for record, why in waiting():
            self._report(record.file, record.line, why)
            self.counts["unmatched"] += 1

    def _hear(self, delivery: Delivery) -> None:
        self._heard.append(delivery)
        self._stirred.set()

    async def _idle(self, seconds: float) -> bool:
        """Wait for the house to send something, and say whether it did."""
        await self._confirm()
        self._stirred.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self._heard else seconds):
                await self._stirred.wait()
        heard = bool(self._heard)
        await self._catch_up()
        return heard

    async def _catch_up(self) -> None:
        tag = 0
        while self._heard:
            delivery = self._heard.popleft()
            tag = delivery.tag
            with suppress(ValueError, InvalidMessage):  # Not ours to judge: it teaches no number.
                self.mapper.sent(self._now, self._as_sent(delivery))
        if tag:
            await self._link.acknowledge(tag)
        released = self.mapper.numbering.released
        while released:
            await self._input(released.pop(0))

    def _as_sent(self, delivery: Delivery) -> Outbound:
        if not delivery.queue.startswith("QL."):
            return Outbound(delivery.queue, ORDER, "", json.dumps(dict(json.loads(delivery.body))))
        seals = self._seals(self._house)
        body = seals.read_sent(delivery.body) if seals else delivery.body
        if body is None:
            raise Unusable(f"--follow: security.certificates has no key for {delivery.queue}")
        found = salvage(body)
        return Outbound(delivery.queue, found.code or "", found.nuop or "", from_any(body))

    async def _input(self, recorded: Record) -> None:
        if isinstance(recorded.command, Configure):  # A gateway takes settings only from its file.
            return
        if recorded.set_aside and not recorded.sealed:
            # Sent again, and perhaps signed by us, it might now be carried out.
            self.counts["skipped"] += 1
            return
        record = self.mapper.translate(recorded) if self._pace.follow else recorded
        if record is None:
            return
        if record.command:
            queue, body = command_queue(self._house), write_command(record.command).encode()
        else:
            queue = record.queue or self._queue_of(record)
            if sender_of(queue) not in self._peers:
                self._report(record.file, record.line, f"{sender_of(queue)} is no participant")
                self.counts["damaged"] += 1
                return
            body = self._wire(record, queue)
        # Only a confirm keeps the order between two queues.
        if queue != self._queue or len(self._flying) >= _IN_FLIGHT:
            await self._confirm()
        self._queue = queue
        number = self.counts["published"] + len(self._flying)
        sending = self._link.publish(queue, body, f"{self._run_id}-{number}")
        self._flying.append(asyncio.create_task(sending))

    def _queue_of(self, record: Record) -> str:
        found = salvage(record.body)
        model = MESSAGES.get(found.code or "")
        kind = "REQ" if model and model.is_request else "RSP"
        return queue_name(
            kind, found.sender or self._peers[0], self._house, found.domain or "MES01"
        )

    def _wire(self, record: Record, queue: str) -> bytes:
        if record.sealed:
            return record.sealed
        seals = self._seals(sender_of(queue))
        if isinstance(record.body, bytes) and not seals:
            return record.body
        # A saved file's declaration may name an encoding that the queue's bytes do not have.
        xml = record.text.lstrip("\ufeff \t\r\n").encode("utf-8", "replace").decode()
        if xml.startswith("<?xml") and "encoding" in xml[: xml.find("?>")]:
            xml = '<?xml version="1.0"' + xml[xml.find("?>") :]
        if not seals:
            return to_wire(xml)
        message = Outbound(queue, salvage(xml).code or "", "", xml)
        try:
            return seals.seal(message, record.at)
        except Unusable:  # The certificates at hand may be newer than the capture.
            return seals.seal(message, datetime.now())

    async def _confirm(self) -> None:
        flying, self._flying = self._flying, []
        async with asyncio.timeout(_CONFIRM_SECONDS):
            results = await asyncio.gather(*flying, return_exceptions=True)
        self.counts["published"] += results.count(None)
        for fault in filter(None, results):
            raise fault
        if self._link.lost.done():
            raise ConnectionError(self._link.lost.result())
