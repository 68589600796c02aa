"""Consume, commit, acknowledge, publish; and keep a link to the broker meanwhile."""

import asyncio
import json
import logging
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from aiormq import exceptions
from yarl import URL

from gateway.broker.link import (
    BROKER_ERRORS,
    Delivery,
    Link,
    LinkLost,
    VirtualHostRefused,
    address,
    cause_of,
    open_link,
)
from gateway.broker.topology import Topology, presence_queue
from gateway.errors import Unusable
from gateway.service.backlog import Backlog
from gateway.service.clock import Clock
from gateway.service.journal_log import log_entries
from gateway.service.outbox import Outbox
from gateway.service.writer import Writer
from gateway.store.database import StoreFailure
from gateway.store.store import Entry

_BATCH = 500
_IDLE_SECONDS = 0.2  # How late a timer may fire, and a confirmed letter be marked.
_DRAIN_SECONDS = 5.0
_MAX_PAUSE_SECONDS = 5.0
_RIVAL_SECONDS = 3.0  # The broker needs a moment to notice that a killed process is gone.
_REFUSALS = (
    VirtualHostRefused,
    exceptions.AuthenticationError,
    exceptions.ProbableAuthenticationError,
    exceptions.ConnectionNotAllowed,
    exceptions.ChannelAccessRefused,
)

log = logging.getLogger(__name__)


class Service:
    def __init__(self, writer: Writer, topology: Topology, url: URL, clock: Clock) -> None:
        self._writer = writer
        self._topology = topology
        self._url = url
        self._clock = clock
        self._inbox: deque[Delivery] = deque()
        self._backlog = Backlog()
        self._outbox = Outbox(writer.store, topology.ispb)
        self._wake = asyncio.Event()
        self._linked = False
        self._ever_linked = False
        self._stopping = False

    def stop(self) -> None:
        """Finish the batch in hand, send what can be sent, and return from `run`."""
        self._stopping = True
        self._wake.set()

    async def run(self) -> None:
        writing = asyncio.create_task(self._write())
        linking = asyncio.create_task(self._stay_linked())
        try:
            await asyncio.wait([writing, linking], return_when=asyncio.FIRST_COMPLETED)
            self.stop()
            await writing
            deadline = time.monotonic() + _DRAIN_SECONDS
            while self._linked and self._outbox.busy and time.monotonic() < deadline:
                await asyncio.sleep(0.01)
        finally:
            linking.cancel()
            await asyncio.wait([linking])
        if not linking.cancelled():
            linking.result()
        if self._outbox.confirmed:
            self._writer.store.commit([], [], self._outbox.confirmed)
        log.info("stopped")

    async def _write(self) -> None:
        first = True
        while not self._stopping:
            if not (self._linked and self._inbox):
                self._wake.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(_IDLE_SECONDS):
                        await self._wake.wait()
            # With no link the clock stands still, so a start that fails leaves the store alone.
            if self._linked:
                batch = [self._inbox.popleft() for _ in range(min(len(self._inbox), _BATCH))]
                # So that an operator's queries find the accounts before the first message does.
                await self._process(batch, even_if_idle=first)
                first = False

    async def _process(self, batch: Sequence[Delivery], *, even_if_idle: bool) -> None:
        entries = await self._commit(batch, even_if_idle)
        if entries is None:
            return
        self._backlog.note(batch, more_in_hand=bool(self._inbox))
        if batch:
            # Deliveries are taken in order, and never from two links at once.
            await batch[-1].link.acknowledge(batch[-1].tag)
            for delivery, entry in zip(batch, entries[-len(batch) :], strict=True):
                if entry.kind == "command":
                    await delivery.link.answer(delivery, _outcome(entry))
        log_entries(entries)

    async def _commit(self, batch: Sequence[Delivery], even_if_idle: bool) -> list[Entry] | None:
        """While the store is down the batch is held, so that no delivery limit can drop it."""
        pause_seconds = 0.1
        while True:
            sent = self._outbox.confirmed[:]
            try:
                entries = self._writer.decide(
                    self._clock.now(), batch, timers=self._backlog.cleared
                )
                if entries or sent or even_if_idle:
                    self._outbox.add(await asyncio.to_thread(self._writer.commit, entries, sent))
                    del self._outbox.confirmed[: len(sent)]
                return entries
            except StoreFailure as failure:
                self._writer.forget()
                self._backlog.reopen()
                log.error("%s; nothing is acknowledged until it works", failure)
            if self._stopping:
                return None
            await asyncio.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _MAX_PAUSE_SECONDS)

    async def _stay_linked(self) -> None:
        started, pause_seconds = time.monotonic(), 0.1
        while True:
            try:
                async with open_link(self._url, f"spb-gateway {self._topology.ispb}") as link:
                    try:
                        await self._attach(link)
                        pause_seconds = 0.1
                        await self._publish_until_lost(link)
                    finally:
                        self._linked = False
                        link.abandon()
                        self._inbox.clear()
            except BROKER_ERRORS as error:
                self._judge(error, time.monotonic() - started)
            await asyncio.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _MAX_PAUSE_SECONDS)

    async def _attach(self, link: Link) -> None:
        ispb, inbound, outbound = self._topology
        await link.claim(presence_queue(ispb))
        await link.declare(outbound)
        depths = await link.declare(inbound)
        for queue in inbound:
            await link.consume(queue, self._receive)
        self._backlog.expect(depths)
        self._linked = self._ever_linked = True
        self._wake.set()
        log.info("ready: %s reads %d queues at %s", ispb, len(inbound), address(self._url))

    async def _publish_until_lost(self, link: Link) -> None:
        publishing = asyncio.create_task(self._outbox.run(link))
        try:
            either: list[asyncio.Future[Any]] = [publishing, link.lost]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            publishing.cancel()
            await asyncio.wait([publishing])
        if not publishing.cancelled():
            publishing.result()
        raise LinkLost(link.lost.result() if link.lost.done() else "the channel closed")

    def _receive(self, delivery: Delivery) -> None:
        self._inbox.append(delivery)
        self._wake.set()

    def _judge(self, error: BaseException, seconds_since_start: float) -> None:
        """At the start, give up on what waiting will not mend. Later, never give up."""
        where, cause = address(self._url), cause_of(error)
        if isinstance(error, exceptions.ChannelLockedResource):
            cause = f"another process is already running as {self._topology.ispb}"
            if self._ever_linked:
                cause += ", or the broker keeps our last connection, as in a memory or disk alarm"
            elif seconds_since_start > _RIVAL_SECONDS:
                raise Unusable(f"{where}: {cause}")
        elif isinstance(error, _REFUSALS) and not self._ever_linked:
            raise Unusable(f"{where}: the broker refused access: {cause}")
        log.warning("no link to %s: %s; trying again", where, cause)


def _outcome(entry: Entry) -> bytes:
    step = entry.step
    events = [{"name": e.name, "trade": e.trade, "text": e.text} for e in step.events]
    return json.dumps({"outcome": step.outcome, "detail": step.detail, "events": events}).encode()
