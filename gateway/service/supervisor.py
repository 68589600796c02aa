"""One process of a gateway: it stands by until the store is its own, and then serves.

A console or a health check in the same process talks to it, on its event loop.
"""

import asyncio
import gc
import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, Protocol

from yarl import URL

from gateway.broker.topology import topology
from gateway.errors import Unusable
from gateway.service.clock import Clock
from gateway.service.inputs import Answer, Observer
from gateway.service.service import Service, Unavailable
from gateway.service.writer import Writer
from gateway.store.audit import anchor
from gateway.store.database import Deposed, StoreFailure
from gateway.store.location import Location
from gateway.store.store import Store, open_store
from handlers.clearing_house import ClearingHouse

_RETRY_SECONDS = 1.0

log = logging.getLogger(__name__)


class Health(NamedTuple):
    role: Literal["starting", "standby", "active"]
    store_trouble: str | None = None
    link_trouble: str | None = None  # Why the queues have no consumer. A standby needs none.
    active: str | None = None  # On a standby: who is.

    @property
    def well(self) -> bool:
        return self.role != "starting" and not self.store_trouble and not self.link_trouble


class Guard(Protocol):
    """Checks that the store and the clock can be trusted. It raises Unusable if not."""

    def before_opening(self, location: Location) -> None: ...

    def before_serving(self, writer: Writer, clock: Clock) -> None: ...

    async def watch(self, service: Service) -> None: ...


class _Stopped(Exception):
    pass


class Supervisor:
    def __init__(
        self,
        writer: Callable[[Store], Writer],
        ispb: str,
        location: Location,
        url: URL,
        start: datetime | None,
        guard: Guard | None = None,
    ) -> None:
        self.ispb = ispb
        self.location = location
        self.clock = Clock(start)
        self.service: Service | None = None  # While active.
        self.observers: list[Observer] = []
        self.starting: Callable[[Service], None] = lambda _: None  # Before each one runs.
        self.has_stood_by = False
        self._writer = writer
        self._url = url
        self._guard = guard
        self._clock_was_set = start is not None
        self._inactive_health = Health("starting")
        self._settings_checked = False
        self._last_entry = 0
        self._stopping = False

    def health(self) -> Health:
        """Asks nothing of the broker or the store, and may be called from any thread."""
        if service := self.service:
            return Health("active", service.store_trouble, service.link_trouble)
        return self._inactive_health

    async def submit(self, command: bytes, issuer: str) -> Answer:
        """A command's JSON, through the single writer. `issuer` goes in the journal."""
        if self.service is None:
            other = self._inactive_health.active
            raise Unavailable(f"this gateway is not active{f'; {other} is' if other else ''}")
        return await self.service.submit(command, issuer)

    def stop(self) -> None:
        self._stopping = True
        if self.service:
            self.service.stop()

    async def run(self) -> None:
        if self._guard:
            self._guard.before_opening(self.location)
        while not self._stopping:
            try:
                with ExitStack() as stack:
                    await self._serve(await asyncio.to_thread(self._open, stack))
            except _Stopped:
                break
            except Deposed as error:
                log.warning("%s; this one stands by", error)
                self._inactive_health = Health("standby")
            except StoreFailure as failure:
                if self._inactive_health.role == "starting" or self._stopping:
                    raise
                self._report(failure)
                await asyncio.sleep(_RETRY_SECONDS)
        log.info("stopped")

    def _open(self, stack: ExitStack) -> Writer:
        opening = open_store(self.location, self.ispb, writer=True, waiting=self._stand_by)
        store = stack.enter_context(opening)
        if store.head.entry < self._last_entry:
            raise Unusable(
                f"{store.path}: the journal ends at entry {store.head.entry}, but we committed "
                f"{self._last_entry}; the database has lost commits, so reconcile it first"
            )
        if store.owner:
            log.info("opened the store %s, whose anchor is %s", store.path, _anchor(store))
        else:
            log.warning("%s is a new store: it knows no earlier trade or NUOp", store.path)
        return self._writer(store)

    def _stand_by(self, news: str | StoreFailure) -> None:
        if self._stopping:
            raise _Stopped
        self.has_stood_by = True
        if not self._settings_checked:
            # A configuration that does not fit the store should show now, not in an emergency.
            with suppress(Unusable), open_store(self.location, self.ispb, writer=False) as store:
                self._writer(store)
                self._settings_checked = True
        self._report(news)

    def _report(self, news: str | StoreFailure) -> None:
        if isinstance(news, str):
            health, text = Health("standby", active=news), f"standing by: {news} is active"
        else:
            health, text = Health("standby", str(news)), f"{news}; trying again"
        if health != self._inactive_health:
            log.log(logging.INFO if health.well else logging.WARNING, "%s", text)
        self._inactive_health = health

    async def _serve(self, writer: Writer) -> None:
        if self._stopping:
            return
        node, store = writer.node, writer.store
        if self._clock_was_set:
            self.clock = Clock(max(self.clock.now(), node.now))
        elif self.clock.now() + timedelta(seconds=1) < node.now:
            log.warning("the store's time, %s, is ahead of the clock; it waits for it", node.now)
        queues = topology(node.ispb, node.peers, commands=isinstance(node, ClearingHouse))
        del node  # After a fault it is loaded afresh, and this one must be free to go.
        if self._guard:
            self._guard.before_serving(writer, self.clock)
        self.service = Service(writer, queues, self._url, self.clock)
        self.service.observers += self.observers
        self.starting(self.service)
        gc.freeze()  # The book is large and has no cycles, so collections only add pauses.
        watching = self._guard and asyncio.create_task(self._guard.watch(self.service))
        try:
            await self.service.run()
        finally:
            if watching:
                watching.cancel()
            self.service, self._last_entry = None, store.head.entry
            gc.unfreeze()
        log.info("the store's anchor is %s", _anchor(store))


def _anchor(store: Store) -> str:
    return anchor(store.head.entry, store.head.hash)
