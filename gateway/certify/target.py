"""What a case is played against. A target carries bytes, and knows nothing of cases' steps."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Protocol

from gateway.certify.scenarios import Case
from gateway.certify.world import World
from gateway.config.model import Configuration
from gateway.simulation.central_bank.registry import Registry
from gateway.simulation.central_bank.stand_in import CentralBank
from handlers.book.book import Book
from handlers.clearing_house import ClearingHouse
from handlers.node.node import Node
from handlers.node.tables import Archive, Row
from schemas import Codec

QueuedBodies = list[tuple[str, bytes]]  # Each with its queue.


class Transport(Protocol):
    """The way to the system under test, for the length of one case."""

    world: World
    # Whether we set its clock and know when it has finished. If not, a message may also come twice.
    exact: bool
    serials: Iterator[int]  # Numbers that it has not seen before.

    def now(self) -> datetime: ...
    def set_clock(self, at: datetime) -> None: ...
    def send(self, queue: str, body: bytes) -> None: ...
    def command(self, body: bytes) -> dict[str, Any]: ...
    def ask(self, text: str, action: dict[str, str]) -> None: ...

    def receive(self, *, patient: bool) -> QueuedBodies:
        """What has come since the last call. If `patient`, it waits its longest for something."""


class Target(Protocol):
    description: str

    def why_not(self, case: Case) -> str:
        """The reason to skip a case, if there is one."""

    def open(self, case: Case) -> AbstractContextManager[Transport]: ...


class OwnTarget:
    """What our own targets share: each case gets a new house, or a new stand-in."""

    exact = True

    def __init__(self, world: World, stack: ExitStack, *, secure: bool) -> None:
        self.world = self._plain = world
        self.serials: Iterator[int] = count(1)
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="spb-certify-")))
        self._secure = secure
        self._secured: World | None = None

    def why_not(self, case: Case) -> str:
        return ""

    def ask(self, text: str, action: dict[str, str]) -> None:
        """Nobody is there to be asked."""

    def prepare(self, case: Case) -> Configuration:
        self.world, self.serials = self._plain, count(1)
        if self._secure or "security" in case.needs:
            self._secured = self._secured or self._plain.secured(self.folder / "certificates")
            self.world = self._secured
        return self.world.settings_for(case)


def new_node(
    subject: str, settings: Configuration, codec: Codec, archive: Archive, live: Iterable[Row] = ()
) -> Node[Any]:
    state = Book(archive) if subject == "house" else Registry(archive)
    state.load(live)
    if isinstance(state, Book):
        return ClearingHouse(settings, state, codec)
    return CentralBank(settings, state, codec)
