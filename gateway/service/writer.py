"""The one writer: a batch of inputs is decided in memory, then committed whole."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, cast

from gateway.broker.topology import command_queue
from gateway.errors import Unusable
from gateway.security.seals import Seals
from gateway.service import quarantine
from gateway.service.envelopes import open_all, seal_all
from gateway.service.inputs import Input
from gateway.store.batch import Batch
from gateway.store.database import StoreFailure
from gateway.store.store import JournalEntry, OutboxMessage, Store
from gateway.wording import words
from handlers.book.book import Book
from handlers.clearing_house import UNPROCESSED, ClearingHouse
from handlers.commands import (
    Command,
    Configure,
    InvalidCommand,
    Reload,
    read_command,
    type_of,
    write_command,
)
from handlers.node.node import Node
from handlers.node.phrases import phrase
from handlers.node.step import Inbound, Outcome, Step
from handlers.node.tables import Row
from handlers.recorded import as_recorded, settings_in_force
from handlers.settings import Settings
from schemas import Codec, Document, Message
from schemas.envelope import EnvelopeFault
from schemas.errors import EGEN, InvalidMessage

_ROWS_AHEAD = 5_000  # Midnight retires a whole day, which is better streamed.
_MAYBE_A_REPEAT = (
    "redelivered with no command_id, and the journal has one just like it; "
    "if that was another command, send this one again"
)

log = logging.getLogger(__name__)


def load_house(settings: Settings, codec: Codec, store: Store) -> ClearingHouse:
    """`settings` serve only until the journal has some."""
    book = Book(store)
    book.load(store.live())
    return ClearingHouse(settings_in_force(store) or settings, book, codec)


class _Read(NamedTuple):
    plain: bytes | EnvelopeFault
    document: Document[Message] | None


class Writer:
    ISSUER = "gateway"  # Of the commands by which the gateway tells the house what it has found.

    def __init__(
        self, store: Store, load: Callable[[Store], Node[Any]], seals: Seals | None = None
    ) -> None:
        self.store = store
        self.seals = seals
        self.notes: list[Row] = []  # For the next commit to write.
        self.committed: Callable[[Sequence[OutboxMessage]], None] = lambda _: None
        self.reread: Callable[[], Settings] | None = None  # For `reload`. It raises Unusable.
        self._load = load
        self._node: Node[Any] | None = load(store)
        self._ahead: dict[bytes | EnvelopeFault, _Read] = {}
        if seals:
            log.info("security is on, with the certificates in %s", seals.keyring.folder)

    @property
    def node(self) -> Node[Any]:
        if self._node is None:
            self._node = self._load(self.store)
        return self._node

    def forget(self) -> None:
        """Memory must never run ahead of the disk: load it again before the next input."""
        self._node = None

    def read_ahead(self, bodies: Iterable[bytes]) -> None:
        """Parse for the next `decide`. That needs no state, so a commit may be under way."""
        if not self.seals:  # Whether an envelope opens depends on the time of its turn.
            self._ahead.update((body, self._read(body)) for body in bodies)

    def decide(
        self,
        now: datetime,
        inputs: Sequence[Input],
        *,
        timers: bool = True,
        known_to_fail: Mapping[str, str] | None = None,
        enough: Callable[[JournalEntry], bool] | None = None,
    ) -> list[JournalEntry]:
        """What was due at `now`, if anything, and then one entry for each input.

        `enough` sees each of those, and may end the batch there. The rest are left undecided.
        """
        broke: dict[int, str] = {}
        failing: dict[str, str] = dict(known_to_fail or {})
        taken: set[int] = set()
        requests = [quarantine.read_request(self.store, each, taken) for each in inputs]
        # A request to resubmit stands for the input that it names.
        actual = [
            r.original._replace(issuer=each.issuer) if r and r.original else each
            for each, r in zip(inputs, requests, strict=True)
        ]
        # Reading them all first is quicker than switching between reading and deciding.
        opened = self._open(actual, max(now, self.node.now))
        ahead, self._ahead = self._ahead, {}
        read = [ahead.pop(plain) if plain in ahead else self._read(plain) for plain in opened]
        while True:
            entries = self._advance(now, timers, failing)
            for index, (given, request) in enumerate(zip(actual, requests, strict=True)):
                try:
                    if request and not request.original:
                        entry = self._answer(given, request)
                    else:
                        entry = self._take(given, read[index], broke.get(index), entries)
                except StoreFailure:
                    raise
                except Exception as error:
                    if index in broke:
                        raise
                    # Our fault, and the handler may have stopped halfway. Start again without it.
                    log.exception("cannot process an input from %s", given.queue)
                    broke[index] = f"{UNPROCESSED} ({type(error).__name__})"
                    self.forget()
                    break
                if inputs[index].is_command:
                    resolves = request.resolves if request else None
                    entry = entry._replace(issuer=inputs[index].issuer, resolves=resolves)
                entries.append(entry)
                # Stopping short of an input that broke would mean loading the book for it again.
                if enough and enough(entry) and index >= max(broke, default=0):
                    return entries
            else:
                return entries

    def commit(self, entries: Sequence[JournalEntry], sent: Sequence[int]) -> list[OutboxMessage]:
        self._follow_activations()
        sealed = seal_all(self.seals, entries, self.store) if self.seals else None
        batch = Batch(self.store.head, entries, sealed)
        return self._write(batch, self.node.state.take_changes(), sent)

    def interject(
        self, said: Iterable[Command], after: Sequence[JournalEntry] = (), sent: Sequence[int] = ()
    ) -> list[JournalEntry]:
        """Commit commands of the gateway's own, before the clock moves or any timer runs."""
        house, entries = cast(ClearingHouse, self.node), list(after)
        queue = command_queue(house.ispb)
        house.start()
        for command in said:
            step, body = house.command(command), write_command(command).encode()
            entries.append(JournalEntry("command", step, body, queue, issuer=self.ISSUER))
        self.commit(entries, sent)
        return entries

    def set_aside_again(self, given: Input, reason: str) -> list[JournalEntry]:
        """As another gateway did, for a reason that the body does not show."""
        if not re.match("EGEN[0-9]{4}: ", reason):
            step = cast(ClearingHouse, self.node).set_aside(given.body, reason)
            return [JournalEntry("command", step, given.body, command_queue(self.node.ispb))]
        inbound = Inbound(given.body, given.queue, given.message_id)
        step = self.node.quarantine(inbound, InvalidMessage(reason[:8], reason[10:]))
        return [JournalEntry("message", step, given.body, given.queue, given.message_id)]

    def prepare(
        self, entries: Sequence[JournalEntry], sent: Sequence[int]
    ) -> Callable[[], list[OutboxMessage]]:
        """`commit` in two halves: Python's work now, and the rest for a thread to call.

        Only work that lets go of the interpreter, as RSA and SQL do, can run beside the event loop.
        """
        if self.seals:
            return partial(self.commit, entries, sent)
        batch, changes = Batch(self.store.head, entries, None), self.node.state.take_changes()
        changes = chain(list(islice(changes, _ROWS_AHEAD)), changes)
        return partial(self._write, batch, changes, sent)

    def _write(
        self, batch: Batch, changes: Iterable[Row], sent: Sequence[int]
    ) -> list[OutboxMessage]:
        messages = self.store.write(batch, chain(self.notes, changes), sent)
        self.notes = []
        self.committed(messages)
        return messages

    def _advance(self, now: datetime, timers: bool, failing: dict[str, str]) -> list[JournalEntry]:
        """`failing` collects the timers that raise, which are then set aside."""
        while True:
            node = self.node
            due_at, moves = node.next_deadline(), now > node.now
            try:
                step = node.advance(now, timers=timers, failing=failing)
                break
            except StoreFailure:
                raise
            except Exception as error:
                if node.running is None or node.running in failing:
                    raise
                log.exception("the timer of %s failed", node.running)
                failing[node.running] = type(error).__name__
            del node  # It may have stopped halfway, and two books may not fit in memory.
            self.forget()
        if failing or (moves and due_at <= now):
            # An export reads this, so that a replay runs each timer when this process did.
            step = step or Step(node.now, "tick")
            ran, due_at = "ran" if timers else "held", min(due_at, node.now)
            step.detail = f"{ran} what was due at {due_at.isoformat()}"
            step.detail += f" except {json.dumps(failing)}" if failing else ""
        return [JournalEntry("tick", step)] if step else []

    def _open(self, inputs: Sequence[Input], now: datetime) -> Sequence[bytes | EnvelopeFault]:
        if self.seals is None:
            return [given.body for given in inputs]
        self.seals.keyring.refresh(now)
        self._follow_activations()
        return open_all(self.seals, inputs, now)

    def _follow_activations(self) -> None:
        if self.seals:
            self.seals.keyring.follow(
                x for _, x in sorted(self.node.state.activations.live.items())
            )

    def _read(self, plain: bytes | EnvelopeFault) -> _Read:
        codec = self.node.codec
        try:
            return _Read(plain, codec.decode(plain) if isinstance(plain, bytes) else None)
        except Exception:  # The node meets the same fault in its turn, and accounts for it.
            return _Read(plain, None)

    def _answer(self, given: Input, request: quarantine.Request) -> JournalEntry:
        step = Step(self.node.now, request.action, outcome=request.outcome, detail=request.detail)
        return JournalEntry("command", step, given.body, given.queue, given.message_id)

    def _take(
        self, given: Input, read: _Read, fault: str | None, batch: Sequence[JournalEntry]
    ) -> JournalEntry:
        node, queue, body = self.node, given.queue, given.body
        if isinstance(node, ClearingHouse) and given.is_command:
            step, body = (
                (node.set_aside(body, fault), body) if fault else self._command(node, given, batch)
            )
            return JournalEntry("command", step, body, queue, given.message_id)
        plain, document = read
        if isinstance(plain, EnvelopeFault):
            step = node.quarantine(Inbound(plain.readable, queue, given.message_id), plain)
            return JournalEntry("message", step, body, queue, given.message_id)
        inbound = Inbound(plain, queue, given.message_id)
        if fault:
            step = node.quarantine(inbound, InvalidMessage(EGEN.PROCESSING_ERROR, fault))
        else:
            step = node.receive(inbound, document)
        sealed = None if plain is body else body
        return JournalEntry("message", step, plain, queue, given.message_id, sealed=sealed)

    def _command(
        self, house: ClearingHouse, given: Input, batch: Sequence[JournalEntry]
    ) -> tuple[Step, bytes]:
        """With the body to put in the journal, which for `reload` holds what was read."""
        body = given.body
        try:
            command = read_command(body, any_size=given.own)
        except InvalidCommand as fault:
            return house.set_aside(body, str(fault)), body
        if isinstance(command, Configure) and not given.own:
            return house.set_aside(body, words(phrase("configure_is_not_sent"))), body
        command_id = command.command_id or given.message_id or None
        # With no id, a redelivery cannot be told from a second deposit of the same amount.
        if (
            given.redelivered
            and not command_id
            and (any(entry.body == body for entry in batch) or self.store.has_command(body))
        ):
            step = house.set_aside(body, _MAYBE_A_REPEAT)
            step.code = type_of(type(command))
            return step, body
        if isinstance(command, Reload) and self.reread:
            try:
                command = Configure(settings=as_recorded(self.reread()), command_id=command_id)
            except Unusable as error:
                why = phrase("reload_failed", why=str(error))
                return Step(house.now, "reload", outcome=Outcome.REFUSED, detail=why), body
            body = write_command(command).encode()
        known = {"command_id": command_id, "issuer": given.issuer}
        return house.command(command.model_copy(update=known)), body
