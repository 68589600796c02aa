"""The active gateway's loop: take what has come, decide it, commit, and only then acknowledge."""

import asyncio
import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from yarl import URL

from gateway.broker.link import open_link
from gateway.broker.topology import Topology, command_queue
from gateway.broker.topology import topology as topology_of
from gateway.errors import Unusable
from gateway.service.batch_limit import BatchLimit
from gateway.service.clock import Clock
from gateway.service.inputs import Answer, Input, Observer, answer_to
from gateway.service.journal_log import log_entries
from gateway.service.link_keeper import LinkKeeper, Opener
from gateway.service.queue_alarms import note_hazards
from gateway.service.timer_gate import TimerGate
from gateway.service.writer import Writer
from gateway.store.database import StoreFailure
from gateway.store.store import JournalEntry, OutboxMessage
from schemas.model import Role

_SLICE = 25  # Of a batch, parsed between two turns of the event loop.
_IDLE_SECONDS = 0.2  # How late a timer may fire, and a confirmed message be marked.
_DRAIN_SECONDS = 5.0
_MAX_PAUSE_SECONDS = 5.0

log = logging.getLogger(__name__)


class Unavailable(Unusable):
    """This gateway cannot take the command now, or cannot say what became of it."""


class Service:
    def __init__(
        self, writer: Writer, topology: Topology, url: URL, clock: Clock, opener: Opener = open_link
    ) -> None:
        self.writer = writer
        self.clock = clock
        self.observers: list[Observer] = [log_entries]
        self._wake = asyncio.Event()
        self._peers = writer.node.peers
        self._hubs = {ispb for ispb, role in self._peers.items() if role is not Role.BANK}
        self.keeper = LinkKeeper(writer.store, topology, url, opener, self._wake.set, self._hubs)
        self._opening: list[Input] = []
        self._limit = BatchLimit()
        self._commands = command_queue(topology.ispb)
        self._submitted: list[tuple[Input, asyncio.Future[Answer]]] = []
        self._store_failure: str | None = None
        self._ever_committed = False
        self._stopping = False

    @property
    def store_trouble(self) -> str | None:
        store = self.writer.store
        if store.lease and not store.lease.current:
            return self._store_failure or f"{store.path}: the store is out of reach"
        return self._store_failure

    @property
    def link_trouble(self) -> str | None:
        """None while every inbound queue has its consumer."""
        return None if self.keeper.gate else self.keeper.trouble

    async def submit(self, command: bytes, issuer: str) -> Answer:
        """Take a command's JSON as if from the commands queue, and answer once it is committed."""
        if (
            trouble := "it is stopping"
            if self._stopping
            else self.store_trouble or self.link_trouble
        ):
            raise Unavailable(f"the gateway takes no commands now: {trouble}")
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._submitted.append((Input(self._commands, command, issuer=issuer), answer))
        self._wake.set()
        return await answer

    def begin_with(self, command: bytes, issuer: str) -> None:
        """A command of the gateway's own, to be decided before any other input."""
        self._opening.append(Input(self._commands, command, issuer=issuer, own=True))

    def stop(self) -> None:
        """Finish the batch in hand, send what can be sent, and return from `run`."""
        self._stopping = True
        self._wake.set()

    async def run(self) -> None:
        keeper, loop = self.keeper, asyncio.get_running_loop()
        writing = asyncio.create_task(self._write())
        linking = asyncio.create_task(keeper.run())
        try:
            await asyncio.wait([writing, linking], return_when=asyncio.FIRST_COMPLETED)
            self.stop()
            await writing
            deadline = loop.time() + _DRAIN_SECONDS
            while keeper.gate and keeper.outbox.busy and loop.time() < deadline:
                await asyncio.sleep(0.01)
        finally:
            self._give_up("the gateway stopped before the command's outcome was known")
            linking.cancel()
            await asyncio.wait([linking])
        if not linking.cancelled():
            linking.result()
        if keeper.outbox.confirmed and not self.store_trouble:
            self.writer.store.commit([], [], keeper.outbox.confirmed)

    async def _write(self) -> None:
        keeper = self.keeper
        while not self._stopping:
            if not (keeper.gate and keeper.inbox):
                with suppress(TimeoutError):
                    async with asyncio.timeout(_IDLE_SECONDS):
                        await self._wake.wait()
            self._wake.clear()
            self.writer.store.check_term()
            # With no link the clock stands still, so a start that fails leaves the store alone.
            if gate := keeper.gate:
                await self._process(gate)
                await asyncio.sleep(0)  # A batch that had nothing to wait for must still yield.
            else:
                self._give_up(f"the command was not carried out: {keeper.trouble}")

    async def _process(self, gate: TimerGate) -> None:
        if self._opening:
            if (opened := await self._commit(self._opening, gate)) is not None:
                self._opening = []
                self._tell(opened)
                self._wake.set()
            return
        inbox = self.keeper.inbox
        submitted, batch = self._submitted[:], inbox.take(self._limit.size)
        delivered = [Input(x.queue, x.body, x.message_id, x.redelivered, x.user) for x in batch]
        inputs = [*(command for command, _ in submitted), *delivered]
        self.keeper.committing = True
        entries = await self._commit(inputs, gate)
        if entries is None:
            return
        self.keeper.committing = False
        results = [entry for entry in entries if entry.queue]  # One for each input decided.
        self._limit.adjust(offered=len(inputs), decided=len(results))
        submitted = submitted[: len(results)]
        del self._submitted[: len(submitted)]
        batch = batch[: len(results) - len(submitted)]
        inbox.keep(len(batch))
        for (_, answer), entry in zip(submitted, results, strict=False):
            if not answer.done():  # Its caller may have stopped waiting.
                answer.set_result(answer_to(entry))
        if batch:
            gate.decided(batch)
            # A batch is never from two links at once.
            await batch[-1].link.acknowledge_only([delivery.tag for delivery in batch])
            for delivery, entry in zip(batch, results[len(submitted) :], strict=True):
                if delivery.queue == self._commands:
                    await delivery.link.answer(delivery, json.dumps(answer_to(entry)).encode())
        self._tell(entries)

    def _tell(self, entries: Sequence[JournalEntry]) -> None:
        for observer in self.observers if entries else ():
            observer(entries)

    def _follow_peers(self, ispb: str, peers: Mapping[str, Role]) -> None:
        if peers is not self._peers and peers != self._peers:  # New settings have brought a bank.
            self._hubs.update(peer for peer, role in peers.items() if role is not Role.BANK)
            self.keeper.widen(topology_of(ispb, peers, commands=True))
        self._peers = peers

    async def _commit(self, inputs: Sequence[Input], gate: TimerGate) -> list[JournalEntry] | None:
        """While the store is down the batch is held, so that no delivery limit can drop it."""
        pause_seconds, outbox = 0.1, self.keeper.outbox
        entries: list[JournalEntry] = []
        while True:
            sent = outbox.confirmed[:]
            try:
                messages = None
                if self._store_failure:
                    # Deciding again what was committed after all would lose its messages.
                    messages = await asyncio.to_thread(self.writer.store.recover)
                if messages is None:
                    entries = await self._decide(inputs, gate)
                    # The first commit lets an operator's queries find the accounts, and only a
                    # commit shows that a store which failed works again.
                    if entries or sent or not self._ever_committed or self._store_failure:
                        messages = await self._store(entries, sent)
                        del outbox.confirmed[: len(sent)]
                if messages:
                    outbox.add(messages)
                if self._store_failure:
                    log.info("the store works again")
                self._store_failure, self._ever_committed = None, True
                return entries
            except StoreFailure as failure:
                self._store_failure = str(failure)
                self.writer.forget()
                gate.start_over()
                log.error("%s; nothing is acknowledged until it works", failure)
            if self._stopping:
                return None
            await asyncio.sleep(pause_seconds)
            self.writer.store.check_term()
            pause_seconds = min(2 * pause_seconds, _MAX_PAUSE_SECONDS)

    async def _store(
        self, entries: Sequence[JournalEntry], sent: Sequence[int]
    ) -> list[OutboxMessage]:
        """Commit in a thread. Under load, the wait goes to parsing the next batch."""
        work = asyncio.to_thread(self.writer.prepare(entries, sent))
        if len(entries) < _SLICE:
            return await work
        committing, done, size = asyncio.create_task(work), 0, self._limit.size
        inbox, upcoming = self.keeper.inbox, None
        while done < size and not committing.done():
            # Receiving comes first, or batches would shrink and each input would cost more.
            if whole := len(inbox) >= size:
                upcoming = upcoming or inbox.peek(size)
                self.writer.read_ahead(x.body for x in upcoming[done : done + _SLICE])
                done += _SLICE
            await asyncio.wait([committing], timeout=0 if whole else 0.002)
        return await committing

    async def _decide(self, inputs: Sequence[Input], gate: TimerGate) -> list[JournalEntry]:
        if self._store_failure:  # The book is loaded again, which can outlast a heartbeat.
            await asyncio.to_thread(lambda: self.writer.node)
        node, now = self.writer.node, self.clock.now()
        deadline = node.state.next_deadline()
        overdue = deadline is not None and deadline <= now and node.now < now
        now, timers = gate.moment(now, overdue=overdue)
        if gate.holding and not inputs:
            return []
        long = (timers and overdue) or now.date() > node.today
        del node  # After a fault it is loaded afresh, and this one must be free to go.
        decide = partial(self.writer.decide, now, inputs, timers=timers, enough=self._limit.start())
        # A timer, such as the close, cannot be cut short. In a thread it lets heartbeats through.
        entries = await asyncio.to_thread(decide) if long else decide()
        node = self.writer.node
        self._follow_peers(node.ispb, node.peers)
        if node.next_deadline() > node.now:  # Or a replay would run the held timers at this entry.
            entries += note_hazards(node, self.keeper.hazards)
        return entries

    def _give_up(self, reason: str) -> None:
        for _, answer in self._submitted:
            if not answer.done():
                answer.set_exception(Unavailable(reason))
        self._submitted.clear()
