"""Our house, or our stand-in for Banco Central, with no broker and no store."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any

from gateway.certify.scenarios import Case
from gateway.certify.target import OwnTarget, QueuedBodies, Transport, new_node
from gateway.certify.world import START
from gateway.store.scratch import ScratchArchive
from gateway.wording import words
from handlers.clearing_house import ClearingHouse
from handlers.commands import InvalidCommand, read_command
from handlers.node.step import Inbound, Outcome, Step
from schemas.envelope import EnvelopeFault


class InMemory(OwnTarget):
    description = "our gateway, in memory"

    @contextmanager
    def open(self, case: Case) -> Iterator[Transport]:
        settings = self.prepare(case)
        with closing(ScratchArchive()) as self._archive:
            self.node = new_node(case.subject, settings, self.world.codec, self._archive)
            self._seals = self.world.seals(self.node.ispb)
            self._sent: QueuedBodies = []
            self.set_clock(case.starts or START)
            yield self

    def now(self) -> datetime:
        return self.node.now

    def set_clock(self, at: datetime) -> None:
        self._take(self.node.advance(at))

    def send(self, queue: str, body: bytes) -> None:
        try:
            plain = self._seals.open(body, self.now(), queue) if self._seals else body
        except EnvelopeFault as fault:
            self._take(self.node.quarantine(Inbound(fault.readable, queue), fault))
        else:
            self._take(self.node.receive(Inbound(plain, queue)))

    def command(self, body: bytes) -> dict[str, Any]:
        if not isinstance(self.node, ClearingHouse):
            return {"outcome": Outcome.REFUSED, "detail": "only the house takes commands"}
        try:
            step = self.node.command(read_command(body))
        except InvalidCommand as fault:
            return {"outcome": Outcome.QUARANTINED, "detail": str(fault)}
        self._take(step)
        return {"outcome": step.outcome, "detail": words(step.detail)}

    def receive(self, *, patient: bool) -> QueuedBodies:
        sent, self._sent = self._sent, []
        return sent

    def _take(self, step: Step | None) -> None:
        # As after a commit, so that a retired record must be found in the archive.
        self._archive.keep(self.node.state.take_changes())
        for sent in step.sent if step else ():
            body = self._seals.seal(sent, self.now()) if self._seals else sent.wire
            self._sent.append((sent.queue, body))
