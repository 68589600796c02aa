"""The running sandbox. Requests take turns, and each is stored whole or not at all.

A turn first takes in all that the broker holds for us, so that a message which a test published
before it moved the clock is never late. It ends when the broker has all that came of it.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from yarl import URL

from gateway.broker.link import BROKER_ERRORS, Delivery, address
from gateway.broker.topology import command_queue
from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.security import load_seals
from gateway.security.seals import Seals
from gateway.service.clock import Clock
from gateway.service.inputs import Answer, Input, Observer
from gateway.service.service import Unavailable
from gateway.service.supervisor import Health
from gateway.service.writer import load_house
from gateway.simulation.sandbox import actions
from gateway.simulation.sandbox.bridge import Bridge
from gateway.simulation.sandbox.clock import SandboxClock, a_morning, next_event, target_of
from gateway.simulation.sandbox.folder import Folder
from gateway.simulation.sandbox.forms import ClockMove, Mode
from gateway.simulation.sandbox.members import Members
from gateway.simulation.sandbox.network import SandboxNetwork
from gateway.store.store import open_store
from gateway.views.errors import Invalid, NotFound
from gateway.views.serialization import Json
from handlers.house import SettingsMismatch
from schemas import Codec

MOST_MESSAGES = 1_000  # In one answer, or one publication.
_IDLE_SECONDS = 0.25

log = logging.getLogger(__name__)


class Options(NamedTuple):
    data: Path
    amqp: URL | None = None
    start: datetime | None = None
    banks: Collection[str] = ()  # Those with back offices of their own.
    real_time: bool = False


class Sandbox:
    settings: Configuration  # A new object whenever the network is loaded again.
    network: SandboxNetwork

    def __init__(self, settings: Configuration, codec: Codec, options: Options) -> None:
        self.observers: list[Observer] = []
        self.on_load: Callable[[Configuration], None] = lambda _: None
        self._configured = settings
        self._codec = codec
        self._options = options
        self._lock = asyncio.Lock()
        self._wake = asyncio.Event()
        self._store_trouble: str | None = None
        self._seals: tuple[Sequence[str], Mapping[str, Seals]] | None = None
        self.bridge = Bridge(options.amqp, settings.house, self._wake.set) if options.amqp else None
        self.folder = Folder(options.data, settings.house.ispb)
        self.location = self.folder.location
        try:
            self._begin()
        except BaseException:
            self.folder.close()
            raise

    def _begin(self) -> None:
        options, members = self._options, self.folder.read_members()
        members.start = options.start or members.start or a_morning(self._configured)
        known = {agent.ispb for agent in (*self._configured.agents, *members.banks)}
        if unknown := set(options.banks) - known:
            raise Unusable(f"--bank: {min(unknown)} is not one of {', '.join(sorted(known))}")
        members.modes = {
            ispb: mode
            for ispb, mode in members.modes.items()
            if not (mode == "simulated" and ispb in options.banks)
        }
        self.members = members
        try:
            members.joined_to(self._configured)
        except ValueError as error:
            raise Unusable(f"{options.data}: a bank added earlier does not fit: {error}") from None
        self.clock: Clock
        self.clock = self._clock = SandboxClock(self._start(), runs=options.real_time)
        self._load()
        # A snapshot can be older than the remembered start, which is only where a reset goes.
        runs_on = options.start or options.real_time
        self._clock.set(max(self.network.now, self._start()) if runs_on else self.network.now)
        with self._transaction() as network:
            network.run_until(self.clock.now())
        self.folder.write_members(members)

    # What the console needs of a gateway

    def health(self) -> Health:
        return Health("active", self._store_trouble, self.bridge.trouble if self.bridge else None)

    async def submit(self, command: bytes, issuer: str) -> Answer:
        async with self.turn() as network:
            return network.take(Input(command_queue(network.house.ispb), command, issuer=issuer))

    # Running

    async def run(self) -> None:
        """Until it is cancelled."""
        async with asyncio.TaskGroup() as tasks:
            if self.bridge:
                tasks.create_task(self.bridge.run())
            else:
                self._announce("over HTTP only")
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_IDLE_SECONDS):
                        await self._wake.wait()
                self._wake.clear()
                with suppress(Unusable):  # It was logged, and the health check shows it.
                    async with self._exclusive(all_queued=False):
                        if self._clock.runs and self.network.next_deadline() < self.clock.now():
                            self._catch_up()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[SandboxNetwork]:
        """If the body raises, nothing that it did is kept."""
        async with self._exclusive():
            self._catch_up()
            with self._transaction() as network:
                yield network

    def status(self) -> Json:
        at, name = next_event(self.network)
        return {
            "now": self.clock.now().isoformat(timespec="seconds"),
            "next": {"at": at.isoformat(timespec="seconds"), "name": name},
            "real_time": self._clock.runs,
        }

    async def move_clock(self, move: ClockMove) -> Json:
        async with self._exclusive():
            self._catch_up()
            target = target_of(move, self.network)
            # A day at a time, so that health checks and the broker's heartbeats are answered.
            while self.network.now < target:
                with self._transaction() as network:
                    network.run_until(min(target, network.now + timedelta(days=1)))
                self._clock.set(network.now)
                await asyncio.sleep(0)
            return self.status()

    async def take_waiting(self, queue: str) -> list[bytes]:
        async with self._exclusive():
            self._catch_up()
            if self.bridge:
                with self._broker_errors(self.bridge):
                    await self._send_out(self.bridge)
                    return await self.bridge.link.fetch(queue, MOST_MESSAGES)
            messages = self.network.tables.waiting(MOST_MESSAGES, queue)
            if messages:
                self.network.tables.remove_waiting(messages)
            return [message.body for message in messages]

    # Going back

    async def reset(self) -> Json:
        async with self._exclusive(take_in=False):
            modes = self.members.modes.items()
            back: dict[str, Mode] = {x: "external" for x, mode in modes if mode == "offline"}
            self.set_members(self.members.model_copy(update={"modes": dict(modes) | back}))
            self._go_back(self.folder.blank)
            log.info("reset to %s", self.network.now)
            return self.status()

    async def take_snapshot(self, name: str) -> Json:
        async with self._exclusive():
            self._catch_up()
            if self.folder.snapshot(name).exists():
                raise actions.Conflict(f"name: there is a snapshot {name} already; delete it first")
            self.folder.take_snapshot(name)
            return {"name": name, **self.status()}

    async def restore(self, name: str) -> Json:
        self.check_snapshot_exists(name)
        async with self._exclusive(take_in=False):
            path, settings = self.folder.snapshot(name), self.settings
            try:  # A file that is damaged, or has other banks, must not replace a good store.
                with open_store(path, settings.house.ispb, writer=False) as copy:
                    load_house(settings, self._codec, copy)
            except (Unusable, SettingsMismatch) as error:
                raise actions.Conflict(f"name: {error}") from None
            self._go_back(path)
            log.info("back at the snapshot %s, of %s", name, self.network.now)
            return self.status()

    def check_snapshot_exists(self, name: str) -> None:
        if name not in (known := self.folder.snapshots()):
            raise NotFound(f"name: no such snapshot; there are: {', '.join(known) or 'none'}")

    # Members

    def set_members(self, members: Members) -> None:
        self.folder.write_members(members)
        self.members = members

    async def change_banks(self, change: Callable[[Members], None]) -> None:
        """`change` edits a copy of the members, which is checked before it counts."""
        async with self._exclusive():
            self._catch_up()
            change(members := self.members.model_copy(deep=True))
            try:
                settings = members.joined_to(self._configured)
                self._seals_for(settings, members.modes_of(settings, self._options.banks))
            except (ValueError, Unusable) as error:
                raise Invalid(f"ispb, cnpj: {error}") from None
            before = self.network.modes
            self.set_members(members)
            self._load()
            with self._transaction() as network:
                for ispb, mode in network.modes.items():
                    if before.get(ispb) == "external" != mode:
                        actions.take_over(network, ispb)
                    elif before.get(ispb, mode) != mode == "external":
                        actions.hand_back(network, ispb)

    # Storing

    def _start(self) -> datetime:
        options = self._options
        if options.real_time and not options.start:
            return Clock().now().replace(microsecond=0)
        return self.members.start or a_morning(self._configured)

    def _load(self, *, went_back: bool = False) -> None:
        settings = self.members.joined_to(self._configured)
        modes = self.members.modes_of(settings, self._options.banks)
        store, seals = self.folder.store, self._seals_for(settings, modes)
        with store.together():
            network = SandboxNetwork(settings, store, self._start(), self._codec, modes, seals)
            network.state.queues_are_stale |= went_back
            entries = network.save()
        self.settings, self.network = settings, network
        self.on_load(settings)
        for observer in self.observers if entries else ():
            observer(entries)

    def _go_back(self, copy: Path) -> None:
        self._store_trouble = "the store could not be replaced"
        self.folder.replace_with(copy)
        self.folder.reopen()
        self._load(went_back=True)
        self._store_trouble = None
        self._clock.set(self.network.now)

    def _seals_for(self, settings: Configuration, modes: Mapping[str, Mode]) -> Mapping[str, Seals]:
        """A simulated bank needs no certificate. Reading keys is slow, so they are kept."""
        agents = tuple(agent for agent in settings.agents if modes[agent.ispb] != "simulated")
        peers, house = [agent.ispb for agent in agents], settings.house
        if self._seals is None or self._seals[0] != peers:
            edge = settings.model_copy(update={"agents": agents})
            found = {ispb: load_seals(edge, ispb) for ispb in (house.ispb, house.central_bank_ispb)}
            self._seals = peers, {ispb: seals for ispb, seals in found.items() if seals}
        return self._seals[1]

    @contextmanager
    def _transaction(self) -> Iterator[SandboxNetwork]:
        try:
            with self.folder.store.together():
                yield self.network
                entries = self.network.save()
        except BaseException:
            # Memory may be ahead of the disk. If this fails too, the next turn tries again.
            self._store_trouble = "the last change could not be stored"
            self._recover()
            raise
        for observer in self.observers if entries else ():
            observer(entries)

    def _recover(self) -> None:
        try:
            self.folder.reopen()
            self._load()
        except Unusable as error:
            if str(error) != self._store_trouble:
                log.error("%s", error)
            self._store_trouble = str(error)
            raise
        self._store_trouble = None

    def _catch_up(self) -> None:
        if (now := self.clock.now()) > self.network.now:
            with self._transaction() as network:
                network.run_until(now)

    # The broker

    @asynccontextmanager
    async def _exclusive(
        self, *, take_in: bool = True, all_queued: bool = True
    ) -> AsyncIterator[None]:
        async with self._lock:
            if self._store_trouble:
                self._recover()
            if bridge := self.bridge:
                with self._broker_errors(bridge):
                    await self._make_ready(bridge)
                    while take_in:
                        arrived, take_in = await bridge.arrivals(all_queued=all_queued)
                        await self._take_in(bridge, arrived)
            yield
            if bridge:
                # What was done is stored, so a lost link only delays its messages.
                with suppress(Unavailable), self._broker_errors(bridge):
                    await self._make_ready(bridge)
                    await self._send_out(bridge)

    @contextmanager
    def _broker_errors(self, bridge: Bridge) -> Iterator[None]:
        try:
            yield
        except (*BROKER_ERRORS, asyncio.CancelledError) as error:
            # A closing channel cancels the calls that wait on it. That is not a request to stop.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            bridge.drop(error)
            raise Unavailable(f"the sandbox takes no requests now: {bridge.trouble}") from None

    async def _make_ready(self, bridge: Bridge) -> None:
        await bridge.attach([x for x, mode in self.network.modes.items() if mode != "simulated"])
        if self.network.state.queues_are_stale:
            await bridge.empty()
            with self._transaction() as network:
                network.state.queues_are_stale = False
        if bridge.trouble:
            bridge.trouble = None
            self._announce(f"at {address(bridge.url)}")

    async def _take_in(self, bridge: Bridge, arrived: Sequence[Delivery]) -> None:
        if not arrived:
            return
        self._catch_up()
        answers: list[tuple[Delivery, Answer]] = []
        for delivery in arrived:
            queue, body = delivery.queue, delivery.body
            given = Input(queue, body, delivery.message_id, delivery.redelivered, delivery.user)
            try:
                with self._transaction() as network:
                    if given.is_command:
                        answers.append((delivery, network.take(given)))
                    else:
                        network.accept(given)
            except Unusable as error:
                raise ConnectionError(f"{error}; the messages stay in their queues") from None
            except Exception:  # Our fault, and one bank's message must not stop the others.
                log.exception("a message from %s is dropped, as it cannot be processed", queue)
        await bridge.link.acknowledge(arrived[-1].tag)
        await self._send_out(bridge)
        for delivery, answer in answers:
            await delivery.link.answer(delivery, json.dumps(answer).encode())

    async def _send_out(self, bridge: Bridge) -> None:
        while messages := self.network.tables.waiting(MOST_MESSAGES):
            await bridge.publish(messages)
            self.network.tables.remove_waiting(messages)

    def _announce(self, where: str) -> None:
        outside = [ispb for ispb, mode in self.network.modes.items() if mode != "simulated"]
        banks = f"every bank but {', '.join(outside)}" if outside else "every bank"
        log.info("ready: the sandbox plays %s, %s; it is %s", banks, where, self.clock.now())
