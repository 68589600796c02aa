"""The web's own way into the store, and what it needs of the gateway that it runs in."""

import threading
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Protocol

from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.service.clock import Clock
from gateway.service.inputs import Answer, Observer
from gateway.service.service import Unavailable
from gateway.service.supervisor import Health
from gateway.store import queries, search
from gateway.store.location import FileWatch, Location
from gateway.store.store import Store, open_store
from gateway.views.house import Snapshot
from handlers.recorded import settings_in_force
from handlers.settings import Settings


class Gateway(Protocol):
    """A `Supervisor`, or a `SimulatedGateway`."""

    clock: Clock
    observers: list[Observer]

    @property
    def location(self) -> Location: ...

    def health(self) -> Health: ...

    async def submit(self, command: bytes, issuer: str) -> Answer: ...


class Reader:
    """Shared by the threads that answer requests."""

    def __init__(self, gateway: Gateway, settings: Configuration) -> None:
        self.gateway = gateway
        self._configured = settings
        self._in_force: tuple[Settings | None, Configuration] = None, settings
        self._snapshot_of: Configuration | None = None
        self._stack = ExitStack()
        self._lock = threading.Lock()
        self._store: Store | None = None
        self._snapshot: Snapshot | None = None
        self._files: FileWatch | None = None

    @property
    def settings(self) -> Configuration:
        """The journal's, as soon as it has any."""
        try:
            recorded = settings_in_force(self.store)
        except Unusable:  # Pages that explain why the store is away need the names too.
            return self._in_force[1]
        if recorded is not self._in_force[0]:
            merged = self._configured.with_settings(recorded) if recorded else self._configured
            self._in_force = recorded, merged
        return self._in_force[1]

    @settings.setter
    def settings(self, settings: Configuration) -> None:
        self._configured, self._in_force = settings, (None, settings)

    @property
    def store(self) -> Store:
        with self._lock:
            if self._store is None:
                # Until then the writer may be creating the store, or migrating it.
                if self.gateway.health().role == "starting":
                    raise Unavailable("the gateway is starting")
                opening = open_store(
                    self.gateway.location, self._configured.house.ispb, writer=False
                )
                self._store = self._stack.enter_context(opening)
            return self._store

    def now(self) -> datetime:
        return self.gateway.clock.now()

    def health(self) -> Health:
        """The gateway's. An idle writer would miss its file only at the next commit."""
        health, place = self.gateway.health(), self.gateway.location
        if health.role != "active" or not isinstance(place, Path):
            return health
        try:
            place.stat()
            self._files = self._files or FileWatch(place)
            self._files.check()
        except (OSError, Unusable) as error:
            return health._replace(store_trouble=str(error))
        return health

    def snapshot(self) -> Snapshot:
        store, known = self.store, self._snapshot
        entry = search.last_entry(store)
        # A sandbox gives new settings whenever it goes back, since its entries then repeat.
        if known is None or known.entry != entry or self._snapshot_of is not self._configured:
            self._snapshot_of = self._configured
            house = queries.house_without_trades(store, self._configured)
            if house.book.progress.now is None:  # Nothing is committed yet.
                house.now = house.book.progress.now = self.gateway.clock.now()
                house.today = house.now.date()
            known = self._snapshot = Snapshot(entry, house)
        return known

    def close(self) -> None:
        self._stack.close()
