"""Keeping a link to the broker: consuming, publishing, and connecting again."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager
from functools import partial
from typing import Any

from yarl import URL

from gateway.broker.connecting import BROKER_ERRORS, REFUSALS, LinkLost, cause_of
from gateway.broker.hazards import Hazard
from gateway.broker.link import BrokerLink, Delivery
from gateway.broker.topology import Topology
from gateway.broker.urls import address, joined, nodes
from gateway.errors import Unusable
from gateway.service.inbox import Inbox
from gateway.service.outbox import Outbox
from gateway.service.timer_gate import TimerGate
from gateway.store.store import Store

Opener = Callable[[URL, str], AbstractAsyncContextManager[BrokerLink]]

_MAX_PAUSE_SECONDS = 5.0
_RIVAL_SECONDS = 3.0  # The broker needs a moment to notice that a killed process is gone.
_TAKE_OVER_SECONDS = 15.0
_LEASE_SECONDS = 0.2
_MAX_CLUSTER_PAUSE_SECONDS = 1.0  # Its queues elect new leaders in about as long.

log = logging.getLogger(__name__)


class _Rival(LinkLost):
    """Another process holds the lock on our queues."""


class LinkKeeper:
    def __init__(
        self,
        store: Store,
        topology: Topology,
        url: URL,
        opener: Opener,
        wake: Callable[[], None],
        hubs: Collection[str],
    ) -> None:
        """`hubs` are the peers that are no banks."""
        self.inbox = Inbox(hubs)
        self.outbox = Outbox(store, topology.ispb, hubs)
        self.gate: TimerGate | None = None  # There is one while every queue has its consumer.
        self.trouble = "it is starting"
        self.committing = False  # Which lasts for as long as the store is down.
        self.hazards: dict[str, Hazard] = {}  # By queue, as of the last link.
        self._lease = store.lease
        self._topology = topology
        self._nodes = nodes(url)
        self._where = address(url)
        self._open = opener
        self._wake = wake
        self._ever_linked = False
        self._wanted = topology
        self._widened = asyncio.Event()

    def widen(self, topology: Topology) -> None:
        """Use these queues too, as soon as they all exist."""
        self._wanted = topology
        self._widened.set()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        pause_seconds, started = 0.1, loop.time()
        longest_pause = _MAX_CLUSTER_PAUSE_SECONDS if len(self._nodes) > 1 else _MAX_PAUSE_SECONDS
        if self._lease:
            self._lease.vouch()
        while True:
            # Each time a message is taken and given back, it comes nearer to a delivery limit.
            while self.committing or (self._lease and not self._lease.current):
                await asyncio.sleep(_LEASE_SECONDS)
            url, name = joined(self._nodes), f"spb-gateway {self._topology.ispb}"
            try:
                async with self._open(url, name) as link:
                    self._try_last(link.url)
                    try:
                        gate = await self._attach(link)
                        pause_seconds = 0.1
                        await self._work_until_lost(link, gate)
                    finally:
                        self.gate = None
                        link.abandon()
                        self.inbox.clear()
            except BROKER_ERRORS as error:
                self._note_failure(error, seconds := loop.time() - started)
                if self._lease and not self._ever_linked and seconds < _TAKE_OVER_SECONDS:
                    pause_seconds = min(pause_seconds, 0.4)
            await asyncio.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, longest_pause)

    async def _attach(self, link: BrokerLink) -> TimerGate:
        ispb, inbound, outbound = self._topology
        gate = TimerGate(link, inbound, self._wake)
        if not await link.lock(ispb, inbound[0]):
            raise _Rival
        await link.declare([*outbound, *inbound])
        self._note_hazards(link.hazards)
        for queue in inbound:
            await link.consume(queue, partial(self._receive, gate))
        self.gate, self._ever_linked, self.trouble = gate, True, "the link was lost"
        self._wake()
        log.info("ready: %s reads %d queues at %s", ispb, len(inbound), address(link.url))
        return gate

    def _receive(self, gate: TimerGate, delivery: Delivery) -> None:
        gate.received(delivery)
        self.inbox.append(delivery)
        self._wake()

    async def _follow_topology(self, link: BrokerLink, gate: TimerGate) -> None:
        while True:
            self._widened.clear()
            if (wanted := self._wanted) is self._topology:
                await self._widened.wait()
                continue
            known = {*self._topology.inbound, *self._topology.outbound}
            new = [queue for queue in (*wanted.outbound, *wanted.inbound) if queue not in known]
            await link.declare(new)
            # Consuming a queue that is missing would end the link, and so stop every other bank.
            if link.missing.intersection(new):
                await asyncio.sleep(_MAX_PAUSE_SECONDS)
                continue
            self._note_hazards(link.hazards)
            self._topology = wanted
            for queue in (queue for queue in new if queue in wanted.inbound):
                gate.watch(queue)
                await link.consume(queue, partial(self._receive, gate))
            log.info("%s now reads %d queues", wanted.ispb, len(wanted.inbound))

    def _try_last(self, node: URL) -> None:
        """A node may take connections and yet not work, as when it is cut off from the rest."""
        self._nodes.sort(key=lambda each: each == node)

    def _note_hazards(self, hazards: dict[str, Hazard]) -> None:
        """In the log before anything is consumed, since a crash may come before the next commit."""
        for queue, hazard in hazards.items():
            if self.hazards.get(queue) != hazard:
                log.error("%s can lose messages unseen, because it has %s. %s", queue, *hazard)
        self.hazards = dict(hazards)

    async def _work_until_lost(self, link: BrokerLink, gate: TimerGate) -> None:
        jobs = [self.outbox.run(link), gate.run(), self._follow_topology(link, gate)]
        tasks = list(
            map(asyncio.create_task, [*jobs, self._watch_lease()] if self._lease else jobs)
        )
        try:
            either: list[asyncio.Future[Any]] = [*tasks, link.lost]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self.gate = None
            for task in tasks:
                task.cancel()
            ends = await asyncio.gather(*tasks, return_exceptions=True)
        for end in ends:
            if isinstance(end, Exception):
                raise end
        raise LinkLost(link.lost.result() if link.lost.done() else "the channel closed")

    async def _watch_lease(self) -> None:
        while self._lease and self._lease.current:
            self._lease.vouch()
            await asyncio.sleep(_LEASE_SECONDS)
        raise LinkLost("the store is out of reach, so the queues are left for a standby")

    def _note_failure(self, error: BaseException, seconds_since_start: float) -> None:
        """At the start, give up on what waiting will not mend. Later, never give up."""
        where, cause = self._where, cause_of(error)
        if isinstance(error, _Rival):
            cause = f"another process is already running as {self._topology.ispb}"
            if self._ever_linked:
                cause += ", or the broker keeps our last connection, as in a memory or disk alarm"
            elif self._lease and self._lease.predecessor:
                cause = f"the broker still keeps the connection of {self._lease.predecessor}"
            elif seconds_since_start > _RIVAL_SECONDS:
                raise Unusable(f"{where}: {cause}")
        elif isinstance(error, REFUSALS) and not self._ever_linked:
            raise Unusable(f"{where}: the broker refused access: {cause}")
        self.trouble = f"no link to {where}: {cause}"
        log.warning("%s; trying again", self.trouble)
